import numpy as np
import pytest
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import qiskit_qcc as qcc
from qiskit_qcc import PauliChannel


def test_samples_follow_the_probabilities():
    channel = PauliChannel([0.1, 0], [0.2, 0], [0.3, 1])
    errors = channel.sample(100_000, 2, seed=1)
    assert np.bincount(errors[:, 0]) / 100_000 == pytest.approx([0.4, 0.1, 0.2, 0.3], abs=0.006)
    assert (errors[:, 1] == 3).all()


def test_aers_depolarizing_parameter_is_not_the_error_probability():
    channel = PauliChannel.from_quantum_error(depolarizing_error(0.04, 1))
    assert channel.probabilities == pytest.approx(PauliChannel.depolarizing(0.03).probabilities)


def test_round_trip_through_aer():
    channel = PauliChannel(0.01, 0, [0.3, 0.05])
    again = PauliChannel.from_quantum_error(channel.to_quantum_error(1))
    assert again.probabilities == pytest.approx([0.94, 0.01, 0, 0.05])
    with pytest.raises(qcc.ChannelError, match="name a qubit"):
        channel.to_quantum_error()


def test_amplitude_damping_is_twirled_with_a_warning():
    with pytest.warns(qcc.ApproximationWarning, match="twirled"):
        channel = PauliChannel.from_quantum_error(amplitude_damping_error(0.2))
    assert channel.probabilities[1:] == pytest.approx([0.05, 0.05, (1 - np.sqrt(0.8)) ** 2 / 4])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PauliChannel.depolarizing(1.5), "between 0 and 1, not 1.5"),
        (lambda: PauliChannel.depolarizing(np.nan), "not nan"),
        (lambda: PauliChannel.depolarizing("0.1"), "must be a probability"),
        (lambda: PauliChannel(0, [0.1, -0.1], 0), r"py .* -0.1 at index \[1\]"),
        (lambda: PauliChannel(0.5, 0.5, 0.5), "add up to 1.5"),
        (lambda: PauliChannel([0, 0], [0, 0, 0], 0), "one length"),
        (lambda: PauliChannel.from_quantum_error(depolarizing_error(0.1, 2)), "one qubit"),
        (
            lambda: qcc.ViterbiDecoder(
                qcc.catalog.get("ot-5-1-2").stream(1), PauliChannel([0, 0], 0, 0)
            ),
            "2 qubits, but 7",
        ),
        (
            lambda: qcc.ViterbiDecoder(qcc.catalog.get("ot-5-1-2").stream(1), 0.01),
            "expected a PauliChannel",
        ),
    ],
)
def test_bad_channels_are_named(make, message):
    with pytest.raises(qcc.ChannelError, match=message):
        make()
