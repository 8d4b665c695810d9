"""The report of `cvq reproduce`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from agents.episode import FIGURES
from cvq_env.schedules.sources import as_sources
from cvq_lab.captions import gates_note
from cvq_lab.experiments.comparison import PUSH_ALL
from cvq_lab.paper import figures
from cvq_lab.paper.claims import CLAIMS
from cvq_lab.paper.experiments import (
    COMPARED,
    ENUMERATED,
    HOUR_SIGMAS,
    Design,
    Row,
    Sizes,
    fixed_schedule,
    sigma_under,
)
from cvq_lab.paper.reasons import reason
from cvq_lab.paper.trials import Sample, Trials
from cvq_lab.paper.verdicts import RULES, worded
from cvq_lab.report import Report

SPECS = {claim.name: claim.spec for claim in CLAIMS}
_HOURS = ("fixed-hour", "drawn-hours")


def claims_table(presets: Sequence[Trials]) -> list[Row]:
    """A row for each claim and cost model: its worst case, its verdict, and why where known."""
    worst = [claim.judge(trials)[0] for claim in CLAIMS for trials in presets]
    return [row | {"why": reason(row)} for row in worst]


def figure_of(row: Row) -> str:
    """A claim's figure with its interval, and the case that it belongs to."""
    return worded(row, SPECS[row["claim"]]) + (f", {row['case']}" if row["case"] else "")


def tally(rows: Sequence[Row]) -> str:
    """How many claims have each verdict."""
    counts = Counter(row["verdict"] for row in rows)
    return "; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common())


def fixed_hour_note(design: Design) -> str:
    """Which schedule the claims about the fixed hour were tested on."""
    if design.schedule:
        return f"The fixed hour is {' and '.join(as_sources(design.schedule['schedule']))}."
    return (
        f"The fixed hour is drawn from seed {design.seed} by the paper's recipe. It is not the "
        "authors' schedule, which has no licence; --schedule FILE reads that or any other."
    )


def hours_note(presets: Sequence[Trials]) -> str:
    """How many flights the hours leave at the gate, or "" if none does."""
    left = {
        f"{name}, {hour.replace('-', ' ')}, {trials.cost_model} costs": float(
            trials.sample(hour, name, "flights_left").values.mean()
        )
        for trials in presets
        for hour in _HOURS
        for name in COMPARED
    }
    return (note := gates_note(left)) and f"The paper's hour stops after 16 epochs. {note}"


def _claims(report: Report, presets: Sequence[Trials], design: Design) -> None:
    table = claims_table(presets)
    for trials in presets:
        rows = [row for row in table if row["cost_model"] == trials.cost_model]
        reasons = dict.fromkeys(row["why"] for row in rows if row["why"])
        notes = {why: f"[{number}]" for number, why in enumerate(reasons, 1)}
        shown = [
            {
                "claim": row["statement"],
                "test": row["test"],
                "our figure (95% interval)": figure_of(row),
                "fallback": f"{row['fallback_rate']:.0%}",
                "verdict": f"{row['verdict']} {notes.get(row['why'], '')}".strip(),
            }
            for row in rows
        ]
        report.section(f"The paper's claims under {trials.cost_model} costs")
        report.text(f"{tally(rows).capitalize()}. {fixed_hour_note(design)}")
        report.table(f"claims-{trials.cost_model}", rows, shown=shown)
        report.text("\n".join(f"{mark} {why}" for why, mark in notes.items()))


def _method(report: Report, design: Design) -> None:
    report.section("Method")
    report.text(
        'The paper is Im, Fridovich-Keil and Topcu, "Noncooperative Virtual Queue Coordination '
        'via Uncertainty-Aware Correlated Equilibria", arXiv:2602.14436. Its printed cost formulas '
        "(paper costs) differ from those of the program that made its figures (authors-code "
        "costs), so every experiment runs under both. Its sigmas are in the program's units, and "
        "are divided by 250, the weight of a medium aircraft, under paper costs."
    )
    report.text(
        f"Each point has {design.sizes.trials} trials, from seed {design.seed}. All mechanisms "
        "meet the same traffic and shocks, and airlines are rational. Bars are 95% intervals. "
        "Single epochs have queues of 3 and 4, and lateness max(0, N(0, 10²)). Where the paper is "
        "silent, they have 8 flights and 5 airlines. With no equilibrium a mechanism falls back "
        "to fcfs, which nobody deviates from, so read each deviation rate with its fallback rate."
    )
    report.text(RULES)


def _pushing_all(trials: Trials, experiment: str) -> str:
    found = trials.sample(experiment, PUSH_ALL).against(trials.sample(experiment, "fcfs"))
    return f"{found.value:+.0%} under {trials.cost_model} costs"


