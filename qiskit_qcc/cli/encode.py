"""The command that writes an encoder."""

from __future__ import annotations

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import qiskit_qcc as qcc

from .._text import write_whole
from ..errors import check_count
from . import inputs
from .outputs import PICTURES, Reply, check_writable, picture

MAX_TEXT_DRAWING_QUBITS = 500
_CIRCUIT_SUFFIXES = {
    ".qasm": "qasm",
    ".qasm3": "qasm",
    ".qpy": "qpy",
    ".stim": "stim",
    ".txt": "text",
} | {f".{name}": name for name in PICTURES}


def encode(arguments: Namespace) -> Reply:
    out = arguments.out
    format = arguments.format or (
        _CIRCUIT_SUFFIXES.get(Path(out).suffix.lower()) if out else "qasm"
    )
    if format is None:
        raise qcc.QCCError(f"{out}: the name does not tell the format; add --format")
    if not out and format in ("qpy", *PICTURES):
        raise qcc.QCCError(f"the format {format} needs a file: add --out")
    check_writable(out, arguments.force)
    stream = inputs.stream(inputs.one_code(arguments), arguments.frames, arguments)
    circuit = (qcc.unencoder_circuit if arguments.inverse else qcc.encoder_circuit)(stream)
    if format in PICTURES and arguments.inverse:
        raise qcc.QCCError(
            "a picture shows the necklace: read it from the right for the un-encoder"
        )
    content = (
        picture(lambda: qcc.plot_necklace(stream), format)
        if format in PICTURES
        else _written(circuit, stream, format)
    )
    data = {
        "format": format,
        "num_qubits": circuit.num_qubits,
        "data_qubits": stream.data_qubits,
        "two_qubit_gates": circuit.num_nonlocal_gates(),
        "depth": circuit.depth(),
    }
    if not out:
        return data | {"circuit": content.decode()}, content.decode().rstrip("\n")
    write_whole(out, content)
    return (
        data | {"file": out},
        f"Wrote {out}: {circuit.num_qubits} qubits, {data['two_qubit_gates']} two-qubit gates, "
        f"depth {data['depth']}",
    )


def _written(circuit: Any, stream: Any, format: str) -> bytes:
    from qiskit import qasm3, qpy

    from ..simulation.engines import NoisyCircuit

    note = f"data qubits: {' '.join(map(str, stream.data_qubits))}"
    if format == "qpy":
        buffer = io.BytesIO()
        circuit.metadata = {"data_qubits": stream.data_qubits}
        qpy.dump(circuit, buffer)
        return buffer.getvalue()
    if format == "qasm":
        return f"{qasm3.dumps(circuit)}// {note}\n".encode()
    if format == "stim":
        return f"# {note}\n{NoisyCircuit(circuit).stim}\n".encode()
    check_count(
        "the number of qubits in a drawing", stream.num_qubits, most=MAX_TEXT_DRAWING_QUBITS
    )
    return f"{circuit.draw('text', fold=-1)}\n{note}\n".encode()
