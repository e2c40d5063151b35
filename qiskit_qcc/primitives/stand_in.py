"""A backend to which circuits with links transpile as they are. qiskit-experiments asks for one."""

from __future__ import annotations

from typing import Any, NoReturn

from qiskit.circuit import ForLoopOp, IfElseOp, SwitchCaseOp, WhileLoopOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from ..circuits.transmit import NAME, Transmit
from ..errors import QCCError

_OF_ANY_SIZE = {
    NAME: Transmit,
    "if_else": IfElseOp,
    "for_loop": ForLoopOp,
    "while_loop": WhileLoopOp,
    "switch_case": SwitchCaseOp,
}


class StandIn(BackendV2):
    """It has all standard gates on any number of qubits, and runs nothing itself."""

    def __init__(self) -> None:
        super().__init__(name="qiskit-qcc")
        self._target = Target(num_qubits=None)
        for name, operation in (get_standard_gate_name_mapping() | _OF_ANY_SIZE).items():
            self._target.add_instruction(operation, name=name)

    @property
    def target(self) -> Target:
        """The instructions."""
        return self._target

    @property
    def max_circuits(self) -> None:
        """There is no limit."""

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> NoReturn:
        """Refuse."""
        raise QCCError("circuits with links run on a LinkSampler")
