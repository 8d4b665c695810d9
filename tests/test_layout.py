"""Imports point one way, stay light, and work from a read-only install."""

import ast
import graphlib
import os
import subprocess
import sys
from pathlib import Path

from cvq_env import __version__
from cvq_lab.cli import main

ROOT = Path(__file__).parents[1]
PACKAGES = ["cvq_env", "coordinators", "agents", "cvq_lab"]


MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imported(module):
    """Our modules that it imports anywhere, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from {name if name in MODULES else node.module for name in names} & set(MODULES)


def test_imports_point_one_way():
    def rank(module):
        return PACKAGES.index(module.partition(".")[0])

    assert "agents.settings" in imported("cvq_lab.flags")
    assert [(a, b) for a in MODULES for b in imported(a) if rank(b) > rank(a)] == []


def test_no_imports_form_a_circle():
    graph = {module: set(imported(module)) for module in MODULES}
    graph["cvq_env.costs"].remove("cvq_env.game")  # the type of a cost function's argument
    graph["agents.setup.building"].remove("agents.settings")  # likewise only a type
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_command_and_the_citation_give_the_packages_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.split() == ["cvq-env", __version__]
    assert f"version: {__version__}" in (ROOT / "CITATION.cff").read_text().splitlines()


def python(program, **options):
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_loads_no_heavy_library():
    heavy = "{'torch', 'matplotlib', 'ray', 'pandas', 'scipy.stats'} & set(sys.modules)"
    assert python(f"import sys, cvq_env, coordinators, agents; print({heavy})") == "set()"


def write_kernels(folder, number):
    header = "from cvq_env.support.compiled import kernel\n"
    (folder / "inner.py").write_text(f"{header}@kernel\ndef number():\n    return {number}\n")
    outer = f"{header}from inner import number\n@kernel\ndef twice():\n    return 2 * number()\n"
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text(outer)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    write_kernels(tmp_path, 21)
    # Files in the way of the cache folders stop root too, which permissions would not.
    blocker = tmp_path / "__pycache__"
    blocker.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocker))
    program = "import outer; print(outer.twice())"
    assert python(program, cwd=tmp_path, env=os.environ | homes) == "42"
    assert sorted(os.listdir(tmp_path)) == ["__pycache__", "inner.py", "outer.py"]


def test_a_cached_kernel_notices_a_change_in_another_file(tmp_path):
    for number in (1, 100):
        write_kernels(tmp_path, number)
        assert python("import outer; print(outer.twice())", cwd=tmp_path) == str(2 * number)
