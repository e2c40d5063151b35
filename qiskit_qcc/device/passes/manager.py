"""The pass manager: Qiskit's preset, with our own layout, routing and timing around links."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, CircuitInstruction, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    Layout,
    PassManager,
    StagedPassManager,
    Target,
    TransformationPass,
    generate_preset_pass_manager,
)

from ..._circuits import with_each_replaced
from ..._progress import working
from ...circuits.for_aer.blocks import Steps, blocks_of, extend, free_name, rewritten
from ...circuits.for_aer.control_flow import plain_steps
from ...decoding.window import MAX_WINDOW
from ...errors import BackendError, QCCError, check_choice, check_count, check_type
from ...noise.calibration import Calibration
from ...noise.targets import TargetBackend, target_of
from ..link import DeviceOptions, is_real, wants_mid_circuit_measure
from ..native import two_qubit_gate
from .chains import Chains
from .link_expansion import warn_if_uncorrected, written_out
from .routing import Router
from .target import WorkingPart
from .top_level_links import NAME, with_pending_links

# For each optimization level. Sabre varies widely where a link has set the qubits far apart.
_ROUTING_TRIES = (2, 2, 8, 16)
_FROM_BACKEND = ("backend", "target", "basis_gates", "coupling_map", "dt")
_LAYOUT_OPTIONS = ("initial_layout", "layout_method")


def generate_link_pass_manager(
    backend: BackendV2 | Target,
    optimization_level: int = 2,
    *,
    feed_forward: bool | None = None,
    decoupling: bool = True,
    mid_circuit_measure: bool | None = None,
    window: int = 12,
    seed_transpiler: int | None = 0,
    **options: object,
) -> StagedPassManager:
    """A pass manager that turns a circuit with `Transmit` into one for the runtime's Sampler.

    Each link lies on a chain of good qubits with no swap inside it, and is never optimized. Qiskit
    routes and optimizes your own gates. The result keeps your parameters and registers, has a
    ``layout``, and passes `broken_rules`. Its idle time is written as delays, so do not transpile
    it again. No real device has been used to test this.

    A link un-encodes and measures, unless its `Transmit` was given ``receiver="ancilla"``. Its
    channel may be None, a ``Delay`` for all its qubits, or a circuit of delays and gates. A decoder
    given by name becomes lookup tables that know the calibration data.

    Args:
        backend: Any backend whose target has rz, sx and x (or u1, u2 and u3), and cz, cx or ecr.
        optimization_level: As in Qiskit, from 0 to 3.
        feed_forward: Correct in the circuit, with two flat conditionals for each logical qubit.
            That is the default where the backend has them. Otherwise only measurements and resets
            may follow a link, and `correct_links` corrects the result.
        decoupling, mid_circuit_measure, window: As in `LinkExperiment`. Your own delays outside
            of links get no dynamical decoupling.
        seed_transpiler: As in Qiskit. By default it is fixed, so that `LinkSampler.from_backend`
            predicts the very circuit that you get.
        options: Others of Qiskit's ``generate_preset_pass_manager``, such as ``initial_layout``,
            ``routing_method`` or ``hls_config``. Gates always run as late as possible.

    >>> import qiskit_qcc as qcc
    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> backend = GenericBackendV2(8, control_flow=True, seed=1)
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1)
    >>> _ = circuit.append(qcc.Transmit(qcc.catalog.get("ot-5-1-2").stream(1), None), [1])
    >>> circuit.measure_all()
    >>> isa = generate_link_pass_manager(backend).run(circuit)
    >>> isa.count_ops()["cx"], [register.name for register in isa.cregs]
    (17, ['meas', 'link0_checks'])
    """
    compiler = Compiler(
        backend,
        optimization_level,
        feed_forward=feed_forward,
        decoupling=decoupling,
        mid_circuit_measure=mid_circuit_measure,
        window=window,
        seed_transpiler=seed_transpiler,
        **options,
    )
    manager = compiler.manager()
    manager.post_scheduling = PassManager([_WriteLinks(compiler)])
    return manager


class Compiler:
    """The steps of the pass manager. The arguments are those of `generate_link_pass_manager`."""

    def __init__(
        self,
        backend: BackendV2 | Target,
        optimization_level: int = 2,
        *,
        feed_forward: bool | None = None,
        decoupling: bool = True,
        mid_circuit_measure: bool | None = None,
        window: int = 12,
        seed_transpiler: int | None = 0,
        **options: Any,
    ) -> None:
        self._target = target = target_of(backend)
        _check_options(options)
        check_type(feed_forward, bool | np.bool_ | None, "True or False for feed_forward")
        if feed_forward and "if_else" not in target:
            raise BackendError("the backend has no conditionals: leave feed_forward out")
        self._device_options = DeviceOptions(
            "if_else" in target if feed_forward is None else bool(feed_forward),
            bool(decoupling),
            wants_mid_circuit_measure(mid_circuit_measure, backend),
        )
        self._window = check_count("window", window, most=MAX_WINDOW)
        self._level = check_count("optimization_level", optimization_level, least=0, most=3)
        self._layout_options = {
            name: value
            for name in _LAYOUT_OPTIONS
            if (value := options.pop(name, None)) is not None
        }
        if isinstance(given := self._layout_options.get("initial_layout"), list | tuple | range):
            for place in filter(lambda place: isinstance(place, int), given):
                check_count("a qubit of initial_layout", place, least=0, most=target.num_qubits - 1)
        options.pop("scheduling_method", None)
        if hasattr(backend, "get_translation_stage_plugin") and is_real(backend):
            options.setdefault("translation_method", backend.get_translation_stage_plugin())
        if seed_transpiler is not None:
            seed_transpiler = check_count("seed_transpiler", seed_transpiler, least=0)
        self._options = {"seed_transpiler": seed_transpiler, **options}
        self._calibration = Calibration(target)
        self._chains_by_size: dict[int, Chains] = {}
        self.part = self._chains(target.num_qubits if not self._calibration.is_ideal else 2).part
        # With a layout method named, Qiskit does not move the finished circuit to other qubits.
        usable = self.part.target()
        self._preset = self._qiskits(usable, layout_method="trivial")
        # Qiskit's routers ignore errors, so every other try does without the poor couplers.
        targets = (self.part.target(only_good=True), usable)
        self._routing = [
            self._qiskits(
                targets[i % 2],
                layout_method="trivial",
                seed_transpiler=None if seed_transpiler is None else seed_transpiler + i,
            ).routing
            for i in range(_ROUTING_TRIES[self._level] if self._preset.routing else 0)
        ]

    def _chains(self, size: int) -> Chains:
        if size not in self._chains_by_size:
            part = WorkingPart(self._calibration, size)
            self._chains_by_size[size] = Chains(part, self._device_options, self._window)
        return self._chains_by_size[size]

    def _qiskits(self, target: Target, **options: Any) -> StagedPassManager:
        # Given a bare target, Qiskit builds passes that cannot be deep-copied.
        backend = TargetBackend(target)
        return generate_preset_pass_manager(self._level, backend, **self._options | options)

    def manager(self) -> StagedPassManager:
        """All stages but the last, so that each link is still one instruction."""
        return _InOneProcess(
            pre_init=PassManager([_OpenLinks(self)]) + self._preset.pre_init,
            init=self._preset.init,
            layout=PassManager([_PlaceLinks(self)]),
            translation=self._preset.translation,
            optimization=self._preset.optimization,
            scheduling=PassManager([_AddIdleTime(self)]),
        )

    def opened(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit with a `PendingLink` for each `Transmit`."""
        return with_pending_links(circuit, self._target, self.feed_forward)

    def chains_for(self, circuit: QuantumCircuit) -> Chains:
        """A simulator may offer thousands of qubits, of which the circuit gets what it may need."""
        if not self._calibration.is_ideal:
            return self._chains(self._target.num_qubits)
        links = (step.operation.link for step in circuit.data if step.name == NAME)
        needed = circuit.num_qubits + sum(2 * link.stream.num_qubits for link in links)
        return self._chains(self._target.num_qubits if self._layout_options else needed)

    def router(self, circuit: QuantumCircuit) -> Router:
        """The router for a circuit with pending links."""
        is_clean = self._options.get("qubits_initially_zero", True)
        return Router(circuit, self.chains_for(circuit), self._routing, bool(is_clean))

    @property
    def feed_forward(self) -> bool:
        """Whether links are corrected in the circuit."""
        return self._device_options.feed_forward

    @property
    def has_layout(self) -> bool:
        """Whether the user has given a layout, or a method for it."""
        return bool(self._layout_options)

    def layout(self, circuit: QuantumCircuit) -> list[int]:
        """Qiskit's layout for the user's qubits, as if the links took no room."""
        is_given = "initial_layout" in self._layout_options
        stage = self._qiskits(self.part.target(compact=not is_given), **self._layout_options).layout
        if stage is None or (self.part.device.is_ideal and not is_given):
            return list(range(circuit.num_qubits))

        def as_barrier(step: CircuitInstruction) -> CircuitInstruction:
            return step.replace(operation=Barrier(len(step.qubits))) if step.name == NAME else step

        found = stage.run(with_each_replaced(circuit, as_barrier)).layout
        places = found.initial_index_layout(filter_ancillas=True)
        if not is_given:
            return [self.part.qubits[place] for place in places]
        if dead := sorted(set(places) - set(self.chains_for(circuit).part.qubits)):
            raise BackendError(
                f"the initial_layout has the qubits {dead}, which are out of order or cut off"
            )
        return list(places)


