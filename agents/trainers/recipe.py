"""The hyperparameters of the reference baselines, as plain data that needs no training library."""

from dataclasses import dataclass
from typing import Any

from cvq_env.support.validation import whole

ALGORITHMS = ("ippo", "mappo", "qmix")
ACTIONS = ("absolute", "relative")
MODELS = ("flat", "per-flight")


@dataclass(frozen=True)
class Recipe:
    """One set of hyperparameters for every task. A step is one epoch of one learning airline.

    The defaults are for the flat network. `Recipe.per_flight()` gives the per-flight network's.

    Args:
        steps: the budget, which is rounded up to whole rounds.
        round_steps: about how many steps are collected before each round of updates.
        least_airports: the smallest batch. Where it holds more than `round_steps`, a round covers
            part of an episode.
        updates: the gradient steps of a round.
        minibatch_steps: about how many steps each of them takes.
        discrete_slots: an action is a subset of this many slots.
        hidden: the sizes of the hidden layers of every network. All airlines share the policy.
        learning_rate: Adam's at the start. It falls in a straight line to 0.
        discount: of later rewards.
        gae_lambda: for PPO's advantages.
        entropy: the weight of PPO's entropy bonus.
        memory_rounds: how many rounds QMIX's replay buffer holds.
        polyak: how far QMIX's target network moves at each update.
        least_epsilon: QMIX's share of random actions falls to this in a third of the budget.
    """

    steps: int = 1_000_000
    round_steps: int = 20_480
    least_airports: int = 32
    updates: int = 16
    minibatch_steps: int = 2560
    discrete_slots: int = 4
    hidden: tuple[int, ...] = (64, 64)
    learning_rate: float = 2e-3
    discount: float = 0.9
    gae_lambda: float = 0.7
    entropy: float = 0.01
    memory_rounds: int = 10
    polyak: float = 0.05
    least_epsilon: float = 0.05

    def __post_init__(self) -> None:
        sizes = "round_steps", "least_airports", "updates", "minibatch_steps", "memory_rounds"
        for name in ("steps", *sizes):
            whole(name, getattr(self, name), least=1, most=10**12)

    @classmethod
    def per_flight(cls, **changes: Any) -> "Recipe":
        """Return the settings with which the per-flight network learns, with any `changes`."""
        usual: dict[str, Any] = {
            "steps": 3_000_000,
            "round_steps": 21_120,  # 960 airline episodes of a task's hour
            "updates": 8,
            "minibatch_steps": 2640,
            "hidden": (32, 32),
            "learning_rate": 7e-3,
            "discount": 1.0,
            "gae_lambda": 0.6,
            "entropy": 0.1,
        }
        return cls(**usual | changes)
