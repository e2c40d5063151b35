"""A Sampler for circuits that hold `Transmit` instructions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    PrimitiveJob,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..device.result_correction import KEY, corrected
from ..errors import check_count
from ..noise.channel import RandomSeed
from ..noise.gate_noise import GateNoise
from ..noise.placement import Placement
from .link_backend import stand_in
from .on_device import OnDevice
from .pubs import as_list, kept_seed, sampler_pub, sampler_result, start
from .runnable import Links, Runnable


class LinkSampler(BaseSamplerV2):
    """Runs circuits with `Transmit` instructions, and returns their own registers and no others.

    No noise is approximated. Under Pauli noise, Stim and the decoder draw the errors that each link
    leaves, and Aer runs only the logical circuit, so the code may be of any size. Under other
    noise, or with a link inside a ``while`` loop, the circuit of `ExpandLinks` runs as a matrix
    product state. The decoder must then fit in a circuit.

    Args:
        noise_model: It acts on the links as in `simulate`, and on your own gates and measurements
            as in Aer.
        seed: The same seed gives the same bits in each run. A ``Generator`` moves on with each.
        default_shots: For circuits that come without shots.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("fgg-gf4-3").stream(frames=2)
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.x(0)
    >>> _ = circuit.append(qcc.Transmit(stream, qcc.PauliChannel.depolarizing(0.001)), [0, 1])
    >>> circuit.measure_all()
    >>> LinkSampler(seed=1).run([circuit], shots=100).result()[0].data.meas.get_counts()
    {'01': 100}
    """

    def __init__(
        self,
        noise_model: NoiseModel | None = None,
        seed: RandomSeed = None,
        *,
        default_shots: int = 1024,
    ) -> None:
        GateNoise.from_aer(noise_model)
        self.noise_model, self.seed = noise_model, kept_seed(seed)
        self.default_shots = check_count("default_shots", default_shots)
        self._device: OnDevice | None = None

    @classmethod
    def from_backend(
        cls,
        backend: BackendV2 | Target,
        seed: RandomSeed = None,
        *,
        default_shots: int = 1024,
        **options: object,
    ) -> Self:
        """A sampler that predicts a device's counts from its calibration data.

        Each circuit goes through `generate_link_pass_manager`, with the ``options`` given here, and
        then runs under `pauli_noise_model`. You get your own registers, corrected. The time hardly
        depends on the size of the links. A circuit that has been transpiled already runs as it
        stands, and more slowly, as does a link whose channel has gates other than Paulis.

        The prediction leaves out crosstalk, leakage, coherent errors, drift, errors in preparing
        ``|0>``, and the time of a conditional. It takes ``|0>`` and ``|1>`` to decay alike.
        """
        sampler = cls(None, seed, default_shots=default_shots)
        sampler._device = OnDevice(backend, options)
        return sampler

    @working("Building the links")
    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start a job, as any Sampler does. Bad input is refused here, before the job starts."""
        shots = self.default_shots if shots is None else check_count("shots", shots)
        checked = [sampler_pub(pub, shots) for pub in as_list(pubs)]
        if device := self._device:
            prepared = [_Prepared(p, device.compiled(p.circuit), device.runnable) for p in checked]
        else:
            links = Links(placement := Placement(GateNoise.from_aer(self.noise_model)))
            prepared = [_Prepared(pub, pub.circuit, links.runnable) for pub in checked]
            placement.report(refuse=False)
        return start("Sampling", prepared, self.seed)

    @property
    def _backend(self) -> BackendV2:
        """What qiskit-experiments transpiles its circuits for, before it runs them here."""
        return stand_in()


class _Prepared:
    """One circuit of a job. It is built for its first parameter values at once, to check it."""

    def __init__(
        self, pub: SamplerPub, circuit: QuantumCircuit, build: Callable[[QuantumCircuit], Runnable]
    ) -> None:
        self._pub, self._circuit, self._runnable = pub, circuit, build
        self._indices = list(np.ndindex(*pub.shape))
        self._built = {index: self._build(index) for index in self._indices[:1]}

    def _build(self, index: tuple[int, ...]) -> Runnable:
        # Values come first, since a gate's definition and a delay's noise may depend on them.
        return self._runnable(self._pub.parameter_values.bind(self._circuit, index))

    def result(self, seed: np.random.SeedSequence) -> SamplerPubResult:
        """The user's registers, for each set of parameter values."""
        pub, own = self._pub, self._circuit
        runnables = (self._built.get(index) or self._build(index) for index in self._indices)
        bits = (runnable.sample(pub.shots, seed.spawn(1)[0]) for runnable in runnables)
        result = sampler_result(own, pub.shape, pub.shots, bits)
        return corrected(result) if KEY in own.metadata else result
