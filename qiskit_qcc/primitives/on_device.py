"""Predicting what a device makes of a user's circuit, from its calibration data.

Links, and the steps of the user's qubits past other qubits, are Clifford gates with Pauli noise.
Stim follows their errors across the whole device, and hands over those on the user's qubits. So Aer
runs those qubits alone, however large the links are.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._circuits import numbered
from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.for_aer.blocks import Steps, extend, free_name, in_order, rewritten
from ..circuits.for_aer.control_flow import with_plain_control_flow
from ..circuits.for_aer.truncation_guard import with_witness
from ..circuits.transmit import NAME
from ..device.native import append_gates
from ..device.passes.link_expansion import written_out
from ..device.passes.links import ChainLink, PlacedLink
from ..device.passes.manager import Compiler
from ..device.prebuilt import Prebuilt
from ..device.result_correction import KEY, corrected
from ..device.rules import bad_angles, broken_rules, warn_of_stores
from ..device.timing import Clock
from ..errors import ApproximationWarning, BackendError, warn
from ..noise.instructions import standard_steps
from ..noise.placement import Placement
from ..noise.targets import angle_bounds
from ..simulation.aer import seed_integer
from ..simulation.engines import NoisyCircuit
from ..synthesis.lowering import inverse, rotations
from .pubs import sampler_result
from .runnable import Bind, Reader, Runnable, Sample, logical_runnable

_BATCH = 2**14
# Under a device's noise each shot takes a run of its own, so a state vector soon gets slow.
_MOST_DENSE_QUBITS = 13


class OnDevice:
    """A device's noise, with the pass manager that `generate_link_pass_manager` gives for it."""

    def __init__(self, backend: BackendV2 | Target, options: dict[str, Any]) -> None:
        self._compiler = Compiler(backend, **options)
        self._part, self._manager = self._compiler.part, self._compiler.manager()
        self._bounds = angle_bounds(self._part.device.target)

    def compiled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the device's qubits. Links that leave only Pauli errors stay whole."""
        if any(step.name == "delay" and step.is_parameterized() for step in circuit.data):
            warn(
                ApproximationWarning,
                "a delay is a parameter, so the time that other qubits idle meanwhile is not "
                "known, and has no noise in the prediction; bind the parameter first",
            )
        if self._is_transpiled(circuit):
            warn_of_stores(circuit)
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

    def _is_transpiled(self, circuit: QuantumCircuit) -> bool:
        return circuit.layout is not None and not broken_rules(circuit, self._part.device.target)

    def reader(self, circuit: QuantumCircuit) -> Reader:
        """Reads a circuit's qubits as ``BackendEstimatorV2`` does, after it has been transpiled."""
        if not self._compiler.feed_forward and not self._is_transpiled(circuit):
            return partial(self._read_and_correct, circuit)
        compiled = self.compiled(circuit)
        ends: Sequence[int] = range(circuit.num_qubits)
        if not self._is_transpiled(circuit):
            ends = compiled.layout.final_index_layout()

        def read(bind: Bind, letters: Mapping[int, str]) -> Sample:
            measured = _with_readout(bind(compiled), {ends[q]: own for q, own in letters.items()})
            runnable = self.runnable(measured)
            columns = slice(compiled.num_clbits, measured.num_clbits)
            return lambda shots, seed: runnable.sample(shots, seed)[:, columns]

        return read

    def _read_and_correct(
        self, circuit: QuantumCircuit, bind: Bind, letters: Mapping[int, str]
    ) -> Sample:
        """Without conditionals, the readout must be there when the circuit is transpiled."""
        # With nothing to read, this call is only to check the circuit.
        measured = _with_readout(
            bind(circuit), letters or dict.fromkeys(range(circuit.num_qubits), "Z")
        )
        try:
            compiled = self.compiled(measured)
        except BackendError as error:
            if set(letters.values()) <= {"Z"}:
                raise
            raise BackendError(
                "without conditionals a link is corrected in the measured bits, so an observable "
                "may have only I and Z on the qubits that it sends. Rotate them before the link"
            ) from error
        runnable, name = self.runnable(compiled), measured.cregs[-1].name

        def sample(shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
            result = sampler_result(compiled, (), shots, [runnable.sample(shots, seed)])
            bits = (corrected(result) if KEY in compiled.metadata else result).data[name]
            return np.asarray(bits.to_bool_array(order="little"), np.uint8)

        return sample

    def runnable(self, circuit: QuantumCircuit) -> Runnable:
        """A compiled circuit without parameters, ready to be sampled."""
        placement = Placement(self._part.noise)

        def noisy(step: CircuitInstruction, numbers: Mapping[Qubit, int]) -> Steps:
            qubits = tuple(numbers[qubit] for qubit in step.qubits)
            for each in placement.with_errors(step, qubits, step.name):  # A device ignores labels.
                yield from standard_steps(each)

        for rule in bad_angles(circuit, None, self._bounds):
            warn(UserWarning, f"the device would refuse these values of the parameters: {rule}")
        plain = rewritten(with_plain_control_flow(circuit, unroll=True), noisy)
        pieces = [step.operation for step in plain.data if isinstance(step.operation, Prebuilt)]
        narrow = with_witness(_along_gates(_on_users_qubits(plain)))
        names = circuit.metadata.get(KEY, {}).get("registers", ())
        checks = {bit for register in circuit.cregs if register.name in names for bit in register}
        draw = _Frames(pieces, placement, circuit.num_qubits)
        return logical_runnable(narrow, draw, narrow.num_qubits <= _MOST_DENSE_QUBITS, checks)


def _with_readout(circuit: QuantumCircuit, letters: Mapping[int, str]) -> QuantumCircuit:
    """The circuit with each of these qubits measured in its basis, into a last register."""
    measured = circuit.copy()
    measured.add_register(bits := ClassicalRegister(len(letters), free_name("basis", circuit)))
    for qubit, letter in letters.items():
        append_gates(measured, inverse(rotations(letter, [0])), [qubit])
    measured.measure(list(letters), bits)
    return measured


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
    meet = sparse.lil_matrix((circuit.num_qubits, circuit.num_qubits))
    for _, qubits in numbered(circuit):
        if len(qubits) == 2:
            meet[qubits] = 1
    return in_order(circuit, (circuit.qubits[i] for i in reverse_cuthill_mckee(meet.tocsr())))


class _Frames:
    """Draws the Pauli errors that each piece leaves on the user's qubits."""

    def __init__(self, pieces: Sequence[Prebuilt], placement: Placement, size: int) -> None:
        self._pieces, self._size = pieces, size

        @cache
        def of_link(link: ChainLink) -> stim.Circuit:
            return NoisyCircuit(link.noisy(placement.noise)).stim

        self._circuits = [
            of_link(piece.laid)
            if isinstance(piece, PlacedLink)
            else NoisyCircuit(placement.as_written(piece.body)).stim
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
