"""Encoded circuits: what they take, what they refuse, their noise and their distance."""

import math
import pickle
import re
import warnings

import numpy as np
import pytest
import stim
from clifford_circuits import STEANE, options_of, random_circuit, stream_of
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.primitives import BaseSamplerV2
from qiskit.quantum_info import random_clifford
from qiskit_aer import noise as aer_noise
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.circuit.library import MeasureReset
from qiskit_ibm_runtime.fake_provider import FakeKingston
from reference import least_undetectable

import qiskit_qcc as qcc

pytestmark = [
    pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning"),
    pytest.mark.filterwarnings("ignore:the circuit distance", "ignore:a ring of"),
]


def counts(circuit, name="steane", shots=200, **options):
    sampler = qcc.EncodedSampler(**options_of(name), seed=1, **options)
    return sampler.run([circuit], shots=shots).result()[0].join_data().get_counts()


def ghz(size=3):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    circuit.cx(0, range(1, size))
    return circuit.measure_all(inplace=False)


def every_gate():
    """Logical h, s, cz and cx, each of which shows in a result that is fixed."""
    circuit = QuantumCircuit(2)
    for gate, *qubits in ("h0", "s0", "s0", "h0", "h1", ("cz", 0, 1), "h1", ("cx", 1, 0)):
        getattr(circuit, gate)(*map(int, qubits))
        circuit.barrier()
    return circuit.measure_all(inplace=False)


def on_aer(circuit, shots):
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "stabilizer"}})
    return sampler.run([circuit], shots=shots).result()


def test_the_sampler_gives_the_users_registers_and_shots():
    angle = Parameter("angle")
    circuit = QuantumCircuit(
        QuantumRegister(9), ClassicalRegister(2, "a"), ClassicalRegister(9, "b")
    )
    circuit.metadata = {"day": 3}
    circuit.rx(angle, 8)
    circuit.measure([8, 8], [1, 10])
    sampler = qcc.EncodedSampler(stream_of("fgg-css-2"), 1e-6, seed=1, default_shots=25)
    job = sampler.run([(circuit, [[[0]], [[math.pi]]]), (ghz(), None, 1)])
    first, second = pickle.loads(pickle.dumps(job)).result()
    assert isinstance(sampler, BaseSamplerV2)
    assert (first.data.shape, second.data.meas.num_shots) == ((2, 1), 1)
    assert [first.data.a[i, 0].get_counts() for i in range(2)] == [{"00": 25}, {"10": 25}]
    assert first.data.b[1, 0].get_counts() == {"100000000": 25}
    assert first.metadata == {"shots": 25, "circuit_metadata": {"day": 3}, "shots_per_run": 12}


@pytest.mark.slow
def test_a_seed_gives_the_same_bits_on_any_number_of_threads():
    def bits(seed, threads):
        sampler = qcc.EncodedSampler(stream_of("fgg-css-2"), 0.005, seed, threads=threads)
        return sampler.run([ghz()], shots=500).result()[0].data.meas

    assert bits(1, 1) == bits(1, 2) != bits(2, 1)


@pytest.mark.parametrize("name", ["clifford-5-1", "light-5-1"])
def test_teleportation(name):
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.h([0, 1])
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    circuit.h(2)
    circuit.measure(2, 2)
    assert set(counts(circuit, name, noise=1e-5)) == {"100", "101", "110", "111"}


def test_other_spellings():
    circuit, misnamed = QuantumCircuit(3, 3), QuantumCircuit(1, name="h")
    misnamed.x(0)
    circuit.append(misnamed.to_gate(), [0])
    clifford = random_clifford(3, seed=1)
    circuit.append(UnitaryGate(clifford.to_matrix()), range(3))
    circuit.append(clifford.adjoint(), range(3))
    circuit.initialize("-", 1)
    with circuit.for_loop(range(2)), circuit.box():
        circuit.t(1)
        circuit.cz(1, 2)
        circuit.rz(0.7853981, 1)
    circuit.h(1)
    circuit.append(MeasureReset(), [0], [0])
    circuit.measure(1, 1)
    circuit.store(circuit.clbits[2], expr.bit_not(expr.bit_xor(*circuit.clbits[:2])))
    assert counts(circuit) == {"001": 200}
    assert counts(QuantumCircuit(2, 2), noise=0.001) == {"00": 200}


def test_only_the_used_qubits_of_a_device_get_a_ring():
    isa = transpile(ghz(), FakeKingston(), seed_transpiler=1)
    assert qcc.EncodedCircuit(isa, stream_of("steane")).num_qubits == 3 * 13
    assert set(counts(isa)) == {"000", "111"}


