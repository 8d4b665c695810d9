"""Named, frozen tests of an airline, so that two papers can compare their numbers.

A scenario never changes: one that must differ gets a new name. Its settings are written out, so
that no change of a default can move it.
"""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from agents.learning.policy import Policy, load
from agents.learning.training import Training, seated
from agents.measures.evaluation import Evaluation, evaluate
from agents.measures.exploitability import evaluate_in_place
from agents.measures.intervals import Estimate, ratio_of, saving
from agents.reference import NAME as REFERENCE
from agents.reference import PREFIX
from agents.search.nash import Gap, largest, search_gaps
from agents.search.worst_gap import Gaps, survey_gaps
from agents.settings import NO_COORDINATOR, Settings
from cvq_env.support.validation import one_of


@dataclass(frozen=True)
class Scenario:
    """Traffic, a coordinator and background airlines, with focal agents that are scored apart.

    A task is a scenario that knows its best play, and so has a score. If all airlines are focal,
    the system cost is scored, from 0 for push-all. If one is, its own return is scored, from 0 for
    complying. The best known play scores 1.

    Attributes:
        name: with its version, such as "taxiway-v1".
        settings: the world to train in. Its airlines are the background.
        focal: the agents that learn and are scored.
        episodes: how many are scored.
        seed: of the scored episodes.
        scoring_traffic: the traffic to score on, if it is not that of `settings`.
        best_outlook: for a task, the shipped outlook with which obedient airlines under "cent"
            reach the least system cost known in its world.
        best_reply: for a task with one focal agent, the airline with the best return known.
    """

    name: str
    settings: Settings
    focal: tuple[str, ...] = ("airline_0",)
    episodes: int = 2000
    seed: int = 0
    scoring_traffic: str | None = None
    best_outlook: str | None = None
    best_reply: str | None = None

    @property
    def is_task(self) -> bool:
        """Whether it has a score."""
        return self.best_outlook is not None or self.best_reply is not None

    @functools.cached_property
    def scoring(self) -> Settings:
        """The settings of the scored episodes."""
        traffic = self.scoring_traffic
        return self.settings if traffic is None else self.settings.replace(traffic=traffic)

    @property
    def reference(self) -> Policy:
        """A task's shipped policy: the `per-flight` training of seed 0 in the reference results."""
        return load(PREFIX + self.name)

    def training(self, **options: Any) -> Training:
        """Return a `Training` of the focal agents here. `options` are its other fields."""
        return Training(self.settings, agents=",".join(self.focal), **options)

    def evaluate(self, airline: Any) -> Evaluation:
        """Play the scored episodes with `airline` in the focal seats, and return the record.

        It may be a line-up of them, as a dict or as text such as "airline_3=push-all,compliant".
        """
        airline = in_task(self.name, airline)
        return evaluate_in_place(self.scoring, self.focal, airline, self.episodes, self.seed)

    def evaluate_best(self) -> Evaluation:
        """Play a task's scored episodes in the best way known, and return the record."""
        if self.best_reply is not None:
            return self.evaluate(self.best_reply)
        if self.best_outlook is None:
            raise ValueError(f"{self.name} has no score; the tasks have: {', '.join(TASKS)}")
        best = self.scoring.replace(coordinator="cent", method="auto", outlook=self.best_outlook)
        return evaluate(best, "compliant", self.episodes, self.seed)

    @functools.cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """What is scored in each episode, for a score of 0 and for a score of 1."""
        best = self.evaluate_best()
        if self.best_reply is None:
            unadvised = self.scoring.under(NO_COORDINATOR)
            zero = evaluate(unadvised, "push-all", self.episodes, self.seed)
        else:
            zero = self.evaluate("compliant")
        return self.scored(zero), self.scored(best)

    def scored(self, played: Evaluation) -> np.ndarray:
        """Return what a task scores in each episode `played`: a system cost, or else a return."""
        return played.system_costs if self.best_reply is None else played.returns(self.focal)

    def normalised(self, system_cost: float, own_return: float | None = None) -> float:
        """Return a task's score for a mean `system_cost`, or the focal agent's `own_return`."""
        if (value := system_cost if self.best_reply is None else own_return) is None:
            raise ValueError(f"{self.name} scores the learner's return: give own_return too")
        return self._score(np.full(self.episodes, value)).mean

    def score_of(self, played: Evaluation) -> Estimate:
        """Return a task's score for the scored episodes as they were `played`, with an interval."""
        return self._score(self.scored(played))

    def _score(self, scored: np.ndarray) -> Estimate:
        zero, best = self._ends
        return ratio_of(zero - scored, zero - best)

    def nash_gap(self, airline: Any, seconds: float | None = None) -> Estimate:
        """Return `agents.nash_gap` for a focal agent, when `airline` plays them all.

        It plays the first 200 scored episodes, or a tenth if that is more. `seconds` is as there.
        """
        return largest(gaps_in(self, airline, seconds)).estimate

    def score(self, airline: Any) -> dict[str, float]:
        """Return the focal agents' figures when `airline` plays them.

        `saving` is against complying in the same episodes. A task adds its normalised `score`.
        """
        played, complying = self.evaluate(airline), self.evaluate("compliant")
        saved = saving(played.returns(self.focal), complying.returns(self.focal)).mean
        figures = {"saving": saved, **played.figures(self.focal)}
        if self.is_task:
            figures["score"] = self.score_of(played).mean
        return figures


