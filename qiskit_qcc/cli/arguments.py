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

    def command(name: str, summary: str, example: str, code: str = "", file: str = "") -> Any:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            epilog=f"{_CODE_HELP if code else ''}\n\nexample:\n  qiskit-qcc {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if file:
            sub.add_argument("circuit", metavar="FILE", help=file)
        if code:
            sub.add_argument("code", nargs=code, metavar="CODE", help="see below")
            sub.add_argument(
                "-n", "--n", type=count, help="qubits per frame, for generators without bars"
            )
            sub.add_argument("--hz", metavar="FILE", help="the matrix Hz, if CODE is a file of Hx")
            sub.add_argument(
                "--layout",
                choices=("xz", "zx", "stacked", "same"),
                help="of a file's check matrix: [X|Z], [Z|X], Hx above Hz, or one matrix for both",
            )
        sub.add_argument("--json", action="store_true", help="print the result as JSON")
        return sub

    demo = command(
        "demo",
        "send a stream through a noisy channel on Aer, and correct it",
        "'XXX|XZY' 'ZZZ|ZYX'",
        "*",
    )
    demo.add_argument("--frames", type=count, default=20, help="the length (default: 20)")
    noise = demo.add_mutually_exclusive_group()
    noise.add_argument(
        "-p", "--p", type=float, default=0.02, help="depolarizing probability (default: 0.02)"
    )
    _other_channels(noise, nargs=1)
    demo.add_argument("--quiet", action="store_true", help="show no progress bar")
    demo.add_argument(
        "--shots", type=count, default=1000, help="for each of the three runs (default: 1000)"
    )
    demo.add_argument("--seed", type=count, default=1, help="of the noise (default: 1)")

    catalog = command("catalog", "list the published codes and seeds", "--json")
    catalog.add_argument(
        "--seeds",
        action="store_true",
        help="also list the seeds that have ebits or k = n, and so no code",
    )

    describe = command(
        "describe", "show a code's standard form, distance and encoder", "ot-5-1-2", "+"
    )
    describe.add_argument(
        "--max-weight", type=count, help="where the spectrum ends (default: the distance + 2)"
    )

    search = command(
        "search", "find a good code, by its distance or for some noise", "-n 3 -k 1 --memory 2"
    )
    search.add_argument("-n", "--n", type=count, required=True, help="physical qubits per frame")
    search.add_argument("-k", "--k", type=count, required=True, help="logical qubits per frame")
    search.add_argument(
        "--memory",
        type=count,
        required=True,
        help="the frames by which a generator may reach beyond its own; the code's m counts "
        "qubits, and may be up to n times this",
    )
    search.add_argument(
        "--css", action="store_true", help="only codes whose generators are each all X or all Z"
    )
    search.add_argument(
        "--max-weight",
        type=count,
        metavar="W",
        help="with --css: the most qubits in a check; ranks codes by their memory circuits",
    )
    search.add_argument(
        "--transversal",
        action="store_true",
        help="only CSS codes that run every Clifford gate; --max-weight is then 6 by default",
    )
    search.add_argument(
        "--tries", type=count, default=1000, help="how long to search (default: 1000)"
    )
    search.add_argument(
        "-p",
        "--p",
        type=float,
        help="rank codes by their errors under a channel of this probability",
    )
    _bias_option(search)
    search.add_argument(
        "--backend",
        metavar="NAME",
        help="count the faults of this fake backend too, such as FakeBoston",
    )
    search.add_argument("--quiet", action="store_true", help="show no progress bar")
    search.add_argument("--seed", type=count, default=0, help="of the search (default: 0)")

    encode = command(
        "encode",
        "write an encoder as OpenQASM 3, QPY, Stim or a drawing",
        "ot-5-1-2 --frames 4 -o encoder.qasm",
        "+",
    )
    _stream_options(encode)
    encode.add_argument("--inverse", action="store_true", help="write the un-encoder")
    encode.add_argument(
        "--format",
        choices=("qasm", "qpy", "stim", "text", "png", "svg", "pdf"),
        help="default: by the suffix of --out, or qasm",
    )
    _output_options(encode, "default: print it")

    decode = command(
        "decode", "decode a file of syndromes", "ot-5-1-2 --frames 20 -p 0.01 -i shots.01", "+"
    )
    _stream_options(decode)
    decode.add_argument(
        "-i", "--in", dest="syndromes", required=True, metavar="FILE", help="one syndrome per shot"
    )
    decode.add_argument(
        "--format",
        choices=("01", "b8", "csv", "npy", "qiskit"),
        help="of that file (default: by its suffix). All have bit 0 first, except qiskit, "
        "which has bit 0 last: use it for the strings of get_memory(), and for counts as JSON. "
        "For one column of strings from pandas, give 01 or qiskit",
    )
    decode.add_argument(
        "-p",
        "--p",
        type=float,
        default=0.01,
        help="the channel's error probability (default: 0.01)",
    )
    _bias_option(decode)
    decode.add_argument("--decoder", choices=_DECODERS, default="viterbi", help="default: viterbi")
    decode.add_argument(
        "--logical",
        action="store_true",
        help="give the Pauli left on each data qubit, not the correction",
    )
    _output_options(
        decode, "letters, qubit 0 first, or an array if it ends in .npy (default: print them)"
    )

    _memory_options(
        command(
            "memory",
            "keep logical qubits alive through rounds of noisy gates, and count the failures",
            "fgg-css-2 --frames 12 --tail-biting --rounds 3 -p 0.001",
            "+",
        )
    )

    _run_options(
        command(
            "run",
            "run a Clifford circuit inside a code, by default clifford-5-1, and print its counts",
            "ghz.qasm -p 0.001 --shots 1000",
            "*",
            file="the circuit, in OpenQASM 2 or 3",
        )
    )

    sweep = command(
        "sweep",
        "measure error rates, and go on where an earlier run stopped",
        "ot-5-1-2 fgg-gf4-2 -p 0.01 0.02 0.04 -o rates.csv --plot rates.png",
        "+",
    )
    _sweep_options(sweep)
    sweep.add_argument("--estimate", action="store_true", help=f"with --plot: {_ESTIMATE_HELP}")
    memories = sweep.add_argument_group("memories")
    memories.add_argument(
        "--memory-rounds",
        type=count,
        nargs="+",
        metavar="R",
        help="run memory experiments of so many rounds. Then -p is the strength of the circuit "
        "noise, --max-shots is for each basis, and --max-errors counts failures",
    )
    memories.add_argument("--flags", action="store_true", help=_FLAGS_HELP)
    _noise_model_option(memories)

    _sweep_options(
        command(
            "distill",
            "distil Bell pairs of fidelity 1 - p, as a sweep of yield and fidelity",
            "fgg-gf4-2 -p 0.05 --min-confidence 0 0.9 0.99 --plot yields.png",
            "+",
        )
    )

    _estimate_options(
        command(
            "estimate",
            "estimate error rates that are too low to count",
            "fgg-gf4-3 five-qubit -p 0.001 0.0001",
            "+",
        )
    )

    plot = command("plot", "plot the error rates in a sweep's file", "rates.csv -o rates.png")
    plot.add_argument("file", help="a file written by sweep")
    plot.add_argument("--rate", choices=("qubit", "word"), default="qubit", help="default: qubit")
    plot.add_argument("--estimate", action="store_true", help=_ESTIMATE_HELP)
    _output_options(plot, "a .png, .svg or .pdf file (default: the sweep's name with .png)")
    return parser


