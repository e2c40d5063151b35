"""The Viterbi algorithm on a trellis too wide to hold: it is built only where detectors fired.

A state is the set of detectors that are still to be explained. Each step takes one detector, and
every state that has it branches over the faults that flip it. Equal states merge, and those that
fall behind the best are dropped. The next detector is one on which the two best states disagree, so
a doubt is settled where it arose, and the time is linear in the number of faults that happened.

A dropped state might have won if the best one ends with a worse score than that state had. The
faults chosen there are reported as doubtful, so that `RepeatedSearch` can look at them again. So
are faults that outnumber the detectors that they explain.

Two states that have the same detectors left, but differ in the observables, are rival explanations.
The winner keeps the odds that a rival was right, and those give the shot's confidence.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._jit import inlined, inner, kernel, trailing_zeros
from ..._stopping import timed_sizes
from .prices import UNIT, Board, Model, build_model, change_by, new_board, price, toggle

DEFAULT_BEAM = 128
# A state is dropped this far behind the best, in typical weights of a fault, of at least 4 nats.
_MARGIN = 1.5
_LEAST_TYPICAL = 4
# Faults that cost this much more than was guessed, in the same unit, are doubtful: a state that was
# dropped before they came up may explain their detectors better.
_SURPRISE = 1.2
# The odds that a dropped state would have won with other observables, where the best score has just
# reached that state's. They fall by e for each nat below that, and rise a third as fast above it.
# Both figures are fitted to memories of surface, bicycle and convolutional codes.
_UNSEEN_ODDS, _UNSEEN_RISE = 0.005, 1 / 3
# The margin lets no more states than this through.
_WIDEST_BEAM = 2**13
# After this many steps on one detector it is settled, so that the search is sure to end.
_MOST_VISITS = 16
# A state may differ from the best in this many detectors, beyond those of one fault.
_MOST_DIFFERENCES = 96
_PATH_STEPS = 256
_NONE = 2**60
_MOST_ODDS = 1e100
# Steps times the beam in the first call of the kernel. Later calls are sized by their time.
_FIRST_STATES = 2**16
# What a quick guess takes a newly active detector to cost, in the same unit.
_NEW_PRICE = 0.4
_TOGETHER = np.round(UNIT * np.log1p(np.exp(-np.arange(8 * UNIT) / UNIT))).astype(np.int64)


class _States(NamedTuple):
    """States side by side, by how they differ from the board.

    Attributes:
        score: The weight of the faults so far, plus the prices of the detectors that are left.
        differences: Sorted detectors, of which ``sizes`` are in use.
        hash: Of those detectors, and of the observables flipped so far.
        path: The state's last node in `_Work.nodes`, or -1.
        fault: The fault that made it in this step, or -1.
        odds: The probability of the rivals that it has beaten, over its own.
    """

    score: NDArray[np.int64]
    hash: NDArray[np.uint64]
    sizes: NDArray[np.int64]
    differences: NDArray[np.int32]
    path: NDArray[np.int64]
    fault: NDArray[np.int64]
    odds: NDArray[np.float64]


class _Work(NamedTuple):
    """One thread's memory.

    Attributes:
        kept, next: The states before and after a step.
        table: Places in ``next``, by hash. ``places`` are the entries in use.
        nodes: Pairs of a fault and the node before it.
        pending: A stack that holds at least the detectors that the best state has left.
        near_prices, guesses, order: Room for `_branch` and `_select`.
        counts: The numbers in ``next``, ``nodes`` and ``pending``; the least score in ``next``; the
            shot under way; the number in ``kept``, which is 0 between two shots; a bound on the
            scores dropped since faults were last settled, and the detectors explained since
            then, less the faults that it took; the rows of the record that are in use,
            and those of them that will stay.
    """

    board: Board
    kept: _States
    next: _States
    table: NDArray[np.int32]
    places: NDArray[np.int64]
    nodes: NDArray[np.int64]
    pending: NDArray[np.int32]
    is_pending: NDArray[np.bool_]
    visits: NDArray[np.int32]
    near_prices: NDArray[np.int64]
    guesses: NDArray[np.int64]
    order: NDArray[np.int64]
    counts: NDArray[np.int64]


_NEXT, _NODES, _PENDING, _LEAST, _SHOT, _KEPT, _DROPPED, _SPARE, _RECORDED, _STAYING = range(10)


class _Settings(NamedTuple):
    order: NDArray[np.int64]
    beam: int
    margin: int
    surprise: int
    records_all: bool


class Answers(NamedTuple):
    """For each shot, the flips of the observables, and the odds against them."""

    flips: NDArray[np.uint8]
    odds: NDArray[np.float64]


class Found(NamedTuple):
    """The faults that a search chose, each with its shot."""

    shots: NDArray[np.int32]
    faults: NDArray[np.int32]
    is_doubtful: NDArray[np.int32]


class PrunedSearch:
    """Predicts the observables from a light set of faults, keeping up to ``beam`` states."""

    def __init__(
        self,
        detectors: sparse.csc_matrix,
        observables: sparse.csc_matrix,
        probabilities: NDArray[np.float64],
        beam: int | None,
    ) -> None:
        # A fault that is more likely than not is taken to have happened, and may be undone.
        likely = np.flatnonzero(probabilities > 0.5)
        self._usual_events, self._usual_flips = (
            (matrix[:, likely].getnnz(axis=1) % 2).astype(np.uint8)
            for matrix in (detectors, observables)
        )
        chances = np.minimum(probabilities, 1 - probabilities)
        used = np.flatnonzero((chances > 0) & (np.diff(detectors.indptr) > 0))
        is_undetectable = (np.diff(detectors.indptr) == 0) & (np.diff(observables.indptr) > 0)
        self._undetectable = np.prod(1 / (1 - chances[is_undetectable])) - 1
        weights = np.log1p(-chances[used]) - np.log(chances[used])
        if len(used) < len(chances):
            detectors, observables = detectors[:, used], observables[:, used]
        self._model = build_model(detectors, observables, weights)
        self._silent = np.flatnonzero(np.diff(self._model.entry_ends) == 1)
        self._flips = (observables.indptr.astype(np.int64), observables.indices.astype(np.int32))
        self._beam = min(beam or DEFAULT_BEAM, _WIDEST_BEAM)

    def solve(
        self,
        events: NDArray[np.uint8],
        out: NDArray[np.uint8],
        doubt: NDArray[np.float64] | None = None,
    ) -> NDArray[np.bool_]:
        """Fill ``out`` with the observables, and return which shots could have a solution.

        ``doubt`` gets a first estimate of the probability that each shot is wrong.
        """
        events, out[:] = events ^ self._usual_events, self._usual_flips
        answers = Answers(out, np.empty(len(out)))
        self._explain(events, answers)
        if doubt is not None:
            odds = answers.odds + self._undetectable
            doubt[:] = odds / (1 + odds)
        return np.count_nonzero(events[:, self._silent], axis=1) == 0

    def _explain(self, events: NDArray[np.uint8], out: Answers) -> Found:
        """Add the flips of the observables to ``out``. Return the faults of the doubtful shots."""
        margin = _MARGIN + max(math.log2(self._beam / DEFAULT_BEAM), 0) / 6
        return self._search(events, out, np.arange(events.shape[1]), self._beam, margin, False)

    def _search(
        self,
        events: NDArray[np.uint8],
        out: Answers,
        order: NDArray[np.int64],
        beam: int,
        margin: float,
        records_all: bool,
    ) -> Found:
        """One pass, which starts from the fired detectors in that order."""
        unit = max(self._model.typical_weight, _LEAST_TYPICAL * UNIT)
        settings = _Settings(order, beam, int(margin * unit), int(_SURPRISE * unit), records_all)
        work, record = self._new_work(beam), np.empty((0, 3), np.int32)
        for steps in timed_sizes(_FIRST_STATES // beam):
            used = work.counts[_RECORDED]
            if len(record) < used + len(work.nodes):
                record, old = np.empty((2 * (used + len(work.nodes)), 3), np.int32), record
                record[:used] = old[:used]
            _solve(self._model, self._flips, work, settings, events, out, record, steps)
            if work.counts[_SHOT] == len(events):
                break
        return Found(*record[: work.counts[_RECORDED]].T)

    def _new_work(self, beam: int) -> _Work:
        model, count = self._model, len(self._model.entry_ends) - 1
        choices = int(np.diff(model.entry_ends).max(initial=1))
        width = _MOST_DIFFERENCES + int(np.diff(model.fault_ends).max(initial=1))
        room = 4 * beam + choices

        def states(size: int) -> _States:
            score, sizes, path, fault = np.empty((4, size), np.int64)
            differences = np.empty((size, width), np.int32)
            hashes = np.empty(size, np.uint64)
            return _States(score, hashes, sizes, differences, path, fault, np.empty(size))

        return _Work(
            new_board(model),
            states(beam),
            states(room),
            np.full(4 << room.bit_length(), -1, np.int32),
            np.empty(room, np.int64),
            np.empty((_PATH_STEPS * beam, 2), np.int64),
            np.empty(count, np.int32),
            np.zeros(count, np.bool_),
            np.zeros(count, np.int32),
            np.empty(64 * len(model.masks), np.int64),
            np.empty(choices, np.int64),
            np.empty(room, np.int64),
            np.zeros(10, np.int64),
        )


@inner
def _differing(a: Any, b: Any, out: Any) -> int:
    """What only one of two sorted lists has. Return its length, or -1 if it does not fit."""
    i = j = count = 0
    while i < len(a) or j < len(b):
        if i < len(a) and j < len(b) and a[i] == b[j]:
            i, j = i + 1, j + 1
        elif count == len(out):
            return -1
        elif j == len(b) or (i < len(a) and a[i] < b[j]):
            out[count], count, i = a[i], count + 1, i + 1
        else:
            out[count], count, j = b[j], count + 1, j + 1
    return count


@partial(inner, inline="always")  # Otherwise a kernel cannot return part of an array.
def _own(states: _States, state: int) -> Any:
    return states.differences[state, : states.sizes[state]]


@inner
def _offer(model: Model, work: _Work, state: int, fault: int, score: int) -> None:
    """Add a kept state, after a fault or none, to the next states."""
    kept, new, table = work.kept, work.next, work.table
    hashed = kept.hash[state] ^ (model.fault_hashes[fault] if fault >= 0 else np.uint64(0))
    place = np.int64(hashed & np.uint64(len(table) - 1))
    while table[place] >= 0 and new.hash[table[place]] != hashed:
        place = place + 1 & len(table) - 1
    target = np.int64(table[place])
    if target < 0:
        target = work.counts[_NEXT]
        if target == len(new.score):
            return
        flipped = model.detectors[:0]
        if fault >= 0:
            flipped = model.detectors[model.fault_ends[fault] : model.fault_ends[fault + 1]]
        new.sizes[target] = _differing(_own(kept, state), flipped, new.differences[target])
        if new.sizes[target] < 0:
            return
        table[place], work.places[target], new.hash[target] = target, place, hashed
        work.counts[_NEXT] += 1
        new.score[target], new.odds[target] = _NONE, kept.odds[state]
    lead = new.score[target] - score
    if new.odds[target] != kept.odds[state]:
        new.odds[target] += (kept.odds[state] - new.odds[target]) / (1 + math.exp(-lead / UNIT))
    if lead > 0:
        new.path[target], new.fault[target] = kept.path[state], fault
    # Both ways have the same effect on the observables, so their probabilities add.
    score = min(score, new.score[target]) - _TOGETHER[min(abs(lead), len(_TOGETHER) - 1)]
    new.score[target] = score
    work.counts[_LEAST] = min(work.counts[_LEAST], score)


@inlined
def _is_allowed(model: Model, work: _Work, state: int, fault: int) -> bool:
    """Whether a fault is new to a state, and flips no detector that is settled."""
    if fault >= model.num_faults:  # This one leaves a detector unexplained.
        return True
    for detector in model.detectors[model.fault_ends[fault] : model.fault_ends[fault + 1]]:
        if work.visits[detector] > _MOST_VISITS:
            return False
    node = work.kept.path[state]
    while node >= 0 and work.nodes[node, 0] != fault:
        node = work.nodes[node, 1]
    return bool(node < 0)


@inner
def _branch(model: Model, work: _Work, state: int, detector: int, margin: int) -> None:
    """Offer a state with each fault of a detector that may keep it within the margin."""
    board, near = work.board, work.board.near[detector]
    for other in _own(work.kept, state):
        toggle(model, board, other)
    for word in range(len(near)):
        rest = near[word]
        while rest:
            slot = 64 * word + trailing_zeros(rest)
            other = model.neighbours[model.neighbour_ends[detector] + slot]
            work.near_prices[slot] = price(model, board, other, board.near[other])
            rest &= rest - np.uint64(1)

    # A quick guess of each score: the fault's weight, less what it explains, plus what it adds.
    first, count = model.entry_ends[detector], model.entry_ends[detector + 1]
    count -= first
    base = work.kept.score[state] - price(model, board, detector, near)
    best, new_price = 0, int(_NEW_PRICE * model.typical_weight)
    for choice in range(count):
        entry = first + choice
        guess = base + model.entry_weights[entry] + new_price * model.entry_others[entry]
        for word in range(len(near)):
            rest = near[word] & model.masks[word, entry]
            while rest:
                guess -= work.near_prices[64 * word + trailing_zeros(rest)] + new_price
                rest &= rest - np.uint64(1)
        work.guesses[choice] = guess
        if guess < work.guesses[best]:
            best = choice

    for turn in range(count):
        choice = best if turn == 0 else 0 if turn == best else turn
        fault = model.entry_faults[first + choice]
        if work.guesses[choice] <= work.counts[_LEAST] + margin and _is_allowed(
            model, work, state, fault
        ):
            weight = model.entry_weights[first + choice]
            score = work.kept.score[state] + weight + change_by(model, board, fault)
            if score <= work.counts[_LEAST] + margin:
                _offer(model, work, state, fault, score)
    for other in _own(work.kept, state):
        toggle(model, board, other)


@inlined
def _note(work: _Work, detector: int) -> None:
    if not work.is_pending[detector]:
        work.is_pending[detector] = True
        work.pending[work.counts[_PENDING]] = detector
        work.counts[_PENDING] += 1


@inner
def _sort(keys: Any) -> None:
    """Shell's sort, which allocates nothing, and is an insertion sort for the usual few keys."""
    gap = 1
    while gap < len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(keys)):
            key, place = keys[i], i
            while place >= gap and keys[place - gap] > key:
                keys[place], place = keys[place - gap], place - gap
            keys[place] = key
        gap //= 3


