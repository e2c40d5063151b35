"""A decoder's corrections: written into a circuit, or applied to its results."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from qiskit.primitives import BitArray

from .._progress import working
from ..codes.block import Block
from ..decoding.confidence import flipped_bases
from ..decoding.decoder import A_DECODER, Decoder
from ..decoding.viterbi import ViterbiDecoder
from ..decoding.window import WindowDecoder
from ..errors import ApproximationWarning, QCCError, check_type, warn
from ..logic.diagram import Bit, parity
from ..logic.plan import WAYS_OUT, Part, plan_logic
from ..logic.program import FrameProgram, Program, apply_if
from ..logic.viterbi import ViterbiLogic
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
    parts = _planned(decoder, ())
    circuit = syndrome_circuit(decoder.stream, ancillas=ancillas)
    circuit.name = "correction"
    _correct_encoded(circuit, decoder, parts, ())
    return circuit


@working("Writing the decoder as a circuit")
def correct_encoded(
    circuit: QuantumCircuit, decoder: Decoder[Block], lost: Sequence[Clbit]
) -> None:
    """Append the correction to a circuit that has just measured the register ``syndrome``.

    The bits ``lost``, if any, tell which qubits were.
    """
    _correct_encoded(circuit, decoder, _planned(decoder, lost), lost)


def _correct_encoded(
    circuit: QuantumCircuit, decoder: Decoder[Block], parts: list[Part], lost: Sequence[Clbit]
) -> None:
    last_read, size = len(circuit.data) - 1, circuit.num_clbits
    program = Program(circuit, decoder.stream.num_qubits)
    _write(program, decoder, parts, [expr.lift(bit) for bit in circuit.cregs[0]], lost)
    _keep_work_bits(circuit, last_read, size)


@working("Writing the decoder as a circuit")
def correct_unencoded(
    circuit: QuantumCircuit, decoder: Decoder[Block], checks: list[list[int]], lost: Sequence[Clbit]
) -> None:
    """The same after `measuring_unencoder`: the Pauli frame, applied to the data qubits."""
    parts, stream = _planned(decoder, lost), decoder.stream
    last_read, size = len(circuit.data) - 1, circuit.num_clbits
    program = FrameProgram(circuit, stream.num_qubits)
    freed = ([circuit.clbits[bit] for bit in bits] for bits in checks)
    syndrome = [program.keep(parity(bits)) if len(bits) > 1 else parity(bits) for bits in freed]
    _write(program, decoder, parts, syndrome, lost)
    # An error that anticommutes with logical X acts as Z, and with logical Z as X.
    for gate, logicals in zip("zx", stream.parts.logicals, strict=True):
        for row, qubit in enumerate(stream.data_qubits):
            apply_if(circuit, program.anticommutes(logicals.terms(row)), gate, qubit)
    _keep_work_bits(circuit, last_read, size)


def _planned(decoder: Decoder[Block], lost: Sequence[Clbit]) -> list[Part]:
    check_type(decoder, Decoder, A_DECODER)
    if not isinstance(decoder, ViterbiDecoder | WindowDecoder):
        raise QCCError(f"a {type(decoder).__name__} cannot be written into a circuit: {WAYS_OUT}")
    parts = plan_logic(decoder, with_loss=bool(lost)) if isinstance(decoder, ViterbiDecoder) else []
    if any(part.is_rounded for part in parts):
        warn(
            ApproximationWarning,
            "the channel's log-probabilities were rounded to whole-number ratios for the logic in "
            "the circuit, which may add up to 2% to the logical error rate",
        )
    return parts


def _write(
    program: Program,
    decoder: Decoder[Block],
    parts: list[Part],
    syndrome: list[Bit],
    lost: Sequence[Clbit],
) -> None:
    if isinstance(decoder, WindowDecoder):
        write_window(program, decoder, syndrome)
    for part in parts:
        bits = [syndrome[row] for row in part.rows]
        if isinstance(part.logic, ViterbiLogic):
            part.logic.write(program, bits, part.flips, [expr.lift(bit) for bit in lost])
        else:
            part.logic.write(program, bits, part.flips)


def _keep_work_bits(circuit: QuantumCircuit, last_read: int, size: int) -> None:
    """Under Kraus noise, Aer drops the bits above the last one measured, and then aborts."""
    if circuit.num_clbits > size and last_read >= 0 and circuit.data[last_read].clbits:
        again = circuit.data[last_read].replace(clbits=circuit.clbits[-1:])
        circuit.data.insert(last_read + 1, again)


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
