"""Exported names describe all their arguments, and the docstrings' examples run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["cvq_env", "coordinators", "agents", "cvq_lab"]
EXPORTING = [
    *("cvq_env", "cvq_env.schedules", "cvq_env.traces", "coordinators", "agents"),
    *(
        f"cvq_lab.{name}"
        for name in ("engine", "regression", "replay", "report", "studies", "sweep")
    ),
]


def modules_with_examples():
    for path in sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if ">>>" in path.read_text():
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            yield pytest.param(name, marks=[pytest.mark.heavy] if ".trainers." in name else [])


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted > 0 == failed


@pytest.mark.parametrize("package", EXPORTING)
def test_exported_names_mention_every_argument(package):
    module, missing = importlib.import_module(package), {}
    for name in module.__all__:
        value = getattr(module, name)
        is_class = inspect.isclass(value) and not issubclass(value, Exception | float)
        if inspect.isfunction(value) or is_class:
            words = set(re.findall(r"\w+", inspect.getdoc(value) or ""))
            parameters = inspect.signature(value).parameters.values()
            named = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
            if absent := [each for each in named if each not in words and each[0] != "_"]:
                missing[name] = absent
    assert missing == {}
