"""The shipped reference results as a table and as pictures, alone or with a user's policy."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np

from agents import reference_results
from cvq_lab.baselines import results
from cvq_lab.baselines.cells import SCRIPTED
from cvq_lab.baselines.results import Rows
from cvq_lab.experiments.scoring import flat
from cvq_lab.report import Report, legend, new_figure
from cvq_lab.tidy import Row

_IN_THE_MANUAL = ("push-all", "compliant", "per-flight", "IPPO", "MAPPO", "IPPO, flat")


def _as_baselines(row: Row) -> Row:
    """A row of the data in the form that `results` takes."""
    known = {name: math.nan if value is None else value for name, value in row.items()}
    kept = {"airline": row["policy"], "actions": "absolute", "seed": row["seed"]}
    return known | kept | {"abandoned": row["score"] is None}


def scores_and_curves(task: str | None = None) -> tuple[Rows, Rows]:
    """Return the reference's rows and the points of its curves, for one task or for all."""
    rows = [row for row in reference_results() if task in (None, row["task"])]
    curves = [_as_baselines(row | point) for row in rows for point in row["curve"]]
    return list(map(_as_baselines, rows)), curves


def pooled_rows(task: str) -> dict[str, Row]:
    """Return each reference policy's measures in `task` over its trainings. It may be empty."""
    by_label = results.grouped(scores_and_curves(task)[0]).get(task, {})
    return {
        label: {
            "trainings": sum(row["seed"] is not None for row in rows),
            "steps": rows[0]["steps"],
            **{name: results.pooled(rows, name) for name in ("score", "nash_gap", "advice_effect")},
        }
        for label, rows in by_label.items()
    }


def manual_table() -> str:
    """Return the Markdown table of docs/tasks.md: a row for each task."""
    lines = [["task", *_IN_THE_MANUAL], ["---", *["---:"] * len(_IN_THE_MANUAL)]]
    for task, by_label in results.grouped(scores_and_curves()[0]).items():
        lines.append([f"`{task}`", *(results.entry(by_label.get(n)) for n in _IN_THE_MANUAL)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _score_limits(shown: Mapping[str, Row]) -> tuple[float, float]:
    """The range of the plotted scores. It leaves out the rules, which can lie far below."""
    means = [row["score"].mean for label, row in shown.items() if label not in SCRIPTED]
    return float(np.nanmin([0, *means])) - 0.1, float(np.nanmax([1, *means])) + 0.1


def add_to_report(
    report: Report, task: str, own: Mapping[str, Row], shipped: dict[str, Row]
) -> None:
    """Plot the `own` rows of `score_table` among the `shipped` ones of `pooled_rows`."""
    from matplotlib.ticker import PercentFormatter

    figure, (scores, gaps, training) = new_figure(1, 3, size=(12, 4.6), width_ratios=(2, 2, 3))
    figure.suptitle(task)
    shown = {f"yours: {name}": row for name, row in own.items()} | shipped
    # Good policies often tie, so each has a row of its own.
    for axes, measure in (scores, "score"), (gaps, "nash_gap"):
        for place, (label, row) in enumerate(shown.items()):
            usual = results.COLOURS.get(label.lower().replace(", ", "-"), "#888888")
            shade = "black" if place < len(own) else usual
            mean, half_width = row[measure]
            axes.errorbar(mean, place, xerr=half_width, color=shade, marker="o", capsize=2)
        axes.set(yticks=range(len(shown)), yticklabels=[], ylim=(len(shown) - 0.5, -0.5))
    scores.set(xlabel="score", yticklabels=[textwrap.fill(label, 28) for label in shown])
    gaps.set_xlabel("Nash gap")
    gaps.xaxis.set_major_formatter(PercentFormatter(1))
    for label, points in results.grouped(scores_and_curves(task)[1]).get(task, {}).items():
        results.draw_curve(training, label, points)
    for name, row in own.items():
        training.axhline(row["score"].mean, color="black", linestyle=":", label=f"score of {name}")
    limits = _score_limits(shown)
    scores.set_xlim(limits)
    training.set(xlabel="million steps", ylabel="score", ylim=limits)
    for place, row in enumerate(shown.values()):
        if row["score"].mean < limits[0]:
            scores.text(limits[0], place, f" ← {row['score'].mean:.1f}", va="center")
    legend(figure, columns=5)
    caption = (
        "A good policy has a high score and a small Nash gap. Bars are 95% intervals. The curves "
        "are the reference learners' during training, with the range of their seeds."
    )
    drawn = ({name: row[name] for name in ("score", "nash_gap")} for row in shown.values())
    rows = [{"policy": label} | flat(row) for label, row in zip(shown, drawn, strict=True)]
    report.figure("among-the-reference", figure, rows, caption)
