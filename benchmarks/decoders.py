"""The Viterbi decoder beside PyMatching, Tesseract, BP+OSD and a plain compiled Viterbi.

All get the same syndromes, on one thread. Ours is timed through decode_batch, uint8 in and out.
"""

import ldpc
import numba
import numpy as np
import pymatching
import stim
from common import report, table, target, timed
from scipy import sparse
from tesseract_decoder import tesseract

import qiskit_qcc as qcc


@numba.njit
def scalar_viterbi(kind, offset, states_out, degree, edges, weights, leaders, out):
    """The textbook loops, one shot at a time, given one solution of each syndrome for free."""
    size, most = len(kind), states_out.max()
    old, new = np.empty(most, np.float32), np.empty(most, np.float32)
    choice, own = np.empty((size, most), np.uint8), np.empty(4, np.float32)
    for shot in range(len(leaders)):
        old[0] = 0
        for qubit in range(size):
            for letter in range(4):
                own[letter] = weights[qubit, letter ^ leaders[shot, qubit]]
            count, section = degree[kind[qubit]], edges[offset[kind[qubit]] :]
            for state in range(states_out[kind[qubit]]):
                best, winner = np.float32(np.inf), 0
                for j in range(count):
                    edge = section[np.uint64(state * count + j)]
                    metric = old[edge >> 2] + own[edge & 3]
                    winner, best = (j if metric < best else winner), min(metric, best)
                new[state], choice[qubit, state] = best, winner
            old, new = new, old
        state = 0
        for qubit in range(size - 1, -1, -1):
            edge = edges[offset[kind[qubit]] + state * degree[kind[qubit]] + choice[qubit, state]]
            state, out[shot, qubit] = np.int64(edge >> 2), edge & 3 ^ leaders[shot, qubit]
    return out


class Case:
    """One stream, one channel and one set of shots. Each method returns seconds and predictions."""

    def __init__(self, name, frames, channel, shots):
        self.stream = qcc.catalog.get(name).stream(frames)
        self.channel = channel(self.stream.num_qubits)
        self.errors = self.channel.sample(shots, self.stream.num_qubits, seed=1)
        self.syndromes = self.stream.syndrome(self.errors)
        self.truth = self.stream.logical_effect(self.errors)
        self.decoder = qcc.ViterbiDecoder(self.stream, self.channel, threads=1)
        self.table = np.broadcast_to(self.channel.probabilities, (self.stream.num_qubits, 4))

    def model(self):
        circuit = qcc.stim_circuit(self.stream, self.channel)
        return circuit.detector_error_model(approximate_disjoint_errors=True)

    def ours(self, shots):
        self.decoder.decode_batch(self.syndromes[:1])
        seconds, found = timed(lambda: self.decoder.decode_batch(self.syndromes[:shots]), 7)
        return seconds, self.stream.logical_effect(found)

    def scalar(self, shots):
        weights = -np.log(self.table).astype(np.float32)
        solutions = self.decoder.decode_batch(self.syndromes[:shots])

        def run(count):
            leaders = solutions[:count]
            return scalar_viterbi(
                *self.decoder.solver.joint.trellis.tables, weights, leaders, 0 * leaders
            )

        run(1)
        seconds, found = timed(lambda: run(shots), 3)
        return seconds, self.stream.logical_effect(found)

    def matching(self, shots):
        # Its columns are those of [X | Z]: an X in a check sees the error's Z part.
        matching = pymatching.Matching(self.stream.check_matrix)
        seconds, found = timed(lambda: matching.decode_batch(self.syndromes[:shots]), 3)
        z, x = np.split(found, 2, axis=1)
        return seconds, self.stream.logical_effect(x ^ 3 * z)

    def correlated_matching(self, shots):
        size, lines = self.stream.num_qubits, []
        detectors = self.stream.check_matrix.T.tolil().rows
        for qubit, (_, *p) in enumerate(self.table):
            z, x = (
                f"{' '.join(f'D{d}' for d in detectors[c])} L{c}" for c in (qubit, size + qubit)
            )
            lines += [f"error({q}) {part}" for q, part in zip(p, (x, f"{x} ^ {z}", z), strict=True)]
        model = stim.DetectorErrorModel("\n".join(lines))
        matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
        seconds, found = timed(
            lambda: matching.decode_batch(self.syndromes[:shots], enable_correlations=True)
        )
        z, x = np.split(found, 2, axis=1)
        return seconds, self.stream.logical_effect(x ^ 3 * z)

    def tesseract(self, shots):
        decoder = tesseract.TesseractConfig(dem=self.model()).compile_decoder()
        seconds, found = timed(lambda: decoder.decode_batch(self.syndromes[:shots].astype(bool)))
        return seconds, found[:, 0::2] ^ 3 * found[:, 1::2].astype(np.uint8)

    def bp_osd(self, shots):
        # One column for each of X, Y and Z on each qubit.
        size = self.stream.num_qubits
        sees_z, sees_x = self.stream.check_matrix[:, :size], self.stream.check_matrix[:, size:]
        checks = sparse.hstack([sees_x, (sees_x != sees_z).astype(np.uint8), sees_z], format="csr")
        options = {"bp_method": "ms", "ms_scaling_factor": 0.75, "max_iter": 30}
        priors = self.table[:, 1:].T.ravel().tolist()
        decoder = ldpc.BpOsdDecoder(
            checks, error_channel=priors, osd_method="osd_cs", osd_order=4, **options
        )
        seconds, found = timed(
            lambda: np.array([decoder.decode(s) for s in self.syndromes[:shots]])
        )
        x, y, z = np.split(found, 3, axis=1)
        return seconds, self.stream.logical_effect(x ^ 2 * y ^ 3 * z)


