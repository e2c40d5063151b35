"""The link that is corrected as it flows, on Aer: its size, its time and its errors."""

import numpy as np
from common import report, table, target, timed
from qiskit_aer import AerSimulator

import qiskit_qcc as qcc

CODE, CHANNEL = qcc.catalog.get("ot-5-1-2"), qcc.PauliChannel.depolarizing(0.05)
SHOTS, PEER_SHOTS = 600, 20_000


def flips_on_aer(circuit):
    """The share of flipped results in each shot."""
    result = AerSimulator().run(circuit, shots=SHOTS, memory=True, seed_simulator=1).result()
    return np.array([np.mean(list(map(int, shot.split()[0]))) for shot in result.get_memory()])


def flips_of_full_viterbi(stream):
    shape, letters = (PEER_SHOTS, stream.num_qubits), np.arange(4, dtype=np.uint8)
    errors = np.random.default_rng(1).choice(letters, shape, p=CHANNEL.probabilities)
    frame = qcc.ViterbiDecoder(stream, CHANNEL).predict_batch(stream.syndrome(errors))
    return np.isin(stream.logical_effect(errors) ^ frame, (1, 2)).mean(axis=1)


def cell(shares):
    return f"{shares.mean():.4f} ± {1.96 * shares.std() / np.sqrt(len(shares)):.4f}"


def main():
    def build(frames):
        return qcc.streaming_link_circuit(CODE, CHANNEL, frames, decoder="viterbi", delay=2)

    build(10)  # Compile first.
    rows, times = [], {}
    for frames in (100, 1000):
        building, (circuit, stream) = timed(lambda frames=frames: build(frames))
        running, ours = timed(lambda circuit=circuit: flips_on_aer(circuit))
        peer, times[frames] = flips_of_full_viterbi(stream), building + running
        sizes = [circuit.num_qubits, circuit.num_clbits - frames]
        rows.append([frames, *sizes, building, running, cell(ours), cell(peer)])
    heads = ["frames", "qubits", "work bits", "seconds to build", f"for {SHOTS} shots"]
    table([*heads, "flipped results", "full Viterbi"], rows)
    report(
        [
            target("qubits", circuit.num_qubits, most=40),
            target("errors over full Viterbi's", ours.mean() / peer.mean(), most=1.05),
            target("time for ten times the frames", times[1000] / times[100], most=15),
        ]
    )


if __name__ == "__main__":
    main()
