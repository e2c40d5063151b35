import json
import re
import subprocess
import sys

import numpy as np
import pytest
import stim
from block_codes import toric
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit_aer import AerSimulator
from reference import tableau

import qiskit_qcc as qcc
from qiskit_qcc.cli import main
from qiskit_qcc.decoding.by_name import DECODERS
from qiskit_qcc.formats.syndromes import FORMATS
from qiskit_qcc.simulation.engines import ENGINES


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, expected=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == expected, err
        return json.loads(out) if "--json" in line else err if expected else out

    return call


def test_help_imports_nothing_heavy():
    script = (
        "import sys\nfrom qiskit_qcc.cli import main\n"
        "try: main(['sweep', '--help'])\n"
        "except SystemExit: print({'qiskit', 'numpy', 'numba'} & set(sys.modules))"
    )
    out = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "example:" in out
    assert out.endswith("set()\n")


def test_demo(run):
    data = run("demo --frames 5 --shots 1500 --json")
    assert data["in_circuit"]
    corrected, bare, uncorrected = (
        data[name]["qubit_error_interval"] for name in ("corrected", "bare", "uncorrected")
    )
    assert corrected[1] < bare[0] < bare[1] < uncorrected[0]
    assert data["bare"]["qubit_error_rate"] == pytest.approx(0.02, abs=0.007)
    assert "inside the circuit" in run("demo -XXXXZY ZZZZYX -n 3 --frames 2 --shots 20")
    assert "too large for a circuit" in run("demo fgg-gf4-3 --frames 2 --shots 20")


def test_catalog_describe_and_search(run, tmp_path):
    assert [entry["name"] for entry in run("catalog --json")] == qcc.catalog.names()
    assert "logical Z: (0, 0, 0, 0, 0 | D, 1, 1, 1, 1)" in run("describe ot-5-1-2")
    (tmp_path / "mine.txt").write_text(run("search -n 3 -k 1 --memory 1 --tries 50"))
    data = run("describe mine.txt --json")
    assert (data["name"], data["n"], data["k"], data["free_distance"]) == ("mine", 3, 1, 3)


