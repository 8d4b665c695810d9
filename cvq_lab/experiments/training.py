"""Planning a training, and comparing its policy with scripted airlines afterwards."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from agents import Policy, Scenario, Settings, Trainer, Training, nash_gap
from agents.learning.training import ALL, advises_slowly, has_cost_function, seated
from agents.measures.exploitability import evaluate_in_place
from agents.measures.intervals import Estimate, saving
from agents.search.gains import busiest_airline
from cvq_env.own_parts.tracebacks import users_traceback
from cvq_lab.experiments.sizes import check_batch, most_at_once
from cvq_lab.tidy import Row

_SCHEDULE = ("schedule", "airport", "date", "hours", "window")
_TRAFFIC = ("traffic", "num_airlines", "airline_shares", *_SCHEDULE)
_YARDSTICKS = ("compliant", "best-response", "push-all")
# Airport-epochs for the closing comparison: a few seconds' worth.
_EVALUATED, _EVALUATED_IF_SLOW, _EVALUATED_UNDER_A_COST_FUNCTION = 32_000, 3200, 320
# The check of convergence: its episodes, its seconds of counted work, and a share of the cost.
_SEARCHED, _SECONDS, FAR_ABOVE = 100, 5, 0.05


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

    def doubt(self, policy: Policy) -> str:
        """Say that `policy` has probably not converged, if its Nash gap shows that. Else return "".

        The largest learner's gap must be far above what it is when all comply, and by more than
        noise. A myopic learner does not aim to close that gap, so it is not searched.
        """
        if not self.training.discount:
            return ""
        agent = busiest_airline(self.scoring.world, self.learners)

        def gap(airline: Any) -> Estimate:
            lineup, count = (
                seated(self.scoring, self.learners, airline),
                min(self.episodes, _SEARCHED),
            )
            with warnings.catch_warnings():  # A short search shows in the interval.
                warnings.filterwarnings("ignore", ".*Nash gap")
                return nash_gap(
                    self.scoring, lineup, count, self.seed, agent=agent, seconds=_SECONDS
                )

        try:
            if not (own := gap(policy)).mean > FAR_ABOVE:
                return ""
            usual = gap("compliant")
        except ValueError as error:
            if users_traceback(error):
                raise
            return f"Convergence was not checked, because {error}."
        excess, noise = own.mean - usual.mean, math.hypot(own.half_width, usual.half_width)
        if not (excess > FAR_ABOVE and excess > noise):
            return ""
        one_for_all = len(self.learners) > 1 and self.training.shared is True
        return (
            f"The training has probably not converged: {agent} would save {own:.1%} of its cost by "
            f"leaving the policy, against {usual:.1%} by leaving compliant. Draw no conclusion "
            f"from it yet. Try more --steps{', --own-policies' * one_for_all} or another --seed."
        )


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
