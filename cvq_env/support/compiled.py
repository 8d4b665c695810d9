"""Compiling the hot loops with numba, and running one over a batch on several threads."""

import functools
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, overload, typeof_impl

from cvq_env.support.kernel_cache import KernelCache, fingerprint_of
from cvq_env.support.numba_internals import if_numba_allows, ignore_constants, known_options

Function = TypeVar("Function", bound=Callable[..., Any])

# Below this many airports a thread, handing the work over takes longer than doing it.
_LEAST_SHARE = 128
_PREFETCHED_LINES = 8
_notices: list[str] = []

# An index that cannot be negative. Numba then leaves out the code that counts from the end.
unsigned: Callable[[int], Any] = np.uint64


def announce_compiling(
    notice: str = "Compiling the kernels; later runs will start sooner.",
) -> None:
    """Print `notice` on standard error, once, if this process goes on to compile a kernel."""
    _notices[:] = [notice]


def _announce() -> None:
    if _notices:
        print(_notices.pop(), file=sys.stderr, flush=True)


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Sums the time during which some thread holds or awaits numba's compiler."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._start = 0.0, 0, 0.0
        self._lock = threading.Lock()

    def on_start(self, _: object) -> None:
        with self._lock:
            self._start = self._start if self._depth else time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            self.seconds += 0.0 if self._depth else time.perf_counter() - self._start


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)


def seconds_loading() -> float:
    """The seconds that this process has spent on compiling kernels or loading them from disk."""
    return _stopwatch.seconds


class _Kernel:
    """A function that is compiled on first use: for Python, or as a part of another kernel."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = options | {"error_model": "numpy", "no_cfunc_wrapper": True}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._entry(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash that changes whenever the machine code might."""
        return fingerprint_of(self._function, self._options)

    @functools.cached_property
    def _entry(self) -> Callable[..., Any]:
        dispatcher = numba.njit(nogil=True, **known_options(self._options))(self._function)
        if dispatcher is self._function:
            raise ValueError(
                "cvq-env cannot run with NUMBA_DISABLE_JIT set, because its kernels need compiled "
                "records and integers that wrap around: unset it"
            )
        fingerprint = self.fingerprint
        with if_numba_allows():
            KernelCache(self._function, fingerprint, _announce).attach(dispatcher)
        return dispatcher

    @functools.cached_property
    def _callee(self) -> Any:
        options = known_options(self._options | {"no_cpython_wrapper": True})
        callee = numba.njit(**options)(self._function)
        ignore_constants(callee)
        return callee


@typeof_impl.register(_Kernel)
def _type_of_kernel(named: _Kernel, context: Any) -> Any:
    """Tell numba what a kernel is when another kernel names it."""
    return numba.typeof(named._callee)


def kernel(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return cast(Function, _Kernel(function, _nrt=True))


def loop(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no atomic reference counting."""
    return cast(Function, _Kernel(function, _nrt=False))


def inline(function: Function) -> Function:
    """Compile a function that allocates nothing into its callers."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))


def inline_unordered(function: Function) -> Function:
    """Like `inline`, but sums may be reordered for speed, so their rounding varies by machine."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True, fastmath={"reassoc"}))


@intrinsic
def _prefetch(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        with if_numba_allows():
            byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
            data = context.make_array(array)(context, builder, arguments[0]).data
            kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
            hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
            for line in range(_PREFETCHED_LINES):
                address = builder.gep(builder.bitcast(data, byte), [word(64 * line)])
                builder.call(hint, [address, word(0), word(3), word(1)])

    return numba.types.void(array), generate


def prefetch(array: np.ndarray) -> None:
    """In a kernel, ask the processor to fetch the start of an array. It cannot fail.

    With the calls removed, a step of 4,096 airports on one thread of an AMD EPYC takes 1.4 times
    the CPU time, or 1.15 under `rr-ccce` (medians of 40 alternating episodes).
    """


@overload(prefetch, inline="always")
def _compiled_prefetch(array):  # type: ignore[no-untyped-def]  # numba compares the annotations
    return lambda array: _prefetch(array)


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
