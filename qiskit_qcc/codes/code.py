"""A code by its generators, and by its encoder. Each gives the other, so they share this module."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

from .._text import PathLike
from ..algebra import words
from ..algebra.block_code import searched_distance
from ..algebra.matrix import LaurentMatrix
from ..algebra.pauli_polynomial import PauliPolynomial
from ..algebra.stabilizer import (
    MAX_BLOCK_QUBITS,
    MAX_CHECKS,
    MAX_FRAME_QUBITS,
    MAX_GENERATOR_QUBITS,
    generated_by,
)
from ..algebra.standard_form import StandardForm, best_standard_form, standard_form
from ..errors import CodeError, QCCError, check_count, warn
from ..streams.ends import can_verify
from ..streams.seed_signs import generators_of, least_memory_clifford
from ..trellis.least_weight import free_distance
from .reading.check_matrix import BlockChecks, as_matrix, in_layout, is_numeric, lifted
from .reading.code_file import read_code
from .reading.gf4 import gf4_generators
from .reading.parsing import (
    Generator,
    Generators,
    Matrix,
    parse_generators,
    parse_rows,
    polynomial_row,
)
from .seed import SeedBase
from .spectrum import code_spectrum
from .stream import Stream

# Where a trellis is too wide, a distance up to this is searched for, if no check weighs more.
_MOST_SEARCHED = 12


class ConvolutionalCode:
    """A stabilizer code on an endless line of qubits, whose generators repeat every n qubits.

    The line is cut into frames of n qubits. Each of the n - k generators is a stabilizer in every
    frame, which leaves k logical qubits per frame. A generator may reach up to m qubits into later
    frames, and that makes it an (n, k, m) code. With m = 0 it is a block code. All shifts of all
    generators must commute.

    A code has no length. For circuits and decoders, cut a `stream` from it, or take the `block` of
    a block code. A frame has up to 64 qubits, and that of a block code up to 1,000.

    Args:
        generators: Pauli strings whose leftmost letter is the earliest qubit, such as
            ``"-XXX|XZY"`` or ``"XXX + D·XZY"``. `PauliPolynomial` objects work too, and Stim's
            ``PauliString``, and Qiskit's ``Pauli``, ``PauliList`` and ``SparsePauliOp``, in which
            qubit 0 is the earliest. Redundant ones are left out with a warning, except in `block`.
        n: The qubits per frame. It may be left out where the generators mark their frames.
        name: A label for results and plots. It does not count toward equality.

    The stabilizers XXXXZY and ZZZZYX, repeated every three qubits, protect one qubit in three
    against any single error:

    >>> code = ConvolutionalCode(["XXX|XZY", "ZZZ|ZYX"])
    >>> code.n, code.k, code.m, code.free_distance()
    (3, 1, 3, 3)

    As polynomials, D stands for one frame later. The first row has X on qubit 0 in both frames:

    >>> code.polynomials[0]
    (1 + D, 1, 1 + D | 0, D, D)

    Twenty frames take three qubits each, and four more to guard the ends:

    >>> code.stream(frames=20).num_qubits
    64
    """

    # An inner value, by which the command line knows to take the code as one block.
    is_from_matrices = False

    def __init__(self, generators: Generators, n: int | None = None, *, name: str = "") -> None:
        if remedy := self._define(parse_generators(generators), n, name):
            kept = ". For a memory, block() keeps them" * self.group.is_block
            warn(UserWarning, f"the generators are dependent; {remedy}{kept}")

    def _define(self, parsed: list[Generator], n: int | None, name: str) -> str:
        """Return what became of redundant generators, if there are any."""
        if not parsed and n != 1:  # That one is the catalog's no-code.
            raise CodeError("a code needs at least one generator")
        check_count("the number of generators", len(parsed), least=0, most=MAX_CHECKS)
        given = [size for size in (n, *(g.n for g in parsed)) if size is not None]
        sizes = sorted({check_count("n", size, most=MAX_BLOCK_QUBITS) for size in given})
        if not sizes:
            raise CodeError("give the frame size n, or mark the frames as in 'XXX|XZY'")
        if len(sizes) > 1:
            raise CodeError(f"the frame size n is both {sizes[0]} and {sizes[1]}")
        n = sizes[0]
        rows = tuple(words.align(g.word, n) for g in parsed)
        if words.span(rows) > n:
            for what, size, most in (
                ("n", n, MAX_FRAME_QUBITS),
                ("the number of generators", len(rows), MAX_FRAME_QUBITS),
                ("the length of a generator", words.span(rows), MAX_GENERATOR_QUBITS),
            ):
                check_count(f"{what}, for a code that is no block code,", size, most=most)
        # Inner values, not for users: the group, and the distinct given rows with their signs.
        self.group, remedy = generated_by(n, rows, [g.negative for g in parsed])
        self.given = {row: g.negative for row, g in zip(rows, parsed, strict=True) if row}
        self.name = str(name)
        return remedy

    @classmethod
    def _from_checks(cls, checks: BlockChecks) -> ConvolutionalCode:
        """Check matrices often have redundant rows on purpose, so those bring no warning."""
        code = cls.__new__(cls)
        code._define([Generator(word, 0) for word in checks.words()], checks.n, "")
        code.is_from_matrices = True
        return code

    @classmethod
    def from_file(
        cls, path: PathLike, z_path: PathLike | None = None, *, layout: str | None = None
    ) -> ConvolutionalCode:
        """Read a file of generators, or the binary check matrices of a block code.

        A file of generators has a line ``n = 3``, one generator per line, and ``#`` comments. A
        line may have a label, as in ``g1 = XXX|XZY``. It may also be a row of polynomials, of a
        binary check matrix such as ``1111|0000``, or over GF(4) as for `from_gf4`.

        Matrices may be text as from ``np.savetxt``, CSV, ``.npy``, ``.npz`` or Matrix Market. Hx
        and Hz may share a file, with those labels or with an empty line between them.

        Args:
            path: The file.
            z_path: The file of Hz, if ``path`` has only Hx.
            layout: As in `from_check_matrix`. It is needed only if several layouts give a code,
                or for ``"zx"``, which no matrix can show.
        """
        content = read_code(path, z_path, layout)
        try:
            return cls._from_checks(content) if isinstance(content, BlockChecks) else cls(*content)
        except QCCError as error:
            raise type(error)(f"{path}: {error}") from None

    @classmethod
    def from_check_matrix(cls, matrix: Matrix, layout: str = "xz") -> ConvolutionalCode:
        """A block code from one binary matrix, dense or sparse. All signs are plus.

        Args:
            matrix: One row for each check.
            layout: ``"xz"`` for [X|Z], ``"zx"`` for [Z|X], ``"stacked"`` for Hx above an Hz with as
                many rows, or ``"same"`` for a matrix that is both Hx and Hz.

        >>> ConvolutionalCode.from_check_matrix([[1, 1, 1, 1]], layout="same")
        ConvolutionalCode(['XXXX', 'ZZZZ'], n=4)
        """
        return cls._from_checks(in_layout([as_matrix(matrix)], layout))

    @classmethod
    def from_polynomials(
        cls, x: Matrix, z: Matrix, *, signs: Sequence[int] | None = None
    ) -> ConvolutionalCode:
        """From the two halves of the polynomial matrix (X(D) | Z(D)), and signs of 1 or -1.

        >>> ConvolutionalCode.from_polynomials([["1+D", 1]], [[0, 0]])
        ConvolutionalCode(['XX|X'], n=2)
        """
        x_rows, z_rows = parse_rows(x, "x"), parse_rows(z, "z")
        if [len(row) for row in x_rows] != [len(row) for row in z_rows]:
            raise CodeError("x and z must have the same shape")
        given = parse_rows([1] * len(x_rows) if signs is None else signs, "signs")
        signs = [sign for row in given for sign in row]
        if len(signs) != len(x_rows) or any(sign not in (1, -1) for sign in signs):
            raise CodeError(f"signs must hold 1 or -1 for each of the {len(x_rows)} rows")
        rows = zip(x_rows, z_rows, signs, strict=True)
        return cls(polynomial_row(xs, zs, sign=sign) for xs, zs, sign in rows)

    @classmethod
    def from_css(
        cls, x: Matrix, z: Matrix | None = None, *, lift: int | None = None
    ) -> ConvolutionalCode:
        """From the check matrices Hx and Hz of a CSS code. By default Hz is Hx.

        Their entries are polynomials in D, or 0 and 1 for a block code.

        >>> ConvolutionalCode.from_css(["1", "1+D^2", "1+D+D^2"])
        ConvolutionalCode(['XXX|IIX|IXX', 'ZZZ|IIZ|IZZ'], n=3)

        With ``lift``, each polynomial stands for a circulant matrix of that size, and the result is
        a quasi-cyclic block code. Qubit ``j * lift + t`` is place t of column j.

        >>> a, b = "1 + D", "1 + D^3"
        >>> code = ConvolutionalCode.from_css([a, b], ["1 + D^-3", "1 + D^-1"], lift=5)
        >>> code.n, code.k, code.free_distance()
        (10, 2, 3)
        """
        z = x if z is None else z
        if lift is None and is_numeric(x) and is_numeric(z):
            hx, hz = as_matrix(x), as_matrix(z)
            if hx.shape[1] and hz.shape[1]:
                return cls._from_checks(BlockChecks.of_css(hx, hz))
        x_rows = parse_rows(x, "x")
        z_rows = x_rows if z is x else parse_rows(z, "z")
        generators = [polynomial_row(row, [0] * len(row)) for row in x_rows]
        generators += [polynomial_row([0] * len(row), row) for row in z_rows]
        return cls(generators) if lift is None else cls._from_checks(lifted(generators, lift))

    @classmethod
    def from_gf4(cls, rows: Matrix) -> ConvolutionalCode:
        """From one generator g over GF(4), or a list of them, as in Forney, Grassl and Guha.

        g has one polynomial per qubit of the frame, such as ``"1+wD"`` or ``"1+ω²D"``. Its
        coefficients will do too, D^0 first, as in ``"1w"``, or with the digits 2 and 3 for w and
        w². It gives the generators w g and w² g, where w is X, w² is Z and 1 is Y.

        >>> ConvolutionalCode.from_gf4(["1+D", "1+wD", "1+w^2D"])
        ConvolutionalCode(['XXX|XZY', 'ZZZ|ZYX'], n=3)
        >>> _ == ConvolutionalCode.from_gf4(["11", "1w", "1w²"])
        True
        """
        rows = parse_rows(rows, "the GF(4) generator")
        return cls([text for row in rows for text in gf4_generators(row)])

    @property
    def n(self) -> int:
        """Physical qubits per frame."""
        return self.group.n

    @property
    def k(self) -> int:
        """Logical qubits per frame."""
        return self.group.k

    @property
    def m(self) -> int:
        """How many qubits the longest generator reaches beyond its own frame."""
        return max(words.span(self.group.rows) - self.n, 0)

    @property
    def generators(self) -> list[str]:
        """The generators as strings of n + m letters, after a minus sign where there is one."""
        signed = zip(self.group.rows, self.group.negative, strict=True)
        return ["-" * minus + words.to_letters(row, self.n + self.m) for row, minus in signed]

    @property
    def polynomials(self) -> tuple[PauliPolynomial, ...]:
        """The generators in the polynomial formalism."""
        return self.group.polynomials

    @property
    def matrix(self) -> LaurentMatrix:
        """The polynomial stabilizer matrix (X(D) | Z(D))."""
        return LaurentMatrix(tuple(tuple(p.row) for p in self.polynomials), bar=self.n)

    @property
    def is_css(self) -> bool:
        """Whether the code has generators that are each all X or all Z."""
        return self.group.is_css

    def standard_form(self, columns: Sequence[int] | None = None) -> StandardForm:
        """The standard polynomial form, with its conditioning polynomial and logical operators.

        Args:
            columns: The qubits of a frame as X pivots, Z pivots and data. By default the orders
                are searched for one whose encoder is not catastrophic.
        """
        group = self.group
        return best_standard_form(group) if columns is None else standard_form(group, columns)

    def free_distance(self) -> int:
        """The least weight of an operator that commutes with all stabilizers and is not one."""
        return self._free_distance

    def distance_spectrum(self, max_weight: int) -> list[int]:
        """For each weight up to ``max_weight``, the number of error events per frame.

        An event commutes with all stabilizers, and its path through the trellis leaves the zero
        state once and returns once. Stabilizers are counted too.
        """
        return code_spectrum(self.group, max_weight)

    def to_seed(self) -> SeedTransformation:
        """An encoder with the least memory, which is not catastrophic (arXiv:1105.0649).

        It prepares the same signed stabilizers as a stream does, away from the ends.

        >>> ConvolutionalCode.from_gf4(["1001", "1113", "1232"]).to_seed().m
        3
        """
        return SeedTransformation(least_memory_clifford(self.group), self.n, self.k, name=self.name)

    def stream(
        self,
        frames: int,
        *,
        encoder: str = "auto",
        tail_biting: bool = False,
        connectivity: str = "all",
        effort: int = 1,
        variant: int = 0,
    ) -> Stream:
        """A finite stream that carries k * ``frames`` logical qubits.

        Args:
            frames: The length.
            encoder: ``"auto"`` searches for a short necklace and is never catastrophic.
                ``"css"`` does so with CNOTs alone, for a CSS code: logical X is then all X, and
                logical Z all Z, as a transversal ``cx`` between two streams needs.
                ``"standard"`` is the construction of Ollivier and Tillich, and ``"smith"`` that
                of Grassl and Rötteler.
            tail_biting: Close the stream into a ring of exactly n * ``frames`` qubits.
            connectivity: With ``"line"``, only neighbouring qubits interact. In a ring, the last
                qubit is a neighbour of the first.
            effort: The width of the search, in multiples of the default. 0 skips it.
            variant: Which of the equally short encoders that the search found. They differ in their
                logical operators. A `LinkExperiment` picks the one that suits its device.
        """
        return Stream(
            self,
            frames,
            encoder=encoder,
            tail_biting=tail_biting,
            connectivity=connectivity,
            effort=effort,
            variant=variant,
        )

    def block(self) -> Stream:
        """A block code as a `Stream` of one frame. A memory measures all its checks.

        That includes the redundant ones, which `stream` leaves out. They give the decoder more
        detectors. A check that was given twice is measured once.

        >>> ConvolutionalCode.from_css([[1, 1, 1, 1]]).block().num_logical_qubits
        2
        """
        if words.span(self.given) > self.n:
            raise CodeError(
                "these generators reach beyond their frame, so this is no block code. For a ring, "
                "use stream(frames, tail_biting=True), or give from_css a lift"
            )
        return Stream(self, 1, tail_biting=True, block_checks=tuple(self.given))

    @cached_property
    def _free_distance(self) -> int:
        group, n = self.group, self.n
        if words.span(self.given) <= n and not can_verify(group):
            return searched_distance(list(self.given), group.basis, n, n)
        reach = -(-words.span(group.rows) // n)
        size = n * reach * _MOST_SEARCHED
        is_light = max(map(words.weight, group.rows), default=0) <= _MOST_SEARCHED
        if is_light and size <= MAX_BLOCK_QUBITS and not (can_verify(group) or group.index):
            # On so long a ring, no operator of up to that weight can reach around it.
            shifts = (words.shift(row, by) for by in range(0, size, n) for row in group.rows)
            ring = [words.wrap(row, size) for row in shifts]
            if (distance := searched_distance(ring, ring, size, n)) <= _MOST_SEARCHED:
                return distance
        return free_distance(group.shortest, n)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConvolutionalCode) and self.group == other.group

    def __hash__(self) -> int:
        return hash(self.group)

    def __repr__(self) -> str:
        if self.n > MAX_FRAME_QUBITS:
            return (
                f"<ConvolutionalCode: the block code [[{self.n}, {self.k}]] {self.name}".strip()
                + ">"
            )
        marked = [re.sub(f"([IXYZ]{{{self.n}}})(?=.)", r"\1|", text) for text in self.generators]
        name = f", name={self.name!r}" if self.name else ""
        return f"ConvolutionalCode({marked}, n={self.n}{name})"

    def _repr_latex_(self) -> str | None:
        if self.n > MAX_FRAME_QUBITS:
            return None
        rows = r" \\ ".join(rf"\mathtt{{{text}}}" for text in self.generators)
        return (
            rf"$({self.n}, {self.k}, {self.m})\colon\ \begin{{array}}{{r}} {rows} \end{{array}}"
            rf"\qquad M = {self.matrix.latex()}$"
        )


class SeedTransformation(SeedBase):
    """A Clifford on n + m qubits that encodes one frame (arXiv:0712.2888).

    Its inputs are, in order, m memory qubits, k logical qubits, the ancillas in ``|0>``, and any
    ebits. Its outputs are n physical qubits and then the new memory, so the next copy starts n
    qubits on.

    Args:
        clifford: A Qiskit ``Clifford``, or a circuit of Clifford gates.
        n, k: Physical and logical qubits per frame. The other qubits are the memory. With k = n
            the seed adds no qubit and protects nothing, but serves as a turbo code's inner one.
        ebits: Inputs per frame that are halves of Bell pairs. The receiver has the other halves,
            without noise, and so sees both the X and the Z part of the errors there.
        name: A label for results and plots. It does not count toward equality.

    >>> import qiskit_qcc as qcc
    >>> seed = qcc.catalog.seed("pto-3-1-3")
    >>> seed.is_catastrophic, seed.is_recursive, seed.distance_spectrum(6)
    (False, False, [0, 0, 0, 0, 1, 11, 47])
    """

    @cached_property
    def code(self) -> ConvolutionalCode:
        """The code that the seed encodes, by its shortest generators."""
        if self.ebits or self.k == self.n:
            raise CodeError("a seed with ebits, or with k = n, has no code of commuting generators")
        return ConvolutionalCode(generators_of(self.parts), self.n, name=self.name)
