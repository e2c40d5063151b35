"""The circuit that distils Bell pairs."""

from __future__ import annotations

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_aer.noise import NoiseModel

from ..codes.block import Block
from ..noise.any_channel import Channel
from ..noise.bell_state import PairState, channel_of
from ..noise.gate_noise import GateNoise
from .assembly import assemble
from .for_aer.dilation import for_users_simulator
from .link import Link


def distillation_circuit(
    stream: Block, channel: Channel | PairState, *, noise_model: NoiseModel | None = None
) -> QuantumCircuit:
    """Bell pairs, noise on Bob's halves, and what each side does to its own qubits.

    Bob runs the un-encoder on the register ``bob``, and Alice its complex conjugate on ``alice``.
    Each measures the freed qubits: bit q of ``bob_bits`` and of ``alice_bits`` is qubit q. Then
    ``stream.read_syndrome(alice_bits ^ bob_bits)`` is the syndrome. The pairs that are left lie on
    ``stream.data_qubits`` of both sides, with the Pauli that ``predict_batch`` gives on Bob's half.

    Args:
        stream: The code.
        channel: As in `distill`.
        noise_model: Noise on the local gates and the readout. Like the channel, it is put inline.
    """
    link = Link(stream, channel_of(channel), noise=GateNoise.from_aer(noise_model), distils=True)
    assembly = assemble(link, ancillas=None)
    assembly.report()
    linked = assembly.blank("distillation")
    assembly.sender.barrier()
    assembly.append_to(linked)

    size, freed = stream.num_qubits + stream.num_ebits, stream.parts.ancillas.tolist()
    bits = [ClassicalRegister(size, f"{side}_bits") for side in ("bob", "alice")]
    circuit = QuantumCircuit(
        QuantumRegister(size, "bob"), QuantumRegister(size, "alice"), *bits, name="distillation"
    )
    circuit.compose(linked, clbits=[side[qubit] for side in bits for qubit in freed], inplace=True)
    return for_users_simulator(circuit, link.noise)
