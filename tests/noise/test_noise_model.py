"""Every error of a user's noise model either acts, or is named in a warning or a refusal."""

import re
import warnings

import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import qiskit_qcc as qcc

QUIET = qcc.PauliChannel(0, 0, 0)
WIDTHS = {name: gate.num_qubits for name, gate in get_standard_gate_name_mapping().items()}
del WIDTHS["global_phase"]
WIDTHS |= {"unitary": 1, "mcx": 3, "mcphase": 2, "cu2": 2, "pauli": 1, "my_label": 1}


def model(**errors):
    noise = NoiseModel()
    for name, p in errors.items():
        noise.add_all_qubit_quantum_error(depolarizing_error(p, WIDTHS[name]), name)
    return noise


def outcome(stream, noise, **options):
    """The expected number of faults that show, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            circuit = qcc.stim_circuit(stream, QUIET, noise_model=noise, **options)
        except qcc.ChannelError as error:
            return 0, str(error)
    faults = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    total = sum(fault.args_copy()[0] for fault in faults if fault.type == "error")
    return total, " ".join(str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.parametrize("beside", [{}, {"cx": 1e-7}, {"h": 1e-7, "cz": 1e-7, "id": 1e-7}], ids=str)
def test_the_error_of_each_standard_gate_acts_or_is_named(five, beside):
    for name in WIDTHS.keys() - beside.keys():
        faults, said = outcome(five.stream(1), model(**{name: 0.05}, **beside))
        assert (faults > 0.01) != bool(re.search(rf"\b{name}\b", said.split("; put")[0])), name


@pytest.mark.parametrize(
    "names",
    [
        "u1 u2 u3",
        "u",
        "u3",
        "p sx",
        "rz sx x",
        "rx rz",
        "ry rz",
        "r",
        "id",
        "delay",
        "measure",
        "cx",
        "cy",
        "cz",
        "ecr",
        "rzz",
        "rxx",
        "iswap",
        "cp",
        "cx cy cz ecr",
    ],
)
def test_the_usual_bases_act_without_a_word(five, names):
    faults, said = outcome(five.stream(1), model(**dict.fromkeys(names.split(), 0.05)))
    assert (faults > 0.1, said) == (True, "")


@pytest.mark.parametrize(
    "errors", [{"u1": 0.01, "u2": 0.02, "u3": 0.03, "cx": 0.001}, {"u": 0.01, "rzz": 0.02}], ids=str
)
@pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")
def test_a_model_acts_as_it_does_on_aer_in_its_own_basis(five, errors):
    stream, noise = five.stream(1), NoiseModel(basis_gates=list(errors))
    for name, p in errors.items():
        noise.add_all_qubit_quantum_error(depolarizing_error(p, WIDTHS[name]), name)
    link = qcc.encoder_circuit(stream).compose(qcc.unencoder_circuit(stream))
    link = transpile(link, basis_gates=list(errors), optimization_level=0)
    link.save_probabilities([q for q in range(7) if q not in stream.data_qubits])
    simulator = AerSimulator(method="density_matrix", noise_model=noise)
    silent = simulator.run(link).result().data()["probabilities"][0]
    ours = qcc.stim_circuit(stream, QUIET, noise_model=noise, receiver="unencode")
    events = ours.compile_detector_sampler(seed=1).sample(100_000)
    assert 0.1 < silent < 0.9
    assert np.mean(~events.any(axis=1)) == pytest.approx(silent, abs=0.008)


def test_errors_on_qubits_and_instructions_that_the_link_lacks_are_named(five):
    noise = model(cx=0.01, reset=0.1)
    noise.add_quantum_error(depolarizing_error(0.5, 1), "h", [50])
    noise.add_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]), [2])
    said = outcome(five.stream(1), noise)[1]
    assert "h on qubits [50]; readout on qubits [2]; reset" in said
    assert "reset" not in outcome(five.stream(1), noise, rounds=2)[1]
    assert "readout" not in outcome(five.stream(1), noise, receiver="unencode")[1]


def test_the_relaxation_of_a_devices_model_is_named(five):
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    assert "delay" in outcome(five.stream(1), NoiseModel.from_backend(FakeManilaV2()))[1]


def test_a_warning_points_at_the_users_line(five):
    with pytest.warns(qcc.ApproximationWarning) as caught:
        qcc.simulate(five.stream(1), QUIET, 1, noise_model=model(cx=0.1, swap=0.1))
    assert caught[0].filename == __file__


def test_uneven_readout_errors_are_exact_on_aer(five):
    def rate(misread, **options):
        noise = NoiseModel()
        noise.add_all_qubit_readout_error(ReadoutError(misread))
        decoder = qcc.ViterbiDecoder(five.stream(1), qcc.PauliChannel.depolarizing(0.01))
        return qcc.simulate(
            decoder.stream, QUIET, 2000, decoder=decoder, noise_model=noise, seed=1, **options
        )

    # Without other noise every syndrome bit is 0, so only misreading 0 can matter.
    assert rate([[1, 0], [0.5, 0.5]]).word_errors == 0
    even = rate([[0.8, 0.2], [0.2, 0.8]], engine="stim").word_error_rate
    assert rate([[0.8, 0.2], [0, 1]]).word_error_rate == pytest.approx(even, abs=0.05)
    assert even > 0.2


def test_the_order_of_a_two_qubit_errors_letters_is_aers(five):
    stream, noise = five.stream(1), NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("XZ", 1)]), ["cx", "cy", "cz"])
    link = qcc.encoder_circuit(stream).compose(qcc.unencoder_circuit(stream))
    link.measure_all()
    (bits,) = AerSimulator(noise_model=noise).run(link, shots=5).result().get_counts()
    expected = stream.read_syndrome([int(bit) for bit in bits[::-1]])
    ours = qcc.stim_circuit(stream, QUIET, noise_model=noise, receiver="unencode")
    assert expected.any()
    assert np.array_equal(ours.compile_detector_sampler().sample(1)[0], expected)
