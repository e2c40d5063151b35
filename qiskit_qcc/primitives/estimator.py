"""An Estimator for circuits that hold `Transmit` instructions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BaseEstimatorV2,
    DataBin,
    EstimatorPubLike,
    PrimitiveJob,
    PubResult,
)
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.providers import BackendV2
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..device.result_correction import KEY
from ..device.rules import as_pub
from ..errors import LimitError, QCCError, check_count, check_real, warn
from ..noise.channel import RandomSeed
from ..noise.gate_noise import GateNoise
from ..noise.instructions import measures
from ..noise.placement import Placement
from .on_device import OnDevice
from .pubs import MAX_SAMPLED_BITS, as_list, check_fits_aer, kept_seed, start
from .runnable import Bind, Links, Reader, Sample

MAX_TERMS = 10_000
# A pilot run shows how many shots each basis needs. It has at least this many, and this share.
_LEAST_SHOTS, _PILOT_SHARE = 256, 1 / 8
_BATCH_BITS = 2**24


class LinkEstimator(BaseEstimatorV2):
    """Expectation values of circuits with `Transmit` instructions, from shots of a `LinkSampler`.

    The observables are measured without noise, so the values are those of the state that the
    circuit leaves. Terms that fit one basis share their shots. A pilot run finds how many bring
    every standard error under the precision. The result's ``stds`` are those errors, as measured.

    Args:
        noise_model, seed: As in `LinkSampler`.
        default_precision: For circuits that come without a precision.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=1)
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1)
    >>> _ = circuit.append(qcc.Transmit(stream, qcc.PauliChannel.depolarizing(0.001)), [1])
    >>> result = LinkEstimator(seed=1).run([(circuit, ["XX", "YY", "ZI"])]).result()
    >>> result[0].data.evs.round(1) + 0
    array([ 1., -1.,  0.])
    """

    def __init__(
        self,
        noise_model: NoiseModel | None = None,
        seed: RandomSeed = None,
        *,
        default_precision: float = 1 / 64,
    ) -> None:
        GateNoise.from_aer(noise_model)
        self.noise_model, self.seed = noise_model, kept_seed(seed)
        self.default_precision = _checked_precision(default_precision)
        self._device: OnDevice | None = None

    @classmethod
    def from_backend(
        cls,
        backend: BackendV2 | Target,
        seed: RandomSeed = None,
        *,
        default_precision: float = 1 / 64,
        **options: object,
    ) -> Self:
        """An estimator that predicts a device's expectation values from its calibration data.

        The model and the ``options`` are those of `LinkSampler.from_backend`. Give it your own
        circuit and observables, with no layout applied. It predicts what Qiskit's
        ``BackendEstimatorV2`` measures on the transpiled circuit, so the changes of basis and the
        readout are noisy too, and nothing is mitigated.

        On a backend without conditionals, an observable may have only I and Z on the qubits that
        a link sends.
        """
        estimator = cls(None, seed, default_precision=default_precision)
        estimator._device = OnDevice(backend, options)
        return estimator

    @working("Building the links")
    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Start a job, as any Estimator does. Bad input is refused here, before the job starts."""
        precision = self.default_precision if precision is None else _checked_precision(precision)
        links = Links(placement := Placement(GateNoise.from_aer(self.noise_model)))
        checked = [_checked(pub, precision) for pub in as_list(pubs)]
        prepared = [_Prepared(pub, (self._device or links).reader(pub.circuit)) for pub in checked]
        placement.report(refuse=False)
        return start("Estimating", prepared, self.seed)


def _checked_precision(precision: float) -> float:
    if not 0 < check_real("precision", precision) < math.inf:
        raise QCCError(f"precision must be above 0, since the values come from shots: {precision}")
    return float(precision)


