"""From names, files and objects to the joint action of an environment's airlines."""

import copy
import functools
import os
from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np

from agents.learning.policy import SHIPPED_NAME, Policy, is_shipped, load
from agents.own_airlines import ArrayAirline, Scripted, actions_of, player_of
from agents.scripted import Compliant, Complies, FirstCome, PushAll, Random, Rational
from agents.search.lookahead import Lookahead
from agents.seats import Advising, Airline, Seats
from coordinators.wrapper import adviser_of
from cvq_env import BatchEnv
from cvq_env.airports import Airports
from cvq_env.envs.relative import actions_for, has_relative_actions
from cvq_env.envs.unwrapping import AnyEnv, base_of, layers_of
from cvq_env.own_parts.importing import OUR_PACKAGES, imported, is_reference
from cvq_env.own_parts.per_airport import copied
from cvq_env.shocks import EVERYONE_ELSE

AIRLINES: dict[str, Airline] = {
    "compliant": Compliant(),
    "rational": Rational(),
    "best-response": Rational(always=True),
    "fcfs": FirstCome(),
    "push-all": PushAll(),
    "random": Random(),
    "lookahead": Lookahead(),
}


def make_airline(airline: Any) -> Airline:
    """Return an `Airline`.

    Args:
        airline: a name from `AIRLINES`, "complies:0.8", a policy's path, a function of a `Turn`,
            an object with `act(seats)`, a class that makes either with no arguments, or the
            `module:name` of one of these. A class with `act` gives one object of it, so to have
            it made anew each episode, pass the class itself to `rollout` or `Lineup`.
    """
    given = _resolved(airline)
    if isinstance(given, Airline) and not isinstance(given, type):
        return given
    player = player_of(given)
    return player.calls.first if isinstance(player, ArrayAirline) else player


def _resolved(airline: Any) -> Any:
    """The function, object or class that `airline` is or names."""
    if isinstance(airline, str | os.PathLike):
        name = str(os.fspath(airline))
        if name in AIRLINES:
            return AIRLINES[name]
        if is_shipped(name) or name.lower().endswith(".npz"):
            return load(name)
        if name.startswith("complies:"):
            try:
                probability = float(name.removeprefix("complies:"))
            except ValueError:
                raise ValueError(f"airline must look like 'complies:0.8', got {name!r}") from None
            return Complies(probability)
        if is_reference(name):
            return _resolved(imported(name))
    elif callable(airline) or isinstance(airline, Airline):
        return airline
    raise ValueError(
        f"airline must be one of {', '.join(map(repr, [*AIRLINES, SHIPPED_NAME]))}, 'complies:P', "
        "'reference:TASK', a policy's .npz file, 'module:name', a function or an object with "
        f"act(), got {airline!r}. Wrap another library's model in "
        "agents.trainers.scoring.ObservationPolicy, in a module that you name as 'module:name'"
    )


def given_of(airline: Any) -> Any:
    """Return the function, object or class that a user gave for one of a lineup's airlines."""
    return airline.given if isinstance(airline, Scripted | ArrayAirline) else airline


def seated_airline(airline: Any) -> Any:
    """Return an airline as one lineup calls it. Agents that are given the result share it."""
    given = given_of(_resolved(airline))
    return given if isinstance(given, Policy) else player_of(given)


