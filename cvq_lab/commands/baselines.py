"""`cvq baselines`."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import agents
from agents.learning.learners import PER_FLIGHT
from agents.trainers.recipe import ACTIONS, ALGORITHMS
from cvq_env.extras import require
from cvq_env.support.validation import one_of
from cvq_lab import outputs, terminal
from cvq_lab.baselines import results
from cvq_lab.baselines.cells import REFERENCE, cells_of, is_hour_task, reference_cells, run_cell
from cvq_lab.captions import gates_note
from cvq_lab.engine import check_backend, compile_kernels, run_cells
from cvq_lab.engine.flags import Address, Backend, Workers
from cvq_lab.experiments.sizes import MOST_SEEDS, MOST_STEPS
from cvq_lab.flags import Json


def _chosen(flag: str, text: str | None, choices: Sequence[str]) -> list[str]:
    names = choices if text is None else [name.strip() for name in text.split(",")]
    return list(dict.fromkeys(one_of(f"each of {flag}", name, choices) for name in names))


def command(
    out: Annotated[Path, typer.Option(help="A folder. Give the same to resume.")] = Path(
        "out/baselines"
    ),
    tasks: Annotated[
        str | None, typer.Option(help="Names, with commas; by default the newest version of each.")
    ] = None,
    algorithms: Annotated[
        str | None,
        typer.Option(
            help="Among per-flight,ippo,mappo,qmix. QMIX keeps to the five learners' hours, unless "
            "you give --tasks too."
        ),
    ] = None,
    actions: Annotated[str, typer.Option(help="The forms of action, for BenchMARL.")] = ",".join(
        ACTIONS
    ),
    seeds: Annotated[int, typer.Option(min=1, max=MOST_SEEDS, help="Trainings of each.")] = 3,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="The first training's seed.")] = 0,
    steps: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_STEPS, help="Of each training; by default the learner's own."),
    ] = None,
    json: Json = False,
    backend: Backend = "joblib",
    workers: Workers = None,
    address: Address = None,
    reference: Annotated[
        bool,
        typer.Option(
            "--reference",
            help="Train the shipped reference's rows: per-flight, and with its budget, ippo and "
            "mappo with the per-flight model, and ippo-flat. Actions are absolute.",
        ),
    ] = False,
) -> int:
    """Train and score the reference policies on the tasks. A killed run resumes."""
    newest = {name.rpartition("-v")[0]: name for name in agents.TASKS}
    names = _chosen("--tasks", tasks or ",".join(newest.values()), agents.TASKS)
    choices = tuple(REFERENCE) if reference else (PER_FLIGHT, *ALGORITHMS)
    pairs = [
        (task, algorithm)
        for task in names
        for algorithm in _chosen("--algorithms", algorithms, choices)
        if algorithm != "qmix" or is_hour_task(task) or (tasks and algorithms)
    ]
    forms = _chosen("--actions", actions, ACTIONS)
    numbers = range(seed, seed + seeds)
    if reference and "absolute" not in forms:
        raise ValueError("--reference trains with absolute actions: leave --actions out")
    cells = (
        reference_cells(pairs, numbers, steps)
        if reference
        else cells_of(pairs, forms, numbers, steps)
    )
    check_backend(backend, workers, address)
    own = all(algorithm == PER_FLIGHT for _, algorithm in pairs)
    library, extra = ("torch", "train") if own else ("benchmarl", "benchmarl")
    if importlib.util.find_spec(library) is None:  # Only the workers need wait for its import.
        require(library, extra)
    out = out.expanduser()
    for name in results.FILES:
        outputs.claim(out / name)

    found = run_cells(
        run_cell,
        cells,
        out / "cells",
        backend=backend,
        workers=workers,
        address=address,
        description="Baselines",
        prepare=lambda: compile_kernels(*(agents.scenario(name).settings for name in names)),
    )
    if found.failures:
        return terminal.report_failures(found.failures, len(cells), "no results were written")
    scores, curves = results.tidy_rows(cells, found.rows)
    results.write_results(out, scores, curves)
    if json:
        terminal.print_json(scores)
    else:
        terminal.print_table(results.HEADERS, results.summary(scores), left=(0, 1))
    left = {f"{row['airline']} in {row['task']}": row["flights_left"] for row in scores}
    if note := gates_note(left):
        terminal.say(f"\n{note}")
    minutes = sum(row["seconds"] for row in found.rows) / 60
    terminal.say(
        f"\nA score is 1 for the best known play, with a 95% interval over seeds and episodes. "
        f"The Nash gap is a lower bound. The runs took {minutes:.1f} minutes of CPU time. Wrote "
        f"{', '.join(results.FILES)} in {out}."
    )
    return 0
