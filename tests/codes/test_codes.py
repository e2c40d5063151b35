import numpy as np
import pytest
import stim
from hypothesis import given
from qiskit.quantum_info import Pauli
from reference import codes, errors_of_weight, shifts

import qiskit_qcc as qcc
from qiskit_qcc import ConvolutionalCode

PUBLISHED = [name for name in qcc.catalog.names() if "seed" not in qcc.catalog.entry(name)]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("144" in name)) for name in PUBLISHED]
)
def test_catalog_figures(name):
    code, entry = qcc.catalog.get(name), qcc.catalog.entry(name)
    figures = entry["figures"]
    is_ours = entry["origin"].startswith("found by: ") or name == "no-code"
    assert is_ours or "arXiv" in entry["source"]
    assert code.free_distance() == figures["free_distance"]
    if "spectrum" in figures:
        assert code.distance_spectrum(len(figures["spectrum"]) - 1) == figures["spectrum"]


def test_large_counts_do_not_overflow():
    spectrum = qcc.catalog.get("fgg-gf4-1").distance_spectrum(60)
    assert spectrum[60] > 2**100
    assert spectrum[60] / spectrum[59] == pytest.approx(spectrum[20] / spectrum[19], rel=1e-3)


def test_constructors_agree(five):
    gf4 = qcc.catalog.get("fgg-gf4-3")
    assert ConvolutionalCode.from_gf4(["1001", "1113", "1232"]) == gf4
    assert ConvolutionalCode.from_css(["100", "101", "111"]) == qcc.catalog.get("fgg-css-2")
    assert (
        ConvolutionalCode.from_polynomials(
            [p.x for p in five.polynomials], [p.z for p in five.polynomials]
        )
        == five
    )
    assert ConvolutionalCode(gf4.polynomials) == gf4
    assert ConvolutionalCode([Pauli("-IZXX")], n=3).generators == ["-XXZ"]
    signed = ConvolutionalCode.from_polynomials([[0, 0]], [["D^-1", "1"]], signs=[-1])
    assert signed.generators == ["-ZIIZ"]
    assert (gf4.n, gf4.k, gf4.m) == (3, 1, 9)


def test_a_degenerate_code_is_not_judged_by_its_stabilizers():
    shor = ["ZZ", "IZZ", "IIIZZ", "IIIIZZ", "IIIIIIZZ", "IIIIIIIZZ", "XXXXXX", "IIIXXXXXX"]
    code = ConvolutionalCode(shor, n=9)
    assert code.distance_spectrum(2) == [0, 0, 9]
    assert code.free_distance() == 3


@given(codes(max_n=4, max_gates=9))
def test_free_distance_against_brute_force(code):
    span, margin = code.n + code.m, code.n * (code.m // code.n + 1)
    inner = min(2 * span, 16)
    rows = list(shifts(code, inner + 2 * margin))
    # A state fixed by just these rows: an operator is their product if it has a definite value.
    x, z = (np.array(part) for part in zip(*(row.to_numpy() for row in rows), strict=True))
    state = stim.Tableau.from_stabilizers(rows, allow_underconstrained=True).inverse()
    found = 3
    for weight in (2, 1):
        errors = np.pad(errors_of_weight(inner, weight), ((0, 0), (margin, margin)))
        silent = ~(
            (((errors == 1) | (errors == 2)).astype(int) @ z.T + (errors >= 2).astype(int) @ x.T)
            % 2
        ).any(axis=1)
        for error in errors[silent]:
            xs, zs = state(stim.PauliString(error.tolist())).to_numpy()
            found = weight if xs.any() or zs[len(rows) :].any() else found
    assert min(code.free_distance(), 3) == found


@pytest.mark.parametrize(("memory", "distance"), [(1, 3), (2, 4), (3, 5)])
@pytest.mark.slow
def test_search_finds_the_best_known_distances(memory, distance):
    code = qcc.find_code(3, 1, memory)
    assert (code.n, code.k, code.free_distance()) == (3, 1, distance)
    assert code.m <= 3 * memory


def test_search_is_seeded():
    first, again, other = (qcc.find_code(4, 1, 1, tries=20, seed=seed) for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize(
    ("generators", "n", "message"),
    [
        (["XIZI"], 2, r"generator 0 \(XIZ\) anticommutes with generator 0 \(XIZ\) at shift 1"),
        (
            ["XXXIXZIXYXYX", "ZZZIZYIZXZXZ"],
            3,
            "generator 0 .* anticommutes with generator . .* at shift",
        ),
        (["XII", "IIIZ"], 3, "generator 0 .* generator 1 .* at shift 0"),
        (["ZZI", "-ZZI"], 3, "signs contradict"),
        (["XXI", "ZZI", "YYI"], 3, r"with generator 2 \(YY\), a product of them is -1"),
        (["III"], 3, "is the identity"),
        (["XQX"], 3, "wrong letter 'Q' at position 1"),
        (["iXX"], 3, "phase or the identity"),
        (["XX", "ZZ"], 2, "no logical qubit"),
        ([], 3, "at least one"),
        ("XXX", 3, "list of strings"),
        (["XXX"], None, "frame size"),
        (["XXX|X"], 4, "both 3 and 4"),
        (["XX|XXX"], None, "differ in length"),
        ([Pauli("iXX")], 2, "imaginary"),
    ],
)
def test_bad_generators_are_named(generators, n, message):
    with pytest.raises(qcc.CodeError, match=message):
        ConvolutionalCode(generators, n)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ConvolutionalCode(["XX"], n=10**12),
        lambda: ConvolutionalCode(["X" * 10**6], n=3),
        lambda: ConvolutionalCode.from_css(["1", "D^999999999", "1"]),
        lambda: ConvolutionalCode.from_css([qcc.Laurent(1), qcc.Laurent(1, 10**12), 0]),
        lambda: qcc.catalog.get("ot-5-1-2").stream(10**12),
        lambda: qcc.catalog.get("ot-5-1-2").distance_spectrum(10**9),
        lambda: qcc.find_code(3, 1, 50),
    ],
)
def test_huge_requests_are_refused(call):
    with pytest.raises(qcc.LimitError, match="limit"):
        call()


def test_unknown_names_list_the_catalog():
    with pytest.raises(qcc.CodeError, match="fgg-gf4-1"):
        qcc.catalog.get("surface")
