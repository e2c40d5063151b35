"""A backend to which circuits with links transpile as they are. qiskit-experiments asks for one."""

from __future__ import annotations

from qiskit.circuit import ForLoopOp, IfElseOp, SwitchCaseOp, WhileLoopOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..circuits.transmit import NAME, Transmit
from ..noise.targets import TargetBackend

_OF_ANY_SIZE = {
    NAME: Transmit,
    "if_else": IfElseOp,
    "for_loop": ForLoopOp,
    "while_loop": WhileLoopOp,
    "switch_case": SwitchCaseOp,
}


def stand_in() -> BackendV2:
    """It has all standard gates on any number of qubits, and runs nothing itself."""
    target = Target(num_qubits=None)
    for name, operation in (get_standard_gate_name_mapping() | _OF_ANY_SIZE).items():
        target.add_instruction(operation, name=name)
    return TargetBackend(target)
