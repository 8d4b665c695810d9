"""All the mechanisms, and everyone pushing everything, on the same seeds."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents import Episode, Lineup, Settings, rollout
from agents.episode import FIGURES, share
from coordinators import MECHANISMS
from coordinators.mechanisms import TIME_LIMIT
from cvq_env import parallel_env
from cvq_lab.intervals import estimate, relative_change

PUSH_ALL = "push-all"
COMPARED = (*MECHANISMS, PUSH_ALL)


@dataclass
class Tally:
    """One mechanism's episodes, without their epochs."""

    episodes: list[dict[str, float]] = field(default_factory=list)
    decisions: Counter[str] = field(default_factory=Counter)
    deviations: Counter[str] = field(default_factory=Counter)
    fallback_reasons: Counter[str] = field(default_factory=Counter)

    def add(self, episode: Episode) -> None:
        """Count one more episode."""
        self.episodes.append(episode.figures())
        self.decisions += episode.decisions
        self.deviations += episode.deviations
        self.fallback_reasons.update(episode.fallback_reasons)

    def column(self, figure: str) -> list[float]:
        """One figure, episode by episode."""
        return [episode[figure] for episode in self.episodes]


def compare(
    settings: Settings, seeds: Sequence[int], advance: Callable[[], object] = lambda: None
) -> dict[str, Tally]:
    """Play each seed under each mechanism. `advance` is called after every episode."""
    bare, tallies = parallel_env(**settings.env_arguments()), {}
    Lineup(bare, settings.lineup())  # refuses a bad airline before anything is compiled
    for name in COMPARED:
        if name == PUSH_ALL:
            env, airlines = bare, {"*": PUSH_ALL}
        else:
            env, airlines = settings.under(name).advise(bare), settings.lineup()
        tallies[name] = Tally()
        for seed in seeds:
            tallies[name].add(rollout(env, airlines, seed))
            advance()
    return tallies


def summarise(tallies: dict[str, Tally]) -> list[dict[str, Any]]:
    """One row per mechanism: each figure's mean over the episodes, and the costs' intervals."""
    rows = []
    for name, tally in tallies.items():
        costs = tally.column("system_cost")
        change = relative_change(costs, tallies["fcfs"].column("system_cost"))
        rows.append(
            {
                "mechanism": name,
                "episodes": len(costs),
                **{figure: float(np.mean(tally.column(figure))) for figure in FIGURES},
                "system_cost_half_width": estimate(costs).half_width,
                "change_against_fcfs": change.mean,
                "change_against_fcfs_half_width": change.half_width,
                "deviation_rate_by_airline": {
                    airline: share(tally.deviations[airline], count)
                    for airline, count in sorted(tally.decisions.items())
                },
                "fallback_reasons": dict(tally.fallback_reasons),
            }
        )
    return rows


def fallback_warning(
    mechanism: str, rate: float, reasons: dict[str, int], settings: Settings
) -> str:
    """Say so, and why, if most epochs fell back; otherwise the empty string."""
    if rate <= 0.5:
        return ""
    if max(reasons, key=reasons.__getitem__) == TIME_LIMIT:
        why = f"it ran past its time limit of {settings.time_limit:g} s. Raise --time-limit"
    else:
        sigma = settings.true_sigma if settings.belief is None else settings.belief
        why = (
            f"there was no equilibrium at alpha {settings.alpha} and sigma {sigma}. Lower either; "
            "sigma is in cost units, and 20 under authors-code is about 0.08 under paper"
        )
    return (
        f"{mechanism} fell back in {rate:.0%} of epochs, so its figures are mostly the "
        f"fallback's: {why}."
    )
