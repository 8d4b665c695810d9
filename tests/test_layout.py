"""Imports point one way, stay light, and work from a read-only install."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["cvq_env", "coordinators", "agents", "cvq_lab"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_imports_point_one_way(package):
    later, files = (
        set(PACKAGES[PACKAGES.index(package) + 1 :]),
        list((ROOT / package).rglob("*.py")),
    )
    assert files
    assert [path for path in files if later & set(imported(path))] == []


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
    header = "from cvq_env.compiled import kernel\n"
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
