"""What users pass by mistake, or expect to work."""

import numpy as np
import pytest
import stim
from qiskit.primitives import BitArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Kraus, Pauli, PauliList, SparsePauliOp
from qiskit_aer.noise import ReadoutError
from scipy import sparse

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
        (lambda s, d: qcc.ConvolutionalCode.from_gf4(["1+vD", "1"]), "the term 'vD'"),
        (lambda s, d: qcc.ConvolutionalCode(["XXX + D·XZ"]), "differ in length"),
        (lambda s, d: qcc.ConvolutionalCode(["XXX + XZY + D·ZZZ"]), r"two terms with D\^0"),
        (lambda s, d: qcc.ConvolutionalCode(SparsePauliOp("XX", 0.5), 2), "coefficient"),
        (lambda s, d: qcc.ConvolutionalCode([SparsePauliOp(["XX", "ZZ"])], 2), "not a sum of 2"),
        (lambda s, d: qcc.ConvolutionalCode([stim.PauliString("iXX")], 2), "imaginary"),
        (lambda s, d: qcc.ConvolutionalCode.from_css([[0.5, 1]]), "0 or 1, not 0.5"),
        (lambda s, d: s.syndrome([0.5] * 7), "whole numbers"),
        (lambda s, d: s.code.standard_form(3), "columns must"),
        (lambda s, d: s.code.stream(np.array([1, 2])), "whole number"),
        (lambda s, d: qcc.Stream(s, 2), "expected a ConvolutionalCode"),
        (lambda s, d: qcc.SeedTransformation.from_integers(None, 3, 1, 3), "list of whole"),
        (lambda s, d: qcc.PauliChannel.from_quantum_error(ReadoutError(np.eye(2))), "noise_model="),
        (lambda s, d: qcc.PauliChannel.from_quantum_error(Kraus([np.eye(2) / 2])), "add up to 1"),
        (lambda s, d: CHANNEL.sample(1, 1, seed="one"), "seed must"),
        (lambda s, d: qcc.load_sweep(None), "name of a file"),
        (lambda s, d: qcc.broken_rules([s]), "expected a QuantumCircuit"),
        (lambda s, d: qcc.plot_stabilizers(s, ax=np.zeros(2)), "axes"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(five, call, message):
    stream = five.stream(1)
    with pytest.raises(qcc.QCCError, match=message):
        call(stream, qcc.ViterbiDecoder(stream, CHANNEL))


@pytest.mark.parametrize(
    "generators",
    [
        PauliList(["-YZXXXX", "XYZZZZ"]),
        SparsePauliOp(["YZXXXX", "XYZZZZ"], [-1, 1]),
        [-SparsePauliOp("YZXXXX"), SparsePauliOp("XYZZZZ")],
        [stim.PauliString("-XXXXZY"), stim.PauliString("ZZZZYX")],
        ["-XXX + D·XZY", "ZZZ+D*ZYX"],
        ["−(D² XXX + D^3 XZY)", "(ZYX)·D^0 + D^-1 (Z Z Z)"],
    ],
    ids=lambda generators: type(generators).__name__,
)
def test_generators_in_other_forms_give_the_same_code(generators):
    assert qcc.ConvolutionalCode(generators, 3) == qcc.ConvolutionalCode(["-XXX|XZY", "ZZZ|ZYX"])


def test_powers_of_d_may_leave_frames_out_and_stand_in_files(tmp_path):
    (tmp_path / "code.txt").write_text("XXX + D·IIX + D^3·IXX\nZZZ", encoding="utf-8")
    with pytest.raises(qcc.CodeError, match=r"XXXIIXIIIIXX.* anticommutes"):
        qcc.ConvolutionalCode.from_file(tmp_path / "code.txt")
    (tmp_path / "code.txt").write_text("XXX + D·XZY\nZZZ + D·ZYX", encoding="utf-8")
    assert qcc.ConvolutionalCode.from_file(tmp_path / "code.txt") == qcc.catalog.get("fgg-gf4-1")


@pytest.mark.parametrize(
    "form",
    [
        lambda rows: np.array(rows, bool),
        lambda rows: np.array(rows, float),
        lambda rows: np.array(rows, float).tolist(),
        np.asmatrix,
        sparse.csr_matrix,
        sparse.coo_array,
    ],
)
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_matrices_in_any_form_give_the_same(five, form):
    ones, zeros, make = [1, 1, 1, 1], [0, 0, 0, 0], qcc.ConvolutionalCode
    assert make.from_css(form([ones])) == make(["XXXX", "ZZZZ"], 4)
    assert make.from_polynomials(form([ones, zeros]), form([zeros, ones])) == make.from_css(ones)
    stream, bits = five.stream(1), [[1, 0, 0, 1, 0, 0], [0, 0, 1, 0, 0, 0]]
    decoder, errors = qcc.ViterbiDecoder(stream, CHANNEL), [[*row, 1] for row in bits]
    assert np.array_equal(decoder.decode_batch(form(bits)), decoder.decode_batch(bits))
    assert np.array_equal(stream.syndrome(form(errors)), stream.syndrome(errors))


@pytest.mark.parametrize(
    "row",
    [
        ["1+D", "1+wD", "1+w^2D"],
        ["1+D", "1+ωD", "1+ω²D"],
        ["D + 1", "1 + w*D", "w**2 * D + 1"],
        ["11", "1 + D·ω", "1 + D + wD"],
    ],
)
def test_gf4_polynomials_give_the_code_of_their_digits(row):
    assert qcc.ConvolutionalCode.from_gf4(row) == qcc.ConvolutionalCode.from_gf4(["11", "12", "13"])


def test_a_bit_array_may_have_the_axes_of_a_parameter_sweep(five):
    stream = five.stream(2)
    bits = np.random.default_rng(1).random((2, 3, 5, stream.num_stabilizers)) < 0.3
    array, flat = BitArray.from_bool_array(bits, order="little"), bits.reshape(30, -1)
    model = qcc.stim_circuit(stream, CHANNEL).detector_error_model()
    soft = qcc.BCJRDecoder(stream, CHANNEL)
    for call in (
        soft.decode_batch,
        soft.logical_posteriors,
        qcc.DetectorDecoder(model).predict_batch,
    ):
        assert np.array_equal(call(array), call(flat).reshape(2, 3, 5, *call(flat).shape[1:]))


def test_changing_a_list_that_was_handed_out_changes_no_stream(five):
    stream = five.stream(3)
    stream.data_qubits.reverse()
    assert stream.data_qubits == [4, 9, 14]


def test_numpys_numbers_serve_as_options_and_text_does_not(five):
    options = {"max_shots": 64, "workers": 1, "progress": False}
    given = five.stream(3, effort=np.int64(1), variant=np.int8(0), tail_biting=np.True_)
    (first,), (second,) = (
        qcc.sweep(stream, 3, 0.1, **options) for stream in (given, five.stream(3, tail_biting=True))
    )
    assert first.result == second.result
    with pytest.raises(qcc.QCCError, match="True or False"):
        five.stream(3, tail_biting="False")


def whole_number_calls(n):
    """Calls whose every count goes through ``n``."""
    code, channel = qcc.catalog.get("ot-5-1-2"), qcc.PauliChannel.depolarizing(0.05)
    stream, seed = code.stream(n(2), effort=n(1)), qcc.catalog.seed("pto-3-1-3")
    ring = qcc.catalog.get("fgg-css-2").stream(n(6), tail_biting=True)
    noisy = {"noise_model": qcc.uniform_noise_model(0.01), "rounds": n(2), "beam": n(16)}
    backend = GenericBackendV2(12, seed=1)
    experiment = qcc.LinkExperiment(stream, backend, channel=channel, draws=n(2), window=n(4))
    common = {"seed": n(1), "engine": "stim"}
    yield qcc.simulate(stream, channel, n(1000), threads=n(1), **common)
    yield qcc.simulate(stream, channel, n(100), **noisy, **common)
    yield qcc.distill(stream, channel, n(100), **common)
    yield qcc.estimate_errors(stream, channel, max_shots=n(10_000), seed=n(1))
    yield qcc.sweep(code, n(2), 0.05, max_shots=n(100), max_errors=n(9), workers=n(1))[0].result
    yield qcc.MemoryExperiment(ring, n(2)).simulate(0.01, n(100), n(1), beam=n(8))
    yield experiment.simulate(n(100), seed=n(1))
    yield qcc.broken_rules(experiment.circuits, shots=n(10**7))
    yield qcc.find_code(n(3), n(1), n(1), tries=n(5))
    yield qcc.TurboCode(seed, seed, n(4), n(1)).num_qubits
    yield channel.sample(n(2), n(3), seed=n(1)).tolist()
    yield code.distance_spectrum(n(4)), seed.distance_spectrum(n(4))
    yield qcc.syndrome_circuit(stream, ancillas=n(2)).num_qubits
    yield qcc.ConvolutionalCode(code.generators, n(5))
    yield qcc.StreamingDecoder(stream, channel, delay=n(1)).delay


@pytest.mark.filterwarnings("ignore")
def test_a_whole_float_is_a_count():
    assert list(map(repr, whole_number_calls(float))) == list(map(repr, whole_number_calls(int)))


@pytest.mark.parametrize("shots", [10.5, float("nan"), float("inf"), True, 1e30])
def test_any_other_float_is_refused(five, shots):
    with pytest.raises(qcc.QCCError, match=r"shots (must be a whole number|is limited)"):
        qcc.simulate(five.stream(1), None, shots)