def rounds_of(circuit, **options):
    """The rounds of all rings together."""
    encoded = qcc.EncodedCircuit(circuit, stream_of("steane"), **options)
    return (encoded.to_stim().num_measurements - 7 * circuit.count_ops()["measure"]) // 6


def test_rounds_follow_each_gate_and_idling_asks_for_more():
    assert (rounds_of(ghz()), rounds_of(ghz(), rounds=3)) == (3 + 3 + 2, 3 * 8)
    circuit = QuantumCircuit(1, 1)
    circuit.id(0)
    circuit.delay(5, 0)
    circuit.measure(0, 0)
    assert rounds_of(circuit) == rounds_of(qasm3.loads(qasm3.dumps(circuit))) == 1 + 1 + 5
    circuit.delay(20, 0, "us")
    with pytest.warns(qcc.ApproximationWarning, match="instruction 3 .'delay'.*one round"):
        assert rounds_of(circuit) == 7 + 2


def test_a_circuit_without_gates_is_a_memory():
    ring, circuit = stream_of("fgg-css-2"), QuantumCircuit(1, 1)
    circuit.delay(3, 0)
    circuit.measure(0, 0)
    texts = (
        str(each.flattened()).splitlines()
        for each in (
            qcc.EncodedCircuit(circuit, ring).to_stim(0.001),
            qcc.MemoryExperiment(ring, 4).to_stim(0.001),
        )
    )
    ours, memorys = ([line for line in text if not line.startswith("OBS")] for text in texts)
    assert ours == memorys


def with_instruction(add):
    circuit = QuantumCircuit(3, 2)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    add(circuit)
    circuit.h(0)
    return circuit


def conditioned(gate, condition):
    def add(circuit):
        with circuit.if_test(condition(circuit)):
            getattr(circuit, gate)(0)

    return add


def add_while_loop(circuit):
    with circuit.while_loop((0, 1)):
        circuit.x(0)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.t(2), "'t' on qubit 2.* not a Clifford"),
        (lambda c: (c.rz(1e-3, 2), c.measure(2, 0)), "'rz' on qubit 2.* not a Clifford"),
        (lambda c: (c.cp(0.3, 0, 1), c.cx(1, 2)), "'cp' on qubits 0, 1.* not a Clifford"),
        (lambda c: c.ccx(0, 1, 2), "'ccx'.* not a Clifford"),
        (lambda c: c.rz(Parameter("a"), 0), "'rz'.* assign_parameters"),
        (lambda c: c.rz(math.nan, 0), "'rz'.* not a Clifford"),
        (lambda c: c.rzz(math.nan, 0, 1), "'rzz'.* not a Clifford"),
        (lambda c: c.append(aer_noise.depolarizing_error(0.1, 1), [0]), "'quantum_channel'"),
        (lambda c: c.append(qcc.Transmit(stream_of("steane"), None), [0]), "'qcc_transmit'"),
        (conditioned("h", lambda c: (0, 1)), "'if_else'.* only Paulis"),
        (conditioned("reset", lambda c: (0, 1)), "'if_else'.* only Paulis"),
        (conditioned("x", lambda c: (c.cregs[0], 3)), "'if_else'.* no parity"),
        (add_while_loop, "'while_loop'.* decoded after the run"),
        (lambda c: c.add_var("seen", True), "'store'.* variables"),
    ],
)
def test_anything_else_is_refused_by_name_and_position(add, message):
    with pytest.raises(qcc.QCCError, match=rf"instruction 4 \({message}"):
        qcc.EncodedCircuit(with_instruction(add), stream_of("steane"))


def test_a_code_without_the_symmetry_names_the_gate_that_it_lacks():
    in_y, triangle = QuantumCircuit(2), QuantumCircuit(3)
    in_y.h(0)
    in_y.cx(0, 1)
    in_y.s(0)
    in_y.h(0)
    triangle.h(range(3))
    triangle.cz([0, 1, 2], [1, 2, 0])
    for circuit, message in ((in_y, "transversal s"), (triangle, "5 .'cz'.* transversal h")):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.EncodedCircuit(circuit.measure_all(inplace=False), stream_of("light-5-1"))


