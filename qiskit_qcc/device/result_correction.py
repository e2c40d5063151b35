"""Correcting links in a Sampler's result. The rules travel in the circuit's metadata, as JSON."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult, SamplerPubResult

from ..decoding.window import Rule
from ..errors import FormatError, QCCError
from ..simulation.engines import parity_map
from .corrections import Corrections
from .saved import SamplerResult

KEY = "qcc_links"
VERSION = 1
REGISTER = "link{}_checks"


def described(
    circuit: QuantumCircuit,
    checks: ClassicalRegister,
    corrections: Corrections,
    readers: Sequence[Sequence[Clbit]],
) -> dict[str, Any]:
    """One link's note. Measurements are in the Z basis, so only the rules for X are needed."""
    flips = [
        {
            "bits": [
                [register.name, i]
                for bit in bits
                for register, i in circuit.find_bit(bit).registers
            ],
            "linear": rule.linear,
            "window": rule.window,
            "table": np.packbits(rule.table).tobytes().hex(),
        }
        for rule, bits in zip(corrections.x, readers, strict=True)
    ]
    return {"register": checks.name, "detectors": corrections.detectors, "flips": flips}


def check_not_transpiled(circuit: QuantumCircuit, device_size: int, feed_forward: bool) -> None:
    """Refuse the pass manager's own output, if a second run would lose its corrections."""
    note = circuit.metadata.get(KEY)
    if note is None:  # Composing it into a new circuit leaves the metadata behind.
        has_checks = any(_is_of_checks(register.name) for register in circuit.cregs)
        is_pending = has_checks and circuit.num_qubits == device_size and not feed_forward
    else:
        is_pending = bool(note.get("links"))
    if is_pending:
        raise QCCError(
            "this circuit has been through generate_link_pass_manager, and its links are to be "
            "corrected after the run. A second pass would lose those corrections: run the circuit "
            "as it is, or transpile the original one"
        )


def _is_of_checks(name: str) -> bool:
    return bool(re.fullmatch(REGISTER.format(r"\d+") + "_*", name))


def correct_links(result: SamplerResult) -> PrimitiveResult:
    """A Sampler's result with your own registers alone, corrected.

    It is for circuits from `generate_link_pass_manager`. On a backend without conditionals their
    counts are only right after this call. Elsewhere it just drops the links' registers, so the same
    program serves both. All that it needs comes back in the result, also in a later process.

    Args:
        result: ``job.result()``.
    """
    pubs = pub_results(result)
    return PrimitiveResult(list(map(corrected, pubs)), getattr(result, "metadata", None))


def pub_results(result: SamplerResult) -> list[PubResult]:
    """The entries of a Sampler's result."""
    if hasattr(result, "result"):
        raise QCCError("this takes job.result(), not the job")
    if not isinstance(result, PrimitiveResult | Sequence) or not all(
        isinstance(pub, PubResult) for pub in result
    ):
        raise QCCError(f"expected a Sampler's job.result(), not {type(result).__name__}")
    return list(result)


def corrected(pub: PubResult) -> PubResult:
    """The same for the result of one circuit."""
    own = dict(pub.metadata.get("circuit_metadata") or {})
    note, data = own.pop(KEY, None), dict(pub.data.items())
    if note is None:
        if any(map(_is_of_checks, data)):
            raise QCCError(
                "the result has lost its circuit's metadata, which holds the corrections; put "
                'it back with result[i].metadata["circuit_metadata"] = circuit.metadata'
            )
        return pub
    try:
        if note["version"] != VERSION:
            raise FormatError(
                f"the circuit's corrections have format version {note['version']!r:.40}, and this "
                f"release reads up to {VERSION}"
            )
        if note["links"] and (added := data.keys() - {*note["own"], *note["registers"]}):
            raise QCCError(
                f"the register {min(added)!r} was added after transpiling, so it cannot be "
                "corrected; measure before you transpile"
            )
        for link in note["links"]:
            _flip(data, link)
        for name in note["registers"]:
            del data[name]
    except (KeyError, IndexError, TypeError) as error:
        raise FormatError(f"the result does not fit its circuit's metadata: {error!r}") from None
    own[KEY] = note | {"registers": [], "links": []}  # A second call then changes nothing.
    metadata = {**pub.metadata, "circuit_metadata": own}
    return SamplerPubResult(DataBin(**data, shape=pub.data.shape), metadata)


def _flip(data: dict[str, BitArray], link: dict[str, Any]) -> None:
    checks = data[link["register"]].to_bool_array(order="little")
    size = checks.shape[-1]
    events = parity_map(link["detectors"], size)(
        checks.reshape(math.prod(checks.shape[:-1]), size).astype(np.uint8)
    )
    for flip in link["flips"]:
        table = np.unpackbits(np.frombuffer(bytes.fromhex(flip["table"]), np.uint8))
        flipped = Rule(flip["linear"], flip["window"], table)(events).reshape(checks.shape[:-1])
        for name, bit in flip["bits"]:
            array = data[name].array.copy()
            array[..., -1 - bit // 8] ^= flipped << np.uint8(bit % 8)
            data[name] = BitArray(array, data[name].num_bits)
