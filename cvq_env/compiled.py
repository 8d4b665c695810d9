"""Compiling the hot loops with numba, and running one over a batch on several threads."""

import functools
import hashlib
import itertools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Below this many airports a thread, handing the work over takes longer than doing it.
_LEAST_SHARE = 128


@functools.cache
def _digest(module_name: str) -> str:
    """A hash of a module's source and of the modules whose kernels it has imported."""
    module = sys.modules[module_name]
    imported = {value.__module__ for value in vars(module).values() if hasattr(value, "py_func")}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for name in sorted(imported - {module_name}):
        digest.update(_digest(name).encode())
    return digest.hexdigest()[:8]


def _compile(function: Function, **options: Any) -> Function:
    # Numba notices a change to a kernel's own file only, and would go on running the old code of
    # a callee from another file. Its cache is keyed by this name.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
        # Neither the install nor the user's cache can be written: compile in each process.
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return _compile(function, _nrt=True)


def loop(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no atomic reference counting."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small function that allocates nothing into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="cvq")


def run_split(function: Callable[..., None], size: int, threads: int, *arguments: Any) -> None:
    """Call `function(first, stop, *arguments)` on consecutive shares of `range(size)`.

    Python threads stand in for numba's own, which are unsafe after a fork or beside torch's.
    """
    shares = min(threads, size // _LEAST_SHARE)
    if shares <= 1:
        function(0, size, *arguments)
        return
    own, *others = itertools.pairwise(size * share // shares for share in range(shares + 1))
    futures = [_pool(os.getpid()).submit(function, *span, *arguments) for span in others]
    try:
        function(*own, *arguments)
    finally:
        wait(futures)
    for future in futures:
        future.result()
