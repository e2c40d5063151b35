"""Encoders beside the paper's construction and Qiskit's own Clifford synthesis; and their scale."""

import tracemalloc
import warnings

from common import report, table, target, timed
from qiskit import transpile
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_greedy
from qiskit.transpiler import CouplingMap

import qiskit_qcc as qcc

CODES = [name for name in qcc.catalog.names() if name.startswith(("ot-", "fgg-"))]
MOST_GATES = {
    "all": {"ot-5-1-2": 6, "fgg-gf4-1": 5, "fgg-gf4-2": 6, "fgg-gf4-3": 8, "fgg-css-2": 5},
    "line": {"ot-5-1-2": 7, "fgg-gf4-1": 6},
}


def cost(make):
    """Two-qubit gates per frame, and their depth at 20 and at 40 frames."""
    short, long = (make(frames).decompose("swap") for frames in (20, 40))
    depths = [circuit.depth(lambda gate: len(gate.qubits) == 2) for circuit in (short, long)]
    return (long.num_nonlocal_gates() - short.num_nonlocal_gates()) / 20, *depths


def circuits(name):
    code = qcc.catalog.get(name)

    def ours(**options):
        return lambda frames: qcc.encoder_circuit(code.stream(frames, **options))

    def greedy(frames):
        return synth_clifford_greedy(Clifford(ours()(frames)))

    def routed(frames):
        circuit = ours(encoder="standard")(frames)
        line = CouplingMap.from_line(circuit.num_qubits)
        return transpile(
            circuit,
            coupling_map=line,
            basis_gates=["cz", "rz", "sx"],
            optimization_level=3,
            seed_transpiler=1,
        )

    makers = [
        ours(),
        ours(encoder="smith"),
        ours(encoder="standard"),
        greedy,
        ours(connectivity="line"),
        routed,
    ]
    cells = ["{:.3g}; {}, {}".format(*cost(make)) for make in makers]
    cells[2] += " †" * code.standard_form().is_catastrophic
    return [name, *cells]


def first_use(name):
    code = qcc.catalog.get(name)
    distance = timed(code.free_distance)[0]
    return [
        name,
        distance,
        *(timed(lambda c=c: code.stream(20, connectivity=c).data_qubits)[0] for c in MOST_GATES),
    ]


def streaming(name):
    code = qcc.catalog.get(name)
    sender, receiver = qcc.ShiftRegister(code), qcc.ShiftRegister(code, inverse=True)
    least = qcc.catalog.entry(name)["figures"].get("minimal_memory", "")
    line = qcc.ShiftRegister(code, connectivity="line").memory
    overhead = code.stream(1).num_qubits - code.n
    return [
        name,
        overhead,
        least,
        code.to_seed().m,
        sender.memory,
        line,
        sender.delay,
        receiver.memory,
        receiver.delay,
    ]


def build(frames):
    stream = qcc.catalog.get("ot-5-1-2").stream(frames)
    return stream.check_matrix, stream.logical_matrix, stream.data_qubits


def peak_megabytes(frames):
    tracemalloc.start()
    build(frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    warnings.simplefilter("ignore", qcc.CatastrophicWarning)
    assert qcc.ConvolutionalCode(["XXXX", "ZZZZ"], 4).stream(2).data_qubits  # Loads the kernels.
    times = [first_use(name) for name in CODES]
    table(["seconds, once per code", "free distance", "first stream", "then on a line"], times)
    print("\nTwo-qubit gates per frame; their depth at 20, 40 frames. † is catastrophic.")
    header = [
        "code",
        "auto",
        "smith",
        "standard",
        "Qiskit's greedy",
        "auto, line",
        "standard, routed",
    ]
    table(header, map(circuits, CODES))
    header = [
        "code",
        "overhead",
        "minimal memory",
        "seed's",
        "sender's memory",
        "on a line",
        "sender's delay",
    ]
    table([*header, "receiver's memory", "receiver's delay"], map(streaming, CODES))
    scale = [
        [frames, timed(lambda f=frames: build(f), 3)[0], peak_megabytes(frames)]
        for frames in (10**4, 10**5, 10**6)
    ]
    table(["frames", "seconds", "peak MB"], scale)

    targets = [
        target(
            f"gates per frame, {name}, {links}",
            qcc.catalog.get(name).stream(1, connectivity=links).necklace.gates_per_frame,
            most=most,
        )
        for links, limits in MOST_GATES.items()
        for name, most in limits.items()
    ]
    targets.append(target("peak MB of 100,000 frames", scale[1][2], most=1000))
    targets.append(target("time of 1,000,000 frames / 100,000", scale[2][1] / scale[1][1], most=13))
    report(targets)


if __name__ == "__main__":
    main()
