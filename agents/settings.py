"""A world, its coordinator and its airlines as plain data, for flags, sweeps and stored files."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from agents.setup import building, parts, storing
from agents.setup.building import FROM_FILE, NEWARK, READING, source_of
from agents.setup.foresight import as_file, saved_outlook, suited
from coordinators import MECHANISMS, Outlook, Ration, Trigger
from coordinators.mechanisms import MECHANISM_TABLE, Coordinator, is_built_in
from coordinators.own import OwnCoordinator
from coordinators.ration import ration_of
from coordinators.trigger import PUNISHER
from cvq_env import (
    CostModel,
    batch_env,
    parallel_env,
)
from cvq_env.costs import PRESETS, CostFunction, check_takes_outlook, constants_of
from cvq_env.envs.unwrapping import AnyBatch, AnyEnv
from cvq_env.own_parts.importing import is_reference, name_of
from cvq_env.schedules.selection import checked_skip
from cvq_env.support.validation import UnknownKeyword, numbers, one_of
from cvq_env.traffic import checked_airline_shares
from cvq_env.world import World

TRAFFIC = ("poisson", "busy", *NEWARK)
NO_COORDINATOR = "none"
# 37.5 departures an hour, at which the demo day's peaks queue. Its sigma is for a medium flight's
# weight of 1, and leaves most epochs with an equilibrium.
DEMO_RATES, DEMO_SIGMA = (1.25, 1.25), 0.2

_APPLIES_TO = {
    "num_airlines": ("poisson", "busy"),
    "airline_shares": ("poisson", "busy"),
    "rate": ("poisson",),
    "minutes": ("poisson",),
    "flights": ("busy",),
    "lateness": ("busy",),
    **dict.fromkeys(("airport", "date", "window", *READING), (*NEWARK, FROM_FILE)),
}
_MAY_BE_OBJECTS = ("cost_model", "coordinator", "airlines", "outlook", "trigger")


def _known(values: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {one_of("a setting's name", name, FIELDS): value for name, value in values.items()}
    except ValueError as error:
        raise UnknownKeyword(str(error)) from None


def _checked_schedule(schedule: object) -> str | tuple[str, ...] | None:
    """None, one path, or a tuple of two or more."""
    paths = schedule if isinstance(schedule, tuple) else (schedule,)
    if schedule is not None and not (paths and all(isinstance(path, str) for path in paths)):
        raise ValueError(f"schedule must be a file's path or a list of paths, got {schedule!r}")
    return paths[0] if len(paths) == 1 else paths


def unusable_under(coordinator: object) -> dict[str, Any]:
    """The fields that `coordinator` cannot have, each with the value that turns it off."""
    fields: dict[str, Any] = {} if coordinator in MECHANISMS else {"foresight": False}
    fields |= {} if is_built_in(coordinator) else {"trigger": None}
    return fields | ({"enforce": False} if coordinator == NO_COORDINATOR else {})


@dataclass(frozen=True)
class Settings:
    """A world, its coordinator and its airlines. None leaves a choice to its default.

    A `module:name` is imported when it is first used, never when the settings are made or read.

    Args:
        traffic: "poisson", "busy", "demo" (a day at Newark), or "newark-april" or "newark-may"
            (14 days each, of which each reset draws one). It is ignored when there is a schedule.
        num_airlines: how many airlines fly in "poisson" or "busy" traffic.
        airline_shares: each one's share of those flights, such as (0.6, 0.2, 0.2). It sets their
            number, and the default `slots` follow the largest. By default they are equal.
        rate: flights a minute in "poisson" traffic.
        flights: how many flights wait in the "busy" epoch.
        lateness: the spread of their lateness, in minutes.
        schedule: a file's path, or several, whose flights are joined.
        airport, hours, columns, day_first, sheet, encoding, skip: as for `read_schedule`.
        date: the day to read; "all" draws one of the file's days at each reset.
        window: minutes; one window of this length is drawn at each reset.
        service_rates, initial_queues, epochs, slots, sigma: as for `parallel_env`.
        cost_model: a preset's name, a `CostModel`, a cost function, or the `module:name` of either.
        coordinator: a mechanism, a `Ration`, "none", or your own as `coordinate` takes it.
        alpha, fallback, time_limit, method, enforce: as for `coordinate`.
        belief: the sigma that the coordinator assumes, if not the true one.
        airlines: text such as "UA=push-all,rational", or anything that `rollout` takes.
        costs: changes to the cost model's constants, such as {"taxiway_factor": 4}.
        foresight: whether advice is far-sighted. The outlook is fitted once, then cached.
        outlook: an `Outlook`, its file or a shipped one's name, to use instead of fitting one.
            It turns `foresight` on.
        minutes: how long "poisson" flights come for. `epochs` then defaults to enough to empty the
            gates, so that no flight's cost goes uncounted.
        trigger: for how many epochs a deviation is punished, or a `Trigger`. With a number and
            `foresight`, the punishment gets its outlook from `outlook_for`.

    Example:
        >>> settings = Settings(costs={"taxiway_factor": 4}, coordinator="cent")
        >>> settings.make_env().unwrapped.world.cost_model.taxiway_factor
        4.0
    """

    traffic: str = "poisson"
    num_airlines: int | None = None
    rate: float | None = None
    flights: int | None = None
    lateness: float | None = None

    schedule: str | Sequence[str] | None = None
    airport: str | None = None
    date: str | None = None
    hours: str | None = None
    window: float | None = None
    columns: Mapping[str, str] | None = None
    day_first: bool | None = None
    sheet: str | None = None
    encoding: str | None = None

    service_rates: tuple[float, ...] | None = None
    initial_queues: tuple[float, ...] | None = None
    epochs: int | None = None
    slots: int | None = None
    cost_model: str | CostModel | CostFunction = "paper"
    sigma: float | Mapping[str, float] | None = None

    coordinator: str | Ration | OwnCoordinator = "rr-ccce"
    alpha: float | str = 0.9
    belief: float | Mapping[str, float] | None = None
    fallback: str = "fcfs"
    time_limit: float = 240.0

    airlines: Any = "rational"

    costs: Mapping[str, Any] | None = dataclasses.field(default=None, hash=False)
    method: str = "auto"
    foresight: bool = False
    outlook: str | Outlook | None = None
    minutes: int | None = None
    trigger: int | Trigger | None = None
    skip: Mapping[str, Any] | str | None = dataclasses.field(default=None, hash=False)
    enforce: bool = False
    airline_shares: Sequence[float] | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        values.update(skip=checked_skip(self.skip) or None)
        if isinstance(self.outlook, os.PathLike):
            values["outlook"] = as_file(self.outlook)
        for name, value in values.items():
            if name not in _MAY_BE_OBJECTS or isinstance(value, os.PathLike | np.generic):
                values[name] = storing.plain(name, value)
        one_of("traffic", self.traffic, TRAFFIC)
        values.update(schedule=_checked_schedule(self.schedule))
        values.update(costs=parts.checked_costs(self.costs))
        self._check_parts()
        self._check_foresight()
        self._check_trigger()
        self._check_enforce()
        values.update(foresight=self.foresight or self.outlook is not None)
        belief = 0.0 if self.belief is None else self.belief
        Coordinator("rr-ccce", self.alpha, belief, self.time_limit, self.fallback, self.method)
        for name, positive in (("service_rates", True), ("initial_queues", False)):
            if values[name] is not None:
                values[name] = numbers(name, values[name], positive=positive)
        self._check_traffic()
        if (shares := self.airline_shares) is not None:
            shares = checked_airline_shares(shares, self.num_airlines, "num_airlines")
            values["airline_shares"] = shares

    def _check_traffic(self) -> None:
        for name, sources in _APPLIES_TO.items():
            if getattr(self, name) is not None and source_of(self) not in sources:
                mend = f"give --traffic {sources[0]}" + " and no file" * (self.schedule is not None)
                raise ValueError(
                    f"{name} applies to {' or '.join(sources)}, but the traffic is "
                    f"{source_of(self)}: {'give a file' if FROM_FILE in sources else mend}"
                )

    def _check_parts(self) -> None:
        if not isinstance(self.cost_model, CostModel):
            parts.check_part("cost_model", self.cost_model, PRESETS)
        if (ration := ration_of(self.coordinator)) is not None:
            vars(self)["coordinator"] = str(ration)
        else:
            parts.check_part("coordinator", self.coordinator, (*MECHANISM_TABLE, NO_COORDINATOR))
        if self.airlines is None or isinstance(self.airlines, list | tuple | int | float):
            raise ValueError(
                "airlines must be text such as 'UA=push-all,rational', an airline, or a dict of "
                f"airlines by agent, got {self.airlines!r}"
            )

    def _check_foresight(self) -> None:
        if not isinstance(self.foresight, bool):
            raise ValueError(f"foresight must be True or False, got {self.foresight!r}")
        if not isinstance(self.outlook, str | Outlook | None):
            raise ValueError(
                f"outlook must be an Outlook, a file or a shipped one's name, got {self.outlook!r}"
            )
        if not self.foresight and self.outlook is None:
            return
        if callable(self.cost_model):
            check_takes_outlook(self.cost_model)
        if self.coordinator == NO_COORDINATOR:
            raise ValueError(
                "foresight changes a coordinator's advice, but the coordinator is 'none': choose a "
                "mechanism, or leave foresight out"
            )
        if ration_of(self.coordinator):
            raise ValueError("ration weighs no costs, so it has no foresight: leave that out")
        if self.coordinator not in MECHANISMS:
            raise ValueError(
                f"foresight applies to the built-in mechanisms, not to {self.coordinator_name!r}: "
                "in your own coordinator, plan on outlook.apply(game)"
            )

    def _check_trigger(self) -> None:
        if self.trigger is None:
            return
        if not isinstance(self.trigger, Trigger):
            vars(self)["trigger"] = Trigger(self.trigger).epochs
        if not is_built_in(self.coordinator):
            raise ValueError(
                f"trigger applies to the built-in mechanisms, not to {self.coordinator_name!r}: "
                "choose one, such as 'cent', or leave the trigger out"
            )

    def _check_enforce(self) -> None:
        if not isinstance(self.enforce, bool):
            raise ValueError(f"enforce must be True or False, got {self.enforce!r}")
        if self.enforce and self.coordinator == NO_COORDINATOR:
            raise ValueError(
                "enforce turns a coordinator's advice into allowances, but the coordinator is "
                "'none': choose one, such as 'ration', or leave enforce out"
            )

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Settings":
        """Return the settings whose `to_dict` gave `values`. Missing fields take their defaults."""
        return Settings(**storing.restored(_known(values)))

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON data, less those from `costs` on that have their defaults.

        A function becomes its `module:name`. An object that has none becomes a description in
        angle brackets, which cannot be played again.
        """
        return storing.stored(self)

    def replace(self, **changes: Any) -> "Settings":
        """Return a copy with `changes` to some fields. `foresight=False` drops the outlook too."""
        if changes.get("foresight") is False:
            changes.setdefault("outlook", None)
        return dataclasses.replace(self, **_known(changes))

    def under(self, coordinator: str | Ration | OwnCoordinator) -> "Settings":
        """Return a copy with another `coordinator`, and the outlook that `outlook_for` gives it.

        It keeps foresight, a trigger and enforcement only where the coordinator can have them.
        """
        return self.overridden(coordinator=coordinator)

    def overridden(self, **changes: Any) -> "Settings":
        """Return a copy with `changes`, less any field that they leave without a use.

        Other traffic drops the options of this one. Other costs or runways drop a saved outlook,
        so that one is fitted. So do other `minutes`, with the horizon, and other `airline_shares`,
        with the slots and the number of airlines. Another mechanism gets an outlook of its own
        kind, and a coordinator that cannot have foresight, a trigger or enforcement drops it.
        Changes to `costs` add to those here.
        """
        dropped: dict[str, Any] = {"schedule": None} if "traffic" in changes else {}
        schedule = (dropped | changes).get("schedule", self.schedule)
        source = changes.get("traffic", self.traffic) if schedule is None else FROM_FILE
        dropped |= {name: None for name, sources in _APPLIES_TO.items() if source not in sources}
        if changes.get("costs") and self.costs:
            changes["costs"] = {**self.costs, **changes["costs"]}
        if changes.get("minutes", self.minutes) != self.minutes:
            dropped["epochs"] = None
        if changes.get("num_airlines") not in (None, len(self.airline_shares or ())):
            dropped["airline_shares"] = None
        shares = (dropped | changes).get("airline_shares", self.airline_shares)
        if storing.plain("airline_shares", shares) != self.airline_shares:
            dropped |= {"num_airlines": None, "slots": None, "outlook": None}
        fitted_for = ("cost_model", "costs", "service_rates", "minutes")
        if any(name in changes and changes[name] != getattr(self, name) for name in fitted_for):
            dropped["outlook"] = None
        if (coordinator := changes.get("coordinator", self.coordinator)) not in MECHANISMS:
            dropped |= unusable_under(coordinator)
        elif "coordinator" in changes and "outlook" not in dropped | changes:
            kept = self.outlook if changes.get("foresight", True) else None
            dropped["outlook"] = suited(kept, changes["coordinator"])
        return self.replace(**dropped | changes)

    def with_traffic(self, traffic: Any) -> "Settings":
        """Return a copy whose `loaded` is `traffic`, so that it opens no schedule file."""
        copy = self.replace()
        vars(copy)["loaded"] = traffic
        return copy

    @property
    def coordinator_name(self) -> str:
        """The coordinator as text."""
        return name_of(self.coordinator)

    @property
    def costs_name(self) -> str:
        """The costs as text, such as "paper (taxiway_factor=4)"."""
        return parts.costs_label(self.cost_model, self.costs)

    @functools.cached_property
    def loaded_costs(self) -> CostModel | CostFunction:
        """The environment's `cost_model` argument, with `costs` applied."""
        return parts.cost_model_of(self.cost_model, self.costs)

    @functools.cached_property
    def loaded_outlook(self) -> Outlook | None:
        """The `Outlook` that the coordinator plans with, read or fitted now. None if myopic."""
        if self.outlook is not None:
            return saved_outlook(self.outlook)
        return self.outlook_for(self.coordinator_name) if self.foresight else None

    @functools.cached_property
    def loaded_trigger(self) -> Trigger | None:
        """The `Trigger`, if there is one, with its outlook read or fitted now."""
        if isinstance(self.trigger, Trigger | None):
            return self.trigger
        return Trigger(self.trigger, self.outlook_for(PUNISHER))

    def outlook_for(self, mechanism: str) -> Outlook | None:
        """Return the `Outlook` that `mechanism` should plan with here, or None if myopic.

        "cent" and "fcfs" need one kind, and the equilibrium mechanisms another. The result is
        `outlook` if that is of the right kind, or else its shipped twin, or else a fitted one.
        """
        return building.outlook_for(self, mechanism)

    @property
    def rates(self) -> tuple[float, ...]:
        """The service rates, with the default filled in."""
        return self.service_rates or (DEMO_RATES if source_of(self) in NEWARK else (2, 2))

    @property
    def true_sigma(self) -> float | Mapping[str, float]:
        """Sigma, with the default filled in."""
        if self.sigma is not None:
            return self.sigma
        return (
            DEMO_SIGMA * constants_of(self.loaded_costs).medium
            if source_of(self) in NEWARK
            else 0.0
        )

    @functools.cached_property
    def loaded(self) -> Any:
        """The environment's `schedule` argument. A file is read once per `Settings` object."""
        return building.traffic(self)

    def env_arguments(self) -> dict[str, Any]:
        """Keywords for `parallel_env` or `batch_env`."""
        return building.env_arguments(self)

    @property
    def world(self) -> World:
        """The checked world, with its defaults filled in. This reads any schedule file."""
        return World.of(**self.env_arguments())

    def advise(self, env: AnyEnv) -> Any:
        """Return the bare environment `env` in the same form, with the coordinator if any."""
        return env if self.coordinator == NO_COORDINATOR else building.coordinated(self, env)

    def make_env(self, render_mode: str | None = None) -> ParallelEnv:
        """Return the PettingZoo environment with its coordinator, drawn as `render_mode` says."""
        return self.advise(parallel_env(**self.env_arguments(), render_mode=render_mode))

    def make_batch(self, airports: int, threads: int | None = None) -> AnyBatch:
        """Return a batch of `airports` with its coordinator. `threads` is `batch_env`'s."""
        return self.advise(batch_env(airports, threads=threads, **self.env_arguments()))

    def lineup(self) -> dict[str, Any]:
        """Return `airlines` as the dict by agent that `rollout` and `Lineup` take."""
        return parts.lineup_of(self.airlines)

    def _part_names(self) -> list[str]:
        given = (self.cost_model, self.coordinator, *self.lineup().values())
        return list(dict.fromkeys(name_of(p) for p in given if not isinstance(p, CostModel)))

    def references(self) -> list[str]:
        """Return each `module:name` among the cost model, the coordinator and the airlines."""
        return list(filter(is_reference, self._part_names()))

    def unnamed_parts(self) -> list[str]:
        """Describe each object among those parts that `to_dict` cannot give a name to."""
        return [name for name in self._part_names() if name.startswith("<")]

    def input_files(self) -> list[Path]:
        """List the files that playing these settings reads. Nothing is imported.

        They are the schedules with any `planes.csv`, the policies, a saved outlook, and the source
        of the user's modules. A file that is named but does not exist is listed too.
        """
        return building.input_files(self)


FIELDS = tuple(field.name for field in dataclasses.fields(Settings))