def _single_epochs(report: Report, presets: Sequence[Trials], design: Design) -> None:
    report.section("Solve time and cost")
    gap = max(
        trials.sample("listed", name, "gap_to_fast_solver", flights=flights).values.max()
        for trials in presets
        for name in ENUMERATED
        for flights in design.sizes.enumerated_flights
    )
    report.figure(
        "solve-time",
        *figures.solve_time(presets),
        "Wall-clock time at sigma 0, with the other workers running. Solid lines are the exact "
        "solvers that use the costs' structure. Dashed ones list every joint action, as the paper "
        f"does ({min(design.sizes.trials, design.sizes.enumerated_trials)} trials); their plans' "
        f"expected costs differ from the others' by at most {gap:.1g}.",
    )
    report.figure(
        "delay-cost",
        *figures.delay_cost(presets),
        "The realised cost of one epoch at sigma 0, where rr-nominal and rr-ccce are the same. "
        "In the last column no flight is late, as in the authors' logged runs.",
    )
    report.section("Uncertainty")
    for experiment, fixed in (("sigma", "alpha 0.9"), ("alpha", "sigma 20 (0.08 under paper)")):
        pushing = [_pushing_all(trials, experiment) for trials in presets]
        report.figure(
            f"against-{experiment}",
            *figures.robustness(presets, experiment),
            f"Six airlines at {fixed}. The paper's deviation rate counts trials in which some "
            "airline deviates; alpha bounds the rate per airline. The authors' program draws a "
            "shock for every joint action and counts flights, so its rates can differ. push-all is "
            f"left off the scale: against fcfs it is {' and '.join(pushing)}.",
        )
    report.figure(
        "equilibria",
        *figures.equilibria(presets),
        "Chance-constrained pure equilibria (CC-PNE) at alpha 0.9: against flights at sigma 20 "
        "(0.08 under paper), and against sigma at 8 flights. A failure is a game that has none.",
    )


def _hour_row(trials: Trials, experiment: str, sigma: int, mechanism: str) -> Row:
    def sample(figure: str) -> Sample:
        return trials.sample(experiment, mechanism, figure, sigma=sigma)

    cost, fcfs = sample("system_cost"), trials.sample(experiment, "fcfs", sigma=sigma)
    return {
        "cost_model": trials.cost_model,
        "sigma": sigma_under(trials.cost_model, sigma),
        "mechanism": mechanism,
        **{name: sample(name).mean().value for name in FIGURES if name != "solve_time"},
        "system_cost_half_width": cost.mean().high - cost.mean().value,
        "median_system_cost": cost.median().value,
        "share_cheaper_than_fcfs": cost.below(fcfs).value,
    }


def _hour_words(row: Row) -> dict[str, Any]:
    return {
        "costs": row["cost_model"],
        "sigma": f"{row['sigma']:g}",
        "mechanism": row["mechanism"],
        "mean cost": f"{row['system_cost']:,.0f} ± {row['system_cost_half_width']:,.0f}",
        "median": f"{row['median_system_cost']:,.0f}",
        "trials cheaper than fcfs": f"{row['share_cheaper_than_fcfs']:.0%}",
        "deviation, per airline": f"{row['deviation_rate']:.1%}",
        "deviation, any airline": f"{row['any_deviation_rate']:.1%}",
        "fallback": f"{row['fallback_rate']:.1%}",
        "gate hold": f"{row['gate_hold']:.1f}",
        "runway queue": f"{row['queue_wait']:.1f}",
        "take-off delay": f"{row['takeoff_delay']:.1f}",
        "flights left": f"{row['flights_left']:.1f}",
    }


def _hours(report: Report, presets: Sequence[Trials], design: Design) -> None:
    report.section("One hour")
    flights = fixed_schedule(design.schedule, design.seed)
    origin = getattr(flights, "summary", f"It has {len(flights)} flights.")
    report.figure("schedule", *figures.departures(flights), f"{fixed_hour_note(design)} {origin}")
    report.figure(
        "accumulated-cost",
        *figures.hours(presets),
        "The cost accumulated over 16 epochs. On the fixed hour, trials differ in shocks, ties "
        "and the coordinator's draws; on drawn hours each trial has its own schedule too.",
    )
    report.text(
        "A pushed flight stops costing, however long it then queues with its engines on. The "
        "tables therefore add what happened to the flights, in minutes per flight."
    )
    for experiment in _HOURS:
        rows = [
            _hour_row(trials, experiment, sigma, mechanism)
            for trials in presets
            for sigma in HOUR_SIGMAS
            for mechanism in COMPARED
        ]
        caption = f"The {experiment.replace('-', ' ')}: means over the trials."
        report.table(experiment, rows, caption, shown=map(_hour_words, rows))


def build_report(presets: Sequence[Trials], design: Design) -> Report:
    """The claims, then each experiment."""
    report = Report("The paper's experiments, reproduced", design.seed)
    if design.sizes.trials < Sizes().trials:
        report.warning(
            f"This run has {design.sizes.trials} trials a point, and the paper {Sizes().trials}, "
            "so intervals are wide and many verdicts are inconclusive."
        )
    if note := hours_note(presets):
        report.warning(note)
    _claims(report, presets, design)
    _method(report, design)
    _single_epochs(report, presets, design)
    _hours(report, presets, design)
    report.section("Every case of every claim")
    cases = [row for claim in CLAIMS for trials in presets for row in claim.judge(trials)]
    shown = [
        {name: row[name] for name in ("claim", "cost_model")}
        | {"figure": figure_of(row), "fallback": f"{row['fallback_rate']:.0%}"}
        | {"verdict": row["verdict"]}
        for row in cases
    ]
    report.table("claim-cases", cases, "The cases behind the verdicts.", shown=shown)
    return report
