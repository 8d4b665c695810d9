"""A no-swap-regret learner: regret matching (Hart and Mas-Colell, Econometrica, 2000).

regrets[i, j] is how much more it would have earned by playing j whenever it played i. It plays the
stationary distribution of the chain that moves from i to j at the rate max(0, regrets[i, j]). Its
average regret for every swap then tends to 0, whatever the others do. If all the players of a
repeated game do so, their joint play approaches the game's correlated equilibria.
"""

import numpy as np

from agents.learning.choices import Menu, outlooks_of, rewards_of
from agents.learning.learners import GAIN_TABLE
from agents.learning.situations import by_gain
from agents.learning.training_env import TrainingEnv
from agents.measures.counts import share
from cvq_env.support.archive import Arrays
from cvq_env.support.validation import whole

# A trace of every move makes the stationary distribution unique.
_LEAK = 1e-9


class RegretMatching:
    """One independent learner for each situation. It serves any repeated game.

    Args:
        choices: how many actions there are.
        situations: how many situations are learned apart.
    """

    def __init__(self, choices: int, situations: int = 1) -> None:
        choices = whole("choices", choices, least=1)
        self.regrets = np.zeros((whole("situations", situations, least=1), choices, choices))

    def strategies(self) -> np.ndarray:
        """The probabilities to play next, [situation, choice]."""
        rates = np.maximum(self.regrets, 0)
        largest = rates.max(axis=(1, 2), keepdims=True)
        rates = rates / np.where(largest > 0, largest, 1) + _LEAK
        flows = rates.transpose(0, 2, 1) - np.eye(rates.shape[1]) * rates.sum(axis=2)[:, None]
        # The balance equations are dependent, so one gives way to the sum of the probabilities.
        flows[:, 0] = 1
        solved = np.maximum(np.linalg.solve(flows, np.eye(rates.shape[1])[0]), 0)
        return solved / solved.sum(axis=1, keepdims=True)

    def update(self, situations: np.ndarray, played: np.ndarray, rewards: np.ndarray) -> None:
        """Learn from n decisions.

        Args:
            situations: each decision's situation, [n].
            played: the probabilities with which it was played, [n, choice].
            rewards: what each choice would have earned, [n, choice].
        """
        swaps = rewards[:, None, :] - rewards[:, :, None]
        np.add.at(self.regrets, situations, played[:, :, None] * swaps)

    @property
    def swap_regret(self) -> float:
        """What the best rule for replacing choices, situation by situation, would have added."""
        return float(self.regrets.max(axis=2).sum())


class SwapRegretLearner:
    """After each epoch it works out what every choice would have earned against the pushes seen.

    Like the `rational` airline, it counts the published outlook of the flights that a choice holds.
    """

    def __init__(self, env: TrainingEnv) -> None:
        self._env = env
        self._situations, choices = GAIN_TABLE.shape
        self._matching = RegretMatching(choices, env.policies * self._situations)
        self.memory = {"regrets": self._matching.regrets, "decisions": np.zeros(())}

    def practise(self, round_number: int) -> dict[str, float]:
        """Play one round. The curve gains the swap regret per decision so far."""
        env, matching = self._env, self._matching
        for seats in env.epochs(round_number):
            menu, deciding = Menu(seats), seats.occupied[..., 0]
            rows = env.members * self._situations + by_gain(seats)
            played = matching.strategies()[rows]
            joint = env.joint(menu.take(menu.draw(played)))
            rewards = rewards_of(seats, menu.actions, joint) - outlooks_of(seats, menu.actions)
            matching.update(rows[deciding], played[deciding], rewards[deciding])
            self.memory["decisions"] += deciding.sum()
            env.step(joint)
        return {"swap_regret": share(matching.swap_regret, float(self.memory["decisions"]))}

    def policy_arrays(self) -> Arrays:
        """The latest strategies."""
        strategies = self._matching.strategies()
        return {"table": strategies.reshape(self._env.policies, self._situations, -1)}
