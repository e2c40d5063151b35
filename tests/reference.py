"""Random codes, and independent calculations with Stim and by brute force."""

import itertools
import warnings

import numpy as np
import stim
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, HGate
from qiskit_aer import AerSimulator

import qiskit_qcc as qcc

STIM_GATES = {"sdg": "S_DAG"}
SMALL_CODES = ["ot-5-1-2", "fgg-gf4-1", "fgg-gf4-2", "fgg-css-2"]


@st.composite
def codes(draw, max_n=4, max_gates=7, mixed=True):
    """A random code, made by letting Stim scramble single letters with periodic gates.

    With ``mixed``, generators may also be products of shifts, which makes some of them longer than
    they need be and gives some codes a common factor.
    """
    n = draw(st.integers(2, max_n))
    count = draw(st.integers(1, n - 1))
    frames, columns = 2 * max_gates + 8, st.integers(0, n - 1)
    circuit = stim.Circuit()
    for _ in range(draw(st.integers(1, max_gates))):
        a, b = draw(columns), draw(columns) + n * draw(st.integers(0, 1))
        gate = (
            "CZ"
            if (a - b) % n == 0
            else draw(st.sampled_from(["CX", "CY", "CZ", "XCZ", "XCX", "YCY"]))
        )
        circuit.append(draw(st.sampled_from(["I", "H", "S", "C_XYZ"])), range(a, n * frames, n))
        if a != b:
            circuit.append(gate, [q + n * t for t in range(frames - 1) for q in (a, b)])
    rows = []
    for column in range(count):
        row = stim.PauliString(n * frames)
        row[n * (frames // 2 - 1) + column] = draw(st.sampled_from("XYZ"))
        rows.append(row.after(circuit))
    if mixed and draw(st.integers(0, 3)) == 0:
        i, j = draw(st.integers(0, count - 1)), draw(st.integers(0, count - 1))
        rows[i] *= stim.PauliString(n) + rows[j]
    return qcc.ConvolutionalCode([draw(st.sampled_from("+-")) + str(row)[1:] for row in rows], n)


def quiet_stream(code, frames, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return code.stream(frames, **options)


def tableau(circuit):
    """Stim's tableau of a unitary Qiskit circuit."""
    result = stim.Circuit(f"I {circuit.num_qubits - 1}")
    for gate in circuit.data:
        result.append(
            STIM_GATES.get(gate.name, gate.name.upper()),
            [circuit.find_bit(q).index for q in gate.qubits],
        )
    return result.to_tableau()


def to_stim(pauli):
    return stim.PauliString.from_numpy(xs=pauli.x, zs=pauli.z, sign=-1 if pauli.phase else 1)


def shifts(code, size, ring=False):
    """Every shift of the user's generators that fits, with its sign."""
    for text in code.generators:
        letters = text.lstrip("-").rstrip("I")
        for start in range(0, size if ring else size - len(letters) + 1, code.n):
            row = stim.PauliString(size)
            for i, letter in enumerate(letters):
                # On a short ring, a generator can wind around and meet a qubit twice.
                row *= stim.PauliString("I" * ((start + i) % size) + letter)
            row.sign = -1 if text.startswith("-") else 1
            yield row


def is_fixed(operator, inverse, data):
    """Whether an operator is +1 on every encoded state: it must come from +Z on ancillas."""
    pulled = inverse(operator)
    x, z = pulled.to_numpy()
    return pulled.sign == 1 and not x.any() and not z[data].any()


def commutation(matrix, errors):
    """The commutation of a Pauli array with the rows of a sparse matrix [X | Z]."""
    errors = np.asarray(errors)
    swapped = np.concatenate([errors >= 2, (errors == 1) | (errors == 2)], axis=-1)
    return ((swapped.astype(np.float32) @ matrix.toarray().T.astype(np.float32)) % 2).astype(
        np.uint8
    )


def effect(stream, errors):
    """The logical Pauli of each error, from its commutation with the logical operators."""
    z, x = np.split(commutation(stream.logical_matrix, errors), 2, axis=-1)
    return x ^ 3 * z


def all_errors(size):
    return (np.arange(4**size)[:, None] >> 2 * np.arange(size) & 3).astype(np.uint8)


def errors_of_weight(size, weight):
    places = np.array(list(itertools.combinations(range(size), weight)))
    letters = np.array(list(itertools.product((1, 2, 3), repeat=weight)), np.uint8)
    errors = np.zeros((len(places), len(letters), size), np.uint8)
    np.put_along_axis(errors, places[:, None, :], letters[None], axis=2)
    return errors.reshape(-1, size)


def brute_force_distance(stream, up_to):
    """The least weight of a logical operator, or ``up_to + 1`` if there is none that light."""
    for weight in range(1, up_to + 1):
        errors = errors_of_weight(stream.num_qubits, weight)
        silent = errors[~commutation(stream.check_matrix, errors).any(axis=1)]
        if effect(stream, silent).any():
            return weight
    return up_to + 1


def likelihoods(errors, table):
    """The probability of each error, for a table of shape (4,) or (qubits, 4)."""
    size = errors.shape[-1]
    return np.broadcast_to(table, (size, 4))[np.arange(size), errors].prod(axis=-1)


def random_channel(rng, size, zeros=False):
    p = rng.uniform(0.001, 0.2, (3, size)) * (rng.random((3, size)) > 0.3 * zeros)
    return qcc.PauliChannel(*p)


def agree(a, b, sigmas=4.5):
    """Whether two results have the same qubit error rate, within their intervals."""
    widths = [np.ptp(result.qubit_error_interval()) / (2 * 1.96) for result in (a, b)]
    return abs(a.qubit_error_rate - b.qubit_error_rate) < sigmas * np.hypot(*widths)


def register(result, circuit, name):
    """The bits of one register in each shot of an Aer result."""
    places = [
        circuit.find_bit(bit).index for bit in next(r for r in circuit.cregs if r.name == name)
    ]
    return np.array(
        [[int(shot, 16) >> i & 1 for i in places] for shot in result.data()["memory"]], np.uint8
    )


def evaluate(node, values):
    """A classical expression, for all shots at once."""
    if isinstance(node, expr.Var):
        return values[node.var]
    if isinstance(node, expr.Unary):
        return ~evaluate(node.operand, values)
    operation = {"BIT_AND": np.logical_and, "BIT_OR": np.logical_or, "BIT_XOR": np.logical_xor}
    return operation[node.op.name](evaluate(node.left, values), evaluate(node.right, values))


def corrections_of(circuit, syndromes, size):
    """Follow the logic of a correction circuit by hand."""
    values = dict(zip(circuit.clbits, syndromes.T.astype(bool), strict=False))
    applied = np.zeros((len(syndromes), size), np.uint8)
    reads = (i for i, gate in enumerate(circuit.data) if gate.name == "measure")
    start = 1 + max(reads, default=-1)
    for gate in circuit.data[start:]:
        if gate.name == "store":
            values[gate.operation.lvalue.var] = evaluate(gate.operation.rvalue, values)
            continue
        conditional = gate.name == "if_else"
        letter = np.uint8(
            " xyz".index(gate.operation.blocks[0][0].name if conditional else gate.name)
        )
        applied[:, circuit.find_bit(gate.qubits[0]).index] ^= letter * (
            evaluate(gate.operation.condition, values) if conditional else True
        )
    return applied


def exact_error_rate(decoder, channel, noise_model=None):
    """The errors per logical qubit of the un-encoding receiver, from the whole state."""
    stream, count = decoder.stream, decoder.stream.num_logical_qubits
    size = stream.num_qubits
    circuit, pairs = QuantumCircuit(size + count), QuantumCircuit(size + count)
    for i, qubit in enumerate(stream.data_qubits):
        pairs.append(HGate(label="quiet"), [size + i])
        pairs.append(CXGate(label="quiet"), [size + i, qubit])
    circuit.compose(pairs, inplace=True)
    circuit.compose(qcc.encoder_circuit(stream), range(size), inplace=True)
    for qubit in range(size):
        circuit.append(channel, [qubit])
    circuit.compose(qcc.unencoder_circuit(stream), range(size), inplace=True)
    for step in reversed(pairs.data):
        circuit.append(step)
    circuit.save_probabilities()
    method = "density_matrix" if size + count <= 9 else "statevector"
    result = AerSimulator(method=method, noise_model=noise_model).run(circuit, shots=1).result()
    bits = (np.arange(2 ** (size + count))[:, None] >> np.arange(size + count) & 1).astype(np.uint8)
    left = bits[:, stream.data_qubits] ^ 3 * bits[:, size:]
    left ^= decoder.predict_batch(stream.read_syndrome(bits[:, :size]))
    return result.data()["probabilities"] @ (left != 0).mean(axis=1)


def least_undetectable(model, up_to):
    """The fewest faults of a Stim model that flip an observable and no detector, by brute force.

    It gives ``up_to + 1`` if there are none so few.
    """
    effects, shift = set(), model.num_observables
    for line in model.flattened():
        if line.type == "error":
            bits = (t.val + shift * t.is_relative_detector_id() for t in line.targets_copy())
            effects.add(sum(1 << bit for bit in bits))
    # Entry w has the effects of w faults or fewer. Two halves meet in the middle.
    within = [{0}]
    for weight in range(1, up_to + 1):
        if weight % 2:
            within.append(within[-1] | {a ^ b for a in within[-1] for b in effects})
        flips_of = {}
        for effect in within[weight // 2]:
            flips_of.setdefault(effect >> shift, set()).add(effect)
        if any(flips_of.get(effect >> shift, set()) - {effect} for effect in within[-1]):
            return weight
    return up_to + 1


def surface_code(distance):
    """The rotated surface code, as a block code."""
    rows = []
    for i, j in itertools.product(range(-1, distance), repeat=2):
        letter, inside = "XZ"[(i + j) % 2], range(distance)
        qubits = [
            a * distance + b for a in (i, i + 1) for b in (j, j + 1) if a in inside and b in inside
        ]
        if len(qubits) == 4 or (len(qubits) == 2 and (letter == "X") == (i in (-1, distance - 1))):
            rows.append("".join(letter if q in qubits else "I" for q in range(distance**2)))
    return qcc.ConvolutionalCode(rows, distance**2)
