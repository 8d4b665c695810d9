"""The report of `cvq compare`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents import Settings
from agents.episode import FUEL_AND_FAIRNESS
from agents.measures.airline_totals import delay_minutes
from agents.measures.intervals import ratio_of
from cvq_lab.captions import advice_rates, caption, costs_label, queue_note
from cvq_lab.experiments.comparison import PUSH_ALL, Tally, summarise
from cvq_lab.intervals import estimate
from cvq_lab.report.by_airline import UNITS, airline_table
from cvq_lab.report.comparison_tables import POOLING, cost_table, notes, physical_table
from cvq_lab.report.figures import colour, legend, marker, new_figure
from cvq_lab.report.page import Report

_COSTS = {"system_cost": "System cost of an episode"}
_RATES = {
    "deviation_rate": "Deviation, per airline",
    "any_deviation_rate": "Deviation, any airline",
}
_PHYSICAL = {
    "gate_hold": "Gate hold, minutes",
    "queue_wait": "Runway queue, minutes",
    "takeoff_delay": "Take-off delay, minutes",
    "flights_left": "Flights left at the end",
}
_CHANGES = {
    "cost_per_flight": "Cost a flight",
    "takeoff_delay": "Take-off delay, minutes",
    "fuel_kg_per_flight": "Queueing fuel, kg a flight",
}
_LONGEST_NAME = 40


def comparison_report(
    settings: Settings, tallies: dict[str, Tally], seeds: Sequence[int]
) -> Report:
    """Costs, deviation beside fallback, and the physical figures, for `compare`'s result."""
    rows = summarise(tallies)
    report = Report("Mechanisms compared", seeds[0])
    report.text(caption(settings))
    report.text(
        f"Means of {len(seeds)} episode(s), with 95% intervals. Every mechanism meets the same "
        f"traffic and the same shocks. Under {PUSH_ALL} there is no coordinator, and every flight "
        "pushes back as soon as it may."
    )
    for warning in notes(rows, settings):
        report.warning(warning)

    report.section("Cost")
    flat = [
        {name: value for name, value in row.items() if not isinstance(value, dict)}
        | {"costs": settings.costs_name, "foresight": row["advice"] == "far-sighted"}
        for row in rows
    ]
    report.table(
        "mechanisms",
        flat,
        f"Lower cost is better. {_assumed(settings)}",
        shown=cost_table(rows, settings),
    )
    _panels(report, "system-cost", tallies, _COSTS, _assumed(settings))

    report.section("Deviation and fallback")
    words = (
        "Per airline: the share of airlines' decisions that left the advice, which full-ccce and "
        "rr-ccce aim to keep under 1 - alpha for rational airlines. Any airline: the share of "
        "epochs with a deviation. Rational airlines follow advice that claims no equilibrium, so "
        "a mechanism that falls back shows few deviations."
    )
    rates = {name: heading.capitalize() for name, heading in advice_rates(settings).items()}
    _panels(report, "deviation", tallies, _RATES | rates, words)
    _by_airline(report, tallies)

    report.section("At the gate and the runway")
    report.text(f"{queue_note(settings.loaded_costs)}In the queue, a flight's engines are on.")
    names = "mechanism", *_PHYSICAL, *FUEL_AND_FAIRNESS
    physical = [{name: row[name] for name in names} for row in rows]
    report.table(
        "physical",
        physical,
        "Times are minutes per flight, and the fuel is what an episode's queues burn. The Gini "
        f"coefficient is 0 if all airlines have the same mean take-off delay. {_assumed(settings)}",
        shown=physical_table(rows),
    )
    _panels(report, "delays", tallies, _PHYSICAL, "Times are means per flight.")

    report.section("Who gains and who pays")
    _gains_and_losses(report, tallies)
    own = {name: tally.by_airline() for name, tally in tallies.items()}
    tidy = [{"mechanism": n, "airline": a, **row} for n in own for a, row in own[n].items()]
    report.table("airlines", tidy, f"{UNITS} {POOLING}", shown=airline_table(own, "mechanism"))

    report.section("Episodes")
    episodes = [
        {"mechanism": name, "seed": seed, **figures}
        for name, tally in tallies.items()
        for seed, figures in zip(seeds, tally.episodes, strict=True)
    ]
    costs = [
        {"seed": seed}
        | {name: tally.episodes[at]["system_cost"] for name, tally in tallies.items()}
        for at, seed in enumerate(seeds)
    ]
    words = "System cost by seed. The CSV has every figure of every episode."
    report.table("episodes", episodes, words, shown=costs)
    return report


def _assumed(settings: Settings) -> str:
    """The costs and the kind of advice, so that a table or figure can be read alone."""
    advice = "far-sighted" if settings.foresight else "myopic"
    return f"Under {costs_label(settings)}, with {advice} advice from the built-in mechanisms."


def _panels(
    report: Report, name: str, tallies: dict[str, Tally], titles: dict[str, str], words: str
) -> None:
    """A panel for each figure, with a bar for each mechanism."""
    shares = "deviation_rate" in titles
    figure, grid = new_figure(1, len(titles), size=(10, 2.7), sharey=True, sharex=shares)
    rows = []
    for axes, (measure, title) in zip(np.atleast_1d(grid), titles.items(), strict=True):
        for place, (mechanism, tally) in enumerate(tallies.items()):
            found = estimate(tally.column(measure))
            rows.append({"mechanism": mechanism, "figure": measure, **found._asdict()})
            axes.barh(place, found.mean, 0.66, color=colour(mechanism), alpha=0.35)
            style = {"color": colour(mechanism), "marker": marker(mechanism), "capsize": 3}
            axes.errorbar(found.mean, place, xerr=found.half_width, clip_on=found.mean > 0, **style)
        axes.set_title(title, fontsize=11, loc="left")
        axes.grid(visible=False, axis="y")
    for axes in figure.axes:
        largest = max(row["mean"] for row in rows) if shares else axes.dataLim.x1
        axes.set_xlim(0, None if largest > 0 else 1)
        if shares:
            axes.set_xlim(0, min(axes.get_xlim()[1], 1.03))
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter(_percent if shares else "{x:,.10g}")
    figure.axes[0].set_yticks(range(len(tallies)), list(tallies))
    figure.axes[0].invert_yaxis()
    report.figure(name, figure, rows, words)