class Lineup:
    """The airlines that play an environment's agents, PettingZoo or batched.

    It holds what they remember of each airport, so keep one lineup for the whole episode.

    Args:
        env: the environment, with its coordinator if it has one.
        airlines: one airline for all, or a dict by agent, in which the key "*" stands for all the
            others. Each is anything that `make_airline` takes.
        partial: whether agents may be left out. The caller then fills in their actions.

    Example:
        >>> from cvq_env import batch_env
        >>> env = batch_env(4)
        >>> _ = env.reset(seed=0)
        >>> Lineup(env, {"airline_0": "random", "*": "push-all"}).act().shape
        (4, 5, 8)
    """

    def __init__(self, env: AnyEnv, airlines: Any, *, partial: bool = False) -> None:
        base = base_of(env)
        self._airports, self._batched = base.airports, isinstance(base, BatchEnv)
        self._env, self._agents = env, list(base.world.airlines)
        self.adviser: Advising | None = adviser_of(env)
        chosen = dict(airlines) if isinstance(airlines, Mapping) else {EVERYONE_ELSE: airlines}
        if unknown := [name for name in chosen if name not in [*self._agents, EVERYONE_ELSE]]:
            raise ValueError(f"airlines names {unknown[0]!r}, but the agents are {self._agents}")
        missing = [agent for agent in self._agents if agent not in chosen]
        if missing and EVERYONE_ELSE not in chosen and not partial:
            raise ValueError(
                f"airlines has no entry for {missing}; give one for the rest, under the key '*' or "
                "as in --airlines UA=push-all,rational"
            )
        named = functools.cache(_resolved)  # A policy that several agents name is one policy.
        made = {
            name: named(os.fspath(airline))
            if isinstance(airline, str | os.PathLike)
            else _resolved(airline)
            for name, airline in chosen.items()
        }
        # Agents that share an airline are decided in one call. Each entry of a class is its own.
        groups: dict[object, tuple[Any, list[int]]] = {}
        for index, agent in enumerate(self._agents):
            entry = agent if agent in made else EVERYONE_ELSE
            if (airline := made.get(entry)) is None:
                continue
            key: object = id(given := given_of(airline))
            if isinstance(given, type):
                key = entry if airline is given else id(airline)
            groups.setdefault(key, (airline, []))[1].append(index)
        self.groups: list[tuple[Any, list[int]]] = []
        for airline, indices in groups.values():
            player = seated_airline(airline)
            if isinstance(given_of(player), type) and player.calls.observes:
                # No object is shown the secrets of two agents.
                players = [player, *(seated_airline(airline) for _ in indices[1:])]
                self.groups += [(p, [index]) for p, index in zip(players, indices, strict=True)]
            else:
                self.groups.append((player, indices))
        for airline, indices in self.groups:
            if isinstance(airline, Policy):
                airline.check(base.world, [self._agents[index] for index in indices])

    @staticmethod
    def around(env: AnyEnv, agent: str, others: Any) -> "Lineup":
        """Return the lineup of `env` in which `agent` complies and the rest play `others`."""
        chosen = dict(others) if isinstance(others, Mapping) else {EVERYONE_ELSE: others}
        if agent in chosen:
            raise ValueError(f"the other airlines include {agent!r}, which is the one to measure")
        return Lineup(env, chosen | {agent: Compliant()})

    def with_airline(self, agent: str, airline: Any) -> "Lineup":
        """Return a copy in which `agent` is played by `airline`."""
        lineup, index = copy.copy(self), self._agents.index(agent)
        rest = [(each, [i for i in indices if i != index]) for each, indices in self.groups]
        lineup.groups = [group for group in rest if group[1]]
        lineup.groups.append((seated_airline(airline), [index]))
        return lineup

    def fresh(self) -> "Lineup":
        """Return a lineup of copies of the airlines, so that these remember nothing of its play."""
        if self.memoryless:
            return self
        lineup = copy.copy(self)
        given = [given_of(airline) for airline, _ in self.groups]
        objects = [each for each in given if not isinstance(each, type)]
        # Unlike deepcopy, this also copies what a function holds in its closure.
        copies = iter(copied(objects, lambda parts: cloudpickle.loads(cloudpickle.dumps(parts))))
        lineup.groups = [
            (seated_airline(each if isinstance(each, type) else next(copies)), indices)
            for each, (_, indices) in zip(given, self.groups, strict=True)
        ]
        return lineup

    def branch(self, airports: np.ndarray) -> "Lineup":
        """Return the lineup for `Airports.branch(airports)`, which remembers what this one does.

        Use it before this one decides again. If an airline's memory cannot be copied, this call
        or the branch's `actions` raises a `ValueError` that names the mend.
        """
        lineup = copy.copy(self)
        lineup.groups = [
            (each.branch(airports) if isinstance(each, Scripted | ArrayAirline) else each, indices)
            for each, indices in self.groups
        ]
        return lineup

    @property
    def one_at_a_time(self) -> bool:
        """Whether episodes are best played in turn, as `rollout` plays them, and can be.

        That is so if a user's one function or object serves every airport. It cannot be done
        under a user's wrappers, or with an array airline that may count on the batch's size.
        """
        parts = [self.adviser, *(airline for airline, _ in self.groups)]
        packages = {type(layer).__module__.partition(".")[0] for layer in layers_of(self._env)}
        return (
            any(getattr(getattr(part, "calls", None), "swaps", False) for part in parts)
            and not any(isinstance(part, ArrayAirline) for part in parts)
            and packages <= set(OUR_PACKAGES)
        )

    @property
    def memoryless(self) -> bool:
        """Whether every airline is known to decide from the current epoch alone."""
        return all(
            isinstance(airline, Policy) or getattr(airline, "memoryless", False)
            for airline, _ in self.groups
        )

    def actions(self, airports: Airports | None = None) -> np.ndarray:
        """Return the current epoch's joint action as 0s and 1s, [airport, airline, slot].

        Args:
            airports: branches of the environment's airports, to decide for in their place.
        """
        airports = self._airports if airports is None else airports
        actions = np.zeros(airports.action_shape, np.int8)
        for airline, indices in self.groups:
            actions[:, indices] = actions_of(airline, Seats(airports, indices, self.adviser))
        return actions

    def observe(self, airports: Airports | None = None) -> None:
        """Show the airlines the epoch just played. The next `act` would, so call it at the end.

        Args:
            airports: as for `actions`.
        """
        for airline, indices in self.groups:
            if isinstance(airline, Scripted):
                airline.observe(Seats(airports or self._airports, indices))

    def act(self) -> Any:
        """Return the joint action as 0s and 1s: an array for a batch, otherwise a dict by agent.

        Under `relative_actions` they are flips. Under `discrete_actions`, use `for_step`.
        """
        relative = has_relative_actions(self._env)
        return self.for_step() if relative else self._in_form(self.actions())

    def for_step(self) -> Any:
        """Return the joint action as the environment's `step` takes it, under any wrappers."""
        return self._in_form(actions_for(self._env, self.actions()))

    def _in_form(self, actions: np.ndarray) -> Any:
        if self._batched:
            return actions
        return dict(zip(self._agents, actions[0].astype(np.int64), strict=True))
