"""Choosing qubits on a device from its calibration data."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from ..algebra.gf2 import set_bits
from ..errors import BackendError
from ..noise.calibration import TWO_QUBIT_GATES, Calibration
from ..noise.instructions import MID_CIRCUIT

_ONE_QUBIT = ("rz", "sx", "x", "measure")
# A part with this error or more is out of order.
_BROKEN = 0.5
# What a part without calibration data costs, in expected faults: more than any usable known one.
_UNKNOWN = 10.0
# The paths that the search keeps for each qubit of the chain, and in all if that finds none.
_BEAM_PER_QUBIT, _LEAST_BEAM, _WIDEST_BEAM = 8, 100, 2_000
# A beam ends on at least this many qubits. Where a new block may start anywhere, it has this many
# paths for each start.
_LEAST_ENDS, _PATHS_PER_START = 20, 2
# Its cost, its qubits, and their mask.
_Path = tuple[float, tuple[int, ...], int]


class ChainWeights(NamedTuple):
    """How much the errors at each place in a chain count.

    Attributes:
        gates: Those of the coupler to the place before. With 0, no coupler is needed there, as
            between the blocks of a block code.
        readouts: Those of its readout.
        wear: Those of its pulses, and of idling for ``seconds``.
        is_mid_circuit: Whether it is read with the device's mid-circuit measurement.
    """

    gates: NDArray[np.float64]
    readouts: NDArray[np.float64]
    wear: NDArray[np.float64]
    seconds: float
    is_mid_circuit: NDArray[np.bool_] | bool = False


class Device:
    """What a layout of at ``most`` so many qubits needs to know of a device.

    Attributes:
        target: The target, with the gaps in its calibration data filled.
        is_ideal: Whether it is a simulator that couples everything.
        couplers: For each qubit, the cost of its working coupler to each neighbour: the error, and
            more if that is not known.
    """

    def __init__(self, calibration: Calibration, most: int) -> None:
        self.target, self._gaps = calibration.target, calibration.gaps
        names = set(self.target.operation_names)
        self._gate_names = [name for name in TWO_QUBIT_GATES if name in names]
        if not self._gate_names or not names.issuperset(_ONE_QUBIT):
            raise BackendError(
                "the backend must have the gates rz, sx and x, one of cz, cx and ecr, and measure"
            )
        self.is_ideal = calibration.is_ideal
        # An ideal simulator may offer thousands of qubits.
        self.size = min(self.target.num_qubits, most) if self.is_ideal else self.target.num_qubits
        self.couplers: list[dict[int, float]] = [{} for _ in range(self.size)]
        for name in () if self.is_ideal else self._gate_names:
            for a, b in self.target[name]:
                if self.works(name, a, b) and all(
                    self.works(other, qubit) for other in _ONE_QUBIT for qubit in (a, b)
                ):
                    cost = min(self.cost(name, a, b), self.couplers[a].get(b, math.inf))
                    self.couplers[a][b] = self.couplers[b][a] = cost
        self._neighbours = [sum(1 << other for other in near) for near in self.couplers]

    def gate_between(self, a: int, b: int) -> tuple[str, bool]:
        """The best working gate of a coupler, and whether it runs from ``b`` to ``a``."""
        if self.is_ideal:
            return self._gate_names[0], False
        _, backward, name = min(
            (self.cost(name, *pair), pair != (a, b), name)
            for name in self._gate_names
            for pair in ((a, b), (b, a))
            if self.works(name, *pair)
        )
        return name, backward

    def cost(self, name: str, *qubits: int) -> float:
        """The error of an instruction, and more if the device does not report all of it."""
        return self._error(name, *qubits) + _UNKNOWN * ((name, qubits) in self._gaps)

    def _error(self, name: str, *qubits: int) -> float:
        return getattr(self.target[name].get(qubits), "error", None) or 0.0

    def works(self, name: str, *qubits: int) -> bool:
        """Whether the device has that instruction there, and it is not out of order."""
        return (
            self.target.instruction_supported(name, qubits) and self._error(name, *qubits) < _BROKEN
        )

    def _steady_cost(self, qubit: int, seconds: float) -> float:
        """What it costs to use a qubit at all: a few pulses, and idling that long."""
        unknown = any((name, (qubit,)) in self._gaps for name in ("qubit", "x", "measure"))
        return 6 * self.cost("sx", qubit) + self._idle_error(qubit, seconds) + _UNKNOWN * unknown

    def holding_cost(self, qubit: int, seconds: float) -> float:
        """What it costs to keep a state on a qubit that long, and to read it."""
        return self._error("measure", qubit) + self._steady_cost(qubit, seconds)

    def chain_cost(self, weights: ChainWeights, chain: Sequence[int]) -> float:
        """The logical errors to expect on a chain, as `best_chain` counts them."""
        own = self.place_costs(weights)[range(len(chain)), chain].sum()
        pairs = zip(weights.gates[1:], chain, chain[1:], strict=False)
        return float(own + sum(weight * self.couplers[a].get(b, 0) for weight, a, b in pairs))

    def place_costs(self, weights: ChainWeights) -> NDArray[np.float64]:
        """The cost of each place on each qubit, without its couplers."""
        last, mid = (
            [self.readout_error(qubit, is_mid) for qubit in range(self.size)]
            for is_mid in (False, True)
        )
        readout = np.where(np.reshape(weights.is_mid_circuit, (-1, 1)), mid, last)
        steady = np.array([self._steady_cost(q, weights.seconds) for q in range(self.size)])
        # Weights are slopes, and understate a readout so bad that it blinds the decoder.
        return (weights.readouts[:, None] + readout) * readout + weights.wear[:, None] * steady

    def _idle_error(self, qubit: int, seconds: float) -> float:
        """Roughly the probability that a qubit decays or dephases in that time."""
        properties = self.target.qubit_properties[qubit] if self.target.qubit_properties else None
        t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
        return min(seconds / (4 * t1) + seconds / (2 * t2), 0.75)

    def has_mid_circuit_measure(self, qubit: int) -> bool:
        """Whether the qubit has a working, calibrated readout that is meant for mid-circuit use."""
        return (
            MID_CIRCUIT in self.target
            and self.target.instruction_supported(MID_CIRCUIT, (qubit,))
            and self.cost(MID_CIRCUIT, qubit) < _BROKEN
        )

    def shorten_readouts(self, circuit: QuantumCircuit, stop: int | None = None) -> None:
        """Use that readout where it works, in the instructions before ``stop``."""
        for i, step in enumerate(circuit.data[:stop]):
            if step.name == "measure" and self.has_mid_circuit_measure(
                circuit.find_bit(step.qubits[0]).index
            ):
                circuit.data[i] = step.replace(
                    operation=self.target.operation_from_name(MID_CIRCUIT)
                )

    def readout_seconds(self) -> float:
        """How long a measurement usually takes."""
        known = (getattr(each, "duration", None) for each in self.target["measure"].values())
        return median([seconds for seconds in known if seconds] or [0.0])

    def readout_error(self, qubit: int, is_mid_circuit: bool) -> float:
        """The error of the measurement that the qubit will get."""
        is_mid = is_mid_circuit and self.has_mid_circuit_measure(qubit)
        return self._error(MID_CIRCUIT if is_mid else "measure", qubit)

    def is_worth_decoupling(self, qubit: int, seconds: float) -> bool:
        """Whether a qubit that idles this long loses clearly more than two pulses would cost it."""
        return self._idle_error(qubit, seconds) > 2 * (2 * 1.5 * self._error("x", qubit))

    def medians(self) -> tuple[float, float, float, float]:
        """The usual probability of a fault in a gate, a readout, a layer, and a second."""
        pairs = [(a, b) for a, near in enumerate(self.couplers) for b in near if a < b]
        if not pairs:
            return 0, 0, 0, 0
        qubits = sorted({qubit for pair in pairs for qubit in pair})
        gates = []
        for a, b in pairs:
            name, is_backward = self.gate_between(a, b)
            gates.append(self.target[name][(b, a) if is_backward else (a, b)])
        pulses = [self.target["sx"][qubit,] for qubit in qubits]
        # A Pauli fault is 5/4 as likely as a two-qubit gate's error, and 3/2 as a pulse's.
        gate = 1.25 * median(each.error for each in gates) + 1.5 * median(
            each.error for each in pulses
        )
        layer = median(each.duration for each in gates) + median(each.duration for each in pulses)
        per_second = median(self._idle_error(qubit, 1e-9) for qubit in qubits) / 1e-9
        readout = median(self._error("measure", qubit) for qubit in qubits)
        return gate, readout, min(per_second * layer, 0.5), per_second

    def best_chain(
        self,
        weights: ChainWeights,
        extra: NDArray[np.float64] | None = None,
        taken: Collection[int] = (),
    ) -> list[int]:
        """A path of qubits with few expected logical errors, by beam search.

        ``extra`` is a further cost for each place and qubit. The path avoids those ``taken``.
        """
        gates, length = weights.gates.tolist(), len(weights.gates)
        if self.is_ideal:
            return list(range(length))
        costs = self.place_costs(weights) + (0 if extra is None else extra)
        anywhere = {qubit: 0.0 for qubit, near in enumerate(self.couplers) if near}
        attempts = [(max(_BEAM_PER_QUBIT * length, _LEAST_BEAM), True), (_WIDEST_BEAM, True)]
        if _with_spares(length) > len(
            anywhere.keys() - taken
        ):  # Only a line or a dense graph can be so full.
            attempts.append((attempts[0][0], False))
        for width, wants_spares in attempts:
            paths: list[_Path] = [(0, (), sum(1 << qubit for qubit in taken))]
            for place in range(length):
                is_coupled = place > 0 and gates[place] > 0
                # The places that must follow on from this one.
                ahead = next(
                    (i for i, each in enumerate(gates[place + 1 :]) if not each), length - place - 1
                )
                own = costs[place].tolist()
                grown = sorted(
                    (cost + gates[place] * error + own[q], (*path, q), used | 1 << q)
                    for cost, path, used in paths
                    for q, error in (self.couplers[path[-1]] if is_coupled else anywhere).items()
                    if not used >> q & 1
                )
                room = _with_spares(ahead) if wants_spares else ahead
                paths = self._varied(grown, width, is_coupled, room)
            if paths:
                return list(min(paths)[1])
        raise BackendError(
            f"the stream needs a chain of {length} qubits, and none was found among the working "
            f"couplers of the backend's {self.size}; use fewer frames"
        )

    def _varied(self, ranked: list[_Path], width: int, is_coupled: bool, ahead: int) -> list[_Path]:
        """The best paths, a few for each end, that have room for ``ahead`` more qubits."""
        most = width if is_coupled else width + self.size
        per_end = width // _LEAST_ENDS if is_coupled else _PATHS_PER_START
        kept: list[_Path] = []
        ends = [0] * self.size
        for cost, path, used in ranked:
            end = path[-1]
            is_wanted = len(kept) < most and ends[end] < per_end
            if is_wanted and _has_room(self._neighbours, end, used, ahead):
                ends[end] += 1
                kept.append((cost, path, used))
        return kept

    def ancillas_near(
        self, supports: Iterable[Sequence[int]], taken: Sequence[int], is_mid_circuit: bool
    ) -> list[int]:
        """One free qubit for each stabilizer, close to its support and with good readout."""
        errors = np.zeros((self.size, self.size))
        for qubit, near in enumerate(self.couplers):
            errors[qubit, list(near)] = np.array(list(near.values())) + 1e-3
        distance = errors if self.is_ideal else shortest_path(errors, directed=False)
        free = [
            q for q in range(self.size) if q not in taken and np.isfinite(distance[q, taken[0]])
        ]
        readout = np.array(
            [self.readout_error(q, is_mid_circuit) + self._steady_cost(q, 0) for q in free]
        )
        costs = np.array(
            [3 * distance[np.ix_(support, free)].mean(axis=0) + readout for support in supports]
        )
        if len(costs) > len(free):
            raise BackendError(
                f"the ancilla receiver needs {len(taken) + len(costs)} connected qubits, and the "
                f"backend has {len(taken) + len(free)}; use receiver='unencode' or fewer frames"
            )
        return [free[column] for column in linear_sum_assignment(costs)[1]]


def _with_spares(length: int) -> int:
    """A path cannot visit every qubit of a heavy-hex lattice, so it needs a sixth more."""
    return length + max(length - 12, 0) // 6


def _has_room(neighbours: Sequence[int], end: int, used: int, needed: int) -> bool:
    """Whether enough free qubits can be reached from the end of a path."""
    reached, frontier = 0, 1 << end
    while frontier and reached.bit_count() < needed:
        grown = 0
        for qubit in set_bits(frontier):
            grown |= neighbours[qubit]
        frontier = grown & ~used & ~reached
        reached |= frontier
    return reached.bit_count() >= needed
