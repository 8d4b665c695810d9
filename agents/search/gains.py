"""What one airline can gain against a coordinator, from below and from above, with intervals."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.lineup import Lineup
from agents.measures.counts import rates_of
from agents.measures.intervals import estimate, saving
from agents.measures.steps import steps
from agents.search.branches import first_epochs
from agents.search.figures import GainBounds, Play
from agents.search.hindsight import Hindsight, HindsightSearch, check_repeated, default_budget
from agents.search.lookahead import Lookahead
from agents.search.work import BATCH_STEP, PYTHON_GAME, Meter
from agents.settings import Settings
from coordinators.mechanisms import Coordinator
from coordinators.wrapper import adviser_of
from cvq_env import BatchEnv, CostModel
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.support.validation import number, one_of, whole
from cvq_env.world import World

MOST_EPISODES = 1_000
# The shares of all the work that one episode may take: for lookahead, for hindsight until one of
# its searches fails to finish, and for hindsight after that.
_LOOKAHEAD_SHARE, _HINDSIGHT_SHARES = 1 / 80, (1 / 3, 1 / 16)
_LEAST_EPISODES, _LEAST_FUTURES, _LEAST_DEPTH, _LARGEST_ROUND = 2, 4, 2, 32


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
    agent = busiest_airline(world) if agent is None else one_of("agent", agent, world.airlines)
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
        trial.add(np.arange(done, done + count))
        done += count
        if on_progress is not None:
            by_work = trial.meter.work / allowed if episodes is None else 0.0
            on_progress(min(1.0, max(done / most, by_work)))
    if on_progress is not None:
        on_progress(1.0)
    return trial.result()


def busiest_airline(world: World, among: Sequence[str] | None = None) -> str:
    """The airline with the largest share of the flights, or the first of several such."""
    shares = dict(zip(world.airlines, world.traffic.shares, strict=True))
    return max((name for name in shares if among is None or name in among), key=shares.__getitem__)


class _Played(NamedTuple):
    """Some episodes, played one way."""

    totals: dict[str, np.ndarray]  # by figure, or by count behind a rate, [episode]
    actions: np.ndarray  # the airline's, [episode, epoch, slot]
    log: np.ndarray  # [epoch, 3]: the airline's flights in the first episode, work, microseconds


class _Trial:
    """Plays episodes of `seed` in all four ways, and keeps their totals."""

    def __init__(self, env: AnyEnv, agent: str, others: Any, seed: int) -> None:
        starts = first_epochs(base_of(env).airports, 1, seed)
        self._agent, self._seed, self._like = agent, seed, starts
        self._airline = starts.world.airlines.index(agent)
        self._complying = Lineup.around(env, agent, others)
        self._most_budget = default_budget(env, self._complying)
        self.meter = self._complying.adviser = Meter(adviser_of(env), starts.world)
        self._totals: dict[str, list[dict[str, np.ndarray]]] = {}
        self._found: list[Hindsight] = []
        self._unfinished = False

    def size(self, allowed: float, lookahead: Lookahead | None, budget: int | None) -> None:
        """Choose the searches' sizes, so that all the episodes take about `allowed` work."""
        meter, world = self.meter, self._like.world
        loads, per_state = self._pilot()
        # A future of one candidate action is solved for about two epochs.
        futures = _LOOKAHEAD_SHARE * allowed / max(1, 2 * per_state * (2 ** loads.clip(0, 4)).sum())
        self._lookahead = lookahead or Lookahead(
            futures=int(np.clip(futures, _LEAST_FUTURES, Lookahead.futures)),
            depth=Lookahead.depth if futures >= 1 else _LEAST_DEPTH,
        )
        self._per_action = meter.step
        if not self._complying.memoryless:  # Such airlines live through each state's history again.
            self._per_action += PYTHON_GAME * len(world.airlines) * world.epochs / 4
        # A finished search is worth more, so searches may be long until one fails to finish.
        self._limits = [
            (min(self._most_budget, int(work / meter.slowness / self._per_action)), work)
            if budget is None
            else (budget, math.inf)
            for work in (allowed * part for part in _HINDSIGHT_SHARES)
        ]

    def _pilot(self) -> tuple[np.ndarray, float]:
        """Play one episode. Returns the airline's flights at each decision, and a game's work."""
        meter, first = self.meter, np.zeros(1, int)
        users = meter.adviser is not None and not isinstance(meter.adviser.coordinator, Coordinator)
        users |= not isinstance(self._like.world.cost_model, CostModel)
        if users:  # Compiling must not look like slow code.
            self._played(first, "compliant")
        log = self._played(first, "compliant").log
        loads, works, microseconds = log[log[:, 0] > 0].T
        if not len(loads):
            return loads, 0.0
        if users and (ratio := np.median(microseconds / works)) > 4:
            meter.slowness = 2.0 ** math.floor(math.log2(ratio))
            meter.work *= meter.slowness
        return loads, meter.slowness * (works.mean() - BATCH_STEP)

    def add(self, episodes: np.ndarray) -> None:
        """Add the episodes with these consecutive numbers."""
        # An airline with memory must see one episode at a time.
        for some in [episodes] if self._complying.memoryless else episodes[:, None]:
            airlines = {
                "compliant": "compliant",
                "push_all": "push-all",
                "lookahead": self._lookahead,
            }
            played = {name: self._played(some, airline) for name, airline in airlines.items()}
            ahead = played["lookahead"]
            found = list(map(self._search, some, ahead.totals["return"], ahead.actions))
            best = Hindsight.stacked(found)
            played["hindsight"] = self._played(some, best)
            check_repeated(played["compliant"].totals["return"], best.complying_return)
            check_repeated(played["hindsight"].totals["return"], best.best_return)
            for name, each in played.items():
                self._totals.setdefault(name, []).append(each.totals)

    def _search(self, episode: int, known_return: float, known_actions: np.ndarray) -> Hindsight:
        """Search one episode in hindsight, starting from what the lookahead airline did."""
        meter, start = self.meter, first_epochs(self._like, 1, self._seed, int(episode))
        budget, work = self._limits[self._unfinished]
        meter.limit = meter.work + work
        search = HindsightSearch(start, self._complying, self._airline, meter.affordable)
        search.consider(known_return, known_actions)
        found = search.run(budget)
        meter.add(found.tried * self._per_action)
        self._found.append(found)
        self._unfinished |= not found.exact
        return found

    def _played(self, episodes: np.ndarray, airline: Any) -> _Played:
        lineup = self._complying.fresh().with_airline(self._agent, airline)
        airports = first_epochs(self._like, len(episodes), self._seed, int(episodes[0]))
        index = self._airline
        totals, actions, log = defaultdict[str, Any](float), [], []
        work = self.meter.work
        for step in steps(airports, lineup.actions, self.meter):
            began = time.perf_counter()
            paid = {"return": step.rewards[:, index], "system_cost": step.outcome.system_cost}
            took = step.advising_seconds + time.perf_counter() - began
            for name, each in (paid | step.counts([index])).items():
                totals[name] += each
            actions.append(step.pushes[:, index])
            log.append((airports.state.loads[0, index], self.meter.work - work, 1e6 * took))
            work = self.meter.work
        timetable, state = airports.timetable, airports.state
        not_due = timetable.lengths[timetable.source] - state.released
        totals["flights_left"] = state.counts + not_due
        return _Played(totals, np.stack(actions, axis=1), np.array(log))

    def result(self) -> GainBounds:
        """The figures of all the episodes played."""
        totals = {
            name: {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
            for name, parts in self._totals.items()
        }
        complying, plays = totals["compliant"]["return"], {}
        for name, columns in totals.items():
            returns, rates = columns["return"], rates_of(columns)
            del rates["any_deviation_rate"]
            plays[name] = Play(
                gain=saving(returns, complying),
                episode_return=estimate(returns),
                system_cost=estimate(columns["system_cost"]),
                returns=returns,
                flights_left=float(columns["flights_left"].mean()),
                **rates,
            )
        found = Hindsight.stacked(self._found)
        bounded = np.isfinite(found.ceiling).all()
        return GainBounds(
            agent=self._agent,
            episodes=len(complying),
            exact_episodes=int(found.exact.sum()),
            upper_bound=saving(found.ceiling, complying) if bounded else None,
            futures=self._lookahead.futures,
            **plays,
        )
