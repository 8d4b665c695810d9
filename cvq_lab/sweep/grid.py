"""From lists of values, as typed in flags or written in a file, to the points of a grid."""

import dataclasses
import datetime
import difflib
import itertools
import json
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from agents import Settings
from cvq_env.validation import number, whole
from cvq_lab.flags import FLAGS, parse_setting

Grid = Mapping[str, Any]

NAMES = tuple(field.name for field in dataclasses.fields(Settings))
MOST_POINTS = 100_000
_BY_RUNWAY = ("service_rates", "initial_queues")
_BY_AIRLINE = ("sigma", "belief", "airlines")


def setting_name(key: str, also: Collection[str] = ()) -> str:
    """The field of `Settings`, or the name in `also`, that a key stands for."""
    name = re.sub(r"[-\s]+", "_", key.strip().lstrip("-")).lower()
    known = [*NAMES, "mechanism", *also]
    if name not in known:
        near = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"they are {', '.join(known)}"
        raise ValueError(f"{key!r} is not a setting; {hint}")
    return "coordinator" if name == "mechanism" else name


def _split(name: str, text: str) -> list[str]:
    """Semicolons part values, and so do commas, unless one value is itself a list."""
    if name in ("schedule", "airlines") and os.path.isfile(text):
        return [text]
    values = []
    for part in text.split(";"):
        is_list = name in (*_BY_RUNWAY, "columns") or (name in _BY_AIRLINE and "=" in part)
        values += [part] if is_list else part.split(",")
    if not all(value.strip() for value in values):
        raise ValueError(f"{name} has an empty value in {text!r}; fill it in or remove it")
    return [value.strip() for value in values]


def _value(name: str, value: Any) -> Any:
    """One value in the form that a flag gives, so that 0 in a file and 0.0 are the same cell."""
    if value is None or (name == "day_first" and isinstance(value, bool)):
        return value
    if name == "schedule" and isinstance(value, str | os.PathLike):
        return os.path.normpath(value)
    if name in _BY_RUNWAY and isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping) and name in ("sigma", "belief"):
        return {airline: number(f"{name} of {airline}", value[airline]) for airline in value}
    if isinstance(value, Mapping) and name == "columns":
        return {column: str(heading) for column, heading in value.items()}
    if isinstance(value, Mapping) and name == "airlines":
        return ",".join(f"{agent}={airline}" for agent, airline in value.items())
    if name not in FLAGS or isinstance(value, bool | Mapping | list | tuple):
        example = FLAGS[name].example if name in FLAGS else "a path, or true for day_first"
        raise ValueError(f"each value of {name} must look like {example}, got {value!r}")
    return parse_setting(name, value.isoformat() if type(value) is datetime.date else str(value))


def values_of(name: str, given: Any) -> list[Any]:
    """A setting's values, from one value, a list of them, or a flag's text."""
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    items = list(given) if listed else [given]
    if not items:
        raise ValueError(f"{name} has no values; give at least one, or leave it out")
    if name in _BY_RUNWAY and not any(
        isinstance(item, str | list | tuple | None) for item in items
    ):
        items = [items]
    return [
        _value(name, value)
        for item in items
        for value in (_split(name, item) if isinstance(item, str) else [item])
    ]


def checked_grid(grid: Grid) -> dict[str, list[Any]]:
    """Each setting's list of values, under the name of its field."""
    lists: dict[str, list[Any]] = {}
    for key, given in grid.items():
        if (name := setting_name(key)) in lists:
            raise ValueError(f"{name} is given twice, the second time as {key!r}; keep one")
        lists[name] = values_of(name, given)
    if "schedule" in lists and "traffic" in lists:
        raise ValueError("give schedule files or traffic, not both; a [[grid]] each can mix them")
    return lists


def points_of(*grids: Grid) -> list[Settings]:
    """Each combination of a grid's values, once, in the order of the fields of `Settings`."""
    checked = [checked_grid(grid) for grid in grids]
    size = sum(math.prod(map(len, lists.values())) for lists in checked)
    whole("the number of points in the grid", size, least=1, most=MOST_POINTS)
    points: dict[str, Settings] = {}
    for lists in checked:
        names = [name for name in NAMES if name in lists]
        for values in itertools.product(*(lists[name] for name in names)):
            point = Settings(**dict(zip(names, values, strict=True)))
            points.setdefault(json.dumps(point.to_dict(), sort_keys=True), point)
    return list(points.values())
