"""The commands' arguments and help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any

from .. import __version__

_CODE_HELP = """\
CODE is a name from the catalog, a file of generators or of check matrices, or the generators
themselves: XXXXZY ZZZZYX -n 3, or 'XXX|XZY' 'ZZZ|ZYX', or 'XXX + D*XZY' 'ZZZ + D*ZYX'. A turbo
code is turbo:SEED or turbo:OUTER,INNER, with the catalog's seeds."""
_FLAGS_HELP = "add flag qubits where no order of the gates keeps the distance"
_ESTIMATE_HELP = "continue each curve down to 1e-10 with estimates"
_DECODERS = ("viterbi", "bcjr", "window", "turbo")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The parsed arguments. Exits with code 2 on a mistake, and with 0 after ``--help``."""
    # A generator with a minus sign would be taken for an option.
    words = [
        re.sub(r"^-(?=[IXYZixyz_|]{2,}$|[(IXYZxyz].*\+|i[ixyz_]+\+)", "−", word) for word in argv
    ]
    parser = _parser()
    if words[:1] == ["run"]:
        # Once an option follows the file, argparse no longer expects a code.
        arguments, rest = parser.parse_known_args(words)
        if not any(word.startswith("-") for word in rest):
            arguments.code += rest
            return arguments
    return parser.parse_args(words)


def count(text: str) -> int:
    """A whole number, also written as 1e6 or 10_000."""
    if match := re.fullmatch(r"([0-9]{1,18})[eE]([0-9]{1,2})", text):
        return int(match[1]) * 10 ** int(match[2])
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qiskit-qcc",
        description="Quantum convolutional codes: encoders, decoders and noise studies.",
        epilog="Exit codes: 0 done, 1 system failure (a full disk), 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"qiskit-qcc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_options, codes, summary, example) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            epilog=f"{_CODE_HELP if codes else ''}\n\nexample:\n  qiskit-qcc {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == "run":
            command.add_argument("circuit", metavar="FILE", help="the circuit, in OpenQASM 2 or 3")
        if codes:
            _code_options(command, codes)
        _switch(command, "--json", "print the result as JSON")
        add_options(command)
    return parser


def _option(
    parser: Any, flags: str, kind: Any, text: str = "", default: Any = None, **more: Any
) -> None:
    """``kind`` reads the value, or is a tuple of the choices. The help names the default."""
    if default is not None:
        shown = f"default: {default[0] if isinstance(default, list) else default}"
        text = f"{text} ({shown})" if text else shown
    more["choices" if isinstance(kind, tuple) else "type"] = kind
    parser.add_argument(*flags.split(), default=default, help=text, **more)


def _switch(parser: Any, flag: str, text: str) -> None:
    parser.add_argument(flag, action="store_true", help=text)


def _code_options(parser: Any, nargs: str) -> None:
    parser.add_argument("code", nargs=nargs, metavar="CODE", help="see below")
    _option(parser, "-n --n", count, "qubits per frame, for generators without bars")
    _option(parser, "--hz", str, "the matrix Hz, if CODE is a file of Hx", metavar="FILE")
    text = "of a file's check matrix: [X|Z], [Z|X], Hx above Hz, or one matrix for both"
    _option(parser, "--layout", ("xz", "zx", "stacked", "same"), text)


def _stream_options(parser: Any, many: bool = False) -> None:
    if many:
        _option(parser, "--frames", count, "the lengths", [100], nargs="+")
    else:
        _option(parser, "--frames", count, "the length", required=True)
    text = "css gives logical operators that are all X or all Z"
    _option(parser, "--encoder", ("auto", "css", "standard", "smith"), text, "auto")
    _option(parser, "--connectivity", ("all", "line"), default="all")
    _switch(parser, "--tail-biting", "close the stream into a ring")
    _option(parser, "--effort", count, "of the search for an encoder", 1)
    _option(parser, "--interleaver", count, "of a turbo code", 0, metavar="SEED")


def _other_channels(parser: Any, nargs: int | str) -> None:
    for flag, metavar, text in (
        ("--damping", "GAMMA", "amplitude damping, with this probability that |1> decays"),
        ("--rotation", "ANGLE", "a coherent rotation about Z on each qubit, in radians"),
    ):
        parser.add_argument(flag, type=float, nargs=nargs, default=[], metavar=metavar, help=text)


def _bias_option(parser: Any) -> None:
    text = "how p is shared (default: 1 1 1)"
    _option(parser, "--bias", float, text, nargs=3, metavar=("X", "Y", "Z"))


def _noise_model_option(parser: Any) -> None:
    text = (
        "uniform (the default) or si1000, and any rates to change, as multiples of p: "
        "si1000,reset=1,idle=0.5"
    )
    _option(parser, "--noise", str, text, metavar="MODEL")


def _output_options(parser: Any, text: str) -> None:
    _option(parser, "-o --out", str, text, metavar="FILE")
    _switch(parser, "--force", "replace that file if it exists")


def _seed_and_quiet(parser: Any, text: str, seed: int = 0) -> None:
    _option(parser, "--seed", count, text, seed)
    _switch(parser, "--quiet", "show no progress bar")


def _gate_noise_options(parser: Any) -> None:
    _option(parser, "-p --p", float, "the strength of the circuit noise", 0.001)
    _noise_model_option(parser)
    _bias_option(parser)
    _switch(parser, "--flags", _FLAGS_HELP)
    _option(parser, "--beam", count, "decode by a single search with so many states")
    text = "drop each shot that is less likely than this to be decoded right"
    _option(parser, "--min-confidence", float, text, metavar="C")
    _seed_and_quiet(parser, "of the noise")


def _demo(parser: Any) -> None:
    _option(parser, "--frames", count, "the length", 20)
    noise = parser.add_mutually_exclusive_group()
    _option(noise, "-p --p", float, "depolarizing probability", 0.02)
    _other_channels(noise, nargs=1)
    _option(parser, "--shots", count, "for each of the three runs", 1000)
    _seed_and_quiet(parser, "of the noise", seed=1)


def _catalog(parser: Any) -> None:
    _switch(parser, "--seeds", "also list the seeds that have ebits or k = n, and so no code")


def _describe(parser: Any) -> None:
    _option(parser, "--max-weight", count, "where the spectrum ends (default: the distance + 2)")


def _search(parser: Any) -> None:
    _option(parser, "-n --n", count, "physical qubits per frame", required=True)
    _option(parser, "-k --k", count, "logical qubits per frame", required=True)
    text = (
        "the frames by which a generator may reach beyond its own; the code's m counts qubits, and "
        "may be up to n times this"
    )
    _option(parser, "--memory", count, text, required=True)
    _switch(parser, "--css", "only codes whose generators are each all X or all Z")
    text = "with --css: the most qubits in a check; ranks codes by their memory circuits"
    _option(parser, "--max-weight", count, text, metavar="W")
    text = "only CSS codes that run every Clifford gate; --max-weight is then 6 by default"
    _switch(parser, "--transversal", text)
    _option(parser, "--tries", count, "how long to search", 1000)
    text = "rank codes by their errors under a channel of this probability"
    _option(parser, "-p --p", float, text)
    _bias_option(parser)
    text = "count the faults of this fake backend too, such as FakeBoston"
    _option(parser, "--backend", str, text, metavar="NAME")
    _seed_and_quiet(parser, "of the search")


def _encode(parser: Any) -> None:
    _stream_options(parser)
    _switch(parser, "--inverse", "write the un-encoder")
    formats = ("qasm", "qpy", "stim", "text", "png", "svg", "pdf")
    _option(parser, "--format", formats, "default: by the suffix of --out, or qasm")
    _output_options(parser, "default: print it")


def _decode(parser: Any) -> None:
    _stream_options(parser)
    text = "one syndrome per shot"
    _option(parser, "-i --in", str, text, dest="syndromes", required=True, metavar="FILE")
    text = (
        "of that file (default: by its suffix). All have bit 0 first, except qiskit, which has bit "
        "0 last: use it for the strings of get_memory(), and for counts as JSON. For one column of "
        "strings from pandas, give 01 or qiskit"
    )
    _option(parser, "--format", ("01", "b8", "csv", "npy", "qiskit"), text)
    _option(parser, "-p --p", float, "the channel's error probability", 0.01)
    _bias_option(parser)
    _option(parser, "--decoder", _DECODERS, default="viterbi")
    _switch(parser, "--logical", "give the Pauli left on each data qubit, not the correction")
    text = "letters, qubit 0 first, or an array if it ends in .npy (default: print them)"
    _output_options(parser, text)


def _memory(parser: Any) -> None:
    text = "the length; without it, a block code is one block with all its checks"
    _option(parser, "--frames", count, text)
    _switch(parser, "--tail-biting", "close the stream into a ring")
    _option(parser, "--rounds", count, "the noisy rounds", 5)
    _gate_noise_options(parser)
    _option(parser, "--shots", count, "in each of the two bases", 10_000)
    _option(parser, "--stim", str, "save the noisy circuit for Stim and sinter", metavar="FILE")
    _option(parser, "--basis", ("Z", "X"), "of that circuit (default: Z)")
    _switch(parser, "--force", "replace that file if it exists")


def _run(parser: Any) -> None:
    text = "of each ring (default: 24, or 1 for a block code; with --packed perhaps more)"
    _option(parser, "--frames", count, text)
    _option(parser, "--rounds", count, "after each gate", 1)
    _switch(parser, "--packed", "make each register one ring")
    _option(parser, "--shots", count, default=1024)
    _gate_noise_options(parser)


def _sweep_options(parser: Any) -> None:
    _stream_options(parser, many=True)
    _option(parser, "-p --p", float, "the channel's error probabilities", nargs="+")
    _other_channels(parser, nargs="+")
    _bias_option(parser)
    _option(parser, "--decoder", (*_DECODERS, "none"), default=["viterbi"], nargs="+")
    for flag, text in (
        ("--erasure", "losing a qubit"),
        ("--gate-error", "a faulty two-qubit gate"),
        ("--readout-error", "a wrong readout"),
    ):
        _option(parser, flag, float, f"probabilities of {text}", [0.0], nargs="+", metavar="P")
    text = "drop each logical qubit, pair or shot that is less likely than this to be right"
    _option(parser, "--min-confidence", float, text, nargs="+", metavar="C")
    text = "how to get the syndrome (default: ancilla; unencode for turbo codes and distill)"
    _option(parser, "--receiver", ("ancilla", "unencode"), text)
    _option(parser, "--rounds", count, "of syndrome extraction", 1)
    _option(parser, "--beam", count, "states to keep if circuit noise makes the trellis too wide")
    text = "mps is exact for --damping and --rotation, which the others twirl"
    _option(parser, "--engine", ("stim", "aer", "mps"), text, "stim")
    _option(parser, "--max-shots", count, "for each point", 100_000)
    _option(parser, "--max-errors", count, "word errors for each point", 1000)
    _option(parser, "--workers", count, "local processes (default: one per core)")
    text = "run on the Dask cluster at this address"
    _option(parser, "--scheduler", str, text, metavar="ADDRESS")
    _option(parser, "-o --out", str, "the CSV file to save to, and to go on from", metavar="FILE")
    _switch(parser, "--extend", "add to a file that holds other settings too")
    text = "draw the curves in this .png, .svg or .pdf file, replacing it"
    _option(parser, "--plot", str, text, metavar="FILE")
    _option(parser, "--rate", ("qubit", "word"), "which rate to draw", "qubit")
    _seed_and_quiet(parser, "of the noise")


def _sweep(parser: Any) -> None:
    _sweep_options(parser)
    _switch(parser, "--estimate", f"with --plot: {_ESTIMATE_HELP}")
    memories = parser.add_argument_group("memories")
    text = (
        "run memory experiments of so many rounds. Then -p is the strength of the circuit noise, "
        "--max-shots is for each basis, and --max-errors counts failures"
    )
    _option(memories, "--memory-rounds", count, text, nargs="+", metavar="R")
    _switch(memories, "--flags", _FLAGS_HELP)
    _noise_model_option(memories)


def _estimate(parser: Any) -> None:
    _stream_options(parser, many=True)
    _option(parser, "-p --p", float, "the channel's error probabilities", nargs="+", required=True)
    _bias_option(parser)
    _option(parser, "--decoder", (*_DECODERS, "none"), default=["viterbi"], nargs="+")
    text = "the share of the rate that its 95%% interval may reach to each side"
    _option(parser, "--precision", float, text, 0.07)
    _option(parser, "--max-shots", count, "errors to draw at most (default: half a minute's work)")
    _seed_and_quiet(parser, "of the errors")


def _plot(parser: Any) -> None:
    parser.add_argument("file", help="a file written by sweep")
    _option(parser, "--rate", ("qubit", "word"), default="qubit")
    _switch(parser, "--estimate", _ESTIMATE_HELP)
    _output_options(parser, "a .png, .svg or .pdf file (default: the sweep's name with .png)")


# For each command: what adds its options, how many codes it takes, its summary, and an example.
_COMMANDS = {
    "demo": (
        _demo,
        "*",
        "send a stream through a noisy channel on Aer, and correct it",
        "'XXX|XZY' 'ZZZ|ZYX'",
    ),
    "catalog": (_catalog, "", "list the published codes and seeds", "--json"),
    "describe": (_describe, "+", "show a code's standard form, distance and encoder", "ot-5-1-2"),
    "search": (
        _search,
        "",
        "find a good code, by its distance or for some noise",
        "-n 3 -k 1 --memory 2",
    ),
    "encode": (
        _encode,
        "+",
        "write an encoder as OpenQASM 3, QPY, Stim or a drawing",
        "ot-5-1-2 --frames 4 -o encoder.qasm",
    ),
    "decode": (
        _decode,
        "+",
        "decode a file of syndromes",
        "ot-5-1-2 --frames 20 -p 0.01 -i shots.01",
    ),
    "memory": (
        _memory,
        "+",
        "keep logical qubits alive through rounds of noisy gates, and count the failures",
        "fgg-css-2 --frames 12 --tail-biting --rounds 3 -p 0.001",
    ),
    "run": (
        _run,
        "*",
        "run a Clifford circuit inside a code, by default clifford-5-1, and print its counts",
        "ghz.qasm -p 0.001 --shots 1000",
    ),
    "sweep": (
        _sweep,
        "+",
        "measure error rates, and go on where an earlier run stopped",
        "ot-5-1-2 fgg-gf4-2 -p 0.01 0.02 0.04 -o rates.csv --plot rates.png",
    ),
    "distill": (
        _sweep_options,
        "+",
        "distil Bell pairs of fidelity 1 - p, as a sweep of yield and fidelity",
        "fgg-gf4-2 -p 0.05 --min-confidence 0 0.9 0.99 --plot yields.png",
    ),
    "estimate": (
        _estimate,
        "+",
        "estimate error rates that are too low to count",
        "fgg-gf4-3 five-qubit -p 0.001 0.0001",
    ),
    "plot": (_plot, "", "plot the error rates in a sweep's file", "rates.csv -o rates.png"),
}