NAMES = {
    "ours": "qiskit-qcc",
    "scalar": "scalar Viterbi",
    "matching": "PyMatching",
    "correlated_matching": "PyMatching, correlated",
    "tesseract": "Tesseract",
    "bp_osd": "BP+OSD",
}


def compare(title, case, **shots):
    """Print a table. Return each peer's time, and its errors, as multiples of ours."""
    times, errors, rows = {}, {}, []
    for method, count in {"ours": len(case.errors), **shots}.items():
        seconds, found = getattr(case, method)(count)
        wrong = found != case.truth[:count]
        if method == "ours":
            our_time, our_wrong = seconds / count, wrong
        times[method] = seconds / count / our_time
        errors[method] = (int(our_wrong[:count].sum()), int(wrong.sum()))
        per_qubit = 1e9 * seconds / count / case.stream.num_qubits
        rows.append(
            [
                NAMES[method],
                count,
                f"{per_qubit:,.2f}",
                f"{times[method]:,.1f}",
                float(wrong.mean()),
                "{1} / {0}".format(*errors[method]),
            ]
        )
    print(f"\n{title} (kernel: {case.decoder.kernel})")
    table(
        [
            "decoder",
            "shots",
            "ns per qubit",
            "time / ours",
            "errors per logical qubit",
            "errors / ours, same shots",
        ],
        rows,
    )
    return times, {method: ours / max(theirs, 1) for method, (ours, theirs) in errors.items()}


def uneven(size):
    """Each qubit has its own share of X, Y and Z, and p = 0.03 on average."""
    return qcc.PauliChannel(*0.01 * np.random.default_rng(0).uniform(0.3, 1.7, (3, size)))


def two_threads(case):
    both = qcc.ViterbiDecoder(case.stream, case.channel, threads=2)
    one, two = (
        timed(lambda d=d: d.decode_batch(case.syndromes), 9)[0] for d in (case.decoder, both)
    )
    return one / two


def time_per_frame():
    """From 1,000 to 1,000,000 frames, with the same number of frames in each batch."""
    rows = []
    for frames in (1_000, 10_000, 100_000, 1_000_000):
        case = Case(
            "ot-5-1-2", frames, lambda _: qcc.PauliChannel.depolarizing(0.01), 32_000_000 // frames
        )
        rows.append([f"{frames:,}", case.ours(None)[0] / 32e6 * 1e9])
    table(["frames", "ns per frame"], rows)
    return max(row[1] for row in rows) / min(row[1] for row in rows)


def main():
    targets = []
    for p, least in ((0.01, 5), (0.05, 20)):
        case = Case("ot-5-1-2", 200, lambda _, p=p: qcc.PauliChannel.depolarizing(p), 20_000)
        peers = {"scalar": 20_000, "matching": 20_000, "correlated_matching": 2_000}
        few = 1000 if p < 0.02 else 20
        times, errors = compare(
            f"ot-5-1-2, 200 frames, p = {p}", case, **peers, tesseract=few, bp_osd=200
        )
        targets.append(target(f"speed / PyMatching's, p = {p}", times["matching"], least=least))
        if p == 0.01:
            targets.append(target("the same, against the aim", times["matching"], least=10))
            targets.append(
                target("errors / PyMatching's, p = 0.01", errors["matching"], most=0.333)
            )
            targets.append(target("two threads / one, ot-5-1-2", two_threads(case), least=1.7))
    for name, shots in (("fgg-gf4-3", 4096), ("fgg-gf4-5", 1024)):
        case = Case(name, 50, uneven, shots)
        times, errors = compare(
            f"{name}, 50 frames, uneven p = 0.03",
            case,
            scalar=shots // 4,
            tesseract=shots // 2,
            bp_osd=shots,
        )
        targets += [
            target(f"speed / scalar Viterbi's, {name}", times["scalar"], least=4),
            target(f"speed / Tesseract's, {name}", times["tesseract"], least=10),
            target(f"errors / Tesseract's, {name}", errors["tesseract"], most=1),
            target(f"two threads / one, {name}", two_threads(case), least=1.7),
        ]
    targets.append(target("slowest / fastest time per frame", time_per_frame(), most=1.5))
    report(targets)


if __name__ == "__main__":
    main()
