import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Statevector, random_statevector
from reference import (
    SMALL_CODES,
    brute_force_distance,
    codes,
    errors_of_weight,
    is_fixed,
    quiet_stream,
    shifts,
    tableau,
    to_stim,
)

import qiskit_qcc as qcc

# The large block codes and the longest code are tested as memories.
NARROW = [name for name in qcc.catalog.names() if qcc.catalog.entry(name)["n"] < 20]
NARROW.remove("long-7-1")


def check_encoder(stream):
    """Stim must agree with all that the stream says of its encoder."""
    circuit, data = qcc.encoder_circuit(stream), stream.data_qubits
    encoder = tableau(circuit)
    inverse = encoder.inverse()
    assert len(data) == stream.num_logical_qubits == stream.code.k * stream.frames
    for row in shifts(stream.code, stream.num_qubits, stream.tail_biting):
        assert is_fixed(row, inverse, data)
    stabilizers = [to_stim(pauli) for pauli in stream.stabilizers]
    assert len(stabilizers) == stream.num_qubits - len(data)
    assert all(is_fixed(row, inverse, data) for row in stabilizers)
    stim.Tableau.from_stabilizers(
        stabilizers, allow_underconstrained=True
    )  # Refuses dependent rows.
    assert np.array_equal(
        stream.check_matrix.toarray(), np.hstack([stream.stabilizers.x, stream.stabilizers.z])
    )
    assert [encoder.x_output(q) for q in data] == [to_stim(pauli) for pauli in stream.logical_x]
    assert [encoder.z_output(q) for q in data] == [to_stim(pauli) for pauli in stream.logical_z]
    assert tableau(qcc.unencoder_circuit(stream)) == inverse
    if stream.connectivity == "line":
        gaps = {abs(a - b) for a, b in pairs(circuit)}
        assert gaps <= {1, stream.num_qubits - 1 if stream.tail_biting else 1}


def pairs(circuit):
    return [
        [circuit.find_bit(q).index for q in gate.qubits]
        for gate in circuit.data
        if len(gate.qubits) == 2
    ]


def spread(stream):
    """The most qubits that one error on the channel reaches in the un-encoder."""
    inverse = tableau(qcc.unencoder_circuit(stream))
    return max(
        max(inverse.x_output(q).weight, inverse.z_output(q).weight)
        for q in range(stream.num_qubits)
    )


def gates_per_frame(code, **options):
    short, long = (len(pairs(qcc.encoder_circuit(code.stream(f, **options)))) for f in (30, 60))
    return (long - short) / 30


@settings(max_examples=30)
@given(
    codes(max_n=5),
    st.sampled_from([1, 2, 3, 7, 45, 70]),
    st.sampled_from(["auto", "smith", "standard"]),
    st.sampled_from(["all", "line"]),
)
def test_any_code_is_encoded(code, frames, encoder, connectivity):
    if encoder == "standard" and code.standard_form().is_catastrophic:
        connectivity = "all"
    check_encoder(quiet_stream(code, frames, encoder=encoder, connectivity=connectivity))


@given(
    codes(),
    st.sampled_from([12, 16, 100]),
    st.sampled_from(["auto", "smith"]),
    st.sampled_from(["all", "line"]),
)
def test_any_code_closes_into_a_ring(code, frames, encoder, connectivity):
    stream = quiet_stream(
        code, frames, encoder=encoder, connectivity=connectivity, tail_biting=True
    )
    assert stream.num_qubits == code.n * frames
    check_encoder(stream)


@given(codes(), st.sampled_from(["auto", "smith", "standard"]))
def test_errors_spread_a_bounded_way_unless_the_encoder_is_catastrophic(code, encoder):
    short, long = (quiet_stream(code, frames, encoder=encoder) for frames in (40, 120))
    assert (spread(long) > spread(short)) == long.is_catastrophic


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * name.endswith(("-7", "-7-1", "-5-1")))
        for name in NARROW
    ],
)
def test_catalog_codes_are_encoded(name):
    for connectivity in ("all", "line"):
        check_encoder(qcc.catalog.get(name).stream(5, connectivity=connectivity))


@pytest.mark.parametrize(
    "generators",
    [["ZZI", "IZZ"], ["-ZZIZ"], ["XXXX", "-ZZZZ"], ["-YY|YI|YY"], ["-XXX|XZY", "ZZZ|ZYX"], ["IIZ"]],
    ids=str,
)
@pytest.mark.parametrize("encoder", ["auto", "smith", "standard"])
def test_special_kinds_of_code(generators, encoder):
    code = qcc.ConvolutionalCode(generators, len(generators[0].lstrip("-").split("|")[0]))
    check_encoder(quiet_stream(code, 6, encoder=encoder))


