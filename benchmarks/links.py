"""A user's circuit through a link: the sampler's speed, and Viterbi decoding inside the circuit.

Each case runs in a process of its own, which gives its peak memory. The peer is the same run with
the decoder outside the circuit, or the same circuit without a link.
"""

import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import report, table, target, timed
from qiskit import QuantumCircuit

import qiskit_qcc as qcc

CHANNEL = qcc.PauliChannel.depolarizing(0.02)


def alone(function, *arguments):
    """The seconds that a call takes in a new process, and that process's gigabytes."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measured, function, *arguments).result()


def measured(function, *arguments):
    seconds, _ = timed(lambda: function(*arguments))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def layers(circuit, count, rng):
    """Add layers of gates that are not Clifford."""
    size = circuit.num_qubits
    for layer in range(count):
        for qubit in range(size):
            circuit.ry(rng.uniform(0, 3), qubit)
            circuit.t(qubit)
        circuit.cx(range(layer % 2, size - 1, 2), range(layer % 2 + 1, size, 2))
    return circuit


def sample(name):
    """10,000 shots of a non-Clifford circuit on 10 qubits, with a link in the middle."""
    rng = np.random.default_rng(1)
    circuit = layers(QuantumCircuit(10), 3, rng)
    if name:
        seed = qcc.catalog.seed("pto-3-1-3")
        stream = (
            qcc.TurboCode(seed, seed, 10) if name == "turbo" else qcc.catalog.get(name).stream(10)
        )
        circuit.append(qcc.Transmit(stream, qcc.PauliChannel.depolarizing(0.1)), range(10))
    layers(circuit, 3, rng).measure_all()
    qcc.LinkSampler(seed=1).run([circuit], shots=10_000).result()


def sample_wide(is_sent):
    """The same on 20 qubits, where only Clifford gates follow the link."""
    circuit = layers(QuantumCircuit(20), 4, np.random.default_rng(1))
    if is_sent:
        stream = qcc.catalog.get("ot-5-1-2").stream(20)
        circuit.append(qcc.Transmit(stream, qcc.PauliChannel.depolarizing(0.05)), range(20))
    circuit.cx(range(19), range(1, 20))
    circuit.h(range(0, 20, 2))
    circuit.measure_all()
    qcc.LinkSampler(seed=1).run([circuit], shots=10_000).result()


def correct(name, frames, shots, in_circuit):
    stream = qcc.catalog.get(name).stream(frames)
    qcc.simulate(stream, CHANNEL, shots, feed_forward=in_circuit, seed=1)


def stores(name, frames):
    decoder = qcc.ViterbiDecoder(qcc.catalog.get(name).stream(frames), CHANNEL)
    return qcc.correction_circuit(decoder).count_ops()["store"]


def main():
    targets, rows = [], []
    plain, _ = alone(sample, None)
    for name in ("fgg-gf4-5", "turbo"):
        seconds, _ = alone(sample, name)
        rows.append([name, seconds, seconds / plain])
        targets.append(target(f"seconds for the sampler through {name}", seconds, most=60))
    seconds, plain = (alone(sample_wide, is_sent)[0] for is_sent in (True, False))
    rows.append(["ot-5-1-2, 20 qubits, then Clifford gates", seconds, seconds / plain])
    targets.append(target("a link on 20 qubits over the circuit alone", seconds / plain, most=10))
    table(["sampler", "seconds", "over the circuit without a link"], rows)

    rows = []
    for name, frames, shots in (("fgg-gf4-3", 20, 100), ("ot-5-1-2", 500, 2)):
        seconds, memory = alone(correct, name, frames, shots, True)
        peer_seconds, peer_memory = alone(correct, name, frames, shots, False)
        rows.append(
            [name, frames, shots, seconds, seconds / peer_seconds, memory, memory / peer_memory]
        )
        targets.append(target(f"GB for {frames} frames of {name}", memory, most=2))
    targets.append(target("seconds for 20 frames of fgg-gf4-3", rows[0][3], most=60))
    table(["in the circuit", "frames", "shots", "seconds", "over the frame's", "GB", "over"], rows)

    short, middle, long = (stores("fgg-gf4-3", frames) for frames in (10, 20, 30))
    print(f"\nStores per frame of fgg-gf4-3: {(middle - short) / 10:,.0f}")
    growth = (long - middle) / (middle - short)
    report([*targets, target("stores of frames 21 to 30 over 11 to 20", growth, most=1)])


if __name__ == "__main__":
    main()
