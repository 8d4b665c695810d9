"""A world, its coordinator and its airlines as plain data, for flags, sweeps and stored files."""

import dataclasses
import datetime
import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coordinators import MECHANISMS, coordinate
from coordinators.mechanisms import Coordinator
from cvq_env import (
    BusyEpoch,
    PoissonTraffic,
    SchedulePool,
    batch_env,
    parallel_env,
    read_days,
    read_schedule,
)
from cvq_env.costs import PRESETS
from cvq_env.schedules import DEMO_PATH
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.traffic import busy_queues
from cvq_env.validation import numbers, one_of

TRAFFIC = ("poisson", "busy", "demo")
NO_COORDINATOR = "none"
# 37.5 departures an hour, at which the demo day's peaks queue. Its sigma is for a medium flight's
# weight of 1, and leaves most epochs with an equilibrium.
DEMO_RATES, DEMO_SIGMA = (1.25, 1.25), 0.2

_READING = ("hours", "columns", "day_first", "sheet", "encoding")
_APPLIES_TO = {
    "num_airlines": ("poisson", "busy"),
    "rate": ("poisson",),
    "flights": ("busy",),
    "lateness": ("busy",),
    **dict.fromkeys(("airport", "date", "window", *_READING), ("demo", "a schedule file")),
}


def _plain(name: str, value: Any) -> Any:
    """A field's value in Python's own types, so that it means the same after a trip to JSON."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike | datetime.date):
        return str(value)
    if isinstance(value, Mapping):
        return {key: _plain(name, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return tuple(_plain(name, item) for item in value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(
        f"{name} must be plain data in Settings, got a {type(value).__name__}; for objects such as "
        "distributions and DataFrames, build the environment with parallel_env"
    )


@dataclass(frozen=True)
class Settings:
    """Every field is JSON. None leaves a choice to its default, which may depend on the traffic."""

    traffic: str = "poisson"  # ignored when there is a schedule
    num_airlines: int | None = None
    rate: float | None = None
    flights: int | None = None
    lateness: float | None = None

    schedule: str | None = None  # a file's path
    airport: str | None = None
    date: str | None = None  # "all" draws one of the file's days at each reset
    hours: str | None = None
    window: float | None = None  # minutes; draws one such window at each reset
    columns: Mapping[str, str] | None = None
    day_first: bool | None = None
    sheet: str | None = None
    encoding: str | None = None

    service_rates: tuple[float, ...] | None = None
    initial_queues: tuple[float, ...] | None = None
    epochs: int | None = None
    slots: int | None = None
    cost_model: str = "paper"
    sigma: float | Mapping[str, float] | None = None

    coordinator: str = "rr-ccce"  # or "none"
    alpha: float | str = 0.9
    belief: float | Mapping[str, float] | None = None  # the coordinator's sigma, if not the truth
    fallback: str = "fcfs"
    time_limit: float = 240.0

    airlines: str = "rational"  # or by agent: "UA=push-all,rational"

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, _plain(field.name, getattr(self, field.name)))
        if not isinstance(self.airlines, str):
            raise ValueError(
                f"airlines must be text such as 'UA=push-all,rational', got {self.airlines!r}"
            )
        one_of("traffic", self.traffic, TRAFFIC)
        one_of("cost_model", self.cost_model, PRESETS)
        one_of("coordinator", self.coordinator, (*MECHANISMS, NO_COORDINATOR))
        belief = 0.0 if self.belief is None else self.belief
        Coordinator("rr-ccce", self.alpha, belief, self.time_limit, self.fallback)
        for name, positive in (("service_rates", True), ("initial_queues", False)):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, numbers(name, values, positive=positive))
        for name, sources in _APPLIES_TO.items():
            if getattr(self, name) is not None and self._source not in sources:
                raise ValueError(
                    f"{name} applies to {' or '.join(sources)}, but the traffic is {self._source}"
                )

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Settings":
        """The inverse of `to_dict`. Missing fields take their defaults."""
        for name in values:
            one_of("a setting's name", name, [field.name for field in dataclasses.fields(Settings)])
        return Settings(**values)

    def to_dict(self) -> dict[str, Any]:
        """All the fields, ready for JSON."""
        values = dataclasses.asdict(self)
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}

    def replace(self, **changes: Any) -> "Settings":
        """A copy with some fields changed."""
        return Settings.from_dict(self.to_dict() | changes)

    @property
    def _source(self) -> str:
        return self.traffic if self.schedule is None else "a schedule file"

    @property
    def rates(self) -> tuple[float, ...]:
        """The service rates, with the default filled in."""
        return self.service_rates or (DEMO_RATES if self._source == "demo" else (2, 2))

    @property
    def true_sigma(self) -> float | Mapping[str, float]:
        """Sigma, with the default filled in."""
        if self.sigma is not None:
            return self.sigma
        return DEMO_SIGMA * PRESETS[self.cost_model].weights[1] if self._source == "demo" else 0.0

    @functools.cached_property
    def loaded(self) -> Any:
        """The environment's `schedule` argument. A file is read once per `Settings` object."""
        if self._source in ("poisson", "busy"):
            given = {
                "airlines": self.num_airlines,
                "rate": self.rate,
                "flights": self.flights,
                "lateness": self.lateness,
            }
            kind = PoissonTraffic if self.traffic == "poisson" else BusyEpoch
            return kind(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
        path, runways = DEMO_PATH if self.schedule is None else self.schedule, len(self.rates)
        how = {name: getattr(self, name) for name in _READING}
        if self.date == "all":
            pool = SchedulePool(read_days(path, self.airport, runways, **how))
        else:
            flights = read_schedule(path, self.airport, self.date, runways, **how)
            if self.window is None:
                return flights
            pool = SchedulePool([flights])
        return pool if self.window is None else pool.windows(self.window)

    def env_arguments(self) -> dict[str, Any]:
        """Keywords for `parallel_env` or `batch_env`."""
        busy = self.initial_queues is None and self._source == "busy"
        return {
            "schedule": self.loaded,
            "service_rates": self.rates,
            "initial_queues": busy_queues(len(self.rates)) if busy else self.initial_queues,
            "epochs": self.epochs,
            "cost_model": self.cost_model,
            "sigma": self.true_sigma,
            "slots": self.slots,
        }

    def advise(self, env: Any) -> Any:
        """Put the coordinator, if there is one, on a bare environment."""
        if self.coordinator == NO_COORDINATOR:
            return env
        limits: dict[str, Any] = {"time_limit": self.time_limit, "fallback": self.fallback}
        return coordinate(env, self.coordinator, self.alpha, self.belief, **limits)

    def make_env(self, render_mode: str | None = None) -> Any:
        """The PettingZoo environment, with its coordinator."""
        return self.advise(parallel_env(**self.env_arguments(), render_mode=render_mode))

    def make_batch(self, airports: int, threads: int | None = None) -> Any:
        """The batched environment, with its coordinator."""
        return self.advise(batch_env(airports, threads=threads, **self.env_arguments()))

    def lineup(self) -> dict[str, str]:
        """`airlines` as `rollout` and `Lineup` take it."""
        chosen: dict[str, str] = {}
        for entry in self.airlines.split(","):
            agent, _, airline = entry.rpartition("=")
            agent = agent.strip() or EVERYONE_ELSE
            if agent in chosen:
                raise ValueError(
                    f"airlines must look like 'rational' or 'UA=push-all,rational', with one "
                    f"entry for each agent and one for the rest, got {self.airlines!r}"
                )
            chosen[agent] = airline.strip()
        return chosen
