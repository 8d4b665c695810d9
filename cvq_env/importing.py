"""Importing a user's own coordinator, airline or cost model by its `module:name`."""

import functools
import importlib
import os
import re
import sys
from typing import Any

_REFERENCE = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*(\.[^\W\d]\w*)*")


def is_reference(name: object) -> bool:
    """Whether `name` is text of the form `module:name`. Nothing is imported."""
    return isinstance(name, str) and _REFERENCE.fullmatch(name) is not None


def imported(reference: str) -> Any:
    """Import and return what `module:name` names, with the working folder on the path."""
    module, _, name = reference.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()
    try:
        return functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot import {reference!r}: {error}") from error
