"""A round of syndrome extraction as data: a layer for each gate of one frame's checks."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property, lru_cache

from ..codes.block import A_STREAM, Block
from ..codes.catalog import standard_layers
from ..codes.code import ConvolutionalCode
from ..codes.stream import Stream
from ..errors import QCCError, check_count, check_type, warn
from ..noise.channel import RandomSeed, whole_seed
from ..streams.necklace_code import StreamParts
from .checks import Checks, with_local_logicals
from .quasi_cyclic import QuasiCyclicChecks
from .round import Round
from .search import MOST_DISTANCE, Search

MAX_QUBITS = 20_000
MAX_DEPTH = 10_000
MAX_EFFORT = 1_000


class Schedule:
    """When each stabilizer's ancilla meets each of its qubits, the same in every frame.

    A fault on an ancilla spreads to the qubits that it meets later. That is a *hook*, and the order
    of the gates decides whether it does harm. `find_schedule` searches for a good one. This class
    also takes yours, and refuses it unless it measures the stabilizers.

    Args:
        stream: The code.
        layers: Entry j of row i is the layer in which generator i meets its j-th qubit, from the
            left. A terminated stream needs more rows after those, for the stabilizers of its
            start and of its end. A ring that is shorter than a generator needs one per stabilizer,
            and a `ConvolutionalCode.block` one for each of its checks.
        flagged: For each row, whether it has a flag: a further qubit that the ancilla meets after
            its first gate and before its last. Each of those two needs a layer without a gate.

    >>> import qiskit_qcc as qcc
    >>> ring = qcc.ConvolutionalCode(["ZZI", "IZZ"], n=3).stream(4, tail_biting=True)
    >>> Schedule(ring, [[0, 1], [0, 1]])
    <Schedule of 2 layers on 20 qubits, with 0 flags>
    """

    def __init__(
        self, stream: Stream, layers: Iterable[Iterable[int]], flagged: Iterable[bool] | None = None
    ) -> None:
        self.stream, self._checks = stream, checks_of(stream)
        sizes = [len(letters) for letters in self._checks.letters]
        try:
            rows = [list(row) for row in layers]
            self.flagged = tuple(map(bool, [False] * len(rows) if flagged is None else flagged))
        except TypeError:
            raise QCCError("layers must be a list of rows, and flagged a list") from None
        if [len(row) for row in rows] != sizes or len(self.flagged) != len(sizes):
            raise QCCError(
                f"this stream needs {len(sizes)} rows of layers and of flags, and the rows must "
                f"have the lengths {sizes}"
            )
        self.layers = tuple(
            tuple(check_count("a layer", layer, least=0, most=MAX_DEPTH) for layer in row)
            for row in rows
        )
        self._check()

    def _check(self) -> None:
        for row, (layers, is_flagged) in enumerate(zip(self.layers, self.flagged, strict=True)):
            ordered = sorted(layers)
            if len(set(layers)) < len(layers):
                raise QCCError(f"row {row} of the schedule has two gates in one layer")
            if is_flagged and (
                len(layers) < 3 or min(ordered[1] - ordered[0], ordered[-1] - ordered[-2]) < 2
            ):
                raise QCCError(
                    f"row {row} has a flag, so it needs three gates or more, and a free layer "
                    "after the first and before the last"
                )
        flat, row_of = list(itertools.chain(*self.layers)), self._checks.family_of
        for a, b in self._checks.rules.apart:
            if flat[a] == flat[b]:
                raise QCCError(
                    f"rows {row_of[a]} and {row_of[b]} meet the same qubit in layer {flat[a]}"
                )
        for pairs in self._checks.rules.even:
            if sum(flat[a] < flat[b] for a, b in pairs) % 2:
                first, second = (row_of[gate] for gate in pairs[0])
                raise QCCError(
                    f"rows {first} and {second} would give random results: on the qubits where two "
                    "checks anticommute, one must go first an even number of times"
                )

    @property
    def depth(self) -> int:
        """The number of layers of two-qubit gates."""
        return max(map(max, self.layers)) + 1

    @property
    def num_flags(self) -> int:
        """The number of flag qubits in the whole stream."""
        return len(self.parts.flagged_rows)

    @property
    def num_qubits(self) -> int:
        """The data qubits, the ancillas and the flags."""
        return self.parts.num_qubits

    @cached_property
    def parts(self) -> Round:
        """The inner value that the package's circuits and pictures read. Not for users."""
        return Round.of(self._checks, list(itertools.chain(*self.layers)), self.flagged)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and (self.stream, self.layers, self.flagged) == (
            other.stream,
            other.layers,
            other.flagged,
        )

    def __hash__(self) -> int:
        return hash((self.stream, self.layers, self.flagged))

    def __repr__(self) -> str:
        qubits = f"{self.num_qubits:,} qubits, with {self.num_flags:,} flags"
        return f"<Schedule of {self.depth} layers on {qubits}>"


