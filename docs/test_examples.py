"""The manual's examples run, and its links lead somewhere. `make manual` runs this file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run(command, folder, **options):
    environment = os.environ | {"MPLBACKEND": "agg", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr


@each_page
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert text.startswith("# ")
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for link in re.findall(r"\]\((?!http)([^)#]+)", prose):
        assert (page.parent / link).exists(), link


@each_page
def test_examples_run(page, tmp_path):
    run([sys.executable, "-c", "\n".join(blocks(page, "python"))], tmp_path)
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if line.startswith("qiskit-qcc "):
            arguments = line.removeprefix("qiskit-qcc ")
            run(f'"{sys.executable}" -m qiskit_qcc {arguments}', tmp_path, shell=True)


def test_examples_pass_the_type_checker(tmp_path):
    for number, page in enumerate(PAGES):
        script = tmp_path / f"page_{number}_{page.stem.replace('-', '_')}.py"
        script.write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    options = ["--ignore-missing-imports", "--allow-redefinition", "--follow-imports=silent"]
    run([sys.executable, "-m", "mypy", *options, *map(str, tmp_path.glob("*.py"))], DOCS.parent)
