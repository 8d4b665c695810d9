"""The size of a study, and the points at which it trains, with scripted airlines beside them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from agents import Settings
from agents.learning.learners import LEARNER_TABLE, PER_FLIGHT
from cvq_env.costs import PRESETS

LEARNED = "learned"
# The costs that studies name: each preset, and one under which crowding the taxiways matters.
COSTS: dict[str, dict[str, Any]] = {name: {"cost_model": name} for name in PRESETS} | {
    "taxiway": {"cost_model": "paper", "costs": {"taxiway_factor": 4}}
}
MYOPIC, FAR_SIGHTED = "myopic", "far-sighted"


@dataclass(frozen=True)
class Size:
    """How much work a study does, and with which learner.

    Args:
        steps: of one training.
        episodes: of one evaluation.
        cost_models: names from `COSTS`.
        seeds: how many trainings at each point.
        first_seed: the first of them.
        learner: a name from `agents.LEARNERS`.
        quick: whether to use a thin grid, and outlooks that are barely fitted.
        actions: "menu" or "slots", for a learner that has both.
        searched: on at most how many of a seed's episodes the two bounds are computed.
        minutes: how long flights come for. With None the hour stops with flights at the gate.
    """

    steps: int
    episodes: int
    cost_models: tuple[str, ...]
    seeds: int = 3
    first_seed: int = 0
    learner: str = "ppo"
    quick: bool = False
    actions: str = "menu"
    searched: int = 25
    minutes: int | None = None

    @property
    def discount(self) -> float:
        """That of a learner which looks ahead."""
        return LEARNER_TABLE[self.learner].discount or 0.99


def usual_size(steps: int, episodes: int, *cost_models: str) -> Size:
    """The size of a built-in study: per-flight learners, from five seeds, in hours that end."""
    return Size(steps, episodes, cost_models, seeds=5, learner=PER_FLIGHT, minutes=60)


@dataclass(frozen=True)
class Point:
    """One setting of a study. `labels` tell it from the others, and become columns."""

    labels: Mapping[str, Any]
    settings: Settings
    training: Mapping[str, Any] = field(default_factory=dict)  # further fields of `Training`
    scripted: tuple[str, ...] = ()  # played in the learners' place, as is "compliant"
    detailed: bool = False  # whether the report draws its breakdowns and learning curve
    bounded: bool = False  # whether to bound its one learner's gain by lookahead and hindsight
    share_of_steps: float = 1.0  # how much of the size's steps it trains for
    by_airline: bool = False  # whether to keep each airline's figures, and the largest's Nash gap

    def steps(self, size: Size) -> int:
        """The steps of one training here."""
        return math.ceil(self.share_of_steps * size.steps)


def sigma_of(cost_model: str, minutes: float) -> float:
    """The sigma that equals so many `minutes` of a medium flight's cost."""
    return round(minutes * PRESETS[COSTS[cost_model]["cost_model"]].weights[1], 9)


def hour(size: Size, cost_model: str, shock: float = 0.0, **changes: Any) -> Settings:
    """The Poisson hour among compliant airlines, with a `shock` in a medium flight's minutes."""
    if changes.get("coordinator") == "full-ccce" and size.learner == PER_FLIGHT:
        changes["method"] = "compiled"  # its trainings are too long for the default method
    usual = {"sigma": sigma_of(cost_model, shock), "minutes": size.minutes, "airlines": "compliant"}
    return Settings(**COSTS[cost_model]).replace(**usual | changes)
