"""The block codes and the bare qubits of the catalog, and redundant generators."""

import itertools

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from reference import codes

import qiskit_qcc as qcc
from qiskit_qcc.cli import main

P = 0.06
CHANNEL = qcc.PauliChannel.depolarizing(P)
# The five-qubit code corrects each error that is within one of a stabilizer.
FIVE_SURVIVES = {0: 1, 1: 15, 3: 60, 4: 135, 5: 45}
RATES = {
    "no-code": P,
    "five-qubit": 1 - sum(n * (P / 3) ** w * (1 - P) ** (5 - w) for w, n in FIVE_SURVIVES.items()),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", RATES)
def test_each_way_to_run_a_link_gives_the_known_rate(name):
    stream, rate = qcc.catalog.get(name).stream(2), RATES[name]
    faint = qcc.uniform_noise_model(1e-9)
    results = [
        *(
            qcc.simulate(
                stream, CHANNEL, 10_000, engine="stim", decoder=decoder, noise_model=model, seed=1
            )
            for decoder, model in itertools.product(("viterbi", "bcjr", "window"), (None, faint))
        ),
        qcc.simulate(stream, CHANNEL, 1000, feed_forward=True, receiver="unencode", seed=1),
        qcc.distill(stream, CHANNEL, 10_000, seed=1),
        qcc.estimate_errors(stream, CHANNEL, seed=1),
        qcc.sweep(name, 2, P, max_shots=5000, workers=1, progress=False)[0].result,
    ]
    backend = GenericBackendV2(12, control_flow=True, seed=1)
    experiment = qcc.LinkExperiment(stream, backend, True, channel=CHANNEL, draws=1, noise_scale=0)
    for result in [*results, experiment.simulate(5000, seed=1)]:
        low, high = result.qubit_error_interval(0.9999)
        assert low <= rate <= high, result

    circuit = QuantumCircuit(2)
    circuit.append(qcc.Transmit(stream, None), [0, 1])
    circuit.measure_all()
    counts = qcc.LinkSampler.from_backend(backend, seed=1).run([circuit]).result()[0].data.meas
    assert counts.get_counts()["00"] > 800


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steane", "no-code"])
def test_the_commands_take_them(name, capsys):
    for command in ("describe", "encode --frames 2", "demo --frames 2 --shots 20 --quiet"):
        first, *rest = command.split()
        assert main([first, name, *rest]) == 0
    assert "free distance: " + {"steane": "3", "no-code": "1"}[name] in capsys.readouterr().out


def test_bare_qubits_have_no_syndrome_and_no_memory():
    code = qcc.catalog.get("no-code")
    assert qcc.ConvolutionalCode(code.generators, code.n) == code
    assert (code.stream(3).num_qubits, code.to_seed().m, code.matrix.shape) == (3, 0, (0, 2))
    decoder = qcc.StreamingDecoder(code.stream(3), CHANNEL, delay=1)
    assert [*decoder.push(np.zeros(0, np.uint8)), *decoder.flush()] == [0, 0, 0]
    with pytest.raises(qcc.QCCError, match="no round of checks"):
        qcc.MemoryExperiment(code.stream(3), 2)


def test_generators_copied_from_a_table_are_reduced(five):
    cyclic = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "ZZXIX"]
    with pytest.warns(UserWarning, match=r"left out: generator 4 \(ZZXIX\)"):
        assert qcc.ConvolutionalCode(cyclic, 5) == qcc.catalog.get("five-qubit")
    with pytest.warns(UserWarning, match="generator 4 .*, generator 5"):
        assert qcc.ConvolutionalCode([*five.generators, "IIIIIZXXZ", "III"], 5) == five
    # Neither is a product of the other, and together they give ZZ with a minus sign.
    with pytest.warns(UserWarning, match="replaced by 1 of their products"):
        assert qcc.ConvolutionalCode(["ZZ|ZZ", "-ZZ|ZZ|ZZ"]).generators == ["-ZZ"]


@given(codes(), st.lists(st.tuples(st.integers(0, 9), st.integers(0, 2)), min_size=1, max_size=4))
def test_any_product_of_shifts_is_redundant_and_must_have_its_sign(code, factors):
    product = stim.PauliString(0)
    for row, delay in factors:
        generator = stim.PauliString(code.generators[row % len(code.generators)])
        product *= stim.PauliString(delay * code.n) + generator
    with pytest.warns(UserWarning, match="dependent"):
        assert qcc.ConvolutionalCode([*code.generators, product], code.n) == code
    with pytest.raises(qcc.CodeError, match="signs contradict"):
        qcc.ConvolutionalCode([-product, *code.generators], code.n)
