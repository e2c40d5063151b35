"""What a memory and an encoded circuit both offer once they have a backend."""

from __future__ import annotations

from typing import Any, ClassVar, Generic, TypeVar

from qiskit import QuantumCircuit

from ..._text import PathLike
from ...device.saved import SamplerResult
from ...errors import QCCError

Analysis = TypeVar("Analysis")
Decoded = TypeVar("Decoded")


class BackendJob(Generic[Analysis, Decoded]):
    """A subclass sets ``_device`` to its circuits on the backend, or to None without one."""

    _device: Any
    _WITHOUT_BACKEND: ClassVar[str]

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """On a backend, the circuits for one job of its Sampler.

        Each has one register, ``record``. Do not transpile them again.
        """
        return self._on_backend.circuits

    @property
    def qubits(self) -> list[int]:
        """On a backend, the physical qubit on which each data qubit, ancilla and flag starts."""
        return self._on_backend.backend.qubits

    @property
    def analysis(self) -> Analysis:
        """On a backend, what `analyze` needs. It can be saved while the job waits."""
        return self._on_backend.analysis

    def analyze(
        self,
        result: SamplerResult,
        *,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> Decoded:
        """Decode ``job.result()`` of `circuits`, as the `analysis` does."""
        return self._on_backend.analysis.analyze(
            result, beam=beam, threads=threads, min_confidence=min_confidence
        )

    def save(self, path: PathLike) -> None:
        """Save the `analysis`, which its class can ``load`` in another process."""
        self._on_backend.analysis.save(path)

    @property
    def _on_backend(self) -> Any:
        if self._device is None:
            raise QCCError(f"this is for a device: {self._WITHOUT_BACKEND}")
        return self._device
