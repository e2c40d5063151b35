import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_qcc as qcc

PACKAGE = Path(qcc.__file__).parent
ROOT = Path(__file__).parent.parent
LAYERS = ["algebra", "encoding", "codes", "decoding", "circuits", "experiments", "cli"]


def python(script, **options):
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, **options
    ).stdout


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    imported = set()
    for path in (PACKAGE / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                imported |= (
                    {node.module.split(".")[0]} if node.module else {a.name for a in node.names}
                )
    assert "errors" in imported
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in qcc.__all__:
        assert getattr(qcc, name).__doc__
        assert re.search(rf"`{name}\b", reference), name


def test_the_transpiler_plugin_is_light_to_import():
    heavy = {"numba", "stim", "qiskit_aer", "matplotlib"}
    script = f"import sys, qiskit_qcc.circuits.plugin; print({heavy} & set(sys.modules))"
    assert python(script) == "set()\n"


DECODE = """
import qiskit_qcc as qcc
from qiskit_qcc.decoding.automaton_kernel import run
stream = qcc.catalog.get("ot-5-1-2").stream(1)
print(qcc.ViterbiDecoder(stream, qcc.PauliChannel.depolarizing(0.1)).decode([1, 0, 0, 0, 0, 0]))
print(len(run.stats.cache_misses), run.stats.cache_path)
"""


def test_a_second_process_does_not_compile():
    python(DECODE)
    assert python(DECODE).split()[:2] == ["IIIIIIZ", "0"]


def test_a_read_only_install_works(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "qiskit_qcc", ignore=shutil.ignore_patterns("__pycache__"))
    # Root may write anywhere, so plain files stand where the cache folders would go.
    for folder in [tmp_path / "qiskit_qcc", *(tmp_path / "qiskit_qcc" / layer for layer in LAYERS)]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "qiskit_qcc" / "__pycache__")
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    assert python(DECODE, cwd=tmp_path, env=environment).split() == ["IIIIIIZ", "1", "None"]
