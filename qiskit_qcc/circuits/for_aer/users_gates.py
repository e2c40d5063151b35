"""A user's own instructions, with their noise, as Aer runs them right.

The order matters, and is kept here alone. An error is placed on the instruction as the user wrote
it. Only then is that decomposed, one instruction at a time, on its own qubits. Links and their
qubits come later still, so nothing is moved past a link, and no qubit is taken to be in |0>.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from qiskit import QuantumCircuit
from qiskit.circuit import AncillaQubit, CircuitInstruction, Clbit, Measure, Qubit, Reset
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Kraus

from ...errors import QCCError, warn
from ...noise.any_channel import as_noise
from ...noise.inline import InlineError, Noise, NoisyMeasure
from ...noise.instructions import is_opaque
from ...noise.placement import Placement, key_of
from ..transmit import link_of
from .bit_logic import NoBitLogic
from .blocks import Steps, bits_of, extend, rewritten, rewritten_steps
from .control_flow import plain_steps, with_plain_control_flow
from .gates import aer_names, is_among, parts_of
from .truncation_guard import with_witness

STATE_VECTOR = "statevector"


def for_method(circuit: QuantumCircuit, placement: Placement, method: str) -> QuantumCircuit:
    """The circuit for one of Aer's methods, with its errors inline. A `Transmit` stays."""
    plain = with_plain_control_flow(circuit, unroll=True)
    lowering = _Lowering(circuit.num_qubits, placement, method, keep_opaque=False)
    return with_witness(rewritten(plain, lowering.noisy))


def for_any_method(
    circuit: QuantumCircuit, placement: Placement, *, keep_opaque: bool = False
) -> QuantumCircuit:
    """The same for a user to run. With ``keep_opaque``, a gate that has only a name stays too."""
    lowering = _Lowering(circuit.num_qubits, placement, "automatic", keep_opaque)
    try:
        plain = with_plain_control_flow(circuit, unroll=False)
    except NoBitLogic as error:
        warn(UserWarning, f"the control flow was left as it is, so do not run it on Aer: {error}")
        return rewritten(circuit, lowering.noisy)
    return with_witness(rewritten(plain, lowering.noisy))


class _Lowering:
    def __init__(self, size: int, placement: Placement, method: str, keep_opaque: bool) -> None:
        self._size, self._placement, self._keep_opaque = size, placement, keep_opaque
        # On a matrix product state, Aer's initialize of some of the qubits is wrong in silence.
        self._names = aer_names(method) - (set() if method == STATE_VECTOR else {"initialize"})
        self._helpers: dict[Qubit, int] = {}
        self._errors: dict[str, InlineError] = {}

    def noisy(self, step: CircuitInstruction, numbers: Mapping[Qubit, int]) -> Steps:
        """A gate that Aer lacks gets its own error if it has one, and else those of its parts."""
        if link_of(step):
            return [step]
        qubits = tuple(numbers[q] if q in numbers else self._helpers[q] for q in step.qubits)
        key, place = key_of(step), self._placement.noise.place
        if not self._stays(step, aer_names("automatic")):
            # Qiskit labels many such gates by itself, so there the name counts too.
            key = key if place(key, qubits) else step.name
            if not place(key, qubits):
                return rewritten_steps(self._parts(step), self.noisy, numbers)
        return rewritten_steps(self._placement.with_errors(step, qubits, key), self._quiet, numbers)

    def _quiet(self, step: CircuitInstruction, numbers: Mapping[Qubit, int]) -> Steps:
        if link_of(step) or isinstance(step.operation, InlineError | NoisyMeasure):
            return [step]
        if not self._stays(step, self._names):
            return rewritten_steps(self._parts(step), self._quiet, numbers)
        if step.name == "roerror":
            raise QCCError(
                "Aer fails on a ReadoutError that stands in a circuit; add it to a NoiseModel with "
                "add_readout_error, and pass that as noise_model="
            )
        if step.name == "quantum_channel":  # As our own instruction, it tells if it is Pauli noise.
            error = step.operation._quantum_error
            inline = self._errors.setdefault(error.id, InlineError(Noise(error)))
            return [step.replace(operation=inline)]
        if step.name == "kraus":
            return [step.replace(operation=InlineError(as_noise(Kraus(list(step.params)))))]
        return [step]

    def _stays(self, step: CircuitInstruction, names: frozenset[str]) -> bool:
        return is_among(step.operation, names) or (self._keep_opaque and is_opaque(step.operation))

    def _parts(self, step: CircuitInstruction) -> Steps:
        parts = parts_of(step.operation)
        needed = parts.num_qubits - len(step.qubits)
        while len(self._helpers) < needed:
            self._helpers[AncillaQubit()] = self._size + len(self._helpers)
        return plain_steps(parts, [*step.qubits, *list(self._helpers)[:needed]], step.clbits)


def read_from_copies(
    circuit: QuantumCircuit, spare: Qubit, last_reads: Collection[Clbit] = ()
) -> QuantumCircuit:
    """Make each noisy measurement on a copy of its qubit, so that its error spares the state.

    Those into ``last_reads`` need none, since their qubits' states are of no more use.
    """

    def copied(step: CircuitInstruction, _: object) -> Iterator[CircuitInstruction]:
        if isinstance(step.operation, NoisyMeasure) and step.clbits[0] not in last_reads:
            yield CircuitInstruction(Reset(), [spare])
            yield CircuitInstruction(CXGate(), [step.qubits[0], spare])
            step = step.replace(qubits=[spare])
        yield step

    return rewritten(circuit, copied)


def without_last_misreads(
    circuit: QuantumCircuit,
) -> tuple[QuantumCircuit, dict[int, tuple[float, float]]]:
    """Take out the readout errors of bits that nothing uses again, and list them by bit.

    They can be applied to the results. Aer may then draw all shots from one run.
    """
    steps, misreads = [], {}
    used: set[Qubit | Clbit] = set()
    for step in reversed(circuit.data):
        if isinstance(step.operation, NoisyMeasure) and step.clbits[0] not in used:
            misreads[circuit.find_bit(step.clbits[0]).index] = step.operation.misread
            step = step.replace(operation=Measure())
        used.update(bits_of([step]))
        steps.append(step)
    return extend(circuit.copy_empty_like(), reversed(steps)), misreads
