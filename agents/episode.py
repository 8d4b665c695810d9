"""Playing one episode, and the figures that describe it."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from agents.lineup import Lineup
from agents.measures.counts import queue_minutes, rates_of, share
from agents.measures.steps import check_one_epoch
from cvq_env import Epoch, Flight
from cvq_env.dynamics import FELL_BACK
from cvq_env.flights import EPOCH_MINUTES


@dataclass(frozen=True)
class Episode:
    """A played episode.

    Rates count only the epochs in which there was something to decide. Physical figures are mean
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

    @property
    def gate_hold(self) -> float:
        """From a flight's first eligible epoch to its pushback, or to the end."""
        held = sum(len(epoch.game.flights) - len(epoch.pushed) for epoch in self.epochs)
        return share(EPOCH_MINUTES * held, len(self._first_lateness))

    @property
    def queue_wait(self) -> float:
        """From pushback to the epoch of take-off, engines on. Runways serve in order of arrival."""
        queues = np.array([epoch.game.queues for epoch in self.epochs])
        pushes = np.zeros_like(queues)
        for row, epoch in zip(pushes, self.epochs, strict=True):
            for flight in epoch.game.flights:
                row[flight.runway] += flight.id in epoch.pushed
        rates = np.array([epoch.game.service_rates for epoch in self.epochs])
        waited = queue_minutes(queues, pushes, rates).sum() if self.epochs else 0
        return share(float(waited), len(self._first_lateness))

    @property
    def takeoff_delay(self) -> float:
        """From the scheduled time to take-off: lateness when first eligible, hold and queue."""
        late = self._first_lateness
        return share(sum(late.values()), len(late)) + self.gate_hold + self.queue_wait

    @functools.cached_property
    def _first_lateness(self) -> dict[str, float]:
        games = (epoch.game for epoch in reversed(self.epochs))
        return {flight.id: game.lateness(flight) for game in games for flight in game.flights}

    def figures(self) -> dict[str, float]:
        """The headline figures by name, as one row of a table."""
        return {name: getattr(self, name) for name in (*FIGURES, "punishment_rate", "refusal_rate")}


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
