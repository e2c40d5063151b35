import io

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    SessionEquivalenceLibrary,
)
from qiskit.quantum_info import Clifford, Statevector, state_fidelity
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HighLevelSynthesis
from qiskit_aer import AerSimulator
from reference import codes, commutation, corrections_of, quiet_stream, register, tableau

import qiskit_qcc as qcc

DEPOLARIZING = qcc.PauliChannel.depolarizing(0.05)
STABILIZER = AerSimulator(method="stabilizer")


def error_circuit(letters):
    circuit = QuantumCircuit(len(letters))
    for qubit in np.flatnonzero(letters):
        getattr(circuit, " xyz"[letters[qubit]])(qubit)
    return circuit


@settings(max_examples=12)
@given(codes(), st.sampled_from([None, 1, 3]), st.integers(0, 99))
def test_the_syndrome_circuit_measures_the_stabilizers(code, ancillas, seed):
    stream = quiet_stream(code, 4)
    error = qcc.PauliChannel.depolarizing(0.3).sample(1, stream.num_qubits, seed=seed)[0]
    circuit = qcc.transmission_circuit(stream, error_circuit(error), ancillas=ancillas)
    assert circuit.num_ancillas == min(ancillas or 999, stream.num_stabilizers)
    measured = register(STABILIZER.run(circuit, shots=4, memory=True).result(), circuit, "syndrome")
    assert (measured == commutation(stream.check_matrix, error)).all()


def test_fresh_ancillas_keep_the_depth_constant(five):
    assert len({qcc.syndrome_circuit(five.stream(frames)).depth() for frames in (10, 50)}) == 1


@pytest.mark.parametrize("frames", [1, 2, 4])
def test_the_correction_circuit_equals_decode_on_every_syndrome(five, frames):
    stream = five.stream(frames)
    syndromes = (
        np.arange(2**stream.num_stabilizers)[:, None] >> np.arange(stream.num_stabilizers) & 1
    )
    decoder = qcc.ViterbiDecoder(stream, DEPOLARIZING)
    found = corrections_of(qcc.correction_circuit(decoder), syndromes, stream.num_qubits)
    assert np.array_equal(found, decoder.decode_batch(syndromes))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "channel"),
    [
        ("ot-5-1-2", qcc.ViterbiDecoder, DEPOLARIZING),
        ("fgg-gf4-1", qcc.ViterbiDecoder, DEPOLARIZING),
        ("fgg-css-2", qcc.ViterbiDecoder, qcc.PauliChannel.independent(0.02, 0.05)),
        ("fgg-gf4-3", qcc.WindowDecoder, qcc.PauliChannel(0.01, 0.002, 0.03)),
    ],
)
def test_the_logic_equals_the_decoder_on_long_streams(name, kind, channel):
    stream = qcc.catalog.get(name).stream(13)
    syndromes = np.random.default_rng(1).integers(0, 2, (500, stream.num_stabilizers))
    decoder = kind(stream, channel)
    found = corrections_of(qcc.correction_circuit(decoder), syndromes, stream.num_qubits)
    assert np.array_equal(found, decoder.decode_batch(syndromes))


@settings(max_examples=15)
@given(codes(max_gates=5), st.sampled_from([DEPOLARIZING, qcc.PauliChannel(0.2, 0, 0)]))
def test_any_code_gets_a_correction_circuit(code, channel):
    stream = quiet_stream(code, 6)
    syndromes = stream.syndrome(channel.sample(200, stream.num_qubits, seed=1))
    decoder = qcc.ViterbiDecoder(stream, channel)
    window = qcc.WindowDecoder(stream, channel, window=6)
    for each in (decoder, window):
        found = corrections_of(qcc.correction_circuit(each), syndromes, stream.num_qubits)
        expected = each.decode_batch(syndromes)
        assert np.array_equal(stream.syndrome(found), syndromes)
        assert np.array_equal(np.count_nonzero(found, axis=1), np.count_nonzero(expected, axis=1))
        # The vector kernel breaks ties in its own way.
        assert np.array_equal(found, expected) or each.kernel.endswith("vector")


