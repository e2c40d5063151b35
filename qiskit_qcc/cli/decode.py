"""The command that decodes a file of syndromes."""

from __future__ import annotations

import io
from argparse import Namespace

import numpy as np

import qiskit_qcc as qcc

from .._text import write_whole
from ..decoding.by_name import decoder_or_pruned
from . import inputs
from .outputs import Reply, check_writable


def decode(arguments: Namespace) -> Reply:
    out = arguments.out
    check_writable(out, arguments.force)
    channel = inputs.channel(arguments.p, arguments.bias)
    stream = inputs.stream(inputs.one_code(arguments), arguments.frames, arguments)
    syndromes = qcc.read_syndromes(
        arguments.syndromes, stream.num_stabilizers, format=arguments.format
    )
    decoder = decoder_or_pruned(arguments.decoder, stream, channel)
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