def test_statevector_sees_the_generators_at_plus_one(five):
    """With Z after H where the pivot holds Y, as the paper prints it, two of them would be 0."""
    stream = five.stream(2, encoder="standard")
    circuit = QuantumCircuit(stream.num_qubits)
    circuit.prepare_state(random_statevector(4, seed=1), stream.data_qubits)
    state = Statevector(circuit.compose(qcc.encoder_circuit(stream)))
    assert [state.expectation_value(p) for p in stream.stabilizers] == pytest.approx([1] * 10)
    encoder = Clifford(qcc.encoder_circuit(stream))
    assert (
        encoder.to_labels(mode="D")[stream.data_qubits[1]].lstrip("+")
        == stream.logical_x[1].to_label()
    )


def test_the_standard_encoder_has_the_papers_logical_operators(five):
    stream = five.stream(6, encoder="standard")
    inverse = tableau(qcc.encoder_circuit(stream)).inverse()
    for written, letter in (
        (five.standard_form().logical_x[0], "X"),
        (five.standard_form().logical_z[0], "Z"),
    ):
        operator = stim.PauliString(("I" * 10 + written.letters()).ljust(stream.num_qubits, "I"))
        assert "".join("IXYZ"[inverse(operator)[q]] for q in stream.data_qubits) == f"II{letter}III"


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("ot-5-1-2", {"encoder": "standard"}, 10),
        ("ot-5-1-2", {}, 6),
        ("fgg-gf4-1", {}, 5),
        ("fgg-gf4-2", {}, 6),
        ("fgg-gf4-3", {}, 7),
        ("fgg-css-2", {}, 5),
        ("ot-5-1-2", {"connectivity": "line"}, 7),
        ("fgg-gf4-1", {"connectivity": "line"}, 6),
    ],
)
def test_gates_per_frame_and_constant_depth(name, options, most):
    code = qcc.catalog.get(name)
    assert (
        gates_per_frame(code, **options)
        == code.stream(1, **options).necklace.gates_per_frame
        <= most
    )
    circuits = [qcc.encoder_circuit(code.stream(frames, **options)) for frames in (20, 110, 200)]
    assert len({circuit.depth() for circuit in circuits}) == 1
    assert circuits[2].size() - circuits[1].size() == circuits[1].size() - circuits[0].size()


def test_effort_zero_is_the_smith_form():
    code = qcc.catalog.get("fgg-gf4-2")
    assert code.stream(1, effort=0).necklace == code.stream(1, encoder="smith").necklace


@pytest.mark.parametrize("encoder", ["auto", "smith", "standard"])
@pytest.mark.parametrize("name", ["ot-5-1-2", "fgg-gf4-1"])
def test_no_gate_does_nothing_on_zero(name, encoder):
    stream = qcc.catalog.get(name).stream(6, encoder=encoder)
    circuit = qcc.encoder_circuit(stream)
    fresh = set(range(stream.num_qubits)) - set(stream.data_qubits)
    for gate in circuit.data:
        qubits = [circuit.find_bit(q).index for q in gate.qubits]
        diagonal = qubits if gate.name in ("cz", "z", "s", "sdg") else qubits[:-1]
        assert not fresh.intersection(diagonal)
        fresh.difference_update(qubits)


@pytest.mark.parametrize("encoder", ["auto", "smith", "standard"])
def test_the_unencoder_is_on_line(five, encoder):
    stream = five.stream(60, encoder=encoder)
    circuit = qcc.unencoder_circuit(stream)
    touched = [[circuit.find_bit(q).index for q in gate.qubits] for gate in circuit.data]
    freed = max(i for i, qubits in enumerate(touched) if stream.data_qubits[0] in qubits)
    assert max(map(max, touched[: freed + 1])) < 60


def test_a_catastrophic_encoder_warns_and_spreads_one_error():
    code = qcc.catalog.get("fgg-css-2")
    spreads = []
    for frames in (30, 90):
        with pytest.warns(qcc.CatastrophicWarning):
            stream = code.stream(frames, encoder="standard")
        check_encoder(stream)
        errors = np.vstack([letter * np.eye(stream.num_qubits, dtype=int) for letter in (1, 3)])
        spreads.append(np.count_nonzero(stream.logical_effect(errors), axis=1).max())
    assert spreads[0] >= 12
    assert spreads[1] > 2 * spreads[0]
    assert spread(code.stream(90)) == spread(code.stream(30))
    with pytest.raises(qcc.QCCError, match="catastrophic"):
        code.stream(8, encoder="standard", tail_biting=True)


@pytest.mark.parametrize("generators", [["ZI|ZI"], ["-ZI|ZI"], ["-XX|II|XX"], ["-YZ|YZ|YZ"]])
def test_only_a_subcode_is_encoded_where_generators_have_a_factor(generators):
    with pytest.warns(qcc.SubcodeWarning, match="subcode"):
        stream = qcc.ConvolutionalCode(generators).stream(51)
    check_encoder(stream)
    assert spread(stream) <= 2


def test_a_ring_must_fit_the_period_of_the_signs():
    with pytest.raises(qcc.QCCError, match="multiple of 2"):
        qcc.ConvolutionalCode(["-ZI|ZI"]).stream(5, tail_biting=True)


