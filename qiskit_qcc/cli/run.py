"""The command that runs a Clifford circuit from an OpenQASM file inside a code."""

from __future__ import annotations

import math
from argparse import Namespace
from collections import Counter
from dataclasses import asdict

import qiskit_qcc as qcc

from ..formats.qasm import read_qasm
from ..sweeps.memory_plan import each_warning_once
from . import inputs
from .outputs import Reply, table

_USUAL_FRAMES = 24


def run(arguments: Namespace) -> Reply:
    noise, circuit = inputs.circuit_noise(arguments.p, arguments), read_qasm(arguments.circuit)
    if not any(step.clbits for step in circuit.data):
        raise qcc.QCCError(f"{arguments.circuit} measures nothing, so there is nothing to count")
    arguments.code = arguments.code or ["clifford-5-1"]
    code, frames = inputs.one_code(arguments, turbo=False), arguments.frames
    if frames is None and (code.m or arguments.packed):
        # A packed ring holds whole copies of a register.
        width = circuit.qregs[0].size if arguments.packed else 1
        step = max(math.lcm(width, code.k) // code.k, 1)
        frames = step * math.ceil((_USUAL_FRAMES if code.m else 1) / step)
    ring = inputs.memory_stream(code, frames, tail_biting=True)
    options = {name: getattr(arguments, name) for name in ("rounds", "flags", "packed")}
    decoding = {"beam": arguments.beam, "min_confidence": arguments.min_confidence}
    sampler = qcc.EncodedSampler(ring, noise, arguments.seed, **decoding, **options)
    with each_warning_once():
        qubits = qcc.EncodedCircuit(circuit, ring, **options).num_qubits
        (result,) = sampler.run([circuit], shots=arguments.shots).result()
    per_run = result.metadata["shots_per_run"]
    kept = result.metadata.get("kept", 1.0)
    # As in Qiskit's counts, the last register comes first.
    names = [register.name for register in reversed(circuit.cregs)]
    shots = zip(*(result.data[name].get_bitstrings() for name in names), strict=True)
    counts = dict(sorted(Counter(map(" ".join, shots)).items()))
    data = {
        "counts": counts,
        "registers": names,
        "shots": arguments.shots,
        "shots_per_run": per_run,
        "kept": kept,
        "num_qubits": qubits,
        "frames": ring.frames,
        "p": arguments.p,
        "noise": asdict(noise),
    }
    lines = [
        f"{arguments.shots:,} shots on {qubits:,} physical qubits, {per_run} in each run"
        + f", {kept:.2%} kept" * (kept < 1),
        f"Rings of {ring.frames} frame(s), {inputs.noise_text(arguments)}",
        "",
        table([" ".join(names), "shots"], list(counts.items())),
    ]
    return data, "\n".join(lines)