def _stream_options(parser: Any, many: bool = False) -> None:
    if many:
        parser.add_argument(
            "--frames", type=count, nargs="+", default=[100], help="the lengths (default: 100)"
        )
    else:
        parser.add_argument("--frames", type=count, required=True, help="the length")
    parser.add_argument(
        "--encoder",
        choices=("auto", "css", "standard", "smith"),
        default="auto",
        help="css gives logical operators that are all X or all Z (default: auto)",
    )
    parser.add_argument(
        "--connectivity", choices=("all", "line"), default="all", help="default: all"
    )
    parser.add_argument("--tail-biting", action="store_true", help="close the stream into a ring")
    parser.add_argument(
        "--effort", type=count, default=1, help="of the search for an encoder (default: 1)"
    )
    parser.add_argument(
        "--interleaver", type=count, default=0, metavar="SEED", help="of a turbo code (default: 0)"
    )


def _other_channels(parser: Any, nargs: int | str) -> None:
    for name, metavar, text in (
        ("damping", "GAMMA", "amplitude damping, with this probability that |1> decays"),
        ("rotation", "ANGLE", "a coherent rotation about Z on each qubit, in radians"),
    ):
        parser.add_argument(
            f"--{name}", type=float, nargs=nargs, default=[], metavar=metavar, help=text
        )


def _bias_option(parser: Any) -> None:
    parser.add_argument(
        "--bias",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="how p is shared (default: 1 1 1)",
    )


def _output_options(parser: Any, text: str) -> None:
    parser.add_argument("-o", "--out", metavar="FILE", help=text)
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def _memory_options(memory: Any) -> None:
    memory.add_argument(
        "--frames",
        type=count,
        help="the length; without it, a block code is one block with all its checks",
    )
    memory.add_argument("--tail-biting", action="store_true", help="close the stream into a ring")
    memory.add_argument("--rounds", type=count, default=5, help="the noisy rounds (default: 5)")
    _gate_noise_options(memory)
    memory.add_argument(
        "--shots", type=count, default=10_000, help="in each of the two bases (default: 10000)"
    )
    memory.add_argument("--stim", metavar="FILE", help="save the noisy circuit for Stim and sinter")
    memory.add_argument("--basis", choices=("Z", "X"), help="of that circuit (default: Z)")
    memory.add_argument("--force", action="store_true", help="replace that file if it exists")


