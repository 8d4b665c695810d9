"""Running a training, round by round, to a policy."""

import os
import time
from collections.abc import Iterator
from typing import Protocol

from agents.learning.checkpoint import Checkpoint, Curve
from agents.learning.policy import Policy
from agents.learning.swap_regret import SwapRegretLearner
from agents.learning.training import Training
from agents.learning.training_env import TrainingEnv
from agents.learning.trust import TrustLearner
from cvq_env.archive import Arrays
from cvq_env.extras import require

_SECONDS_BETWEEN_CHECKPOINTS = 2.0


class Learner(Protocol):
    """What the three learners have in common."""

    @property
    def memory(self) -> Arrays:
        """All that it has learned, as arrays that a checkpoint reads and writes in place."""

    def practise(self, round_number: int) -> dict[str, float]:
        """Play one round and learn from it. Returns any columns of its own for the curve."""

    def policy_arrays(self) -> Arrays:
        """The arrays of its `Policy`."""


def _learner(env: TrainingEnv) -> Learner:
    if env.training.learner == "swap-regret":
        return SwapRegretLearner(env)
    if env.training.learner == "trust":
        return TrustLearner(env)
    require("stable_baselines3", "train")
    from agents.learning.ppo import PpoLearner

    return PpoLearner(env)


class Trainer:
    """A training under way. Given a checkpoint's path, it resumes from it and keeps it current."""

    def __init__(
        self, training: Training, checkpoint: str | os.PathLike[str] | None = None
    ) -> None:
        if not isinstance(training, Training):
            raise ValueError(f"training must be an agents.Training, got {training!r}")
        self.env = TrainingEnv(training)
        self._learner = _learner(self.env)
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint, training)
        self.curve: Curve = []
        if self._checkpoint is not None:
            self.curve = self._checkpoint.restore(self._learner.memory)

    @property
    def arena(self) -> TrainingEnv:
        """Another name for `env`."""
        return self.env

    def rounds(self) -> Iterator[dict[str, float]]:
        """Play the remaining rounds, and yield each one's row of the learning curve."""
        env, due = self.env, 0.0
        while (done := len(self.curve)) < env.rounds:
            own = self._learner.practise(done)
            self.curve.append({"steps": (done + 1) * env.round_steps, **env.figures(), **own})
            if self._checkpoint is not None and time.monotonic() >= due:
                self._checkpoint.save(self._learner.memory, self.curve)
                due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
            yield self.curve[-1]

    def policy(self) -> Policy:
        """The policy as it stands."""
        env, training = self.env, self.env.training
        return Policy(
            learner=training.learner,
            actions=training.actions,
            cost_model=training.settings.cost_model,
            runways=len(env.world.service_rates),
            slots=env.world.slots,
            owners=env.owners,
            arrays=self._learner.policy_arrays(),
            training=training.to_dict(),
            curve=tuple(self.curve),
        )


def train(training: Training, checkpoint: str | os.PathLike[str] | None = None) -> Policy:
    """Train to the end. With a `checkpoint` path, an interrupted call can be repeated to resume."""
    trainer = Trainer(training, checkpoint)
    for _ in trainer.rounds():
        pass
    return trainer.policy()
