"""After Qiskit's passes: writing the links out, and checking the device's rules."""

from __future__ import annotations

from qiskit import ClassicalRegister, QuantumCircuit

from ..._circuits import with_each_replaced
from ...circuits.for_aer.blocks import extend, free_name
from ...errors import warn
from ..native import in_old_names
from ..prebuilt import Prebuilt
from ..result_correction import KEY, REGISTER, VERSION, described
from ..rules import check_rules, warn_of_stores
from .links import PlacedLink
from .target import WorkingPart


def written_out(circuit: QuantumCircuit, part: WorkingPart) -> QuantumCircuit:
    """The circuit with the gates of each `Prebuilt`, and a register for each link's checks."""
    written, later = circuit.copy_empty_like(), []
    links: list[ClassicalRegister] = []
    for step in circuit.data:
        piece = step.operation
        if not isinstance(piece, Prebuilt):
            written._append(step)
        elif not isinstance(piece, PlacedLink):
            extend(written, piece.body.data)
        else:
            name = free_name(REGISTER.format(len(links)), written)
            links.append(checks := ClassicalRegister(piece.body.num_clbits, name))
            written.add_register(checks)
            written.compose(piece.body, clbits=checks, inplace=True, copy=False)
            corrections = piece.laid.corrections
            if corrections and piece.readers is None:
                corrections.write(written, checks, piece.outputs)
            elif corrections and piece.readers:
                later.append(described(written, checks, corrections, piece.readers))
    # The links of an earlier pass have been written out, and their registers are not the user's.
    earlier = circuit.metadata.get(KEY, {}).get("registers", [])
    note = {
        "version": VERSION,
        "registers": [*earlier, *(checks.name for checks in links)],
        "links": later,
        "own": [register.name for register in circuit.cregs if register.name not in earlier],
    }
    written.metadata = {**written.metadata, KEY: note}
    if "xslow" in part.device.target:  # It went through Qiskit's passes as a bare instruction.
        gate = part.device.target.operation_from_name("xslow")
        written = with_each_replaced(
            written, lambda step: step.replace(operation=gate) if step.name == "xslow" else step
        )
    if part.calibration.has_old_names:
        written = in_old_names(written)
    check_rules(written, part.device.target)
    warn_of_stores(written)
    part.calibration.warn_of_guesses([written])
    return written


def warn_if_uncorrected(circuit: QuantumCircuit) -> None:
    """Say so if the Sampler's own result will lack corrections."""
    if circuit.metadata.get(KEY, {}).get("links"):
        warn(
            UserWarning,
            "this circuit holds no corrections, so its counts are only right after "
            "qiskit_qcc.correct_links(job.result())",
        )
