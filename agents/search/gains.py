"""What one airline can gain against a coordinator, from below and from above, with intervals."""

import dataclasses
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.episode import share
from agents.intervals import Estimate, estimate, relative_change
from agents.lineup import Lineup
from agents.search.branches import advise, first_epochs
from agents.search.hindsight import Hindsight, default_budget, searched
from agents.search.lookahead import Lookahead
from agents.search.work import BATCH_STEP, PYTHON_GAME, Meter
from agents.settings import Settings
from coordinators.mechanisms import Coordinator
from coordinators.wrapper import adviser_of
from cvq_env import BatchEnv, CostModel, SchedulePool
from cvq_env.dynamics import FELL_BACK
from cvq_env.unwrapping import AnyEnv, base_of
from cvq_env.validation import number, one_of, whole
from cvq_env.world import World

MOST_EPISODES = 1_000
# The searches are made small enough for about this many episodes to fit in the time.
_WANTED_EPISODES = 8
_LEAST_EPISODES, _LEAST_FUTURES, _LARGEST_ROUND = 2, 4, 32


@dataclass(frozen=True)
class Play:
    """How one way of playing did. Each `Estimate` is a mean with its 95% interval.

    Attributes:
        gain: the rise in the airline's return over complying, as a share of its cost when it
            complies. Episodes are compared in pairs.
        episode_return: the airline's sum of rewards.
        system_cost: the whole airport's.
        deviation_rate: the share of the airline's decisions that left the advice.
        fallback_rate: the share of epochs with flights in which the coordinator fell back.
        returns: the airline's, [episode].
    """

    gain: Estimate
    episode_return: Estimate
    system_cost: Estimate
    deviation_rate: float
    fallback_rate: float
    returns: np.ndarray = dataclasses.field(repr=False, compare=False)

    def to_dict(self) -> dict[str, float]:
        """Return the figures as one flat row, with `_half_width` beside each estimate."""
        row = {}
        named = {"gain": self.gain, "return": self.episode_return, "system_cost": self.system_cost}
        for name, found in named.items():
            row |= {name: found.mean, f"{name}_half_width": found.half_width}
        return row | {"deviation_rate": self.deviation_rate, "fallback_rate": self.fallback_rate}


