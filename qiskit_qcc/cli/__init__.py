"""The command ``qiskit-qcc``. Only the standard library is imported until a command runs."""

from __future__ import annotations

import importlib
import json
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from .._progress import working, write
from ..errors import QCCError
from .arguments import parse
from .flag_messages import in_flags

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# A command is a function of its name, which returns its result as data for JSON and as text. It is
# in a module of that name too, or in one of these.
_MODULES = {
    **dict.fromkeys(("catalog", "describe", "search"), "codes"),
    **dict.fromkeys(("sweep", "distill", "plot"), "sweeps"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with (
            warnings.catch_warnings(),
            working("Working", show=not getattr(arguments, "quiet", False)),
        ):
            module = _MODULES.get(arguments.command, arguments.command)
            commands = importlib.import_module(f".{module}", __name__)
            warnings.showwarning = partial(_show_warning, arguments)
            data, text = getattr(commands, arguments.command)(arguments)
        _print(json.dumps(data, indent=2) if arguments.json else text)
        if isinstance(data, dict) and data.get("interrupted"):
            write("qiskit-qcc: interrupted; this is the best code so far")
            return INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        resume = (
            "; the same command goes on from what was saved"
            if arguments.command in ("sweep", "distill") and arguments.out
            else ""
        )
        return _fail(arguments, INTERRUPTED, f"interrupted{resume}")
    except (QCCError, ModuleNotFoundError) as error:
        return _fail(arguments, BAD_INPUT, in_flags(str(error), set(vars(arguments))))
    except OSError as error:
        mistake = isinstance(
            error, FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        )
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return _fail(arguments, BAD_INPUT if mistake else FAILED, message)
    except MemoryError:
        return _fail(arguments, FAILED, "out of memory")
    return 0


def _print(output: str) -> None:
    """Characters that the terminal lacks are shown as escapes."""
    encoding = sys.stdout.encoding or "utf-8"
    if output:
        print(output.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _fail(arguments: Any, code: int, message: str) -> int:
    print(f"qiskit-qcc: error: {message}", file=sys.stderr)
    if arguments.json:
        print(json.dumps({"error": message}))
    return code


def _show_warning(arguments: Any, message: Any, *_: Any, **__: Any) -> None:
    write(f"qiskit-qcc: warning: {in_flags(str(message), set(vars(arguments)))}")
