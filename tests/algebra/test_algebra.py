import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from reference import codes

import qiskit_qcc as qcc
from qiskit_qcc import Laurent, PauliPolynomial
from qiskit_qcc.codes.reading.parsing import polynomial_row

polynomials = st.builds(Laurent, st.integers(0, 2**12), st.integers(-5, 5))
operators = st.builds(
    PauliPolynomial.from_row,
    st.lists(st.builds(Laurent, st.integers(0, 15), st.integers(-2, 2)), min_size=4, max_size=4),
)


def coefficients(p):
    return np.array([e in p.exponents for e in range(-20, 21)], int)


def as_string(operator, frames=40):
    """The operator in the middle of a long stream."""
    n = len(operator.x)
    start = stim.PauliString(n * (frames // 2 + operator.first_frame))
    return start + stim.PauliString(operator.letters())


@given(polynomials, polynomials)
def test_multiplication_is_convolution(p, q):
    product = np.convolve(coefficients(p), coefficients(q)) % 2
    assert (p * q).exponents == (np.flatnonzero(product) - 40).tolist()
    assert (p + q).exponents == sorted(set(p.exponents) ^ set(q.exponents))
    assert p.reversed().exponents == sorted(-e for e in p.exponents)


@given(polynomials, polynomials.filter(bool), polynomials.filter(bool))
def test_division_and_gcd(p, q, common):
    quotient, remainder = divmod(p, q)
    assert quotient * q + remainder == p
    assert remainder.degree < q.degree
    assert (p * common).gcd(q * common) == Laurent((p.gcd(q) * common).bits)


@given(operators, operators)
def test_generalized_commutator_lists_the_shifts_that_anticommute(p, q):
    expected = [s for s in range(-9, 10) if not as_string(p).commutes(as_string(q.shifted(s)))]
    assert p.commutator(q).exponents == expected


def test_objects_print_as_written(five):
    assert str(Laurent.from_exponents([-1, 0, 1, 12])) == "D^-1 + 1 + D + D^12"
    assert Laurent.from_exponents([0, 12])._repr_latex_() == "$1 + D^{12}$"
    assert str(five.polynomials[3]) == "(D, 0, 0, 0, 1 | 0, D, 0, 1, 0)"
    assert str(five.matrix).splitlines()[2] == "[ 0  0  0  1  1  |  D  0  1  0  0 ]"
    assert r"\begin{array}{ccccc|ccccc}" in five._repr_latex_()
    assert r"\Lambda(D) &= 1" in five.standard_form()._repr_latex_()


def test_matrix_arithmetic_gives_the_commutation_condition(five):
    x, z = (qcc.LaurentMatrix(tuple(getattr(p, half) for p in five.polynomials)) for half in "xz")
    assert any(map(any, x @ z.adjoint()))
    assert not any(map(any, x @ z.adjoint() + z @ x.adjoint()))


def test_the_papers_standard_form(five):
    form = five.standard_form()
    assert [[str(p).replace(" ", "") for p in row] for row in form.matrix] == [
        ["D", "0", "0", "0", "1", "0", "D", "0", "1", "0"],
        ["0", "1", "0", "0", "1", "1+D", "1", "1", "1", "1"],
        ["0", "0", "1", "0", "1", "D", "1", "1", "0", "1"],
        ["0", "0", "0", "1", "1", "D", "0", "1", "0", "0"],
    ]
    assert form.columns == (0, 1, 2, 3, 4)
    assert form.conditioning_polynomial == Laurent(1)
    assert form.logical_x == (polynomial_row("00001", "01100"),)
    assert form.logical_z == (polynomial_row("00000", "D1111"),)
    assert not form.is_catastrophic


def test_the_conditioning_polynomial_depends_on_the_pivots():
    code = qcc.catalog.get("fgg-gf4-1")
    assert str(code.standard_form([0, 2, 1]).conditioning_polynomial) == "1 + D"
    assert str(code.standard_form([0, 1, 2]).matrix[0, 0]) == "D + D^2"
    assert code.standard_form().conditioning_polynomial.is_monomial
    assert not code.standard_form().is_catastrophic
    with pytest.raises(qcc.CodeError, match="order the qubits"):
        code.standard_form([0, 1, 1])


def test_a_monomial_conditioning_polynomial_is_not_enough():
    form = qcc.ConvolutionalCode.from_css(["1+D+D^2", "1+D^2", "1"]).standard_form([0, 2, 1])
    assert form.conditioning_polynomial.is_monomial
    assert form.logical_z is None
    assert form.is_catastrophic


@given(codes(max_n=5))
def test_standard_form_of_any_code(code):
    form, count = code.standard_form(), code.n - code.k
    for i in range(count):
        half = range(form.rank) if i < form.rank else range(code.n + form.rank, code.n + count)
        assert [j for j in half if form.matrix[i, j]] == [i + code.n * (i >= form.rank)]
        assert i < form.rank or not any(form.matrix.rows[i][: code.n])
    logicals = (*form.logical_x, *(form.logical_z or ()))
    assert not any(
        g.commutator(other) for g in code.polynomials for other in logicals + form.generators
    )
    for i, x in enumerate(form.logical_x):
        assert x.x[form.columns[count + i]] == form.conditioning_polynomial
        assert not any(x.commutator(other) for other in form.logical_x)
        for j, z in enumerate(form.logical_z or ()):
            assert x.commutator(z) == Laurent(int(i == j))
