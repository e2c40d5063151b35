"""The stages of a memory experiment in Stim's language."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import stim

from ..extraction.round import Round
from ..simulation.engines import stim_lines
from .stages import Stage


def stim_circuit_of(stages: Sequence[Stage], gates: Round) -> stim.Circuit:
    """A qubit's coordinates are its frame and its place there. A detector has its round too."""
    places = gates.places()
    lines = [f"QUBIT_COORDS({frame}, {row}) {q}" for q, (frame, row) in enumerate(places)]
    for stage in stages:
        body = [*_instructions(stage), *_annotations(stage, places)]
        lines += [f"REPEAT {stage.repeats} {{", *body, "}"] if stage.repeats > 1 else body
    return stim.Circuit("\n".join(lines))


def _instructions(stage: Stage) -> Iterator[str]:
    """Within a layer, equal instructions are brought together, so that Stim joins them."""
    index = {qubit: i for i, qubit in enumerate(stage.circuit.qubits)}
    level: dict[int, int] = {}
    gates: list[tuple[int, str, list[str]]] = []
    measurements: list[str] = []
    for step in stage.circuit.data:
        if step.name == "barrier":
            yield from (line for *_, lines in sorted(gates, key=lambda g: g[:2]) for line in lines)
            yield from [*measurements, "TICK"]
            level, gates, measurements = {}, [], []
            continue
        qubits = [index[qubit] for qubit in step.qubits]
        lines = stim_lines(step.operation, qubits)
        if step.clbits:
            measurements += lines
        elif lines:
            own = max(level.get(qubit, 0) for qubit in qubits)
            level |= dict.fromkeys(qubits, own + 1)
            gates.append((own, lines[0].split()[0], lines))


def _annotations(stage: Stage, places: Sequence[tuple[int, int]]) -> Iterator[str]:
    def records(bits: Sequence[int]) -> str:
        return " ".join(f"rec[{bit - stage.circuit.num_clbits}]" for bit in bits)

    for qubit, bits in stage.detectors:
        # The readout of the data counts as one more round.
        later = int(max(bits) >= stage.registers["round"])
        yield f"DETECTOR({places[qubit][0]}, {places[qubit][1]}, {later}) {records(bits)}"
    for number, bits in enumerate(stage.observables):
        yield f"OBSERVABLE_INCLUDE({number}) {records(bits)}"
    if stage.detectors:
        yield "SHIFT_COORDS(0, 0, 1)"