def _checked(pub: EstimatorPubLike, precision: float) -> EstimatorPub:
    expected = "(circuit, observables), or also values for its parameters"
    checked = as_pub(EstimatorPub, pub, precision, expected)
    check_fits_aer(checked.circuit)
    _checked_precision(checked.precision)
    if checked.circuit.metadata.get(KEY, {}).get("links"):
        raise QCCError(
            "this circuit's links are corrected after the run, which an Estimator cannot do; "
            "give the circuit from before it was transpiled"
        )
    if _ends_measured(checked.circuit):
        warn(
            UserWarning,
            "the circuit ends in measurements, so the values are those of the measured state; "
            "to avoid that, call remove_final_measurements()",
        )
    return checked


def _ends_measured(circuit: QuantumCircuit) -> bool:
    steps = (step for step in circuit.data if step.name != "barrier")
    last = {qubit: step.operation for step in steps for qubit in step.qubits}
    return bool(last) and all(map(measures, last.values()))


def _in_paulis(observable: dict[str, float]) -> dict[str, float]:
    """An observable without projectors, such as the 1 in a label of a ``SparseObservable``."""
    terms = sum(2 ** sum(letter not in "IXYZ" for letter in label) for label in observable)
    if check_count("the terms of an observable", terms, least=0, most=MAX_TERMS) == len(observable):
        return observable
    paulis = SparsePauliOp.from_sparse_observable(SparseObservable.from_list([*observable.items()]))
    return {label: value.real for label, value in paulis.simplify(atol=0).to_list()}


class _Basis:
    """Terms that one basis measures, with their coefficient in each of some observables.

    The coefficients are in units of the precision, so that no square of one overflows.
    """

    def __init__(
        self, terms: PauliList, observables: Sequence[dict[str, float]], precision: float
    ) -> None:
        labels, is_used = terms.to_labels(), terms.x | terms.z
        self.weights = np.array(
            [[each.get(label, 0) / precision for each in observables] for label in labels]
        )
        qubits = np.flatnonzero(is_used.any(axis=0)).tolist()
        self._supports = is_used[:, qubits].T.astype(np.float32)
        self.letters = {q: "ZXZY"[terms.x[:, q].any() + 2 * terms.z[:, q].any()] for q in qubits}

    def values(self, bits: NDArray[np.uint8]) -> NDArray[np.float64]:
        """What each shot gives for each observable."""
        return (1 - 2 * (bits @ self._supports % 2)) @ self.weights


