"""How much authority does it take: none, advice, a trigger or allowances?"""

import math
from typing import Any

from agents import Scenario, scenario
from agents.measures.counts import share
from cvq_lab.experiments.advice import NONE, TRIGGER
from cvq_lab.experiments.ladder import CENT, FCFS, RATION, rungs_of
from cvq_lab.report import Report, legend, new_figure
from cvq_lab.studies.design import LEARNED, Point, Size, hour, usual_size
from cvq_lab.studies.findings import (
    COMPLIANT,
    Findings,
    Study,
    estimate_of,
    matching,
    over_seeds,
    values_of,
)
from cvq_lab.studies.measures import worded
from cvq_lab.tidy import Row

_EQUAL, _DOMINANT = "equal", "dominant"
_TASKS = {
    "engines-on": {_EQUAL: "engines-on-v1", _DOMINANT: "dominant-v1"},
    "taxiway": {_EQUAL: "taxiway-v1"},
    "authors-code": {_EQUAL: "dilemma-v1"},
}
_WORLD = "cost_model", "shares"
# Of the airlines' joint cost. The shares of a smaller gain would be mostly noise.
_LEAST_GAIN = 0.02
_MOST_DRAWN_LOSS = 0.2
_GREY, _PURPLE = "#BBBBBB", "#332288"
_AN_AIRLINE = "o", "#44AA99", "an airline"


def _worlds(size: Size, cost_model: str) -> dict[str, Scenario]:
    """The tasks that have these costs, or else the plain hour."""
    tasks = {shares: scenario(name) for shares, name in _TASKS.get(cost_model, {}).items()}
    return tasks or {_EQUAL: Scenario(cost_model, hour(size, cost_model))}


def _points(size: Size) -> list[Point]:
    return [
        Point(
            {"cost_model": cost_model, "shares": shares, "rung": rung},
            settings.overridden(minutes=size.minutes),
            {"agents": "all", "discount": size.discount},
            scripted=("push-all",),
            detailed=rung == RATION and shares == _EQUAL,
            share_of_steps=2 if shares == _DOMINANT else 1,
            by_airline=True,
        )
        for cost_model in size.cost_models
        for shares, task in _worlds(size, cost_model).items()
        for rung, settings in rungs_of(task).items()
        if not (size.quick and rung == TRIGGER)  # Its second outlook would be fitted in full.
    ]


def _beside(rows: list[Row], row: Row, same: tuple[str, ...], **labels: str) -> Row:
    """The one of `rows` that has `labels`, and is of `row`'s world and seed, and of its `same`."""
    (found,) = matching(rows, **{key: row[key] for key in (*_WORLD, "seed", *same)}, **labels)
    return found


def gains_of(findings: Findings) -> list[Row]:
    """What each agent pays less than among learners with no coordinator, on the same episodes.

    "own_saving" is a share of its cost there, and "share_of_gain" of what all the agents gain.
    """
    rows, paired = findings.by_airline, []
    for row in rows:
        if row["airline"] in (COMPLIANT, LEARNED) and row["rung"] != NONE:
            alone = _beside(rows, row, ("agent",), rung=NONE, airline=LEARNED)
            before, after = (each["cost_per_flight"] * each["flights"] for each in (alone, row))
            saved = {"saved": before - after, "own_saving": share(before - after, before)}
            paired.append(row | saved | {"cost_alone": before})
    kept = "flights", "cost_alone", "saved", "own_saving", "takeoff_delay", "fuel_kg"
    pooled = over_seeds(paired, [*findings.keys, "agent"], kept)
    for row in pooled:
        run = matching(pooled, **{key: row[key] for key in findings.keys})
        gain, cost = (sum(each[name] for each in run) for name in ("saved", "cost_alone"))
        row["share_of_gain"] = row["saved"] / gain if gain > _LEAST_GAIN * cost else math.nan
        row["share_of_gain_half_width"] = math.nan
    return pooled


def _added(findings: Findings) -> list[Row]:
    """The share of each rule's system cost that enforced cent saves, paired by seed."""
    rows = []
    for row in findings.runs:
        if row["rung"] in (RATION, FCFS):
            central = _beside(findings.runs, row, ("airline",), rung=CENT)["system_cost"]
            rows.append(row | {"worth": share(row["system_cost"] - central, row["system_cost"])})
    return over_seeds(rows, findings.keys, ["worth"])


def _panels(findings: Findings, rows: int, height: float, **options: Any) -> tuple[Any, list[Any]]:
    """A figure with a column for each world, and each column with its world's labels."""
    worlds = over_seeds(findings.runs, _WORLD, ())
    size = min(12, 2.5 + 3.2 * len(worlds)), height
    figure, grid = new_figure(rows, len(worlds), size=size, squeeze=False, **options)
    for axes, world in zip(grid[0], worlds, strict=True):
        ending = ", one large airline" if world["shares"] == _DOMINANT else " costs"
        axes.set_title(world["cost_model"] + ending, fontsize=10)
    labels = [{key: world[key] for key in _WORLD} for world in worlds]
    return figure, list(zip(grid.T, labels, strict=True))


