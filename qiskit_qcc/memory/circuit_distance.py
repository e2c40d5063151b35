"""The fewest faults that change the results of any noisy circuit unseen."""

from __future__ import annotations

import itertools
import math

import numpy as np
import stim

from .._progress import working
from ..algebra.linear_map import column_hashes
from ..algebra.undetectable import Undetectable
from ..errors import LimitError
from .distance import first_faults, model_of

# Ruling out this many faults always runs to its end. Beyond, a search may try so many faults.
ALWAYS_EXACT = 4
_MOST_WORK = 1e10


def distance_of(circuit: stim.Circuit, is_periodic: bool) -> int:
    """Logical gates and a device's own mix X and Z, so all faults and detectors are searched."""
    model = model_of(circuit)
    detectors, starts = model.faults.detectors, first_faults(model, is_periodic)
    # A set of the least size is usually made of faults with few detectors, and those are few.
    sizes = np.diff(detectors.indptr)
    simple = np.flatnonzero(sizes <= np.quantile(sizes, 0.2))
    among_simple = Undetectable(
        detectors[:, simple], column_hashes(model.faults.observables)[simple]
    )
    simple_starts = np.flatnonzero(np.isin(simple, starts))
    for weight in itertools.count(1):
        with working(f"Looking for {weight} faults that no detector sees"):
            found = among_simple.find(weight, simple_starts, most_sets=1, most_work=_MOST_WORK)
            if not len(found.sets):
                limit = math.inf if weight <= ALWAYS_EXACT else _MOST_WORK
                found = model.search.find(weight, starts, most_sets=1, most_work=limit)
        if len(found.sets):
            return weight
        if not found.is_complete:
            raise LimitError(
                f"the circuit distance is at least {weight}, and the search for that many faults "
                "takes too long for this circuit"
            )
    raise AssertionError("flipping the measured data changes each observable")