class _Tally:
    """The shots of one basis so far."""

    def __init__(self, basis: _Basis, sample: Sample) -> None:
        self._basis, self._sample, self.shots = basis, sample, 0
        self._sums = np.zeros((2, basis.weights.shape[1]))

    def fill(self, shots: int, seed: np.random.SeedSequence) -> None:
        """Sample until there are that many."""
        size = len(self._basis.letters)
        batch = max(_BATCH_BITS // max(size, *self._basis.weights.shape), 1)
        while count := min(batch, max(shots - self.shots, 0)):
            values = self._basis.values(self._sample(count, seed.spawn(1)[0]))
            self._sums += values.sum(axis=0), (values**2).sum(axis=0)
            self.shots += count

    @property
    def means(self) -> NDArray[np.float64]:
        return np.asarray(self._sums[0] / self.shots)

    @property
    def variances(self) -> NDArray[np.float64]:
        """Of one shot. Shots that all agree do not show that none can differ, so one is added."""
        return np.asarray(np.maximum(self._sums[1] / self.shots - self.means**2, 0) + self._unseen)

    @property
    def widest_spreads(self) -> NDArray[np.float64]:
        """Standard deviations of one shot that the true ones are very unlikely to exceed."""
        most = np.abs(self._basis.weights).sum(axis=0) * math.sqrt(1 + 4 / self.shots)
        return np.asarray(np.minimum(np.sqrt(self.variances) + 2 * np.sqrt(self._unseen), most))

    @property
    def _unseen(self) -> NDArray[np.float64]:
        return np.asarray(4 * (self._basis.weights**2).sum(axis=0) / self.shots)


class _Prepared:
    """One circuit of a job. It is built for its first parameter values at once, to check it."""

    def __init__(self, pub: EstimatorPub, reader: Reader) -> None:
        self._pub, self._reader = pub, reader
        values = pub.parameter_values
        numbers = np.arange(values.size).reshape(values.shape)
        observables = np.empty(pub.observables.shape, object)
        for index in np.ndindex(observables.shape):
            observables[index] = _in_paulis(pub.observables[index])
        self._numbers, self._observables = np.broadcast_arrays(numbers, observables)
        for each in observables.flat:
            if not all(map(math.isfinite, each.values())):
                raise QCCError("the coefficients of an observable must be finite numbers")
            # A constant is not measured, so it takes no shots.
            sizes = (abs(value) for label, value in each.items() if label.strip("I"))
            ratio = max(sizes, default=0) / pub.precision
            self._check_shots(ratio * ratio)  # Unlike a power, this overflows to infinity.
        if values.size:
            reader(self._binder(0), {})

    def _check_shots(self, shots: float) -> int:
        if shots > (most := MAX_SAMPLED_BITS // max(self._pub.circuit.width(), 1)):
            count = f"{shots:.2g}" if math.isfinite(shots) else "over 1e+308"
            raise LimitError(
                f"a precision of {self._pub.precision:g} may take {count} shots for this "
                f"observable, and the limit is {most:,}"
            )
        return math.ceil(shots)

    def _binder(self, number: int) -> Bind:
        values = self._pub.parameter_values
        return partial(values.bind, loc=np.unravel_index(number, values.shape))

    def result(self, seed: np.random.SeedSequence) -> PubResult:
        """The values and their standard errors, in the shape that the arguments broadcast to."""
        pub, shots = self._pub, 0
        evs, stds = np.zeros(pub.shape), np.zeros(pub.shape)
        for number in np.unique(self._numbers).tolist():
            is_own = self._numbers == number
            observables = list(self._observables[is_own])
            tallies = self._measure(self._binder(number), observables, seed.spawn(1)[0])
            constants = np.array(
                [each.get("I" * pub.circuit.num_qubits, 0) for each in observables]
            )
            evs[is_own] = constants + pub.precision * sum(tally.means for tally in tallies)
            variances = sum(tally.variances / tally.shots for tally in tallies)
            stds[is_own] = pub.precision * np.sqrt(variances)
            shots += sum(tally.shots for tally in tallies)
        metadata = {
            "target_precision": pub.precision,
            "shots": shots,
            "circuit_metadata": pub.circuit.metadata,
        }
        return PubResult(DataBin(evs=evs, stds=stds, shape=pub.shape), metadata=metadata)

    def _measure(
        self,
        bind: Bind,
        observables: Sequence[dict[str, float]],
        seed: np.random.SeedSequence,
    ) -> list[_Tally]:
        labels = sorted({label for each in observables for label in each if label.strip("I")})
        if not labels:
            return []
        groups = PauliList(labels).group_commuting(True)
        bases = [_Basis(terms, observables, self._pub.precision) for terms in groups]
        runs = [(basis, self._reader(bind, basis.letters)) for basis in bases]
        # The pilot's shots are not used again: a run that stops when it has seen few errors would
        # come out too good.
        pilots, tallies = ([_Tally(*run) for run in runs] for _ in range(2))
        wanted = [_LEAST_SHOTS] * len(runs)
        while any(pilot.shots < _PILOT_SHARE * n for pilot, n in zip(pilots, wanted, strict=True)):
            for pilot, shots in zip(pilots, wanted, strict=True):
                if pilot.shots < _PILOT_SHARE * shots:
                    pilot.fill(max(2 * pilot.shots, _LEAST_SHOTS), seed)
            # The fewest shots in all are those in the ratios of the standard deviations.
            spreads = np.array([pilot.widest_spreads for pilot in pilots])
            needed = (spreads * spreads.sum(axis=0)).max(axis=1)
            wanted = [self._check_shots(max(shots, _LEAST_SHOTS)) for shots in needed]
        for tally, shots in zip(tallies, wanted, strict=True):
            tally.fill(shots, seed)
        return tallies
