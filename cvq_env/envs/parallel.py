"""The PettingZoo parallel environment: a view of a batch with one airport."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete
from pettingzoo import ParallelEnv

from cvq_env.airports import Airports, Opening, checked_bits
from cvq_env.capacity import DEFAULT_RATES
from cvq_env.costs import CostFunction, CostModel
from cvq_env.drawing import text_view
from cvq_env.dynamics import ENFORCED, FELL_BACK, Outcome
from cvq_env.envs.turn_state import TurnState
from cvq_env.epoch import Epoch
from cvq_env.flights import Flight
from cvq_env.game import Game
from cvq_env.observation import View
from cvq_env.shocks import Sigma
from cvq_env.support.validation import one_of, whole
from cvq_env.traffic import Traffic
from cvq_env.world import FRAMES_PER_SECOND, World

Infos = dict[str, dict[str, float]]
ParallelReset = tuple[dict[str, np.ndarray], Infos]
ParallelStep = tuple[
    dict[str, np.ndarray], dict[str, float], dict[str, bool], dict[str, bool], Infos
]


def _info(
    cost: float = 0.0,
    pushed: int = 0,
    deviated: bool = False,
    system_cost: float = 0.0,
    fell_back: bool = False,
) -> dict[str, float]:
    return {
        "cost": cost,
        "system_cost": system_cost,
        "pushed": pushed,
        "deviated": int(deviated),
        "fell_back": int(fell_back),
    }


class PushbackEnv(TurnState, ParallelEnv):
    """Airlines decide every four minutes which of their eligible flights to push back.

    Args:
        schedule: a sequence of `Flight`, a `PoissonTraffic`, a `BusyEpoch` or a `SchedulePool`.
            By default the paper's Poisson hour, drawn anew at each reset.
        service_rates: take-offs per epoch, one number for each runway. If they are left out and
            a schedule that was read from a file overloads them, a `ScheduleWarning` says so.
        initial_queues: aircraft waiting at each runway; by default none.
        epochs: the horizon; by default enough for the schedule.
        cost_model: "paper", "authors-code", "engines-on", a `CostModel`, or a function of
            (game, pushed flight ids).
        sigma: the shock's standard deviation or frozen `scipy.stats` distribution, or a dict
            with one for each airline.
        slots: how many flights an airline can decide on at once; by default enough for its peaks.
        render_mode: None, "ansi", "rgb_array" or "human".

    An observation is float32 of shape [features], and an action has one 0 or 1 for each slot.

    Example:
        >>> env = parallel_env(epochs=2)
        >>> observations, infos = env.reset(seed=0)
        >>> push_all = {agent: env.unpack(seen).occupied for agent, seen in observations.items()}
        >>> observations, rewards, terminations, truncations, infos = env.step(push_all)
        >>> len(rewards), truncations["airline_0"]
        (5, False)
    """

    metadata: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        "name": "cvq_v0",
        "render_modes": ["ansi", "rgb_array", "human"],
        "render_fps": FRAMES_PER_SECOND,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        schedule: Iterable[Flight] | Traffic | None = None,
        service_rates: Sequence[float] = DEFAULT_RATES,
        initial_queues: Sequence[float] | None = None,
        epochs: int | None = None,
        cost_model: str | CostModel | CostFunction = "paper",
        sigma: Sigma = 0.0,
        slots: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.world = World.of(
            schedule, service_rates, initial_queues, epochs, cost_model, sigma, slots
        )
        self.airports = Airports(self.world, 1)
        self.possible_agents = list(self.world.airlines)
        self.agents: list[str] = []
        layout = self.airports.layout
        # Equal, but one object each: seeding an agent's space must not disturb another's.
        self.observation_spaces = {agent: layout.space() for agent in self.possible_agents}
        self.action_spaces = {
            agent: MultiDiscrete([2] * self.world.slots) for agent in self.possible_agents
        }
        self.state_space = layout.space(copies=len(self.possible_agents))
        self._decided: tuple[Opening, Outcome] | None = None
        self._viewer: Any = None

    @property
    def unwrapped(self) -> "PushbackEnv":
        """This environment, as wrappers expose it too."""
        return self

    def observation_space(self, agent: str) -> Box:
        """One flat float32 box; `unpack` names its parts."""
        return self.observation_spaces[self._known(agent)]  # type: ignore[return-value]

    def action_space(self, agent: str) -> MultiDiscrete:
        """One bit per slot: 1 pushes its flight."""
        return self.action_spaces[self._known(agent)]  # type: ignore[return-value]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> ParallelReset:
        """Start an episode. With no seed, the next one of the last seed's sequence."""
        self.airports.reset(seed)
        self.agents = self.possible_agents.copy()
        self._decided = None
        refused = {"refused": 0} if self.airports.enforced else {}
        return self._observations(), {agent: _info() | refused for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> ParallelStep:
        """Decide one epoch. A refused step changes nothing."""
        airports, agents = self.airports, self.possible_agents
        airports.check_running()
        bits, before = self._checked(actions), airports.opening(0)
        self._decided = None  # in case a user's coordinator or cost function fails
        outcome, rewards = airports.step(bits)
        self._decided = before, outcome
        finished = airports.finished
        if finished:
            self.agents = []
        system_cost, fell_back = outcome.system_cost.item(), bool(before.advice & FELL_BACK)
        own = outcome.cost[0].tolist(), outcome.pushed[0].tolist(), outcome.deviated[0].tolist()
        infos = {
            agent: _info(cost, pushed, deviated, system_cost, fell_back)
            for agent, cost, pushed, deviated in zip(agents, *own, strict=True)
        }
        if before.advice & ENFORCED:
            for info, refused in zip(infos.values(), outcome.refused[0].tolist(), strict=True):
                info["refused"] = refused
        if self.render_mode == "human":
            self.render()
        never, over = dict.fromkeys(agents, False), dict.fromkeys(agents, finished)
        return self._observations(), self._by_agent(rewards[0]), never, over, infos

    def state(self) -> np.ndarray:
        """All the airlines' observations end to end, for a centralised critic."""
        return self.airports.observe().reshape(-1)

    def render(self) -> str | np.ndarray | None:
        """Show the epoch just decided, or after a reset the first one."""
        if self.render_mode is None:
            modes = self.metadata["render_modes"]
            raise ValueError(f"render_mode is None: make the environment with one of {modes}")
        epoch = self.last_epoch
        game = self.game if epoch is None else epoch.game
        if self.render_mode == "ansi":
            return text_view.describe(game, epoch)
        if self._viewer is None:
            from cvq_env.drawing.viewer import Viewer

            self._viewer = Viewer(self.world, self.render_mode)
        return self._viewer.show(game, epoch)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

    @property
    def game(self) -> Game:
        """The game that the next step decides."""
        return self.airports.game(0)

    @property
    def schedule(self) -> tuple[Flight, ...]:
        """All of this episode's flights, earliest first."""
        return self.airports.schedule(0)

    @property
    def last_epoch(self) -> Epoch | None:
        """The record of the latest step, or None after a reset."""
        return None if self._decided is None else self.airports.record(0, *self._decided)

    def flights_of(self, agent: str) -> tuple[Flight, ...]:
        """The airline's flights, slot by slot."""
        return self.game.flights_of(self._known(agent))

    def unpack(self, observation: np.ndarray) -> View:
        """Name the parts of an observation."""
        return self.airports.layout.unpack(observation)

    def check_action(self, agent: str, action: Any) -> np.ndarray:
        """Return one airline's action as booleans, or raise `ValueError`."""
        return checked_bits(f"the action of {agent!r}", action, (self.world.slots,))

    def _checked(self, actions: Mapping[str, Any]) -> np.ndarray:
        agents = self.possible_agents
        if not isinstance(actions, Mapping):
            raise ValueError(f"actions must be a dict of each agent's action, got {actions!r}")
        if actions.keys() != self.action_spaces.keys():
            for agent in actions:
                self._known(agent)
            missing = [agent for agent in agents if agent not in actions]
            raise ValueError(f"actions is missing {missing}; every airline acts in every epoch")
        try:
            joint = [[actions[agent] for agent in agents]]
            return checked_bits("actions", joint, self.airports.action_shape)
        except ValueError:
            pass  # The slower check below names the airline.
        return np.array([[self.check_action(agent, actions[agent]) for agent in agents]])

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            raise ValueError(f"agent must be one of {self.possible_agents}, got {agent!r}")
        return agent

    def _by_agent(self, values: np.ndarray) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values.tolist(), strict=True))

    def _observations(self) -> dict[str, np.ndarray]:
        return dict(zip(self.possible_agents, self.airports.observe()[0], strict=True))


parallel_env = PushbackEnv


def with_max_cycles(
    make: Callable[..., Any], max_cycles: int | None = None, **arguments: Any
) -> Any:
    """Return `make(**arguments)`, taking the `max_cycles` of `pettingzoo.make` as `epochs`."""
    if max_cycles is not None:
        if arguments.get("epochs") not in (None, max_cycles):
            raise ValueError("max_cycles is another name for epochs: give one of them")
        arguments["epochs"] = whole("max_cycles", max_cycles, least=1)
    return make(**arguments)
