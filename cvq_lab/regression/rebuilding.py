"""From a trace back to its environment and airlines, with no need of the schedule file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents import Settings
from cvq_env import Flight, SchedulePool
from cvq_env.traces import Trace, TraceError
from cvq_env.traffic import Timetable
from cvq_lab.regression.policies import find_policy


class _DrawnSchedule(SchedulePool):
    """The schedule that a pool drew, with all the pool's airlines, some of which may not fly."""

    def __init__(self, flights: Sequence[Flight], airlines: Sequence[str]) -> None:
        super().__init__([flights, [Flight(airline, airline) for airline in airlines]])

    def draw(self, keys: np.ndarray, epochs: int, runways: int) -> Timetable:
        """Always the first schedule: the second only names the airlines."""
        return super().draw(keys, epochs, runways)._replace(source=np.zeros(len(keys), np.int64))


def _with_own_schedule(settings: Settings, trace: Trace) -> Settings:
    flights = [Flight(**row) for row in trace.schedule]
    schedule: Any = flights
    if settings.date == "all" or settings.window is not None:
        # The rest of the pool had its say in these, and is not in the trace.
        epochs, slots = trace.world.get("epochs"), trace.world.get("slots")
        settings = settings.replace(epochs=epochs, slots=slots)
        schedule = _DrawnSchedule(flights, trace.world.get("agents", ()))
    # Filling the cached property keeps `Settings` from opening the file.
    vars(settings)["loaded"] = schedule
    return settings


def rebuild(trace: Trace, path: Path) -> tuple[Any, dict[str, str]]:
    """The environment and the airlines of a trace that was recorded from `Settings`."""
    if trace.settings is None:
        raise TraceError(
            f"{path} was recorded from an environment built in Python, so only Python can replay "
            "it: call cvq_lab.regression.verify(path, env, airlines)"
        )
    try:
        settings = Settings.from_dict(trace.settings)
        if settings.schedule is not None:
            settings = _with_own_schedule(settings, trace)
        files = {name: find_policy(name, each, path) for name, each in trace.policies.items()}
        lineup = {agent: files.get(name, name) for agent, name in settings.lineup().items()}
        return settings.make_env(), lineup
    # An edited file can hold a value of any type where a setting or a flight belongs.
    except (ValueError, TypeError, AttributeError) as error:
        raise TraceError(f"{path} cannot be replayed: {error}") from error
