"""The gates of one round of syndrome extraction, read off a schedule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..algebra import words
from ..synthesis.lowering import Instruction
from .checks import Checks


@dataclass(frozen=True, eq=False)
class Round:
    """After the data come an ancilla for each stabilizer, and then the flags.

    An ancilla reads its stabilizer without the sign.

    Attributes:
        turns: The changes of basis of the ancillas and flags, after a reset and before a readout.
        layers: The two-qubit gates.
        flagged_rows: The stabilizer of each flag.
    """

    checks: Checks
    turns: list[Instruction]
    layers: list[list[Instruction]]
    flagged_rows: list[int]

    @classmethod
    def of(cls, checks: Checks, layer_of: Sequence[int], flagged: Sequence[bool]) -> Round:
        """From the layer of each gate, and whether each family has a flag."""
        gates = cls(checks, [], [[] for _ in range(max(layer_of) + 1)], [])
        for row, (family, _, qubits) in enumerate(checks.rows):
            ancilla, letters = checks.size + row, checks.letters[family]
            layers = [layer_of[gate] for gate in checks.gates(family)]
            # A check of Z alone is read by cx onto an ancilla in |0>, so a CSS code needs only cx.
            is_target = set(letters) == {words.Z}
            for qubit, letter, layer in zip(qubits, letters, layers, strict=True):
                controlled = ("c" + words.LETTERS[letter].lower(), (ancilla, qubit))
                gates.layers[layer].append(("cx", (qubit, ancilla)) if is_target else controlled)
            if not is_target:
                gates.turns.append(("h", (ancilla,)))
            if flagged[family]:
                gates._add_flag(row, sorted(layers), is_target)
        return gates

    def _add_flag(self, row: int, layers: list[int], is_target: bool) -> None:
        """It meets the ancilla just before its second gate, and just after its last but one."""
        ancilla, flag = self.checks.size + row, self.num_qubits
        self.flagged_rows.append(row)
        if is_target:
            self.turns.append(("h", (flag,)))
        for layer in (layers[1] - 1, layers[-2] + 1):
            self.layers[layer].append(("cx", (flag, ancilla) if is_target else (ancilla, flag)))

    @property
    def num_qubits(self) -> int:
        """The data, the ancillas and the flags."""
        return self.checks.size + len(self.checks.rows) + len(self.flagged_rows)

    def places(self) -> list[tuple[int, int]]:
        """The frame of each qubit, and its place there: data first, then ancillas, then flags."""
        checks, n = self.checks, self.checks.parts.group.n
        ancillas = [(check.qubits[0] // n, n + check.family) for check in checks.rows]
        guarded = (ancillas[row] for row in self.flagged_rows)
        flags = [(frame, place + len(checks.letters)) for frame, place in guarded]
        return [*(divmod(qubit, n) for qubit in range(checks.size)), *ancillas, *flags]
