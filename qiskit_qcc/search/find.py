"""The search as users call it."""

from __future__ import annotations

import contextlib
import random
from typing import TYPE_CHECKING

from .._progress import working
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from ..codes.code import ConvolutionalCode
from ..errors import ChannelError, CodeError, QCCError, check_count, check_type
from ..noise.channel import PauliChannel, RandomSeed, channel_table, whole_seed
from .by_distance import MAX_STATE_BITS, BestSoFar, greatest_distance

if TYPE_CHECKING:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target

    from ..device.ring_rate import FrameNoise

# The depolarizing probability that a search for a backend assumes if it is given no channel.
_USUAL_P = 0.05


def find_code(
    n: int,
    k: int,
    memory: int,
    *,
    tries: int = 1000,
    seed: RandomSeed = 0,
    channel: PauliChannel | None = None,
    backend: BackendV2 | Target | None = None,
    progress: bool = True,
    css: bool = False,
    max_weight: int | None = None,
    transversal: bool = False,
) -> ConvolutionalCode:
    """A good code: by its distance, or by its logical error rate under the noise that you give.

    Without noise it is the best of ``tries`` random codes: greatest distance, then fewest events of
    that weight. With noise, short line encoders are annealed for about a minute. The code must then
    notice each of the likeliest errors on one qubit, and may well be a block code.

    With ``max_weight`` it is a code for a `MemoryExperiment`. The search keeps the codes that have
    the fewest low-weight logical operators, and finds a schedule for each. It returns the one whose
    circuit has the least likely undetectable faults. With ``transversal`` it is a code for an
    `EncodedCircuit`, and that circuit has logical gates too.

    Args:
        n: Physical qubits per frame.
        k: Logical qubits per frame.
        memory: The frames by which a generator may reach beyond its own. The code's ``m`` counts
            qubits, and may be up to n times this.
        tries: How long to search. The time is proportional to it.
        seed: The same seed gives the same code.
        channel: The noise: the same on all qubits, or with one entry per qubit of a frame.
        backend: Count the faults of the line encoder and the readout too, at this device's median
            rates. Without a ``channel``, that is depolarizing with p = 0.05.
        progress: Show a progress bar once the search has taken two seconds.
        css: Search only among codes whose checks are each all X or all Z.
        max_weight: For a CSS code, the most qubits in a check. None above 10 are tried.
        transversal: Search only among CSS codes that run every Clifford gate. It implies ``css``,
            and a ``max_weight`` of 6 unless you give one. n - k must be even.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Once any code has been found, the message gives the best so
            far, and the attribute ``code`` holds it.

    >>> find_code(3, 1, memory=1, tries=50).free_distance()
    3
    >>> find_code(3, 1, memory=0, tries=10, channel=PauliChannel(0, 0, 0.1)).free_distance()
    1
    """
    n = check_count("n", n, least=2, most=MAX_FRAME_QUBITS)
    if (k := check_count("k", k)) >= n:
        raise CodeError(f"k must be below n = {n}, not {k}")
    memory, tries = check_count("memory", memory, least=0), check_count("tries", tries)
    check_type(transversal, bool, "True or False for transversal")
    if transversal:
        _check_transversal(n, k, memory)
        css, max_weight = True, 6 if max_weight is None else max_weight
    max_weight = None if max_weight is None else check_count("max_weight", max_weight, least=2)
    _check_kind(
        n - k, memory, css, max_weight, has_noise=channel is not None or backend is not None
    )
    generator = random.Random(whole_seed(seed))
    best = BestSoFar()
    try:
        with working("Searching", tries, show=progress) as task:
            if max_weight is not None:
                from .by_circuit import fewest_failures

                return fewest_failures(
                    n, k, memory, max_weight, tries, generator, task, best, transversal
                )
            if channel is None and backend is None:
                return greatest_distance(n, k, memory, tries, generator, task, best, css=css)
            from .by_error_rate import check_size, least_error_rate

            noise = frame_noise(n, channel, backend)
            check_size(n, k, memory)
            rivals = []
            with contextlib.suppress(CodeError):
                rival = greatest_distance(n, k, memory, tries // 10 + 1, generator, task, best)
                rivals = [rival] if rival.free_distance() > 1 else []
            return least_error_rate(noise, k, memory, tries, generator, rivals, task, best)
    except KeyboardInterrupt:
        if best.code is None:
            raise
        raise Interrupted(best.code, best.merit) from None


def _check_transversal(n: int, k: int, memory: int) -> None:
    from .symmetric import MOST_QUBITS

    if (n - k) % 2:
        raise CodeError(
            "a transversal code has as many X checks as Z checks, so n - k must be even"
        )
    check_count("n * (memory + 1) for a transversal code", n * (memory + 1), most=MOST_QUBITS)


def _check_kind(
    checks: int, memory: int, css: bool, max_weight: int | None, has_noise: bool
) -> None:
    check_type(css, bool, "True or False for css")
    if max_weight is not None and not css:
        raise QCCError("only CSS codes are searched by the weight of their checks: add css=True")
    if not css:
        check_count("(n - k) * memory", checks * memory, least=0, most=MAX_STATE_BITS)
        return
    if has_noise:
        raise QCCError("the search for a channel or a backend cannot be limited to CSS codes")
    if checks < 2:
        raise CodeError("a CSS code needs an X check and a Z check, so n - k must be 2 or more")
    name = "the X checks in a frame, times the memory,"
    check_count(name, (checks + 1) // 2 * memory, least=0, most=MAX_STATE_BITS)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a search. It stays a ``KeyboardInterrupt``, so a loop of searches stops too."""

    def __init__(self, code: ConvolutionalCode, merit: str) -> None:
        super().__init__(f"the best so far, {merit}, is {code!r}")
        self.code, self.merit = code, merit


def frame_noise(
    n: int, channel: PauliChannel | None, backend: BackendV2 | Target | None
) -> FrameNoise:
    """The noise under which a search judges codes."""
    # A search by distance should not wait for Aer's import.
    from ..device.layout import Device
    from ..device.prediction import typical_noise
    from ..device.ring_rate import FrameNoise
    from ..noise.calibration import Calibration
    from ..noise.targets import target_of

    table = channel_table(PauliChannel.depolarizing(_USUAL_P) if channel is None else channel, n)
    if not table[:, 1:].any() or table[:, 0].min() <= 0.5:
        raise ChannelError(
            "a search needs a channel whose error probability is above 0 and below 0.5"
        )
    if backend is None:
        return FrameNoise.uniform(n, table)
    return typical_noise(Device(Calibration(target_of(backend)), n), n, table)


def predicted_rates(
    code: ConvolutionalCode, channel: PauliChannel | None, backend: BackendV2 | Target | None
) -> dict[str, float]:
    """The errors per logical qubit of a code that was found, beside two yardsticks."""
    from .by_error_rate import predicted_rate

    noise = frame_noise(code.n, channel, backend)
    block = ConvolutionalCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], 5)
    bare = 1 - noise.channel[0, 0]
    return {
        "this code": predicted_rate(code, noise),
        "five-qubit block code": predicted_rate(block, frame_noise(5, channel, backend)),
        "bare qubits": float(bare + (1.5 - 2 * bare) * noise.readout[0]),
    }
