"""`StreamingDecoder` as Boolean logic, on a number of bits that does not grow with the stream.

Each frame is settled by a Viterbi search on a window of the qubits that are still open. All the
logic remembers between two windows is one bit for each check and each logical operator that is
under way: what was measured of it, plus what the settled corrections have done to it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from scipy import sparse

from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis
from ..codes.stream import Stream
from ..decoding.streaming import LEAST_PROBABILITY
from ..decoding.viterbi import MostLikelyError
from ..errors import LimitError
from ..trellis.most_likely import MostLikely
from ..trellis.weights import whole_weights
from .diagram import Bit, parity
from .plan import MAX_GATES, Part, check_states, count_gates, or_automaton, trellises_of
from .program import Flips, FrameProgram, Program, apply_if
from .table import MAX_CHECKS, TableLogic
from .viterbi import ViterbiLogic

_WAYS_OUT = "leave the decoder out, and give the results to a StreamingDecoder"
# The weight of an error that the channel rules out. A frame that was settled wrongly can force one.
_RULED_OUT = -math.log(LEAST_PROBABILITY)
# A window uses most stages of an automaton only once, so for a large one they take long to build.
_SMALL_GATES = 10_000


class _Search:
    """The logic of one window, which settles its first ``settled`` qubits.

    It is written once. Work bits go by their names, so all searches share theirs.
    """

    def __init__(
        self, checks: SparsePaulis, table: NDArray[np.float64], n: int, settled: int
    ) -> None:
        self._count, self._settled = len(checks), settled
        # On the whole trellis, a table also breaks ties as a `StreamingDecoder` does.
        if is_small := len(checks) <= MAX_CHECKS:
            table = np.maximum(table, LEAST_PROBABILITY)
        trellises = trellises_of(MostLikelyError(checks, table, n), is_joint=is_small)
        self.parts = [_smallest(*each, settled) for each in trellises]

    @cached_property
    def written(self) -> tuple[list[Clbit], FrameProgram]:
        """The bits from which it reads its checks, and the program."""
        program = FrameProgram(QuantumCircuit(), self._settled)
        inputs = [program.new_bit() for _ in range(self._count)]
        for part in self.parts:
            part.logic.write(program, [expr.lift(inputs[row]) for row in part.rows], part.flips)
        return inputs, program


def _smallest(solver: MostLikely, rows: Sequence[int], flips: Flips, settled: int) -> Part:
    is_ruled_out = np.isinf(solver.weights)
    if len(rows) <= MAX_CHECKS:
        if is_ruled_out.any():
            solver = MostLikely(solver.trellis.matrix, np.minimum(solver.weights, _RULED_OUT))
        return Part(TableLogic(solver, flips, settled), rows, flips, False)
    weights, unit, is_exact = whole_weights(solver.weights)
    weights[is_ruled_out] = round(_RULED_OUT / unit)
    logic = ViterbiLogic(solver.trellis, weights)
    if logic.gates > _SMALL_GATES or is_ruled_out.any():
        return Part(logic, rows, flips, not is_exact)
    return Part(or_automaton(logic, solver, flips), rows, flips, not is_exact)


class Window(NamedTuple):
    """One search, for the qubits from ``first`` on.

    Attributes:
        checks: The stabilizers that it reads.
        arrived: How many bits of the syndrome it waits for.
    """

    first: int
    checks: list[int]
    arrived: int
    search: _Search


class OnlineViterbi:
    """The windows of one stream, or a `LimitError`. ``table`` has a row for each qubit, or one.

    Attributes:
        last_window: For each logical qubit, the window after which its correction is known.
    """

    def __init__(self, stream: Stream, table: NDArray[np.float64], delay: int) -> None:
        for solver in MostLikelyError(stream.parts.checks, table, stream.code.n).parts:
            check_states(solver, stream.code.n, _WAYS_OUT)
        self.stream, self.windows = stream, list(_windows(stream, table, delay))
        reach = np.maximum(*(_stops(half.letters) for half in stream.parts.logicals)) - 1
        self.last_window = np.minimum(reach // stream.code.n, len(self.windows) - 1).tolist()

    @property
    def is_rounded(self) -> bool:
        """Whether the weights only come close to the channel's."""
        return any(part.is_rounded for window in self.windows for part in window.search.parts)

    @property
    def registers(self) -> list[ClassicalRegister]:
        """The work bits of all searches."""
        searches = dict.fromkeys(window.search for window in self.windows)
        return max((list(search.written[1].circuit.cregs) for search in searches), key=len)


