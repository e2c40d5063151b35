"""The commands on codes. Each returns its result twice: as data for JSON, and as text."""

from __future__ import annotations

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import qiskit_qcc as qcc

from .._text import write_whole
from ..errors import check_count
from . import inputs
from .outputs import (
    PICTURES,
    Reply,
    check_writable,
    picture,
    rate_cells,
    result_data,
    table,
)

MAX_TEXT_DRAWING_QUBITS = 500
_CIRCUIT_SUFFIXES = {
    ".qasm": "qasm",
    ".qasm3": "qasm",
    ".qpy": "qpy",
    ".stim": "stim",
    ".txt": "text",
} | {f".{name}": name for name in PICTURES}


def demo(arguments: Namespace) -> Reply:
    from ..simulation.demo import run_demo

    arguments.code = arguments.code or ["ot-5-1-2"]
    code = inputs.one_code(arguments, turbo=False)
    others, stream = inputs.other_channels(arguments), code.stream(arguments.frames)
    channel = others[0] if others else inputs.channel(arguments.p, None)
    runs = run_demo(stream, channel, arguments.shots, arguments.seed, progress=not arguments.quiet)
    noise = f"depolarizing p = {arguments.p:g}"
    if arguments.damping:
        noise = f"amplitude damping {arguments.damping[0]:g}"
    elif arguments.rotation:
        noise = f"rotation by {arguments.rotation[0]:g} about Z"
    how = "inside the circuit" if runs.in_circuit else "in the Pauli frame"
    results = {
        f"corrected {how}": runs.corrected,
        "without correction": runs.uncorrected,
        "bare qubits": runs.bare,
    }
    lines = [
        f"Code ({code.n},{code.k},{code.m}): {' '.join(code.generators) or 'no generators'}",
        f"{stream.num_logical_qubits} logical qubits in {stream.num_qubits} physical ones, "
        f"{noise}, {arguments.shots:,} shots on Aer",
        *(
            []
            if runs.in_circuit
            else ["This Viterbi decoder is too large for a circuit in a demo: it runs afterwards."]
        ),
        "",
        table(
            ["", "errors per qubit", "95% interval"],
            [[name, *rate_cells(r)] for name, r in results.items()],
        ),
    ]
    data = {
        "generators": code.generators,
        "n": code.n,
        "frames": stream.frames,
        "p": None if others else arguments.p,
        "noise": noise,
        "in_circuit": runs.in_circuit,
    }
    return data | {
        name: result_data(getattr(runs, name)) for name in ("corrected", "uncorrected", "bare")
    }, "\n".join(lines)


def catalog(arguments: Namespace) -> Reply:
    data: list[dict[str, Any]] = []
    for name in dict.fromkeys([*qcc.catalog.names(), *qcc.catalog.seed_names()]):
        entry = qcc.catalog.entry(name)
        if "generators" in entry:
            code = qcc.catalog.get(name)
            data.append(entry | {"k": code.k, "m": code.m, "free_distance": code.free_distance()})
        elif arguments.seeds:
            data.append(
                entry | {"k": entry["seed"]["k"], "m": entry["seed"]["m"], "free_distance": None}
            )
    rows = [
        [
            e["name"],
            e["n"],
            e["k"],
            e["m"],
            e["free_distance"] or "",
            "seed" if "seed" in e else "code",
            e["source"],
        ]
        for e in data
    ]
    return data, table(["name", "n", "k", "m", "distance", "kind", "source"], rows)


