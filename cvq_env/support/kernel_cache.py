"""The disk cache of compiled kernels.

Numba's own cache looks at a kernel's source file alone, although the machine code also holds its
callees, the constants that they read and the layout of the records that they take. This cache
compares all of those, and nothing else. A file that cannot be read or written is a cache miss.
So is any failure of the private parts of numba that the cache needs, with one warning.
"""

import contextlib
import copy
import enum
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

from cvq_env.support.numba_internals import if_numba_allows

_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = 32


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _describe(value: Any, names: tuple[str, ...] = ()) -> object:
    """Return what compiled code takes from a global: from a module, the attributes in `names`."""
    if hasattr(type(value), "fingerprint"):  # another kernel
        return value.fingerprint
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in ("math", "numba", "numpy"):
            return value.__name__
        inside = {name: vars(value)[name] for name in names if name in vars(value)}
        others = tuple(name for name in names if name not in inside)
        return [_describe(each, others) for each in inside.values()]
    if isinstance(value, enum.EnumMeta):
        return list(value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(each) for each in value]
    if callable(value):  # of a named tuple's class, the fields matter
        facts = "__qualname__", "_fields", "_field_defaults"
        return [getattr(value, name, None) for name in facts]
    return value


def fingerprint_of(function: Callable[..., Any], options: object) -> str:
    """A hash of a function's code, the `options` it is compiled with and all that it refers to."""
    parts: list[object] = [options, _describe(function.__defaults__)]
    scope = function.__globals__
    for code in _code_objects(function.__code__):
        constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
        used = [_describe(scope[name], code.co_names) for name in code.co_names if name in scope]
        parts += [code.co_code, code.co_names, code.co_argcount, constants, used]
    return _hash(*parts)


def _field_names(kind: Any) -> object:
    """The fields of the named tuples in a numba type, which its own name leaves out."""
    if not isinstance(kind, numba.types.BaseTuple):
        return None
    return getattr(kind, "fields", None), [_field_names(each) for each in kind]


class KernelCache:
    """Loads and saves one function's machine code, with one file for each signature.

    Args:
        function: the Python function.
        fingerprint: from `fingerprint_of`. A file with another one is stale.
        on_miss: called before each compilation.
    """

    def __init__(
        self, function: Callable[..., Any], fingerprint: str, on_miss: Callable[[], None]
    ) -> None:
        # Imported here, so that the caller can do without a cache if it has moved.
        from numba.core.caching import CompileResultCacheImpl

        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._fingerprint, self._on_miss, self._format = fingerprint, on_miss, None
        # This fails if neither the install nor the user's cache can be written.
        with contextlib.suppress(RuntimeError):
            self._format = CompileResultCacheImpl(function)

    def attach(self, dispatcher: Any) -> None:
        """Make a numba dispatcher load and save through this cache."""
        cache = copy.copy(dispatcher._cache)
        for name, method in ("load_overload", self._load), ("save_overload", self._save):
            getattr(cache, name)  # fails if numba would never call it
            setattr(cache, name, if_numba_allows()(method))
        dispatcher._cache = cache

    def _locate(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file for a signature, and the key that its checksum must include."""
        assert self._format is not None
        variant = _hash([str(kind) for kind in signature], codegen.magic_tuple(), _VERSIONS)
        key = _hash(variant, self._fingerprint, [_field_names(kind) for kind in signature])
        folder = Path(self._format.locator.get_cache_path())
        return folder / f"{self._name}-{variant[:16]}.nbc", key.encode()

    def _load(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if it must be compiled."""
        context.refresh()
        if self._format is not None:
            path, key = self._locate(signature, context.codegen())
            rebuild = self._format.rebuild
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(key + body).digest():
                    # A class that the file names may have moved to another module since.
                    with contextlib.suppress(ImportError, AttributeError):
                        return rebuild(context, pickle.loads(body))
        self._on_miss()
        return None

    def _save(self, signature: Any, result: Any) -> None:
        """Store a compiled function, if its file can be written."""
        from numba.core.serialize import dumps

        if self._format is None or not self._format.check_cachable(result):
            return
        path, key = self._locate(signature, result.codegen)
        body = dumps(self._format.reduce(result))
        partial = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(key + body).digest() + body)
            os.replace(partial, path)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
