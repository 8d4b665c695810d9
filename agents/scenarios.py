"""Named, frozen tests of an airline, so that two papers can compare their numbers.

A scenario never changes: one that must differ gets a new name. Its settings are written out, so
that no change of a default can move it.
"""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from agents.learning.training import Training
from agents.measures.evaluation import Evaluation
from agents.measures.exploitability import evaluate_in_place, saving
from agents.settings import Settings
from cvq_env.validation import one_of


@dataclass(frozen=True)
class Scenario:
    """Traffic, a coordinator and background airlines, with focal agents that are scored apart."""

    name: str
    settings: Settings  # its airlines are the background
    focal: tuple[str, ...] = ("airline_0",)
    episodes: int = 2000
    seed: int = 0

    def training(self, **options: Any) -> Training:
        """A training of the focal agents here. `options` are `Training`'s other fields."""
        return Training(self.settings, agents=",".join(self.focal), **options)

    def evaluate(self, airline: Any) -> Evaluation:
        """Play the scenario's episodes with `airline` in the focal seats."""
        return evaluate_in_place(self.settings, self.focal, airline, self.episodes, self.seed)

    def score(self, airline: Any) -> dict[str, float]:
        """The focal agents' figures, and their `saving` over complying in the same episodes."""
        played, complying = self.evaluate(airline), self.evaluate("compliant")
        saved = saving(played.returns(self.focal), complying.returns(self.focal))
        return {"saving": saved, **played.figures(self.focal)}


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
_ALL = (
    Scenario("hour-v0", _HOUR),
    Scenario("hour-authors-v0", _HOUR.replace(cost_model="authors-code")),
    Scenario("hour-cent-v0", _HOUR.replace(coordinator="cent")),
    Scenario("hour-noisy-v0", _NOISY),
    Scenario("hour-full-v0", _NOISY.replace(coordinator="full-ccce"), episodes=200),
    Scenario("hour-misjudged-v0", _NOISY.replace(sigma=0.32, belief=0.08)),
    Scenario("hour-everyone-v0", _NOISY, tuple(f"airline_{index}" for index in range(5))),
    Scenario("newark-v0", _NEWARK, ("UA",), episodes=50),
)
SCENARIOS = MappingProxyType({each.name: each for each in _ALL})


def scenario(name: str) -> Scenario:
    """The scenario of that name."""
    return SCENARIOS[one_of("scenario", name, SCENARIOS)]
