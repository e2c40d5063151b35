"""From the logical measurements of the physical circuit to the user's classical bits.

The physical circuit leaves out every Pauli, conditioned or not, and the signs of its gates may
differ from the user's. All of that is a Pauli frame, which only flips results. So results are
handled as their differences from one noiseless reference run. A measured ring is prepared anew in
|0>, which is one more Pauli if the result was 1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import stim
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import minimal_span, relations, set_bits, sum_of
from ..synthesis.lowering import STIM_NAMES, shortest_gates
from .operations import ONE, LogicalCircuit, Operation

_IN_STIM = {"cx": "CX", "swap": "SWAP", "reset": "R", "measure": "MR"}
# A random parity is the same in this many more shots than results once in 2^64 circuits.
_SPARE_SHOTS = 64


def in_stim(operations: Iterable[Operation]) -> stim.Circuit:
    """The operations without the conditioned Paulis. Each measurement resets its qubit."""

    def lines() -> Iterator[str]:
        for each in operations:
            targets = " ".join(map(str, each.qubits))
            if each.kind == "clifford":
                yield from (f"{STIM_NAMES[n]} {targets}" for n in shortest_gates()[each.action])
            elif each.kind in _IN_STIM:
                yield f"{_IN_STIM[each.kind]} {targets}"

    return stim.Circuit("\n".join(lines()))


class Outcomes:
    """How the measurements of one shot give the user's bits.

    Attributes:
        parities: The measurements in each parity that is fixed without noise. These are what a
            decoder can correct. The rest is random, and no error changes its distribution.
        reference: The user's bits in a noiseless run.
        sums: What flips each of them: measurements that differ from that run's, and after those,
            `parities` that the decoder takes to be flipped by errors.
    """

    def __init__(self, circuit: LogicalCircuit) -> None:
        plain, count = in_stim(circuit.operations), circuit.num_measurements
        fixed = sorted(_fixed_parities(plain), key=int.bit_length)
        self.parities = [list(set_bits(parity)) for parity in fixed]
        # Each measurement as a sum of the raw results, and then of the parities' predicted flips.
        corrected = [1 << number for number in range(count)]
        for number, (*others, last) in enumerate(self.parities):
            corrected[last] ^= 1 << count + number
            for other in others:  # The last result of a parity makes up for flips of the others.
                corrected[last] ^= corrected[other] ^ 1 << other
        results = [ONE, *_with_pauli_frame(circuit)]
        bits = [sum_of(results, bit) for bit in circuit.bits]
        reference = ONE | _as_number(plain.reference_sample()) << 1
        self.reference = [(bit & reference).bit_count() % 2 for bit in bits]
        self.sums = [list(set_bits(sum_of(corrected, bit >> 1))) for bit in bits]


def _fixed_parities(circuit: stim.Circuit) -> list[int]:
    """A basis whose members are short in time, and end in different measurements."""
    sampler = circuit.compile_sampler(seed=0, skip_reference_sample=True)
    flips = sampler.sample(circuit.num_measurements + _SPARE_SHOTS)
    return minimal_span(relations([_as_number(column) for column in flips.T]))


def _as_number(bits: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _with_pauli_frame(circuit: LogicalCircuit) -> list[int]:
    """Each of the user's results, as a parity of those of the circuit that `in_stim` gives."""
    results = [ONE]
    # The parities on which X and Z of the frame depend.
    frame: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))
    for each in circuit.operations:
        if each.kind in ("barrier", "idle"):
            continue
        a, b = each.qubits[0], each.qubits[-1]
        (x, z), (other_x, other_z) = frame[a], frame[b]
        if each.kind == "clifford":
            images = abs(each.action[words.X - 1]), abs(each.action[words.Z - 1])
            frame[a] = (
                x * (images[0] != words.Z) ^ z * (images[1] != words.Z),
                x * (images[0] != words.X) ^ z * (images[1] != words.X),
            )
        elif each.kind == "cx":
            frame[a], frame[b] = (x, z ^ other_z), (other_x ^ x, other_z)
        elif each.kind == "swap":
            frame[a], frame[b] = frame[b], frame[a]
        elif each.kind == "measure":
            results.append(ONE << len(results) ^ x)
            frame[a] = (results[-1], 0)
        elif each.kind == "reset":
            frame[a] = (0, 0)
        else:
            condition = sum_of(results, each.value)
            frame[a] = (x ^ condition, z) if each.kind == "x" else (x, z ^ condition)
    return results[1:]
