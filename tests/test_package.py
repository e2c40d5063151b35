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
    "device",
    "memory",
    "primitives",
    "encoded",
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


def imports_of(package):
    """The modules that each one needs, even inside a function or by way of the public names."""

    def parsed(path):
        # Imports for the type checker alone never run.
        source = path.read_text(encoding="utf-8")
        return ast.parse(re.sub(r"if TYPE_CHECKING:.*\n(    .*\n|\n)+", "", source))

    def module(place):
        return place.with_suffix(".py")

    public = {
        alias.name: module(package.joinpath(*(node.module or alias.name).split(".")))
        for node in parsed(package / "__init__.pyi").body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def named(parts, name):
        place = package.joinpath(*parts)
        if not place.is_dir():
            return module(place)
        return public[name] if place == package and name in public else module(place / name)

    def needs(path):
        nodes, own = list(ast.walk(parsed(path))), path.relative_to(package.parent).parts
        aliases = set()
        for node in nodes:
            if isinstance(node, ast.ImportFrom):
                top, *parts = [*own[: -node.level], *filter(None, (node.module or "").split("."))]
                if top == package.name:
                    yield from (named(parts, alias.name) for alias in node.names)
            for alias in node.names if isinstance(node, ast.Import) else ():
                top, *parts = alias.name.split(".")
                if top == package.name:
                    aliases.add(alias.asname or top)
                    yield named(parts, "")
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in aliases:
                yield named([], node.attr)

    return {path: set(needs(path)) for path in package.rglob("[a-z]*.py")}


def test_no_two_modules_need_each_other():
    order = list(graphlib.TopologicalSorter(imports_of(PACKAGE)).static_order())
    stream, seed, code = (
        order.index(PACKAGE / "codes" / f"{m}.py") for m in ("stream", "seed", "code")
    )
    assert max(stream, seed) < code
    # A look-up by a string cannot be followed. These load commands, extras and the public names.
    by_string = r"import_module|__import__|sys\.modules|lazy_loader"
    late = {p.name for p in PACKAGE.rglob("*.py") if re.search(by_string, p.read_text("utf-8"))}
    assert late == {"__init__.py", "_extras.py"}


@pytest.mark.parametrize(
    "late",
    [
        "import own; own.B",
        "import own as o; o.B",
        "import own.b",
        "from own import B",
        "from own.b import B",
        "from . import B",
        "from . import b",
        "from .b import B",
    ],
)
def test_a_cycle_through_a_late_look_up_is_seen(tmp_path, late):
    (package := tmp_path / "own").mkdir()
    (package / "__init__.pyi").write_text("from .a import A\nfrom .b import B\n")
    (package / "a.py").write_text(f"def f():\n    {late}\n")
    (package / "b.py").write_text("from .a import A\n")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_of(package)).prepare()


def test_no_module_reads_the_underscore_members_of_another():
    # Python's and Qiskit's documented ones, and Aer's, which has no other way to read a model.
    foreign = (
        r"_replace|_asdict|_fields|_field_defaults|"
        r"_append|_getframe|_submit|_exit|_(default|local|custom)_\w+|_quantum_error"
    )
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


@pytest.mark.slow
def test_a_second_process_does_not_compile():
    python(DECODE)
    assert python(DECODE).split()[:2] == ["IIIIIIZ", "0"]


KERNEL = """
from qiskit_qcc._jit import kernel
from .middle import doubled
@kernel
def answer():
    return doubled()
"""
MIDDLE = """
from qiskit_qcc._jit import inner
from . import constants
@inner
def doubled():
    return 2 * constants.VALUE
"""


@pytest.mark.slow
def test_the_cache_notices_an_edit_to_what_a_kernel_uses(tmp_path):
    (package := tmp_path / "own").mkdir()
    (package / "top.py").write_text(KERNEL)
    (package / "middle.py").write_text(MIDDLE)
    script = "from own.top import answer; print(answer(), len(answer.stats.cache_misses))"
    for value, printed in ((1, "2 1"), (1, "2 0"), (10, "20 1")):
        (package / "constants.py").write_text(f"VALUE = {value}")
        assert python(script, cwd=tmp_path).strip() == printed


@pytest.mark.slow
def test_a_read_only_install_works(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "qiskit_qcc", ignore=shutil.ignore_patterns("__pycache__"))
    # Root may write anywhere, so plain files stand where the cache folders would go.
    for folder in [tmp_path / "qiskit_qcc", *(tmp_path / "qiskit_qcc" / layer for layer in LAYERS)]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "qiskit_qcc" / "__pycache__")
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    assert python(DECODE, cwd=tmp_path, env=environment).split() == ["IIIIIIZ", "1", "None"]
