"""Random Clifford circuits in several codes, against simulations that share nothing with them.

``QCC_CIRCUITS=2000 pytest tests/encoded/test_any_clifford_circuit.py`` draws that many.
"""

import os

import numpy as np
import pytest
import stim
from clifford_circuits import (
    STREAMS,
    SYMMETRIC,
    options_of,
    random_circuit,
    random_css_circuit,
    random_packed_circuit,
)
from density import Exact, assert_fits
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings(
    "ignore:the circuit distance",
    "ignore:a round has no",
    "ignore:a ring of",
    "ignore:the result has lost",
)
CIRCUITS = int(os.environ.get("QCC_CIRCUITS", 16))
seeds = st.integers(0, 2**32)


def draws(share=1):
    return settings(max_examples=max(int(CIRCUITS * share), 2), phases=[Phase.generate])


def values(result):
    return result.data.c.to_bool_array(order="little") @ 2 ** np.arange(result.data.c.num_bits)


def sampled(circuit, name, shots=400, **options):
    sampler = qcc.EncodedSampler(**options_of(name), seed=1, **options)
    return sampler.run([circuit], shots=shots).result()[0]


def stim_result(bits):
    return [SamplerPubResult(DataBin(record=BitArray.from_bool_array(bits, order="little")))]


@draws()
@given(seeds, st.sampled_from(SYMMETRIC), st.integers(1, 2))
def test_any_circuit_keeps_its_distribution(seed, name, rounds):
    circuit = random_circuit(seed)
    result = sampled(circuit, name, rounds=rounds)
    assert_fits(values(result).tolist(), Exact().probabilities(circuit))


@pytest.mark.slow
@draws()
@given(seeds, st.sampled_from(["shor", "light-5-1", "terminated"]))
def test_any_css_code_runs_cx_between_the_two_bases(seed, name):
    circuit = random_css_circuit(seed)
    assert_fits(values(sampled(circuit, name)).tolist(), Exact().probabilities(circuit))


@pytest.mark.slow
@draws(2)
@given(seeds, st.integers(0, 3), st.sampled_from(["cz", "ecr", "cx"]))
def test_a_transpiled_circuit_runs(seed, level, gate):
    circuit = random_circuit(seed, size=4, length=16, is_dynamic=seed % 2)
    basis, line = [gate, "rz", "sx", "x"], CouplingMap.from_line(5)
    backend = GenericBackendV2(5, basis, coupling_map=line, control_flow=True, seed=1)
    isa = transpile(circuit, backend, optimization_level=level, seed_transpiler=1)
    assert_fits(values(sampled(isa, "steane")).tolist(), Exact().probabilities(circuit))


@draws(0.5)
@given(seeds, st.sampled_from(["steane", "mixed steane", "[[4,2,2]]", "shor"]))
def test_aers_run_of_the_physical_circuit_decodes_to_the_same(seed, name):
    circuit = (random_circuit if name in SYMMETRIC else random_css_circuit)(seed, length=6)
    encoded = qcc.EncodedCircuit(circuit, **options_of(name))
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "stabilizer"}})
    (result,) = encoded.decode(sampler.run([encoded.circuit()], shots=40).result())
    assert result.data.c.num_shots == 40 * encoded.shots_per_run
    assert_fits(values(result).tolist(), Exact().probabilities(circuit))


def assert_is_of(circuit, bits):
    """The shots fill the very space of results that Qiskit's tableau allows."""
    state = Clifford(QuantumCircuit(circuit.num_qubits))
    for step in circuit.remove_final_measurements(inplace=False).data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        state = state.compose(Clifford.from_matrix(Operator(step.operation).data), qubits)
    simulator = stim.TableauSimulator()
    labels = state.to_labels(mode="S")
    simulator.set_state_from_stabilizers([stim.PauliString(s[0] + s[:0:-1]) for s in labels])
    for shot in bits[:30]:
        own = simulator.copy()
        for qubit, bit in enumerate(shot):
            own.postselect_z(qubit, desired_value=bool(bit))
    assert rank(bits ^ bits[0]) == rank(state.stab_x)


def rank(rows):
    basis = []
    for row in rows:
        number = int("".join(map(str, row.astype(int))), 2)
        for other in basis:
            number = min(number, number ^ other)
        basis += [number] * bool(number)
    return len(basis)


PACKED = [("clifford-5-1", 12, 1), ("fgg-css-2", 4, 1), ("[[4,2,2]]", 4, 2), ("mixed steane", 2, 1)]


@draws(0.5)
@given(seeds, st.sampled_from(PACKED))
def test_any_packed_circuit_keeps_its_distribution(seed, case):
    name, width, shift = case
    circuit = random_packed_circuit(seed, width, shift)
    encoded = qcc.EncodedCircuit(circuit, **options_of(name), packed=True)
    # With its reference, so that the signs are those of the physical gates.
    bits = encoded.to_stim().compile_sampler(seed=1).sample(80)
    assert_is_of(circuit, encoded.decode(stim_result(bits))[0].data.c.to_bool_array("little"))


def results_under_each_fault(encoded, noise):
    """For each distinct fault of the error model, the results of a run with that fault alone."""
    noisy = encoded.to_stim(noise).flattened()
    faults = noisy.explain_detector_error_model_errors(reduce_to_one_representative_error=True)
    at = {}
    for run, fault in enumerate(faults):
        (place,) = fault.circuit_error_locations
        at.setdefault(place.stack_frames[0].instruction_offset, []).append((run, place))
    frames = stim.FlipSimulator(batch_size=len(faults), num_qubits=noisy.num_qubits, seed=1)
    misread = []
    for offset, step in enumerate(noisy):
        frames.do((stim.Circuit() + noisy[offset : offset + 1]).without_noise())
        for run, place in at.get(offset, ()):
            if place.flipped_measurement:
                misread.append((run, place.flipped_measurement.record_index))
            for target in (each.gate_target for each in place.flipped_pauli_product):
                now = frames.peek_pauli_flips(instance_index=run)[target.value]
                letter = now ^ "IXYZ".index(target.pauli_type)
                frames.set_pauli_flip(letter, qubit_index=target.value, instance_index=run)
        assert step.name != "REPEAT"
    bits = frames.get_measurement_flips().T ^ noisy.reference_sample()
    for run, record in misread:
        bits[run, record] ^= True
    return bits


@draws(0.25)
@given(seeds, st.sampled_from(["steane", "mixed steane", "fgg-css-2", "shor"]))
def test_every_single_fault_is_corrected(seed, name):
    circuit = (random_circuit if name in SYMMETRIC else random_css_circuit)(seed, 2, 6)
    encoded = qcc.EncodedCircuit(circuit, **options_of(name))
    bits = results_under_each_fault(encoded, 0.001)
    possible = Exact().probabilities(circuit).keys()
    assert set(values(encoded.decode(stim_result(bits), 0.001)[0])) <= possible
    assert len(bits) > 20


@pytest.mark.parametrize("name", sorted(STREAMS))
def test_single_faults_need_the_decoder(name):
    """The test above could not fail if faults did no harm."""
    circuit = QuantumCircuit(2, 2)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    noisy = qcc.EncodedCircuit(circuit, **options_of(name)).to_stim(0.001)
    assert any("L" in str(line) for line in noisy.detector_error_model())
