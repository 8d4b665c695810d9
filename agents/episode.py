"""Playing one episode, and the figures that describe it."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from agents.lineup import Lineup
from agents.measures.airline_totals import Totals, airline_figures, airport_figures, flight_totals
from agents.measures.counts import rates_of, share
from agents.measures.steps import check_one_epoch
from cvq_env import Epoch, Flight
from cvq_env.dynamics import FELL_BACK
from cvq_env.flights import AIRCRAFT_CLASSES


@dataclass(frozen=True)
class Episode:
    """A played episode.

    Rates count only the epochs in which there was something to decide. Waits and delays are mean
    minutes per flight that became eligible.

    Attributes:
        epochs: the record of each epoch, in order.
        returns: by agent, the sum of its rewards.
        schedule: all the episode's flights, earliest first.
        solve_seconds: by epoch, how long the coordinator took.
        fallback_reasons: by reason, in how many epochs the coordinator fell back.
    """

    epochs: tuple[Epoch, ...]
    returns: Mapping[str, float]
    schedule: tuple[Flight, ...]
    solve_seconds: tuple[float, ...]
    fallback_reasons: Mapping[str, int]

    @property
    def system_cost(self) -> float:
        """The system's cost, summed over the epochs."""
        return sum(epoch.system_cost for epoch in self.epochs)

    @functools.cached_property
    def active_epochs(self) -> tuple[Epoch, ...]:
        """The epochs with an eligible flight."""
        return tuple(epoch for epoch in self.epochs if epoch.game.flights)

    @functools.cached_property
    def decisions(self) -> Counter[str]:
        """In how many epochs each airline had a flight."""
        return Counter(airline for epoch in self.epochs for airline in epoch.game.airlines)

    @functools.cached_property
    def deviations(self) -> Counter[str]:
        """In how many epochs each airline deviated."""
        return Counter(airline for epoch in self.epochs for airline in sorted(epoch.deviated))

    @functools.cached_property
    def _rates(self) -> dict[str, float]:
        active = self.active_epochs
        counts = {
            "decisions": self.decisions.total(),
            "deviations": self.deviations.total(),
            "active": len(active),
            "any_deviated": [bool(epoch.deviated) for epoch in active],
            "fell_back": [epoch.fell_back for epoch in active],
            "punishing": [epoch.punishing for epoch in active],
            "refused": [len(epoch.refused) for epoch in active],
            "requests": [len(epoch.pushed) + len(epoch.refused) for epoch in active],
        }
        return rates_of(counts)

    @property
    def deviation_rates(self) -> dict[str, float]:
        """Each airline's share of decisions that deviated."""
        return {name: share(self.deviations[name], self.decisions[name]) for name in self.returns}

    @property
    def deviation_rate(self) -> float:
        """The share of all the airlines' decisions that deviated: what alpha bounds."""
        return self._rates["deviation_rate"]

    @property
    def any_deviation_rate(self) -> float:
        """The share of epochs in which some airline deviated: the paper's rate."""
        return self._rates["any_deviation_rate"]

    @property
    def fallback_rate(self) -> float:
        """The share of epochs in which the coordinator fell back."""
        return self._rates["fallback_rate"]

    @property
    def claimed_equilibrium(self) -> bool:
        """Whether the advice claimed to be an equilibrium in any epoch."""
        return any(epoch.equilibrium for epoch in self.active_epochs)

    @property
    def punishment_rate(self) -> float:
        """The share of epochs in which a trigger punished an earlier deviation."""
        return self._rates["punishment_rate"]

    @property
    def refusal_rate(self) -> float:
        """The share of requests to push a flight that were refused, as beyond an allowance."""
        return self._rates["refusal_rate"]

    @property
    def solve_time(self) -> float:
        """The coordinator's mean seconds per epoch."""
        timed = zip(self.epochs, self.solve_seconds, strict=True)
        return share(
            sum(took for epoch, took in timed if epoch.game.flights), len(self.active_epochs)
        )

    @property
    def flights_left(self) -> int:
        """Flights of the schedule that were never pushed, with any due after the horizon."""
        return len(self.schedule) - sum(len(epoch.pushed) for epoch in self.epochs)

    @functools.cached_property
    def _totals(self) -> Totals:
        return _added_up(self)

    @functools.cached_property
    def _physical(self) -> dict[str, float]:
        return airport_figures(self._totals)

    @property
    def gate_hold(self) -> float:
        """From a flight's first eligible epoch to its pushback, or to the end."""
        return self._physical["gate_hold"]

    @property
    def queue_wait(self) -> float:
        """From pushback to the epoch of take-off, engines on. Runways serve in order of arrival."""
        return self._physical["queue_wait"]

    @property
    def takeoff_delay(self) -> float:
        """From the scheduled time to take-off: lateness when first eligible, hold and queue."""
        return self._physical["takeoff_delay"]

    @property
    def fuel_kg(self) -> float:
        """The fuel that all the flights burn in the runway queues."""
        return self._physical["fuel_kg"]

    @property
    def co2_kg(self) -> float:
        """The carbon dioxide that this fuel makes."""
        return self._physical["co2_kg"]

    @property
    def delay_gini(self) -> float:
        """The Gini coefficient of the airlines' mean take-off delays: 0 if all are the same.

        Chance alone makes one episode's delays unequal. An `Evaluation` pools many.
        """
        return self._physical["delay_gini"]

    def by_airline(self) -> dict[str, dict[str, float]]:
        """Return each agent's own figures, by its name. See `Evaluation.by_airline`."""
        return airline_figures(list(self.returns), self._totals)

    def figures(self) -> dict[str, float]:
        """The headline figures by name, as one row of a table."""
        names = *FIGURES, "punishment_rate", "refusal_rate", *FUEL_AND_FAIRNESS
        return {name: getattr(self, name) for name in names}


