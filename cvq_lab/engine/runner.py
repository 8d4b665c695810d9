"""`run_cells`: look each cell up in the store, and run those that are missing."""

import functools
import os
import sys
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

from agents import Settings, rollout
from agents.settings import NO_COORDINATOR
from coordinators.mechanisms import is_built_in
from cvq_env.extras import require
from cvq_env.own_parts.importing import imported
from cvq_env.own_parts.tracebacks import shows_all
from cvq_env.support.validation import one_of, whole
from cvq_lab import terminal
from cvq_lab.engine.identity import (
    EARLIER_RELEASES,
    CellKind,
    Repeats,
    had_short_horizon,
    identity_of,
    kind_of,
)
from cvq_lab.engine.inputs import digest, named_files
from cvq_lab.engine.modules import PLAYER_KEYS, OwnModule, named_parts
from cvq_lab.engine.store import Store, key_of
from cvq_lab.engine.task import CellFunction, CellOutcome, Task, as_json, attempt, release
from cvq_lab.tidy import Row

BACKENDS = ("joblib", "ray", "serial")
_MOST_LOCAL_WORKERS, _MOST_TRACEBACKS = 4096, 3
_MIXED_MEMORIES = (
    "of release 0.1 are played again, because it could be wrong for an airline or coordinator that "
    "remembers"
)
_SHORT_HORIZON = "are played again, because their episodes ended before the slowest runway was done"
Run = Callable[[Mapping[str, Task]], Generator[tuple[str, CellOutcome], None, None]]


@dataclass(frozen=True)
class Failure:
    """A `cell` that gave no rows, with its `index`, its `error` and that error's `traceback`.

    It is not stored, so the next run tries it again.
    """

    index: int
    cell: dict[str, Any]
    error: str
    traceback: str

    def __str__(self) -> str:
        return f"cell {self.index}: {self.error}"


@dataclass(frozen=True)
class Results:
    """What `run_cells` found: the rows `by_cell`, the `failures`, and how many it `reused`."""

    by_cell: tuple[list[Row], ...]  # a failed cell's list is empty
    failures: list[Failure]
    reused: int  # the cells that were already stored

    @property
    def rows(self) -> list[Row]:
        """Every cell's rows, in the order of the cells."""
        return [row for rows in self.by_cell for row in rows]


@functools.cache
def _play_briefly(coordinator: str, method: str = "auto") -> None:
    # A user's coordinator may not suit this world, and has no kernels of ours.
    name = coordinator if is_built_in(coordinator) else NO_COORDINATOR
    rollout(Settings(coordinator=name, method=method, epochs=3, sigma=0.01).make_env(), seed=0)


def compile_kernels(*coordinators: str | Settings) -> None:
    """Fill the caches here, so that the workers load from them rather than all compile at once.

    `coordinators` are names, or `Settings`, whose outlook is then fitted too.
    """
    for each in coordinators or ("rr-ccce",):
        if isinstance(each, str):
            _play_briefly(each)
            continue
        _play_briefly(each.coordinator_name, each.method)
        if each.foresight:
            each.make_env().reset(seed=0)


def check_backend(backend: str, workers: int | None, address: str | None) -> None:
    """Raise unless `run_cells` can work with this `backend`, `workers` and `address`."""
    one_of("backend", backend, BACKENDS)
    if workers is not None:
        whole("workers", workers, least=1, most=None if address else _MOST_LOCAL_WORKERS)
    if address is not None and backend != "ray":
        raise ValueError(f"address {address!r} names a Ray cluster, so backend must be 'ray'")
    if backend == "ray":
        require("ray", "ray")


def _tasks(function: CellFunction, cells: Iterable[Mapping[str, Any]]) -> list[Task]:
    try:
        plain = [as_json(dict(cell)) for cell in cells]
    except (TypeError, ValueError) as error:
        raise ValueError(f"each of cells must be a dict of JSON values: {error}") from None
    hashed = functools.cache(lambda path: str(digest(path)))
    module_of = functools.cache(OwnModule.of)
    return [
        Task(
            function,
            cell,
            {path: hashed(path) for path in named_files(cell)},
            release(),
            tuple(map(module_of, named_parts(cell))),
        )
        for cell in plain
    ]


def _is_memoryless(reference: str) -> bool:
    with suppress(ValueError):  # The cell will fail, and say why.
        return bool(getattr(imported(reference), "memoryless", False))
    return False


def _carry_over(kind: CellKind, tasks: Iterable[Task], stored: Store) -> None:
    """Keep the cells of earlier releases that are still right, and say why others are not."""
    corrected = Counter[str]()
    for task in tasks:
        players, identity = set(named_parts(task.cell, PLAYER_KEYS)), identity_of(kind, task)
        short = had_short_horizon(task.cell)
        if not (players or short) or stored.get(identity) is not None:
            continue
        earlier = (stored.get(identity_of(kind, task, since)) for since in EARLIER_RELEASES)
        if (rows := next((each for each in earlier if each is not None), None)) is None:
            continue
        if short:
            corrected[_SHORT_HORIZON] += 1
        elif all(map(_is_memoryless, players)):
            stored.put(identity, rows)
        else:
            corrected[_MIXED_MEMORIES] += 1
    for why, count in corrected.items():
        terminal.say(f"{count:,} cell(s) {why}.", stderr=True)


