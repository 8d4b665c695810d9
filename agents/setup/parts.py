"""The parts of `Settings` that can be a user's own: costs, coordinator and airlines.

Each is a built-in name, a `module:name` or the object itself. Checking one imports nothing.
"""

import dataclasses
import os
from collections.abc import Collection, Mapping
from typing import Any

from coordinators.own import is_own
from cvq_env import CostModel
from cvq_env.costs import PRESETS, CostFunction
from cvq_env.own_parts.importing import is_reference, name_of, own_part
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.support.validation import one_of

COST_NAMES = tuple(field.name for field in dataclasses.fields(CostModel))


def check_part(name: str, part: object, built_in: Collection[str]) -> None:
    """Raise `ValueError` unless `part` is in `built_in`, a `module:name` or a user's own."""
    if not (is_own(part) or is_reference(part) or (isinstance(part, str) and part in built_in)):
        names = ", ".join(map(repr, built_in))
        raise ValueError(
            f"{name} must be one of {names}, or your own as 'module:name', got {part!r}"
        )


def checked_costs(costs: object) -> dict[str, Any] | None:
    """Changes to a `CostModel`'s constants, as floats in the order of its fields. None if empty."""
    if costs is None:
        return None
    if not isinstance(costs, Mapping):
        raise ValueError(f"costs must be a dict such as {{'taxiway_factor': 4}}, got {costs!r}")
    changed = CostModel(**{one_of("a name in costs", n, COST_NAMES): v for n, v in costs.items()})
    return {name: getattr(changed, name) for name in COST_NAMES if name in costs} or None


def cost_model_of(
    cost_model: str | CostModel | CostFunction, costs: Mapping[str, Any] | None
) -> CostModel | CostFunction:
    """Resolve `cost_model`, and change its constants by `costs`."""
    if isinstance(cost_model, str) and cost_model in PRESETS:
        cost_model = PRESETS[cost_model]
    found = own_part("cost_model", cost_model, CostModel)
    if not costs:
        return found
    if not isinstance(found, CostModel):
        raise ValueError(
            f"costs changes a CostModel's constants, but cost_model {name_of(cost_model)!r} is a "
            "function: leave costs out"
        )
    return dataclasses.replace(found, **costs)


def as_preset(model: CostModel) -> tuple[str, dict[str, Any] | None]:
    """The preset nearest to `model`, and the constants in which `model` differs from it."""
    changes = {
        name: {n: v for n, v in dataclasses.asdict(model).items() if v != getattr(preset, n)}
        for name, preset in PRESETS.items()
    }
    nearest = min(changes, key=lambda name: len(changes[name]))
    return nearest, changes[nearest] or None


def costs_label(cost_model: str | CostModel | CostFunction, costs: Mapping[str, Any] | None) -> str:
    """Costs in words, such as "paper (taxiway_factor=4)"."""
    if isinstance(cost_model, CostModel):
        cost_model, costs = as_preset(dataclasses.replace(cost_model, **costs or {}))
    return name_of(cost_model) + (f" ({costs_text(costs)})" if costs else "")


def costs_text(costs: Mapping[str, Any]) -> str:
    """Changes to the constants, as the flag `--costs` takes them."""
    listed = {n: v if isinstance(v, list | tuple) else [v] for n, v in costs.items()}
    return ",".join(f"{n}={','.join(f'{x:.12g}' for x in v)}" for n, v in listed.items())


def lineup_of(airlines: Any) -> dict[str, Any]:
    """The airline of each agent, from text, a dict by agent or one airline for all."""
    if isinstance(airlines, Mapping):
        return dict(airlines)
    if not isinstance(airlines, str):
        return {EVERYONE_ELSE: airlines}
    chosen: dict[str, Any] = {}
    for entry in airlines.split(","):
        agent, _, airline = entry.rpartition("=")
        agent = agent.strip() or EVERYONE_ELSE
        if agent in chosen:
            raise ValueError(
                f"airlines must look like 'rational' or 'UA=push-all,rational', with one "
                f"entry for each agent and one for the rest, got {airlines!r}"
            )
        chosen[agent] = airline.strip()
    return chosen


def lineup_text(airlines: Any) -> str:
    """The inverse of `lineup_of`, with each airline as `name_of` gives it."""
    if isinstance(airlines, str):
        return airlines
    return ",".join(
        name_of(airline) if agent == EVERYONE_ELSE else f"{agent}={name_of(airline)}"
        for agent, airline in lineup_of(airlines).items()
    )


def is_policy_file(airline: object) -> bool:
    """Whether an airline is given as the path of a policy."""
    return isinstance(airline, str | os.PathLike) and str(airline).strip().lower().endswith(".npz")
