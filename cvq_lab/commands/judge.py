"""`cvq judge`."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

import agents
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import Estimate
from agents.settings import NO_COORDINATOR
from agents.setup.parts import check_part
from coordinators.mechanisms import MECHANISM_TABLE
from coordinators.ration import ration_of
from cvq_env.extras import require
from cvq_env.own_parts.importing import is_reference
from cvq_lab import terminal
from cvq_lab.by_airline import ByAirline, print_by_airline
from cvq_lab.captions import WORST_GAP, gates_note, schedule_note
from cvq_lab.engine import check_backend, compile_kernels, run_cells
from cvq_lab.engine.flags import Address, Backend, Workers
from cvq_lab.experiments import judging
from cvq_lab.experiments.sizes import MOST_EPISODES, MOST_STEPS, check_batch
from cvq_lab.flags import ENFORCE_HELP, Json
from cvq_lab.tidy import Row

_NAMES = (*MECHANISM_TABLE, judging.TRIGGER, NO_COORDINATOR)
_SLOW_SECONDS = 60
_BY_AIRLINE = {"obeyed_by_airline": "if all obey", "learned_by_airline": "after learning"}


def _worst(row: Row) -> str:
    if "worst_airline" not in row:
        return "-"
    return (
        f"{Estimate(row['worst_gain'], row['worst_gain_half_width']):.1%}\n{row['worst_airline']}"
    )


def _as_text(row: Row, refusals: bool, unequal: bool) -> list[str]:
    gain = None if row["gain"] is None else Estimate(row["gain"], row["gain_half_width"])
    advised = row["coordinator"] != NO_COORDINATOR
    return [
        row["coordinator"],
        f"{row['obeyed_cost']:,.1f}",
        "-" if gain is None else f"{gain:.1%}",
        *[_worst(row)] * unequal,
        f"{row['learned_cost']:,.1f}",
        *(f"{row[rate]:.1%}" if advised else "" for rate in SHOWN_RATES),
        *[f"{row['refusal_rate']:.1%}" if row["enforce"] else ""] * refusals,
    ]


def _print(rows: list[Row]) -> None:
    unequal = any("worst_airline" in row for row in rows)
    gains = "one airline\ngains", *["the worst\ngains"] * unequal
    costs = "cost if\nall obey", *gains, "cost after\nlearning"
    headers = "coordinator", *costs, "learners'\ndeviation", "fallback", "punished"
    refusals = any(row["enforce"] for row in rows)
    texts = [_as_text(row, refusals, unequal) for row in rows]
    terminal.print_table([*headers, *["refused"] * refusals], texts)
    own, best = rows[0], min(rows[1:], key=lambda row: row["learned_cost"])
    terminal.say(
        f"\nThe cost after learning is the one that counts: {own['learned_cost']:,.1f} under "
        f"{own['coordinator']}, and {best['learned_cost']:,.1f} under its best rival, "
        f"{best['coordinator']}. Each is from one training; --seed gives another. The gain is a "
        "lower bound, as a share of the airline's cost. With no coordinator, to obey is push-all."
        + f" {WORST_GAP}"
        * unequal
    )


def _print_by_airline(rows: list[Row]) -> None:
    for key, when in _BY_AIRLINE.items():
        if groups := {row["coordinator"]: row[key] for row in rows if key in row}:
            print_by_airline(groups, "coordinator", f"By airline, {when}")


def command(
    task: Annotated[str, typer.Argument(help=", ".join(agents.TASKS), show_default=False)],
    coordinator: Annotated[
        str,
        typer.Argument(help=f"Yours as module:name, or {', '.join(_NAMES)}.", show_default=False),
    ],
    out: Annotated[
        Path, typer.Option(help="A folder. Give the same to resume, and to reuse the rivals' rows.")
    ] = Path("out/judge"),
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_EPISODES, help="For a trial; report the task's own."),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_STEPS, help="Of each training, for a trial."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="The trainings' seed.")] = 0,
    enforce: Annotated[
        bool | None,
        typer.Option(help=f"{ENFORCE_HELP} For the judged coordinator; by default as in the task."),
    ] = None,
    json: Json = False,
    backend: Backend = "joblib",
    workers: Workers = None,
    address: Address = None,
    by_airline: ByAirline = False,
) -> int:
    """Judge a coordinator beside the built-in ones, against airlines that search and that learn."""
    frozen = agents.scenario(task)
    if not ration_of(coordinator):
        check_part("coordinator", coordinator, _NAMES)
    if enforce is None:
        enforce = frozen.settings.enforce and coordinator != NO_COORDINATOR
    own = judging.ENFORCED * enforce + coordinator
    check_backend(backend, workers, address)
    if episodes is not None:
        world = frozen.scoring.world
        check_batch(world, episodes, "judging", recorded=True)
        frozen = dataclasses.replace(frozen, episodes=episodes)
    judged = {name: judging.at_its_best(frozen, name) for name in (own, *judging.RIVALS)}
    pairs = [judging.cells_of(frozen, settings, steps, seed) for settings in judged.values()]
    if is_reference(coordinator):
        seconds = judging.advising_seconds(judged[own], pairs[0])
        if seconds > _SLOW_SECONDS:
            terminal.say(
                f"{coordinator} will take about {seconds / 60:,.0f} minute(s), unless "
                "its row is stored. One that advises all airports in one call is far faster.",
                stderr=True,
            )
    require("torch", "train")

    cells = [cell for pair in pairs for cell in pair]
    found = run_cells(
        judging.run_cell,
        cells,
        out.expanduser() / "cells",
        backend=backend,
        workers=workers,
        address=address,
        description="Trainings and searches",
        prepare=lambda: compile_kernels(*judged.values()),
    )
    if found.failures:
        return terminal.report_failures(found.failures, len(cells), "there is no table")
    by_name = zip(judged, found.rows[::2], found.rows[1::2], strict=True)
    rows: list[Row] = [
        # Cells from before there were allowances have no refusal rate.
        {"coordinator": name, "enforce": judged[name].enforce, "refusal_rate": 0.0}
        | obeyed
        | learned
        for name, learned, obeyed in by_name
    ]
    older = [row["coordinator"] for row in rows if not _BY_AIRLINE.keys() <= row.keys()]
    for row in rows:
        for key in ("sample", *(() if by_airline else _BY_AIRLINE)):
            row.pop(key, None)
    terminal.say(f"{task}: system costs of {frozen.episodes:,} episode(s).\n")
    if json:
        terminal.print_json(rows)
    else:
        _print(rows)
        _print_by_airline(rows)
    published = schedule_note(frozen.scoring)
    if older and (by_airline or published):
        terminal.say(
            f"\nAn earlier release stored the rows of {', '.join(older)}, with no figures by "
            "airline and no worst gain. Give another --out to play them again."
        )
    if published:
        terminal.say(f"\n{published}")
    for row in rows:
        if row["not_searched"]:
            terminal.say(f"\n{row['coordinator']} has no gain, because {row['not_searched']}.")
    left = {
        row["coordinator"]: max(row["flights_left"], row["obeyed_flights_left"]) for row in rows
    }
    if note := gates_note(left):
        terminal.say(f"\n{note}")
    terminal.say(f"\n{found.reused} of {len(cells)} cells were already stored in {out}.")
    return 0
