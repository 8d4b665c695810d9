"""Running a training, round by round, to a policy."""

import importlib
import os
import time
from collections.abc import Iterator
from typing import Protocol

from agents.learning.checkpoint import Checkpoint, Curve
from agents.learning.learners import LEARNER_TABLE
from agents.learning.policy import COST_FUNCTION, Policy
from agents.learning.training import Training
from agents.learning.training_env import TrainingEnv
from agents.setup.parts import as_preset
from cvq_env import CostModel
from cvq_env.extras import require
from cvq_env.support.archive import Arrays

_SECONDS_BETWEEN_CHECKPOINTS = 2.0


class Learner(Protocol):
    """What the learners have in common. Each is made from a `TrainingEnv`."""

    @property
    def memory(self) -> Arrays:
        """All that it has learned, as arrays that a checkpoint reads and writes in place."""

    def practise(self, round_number: int) -> dict[str, float]:
        """Play one round and learn from it. Returns any columns of its own for the curve."""

    def policy_arrays(self) -> Arrays:
        """The arrays of its `Policy`."""


def _learner_for(env: TrainingEnv) -> Learner:
    kind = LEARNER_TABLE[env.training.learner]
    if kind.library is not None:
        require(kind.library, "train")
    module, _, name = kind.implementation.partition(".")
    return getattr(importlib.import_module(f"agents.learning.{module}"), name)(env)


class Trainer:
    """A training under way, for those who want to watch its rounds.

    Args:
        training: what to train, and where.
        checkpoint: a file to resume from if it exists, and to keep current.
    """

    def __init__(
        self, training: Training, checkpoint: str | os.PathLike[str] | None = None
    ) -> None:
        if not isinstance(training, Training):
            raise ValueError(f"training must be an agents.Training, got {training!r}")
        self.env = TrainingEnv(training)
        self._learner = _learner_for(self.env)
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
        model = env.world.cost_model
        preset, costs = as_preset(model) if isinstance(model, CostModel) else (COST_FUNCTION, None)
        rows = env.members if env.owners else [0]  # Owners that trained together get a copy each.
        return Policy(
            learner=training.learner,
            actions=str(training.actions),
            cost_model=preset,
            runways=len(env.world.service_rates),
            slots=env.world.slots,
            owners=env.owners,
            arrays={name: each[rows] for name, each in self._learner.policy_arrays().items()},
            training=training.to_dict(),
            curve=tuple(self.curve),
            costs=costs,
        )


def train(training: Training, checkpoint: str | os.PathLike[str] | None = None) -> Policy:
    """Train an airline to the end.

    Args:
        training: what to train, and where. Its settings may hold your own coordinator, costs and
            airlines, as objects or as `module:name`.
        checkpoint: a file in which progress is kept, so that repeating an interrupted call resumes.

    Returns:
        The trained `Policy`.

    Example:
        >>> from agents import Settings
        >>> def two_earliest(game):
        ...     return [flight.id for flight in game.flights if flight.id not in game.blocked][:2]
        >>> settings = Settings(coordinator=two_earliest, costs={"taxiway_factor": 4}, epochs=4)
        >>> train(Training(settings, "trust", steps=1000)).costs
        {'taxiway_factor': 4.0}
    """
    trainer = Trainer(training, checkpoint)
    for _ in trainer.rounds():
        pass
    return trainer.policy()
