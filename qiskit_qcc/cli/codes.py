"""The commands that list, describe and find codes."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import qiskit_qcc as qcc

from . import inputs
from .outputs import Reply, table


def catalog(arguments: Namespace) -> Reply:
    data: list[dict[str, Any]] = []
    for name in dict.fromkeys([*qcc.catalog.names(), *qcc.catalog.seed_names()]):
        entry = qcc.catalog.entry(name)
        if "generators" in entry:
            code = qcc.catalog.get(name)
            distance = entry["figures"].get("free_distance") or code.free_distance()
            data.append(entry | {"k": code.k, "m": code.m, "free_distance": distance})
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
    data: dict[str, Any] = {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "m": code.m,
        "generators": code.generators,
        "css": code.is_css,
    }
    data |= {"free_distance": None, "spectrum": None}
    figures = []
    try:
        data["free_distance"] = distance = code.free_distance()
        figures.append(f"free distance: {distance}")
        most = distance + 2 if arguments.max_weight is None else arguments.max_weight
        data["spectrum"] = spectrum = code.distance_spectrum(most)
        figures.append(f"spectrum, from weight 0: {', '.join(map(str, spectrum))}")
    except qcc.LimitError as error:
        if figures and arguments.max_weight is not None:
            raise
        figures.append(f"{'spectrum' if figures else 'free distance'}: not computed, since {error}")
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
    if arguments.transversal:
        options["transversal"] = True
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
