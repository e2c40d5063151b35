"""From a backend's result of an encoded circuit to the user's registers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import stim
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.primitives import PrimitiveResult

from ..device.saved import SamplerResult, SavedAnalysis, are_parities, is_list
from ..errors import check_count
from ..memory.decoder import Decoding
from ..memory.on_device.analysis import flat, read_circuit
from ..memory.on_device.circuits import REGISTER
from .decoding import Readout, Runs, Shots, encoded_result


@dataclass(frozen=True, repr=False)
class EncodedAnalysis(SavedAnalysis):
    """How to read the result of one `EncodedCircuit` on a backend, as it was when it was made.

    Attributes:
        tag: Marks the physical circuit, so that another job's result is noticed.
        settings: The options and the qubits, for the record.
        circuit: The physical circuit as Stim's text, with the noise of the calibration data.
        registers: The bits of each of your registers.
        readout: How the physical results give your bits.
    """

    _KIND = "encoded analysis"
    _FORMAT_VERSION = 1

    tag: str
    settings: dict[str, Any]
    circuit: str
    registers: dict[str, list[int]]
    readout: dict[str, Any]

    def analyze(
        self,
        result: SamplerResult,
        *,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> PrimitiveResult:
        """Your own registers, from ``job.result()``, with the options of `EncodedCircuit.decode`.

        The metadata of its one entry have the `DetectorRates` as ``detectors``.
        """
        decoding = Decoding.checked(beam, threads, min_confidence)
        (found,) = self._registers(
            result, [{REGISTER: stim.Circuit(self.circuit).num_measurements}]
        )
        return decoded(self, decoding, lambda runs: runs.decode(flat(found[REGISTER])))

    @classmethod
    def _soundness(cls, content: dict[str, Any]) -> dict[str, bool]:
        text, readout, registers = (content[name] for name in ("circuit", "readout", "registers"))
        circuit = read_circuit(text) if isinstance(text, str) else None
        has_readout = circuit is not None and _fits(readout, circuit)
        return {
            "circuit": circuit is not None,
            "readout": has_readout,
            "registers": has_readout
            and isinstance(registers, dict)
            and are_parities(list(registers.values()), len(readout["reference"])),
        }

    def __repr__(self) -> str:
        return f"<EncodedAnalysis {self.tag}: the registers {', '.join(self.registers)}>"


def _fits(readout: Any, circuit: stim.Circuit) -> bool:
    if not isinstance(readout, dict) or readout.keys() != set(Readout._fields):
        return False
    shots, results = check_count("shots", readout["shots"]), readout["results"]
    return (
        are_parities(results, circuit.num_measurements)
        and not len(results) % shots
        and not circuit.num_observables % shots
        and are_parities(readout["sums"], (len(results) + circuit.num_observables) // shots)
        and is_list(readout["reference"], int, lambda bit: bit in (0, 1))
        and len(readout["reference"]) == len(readout["sums"])
    )


def decoded(
    analysis: EncodedAnalysis, decoding: Decoding, run: Callable[[Runs], Shots]
) -> PrimitiveResult:
    """The user's registers in the shots that ``run`` gives."""
    circuit, readout = stim.Circuit(analysis.circuit), Readout(**analysis.readout)
    runs = Runs(readout, circuit, decoding, counts_detectors=True)
    bits = [Clbit() for _ in readout.reference]
    own = QuantumCircuit(bits)
    for name, places in analysis.registers.items():
        own.add_register(ClassicalRegister(name=name, bits=[bits[place] for place in places]))
    result = encoded_result(own, (), [run(runs)], readout.shots, decoding.min_confidence)
    result.metadata["detectors"] = runs.rates
    return PrimitiveResult([result], {"version": 2})
