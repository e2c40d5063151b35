"""A decoder that fits any circuit: each logical bit is looked up from nearby syndrome bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._progress import working
from ..algebra.sparse_paulis import from_symplectic_bits
from ..codes.stream import Stream
from ..errors import QCCError, check_count
from ..noise.channel import PauliChannel
from .decoder import LogicalDecoder, Shots

MAX_WINDOW = 16
MAX_QUBITS = 10_000
_ODD = np.array([[(mask & symbol).bit_count() % 2 for symbol in range(4)] for mask in range(4)])


@dataclass(frozen=True, eq=False)
class Rule:
    """A guess for one parity of the error: the XOR of the bits ``linear``, and ``table[window]``.

    Bit i of the table's index is the syndrome bit ``window[i]``.
    """

    linear: list[int]
    window: list[int]
    table: NDArray[np.uint8]

    def __call__(self, syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        index = syndromes[:, self.window] @ (1 << np.arange(len(self.window)))
        return self.table[index] ^ np.bitwise_xor.reduce(syndromes[:, self.linear], axis=1)

    def shifted(self, syndrome: NDArray[np.integer], flip: int) -> Rule:
        """The rule if, beside the noise, a known error gives that syndrome and that flip."""
        index = np.arange(len(self.table)) ^ syndrome[self.window] @ 2 ** np.arange(
            len(self.window)
        )
        constant = np.uint8((flip + syndrome[self.linear].sum()) % 2)
        return Rule(self.linear, self.window, self.table[index] ^ constant)


def fit_rules(
    checks: sparse.csr_matrix,
    parities: sparse.csr_matrix,
    probabilities: NDArray[np.float64],
    window: int,
) -> list[Rule]:
    """For each parity, the best guess from the ``window`` checks that bear most on it.

    Both matrices check two-bit symbols, whose probabilities are (symbols, 4).
    """
    by_symbol = checks.tocsc()
    # How likely a symbol is to flip a check with each of the four masks.
    risk = probabilities @ _ODD.T
    entries = checks.tocoo()
    links = sparse.csr_matrix(
        (risk[entries.col, entries.data], (entries.row, entries.col)), checks.shape
    )
    touches = (checks > 0).astype(np.float64)
    rules = []
    for row in range(parities.shape[0]):
        masks = parities[row].toarray().ravel()
        linear = _lighten(masks, checks, by_symbol, risk)
        # Spread the parity's risk to the checks that see it, and on to their neighbours.
        score = touches @ risk[np.arange(len(masks)), masks]
        for _ in range(3):
            spread = links @ (touches.T @ score)
            score = score + spread * (score.max() / spread.max() if spread.any() else 0)
        relative = np.round(score / (score.max(initial=0) or 1), 9)
        chosen = np.argsort(-relative, kind="stable")[:window]
        chosen = np.sort(chosen[score[chosen] > 0])
        table = _best_guesses(np.vstack([checks[chosen].toarray(), masks]), probabilities)
        rules.append(Rule(linear, chosen.tolist(), table))
    return rules


def _lighten(
    masks: NDArray[np.uint8],
    checks: sparse.csr_matrix,
    by_symbol: sparse.csc_matrix,
    risk: NDArray[np.float64],
) -> list[int]:
    """Add checks to a parity, in place, while that makes it less likely to flip. Return them."""
    added: set[int] = set()
    while masks.any():
        near = np.unique(by_symbol[:, np.flatnonzero(masks)].indices)
        rows = checks[near].toarray()
        columns = np.flatnonzero(rows.any(axis=0))
        # Pairs are tried too: a single check often only moves the weight.
        rows = np.vstack([rows[:, columns], np.zeros(len(columns), np.uint8)])
        first, second = np.triu_indices(len(rows), 1)
        gain = risk[columns, masks[columns]].sum() - risk[
            columns, rows[first] ^ rows[second] ^ masks[columns]
        ].sum(axis=1)
        if not len(gain) or gain.max() < 1e-12:
            break
        best = gain.argmax()
        masks[columns] ^= rows[first[best]] ^ rows[second[best]]
        added ^= {int(near[i]) for i in (first[best], second[best]) if i < len(near)}
    return sorted(added)


def _best_guesses(
    masks: NDArray[np.uint8], probabilities: NDArray[np.float64]
) -> NDArray[np.uint8]:
    """For each value of all rows but the last, the likelier value of the last."""
    index = np.arange(1 << len(masks))
    joint = (index == 0).astype(np.float64)
    for symbol in np.flatnonzero(masks.any(axis=0)):
        flips = (1 << np.arange(len(masks))) @ _ODD[masks[:, symbol]]
        joint = sum(
            p * joint[index ^ flip]
            for p, flip in zip(probabilities[symbol], flips, strict=True)
            if p
        )
    even, odd = joint.reshape(2, -1)
    return (odd > even * (1 + 1e-9)).astype(np.uint8)


class WindowDecoder(LogicalDecoder):
    """Guesses the X and the Z part of each logical error from a few nearby syndrome bits.

    It is an approximation: it ignores all other bits, and takes the likelier value of each part
    given its window. In return it needs no trellis, and `correction_circuit` can write it as
    flat conditionals for any code and channel. Its corrections always match the syndrome.

    Args:
        stream: The code, on at most 10,000 qubits.
        channel: The noise.
        window: The number of syndrome bits in each lookup table, at most 16.
        threads: How many threads share a batch.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=2)
    >>> decoder = WindowDecoder(stream, qcc.PauliChannel.depolarizing(0.01))
    >>> error = "IIIIXIIIIIII"
    >>> decoder.predict_batch([stream.syndrome(error)])[0] == stream.logical_effect(error)
    array([ True,  True])
    """

    @working("Building the decoder")
    def __init__(
        self, stream: Stream, channel: PauliChannel, *, window: int = 12, threads: int | None = None
    ) -> None:
        super().__init__(stream, channel, threads=threads)
        self.window = check_count("window", window, most=MAX_WINDOW)
        size = check_count("the stream of a WindowDecoder", stream.num_qubits, most=MAX_QUBITS)
        table = np.broadcast_to(self._table, (size, 4))
        # The X part of a logical error is its commutation with logical Z, and the other way round.
        z_rules, x_rules = (
            fit_rules(stream.parts.checks.forms(), half.forms(), table, self.window)
            for half in stream.parts.logicals
        )
        # The inner value that correction circuits read. Not for users.
        self.rules = (x_rules, z_rules)

    def _predict(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        if shots.probabilities is not None or len(shots.erasures):
            raise QCCError(
                "a WindowDecoder has fixed tables: it takes no erasures or probabilities"
            )
        x, z = (np.column_stack([rule(shots.syndromes) for rule in rules]) for rules in self.rules)
        out[:] = from_symplectic_bits(x, z)
        return np.ones(len(out), np.bool_)
