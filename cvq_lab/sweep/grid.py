"""From lists of values, as typed in flags or written in a file, to the points of a grid."""

import datetime
import difflib
import itertools
import json
import math
import os
import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from agents import SCENARIOS, Airline, Settings, scenario
from agents.scenarios import in_task
from agents.settings import FIELDS, unusable_under
from agents.setup.foresight import suited
from agents.setup.parts import checked_costs
from coordinators import MECHANISMS, Outlook, Ration, Trigger
from cvq_env import CostModel
from cvq_env.own_parts.importing import name_of
from cvq_env.support.validation import number, one_of, whole
from cvq_lab.flags import FLAGS, listed_costs, parse_setting

Grid = Mapping[str, Any]

MOST_POINTS = 100_000
_NUMBER_LISTS = ("service_rates", "initial_queues", "airline_shares")
_LISTS = (*_NUMBER_LISTS, "columns", "skip", "costs")
_BY_AIRLINE = ("sigma", "belief", "airlines")
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def setting_name(key: str, also: Collection[str] = ()) -> str:
    """The field of `Settings`, or the name in `also`, that a key stands for."""
    name = re.sub(r"[-\s]+", "_", key.strip().lstrip("-")).lower()
    known = [*FIELDS, "mechanism", "scenario", *also]
    if name not in known:
        near = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {near[0]!r}?" if near else f"they are {', '.join(known)}"
        raise ValueError(f"{key!r} is not a setting; {hint}")
    return "coordinator" if name == "mechanism" else name


def _split(name: str, text: str) -> list[str]:
    """Semicolons part values, and so do commas, unless one value is itself a list."""
    if name in ("schedule", "airlines", "outlook") and os.path.isfile(text):
        return [text]
    values = []
    for part in text.split(";"):
        is_list = name in _LISTS or (name in _BY_AIRLINE and "=" in part)
        values += [part] if is_list else part.split(",")
    if not all(value.strip() for value in values):
        raise ValueError(f"{name} has an empty value in {text!r}; fill it in or remove it")
    return [value.strip() for value in values]


def _value(name: str, value: Any) -> Any:
    """One value in the form that a flag gives, so that 0 in a file and 0.0 are the same cell."""
    if value is None or (name == "outlook" and value == "none"):
        return None
    if name == "scenario":
        return one_of(name, value, SCENARIOS)
    if name in ("day_first", "foresight", "enforce"):
        return TRUTH[one_of(f"each value of {name}", str(value).lower(), TRUTH)]
    if name == "schedule" and isinstance(value, str | os.PathLike):
        return os.path.normpath(value)
    if name == "schedule" and isinstance(value, list | tuple):
        return [_value(name, path) for path in value]
    if callable(value) or isinstance(value, CostModel | Outlook | Ration | Trigger | Airline):
        return value
    if isinstance(value, Mapping) and name == "skip":
        return value
    if name in _NUMBER_LISTS and isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping) and name in ("sigma", "belief"):
        return {airline: number(f"{name} of {airline}", value[airline]) for airline in value}
    if isinstance(value, Mapping) and name == "columns":
        return {column: str(heading) for column, heading in value.items()}
    if isinstance(value, Mapping) and name == "airlines":
        return ",".join(f"{agent}={name_of(airline)}" for agent, airline in value.items())
    if name not in FLAGS or isinstance(value, bool | Mapping | list | tuple):
        example = FLAGS[name].example if name in FLAGS else "a path"
        raise ValueError(f"each value of {name} must look like {example}, got {value!r}")
    return parse_setting(name, value.isoformat() if type(value) is datetime.date else str(value))


def _costs(value: Any) -> list[dict[str, Any] | None]:
    """Each combination of the constants' values, from text or a table that may list several."""
    if value is None or value == "none":
        return [None]
    try:
        listed: dict[str, Any] = listed_costs(value) if isinstance(value, str) else dict(value)
    except (ValueError, TypeError):
        raise ValueError(f"costs must look like taxiway_factor=1,4, got {value!r}") from None
    axes = [v if isinstance(v, list | tuple) and n != "weights" else [v] for n, v in listed.items()]
    if not all(axes):
        raise ValueError(f"costs has a constant with no values, in {value!r}")
    return [
        checked_costs(dict(zip(listed, each, strict=True))) for each in itertools.product(*axes)
    ]