def _outcomes(
    tasks: Mapping[str, Task], backend: str, workers: int | None, address: str | None
) -> Generator[tuple[str, CellOutcome], None, None]:
    if backend == "serial":
        return ((key, attempt(task)) for key, task in tasks.items())
    from cvq_lab.engine import cluster, local

    if backend == "ray":
        return cluster.outcomes(tasks, workers, address)
    return local.outcomes(tasks, workers)


def _replay(repeats: Repeats, rows: list[Row], cell: dict[str, Any]) -> list[Row]:
    return [{"repeats": repeats(cell, rows)}]


def _unconfirmed(
    repeats: Repeats, stored: Mapping[str, tuple[Task, list[Row]]], run: Run
) -> dict[str, CellOutcome]:
    """Replay a little of each `stored` cell, and return those whose rows cannot be trusted.

    A user's part may read files that we cannot see, so its source does not show that it is
    unchanged. A cell's outcome is empty if it must be played again, or else its replay's error.
    """
    replays = {
        key: replace(task, function=functools.partial(_replay, repeats, rows))
        for key, (task, rows) in stored.items()
    }
    with closing(run(replays)) as outcomes:
        found = dict(outcomes)
    parts = {key: set(named_parts(task.cell)) for key, task in replays.items()}
    # One cell that differs is enough: its parts may differ in the others' later episodes too.
    changed = {p for k in found if found[k].rows == [{"repeats": False}] for p in parts[k]}
    if stale := [key for key in found if parts[key] & changed]:
        terminal.say(
            f"{len(stale):,} stored cell(s) are played again, because a replay did not confirm "
            f"that {', '.join(sorted(changed))} still plays as it did.",
            stderr=True,
        )
    failed = {key: outcome for key, outcome in found.items() if outcome.rows is None}
    return failed | dict.fromkeys(stale, CellOutcome())


def _print_tracebacks(outcomes: Iterable[CellOutcome]) -> None:
    """Show the first few distinct tracebacks through users' code, or if asked, of any failure."""
    texts = (each.traceback if shows_all() else each.users_traceback for each in outcomes)
    for text in list(dict.fromkeys(filter(None, texts)))[:_MOST_TRACEBACKS]:
        print(text, end="", file=sys.stderr)


def run_cells(
    function: CellFunction,
    cells: Iterable[Mapping[str, Any]],
    store: str | os.PathLike[str],
    *,
    backend: str = "joblib",
    workers: int | None = None,
    description: str = "Cells",
    address: str | None = None,
    prepare: Callable[[], object] | None = compile_kernels,
) -> Results:
    """Apply `function` to each cell that `store` does not hold yet.

    Args:
        function: a module-level function from a cell to a list of rows, all dicts of JSON values.
        cells: a cell must hold all that its rows depend on, seeds included. The bytes of the files
            named under "schedule", "policy", "outlook", "airlines" or "others" count as part of it.
            So does the source of a cost model, coordinator or airline given as `module:name`,
            but not the files which that code reads.
        store: a folder, which runs of different cells and functions may share.
        backend: "joblib", "ray", or "serial" for this process alone, as a debugger needs.
        workers: how many cells run at once; by default one for each core.
        description: the label of the progress bar.
        address: an existing Ray cluster's; by default a private one is started.
        prepare: called once in this process before any worker starts.

    Returns:
        Each cell's rows, the cells that failed, and how many were already stored.
    """
    check_backend(backend, workers, address)
    kind, tasks = kind_of(function), _tasks(function, cells)
    identities = [identity_of(kind, task) for task in tasks]
    keys = [key_of(identity) for identity in identities]
    filed, stored = dict(zip(keys, identities, strict=True)), Store(store)
    _carry_over(kind, tasks, stored)
    ended = {key: CellOutcome(stored.get(identity)) for key, identity in filed.items()}
    by_key, prepared = dict(zip(keys, tasks, strict=True)), prepare is None or backend == "serial"

    def run(some: Mapping[str, Task]) -> Generator[tuple[str, CellOutcome], None, None]:
        nonlocal prepared
        if prepare is not None and not prepared:
            prepare()
        prepared = True
        return _outcomes(some, backend, workers, address)

    found = ((key, task, ended[key].rows) for key, task in by_key.items() if task.modules)
    own = {key: (task, rows) for key, task, rows in found if rows}
    if own and kind.repeats:
        for key, outcome in _unconfirmed(kind.repeats, own, run).items():
            ended[key] = outcome
            if not outcome.error:  # If this run is killed, the next must not find the old rows.
                stored.set_aside(filed[key])
    missing = {key: task for key, task in by_key.items() if ended[key] == CellOutcome()}
    if missing:
        with (
            closing(run(missing)) as outcomes,
            terminal.progress(description, len(missing)) as advance,
        ):
            for key, outcome in outcomes:
                if outcome.rows is not None:
                    stored.put(filed[key], outcome.rows)
                ended[key] = outcome
                advance()
    _print_tracebacks(ended.values())
    failures = [
        Failure(index, tasks[index].cell, ended[key].error, ended[key].traceback)
        for index, key in enumerate(keys)
        if ended[key].rows is None
    ]
    reused = sum(key not in missing and ended[key].rows is not None for key in keys)
    return Results(tuple(ended[key].rows or [] for key in keys), failures, reused)
