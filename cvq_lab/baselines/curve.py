"""A learning curve: the greedy policy on a task's scoring episodes, at a few points of training."""

import math
from typing import Any

from agents import Lineup, scenario
from agents.learning.training import seated
from agents.measures.steps import batch_steps

# full-ccce can take minutes on an airport whose gates have all filled up, as they do under a policy
# that holds its flights. So under it, an evaluation is abandoned once it must score below this.
HOPELESS_SCORE = -2
_SHARES = (1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # of the budget; most is learned early


class Curve:
    """Collects `points`, each with the steps so far, the mean return and the mean system cost.

    Both are NaN where the evaluation was abandoned.
    """

    def __init__(self, task: str) -> None:
        self.task = task
        self.points: list[dict[str, float]] = []

    def is_due(self, done: int, rounds: int) -> bool:
        """Whether a point belongs after `done` of a training's `rounds`."""
        return done in {math.ceil(share * rounds) for share in _SHARES}

    def add(self, steps: float, airline: Any) -> None:
        """Play `airline`, and add its point."""
        self.points.append({"steps": steps, **played(self.task, airline)})


def played(name: str, airline: Any) -> dict[str, float]:
    """Two of `Scenario.evaluate`'s figures, without the cost of its records of decisions."""
    task = scenario(name)
    env = task.scoring.make_batch(task.episodes, threads=1)
    lineup = Lineup(env, seated(task.scoring, task.focal, airline))
    focal = [env.world.airlines.index(agent) for agent in task.focal]
    may_jam = task.scoring.coordinator == "full-ccce" and task.best_reply is None
    returns = system_cost = 0.0
    for step in batch_steps(env, lineup, task.seed):
        returns += step.rewards[:, focal].mean()
        system_cost += step.outcome.system_cost.mean()
        if may_jam and task.normalised(system_cost) < HOPELESS_SCORE:
            return {"return": math.nan, "system_cost": math.nan}
    return {"return": float(returns), "system_cost": float(system_cost)}