@dataclass(frozen=True)
class GainBounds:
    """What `gain_bounds` found. No policy can expect to gain more than `upper_bound`.

    Attributes:
        agent: the airline that was measured.
        episodes: how many were played each way.
        compliant, push_all, lookahead, hindsight: the four ways in which it played. The gain of
            `lookahead` is the lower bound.
        exact_episodes: in how many the hindsight search finished within its budget.
        upper_bound: the gain of `hindsight` if every search finished. An unfinished one counts
            with its `Hindsight.ceiling` instead. None if one has no finite ceiling.
        futures: how many the lookahead airline simulated for each decision.
    """

    agent: str
    episodes: int
    compliant: Play
    push_all: Play
    lookahead: Play
    hindsight: Play
    exact_episodes: int
    upper_bound: Estimate | None
    futures: int

    @property
    def exact(self) -> bool:
        """Whether every search finished. If not, the gain of `hindsight` is no upper bound."""
        return self.exact_episodes == self.episodes

    @property
    def system_cost(self) -> Estimate:
        """The system's cost when the airline complies."""
        return self.compliant.system_cost

    @property
    def fallback_rate(self) -> float:
        """The fallback rate when the airline complies."""
        return self.compliant.fallback_rate

    @property
    def plays(self) -> dict[str, Play]:
        """The four ways of playing, by the airlines' names."""
        names = "compliant", "push-all", "lookahead", "hindsight"
        return {name: getattr(self, name.replace("-", "_")) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the episodes' returns as plain data."""
        rows: dict[str, Any] = {name: play.to_dict() for name, play in self.plays.items()}
        rows["lookahead"]["futures"] = self.futures
        rows["hindsight"] |= {"exact": self.exact, "exact_episodes": self.exact_episodes}
        return {
            "agent": self.agent,
            "episodes": self.episodes,
            "lower_bound": self.lookahead.gain._asdict(),
            "upper_bound": None if self.upper_bound is None else self.upper_bound._asdict(),
            "system_cost": self.system_cost.mean,
            "fallback_rate": self.fallback_rate,
            **rows,
        }


def gain_bounds(
    where: Settings | AnyEnv,
    agent: str | None = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    others: Any = "compliant",
    lookahead: Lookahead | None = None,
    budget: int | None = None,
    seconds: float = 45.0,
    on_progress: Callable[[float], object] | None = None,
) -> GainBounds:
    """Measure what one airline can gain by leaving its advice, with no training.

    The airline plays the same episodes in four ways: it complies, pushes everything, looks ahead,
    and acts in hindsight. They are the episodes of a batch after `reset(seed=seed)`.

    Args:
        where: `Settings`, whose `airlines` are not used, or an environment of any form, which is
            left as it is.
        agent: the airline to measure. By default the one with most flights, or the first.
        episodes: by default a batch's size, or as many as fit in `seconds`, from 2 to 1,000.
        seed: of the episodes.
        others: what the other agents play, as `rollout` takes it.
        lookahead: the airline for the lower bound. By default `Lookahead()`, with fewer futures
            where the coordinator is slow.
        budget: of each hindsight search. By default `hindsight`'s own, or less where that is slow.
        seconds: the work to aim for, which sizes the three defaults above. It is counted, not
            timed, so results repeat. Only a coordinator or cost function of your own that proves
            over four times slower than assumed changes the sizes by the clock.
        on_progress: called now and then with the share of the work that is done.

    Returns:
        `GainBounds`, in which gains are shares of the airline's cost when it complies.

    Example:
        >>> from agents import Settings
        >>> found = gain_bounds(Settings(coordinator="rr-ccce"), episodes=10)
        >>> 0 < found.lookahead.gain.mean <= found.upper_bound.mean
        True
    """
    env = where.make_env() if isinstance(where, Settings) else where
    base = base_of(env)
    world = base.world
    agent = _busiest(world) if agent is None else one_of("agent", agent, world.airlines)
    if episodes is None and isinstance(base, BatchEnv):
        episodes = base.num_airports
    most = MOST_EPISODES if episodes is None else whole("episodes", episodes, least=1, most=10**6)
    if not isinstance(lookahead, Lookahead | None):
        raise ValueError(f"lookahead must be an agents.Lookahead or None, got {lookahead!r}")
    if budget is not None:
        whole("budget", budget)
    allowed = 1e6 * number("seconds", seconds, positive=True)
    trial = _Trial(env, agent, others, whole("seed", seed))
    trial.size(allowed, lookahead, budget)
    done = 0
    while done < most:
        count = min(max(1, done // 2), _LARGEST_ROUND, most - done)
        if episodes is None and done >= _LEAST_EPISODES:
            count = min(count, int((allowed - trial.meter.work) * done / trial.meter.work))
            if count < 1:
                break
        trial.play(np.arange(done, done + count))
        done += count
        if on_progress is not None:
            by_work = trial.meter.work / allowed if episodes is None else 0.0
            on_progress(min(1.0, max(done / most, by_work)))
    if on_progress is not None:
        on_progress(1.0)
    return trial.result()


def _busiest(world: World) -> str:
    if not isinstance(world.traffic, SchedulePool):
        return world.airlines[0]
    names = [flight.airline for day in world.traffic.schedules for flight in day]
    return max(world.airlines, key=names.count)


def _gain(returns: np.ndarray, complying: np.ndarray) -> Estimate:
    change = relative_change(returns, complying)
    return Estimate(math.copysign(1, complying.mean()) * change.mean + 0.0, change.half_width)


class _Trial:
    """Plays episodes of `seed` in all four ways, and keeps their totals."""

    def __init__(self, env: AnyEnv, agent: str, others: Any, seed: int) -> None:
        starts = first_epochs(base_of(env).airports, 1, seed)
        self._agent, self._seed, self._starts = agent, seed, starts
        self._airline = starts.world.airlines.index(agent)
        self._complying = Lineup.around(env, agent, others)
        self._most_budget = default_budget(env, self._complying)
        self.meter = self._complying.adviser = Meter(adviser_of(env), starts.world)
        self._totals: dict[str, list[np.ndarray]] = {}
        self._found: list[Hindsight] = []

    def size(self, allowed: float, lookahead: Lookahead | None, budget: int | None) -> None:
        """Choose the searches' sizes from one episode in which the airline complies."""
        meter, world = self.meter, self._starts.world
        self._played(np.zeros(1, int), "compliant")  # Compiling must not look like slow code.
        epochs: list[tuple[int, float, float]] = []
        self._played(np.zeros(1, int), "compliant", epochs)
        loads, works, micros = np.array(epochs).T
        adviser = meter.adviser
        users = adviser is not None and not isinstance(adviser.coordinator, Coordinator)
        if (users or not isinstance(world.cost_model, CostModel)) and loads.any():
            ratio = np.median((micros / works)[loads > 0])
            meter.slowness = 2.0 ** math.floor(math.log2(ratio)) if ratio > 4 else 1.0
        meter.work *= meter.slowness
        per_state = meter.slowness * (works[loads > 0].mean() - BATCH_STEP if loads.any() else 1)
        per_search = allowed / _WANTED_EPISODES / 2

        # A future of one candidate action is solved for about two epochs.
        per_future = 2 * per_state * (2 ** loads[loads > 0].clip(0, 4)).sum()
        futures = np.clip(per_search / max(per_future, 1), _LEAST_FUTURES, Lookahead.futures)
        self._lookahead = lookahead or Lookahead(futures=int(futures))

        # An airline that may have memory lives through each state's history again.
        self._replaying = 0.0
        if not self._complying.memoryless:
            self._replaying = PYTHON_GAME * len(world.airlines) * world.epochs / 2
        per_action = meter.slowness * meter.step + per_state / 3 + self._replaying / 2
        # A finished search is worth more, so searches may be long until one fails to finish.
        self._budgets = [
            min(self._most_budget, int(work / per_action)) if budget is None else budget
            for work in (allowed / 3, per_search)
        ]

    def play(self, episodes: np.ndarray) -> None:
        """Add the episodes with these numbers."""
        if episodes[-1] >= self._starts.size:  # An episode does not depend on the batch's size.
            self._starts = first_epochs(self._starts, 2 * int(episodes[-1]), self._seed)
        found = []
        for episode in episodes:
            budget = self._budgets[not all(each.exact for each in self._found)]
            start = self._starts.branch(episode[None])
            found.append(searched(start, self._complying, self._airline, budget))
            self._found.append(found[-1])
            self.meter.add(found[-1].tried * (self.meter.step + self._replaying / 2))
        together = self._complying.memoryless
        for rows in [slice(None)] if together else [slice(n, n + 1) for n in range(len(found))]:
            airlines = {
                "compliant": "compliant",
                "push_all": "push-all",
                "lookahead": self._lookahead,
                "hindsight": Hindsight.stacked(found[rows]),
            }
            for name, airline in airlines.items():
                self._totals.setdefault(name, []).append(self._played(episodes[rows], airline))

    def _played(
        self, episodes: np.ndarray, airline: Any, log: list[tuple[int, float, float]] | None = None
    ) -> np.ndarray:
        """Totals by episode, [figure, episode], in the order in which `result` unpacks them.

        `log` gains the first episode's flights of the airline, work and microseconds, by epoch.
        """
        lineup = self._complying.fresh().with_airline(self._agent, airline)
        airports, index = self._starts.branch(episodes), self._airline
        totals = np.zeros((6, len(episodes)))
        while not airports.finished:
            work, began = self.meter.work, time.perf_counter()
            advise(airports, self.meter)
            took, state = 1e6 * (time.perf_counter() - began), airports.state
            loads, active = state.loads[:, index].copy(), state.counts > 0
            fell_back = active & (state.advice & FELL_BACK != 0)
            joint = lineup.actions(airports).astype(bool)
            began = time.perf_counter()
            outcome, rewards = airports.step(joint)
            took += 1e6 * (time.perf_counter() - began)
            own = rewards[:, index], outcome.deviated[:, index], loads > 0
            totals += [*own, outcome.system_cost, fell_back, active]
            if log is not None:
                log.append((loads[0], self.meter.work - work, took))
        return totals

    def result(self) -> GainBounds:
        """The figures of all the episodes played."""
        totals = {name: np.concatenate(parts, axis=1) for name, parts in self._totals.items()}
        complying, plays = totals["compliant"][0], {}
        for name, (returns, deviations, decisions, costs, fallbacks, active) in totals.items():
            plays[name] = Play(
                gain=_gain(returns, complying),
                episode_return=estimate(returns),
                system_cost=estimate(costs),
                deviation_rate=float(share(deviations.sum(), decisions.sum())),
                fallback_rate=float(share(fallbacks.sum(), active.sum())),
                returns=returns,
            )
        found = Hindsight.stacked(self._found)
        bounded = np.isfinite(found.ceiling).all()
        return GainBounds(
            agent=self._agent,
            episodes=len(complying),
            exact_episodes=int(found.exact.sum()),
            upper_bound=_gain(found.ceiling, complying) if bounded else None,
            futures=self._lookahead.futures,
            **plays,
        )
