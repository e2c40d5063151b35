"""What the package assumes of Qiskit's private parts and of llvmlite, when that changes."""

import os
import subprocess
import sys

import numpy as np
import pytest
from qiskit.quantum_info import Pauli
from qiskit.transpiler import CouplingMap

import qiskit_qcc as qcc
from qiskit_qcc.algebra import sparse_paulis
from qiskit_qcc.circuits.plugin import EncoderSynthesis


class Panic(BaseException):
    """Like the exception that a panic in Rust becomes."""


class Tracker:
    def __init__(self, error=None):
        self.error = error

    def num_clean(self, _):
        return 7

    def num_dirty(self, _):
        return 0

    def num_qubits(self):
        return 7

    def is_qubit_clean(self, _):
        if self.error:
            raise self.error
        return True


@pytest.mark.parametrize("tracker", [object(), Tracker(TypeError), Tracker(Panic)])
def test_a_changed_qubit_tracker_leaves_the_gate_its_definition(five, tracker):
    gate, plugin = qcc.EncoderGate(five.stream(1)), EncoderSynthesis()
    options = {"coupling_map": CouplingMap.from_line(7), "input_qubits": range(7)}
    assert plugin.run(gate, qubit_tracker=Tracker(), **options).num_qubits == 7
    assert plugin.run(gate, qubit_tracker=tracker, **options) is None


class Slotted:
    """A Pauli without a ``__dict__``."""

    __slots__ = ("real",)

    def __init__(self, data):
        self.real = Pauli(data)


class Renamed:
    """A Pauli that cannot be compared once it has the old fields."""

    def __init__(self, data):
        self.real = Pauli(data)

    def __eq__(self, other):
        raise RuntimeError


@pytest.mark.parametrize("changed", [Slotted, Renamed])
def test_a_pauli_with_other_fields_is_made_by_its_constructor(changed, monkeypatch):
    monkeypatch.setattr("qiskit.quantum_info.Pauli", changed)
    make = sparse_paulis._pauli_maker.__wrapped__(4)
    assert make(np.array([0, 1, 2, 3], np.uint8)).real == Pauli("ZYXI")


EVERY_POINTER = """
import numba
import numpy as np
from qiskit_qcc._jit import WORD, call, load_word, store_word
from qiskit_qcc.trellis import vector
from qiskit_qcc.trellis.unrolled.machine_code import MachineCode

def add_one(words):
    words.store(1, words.load(WORD, 2) + 1)

@numba.njit
def run(address, words, octets, floats):
    call(address, (words,))
    store_word(octets, 9, load_word(octets, 1))
    vector.store(floats, 2, vector.load(floats, 1) + vector.load(floats, 0))

code = MachineCode(add_one)
words, octets, floats = np.array([0, 0, 41]), np.arange(18, dtype="u1"), np.arange(48, dtype="f4")
run(*code.addresses, words, octets, floats)
print(*words, *octets[[8, 9, 16, 17]], *floats[[31, 32, 47]])
"""


@pytest.mark.slow
@pytest.mark.parametrize("typed", ["0", "1"])
def test_kernels_work_with_typed_pointers_on_and_off(typed):
    environment = os.environ | {"LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS": typed}
    printed = subprocess.check_output([sys.executable, "-c", EVERY_POINTER], env=environment)
    assert list(map(float, printed.split())) == [0, 42, 41, 8, 1, 8, 17, 31, 16, 46]