def _windows(stream: Stream, table: NDArray[np.float64], delay: int) -> Iterator[Window]:
    """One window for each frame that is settled on the way, and one for the rest."""
    n, ends, checks = stream.code.n, stream.parts.ends, stream.parts.checks
    size, stops = stream.num_qubits, _stops(checks.letters).tolist()
    last = min(max(ends.blocks(stream.frames) - delay, 0), (size - 1) // n)
    searches: dict[tuple[tuple[int, ...], int, int, bytes], _Search] = {}
    live: list[int] = []
    arrived = gates = 0
    for frame in range(last + 1):
        first, old = frame * n, arrived
        arrived = len(checks) if frame == last else ends.bits(frame + delay + 1)
        live = [row for row in (*live, *range(old, arrived)) if stops[row] > first]
        rows = tuple(_word(checks.terms(row), first) for row in live)
        settled = size - first if frame == last else n
        length = max(settled, words.span(rows))
        own = table if len(table) == 1 else table[first : first + length]
        if (key := (rows, length, settled, own.tobytes())) not in searches:
            searches[key] = _Search(SparsePaulis.from_words(rows, length), own, n, settled)
        if (gates := gates + count_gates(searches[key].parts)) > MAX_GATES:
            raise LimitError(
                f"this decoder reaches the limit of {MAX_GATES:,} Boolean gates in a circuit after "
                f"{frame:,} frames: send fewer, or shorten the delay; or {_WAYS_OUT}"
            )
        yield Window(first, live, arrived, searches[key])


def _stops(letters: sparse.csr_matrix) -> NDArray[np.int64]:
    """One past the last qubit of each operator."""
    return np.asarray(np.maximum.reduceat(letters.indices, letters.indptr[:-1]) + 1, np.int64)


def _word(terms: Sequence[tuple[int, int]], first: int) -> int:
    return sum(words.shift(letter, qubit - first) for qubit, letter in terms if qubit >= first)


class OnlineProgram:
    """Writes the decoder into ``circuit``, piece by piece, between the gates of a link.

    It keeps one pending bit for each operator: the stabilizers, then logical X, then logical Z.
    """

    def __init__(self, decoder: OnlineViterbi, circuit: QuantumCircuit) -> None:
        self._decoder, self._circuit, stream = decoder, circuit, decoder.stream
        circuit.add_register(*decoder.registers)
        self._program = Program(circuit, 0, "pending")
        self.measured = self._program.new_bit()
        self._pending: dict[int, Bit] = {}
        self._bits: dict[int, Clbit] = {}
        self._spare: list[Clbit] = []
        # For each window, the terms that each operator has on the qubits which it settles.
        self._terms: list[dict[int, list[tuple[int, int]]]] = [
            defaultdict(list) for _ in decoder.windows
        ]
        operators = sparse.vstack(
            [p.letters for p in (stream.parts.checks, *stream.parts.logicals)]
        )
        for row, qubit, letter in zip(*map(np.ndarray.tolist, sparse.find(operators)), strict=True):
            number = min(qubit // stream.code.n, len(decoder.windows) - 1)
            self._terms[number][row].append((qubit - decoder.windows[number].first, letter))

    def read(self, checks: Sequence[int]) -> None:
        """Add the bit ``measured`` to some checks."""
        for row in checks:
            self._add(row, expr.lift(self.measured))

    def settle(self, number: int) -> None:
        """Run one window, and add its corrections to all operators that they touch."""
        window, *following = self._decoder.windows[number : number + 2]
        inputs, search = window.search.written
        for bit, row in zip(inputs, window.checks, strict=True):
            self._program.store(bit, self._pending[row])
        for step in search.circuit.data:
            self._circuit._append(step)
        closed = set(window.checks).difference(*(each.checks for each in following))
        for row in sorted(closed):
            self._take(row)
        for row, terms in self._terms[number].items():
            if row not in closed:
                self._add(row, search.anticommutes(terms))

    def correct(self, logical: int, wire: int) -> None:
        """Apply a logical qubit's correction, once its last window has run."""
        stream = self._decoder.stream
        row = stream.num_stabilizers + logical
        # An error that anticommutes with logical X acts as Z, and with logical Z as X.
        apply_if(self._circuit, self._take(row), "z", wire)
        apply_if(self._circuit, self._take(row + stream.num_logical_qubits), "x", wire)

    def _add(self, row: int, value: Bit) -> None:
        total = parity([self._pending.get(row, False), value])
        if not isinstance(total, bool):
            if row not in self._bits:
                self._bits[row] = self._spare.pop() if self._spare else self._program.new_bit()
            total = self._program.store(self._bits[row], total)
        self._pending[row] = total

    def _take(self, row: int) -> Bit:
        """An operator's value. Its bit is free for the next."""
        if row in self._bits:
            self._spare.append(self._bits.pop(row))
        return self._pending.pop(row, False)
