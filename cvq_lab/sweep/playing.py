"""Playing a grid's points on the engine, and the tables that come of it."""

import functools
import itertools
import json
import math
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from agents import Lineup, Settings, rollout
from agents.episode import FIGURES, FUEL_AND_FAIRNESS
from cvq_env.costs import check_takes_outlook
from cvq_env.envs.unwrapping import base_of
from cvq_env.schedules import ScheduleWarning
from cvq_env.support.streams import checked_seed
from cvq_env.support.validation import whole
from cvq_lab.captions import advice_rates, obedience_note, suggest_compiled
from cvq_lab.engine import compile_kernels, run_cells
from cvq_lab.engine.identity import stored_as
from cvq_lab.engine.inputs import digest, named_files
from cvq_lab.experiments.comparison import fallback_warning
from cvq_lab.intervals import estimate
from cvq_lab.sweep.columns import describe
from cvq_lab.tidy import Row

MOST_EPISODES = 10_000_000
# A cell is the seeds of one point between two multiples of this, so more episodes add cells.
_BLOCK = 10
# Cells of earlier releases lack these. They had no triggers or allowances, and counted no fuel.
_ADDED_FIGURES = {"punishment_rate": 0.0, "refusal_rate": 0.0}
_ADDED_FIGURES |= dict.fromkeys(FUEL_AND_FAIRNESS, math.nan)
_PLAYERS = (
    *("sigma", "coordinator", "alpha", "belief", "fallback", "time_limit", "airlines"),
    *("cost_model", "costs", "method", "foresight", "outlook", "trigger", "enforce"),
)


@functools.lru_cache(maxsize=8)
def _traffic(settings: str, digests: tuple[str | None, ...]) -> Any:
    return Settings.from_dict(json.loads(settings)).loaded


def _with_traffic(point: Settings) -> Settings:
    """`point`, with its traffic loaded. A file is read once for all the points that share it."""
    shared = {name: value for name, value in point.to_dict().items() if name not in _PLAYERS}
    return point.with_traffic(_traffic(json.dumps(shared), tuple(map(digest, named_files(shared)))))


def _environment(point: Settings) -> ParallelEnv:
    return _with_traffic(point).make_env()


def _checked_epochs(point: Settings) -> int:
    """The point's horizon, or `ValueError` if a worker could not play it. Nothing is fitted."""
    if unnamed := point.unnamed_parts():
        raise ValueError(
            f"a sweep finds your parts by their module:name, and {unnamed[0]} has none: define it "
            "at the top level of a .py file, and give it as 'module:name'"
        )
    if point.foresight:
        check_takes_outlook(point.replace().loaded_costs)
    env = _environment(point.replace(foresight=point.outlook is not None, trigger=None))
    Lineup(env, point.lineup())
    return base_of(env).world.epochs


def _repeats(cell: dict[str, Any], rows: list[Row]) -> bool:
    """Whether the cell's first two episodes still give their stored figures."""
    again = play_cell(cell | {"seeds": cell["seeds"][:2]})
    return all(
        math.isclose(new[name], old[name], rel_tol=1e-9)
        for new, old in zip(again, rows, strict=False)
        for name in FIGURES
        if name in old and name != "solve_time"
    )


@stored_as("cvq_lab.sweep.playing.play_cell ffc29629eb5b", _repeats)
def play_cell(cell: dict[str, Any]) -> list[Row]:
    """One row for each of the cell's seeds."""
    point = Settings.from_dict(cell["settings"])
    compile_kernels(point.replace(foresight=False))  # or loading them would count as solve time
    with warnings.catch_warnings(action="ignore", category=ScheduleWarning):  # the driver warned
        env, rows = _environment(point), []
    for seed in cell["seeds"]:
        episode = rollout(env, point.lineup(), seed)
        more = {"reasons": episode.fallback_reasons, "claimed": episode.claimed_equilibrium}
        rows.append({"seed": seed, **episode.figures(), **more})
    return rows


