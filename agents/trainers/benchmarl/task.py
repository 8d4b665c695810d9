"""A scenario as a BenchMARL task, which runs on one batched TorchRL environment."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from benchmarl.environments import TaskClass
from torchrl.data import Composite
from torchrl.envs import RewardSum, Transform

from agents.learning.training_env import FIRST_TRAINING_SEED
from agents.measures.evaluation import evaluate
from agents.scenarios import Scenario, scenario
from agents.settings import NO_COORDINATOR, Settings
from agents.trainers.recipe import ACTIONS, Recipe
from agents.trainers.seating import background
from agents.trainers.torchrl import GROUP, BatchTorchEnv
from cvq_env import flight_observations, relative_actions
from cvq_env.discrete import MOST_SLOTS
from cvq_env.support.validation import number, one_of, whole

_SCALING_EPISODES = 32


def _spec_of(env: Any, key: str) -> Composite:
    """The spec of one of the group's entries at one airport."""
    group = env.full_observation_spec_unbatched[GROUP]
    return Composite({GROUP: Composite({key: group[key].clone()}, shape=group.shape)})


class _ExperimentEnv(BatchTorchEnv):
    """Airports that turn an experiment's seed into episodes on which no scenario is scored."""

    def start(self, seed: int | None, *, evaluation: bool) -> None:
        """Choose the training episodes of the experiment's `seed`, or its evaluation episodes."""
        entropy = None if seed is None else [seed, self.batch.num_airports, int(evaluation)]
        drawn = np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0]
        self.experiment_seed, self._own_seed = seed, FIRST_TRAINING_SEED | int(drawn)
        self.set_seed(seed)

    @property
    def episodes_begun(self) -> int:
        """How many episodes each airport has played a step of."""
        airports = self.batch.airports
        return airports.episode + (airports.epoch > 0)

    def skip_episodes(self, begun: int) -> None:
        """Make the next reset start the episode that follows the first `begun` ones."""
        self.reset()  # This takes up a seed that is waiting, which would restart the count.
        self.batch.airports.episode = begun - 1
        self._restart = self.batch.reset()[0]

    def _set_seed(self, seed: int | None) -> None:
        # Under `evaluation_static`, BenchMARL sets the experiment's seed before each evaluation.
        super()._set_seed(self._own_seed if seed == self.experiment_seed else seed)


class _CountingRewardSum(RewardSum):
    """Also puts the number of episodes in a checkpoint, which holds only the transforms' state."""

    def __init__(self) -> None:
        super().__init__(reset_keys=["_reset"])
        self.register_load_state_dict_pre_hook(self._allow_absent)

    @staticmethod
    def _allow_absent(_module: Any, state: dict[str, Any], prefix: str, *_: Any) -> None:
        state.setdefault(f"{prefix}_extra_state", 0)  # as in a checkpoint of release 0.1

    def get_extra_state(self) -> int:
        return self.parent.episodes_begun

    def set_extra_state(self, begun: int) -> None:
        self.parent.batch.airports.episode = begun - 1  # A reset starts the next one.


