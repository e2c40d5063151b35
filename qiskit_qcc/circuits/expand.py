"""Writing each `Transmit` out in physical gates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..noise.gate_noise import GateNoise
from ..noise.inline import NoisyMeasure
from ..noise.placement import Placement
from .assembly import assemble
from .for_aer.blocks import all_steps, free_name, rewritten
from .for_aer.dilation import for_users_simulator
from .for_aer.stores import with_stores_in_blocks
from .for_aer.users_gates import for_any_method, read_from_copies
from .link import Link
from .transmit import link_of, links_in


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
        own = for_any_method(dag_to_circuit(dag), placement)
        physical, _ = Expander(placement).expand(own, in_blocks=True)
        placement.report(refuse=False)
        physical = for_users_simulator(physical, placement.noise)
        # A preset pass manager has numbered the qubits before its first stage.
        if self.property_set["original_qubit_indices"] is not None:
            self.property_set["original_qubit_indices"] = {
                q: i for i, q in enumerate(physical.qubits)
            }
            self.property_set["num_input_qubits"] = physical.num_qubits
        return circuit_to_dag(physical, copy_operations=False)


class Expander:
    """Writes links out, with the noise of ``placement`` inline. Each link is built once."""

    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        self._physical = cache(self._build)

    def expand(
        self, circuit: QuantumCircuit, *, in_blocks: bool
    ) -> tuple[QuantumCircuit, list[Qubit]]:
        """The physical circuit, and the first link's qubits in an order that keeps gates short.

        Args:
            circuit: In Aer's gates, with its own noise inline.
            in_blocks: Whether Aer's compiler will see the logic, so that stores must be grouped.
        """
        links = list(links_in(circuit))
        has_misreads = any(isinstance(step.operation, NoisyMeasure) for step in all_steps(circuit))
        sizes = [self._physical(link).num_qubits - link.stream.num_logical_qubits for link in links]
        pool = AncillaRegister(max([int(has_misreads), *sizes]), free_name("link", circuit))
        registers = [
            [
                ClassicalRegister(own.size, free_name(f"link{use}_{own.name}", circuit))
                for own in self._physical(link).cregs
            ]
            for use, link in enumerate(links)
        ]
        circuit = circuit.copy()
        if pool.size:
            circuit.add_register(pool, *(register for each in registers for register in each))
        if has_misreads:
            circuit = read_from_copies(circuit, pool[-1])
        line: list[Qubit] = []
        unused, outermost = iter(registers), set(circuit.qubits)

        def written_out(step: CircuitInstruction, _: object) -> Iterator[CircuitInstruction]:
            if not (link := link_of(step)):
                yield step
                return
            physical, spare = self._physical(link), iter(pool)
            data = dict(zip(link.stream.data_qubits, step.qubits, strict=True))
            qubits = [data[q] if q in data else next(spare) for q in range(physical.num_qubits)]
            if not line and outermost.issuperset(qubits):
                # An ancilla starts its rounds at qubit 0.
                line.extend(qubits[link.stream.num_qubits :] + qubits[: link.stream.num_qubits])
            part = QuantumCircuit(qubits, *next(unused))
            # Other links, or whatever this circuit is composed after, may have used these qubits.
            part.reset(pool[: len(qubits) - len(data)])
            part.compose(physical, inplace=True, copy=False)
            yield from (with_stores_in_blocks(part) if in_blocks else part).data

        return rewritten(circuit, written_out), line

    def _build(self, link: Link) -> QuantumCircuit:
        link = replace(link, noise=self._placement.noise, feed_forward=True)
        assembly = assemble(link, ancillas=1, placement=self._placement)
        assembly.sender.barrier()  # Or the transpiler could cancel it against the receiver.
        circuit = assembly.blank("link")
        assembly.append_to(circuit)
        return circuit
