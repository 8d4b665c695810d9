"""Using numba's private parts, which any release of numba may change.

They only save time, so a kernel gives the same results when one of them has to be left out.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numba

_PRIVATE_OPTIONS = "_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"
_warned = False


@contextlib.contextmanager
def if_numba_allows() -> Iterator[None]:
    """Leave the block if it fails in any way, and warn the first time that this happens."""
    global _warned
    try:
        yield
    except Exception as error:
        if not _warned:
            _warned = True
            warnings.warn(
                f"cvq-env cannot use a private part of numba {numba.__version__} ({error!r}). "
                "Results are the same, but it may compile again at each start, or run slower. "
                "An earlier numba or a later cvq-env may mend this.",
                RuntimeWarning,
                stacklevel=3,
            )


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return options for `numba.njit`, without the private ones that this numba does not have."""
    known = dict(options)
    for name in _PRIVATE_OPTIONS:
        if name in known:
            value = known.pop(name)
            with if_numba_allows():
                getattr(numba.core.registry.cpu_target.options, name)
                known[name] = value
    return known


def ignore_constants(dispatcher: Any) -> None:
    """Stop numba from compiling a function once more for each constant that a caller passes."""
    with if_numba_allows():
        original = dispatcher.get_call_template

        def get_call_template(*given: Any, **named: Any) -> Any:
            with if_numba_allows():
                given = (tuple(map(numba.types.unliteral, given[0])), *given[1:])
            return original(*given, **named)

        dispatcher.get_call_template = get_call_template