def test_encode(run, five, tmp_path):
    stream = five.stream(2)
    expected = tableau(qcc.encoder_circuit(stream))
    assert tableau(qasm3.loads(run("encode ot-5-1-2 --frames 2"))) == expected
    assert (
        stim.Circuit(run("encode ot-5-1-2 --frames 2 --format stim --inverse")).to_tableau()
        == expected.inverse()
    )
    assert run("encode ot-5-1-2 --frames 2 -o a.qpy --json")["data_qubits"] == stream.data_qubits
    with (tmp_path / "a.qpy").open("rb") as file:
        assert tableau(qpy.load(file)[0]) == expected
    assert "--force" in run("encode ot-5-1-2 --frames 3 -o a.qpy", 2)
    run("encode turbo:pto-3-1-3 --frames 3 -o a.qpy --force")
    assert "q_11" in run("encode ot-5-1-2 --frames 2 --format text")
    run("encode ot-5-1-2 --frames 2 -o a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_decode(run, five, tmp_path):
    stream, errors = five.stream(2), np.eye(12, dtype=np.uint8)[[3, 6]] * np.uint8([[1], [3]])
    np.savetxt(tmp_path / "shots.csv", stream.syndrome(errors), fmt="%d", delimiter=",")
    assert run("decode ot-5-1-2 --frames 2 -i shots.csv").split() == [
        "IIIXIIIIIIII",
        "IIIIIIZIIIII",
    ]
    run("decode ot-5-1-2 --frames 2 -i shots.csv --decoder bcjr --logical -o frame.npy")
    assert np.array_equal(np.load(tmp_path / "frame.npy"), stream.logical_effect(errors))
    assert "has 10 bits" in run("decode ot-5-1-2 --frames 3 -i shots.csv", 2)


def test_sweep_and_plot(run, tmp_path):
    line = "sweep fgg-gf4-1 turbo:pto-2-1-4 --frames 4 -p 0.02 0.1 --bias 1 0 3"
    line += " --max-shots 2e2 --workers 1 -o a.csv"
    data = run(f"{line} --plot a.svg --json")
    assert [point["shots"] for point in data] == [200] * 4
    assert data[0]["settings"]["channel"] == [0.005, 0, 0.015]
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()
    assert sorted(map(str, run("plot a.csv --json")["points"])) == sorted(map(str, data))
    assert (tmp_path / "a.png").exists()
    assert "differ in seed" in run(f"{line} --seed 1", 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("describe XIZI -n 2", "anticommutes"),
        ("describe XQX -n 3", "wrong letter"),
        ("describe ot-5-1-3", "no name in the catalog"),
        ("describe missing.txt", "is no file"),
        ("describe .", "directory"),
        ("describe XXXXZY ZZZZYX", "frame size"),
        ("describe ot-5-1-2 fgg-gf4-1", "one code"),
        ("describe ot-5-1-2 -n 3", "does not match"),
        ("demo -p 2", "between 0 and 1"),
        ("demo --frames 1e5", "limited"),
        ("demo --shots many", "invalid"),
        ("encode ot-5-1-2 --frames 1e15", "limited"),
        ("encode ot-5-1-2 --frames 2 -o a.docx", "--format"),
        ("encode ot-5-1-2 --frames 2 -o nowhere/a.qasm", "no such folder"),
        ("encode ZI|ZZ|IZ --frames 1 --tail-biting", "2 frames"),
        ("encode turbo:ot-5-1-2 --frames 2", "not a seed"),
        ("decode ot-5-1-2 --frames 2 -i missing.01", "No such file"),
        ("sweep ot-5-1-2 -p 0.1 --bias 0 0 0", "--bias"),
        ("sweep ot-5-1-2 -p 0.1 --plot a.doc", ".png"),
        ("plot missing.csv", "No such file"),
    ],
)
def test_mistakes_get_a_message_and_exit_code_2(run, line, message):
    assert message in run(line, 2)


def test_errors_as_json(run):
    assert "wrong letter" in run("describe XQX -n 3 --json", 2)["error"]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("describe XXXXZY ZZZZYX", "with -n"),
        ("encode turbo:nothing --frames 2", "the catalog has no"),
        ("encode fgg-gf4-2 --frames 8 --encoder standard --tail-biting", "use --encoder auto"),
        ("decode ot-5-1-2 --frames 2 -i shots.dat", "give --format"),
        ("decode ot-5-1-2 --frames 1 -i a.01 --decoder turbo", "--decoder turbo needs"),
        (
            "sweep fgg-gf4-5 --frames 2 -p 0.01 --gate-error 0.01 --rounds 2 --min-confidence 0.9",
            "--min-confidence needs exact decoding",
        ),
        ("sweep ot-5-1-2 --frames 2 -p 0.01 --max-shots 0", "--max-shots must be"),
    ],
)
def test_advice_comes_in_flags_and_a_failed_start_leaves_no_file(run, tmp_path, line, advice):
    (tmp_path / "a.01").write_text("000000\n")
    options = " --workers 1 --quiet -o out.csv" if line.startswith("sweep") else ""
    message = run(line + options, 2)
    assert advice in message
    assert not re.search(r"\w=|\w\(\w|ConvolutionalCode", message)
    assert [path.name for path in tmp_path.iterdir()] == ["a.01"]


def test_qiskits_own_strings_and_counts_are_decoded(run, five, tmp_path):
    stream, error = five.stream(2), QuantumCircuit(12)
    error.x(3)
    circuit = qcc.transmission_circuit(stream, error)
    result = AerSimulator(method="stabilizer").run(circuit, shots=3, memory=True).result()
    (tmp_path / "memory.txt").write_text("\n".join(result.get_memory()))
    (tmp_path / "counts.json").write_text(json.dumps(result.get_counts()))
    for options in ("-i memory.txt --format qiskit", "-i counts.json"):
        assert run(f"decode ot-5-1-2 --frames 2 {options}").split() == ["IIIXIIIIIIII"] * 3
    assert "bit 0 last" in " ".join(run("decode --help").split())


