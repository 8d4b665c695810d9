"""The figures that `gain_bounds` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents.measures.intervals import Estimate


@dataclass(frozen=True)
class Play:
    """How one way of playing did. Each `Estimate` is a mean with its 95% interval.

    Attributes:
        gain: the rise in the airline's return over complying, as a share of its cost when it
            complies. Episodes are compared in pairs.
        episode_return: the airline's sum of rewards.
        system_cost: the whole airport's.
        deviation_rate: the share of the airline's decisions that left the advice.
        fallback_rate: the share of epochs with flights in which the coordinator fell back.
        returns: the airline's, [episode].
        punishment_rate: the share of epochs with flights in which a trigger punished.
        flights_left: how many flights, of any airline, an episode left unpushed on average.
        refusal_rate: the share of the airline's requests to push a flight that were refused.
    """

    gain: Estimate
    episode_return: Estimate
    system_cost: Estimate
    deviation_rate: float
    fallback_rate: float
    returns: np.ndarray = field(repr=False, compare=False)
    punishment_rate: float = 0.0
    flights_left: float = 0.0
    refusal_rate: float = 0.0

    def to_dict(self) -> dict[str, float]:
        """Return the figures as one flat row, with `_half_width` beside each estimate."""
        row: dict[str, float] = {}
        named = {"gain": self.gain, "return": self.episode_return, "system_cost": self.system_cost}
        for name, found in named.items():
            row |= {name: found.mean, f"{name}_half_width": found.half_width}
        plain = "deviation_rate", "fallback_rate", "punishment_rate", "refusal_rate", "flights_left"
        return row | {name: getattr(self, name) for name in plain}


@dataclass(frozen=True)
class GainBounds:
    """What `gain_bounds` found. No policy can expect to gain more than `upper_bound`.

    Attributes:
        agent: the airline that was measured.
        episodes: how many were played each way.
        compliant, push_all, lookahead, hindsight: the four ways in which it played. The gain of
            `lookahead` is the lower bound.
        exact_episodes: in how many the hindsight search finished within its budget.
        upper_bound: the gain of `hindsight` if every search finished. An unfinished one counts
            with its `Hindsight.ceiling` instead. None if one has no finite ceiling.
        futures: how many the lookahead airline simulated for each decision.
    """

    agent: str
    episodes: int
    compliant: Play
    push_all: Play
    lookahead: Play
    hindsight: Play
    exact_episodes: int
    upper_bound: Estimate | None
    futures: int

    @property
    def exact(self) -> bool:
        """Whether every search finished. If not, the gain of `hindsight` is no upper bound."""
        return self.exact_episodes == self.episodes

    @property
    def system_cost(self) -> Estimate:
        """The system's cost when the airline complies."""
        return self.compliant.system_cost

    @property
    def fallback_rate(self) -> float:
        """The fallback rate when the airline complies."""
        return self.compliant.fallback_rate

    @property
    def plays(self) -> dict[str, Play]:
        """The four ways of playing, by the airlines' names."""
        names = "compliant", "push-all", "lookahead", "hindsight"
        return {name: getattr(self, name.replace("-", "_")) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the episodes' returns as plain data."""
        rows: dict[str, Any] = {name: play.to_dict() for name, play in self.plays.items()}
        rows["lookahead"]["futures"] = self.futures
        rows["hindsight"] |= {"exact": self.exact, "exact_episodes": self.exact_episodes}
        return {
            "agent": self.agent,
            "episodes": self.episodes,
            "lower_bound": self.lookahead.gain._asdict(),
            "upper_bound": None if self.upper_bound is None else self.upper_bound._asdict(),
            "system_cost": self.system_cost.mean,
            "fallback_rate": self.fallback_rate,
            **rows,
        }
