"""What a study is: points to train at, scripted airlines to set beside them, and its figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from agents import Settings
from cvq_env.costs import PRESETS
from cvq_lab.report import Report

if TYPE_CHECKING:
    from cvq_lab.studies.findings import Findings

LEARNED = "learned"


@dataclass(frozen=True)
class Size:
    """How much work a study does."""

    steps: int  # of one training
    episodes: int  # of one evaluation
    cost_models: tuple[str, ...]
    seeds: int = 3
    first_seed: int = 0
    learner: str = "ppo"
    quick: bool = False  # a thinner grid


@dataclass(frozen=True)
class Point:
    """One setting of a study. `labels` tell it from the others, and become columns."""

    labels: Mapping[str, Any]
    settings: Settings
    training: Mapping[str, Any] = field(default_factory=dict)  # further fields of `Training`
    scripted: tuple[str, ...] = ()  # played in the learners' place, as is "compliant"
    detailed: bool = False  # whether the report draws its breakdowns and learning curve


@dataclass(frozen=True)
class Study:
    """A question, and how it is answered."""

    name: str
    question: str
    method: str
    size: Size
    points: Callable[[Size], list[Point]]
    draw: Callable[[Report, "Findings"], None]
    headline: tuple[str, ...]  # the measures of the summary table
    myopic: bool = True  # whether the learners without a discount can run it


def hour(cost_model: str, minutes: float = 0.0, **changes: Any) -> Settings:
    """The Poisson hour among compliant airlines, with sigma in a medium flight's minutes."""
    sigma = round(minutes * PRESETS[cost_model].weights[1], 9)
    return Settings(cost_model=cost_model, sigma=sigma, airlines="compliant", **changes)
