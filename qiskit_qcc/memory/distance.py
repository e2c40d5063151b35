"""The fewest faults that change the logical qubits of a circuit unseen."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from .._progress import working
from ..algebra import words
from ..algebra.linear_map import column_hashes
from ..algebra.undetectable import Undetectable
from ..decoding.detector_model import Faults
from ..errors import LimitError
from ..extraction.checks import Checks
from ..extraction.hooks import Hooks
from ..extraction.round import Round
from .logicals import any_logicals
from .noise import USUAL_NOISE, StepNoise
from .physical import PhysicalCircuit
from .steps import Layer, LogicalGate, RingCode, memory_layers, unrolled
from .symmetry import Symmetry

# Up to this weight a search always runs to its end. Beyond, it may try so many faults.
ALWAYS_EXACT = 6
_MOST_WORK = 2e10
# The same for a circuit that is no plain memory.
_ALWAYS_EXACT_IN_ANY, _MOST_WORK_IN_ANY = 4, 1e10
_LONG_RING = 10_000


class Distance(NamedTuple):
    """The circuit distance, and whether it is that of the code."""

    value: int
    is_the_codes: bool


class Model(NamedTuple):
    """The faults of one basis, their search, and the frame and the round of each detector."""

    faults: Faults
    search: Undetectable
    frames: NDArray[np.float64]
    rounds: NDArray[np.float64]


def circuit_distance(
    checks: Checks,
    layers: Sequence[int],
    flagged: Sequence[bool],
    rounds: int,
    most_work: float | None = None,
) -> Distance:
    """A memory's distance over both bases, or a `LimitError` if a step is over ``most_work``."""
    for weight in itertools.count(1):
        limit = most_work or (math.inf if weight <= ALWAYS_EXACT else _MOST_WORK)
        # So few faults hang together over no more frames and rounds than these.
        short = checks.shortened(2 * weight)
        with working(f"Looking for {weight} faults that no detector sees"):
            hooks = Hooks(short)
            for own_layers in (None, layers):
                harm = hooks.harm(own_layers, flagged, weight, most_sets=1, most_work=limit)
                if harm.errors and own_layers is None:
                    return Distance(weight, is_the_codes=True)
                _check_finished(bool(harm.errors) or harm.is_complete, weight)
            if not harm.errors:  # The hooks' bound spares most of the search in time as well.
                continue
            for model in memory_models(Round.of(short, layers, flagged), min(rounds, weight)):
                starts = _first_faults(model, short.is_periodic)
                found = model.search.find(weight, starts, most_sets=1, most_work=limit)
                if len(found.sets):
                    return Distance(weight, is_the_codes=False)
                _check_finished(found.is_complete, weight)
    raise AssertionError("every code has a logical operator")


def distance_of(circuit: stim.Circuit, is_periodic: bool) -> int:
    """The distance of any circuit. Its gates may mix X and Z, so all detectors are searched."""
    model = _model_of(circuit)
    detectors, starts = model.faults.detectors, _first_faults(model, is_periodic)
    # A set of the least size is usually made of faults with few detectors, and those are few.
    sizes = np.diff(detectors.indptr)
    simple = np.flatnonzero(sizes <= np.quantile(sizes, 0.2))
    among_simple = Undetectable(
        detectors[:, simple], column_hashes(model.faults.observables)[simple]
    )
    simple_starts = np.flatnonzero(np.isin(simple, starts))
    for weight in itertools.count(1):
        with working(f"Looking for {weight} faults that no detector sees"):
            found = among_simple.find(
                weight, simple_starts, most_sets=1, most_work=_MOST_WORK_IN_ANY
            )
            if not len(found.sets):
                limit = math.inf if weight <= _ALWAYS_EXACT_IN_ANY else _MOST_WORK_IN_ANY
                found = model.search.find(weight, starts, most_sets=1, most_work=limit)
        if len(found.sets):
            return weight
        if not found.is_complete:
            raise LimitError(
                f"the circuit distance is at least {weight}, and the search for that many faults "
                "takes too long for this circuit"
            )
    raise AssertionError("flipping the measured data changes each observable")


def short_ring_distance(checks: Checks, most_work: float) -> int | None:
    """The distance of a ring, if a quick look finds it to be below that of a long ring."""
    parts = checks.parts
    if not parts.is_ring or words.span(parts.group.rows) <= parts.group.n:
        return None
    endless = Checks(replace(parts, frames=_LONG_RING * parts.group.period))
    for weight in range(1, ALWAYS_EXACT + 1):
        long = endless.shortened(2 * weight)
        if long.size <= checks.size:
            continue
        own, other = (
            Hooks(each).harm(None, (), weight, most_sets=1, most_work=most_work)
            for each in (checks, long)
        )
        if own.errors or other.errors or not other.is_complete:
            return weight if other.is_complete and not other.errors else None
    return None


def _check_finished(is_finished: bool, weight: int) -> None:
    if not is_finished:
        raise LimitError(
            f"the circuit distance is at least {weight}, and the search beyond {ALWAYS_EXACT} "
            "takes too long for this code"
        )


def _first_faults(model: Model, is_periodic: bool) -> NDArray[np.intp]:
    """Faults of which each logical error has one, perhaps after a turn of the ring."""
    detectors = model.faults.detectors
    flipping = np.flatnonzero(np.diff(model.faults.observables.indptr))
    is_unseen = np.diff(detectors.indptr) == 0
    in_one_frame = np.flatnonzero(is_unseen | (detectors[model.frames == 0].getnnz(axis=0) > 0))
    return min(flipping, in_one_frame, key=len) if is_periodic else flipping


def _model_of(circuit: stim.Circuit) -> Model:
    """The faults of a circuit whose detectors have the coordinates of `PhysicalCircuit`."""
    model = circuit.detector_error_model()
    faults = Faults.from_model(model)
    ends = [(place[0], place[-1]) for place in model.get_detector_coordinates().values()]
    places = np.reshape(ends, (-1, 2))
    search = Undetectable(faults.detectors, column_hashes(faults.observables))
    return Model(faults, search, places[:, 0], places[:, 1])


def memory_models(gates: Round, rounds: int, symmetry: Symmetry | None = None) -> Iterator[Model]:
    """A memory's faults in each basis. With a ``symmetry``, s comes twice between two rounds."""
    checks, noise = gates.checks, StepNoise(USUAL_NOISE)
    code = RingCode(gates, any_logicals(checks.parts), symmetry)
    letters = [checks.letters[row.family][0] for row in checks.rows]
    for basis in code.logicals:
        layers = memory_layers(code, basis, rounds)
        if symmetry:
            first, *later = unrolled(layers)
            s = Layer([LogicalGate("s", (0,))])
            layers = [first, *(each for layer in later for each in (s, s, layer))]
        # The errors that matter in a basis show in its own checks, and in the others' flags.
        sees = [letter == basis for letter in letters]
        sees += [letters[row] != basis for row in gates.flagged_rows]
        kept = {checks.size + i for i, own in enumerate(sees) if own or not checks.is_css}
        yield _model_of(PhysicalCircuit(code, layers, noise).to_stim(kept))
