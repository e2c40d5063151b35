import ast
import graphlib
import inspect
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
LAYERS = [
    "algebra",
    "trellis",
    "noise",
    "synthesis",
    "streams",
    "codes",
    "decoding",
    "formats",
    "logic",
    "extraction",
    "circuits",
    "simulation",
    "memory",
    "device",
    "primitives",
    "search",
    "sweeps",
    "plots",
    "cli",
]


def python(script, **options):
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, **options
    ).stdout


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    imported = set()
    for path in (PACKAGE / layer).rglob("*.py"):
        top = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == top:
                imported |= (
                    {node.module.split(".")[0]} if node.module else {a.name for a in node.names}
                )
    assert "errors" in imported
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_every_folder_is_a_layer_of_a_dozen_files_or_so():
    folders = {path.parent for path in PACKAGE.glob("*/__init__.py")}
    assert {folder.name for folder in folders} == set(LAYERS)
    assert max(len(list(folder.glob("[a-z]*.py"))) for folder in folders) <= 14


def test_no_two_modules_import_each_other():
    imports = {}
    for path in PACKAGE.rglob("[a-z]*.py"):
        # Imports for the type checker alone never run.
        source = re.sub(r"if TYPE_CHECKING:\n(    .*\n|\n)+", "", path.read_text(encoding="utf-8"))
        imports[path] = {
            path.parents[node.level - 1].joinpath(*node.module.split(".")).with_suffix(".py")
            for node in ast.walk(ast.parse(source))
            if isinstance(node, ast.ImportFrom) and node.level and node.module
        }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index(PACKAGE / "algebra" / "gf2.py") < order.index(PACKAGE / "codes" / "code.py")


def test_no_module_reads_the_underscore_members_of_another():
    # Python's and Qiskit's documented ones, and Aer's, which has no other way to read a model.
    foreign = r"_append|_replace|_getframe|_submit|_exit|_(default|local|custom)_\w+|_quantum_error"
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        for name in set(re.findall(r"(?<!\bself)(?<!\.)\.(_[a-zA-Z]\w*)", source)):
            is_own = re.search(rf"(def |self\.|^    ){name}\b", source, re.MULTILINE)
            assert is_own or re.fullmatch(foreign, name) or f"from .{name} " in source, (path, name)


def test_no_public_argument_is_typed_any():
    owners = [getattr(qcc, name) for name in qcc.__all__]
    functions = [
        getattr(owner, name)
        for owner in filter(inspect.isclass, owners)
        for name in dir(owner)
        if name == "__init__" or name[0] != "_"
    ]
    for function in owners + functions:
        if getattr(function, "__module__", "").startswith("qiskit_qcc"):
            for name, annotation in getattr(function, "__annotations__", {}).items():
                assert not re.match(r"(Iterable\[)?Any\b", str(annotation)), (function, name)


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
from qiskit_qcc.trellis.automaton_kernel import run
stream = qcc.catalog.get("ot-5-1-2").stream(1)
print(qcc.ViterbiDecoder(stream, qcc.PauliChannel.depolarizing(0.1)).decode([1, 0, 0, 0, 0, 0]))
print(len(run.stats.cache_misses), run.stats.cache_path)
"""


def test_a_second_process_does_not_compile():
    python(DECODE)
    assert python(DECODE).split()[:2] == ["IIIIIIZ", "0"]


@pytest.mark.slow
def test_a_read_only_install_works(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "qiskit_qcc", ignore=shutil.ignore_patterns("__pycache__"))
    # Root may write anywhere, so plain files stand where the cache folders would go.
    for folder in [tmp_path / "qiskit_qcc", *(tmp_path / "qiskit_qcc" / layer for layer in LAYERS)]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "qiskit_qcc" / "__pycache__")
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    assert python(DECODE, cwd=tmp_path, env=environment).split() == ["IIIIIIZ", "1", "None"]
