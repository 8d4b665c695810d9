"""Running a study's cells, and gathering them into tidy tables with intervals."""

import math
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from agents import Settings, Training, evaluate, train
from agents.episode import share
from agents.measures.exploitability import saving
from cvq_lab.engine import Failure, compile_kernels, run_cells
from cvq_lab.intervals import Estimate, estimate
from cvq_lab.studies.cells import cell_of, run_cell
from cvq_lab.studies.design import LEARNED, Point, Size, Study

Row = dict[str, Any]
COMPLIANT = "compliant"


def matching(rows: Iterable[Row], **labels: Any) -> list[Row]:
    """The rows that have these values."""
    return [row for row in rows if all(row[name] == value for name, value in labels.items())]


def values_of(rows: Iterable[Row], column: str) -> list[Any]:
    """A column's distinct values, in order of appearance."""
    return list(dict.fromkeys(row[column] for row in rows))


def estimate_of(row: Row, measure: str) -> Estimate:
    """A measure of a row that `over_seeds` made."""
    return Estimate(row[measure], row[f"{measure}_half_width"])


def over_seeds(rows: Iterable[Row], keys: Collection[str], measures: Iterable[str]) -> list[Row]:
    """Each measure's mean and interval, for each combination of the keys."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    pooled, names = [], list(measures)
    for values, group in groups.items():
        row = dict(zip(keys, values, strict=True)) | {"seeds": len(group)}
        for name in names:
            known = [each[name] for each in group if not math.isnan(each[name])]
            row[name], row[f"{name}_half_width"] = estimate(known)
        pooled.append(row)
    return pooled


@dataclass(frozen=True)
class Findings:
    """Every row has its point's labels, the airline and the seed."""

    study: Study
    size: Size
    points: list[Point]
    runs: list[Row]
    breakdowns: list[Row]
    curves: list[Row]
    failures: list[Failure]  # if there are any, the tables are empty

    @property
    def keys(self) -> list[str]:
        """The columns that name a point and an airline."""
        return [*self.points[0].labels, "airline"]

    @property
    def summary(self) -> list[Row]:
        """The runs, averaged over the seeds."""
        measures = [name for name in self.runs[0] if name not in (*self.keys, "seed")]
        return over_seeds(self.runs, self.keys, measures)


def _compile(points: list[Point]) -> None:
    compile_kernels(*sorted({point.settings.coordinator for point in points}))
    settings = Settings(epochs=2)
    evaluate(settings, train(Training(settings, "swap-regret", steps=1)), 2)


def run_study(study: Study, size: Size, store: str | os.PathLike[str], **where: Any) -> Findings:
    """Run the cells that `store` lacks. `where` goes to `run_cells`.

    Each seed has a training and unseen episodes of its own, and those episodes are the same at
    every point and for every airline, so that all comparisons are paired.
    """
    points = study.points(size)
    planned = [
        (index, airline, seed)
        for index, point in enumerate(points)
        for airline in (LEARNED, *point.scripted, COMPLIANT)
        for seed in range(size.first_seed, size.first_seed + size.seeds)
    ]
    cells = [cell_of(points[index], airline, seed, size) for index, airline, seed in planned]
    results = run_cells(run_cell, cells, store, prepare=lambda: _compile(points), **where)
    findings = Findings(study, size, points, [], [], [], results.failures)
    if results.failures:
        return findings
    found = dict(zip(planned, results.rows, strict=True))
    for (index, airline, seed), result in found.items():
        labels = {**points[index].labels, "airline": airline, "seed": seed}
        figures, complying = result["figures"], found[index, COMPLIANT, seed]["figures"]
        rise = figures["system_cost"] - complying["system_cost"]
        paired = {
            "gain": figures["return"] - complying["return"],
            "saving": saving(figures["return"], complying["return"]),
            "system_cost_change": share(rise, complying["system_cost"]),
        }
        findings.runs.append(labels | paired | figures)
        findings.breakdowns.extend(labels | row for row in result["breakdowns"])
        findings.curves.extend(labels | row for row in result["curve"])
    return findings
