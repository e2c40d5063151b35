"""The command that runs one memory experiment."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import qiskit_qcc as qcc

from .._text import write_whole
from ..errors import check_count
from ..memory.decoder import Decoding
from ..simulation.simulate import MAX_SHOTS
from ..sweeps.memory_plan import each_warning_once
from . import inputs
from .outputs import Reply, check_writable, memory_cells, memory_data


def memory(arguments: Namespace) -> Reply:
    noise = inputs.circuit_noise(arguments.p, arguments)
    _check(arguments)
    (code, *others) = inputs.codes(arguments)
    if others or isinstance(code, qcc.TurboCode):
        raise qcc.QCCError("memory takes one code, and no turbo code")
    stream = inputs.memory_stream(code, arguments.frames, arguments.tail_biting)
    with each_warning_once():
        experiment = qcc.MemoryExperiment(stream, arguments.rounds, arguments.flags)
        try:
            distance: int | None = experiment.circuit_distance()
            distance_text = str(distance)
        except qcc.LimitError as error:
            distance, distance_text = None, f"not computed, since {error}"
    basis = arguments.basis or "Z"
    if arguments.stim:
        write_whole(arguments.stim, f"{experiment.to_stim(noise, basis)}\n".encode())
    result = experiment.simulate(
        noise,
        arguments.shots,
        arguments.seed,
        beam=arguments.beam,
        min_confidence=arguments.min_confidence,
    )
    data: dict[str, Any] = {
        "generators": code.generators,
        "n": code.n,
        "frames": stream.frames,
        "tail_biting": stream.tail_biting,
        "p": arguments.p,
        "noise": asdict(noise),
        "num_logical_qubits": stream.num_logical_qubits,
        "num_flags": experiment.schedule.num_flags,
        "depth": experiment.depth,
        "circuit_distance": distance,
        **memory_data(result),
    }
    lines = [
        *_code_lines(stream),
        f"{experiment.rounds} round(s), {inputs.noise_text(arguments)}",
        "",
        f"qubits: {experiment.num_qubits} for {stream.num_logical_qubits} logical ones, or "
        f"{result.qubits_per_logical_qubit:.4g} each ({stream.num_qubits} data, "
        f"{len(experiment.schedule.parts.checks.rows)} ancillas, "
        f"{experiment.schedule.num_flags} flags)",
        f"depth: {experiment.depth} layers of two-qubit gates in a round",
        f"circuit distance: {distance_text}",
        *_result_lines(result),
    ]
    if arguments.stim:
        data |= {"file": arguments.stim, "basis": basis}
        lines.append(f"Wrote {arguments.stim}: the circuit of basis {basis}")
    return data, "\n".join(lines)


def _check(arguments: Namespace) -> None:
    """Fail before the search for a schedule, which may take a minute."""
    check_count("shots", arguments.shots, most=MAX_SHOTS)
    check_count("seed", arguments.seed, least=0)
    Decoding.checked(arguments.beam, None, arguments.min_confidence)
    if arguments.basis and not arguments.stim:
        raise qcc.QCCError("--basis chooses the circuit for --stim; both bases are always run")
    check_writable(arguments.stim, arguments.force)


def _code_lines(stream: qcc.Stream) -> list[str]:
    code = stream.code
    if stream.block_checks:
        return [f"The block code [[{code.n},{code.k}]], with {len(stream.block_checks)} checks"]
    return [
        f"Code ({code.n},{code.k},{code.m}): {' '.join(code.generators)}",
        f"{'A ring' if stream.tail_biting else 'A stream'} of {stream.frames} frames",
    ]


def _result_lines(result: qcc.MemoryResult) -> list[str]:
    cells = memory_cells(result)
    ends = (
        "perfect: a round without noise comes first and last, since the checks are not CSS"
        if result.has_perfect_ends
        else "noisy: the data are prepared and read out qubit by qubit"
    )
    return [
        f"ends: {ends}",
        f"failures: {result.z_failures:,} in basis Z and {result.x_failures:,} in X, of "
        f"{result.shots:,} shots each"
        + f", of which {result.kept:.2%} were kept"
        * (result.kept < 1),
        f"logical error rate per qubit per round: {cells['per qubit per round']} "
        f"(95%: {cells['95% interval']})",
        f"logical qubits hit per failure: {cells['hits per failure'] or 'no failures seen'}",
    ]