def test_a_sweeps_table_names_each_setting_that_is_not_the_default(run):
    line = "sweep ot-5-1-2 --frames 2 -p 0.1 --max-shots 9 --workers 1"
    header, row = run(f"{line} --bias 1 1 10 --encoder smith --rounds 2").splitlines()
    assert header.split()[:7] == ["code", "frames", "p", "bias", "rounds", "encoder", "decoder"]
    assert row.split()[3:6] == ["1:1:10", "2", "smith"]
    assert run(line).split()[:4] == ["code", "frames", "p", "decoder"]


def test_generators_in_powers_of_d(run):
    data = run("describe -XXX+D^1*XZY ZZZ+D·ZYX --json")
    assert data["generators"] == ["-XXXXZY", "ZZZZYX"]


def test_the_advice_for_a_missing_extra_needs_no_clone(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    message = run("sweep ot-5-1-2 --frames 2 -p 0.1 --scheduler 127.0.0.1:1", 2)
    assert 'pip install "dask[distributed]"' in message


@pytest.mark.slow
def test_damping_and_rotation(run):
    data = run("demo --frames 1 --damping 0.2 --shots 600 --json")
    assert (data["noise"], data["in_circuit"]) == ("amplitude damping 0.2", True)
    low, high = data["bare"]["qubit_error_interval"]
    assert low - 0.01 < 1 - (1 + 0.8**0.5) ** 2 / 4 < high + 0.01
    line = "sweep ot-5-1-2 --frames 1 --rotation 0.3 0.6 --max-shots 20 --workers 1 --engine mps"
    assert run(f"{line} --plot a.svg").count("rotation about Z, exact") == 2
    assert "needs noise" in run("sweep ot-5-1-2", 2)
    assert "between 0 and 1" in run("demo --damping 2", 2)


def test_the_demo_shows_its_progress(capsys):
    assert main(["demo", "--frames", "1", "--shots", "10"]) == 0
    assert "With correction" in capsys.readouterr().err


def test_a_search_for_a_channel_and_a_backend(run, tmp_path):
    text = run("search -n 3 -k 1 --memory 0 -p 0.05 --bias 0 0 1 --backend boston --tries 5")
    assert "five-qubit block code" in text and "this is a block code" in text
    (tmp_path / "mine.txt").write_text(text)
    code, flips = qcc.ConvolutionalCode.from_file("mine.txt"), 3 * np.eye(3, dtype=int)
    assert code.stream(1).syndrome(flips).any(axis=1).all()
    assert "no fake backend" in run("search -n 3 -k 1 --memory 0 --backend atlantis", 2)


def test_distill(run, tmp_path):
    line = "distill fgg-gf4-1 --frames 10 -p 0.05 --min-confidence 0 0.9 --max-shots 64 --workers 1"
    every, some = run(f"{line} -o d.csv --json")
    assert every["pair_yield"] == 10 / 34 > some["pair_yield"]
    assert every["fidelity"] < some["fidelity"]
    assert "does not apply" in run(f"{line} --rate word", 2)
    run("plot d.csv")
    assert (tmp_path / "d.png").stat().st_size > 5000
    assert "babar-inner" in run("catalog --seeds")


def test_the_flags_offer_what_the_library_has(run):
    for command, choices in (("sweep", DECODERS), ("sweep", ENGINES), ("decode", FORMATS)):
        offered = re.findall(r"\{(.*?)\}", run(f"{command} --help"))
        assert set(choices) in [set(each.split(",")) - {"none"} for each in offered]


def test_json_has_null_for_the_rate_of_no_qubits(run):
    line = "sweep ot-5-1-2 --frames 2 -p 0.1 --min-confidence 1 --max-shots 64 --workers 1 --json"
    (point,) = run(line)
    assert (point["kept"], point["qubit_error_rate"]) == (0, None)


RING = "fgg-css-2 --frames 8 --tail-biting"


def test_memory_gives_the_librarys_figures_and_circuit(run):
    experiment = qcc.MemoryExperiment(qcc.catalog.get("fgg-css-2").stream(8, tail_biting=True), 2)
    result = experiment.simulate(0.002, 200, seed=3)
    line = f"memory {RING} --rounds 2 -p 0.002 --shots 200 --seed 3 --stim a.stim"
    data = run(f"{line} --basis X --json")
    assert (data["num_qubits"], data["depth"]) == (40, experiment.depth)
    assert data["circuit_distance"] == experiment.circuit_distance()
    assert data["failure_interval"] == list(result.failure_interval())
    assert (data["hits_per_failure"], data["has_perfect_ends"]) == (result.hits_per_failure, False)
    assert stim.Circuit.from_file("a.stim").approx_equals(experiment.to_stim(0.002, "X"), atol=1e-8)
    assert "--force" in run(line, 2)
    text = run(f"{line} --force")
    assert f"per round: {result.failures_per_round:.3g} (95%" in text and "ends: noisy" in text


@pytest.mark.filterwarnings("always")
def test_memory_tells_of_perfect_ends_and_warns_once_of_hooks(capsys):
    line = "memory ot-5-1-2 --frames 4 --tail-biting --rounds 2 -p 0 --shots 1"
    assert main(line.split()) == 0
    out, err = capsys.readouterr()
    assert "ends: perfect" in out and "no failures seen" in out
    assert err.count("--flags may help") == 1


def test_memories_are_swept_and_plotted(run, tmp_path):
    line = f"sweep {RING} --memory-rounds 2 -p 1e-9 0.01 --max-shots 64 --workers 1 -o a.csv"
    quiet, noisy = run(f"{line} --json")
    assert (quiet["failures"], quiet["hits_per_failure"], quiet["rounds"]) == (0, None, 2)
    assert noisy["is_lower_bound"] and "qubit_error_rate" not in noisy
    text = run(f"{line} --plot a.svg")
    assert f"at least {noisy['failures_per_round']:.3g}" in text and "word errors" not in text
    assert "Circuit noise p" in (tmp_path / "a.svg").read_text()
    assert run("plot a.csv --json")["points"] == [quiet, noisy]
    assert "leave out --rate word" in run("plot a.csv --rate word --force", 2)
    run(f"sweep {RING} --memory-rounds 2 -p 0.01 --max-shots 64 --workers 1 --plot b.svg")
    assert "Qubits per logical qubit" in (tmp_path / "b.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"memory {RING} -p 0.6", "at most 0.5"),
        (f"memory {RING} --shots 0", "--shots must"),
        (f"memory {RING} --rounds 0", "--rounds must"),
        (f"memory {RING} --basis X", "--stim"),
        ("memory turbo:pto-3-1-3 --frames 4", "no turbo code"),
        (f"sweep {RING} -p 0.01 --flags", "add --memory-rounds"),
        (f"sweep {RING} --memory-rounds 2", "give -p"),
        (f"sweep {RING} -p 0.01 --memory-rounds 0", "--memory-rounds must"),
        (f"sweep {RING} -p 0.01 --memory-rounds 2 --rounds 3", "--rounds is for links"),
        (f"sweep {RING} -p 0.01 --memory-rounds 2 --bias 1 2 9", "equal shares"),
        (f"sweep {RING} -p 0.01 --memory-rounds 2 --encoder css", "--encoder does not apply"),
        (f"sweep {RING} -p 0.01 --memory-rounds 2 --gate-error 0.1", "--gate-error does not"),
    ],
)
def test_bad_flags_of_a_memory_are_named(run, line, message):
    assert message in run(line, 2)


