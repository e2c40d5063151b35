"""The exact distribution of a circuit's bits, from one density matrix for each value of them.

It shares no code with the package or with Aer's simulators.
"""

import functools
import operator
from collections import Counter

import numpy as np
from qiskit import ClassicalRegister
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import Initialize, PauliProductMeasurement, StatePreparation
from qiskit.quantum_info import Kraus, Operator, Pauli
from scipy.stats import binom

import qiskit_qcc as qcc

RESET = [np.array([[1, 0], [0, 0]]), np.array([[0, 1], [0, 0]])]
BINARY = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
}


def value_of(node, bits, place):
    """A classical expression, where bit ``place[b]`` of the number ``bits`` is the bit b."""
    if isinstance(node, expr.Value):
        value = node.value
    elif isinstance(node, expr.Var):
        own = node.var if isinstance(node.var, ClassicalRegister) else [node.var]
        value = sum((bits >> place[bit] & 1) << i for i, bit in enumerate(own))
    elif isinstance(node, expr.Cast):
        value = value_of(node.operand, bits, place)
        value = bool(value) if node.type == types.Bool() else value
    elif isinstance(node, expr.Index):
        value = value_of(node.target, bits, place) >> value_of(node.index, bits, place)
    elif isinstance(node, expr.Unary):
        value = ~value_of(node.operand, bits, place)
    else:
        sides = (value_of(side, bits, place) for side in (node.left, node.right))
        value = BINARY[node.op.name](*sides)
    return int(value) % 2 ** getattr(node.type, "width", 1)


def apply(matrices, qubits, rho):
    """Kraus operators on some qubits. Axis q of ``rho`` is the row of qubit q."""
    size, count, total = rho.ndim // 2, len(qubits), 0
    for matrix in matrices:
        tensor, part = np.reshape(matrix, [2] * 2 * count), rho
        for factor, shift in ((tensor, 0), (tensor.conj(), size)):
            axes = [q + shift for q in reversed(qubits)]
            part = np.tensordot(factor, part, (range(count, 2 * count), axes))
            part = np.moveaxis(part, range(count), axes)
        total = total + part
    return total


