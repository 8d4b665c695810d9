"""`cvq reproduce`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Settings
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.schedules import files_read
from cvq_env.support.streams import checked_seed
from cvq_lab import terminal
from cvq_lab.engine import check_backend, run_cells
from cvq_lab.engine.flags import Address, Backend, Workers
from cvq_lab.experiments.sizes import MOST_EPISODES
from cvq_lab.flags import Json, Seed
from cvq_lab.paper import experiments
from cvq_lab.paper.experiments import COST_MODELS, QUICK, Design, Sizes
from cvq_lab.paper.page import (
    build_report,
    claims_table,
    figure_of,
    fixed_hour_note,
    hours_note,
    tally,
)
from cvq_lab.paper.trials import Trials
from cvq_lab.report.folder import claim_folder

FileFlag = Annotated[str | None, typer.Option(help="Chooses flights from --schedule.")]


def _checked_schedule(given: dict[str, Any]) -> dict[str, Any]:
    """The `Settings` fields that read the user's hour, which must fit the paper's horizon."""
    file = {name: value for name, value in given.items() if value is not None}
    if not file:
        return file
    if "schedule" not in file:
        raise ValueError(f"--{next(iter(file))} chooses flights from a file, so give --schedule")
    if file.get("date") == "all":
        raise ValueError("--date must be one day such as 2013-04-15, got 'all'")
    last = max(flight.scheduled for flight in experiments.fixed_schedule(file, 0))
    if last > (horizon := EPOCH_MINUTES * (experiments.HOUR_EPOCHS - 1)):
        raise ValueError(
            f"--schedule must be one hour, minutes 0 to {horizon}, but {file['schedule']} has a "
            f"flight at minute {last:g}; choose an hour, as with --hours 6-7"
        )
    return file


def _print_claims(table: list[dict[str, Any]]) -> None:
    for cost_model in COST_MODELS:
        rows = [row for row in table if row["cost_model"] == cost_model]
        terminal.print_table(
            [f"claim, under {cost_model} costs", "our figure (95%)", "fallback", "verdict"],
            [
                [row["statement"], figure_of(row), f"{row['fallback_rate']:.0%}", row["verdict"]]
                for row in rows
            ],
            left=(0, 1, 3),
        )
        terminal.say(f"\n{tally(rows)}\n")


def command(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="SCHEDULE", help="The same as --schedule.", show_default=False),
    ] = None,
    out: Annotated[
        Path, typer.Option(help="A folder for the report. Give the same one to resume.")
    ] = Path("out/paper"),
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points, and 10 trials.")] = False,
    episodes: Annotated[
        int | None,
        typer.Option(
            "--episodes",
            "--trials",
            min=2,
            max=MOST_EPISODES,
            help="Trials at each point. Default: 100.",
        ),
    ] = None,
    seed: Seed = 0,
    json: Json = False,
    schedule: Annotated[
        list[str] | None, typer.Option(help="Files with the fixed hour; by default it is drawn.")
    ] = None,
    airport: FileFlag = None,
    date: FileFlag = None,
    hours: FileFlag = None,
    backend: Backend = "joblib",
    workers: Workers = None,
    address: Address = None,
) -> int:
    """Run the paper's experiments under both cost presets, and test its claims."""
    check_backend(backend, workers, address)
    paths = Settings(schedule=[*(files or ()), *(schedule or ())] or None).schedule
    out = claim_folder(out, files_read(paths) if paths else ())
    sizes = QUICK if quick else Sizes()
    sizes = dataclasses.replace(sizes, trials=episodes or sizes.trials)
    checked_seed(seed + sizes.trials)
    file = {"schedule": paths, "airport": airport, "date": date, "hours": hours}
    design = Design(sizes, seed, _checked_schedule(file))

    cells = design.cells()
    results = run_cells(
        experiments.run_cell,
        cells,
        out / "cells",
        backend=backend,
        workers=workers,
        address=address,
        prepare=experiments.prepare,
    )
    if results.failures:
        failures = [f"{failure.cell}: {failure.error}" for failure in results.failures]
        return terminal.report_failures(failures, len(cells), "there are no verdicts")

    presets = [Trials(name, zip(cells, results.by_cell, strict=True)) for name in COST_MODELS]
    page = build_report(presets, design).write(out)
    if json:
        terminal.print_json(claims_table(presets))
    else:
        _print_claims(claims_table(presets))
    for note in filter(None, (fixed_hour_note(design), hours_note(presets))):
        terminal.say(note)
    terminal.say(f"The figures, tests and reasons are in {page}")
    return 0
