"""The columns that say which settings a row of a sweep belongs to."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from agents import Settings
from agents.settings import FIELDS
from agents.setup.parts import as_preset, costs_text
from coordinators import Outlook, Trigger
from cvq_env import CostModel
from cvq_env.own_parts.importing import name_of
from cvq_lab.engine.store import key_of

_ALWAYS = ("traffic", "cost_model", "sigma", "mechanism", "alpha", "airlines")


def _columns(point: Settings) -> dict[str, Any]:
    values = {name: getattr(point, name) for name in FIELDS} | point.to_dict()
    cost_model, costs = point.cost_model, point.costs
    if isinstance(cost_model, CostModel):
        cost_model, costs = as_preset(dataclasses.replace(cost_model, **costs or {}))
    values.update(cost_model=name_of(cost_model), costs=costs and costs_text(costs))
    values.update(sigma=point.true_sigma)
    if isinstance(point.outlook, Outlook):
        values["outlook"] = f"<outlook {key_of(values['outlook'])[:8]}>"
    if isinstance(point.trigger, Trigger):
        values["trigger"] = f"<{point.trigger.epochs} epochs {key_of(values['trigger'])[:8]}>"
    if point.schedule is not None:
        values["traffic"] = "file"
    return {"mechanism" if name == "coordinator" else name: value for name, value in values.items()}


def describe(points: Sequence[Settings]) -> list[dict[str, Any]]:
    """For each point, the main settings and any other that some point changes from its default."""
    rows, default = [_columns(point) for point in points], _columns(Settings())
    shown = [
        name
        for name, usual in default.items()
        if name in _ALWAYS or any(row[name] != usual for row in rows)
    ]
    return [{name: row[name] for name in shown} for row in rows]


def varied(points: Sequence[Settings]) -> list[str]:
    """The columns that tell the points apart."""
    rows = describe(points)
    return [name for name in rows[0] if any(row[name] != rows[0][name] for row in rows)]
