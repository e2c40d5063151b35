"""The link that is corrected as it flows."""

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, pauli_error
from reference import STIM_GATES, codes, evaluate, register

import qiskit_qcc as qcc
from qiskit_qcc.logic import online

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_qcc.SubcodeWarning")
CHANNEL = qcc.PauliChannel.depolarizing(0.06)
FLIPPING = {"X": (2, 3), "Y": (1, 3), "Z": (1, 2)}


def link(code, channel, frames, delay=2, **options):
    return qcc.streaming_link_circuit(
        code, channel, frames, decoder="viterbi", delay=delay, **options
    )


def results(circuit, shots, **options):
    job = AerSimulator(**options).run(circuit, shots=shots, memory=True, seed_simulator=1)
    return register(job.result(), circuit, "data")


def followed(circuit, errors):
    """The flips of ``data`` under given errors. The channel's probabilities tell their qubits."""
    size = errors.shape[1]
    noise = [s.operation._quantum_error for s in circuit.data if s.name == "quantum_channel"]
    qubits = iter(np.argsort(np.argsort([sum(e.probabilities[1:]) for e in noise])))
    frames = stim.FlipSimulator(batch_size=len(errors), disable_stabilizer_randomization=True)
    frames.do(stim.Circuit(f"I {circuit.num_qubits}"))
    values = {}

    def flip(letter, wire, shots):
        mask = np.zeros((wire + 1, len(errors)), bool)
        mask[wire] = shots
        frames.broadcast_pauli_errors(pauli=letter, mask=mask)

    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "quantum_channel":
            letters = errors[:, next(qubits)]
            flip("X", wires[0], np.isin(letters, (1, 2)))
            flip("Z", wires[0], letters >= 2)
        elif step.name in ("store", "if_else"):
            for inner in step.operation.blocks[0].data if step.name == "if_else" else [step]:
                if inner.name == "store":
                    values[inner.operation.lvalue.var] = evaluate(inner.operation.rvalue, values)
                elif inner.name != "barrier":
                    flip(inner.name.upper(), wires[0], evaluate(step.operation.condition, values))
        else:
            name = {"measure": "M", "reset": "R", **STIM_GATES}.get(step.name, step.name.upper())
            frames.do(stim.CircuitInstruction(name, wires))
            if step.name == "measure":
                values[step.clbits[0]] = frames.get_measurement_flips(record_index=-1)
    assert len(noise) == size
    return np.array([values[bit] for bit in circuit.cregs[-1]]).T


def beside_the_streaming_decoder(code, channel, frames, delay, basis, shots=200, **options):
    """The flipped results of the circuit, and those that the decoder leaves of the same errors."""
    size = code.stream(frames).num_qubits
    tagged = qcc.PauliChannel(*np.outer(channel.probabilities[1:], 1 + 1e-13 * np.arange(size)))
    circuit, stream = link(code, tagged, frames, delay, basis=basis, **options)
    errors = np.random.default_rng(1).choice(4, (shots, size), p=channel.probabilities)
    decoder = qcc.StreamingDecoder(stream, channel, delay=delay)
    corrections = np.hstack([decoder.push(stream.syndrome(errors)), decoder.flush()])
    left = stream.logical_effect(errors ^ corrections)
    return followed(circuit, errors), np.isin(left, FLIPPING[basis])


@given(
    codes(max_gates=5),
    st.integers(1, 7),
    st.integers(0, 2),
    st.sampled_from("XYZ"),
    st.sampled_from(["unencode", "ancilla"]),
    st.integers(0, 2**32),
)
@settings(max_examples=20)
def test_any_code_and_channel_is_corrected_as_the_streaming_decoder_does(
    code, frames, delay, basis, receiver, seed
):
    rng = np.random.default_rng(seed)
    channel = qcc.PauliChannel(*rng.uniform(0.005, 0.05, 3))
    found, wanted = beside_the_streaming_decoder(
        code, channel, frames, delay, basis, receiver=receiver
    )
    assert np.array_equal(found, wanted)


@pytest.mark.parametrize("delay", [2, 5])
def test_the_papers_code_gets_the_very_same_corrections(five, delay):
    found, wanted = beside_the_streaming_decoder(five, CHANNEL, 12, delay, "Y")
    assert np.array_equal(found, wanted)
    assert wanted.any()


def test_a_css_code_breaks_ties_as_the_decoder_does():
    code, flips = qcc.catalog.get("fgg-css-2"), qcc.PauliChannel(0.02, 0, 0)
    assert np.array_equal(*beside_the_streaming_decoder(code, flips, 9, 1, "Z"))
    bare = qcc.catalog.get("no-code")
    assert np.array_equal(*beside_the_streaming_decoder(bare, CHANNEL, 2, 0, "Z"))


def test_pauli_errors_in_any_order_need_no_more_qubits(five):
    bursts = QuantumCircuit(62)
    for qubit in reversed(range(61)):
        bursts.append(pauli_error([("XZ", 0.01), ("II", 0.99)]), [qubit, qubit + 1])
    assert link(five, bursts, 12)[0].num_qubits == 13


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*rounded to within")
@pytest.mark.parametrize(
    ("name", "channel", "delay"),
    [
        ("fgg-gf4-2", CHANNEL, 4),
        ("fgg-gf4-1", qcc.PauliChannel(0.01, 0.02, 0.05), 2),
        ("fgg-gf4-1", qcc.PauliChannel(0, 0, 0.15), 1),
        ("fgg-css-2", qcc.PauliChannel(0.0475, 0.0025, 0.0475), 3),
    ],
)
def test_without_tables_the_corrections_fail_as_often(name, channel, delay, monkeypatch):
    monkeypatch.setattr(online, "MAX_CHECKS", -1)
    code = qcc.catalog.get(name)
    found, wanted = beside_the_streaming_decoder(code, channel, 8, delay, "Y", shots=20_000)
    assert found.mean() == pytest.approx(wanted.mean(), rel=0.05)


