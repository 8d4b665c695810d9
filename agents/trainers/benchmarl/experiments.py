"""BenchMARL experiments with the reference hyperparameters and offline logs."""

import dataclasses
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from benchmarl.algorithms import IppoConfig, MappoConfig, QmixConfig
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

from agents.scenarios import Scenario
from agents.settings import Settings
from agents.trainers.benchmarl.critic import PooledCriticConfig
from agents.trainers.benchmarl.per_flight import PerFlightConfig
from agents.trainers.benchmarl.task import ScenarioTask, benchmarl_task
from agents.trainers.recipe import ALGORITHMS, MODELS, Recipe
from cvq_env.support.validation import UnknownKeyword, one_of, whole


class _Annealing(Callback):
    """Lowers the learning rate in a straight line, to 0 at the end of the budget."""

    def on_batch_collected(self, batch: Any) -> None:
        experiment = self.experiment
        done = experiment.n_iters_performed / experiment.config.get_max_n_iters(
            experiment.on_policy
        )
        for optimisers in experiment.optimizers.values():
            for optimiser in optimisers.values():
                optimiser.param_groups[0]["lr"] = experiment.config.lr * (1 - done)


class ResumeCallback(Callback):
    """Makes a resumed `Experiment` go on to new episodes. `make_experiment` includes it.

    Without it the first batch is played again, and with `collect_with_grad=True` every batch is.
    """

    def on_state_dict(self, state_dict: Any) -> None:
        """Count the episodes in the checkpoint, which without a collector holds no environment."""
        state_dict["episodes_begun"] = self._env().episodes_begun

    def on_load_state_dict(self, state_dict: Any) -> None:
        """Go on from the episodes that were begun."""
        experiment, env = self.experiment, self._env()
        if experiment.config.collect_with_grad:
            frames = env.batch.num_airports * env.batch.world.epochs
            inferred = math.ceil(experiment.total_frames / frames)  # for an older checkpoint
            env.skip_episodes(state_dict.get("episodes_begun", inferred))
        else:  # The collector opened its first episodes before the checkpoint was loaded.
            experiment.collector.reset()

    def _env(self) -> Any:
        experiment = self.experiment
        with_grad = experiment.config.collect_with_grad
        return experiment.rollout_env if with_grad else experiment.collector.env


_Resuming = ResumeCallback  # Stored experiments name it so.


def _algorithm(name: str, recipe: Recipe) -> Any:
    if name == "qmix":
        return dataclasses.replace(QmixConfig.get_from_yaml(), loss_function="smooth_l1")
    return dataclasses.replace(
        (IppoConfig if name == "ippo" else MappoConfig).get_from_yaml(),
        lmbda=recipe.gae_lambda,
        entropy_coef=recipe.entropy,
        share_param_critic=name == "ippo",  # See PooledCritic, which is one network all the same.
    )


def _models(model: str, algorithm: str, recipe: Recipe) -> tuple[Any, Any]:
    """The configs of the policy and of the critic, for which None means the policy's."""
    if model == "per-flight":
        return PerFlightConfig(recipe.hidden), None
    flat = dataclasses.replace(
        MlpConfig.get_from_yaml(), num_cells=list(recipe.hidden), activation_class=torch.nn.ReLU
    )
    return flat, PooledCriticConfig(recipe.hidden) if algorithm == "mappo" else None


def _sizes(task: ScenarioTask, recipe: Recipe) -> dict[str, Any]:
    """The recipe in BenchMARL's frames, each of which is one epoch of one airport."""
    learners = len(task.config["learners"])
    epochs = Settings.from_dict(task.config["settings"]).world.epochs
    airports = max(recipe.least_airports, recipe.round_steps // (learners * epochs))
    frames = airports * math.ceil(recipe.round_steps / (learners * airports))
    rounds = math.ceil(recipe.steps / (frames * learners))
    minibatches = max(1, round(frames * learners / recipe.minibatch_steps))
    minibatch = math.ceil(frames / minibatches)
    return {
        "max_n_frames": rounds * frames,
        "evaluation_interval": max(1, rounds // 10) * frames,
        "on_policy_n_envs_per_worker": airports,
        "on_policy_collected_frames_per_batch": frames,
        "on_policy_minibatch_size": minibatch,
        "on_policy_n_minibatch_iters": max(1, round(recipe.updates / minibatches)),
        "off_policy_n_envs_per_worker": airports,
        "off_policy_collected_frames_per_batch": frames,
        "off_policy_train_batch_size": minibatch,
        "off_policy_n_optimizer_steps": recipe.updates,
        "off_policy_memory_size": recipe.memory_rounds * frames,
    }


def make_experiment(
    scenario: str | Scenario,
    algorithm: str = "ippo",
    actions: str = "relative",
    *,
    folder: str | os.PathLike[str],
    seed: int = 0,
    model: str = "flat",
    recipe: Recipe | None = None,
    callbacks: Sequence[Any] = (),
    **config: Any,
) -> Experiment:
    """Return a BenchMARL `Experiment` that is ready to `run()`. It logs to CSV files only.

    Args:
        scenario: a name from `agents.SCENARIOS`, or a `Scenario`.
        algorithm: "ippo", "mappo" or "qmix". QMIX learns the airlines' mean reward.
        actions: "relative" or "absolute", as for `benchmarl_task`.
        folder: where BenchMARL makes the experiment's own folder.
        seed: of the networks, the exploration and the training episodes.
        model: "flat" for BenchMARL's MLP on the flat observation, or "per-flight" for
            `PerFlightConfig` on the rows of `flight_observations`, which learns far sooner.
        recipe: the budget and hyperparameters; by default `Recipe()` or `Recipe.per_flight()`.
        callbacks: BenchMARL's.
        **config: fields of BenchMARL's `ExperimentConfig`, such as `checkpoint_at_end=True`.
    """
    one_of("algorithm", algorithm, ALGORITHMS)
    flights = one_of("model", model, MODELS) == "per-flight"
    whole("seed", seed, most=2**32 - 1)
    fields = [field.name for field in dataclasses.fields(ExperimentConfig)]
    if unknown := [name for name in config if name not in fields]:
        raise UnknownKeyword(f"a field's name must be one of {fields}, got {unknown[0]!r}")
    recipe = recipe or (Recipe.per_flight() if flights else Recipe())
    task = benchmarl_task(scenario, actions, discrete_slots=recipe.discrete_slots, flights=flights)
    usual = _sizes(task, recipe) | {
        "lr": recipe.learning_rate,
        "gamma": recipe.discount,
        "polyak_tau": recipe.polyak,
        "exploration_eps_end": recipe.least_epsilon,
        "loggers": ["csv"],  # BenchMARL's default also logs to Weights & Biases.
        "render": False,
        "save_folder": os.fspath(folder),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    policy, critic = _models(model, algorithm, recipe)
    return Experiment(
        task=task,
        algorithm_config=_algorithm(algorithm, recipe),
        model_config=policy,
        critic_model_config=critic,
        seed=seed,
        config=dataclasses.replace(ExperimentConfig.get_from_yaml(), **usual | config),
        callbacks=[_Annealing(), ResumeCallback(), *callbacks],
    )