@inner
def _select(model: Model, work: _Work, beam: int, margin: int) -> int:
    """Keep the best next states, in order, and put the very best on the board. Return how many."""
    kept, new, count = work.kept, work.next, 0
    order = work.order
    for state in range(work.counts[_NEXT]):
        work.table[work.places[state]] = -1
        if new.score[state] <= work.counts[_LEAST] + margin:
            order[count], count = (new.score[state] - work.counts[_LEAST]) << 32 | state, count + 1
    _sort(order[:count])
    count = min(count, beam)
    for place in range(count):
        order[place] &= 2**32 - 1
    bound = new.score[order[count - 1]] if count == beam else work.counts[_LEAST] + margin
    work.counts[_DROPPED] = min(work.counts[_DROPPED], bound)
    best, size = order[0], 0
    for state in order[:count]:
        kept.sizes[size] = _differing(_own(new, state), _own(new, best), kept.differences[size])
        # One that differs from the best only in its observables has lost.
        if size and not kept.sizes[size]:
            kept.odds[0] += (1 + new.odds[state]) * math.exp(
                (kept.score[0] - new.score[state]) / UNIT
            )
        if size and not 0 < kept.sizes[size] <= _MOST_DIFFERENCES:
            continue
        kept.score[size], kept.hash[size] = new.score[state], new.hash[state]
        kept.path[size], kept.odds[size] = new.path[state], min(new.odds[state], _MOST_ODDS)
        if new.fault[state] >= 0:
            node = work.counts[_NODES]
            work.nodes[node, 0], work.nodes[node, 1] = new.fault[state], new.path[state]
            kept.path[size], work.counts[_NODES] = node, node + 1
        size += 1
    for detector in _own(new, best):
        work.counts[_SPARE] += 1 if work.board.is_active[detector] else -1
        toggle(model, work.board, detector)
        _note(work, detector)
    return size


