"""The baselines' tidy rows, their table and the picture of their curves."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents import scenario
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import over_trainings
from cvq_env.support.files import write_bytes, write_text
from cvq_lab.baselines.cells import FIGURES, FLAT, SCRIPTED, Cell
from cvq_lab.baselines.curve import HOPELESS_SCORE
from cvq_lab.intervals import Estimate
from cvq_lab.report.figures import colour, figure_files, legend, new_figure
from cvq_lab.tidy import write_csv

FILES = SCORES, CURVES, TABLE, PICTURE = "scores.csv", "curves.csv", "table.md", "curves.png"
_FORMATS = {"nash_gap": "z.1%", "return": ",.0f", "system_cost": ",.0f"} | dict.fromkeys(
    SHOWN_RATES, ".1%"
)
HEADERS = (
    "task",
    "airline",
    "score",
    "Nash gap",
    "return",
    "system cost",
    *(name.removesuffix("_rate") for name in SHOWN_RATES),
)
COLOURS = {"per-flight": "#332288", "ippo": "#0072B2", "mappo": "#009E73", "qmix": "#CC79A7"}
COLOURS[FLAT] = "#E69F00"
_LOWEST_SHOWN = -0.5
Rows = list[dict[str, Any]]


def tidy_rows(cells: Sequence[Cell], results: Rows) -> tuple[Rows, Rows]:
    """Return a row for each cell, and one for each point of each curve, both with a score."""
    scores, curves = [], []
    for cell, result in zip(cells, results, strict=True):
        keys = {key: cell.get(key) for key in ("task", "airline", "actions", "seed")}
        steps = result["curve"][-1]["steps"] if result["curve"] else 0
        unknown = dict.fromkeys(FIGURES, math.nan)  # to cells that an earlier release stored
        scores.append(keys | {"steps": steps} | unknown | result["figures"])
        curves += [keys | point for point in result["curve"]]
    for row in scores + curves:
        row["score"] = scenario(row["task"]).normalised(row["system_cost"], row["return"])
        row["abandoned"] = math.isnan(row["score"])
    return scores, curves


def grouped(rows: Rows) -> dict[str, dict[str, Rows]]:
    """The rows by task, and then by a label such as "IPPO, relative"."""
    groups: dict[str, dict[str, Rows]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        name = row["airline"]
        label = name if name in SCRIPTED else f"{name.upper()}, {row['actions']}"
        label = (
            name
            if name == "per-flight"
            else label.removesuffix(", absolute").replace("-FLAT", ", flat")
        )
        groups[row["task"]][label].append(row)
    return groups


def pooled(rows: Rows, name: str) -> Estimate:
    """Return a figure's mean over the rows' trainings. Its interval covers the episodes too."""
    found = [Estimate(row[name], row.get(f"{name}_half_width", math.nan)) for row in rows]
    return over_trainings(found) if len(found) > 1 else found[0]


def _worded(rows: Rows) -> list[str]:
    """The figures of `HEADERS` over the seeds."""
    if abandoned := sum(row["abandoned"] for row in rows):
        return [f"below {HOPELESS_SCORE} in {abandoned} of {len(rows)}", *"-" * len(_FORMATS)]
    means = {name: Estimate(np.mean([row[name] for row in rows]), math.nan) for name in _FORMATS}
    # One row has no interval over trainings, and the episodes' alone would pass for one.
    score = pooled(rows, "score") if len(rows) > 1 else Estimate(rows[0]["score"], math.nan)
    return [f"{score:z.2f}", *(format(means[name], spec) for name, spec in _FORMATS.items())]


def summary(scores: Rows) -> list[list[str]]:
    """Return a line of `HEADERS` for each task and airline."""
    return [
        [task, label, *_worded(rows)]
        for task, by_label in grouped(scores).items()
        for label, rows in by_label.items()
    ]


def entry(rows: Rows | None) -> str:
    """Return the rows' score, with the Nash gap in brackets."""
    return "{} ({})".format(*_worded(rows)).replace(" ± ", "±") if rows else ""


def markdown(scores: Rows) -> str:
    """Return a table with a row for each policy and a column for each task, and its caption."""
    groups = grouped(scores)
    labels = dict.fromkeys(label for by_label in groups.values() for label in by_label)

    lines = [["policy", *(f"`{task}`" for task in groups)], ["---", *["---:"] * len(groups)]]
    lines += [[label, *(entry(each.get(label)) for each in groups.values())] for label in labels]
    seeds = len({row["seed"] for row in scores} - {None})
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + (
        f"\nA cell has the score, with a 95% interval over {seeds} training(s), and in brackets "
        "the Nash gap.\n"
    )


def draw_curve(axes: Any, label: str, rows: Rows) -> None:
    """Draw the mean score of one learner's trainings against the steps, and their range."""
    steps = sorted({row["steps"] for row in rows})
    by_steps = np.array([[row["score"] for row in rows if row["steps"] == at] for at in steps])
    millions, shade = np.array(steps) / 1e6, COLOURS[rows[0]["airline"]]
    dashes = "--" if rows[0]["actions"] == "relative" else "-"
    axes.plot(millions, by_steps.mean(axis=1), dashes, color=shade, marker=".", label=label)
    axes.fill_between(
        millions, by_steps.min(axis=1), by_steps.max(axis=1), color=shade, alpha=0.15, linewidth=0
    )


def picture(scores: Rows, curves: Rows) -> bytes:
    """Return a PNG with a panel for each task: the mean score over the seeds, and their range."""
    groups, finals = grouped(curves), grouped(scores)
    columns = min(3, len(groups))
    rows = math.ceil(len(groups) / columns)
    size = (max(6.0, 3.2 * columns), 0.9 + 2.3 * rows)
    figure, grid = new_figure(rows, columns, size=size, squeeze=False)
    for axes, (task, by_label) in zip(grid.flat, groups.items(), strict=False):
        for name in ("compliant", "push-all"):
            shade = colour("cent" if name == "compliant" else name)
            axes.axhline(finals[task][name][0]["score"], color=shade, linestyle=":", label=name)
        for label, points in by_label.items():
            draw_curve(axes, label, points)
        trained = (row for label in by_label for row in finals[task][label])
        ends = [row["score"] for row in trained if not row["abandoned"]]
        # Early scores, and some rules', are far below 0. The panel shows where each training ended.
        axes.set_ylim(min([_LOWEST_SHOWN, *(end - 0.1 for end in ends)]), max([1.0, *ends]) + 0.1)
        axes.set_xlim(left=0)
        axes.set_title(task, fontsize=10)
        axes.set_xlabel("million steps")
    for axes in grid[:, 0]:
        axes.set_ylabel("score")
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    legend(figure, columns=5)
    return figure_files(figure)["png"]


def write_results(folder: Path, scores: Rows, curves: Rows) -> None:
    """Write `FILES` into `folder`."""
    write_csv(folder / SCORES, scores)
    write_csv(folder / CURVES, curves)
    write_text(folder / TABLE, markdown(scores))
    write_bytes(folder / PICTURE, picture(scores, curves))