@dataclass(frozen=True)
class Sweep:
    """A played grid. Solve times differ from run to run, so tables have them only if asked.

    Attributes:
        points: the settings that were played.
        episodes: for each point, a row for each of its episodes.
        failures: each failed cell's settings, seeds, error and traceback.
        cells: how many cells the sweep has.
        reused: how many of them were already stored.
    """

    points: tuple[Settings, ...]
    episodes: tuple[list[Row], ...]
    failures: list[Row]
    cells: int
    reused: int

    def _figures(self, timing: bool) -> list[str]:
        names = dict.fromkeys([*FIGURES, *advice_rates(*self.points)])
        if any(not math.isnan(row["fuel_kg"]) for played in self.episodes for row in played):
            names |= dict.fromkeys(FUEL_AND_FAIRNESS)
        return [name for name in names if timing or name != "solve_time"]

    def table(self, *, timing: bool = False) -> list[Row]:
        """A row for each episode: its settings, its seed and its figures."""
        names = "seed", *self._figures(timing)
        return [
            labels | {name: episode[name] for name in names}
            for labels, episodes in zip(describe(self.points), self.episodes, strict=True)
            for episode in episodes
        ]

    def summary(self, *, timing: bool = False) -> list[Row]:
        """A row for each point that has episodes: the means, and the cost's 95% interval."""
        names = self._figures(timing)
        return [
            labels
            | {"episodes": len(played)}
            | {name: float(np.mean([row[name] for row in played])) for name in names}
            | {"system_cost_half_width": estimate([row["system_cost"] for row in played])[1]}
            for labels, played in zip(describe(self.points), self.episodes, strict=True)
            if played
        ]

    def warnings(self) -> list[str]:
        """Why most epochs fell back at a point, and why rational airlines never deviated."""
        notes, unweighed = [], []
        for point, played in zip(self.points, self.episodes, strict=True):
            reasons = sum((Counter(row["reasons"]) for row in played), Counter[str]())
            rate = sum(row["fallback_rate"] for row in played) / max(len(played), 1)
            notes.append(fallback_warning(point.coordinator_name, rate, reasons, point))
            claims = point.coordinator not in ("cent", "fcfs")  # Older cells do not say.
            weighed = (row["deviation_rate"] or row.get("claimed", claims) for row in played)
            if played and not any(weighed):
                unweighed.append((point.coordinator_name, point.airlines))
        return [note for note in (*dict.fromkeys(notes), obedience_note(unweighed)) if note]


def run_sweep(
    points: Sequence[Settings],
    store: str | os.PathLike[str],
    *,
    episodes: int = 10,
    seed: int = 0,
    **where: Any,
) -> Sweep:
    """Play seeds `seed`, `seed + 1`, ... at each point, once every point has proved valid.

    Args:
        points: the settings to play, as `points_of` gives them.
        store: the folder of finished cells, from which a sweep resumes.
        episodes: how many seeds to play at each point.
        seed: the first of them.
        where: `run_cells`'s `backend`, `workers` and `address`.

    Returns:
        The `Sweep`, with its tables and any failures.
    """
    if not all(isinstance(point, Settings) for point in points):
        raise ValueError(f"points must be a list of Settings, as points_of gives, got {points!r}")
    total = whole("episodes", episodes, least=1) * len(points)
    whole("the number of episodes in all", total, least=1, most=MOST_EPISODES)
    seeds = range(whole("seed", seed), seed + episodes)
    checked_seed(seeds[-1])
    _traffic.cache_clear()  # so that each sweep warns of its files' doubts
    horizons = [_checked_epochs(point) for point in points]
    solving = sum(h for p, h in zip(points, horizons, strict=True) if p.coordinator == "full-ccce")
    if all(point.method != "compiled" for point in points):
        for point in points:
            suggest_compiled(point, solving * episodes)
    blocks = [list(block) for _, block in itertools.groupby(seeds, lambda each: each // _BLOCK)]
    cells = [{"settings": point.to_dict(), "seeds": block} for point in points for block in blocks]
    loaded = map(_with_traffic, points)
    results = run_cells(play_cell, cells, store, prepare=lambda: compile_kernels(*loaded), **where)

    played: tuple[list[Row], ...] = tuple([] for _ in points)
    for index, rows in enumerate(results.by_cell):
        played[index // len(blocks)].extend(_ADDED_FIGURES | row for row in rows)
    labels = describe(points)
    failures = [
        labels[failure.index // len(blocks)]
        | {"seeds": failure.cell["seeds"], "error": failure.error, "traceback": failure.traceback}
        for failure in results.failures
    ]
    return Sweep(tuple(points), played, failures, len(cells), results.reused)
