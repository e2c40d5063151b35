import numpy as np
import pytest
import stim
from hypothesis import given, settings
from qiskit import QuantumCircuit
from reference import brute_force_distance, codes, is_fixed, shifts, tableau

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings(
    "ignore::qiskit_qcc.SubcodeWarning", "ignore:a seed's stream"
)


def has_steady_signs(code):
    return code.group.period == 1


def rank(matrix):
    rows, count = [int("0" + "".join(map(str, row)), 2) for row in matrix], 0
    while rows := [row for row in rows if row]:
        pivot, count = max(rows), count + 1
        rows = [min(row, row ^ pivot) for row in rows]
    return count


def least_memory(code):
    """Houshmand et al.: the size of the memory's commutation matrix, less half its rank."""
    generators = [text.lstrip("-").rstrip("I") for text in code.generators]
    longest = max(map(len, generators))
    tails = [
        stim.PauliString(text[cut:].ljust(longest, "I"))
        for text in generators
        for cut in range(code.n, len(text), code.n)
    ]
    return len(tails) - rank([[int(not a.commutes(b)) for a in tails] for b in tails]) // 2


@pytest.mark.parametrize(
    ("name", "memory"),
    [("ot-5-1-2", 1), ("fgg-gf4-1", 1), ("fgg-gf4-2", 2), ("fgg-gf4-3", 3), ("fgg-gf4-5", 5)],
)
def test_the_published_codes_reach_their_minimal_memory(name, memory):
    code = qcc.catalog.get(name)
    assert code.to_seed().m == memory == qcc.ShiftRegister(code, encoder="seed").memory


@settings(max_examples=60)
@given(codes().filter(has_steady_signs))
def test_a_seed_encodes_the_same_signed_stabilizers(code):
    seed = code.to_seed()
    frames = 2 * seed.m + 4 + code.m // code.n
    inverse = tableau(seed.encoder_circuit(frames)).inverse()
    data = [seed.m + seed.n * t + j for t in range(frames) for j in range(seed.k)]
    rows = [row + stim.PauliString(seed.m) for row in shifts(code, frames * code.n)]
    assert rows
    assert all(is_fixed(row, inverse, data) for row in rows)
    assert not seed.is_catastrophic


@given(codes(mixed=False))
def test_no_seed_has_less_memory(code):
    seed = code.to_seed()
    # The formula holds for shortest generators, which the seed's own code has.
    assert seed.m == least_memory(seed.code)


@settings(max_examples=10)
@given(codes(max_n=3).filter(has_steady_signs))
def test_a_seeds_shift_register_sends_its_stream(code):
    sender = qcc.ShiftRegister(code, encoder="seed")
    steps = [sender.push() for _ in range(3)] + sender.close()
    stream, wires = sender.stream, sender.num_qubits
    size = stream.num_qubits
    # The wires come after the stream's qubits, which are swapped in and out.
    circuit = QuantumCircuit(size + wires + size)
    for step in steps:
        for qubit, wire in step.inputs.items():
            circuit.swap(size + wires + qubit, size + wire)
        circuit.compose(step.circuit, range(size, size + wires), inplace=True)
        for qubit, wire in step.outputs.items():
            circuit.swap(size + wire, qubit)
    sent, whole = tableau(circuit), tableau(qcc.encoder_circuit(stream))
    rest = stim.PauliString(wires + size)
    for qubit in stream.data_qubits:
        assert sent.x_output(size + wires + qubit) == whole.x_output(qubit) + rest
        assert sent.z_output(size + wires + qubit) == whole.z_output(qubit) + rest
    data = size + wires + np.array(stream.data_qubits)
    rest += stim.PauliString(size - 3 * code.n)
    assert all(is_fixed(row + rest, sent.inverse(), data) for row in shifts(code, 3 * code.n))


def seed_stream(name, frames):
    sender = qcc.ShiftRegister(qcc.catalog.get(name), encoder="seed")
    for _ in range(frames):
        sender.push()
    with pytest.warns(qcc.ApproximationWarning, match="less than the free distance"):
        sender.close()
    return sender.stream


def test_a_seeds_stream_tells_its_distance():
    stream = seed_stream("fgg-gf4-1", 3)
    assert stream.distance() == brute_force_distance(stream, 3) == 2


def test_a_seeds_stream_corrects_errors():
    stream, channel = seed_stream("fgg-gf4-2", 10), qcc.PauliChannel.depolarizing(0.01)
    every, sure = (
        qcc.simulate(stream, channel, 20_000, engine="stim", seed=1, min_confidence=least)
        for least in (None, 0.99)
    )
    assert sure.qubit_error_rate < every.qubit_error_rate < 0.005


def test_a_seeds_stream_is_decoded_knowing_the_readout_errors():
    stream, noise = seed_stream("fgg-gf4-1", 5), qcc.uniform_noise_model(0, 0.01)
    assert qcc.distill(stream, None, 1000, noise_model=noise, seed=1).fidelity == 1
    options = {"engine": "stim", "noise_model": noise, "receiver": "ancilla", "seed": 1}
    once, thrice = (
        qcc.simulate(stream, qcc.PauliChannel.depolarizing(0.01), 5000, rounds=rounds, **options)
        for rounds in (1, 3)
    )
    assert thrice.word_errors < once.word_errors


def test_signs_that_alternate_are_refused():
    with pytest.raises(qcc.CodeError, match="repeat only after 2 frames"):
        qcc.ConvolutionalCode(["-XIX"], n=2).to_seed()


def test_a_seed_cannot_be_undone_on_line(five):
    with pytest.raises(qcc.QCCError, match="unencoder_circuit"):
        qcc.ShiftRegister(five, encoder="seed", inverse=True)


def test_a_turbo_code_takes_codes(five):
    turbo = qcc.TurboCode(five, qcc.catalog.get("fgg-gf4-1"), 30, seed=1)
    assert turbo.outer == five.to_seed()
    channel = qcc.PauliChannel.depolarizing(0.06)
    alone = qcc.simulate(five.stream(30), channel, 200, engine="stim", seed=1)
    both = qcc.simulate(turbo, channel, 200, engine="stim", seed=1)
    assert both.qubit_error_rate < alone.qubit_error_rate / 5
