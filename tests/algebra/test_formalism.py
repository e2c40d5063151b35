"""Products of polynomial operators, and the qubits that the ends sacrifice."""

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from reference import codes, quiet_stream, shifts

import qiskit_qcc as qcc

FIRST, FRAMES = -6, 40
polynomials = st.sets(st.integers(-3, 4), max_size=5).map(qcc.Laurent.from_exponents)


@st.composite
def operators(draw, n=2):
    row = draw(st.lists(polynomials, min_size=2 * n, max_size=2 * n))
    return qcc.PauliPolynomial.from_row(row, draw(st.sampled_from([1, -1])))


def written(operator, delay=0):
    """Stim's operator, from frame `FIRST` on."""
    x, z = bits = np.zeros((2, FRAMES, len(operator.x)), bool)
    for half, row in zip(bits, (operator.x, operator.z), strict=True):
        for qubit, polynomial in enumerate(row):
            half[[e + delay - FIRST for e in polynomial.exponents], qubit] = True
    return stim.PauliString.from_numpy(xs=x.ravel(), zs=z.ravel(), sign=operator.sign)


@given(operators(), operators(), polynomials)
def test_products_are_those_of_stim(p, q, polynomial):
    if written(p).commutes(written(q)):
        assert written(p * q) == written(p) * written(q)
    else:
        with pytest.raises(qcc.CodeError, match="anticommute"):
            p * q
    factors = [written(p, delay) for delay in polynomial.exponents]
    if not all(a.commutes(b) for a in factors for b in factors):
        with pytest.raises(qcc.CodeError, match="with itself"):
            polynomial * p


@given(codes(), polynomials, polynomials)
def test_polynomials_act_on_generators_with_their_signs(code, a, b):
    p, q = code.polynomials[0], code.polynomials[-1]
    wanted = stim.PauliString(FRAMES * code.n)
    for operator, polynomial in ((p, a), (q, b)):
        for delay in polynomial.exponents:
            wanted *= written(operator, delay)
    assert written((a * p) * (q * b)) == wanted
    assert a * (b * p) == (a * b) * p


def test_only_operators_and_polynomials_multiply(five):
    with pytest.raises(qcc.CodeError, match="sign 1 or -1"):
        qcc.PauliPolynomial.from_row(five.polynomials[0].row, sign=2)
    with pytest.raises(TypeError):
        2 * five.polynomials[0]
    with pytest.raises(qcc.CodeError, match="do not match"):
        five.polynomials[0] * qcc.catalog.get("fgg-gf4-1").polynomials[0]


@given(operators(), st.integers(-100, 100))
def test_lists_and_numpy_integers_give_the_same_operator(p, delay):
    same = qcc.PauliPolynomial(list(p.x), list(p.z), p.sign)
    assert {same} == {p}
    moved = same.shifted(np.int64(delay))
    assert [(qcc.Laurent() + each).exponents for each in moved.row] == [
        [exponent + delay for exponent in each.exponents] for each in p.row
    ]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: qcc.PauliPolynomial((1, 0), (0, 0)), "from_exponents.*not int"),
        (lambda: qcc.PauliPolynomial(("1+D",), ("0",)), "from_exponents.*not str"),
        (lambda: qcc.PauliPolynomial(qcc.Laurent(1), qcc.Laurent(1)), "for each qubit"),
        (lambda: qcc.Laurent(1).shifted(1.5), "exponents, not float"),
        (lambda: qcc.Laurent("1+D"), "coefficients, not str"),
        (lambda: qcc.Laurent(-3), "negative"),
    ],
)
def test_what_is_no_polynomial_is_refused(make, cause):
    with pytest.raises(qcc.QCCError, match=cause):
        make()


def test_the_papers_code_sacrifices_five_qubits_there_and_two_here(five):
    assert five.standard_form().num_sacrificed_qubits == 4 * 1 + 1 * 1
    assert five.stream(7, encoder="standard").num_sacrificed_qubits == 2
    assert five.stream(7, tail_biting=True).num_sacrificed_qubits == 0
    assert qcc.catalog.get("five-qubit").standard_form().num_sacrificed_qubits == 0
    assert qcc.catalog.get("fgg-css-2").standard_form().num_sacrificed_qubits is None


@given(codes(mixed=False), st.integers(12, 14))
def test_the_sacrificed_qubits_are_those_that_are_left_over(code, frames):
    stream = quiet_stream(code, frames)
    if stream.parts.ends.rows == code.group.rows:
        left = stream.num_qubits - len(list(shifts(code, stream.num_qubits)))
        assert stream.num_sacrificed_qubits == left - stream.num_logical_qubits

    form = code.standard_form()
    if form.logical_z is not None:
        blocks = frames + -(-code.m // code.n)
        used = [e for p in form.logical_x + form.logical_z for q in p.row for e in q.exponents]
        fitting = sum(all(0 <= e + t < blocks for e in used) for t in range(-FRAMES, FRAMES))
        left = code.n * blocks - (code.n - code.k) * frames
        assert form.num_sacrificed_qubits == left - code.k * fitting