def describe(arguments: Namespace) -> Reply:
    code = inputs.one_code(arguments, turbo=False)
    form, stream = code.standard_form(), code.stream(1)
    data = {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "m": code.m,
        "generators": code.generators,
        "css": code.is_css,
    }
    try:
        distance = code.free_distance()
    except qcc.LimitError as error:
        data |= {"free_distance": None, "spectrum": None}
        figures = [f"free distance: not computed, since {error}"]
    else:
        spectrum = code.distance_spectrum(
            distance + 2 if arguments.max_weight is None else arguments.max_weight
        )
        data |= {"free_distance": distance, "spectrum": spectrum}
        figures = [
            f"free distance: {distance}",
            f"spectrum, from weight 0: {', '.join(map(str, spectrum))}",
        ]
    gates = {
        name: code.stream(1, connectivity=name).necklace.gates_per_frame for name in ("all", "line")
    }
    data |= {
        "gates_per_frame": gates,
        "overhead_qubits": stream.num_qubits - code.n,
        "standard_form": {
            "matrix": [list(map(str, row)) for row in form.matrix],
            "columns": form.columns,
            "conditioning_polynomial": str(form.conditioning_polynomial),
            "logical_x": list(map(str, form.logical_x)),
            "logical_z": form.logical_z and list(map(str, form.logical_z)),
            "catastrophic": form.is_catastrophic,
        },
    }
    lines = [
        f"{code.name} ({code.n},{code.k},{code.m}){' CSS' * code.is_css}".strip(),
        *(f"  {text}" for text in code.generators),
        *figures,
        f"qubits in a stream of N frames: {code.n} N + {data['overhead_qubits']}",
        f"two-qubit gates per frame: {gates['all']}, or {gates['line']} on a line",
        "\nStandard form:",
        str(form),
    ]
    return data, "\n".join(lines)


def search(arguments: Namespace) -> Reply:
    from ..search.find import Interrupted

    inputs.check_bias(arguments)
    channel = None if arguments.p is None else inputs.channel(arguments.p, arguments.bias)
    backend = inputs.fake_backend(arguments.backend) if arguments.backend else None
    options = {"tries": arguments.tries, "seed": arguments.seed, "progress": not arguments.quiet}
    if arguments.css:
        options["css"] = True
    if arguments.max_weight is not None:
        options["max_weight"] = arguments.max_weight
    size = (arguments.n, arguments.k, arguments.memory)
    try:
        code = qcc.find_code(*size, channel=channel, backend=backend, **options)
    except Interrupted as stop:  # Whoever pressed Ctrl-C does not want to wait for more figures.
        data = {"n": stop.code.n, "generators": stop.code.generators, "interrupted": True}
        return data, _code_file(stop.code, [f"interrupted: the best so far, {stop.merit}"])
    distance = code.free_distance()
    data = {"n": code.n, "generators": code.generators, "free_distance": distance}
    notes = [f"free distance {distance}"]
    if channel or backend:
        from ..search.find import predicted_rates

        data["predicted_errors"] = rates = predicted_rates(code, channel, backend)
        notes += [f"predicted errors per qubit, {name}: {rate:.3g}" for name, rate in rates.items()]
        if not code.m:
            notes.append("this is a block code: no convolutional code that was found beats it")
    return data, _code_file(code, notes)


def _code_file(code: qcc.ConvolutionalCode, notes: list[str]) -> str:
    size = (
        f"a ({code.n},{code.k},{code.m}) code: a generator reaches up to m = {code.m} qubits, or "
        f"{-(-code.m // code.n)} frame(s), beyond its own frame"
    )
    return "\n".join([*(f"# {note}" for note in [*notes, size]), f"n = {code.n}", *code.generators])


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
        return f"# {note}\n{NoisyCircuit(circuit, [], []).stim}\n".encode()
    check_count(
        "the number of qubits in a drawing", stream.num_qubits, most=MAX_TEXT_DRAWING_QUBITS
    )
    return f"{circuit.draw('text', fold=-1)}\n{note}\n".encode()


def decode(arguments: Namespace) -> Reply:
    from ..decoding.choice import make_decoder

    out = arguments.out
    check_writable(out, arguments.force)
    channel = inputs.channel(arguments.p, arguments.bias)
    stream = inputs.stream(inputs.one_code(arguments), arguments.frames, arguments)
    syndromes = qcc.read_syndromes(
        arguments.syndromes, stream.num_stabilizers, format=arguments.format
    )
    decoder = make_decoder(arguments.decoder, stream, channel)
    paulis = (decoder.predict_batch if arguments.logical else decoder.decode_batch)(syndromes)
    lines = [row.tobytes().decode() for row in np.frombuffer(b"IXYZ", np.uint8)[paulis]]
    if not out:
        return {"shots": len(lines), "paulis": lines}, "\n".join(lines)
    buffer = io.BytesIO()
    if out.lower().endswith(".npy"):
        np.save(buffer, paulis)
    else:
        buffer.write("\n".join([*lines, ""]).encode())
    write_whole(out, buffer.getvalue())
    return {"shots": len(lines), "file": out}, f"Wrote {out}: {len(lines):,} shots"
