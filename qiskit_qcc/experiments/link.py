"""The circuit that a simulation runs: a link whose logical qubits are halves of Bell pairs.

Measuring the pairs at the end shows X, Y and Z errors in the same shot. The pairs are made and
measured without noise, since they stand for the user's own computation.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.library import CXGate, HGate

from ..circuits.corrections import correction_circuit
from ..circuits.encoders import encoder_circuit, extract, syndrome_circuit, unencoder_circuit
from ..decoding.channel import PauliChannel
from ..decoding.decoder import Decoder
from ..encoding.block import Block
from ..encoding.lowering import STIM_NAMES
from ..errors import ApproximationWarning, ChannelError, QCCError, check_choice, check_count
from .engines import InlineError, NoisyCircuit
from .noise import PauliNoise

RECEIVERS = ("ancilla", "unencode")
MAX_ROUNDS = 1_000
# Aer finds a gate's noise by its label if it has one, so these two have none.
_IDEAL_H, _IDEAL_CX = HGate(label="ideal_h"), CXGate(label="ideal_cx")
_TWO_QUBIT = {"cx", "cy", "cz", "ecr"}


def check_receiver(receiver: str, rounds: int) -> None:
    """Refuse an unknown receiver, or more rounds than it can make."""
    check_choice("receiver", receiver, RECEIVERS)
    if check_count("rounds", rounds, most=MAX_ROUNDS) > 1 and receiver != "ancilla":
        raise QCCError("only the ancilla receiver can extract the syndrome more than once")


def bell_link(
    stream: Block,
    channel: PauliChannel,
    noise: PauliNoise,
    *,
    receiver: str,
    rounds: int = 1,
    erasure: float = 0.0,
    corrector: Decoder | None = None,
) -> NoisyCircuit:
    """The link with its detectors and observables.

    The detectors are the syndrome, then its change in each further round, then one erasure flag
    per qubit if there is erasure. Observables 2i and 2i + 1 are the X and the Z part of the error
    on logical qubit i. A ``corrector`` is applied in the circuit.
    """
    sent, data = range(stream.num_qubits), stream.data_qubits
    back, measured, detectors = _receiver(stream, noise, receiver, rounds, corrector)
    circuit = back.copy_empty_like("link")
    reference = QuantumRegister(len(data), "reference")
    pairs = ClassicalRegister(2 * len(data), "pairs")
    observables = [[circuit.num_clbits + bit] for bit in range(len(pairs))]
    circuit.add_register(reference, pairs)
    for half, qubit in zip(reference, data, strict=True):
        circuit.append(_IDEAL_H, [half], copy=False)
        circuit.append(_IDEAL_CX, [half, qubit], copy=False)
    circuit.compose(_in_noisy_gates(encoder_circuit(stream), noise), sent, inplace=True)

    errors = [InlineError(row) for row in channel._table(len(sent))]
    for qubit in sent:
        circuit.append(errors[qubit % len(errors)], [qubit], copy=False)
    if any(name == "id" for name, _ in noise.errors):
        circuit.id(sent)
    if erasure:
        detectors += [[circuit.num_clbits + qubit] for qubit in sent]
        _erase(circuit, sent, erasure)

    circuit.compose(back, range(back.num_qubits), range(back.num_clbits), inplace=True, copy=False)
    for i, (half, qubit) in enumerate(zip(reference, data, strict=True)):
        circuit.append(_IDEAL_CX, [half, qubit], copy=False)
        circuit.append(_IDEAL_H, [half], copy=False)
        circuit.measure([qubit, half], pairs[2 * i : 2 * i + 2])
    noise = noise.measuring_only(measured)
    _check_coverage(circuit, noise)
    return NoisyCircuit(circuit, noise, detectors, observables)


def freed_ancillas(stream: Block) -> tuple[list[int], list[list[int]]]:
    """The ancillas that un-encoding frees, and which of them make up each syndrome bit."""
    ancillas = np.setdiff1d(np.arange(stream.num_qubits), stream._data)
    return ancillas.tolist(), stream._ancilla_checks.letters[:, ancillas].tolil().rows.tolist()


def round_detectors(count: int, rounds: int) -> list[list[int]]:
    """The bits of the first round, and then each bit against the same one a round before."""
    return [[bit] if bit < count else [bit - count, bit] for bit in range(count * rounds)]


def _receiver(
    stream: Block, noise: PauliNoise, receiver: str, rounds: int, corrector: Decoder | None
) -> tuple[QuantumCircuit, list[int], list[list[int]]]:
    """Everything after the channel, the qubits that it measures, and the detectors."""
    size, count = stream.num_qubits, stream.num_stabilizers
    if receiver == "unencode":
        circuit = unencoder_circuit(stream)
        measured, detectors = freed_ancillas(stream)
        circuit.add_register(ClassicalRegister(count, "freed"))
        circuit.measure(measured, range(count))
        return _in_noisy_gates(circuit, noise), measured, detectors
    # Without noise on the ancillas one will do, and Aer's time grows fast with the qubits.
    ancillas = None if noise.errors or noise.readout else 1
    circuit = (
        correction_circuit(corrector, ancillas=ancillas)
        if corrector
        else syndrome_circuit(stream, ancillas=ancillas)
    )
    for number in range(1, rounds):
        bits = ClassicalRegister(count, f"round{number}")
        circuit.add_register(bits)
        extract(circuit, stream, circuit.ancillas, bits, used=True)
    circuit.compose(unencoder_circuit(stream), range(size), inplace=True)
    return (
        _in_noisy_gates(circuit, noise),
        list(range(size, circuit.num_qubits)),
        round_detectors(count, rounds),
    )


def _erase(circuit: QuantumCircuit, sent: range, erasure: float) -> None:
    """Lose each qubit with the given probability: it gets a random Pauli, and a flag is raised."""
    flag, flags = QuantumRegister(1, "flag"), ClassicalRegister(len(sent), "erased")
    circuit.add_register(flag, flags)
    lost = InlineError(np.array([1 - erasure, 0, 0, 0] + [erasure / 4] * 4 + [0] * 8))
    for qubit in sent:
        circuit.append(lost, [qubit, flag[0]], copy=False)
        circuit.measure(flag[0], flags[qubit])
        circuit.reset(flag[0])


def _in_noisy_gates(circuit: QuantumCircuit, noise: PauliNoise) -> QuantumCircuit:
    """Rewrite a circuit in the gates that carry noise, so that none slips through noiseless."""
    noisy = {name for name, _ in noise.errors} & {*STIM_NAMES, *_TWO_QUBIT, "rz"} - {"id", "swap"}
    one, two = noisy - _TWO_QUBIT, noisy & _TWO_QUBIT
    # The rest of Aer's default basis completes whichever one-qubit gates are noisy.
    one = (
        one | {"rz"} | (set() if "h" in one else {"sx"})
        if one
        else {"h", "s", "sdg", "x", "y", "z"}
    )
    basis = {*one, *(two or ("cx", "cy", "cz")), "measure", "reset", "if_else", "store"}
    if basis.issuperset(circuit.count_ops()) and not circuit.has_control_flow_op():
        return circuit
    # Higher levels would drop gates with their noise, and leave angles that are not Clifford.
    return transpile(
        circuit,
        basis_gates=sorted((basis | {"rz", "sx"} if "ecr" in two else basis) - {"store"}),
        optimization_level=0,
    )


def _check_coverage(circuit: QuantumCircuit, noise: PauliNoise) -> None:
    """Warn where a noise model seems to miss the circuit."""
    if not noise.errors:
        return
    names = {name for name, _ in noise.errors}
    index: dict[Any, int] = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    gates = [gate for gate in circuit.data if gate.name in names and not gate.label]
    missed = [
        g
        for g in gates
        if len(g.qubits) == 2
        and noise.after(g.operation, tuple(map(index.__getitem__, g.qubits))) is None
    ]
    if not gates and names - {"measure", "reset"}:
        raise ChannelError(
            f"the noise model has errors only on {', '.join(sorted(names))}, and the link has no "
            "such "
            "gate; put them on Clifford gates such as h, sx, cx and cz"
        )
    if missed:
        warnings.warn(
            f"the noise model has no error for {len(missed)} two-qubit gates of the link, such as "
            f"{missed[0].name} on {[index[q] for q in missed[0].qubits]}; for the noise of a "
            "device, lay the link on it with LinkExperiment",
            ApproximationWarning,
            stacklevel=5,
        )
