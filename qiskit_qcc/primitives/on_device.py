"""Predicting what a device makes of a user's circuit, from its calibration data.

Links, and the steps of the user's qubits past other qubits, are Clifford gates with Pauli noise.
Stim follows their errors across the whole device, and hands over those on the user's qubits. So Aer
runs those qubits alone, however large the links are.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.for_aer.blocks import Steps, extend, in_order, rewritten
from ..circuits.for_aer.control_flow import with_plain_control_flow
from ..circuits.for_aer.witness import with_witness
from ..circuits.transmit import NAME
from ..device.after_run import KEY
from ..device.passes.links import ChainLink, PlacedLink
from ..device.passes.manager import Compiler
from ..device.passes.writing import written_out
from ..device.prebuilt import Prebuilt
from ..device.rules import broken_rules
from ..device.timing import Clock
from ..noise.placement import Placement
from ..simulation.aer import seed_integer
from ..simulation.engines import NoisyCircuit
from .runnable import Runnable, logical_runnable

_BATCH = 2**14
# Under a device's noise each shot takes a run of its own, so a state vector soon gets slow.
_MOST_DENSE_QUBITS = 13


class OnDevice:
    """A device's noise, with the pass manager that `generate_link_pass_manager` gives for it."""

    def __init__(self, backend: BackendV2 | Target, options: dict[str, Any]) -> None:
        self._compiler = Compiler(backend, **options)
        self._part, self._manager = self._compiler.part, self._compiler.manager()

    def compiled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the device's qubits. Links that leave only Pauli errors stay whole."""
        if circuit.layout is not None and not broken_rules(circuit, self._part.device.target):
            self._part.calibration.warn_of_guesses([circuit])
            if KEY in circuit.metadata:  # It has its idle time.
                return circuit
            clock = Clock(self._part.device, decoupling=False)
            return clock.with_idle_time(circuit, is_users=True)
        placed = self._manager.run(circuit)
        written = written_out(placed, self._part)
        links = (step.operation for step in placed.data if isinstance(step.operation, PlacedLink))
        is_pauli = all(error.is_pauli for each in links for error, _ in each.laid.link.errors)
        return placed if is_pauli else written

    def runnable(self, circuit: QuantumCircuit) -> Runnable:
        """A compiled circuit without parameters, ready to be sampled."""
        placement = Placement(self._part.noise)

        def noisy(step: CircuitInstruction, numbers: Mapping[Qubit, int]) -> Steps:
            qubits = tuple(numbers[qubit] for qubit in step.qubits)
            return placement.with_errors(step, qubits, step.name)  # A device ignores labels.

        plain = rewritten(with_plain_control_flow(circuit, unroll=True), noisy)
        pieces = [step.operation for step in plain.data if isinstance(step.operation, Prebuilt)]
        narrow = with_witness(_along_gates(_on_users_qubits(plain)))
        names = circuit.metadata.get(KEY, {}).get("registers", ())
        checks = {bit for register in circuit.cregs if register.name in names for bit in register}
        draw = _Frames(pieces, placement, circuit.num_qubits)
        return logical_runnable(narrow, draw, narrow.num_qubits <= _MOST_DENSE_QUBITS, checks)


def _on_users_qubits(circuit: QuantumCircuit) -> QuantumCircuit:
    """One wire for each state that the user's gates meet, wherever on the device it goes."""
    wires: list[Qubit] = []
    held: dict[Qubit, Qubit] = {}

    def wire(qubit: Qubit) -> Qubit:
        if qubit not in held:
            wires.append(held.setdefault(qubit, Qubit()))
        return held[qubit]

    steps = []
    for step in circuit.data:
        if isinstance(piece := step.operation, Prebuilt):
            own = [wire(circuit.qubits[place]) for place in piece.inputs]
            for qubit in step.qubits:
                held.pop(qubit, None)
            held.update(zip((circuit.qubits[place] for place in piece.outputs), own, strict=True))
            steps += [CircuitInstruction(Instruction(NAME, len(own), 0, []), own)] * bool(own)
        elif step.name != "barrier":
            steps.append(step.replace(qubits=[wire(qubit) for qubit in step.qubits]))
    return extend(QuantumCircuit(wires or [Qubit()], circuit.clbits, *circuit.cregs), steps)


def _along_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """In an order that keeps gates short, as a matrix product state needs."""
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    meet = sparse.lil_matrix((len(index), len(index)))
    for step in circuit.data:
        if len(step.qubits) == 2:
            meet[index[step.qubits[0]], index[step.qubits[1]]] = 1
    return in_order(circuit, (circuit.qubits[i] for i in reverse_cuthill_mckee(meet.tocsr())))


class _Frames:
    """Draws the Pauli errors that each piece leaves on the user's qubits."""

    def __init__(self, pieces: Sequence[Prebuilt], placement: Placement, size: int) -> None:
        self._pieces, self._size = pieces, size

        @cache
        def of_link(link: ChainLink) -> stim.Circuit:
            return NoisyCircuit(link.noisy(placement.noise), [], []).stim

        self._circuits = [
            of_link(piece.laid)
            if isinstance(piece, PlacedLink)
            else NoisyCircuit(placement.as_written(piece.body), [], []).stim
            for piece in pieces
        ]

    def __call__(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        counts = (min(_BATCH, shots - done) for done in range(0, shots, _BATCH))
        return np.concatenate([self._batch(count, seed.spawn(1)[0]) for count in counts])

    def _batch(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        frames = stim.FlipSimulator(
            batch_size=shots,
            disable_stabilizer_randomization=True,
            num_qubits=self._size,
            seed=seed_integer(seed),
        )
        errors = [np.zeros((shots, 0), np.uint8)]
        for piece, circuit in zip(self._pieces, self._circuits, strict=True):
            frames.do(circuit)
            xs, zs, *_ = frames.to_numpy(output_xs=True, output_zs=True)
            x, z = (part[list(piece.outputs)].T.astype(np.uint8) for part in (xs, zs))
            if isinstance(piece, PlacedLink) and piece.laid.corrections:
                flips = piece.laid.corrections(_checks(frames, piece.body))
                x, z = x ^ flips[0], z ^ flips[1]
            errors.append(from_symplectic_bits(x, z))
            # From here on Aer has these errors.
            for reset in ("R", "RX"):
                frames.do(stim.CircuitInstruction(reset, list(piece.outputs)))
        return np.hstack(errors)


def _checks(frames: stim.FlipSimulator, body: QuantumCircuit) -> NDArray[np.uint8]:
    """The bits of the link that has just run, which are all 0 without errors."""
    written = [body.find_bit(step.clbits[0]).index for step in body.data if step.clbits]
    flips = frames.get_measurement_flips()
    return flips[len(flips) - len(written) :][np.argsort(written)].T.astype(np.uint8)