def _percent(share: float, _position: float) -> str:
    return f"{100 * share:.3g}%"


def _by_airline(report: Report, tallies: dict[str, Tally]) -> None:
    advised = {name: tally for name, tally in tallies.items() if name != PUSH_ALL}
    fallback = {name: float(np.mean(t.column("fallback_rate"))) for name, t in advised.items()}
    rows: list[dict[str, Any]] = [
        {
            "mechanism": name,
            "airline": airline,
            "decisions": tally.decisions[airline],
            "deviations": tally.deviations[airline],
            "deviation_rate": rate,
            "fallback_rate": fallback[name],
        }
        for name, tally in advised.items()
        for airline, rate in tally.deviation_rates().items()
    ]
    airlines = sorted({row["airline"] for row in rows})
    if not airlines:
        return
    figure, axes = new_figure(size=(10, min(1.5 + 0.42 * len(airlines), 60)))
    for order, name in enumerate(advised):
        own = [row for row in rows if row["mechanism"] == name]
        shift = 0.15 * (order - (len(advised) - 1) / 2)
        axes.plot(
            [row["deviation_rate"] for row in own],
            [airlines.index(row["airline"]) + shift for row in own],
            linestyle="none",
            color=colour(name),
            marker=marker(name),
            markersize=5,
            clip_on=False,
            zorder=3,
            label=f"{name} (fallback {fallback[name]:.1%})",
        )
    axes.set_yticks(range(len(airlines)), [_shortened(airline) for airline in airlines])
    axes.set_ylim(len(airlines) - 0.5, -0.5)
    axes.set_xlim(0, 1.05 * max(row["deviation_rate"] for row in rows) or 1)
    axes.xaxis.set_major_formatter(_percent)
    axes.set_title("Deviation rate of each airline", fontsize=11, loc="left")
    legend(figure, columns=3)
    words = "Each airline's decisions in all the episodes together."
    report.figure("deviation-by-airline", figure, rows, words)


def _changes(tallies: dict[str, Tally]) -> list[dict[str, Any]]:
    """Each of `_CHANGES` against push-all, for each mechanism and airline, paired by episode."""

    def stacked(tally: Tally) -> dict[str, np.ndarray]:  # each [episode, airline]
        totals = {name: np.array([each[name] for each in tally.totals]) for name in tally.totals[0]}
        sums = totals["cost"], delay_minutes(totals), totals["fuel_kg"]
        return dict(zip(_CHANGES, sums, strict=True)) | {"flights": totals["flights"]}

    usual, rows = stacked(tallies[PUSH_ALL]), []
    flights = usual["flights"]
    largest_first = np.argsort(-flights.sum(axis=0), kind="stable")
    for name, tally in tallies.items():
        own = stacked(tally)
        for at in (
            largest_first[: np.count_nonzero(flights.any(axis=0))] if name != PUSH_ALL else ()
        ):
            labels = {"mechanism": name, "airline": tally.airlines[at]}
            labels |= {"share_of_flights": flights[:, at].sum() / flights.sum()}
            for measure in _CHANGES:
                change = ratio_of((own[measure] - usual[measure])[:, at], flights[:, at])
                rows.append(labels | {"figure": measure, **change._asdict()})
    return rows


def _gains_and_losses(report: Report, tallies: dict[str, Tally]) -> None:
    rows = _changes(tallies)
    if not (shares := {row["airline"]: row["share_of_flights"] for row in rows}):
        return
    advised = [name for name in tallies if name != PUSH_ALL]
    size = 10, min(1.6 + 0.55 * len(shares), 60)
    figure, grid = new_figure(1, len(_CHANGES), size=size, sharey=True)
    for axes, (measure, title) in zip(grid, _CHANGES.items(), strict=True):
        for order, name in enumerate(advised):
            own = [row for row in rows if (row["mechanism"], row["figure"]) == (name, measure)]
            places = np.arange(len(own)) + 0.7 * ((order + 0.5) / len(advised) - 0.5)
            means, errors = ([row[key] for row in own] for key in ("mean", "half_width"))
            style = {"color": colour(name), "marker": marker(name), "markersize": 4, "label": name}
            axes.errorbar(means, places, xerr=errors, linestyle="none", elinewidth=1, **style)
        axes.axvline(0, color=colour(PUSH_ALL), linewidth=1)
        axes.set_title(title, fontsize=11, loc="left")
        axes.set_xlabel(f"change from {PUSH_ALL}")
        axes.grid(visible=False, axis="y")
        axes.locator_params(axis="x", nbins=5)
    labels = [f"{_shortened(name)} ({share:.0%})" for name, share in shares.items()]
    grid[0].set_yticks(range(len(shares)), labels)
    grid[0].set_ylim(len(shares) - 0.5, -0.5)
    legend(figure)
    words = (
        f"What each mechanism changes for each airline, against {PUSH_ALL} in the same episodes. "
        "An airline gains on the left of the line, and pays on the right. Its share of the flights "
        "is beside its name."
    )
    report.figure("who-pays", figure, rows, words)


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
