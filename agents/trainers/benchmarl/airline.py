"""A policy trained with BenchMARL, as an airline."""

from typing import Any

import numpy as np
import torch
from tensordict import TensorDict
from torchrl.envs.utils import ExplorationType, set_exploration_type

from agents.seats import Seats
from agents.trainers.benchmarl.per_flight import PerFlightConfig
from agents.trainers.benchmarl.task import ScenarioTask
from agents.trainers.torchrl import GROUP, LATER
from cvq_env.discrete import action_bits, action_masks
from cvq_env.flight_rows import SlotRows


class BenchmarlAirline:
    """Plays the most likely action of an experiment's policy, as it stands at each call.

    Give it to `Scenario.evaluate` or `rollout`, or name it as `module:name` for `cvq score`.

    Args:
        experiment: a BenchMARL `Experiment` on a `benchmarl_task`. A recurrent model has a hidden
            state for each airport and seat. A per-flight model plays with any slots and runways.
    """

    def __init__(self, experiment: Any) -> None:
        if not isinstance(getattr(experiment, "task", None), ScenarioTask):
            raise ValueError(f"experiment must be one on a benchmarl_task, got {experiment!r}")
        self._policy = experiment.algorithm.get_policy_for_loss(GROUP)
        self._device = experiment.config.train_device
        self._shared = experiment.config.share_policy_params
        self._learners = experiment.group_map[GROUP]
        self._relative = experiment.task.config["actions"] == "relative"
        self._flights = experiment.task.config.get("flights", False)
        self._shape = tuple(experiment.observation_spec[GROUP, "observation"].shape[1:])
        self._any_slots = isinstance(experiment.model_config, PerFlightConfig)
        self._slots = experiment.test_env.seating.slots
        specs = experiment.test_env.observation_spec[GROUP].items()
        # BenchMARL adds a recurrent model's hidden states, [layer, unit], to the observations.
        self._hidden = {name: spec.shape[-2:] for name, spec in specs if "_hidden_" in name}
        self.memoryless = not self._hidden

    def act(self, seats: Seats) -> np.ndarray:
        """Return the pushes, [airport, seat, slot]."""
        observations = self._observations(seats)
        seen_shape = observations.shape[2:]
        at, group = self._places(seats), len(self._learners)
        seen = np.zeros((at.max() // group + 1, group, *seen_shape), np.float32)
        masks = np.ones((*seen.shape[:2], 2**self._slots), bool)
        seen.reshape(-1, *seen_shape)[at] = observations
        masks.reshape(-1, 2**self._slots)[at] = self._masks(seats)
        inputs = TensorDict({"observation": seen, "action_mask": masks}, seen.shape[:2])
        for name, shape in self._hidden.items():
            hidden = np.zeros((*seen.shape[:2], *shape), np.float32)
            hidden.reshape(-1, *shape)[at] = seats.memory.get(name, 0)
            inputs[name] = hidden
        given = {GROUP: inputs, "is_init": np.full((len(seen), 1), seats.airports.epoch == 0)}
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            decided = self._policy(TensorDict(given, [len(seen)], device=self._device))
        for name, shape in self._hidden.items():
            seats.memory[name] = decided["next", GROUP, name].cpu().numpy().reshape(-1, *shape)[at]
        chosen = decided[GROUP, "action"].cpu().numpy().reshape(-1)[at]
        bits = [action_bits(chosen, self._slots)]
        if (later := decided.get(LATER, None)) is not None:
            bits.append(later.flatten(0, 1).cpu().numpy()[at])
        pushes, known = np.zeros(seats.shape, bool), np.concatenate(bits, axis=-1)
        pushes[..., : known.shape[-1]] = known[..., : seats.shape[-1]]
        return pushes ^ seats.recommendation if self._relative else pushes

    def _masks(self, seats: Seats) -> np.ndarray:
        enforced = seats.recommendation if seats.airports.enforced else None
        return action_masks(seats.occupied.sum(axis=-1), self._slots, enforced, self._relative)

    def _observations(self, seats: Seats) -> np.ndarray:
        seen = SlotRows(seats.airports)(seats.observations) if self._flights else seats.observations
        if seen.shape[2:] != self._shape and not self._any_slots:
            raise ValueError(
                f"the policy was trained on observations of shape {self._shape}, but these have "
                f"{seen.shape[2:]}: the slots and runways must be the same"
            )
        if self._flights and (missing := self._slots - seats.shape[-1]) > 0:
            return np.pad(seen, [(0, 0), (0, 0), (0, missing), (0, 0)])
        return seen

    def _places(self, seats: Seats) -> np.ndarray:
        """Each seat's row, [airport, seat], in the policy's input, which comes in whole groups."""
        airports = np.arange(seats.shape[0])[:, None]
        if strangers := [agent for agent in seats.agents if agent not in self._learners]:
            if not self._shared:
                raise ValueError(f"the policy is for {self._learners}, and not {strangers[0]!r}")
            return airports * len(seats.agents) + np.arange(len(seats.agents))
        return airports * len(self._learners) + [self._learners.index(a) for a in seats.agents]