class ScenarioTask(TaskClass):
    """A BenchMARL task whose `config` is plain data. Make one with `benchmarl_task`."""

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: Any
    ) -> Callable[[], BatchTorchEnv]:
        """Return a maker of `num_envs` airports, whose episodes no scenario is scored on."""
        return functools.partial(self._make_env, num_envs, seed, device)

    def get_env_transforms(self, env: Any) -> list[Transform]:
        """Add none, but give `env` episodes of its own: BenchMARL calls this on the evaluation's.

        Training and evaluation get the same arguments in `get_env_fun`, so it cannot tell them.
        """
        env.start(env.experiment_seed, evaluation=True)
        return []

    def get_reward_sum_transform(self, env: Any) -> Transform:
        """The training's sum of rewards, which also lets a resumed run go on to new episodes."""
        return _CountingRewardSum()

    def _make_env(self, airports: int, seed: int | None, device: Any) -> BatchTorchEnv:
        config = self.config
        settings = Settings.from_dict(config["settings"])
        batch = settings.make_batch(airports, threads=1)
        batch = flight_observations(batch) if config.get("flights") else batch
        env = _ExperimentEnv(
            relative_actions(batch) if config["actions"] == "relative" else batch,
            config["learners"],
            background(batch, settings, config["learners"]),
            discrete_slots=config["discrete_slots"],
            reward_scale=config["reward_scale"],
            bootstrap=False,  # A scenario scores the episode alone, and airlines see the time left.
            return_state=False,
            device=device,
        )
        env.start(seed, evaluation=False)
        return env

    def supports_continuous_actions(self) -> bool:
        """There are none."""
        return False

    def supports_discrete_actions(self) -> bool:
        """An action is a subset of the first slots."""
        return True

    def max_steps(self, env: Any) -> int:
        """The epochs of an episode."""
        return env.batch.world.epochs

    def has_render(self, env: Any) -> bool:
        """A batch is not drawn."""
        return False

    def group_map(self, env: Any) -> dict[str, list[str]]:
        """All the learners are in one group."""
        return env.group_map

    def observation_spec(self, env: Any) -> Any:
        """The flat observation, or the rows of `flight_observations`."""
        return _spec_of(env, "observation")

    def info_spec(self, env: Any) -> Any:
        """Costs, pushes, deviations and fallbacks, which BenchMARL logs."""
        return _spec_of(env, "info")

    def state_spec(self, env: Any) -> None:
        """The state is the observations end to end, which BenchMARL uses when there is none."""

    def action_spec(self, env: Any) -> Any:
        """One whole number for each learner."""
        return env.full_action_spec_unbatched

    def action_mask_spec(self, env: Any) -> Any:
        """The actions that leave empty slots alone."""
        return _spec_of(env, "action_mask")

    @staticmethod
    def env_name() -> str:
        """The name under which BenchMARL files the results."""
        return "cvq"


def benchmarl_task(
    name: str | Scenario,
    actions: str = "relative",
    *,
    discrete_slots: int = Recipe.discrete_slots,
    reward_scale: float | None = None,
    flights: bool = False,
) -> ScenarioTask:
    """Return a scenario's training world as a BenchMARL task, in which its focal agents learn.

    Args:
        name: a name from `agents.SCENARIOS`, or a `Scenario` of your own.
        actions: "relative", in which action 0 complies, or "absolute", in which it holds all.
        discrete_slots: an action is a subset of this many slots, with a mask. Flights in later
            slots follow the advice if actions are relative, and otherwise wait for a slot.
            `PerFlightConfig`'s model decides those flights too.
        reward_scale: rewards are multiplied by it. By default a learner's mean reward in an epoch
            is then about -1 if everyone pushes everything.
        flights: whether to observe through `flight_observations`, as `PerFlightConfig` needs.
    """
    chosen = name if isinstance(name, Scenario) else scenario(name)
    one_of("actions", actions, ACTIONS)
    whole("discrete_slots", discrete_slots, least=1, most=MOST_SLOTS)
    batch = chosen.settings.under(NO_COORDINATOR).make_batch(_SCALING_EPISODES, threads=1)
    learners = [agent for agent in batch.possible_agents if agent in chosen.focal]
    if reward_scale is None:
        returns = evaluate(batch, "push-all", seed=FIRST_TRAINING_SEED - 1).returns(learners)
        reward_scale = batch.world.epochs / (abs(float(returns.mean())) or batch.world.epochs)
    config = {
        "settings": chosen.settings.to_dict(),
        "learners": learners,
        "actions": actions,
        "discrete_slots": discrete_slots,
        "reward_scale": number("reward_scale", reward_scale, positive=True),
        "flights": bool(flights),
    }
    return ScenarioTask(chosen.name, config)
