"""Seed transformations: convolutional encoders given as one Clifford with memory."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra import words
from ..algebra.gf2 import minimal_span
from ..algebra.sparse_paulis import from_symplectic_bits, symplectic_bits
from ..errors import CodeError, check_count
from ..streams.chain import Seed
from .code import ConvolutionalCode
from .state_diagram import StateDiagram

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford

# Log2 of the edges of the state diagram: 2m + n + k.
MAX_EDGE_BITS = 20


class SeedTransformation:
    """A Clifford on n + m qubits that encodes one frame (arXiv:0712.2888).

    Its inputs are, in order, m memory qubits, k logical qubits and n - k ancillas in |0>. Its
    outputs are n physical qubits and then the new memory, so the next copy starts n qubits on.

    Args:
        clifford: A Qiskit ``Clifford``, or a circuit of Clifford gates.
        n, k: Physical and logical qubits per frame. The other qubits are the memory.
        name: A label for results and plots. It does not count toward equality.

    >>> import qiskit_qcc as qcc
    >>> seed = qcc.catalog.seed("pto-3-1-3")
    >>> seed.is_catastrophic, seed.is_recursive, seed.distance_spectrum(6)
    (False, False, [0, 0, 0, 0, 1, 11, 47])
    """

    def __init__(
        self, clifford: Clifford | QuantumCircuit, n: int, k: int, *, name: str = ""
    ) -> None:
        from qiskit import QiskitError, QuantumCircuit
        from qiskit.quantum_info import Clifford

        if not isinstance(clifford, Clifford | QuantumCircuit):
            raise CodeError(
                f"a seed is a Clifford or a QuantumCircuit, not {type(clifford).__name__}"
            )
        self.n, self.k, self.m = _check_sizes(n, k, clifford.num_qubits - check_count("n", n))
        try:
            tableau = Clifford(clifford).tableau
        except QiskitError as error:
            raise CodeError(f"the circuit is not a Clifford: {error.message}") from None
        size = self.n + self.m
        images = words.from_array(from_symplectic_bits(tableau[:, :size], tableau[:, size:-1]))
        _check_symplectic(images, [f"{p} on input {q}" for p in "XZ" for q in range(size)])
        # The inner value that the package's circuits and decoders read. Not for users.
        self.parts = Seed(tuple(images), tuple(map(int, tableau[:, -1])), self.n, self.k)
        self.name = str(name)

    @classmethod
    def from_integers(
        cls, rows: Sequence[int], n: int, k: int, m: int, *, name: str = ""
    ) -> SeedTransformation:
        """From the integers that the paper prints, with all signs +.

        They are the images of X1, Z1, X2, Z2, ..., each with one (x, z) pair of bits per qubit,
        the most significant first. Here the inputs are ordered (logical, ancilla, memory) and the
        outputs (memory, physical): that order, not the paper's Eq. 40, gives the paper's tables.
        """
        from qiskit.quantum_info import Clifford

        n, k, m = _check_sizes(n, k, m)
        size = n + m
        if isinstance(rows, str) or not isinstance(rows, Iterable):
            raise CodeError("rows must be a list of whole numbers, one per row of the matrix")
        rows = list(rows)
        if len(rows) != 2 * size:
            raise CodeError(f"a seed with n + m = {size} has {2 * size} rows, not {len(rows)}")
        for i, row in enumerate(rows):
            if check_count(f"row {i}", row, least=0) >= 4**size:
                raise CodeError(f"row {i} has more than {2 * size} bits")
        bits = np.array(rows)[:, None] >> np.arange(2 * size)[::-1] & 1
        letters = from_symplectic_bits(bits[:, 0::2], bits[:, 1::2])
        halves = np.vstack([letters[0::2], letters[1::2]])
        _check_symplectic(
            words.from_array(halves), [f"row {2 * q + z}" for z in (0, 1) for q in range(size)]
        )
        images = np.roll(halves.reshape(2, size, size), (m, n), axis=(1, 2)).reshape(-1, size)
        return cls(Clifford(np.hstack(symplectic_bits(images))), n, k, name=name)

    def to_integers(self) -> list[int]:
        """The rows for `from_integers`. They leave the signs out."""
        size = self.n + self.m
        halves = words.to_array(self.parts.images, size).reshape(2, size, size)
        letters = (
            np.roll(halves, (-self.m, -self.n), axis=(1, 2)).transpose(1, 0, 2).reshape(-1, size)
        )
        bits = np.stack(symplectic_bits(letters), axis=2).reshape(2 * size, -1)
        return (bits @ (1 << np.arange(2 * size)[::-1])).tolist()

    def to_clifford(self) -> Clifford:
        """The seed as a Qiskit ``Clifford``."""
        return self.parts.clifford()

    def encoder_circuit(self, frames: int) -> QuantumCircuit:
        """``frames`` copies of the seed on m + n * frames qubits.

        Logical qubit j of frame t goes in at qubit m + n t + j, and all others start in |0>.
        """
        from qiskit import QuantumCircuit

        frames = check_count("frames", frames, most=100_000)
        circuit = QuantumCircuit(self.m + self.n * frames, name="encoder")
        for name, qubits in self.parts.chain(frames).instructions(self.parts.gates):
            getattr(circuit, name)(*qubits)
        return circuit

    @cached_property
    def state_diagram(self) -> StateDiagram:
        """The state diagram."""
        size, free = self.n + self.m, self.m + self.k
        inputs = outputs = np.zeros(1, np.int64)
        for qubit in range(size):
            for letter in (words.X, words.Z) if qubit < free else (words.Z,):
                inputs = np.append(inputs, inputs ^ words.shift(letter, qubit))
                outputs = np.append(
                    outputs, outputs ^ self.parts.images[qubit + size * (letter == words.Z)]
                )

        def letters(packed: Any, qubits: range) -> Any:
            return (packed[:, None] >> 2 * np.array(qubits) & 3).astype(np.uint8)

        states = 4**self.m
        labels = letters(inputs, range(self.m, free)), letters(outputs, range(self.n))
        return StateDiagram(states, inputs % states, outputs >> 2 * self.n, *labels)

    @property
    def is_catastrophic(self) -> bool:
        """Whether some cycle of the state diagram has logical weight but no physical weight."""
        return self.state_diagram.is_catastrophic

    @property
    def is_recursive(self) -> bool:
        """Whether every logical input of weight one has an output of infinite weight.

        That must hold whatever Z the ancillas add. Such a seed is always catastrophic.
        """
        return self.state_diagram.is_recursive

    def distance_spectrum(self, max_weight: int, logical_weight: int | None = None) -> list[int]:
        """For each physical weight, the paths that leave a zero-weight cycle and come back to one.

        Only paths with the given logical weight count, or by default those with any above zero.
        """
        return self.state_diagram.spectrum(max_weight, logical_weight)

    @cached_property
    def code(self) -> ConvolutionalCode:
        """The code that the seed encodes, by its shortest generators."""
        from qiskit.quantum_info import Clifford, PauliList

        # A product of ancillas that clears the memory needs at most 2m + 1 frames.
        chain = self.parts.chain(2 * self.m + 1)
        ancillas = np.setdiff1d(np.arange(self.m, chain.size), chain.data)
        inputs = np.zeros((len(ancillas), chain.size), np.uint8)
        inputs[np.arange(len(ancillas)), ancillas] = words.Z
        products = minimal_span(words.from_array(chain.encode(inputs)))
        rows = minimal_span(
            [r for r in products if words.stop(r) <= chain.size - self.m], 2 * self.n
        )
        x, z = symplectic_bits(words.to_array(rows, chain.size))
        encoder = Clifford(self.encoder_circuit(chain.frames))
        signs = PauliList.from_symplectic(z, x).evolve(encoder, frame="h").phase // 2
        texts = [
            "-" * sign + words.to_letters(row, words.stop(row))
            for row, sign in zip(rows, signs, strict=True)
        ]
        return ConvolutionalCode(texts, self.n, name=self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SeedTransformation) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.parts)

    def __repr__(self) -> str:
        return f"<SeedTransformation {self.n, self.k, self.m}: {self.name or self.to_integers()}>"


def _check_sizes(n: int, k: int, m: int) -> tuple[int, int, int]:
    n, k, m = check_count("n", n), check_count("k", k), check_count("the memory m", m, least=0)
    if k >= n:
        raise CodeError(f"k must be below n = {n}, not {k}")
    check_count("2m + n + k", 2 * m + n + k, most=MAX_EDGE_BITS)
    return n, k, m


def _check_symplectic(images: Sequence[int], names: Sequence[str]) -> None:
    for i, j in itertools.combinations(range(len(images)), 2):
        partners = j == i + len(images) // 2
        if words.anticommute(images[i], images[j]) != partners:
            raise CodeError(
                f"the matrix is not symplectic: {names[i]} and {names[j]} must "
                f"{'anticommute' if partners else 'commute'}"
            )
