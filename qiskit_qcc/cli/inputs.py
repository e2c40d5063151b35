"""From words on the command line to codes, streams and channels."""

from __future__ import annotations

import math
import os
import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import qiskit_qcc as qcc

from .._extras import require
from .._text import excerpt
from ..codes.catalog import is_one_block
from ..codes.reading.parsing import is_sum
from ..errors import check_choice, warn
from ..noise.channel import one_probability
from ..noise.circuit_noise import MODELS, RATES, scaled


def codes(arguments: Namespace) -> list[Any]:
    """The codes named. All generators among the words make one code."""
    found: list[Any] = []
    generators = []
    files = [
        word for word in arguments.code if word not in qcc.catalog.names() and os.path.exists(word)
    ]
    if (arguments.hz and len(files) != 1) or (arguments.layout and not files):
        raise qcc.QCCError("--hz needs exactly one file as the code, and --layout at least one")
    for word in arguments.code:
        if word in qcc.catalog.names():
            found.append(qcc.catalog.get(word))
        elif word.startswith("turbo:"):
            outer, _, inner = word.removeprefix("turbo:").partition(",")
            seeds = qcc.catalog.seed(outer), qcc.catalog.seed(inner or outer)
            found.append(qcc.TurboCode(*seeds, num_logical_qubits=seeds[0].k))
        elif word in files:
            found.append(
                qcc.ConvolutionalCode.from_file(word, arguments.hz, layout=arguments.layout)
            )
            found[-1].name = Path(word).stem
        elif re.search(r"[0-9./\\]", word) and not ("+" in word and is_sum(word)):
            raise qcc.CodeError(
                f"{excerpt(word)} is no file, and no name in the catalog: "
                f"{', '.join(qcc.catalog.names())}"
            )
        else:
            generators.append(word)
    if generators:
        found.append(qcc.ConvolutionalCode(generators, arguments.n))
    elif arguments.n is not None and any(getattr(code, "n", None) != arguments.n for code in found):
        raise qcc.CodeError(
            f"-n {arguments.n} does not match the code, which has its own frame size"
        )
    return found


def one_code(arguments: Namespace, turbo: bool = True) -> Any:
    """The only code named."""
    found = codes(arguments)
    if len(found) != 1:
        raise qcc.QCCError(f"{arguments.command} takes one code, not {len(found)}")
    if not turbo and isinstance(found[0], qcc.TurboCode):
        raise qcc.QCCError(
            f"{arguments.command} takes a convolutional code; for a turbo code, use sweep"
        )
    return found[0]


def stream(code: Any, frames: int, arguments: Namespace) -> Any:
    """The stream, or the turbo code, of that length."""
    options = {
        name: getattr(arguments, name)
        for name in ("encoder", "tail_biting", "connectivity", "effort")
    }
    if not isinstance(code, qcc.TurboCode):
        if arguments.interleaver:
            warn(UserWarning, "--interleaver has no effect on a code that is no turbo code")
        return code.stream(frames, **options)
    if tuple(options.values()) != ("auto", False, "all", 1):
        raise qcc.QCCError(
            "a turbo code has one encoder: --encoder, --connectivity, --tail-biting and --effort "
            "do not apply"
        )
    return replace(code, num_logical_qubits=frames * code.outer.k, seed=arguments.interleaver)


def memory_stream(code: Any, frames: int | None, tail_biting: bool) -> Any:
    """The stream of a memory or an encoded circuit. Without a length, a block code is one block."""
    if frames is None and code.m:
        raise qcc.QCCError("a convolutional code needs a length: give --frames")
    if frames is None or (frames == 1 and is_one_block(code)):
        return code.block()
    return code.stream(frames, tail_biting=tail_biting)


def channel(p: float, bias: Sequence[float] | None) -> Any:
    """The channel with error probability ``p``, shared among X, Y and Z as ``bias`` says."""
    depolarizing = qcc.PauliChannel.depolarizing(p)
    if bias is None:
        return depolarizing
    if not (min(bias) >= 0 and 0 < sum(bias) < math.inf):
        raise qcc.ChannelError("--bias takes three numbers from 0 up, not all 0")
    return qcc.PauliChannel(*(p * share / sum(bias) for share in bias))


def circuit_noise(p: float, arguments: Namespace) -> qcc.CircuitNoise:
    """The noise of ``--noise`` and ``--bias`` at one strength."""
    items = (arguments.noise or "uniform").lower().replace(" ", "").split(",")
    model = "uniform" if "=" in items[0] else items.pop(0)
    factors = dict(MODELS[check_choice("noise", model, MODELS)])
    for item in items:
        name, _, factor = item.partition("=")
        try:
            factors[check_choice("a rate in --noise", name.replace("-", "_"), RATES)] = float(
                factor
            )
        except ValueError as error:
            raise qcc.ChannelError(
                f"cannot read {excerpt(item)} as a multiple of p, such as measurement=5: {error}"
            ) from None
    x, y, z = arguments.bias or (1, 1, 1)
    if not (x == y > 0 and z >= 0):
        raise qcc.ChannelError("in circuit noise, --bias needs equal shares above 0 for X and Y")
    return scaled(factors, qcc.CircuitNoise.uniform(p).two_qubit_gate, z / (x + y))


def noise_text(arguments: Namespace) -> str:
    """The same in words."""
    bias = f", bias {':'.join(f'{share:g}' for share in arguments.bias)}" if arguments.bias else ""
    return f"{arguments.noise or 'uniform'} noise p = {arguments.p:g}{bias}"


def check_bias(arguments: Namespace) -> None:
    """Refuse a ``--bias`` that would have no effect."""
    if arguments.bias and arguments.p is None:
        raise qcc.QCCError("--bias shares out -p, which is not given")


def other_channels(arguments: Namespace) -> list[Any]:
    """The channels of ``--damping`` and ``--rotation``."""
    from qiskit.circuit.library import RZGate
    from qiskit_aer.noise import amplitude_damping_error

    if not all(map(math.isfinite, arguments.rotation)):
        raise qcc.ChannelError("--rotation takes finite angles")
    dampings = [one_probability("damping", gamma) for gamma in arguments.damping]
    return [*map(amplitude_damping_error, dampings), *map(RZGate, arguments.rotation)]


def fake_backend(name: str) -> Any:
    """One of IBM's fake backends, named as ``FakeBoston`` or ``boston``."""
    provider = require("qiskit_ibm_runtime.fake_provider", "ibm")
    known = {
        each.lower().removeprefix("fake").removesuffix("v2"): each
        for each in dir(provider)
        if each.startswith("Fake") and "Provider" not in each
    }
    wanted = name.lower().removeprefix("fake").removeprefix("ibm").strip("_").removesuffix("v2")
    if wanted not in known:
        raise qcc.BackendError(
            f"there is no fake backend {excerpt(name)}; try FakeBoston or FakeKingston"
        )
    return getattr(provider, known[wanted])()
