"""The circuit that a simulation runs: a link whose logical qubits are halves of Bell pairs.

Measuring the pairs at the end shows X, Y and Z errors in the same shot. The pairs are made and
measured without noise, since they stand for the user's own computation.
"""

from __future__ import annotations

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..circuits.corrections import correction_circuit
from ..circuits.encoders import encoder_circuit, extract, syndrome_circuit, unencoder_circuit
from ..decoding.decoder import Decoder
from ..encoding.block import Block
from ..errors import ApproximationWarning, QCCError, check_choice, check_count, warn
from ..noise.channel import PauliChannel
from ..noise.gate_noise import GateNoise
from ..noise.inline import InlineError, Noise
from ..noise.placement import Placement
from .engines import NoisyCircuit

RECEIVERS = ("ancilla", "unencode")
MAX_ROUNDS = 1_000


def check_receiver(receiver: str, rounds: int) -> None:
    """Refuse an unknown receiver, or more rounds than it can make."""
    check_choice("receiver", receiver, RECEIVERS)
    if check_count("rounds", rounds, most=MAX_ROUNDS) > 1 and receiver != "ancilla":
        raise QCCError("only the ancilla receiver can extract the syndrome more than once")


def bell_link(
    stream: Block,
    channel: PauliChannel,
    noise: GateNoise,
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
    placement = Placement(noise)
    back, detectors = _receiver(stream, noise, receiver, rounds, corrector)
    back = placement.on_link(back)
    circuit = back.copy_empty_like("link")
    reference = QuantumRegister(len(data), "reference")
    pairs = ClassicalRegister(2 * len(data), "pairs")
    observables = [[circuit.num_clbits + bit] for bit in range(len(pairs))]
    circuit.add_register(reference, pairs)
    for half, qubit in zip(reference, data, strict=True):
        circuit.h(half)
        circuit.cx(half, qubit)
    circuit.compose(placement.on_link(encoder_circuit(stream)), sent, inplace=True)

    errors = [InlineError(Noise(row)) for row in channel._table(len(sent))]
    for qubit in sent:
        circuit.append(errors[qubit % len(errors)], [qubit], copy=False)
    for qubit in sent:
        if waiting := placement.in_channel(qubit):
            circuit.append(InlineError(waiting), [qubit], copy=False)
    if erasure:
        detectors += [[circuit.num_clbits + qubit] for qubit in sent]
        _erase(circuit, sent, erasure)

    circuit.compose(back, range(back.num_qubits), range(back.num_clbits), inplace=True, copy=False)
    for i, (half, qubit) in enumerate(zip(reference, data, strict=True)):
        circuit.cx(half, qubit)
        circuit.h(half)
        circuit.measure([qubit, half], pairs[2 * i : 2 * i + 2])
    placement.report()
    if twirled := placement.not_pauli():
        message = f"the errors on {', '.join(twirled)} are not Pauli noise, so they were twirled"
        warn(ApproximationWarning, message)
    return NoisyCircuit(circuit, detectors, observables)


def freed_ancillas(stream: Block) -> tuple[list[int], list[list[int]]]:
    """The ancillas that un-encoding frees, and which of them make up each syndrome bit."""
    ancillas = np.setdiff1d(np.arange(stream.num_qubits), stream._data)
    return ancillas.tolist(), stream._ancilla_checks.letters[:, ancillas].tolil().rows.tolist()


def round_detectors(count: int, rounds: int) -> list[list[int]]:
    """The bits of the first round, and then each bit against the same one a round before."""
    return [[bit] if bit < count else [bit - count, bit] for bit in range(count * rounds)]


def _receiver(
    stream: Block, noise: GateNoise, receiver: str, rounds: int, corrector: Decoder | None
) -> tuple[QuantumCircuit, list[list[int]]]:
    """Everything after the channel, and the detectors."""
    size, count = stream.num_qubits, stream.num_stabilizers
    if receiver == "unencode":
        circuit = unencoder_circuit(stream)
        measured, detectors = freed_ancillas(stream)
        circuit.add_register(ClassicalRegister(count, "freed"))
        circuit.measure(measured, range(count))
        return circuit, detectors
    # Without noise on the ancillas one will do, and Aer's time grows fast with the qubits.
    ancillas = 1 if noise.is_ideal else None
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
    return circuit, round_detectors(count, rounds)


def _erase(circuit: QuantumCircuit, sent: range, erasure: float) -> None:
    """Lose each qubit with the given probability: it gets a random Pauli, and a flag is raised."""
    flag, flags = QuantumRegister(1, "flag"), ClassicalRegister(len(sent), "erased")
    circuit.add_register(flag, flags)
    lost = InlineError(Noise(np.array([1 - erasure, 0, 0, 0] + [erasure / 4] * 4 + [0] * 8)))
    for qubit in sent:
        circuit.append(lost, [qubit, flag[0]], copy=False)
        circuit.measure(flag[0], flags[qubit])
        circuit.reset(flag[0])