def _costs(axes: Any, rows: list[Row]) -> None:
    for airline, shift, label, shade in (
        (COMPLIANT, -0.2, "all five obey", _GREY),
        (LEARNED, 0.2, "all five learn", _PURPLE),
    ):
        found = [estimate_of(row, "system_cost") for row in matching(rows, airline=airline)]
        means, errors = zip(*found, strict=True)
        places = [index + shift for index in range(len(found))]
        bars = axes.barh(places, means, 0.4, xerr=errors, color=shade, label=label)
        axes.bar_label(bars, [f"{mean:,.0f}" for mean in means], padding=2, fontsize=7)
    axes.margins(x=0.15)
    axes.set_xlabel("system cost")


def _savings(axes: Any, rows: list[Row], rungs: list[str]) -> None:
    from matplotlib.ticker import PercentFormatter

    for row in rows:
        large = row["shares"] == _DOMINANT and row["agent"] == "airline_0"
        shape, shade, label = ("D", "#882255", "the large airline") if large else _AN_AIRLINE
        if row["own_saving"] < -_MOST_DRAWN_LOSS:
            shape, label = "<", f"{label}, losing over {_MOST_DRAWN_LOSS:.0%}"
        place = max(row["own_saving"], -_MOST_DRAWN_LOSS), rungs.index(row["rung"])
        axes.plot(*place, shape, color=shade, alpha=0.7, zorder=3 + large, label=label)
    axes.axvline(0, color="#888888", linewidth=1)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("own cost saved, after learning")


def _draw_ladder(report: Report, findings: Findings, gains: list[Row]) -> None:
    summary, rungs = findings.summary, values_of(findings.runs, "rung")
    figure, columns = _panels(findings, 2, 6.6, sharey=True, height_ratios=(3, 2))
    for (top, bottom), world in columns:
        _costs(top, matching(summary, **world))
        _savings(bottom, matching(gains, **world, airline=LEARNED), rungs)
        top.set_yticks(range(len(rungs)), rungs)
        top.set_ylim(len(rungs) - 0.4, -0.6)
        top.grid(visible=False, axis="y")
    legend(figure, columns=3)
    caption = (
        "With no coordination, to obey is to push every flight. The lower row compares what each "
        "airline pays with what it pays among learners that have no coordinator."
    )
    report.figure("authority", figure, summary, caption)


def _draw_curves(report: Report, findings: Findings) -> None:
    figure, columns = _panels(findings, 1, 3.8)
    rows = over_seeds(findings.curves, [*findings.keys, "steps"], ["system_cost"])
    for (axes,), world in columns:
        for rung in values_of(rows, "rung"):
            own = matching(rows, **world, rung=rung)
            millions = [row["steps"] / 1e6 for row in own]
            axes.plot(millions, [row["system_cost"] for row in own], linewidth=1, label=rung)
        learned = matching(findings.summary, **world, airline=LEARNED)
        axes.set(xlabel="training steps, in millions", ylabel="system cost")
        axes.set_ylim(0, 2 * max(row["system_cost"] for row in learned) or None)
    legend(figure, columns=4)
    caption = "The learning curves, as means over the seeds. They include exploration."
    report.figure("authority-curves", figure, rows, caption)


def _draw(report: Report, findings: Findings) -> None:
    gains, added, keys = gains_of(findings), _added(findings), findings.keys
    _draw_ladder(report, findings, gains)
    caption = (
        "What advice adds to allowances: the share of each rule's system cost that enforced cent "
        "saves. It weighs costs to choose which flights to advise, and so whose allowances rise."
    )
    report.table("advice", added, caption, shown=worded(added, keys, ["worth"]))
    caption = (
        "Each airline's share of what all gain over learners with no coordinator, and in brackets "
        "the share of its own cost that it saves. Its cost is weighted by aircraft class, and "
        f"leaves out shocks. A joint gain under {_LEAST_GAIN:.0%} is not shared out."
    )
    shown: dict[tuple[str, ...], Row] = {}
    for row in gains:
        line = shown.setdefault(tuple(row[key] for key in keys), *worded([row], keys, ()))
        part, saving = estimate_of(row, "share_of_gain"), estimate_of(row, "own_saving")
        line[row["agent"]] = f"{part:.0%} ({saving:+.0%})"
    report.table("gains", gains, caption, shown=shown.values())
    _draw_curves(report, findings)


STUDY = Study(
    name="authority",
    question="How much authority does it take, and would every airline agree to it?",
    method=(
        "All five airlines obey, or all five learn, under each rung from no coordination to "
        "allowances. The worlds are those of the tasks engines-on-v1, dominant-v1, taxiway-v1 and "
        "dilemma-v1. The first has sigma 0.2 and full-ccce's advice, and the others sigma 0 and "
        "rr-ccce's. In the second, one airline has 60% of the flights, and training is twice as "
        "long. The trigger, fcfs and cent are far-sighted, and ration holds no flight past the "
        "costs' late threshold. Under allowances, push-all asks for every flight and gets the "
        "earliest. The Nash gap is the first airline's, on the first fifth of the episodes."
    ),
    size=usual_size(3_600_000, 1000, *_TASKS),
    points=_points,
    draw=_draw,
    headline=("system_cost", "gate_hold", "queue_wait", "fuel_kg", "deviation_rate", "nash_gap"),
    myopic=False,
    other_steps=150_000,
)