def checks_of(stream: Stream) -> Checks:
    """The checks of a stream that is small enough for a schedule."""
    check_type(stream, Stream, A_STREAM)
    check_count("the number of data qubits in a schedule", stream.num_qubits, most=MAX_QUBITS)
    if not stream.num_stabilizers:
        raise QCCError(
            "bare qubits have no round of checks, and so no time to count failures in; under "
            "uniform noise p, each fails with p in each step"
        )
    return Checks(stream.parts)


def warn_of_redundant_checks(code: ConvolutionalCode) -> None:
    """For a memory of a block code that is not its `block`."""
    if code.group.is_block and len(code.given) > code.n - code.k:
        warn(UserWarning, "a stream leaves out redundant checks; code.block() measures them too")


def check_schedule(schedule: Schedule, stream: Block) -> None:
    """Refuse what is no schedule of these stabilizers. The encoder does not matter."""
    check_type(schedule, Schedule, "a Schedule, such as find_schedule(stream)")
    own = schedule.stream
    if (
        not isinstance(stream, Stream)
        or any(
            getattr(own, name) != getattr(stream, name)
            for name in ("code", "frames", "tail_biting")
        )
        or own.parts.check_families() != stream.parts.check_families()
    ):
        raise QCCError(f"the schedule belongs to {own!r}, not to {stream!r}")


def find_schedule(
    stream: Stream, *, flags: bool = False, effort: int = 1, seed: RandomSeed = 0
) -> Schedule:
    """A schedule whose hooks keep as much of the code's distance as was found, in few layers.

    It takes from seconds to about a minute, and the result is kept for further calls. A code
    whose catalog entry has a standard schedule gets that one, unless you ask for flags.

    Args:
        stream: The code: a ring, or a stream with its ends.
        flags: Give flag qubits to the checks for which no order will do.
        effort: How long to search, in multiples of the default.
        seed: The same seed gives the same schedule.

    >>> import qiskit_qcc as qcc
    >>> ring = qcc.catalog.get("ot-5-1-2").stream(frames=6, tail_biting=True)
    >>> find_schedule(ring).depth
    4
    """
    checks = checks_of(stream)
    check_type(flags, bool, "True or False for flags")
    effort = check_count("effort", effort, most=MAX_EFFORT)
    seed = whole_seed(seed)
    standard = standard_layers(stream.code.n, stream.parts.check_families()[0])
    if standard and not flags:
        return Schedule(stream, standard)
    # All encoders have the same stabilizers, so they share one search.
    parts = with_local_logicals(checks.shortened(MOST_DISTANCE).parts, effort=0)
    return Schedule(stream, *_searched(parts, flags, effort, seed))


@lru_cache(maxsize=64)
def _searched(
    parts: StreamParts, flags: bool, effort: int, seed: int
) -> tuple[list[list[int]], list[bool]]:
    """The layers of each family, and whether it has a flag."""
    checks = Checks(parts)
    symmetric = QuasiCyclicChecks.of(checks)
    search = Search(symmetric or checks, effort, seed)
    found = search.polished(search.shallowest(flags))
    if symmetric:
        return symmetric.by_check(found.layers, found.flagged)
    rows = [list(found.layers[a:b]) for a, b in itertools.pairwise(checks.first_gate)]
    return rows, list(found.flagged)
