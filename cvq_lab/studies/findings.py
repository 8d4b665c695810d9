"""A study: running its cells, and gathering them into tidy tables with intervals."""

import functools
import math
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from agents import Settings
from agents.measures.counts import share
from agents.measures.intervals import saving
from agents.settings import NO_COORDINATOR
from coordinators import fit_outlook
from cvq_env import parallel_env
from cvq_lab.engine import Failure, compile_kernels, run_cells
from cvq_lab.intervals import Estimate, estimate
from cvq_lab.report import Report
from cvq_lab.studies.cells import cell_of, run_cell, run_search_cell, search_cell_of
from cvq_lab.studies.design import LEARNED, Point, Size
from cvq_lab.tidy import Row, columns_of

COMPLIANT = "compliant"
_QUICK_FIT: dict[str, Any] = {"rounds": 2, "episodes": 50, "progress": False}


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
            # A cell of an earlier release lacks the later measures.
            known = [each[name] for each in group if not math.isnan(each.get(name, math.nan))]
            row[name], row[f"{name}_half_width"] = estimate(known)
        pooled.append(row)
    return pooled


@dataclass(frozen=True)
class Study:
    """A question, and how it is answered.

    Args:
        name: what `cvq study` calls it.
        question: the report's title.
        method: the report's first paragraph.
        size: its usual `Size`.
        points: gives the grid for a size.
        draw: adds the study's own figures to its report.
        headline: the measures of the summary table.
        myopic: whether the learners without a discount can run it.
        other_steps: the steps that `cvq study` gives a learner other than the usual one.
    """

    name: str
    question: str
    method: str
    size: Size
    points: Callable[[Size], list[Point]]
    draw: Callable[[Report, "Findings"], None]
    headline: tuple[str, ...]
    myopic: bool = True
    other_steps: int = 60_000


@dataclass(frozen=True)
class Findings:
    """What `run_study` measured, as tables in which every row has its point's labels.

    Attributes:
        study, size, points: what was run.
        runs: the figures, with a row for each airline and seed.
        breakdowns: their deviation rates by group.
        curves: their learning curves.
        failures: the cells that failed. If there are any, the tables are empty.
        bounds: a row for each bounded point, with what "push-all", "lookahead" and "hindsight"
            save over complying, the "episodes" searched, and in how many the search was "exact".
        by_airline: a row for each "agent" of each run, at the points that keep them.
    """

    study: Study
    size: Size
    points: list[Point]
    runs: list[Row]
    breakdowns: list[Row]
    curves: list[Row]
    failures: list[Failure]
    bounds: list[Row] = field(default_factory=list)
    by_airline: list[Row] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        """The columns that name a point and an airline."""
        return [*self.points[0].labels, "airline"]

    @property
    def summary(self) -> list[Row]:
        """The runs, averaged over the seeds."""
        measures = [name for name in columns_of(self.runs) if name not in (*self.keys, "seed")]
        return over_seeds(self.runs, self.keys, measures)


def _with_outlooks(points: list[Point], quick: bool) -> list[Point]:
    """Fit each outlook here, once. The cells then carry it, so no worker has to fit it."""
    fitted: dict[str, Settings] = {}
    for settings in (point.settings for point in points):
        if not settings.foresight or settings.outlook is not None or repr(settings) in fitted:
            continue
        if quick:
            env, advice = parallel_env(**settings.env_arguments()), settings.coordinator_name
            outlook: Any = fit_outlook(env, advice, **_QUICK_FIT)
        else:
            outlook = settings.loaded_outlook
        fitted[repr(settings)] = settings.replace(outlook=outlook)
    return [
        replace(each, settings=fitted.get(repr(each.settings), each.settings)) for each in points
    ]


def bounds_of(searches: list[Row]) -> Row:
    """Pool the rows of `run_search_cell`. Hindsight's saving is NaN unless all are exact."""
    returns = {
        airline: np.concatenate([each["returns"][airline] for each in searches])
        for airline in searches[0]["returns"]
    }
    complying = returns.pop(COMPLIANT)
    row: Row = {"episodes": len(complying), "exact": sum(each["exact"] for each in searches)}
    for airline, own in returns.items():
        row[airline], row[f"{airline}_half_width"] = saving(own, complying)
    if row["exact"] < row["episodes"]:
        row["hindsight"] = row["hindsight_half_width"] = math.nan
    return row


def run_study(study: Study, size: Size, store: str | os.PathLike[str], **where: Any) -> Findings:
    """Train and play at every point of a study, except where `store` already has the result.

    Each seed has a training and unseen episodes of its own, and those episodes are the same at
    every point and for every airline, so that all comparisons are paired.

    Args:
        study: one of `STUDIES`, or your own.
        size: how much work to do; `study.size` is the usual.
        store: the folder of finished cells.
        **where: `backend`, `workers` and `address`, as for `run_cells`.

    Returns:
        The `Findings`.
    """
    points = _with_outlooks(study.points(size), size.quick)
    seeds = range(size.first_seed, size.first_seed + size.seeds)
    planned = [
        (index, airline, seed)
        for index, point in enumerate(points)
        for airline in (LEARNED, *point.scripted, COMPLIANT)
        for seed in seeds
    ]
    cells = [cell_of(points[index], airline, seed, size) for index, airline, seed in planned]
    prepare = functools.partial(compile_kernels, *(point.settings for point in points))
    results = run_cells(run_cell, cells, store, prepare=prepare, **where)
    bounded = [point for point in points if point.bounded]
    cells = [search_cell_of(point, seed, size) for point in bounded for seed in seeds]
    searches = run_cells(run_search_cell, cells, store, description="Bounds", **where)
    findings = Findings(study, size, points, [], [], [], results.failures + searches.failures)
    if findings.failures:
        return findings
    found = dict(zip(planned, results.rows, strict=True))
    for (index, airline, seed), result in found.items():
        labels = {**points[index].labels, "airline": airline, "seed": seed}
        figures, complying = result["figures"], found[index, COMPLIANT, seed]["figures"]
        rise = figures["system_cost"] - complying["system_cost"]
        paired = {
            "gain": figures["return"] - complying["return"],
            "saving": saving(figures["return"], complying["return"]).mean,
            "system_cost_change": share(rise, complying["system_cost"]),
        }
        advised = points[index].settings.coordinator != NO_COORDINATOR
        unknown = {} if advised else {"deviation_rate": math.nan}
        if not advised:
            figures = figures | unknown | {"fallback_rate": math.nan}
        for agent, own in result.get("by_airline", {}).items():
            findings.by_airline.append(labels | {"agent": agent} | own | unknown)
        findings.runs.append(labels | paired | figures)
        findings.breakdowns.extend(labels | row for row in result["breakdowns"])
        findings.curves.extend(labels | row for row in result["curve"])
    for index, point in enumerate(bounded):
        own = searches.rows[index * size.seeds : (index + 1) * size.seeds]
        findings.bounds.append({**point.labels, **bounds_of(own)})
    return findings
