"""A Sampler for circuits that hold `Transmit` instructions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from qiskit import AncillaRegister, QiskitError, QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.transpiler.passes import UnrollForLoops
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..circuits.expand import Expansion, with_users_noise
from ..circuits.for_aer import aer_names, in_aer_gates, in_order, with_jumps
from ..circuits.transmit import NAME, blocks_of, links_in
from ..errors import QCCError, check_count, warn
from ..noise.gate_noise import GateNoise
from ..noise.inline import with_aer_errors
from ..noise.placement import Placement
from .aer import MAX_AER_QUBITS, MPS, run_on_aer
from .engines import seed_sequence
from .logical import LogicalCircuit
from .simulate import Simulation, check_fits_engine, fastest_exact_engine

# Shots times qubits and bits, for each set of parameter values.
MAX_SAMPLED_BITS = 2**31
# Beyond this, a state vector takes a gigabyte and seconds for each pattern of errors.
_MOST_DENSE_QUBITS = 25
_BATCH_BITS = 2**26


class LinkSampler(BaseSamplerV2):
    """Runs circuits with `Transmit` instructions, and returns their own registers and no others.

    No noise is approximated. Under Pauli noise, Stim and the decoder draw the errors that each link
    leaves, and Aer runs only the logical circuit, so the code may be of any size. Under other
    noise, or with a link inside a ``while`` loop, the circuit of `ExpandLinks` runs as a matrix
    product state. The decoder must then fit in a circuit.

    Args:
        noise_model: It acts on the links as in `simulate`, and on your own gates and measurements
            as in Aer.
        seed: The same seed gives the same bits in each run.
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
        seed: int | None = None,
        *,
        default_shots: int = 1024,
    ) -> None:
        GateNoise.from_aer(noise_model)
        self.noise_model = noise_model
        self.seed = None if seed is None else check_count("seed", seed, least=0)
        self.default_shots = check_count("default_shots", default_shots)

    @working("Building the links")
    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start a job, as any Sampler does. Bad input is refused here, before the job starts."""
        shots = self.default_shots if shots is None else check_count("shots", shots)
        if isinstance(pubs, QuantumCircuit) or not isinstance(pubs, Iterable):
            raise QCCError("run takes a list, as in sampler.run([circuit])")
        placement = Placement(GateNoise.from_aer(self.noise_model))
        prepared = [_Prepared(_checked(pub, shots), placement) for pub in pubs]
        placement.report(refuse=False)
        job = PrimitiveJob(self._results, prepared)
        job._submit()
        return job

    @working("Sampling")
    def _results(self, prepared: Sequence[_Prepared]) -> PrimitiveResult:
        seeds = seed_sequence(self.seed).spawn(len(prepared))
        results = [each.result(seed) for each, seed in zip(prepared, seeds, strict=True)]
        return PrimitiveResult(results, metadata={"version": 2})


def _checked(pub: SamplerPubLike, shots: int) -> SamplerPub:
    try:
        checked = SamplerPub.coerce(pub, shots)
    except (QiskitError, TypeError, ValueError) as error:
        raise QCCError(
            f"expected a circuit, or (circuit, values for its parameters): {error}"
        ) from None
    circuit = checked.circuit
    check_count("the number of qubits on Aer", circuit.num_qubits, most=MAX_AER_QUBITS)
    check_count("shots", checked.shots, most=MAX_SAMPLED_BITS // max(circuit.width(), 1))
    if circuit.num_vars:
        raise QCCError("Aer fails on classical variables; keep their values in classical registers")
    if not circuit.cregs:
        warn(UserWarning, "the circuit has no classical register, so the result will be empty")
    return checked


class _Prepared:
    """One circuit of a job, with its links built once for all values of its parameters."""

    def __init__(self, pub: SamplerPub, placement: Placement) -> None:
        self._pub, self._model = pub, placement.noise.model
        circuit = in_aer_gates(pub.circuit)
        if _has_link_in_loop(circuit):
            circuit = UnrollForLoops()(circuit)
        links = {link: replace(link, noise=placement.noise) for link in links_in(circuit)}
        engines = {given: fastest_exact_engine(link) for given, link in links.items()}
        self._is_logical = "mps" not in engines.values() and not _has_link_in_loop(circuit)
        if self._is_logical:
            self._simulations = {
                given: Simulation(link, engines[given], placement) for given, link in links.items()
            }
            self._prepare_logical(circuit, placement)
        else:
            for link in links:
                check_fits_engine(link.stream, "mps")
            expansion = Expansion(circuit, placement, MPS)
            self._circuit = in_order(with_aer_errors(expansion.circuit), expansion.line)

    def _prepare_logical(self, circuit: QuantumCircuit, placement: Placement) -> None:
        if circuit.num_qubits <= _MOST_DENSE_QUBITS:
            placement.on_users_gates(circuit)  # Only to learn which errors act. Aer applies them.
            self._circuit, self._method = circuit, "automatic"
            return
        # Some gates will be decomposed, so their errors go inline first.
        spare = AncillaRegister(int(bool(placement.noise.readout)))
        noisy, self._model = with_users_noise(circuit, placement, MPS, spare), None
        tableau_gates = {*aer_names("stabilizer"), NAME, "inline_error", "noisy_measure"} - {"rz"}
        is_clifford = tableau_gates.issuperset(_names(noisy)) and not placement.not_pauli()
        self._circuit, self._method = with_aer_errors(noisy), "stabilizer" if is_clifford else MPS

    def result(self, seed: np.random.SeedSequence) -> SamplerPubResult:
        """The user's registers, for each set of parameter values."""
        pub, own = self._pub, self._pub.circuit
        places = {
            register.name: [own.find_bit(bit).index for bit in register] for register in own.cregs
        }
        arrays = {
            name: np.zeros((*pub.shape, pub.shots, (len(bits) + 7) // 8), np.uint8)
            for name, bits in places.items()
        }
        for index in np.ndindex(*pub.shape):
            values = pub.parameter_values[index].as_array(own.parameters)
            bound = dict(zip(own.parameters, values.tolist(), strict=True))
            bits = self._sample(
                self._circuit.assign_parameters(bound, strict=False), seed.spawn(1)[0]
            )
            for name, columns in places.items():
                arrays[name][index] = np.packbits(bits[:, columns], axis=1, bitorder="little")[
                    :, ::-1
                ]
        data = {name: BitArray(array, len(places[name])) for name, array in arrays.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": own.metadata}
        return SamplerPubResult(DataBin(**data, shape=pub.shape), metadata=metadata)

    def _sample(self, circuit: QuantumCircuit, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        shots, size = self._pub.shots, self._pub.circuit.num_clbits
        if self._is_logical:
            return LogicalCircuit(circuit, self._simulations, self._method, self._model).sample(
                shots, seed
            )
        # The logic's work bits come back too, so they are dropped batch by batch.
        circuit, batch = with_jumps(circuit), max(_BATCH_BITS // circuit.num_clbits, 1)
        batches = (min(batch, shots - done) for done in range(0, shots, batch))
        return np.concatenate(
            [
                run_on_aer(circuit, MPS, count, seed.spawn(1)[0])[:, :size].copy()
                for count in batches
            ]
        )


def _names(circuit: QuantumCircuit) -> set[str]:
    inner = (_names(block) for step in circuit.data for block in blocks_of(step))
    return set(circuit.count_ops()).union(*inner)


def _has_link_in_loop(circuit: QuantumCircuit) -> bool:
    for step in circuit.data:
        for block in blocks_of(step):
            is_loop = step.name in ("for_loop", "while_loop")
            if any(links_in(block)) if is_loop else _has_link_in_loop(block):
                return True
    return False
