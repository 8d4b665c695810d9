"""Checks of an environment or wrapper. Each takes one, or a function that makes one."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from cvq_env import Game, PushbackEnv
from cvq_env.envs.unwrapping import PettingZooEnv
from cvq_env.traces import Trace, differences
from cvq_env.traces.capture import trace_of
from cvq_env.traces.playing import ByAgent, Playthrough, Step, play
from cvq_lab.regression.conformance import check_conformance
from cvq_lab.regression.failures import CheckFailed
from cvq_lab.regression.privacy import check_privacy
from cvq_lab.regression.trials import SEEDS, EnvOrMaker, checked_seeds, fresh, mixed_play, trials

# Wide enough for a wrapper that hands rewards on as float32.
_ALLOWED_ERROR = 1e-6


def _close(value: Any, expected: float) -> bool:
    numeric = isinstance(value, int | float)
    return numeric and math.isclose(value, expected, rel_tol=_ALLOWED_ERROR, abs_tol=_ALLOWED_ERROR)


def _traced(env: PettingZooEnv, seed: int, *, reseed: bool = True) -> Trace:
    return trace_of(env, play(env, mixed_play(env, seed), seed if reseed else None), seed)


def check_determinism(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """One seed gives exactly one episode, and one after it, whatever was played before.

    `env` and `seeds` are as for `check_env`.
    """
    __tracebackhide__ = True
    for seed in checked_seeds(seeds):
        one, other = fresh(env), fresh(env)
        first = _traced(one, seed)
        runs = {"two environments": (first, _traced(other, seed))}
        runs["the next episodes, reset with no seed,"] = (
            _traced(one, seed, reseed=False),
            _traced(other, seed, reseed=False),
        )
        runs["a new and a used environment"] = first, _traced(one, seed)
        for what, traces in runs.items():
            if found := differences(*traces, tolerance=0):
                raise CheckFailed(f"with seed {seed}, {what} differ at {found[0].described()}")


def _queue_problems(step: Step, after: Game) -> Iterator[str]:
    game = step.epoch.game
    pushes = Counter(flight.runway for flight in game.flights if flight.id in step.epoch.pushed)
    for runway, rate in enumerate(game.service_rates):
        expected = max(0, game.queues[runway] + pushes[runway] - rate)
        if not _close(after.queues[runway], expected):
            yield (
                f"runway {runway} has a queue of {after.queues[runway]:g}, but its last queue, "
                f"pushes and take-offs leave {expected:g}"
            )


def _allowance_problems(step: Step) -> Iterator[str]:
    epoch = step.epoch
    for agent in epoch.game.airlines if epoch.enforced else ():
        own = {flight.id for flight in epoch.game.flights_of(agent)}
        groups = epoch.recommended or frozenset(), epoch.pushed, epoch.refused
        allowed, pushed, refused = (len(own & group) for group in groups)
        if pushed != min(allowed, pushed + refused):
            yield f"{agent} asked for {pushed + refused} of {allowed} allowed, and {pushed} left"
        if (told := (step.infos.get(agent) or {}).get("refused", refused)) != refused:
            yield f"the info of {agent} gives refused as {told}, not {refused}"


def _view_problems(
    env: PettingZooEnv, base: PushbackEnv, game: Game, seen: ByAgent
) -> Iterator[str]:
    owned = Counter(flight.airline for flight in game.flights)
    for agent, observation in seen.items():
        # A wrapper's own kind of observation cannot be read.
        if env.observation_space(agent) == base.observation_spaces.get(agent):
            view = base.unpack(observation)
            if (shown := view.occupied.sum() + view.overflow) != owned[agent]:
                yield f"{agent} has {owned[agent]} flight(s), but observes {shown:g}"


def _flight_problems(
    env: PettingZooEnv, base: PushbackEnv, played: Playthrough
) -> Iterator[tuple[int, str]]:
    gone: set[str] = set()
    for index, game in enumerate(played.games):
        due = {f.id for f in played.schedule if f.scheduled <= game.now} - gone
        present = {flight.id for flight in game.flights}
        problems = [
            *(f"flight {each} is lost: due, not pushed, not eligible" for each in due - present),
            *(f"flight {each} is eligible, but is not due or has left" for each in present - due),
        ]
        problems.sort()
        if index:
            problems += _queue_problems(played.steps[index - 1], game)
        problems += _view_problems(env, base, game, played.observations[index])
        if index < len(played.steps):
            problems += _allowance_problems(played.steps[index])
            gone |= played.steps[index].epoch.pushed
        yield from ((index, problem) for problem in problems)


def check_flights(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """No flight is lost: each is eligible and observed from its time until it joins its queue.

    Where advice is enforced, flights leave up to the allowance, and the info counts the rest.

    `env` and `seeds` are as for `check_env`.
    """
    __tracebackhide__ = True
    for seed, made, base, played in trials(env, seeds):
        for index, problem in _flight_problems(made, base, played):
            raise CheckFailed(f"with seed {seed}, in epoch {index}, {problem}")


def _reward_problems(step: Step) -> Iterator[str]:
    epoch = step.epoch
    system_cost, costs = epoch.game.costs(epoch.pushed)
    for agent, shock in epoch.shocks.items():
        own = {flight.id for flight in epoch.game.flights_of(agent)}
        deviated = epoch.recommended is not None and bool(own & (epoch.pushed ^ epoch.recommended))
        cost, reward = costs.get(agent, 0.0), step.rewards.get(agent)
        expected = (shock if deviated else 0.0) - cost
        if not _close(reward, expected):
            why = f"it deviated with a shock of {shock:g}" if deviated else "it did not deviate"
            yield (
                f"{agent} has a reward of {reward}, not {expected}: its cost is {cost:g} and {why}"
            )
        info = step.infos.get(agent) or {}
        for name, value in (("cost", cost), ("system_cost", system_cost), ("deviated", deviated)):
            if name in info and not _close(info[name], value):
                yield f"the info of {agent} gives {name} as {info[name]}, not {value}"


def check_rewards(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """A reward is minus the airline's cost in the `Game`, plus its shock if it deviated.

    `env` and `seeds` are as for `check_env`.
    """
    __tracebackhide__ = True
    for seed, _, _, played in trials(env, seeds):
        for step in played.steps:
            for problem in _reward_problems(step):
                raise CheckFailed(f"with seed {seed}, in epoch {step.epoch.index}, {problem}")


def check_env(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """Run all five checks, and raise `CheckFailed` at the first problem.

    Args:
        env: a parallel or AEC environment with any wrappers, of which copies are played, or a
            function that makes one.
        seeds: the episodes to try.
    """
    __tracebackhide__ = True
    seeds = checked_seeds(seeds)
    check_conformance(env, seeds)
    check_determinism(env, seeds)
    check_flights(env, seeds)
    check_rewards(env, seeds)
    check_privacy(env, seeds)
