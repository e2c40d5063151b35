"""Which decoder a name gives, as the two tables say."""

import re
from pathlib import Path

import pytest

import qiskit_qcc as qcc
from qiskit_qcc.circuits.link import Link
from qiskit_qcc.noise.gate_noise import GateNoise

MANUAL = Path(__file__).parents[2] / "docs" / "decoders.md"


def given_by(name, stream, **options):
    link = Link(stream, qcc.PauliChannel.depolarizing(0.01), name, **options)
    try:
        is_detector = link.decodes_circuit_noise
        return "DetectorDecoder" if is_detector else type(link.syndrome_decoder()).__name__
    except qcc.QCCError:
        return "refused"


@pytest.mark.parametrize("text", [Link.__doc__, MANUAL.read_text(encoding="utf-8")], ids=len)
def test_the_table_of_names_is_true(five, text):
    noise, seed = GateNoise.from_aer(qcc.uniform_noise_model(0.01)), qcc.catalog.seed("pto-3-1-3")
    links = [
        {"stream": qcc.TurboCode(seed, seed, 4, seed=1), "noise": noise, "feed_forward": True},
        {"stream": five.stream(2), "noise": noise, "feed_forward": True},
        {"stream": five.stream(2), "noise": noise},
        {"stream": five.stream(2)},
    ]
    rows = re.findall(r"(\w+Decoder)[` |]+(\w+Decoder)[` |]+(\w+Decoder|refused)", text)
    names = ("viterbi", "bcjr", "window")
    assert rows == [tuple(given_by(name, **options) for name in names) for options in links]
