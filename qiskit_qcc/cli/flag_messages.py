"""The library's messages, with their advice put in flags."""

from __future__ import annotations

import re

# Advice that has no flag of the same name.
_PHRASES = {
    ". For a file, use ConvolutionalCode.from_file": "",
    "give the frame size n,": "give the frame size with -n,",
    "give one of 01,": "give --format as one of 01,",
    "tries; allow more": "tries; allow more with --tries",
    "min_confidence needs exact": "--min-confidence needs exact",
    "Outside a circuit, as in simulate or a LinkSampler, give the decoder by name and leave out "
    "min_confidence: its trellis is then pruned. Inside a circuit, use": "It is pruned unless you "
    "give --min-confidence, or correct inside a circuit. There, use",
    "find_code(transversal=True)": "search --transversal",
    "; call assign_parameters first": "",
    "try fewer workers": "try fewer --workers",
    "expected a TurboCode, for the turbo decoder, not Stream": "--decoder turbo needs a turbo "
    "code, such as turbo:pto-3-1-3",
    "expected a Stream, such as code.stream(frames=20) (a TurboCode has the TurboDecoder), not "
    "TurboCode": "a turbo code needs --decoder turbo",
    "expected a Stream, such as code.stream(frames=20), not TurboCode": "a turbo code has no "
    "necklace to draw; use --format text",
    "; syndrome() and logical_effect() work at any size": "; use --receiver unencode",
    "twirl the noise with PauliChannel.from_quantum_error, or use": "use",
    "as a SeedTransformation with ebits": "as the catalog's assisted seeds are",
    "the stream of a WindowDecoder": "the number of qubits for --decoder window",
}


def in_flags(message: str, options: set[str]) -> str:
    """The message with ``--max-shots`` for ``max_shots``, and so on for each of ``options``."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)

    def flag(match: re.Match[str]) -> str:
        name, value = match["name"], match.groupdict().get("value")
        if name not in options:
            return match.group()
        dashed = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        return dashed if value in (None, "True") else f"{dashed} {value.strip(chr(39))}"

    message = re.sub(r"(?<=[ (])(?P<name>[a-z_]{2,})=(?P<value>'\w+'|\w+)?(?![\w.])", flag, message)
    return re.sub(r"^(?P<name>[a-z_]+)(?= (must|is limited|does not apply))", flag, message)