def test_aer_applies_what_decode_predicts(five):
    stream = five.stream(6)
    decoder = qcc.ViterbiDecoder(stream, DEPOLARIZING)
    # All qubits start in |0>, so the syndrome is random, and any correction can come up.
    circuit = qcc.correction_circuit(decoder, ancillas=2)
    again = ClassicalRegister(stream.num_stabilizers, "again")
    circuit.add_register(again)
    circuit.reset(circuit.ancillas)
    circuit.compose(qcc.syndrome_circuit(stream, ancillas=2), clbits=again, inplace=True)
    result = STABILIZER.run(
        transpile(circuit, STABILIZER), shots=100, memory=True, seed_simulator=1
    ).result()
    assert len(np.unique(register(result, circuit, "syndrome"), axis=0)) > 90
    assert not register(result, circuit, "again").any()


def test_the_correction_circuit_is_linear_in_size(five):
    sizes = [
        qcc.correction_circuit(qcc.ViterbiDecoder(five.stream(f), DEPOLARIZING)).size()
        for f in (10, 20, 30)
    ]
    assert sizes[2] - sizes[1] == sizes[1] - sizes[0]


@pytest.mark.slow
def test_a_large_decoder_is_never_approximated_silently(five):
    for name, frames, cause in (("fgg-gf4-5", 3, "256 states"), ("fgg-gf4-3", 5000, "gates")):
        decoder = qcc.ViterbiDecoder(qcc.catalog.get(name).stream(frames), DEPOLARIZING)
        with pytest.raises(qcc.LimitError, match=f"{cause}.*LinkSampler.*WindowDecoder"):
            qcc.correction_circuit(decoder)
    with pytest.warns(qcc.ApproximationWarning, match="rounded"):
        qcc.correction_circuit(
            qcc.ViterbiDecoder(five.stream(3), qcc.PauliChannel(0.01, 0.002, 0.07))
        )
    with pytest.raises(qcc.QCCError, match="BCJRDecoder"):
        qcc.correction_circuit(qcc.BCJRDecoder(five.stream(3), DEPOLARIZING))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [qcc.ViterbiDecoder, qcc.WindowDecoder, None])
def test_an_entangled_non_clifford_payload_comes_back(five, kind):
    stream = five.stream(2)
    payload = QuantumCircuit(3)
    payload.ry(0.7, 0)
    payload.cx(0, 1)
    payload.t(1)
    payload.crx(1.1, 1, 2)
    error = QuantumCircuit(12)
    error.u(1.0, 2.0, 0.5, 5)
    circuit = qcc.transmission_circuit(stream, error, payload, kind and kind(stream, DEPOLARIZING))
    circuit.save_density_matrix([*stream.data_qubits, circuit.num_qubits - 1])
    simulator = AerSimulator(method="statevector")
    state = (
        simulator.run(transpile(circuit, simulator), shots=20, seed_simulator=1)
        .result()
        .data()["density_matrix"]
    )
    assert (state_fidelity(state, Statevector(payload)) == pytest.approx(1)) == (kind is not None)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_the_pauli_frame_and_noise_survive_transpilation(five, level):
    stream = five.stream(5)
    circuit = qcc.transmission_circuit(stream, qcc.PauliChannel.depolarizing(0.02))
    circuit.add_register(out := ClassicalRegister(5, "out"))
    circuit.measure(stream.data_qubits, out)
    circuit = transpile(circuit, STABILIZER, optimization_level=level)
    assert circuit.count_ops()["quantum_channel"] == stream.num_qubits
    result = STABILIZER.run(circuit, shots=1000, memory=True, seed_simulator=1).result()
    frame = qcc.ViterbiDecoder(stream, DEPOLARIZING).predict_batch(
        register(result, circuit, "syndrome")
    )
    flips = register(result, circuit, "out")
    assert np.mean(flips ^ np.isin(frame, (1, 2))) < 0.01 < 0.03 < flips.mean()


def test_transmission_refuses_what_does_not_fit(five):
    stream = five.stream(2)
    with pytest.raises(qcc.QCCError, match="payload has 1 qubits"):
        qcc.transmission_circuit(stream, None, QuantumCircuit(1))
    with pytest.raises(qcc.QCCError, match="belongs to"):
        qcc.transmission_circuit(
            stream, None, decoder=qcc.ViterbiDecoder(five.stream(3), DEPOLARIZING)
        )
    with pytest.raises(qcc.QCCError, match="expected a Stream"):
        qcc.encoder_circuit(five)


def through_qpy(circuit):
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


