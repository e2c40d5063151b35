"""The main job in small: one stream on Aer, with and without correction, beside bare qubits."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from .._progress import working
from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.link import Link
from ..codes.stream import Stream
from ..decoding.viterbi import ViterbiDecoder
from ..errors import LimitError, check_count
from ..logic.plan import count_gates, plan_logic
from ..noise.any_channel import Channel
from ..noise.inline import InlineError
from ..simulation.engines import NoisyCircuit, seed_sequence
from ..simulation.result import Result, tally
from ..simulation.simulate import Simulation, check_fits_engine, fastest_exact_engine
from . import inputs
from .outputs import Reply, rate_cells, result_data, table

MAX_SHOTS = 1_000_000
# Aer takes about a second for each 1,000 shots of 2,500 gates of logic.
_MOST_GATES = 100_000
# A circuit that holds its decoder cannot use wires again, and Aer's time goes as their square.
_MOST_QUBITS = 300


@dataclass(frozen=True)
class Demo:
    """The three runs. ``in_circuit`` is False where the decoder's logic would take too long."""

    in_circuit: bool
    corrected: Result
    uncorrected: Result
    bare: Result


def demo(arguments: Namespace) -> Reply:
    arguments.code = arguments.code or ["ot-5-1-2"]
    code = inputs.one_code(arguments, turbo=False)
    others, stream = inputs.other_channels(arguments), code.stream(arguments.frames)
    channel = others[0] if others else inputs.channel(arguments.p, None)
    runs = _run(stream, channel, arguments.shots, arguments.seed, progress=not arguments.quiet)
    noise = f"depolarizing p = {arguments.p:g}"
    if arguments.damping:
        noise = f"amplitude damping {arguments.damping[0]:g}"
    elif arguments.rotation:
        noise = f"rotation by {arguments.rotation[0]:g} about Z"
    how = "inside the circuit" if runs.in_circuit else "in the Pauli frame"
    results = {
        f"corrected {how}": runs.corrected,
        "without correction": runs.uncorrected,
        "bare qubits": runs.bare,
    }
    lines = [
        f"Code ({code.n},{code.k},{code.m}): {' '.join(code.generators) or 'no generators'}",
        f"{stream.num_logical_qubits} logical qubits in {stream.num_qubits} physical ones, "
        f"{noise}, {arguments.shots:,} shots on Aer",
        *(
            []
            if runs.in_circuit
            else ["This Viterbi decoder is too large for a circuit in a demo: it runs afterwards."]
        ),
        "",
        table(
            ["", "errors per qubit", "95% interval"],
            [[name, *rate_cells(r)] for name, r in results.items()],
        ),
    ]
    data = {
        "generators": code.generators,
        "n": code.n,
        "frames": stream.frames,
        "p": None if others else arguments.p,
        "noise": noise,
        "in_circuit": runs.in_circuit,
    }
    return data | {
        name: result_data(getattr(runs, name)) for name in ("corrected", "uncorrected", "bare")
    }, "\n".join(lines)


def _run(stream: Stream, channel: Channel, shots: int, seed: int | None, progress: bool) -> Demo:
    """Run all three on Aer: as a matrix product state if the channel is not Pauli noise."""
    shots, seeds = check_count("shots", shots, most=MAX_SHOTS), seed_sequence(seed)
    check_fits_engine(stream, "aer")
    plain = Link(stream, channel, receiver="unencode")
    engine = "mps" if fastest_exact_engine(plain) == "mps" else "aer"
    check_fits_engine(stream, engine)
    with working("Building the circuits", 2 * shots, show=progress, delay=0) as task:

        def run(link: Link, doing: str) -> Result:
            simulation, task.current = Simulation(link, engine), shots
            task.say(doing)
            result = simulation.run(shots, seeds.spawn(1)[0])
            task.done += shots
            return result

        decoder = ViterbiDecoder(stream, plain.decoder_channel())
        corrected = replace(plain, decoder=decoder)
        if in_circuit := _is_quick(decoder):
            corrected = replace(corrected, receiver="ancilla", feed_forward=True)
        results = run(corrected, "With correction"), run(plain, "Without correction")
    return Demo(in_circuit, *results, _bare(plain, engine, shots, seeds.spawn(1)[0]))


def _is_quick(decoder: ViterbiDecoder) -> bool:
    if decoder.stream.num_qubits > _MOST_QUBITS:
        return False
    try:
        return count_gates(plan_logic(decoder)) <= _MOST_GATES
    except LimitError:
        return False


def _bare(link: Link, engine: str, shots: int, seed: np.random.SeedSequence) -> Result:
    """Send one half of a Bell pair through the channel as it is, once for each logical qubit."""
    circuit = QuantumCircuit(2, 2)
    circuit.h(1)
    circuit.cx(1, 0)
    circuit.append(InlineError(link.errors[0].noise), [0])
    circuit.cx(1, 0)
    circuit.h(1)
    circuit.measure([0, 1], [0, 1])
    count = link.stream.num_logical_qubits
    bits = NoisyCircuit(circuit).sample_bits(engine, shots * count, seed)
    return tally(from_symplectic_bits(bits[:, 0], bits[:, 1]).reshape(shots, count))
