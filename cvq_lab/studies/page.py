"""A study's report: its own figures, then the measures that every study has."""

import os
from pathlib import Path

from agents.learning.learners import LEARNER_TABLE
from agents.measures.evaluation import BREAKDOWNS
from cvq_lab.captions import gates_note, queue_note
from cvq_lab.experiments.training import FAR_ABOVE
from cvq_lab.report import Report, legend, new_figure
from cvq_lab.studies.design import LEARNED
from cvq_lab.studies.findings import COMPLIANT, Findings, matching, over_seeds, values_of
from cvq_lab.studies.measures import worded
from cvq_lab.studies.panels import label_axis, panel
from cvq_lab.tidy import Row

_AXES = {
    "airline": "airline",
    "lateness": "flight's lateness, minutes",
    "class": "flight's class",
    "congestion": "queues, in epochs of service",
    "shock": "own shock, in sigmas",
}
_ACTION_WORDS = {"menu": "picks from a menu of choices", "slots": "sets the bit of each slot"}
_LEAST_DRAWN = 20
_DEVIATIONS = "deviation_rate", "fallback_rate", "more", "fewer", "other"
_EFFECTS = "deviator_gain", "others_loss", "regret_share"
_PHYSICAL = "system_cost", "runway_queue", "queue_wait", "gate_hold", "flights_left"
_LATER_PHYSICAL = "takeoff_delay", "fuel_kg"  # which the cells of earlier releases lack


def _named(labels: Row) -> str:
    known = {name: value for name, value in labels.items() if value is not None}
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in known.items())


def _places(findings: Findings, rows: list[Row]) -> str:
    return "; ".join(_named({key: row[key] for key in findings.keys[:-1]}) for row in rows)


def warnings(findings: Findings) -> list[str]:
    """What a reader must know before trusting the figures."""
    notes = []
    if findings.size.quick:
        notes.append("A quick run: nothing is fully trained or fitted, so draw no conclusion.")
    learned = matching(findings.summary, airline=LEARNED)
    if fallen := [row for row in learned if row["fallback_rate"] > 0.5]:
        notes.append(
            "Most epochs had no equilibrium with the margin asked for, so the advice was mostly "
            f"fcfs's, at: {_places(findings, fallen)}."
        )
    pairs = zip(learned, matching(findings.summary, airline=COMPLIANT), strict=True)
    if unstable := [a for a, b in pairs if a.get("nash_gap", 0) - b.get("nash_gap", 0) > FAR_ABOVE]:
        notes.append(
            "The learners' Nash gap is far above that of complying, so they have not converged or "
            f"have settled on worse play, at: {_places(findings, unstable)}."
        )
    if unfinished := [row for row in findings.bounds if row["exact"] < row["episodes"]]:
        notes.append(
            "Some hindsight searches did not finish, so no upper bound is shown at: "
            f"{_places(findings, unfinished)}."
        )
    most = max(findings.summary, key=lambda row: row["flights_left"])
    place = f"the most, for {most['airline']} at {_places(findings, [most])}"
    return [*notes, *filter(None, [gates_note({place: most["flights_left"]})])]


def _band_order(row: Row) -> float:
    first = row["group"].split()[0]
    return float("-inf") if first == "under" else float(first)


def _breakdowns(report: Report, findings: Findings, labels: Row, number: int) -> None:
    chosen = [row for row in matching(findings.breakdowns, **labels) if row["airline"] != COMPLIANT]
    rows = over_seeds(chosen, [*findings.keys, "by", "group"], ["deviation_rate", "count"])
    figure, grid = new_figure(2, 3, size=(12, 6.6))
    for axes, what in zip(grid.flat, BREAKDOWNS, strict=False):
        groups = [row for row in matching(rows, by=what) if row["count"] >= _LEAST_DRAWN]
        if what not in ("airline", "class"):
            groups.sort(key=_band_order)
        panel(axes, groups, "group", "deviation_rate", linestyle="none")
        axes.set(xlabel=_AXES[what], ylim=(0, min(1.05, max(0.01, 1.05 * axes.get_ylim()[1]))))
        axes.tick_params(axis="x", labelsize=8, labelrotation=20)
    curves, last = matching(findings.curves, **labels), grid.flat[-1]
    for seed in values_of(curves, "seed"):
        own = matching(curves, seed=seed)
        thousands = [row["steps"] / 1000 for row in own]
        last.plot(thousands, [row["deviation_rate"] for row in own], color="#332288", linewidth=1)
    last.set(xlabel="training steps, in thousands", ylim=(0, None))
    label_axis(last, "deviation_rate")
    legend(figure)
    caption = (
        f"At {_named(labels)}. By lateness and class, the rate is the share of flights handled "
        f"against the advice. Groups of fewer than {_LEAST_DRAWN} are only in the data. The last "
        "panel is each seed's learning curve, which includes exploration."
    )
    report.figure(f"breakdown-{number}", figure, rows, caption)


def write_report(findings: Findings, directory: str | os.PathLike[str]) -> Path:
    """Write a study's report.

    Args:
        findings: from `run_study`, with no failures.
        directory: where the page goes, with its figures and tables beside it.

    Returns:
        The path of `index.html`.
    """
    study, size, keys, summary = findings.study, findings.size, findings.keys, findings.summary
    report = Report(study.question, seed=size.first_seed)
    report.text(study.method)
    if "taxiway" in size.cost_models:
        report.text("The taxiway costs are the paper's, with taxiway_factor=4.")
    offered = LEARNER_TABLE[size.learner].actions
    actions = _ACTION_WORDS[size.actions if size.actions in offered else offered[0]]
    ending = f" Flights come for {size.minutes} minutes, and then the gates empty."
    report.text(
        f"The learner is {size.learner}, and {actions}. It is trained for "
        f"{size.steps:,} steps from each of {size.seeds} seed(s). Each seed is evaluated on "
        f"{size.episodes:,} episodes of the paper's Poisson hour that no training sees. They are "
        "the same episodes for every coordinator and airline. Intervals are Student's 95% over "
        f"the seeds.{ending * (size.minutes is not None)}"
    )
    for note in warnings(findings):
        report.warning(note)
    report.section("The answer")
    study.draw(report, findings)
    report.table("summary", summary, shown=worded(summary, keys, study.headline))

    report.section("When they deviate")
    for number, point in enumerate((each for each in findings.points if each.detailed), start=1):
        _breakdowns(report, findings, dict(point.labels), number)
    report.section("How they deviate, and at whose expense")
    deviating = [row for row in summary if row["airline"] != COMPLIANT]
    caption = (
        "Kinds are shares of the deviations. Gain and loss are per deviation, in that epoch alone, "
        "against the deviator's complying. Regret is against the best response in hindsight."
    )
    shown = worded(deviating, keys, [*_DEVIATIONS, *_EFFECTS])
    report.table("deviations", deviating, caption, shown=shown)
    report.section("What happens on the ground")
    note = queue_note(*(point.settings.loaded_costs for point in findings.points))
    caption = f"{note}Minutes are per flight."
    physical = [name for name in (*_PHYSICAL, *_LATER_PHYSICAL) if name in summary[0]]
    report.table("ground", summary, caption, shown=worded(summary, keys, physical))

    report.section("The data, seed by seed")
    tables = {"runs": findings.runs, "breakdowns": findings.breakdowns, "curves": findings.curves}
    tables |= {"airlines": findings.by_airline} if findings.by_airline else {}
    for name, rows in tables.items():
        report.table(name, rows, f"The first of {len(rows):,} rows of {name}.", shown=rows[:3])
    return report.write(directory)