def trace(rho):
    side = 2 ** (rho.ndim // 2)
    return np.trace(rho.reshape(side, side)).real


def merged(*parts):
    """Add up pairs of the bits and an unnormalized state."""
    total = {}
    for part in parts:
        for bits, rho in part.items() if isinstance(part, dict) else part:
            if trace(rho) > 1e-13:
                total[bits] = total.get(bits, 0) + rho
    return total


class Exact:
    """Runs a circuit on the qubits from ``first`` on. Those before them must stay idle.

    Args:
        errors: Kraus operators by (name or label, qubits or None).
        misreads: The probabilities of misreading 0 and 1, by qubit.
        link: Gives the Kraus operators of a `Transmit`.
        is_whole: Whether an instruction without an error is taken whole, and not part by part.
    """

    def __init__(self, errors=(), misreads=(), link=None, is_whole=lambda _: True, first=0):
        self.errors, self.misreads, self.link = dict(errors), dict(misreads), link
        self.is_whole, self.first = is_whole, first

    def probabilities(self, circuit):
        return {bits: trace(rho) for bits, rho in self.states(circuit).items()}

    def states(self, circuit):
        rho = np.zeros([2] * 2 * (circuit.num_qubits - self.first), complex)
        rho.flat[0] = 1
        self.left = {"break": [], "continue": []}
        return self.run(circuit, range(circuit.num_qubits), range(circuit.num_clbits), {0: rho})

    def run(self, circuit, qubits, clbits, states):
        place = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
        for step in circuit.data:
            own = tuple(place[q] for q in step.qubits), [place[c] for c in step.clbits]
            run = self.flow if hasattr(step.operation, "blocks") else self.step
            states = run(step.operation, *own, place, states)
        return states

    def channel(self, matrices, qubits, states):
        axes = [qubit - self.first for qubit in qubits]
        return {bits: apply(matrices, axes, rho) for bits, rho in states.items()}

    def step(self, operation, qubits, clbits, place, states):
        key = getattr(operation, "label", None) or operation.name
        keys = [key] if self.is_whole(operation) else [key, operation.name]
        places = [(each, where) for each in keys for where in (qubits, None)]
        error = next(filter(None, map(self.errors.get, places)), None)
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            self.left[operation.name.removesuffix("_loop")].append(states)
            return {}
        if isinstance(operation, Store):
            return merged((stored(operation, bits, place), rho) for bits, rho in states.items())
        if isinstance(operation, Measure):
            states = self.channel(error, qubits, states) if error else states
            misread = self.misreads.get(qubits[0], (0, 0))
            return self.measure(Pauli("Z").to_matrix(), qubits, clbits[0], misread, states)
        if isinstance(operation, qcc.Transmit):
            return self.channel(self.link(operation), qubits, states)
        if error is None and not self.is_whole(operation):
            return self.run(operation.definition, qubits, clbits, states)
        if isinstance(operation, PauliProductMeasurement):
            observable = operation.pauli().to_matrix()
            states = self.measure(observable, qubits, clbits[0], (0, 0), states)
        elif isinstance(operation, Reset | Initialize):
            for qubit in qubits:
                states = self.channel(RESET, [qubit], states)
            if isinstance(operation, Initialize):
                states = self.channel([prepared(operation)], qubits, states)
        elif not isinstance(operation, Barrier | Delay) and qubits:
            states = self.channel(kraus(operation), qubits, states)
        return self.channel(error, qubits, states) if error else states

    def measure(self, observable, qubits, clbit, misread, states):
        parts = []
        for result in (0, 1):
            projector = (np.eye(len(observable)) + (-1) ** result * observable) / 2
            for bits, rho in self.channel([projector], qubits, states).items():
                for read, p in ((result, 1 - misread[result]), (1 - result, misread[result])):
                    parts.append((bits & ~(1 << clbit) | read << clbit, p * rho))
        return merged(parts)

    def flow(self, operation, qubits, clbits, place, states):
        def run(block, states):
            return self.run(block, qubits, clbits, states)

        def parted(states, condition):
            if not isinstance(condition, expr.Expr):
                condition = expr.lift_legacy_condition(condition)
            chosen = {b: rho for b, rho in states.items() if value_of(condition, b, place)}
            return chosen, {b: rho for b, rho in states.items() if b not in chosen}

        def turn(block, states):
            outer, self.left = self.left, {"break": [], "continue": []}
            states = merged(run(block, states), *self.left["continue"])
            broken, self.left = self.left["break"], outer
            return states, broken

        done = []
        if isinstance(operation, BoxOp):
            return run(operation.body, states)
        if isinstance(operation, IfElseOp):
            parts = parted(states, operation.condition)
            done = [*map(run, operation.blocks, parts), *parts[len(operation.blocks) :]]
            states = {}
        elif isinstance(operation, SwitchCaseOp):
            target = expr.lift(operation.target)
            for values, block in operation.cases_specifier():
                fits = [
                    b
                    for b in states
                    if CASE_DEFAULT in values or value_of(target, b, place) in values
                ]
                done.append(run(block, {b: states[b] for b in fits}))
                states = {b: rho for b, rho in states.items() if b not in fits}
        elif isinstance(operation, ForLoopOp):
            values, counter, block = operation.params
            for value in values:
                bound = (
                    block.assign_parameters({counter: value}, strict=False) if counter else block
                )
                states, broken = turn(bound, states)
                done += broken
        else:
            assert isinstance(operation, WhileLoopOp)
            while states:
                states, ended = parted(states, operation.condition)
                states, broken = turn(operation.blocks[0], states)
                done += [ended, *broken]
        return merged(states, *done)


def stored(store, bits, place):
    value, target = value_of(store.rvalue, bits, place), store.lvalue
    if isinstance(target, expr.Index):
        own = [target.target.var[target.index.value]]
    else:
        own = target.var if isinstance(target.var, ClassicalRegister) else [target.var]
    for i, bit in enumerate(own):
        bits = bits & ~(1 << place[bit]) | (value >> i & 1) << place[bit]
    return bits


def prepared(initialize):
    params = initialize.params
    given = params if len(params) > 1 and not isinstance(params[0], str) else None
    if isinstance(params[0], str):
        given = "".join(params)
    if given is None:
        return Operator(StatePreparation(int(params[0].real), initialize.num_qubits)).data
    return Operator(StatePreparation(given)).data


def kraus(operation):
    if operation.name == "quantum_channel":
        return Kraus(operation._quantum_error.to_quantumchannel()).data
    if operation.name == "kraus":
        return operation.params
    return [Operator(operation).data]


@functools.cache
def link_kraus(decoder, qubit_kraus):
    """What a link with perfect gates does to its logical qubits, as Kraus operators.

    ``qubit_kraus`` is the channel on each qubit, as nested tuples.
    """
    stream = decoder.stream
    size, data = stream.num_qubits, stream.data_qubits
    encoder = Operator(qcc.encoder_circuit(stream)).data
    bits = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.uint8)
    logical = bits[:, data] @ 2 ** np.arange(len(data))
    freed = np.delete(bits, data, axis=1) @ 2 ** np.arange(size - len(data))
    frames = decoder.predict_batch(stream.read_syndrome(bits))
    sent, found = encoder[:, freed == 0][:, np.argsort(logical[freed == 0])], []
    errors = [np.eye(1)]
    for _ in range(size):
        errors = [np.kron(error, matrix) for error in errors for matrix in qubit_kraus]
    for error in errors:
        received = encoder.conj().T @ error @ sent
        for outcome in range(freed.max() + 1):
            rows = np.flatnonzero(freed == outcome)
            letters = "".join("IXYZ"[letter] for letter in frames[rows[0]][::-1])
            found.append(Pauli(letters).to_matrix() @ received[rows[np.argsort(logical[rows])]])
    # The same channel with the fewest operators.
    vectors = np.array([matrix.ravel() for matrix in found])
    weights, basis = np.linalg.eigh(vectors.T @ vectors.conj())
    side = 2 ** len(data)
    return [
        w**0.5 * v.reshape(side, side) for w, v in zip(weights, basis.T, strict=True) if w > 1e-12
    ]


def assert_fits(values, probabilities):
    """No value, and no bit, is so much too rare or too common as it is once in ten million."""
    counts, shots = Counter(values), len(values)
    events = [[value] for value in {*counts, *probabilities}]
    events += [[value for value in range(16) if value >> bit & 1] for bit in range(4)]
    for event in events:
        count = sum(counts[value] for value in event)
        p = np.clip(sum(probabilities.get(value, 0) for value in event), 1e-12, 1 - 1e-12)
        tail = min(binom.cdf(count, shots, p), binom.sf(count - 1, shots, p))
        assert tail > 1e-7, f"{event} came {count} times in {shots}, with probability {p:.4f}"
