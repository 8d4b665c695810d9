"""`cvq judge`."""

import dataclasses
import itertools
import re
from pathlib import Path
from typing import Annotated

import typer

import agents
from agents.settings import NO_COORDINATOR, Settings
from agents.setup.parts import check_part
from coordinators.mechanisms import MECHANISM_TABLE
from coordinators.ration import ration_of
from cvq_env.extras import require
from cvq_env.own_parts.importing import is_reference
from cvq_lab import outputs, terminal
from cvq_lab.captions import gates_note, schedule_note
from cvq_lab.engine import check_backend, compile_kernels, run_cells
from cvq_lab.engine.flags import Address, Backend, Workers
from cvq_lab.engine.policies import write_policy
from cvq_lab.experiments import judging
from cvq_lab.experiments.sizes import MOST_EPISODES, MOST_SEEDS, MOST_STEPS, check_batch
from cvq_lab.flags import ENFORCE_HELP, Json
from cvq_lab.report.by_airline import ByAirline, print_by_airline
from cvq_lab.report.folder import claim_folder
from cvq_lab.report.judgement import BY_AIRLINE, judgement_table, verdict, write_judgement
from cvq_lab.tidy import Row

_NAMES = (*MECHANISM_TABLE, judging.TRIGGER, NO_COORDINATOR)
_SLOW_SECONDS = 60
_POLICIES = "policies"


def _policy_name(task: str, coordinator: str, steps: int | None, seed: int) -> str:
    """Where a training's policy goes within `--out`. A trial's never replaces a full one's."""
    name = re.sub(r"[^\w.=-]", "-", coordinator.replace(":", "."))
    return f"{_POLICIES}/{task}/{name}{f'-steps-{steps}' if steps else ''}-seed-{seed}.npz"


def _kept(trained: Row, seed: int, out: Path, name: str) -> Row:
    """Write a training's policy, if its cell has one, and return its entry in "trainings"."""
    if "policy" in trained:
        write_policy(out / name, trained["policy"])
    figures = {key: value for key, value in trained.items() if isinstance(value, float)}
    return {"seed": seed, **figures, "policy": name if "policy" in trained else None}


def _notes(rows: list[Row], settings: Settings, by_airline: bool) -> list[str]:
    """What a reader must know beside the table."""
    published, notes = schedule_note(settings), []
    if unkept := [r["coordinator"] for r in rows if not all(t["policy"] for t in r["trainings"])]:
        notes.append(
            f"An earlier release stored a training of {', '.join(unkept)}. Its figures count, but "
            "it has no policy or curve. Give another --out to train it again."
        )
    older = [row["coordinator"] for row in rows if not BY_AIRLINE.keys() <= row.keys()]
    if older and (by_airline or published):
        notes.append(
            f"An earlier release stored the rows of {', '.join(older)}, with no figures by "
            "airline and no worst gain. Give another --out to play them again."
        )
    notes += [
        f"{row['coordinator']} has no gain, because {row['not_searched']}."
        for row in rows
        if row["not_searched"]
    ]
    left = {
        row["coordinator"]: max(row["flights_left"], row["obeyed_flights_left"]) for row in rows
    }
    return [note for note in (*notes, published, gates_note(left)) if note]


def _print(rows: list[Row], summary: str, by_airline: bool) -> None:
    table = judgement_table(rows)
    terminal.print_table(list(table[0]), [list(line.values()) for line in table])
    terminal.say(f"\n{summary}")
    for key, when in BY_AIRLINE.items() if by_airline else ():
        if groups := {row["coordinator"]: row[key] for row in rows if key in row}:
            print_by_airline(groups, "coordinator", f"By airline, {when}")


def command(
    task: Annotated[str, typer.Argument(help=", ".join(agents.TASKS), show_default=False)],
    coordinator: Annotated[
        str,
        typer.Argument(help=f"Yours as module:name, or {', '.join(_NAMES)}.", show_default=False),
    ],
    out: Annotated[
        Path,
        typer.Option(
            help="A folder for the report and the policies. Give the same to resume, and to reuse "
            "the rivals' rows."
        ),
    ] = Path("out/judge"),
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_EPISODES, help="For a trial; report the task's own."),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_STEPS, help="Of each training, for a trial."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="The first training's seed.")] = 0,
    enforce: Annotated[
        bool | None,
        typer.Option(help=f"{ENFORCE_HELP} For the judged coordinator; by default as in the task."),
    ] = None,
    json: Json = False,
    backend: Backend = "joblib",
    workers: Workers = None,
    address: Address = None,
    by_airline: ByAirline = False,
    seeds: Annotated[
        int,
        typer.Option(
            min=1, max=MOST_SEEDS, help="Trainings of each row; several give an interval."
        ),
    ] = 1,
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
    chosen = range(seed, seed + seeds)
    planned = {name: judging.cells_of(frozen, judged[name], steps, chosen) for name in judged}
    files = {(name, s): _policy_name(task, name, steps, s) for name in judged for s in chosen}
    out = claim_folder(out, judged[own].input_files())
    for file in files.values():
        outputs.claim(out / file)
    if is_reference(coordinator):
        seconds = judging.advising_seconds(judged[own], planned[own])
        if seconds > _SLOW_SECONDS:
            terminal.say(
                f"{coordinator} will take about {seconds / 60:,.0f} minute(s), unless "
                "its row is stored. One that advises all airports in one call is far faster.",
                stderr=True,
            )
    require("torch", "train")

    cells = [cell for each in planned.values() for cell in each]
    found = run_cells(
        judging.run_cell,
        cells,
        out / "cells",
        backend=backend,
        workers=workers,
        address=address,
        description="Trainings and searches",
        prepare=lambda: compile_kernels(*judged.values()),
    )
    if found.failures:
        return terminal.report_failures(found.failures, len(cells), "there is no table")
    results, rows = iter(found.rows), []
    for name, settings in judged.items():
        *trained, obeyed = itertools.islice(results, seeds + 1)
        obeyed = {key: value for key, value in obeyed.items() if key != "sample"}
        by_seed = zip(trained, chosen, strict=True)
        trainings = [_kept(each, s, out, files[name, s]) for each, s in by_seed]
        row = {"coordinator": name, "enforce": settings.enforce} | obeyed | judging.pooled(trained)
        rows.append(row | {"trainings": trainings})
    heading = f"{task}: system costs of {frozen.episodes:,} episode(s)."
    summary, notes = verdict(rows, judging.YARDSTICK), _notes(rows, frozen.scoring, by_airline)
    terminal.say(f"{heading}\n")
    if json:
        hidden = () if by_airline else BY_AIRLINE
        terminal.print_json([{key: row[key] for key in row if key not in hidden} for row in rows])
    else:
        _print(rows, summary, by_airline)
    for note in notes:
        terminal.say(f"\n{note}")
    page = write_judgement(rows, task, f"{heading} {summary}", notes, out)
    terminal.say(f"\nWrote {page}, which lists the policies in {out / _POLICIES}.")
    terminal.say(f"{found.reused} of {len(cells)} cells were already stored in {out}.")
    return 0