def test_search_passes_css_and_max_weight_only_when_given(run, five, monkeypatch):
    calls = []
    monkeypatch.setattr(qcc, "find_code", lambda *_, **options: calls.append(options) or five)
    run("search -n 3 -k 1 --memory 2")
    run("search -n 3 -k 1 --memory 2 --css --max-weight 6")
    assert not {"css", "max_weight"} & set(calls[0])
    assert calls[1] == calls[0] | {"css": True, "max_weight": 6}


TELEPORT_2 = """OPENQASM 2.0;
include "qelib1.inc";  // Téléportation
qreg q[3]; creg a[1]; creg b[1]; creg out[1];
sx q[0]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
measure q[0] -> a[0]; measure q[1] -> b[0];
if (b == 1) x q[2];
if (a == 1) z q[2];
sx q[2]; measure q[2] -> out[0];
"""
TELEPORT_3 = """include "stdgates.inc";
qubit[3] q; bit[1] a; bit[1] b; bit out;
sx q[0]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
a[0] = measure q[0]; b[0] = measure q[1];
if (b[0]) { x q[2]; }
if (a[0]) { z q[2]; }
sx q[2]; out = measure q[2];
"""


@pytest.mark.parametrize(("text", "encoding"), [(TELEPORT_2, "utf-16"), (TELEPORT_3, "utf-8-sig")])
def test_a_circuit_runs_from_openqasm(run, tmp_path, text, encoding):
    (tmp_path / "own.qasm").write_text(text, encoding=encoding, newline="\r\n")
    data = run("run own.qasm --frames 12 -p 1e-5 --shots 1e2 --json")
    assert list(data["counts"]) == ["1 0 0", "1 0 1", "1 1 0", "1 1 1"]
    assert (sum(data["counts"].values()), data["num_qubits"]) == (100, 3 * 108)
    assert re.search(r"\n1 0 1 +\d+\n", run("run own.qasm steane --flags -p 0"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TELEPORT_2.replace("sx q[2]", "t q[2]"), "instruction 9 ('t' on qubit 2)"),
        (TELEPORT_2.replace("sx q[2]", "sy q[2]"), "OpenQASM 2: line 8"),
        (TELEPORT_3.replace("h q[0];", "h q[0]"), "OpenQASM 3: line 4"),
        (TELEPORT_2.replace("q[3]", "q[3000000000]"), "limited to 100,000"),
        ("OPENQASM 2.0; qreg q[1];", "nothing to count"),
        ("// Nothing", "holds no circuit"),
    ],
)
def test_a_bad_circuit_file_is_refused_with_the_cause(run, tmp_path, text, message):
    (tmp_path / "own.qasm").write_text(text, encoding="utf-8")
    assert message in run("run own.qasm steane", 2)


