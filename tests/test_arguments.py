"""What users pass by mistake, or expect to work."""

import numpy as np
import pytest
from qiskit.primitives import BitArray
from qiskit.quantum_info import Pauli

import qiskit_qcc as qcc

CHANNEL = qcc.PauliChannel.depolarizing(0.03)
HUGE = Pauli("X" * 40)


def test_errors_may_be_paulis_or_strings(five):
    stream, error = five.stream(4), "IIIIIXZ".ljust(22, "I")
    expected = stream.stabilizers.anticommutes(Pauli(error[::-1]))
    assert np.array_equal(stream.syndrome(error), expected)
    assert np.array_equal(
        stream.syndrome(qcc.ViterbiDecoder(stream, CHANNEL).decode(expected)), expected
    )
    assert not stream.syndrome(stream.stabilizers).any()
    assert np.array_equal(stream.logical_effect(stream.logical_z), 3 * np.eye(4))


def test_a_bit_array_is_read_with_bit_zero_first(five):
    decoder = qcc.ViterbiDecoder(five.stream(1), CHANNEL)
    found = decoder.decode_batch(BitArray.from_samples(["000001"], num_bits=6))
    assert np.array_equal(found, decoder.decode_batch([[1, 0, 0, 0, 0, 0]]))
    with pytest.raises(qcc.SyndromeError, match="bit 0 last"):
        decoder.decode_batch(["000001"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s, d: s.syndrome(HUGE), "each of 7 qubits"),
        (lambda s, d: s.syndrome([HUGE]), "a PauliList"),
        (lambda s, d: d.decode(HUGE), "array of 0 and 1"),
        (lambda s, d: d.decode([0] * 6, erasures=[2, 3]), r"one flag per qubit, .* \(7,\)"),
        (lambda s, d: d.decode([0] * 6, probabilities=HUGE), "must be a probability"),
        (lambda s, d: qcc.StreamingDecoder(s, CHANNEL, delay=1).push(HUGE), "array of 0 and 1"),
        (lambda s, d: qcc.PauliChannel.depolarizing(HUGE), "must be a probability"),
        (lambda s, d: qcc.ViterbiDecoder(s.code, CHANNEL), r"code\.stream\(frames"),
        (lambda s, d: qcc.correction_circuit(s), "expected a decoder"),
        (lambda s, d: qcc.ShiftRegister(s), r"stream\.code"),
        (lambda s, d: qcc.streaming_link_circuit(s, CHANNEL, 5), r"stream\.code"),
        (lambda s, d: qcc.exit_curve(s.code), "expected a seed"),
        (lambda s, d: qcc.plot_stabilizers(s.code), "expected a Stream"),
        (lambda s, d: qcc.plot_necklace(s.code), "expected a Stream"),
        (lambda s, d: qcc.plot_trellis(s, [0] * 6), "expected a decoder"),
        (lambda s, d: qcc.plot_error_rates("rates.csv"), "load_sweep"),
        (lambda s, d: qcc.plot_errors_by_position(s), "expected a Result"),
        (lambda s, d: qcc.ConvolutionalCode.from_gf4([[1, 1], [1, 2]]), "string of the digits"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(five, call, message):
    stream = five.stream(1)
    with pytest.raises(qcc.QCCError, match=message):
        call(stream, qcc.ViterbiDecoder(stream, CHANNEL))
