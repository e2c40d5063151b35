"""The standard polynomial form of Ollivier and Tillich, and the logical operators read off it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

from .._arrays import as_numbers
from .._progress import working
from ..errors import CodeError
from . import words
from .laurent import ONE, ZERO, Laurent
from .matrix import LaurentMatrix, Row, add_multiple, dot, triangulate
from .pauli_polynomial import PauliPolynomial, from_word, to_word
from .stabilizer import StabilizerGroup

# Pivot choices are tried until this many matrix entries have been eliminated in all.
_SEARCH_BUDGET = 20_000


@dataclass(frozen=True, repr=False)
class StandardForm:
    """The generators after Gaussian elimination, from which logical operators can be read off.

    The matrix is (A B C | E F G) over (0 0 0 | J K L), with A and K diagonal. Their entries are the
    *pivots*: each generator owns one qubit of the frame, which starts as an ancilla. The k qubits
    without a pivot take the data. Logical X and Z are X and Z on a data qubit, with what it takes
    on the pivot qubits to commute with all generators.

    Attributes:
        matrix: The form itself. Its column j stands for qubit ``columns[j]`` of the frame.
        columns: The X pivots, then the Z pivots, then the data qubits.
        rank: The number of X pivots, r in the paper.
        generators: The rows with their signs, in the code's own order of qubits.
        conditioning_polynomial: The least polynomial that makes logical X finite.
        logical_x: One operator per logical qubit of a frame, in the code's own order of qubits.
        logical_z: Likewise, or None where logical Z has no finite support.
        is_catastrophic: Whether one error can spread without bound through the standard encoder.
            It can when a pivot is no monomial, even if the conditioning polynomial is one.
        num_sacrificed_qubits: The logical qubits that the paper's encoder leaves unused at the two
            ends, whatever the length: (n - k) ⌈m / n⌉ + k λ, where the logical operators reach over
            λ + 1 frames. None if logical Z is not finite. A `Stream` has its own count.

    >>> import qiskit_qcc as qcc
    >>> form = qcc.catalog.get("ot-5-1-2").standard_form()
    >>> form.rank, form.columns[-1], form.logical_x[0].letters(), form.logical_z[0].letters()
    (4, 4, 'IZZIX', 'IZZZZZ')
    """

    matrix: LaurentMatrix
    columns: tuple[int, ...]
    rank: int
    generators: tuple[PauliPolynomial, ...]
    conditioning_polynomial: Laurent
    logical_x: tuple[PauliPolynomial, ...]
    logical_z: tuple[PauliPolynomial, ...] | None
    is_catastrophic: bool
    num_sacrificed_qubits: int | None = None

    def __repr__(self) -> str:
        logical_z = self.logical_z or ["no finite operator"]
        return "\n".join(
            [
                str(self.matrix),
                f"columns: {', '.join(map(str, self.columns))}",
                f"conditioning polynomial: {self.conditioning_polynomial}",
                *(f"logical X: {operator}" for operator in self.logical_x),
                *(f"logical Z: {operator}" for operator in logical_z),
                f"standard encoder: {'' if self.is_catastrophic else 'not '}catastrophic",
            ]
        )

    def _repr_latex_(self) -> str:
        lines = [
            rf"M_\mathrm{{std}} &= {self.matrix.latex()}",
            rf"\text{{columns}} &= {self.columns}",
            rf"\Lambda(D) &= {self.conditioning_polynomial.latex()}",
            *(rf"\overline X &= {operator.latex()}" for operator in self.logical_x),
            *(rf"\overline Z &= {operator.latex()}" for operator in self.logical_z or ()),
        ]
        return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


@lru_cache(maxsize=256)
def best_standard_form(group: StabilizerGroup) -> StandardForm:
    """The standard form with the best column order found."""
    return standard_form(group)


@working("Finding the standard form")
def standard_form(group: StabilizerGroup, columns: Sequence[int] | None = None) -> StandardForm:
    """The standard form with the given column order, or with the best order found."""
    n = group.n
    rows = [from_word(row, n).row for row in group.basis]
    rank = len(triangulate(rows, range(n))[0])
    if columns is not None:
        given = as_numbers(columns)
        if given is None or given.ndim != 1 or sorted(given) != list(range(n)):
            raise CodeError(f"columns must order the qubits 0 to {n - 1}, not {columns!r:.80}")
        columns = given.astype(int).tolist()
        if form := _with_columns(group, rows, rank, tuple(columns)):
            return form
        raise CodeError(f"the columns {list(columns)[: len(rows)]} cannot serve as pivots")
    forms = []
    tries = max(_SEARCH_BUDGET // max(n * len(rows), 1), 2)
    for order in itertools.islice(_column_orders(rows, n, rank), tries):
        if form := _with_columns(group, rows, rank, order):
            if not form.is_catastrophic:
                return form
            forms.append(form)
    return min(forms, key=lambda form: form.conditioning_polynomial.degree)


def _column_orders(rows: list[Row], n: int, rank: int) -> Iterator[tuple[int, ...]]:
    """One order that is sure to work, then every choice of pivots."""

    def completed(pivots: Sequence[int]) -> tuple[int, ...]:
        return (*pivots, *(j for j in range(n) if j not in pivots))

    x_rows, rest = triangulate(rows, range(n))
    z_rows, _ = triangulate(rest, [n + j for j in range(n) if j not in x_rows])
    yield completed([*x_rows, *(j - n for j in z_rows)])
    for x_pivots in itertools.combinations(range(n), rank):
        for z_pivots in itertools.combinations(completed(x_pivots)[rank:], len(rows) - rank):
            yield completed(x_pivots + z_pivots)


def _diagonalize(rows: list[Row], columns: Sequence[int]) -> tuple[list[Row], list[Row]]:
    """Rows that are diagonal on ``columns`` (fewer if one has no pivot), and the rows left."""
    pivots, rest = triangulate(rows, columns)
    for column, pivot in pivots.items():
        for other, row in pivots.items():
            if other != column and row[column]:
                common = row[column].gcd(pivot[column])
                scale = Laurent((pivot[column] // common).bits)
                row = [scale * p for p in row]
                pivots[other] = add_multiple(row, row[column] // pivot[column], pivot)
    return list(pivots.values()), rest


def _with_columns(
    group: StabilizerGroup, rows: list[Row], rank: int, columns: tuple[int, ...]
) -> StandardForm | None:
    n, count = group.n, len(rows)
    pivots = [*columns[:rank], *(n + j for j in columns[rank:count])]
    x_rows, rest = _diagonalize(rows, pivots[:rank])
    z_rows, _ = _diagonalize(rest, pivots[rank:])
    if len(x_rows) + len(z_rows) < count:
        return None
    members = (to_word(PauliPolynomial.from_row(row)) for row in x_rows + z_rows)
    generators = tuple(from_word(w, n, -1 if group.is_negative(w) else 1) for w in members)
    rows = [generator.row for generator in generators]
    data = columns[count:]

    # Start from a multiple of every denominator, then divide out what was not needed.
    scale = reduce(
        _lcm, (row[j].reversed() for row, j in zip(rows[:rank], pivots, strict=False)), ONE
    )
    scale *= reduce(_lcm, (rows[i][pivots[i]].reversed() for i in range(rank, count)), ONE)
    logical_x = [_commuting(n, rows, pivots, j, scale)[0] for j in data]
    common = reduce(Laurent.gcd, itertools.chain(*logical_x))
    conditioning = scale // common
    logical_z = [_commuting(n, rows, pivots, n + j, ONE) for j in data]
    finite = conditioning.is_monomial and all(exact for _, exact in logical_z)
    order = [*columns, *(n + j for j in columns)]
    form = StandardForm(
        matrix=LaurentMatrix(tuple(tuple(row[j] for j in order) for row in rows), bar=n),
        columns=columns,
        rank=rank,
        generators=generators,
        conditioning_polynomial=conditioning,
        logical_x=tuple(PauliPolynomial.from_row([p // common for p in x]) for x in logical_x),
        logical_z=tuple(PauliPolynomial.from_row(z) for z, _ in logical_z) if finite else None,
        is_catastrophic=not all(row[j].is_monomial for row, j in zip(rows, pivots, strict=True)),
    )
    return replace(form, num_sacrificed_qubits=_sacrificed(group, form))


def _sacrificed(group: StabilizerGroup, form: StandardForm) -> int | None:
    if form.logical_z is None:
        return None
    operators = (*form.logical_x, *form.logical_z)
    frames = [frame for each in operators for p in each.row for frame in p.exponents]
    overlap = max(words.span(group.rows) - 1, 0) // group.n
    return (group.n - group.k) * overlap + group.k * (max(frames) - min(frames))


def _lcm(a: Laurent, b: Laurent) -> Laurent:
    return Laurent((a * b // a.gcd(b)).bits)


def _commuting(
    n: int, rows: list[Row], pivots: list[int], entry: int, value: Laurent
) -> tuple[Row, bool]:
    """Complete one given entry to an operator that commutes with ``rows``, if divisions allow."""
    operator, exact = [ZERO] * (2 * n), True
    operator[entry] = value
    for row, pivot in reversed(list(zip(rows, pivots, strict=True))):
        dual = [p.reversed() for p in row[n:] + row[:n]]
        partner = (pivot + n) % (2 * n)
        operator[partner], remainder = divmod(dot(operator, dual), dual[partner])
        exact = exact and not remainder
    return operator, exact
