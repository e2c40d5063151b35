"""The job of an encoded circuit on a backend."""

from __future__ import annotations

from functools import cached_property

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..errors import QCCError
from ..memory.on_device.circuits import BackendOptions, OnBackend
from ..memory.physical import PhysicalCircuit
from .analysis import EncodedAnalysis
from .program import Program


class EncodedOnBackend:
    """``own`` has the user's registers."""

    def __init__(
        self,
        program: Program,
        physical: PhysicalCircuit,
        own: QuantumCircuit,
        backend: BackendV2 | Target,
        options: BackendOptions,
    ) -> None:
        if not physical.num_measurements:
            raise QCCError("the circuit does nothing, so a backend has nothing to run")
        self.backend = OnBackend(physical, backend, options)
        self.built, stages = self.backend.build(physical, "encoded")
        self._readout = program.readout(physical.annotations, stages.parity)._asdict()
        self._registers = {r.name: [own.find_bit(bit).index for bit in r] for r in own.cregs}
        # Circuits that differ only in Paulis have the same gates, but not the same readout.
        identity = self.backend.settings | self._readout | {"registers": self._registers}
        self.circuits, self._tag = self.backend.for_job([self.built], identity)
        self._settings = self.backend.settings | {"noise_scale": float(options.noise_scale)}

    @cached_property
    def analysis(self) -> EncodedAnalysis:
        """What decodes a job of the circuit."""
        text = str(self.built.to_stim(self.backend.noise_to_decode()))
        return EncodedAnalysis(self._tag, self._settings, text, self._registers, self._readout)
