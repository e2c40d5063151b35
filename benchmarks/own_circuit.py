"""A user's circuit with a link on fake backends: its gates, and its fidelity beside bare qubits.

Everything is simulated, with the Pauli noise model. No real device is used.
"""

import numpy as np
from common import report, table, target, timed
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit import Delay
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeKingston

import qiskit_qcc as qcc

PAPER = qcc.catalog.get("ot-5-1-2")
MOST_GATES = {1: 17, 3: 84, 8: 207}
SHOTS = 2000


def ghz(frames, wait=0, encoded=True):
    """A GHZ state, all of whose qubits but the first are sent, and wait that many microseconds."""
    circuit, sent = QuantumCircuit(frames + 1), range(1, frames + 1)
    circuit.h(0)
    circuit.cx(0, sent)
    if encoded:
        circuit.append(
            qcc.Transmit(PAPER.stream(frames), Delay(wait, "us") if wait else None), sent
        )
    elif wait:
        circuit.barrier()
        circuit.delay(wait, unit="us")
        circuit.barrier()
    return circuit


def by_hand(frames, backend):
    """The gates that Qiskit's preset gives for a line encoder and its un-encoder."""
    stream = PAPER.stream(frames, connectivity="line")
    circuit = QuantumCircuit(stream.num_qubits + 1)
    circuit.compose(
        ghz(frames, encoded=False), [stream.num_qubits, *stream.data_qubits], inplace=True
    )
    circuit.compose(qcc.encoder_circuit(stream), range(stream.num_qubits), inplace=True)
    circuit.barrier(range(stream.num_qubits))
    circuit.compose(qcc.unencoder_circuit(stream), range(stream.num_qubits), inplace=True)
    circuit.measure_all()
    return generate_preset_pass_manager(backend, seed_transpiler=0).run(circuit).count_ops()["cz"]


def fidelity(sampler, circuit):
    """The overlap with the GHZ state, from its populations and its parities, as read out."""
    size = circuit.num_qubits
    turned = []
    for step in range(size):
        turned.append(circuit.copy())
        turned[-1].rz(-np.pi * step / size, range(size))
        turned[-1].h(range(size))
    measured = [each.measure_all(inplace=False) for each in (circuit, *turned)]
    plain, *parities = (r.data.meas.bitcount() for r in sampler.run(measured, shots=SHOTS).result())
    coherence = np.mean([(-1.0) ** (step + ones) for step, ones in enumerate(parities)])
    return (np.isin(plain, (0, size)).mean() + coherence) / 2


def bare_fidelity(backend, frames, wait):
    """The better of Qiskit's layout, which ignores coherence, and a stretch of a link's chain."""
    chain = qcc.LinkExperiment(PAPER.stream(max(frames // 4, 1)), backend, delay=wait * 1e-6).qubits
    samplers = (
        qcc.LinkSampler.from_backend(backend, seed=1, initial_layout=layout)
        for layout in (None, chain[: frames + 1])
    )
    return max(fidelity(sampler, ghz(frames, wait, encoded=False)) for sampler in samplers)


def main():
    rows, targets = [], []
    for backend in (FakeKingston(), FakeBoston()):
        manager = qcc.generate_link_pass_manager(backend)
        sampler = qcc.LinkSampler.from_backend(backend, seed=1)
        for frames, most in MOST_GATES.items():
            circuit = ghz(frames).measure_all(inplace=False)
            seconds, isa = timed(lambda m=manager, c=circuit: m.run(c))
            gates = isa.count_ops()["cz"]
            targets.append(target(f"cz, {frames} frames on {backend.name}", gates, most=most))
            rows.append([backend.name, frames, gates, by_hand(frames, backend), seconds])
            for wait in (0, 20):
                both = fidelity(sampler, ghz(frames, wait)), bare_fidelity(backend, frames, wait)
                rows[-1] += [f"{each:.2f}" for each in both]
    header = ["backend", "frames", "cz", "cz by hand", "seconds"]
    table([*header, "fidelity", "bare", "after 20 µs", "bare"], rows)
    report(targets)


if __name__ == "__main__":
    main()