def in_task(name: str, airlines: Any) -> Any:
    """Return an airline or a line-up with "reference" spelled out as the policy of task `name`."""
    if isinstance(airlines, Mapping):
        return {agent: in_task(name, airline) for agent, airline in airlines.items()}
    if not isinstance(airlines, str):
        return airlines
    return re.sub(rf"(^|[,=])\s*{REFERENCE}\s*(?=,|$)", rf"\g<1>{PREFIX}{name}", airlines)


def gaps_in(task: Scenario, airline: Any, seconds: float | None = None) -> list[Gap]:
    """Search the Nash gaps of a scenario's focal agents: one for each policy that they play."""
    agents = task.focal if len(task.focal) == 1 else None
    return search_gaps(*_searched(task, airline), agents, seconds=seconds)


def survey_in(task: Scenario, airline: Any, seconds: float | None, *, every: bool) -> Gaps:
    """Return `survey_gaps` for a scenario's focal agents, on the episodes of `gaps_in`."""
    agent = task.focal[0] if len(task.focal) == 1 else None
    return survey_gaps(*_searched(task, airline), agent, seconds, every=every)


def _searched(task: Scenario, airline: Any) -> tuple[Settings, Any, int, int]:
    airlines = seated(task.scoring, task.focal, in_task(task.name, airline))
    return task.scoring, airlines, max(min(200, task.episodes), task.episodes // 10), task.seed


_COMMON: dict[str, Any] = {
    "initial_queues": (0, 0),
    "cost_model": "paper",
    "coordinator": "rr-ccce",
    "alpha": 0.9,
    "fallback": "fcfs",
}
_HOUR = Settings(
    **_COMMON,
    traffic="poisson",
    num_airlines=5,
    rate=1.05,
    service_rates=(2, 2),
    epochs=16,
    slots=8,
    sigma=0.0,
    airlines="compliant",
)
_NEWARK = Settings(
    **_COMMON,
    traffic="demo",
    service_rates=(1.25, 1.25),
    epochs=339,
    slots=12,
    sigma=0.2,
    airlines="rational",
)
_NOISY = _HOUR.replace(sigma=0.08, airlines="rational")
_FIVE, _TWENTY = (tuple(f"airline_{index}" for index in range(count)) for count in (5, 20))
_CARRIERS = ("9E", "AA", "AS", "B6", "DL", "EV", "MQ", "UA", "US", "VX", "WN")
_TAXIWAY = _HOUR.replace(costs={"taxiway_factor": 4})
_ENGINES_ON = _HOUR.replace(
    cost_model="engines-on",
    sigma=0.2,
    coordinator="full-ccce",
    method="compiled",
    outlook="engines-on",
)
_TRUST = _ENGINES_ON.replace(coordinator="cent", method="auto", trigger=6)
_VIRTUAL_QUEUE = _ENGINES_ON.under("ration").replace(method="auto", enforce=True)
_DOMINANT = _HOUR.replace(
    cost_model="engines-on", airline_shares=(0.6, 0.1, 0.1, 0.1, 0.1), slots=16
)
_NEWARK_DAYS = _NEWARK.replace(
    traffic="newark-april",
    epochs=341,
    slots=11,
    cost_model="engines-on",
    airlines="compliant",
    outlook="newark",
)
# The taxiway hour at twice the size, among four times the airlines.
_HUB = _HOUR.replace(
    num_airlines=20,
    rate=2.1,
    service_rates=(2, 2, 2, 2),
    initial_queues=(0, 0, 0, 0),
    slots=4,
    costs={"taxiway_factor": 4, "taxiway_free": 8},
    outlook="hub",
)
# The paper's own game. Acting on the shocks brings over a quarter of the best reply's gain.
_BUSY = Settings(
    initial_queues=(3, 4),
    cost_model="authors-code",
    coordinator="full-ccce",
    method="compiled",
    alpha=0.75,
    fallback="fcfs",
    traffic="busy",
    num_airlines=5,
    flights=8,
    lateness=0.0,
    service_rates=(2, 2),
    epochs=1,
    slots=8,
    sigma=100.0,
    airlines="compliant",
)
_MYOPIC_REPLY = Path(__file__).with_name("learning") / "taxiway-myopic-v1.npz"


def _ending(
    name: str,
    settings: Settings,
    outlook: str | None,
    best: str,
    focal: tuple[str, ...] = _FIVE,
    episodes: int = 2000,
) -> Scenario:
    """A task in an hour that ends: flights come for 60 minutes, and then the gates empty."""
    settings = settings.replace(minutes=60, epochs=22, outlook=outlook)
    return Scenario(name, settings, focal, episodes, best_outlook=best)


_ALL = (
    Scenario("hour-v0", _HOUR),
    Scenario("hour-authors-v0", _HOUR.replace(cost_model="authors-code")),
    Scenario("hour-cent-v0", _HOUR.replace(coordinator="cent")),
    Scenario("hour-noisy-v0", _NOISY),
    Scenario("hour-full-v0", _NOISY.replace(coordinator="full-ccce"), episodes=200),
    Scenario("hour-misjudged-v0", _NOISY.replace(sigma=0.32, belief=0.08)),
    Scenario("hour-everyone-v0", _NOISY, _FIVE),
    Scenario("newark-v0", _NEWARK, ("UA",), episodes=50),
    *(
        Scenario(name, settings, _FIVE, best_outlook=best)
        for name, settings, best in (
            ("taxiway-v0", _TAXIWAY.replace(outlook="taxiway"), "taxiway-cent"),
            ("taxiway-myopic-v0", _TAXIWAY, "taxiway-cent"),
            ("taxiway-alone-v0", _TAXIWAY.under(NO_COORDINATOR), "taxiway-cent"),
            ("dilemma-v0", _HOUR.replace(cost_model="authors-code"), "dilemma-cent"),
            ("engines-on-v0", _ENGINES_ON, "engines-on-cent"),
        )
    ),
    Scenario(
        "newark-engines-on-v0",
        _NEWARK_DAYS,
        _CARRIERS,
        episodes=100,
        scoring_traffic="newark-may",
        best_outlook="newark-cent",
    ),
    Scenario("hub-v0", _HUB, _TWENTY, episodes=500, best_outlook="hub-cent"),
    _ending("taxiway-v1", _TAXIWAY, "taxiway-v1", "taxiway-v1-cent"),
    _ending("taxiway-alone-v1", _TAXIWAY.under(NO_COORDINATOR), None, "taxiway-v1-cent"),
    _ending("dilemma-v1", _HOUR.replace(cost_model="authors-code"), None, "dilemma-v1-cent"),
    _ending("engines-on-v1", _ENGINES_ON, "engines-on-v1", "engines-on-v1-cent"),
    _ending("trust-v1", _TRUST, "engines-on-v1-cent", "engines-on-v1-cent"),
    _ending("virtual-queue-v1", _VIRTUAL_QUEUE, None, "engines-on-v1-cent"),
    _ending("dominant-v1", _DOMINANT, "dominant-v1", "dominant-v1-cent"),
    _ending("hub-v1", _HUB, "hub-v1", "hub-v1-cent", _TWENTY, episodes=500),
    Scenario(
        "taxiway-myopic-v1", _TAXIWAY.replace(minutes=60, epochs=22), best_reply=str(_MYOPIC_REPLY)
    ),
    Scenario("busy-epoch-v1", _BUSY, episodes=20_000, best_reply="best-response"),
)
SCENARIOS = MappingProxyType({each.name: each for each in _ALL})
TASKS = tuple(each.name for each in _ALL if each.is_task)


def scenario(name: str) -> Scenario:
    """Return the `Scenario` called `name`, one of `SCENARIOS`."""
    return SCENARIOS[one_of("scenario", name, SCENARIOS)]
