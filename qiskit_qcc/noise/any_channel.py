"""Whatever a user gives as a channel, as a list of errors on the qubits that are sent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate, Reset
from qiskit.circuit.library import IGate, PauliGate, UnitaryGate
from qiskit.quantum_info import Kraus, Operator
from qiskit.quantum_info.operators.channel.quantum_channel import QuantumChannel
from qiskit_aer.noise import NoiseModel, QuantumError
from qiskit_aer.noise.errors.base_quantum_error import BaseQuantumError

from .._circuits import numbered
from ..errors import ChannelError
from .channel import PauliChannel, channel_table
from .inline import Noise

_PRODUCTS = np.arange(4)[:, None] ^ np.arange(4)

# One error or one delay for every qubit, or a circuit of errors on all. None is no noise.
Channel: TypeAlias = (
    PauliChannel
    | BaseQuantumError
    | QuantumChannel
    | Operator
    | Gate
    | Delay
    | QuantumCircuit
    | None
)


class PlacedNoise(NamedTuple):
    """An error, and the qubits of the stream that it strikes."""

    noise: Noise
    qubits: tuple[int, ...]


def check_any_channel(channel: Any, size: int) -> None:
    """Refuse what is no `Channel` for ``size`` qubits."""
    if isinstance(channel, NoiseModel):
        raise ChannelError(
            "a NoiseModel is no channel: pass it as noise_model=, and its error on id acts on each "
            "qubit that is sent"
        )
    if not isinstance(channel, Channel):
        raise ChannelError(
            "expected a PauliChannel such as PauliChannel.depolarizing(0.01), Aer's QuantumError, "
            f"a Kraus channel or a circuit of errors, not {type(channel).__name__}"
        )
    if isinstance(channel, PauliChannel):
        channel_table(channel, size)
    elif channel is not None and channel.num_qubits not in (1, size):
        raise ChannelError(
            f"the channel has {channel.num_qubits} qubits, but the stream needs {size}, or 1 for "
            "the same error on each; to place errors on several qubits, put them in a circuit"
        )
    for step in channel.data if isinstance(channel, QuantumCircuit) else ():
        # Qiskit lets this through for an error, and Aer would then crash.
        if len(step.qubits) != step.operation.num_qubits:
            raise ChannelError(
                f"an error on {step.operation.num_qubits} qubit(s) was appended to "
                f"{len(step.qubits)} at once; append it to each in turn"
            )


def channel_errors(channel: Channel, size: int) -> list[PlacedNoise]:
    """The errors of a checked channel, in their order."""
    if channel is None or isinstance(channel, Delay):
        return []
    if isinstance(channel, PauliChannel):
        rows = [Noise(row) for row in channel_table(channel, size)]
        return [PlacedNoise(rows[qubit % len(rows)], (qubit,)) for qubit in range(size)]
    if not isinstance(channel, QuantumCircuit):
        errors = [PlacedNoise(as_noise(channel), tuple(range(channel.num_qubits)))]
    else:
        errors = list(_from_circuit(channel, None, {}))
    if channel.num_qubits == size:
        return errors
    if len(errors) > 1:  # Twirling two rotations one by one is not twirling their product.
        errors = [PlacedNoise(as_noise(channel), (0,))]
    return [PlacedNoise(noise, (qubit,)) for qubit in range(size) for noise, _ in errors]


def as_noise(error: Any) -> Noise:
    """One of Aer's errors, one of Qiskit's channels, or a gate."""
    if isinstance(error, BaseQuantumError):
        return Noise(error)
    try:
        kraus = Kraus(Operator(error) if isinstance(error, Gate) else error)
    except (QiskitError, TypeError):
        name = getattr(error, "name", type(error).__name__)
        raise ChannelError(
            f"{name!r} cannot be part of a channel: it is no error or gate, or has an unbound "
            "parameter"
        ) from None
    if not kraus.is_cptp():
        raise ChannelError("the error is no channel: its probabilities do not add up to 1")
    return Noise(QuantumError(kraus))


def marginals(errors: Sequence[PlacedNoise], size: int) -> NDArray[np.float64]:
    """The probabilities of I, X, Y and Z on each qubit, after twirling: (size, 4)."""
    table = np.tile([1.0, 0, 0, 0], (size, 1))
    for noise, qubits in errors:
        letters, probabilities = noise.terms
        for column, qubit in zip(letters.T, qubits, strict=True):
            # A letter comes about as the product of an earlier one and this error's.
            own = np.bincount(column, probabilities, minlength=4)
            table[qubit] = table[qubit][_PRODUCTS] @ own
    return table


def _from_circuit(
    circuit: QuantumCircuit, qubits: Sequence[int] | None, known: dict[str, Noise]
) -> Iterator[PlacedNoise]:
    """``known`` has the errors met so far, so that one that stands often is read once."""
    for step, places in numbered(circuit, qubits):
        operation = step.operation
        if isinstance(operation, Barrier | IGate | Delay):
            continue
        if step.clbits or not places:
            raise ChannelError("the channel must use no classical bits")
        # A sub-circuit may bear any name.
        if step.name == "quantum_channel" and hasattr(operation, "_quantum_error"):
            # Aer has no public way to read an inline error back.
            error = operation._quantum_error
            yield PlacedNoise(known.setdefault(error.id, Noise(error)), places)
        elif isinstance(operation, Reset | PauliGate):
            yield PlacedNoise(Noise(QuantumError(operation)), places)
        elif step.name == "kraus" and operation.definition is None:
            yield PlacedNoise(as_noise(Kraus(list(step.params))), places)
        elif (
            not step.is_standard_gate()
            and not isinstance(operation, UnitaryGate)
            and getattr(operation, "definition", None)
        ):
            yield from _from_circuit(operation.definition, places, known)
        else:
            yield PlacedNoise(as_noise(operation), places)