def _check_options(options: dict[str, Any]) -> None:
    names = inspect.signature(generate_preset_pass_manager).parameters
    allowed = [name for name in names if name not in _FROM_BACKEND and name[0] != "_"]
    for name in options:
        if name in _FROM_BACKEND:
            raise QCCError(f"{name} comes from the backend here, with its calibration data")
        check_choice("an option", name, allowed)
    if options.get("scheduling_method") not in (None, "alap", "default"):
        raise QCCError(
            "a circuit with links is scheduled as late as possible: scheduling_method may only be "
            "'alap'"
        )


class _InOneProcess(StagedPassManager):
    """Other processes would lose the warnings, and find each link's chain and rules again."""

    @working("Transpiling")
    def run(self, circuits: Any, *arguments: Any, **options: Any) -> Any:
        """As in Qiskit."""
        return super().run(circuits, *arguments[:2], **options | {"num_processes": 1})


class _CompilerPass(TransformationPass):
    def __init__(self, compiler: Compiler) -> None:
        super().__init__()
        self._compiler = compiler


class _OpenLinks(_CompilerPass):
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, copy_operations=False)
        self.property_set["qcc_parameters"] = list(circuit.parameters)
        return circuit_to_dag(self._compiler.opened(circuit), copy_operations=False)


class _PlaceLinks(_CompilerPass):
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit, compiler = dag_to_circuit(dag, copy_operations=False), self._compiler
        router = compiler.router(circuit)
        walk = router.best(lambda: compiler.layout(circuit), compiler.has_layout)
        part = compiler.chains_for(circuit).part
        placed = rewritten(
            extend(router.blank(), walk.steps),
            lambda step, numbers: part.available(step, [numbers[qubit] for qubit in step.qubits]),
        )
        helpers = QuantumRegister(
            placed.num_qubits - circuit.num_qubits, free_name("ancilla", circuit)
        )
        virtual = [*circuit.qubits, *helpers]
        layout = Layout(dict(zip(virtual, walk.start, strict=True)))
        for register in (*circuit.qregs, helpers):
            layout.add_register(register)
        ends = zip(walk.start, walk.places, strict=True)
        self.property_set["layout"] = layout
        self.property_set["original_qubit_indices"] = {qubit: i for i, qubit in enumerate(virtual)}
        self.property_set["final_layout"] = Layout({placed.qubits[a]: b for a, b in ends})
        self.property_set["qcc_chains"] = compiler.chains_for(circuit)
        return circuit_to_dag(placed, copy_operations=False)


