"""Matrices of Laurent polynomials, and the row operations that the normal forms need."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .laurent import ZERO, Laurent

Row = list[Laurent]


@dataclass(frozen=True, repr=False)
class LaurentMatrix:
    """A matrix of Laurent polynomials. It prints with a bar before the column ``bar``, if any."""

    rows: tuple[tuple[Laurent, ...], ...]
    bar: int | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.rows), len(self.rows[0]) if self.rows else 2 * (self.bar or 0)

    def adjoint(self) -> LaurentMatrix:
        """The transpose at 1/D."""
        columns = zip(*self.rows, strict=True)
        return LaurentMatrix(tuple(tuple(p.reversed() for p in column) for column in columns))

    def __getitem__(self, index: tuple[int, int]) -> Laurent:
        return self.rows[index[0]][index[1]]

    def __iter__(self) -> Iterator[tuple[Laurent, ...]]:
        return iter(self.rows)

    def __add__(self, other: LaurentMatrix) -> LaurentMatrix:
        pairs = zip(self.rows, other.rows, strict=True)
        return LaurentMatrix(
            tuple(tuple(p + q for p, q in zip(a, b, strict=True)) for a, b in pairs), self.bar
        )

    def __matmul__(self, other: LaurentMatrix) -> LaurentMatrix:
        columns = list(zip(*other.rows, strict=True))
        return LaurentMatrix(tuple(tuple(dot(row, c) for c in columns) for row in self.rows))

    def latex(self) -> str:
        """LaTeX source, without dollar signs."""
        layout = "".join("|c" if j == self.bar else "c" for j in range(self.shape[1]))
        body = r" \\ ".join(" & ".join(p.latex() for p in row) for row in self.rows)
        return rf"\left(\begin{{array}}{{{layout}}} {body} \end{{array}}\right)"

    def __repr__(self) -> str:
        widths = [max(len(str(p)) for p in column) for column in zip(*self.rows, strict=True)]
        lines = []
        for row in self.rows:
            cells = [str(p).center(width) for p, width in zip(row, widths, strict=True)]
            if self.bar is not None:
                cells.insert(self.bar, "|")
            lines.append(f"[ {'  '.join(cells)} ]")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def dot(a: Sequence[Laurent], b: Sequence[Laurent]) -> Laurent:
    """The sum of the products of two rows."""
    return sum((p * q for p, q in zip(a, b, strict=True)), ZERO)


def add_multiple(row: Sequence[Laurent], factor: Laurent, other: Sequence[Laurent]) -> Row:
    """``row + factor * other``."""
    return [p + factor * q for p, q in zip(row, other, strict=True)]


def triangulate(rows: Sequence[Row], columns: Sequence[int]) -> tuple[dict[int, Row], list[Row]]:
    """Run Euclid's algorithm down each of ``columns``, with invertible row operations only.

    Return the pivot row of each column that has one, and the rows left, which are zero in all
    of ``columns``.
    """
    pivots, rest = {}, list(rows)
    for column in columns:
        while live := [i for i, row in enumerate(rest) if row[column]]:
            pivot = rest.pop(min(live, key=lambda i: rest[i][column].degree))
            if len(live) == 1:
                pivots[column] = pivot
                break
            rest = [add_multiple(row, row[column] // pivot[column], pivot) for row in rest]
            rest.append(pivot)
    return pivots, rest


def saturate(rows: Sequence[Row]) -> tuple[list[Row], int]:
    """Divide the invariant factors of the Smith form out of independent rows.

    Return a basis of all polynomial rows in their rational span, and the total degree of the
    factors. That degree is 0 when ``rows`` already generate them all.
    """
    columns = [list(column) for column in zip(*rows, strict=True)]
    triangle, _ = triangulate(columns, range(len(rows)))
    degree = sum(triangle[i][i].degree for i in range(len(rows)))
    if degree == 0:
        return list(rows), 0
    basis: list[Row] = []
    for i, row in enumerate(rows):
        for j, earlier in enumerate(basis):
            row = add_multiple(row, triangle[j][i], earlier)
        basis.append([p // triangle[i][i] for p in row])
    return basis, degree
