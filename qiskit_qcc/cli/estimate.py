"""The command that estimates error rates which are too low to count."""

from __future__ import annotations

import itertools
from argparse import Namespace

import qiskit_qcc as qcc

from ..sweeps.stored_codes import describe_code
from . import inputs
from .outputs import Reply, rate_cells, table


def estimate(arguments: Namespace) -> Reply:
    channels = {p: inputs.channel(p, arguments.bias) for p in arguments.p}
    options = {name: getattr(arguments, name) for name in ("precision", "max_shots", "seed")}
    data, rows = [], []
    for code, frames in itertools.product(inputs.codes(arguments), arguments.frames):
        stream = inputs.stream(code, frames, arguments)
        for decoder, (p, channel) in itertools.product(arguments.decoder, channels.items()):
            found = qcc.estimate_errors(stream, channel, decoder, **options)
            named = {"code": describe_code(stream)[0], "frames": frames, "p": p, "decoder": decoder}
            rows.append([*named.values(), *rate_cells(found)])
            data.append(
                named
                | {name: getattr(found, name) for name in ("counted_weight", "shots", "left_out")}
                | {"qubit_error_rate": found.qubit_error_rate}
                | {"qubit_error_interval": found.qubit_error_interval()}
            )
    return data, table(["code", "frames", "p", "decoder", "errors per qubit", "95% interval"], rows)
