"""The encoder as one Qiskit gate, and its form for a line of qubits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_greedy

from .._circuits import gate_list
from ..algebra.sparse_paulis import symplectic_bits
from ..codes.block import Block
from ..codes.stream import Stream
from ..errors import check_type
from ..synthesis.gates import Tableau
from .encoders import blank_circuit, encoder_circuit, unencoder_circuit

# Matching the logical qubits of two encoders takes time cubic in their number.
MAX_MATCHED_QUBITS = 500


class EncoderGate(Gate):
    """The encoder of a stream. Like a state preparation, it needs its ancillas in ``|0>``.

    For a coupling map, ``transpile`` uses the code's line encoder instead, where that is cheaper
    and Qiskit knows the ancillas to be in ``|0>``. It adds the gates that make that encode the very
    same logical qubits. The inverse is never replaced, because what it does to errors matters: for
    that, take a stream with ``connectivity="line"``.

    >>> import qiskit_qcc as qcc
    >>> gate = EncoderGate(qcc.catalog.get("ot-5-1-2").stream(frames=2))
    >>> gate.label, gate.inverse().inverse() == gate
    ('Encode [[12,2]]', True)
    """

    def __init__(self, stream: Block, *, inverse: bool = False, label: str | None = None) -> None:
        size = blank_circuit(stream, "").num_qubits
        check_type(label, str | None, "text as the label")
        verb = "Un-encode" if inverse else "Encode"
        label = label or f"{verb} [[{stream.num_qubits},{stream.num_logical_qubits}]]"
        super().__init__("qcc_encoder_dg" if inverse else "qcc_encoder", size, [], label=label)
        self.stream, self.is_inverse = stream, inverse

    def _define(self) -> None:
        self.definition = (unencoder_circuit if self.is_inverse else encoder_circuit)(self.stream)

    def inverse(self, annotated: bool = False) -> EncoderGate:
        """The un-encoder, or the encoder again."""
        return EncoderGate(self.stream, inverse=not self.is_inverse)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EncoderGate) and (self.stream, self.is_inverse) == (
            other.stream,
            other.is_inverse,
        )


def line_form(stream: Block) -> QuantumCircuit:
    """A circuit that encodes exactly as ``stream`` does, and suits a line as well as any found."""
    own = encoder_circuit(stream)
    if (
        not isinstance(stream, Stream)
        or stream.connectivity == "line"
        or stream.is_catastrophic
        or stream.num_logical_qubits > MAX_MATCHED_QUBITS
    ):
        return own
    encoder = "css" if stream.encoder == "css" else "auto"
    line = replace(stream, encoder=encoder, connectivity="line", variant=0)
    circuit = blank_circuit(stream, "encoder")
    # The data move first, over ancillas in |0>. The transpiler turns these swaps into a layout.
    moves = list(zip(stream.data_qubits, line.data_qubits, strict=True))
    for source, target in [m for m in moves if m[0] > m[1]] + [
        m for m in moves[::-1] if m[0] < m[1]
    ]:
        step = 1 if target > source else -1
        for qubit in range(source, target, step):
            circuit.swap(qubit, qubit + step)
    circuit.compose(
        synth_clifford_greedy(_change_of_basis(stream, line)), line.data_qubits, inplace=True
    )
    circuit.compose(encoder_circuit(line), inplace=True)
    return min(circuit, own, key=_routed_cost)


def _change_of_basis(stream: Stream, line: Stream) -> Clifford:
    """The Clifford on the data after which ``line`` encodes them as ``stream`` does."""
    encoder = line.parts.encoder
    letters = np.vstack([half.letters.toarray() for half in stream.parts.logicals])
    negative = np.concatenate([half.negative for half in stream.parts.logicals])
    pulled = Tableau(letters, negative).apply(reversed(list(encoder.gates())))
    # What is left on an ancilla is its own axis, which counts as a sign.
    signs = pulled.negative ^ np.bitwise_xor.reduce((pulled.letters > 0) & encoder.flipped, axis=1)
    return Clifford(np.column_stack([*symplectic_bits(pulled.letters[:, encoder.data]), signs > 0]))


def _routed_cost(circuit: QuantumCircuit) -> int:
    """Two-qubit gates on a line, with one swap of three gates for each qubit in between."""
    pairs = (qubits for _, qubits in gate_list(circuit) if len(qubits) == 2)
    return sum(3 * abs(a - b) - 2 for a, b in pairs)
