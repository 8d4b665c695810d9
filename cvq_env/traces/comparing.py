"""Where two traces differ."""

import enum
import inspect
import itertools
import json
import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from cvq_env.costs import CostModel
from cvq_env.support.validation import number, one_of
from cvq_env.traces.trace import Fields, Trace, TracedEpoch, plain
from cvq_env.world import World

TOLERANCE = 1e-9
# Observations are float32, in which the last bit is up to 1.2e-7 of a number.
_OBSERVATION_TOLERANCE = 1e-6
_LONGEST_VALUE = 200

# Causes come before their effects, so that the first difference is the one to look into.
EPOCH_FIELDS = (
    *("minute", "queues", "eligible", "shock", "enforced"),
    *("punishing", "fell_back", "equilibrium", "plan", "advice", "observation", "reset_info"),
    *("action", "refused", "pushed", "reward", "system_cost", "terminated", "truncated", "info"),
)
FIELDS = (*EPOCH_FIELDS, "environment", "seed", "world", "schedule", "totals")
# The arguments of `World.of` that every trace accounts for.
_FIRST_OPTIONS = (
    *("schedule", "service_rates", "initial_queues", "epochs", "cost_model", "sigma", "slots"),
)


class _Missing(enum.Enum):
    ABSENT = "nothing"


ABSENT = _Missing.ABSENT
_NO_EPOCH = TracedEpoch({}, {})


def _shown(value: Any) -> str:
    text = ABSENT.value if value is ABSENT else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "..."


@dataclass(frozen=True)
class Difference:
    """One value that differs between two traces.

    Attributes:
        epoch: its index, or None outside the epochs.
        airline: whose value it is, or None for the airport's.
        field: such as "reward" or "observation.lateness[2]".
        recorded: the value in the older trace.
        replayed: the value in the newer one.
    """

    epoch: int | None
    airline: str | None
    field: str
    recorded: Any
    replayed: Any

    @property
    def kind(self) -> str:
        """The field without its parts: "observation" for "observation.lateness[2]"."""
        return re.split(r"[.\[]", self.field)[0]

    @property
    def place(self) -> str:
        """The epoch, airline and field, in words."""
        parts = {"epoch": self.epoch, "airline": self.airline, "field": self.field}
        return ", ".join(f"{name} {value}" for name, value in parts.items() if value is not None)

    def described(self, old: str = "first", new: str = "then") -> str:
        """The place and both values, each after its label."""
        return f"{self.place}: {old} {_shown(self.recorded)}, {new} {_shown(self.replayed)}"

    def __str__(self) -> str:
        return self.described("recorded", "replayed")


def _same(old: Any, new: Any, tolerance: float) -> bool:
    kinds = {type(old), type(new)}
    if float in kinds and kinds <= {int, float}:
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)
    return len(kinds) == 1 and old == new


def _union(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*groups)))


def _changes(path: str, old: Any, new: Any, tolerance: float) -> Iterator[tuple[str, Any, Any]]:
    """The innermost parts that differ. A list of ids or of bits reads better whole."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in _union(old, new):
            pair = old.get(key, ABSENT), new.get(key, ABSENT)
            yield from _changes(f"{path}.{key}", *pair, tolerance)
    elif isinstance(old, list) and isinstance(new, list):
        pairs = enumerate(itertools.zip_longest(old, new, fillvalue=ABSENT))
        found = [each for at, pair in pairs for each in _changes(f"{path}[{at}]", *pair, tolerance)]
        if found and all(isinstance(item, str | int) for item in old + new):
            yield path, old, new
        else:
            yield from found
    elif not _same(old, new, tolerance):
        yield path, old, new


def _in_epoch(
    index: int, old: TracedEpoch, new: TracedEpoch, tolerance: float
) -> Iterator[Difference]:
    owners: dict[str | None, tuple[Fields, Fields]] = {None: (old.airport, new.airport)}
    for airline in _union(old.airlines, new.airlines):
        owners[airline] = old.airlines.get(airline, {}), new.airlines.get(airline, {})
    for name in _union(EPOCH_FIELDS, *itertools.chain(*owners.values())):
        loosened = name == "observation" and tolerance > 0
        allowed = max(tolerance, _OBSERVATION_TOLERANCE) if loosened else tolerance
        for owner, (before, after) in owners.items():
            for change in _changes(
                name, before.get(name, ABSENT), after.get(name, ABSENT), allowed
            ):
                yield Difference(index, owner, *change)


def _with_defaults(world: Fields) -> Fields:
    """A trace's world, with the defaults of any options and cost constants that are newer."""
    options = inspect.signature(World.of).parameters
    world = {
        n: plain(each.default) for n, each in options.items() if n not in _FIRST_OPTIONS
    } | world
    if not isinstance(world.get("cost_model"), dict):
        return world
    return world | {"cost_model": plain(CostModel()) | world["cost_model"]}


def _outside_epochs(trace: Trace) -> Fields:
    return {
        "environment": trace.environment,
        "seed": trace.seed,
        "world": _with_defaults(trace.world),
        "schedule": list(trace.schedule),
        "totals": trace.totals,
    }


def differences(
    recorded: Trace, replayed: Trace, *, tolerance: float = TOLERANCE, ignore: Collection[str] = ()
) -> list[Difference]:
    """Compare two traces. Their settings and outlooks are not compared: what they lead to is.

    Args:
        recorded: the older trace.
        replayed: the newer one.
        tolerance: floats are equal within this, relative or absolute, and those of observations
            within 1e-6 at least. 0 is exact for all.
        ignore: fields to leave out, such as "observation" or "info.seconds".

    Returns:
        Every value that differs: epoch by epoch, and then those outside the epochs.
    """
    tolerance = number("tolerance", tolerance, least=0)
    ignored = [ignore] if isinstance(ignore, str) else list(ignore)
    for name in ignored:
        one_of("a field to ignore", str(name).split(".")[0], FIELDS)
    epochs = itertools.zip_longest(recorded.epochs, replayed.epochs, fillvalue=_NO_EPOCH)
    found = [each for at, pair in enumerate(epochs) for each in _in_epoch(at, *pair, tolerance)]
    old, new = _outside_epochs(recorded), _outside_epochs(replayed)
    for name in old:
        changes = _changes(name, old[name], new[name], tolerance)
        found += [Difference(None, None, *change) for change in changes]
    prefixes = tuple(name + mark for name in ignored for mark in ".[")
    return [each for each in found if not f"{each.field}.".startswith(prefixes)]
