"""What a stored cell is filed under, and how to tell whether a user's part has changed since."""

import hashlib
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from agents import Settings, evaluate
from cvq_env.own_parts.importing import is_reference
from cvq_lab.engine.modules import PLAYER_KEYS, named_parts
from cvq_lab.engine.task import CellFunction, Task
from cvq_lab.tidy import Row

Function = TypeVar("Function", bound=CellFunction)
Repeats = Callable[[dict[str, Any], list[Row]], bool]

# A cell is stored under the first release that gives its results, so that later ones find it.
RESULTS_SINCE = "0.1.0"
OWN_PLAYERS_SINCE = "0.2.0"  # Before it, a user's airline or coordinator could mix up memories.
EARLIER_RELEASES = RESULTS_SINCE, OWN_PLAYERS_SINCE
_HORIZON_SINCE = "0.3.0"  # Before it, an hour that ends went by the load of the mean runway.
_SAMPLED_EPOCHS = 400


def sample_of(cell: dict[str, Any]) -> Row:
    """Play a few episodes of the cell's "settings", and return them as an entry for its row.

    The entry is empty if the cell names no part of a user's.
    """
    if not any(named_parts(cell)):
        return {}
    settings = Settings.from_dict(cell["settings"])
    episodes = min(cell["episodes"], math.ceil(_SAMPLED_EPOCHS / settings.world.epochs))
    sample: list[float] = []
    scripted = [cell["airline"]] if is_reference(cell.get("airline")) else []
    for airlines in (settings.lineup(), "push-all", *scripted):  # Each meets other states.
        played = evaluate(settings, airlines, episodes)
        sample += [*played.system_costs, played.returns().sum(), played.flights["deviated"].sum()]
    return {"sample": [float(value) for value in sample]}


def _sample_repeats(cell: dict[str, Any], rows: list[Row]) -> bool:
    return "sample" in rows[0] and rows[0]["sample"] == sample_of(cell)["sample"]


class CellKind(NamedTuple):
    """How the cells of one function are stored."""

    name: str
    repeats: Repeats | None = None


def stored_as(name: str, repeats: Repeats = _sample_repeats) -> Callable[[Function], Function]:
    """Give a function of ours a fixed name in stores, so that it can be moved and edited.

    Args:
        name: what its cells are filed under. Change it only if the function's results change.
        repeats: plays a little of a stored cell again, and says whether that agrees with its rows.
            By default it compares the `sample_of` that the function put in its first row.
    """

    def decorate(function: Function) -> Function:
        function.cell_kind = CellKind(name, repeats)  # type: ignore[attr-defined]
        return function

    return decorate


def kind_of(function: CellFunction) -> CellKind:
    """A user's function is filed under its name and source, so editing it runs the cells again."""
    if not inspect.isfunction(function) or function.__closure__:
        raise ValueError(
            f"function must be a module-level function whose only input is a cell, got {function!r}"
        )
    if hasattr(function, "cell_kind"):
        return function.cell_kind
    try:
        source = inspect.getsource(function)
    except OSError:  # typed at a prompt
        source = repr((function.__code__.co_code, function.__code__.co_consts))
    checksum = hashlib.sha256(source.encode()).hexdigest()[:12]
    return CellKind(f"{function.__module__}.{function.__qualname__} {checksum}")


def had_short_horizon(cell: dict[str, Any]) -> bool:
    """Whether releases before 0.3 ended the cell's episodes before its slowest runway was done."""
    given = cell.get("settings")
    if not (isinstance(given, dict) and given.get("minutes") and given.get("epochs", 0) is None):
        return False
    with suppress(ValueError):  # The cell will fail, and say why.
        names = "minutes", "rate", "service_rates", "initial_queues"
        world = Settings.from_dict({name: given.get(name) for name in names}).world
        runways = world.initial_queues, world.service_rates
        evened = ([sum(each) / len(each)] * len(each) for each in runways)
        return world.epochs > world.traffic.default_epochs(*evened)
    return False


def identity_of(kind: CellKind, task: Task, since: str | None = None) -> dict[str, Any]:
    """All that a cell's rows depend on. `since` is the release to look for, if not the usual."""
    if since is None:
        since = OWN_PLAYERS_SINCE if any(named_parts(task.cell, PLAYER_KEYS)) else RESULTS_SINCE
        since = _HORIZON_SINCE if had_short_horizon(task.cell) else since
    results = f"{task.release.split()[0]} {since}"
    known = {"function": kind.name, "release": results, "cell": task.cell, "files": task.files}
    code = {name: each for module in task.modules for name, each in module.digests.items()}
    return known | ({"modules": code} if code else {})