def _run_options(run: Any) -> None:
    run.add_argument(
        "--frames",
        type=count,
        help="of each ring (default: 24, or 1 for a block code; with --packed perhaps more)",
    )
    run.add_argument("--rounds", type=count, default=1, help="after each gate (default: 1)")
    run.add_argument("--packed", action="store_true", help="make each register one ring")
    run.add_argument("--shots", type=count, default=1024, help="default: 1024")
    _gate_noise_options(run)


def _noise_model_option(parser: Any) -> None:
    parser.add_argument(
        "--noise",
        metavar="MODEL",
        help="uniform (the default) or si1000, and any rates to change, as multiples of p: "
        "si1000,reset=1,idle=0.5",
    )


def _gate_noise_options(parser: Any) -> None:
    parser.add_argument(
        "-p",
        "--p",
        type=float,
        default=0.001,
        help="the strength of the circuit noise (default: 0.001)",
    )
    _noise_model_option(parser)
    _bias_option(parser)
    parser.add_argument("--flags", action="store_true", help=_FLAGS_HELP)
    parser.add_argument("--seed", type=count, default=0, help="of the noise (default: 0)")
    parser.add_argument("--beam", type=count, help="decode by a single search with so many states")
    parser.add_argument(
        "--min-confidence",
        type=float,
        metavar="C",
        help="drop each shot that is less likely than this to be decoded right",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")


def _decoders_option(parser: Any) -> None:
    choices = (*_DECODERS, "none")
    parser.add_argument(
        "--decoder", nargs="+", choices=choices, default=["viterbi"], help="default: viterbi"
    )


def _estimate_options(estimate: Any) -> None:
    _stream_options(estimate, many=True)
    estimate.add_argument(
        "-p", "--p", type=float, nargs="+", required=True, help="the channel's error probabilities"
    )
    _bias_option(estimate)
    _decoders_option(estimate)
    estimate.add_argument(
        "--precision",
        type=float,
        default=0.07,
        help="the share of the rate that its 95%% interval may reach to each side (default: 0.07)",
    )
    estimate.add_argument(
        "--max-shots", type=count, help="errors to draw at most (default: half a minute's work)"
    )
    estimate.add_argument("--seed", type=count, default=0, help="of the errors (default: 0)")
    estimate.add_argument("--quiet", action="store_true", help="show no progress bar")


def _sweep_options(sweep: Any) -> None:
    _stream_options(sweep, many=True)
    sweep.add_argument("-p", "--p", type=float, nargs="+", help="the channel's error probabilities")
    _other_channels(sweep, nargs="+")
    _bias_option(sweep)
    _decoders_option(sweep)
    for name, text in (
        ("erasure", "losing a qubit"),
        ("gate-error", "a faulty two-qubit gate"),
        ("readout-error", "a wrong readout"),
    ):
        sweep.add_argument(
            f"--{name}",
            type=float,
            nargs="+",
            default=[0.0],
            metavar="P",
            help=f"probabilities of {text} (default: 0)",
        )
    sweep.add_argument(
        "--min-confidence",
        type=float,
        nargs="+",
        metavar="C",
        help="drop each logical qubit, pair or shot that is less likely than this to be right",
    )
    sweep.add_argument(
        "--receiver",
        choices=("ancilla", "unencode"),
        help="how to get the syndrome (default: ancilla; unencode for turbo codes and distill)",
    )
    sweep.add_argument(
        "--rounds", type=count, default=1, help="of syndrome extraction (default: 1)"
    )
    sweep.add_argument(
        "--beam", type=count, help="states to keep if circuit noise makes the trellis too wide"
    )
    sweep.add_argument(
        "--engine",
        choices=("stim", "aer", "mps"),
        default="stim",
        help="mps is exact for --damping and --rotation, which the others twirl (default: stim)",
    )
    sweep.add_argument(
        "--max-shots", type=count, default=100_000, help="for each point (default: 100000)"
    )
    sweep.add_argument(
        "--max-errors", type=count, default=1000, help="word errors for each point (default: 1000)"
    )
    sweep.add_argument("--seed", type=count, default=0, help="of the noise (default: 0)")
    sweep.add_argument("--workers", type=count, help="local processes (default: one per core)")
    sweep.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address"
    )
    sweep.add_argument(
        "-o", "--out", metavar="FILE", help="the CSV file to save to, and to go on from"
    )
    sweep.add_argument(
        "--extend", action="store_true", help="add to a file that holds other settings too"
    )
    sweep.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the curves in this .png, .svg or .pdf file, replacing it",
    )
    sweep.add_argument(
        "--rate",
        choices=("qubit", "word"),
        default="qubit",
        help="which rate to draw (default: qubit)",
    )
    sweep.add_argument("--quiet", action="store_true", help="show no progress bar")
