"""`cvq study`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from agents.learning.learners import (
    FAR_SIGHTED_LEARNERS,
    LEARNER_TABLE,
    LEARNERS,
    LEARNERS_HELP,
    PER_FLIGHT,
)
from agents.learning.training_env import FIRST_TRAINING_SEED
from agents.setup.parts import costs_text
from cvq_env.extras import require
from cvq_env.support.validation import one_of, whole
from cvq_lab import terminal
from cvq_lab.captions import suggest_compiled
from cvq_lab.engine import check_backend
from cvq_lab.engine.flags import Address, Backend, Workers
from cvq_lab.experiments.sizes import MOST_EPISODES, MOST_SEEDS, MOST_STEPS, check_batch
from cvq_lab.flags import FLAGS, Json, Seed, parse_setting
from cvq_lab.report.folder import claim_folder
from cvq_lab.studies import STUDIES, Findings, run_study, write_report
from cvq_lab.studies.design import COSTS, LEARNED, Point, Size
from cvq_lab.studies.findings import Study, matching
from cvq_lab.studies.measures import print_rows
from cvq_lab.studies.page import warnings

_QUICK: dict[str, Any] = {"quick": True, "steps": 4000, "episodes": 20, "seeds": 2, "searched": 3}
_NAMES = " ".join(f"{name}: {study.question}" for name, study in STUDIES.items())


def _count(text: str, most: int) -> Any:
    return typer.Option(
        min=1, max=most, help=f"{text} By default the study's own.", show_default=False
    )


def _setting(name: str) -> Any:
    return typer.Option(metavar=FLAGS[name].example, help=FLAGS[name].help)


def _changed(study: Study, **typed: str | None) -> Study:
    """The study with these flags' settings at every point."""
    changes = {name: parse_setting(name, text) for name, text in typed.items() if text is not None}

    def points(size: Size) -> list[Point]:
        return [
            dataclasses.replace(point, settings=point.settings.overridden(**changes))
            for point in study.points(size)
        ]

    costs = changes.get("costs")
    note = f" Every cost model is changed by {costs_text(costs)}." if costs else ""
    return dataclasses.replace(study, points=points, method=study.method + note)


def _print_summary(findings: Findings) -> None:
    study = findings.study
    terminal.say(f"{study.question} The learners, with 95% intervals over the seeds.\n")
    for cost_model in findings.size.cost_models:
        rows = matching(findings.summary, airline=LEARNED, cost_model=cost_model)
        terminal.say(f"Under {cost_model} costs:\n")
        print_rows(rows, findings.keys, study.headline)
        if bounds := matching(findings.bounds, cost_model=cost_model):
            terminal.say("What one airline can save, from below and from above:\n")
            print_rows(bounds, findings.keys[:-1], ("lookahead", "hindsight"))


def command(
    name: Annotated[str, typer.Argument(help=_NAMES, show_default=False)],
    out: Annotated[
        Path | None, typer.Option(help="A folder; by default out/NAME. Give the same to resume.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A thin grid and token training, to try it out.")
    ] = False,
    learner: Annotated[
        str | None,
        typer.Option(help=f"{LEARNERS_HELP}. Default: per-flight, or with --actions, ppo."),
    ] = None,
    cost_model: Annotated[
        str | None,
        typer.Option(help=f"Only one of {', '.join(COSTS)} (paper with taxiway_factor=4)."),
    ] = None,
    costs: Annotated[str | None, _setting("costs")] = None,
    method: Annotated[str | None, _setting("method")] = None,
    seeds: Annotated[int | None, _count("Trainings at each point.", MOST_SEEDS)] = None,
    steps: Annotated[int | None, _count("Steps of each training.", MOST_STEPS)] = None,
    episodes: Annotated[
        int | None, _count("Unseen episodes for each training.", MOST_EPISODES)
    ] = None,
    seed: Seed = 0,
    json: Json = False,
    backend: Backend = "joblib",
    workers: Workers = None,
    address: Address = None,
    actions: Annotated[
        str | None, typer.Option(help="For ppo: menu (seven choices), or slots (a bit a flight).")
    ] = None,
    minutes: Annotated[str, _setting("minutes")] = "60",
) -> int:
    """Train and measure learning airlines over a grid, into a report. A killed study resumes."""
    study = _changed(STUDIES[one_of("the study's name", name, STUDIES)], costs=costs, method=method)
    learner = learner or (PER_FLIGHT if actions is None else "ppo")
    one_of(f"--learner for {name}", learner, LEARNERS if study.myopic else FAR_SIGHTED_LEARNERS)
    if actions is not None:
        one_of(f"--actions for {learner}", actions, LEARNER_TABLE[learner].actions)
    given: dict[str, Any] = {"seeds": seeds, "steps": steps, "episodes": episodes}
    if cost_model is not None:
        given["cost_models"] = (one_of("--cost-model", cost_model, COSTS),)
    changes: dict[str, Any] = {"minutes": parse_setting("minutes", minutes), "first_seed": seed}
    if learner != study.size.learner:
        changes |= {"learner": learner, "steps": study.other_steps, "actions": actions or "menu"}
    changes |= (_QUICK if quick else {}) | {key: value for key, value in given.items() if value}
    size = dataclasses.replace(study.size, **changes)
    whole("--seed", seed, most=FIRST_TRAINING_SEED - size.seeds)
    for point in study.points(size):
        world = point.settings.world
        check_batch(world, size.episodes, "an evaluation", recorded=True)
    out = claim_folder(out or Path("out", name))
    check_backend(backend, workers, address)
    if library := LEARNER_TABLE[learner].library:
        require(library, "train")
    for point in study.points(size):
        suggest_compiled(point.settings, size.steps * size.seeds)

    where = {"backend": backend, "workers": workers, "address": address}
    findings = run_study(study, size, out / "cells", **where)
    if findings.failures:
        return terminal.report_failures(findings.failures, None, "no report was written")
    page = write_report(findings, out)
    if json:
        terminal.print_json(findings.summary)
    else:
        _print_summary(findings)
    for note in [*warnings(findings), f"Wrote {page}, with the scripted airlines beside them."]:
        terminal.say(note)
    return 0