@inner
def _step(model: Model, work: _Work, count: int, detector: int, margin: int) -> None:
    work.visits[detector] += 1
    work.counts[_NEXT], work.counts[_LEAST] = 0, _NONE
    # The states without the detector go first, since they set a bound at no cost.
    for must_branch in (False, True):
        for state in range(count):
            has_it = work.board.is_active[detector]
            for other in _own(work.kept, state):
                has_it ^= other == detector
            if has_it and must_branch:
                _branch(model, work, state, detector, margin)
            elif not has_it and not must_branch:
                _offer(model, work, state, np.int64(-1), work.kept.score[state])


@inlined
def _commit(model: Model, flips: Any, work: _Work, out: Any, record: Any) -> None:
    """Take the best state's faults as settled, and record them."""
    ends, observables = flips
    node = work.kept.path[0]
    while node >= 0:
        work.counts[_SPARE], node = work.counts[_SPARE] - 1, work.nodes[node, 1]
    # More faults than detectors make a chain, which might have been led to other detectors.
    is_doubtful = work.kept.score[0] > work.counts[_DROPPED] or work.counts[_SPARE] < 0
    node, work.counts[_SPARE] = work.kept.path[0], 0
    if node >= 0:
        rise = min((work.kept.score[0] - work.counts[_DROPPED]) / UNIT, 100)
        work.kept.odds[0] += _UNSEEN_ODDS * math.exp(min(rise, rise * _UNSEEN_RISE))
    while node >= 0:
        fault, node = work.nodes[node, 0], work.nodes[node, 1]
        row = work.counts[_RECORDED]
        record[row, 0], record[row, 1], record[row, 2] = work.counts[_SHOT], fault, is_doubtful
        work.counts[_RECORDED] += 1
        if fault < model.num_faults:
            for observable in observables[ends[fault] : ends[fault + 1]]:
                out[observable] ^= 1
    work.kept.path[0], work.counts[_NODES] = -1, 0


