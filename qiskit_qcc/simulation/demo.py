"""The main job in small: one stream on Aer, with and without correction, beside bare qubits."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit import QuantumCircuit

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.corrections import fits_circuit
from ..codes.stream import Stream
from ..decoding.viterbi import ViterbiDecoder
from ..errors import check_count
from ..noise.channel import PauliChannel
from ..noise.inline import InlineError, Noise
from .engines import NoisyCircuit, seed_sequence
from .result import Result, tally
from .simulate import simulate

MAX_SHOTS = 1_000_000


@dataclass(frozen=True)
class Demo:
    """The three runs. ``in_circuit`` is False where the decoder is too large for a circuit."""

    in_circuit: bool
    corrected: Result
    uncorrected: Result
    bare: Result


def run_demo(stream: Stream, channel: PauliChannel, shots: int, seed: int | None) -> Demo:
    """Run all three on Aer."""
    check_count("shots", shots, most=MAX_SHOTS)
    uncorrected = simulate(stream, channel, shots, decoder=None, seed=seed, receiver="unencode")
    decoder = ViterbiDecoder(stream, channel)
    in_circuit = fits_circuit(decoder)
    corrected = simulate(
        stream, channel, shots, decoder=decoder, seed=seed, feed_forward=in_circuit
    )
    return Demo(
        in_circuit, corrected, uncorrected, _bare(stream.num_logical_qubits, channel, shots, seed)
    )


def _bare(count: int, channel: PauliChannel, shots: int, seed: int | None) -> Result:
    """Send one half of each of ``count`` Bell pairs through the channel as it is."""
    circuit = QuantumCircuit(2 * count, 2 * count)
    for sent in range(0, 2 * count, 2):
        circuit.h(sent + 1)
        circuit.cx(sent + 1, sent)
        circuit.append(InlineError(Noise(channel.probabilities)), [sent], copy=False)
        circuit.cx(sent + 1, sent)
        circuit.h(sent + 1)
    circuit.measure(circuit.qubits, circuit.clbits)
    bits = NoisyCircuit(circuit, [], []).sample_bits("aer", shots, seed_sequence(seed))
    return tally(from_symplectic_bits(bits[:, 0::2], bits[:, 1::2]))
