"""A user's circuit with links, made ready for the fastest way to run it exactly."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import AncillaQubit, Clbit

from ..circuits.encoders import append
from ..circuits.expand import Expander
from ..circuits.for_aer.blocks import all_steps, blocks_of, in_order
from ..circuits.for_aer.dilation import with_environment
from ..circuits.for_aer.stores import with_jumps
from ..circuits.for_aer.users_gates import (
    STATE_VECTOR,
    for_method,
    read_from_copies,
    without_last_misreads,
)
from ..circuits.link import Link
from ..circuits.transmit import links_in
from ..noise.inline import with_aer_errors
from ..noise.placement import Placement
from ..simulation.aer import MPS, run_in_pieces
from ..simulation.simulate import Simulation, check_fits_engine, fastest_exact_engine
from ..synthesis.lowering import inverse, rotations
from .cliffords import for_tableau
from .logical_errors import Draw, LogicalCircuit

# Beyond this, a state vector takes a gigabyte and seconds for each pattern of errors.
_MOST_DENSE_QUBITS = 25
_BATCH_BITS = 2**26

# Gives a circuit one set of values for its parameters.
Bind: TypeAlias = Callable[[QuantumCircuit], QuantumCircuit]
# The measured bits of that many shots.
Sample: TypeAlias = Callable[[int, np.random.SeedSequence], NDArray[np.uint8]]
# For one circuit: how to sample some of its qubits at its end, each in the basis X, Y or Z.
Reader: TypeAlias = Callable[[Bind, Mapping[int, str]], Sample]


class Links:
    """The links of one job under its noise model. Each is built once, however often it is used."""

    def __init__(self, placement: Placement) -> None:
        self._placement, self._expander = placement, Expander(placement)
        self._engine, self._simulation = cache(self._find_engine), cache(self._build_simulation)

    def _find_engine(self, link: Link) -> str:
        return fastest_exact_engine(replace(link, noise=self._placement.noise))

    def _build_simulation(self, link: Link) -> Simulation:
        noisy = replace(link, noise=self._placement.noise)
        return Simulation(noisy, self._engine(link), self._placement)

    def reader(self, circuit: QuantumCircuit) -> Reader:
        """Reads a circuit's qubits without noise."""

        def read(bind: Bind, letters: Mapping[int, str]) -> Sample:
            readout = QuantumCircuit(circuit.num_qubits)
            readout.add_register(bits := ClassicalRegister(len(letters)))
            for qubit, letter in letters.items():
                append(readout, inverse(rotations(letter, [qubit])))
            if letters:
                readout.measure(list(letters), bits)
            runnable = self.runnable(bind(circuit), readout)
            return lambda shots, seed: runnable.sample(shots, seed)[:, -len(letters) :]

        return read

    def runnable(self, circuit: QuantumCircuit, readout: QuantumCircuit | None = None) -> Runnable:
        """A circuit without parameters, as its logical circuit if its links leave Pauli errors.

        A ``readout`` of its qubits follows without noise, and its bits come last.
        """

        def lowered(method: str) -> QuantumCircuit:
            noisy = for_method(circuit, self._placement, method)
            if readout is not None:
                noisy.add_bits(readout.clbits)
                noisy.compose(readout, circuit.qubits, readout.clbits, inplace=True)
            return noisy

        is_dense = circuit.num_qubits <= _MOST_DENSE_QUBITS
        noisy = lowered(STATE_VECTOR if is_dense else MPS)
        is_pauli = all(self._engine(link) != "mps" for link in links_in(noisy))
        if is_pauli and not _has_link_in_loop(noisy):
            simulations = [self._simulation(link) for link in links_in(noisy)]
            return logical_runnable(noisy, partial(_residuals, simulations), is_dense)
        if is_dense:
            noisy = lowered(MPS)
        noisy, misreads = without_last_misreads(noisy)
        return Runnable(_PhysicalCircuit(noisy, self._expander), misreads)


def logical_runnable(
    noisy: QuantumCircuit, draw: Draw, is_dense: bool, last_reads: Collection[Clbit] = ()
) -> Runnable:
    """A circuit with its noise inline. ``last_reads`` are as in `read_from_copies`."""
    noisy, misreads = without_last_misreads(noisy)
    method = "automatic" if is_dense else MPS
    if (clifford := for_tableau(noisy)) is not None:
        noisy, method = clifford, "automatic" if is_dense else "stabilizer"
    noisy = read_from_copies(noisy, AncillaQubit(), last_reads)
    return Runnable(LogicalCircuit(noisy, draw, method), misreads)


def _residuals(
    simulations: Sequence[Simulation], shots: int, seed: np.random.SeedSequence
) -> NDArray[np.uint8]:
    drawn = [simulation.residuals(shots, seed.spawn(1)[0]) for simulation in simulations]
    return np.hstack([np.zeros((shots, 0), np.uint8), *drawn])


class Runnable:
    """A circuit that is ready for Aer, and the readout errors that its results still lack."""

    def __init__(
        self, circuit: LogicalCircuit | _PhysicalCircuit, misreads: dict[int, tuple[float, float]]
    ) -> None:
        self._circuit, self._misreads = circuit, misreads

    def sample(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        """The classical bits of each shot. The circuit's own come first."""
        for_circuit, for_readout = seed.spawn(2)
        bits, generator = (
            self._circuit.sample(shots, for_circuit),
            np.random.default_rng(for_readout),
        )
        for bit, misread in self._misreads.items():
            bits[:, bit] ^= generator.random(shots) < np.take(misread, bits[:, bit])
        return bits


class _PhysicalCircuit:
    """The circuit with its links written out, as a matrix product state."""

    def __init__(self, circuit: QuantumCircuit, expander: Expander) -> None:
        for link in links_in(circuit):
            check_fits_engine(link.stream, "mps")
        self._size = circuit.num_clbits
        # Without control flow of the user's, Aer gets jumps, and its compiler never sees the logic.
        expanded, line = expander.expand(circuit, in_blocks=circuit.has_control_flow_op())
        self._circuit = with_jumps(in_order(with_aer_errors(with_environment(expanded)), line))

    def sample(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        # The logic's work bits come back too, so they are dropped batch by batch.
        batch = max(_BATCH_BITS // max(self._circuit.num_clbits, 1), 1)
        counts = (min(batch, shots - done) for done in range(0, shots, batch))
        # Aer's dropping of idle qubits fails on jumps, and here those qubits cost nothing.
        runs = (
            run_in_pieces(self._circuit, MPS, count, seed.spawn(1)[0], enable_truncation=False)
            for count in counts
        )
        return np.concatenate([bits[:, : self._size].copy() for bits in runs])


def _has_link_in_loop(circuit: QuantumCircuit) -> bool:
    loops = (step for step in all_steps(circuit) if step.name in ("for_loop", "while_loop"))
    return any(any(links_in(body)) for loop in loops for body in blocks_of(loop))
