"""Which baselines are run, and the unit of work: train one, or play a scripted airline."""

import contextlib
import dataclasses
import io
import itertools
import logging
import math
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from agents import Policy, Scenario, Trainer, scenario
from agents.learning.learners import PER_FLIGHT
from agents.measures.counts import SHOWN_RATES
from agents.scenarios import gaps_in
from agents.search.nash import largest
from agents.settings import NO_COORDINATOR
from agents.trainers.recipe import Recipe
from cvq_lab.baselines.curve import Curve
from cvq_lab.baselines.rules import FairShares, FirstTwo
from cvq_lab.engine.identity import stored_as
from cvq_lab.engine.policies import policy_text
from cvq_lab.experiments.scoring import GAP_SECONDS, effect_in, flat

SCRIPTED = {
    "push-all": "push-all",
    "compliant": "compliant",
    "first two": FirstTwo(),
    "fair shares": FairShares(),
}
FIGURES = ("return", "system_cost", "nash_gap", *SHOWN_RATES, "refusal_rate", "flights_left")
FLAT = "ippo-flat"
# The reference's learners, with BenchMARL's algorithm and model for those that are not our own.
REFERENCE = {
    PER_FLIGHT: None,
    "ippo": ("ippo", "per-flight"),
    "mappo": ("mappo", "per-flight"),
    FLAT: ("ippo", "flat"),
}
Cell = dict[str, Any]


def is_hour_task(name: str) -> bool:
    """Whether the task is the paper's hour, with its five airlines all learning."""
    task = scenario(name)
    return task.settings.traffic == "poisson" and len(task.focal) == 5


def cells_of(
    pairs: Sequence[tuple[str, str]],
    actions: Sequence[str],
    seeds: Sequence[int],
    steps: int | None,
) -> list[Cell]:
    """The cells of these (task, algorithm) pairs: the scripted airlines, then seed after seed."""
    tasks = dict.fromkeys(task for task, _ in pairs)
    cells: list[Cell] = [{"task": task, "airline": name} for task in tasks for name in SCRIPTED]
    return cells + [
        {"task": task, "airline": algorithm, "seed": seed, **how}
        for seed in seeds
        for task, algorithm in pairs
        for how in _trainings(task, algorithm, actions, steps)
    ]


def reference_cells(
    pairs: Sequence[tuple[str, str]], seeds: Sequence[int], steps: int | None
) -> list[Cell]:
    """The same for the shipped reference, in which all learners of a task have one budget."""
    cells = [cell | {"reference": True} for cell in cells_of(pairs, (), (), None)]
    for seed, (task, name) in itertools.product(seeds, pairs):
        budget = scenario(task).training(learner=PER_FLIGHT, steps=steps).steps
        recipe = dataclasses.asdict(Recipe.per_flight(steps=budget))
        how = {"steps": budget} if name == PER_FLIGHT else {"recipe": recipe}
        named = {"task": task, "airline": name, "seed": seed, "actions": "absolute"}
        cells.append(named | how | {"reference": True})
    return cells


def _trainings(name: str, algorithm: str, actions: Sequence[str], steps: int | None) -> list[Cell]:
    """With no coordinator the two forms of action are the same, so only one is trained."""
    task = scenario(name)
    own_steps = task.training(learner=PER_FLIGHT, steps=steps).steps or 0
    if algorithm == PER_FLIGHT:
        return [{"actions": "absolute", "steps": own_steps}]
    recipe = dataclasses.asdict(Recipe(steps=steps or min(Recipe.steps, own_steps)))
    forms = ["absolute"] if task.settings.coordinator == NO_COORDINATOR else actions
    return [{"actions": form, "recipe": recipe} for form in forms]


@contextlib.contextmanager
def _quiet_on_one_thread() -> Iterator[None]:
    """Hide BenchMARL's progress bar and notices. Results must not depend on the number of cores."""
    from agents.learning.optimising import one_thread

    level = logging.root.manager.disable
    logging.disable(logging.INFO)
    try:
        with (
            one_thread(),
            warnings.catch_warnings(),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
        ):
            warnings.filterwarnings("ignore", module="benchmarl|torch|tensordict")
            yield
    finally:
        logging.disable(level)


def _per_flight(cell: Cell, curve: Curve) -> Any:
    how = {"learner": PER_FLIGHT, "steps": cell["steps"], "seed": cell["seed"]}
    trainer = Trainer(scenario(cell["task"]).training(**how))
    for row in trainer.rounds():
        if curve.is_due(len(trainer.curve), trainer.env.rounds):
            curve.add(row["steps"], trainer.policy())
    return trainer.policy()


def _benchmarl(cell: Cell, curve: Curve) -> Any:
    from agents.trainers.benchmarl import BenchmarlAirline, make_experiment
    from cvq_lab.baselines.callback import CurveCallback

    algorithm, model = (cell.get("reference") and REFERENCE[cell["airline"]]) or (
        cell["airline"],
        "flat",
    )
    with tempfile.TemporaryDirectory() as folder:
        experiment = make_experiment(
            cell["task"],
            algorithm,
            cell["actions"],
            folder=folder,
            seed=cell["seed"],
            model=model,
            recipe=Recipe(**cell["recipe"]),
            callbacks=[CurveCallback(curve)],
            loggers=[],
            evaluation=False,
            create_json=False,
        )
        experiment.run()
    return BenchmarlAirline(experiment)


def _figures(task: Scenario, airline: Any, seconds: float | None) -> dict[str, float]:
    played, gap = task.evaluate(airline), largest(gaps_in(task, airline, seconds))
    figures = played.figures(task.focal)
    estimates = {
        "score": task.score_of(played),
        "nash_gap": gap.estimate,
        "nash_gap_episodes": len(gap.kept),
        "advice_effect": effect_in(task, airline),
    }
    return {key: figures[key] for key in FIGURES if key in figures} | flat(estimates)


@stored_as("cvq_lab.baselines.cells.run_cell 48e168d9049f")
def run_cell(cell: Cell) -> list[dict[str, Any]]:
    """One row, with the figures on the task's scoring episodes, the curve, and any `Policy`."""
    task, name, curve = scenario(cell["task"]), cell["airline"], Curve(cell["task"])
    start, figures = time.process_time(), dict.fromkeys(FIGURES, math.nan)
    with _quiet_on_one_thread():
        trained = _per_flight if name == PER_FLIGHT else _benchmarl
        airline = SCRIPTED.get(name) or trained(cell, curve)
        if not (curve.points and math.isnan(curve.points[-1]["system_cost"])):
            figures = _figures(task, airline, GAP_SECONDS if cell.get("reference") else None)
    row = {"figures": figures, "curve": curve.points, "seconds": time.process_time() - start}
    return [row | ({"policy": policy_text(airline)} if isinstance(airline, Policy) else {})]