@pytest.mark.parametrize("receiver", ["unencode", "ancilla"])
def test_only_the_results_grow(five, receiver):
    short, long = (link(five, CHANNEL, frames, receiver=receiver)[0] for frames in (8, 80))
    assert short.num_qubits == long.num_qubits <= 15
    assert long.num_clbits - short.num_clbits == 72
    # The first qubit is read while most of the stream is still to be sent.
    first = next(i for i, step in enumerate(long.data) if long.cregs[-1][0] in step.clbits)
    assert sum(step.name == "quantum_channel" for step in long.data[:first]) <= 7 * five.n


@pytest.mark.slow
@pytest.mark.parametrize(("receiver", "basis"), [("unencode", "Z"), ("ancilla", "X")])
def test_a_noise_model_acts_as_in_simulate(five, receiver, basis):
    model, weak = qcc.uniform_noise_model(0.005, 0.01), qcc.PauliChannel.depolarizing(0.01)
    model.add_all_qubit_quantum_error(pauli_error([("Y", 0.01), ("I", 0.99)]), "id")
    model.add_quantum_error(pauli_error([("Y", 0.5), ("I", 0.5)]), "id", [17], warnings=False)
    circuit, stream = link(five, weak, 5, 9, basis=basis, receiver=receiver, noise_model=model)
    found = results(circuit, 1500).mean(axis=0)

    noisy = qcc.stim_circuit(stream, weak, noise_model=model, receiver=receiver)
    events, flips = noisy.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    expected = qcc.PauliChannel(0.01 / 3, np.where(np.arange(27) == 17, 0.5, 0.0133), 0.01 / 3)
    frame = qcc.ViterbiDecoder(stream, expected).predict_batch(events)
    wanted = (flips[:, int(basis == "X") :: 2] ^ np.isin(frame, FLIPPING[basis])).mean(axis=0)
    assert np.abs(found - wanted).max() < 4 * np.sqrt(wanted.max() / 1500)
    assert found.mean() == pytest.approx(wanted.mean(), rel=0.2)


@pytest.mark.parametrize("receiver", ["unencode", "ancilla"])
def test_any_state_comes_through_a_channel_that_the_code_corrects(receiver):
    code = qcc.ConvolutionalCode(["ZZII", "XXXX"], n=4)
    angle, prepares = Parameter("angle"), []
    for frame in range(4):
        prepares.append(prepare := QuantumCircuit(2))
        prepare.ry(angle + frame, 0)
        prepare.ch(0, 1)
        prepare.t(1)
    receive = QuantumCircuit(2)
    receive.crx(0.8, 1, 0)
    flips = np.zeros(code.stream(4).num_qubits)
    flips[::4] = 0.3  # The check ZZ sees these.
    options = {"prepare": prepares, "receive": receive, "receiver": receiver, "basis": "X"}
    circuit, _ = link(code, qcc.PauliChannel(flips, 0, 0), 4, 1, **options)
    bits = results(transpile(circuit.assign_parameters([0.4]), AerSimulator()), 600)
    for frame, prepare in enumerate(prepares):
        alone = prepare.assign_parameters([0.4]).compose(receive)
        alone.h([0, 1])
        found = np.bincount(bits[:, 2 * frame : 2 * frame + 2] @ [1, 2], minlength=4) / 600
        assert found == pytest.approx(Statevector(alone).probabilities(), abs=0.075)


def test_noise_that_is_not_pauli_noise_acts_on_the_link_and_on_the_users_gates():
    prepare, model = QuantumCircuit(1), NoiseModel()
    prepare.x(0)
    prepare.t(0)
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.2), "t")
    code, damping = qcc.catalog.get("no-code"), amplitude_damping_error(0.3)
    circuit, _ = link(code, damping, 5, prepare=prepare, noise_model=model)
    assert results(circuit, 1000).mean() == pytest.approx(0.8 * 0.7, abs=0.03)

    code, damping = qcc.catalog.get("fgg-gf4-1"), amplitude_damping_error(0.02)
    circuit, _ = link(code, damping, 4, prepare=prepare, noise_model=model)
    assert results(circuit, 400).mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.slow
def test_bad_options_are_refused(five):
    measuring = QuantumCircuit(1, 1)
    measuring.measure(0, 0)
    turns = [QuantumCircuit(1) for _ in range(3)]
    for turn in turns:
        turn.rx(Parameter("a"), 0)
    for options, message in (
        ({"decoder": None}, "delay is for a link that corrects"),
        ({"decoder": "bcjr"}, "takes decoder='viterbi'"),
        ({"delay": -1}, "delay"),
        ({"prepare": QuantumCircuit(2)}, "1 data qubit"),
        ({"prepare": [QuantumCircuit(1)] * 2}, "2 circuits, and there are 3 frames"),
        ({"prepare": turns}, "one name"),
        ({"prepare": "h"}, "QuantumCircuit"),
        ({"receive": measuring}, "no classical bits"),
        ({"receiver": ""}, "receiver must be one of"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.streaming_link_circuit(
                five, CHANNEL, 3, **{"decoder": "viterbi", "delay": 1, **options}
            )
    with pytest.raises(qcc.LimitError, match="256 states"):
        link(qcc.catalog.get("fgg-gf4-5"), CHANNEL, 10)
    with pytest.raises(qcc.LimitError, match="send fewer"):
        link(five, CHANNEL, 100_000)
