"""A decoder's corrections: written into a circuit, or applied to its results."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.primitives import BitArray

from .._progress import working
from ..codes.block import Block
from ..decoding.confidence import flipped_bases
from ..decoding.decoder import A_DECODER, Decoder
from ..decoding.viterbi import ViterbiDecoder
from ..decoding.window import WindowDecoder
from ..errors import ApproximationWarning, QCCError, check_type, warn
from ..logic.plan import WAYS_OUT, plan_logic
from ..logic.program import Program
from ..logic.window import write_window
from .encoders import syndrome_circuit


@working("Writing the decoder as a circuit")
def correction_circuit(decoder: Decoder[Block], *, ancillas: int | None = None) -> QuantumCircuit:
    """`syndrome_circuit`, followed in the same shot by the correction that ``decoder`` gives.

    The size is linear in the length. The logic keeps its intermediate bits in the registers
    ``work0``, ``work1``, ....

    A `ViterbiDecoder` becomes a most likely error, if the channel's log-probabilities are in ratios
    of whole numbers up to 9. Where its kernel is an automaton, that is the very error that
    ``decode`` gives, and otherwise it may be another that is as likely. Other channels are rounded,
    with a warning, as coarsely as adds under 2% to the errors per logical qubit.

    Args:
        decoder: A `ViterbiDecoder` with up to 256 states between frames, or in each half of a CSS
            code. Or a `WindowDecoder`, for any code.
        ancillas: As in `syndrome_circuit`.
    """
    check_type(decoder, Decoder, A_DECODER)
    if not isinstance(decoder, ViterbiDecoder | WindowDecoder):
        raise QCCError(f"a {type(decoder).__name__} cannot be written into a circuit: {WAYS_OUT}")
    parts = plan_logic(decoder) if isinstance(decoder, ViterbiDecoder) else []
    if any(part.is_rounded for part in parts):
        warn(
            ApproximationWarning,
            "the channel's log-probabilities were rounded to whole-number ratios for the logic in "
            "the circuit, which may add up to 2% to the logical error rate",
        )
    circuit = syndrome_circuit(decoder.stream, ancillas=ancillas)
    circuit.name = "correction"
    extraction_ends = len(circuit.data)
    program = Program(circuit, decoder.stream.num_qubits)
    syndrome = [expr.lift(bit) for bit in circuit.cregs[0]]
    if isinstance(decoder, WindowDecoder):
        write_window(program, decoder, syndrome)
    for part in parts:
        part.logic.write(program, [syndrome[row] for row in part.rows], part.flips)
    if len(circuit.cregs) > 1:
        # Under Kraus noise, Aer drops the bits above the last one measured, and then aborts.
        again = circuit.data[extraction_ends - 1].replace(clbits=circuit.clbits[-1:])
        circuit.data.insert(extraction_ends, again)
    return circuit


def correct_results(
    decoder: Decoder[Block], syndrome: BitArray, results: BitArray, basis: str = "Z"
) -> BitArray:
    """The logical qubits' results, as if the decoder's correction had come before the measurement.

    This serves circuits that measure the syndrome, un-encode, and then measure each logical qubit
    in the basis X, Y or Z, with no other gate in between.

    Args:
        decoder: Any decoder of the stream.
        syndrome: The Sampler's register ``syndrome``.
        results: Its register in which bit i is logical qubit i.
        basis: One letter for all logical qubits, or one for each, qubit 0 first.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=1)
    >>> decoder = qcc.ViterbiDecoder(stream, qcc.PauliChannel.depolarizing(0.01))
    >>> error = "IIIIXII"  # It flips the result.
    >>> syndrome = BitArray.from_bool_array(stream.syndrome(error)[None], order="little")
    >>> correct_results(decoder, syndrome, BitArray.from_samples(["1"])).get_counts()
    {'0': 1}
    """
    check_type(decoder, Decoder, A_DECODER)
    check_type(syndrome, BitArray, "a BitArray, such as result[0].data.syndrome")
    check_type(results, BitArray, "a BitArray, such as result[0].data.meas")
    count = decoder.stream.num_logical_qubits
    if not (isinstance(basis, str) and set(basis) <= set("XYZ") and len(basis) in (1, count)):
        raise QCCError(f"basis must be 'X', 'Y' or 'Z', or {count} such letters, not {basis!r:.40}")
    if results.num_bits != count:
        raise QCCError(
            f"the results have {results.num_bits} bits, and the stream has {count} logical qubits; "
            "pick theirs with results.slice_bits"
        )
    if (syndrome.shape, syndrome.num_shots) != (results.shape, results.num_shots):
        raise QCCError("the syndrome and the results must come from the same shots")
    flipped = flipped_bases(decoder.predict_batch(syndrome))
    flips = np.choose(["XYZ".index(letter) for letter in basis], flipped)
    return BitArray.from_bool_array(results.to_bool_array(order="little") ^ flips, order="little")
