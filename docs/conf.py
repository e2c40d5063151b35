"""Sphinx's settings. `make docs` runs on the whole checkout, with the README as first page."""

import inspect
import re
import shutil
from pathlib import Path

import qiskit_qcc

DOCS = Path(__file__).parent
CONTENTS = {
    "Start": ["docs/concepts"],
    "How to": [
        f"docs/how-to/{page}"
        for page in (
            "build-an-encoder",
            "run-a-clifford-circuit",
            "send-a-circuit",
            "use-a-noise-model",
            "measure-a-fidelity",
            "get-corrected-counts",
            "bring-a-code",
            "run-a-block-code",
            "use-logical-operators",
            "run-on-a-device",
            "run-a-memory-on-a-device",
        )
    ],
    "Lessons": ["notebooks/*"],
    "Manual": [
        f"docs/{page}"
        for page in (
            "encoders",
            "decoders",
            "your-circuit",
            "on-line",
            "aer",
            "memory",
            "memory-on-a-device",
            "encoded",
            "ibm",
            "sweeps",
            "distillation",
            "turbo",
        )
    ],
    "Reference": [
        f"docs/{page}" for page in ("api", "command-line", "benchmarks", "architecture", "paper")
    ],
}

project = html_title = "qiskit-qcc"
release = qiskit_qcc.__version__
extensions = ["myst_nb", "qiskit_sphinx_theme", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb"]
html_theme = "qiskit-ecosystem"
html_show_copyright = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make notebooks` runs them.
nb_mime_priority_overrides = [("html", "text/latex", None)]  # LaTeX would need the network.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_custom_sections = [("Attributes", "params_style")]


def reference_page(name):
    """The page of one public name, from its docstring."""
    value = getattr(qiskit_qcc, name)
    if inspect.ismodule(value):
        body = f".. automodule:: {value.get.__module__}\n   :members:"
    elif inspect.isclass(value):
        # Members that come from this package's base classes, and not from Qiskit's or Python's.
        foreign = [base.__name__ for base in value.__mro__ if "qiskit_qcc" not in base.__module__]
        body = (
            f".. autoclass:: {name}\n   :members:\n   :inherited-members: {', '.join(foreign)}\n"
            "   :exclude-members: parts"
        )
    else:
        body = f".. autofunction:: {name}"
    return f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: qiskit_qcc\n\n{body}\n"


def write_reference(app):
    shutil.rmtree(DOCS / "reference", ignore_errors=True)
    (DOCS / "reference").mkdir()
    for name in qiskit_qcc.__all__:
        (DOCS / "reference" / f"{name}.rst").write_text(reference_page(name), encoding="utf-8")


def toctree(pages, caption=""):
    options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def add_navigation(app, page, source):
    """Add what only the site can have, so that the pages stay plain Markdown."""
    if page.startswith(("notebooks/", "docs/reference/")):
        return
    # Code that starts with a public name links to its page, unless it is in a link or a heading.
    names = "|".join(qiskit_qcc.__all__)
    pattern = rf"^```.*?^```|^#[^\n]*|\[[^]]*\]\(|`(?:qcc\.)?({names})\b[^`]*`|`[^`]*`"
    source[0] = re.sub(
        pattern,
        lambda code: f"[{code[0]}](/docs/reference/{code[1]}.rst)" if code[1] else code[0],
        source[0],
        flags=re.DOTALL | re.MULTILINE,
    )
    if page == root_doc:
        source[0] += "".join(toctree(pages, caption) for caption, pages in CONTENTS.items())
    if page == "docs/api":
        source[0] += toctree(["reference/*"])


def copy_first_page(app, error):
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_navigation)
    app.connect("build-finished", copy_first_page)
