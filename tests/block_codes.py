"""Check matrices written out from their definitions, without the package."""

import numpy as np
from hypothesis import strategies as st

HAMMING = np.array([[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]])


def shift(size, power=1):
    return np.roll(np.eye(size, dtype=int), power, axis=1)


def bicycle(rows):
    """Bravyi et al.'s codes with A = x^3 + y + y^2 and B = y^3 + x + x^2."""

    def term(x, y):
        return np.kron(shift(rows, x), shift(6, y))

    a, b = term(3, 0) + term(0, 1) + term(0, 2), term(0, 3) + term(1, 0) + term(2, 0)
    return np.hstack([a, b]), np.hstack([b.T, a.T])


def product(first, second):
    """The hypergraph product of two classical check matrices."""
    (m, n), (r, s) = first.shape, second.shape
    hx = np.hstack([np.kron(first, np.eye(s)), np.kron(np.eye(m), second.T)])
    hz = np.hstack([np.kron(np.eye(n), second), np.kron(first.T, np.eye(r))])
    return hx.astype(int), hz.astype(int)


def toric(size):
    cycle = shift(size, 0) + shift(size)
    return product(cycle, cycle)


def planar(distance):
    line = (shift(distance, 0) + shift(distance))[:-1]
    return product(line, line)


def rank(matrix):
    rows, found = [int("".join(map(str, row)), 2) for row in matrix], 0
    while rows := [row for row in rows if row]:
        pivot, found = rows.pop(), found + 1
        rows = [min(row, row ^ pivot) for row in rows]
    return found


@st.composite
def css_matrices(draw, most=4):
    """Products of random classical codes, with redundant rows, in any order of rows and qubits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def classical():
        columns = rng.integers(2, most + 1)
        matrix = rng.integers(2, size=(rng.integers(1, columns), columns))
        matrix[:, 0] = 1
        return matrix

    hx, hz = product(classical(), classical())
    order = rng.permutation(hx.shape[1])
    both = (np.vstack([h, h[0] ^ h[-1]]) for h in (hx, hz))
    return tuple(rng.permutation(np.unique(h[h.any(axis=1)], axis=0))[:, order] for h in both)