def test_circuits_survive_qpy_and_openqasm(five):
    stream = five.stream(3)
    decoder = qcc.ViterbiDecoder(stream, DEPOLARIZING)
    unitary = [qcc.encoder_circuit(stream), qcc.unencoder_circuit(stream)]
    for circuit in [
        *unitary,
        qcc.syndrome_circuit(stream),
        qcc.transmission_circuit(stream, None, decoder=decoder),
    ]:
        assert through_qpy(circuit) == circuit
    for circuit in unitary:
        assert Clifford(qasm3.loads(qasm3.dumps(circuit))) == Clifford(circuit)


def with_gate(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def test_the_encoder_as_a_gate(five):
    stream = five.stream(3)
    gate, expected = qcc.EncoderGate(stream), Clifford(qcc.encoder_circuit(stream))
    assert gate == qcc.EncoderGate(qcc.catalog.get("ot-5-1-2").stream(3)) != gate.inverse()
    assert gate != qcc.EncoderGate(five.stream(3, encoder="smith"))
    assert Clifford(with_gate(gate.inverse())) == expected.adjoint()
    assert "Encode [[17,3]]" in str(with_gate(gate).draw("text"))
    assert Clifford(qasm3.loads(qasm3.dumps(with_gate(gate)))) == expected
    restored = through_qpy(with_gate(gate))
    assert (
        Clifford(transpile(restored, basis_gates=["h", "s", "cx"], optimization_level=0))
        == expected
    )


@pytest.mark.parametrize(
    ("name", "per_frame"),
    [("ot-5-1-2", 7), ("fgg-gf4-1", 6), ("fgg-gf4-3", None), ("fgg-css-3", None)],
)
def test_transpile_picks_a_line_form_that_encodes_the_same_qubits(name, per_frame):
    counts = []
    for frames in (10, 20):
        stream = qcc.catalog.get(name).stream(frames)
        size = stream.num_qubits
        options = {
            "coupling_map": CouplingMap.from_line(size),
            "basis_gates": ["h", "s", "cx"],
            "seed_transpiler": 1,
        }
        circuit = transpile(with_gate(qcc.EncoderGate(stream)), optimization_level=0, **options)
        counts.append(circuit.count_ops()["cx"])
        assert (
            counts[-1]
            < transpile(qcc.encoder_circuit(stream), optimization_level=0, **options).count_ops()[
                "cx"
            ]
        )
        order = circuit.layout.final_index_layout()
        restore = stim.Tableau.from_conjugated_generators(
            **{
                p.lower() + "s": [
                    stim.PauliString(size) * stim.PauliString("I" * order.index(q) + p)
                    for q in range(size)
                ]
                for p in "XZ"
            }
        )
        round_trip = tableau(circuit).then(restore).then(tableau(qcc.unencoder_circuit(stream)))
        for qubit in range(size):
            for letter in "XZ" if qubit in stream.data_qubits else "Z":
                rest = round_trip(
                    stim.PauliString(size) * stim.PauliString("I" * qubit + letter)
                ) * stim.PauliString("I" * qubit + letter)
                assert rest.sign == 1
                assert not rest.to_numpy()[0].any()
                assert not rest.to_numpy()[1][stream.data_qubits].any()
    assert per_frame is None or counts[1] - counts[0] == 10 * per_frame


def unrolled(steps, size):
    """The steps of a shift register as one circuit, with a wire for each qubit of the stream."""
    circuit, place = QuantumCircuit(size), {}
    for step in reversed(steps):
        # Going backward, a wire holds the qubit that next leaves on it.
        place |= {wire: qubit for qubit, wire in step.outputs.items()}
        assert all(place[wire] == qubit for qubit, wire in step.inputs.items())
        for gate in reversed(step.circuit.data):
            circuit.append(
                gate.operation, [place[step.circuit.find_bit(q).index] for q in gate.qubits]
            )
    return circuit.reverse_ops()


@given(codes(), st.sampled_from([0, 1, 2, 9, 60]), st.sampled_from(["auto", "smith"]))
@pytest.mark.filterwarnings("ignore::qiskit_qcc.SubcodeWarning")
def test_the_shift_register_is_the_streams_encoder(code, frames, encoder):
    sides = [qcc.ShiftRegister(code, inverse=inverse, encoder=encoder) for inverse in (False, True)]
    sent, received = ([side.push() for _ in range(frames)] + side.close() for side in sides)
    stream = sides[0].stream
    assert stream == sides[1].stream
    assert [q for step in sent for q in step.inputs] == stream.data_qubits[: frames * code.k]
    assert [q for step in sent for q in step.outputs] == list(range(stream.num_qubits))
    assert [list(step.outputs) for step in sent] == [list(step.inputs) for step in received]
    expected = tableau(qcc.encoder_circuit(stream))
    for found in (
        tableau(unrolled(sent, stream.num_qubits)),
        tableau(unrolled(received, stream.num_qubits)).inverse(),
    ):
        assert all(found.z_output(q) == expected.z_output(q) for q in range(stream.num_qubits))
        assert all(found.x_output(q) == expected.x_output(q) for q in stream.data_qubits)


@pytest.mark.parametrize("name", ["ot-5-1-2", "fgg-gf4-1", "fgg-gf4-2"])
def test_the_shift_register_has_minimal_memory(name):
    register = qcc.ShiftRegister(qcc.catalog.get(name))
    assert register.memory == qcc.catalog.entry(name)["figures"]["minimal_memory"]
    register.close()
    with pytest.raises(qcc.QCCError, match="closed"):
        register.push()


@pytest.mark.parametrize(("basis", "frames", "flipping"), [("Z", 1000, (1, 2)), ("Y", 200, (1, 3))])
@pytest.mark.slow
def test_a_long_link_runs_on_a_few_qubits(five, basis, frames, flipping):
    channel = qcc.PauliChannel.depolarizing(0.01)
    circuit, stream = qcc.streaming_link_circuit(five, channel, frames, basis=basis)
    assert circuit.num_qubits == qcc.streaming_link_circuit(five, channel, 5)[0].num_qubits <= 16
    bits = register(
        STABILIZER.run(circuit, shots=20, memory=True, seed_simulator=1).result(),
        circuit,
        "outputs",
    )
    frame = qcc.ViterbiDecoder(stream, channel).predict_batch(stream.read_syndrome(bits))[
        :, :frames
    ]
    flips = bits[:, stream.data_qubits[:frames]]
    assert np.mean(flips ^ np.isin(frame, flipping)) < 0.004 < 0.02 < flips.mean()


def on_a_line(circuit, **options):
    line = CouplingMap.from_line(circuit.num_qubits)
    return transpile(
        circuit,
        coupling_map=line,
        basis_gates=["h", "s", "cx"],
        seed_transpiler=1,
        optimization_level=0,
        **options,
    )


@pytest.mark.parametrize("ancilla", [0, 1, 5, 11])
def test_transpile_keeps_the_gate_where_an_ancilla_is_not_clean(five, ancilla):
    gate, circuit = qcc.EncoderGate(five.stream(2)), QuantumCircuit(12)
    assert ancilla not in gate.stream.data_qubits
    circuit.x(ancilla)
    circuit.append(gate, circuit.qubits)
    circuit.append(gate.inverse(), circuit.qubits)
    circuit.measure_all()
    counts = STABILIZER.run(on_a_line(circuit), shots=20).result().get_counts()
    assert counts == {f"{1 << ancilla:012b}": 20}


def test_transpile_keeps_the_gate_wherever_the_line_form_could_differ(five):
    gate = qcc.EncoderGate(five.stream(2))
    line = CouplingMap.from_line(13)

    def synthesized(operation, **options):
        options |= {"coupling_map": line, "basis_gates": ["u", "cx"]}
        synthesis = HighLevelSynthesis(equivalence_library=SessionEquivalenceLibrary, **options)
        return synthesis(with_gate(operation))

    plain = qcc.encoder_circuit(gate.stream).to_gate()
    assert synthesized(gate) != synthesized(plain)
    assert synthesized(gate, qubits_initially_zero=False) == synthesized(plain)
    for modifier in (InverseModifier(), ControlModifier(1)):
        ours, theirs = (synthesized(AnnotatedOperation(g, modifier)) for g in (gate, plain))
        assert ours == theirs
    twice = QuantumCircuit(12)
    with twice.for_loop(range(2)):
        twice.append(gate, twice.qubits)
    assert (
        synthesized(twice[0].operation)[0].operation.blocks[0].size() == synthesized(plain).size()
    )


def test_a_payload_may_have_classical_bits_that_it_does_not_use(five):
    payloads = [QuantumCircuit(2), QuantumCircuit(2, 2)]
    for payload in payloads:
        payload.h(0)
        payload.cx(0, 1)
    plain, with_bits = (qcc.transmission_circuit(five.stream(2), None, p) for p in payloads)
    assert with_bits == plain
    payloads[1].measure(0, 0)
    with pytest.raises(qcc.QCCError, match="no classical bits"):
        qcc.transmission_circuit(five.stream(2), None, payloads[1])
