"""`Settings` as JSON data, for traces, policies and stored cells."""

import dataclasses
import datetime
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.setup import parts
from coordinators import Outlook, Trigger
from cvq_env import CostModel
from cvq_env.own_parts.importing import name_of

# Fields from this one on are left out at their defaults, so that cells and checkpoints stored
# before a field existed keep their identity.
_FIRST_ADDED = "costs"


def plain(name: str, value: Any) -> Any:
    """A field's value in Python's own types, so that it means the same after a trip to JSON."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike | datetime.date):
        return str(value)
    if isinstance(value, Mapping):
        return {key: plain(name, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return tuple(plain(name, item) for item in value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(
        f"{name} must be plain data in Settings, got a {type(value).__name__}; for objects such as "
        "distributions and DataFrames, build the environment with parallel_env"
    )


def _listed(value: Any) -> Any:
    """A copy of plain data with lists for tuples."""
    if isinstance(value, Mapping):
        return {key: _listed(item) for key, item in value.items()}
    return [_listed(item) for item in value] if isinstance(value, list | tuple) else value


def stored(settings: Any) -> dict[str, Any]:
    """Return the fields of `settings` as JSON data."""
    defaults = {field.name: field.default for field in dataclasses.fields(settings)}
    values = {name: getattr(settings, name) for name in defaults}
    model, outlook, trigger = settings.cost_model, settings.outlook, settings.trigger
    values.update(
        cost_model=dataclasses.asdict(model) if isinstance(model, CostModel) else name_of(model),
        coordinator=name_of(settings.coordinator),
        airlines=parts.lineup_text(settings.airlines),
        outlook=outlook.to_dict() if isinstance(outlook, Outlook) else outlook,
    )
    if isinstance(trigger, Trigger):
        punishing = trigger.outlook and trigger.outlook.to_dict()
        values["trigger"] = {"epochs": trigger.epochs, "outlook": punishing}
    added = [*defaults][[*defaults].index(_FIRST_ADDED) :]
    return {n: _listed(v) for n, v in values.items() if n not in added or v != defaults[n]}


def restored(values: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of the `Settings` that `stored` turned into `values`."""
    if isinstance(airlines := values.get("airlines"), Mapping):
        raise ValueError(f"airlines must be text such as 'UA=push-all,rational', got {airlines!r}")
    if isinstance(constants := values.get("cost_model"), Mapping):
        values["cost_model"] = CostModel(**parts.checked_costs(constants) or {})
    if isinstance(values.get("outlook"), Mapping):
        values["outlook"] = Outlook.from_dict(values["outlook"])
    if isinstance(trigger := values.get("trigger"), Mapping):
        outlook = trigger.get("outlook") and Outlook.from_dict(trigger["outlook"])
        values["trigger"] = Trigger(trigger.get("epochs", 0), outlook)
    return values