@inlined
def _next_detector(work: _Work, count: int) -> int:
    """One on which the two best states disagree, or else any that is left, or else -1."""
    chosen = -1
    if count > 1:
        for detector in _own(work.kept, 1):
            if chosen < 0 or work.visits[detector] < work.visits[chosen]:
                chosen = detector
    while chosen < 0 and work.counts[_PENDING]:
        detector = work.pending[work.counts[_PENDING] - 1]
        if work.board.is_active[detector]:
            return int(detector)
        work.is_pending[detector] = False
        work.counts[_PENDING] -= 1
    return chosen


@inlined
def _end_shot(work: _Work, record: Any, stays: bool) -> None:
    """Forget the shot's faults, unless one is doubtful or they were asked for."""
    for row in range(work.counts[_STAYING], work.counts[_RECORDED]):
        stays |= record[row, 2] != 0
    work.counts[_STAYING] = work.counts[_RECORDED] = work.counts[_RECORDED if stays else _STAYING]
    work.counts[_SHOT] += 1


@kernel
def _solve(
    model: Model,
    flips: Any,
    work: _Work,
    settings: _Settings,
    events: Any,
    out: Answers,
    record: Any,
    steps: int,
) -> None:
    """Go on from where the last call stopped, for at most that many steps."""
    kept, counts, count = work.kept, work.counts, work.counts[_KEPT]
    beam, margin = settings.beam, settings.margin
    while steps and counts[_SHOT] < len(events):
        if counts[_RECORDED] + counts[_NODES] > len(record):
            break
        if not count:
            for detector in settings.order[::-1]:
                work.visits[detector] = 0
                if events[counts[_SHOT], detector]:
                    toggle(model, work.board, detector)
                    _note(work, detector)
            kept.score[0], kept.hash[0], kept.sizes[0], kept.path[0] = 0, 0, 0, -1
            kept.odds[0] = 0
        if count <= 1 or counts[_NODES] + beam > len(work.nodes):
            _commit(model, flips, work, out.flips[counts[_SHOT]], record)
            count, counts[_DROPPED] = 1, kept.score[0] + settings.surprise
        detector = _next_detector(work, count)
        if detector < 0:
            out.odds[counts[_SHOT]] = kept.odds[0]
            _end_shot(work, record, settings.records_all)
            count = 0
        else:
            _step(model, work, count, detector, margin)
            count, steps = _select(model, work, beam, margin), steps - 1
    counts[_KEPT] = count
