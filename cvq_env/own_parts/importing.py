"""Importing a user's own coordinator, airline or cost model by its `module:name`."""

import ast
import contextlib
import functools
import importlib
import importlib.machinery
import importlib.util
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

MAIN = "__main__"
_REFERENCE = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*(\.[^\W\d]\w*)*")
OUR_PACKAGES = ("cvq_env", "coordinators", "agents", "cvq_lab")
INSTALLED = {"site-packages", "dist-packages"}

_Stamp = tuple[int, int]
_sources_at_import: dict[str, dict[Path, _Stamp]] = {}
users_packages: set[str] = set()
"""The top-level modules that were named as `module:name`, and the user's own that they loaded."""


def is_reference(name: object) -> bool:
    """Whether `name` is text of the form `module:name`. Nothing is imported."""
    return isinstance(name, str) and _REFERENCE.fullmatch(name) is not None


def reference_of(part: object) -> str | None:
    """Return the `module:name` that leads to the function or class `part`, or None."""
    module, name = getattr(part, "__module__", None), getattr(part, "__qualname__", None)
    if not is_reference(reference := f"{module}:{name}"):
        return None
    found: Any = sys.modules.get(str(module))
    for attribute in str(name).split("."):
        found = getattr(found, attribute, None)
    return reference if found is part else None


@functools.cache
def is_library(package: str) -> bool:
    """Whether an imported top-level module is installed, or comes with Python."""
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in sys.stdlib_module_names or bool(INSTALLED & set(Path(file).parts))


def _stamp(path: Path) -> _Stamp:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def root_of(reference: str) -> Path | None:
    """Return the folder on the path that holds `reference`'s module, or None. Imports nothing."""
    if "" not in sys.path:
        sys.path.append("")  # the working folder, wherever it moves
    importlib.invalidate_caches()
    top = re.split("[.:]", reference)[0]
    if top == MAIN:
        script = getattr(sys.modules[MAIN], "__file__", "")
        return Path(script).absolute().parent if Path(script).is_file() else None
    spec = importlib.machinery.PathFinder.find_spec(top)
    with contextlib.suppress(ValueError):  # a module that was made in memory
        spec = spec or importlib.util.find_spec(top)
    if spec is None or not (spec.has_location or spec.submodule_search_locations):
        return None
    return Path(next(iter(spec.submodule_search_locations or [str(spec.origin)]))).absolute().parent


def _files_of(module: str, root: Path) -> list[Path]:
    """The files in `root` that importing `module` runs: its packages' and its own."""
    parts = module.split(".")
    places = [root.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    files = [file for place in places for file in (place / "__init__.py", Path(f"{place}.py"))]
    return [file for file in files if file.is_file()]


@functools.lru_cache(maxsize=1024)
def _imports_in(path: Path, package: tuple[str, ...], stamp: _Stamp) -> list[str]:
    """The names that a file's import statements could load as modules."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # importing it will say so
        return []
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            names += [".".join(filter(None, (*above, node.module, a.name))) for a in node.names]
    return [name for name in names if name.partition(".")[0] not in OUR_PACKAGES]


def source_files(reference: str) -> list[Path]:
    """List the source files behind a `module:name`, without importing it.

    They are the module's own, and those that it imports from the same folder, at any depth. The
    imports of an installed package are not followed. A module that cannot be found has none.
    """
    module = reference.partition(":")[0]
    if (root := root_of(reference)) is None:
        return []
    if module == MAIN:
        files = [Path(str(sys.modules[MAIN].__file__)).absolute()]
    else:
        files = _files_of(module, root)
    if INSTALLED & set(root.parts) or module.partition(".")[0] in sys.stdlib_module_names:
        return files
    for path in files:  # grows as it goes
        for name in _imports_in(path, path.relative_to(root).parent.parts, _stamp(path)):
            files += [file for file in _files_of(name, root) if file not in files]
    return files


def _forget(files: Iterable[Path]) -> None:
    names = set(map(os.path.abspath, files))
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name != MAIN and isinstance(file, str) and os.path.abspath(file) in names:
            del sys.modules[name]


def _refresh(reference: str) -> None:
    """Make the next import read the module's source, if that has changed since the last."""
    module = reference.partition(":")[0]
    if module.partition(".")[0] in (MAIN, *OUR_PACKAGES):
        return
    now = {path: _stamp(path) for path in source_files(reference)}
    if not now or now == _sources_at_import.get(module):
        return
    _forget(_sources_at_import.get(module, ()))
    _sources_at_import[module] = now
    # Python trusts bytecode whose source has the same size and the same whole second.
    for path, (modified, _) in now.items():
        bytecode = Path(importlib.util.cache_from_source(str(path)))
        with contextlib.suppress(OSError):
            if bytecode.stat().st_mtime_ns < modified:
                bytecode.unlink()


def imported(reference: str) -> Any:
    """Import and return what `module:name` names, with the working folder on the path.

    A module whose source has changed since an earlier call is imported again.
    """
    module, _, name = reference.partition(":")
    _refresh(reference)
    before = set(sys.modules)
    try:
        found = importlib.import_module(module)
    except (Exception, SystemExit) as error:  # the user's code can fail in any way
        missing = isinstance(error, ModuleNotFoundError) and error.name == module.partition(".")[0]
        why = f"{type(error).__name__}: {error}"
        if missing:
            why = f"there is no module {module!r} in the working folder or on Python's path"
        if module.endswith(".py"):
            why += "; leave out the .py"
        raise ValueError(f"cannot import {reference!r}: {why}") from error
    finally:
        loaded = {name for name in sys.modules.keys() - before if "." not in name}
        own = {name for name in loaded if not is_library(name)} | {module.partition(".")[0]}
        users_packages.update(own.difference(OUR_PACKAGES, sys.stdlib_module_names))
    try:
        return functools.reduce(getattr, name.split("."), found)
    except AttributeError as error:
        where = getattr(found, "__file__", None) or module
        raise ValueError(f"cannot import {reference!r}: {where} has no {name!r}") from error


def name_of(part: object) -> str:
    """A part as text: its name or `module:name`, or else a description in angle brackets."""
    if isinstance(part, str | os.PathLike):
        return str(part)
    return reference_of(part) or f"<{getattr(part, '__name__', type(part).__name__)}>"


def instance_of(name: str, part: Any) -> Any:
    """Return `part`, or if it is a class, an object of it."""
    if not isinstance(part, type):
        return part
    try:
        return part()
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # from within its __init__
            raise
        raise ValueError(
            f"{name} {name_of(part)!r} is a class that needs arguments: name an instance of it"
        ) from error


def own_part(name: str, part: Any, *kinds: type) -> Any:
    """The function, or instance of `kinds`, that `part` is or names. A class is instantiated."""
    found = instance_of(name, imported(part) if isinstance(part, str) else part)
    if not (callable(found) or isinstance(found, kinds)):
        wanted = " or a ".join(["function", *(kind.__name__ for kind in kinds)])
        raise ValueError(f"{name} {name_of(part)!r} must be a {wanted}, got {found!r:.60}")
    return found
