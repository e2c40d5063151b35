"""The HighLevelSynthesis plugins for `EncoderGate` and `Transmit`.

Every ``transpile`` call on the machine imports this module, so it imports nothing heavy.
"""

from __future__ import annotations

from typing import Any

from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class EncoderSynthesis(HighLevelSynthesisPlugin):
    """Picks the line form of an encoder when its ancillas are |0> and not all qubits connect."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> Any:
        """The circuit for the gate, or None to use its definition."""
        from .gate import EncoderGate, line_form

        # QPY brings the gate back as a plain Gate of the same name, with only its definition.
        if not isinstance(high_level_object, EncoderGate):
            return None
        if not _ancillas_are_clean(high_level_object, options):
            return None
        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()
        if coupling_map is None:
            return None
        size = coupling_map.size()
        if len({frozenset(edge) for edge in coupling_map.get_edges()}) == size * (size - 1) // 2:
            return None
        return line_form(high_level_object.stream)


class TransmitAdvice(HighLevelSynthesisPlugin):
    """Says what to use where Qiskit alone would only be unable to synthesize a `Transmit`."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> None:
        """Without a set of gates to reach, the instruction may stay as it is."""
        names = () if target is None else target.operation_names
        if names and high_level_object.name not in names and high_level_object.definition is None:
            raise TranspilerError(
                "Qiskit's own passes cannot write out a Transmit. For a device, use "
                "qiskit_qcc.generate_link_pass_manager(backend).run(circuit). For Aer, run the "
                "circuit on qiskit_qcc.LinkSampler(), or apply qiskit_qcc.ExpandLinks() first"
            )


def _ancillas_are_clean(gate: Any, options: dict[str, Any]) -> bool:
    """Whether Qiskit knows the ancillas to be in |0>. On any other state the two forms differ."""
    tracker, qubits = options.get("qubit_tracker"), options.get("input_qubits")
    if tracker is None or qubits is None:
        return False
    data = set(gate.stream.data_qubits)
    try:
        # Qiskit hides a controlled gate's controls. Under those, the forms' phases would differ.
        if tracker.num_clean([]) + tracker.num_dirty([]) < tracker.num_qubits():
            return False
        return all(tracker.is_qubit_clean(q) for i, q in enumerate(qubits) if i not in data)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The tracker is private, and a panic in its Rust is no Exception.
        return False
