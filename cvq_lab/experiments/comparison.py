"""All the mechanisms, and everyone pushing everything, on the same seeds."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agents import Episode, Lineup, Settings, rollout
from agents.episode import totals_of
from agents.measures.airline_totals import Totals, airline_figures, airport_figures
from agents.measures.counts import share
from agents.settings import NO_COORDINATOR
from coordinators import MECHANISMS
from coordinators.mechanisms import NO_EQUILIBRIUM, TIME_LIMIT, TOO_LARGE
from coordinators.ration import ration_of
from cvq_env import parallel_env
from cvq_lab.captions import suggest_compiled
from cvq_lab.intervals import estimate, relative_change

PUSH_ALL = "push-all"
COMPARED = (*MECHANISMS, PUSH_ALL)


@dataclass
class Tally:
    """The figures of one mechanism's episodes, added up as they are played.

    Attributes:
        advice: "myopic", "far-sighted", "by rule" for ration, "its own" for a user's, or "none".
        outlook: the name or file of far-sighted advice's outlook, or "fitted".
        claimed: whether any of the advice claimed to be an equilibrium.
        totals: each episode's, for each of the `airlines`.
    """

    advice: str = "none"
    outlook: str | None = None
    claimed: bool = False
    episodes: list[dict[str, float]] = field(default_factory=list)
    decisions: Counter[str] = field(default_factory=Counter)
    deviations: Counter[str] = field(default_factory=Counter)
    fallback_reasons: Counter[str] = field(default_factory=Counter)
    airlines: tuple[str, ...] = ()
    totals: list[Totals] = field(default_factory=list)

    def add(self, episode: Episode) -> None:
        """Count one more episode."""
        self.episodes.append(episode.figures())
        self.airlines = tuple(episode.returns)
        self.totals.append(totals_of(episode))
        self.claimed |= episode.claimed_equilibrium
        self.decisions += episode.decisions
        self.deviations += episode.deviations
        self.fallback_reasons.update(episode.fallback_reasons)

    def deviation_rates(self) -> dict[str, float]:
        """Each airline's rate, pooled over the episodes."""
        return {a: share(self.deviations[a], count) for a, count in sorted(self.decisions.items())}

    def pooled(self) -> Totals:
        """The airlines' totals over all the episodes."""
        return {name: np.sum([t[name] for t in self.totals], axis=0) for name in self.totals[0]}

    def by_airline(self) -> dict[str, dict[str, float]]:
        """Each airline's figures, as `Evaluation.by_airline` gives them."""
        return airline_figures(self.airlines, self.pooled(), len(self.totals))

    def column(self, figure: str) -> list[float]:
        """One figure, episode by episode."""
        return [episode[figure] for episode in self.episodes]


def _tally_for(settings: Settings) -> Tally:
    if ration_of(settings.coordinator):
        return Tally("by rule")
    if settings.coordinator not in MECHANISMS:
        return Tally("none" if settings.coordinator == NO_COORDINATOR else "its own")
    if not settings.foresight:
        return Tally("myopic")
    return Tally("far-sighted", settings.outlook if isinstance(settings.outlook, str) else "fitted")


def compared(settings: Settings, coordinator: str | None = None) -> dict[str, Settings]:
    """The rows of a comparison by name: the paper's mechanisms, any other coordinator, push-all.

    The other is `coordinator`, or else that of `settings`.
    """
    rows = {name: settings.under(name) for name in MECHANISMS}
    own = settings if coordinator is None else settings.under(coordinator)
    if own.coordinator not in (*MECHANISMS, NO_COORDINATOR):
        rows[own.coordinator_name] = own
    return rows | {PUSH_ALL: settings.under(NO_COORDINATOR).replace(airlines=PUSH_ALL)}


def compare(
    settings: Settings,
    seeds: Sequence[int],
    advance: Callable[[], object] = lambda: None,
    coordinator: str | None = None,
) -> dict[str, Tally]:
    """Play the same episodes under each mechanism, and with everyone pushing everything.

    Args:
        settings: the world and the airlines. Foresight applies to the built-in mechanisms only.
        seeds: the episodes to play.
        advance: called after every episode.
        coordinator: a user's coordinator to compare too, if `settings` do not name it.

    Returns:
        A `Tally` for each row of `compared`.
    """
    bare, tallies = parallel_env(**settings.env_arguments()), {}
    rows = compared(settings, coordinator)
    for row in rows.values():  # A bad airline or coordinator is refused before anything is fitted.
        Lineup(row.replace(foresight=False).advise(bare), row.lineup())
    suggest_compiled(rows["full-ccce"], len(seeds) * bare.world.epochs)
    for name, row in rows.items():
        env, tallies[name] = row.with_traffic(settings.loaded).advise(bare), _tally_for(row)
        for seed in seeds:
            tallies[name].add(rollout(env, row.lineup(), seed))
            advance()
    return tallies


def summarise(tallies: dict[str, Tally]) -> list[dict[str, Any]]:
    """One row per mechanism: each figure's mean over the episodes, and the costs' intervals.

    The Gini coefficient is of the pooled delays, since chance inflates that of one episode.
    """
    rows = []
    for name, tally in tallies.items():
        costs = tally.column("system_cost")
        change = relative_change(costs, tallies["fcfs"].column("system_cost"))
        rows.append(
            {
                "mechanism": name,
                "episodes": len(costs),
                **{figure: float(np.mean(tally.column(figure))) for figure in tally.episodes[0]},
                "delay_gini": airport_figures(tally.pooled())["delay_gini"],
                "system_cost_half_width": estimate(costs).half_width,
                "change_against_fcfs": change.mean,
                "change_against_fcfs_half_width": change.half_width,
                "deviation_rate_by_airline": tally.deviation_rates(),
                "fallback_reasons": dict(tally.fallback_reasons),
                "advice": tally.advice,
                "outlook": tally.outlook,
                "claimed_equilibrium": tally.claimed,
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
