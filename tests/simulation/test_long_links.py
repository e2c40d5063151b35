"""Long links on Aer: few wires, and jobs of a few seconds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import RZGate
from qiskit_aer.noise import amplitude_damping_error
from reference import codes, quiet_stream

import qiskit_qcc as qcc
from qiskit_qcc.circuits.link import Link
from qiskit_qcc.circuits.reuse import on_few_wires
from qiskit_qcc.noise.gate_noise import GateNoise
from qiskit_qcc.simulation import aer
from qiskit_qcc.simulation.engines import NoisyCircuit
from qiskit_qcc.simulation.simulate import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")

CHANNEL = qcc.PauliChannel(0.02, 0.01, 0.04)
MODEL = qcc.uniform_noise_model(gate_error=0.003, readout_error=0.01)
OPTIONS = [
    {},
    {"receiver": "unencode"},
    {"erasure": 0.05},
    {"noise": GateNoise.from_aer(MODEL), "rounds": 2},
    {"noise": GateNoise.from_aer(MODEL), "distils": True},
]


def faults(circuit):
    """Stim's account of a circuit: the probability of each set of flipped bits."""
    errors = (line for line in circuit.error_model().flattened() if line.type == "error")
    bias = {}
    for error in errors:
        key = frozenset(map(str, error.targets_copy()))
        bias[key] = bias.get(key, 1) * (1 - 2 * error.args_copy()[0])
    return bias


@settings(max_examples=20)
@given(codes(), st.sampled_from(OPTIONS), st.booleans())
def test_few_wires_leave_the_error_model_of_any_link_as_it_is(code, options, ring):
    stream = quiet_stream(code, 24 * code.group.period, tail_biting=ring)
    wide = Simulation(Link(stream, CHANNEL, **options), "aer").circuit
    narrow = NoisyCircuit(on_few_wires(wide.circuit, wide.line), wide.detectors, wide.observables)
    assert faults(narrow) == pytest.approx(faults(wide))


@pytest.mark.parametrize("options", OPTIONS)
def test_the_wires_do_not_grow_with_the_length(five, options):
    links = (Simulation(Link(five.stream(n), CHANNEL, **options), "aer") for n in (20, 80))
    short, long = (on_few_wires(each.circuit.circuit, each.circuit.line) for each in links)
    assert short.num_qubits == long.num_qubits < 25


@pytest.mark.slow
def test_a_long_link_on_aer_has_the_error_rate_that_stim_finds(five):
    stream = five.stream(40)
    on_aer = qcc.simulate(stream, CHANNEL, 300, noise_model=MODEL, seed=1)
    on_stim = qcc.simulate(stream, CHANNEL, 20_000, noise_model=MODEL, engine="stim", seed=1)
    assert on_aer.qubit_error_rate == pytest.approx(on_stim.qubit_error_rate, rel=0.12)


@pytest.mark.parametrize(
    ("engine", "channel", "options"),
    [
        ("aer", CHANNEL, {}),
        ("aer", CHANNEL, {"feed_forward": True}),
        ("mps", amplitude_damping_error(0.3), {}),
        ("mps", RZGate(1.0), {}),
    ],
)
def test_how_a_run_is_cut_into_jobs_changes_no_shot(five, engine, channel, options, monkeypatch):
    circuit = Simulation(Link(five.stream(1), channel, "viterbi", **options), engine).circuit
    bits, jobs, run = [], [], aer._run
    monkeypatch.setattr(aer, "_run", lambda *given: jobs.append(given[2]) or run(*given))
    for steps in (10**9, 1):
        monkeypatch.setattr(aer, "_FIRST_STEPS", dict.fromkeys(aer._FIRST_STEPS, steps))
        monkeypatch.setattr(aer, "count_threads", lambda _: 1)
        bits.append(circuit.sample_bits(engine, 40, np.random.SeedSequence(1)))
    assert jobs[:2] == [40, 1]
    assert bits[0].any()
    assert np.array_equal(*bits)
