"""Writing each `Transmit` out in physical gates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..errors import QCCError
from ..noise.gate_noise import GateNoise
from ..noise.inline import with_aer_errors
from ..noise.placement import Placement, shielded
from .assembly import assemble
from .for_aer import in_aer_gates, with_stores_in_blocks
from .link import Link
from .transmit import blocks_of, link_of, links_in


class ExpandLinks(TransformationPass):
    """Replace each `Transmit` with its encoder, channel, corrections and un-encoder.

    The result runs on a plain ``AerSimulator``, since all noise is inline, and gates that Aer
    lacks are decomposed. Your qubits and bits keep their places. After them come the register
    ``link`` of the qubits that the links share, and the bits of each link, such as
    ``link0_syndrome``.

    Args:
        noise_model: It acts on the links as in `simulate`, and on your own gates and measurements
            as in Aer. Do not give it to the simulator as well: measurements would get it twice.

    >>> import qiskit_qcc as qcc
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.append(qcc.Transmit(qcc.catalog.get("ot-5-1-2").stream(1), None), [0])
    >>> ExpandLinks()(circuit).num_qubits
    8
    """

    def __init__(self, noise_model: NoiseModel | None = None) -> None:
        super().__init__()
        GateNoise.from_aer(noise_model)
        self.noise_model = noise_model

    @working("Expanding the links")
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """The physical circuit."""
        placement = Placement(GateNoise.from_aer(self.noise_model))
        expansion = Expansion(in_aer_gates(dag_to_circuit(dag)), placement, "automatic")
        placement.report(refuse=False)
        physical = with_aer_errors(expansion.circuit)
        # A preset pass manager has numbered the qubits before its first stage.
        if self.property_set["original_qubit_indices"] is not None:
            self.property_set["original_qubit_indices"] = {
                q: i for i, q in enumerate(physical.qubits)
            }
            self.property_set["num_input_qubits"] = physical.num_qubits
        return circuit_to_dag(physical, copy_operations=False)


def with_users_noise(
    circuit: QuantumCircuit, placement: Placement, method: str, pool: AncillaRegister
) -> QuantumCircuit:
    """A circuit with the errors of its own gates inline, and then in the gates of ``method``.

    It gains the qubits of ``pool``. Readout errors need the last of them.
    """
    own = circuit.copy()
    if pool.size:
        own.add_register(pool)
    if placement.noise.model is not None:
        own = placement.on_users_gates(own, pool[-1:])
    return in_aer_gates(own, method, keep_initialize=False)


class Expansion:
    """A user's circuit with its links written out, and the noise of ``placement`` inline.

    Args:
        circuit: In Aer's gates.
        method: ``"automatic"`` if a user will run the result, or the method on which we do.

    Attributes:
        circuit: The result.
        line: Its qubits, in an order in which the gates of the first link are short.
    """

    def __init__(self, circuit: QuantumCircuit, placement: Placement, method: str) -> None:
        self._placement = placement
        # Otherwise we write the conditionals as jumps, and Aer's compiler never sees the logic.
        self._in_blocks = method == "automatic" or circuit.has_control_flow_op()
        self._links = {link: self._physical(link) for link in dict.fromkeys(links_in(circuit))}
        self._taken = {register.name for register in (*circuit.qregs, *circuit.cregs)}
        extra = max(
            (c.num_qubits - link.stream.num_logical_qubits for link, c in self._links.items()),
            default=0,
        )
        self._pool = AncillaRegister(max(extra, bool(placement.noise.readout)), self._name("link"))
        self._registers: list[ClassicalRegister] = []
        self._count = 0
        self.line: list[Qubit] = []

        self.circuit = self._expand(with_users_noise(circuit, placement, method, self._pool))
        on_line = set(self.line)
        self.line = [qubit for qubit in self.circuit.qubits if qubit not in on_line] + self.line

    def _physical(self, link: Link) -> QuantumCircuit:
        # With perfect gates, both receivers give the same.
        if link.receiver == "unencode" and not self._placement.noise.is_ideal:
            raise QCCError(
                "a physical circuit corrects with the ancilla receiver, whose gates have other "
                "faults than this link's: use receiver='ancilla', or a LinkSampler and Pauli noise"
            )
        link = replace(link, noise=self._placement.noise, receiver="ancilla", feed_forward=True)
        assembly = assemble(link, ancillas=1, placement=self._placement)
        assembly.sender.barrier()  # Or the transpiler could cancel it against the receiver.
        circuit = assembly.blank("link")
        assembly.append_to(circuit)
        return circuit if link.noise.is_ideal else shielded(circuit)

    def _expand(self, block: QuantumCircuit, is_nested: bool = False) -> QuantumCircuit:
        expanded = block.copy_empty_like()
        if is_nested:
            expanded.add_bits([qubit for qubit in self._pool if qubit not in block.qubits])
        for step in block.data:
            self._append(expanded, step, is_nested)
        return expanded

    def _append(self, circuit: QuantumCircuit, step: CircuitInstruction, is_nested: bool) -> None:
        inner, first = blocks_of(step), len(self._registers)
        if link := link_of(step):
            self._append_link(circuit, link, step.qubits, is_nested)
        elif not any(True for each in inner for _ in links_in(each)):
            circuit._append(step)
        else:
            blocks = [self._expand(block, is_nested=True) for block in inner]
            added = self._registers[first:]
            # All blocks of one instruction need the same bits, in the same order.
            blocks = [
                _with_bits(new, old.clbits, added) for new, old in zip(blocks, inner, strict=True)
            ]
            circuit.add_register(*added)
            qubits = [*step.qubits, *blocks[0].qubits[len(step.qubits) :]]
            clbits = [*step.clbits, *blocks[0].clbits[len(step.clbits) :]]
            circuit._append(
                CircuitInstruction(step.operation.replace_blocks(blocks), qubits, clbits)
            )

    def _append_link(
        self, circuit: QuantumCircuit, link: Link, logical: Sequence[Qubit], is_nested: bool
    ) -> None:
        physical, spare = self._links[link], iter(self._pool)
        data = dict(zip(link.stream.data_qubits, logical, strict=True))
        qubits = [data[q] if q in data else next(spare) for q in range(physical.num_qubits)]
        if not self.line and not is_nested:
            self.line = qubits[-1:] + qubits[:-1]  # The ancilla starts its rounds at qubit 0.
        # Earlier links, and measurements with a readout error, leave the shared qubits in use.
        if self._count or is_nested or self._placement.noise.readout:
            circuit.reset(self._pool[: len(qubits) - len(data)])
        registers = [
            ClassicalRegister(register.size, self._name(f"link{self._count}_{register.name}"))
            for register in physical.cregs
        ]
        self._registers += registers
        self._count += 1
        part = QuantumCircuit(qubits, *registers).compose(physical)
        circuit.add_register(*registers)
        for step in (with_stores_in_blocks(part) if self._in_blocks else part).data:
            circuit._append(step)

    def _name(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name


def _with_bits(
    block: QuantumCircuit, own: Sequence[Clbit], added: Sequence[ClassicalRegister]
) -> QuantumCircuit:
    """A block whose bits are ``own`` and then those of the ``added`` registers."""
    widened = QuantumCircuit(block.qubits, list(own), *added, global_phase=block.global_phase)
    widened.add_register(*(register for register in block.cregs if register not in added))
    for variable in block.iter_captured_vars():
        widened.add_capture(variable)
    for variable in block.iter_declared_vars():
        widened.add_uninitialized_var(variable)
    for step in block.data:
        widened._append(step)
    return widened