def test_bad_options_and_sizes_are_refused_at_once():
    ring, long = stream_of("fgg-css-2"), QuantumCircuit(1, 1)
    long.delay(10**12, 0)
    for arguments, options, message in (
        ((ghz(), qcc.catalog.get("ot-5-1-2").stream(1)), {}, "needs a CSS code"),
        ((ring, ghz()), {}, "QuantumCircuit as the first"),
        ((ghz(), ring.code), {}, "expected a Stream"),
        ((ghz(), ring), {"rounds": 0}, "at least 1"),
        ((ghz(), ring), {"packed": "yes"}, "True or False"),
        ((ghz(5), ring), {"packed": True}, r"12 logical qubits.*sizes \[5\]"),
        ((ghz(), ring), {"packed": True}, "nothing like|must join two registers"),
        ((long, ring), {}, "gates in all rounds is limited"),
        ((ghz(501), ring), {}, "physical qubits is limited"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.EncodedCircuit(*arguments, **options)
    with pytest.raises(qcc.ChannelError, match="one probability"):
        qcc.EncodedSampler(ring, qcc.PauliChannel.depolarizing(0.01))


def cluster(size, edges):
    a, b = QuantumRegister(size, "a"), QuantumRegister(size, "b")
    circuit, chain = QuantumCircuit(a, b), [q for pair in zip(a, b, strict=True) for q in pair]
    circuit.h(chain)
    for i in range(edges):
        circuit.cz(chain[i], chain[(i + 1) % len(chain)])
    circuit.z(a[3])
    circuit.h(a)
    return circuit.measure_all(inplace=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["clifford-5-1", "light-5-1"])
def test_a_cluster_state_of_48_qubits_takes_two_rings(name):
    ring, circuit = qcc.catalog.get(name).stream(24, tail_biting=True), cluster(24, 48)
    encoded = qcc.EncodedCircuit(circuit, ring, packed=True)
    assert (encoded.num_qubits, encoded.shots_per_run) == (2 * 216, 1)
    job = qcc.EncodedSampler(ring, 0.0003, seed=1, packed=True).run([circuit], shots=100)
    a, b = np.hsplit(job.result()[0].data.meas.to_bool_array("little"), 2)
    assert ((a ^ b ^ np.roll(b, 1, axis=1)) == (np.arange(24) == 3)).all()
    assert 0.45 < b.mean() < 0.55
    with pytest.raises(qcc.QCCError, match=r"b\[23\] has nothing like"):
        qcc.EncodedCircuit(cluster(24, 47), ring, packed=True)


def test_a_packed_register_may_be_measured_in_part_and_turns_by_whole_frames():
    a, b = QuantumRegister(4), QuantumRegister(4)
    circuit = QuantumCircuit(a, b, ClassicalRegister(2))
    circuit.x(a[0])
    circuit.cx(a, [*b[1:], b[0]])
    circuit.measure(b[:2], [0, 1])
    assert counts(circuit, "fgg-css-2", packed=True, noise=1e-5) == {"10": 200}
    with pytest.raises(qcc.QCCError, match="only by whole frames, of 2"):
        counts(circuit, "[[4,2,2]]", packed=True)


@pytest.mark.slow
def test_aer_and_stim_agree_under_noise():
    circuit, shots = every_gate(), 1500
    encoded = qcc.EncodedCircuit(circuit, **options_of("steane"))
    result = on_aer(encoded.circuit(noise=0.004), shots)
    bits = result[0].data.record.to_bool_array("little")
    noisy = encoded.to_stim(0.004)
    events = noisy.compile_m2d_converter().convert(measurements=bits, append_observables=True)
    rates = noisy.compile_detector_sampler(seed=1).sample(50_000, append_observables=True).mean(0)
    assert (abs(events.mean(0) - rates) < 4.5 * np.sqrt(rates / shots)).all()
    wrong = 1 - encoded.decode(result, 0.004)[0].data.meas.get_counts()["10"] / shots
    expected = 1 - counts(circuit, noise=0.004, shots=10_000)["10"] / 10_000
    assert 0.02 < wrong == pytest.approx(expected, abs=4 * math.sqrt(expected / shots))


def test_a_noise_model_acts_on_the_qubits_that_it_names():
    model, flip = aer_noise.NoiseModel(), aer_noise.ReadoutError([[0, 1], [1, 0]])
    for qubit in range(13, 20):
        model.add_readout_error(flip, [qubit])
    model.add_quantum_error(aer_noise.pauli_error([("X", 0.25), ("I", 0.75)]), "h", [13])
    circuit = QuantumCircuit(2)
    circuit.h(1)
    circuit.barrier()
    circuit.measure_all()
    noisy = qcc.EncodedCircuit(circuit, stream_of("steane")).to_stim(model)
    lines = [line for line in str(noisy).splitlines() if line.startswith(("M(", "PAULI"))]
    assert lines == ["PAULI_CHANNEL_1(0.25, 0, 0) 13", "M(1) 13 14 15 16 17 18 19"]


def test_each_physical_gate_of_a_logical_one_is_noisy():
    circuit = QuantumCircuit(2)
    circuit.s(0)
    circuit.id(1)
    circuit.barrier(0)
    encoded = qcc.EncodedCircuit(circuit.measure_all(inplace=False), stream_of("clifford-5-1"))
    ticks = str(encoded.to_stim(0.001)).split("TICK")
    (layer,) = (stim.Circuit(tick) for tick in ticks if "CZ" in tick)
    hit = [t.value for step in layer if "DEPOL" in step.name for t in step.targets_copy()]
    assert sorted(hit) == [*range(60), *range(108, 168)]


def test_a_result_of_another_circuit_is_refused():
    ring, other = stream_of("steane"), QuantumCircuit(3)
    other.cx(range(1, 3), 0)
    other.measure_all()
    encoded = qcc.EncodedCircuit(ghz(), ring)
    result = on_aer(qcc.EncodedCircuit(other, ring).circuit(), 1)
    assert result[0].data.record.num_bits == encoded.circuit().num_clbits
    for wrong in (result, on_aer(ghz(), 1)):
        with pytest.raises(qcc.QCCError, match="no result of this EncodedCircuit"):
            encoded.decode(wrong)
    result[0].metadata.clear()
    with pytest.warns(UserWarning, match="could belong to another circuit"):
        encoded.decode(result)
    with pytest.raises(qcc.QCCError, match="not dict"):
        encoded.decode({"000": 1})


@pytest.mark.parametrize(
    ("flags", "distance"), [(False, 2), pytest.param(True, 3, marks=pytest.mark.slow)]
)
def test_the_circuit_distance_is_that_of_brute_force(flags, distance):
    block = qcc.ConvolutionalCode(STEANE, 7).stream(1)
    for circuit in (every_gate(), random_circuit(3, 2, 6)):
        encoded = qcc.EncodedCircuit(circuit, block, flags=flags)
        model = encoded.to_stim(0.001).detector_error_model()
        assert encoded.circuit_distance() == least_undetectable(model, 3) == distance
    plus = QuantumCircuit(1)
    plus.h(0)
    with pytest.raises(qcc.QCCError, match="are random"):
        qcc.EncodedCircuit(plus.measure_all(inplace=False), block).circuit_distance()


@pytest.mark.slow
def test_the_catalogs_code_keeps_its_distance_with_gates():
    ring = qcc.catalog.get("clifford-5-1").stream(24, tail_biting=True)
    assert qcc.EncodedCircuit(every_gate(), ring).circuit_distance() == 5


def test_the_exchange_needs_only_the_couplers_of_s_and_cz():
    def couplers(circuit):
        physical = qcc.EncodedCircuit(circuit, stream_of("clifford-5-1")).circuit()
        return {frozenset(step.qubits) for step in physical.data if step.name in ("cx", "cz")}

    bell = ghz(2)
    rounds_and_cx = 2 * 24 * 12 + 60
    assert len(couplers(bell)) == rounds_and_cx
    # In a frame, s joins two pairs within a ring, and four exchanged qubits have second partners.
    turned = QuantumCircuit(2)
    turned.h(0)
    turned.barrier()
    turned.cx(0, 1)
    turned.measure_all()
    assert len(couplers(every_gate()) | couplers(turned) | couplers(bell)) == rounds_and_cx + 12 * (
        2 + 4
    )


def test_a_switch_on_one_bit_is_a_parity_and_nested_bits_are_none():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    nested = circuit.copy()
    with circuit.switch(0) as case:
        with case(0):
            circuit.x(2)
        with case(1):
            circuit.z(2)
    circuit.measure(2, 2)
    assert set(counts(circuit)) == {"100", "110", "001", "011"}
    with nested.if_test((0, 1)), nested.if_test((1, 1)):
        nested.x(2)
    with pytest.raises(qcc.QCCError, match="Nested conditions"):
        counts(nested)


@pytest.mark.slow
@pytest.mark.parametrize("frames", [2, 3, 4, 6, 12, 24])
def test_a_ring_that_is_too_short_comes_with_a_warning(frames):
    code = qcc.catalog.get("clifford-5-1")
    ring = code.stream(frames, tail_biting=True, encoder="css", effort=0)
    distance = ring.distance() if frames < 12 else short_distance(ring)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qcc.EncodedCircuit(ghz(2), ring)
    said = re.findall(r"frames has distance (\d)", " ".join(str(each.message) for each in caught))
    assert said == [str(distance)] * (distance < code.free_distance())


def short_distance(ring):
    """By brute force up to 4, on the X errors, which the symmetry makes like the Z errors."""
    checks, logicals = ring.stabilizers.z, ring.logical_z.z
    lines = (
        "error(0.1) "
        + " ".join(
            f"{letter}{i}"
            for letter, own in zip("DL", (checks, logicals), strict=False)
            for i in own[:, q].nonzero()[0]
        )
        for q in range(ring.num_qubits)
    )
    return least_undetectable(stim.DetectorErrorModel("\n".join(lines)), 4)