def test_a_files_own_gate_keeps_its_meaning_and_packed_rings_are_long(run, tmp_path):
    (tmp_path / "own.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; gate swap a, b { cx a, b; }'
        "qreg a[5]; qreg b[5]; creg p[5]; x a; swap a, b; measure a -> p;"
    )
    data = run("run own.qasm --packed --shots 7 -p 0 fgg-css-2 --json")
    assert (data["counts"], data["frames"], data["shots_per_run"]) == ({"11111": 7}, 25, 5)


@pytest.mark.slow
def test_a_block_code_from_its_matrices_is_a_memory(run, tmp_path):
    hx, hz = toric(3)
    np.savetxt(tmp_path / "hx.txt", hx), np.save(tmp_path / "hz.npy", hz)
    found = run(
        "memory hx.txt --hz hz.npy --rounds 2 --shots 200 -p 0.004 --min-confidence 0.99 --json"
    )
    assert (found["num_qubits"], found["num_logical_qubits"]) == (36, 2)
    assert found["kept"] == 1 - (found["z_dropped"] + found["x_dropped"]) / 400 < 1
    points = run(
        "sweep hx.txt surface-3 --hz hz.npy --memory-rounds 2 -p 0.004 --max-shots 9 "
        "--workers 1 --json"
    )
    assert [point["num_qubits"] for point in points] == [36, 17]
    assert "[[9,1]], with 8 checks" in run("memory surface-3 --shots 10")
    assert "give --frames" in run("memory ot-5-1-2", expected=2)
    (tmp_path / "h.csv").write_text("1,1,0,0,0,0\n0,0,0,1,1,0\n")
    assert "(--layout xz)" in run("describe h.csv", expected=2)
    assert run("describe h.csv --layout same --json")["k"] == 2
