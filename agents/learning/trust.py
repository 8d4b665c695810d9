"""A simple learner that finds out from its rewards when to trust the advice.

In each situation it keeps the mean reward of complying, of the best other action and of pushing
everything, and mostly takes the highest. It learns only of the choice that it made.
"""

import numpy as np

from agents.learning.choices import Menu
from agents.learning.learners import ADVICE_TABLE
from agents.learning.situations import by_advice
from agents.learning.training_env import TrainingEnv
from cvq_env.support.archive import Arrays

_FIRST_EXPLORATION, _LAST_EXPLORATION = 0.3, 0.02
# What is left of the evidence after a round: other learners change, so old rewards go stale.
_RETENTION = 0.95


class TrustLearner:
    """An epsilon-greedy bandit for each situation."""

    def __init__(self, env: TrainingEnv) -> None:
        self._env = env
        shape = (env.policies, *ADVICE_TABLE.shape)
        self.memory = {"rewards": np.zeros(shape), "tries": np.zeros(shape)}

    def practise(self, round_number: int) -> dict[str, float]:
        """Play one round."""
        env = self._env
        exploration = max(_LAST_EXPLORATION, _FIRST_EXPLORATION / np.sqrt(1 + round_number))
        for evidence in self.memory.values():
            evidence *= _RETENTION
        for seats in env.epochs(round_number):
            menu, deciding, situations = Menu(seats), seats.occupied[..., 0], by_advice(seats)
            best = self.policy_arrays()["table"][env.members, situations]
            choices = menu.draw((1 - exploration) * best + exploration / best.shape[-1])
            # The cost that the advice promised is the same for every choice, and is mostly noise.
            promised = seats.deviations.cost
            rewards = env.step(env.joint(menu.take(choices))) + promised
            np.add.at(self.memory["rewards"], (env.members, situations, choices), rewards)
            np.add.at(self.memory["tries"], (env.members, situations, choices), deciding)
        return {}

    def policy_arrays(self) -> Arrays:
        """The best choice in each situation. Where nothing has done better, it complies."""
        rewards, tries = self.memory["rewards"], self.memory["tries"]
        means = np.divide(rewards, tries, out=np.full(tries.shape, -np.inf), where=tries > 0)
        return {"table": np.eye(means.shape[-1])[means.round(9).argmax(axis=-1)]}
