"""The disk cache of kernels, on small modules that are edited between imports."""

import importlib
import inspect
import pickle
import sys
import warnings
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import caching, cpu
from numba.core.dispatcher import Dispatcher

from cvq_env.support import compiled, numba_internals, streams

SOURCES = {
    "toy_constants": """
from typing import NamedTuple
import numpy as np
MINUTES, UNUSED, TABLE = 4, 1, np.array([100])
class Tariff(NamedTuple):
    low: float
    high: float
RECORD = np.dtype([("first", "f8"), ("second", "f8")])
""",
    "toy_callee": """
import toy_constants
from toy_constants import MINUTES
from cvq_env.support.compiled import inline
@inline
def minutes(epochs):
    return MINUTES * epochs + toy_constants.TABLE[0]
""",
    "toy_caller": """
from toy_callee import minutes
from cvq_env.support.compiled import loop, prefetch
@loop
def cost(tariff, records):
    prefetch(records)
    return minutes(2) + tariff.low + records[0].first
""",
}
NOTICE = "compiling"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Import the modules anew, with one edit. Returns the result, and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(compiled, "_notices", [])

    def run(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        constants, _, caller = map(importlib.import_module, SOURCES)
        compiled.announce_compiling(NOTICE)
        records = np.array([1000.0, 2000.0]).view(constants.RECORD)
        result = caller.cost(constants.Tariff(10.0, 20.0), records)
        return result, capsys.readouterr().err == f"{NOTICE}\n"

    assert run() == (1118, True)
    yield run
    for name in SOURCES:
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("= 4,", "= 5,", 1120),
        ("[100]", "[200]", 1218),
        ("MINUTES * epochs", "MINUTES + epochs", 1116),
        ("low: float\n    high: float", "high: float\n    low: float", 1128),
        ('("first", "f8"), ("second", "f8")', '("second", "f8"), ("first", "f8")', 2118),
    ],
)
def test_a_change_to_what_a_kernel_uses_compiles_it_again(run, old, new, result):
    assert run(old, new) == (result, True)


def test_changes_that_a_kernel_does_not_use_keep_its_cached_code(run):
    assert run() == (1118, False)
    assert run("4, 1,", "4, 2,") == (1118, False)
    assert run("@loop", "# A comment.\n@loop") == (1118, False)


def test_a_damaged_or_unwritable_file_is_a_miss(run, tmp_path):
    (path,) = tmp_path.rglob("*.nbc")
    whole = path.read_bytes()
    flipped = whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]
    for damaged in (b"", whole[: len(whole) // 2], flipped):
        path.write_bytes(damaged)
        assert [run(), run()] == [(1118, True), (1118, False)]
    path.unlink()
    path.mkdir()
    assert [run(), run()] == [(1118, True)] * 2
    assert list(path.parent.iterdir()) == [path]


def rename_the_cache(patch):
    """Make dispatchers keep their cache under another name, which only numba's own code knows."""

    def read(dispatcher):
        if not inspect.currentframe().f_back.f_globals["__name__"].startswith("numba."):
            raise AttributeError("_cache")
        return vars(dispatcher)["_cache"]

    def write(dispatcher, cache):
        vars(dispatcher)["_cache"] = cache

    patch.setattr(Dispatcher, "_cache", property(read, write), raising=False)


def pass_the_cache_another_argument(patch):
    def compile(dispatcher, signature):
        cache = dispatcher._cache
        dispatcher._cache = SimpleNamespace(
            load_overload=lambda *given: cache.load_overload(*given, "new"),
            save_overload=lambda *given: cache.save_overload(*given, "new"),
        )
        return original(dispatcher, signature)

    original = Dispatcher.compile
    patch.setattr(Dispatcher, "compile", compile)
    for name in ("load_overload", "save_overload"):
        patch.setattr(caching.NullCache, name, lambda *given: None)


FORMAT = "numba.core.caching.CompileResultCacheImpl"
CHANGES_TO_NUMBA = {
    "a module moves": lambda patch: patch.setitem(sys.modules, "numba.core.caching", None),
    "a class is gone": lambda patch: patch.delattr(FORMAT),
    "a constructor changes": lambda patch: patch.setattr(f"{FORMAT}.__init__", lambda self: None),
    "an attribute is gone": rename_the_cache,
    "the cache is called differently": pass_the_cache_another_argument,
    "loading changes": lambda patch: patch.setattr(f"{FORMAT}.rebuild", lambda self: None),
    "saving changes": lambda patch: patch.setattr(f"{FORMAT}.reduce", lambda self: None),
    "an option is gone": lambda patch: patch.delattr(cpu._options_mixin, "_nrt"),
    "the prefetch fails": lambda patch: patch.setattr(compiled, "ir", None),
}


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_kernels_still_run_and_warn_once_when_numba_changes(run, change, monkeypatch):
    monkeypatch.setattr(numba_internals, "_warned", False)
    CHANGES_TO_NUMBA[change](monkeypatch)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # The first run finds a file in the cache, and the second has to compile and save.
        assert [run()[0], run("= 4,", "= 5,")[0]] == [1118, 1120]
    (warning,) = caught
    assert f"private part of numba {numba.__version__}" in str(warning.message)


def test_the_installed_numba_has_every_private_part(run):
    assert not numba_internals._warned


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(streams.subkey)) is streams.subkey
