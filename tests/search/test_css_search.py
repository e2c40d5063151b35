"""The searches for CSS codes."""

import pytest

import qiskit_qcc as qcc
from qiskit_qcc.search.by_circuit import failures_as_memory


def test_a_css_code_is_found_by_its_distance():
    code = qcc.find_code(3, 1, 2, css=True, tries=100)
    assert (code.is_css, code.free_distance()) == (True, 3)


@pytest.mark.parametrize(("n", "k", "memory", "weight"), [(5, 1, 1, 4), (6, 3, 2, 5), (4, 2, 0, 9)])
def test_a_light_code_keeps_to_its_limits(n, k, memory, weight):
    code = qcc.find_code(n, k, memory, css=True, max_weight=weight, tries=30, seed=2)
    assert (code.n, code.k, code.is_css) == (n, k, True)
    assert code.m <= n * memory
    assert max(len(generator.replace("I", "")) for generator in code.generators) <= weight


@pytest.mark.slow
def test_the_catalogs_command_finds_its_code():
    assert "-n 5 -k 1 --memory 4 --css --max-weight 6" in qcc.catalog.entry("light-5-1")["origin"]
    assert qcc.find_code(5, 1, 4, css=True, max_weight=6) == qcc.catalog.get("light-5-1")


def test_codes_are_ranked_by_their_circuits():
    unprotected = qcc.ConvolutionalCode(["XXI", "ZZI"], 3)
    codes = [qcc.catalog.get("light-5-1"), qcc.catalog.get("fgg-css-2"), unprotected]
    best, small, worst = map(failures_as_memory, codes)
    # The idle qubit waits in 3 + 2 layers, and two of three errors flip it in each basis.
    assert 30 * best < small < worst == pytest.approx(5 * 0.001 * 4 / 3, rel=0.05)


def test_mistakes_are_named():
    for options, message in (
        ({"max_weight": 6}, "add css=True"),
        ({"css": True, "max_weight": 1}, "at least 2"),
        ({"css": True, "channel": qcc.PauliChannel.depolarizing(0.1)}, "cannot be limited"),
        ({"css": True, "k": 4}, "an X check and a Z check"),
        ({"css": True, "memory": 9}, "limited to 16"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.find_code(**{"n": 5, "k": 1, "memory": 2} | options)
