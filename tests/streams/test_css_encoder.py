import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import StabilizerState
from qiskit.transpiler import CouplingMap
from reference import is_fixed, quiet_stream, tableau, to_stim
from test_encoders import check_encoder, pairs, spread

import qiskit_qcc as qcc
from qiskit_qcc.cli import main

CODE = qcc.catalog.get("fgg-css-2")
LIGHT = ["IXXIXIIIIIXIXX", "XXIXIXIIIXIX", "ZIZIZIIIIIIZZZ", "ZIIZIIZIIIIIIIIZZIIZ"]


@st.composite
def css_codes(draw):
    """Single letters scrambled by periodic CNOTs, and perhaps multiplied by each other's shifts."""
    n, frames = draw(st.integers(2, 5)), 20
    circuit = stim.Circuit()
    for _ in range(draw(st.integers(2, 7))):
        a, b = draw(st.permutations(range(n)))[:2]
        b += n * draw(st.integers(0, 1))
        gate = draw(st.sampled_from(["CX", "XCZ"]))
        circuit.append(gate, [q + n * t for t in range(frames - 1) for q in (a, b)])
    rows = []
    for column in range(n - draw(st.integers(1, n - 1))):
        row = stim.PauliString(n * frames)
        row[n * (frames // 2) + column] = draw(st.sampled_from("XZ"))
        rows.append(row.after(circuit))
    if draw(st.booleans()):
        i, j = (draw(st.integers(0, len(rows) - 1)) for _ in range(2))
        rows[i] *= stim.PauliString(n) + rows[j]
    return qcc.ConvolutionalCode([draw(st.sampled_from("+-")) + str(row)[1:] for row in rows], n)


def check_css(stream):
    """The logical operators are pure, and Stim sees the transversal CX as the logical one."""
    check_encoder(stream)
    assert not stream.logical_x.z.any()
    assert not stream.logical_z.x.any()
    assert not stream.logical_x.phase.any()
    assert not stream.logical_z.phase.any()

    size, encoder = stream.num_qubits, tableau(qcc.encoder_circuit(stream))
    inverse, data = encoder.inverse(), stream.data_qubits
    assert all(is_fixed(to_stim(pauli), inverse, data) for pauli in stream.stabilizers)
    both = encoder + encoder
    across = stim.Circuit()
    across.append("CX", [q + half for q in range(size) for half in (0, size)])
    whole = both.then(across.to_tableau()).then(both.inverse())
    for q in data:
        assert whole.x_output(q) == on(2 * size, "X", q, size + q)
        assert whole.z_output(q) == on(2 * size, "Z", q)
        assert whole.x_output(size + q) == on(2 * size, "X", size + q)
        assert whole.z_output(size + q) == on(2 * size, "Z", q, size + q)


def on(size, letter, *qubits):
    return stim.PauliString("".join(letter if q in qubits else "I" for q in range(size)))


@settings(max_examples=20)
@given(
    css_codes(),
    st.sampled_from([1, 2, 3, 8, 100]),
    st.booleans(),
    st.sampled_from(["all", "line"]),
    st.sampled_from([0, 1]),
)
def test_any_css_code_has_a_transversal_cx(code, frames, ring, connectivity, effort):
    try:
        smith = quiet_stream(code, frames, encoder="smith", tail_biting=ring)
    except qcc.QCCError:
        assume(False)  # No encoder closes this ring.
    stream = quiet_stream(
        code, frames, encoder="css", tail_biting=ring, connectivity=connectivity, effort=effort
    )
    assert stream.stabilizers == smith.stabilizers
    check_css(stream)


@pytest.mark.parametrize(
    ("generators", "n"),
    [
        (["XXXX", "YYYY"], 4),
        (["-ZZI", "IZZ"], 3),
        (["-ZZ|ZZ"], 2),
        (["YYY|IIY|IYY", "-ZZZ|IIZ|IZZ"], 3),
    ],
    ids=["mixed block", "repetition", "subcode", "mixed"],
)
@pytest.mark.parametrize("connectivity", ["all", "line"])
def test_special_kinds_of_css_code(generators, n, connectivity):
    code = qcc.ConvolutionalCode(generators, n)
    options = {"encoder": "css", "connectivity": connectivity}
    check_css(quiet_stream(code, 8, tail_biting=True, **options))
    check_css(quiet_stream(code, 5, **options))


def test_a_light_code_with_long_generators_needs_no_search():
    code = qcc.ConvolutionalCode(LIGHT, 5)
    check_css(code.stream(24, encoder="css", tail_biting=True, effort=0))


@pytest.mark.parametrize("connectivity", ["all", "line"])
def test_variants_and_short_rings_are_css(connectivity):
    options = {"encoder": "css", "connectivity": connectivity}
    variants = [CODE.stream(4, variant=variant, **options) for variant in (0, 1)]
    assert variants[0].necklace != variants[1].necklace
    ring = CODE.stream(2, tail_biting=True, **options)
    assert ring.parts.is_short_ring
    for stream in (*variants, ring):
        check_css(stream)


@pytest.mark.parametrize(("connectivity", "most"), [("all", 5), ("line", 11)])
def test_the_encoder_is_short_and_neither_depth_nor_spread_grows(connectivity, most):
    short, long = (CODE.stream(f, encoder="css", connectivity=connectivity) for f in (40, 120))
    assert long.necklace.gates_per_frame <= most
    assert spread(short) == spread(long)
    assert qcc.encoder_circuit(short).depth() == qcc.encoder_circuit(long).depth()


@pytest.mark.parametrize("signs", [("", ""), ("-", ""), ("", "-"), ("-", "-")])
def test_cx_flips_the_negative_x_checks_of_the_control_and_z_checks_of_the_target(signs):
    code = qcc.ConvolutionalCode([signs[0] + "XXX|IIX|IXX", signs[1] + "ZZZ|IIZ|IZZ"])
    stream = code.stream(4, encoder="css")
    size, encoder = stream.num_qubits, qcc.encoder_circuit(stream)
    circuit = encoder.tensor(encoder)
    circuit.cx(range(size), range(size, 2 * size))
    state, checks = StabilizerState(circuit), stream.stabilizers
    for first, letters in ((0, checks.x), (size, checks.z)):
        values = [state.expectation_value(p, list(range(first, first + size))) for p in checks]
        assert values == np.where((checks.phase == 2) & letters.any(axis=1), -1, 1).tolist()


def test_a_code_that_is_not_css_is_refused(five):
    with pytest.raises(qcc.QCCError, match="needs a CSS code"):
        five.stream(3, encoder="css")
    with pytest.raises(qcc.QCCError, match="needs a CSS code"):
        qcc.ShiftRegister(five, encoder="css")


def test_the_gate_encodes_the_same_state_on_a_line():
    stream = CODE.stream(4, encoder="css")
    circuit = QuantumCircuit(stream.num_qubits)
    circuit.append(qcc.EncoderGate(stream), circuit.qubits)
    line = CouplingMap.from_line(stream.num_qubits)
    routed = transpile(
        circuit, coupling_map=line, basis_gates=["cx", "h", "s", "x"], optimization_level=0
    )
    assert {abs(a - b) for a, b in pairs(routed)} == {1}
    state, places = StabilizerState(routed), routed.layout.final_index_layout()
    for pauli in (*stream.stabilizers, *stream.logical_z):
        assert state.expectation_value(pauli, places) == 1


def test_a_shift_register_sends_the_css_stream():
    register = qcc.ShiftRegister(CODE, encoder="css")
    steps = [register.push() for _ in range(5)] + register.close()
    assert sum(len(step.outputs) for step in steps) == register.stream.num_qubits
    check_css(register.stream)


def test_links_and_devices_take_the_css_stream():
    stream = CODE.stream(1, encoder="css")
    assert qcc.simulate(stream, qcc.PauliChannel(0, 0, 0), shots=50, seed=1).word_errors == 0
    experiment = qcc.LinkExperiment(stream, GenericBackendV2(stream.num_qubits, seed=1))
    check_css(experiment.stream)


def test_the_command_line_writes_the_css_encoder(tmp_path):
    path = tmp_path / "encoder.stim"
    assert main(["encode", "fgg-css-2", "--frames", "3", "--encoder", "css", "-o", str(path)]) == 0
    stream, written = CODE.stream(3, encoder="css"), stim.Circuit.from_file(path).to_tableau()
    assert [written.x_output(q) for q in stream.data_qubits] == [*map(to_stim, stream.logical_x)]