def totals_of(episode: Episode) -> Totals:
    """Return the episode's totals by airline, in the order of its `returns`."""
    return episode._totals


def _added_up(episode: Episode) -> Totals:
    epochs, airlines = episode.epochs, {name: at for at, name in enumerate(episode.returns)}
    rows, seen = [], set[str]()
    for index, epoch in enumerate(epochs):
        for flight in epoch.game.flights:
            kind = AIRCRAFT_CLASSES.index(flight.aircraft_class)
            state = epoch.game.lateness(flight), flight.id not in seen, flight.id in epoch.pushed
            rows.append((index, airlines[flight.airline], flight.runway, kind, *state))
            seen.add(flight.id)
    table = np.array(rows, _FLIGHT_IN_EPOCH)
    flights = {name: table[name] for name, _ in _FLIGHT_IN_EPOCH}
    queues = np.array([epoch.game.queues for epoch in epochs] or [(0,)])
    rates = np.array(epochs[0].game.service_rates if epochs else [1])
    by_epoch = flight_totals(flights, queues, rates, len(airlines))
    return {name: each.sum(axis=0) for name, each in by_epoch.items()} | {
        "cost": np.array([sum(epoch.costs[name] for epoch in epochs) for name in airlines]),
        "return": np.array(list(episode.returns.values())),
        "decisions": np.array([episode.decisions[name] for name in airlines]),
        "deviations": np.array([episode.deviations[name] for name in airlines]),
    }


_FLIGHT_IN_EPOCH = [
    *((name, int) for name in ("game", "airline", "runway", "kind")),
    *(("lateness", float), ("new", bool), ("pushed", bool)),
]
FUEL_AND_FAIRNESS = ("fuel_kg", "co2_kg", "delay_gini")
FIGURES = (
    "system_cost",
    "deviation_rate",
    "any_deviation_rate",
    "fallback_rate",
    "solve_time",
    "gate_hold",
    "queue_wait",
    "takeoff_delay",
    "flights_left",
)


def rollout(
    env: ParallelEnv,
    airlines: Any = "rational",
    seed: int | None = None,
    *,
    on_epoch: Callable[[Epoch], object] | None = None,
) -> Episode:
    """Play one episode of a parallel environment, with or without a coordinator.

    Args:
        env: from `parallel_env`, under any wrappers in which a step is one epoch.
        airlines: one airline for all, or a dict by agent in which "*" stands for the rest. Each is
            a name from `AIRLINES`, a function of a `Turn`, or an `Airline`.
        seed: of the episode. None plays the next episode of the last seed.
        on_epoch: called with each `Epoch` as soon as it is decided.

    Returns:
        The `Episode`.

    Example:
        >>> from coordinators import coordinate
        >>> from cvq_env import parallel_env
        >>> episode = rollout(coordinate(parallel_env()), "rational", seed=0)
        >>> len(episode.epochs), episode.deviation_rate
        (16, 0.0)
    """
    lineup = Lineup(env, airlines)
    if not isinstance(env, ParallelEnv):
        raise ValueError(
            "rollout plays a parallel_env; drive other forms with Lineup(env, airlines)"
        )
    env.reset(seed=seed)
    base: Any = env.unwrapped
    epochs, seconds, reasons = [], [], Counter[str]()
    returns = dict.fromkeys(env.possible_agents, 0.0)
    while env.agents:
        seconds.append(getattr(env, "solve_seconds", 0.0))
        if base.airports.state.advice[0] & FELL_BACK and base.airports.state.counts[0]:
            reasons[getattr(getattr(env, "plan", None), "reason", "") or "not given"] += 1
        for agent, reward in env.step(lineup.for_step())[1].items():
            returns[agent] += reward
        epochs.append(base.last_epoch)
        check_one_epoch(base.airports, len(epochs))
        lineup.observe()
        if on_epoch is not None:
            on_epoch(epochs[-1])
    return Episode(tuple(epochs), returns, base.schedule, tuple(seconds), dict(reasons))
