"""The examples and the docs' Python run, and what the docs point to exists."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cvq_env import parallel_env

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- heavy -->\n)?```python\n(.*?)```", re.DOTALL)


def run(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(example, tmp_path):
    assert run(example, tmp_path).strip()


def programs():
    for page in PAGES:
        blocks = BLOCK.findall(page.read_text())
        if light := [code for heavy, code in blocks if not heavy]:
            yield pytest.param(light, id=page.name)
        if len(light) < len(blocks):
            everything = [code for _, code in blocks]
            yield pytest.param(everything, id=f"{page.name}, with extras", marks=pytest.mark.heavy)


@pytest.mark.parametrize("blocks", list(programs()))
def test_a_pages_python_runs(blocks, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks))
    run("page.py", tmp_path)


@pytest.mark.heavy
def test_the_tutorial_prints_the_kinds_of_line_that_it_shows(tmp_path):
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    (tmp_path / "tutorial.py").write_text("\n".join("".join(cell["source"]) for cell in code))
    shown = "".join("".join(each.get("text", "")) for cell in code for each in cell["outputs"])
    printed = run("tutorial.py", tmp_path)
    # A training's last digits depend on the processor.
    assert [line[:9] for line in printed.splitlines()] == [line[:9] for line in shown.splitlines()]
    complying, _, trained, *_ = map(float, re.findall(r"  return +(\S+)", printed))
    assert trained > 0.6 * complying


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_observation_table_is_the_layout():
    page = (ROOT / "docs" / "environment.md").read_text().partition("## Observation")[2]
    rows = re.findall(r"^\| `(\w+)` \| (\d+)-?(\d*) \|", page, re.MULTILINE)
    documented = {name: slice(int(first), int(last or first) + 1) for name, first, last in rows}
    assert documented == parallel_env().airports.layout.blocks
