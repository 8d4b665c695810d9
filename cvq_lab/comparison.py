"""All the mechanisms, and everyone pushing everything, on the same seeds."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents import Episode, Lineup, Settings, rollout
from agents.episode import FIGURES, share
from agents.settings import NO_COORDINATOR
from coordinators import MECHANISMS
from coordinators.mechanisms import NO_EQUILIBRIUM, TIME_LIMIT, TOO_LARGE
from cvq_env import parallel_env
from cvq_lab.flags import suggest_compiled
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


def compared(settings: Settings) -> tuple[str, ...]:
    """The rows of a comparison: the mechanisms, any coordinator of the user's, and push-all."""
    own = settings.coordinator not in (*MECHANISMS, NO_COORDINATOR)
    return (*MECHANISMS, settings.coordinator_name, PUSH_ALL) if own else COMPARED


def compare(
    settings: Settings, seeds: Sequence[int], advance: Callable[[], object] = lambda: None
) -> dict[str, Tally]:
    """Play the same episodes under each mechanism, and with everyone pushing everything.

    Args:
        settings: the world and the airlines. A coordinator of your own is compared too. Foresight
            applies to the built-in mechanisms only.
        seeds: the episodes to play.
        advance: called after every episode.

    Returns:
        A `Tally` for each name of `compared(settings)`.
    """
    bare, tallies = parallel_env(**settings.env_arguments()), {}
    # A bad airline or coordinator is refused before anything is compiled or fitted.
    Lineup(settings.replace(foresight=False).advise(bare), settings.lineup())
    suggest_compiled(settings.under("full-ccce"), len(seeds) * bare.world.epochs)
    for name in compared(settings):
        if name == PUSH_ALL:
            env, airlines = bare, {"*": PUSH_ALL}
        else:
            advised = settings.under(name) if name in MECHANISMS else settings
            env, airlines = advised.advise(bare), settings.lineup()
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
    if (reason := max(reasons, key=reasons.__getitem__)) == TIME_LIMIT:
        why = f"it ran past its time limit of {settings.time_limit:g} s. Raise --time-limit"
    elif reason == TOO_LARGE:
        why = "there were too many flights to list every joint action. Use less traffic"
    elif reason != NO_EQUILIBRIUM:
        why = f"it gave the reason {reason!r}"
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