def values_of(name: str, given: Any) -> list[Any]:
    """A setting's values, from one value, a list of them, or a flag's text."""
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    items = list(given) if listed else [given]
    if not items:
        raise ValueError(f"{name} has no values; give at least one, or leave it out")
    if name in _NUMBER_LISTS and not any(
        isinstance(item, str | list | tuple | None) for item in items
    ):
        items = [items]
    values = [
        v for item in items for v in (_split(name, item) if isinstance(item, str) else [item])
    ]
    if name == "costs":
        return [costs for value in values for costs in _costs(value)]
    return [_value(name, value) for value in values]


def checked_grid(grid: Grid) -> dict[str, list[Any]]:
    """Each setting's list of values, under the name of its field."""
    lists: dict[str, list[Any]] = {}
    for key, given in grid.items():
        if (name := setting_name(key)) in lists:
            raise ValueError(f"{name} is given twice, the second time as {key!r}; keep one")
        lists[name] = values_of(name, given)
    if "schedule" in lists and "traffic" in lists:
        raise ValueError("give schedule files or traffic, not both; a [[grid]] each can mix them")
    if lists.get("foresight") == [False] and any(lists.get("outlook", ())):
        raise ValueError("an outlook makes advice far-sighted, but foresight is false; drop either")
    return lists


def _point(values: dict[str, Any], lists: Mapping[str, list[Any]]) -> Settings:
    """The settings of one combination, with the foresight that its coordinator can use.

    A coordinator goes without the foresight, trigger or enforcement that only others in the grid
    can have. A grid's only outlook goes to the mechanisms of its kind, and the rest get their own.
    """
    name = values.pop("scenario", None)
    start = Settings() if name is None else scenario(name).settings
    if name is not None and "airlines" in values:
        values["airlines"] = in_task(name, values["airlines"])
    make = Settings if name is None else start.overridden
    coordinator, outlook = values.get("coordinator", start.coordinator), values.get("outlook")
    mechanisms = [each for each in lists.get("coordinator", ()) if each in MECHANISMS]
    for name, off in unusable_under(coordinator).items():
        if any(name not in unusable_under(each) for each in lists.get("coordinator", ())):
            values[name] = off
    if values.get("foresight") is False:
        values |= {"foresight": False, "outlook": None}
        return make(**values)
    only = outlook is not None and sum(each is not None for each in lists["outlook"]) == 1
    if only and any(suited(outlook, each) is outlook for each in mechanisms):
        if suited(outlook, coordinator) is not outlook:
            warnings.warn(
                f"the outlook was fitted for another kind of mechanism than {coordinator}, which "
                "gets its own; any cells that were stored with the wrong one are not used",
                stacklevel=3,
            )
        return make(**values).under(coordinator)
    return make(**values)


def points_of(*grids: Grid) -> list[Settings]:
    """Multiply grids out.

    Args:
        grids: dicts from a field of `Settings` to one value, a list of them, or a flag's text.
            The key "scenario" names the settings to start from.

    Returns:
        Each combination of each grid's values, once, in the order of the fields of `Settings`.

    Example:
        >>> [point.alpha for point in points_of({"alpha": [0.5, 0.9], "coordinator": "rr-ccce"})]
        [0.5, 0.9]
    """
    checked = [checked_grid(grid) for grid in grids]
    size = sum(math.prod(map(len, lists.values())) for lists in checked)
    whole("the number of points in the grid", size, least=1, most=MOST_POINTS)
    points: dict[str | int, Settings] = {}
    for lists in checked:
        names = [name for name in ("scenario", *FIELDS) if name in lists]
        for values in itertools.product(*(lists[name] for name in names)):
            point = _point(dict(zip(names, values, strict=True)), lists)
            # Objects with no name cannot be told apart by their text.
            key = (
                id(point) if point.unnamed_parts() else json.dumps(point.to_dict(), sort_keys=True)
            )
            points.setdefault(key, point)
    return list(points.values())