class _AddIdleTime(_CompilerPass):
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        part, clock = self._compiler.part, self.property_set["qcc_chains"].clock
        circuit = dag_to_circuit(dag, copy_operations=False)
        # A gate may have been dropped, and its parameter would then take no value any more.
        for parameter in set(self.property_set["qcc_parameters"]) - set(circuit.parameters):
            circuit.global_phase += parameter

        def native(step: CircuitInstruction, numbers: Mapping[Qubit, int]) -> Steps:
            if step.name != "cx" or not part.is_mixed:
                return [clock.on_grid(step)]
            coupler = part.device.gate_between(*(numbers[qubit] for qubit in step.qubits))
            return plain_steps(two_qubit_gate("cx", *coupler), step.qubits, ())

        circuit = rewritten(circuit, native)
        # The optimizer may have emptied a conditional.
        circuit.data = [
            s for s in circuit.data if s.name != "if_else" or any(map(len, blocks_of(s)))
        ]
        return circuit_to_dag(clock.with_idle_time(circuit, is_users=True), copy_operations=False)


class _WriteLinks(_CompilerPass):
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = written_out(dag_to_circuit(dag, copy_operations=False), self._compiler.part)
        warn_if_uncorrected(circuit)
        return circuit_to_dag(circuit, copy_operations=False)
