"""From names, files and objects to the joint action of an environment's airlines."""

import copy
import os
import pickle
from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np

from agents.learning.policy import SHIPPED_NAME, Policy, load
from agents.scripted import Compliant, Complies, FirstCome, PushAll, Random, Rational, Scripted
from agents.search.lookahead import Lookahead
from agents.seats import Advising, Airline, Seats
from coordinators.wrapper import adviser_of
from cvq_env import BatchEnv
from cvq_env.airports import Airports, checked_bits
from cvq_env.importing import imported, is_reference
from cvq_env.relative import actions_for, has_relative_actions
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.unwrapping import AnyEnv, base_of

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
            an object with `act(seats)`, or the `module:name` of such a function or object, or of
            a class that makes one with no arguments.
    """
    if isinstance(airline, str | os.PathLike):
        name = str(os.fspath(airline))
        if name in AIRLINES:
            return AIRLINES[name]
        if name == SHIPPED_NAME or name.lower().endswith(".npz"):
            return load(name)
        if name.startswith("complies:"):
            try:
                probability = float(name.removeprefix("complies:"))
            except ValueError:
                raise ValueError(f"airline must look like 'complies:0.8', got {name!r}") from None
            return Complies(probability)
        if is_reference(name):
            own = imported(name)
            return make_airline(own() if isinstance(own, type) else own)
    elif isinstance(airline, type):
        raise ValueError(f"airline must be an instance: call the class {airline.__name__}")
    elif isinstance(airline, Airline):
        return airline
    elif callable(airline):
        return Scripted(airline)
    raise ValueError(
        f"airline must be one of {', '.join(map(repr, [*AIRLINES, SHIPPED_NAME]))}, 'complies:P', "
        f"a policy's .npz file, 'module:name', a function or an object with act(), got {airline!r}"
        ". Wrap another library's model in agents.trainers.scoring.ObservationPolicy"
    )


class Lineup:
    """The airlines that play an environment's agents, PettingZoo or batched.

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
        made = {name: make_airline(airline) for name, airline in chosen.items()}
        # Agents that share an airline are decided in one call.
        groups: dict[int, tuple[Airline, list[int]]] = {}
        for index, agent in enumerate(self._agents):
            airline = made.get(agent, made.get(EVERYONE_ELSE))
            if airline is not None:
                groups.setdefault(id(airline), (airline, []))[1].append(index)
        self.groups = list(groups.values())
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
        lineup.groups = [*(group for group in rest if group[1]), (make_airline(airline), [index])]
        return lineup

    def fresh(self) -> "Lineup":
        """Return a lineup of copies of the airlines, so that these remember nothing of its play."""
        if self.memoryless:
            return self
        lineup = copy.copy(self)
        try:
            # Unlike deepcopy, this also copies what a function holds in its closure.
            lineup.groups = cloudpickle.loads(cloudpickle.dumps(self.groups))
        except (TypeError, pickle.PickleError) as error:
            raise ValueError(
                f"the other airlines must be copied, and cannot be ({error}). If they remember "
                "nothing from one epoch to the next, give them the attribute memoryless = True"
            ) from error
        return lineup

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
            seats = Seats(airports, indices, self.adviser)
            name = f"the actions of {type(airline).__name__}"
            actions[:, indices] = checked_bits(name, airline.act(seats), seats.shape)
        return actions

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
