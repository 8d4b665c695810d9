"""The coordinator as a learner, in a Gymnasium environment and in a vector of them."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.spaces import MultiBinary, MultiDiscrete
from gymnasium.vector import AutoresetMode, VectorEnv

from agents.lineup import Lineup
from agents.scenarios import scenario as named
from agents.settings import Settings
from agents.setup.parts import lineup_of
from agents.trainers.gymnasium_bases import Infos, Lockstep, Single, refuse_keywords, refuse_render
from coordinators.own import write_advice
from coordinators.public_state import PublicState, observation_space
from cvq_env import batch_env, parallel_env
from cvq_env.airports import checked_bits
from cvq_env.dynamics import ENFORCED
from cvq_env.support.validation import truth, whole

_SCENARIO, _AIRLINES = "engines-on-v1", "best-response"


class _Advice:
    """What both forms share: a bare environment, its airlines, and the advice of an action."""

    def __init__(
        self,
        make: Any,
        scenario: str | Settings,
        airlines: Any,
        multi_discrete: bool,
        enforce: bool | None,
    ) -> None:
        settings = scenario if isinstance(scenario, Settings) else named(scenario).settings
        self.enforce = settings.enforce if enforce is None else truth("enforce", enforce)
        self.env = make(**settings.env_arguments())
        world, self.airports = self.env.world, self.env.airports
        self.lineup = Lineup(self.env, lineup_of(airlines))
        self.outlook = settings.outlook_for("rr-ccce")
        if self.outlook is not None:
            self.outlook.check(world.cost_model, world.service_rates)
        bits = len(world.airlines) * world.slots
        actions = MultiDiscrete([2] * bits) if multi_discrete else MultiBinary(bits)
        self.spaces = observation_space(world), actions

    def give(self, name: str, actions: Any, shape: Any) -> None:
        airports, bits = self.airports, checked_bits(name, actions, shape)
        airports.check_running()
        if self.outlook is not None:
            self.outlook.publish(airports)
        write_advice(airports, bits.reshape(airports.action_shape), equilibrium=True)
        airports.state.advice[:] |= ENFORCED * self.enforce

    def infos(self, system_cost: Any, deviations: Any, refused: Any) -> Infos:
        infos = {"system_cost": system_cost, "deviations": deviations}
        return infos | {"refused": refused} if self.enforce else infos

    def observations(self) -> np.ndarray:
        self.lineup.observe()
        return PublicState(self.airports).observations


class CoordinatorEnv(Single, Env):
    """What `gymnasium.make("cvq/Coordinator-v1", ...)` makes.

    An observation is a row of `PublicState.observations`. An action is the advice, one bit for each
    airline and slot, end to end. The reward is minus the system cost of what the airlines then do.
    The advice claims to be an equilibrium, so `rational` airlines weigh it too.

    Args:
        scenario: a name from `SCENARIOS`, or `Settings`. Its coordinator and airlines are not used.
        airlines: as `Settings` takes them. By default they leave the advice whenever that pays.
        render_mode: as for `parallel_env`.
        multi_discrete: whether the action space is `MultiDiscrete`, as in `cvq/Coordinator-v1`, or
            `MultiBinary`, as in `cvq/Coordinator-v0`. The two differ in nothing else.
        enforce: whether the advice sets allowances, as for `coordinate`. By default the scenario
            says. The info then counts the flights "refused".

    Attributes:
        outlook: the scenario's for "rr-ccce", with which the airlines count their later costs, or
            None in a myopic scenario. Give it to the trained coordinator as its `outlook`.

    Example:
        >>> env = CoordinatorEnv("taxiway-myopic-v1", airlines="compliant")
        >>> observation, info = env.reset(seed=0)
        >>> env.step(np.ones(5 * 8))[4]["deviations"]
        0
    """

    def __init__(
        self,
        scenario: str | Settings = _SCENARIO,
        airlines: Any = _AIRLINES,
        render_mode: str | None = None,
        *,
        multi_discrete: bool = False,
        enforce: bool | None = None,
    ) -> None:
        make = partial(parallel_env, render_mode=render_mode)
        self._advice = advice = _Advice(make, scenario, airlines, multi_discrete, enforce)
        self.outlook = advice.outlook
        super().__init__(advice.env, advice.spaces)

    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        self.parallel.reset(seed=seed)
        return self._advice.observations()[0], self._advice.infos(0.0, 0, 0)

    def step(self, action: Any) -> Any:
        """Advise, and let the airlines act. A refused step changes nothing."""
        advice = self._advice
        advice.give("action", action, self.action_space.shape)
        infos = list(advice.env.step(advice.lineup.act())[4].values())
        cost, over = infos[0]["system_cost"], advice.airports.finished
        counts = (sum(each.get(key, 0) for each in infos) for key in ("deviated", "refused"))
        info = advice.infos(cost, *counts)
        return advice.observations()[0], -cost, False, over, info


class CoordinatorVectorEnv(Lockstep, VectorEnv):
    """What `gymnasium.make_vec("cvq/Coordinator-v1", ...)` makes. Arrays are [airport, ...].

    Args:
        num_envs: the number of airports.
        scenario, airlines, multi_discrete, enforce: as for `CoordinatorEnv`.
        autoreset_mode, max_episode_steps: as for `AirlineVectorEnv`.
        disable_env_checker: has no effect, since Gymnasium checks no vector.
        options: `batch_env`'s `threads`.
    """

    def __init__(
        self,
        num_envs: int,
        scenario: str | Settings = _SCENARIO,
        airlines: Any = _AIRLINES,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        multi_discrete: bool = False,
        enforce: bool | None = None,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **options: Any,
    ) -> None:
        size = whole("num_envs", num_envs, least=1)
        make = partial(batch_env, size, threads=options.pop("threads", None))
        refuse_render(options.pop("render_mode", None))
        refuse_keywords(options)
        self._advice = advice = _Advice(make, scenario, airlines, multi_discrete, enforce)
        self.outlook = advice.outlook
        super().__init__(advice.env, advice.spaces, autoreset_mode, max_episode_steps)

    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        self._advice.airports.reset(seed)
        infos = self._advice.infos(np.zeros(self.num_envs), *np.zeros((2, self.num_envs), int))
        return self._advice.observations(), infos

    def _advance(self, actions: Any) -> tuple[Any, ...]:
        advice = self._advice
        advice.give("actions", actions, self.action_space.shape)
        outcome = advice.airports.step(advice.lineup.actions().astype(bool))[0]
        counts = outcome.deviated.sum(axis=1), outcome.refused.sum(axis=1)
        infos = advice.infos(outcome.system_cost, *counts)
        over = np.full(self.num_envs, advice.airports.finished)
        return advice.observations(), -outcome.system_cost, np.zeros_like(over), over, infos
