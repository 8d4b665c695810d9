"""Planning a training, and comparing its policy with scripted airlines afterwards."""

from dataclasses import dataclass
from typing import Any

from agents import Policy, Scenario, Settings, Trainer, Training
from agents.learning.training import ALL, advises_slowly, has_cost_function
from agents.measures.exploitability import evaluate_in_place
from agents.measures.intervals import saving
from cvq_lab.experiments.sizes import check_batch, most_at_once
from cvq_lab.tidy import Row

_SCHEDULE = ("schedule", "airport", "date", "hours", "window")
_TRAFFIC = ("traffic", "num_airlines", "airline_shares", *_SCHEDULE)
_YARDSTICKS = ("compliant", "best-response", "push-all")
# Airport-epochs for the closing comparison: a few seconds' worth.
_EVALUATED, _EVALUATED_IF_SLOW, _EVALUATED_UNDER_A_COST_FUNCTION = 32_000, 3200, 320


@dataclass(frozen=True)
class TrainingPlan:
    """A `training`, and the `scoring` settings, `episodes` and `seed` of its closing comparison."""

    training: Training
    scoring: Settings
    episodes: int
    seed: int

    @property
    def learners(self) -> list[str]:
        """The agents that learn."""
        return self.training.learners(self.training.settings.world.airlines)

    def compare(self, policy: Policy) -> list[Row]:
        """Return a row for `policy`, and for each scripted airline in its place."""
        learners, airlines = self.learners, {"trained": policy, **{n: n for n in _YARDSTICKS}}
        played = {
            name: evaluate_in_place(self.scoring, learners, airline, self.episodes, self.seed)
            for name, airline in airlines.items()
        }
        rows = []
        for name, each in played.items():
            saved, error = saving(each.returns(learners), played["compliant"].returns(learners))
            row: Row = {"airline": name, "saving": saved, "saving_half_width": error}
            rows.append(row | each.figures(learners))
        return rows


def _usual_episodes(settings: Settings) -> int:
    world = settings.world
    budget = _EVALUATED_IF_SLOW if advises_slowly(settings) else _EVALUATED
    budget = _EVALUATED_UNDER_A_COST_FUNCTION if has_cost_function(settings) else budget
    return max(1, min(2000, max(5, budget // world.epochs), most_at_once(world, recorded=True)))


def plan_training(
    settings: Settings,
    scenario: Scenario | None = None,
    agents: str | None = None,
    others: str | None = None,
    episodes: int | None = None,
    **options: Any,
) -> TrainingPlan:
    """Fill in a training's defaults, and raise `ValueError` now if it could not run to its end.

    Args:
        settings: the world and the coordinator.
        scenario: the one that `settings` started from, if any, which gives the defaults below.
        agents: who learns, as for `Training`.
        others: what the other agents play; by default they comply.
        episodes: of the closing comparison.
        options: the other fields of `Training`.
    """
    scoring_traffic, seed = None, 0
    if scenario is not None:
        others, seed = others or scenario.settings.airlines, scenario.seed
        episodes, usual = episodes or scenario.episodes, ",".join(scenario.focal)
        if all(getattr(settings, name) == getattr(scenario.settings, name) for name in _TRAFFIC):
            scoring_traffic = scenario.scoring_traffic
        elif scenario.best_outlook is not None:  # all learn, whichever fly in this other traffic
            usual = ALL
        agents = agents or usual
    settings = settings.replace(airlines=others or "compliant")
    training = Training(settings, agents=agents, **options)
    episodes = episodes or _usual_episodes(settings)
    check_batch(settings.world, episodes, "the closing comparison", recorded=True)
    env = Trainer(training).env
    check_batch(env.world, env.airports, "the training")
    scoring = settings.replace(traffic=scoring_traffic) if scoring_traffic else settings
    return TrainingPlan(training, scoring, episodes, seed)
