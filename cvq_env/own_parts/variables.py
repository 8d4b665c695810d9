"""Reading and restoring the Python variables in which a user's function or object can remember.

They are its attributes, its closure, the globals that its code names, and the lists, dicts, sets,
arrays and objects in those. The search stops at a library's objects, such as a file or a model.
"""

import contextlib
import functools
import io
import operator
from collections import deque
from collections.abc import Iterable, Iterator
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cvq_env.own_parts.importing import OUR_PACKAGES, is_library

_UNSET = object()
_LAST_ITEMS = 200  # of a container, that are searched for further containers


class Variable(NamedTuple):
    """A value, and where it was read."""

    holder: Any
    name: str | None  # None for all the contents of a container
    value: Any

    @property
    def size(self) -> int:
        """How many items it holds. For an array, 8 bytes count as one."""
        return 1 if self.name else len(self.value) // (8 if isinstance(self.value, bytes) else 1)


Variables = dict[tuple[int, str | None], Variable]


def _read(holder: Any, name: str | None) -> Variable:
    if name is not None:
        value = _UNSET
        with contextlib.suppress(KeyError, AttributeError, ValueError):  # the last: an empty cell
            value = holder[name] if type(holder) is dict else getattr(holder, name)
    elif isinstance(holder, np.ndarray):
        value = holder.tobytes()
    else:
        value = (*holder, *holder.values()) if isinstance(holder, dict) else tuple(holder)
    return Variable(holder, name, value)


def _same(old: Variable, new: Variable) -> bool:
    if old.name is not None:
        return old.value is new.value
    if isinstance(old.value, bytes):
        return bool(old.value == new.value)
    return len(old.value) == len(new.value) and all(map(operator.is_, old.value, new.value))


def changes(variables: Variables) -> Variables:
    """The current values of those `variables` that have changed."""
    now = {place: _read(old.holder, old.name) for place, old in variables.items()}
    return {place: new for place, new in now.items() if not _same(variables[place], new)}


def holds_iterator(variables: Variables) -> bool:
    """Whether one holds an iterator other than a file. Its position cannot be read or restored."""
    held = (
        each.value if type(each.value) is tuple else [each.value] for each in variables.values()
    )
    return any(
        isinstance(item, Iterator) and not isinstance(item, io.IOBase)
        for items in held
        for item in items
    )


def restore(variables: Iterable[Variable]) -> None:
    """Give each variable its value. Containers are changed in place."""
    for holder, name, value in variables:
        if name is not None and type(holder) is dict:
            holder.pop(name, None) if value is _UNSET else holder.update({name: value})
        elif name is not None and value is _UNSET:
            with contextlib.suppress(AttributeError):
                delattr(holder, name)
        elif name is not None:
            (setattr if isinstance(holder, type) else object.__setattr__)(holder, name, value)
        elif isinstance(holder, np.ndarray):
            holder[...] = np.frombuffer(value, holder.dtype).reshape(holder.shape)
        else:
            holder.clear()
            if isinstance(holder, dict):
                for key, item in zip(value, value[len(value) // 2 :], strict=False):
                    holder[key] = item
            else:
                holder.update(value) if isinstance(holder, set) else holder.extend(value)


@functools.lru_cache(maxsize=1024)
def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c))
    return (*code.co_names, *inner)


def _package(thing: Any) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    return str(name).partition(".")[0]


def variables_of(part: Any) -> Variables:
    """The variables that a function or object can reach, with their current values."""

    def is_users(thing: Any) -> bool:
        package = _package(thing)
        library = package != _package(part) and is_library(package)
        return package not in OUR_PACKAGES and not library

    found: Variables = {}
    waiting, seen = [part], {}
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen[id(thing)] = thing
        places: list[tuple[Any, str | None]] = []
        if isinstance(thing, list | dict | set | deque):
            places = [(thing, None)]
        elif isinstance(thing, np.ndarray):
            places = [(thing, None)] * (thing.flags.writeable and not thing.dtype.hasobject)
        elif isinstance(thing, tuple):
            waiting += thing[-_LAST_ITEMS:]
        elif isinstance(thing, functools.partial):
            waiting += [thing.func, thing.args, thing.keywords]
        elif isinstance(thing, MethodType | BuiltinMethodType):
            waiting += [thing.__self__, getattr(thing, "__func__", None)]
        elif isinstance(thing, FunctionType) and is_users(thing):
            names, spaces = _names_in(thing.__code__), [thing.__globals__]
            modules = (thing.__globals__.get(name) for name in names)
            spaces += [vars(m) for m in modules if isinstance(m, ModuleType) and is_users(m)]
            places = [(space, name) for space in spaces for name in names]
            places += [(cell, "cell_contents") for cell in thing.__closure__ or ()]
            waiting += [vars(thing), thing.__defaults__, thing.__kwdefaults__]
        elif isinstance(thing, type) and is_users(thing):
            members = vars(thing).items()
            places = [(thing, n) for n, v in members if n[:2] != "__" and not hasattr(v, "__get__")]
            methods = (getattr(v, "__func__", v) for _, v in members if hasattr(v, "__get__"))
            waiting += [*thing.__bases__, *methods]
        elif isinstance(thing, SimpleNamespace) or is_users(type(thing)):
            places = [
                (thing, name) for name in getattr(type(thing), "__slots__", ()) if name[:2] != "__"
            ]
            waiting += [type(thing), getattr(thing, "__dict__", None)]
        for holder, name in places:
            found[id(holder), name] = variable = _read(holder, name)
            waiting.append(variable.value)
    return found