@pytest.mark.parametrize("frames", [1, 2, 3, 5])
@pytest.mark.parametrize("name", SMALL_CODES)
def test_both_ends_keep_the_distance(name, frames):
    code = qcc.catalog.get(name)
    stream = code.stream(frames)
    assert brute_force_distance(stream, code.free_distance() - 1) == code.free_distance()
    assert stream.num_qubits - code.n * frames == code.stream(50).num_qubits - code.n * 50


@pytest.mark.slow
@pytest.mark.parametrize("name", NARROW)
def test_long_codes_keep_the_distance(name):
    code = qcc.catalog.get(name)
    assert min(code.stream(frames).distance() for frames in (1, 2, 30)) == code.free_distance()


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(3, 5), st.integers(0, 100), st.integers(1, 3))
def test_random_codes_keep_the_distance(n, seed, frames):
    code = qcc.find_code(n, 1 + seed % (n - 2), 1, tries=6, seed=seed)
    stream = code.stream(frames)
    found = brute_force_distance(stream, 2)
    assert found >= min(code.free_distance(), 3)
    assert min(stream.distance(), 3) == found


def test_a_code_of_high_rate_gets_short_ends():
    code = qcc.find_code(16, 14, 2, tries=4, seed=1)
    stream = code.stream(2, encoder="smith")
    assert stream.num_qubits - 2 * code.n <= 2 * (code.n + code.m)
    assert brute_force_distance(stream, 1) == code.free_distance() == 2


def test_the_ends_of_the_five_qubit_code(five):
    labels = [label[::-1] for label in five.stream(2).stabilizers.to_labels()]
    assert (labels[0], labels[1], labels[-1]) == (
        "XZ" + "I" * 10,
        "ZXXZ" + "I" * 8,
        "I" * 10 + "ZX",
    )


@pytest.mark.parametrize("name", ["fgg-gf4-1", "fgg-css-2"])
def test_published_rings(name):
    published = qcc.catalog.entry(name)["figures"]["tail_biting"]
    ring = qcc.catalog.get(name).stream(published["frames"], tail_biting=True)
    check_encoder(ring)
    assert [ring.num_qubits, ring.num_logical_qubits, brute_force_distance(ring, 3)] == published[
        "parameters"
    ]
    assert ring.distance() == 3


def test_one_frame_of_the_papers_code_closes_into_the_five_qubit_code(five):
    ring = five.stream(1, tail_biting=True)
    assert [pauli.to_label()[::-1] for pauli in ring.stabilizers] == [
        "ZXXZI",
        "IZXXZ",
        "ZIZXX",
        "XZIZX",
    ]
    assert brute_force_distance(ring, 3) == ring.distance() == 3
    errors = errors_of_weight(5, 1)
    decoder = qcc.ViterbiDecoder(ring, qcc.PauliChannel.depolarizing(0.01))
    assert np.array_equal(decoder.decode_batch(ring.syndrome(errors)), errors)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    codes(),
    st.integers(1, 3),
    st.sampled_from(["auto", "smith"]),
    st.sampled_from(["all", "line"]),
)
def test_a_short_ring_closes_wherever_its_wrapped_generators_are_independent(
    code, frames, encoder, connectivity
):
    size = code.n * frames
    wrapped = list(shifts(code, size, ring=True))
    options = {"encoder": encoder, "connectivity": connectivity, "tail_biting": True}
    try:
        stim.Tableau.from_stabilizers(wrapped, allow_underconstrained=True)
    except ValueError:
        assume(False)
    assume(size < code.n + code.m)
    check_encoder(quiet_stream(code, frames, **options))


def test_a_ring_of_dependent_generators_is_refused():
    with pytest.raises(qcc.QCCError, match=r"dependent .* 2 frames will work"):
        # (1 + D) times the generator ZI|IZ.
        qcc.ConvolutionalCode(["ZI|ZZ|IZ"]).stream(1, tail_biting=True)


def test_a_long_stream_is_sparse(five):
    stream = five.stream(100_000)
    assert stream.check_matrix.shape == (400_002, 1_000_004)
    assert stream.check_matrix.nnz == 1_600_004
    assert len(stream.data_qubits) == 100_000
    swapped = stream.logical_matrix[:, np.roll(np.arange(1_000_004), 500_002)]
    assert not ((stream.check_matrix @ swapped.T).data % 2).any()
    with pytest.raises(qcc.LimitError, match="check_matrix"):
        _ = stream.stabilizers


@pytest.mark.parametrize(
    "options",
    [
        {"frames": 0},
        {"frames": 2.5},
        {"frames": True},
        {"encoder": "best"},
        {"connectivity": "grid"},
    ],
)
def test_bad_options_are_named(five, options):
    with pytest.raises(qcc.QCCError, match=next(iter(options))):
        five.stream(**{"frames": 3} | options)
