"""Judging coordinators in a task's world: obeyed, against one searching airline, and learned."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from agents import Lineup, Policy, Scenario, Settings, Training, evaluate, train
from agents.learning.learners import PER_FLIGHT
from agents.learning.training import ALL
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import Estimate, estimate, over_trainings
from agents.measures.steps import batch_steps
from agents.search.worst_gap import one_of_each_kind, survey_gaps
from agents.settings import NO_COORDINATOR
from coordinators import Trigger
from coordinators.wrapper import adviser_of
from cvq_env.own_parts.tracebacks import users_traceback
from cvq_lab.engine.identity import sample_of, stored_as
from cvq_lab.engine.policies import policy_text
from cvq_lab.tidy import Row

TRIGGER = "trigger"
ENFORCED = "enforced "  # starts the name of a row whose advice sets allowances
YARDSTICK = f"{ENFORCED}fcfs"  # today's practice
RIVALS = (NO_COORDINATOR, "fcfs", "cent", "rr-ccce", "full-ccce", TRIGGER, YARDSTICK)
_AVERAGED = (*SHOWN_RATES, "flights_left")
# The search plays about this many epochs, which is 400 hours that end, and for each of them asks
# the coordinator about roughly this many imagined games.
_SEARCHED_EPOCHS, _GAMES_AN_EPOCH = 8800, 150
_PROBED_AIRPORTS = 64


def at_its_best(task: Scenario, coordinator: str) -> Settings:
    """The task's world under `coordinator`. A built-in one is far-sighted and compiled.

    Its advice is enforced only if its name starts with `ENFORCED`, whatever the task's own is.
    """
    if coordinator.startswith(ENFORCED):
        return at_its_best(task, coordinator.removeprefix(ENFORCED)).replace(enforce=True)
    central = task.settings.under("cent").replace(foresight=True, method="compiled", trigger=None)
    central = central.replace(outlook=task.best_outlook or central.outlook, airlines="compliant")
    central = central.replace(enforce=False)
    if coordinator == TRIGGER:
        return central.replace(trigger=Trigger.epochs)
    return central.under(coordinator)


def cells_of(
    task: Scenario, settings: Settings, steps: int | None, seeds: Sequence[int]
) -> list[Row]:
    """The cells of one coordinator's row: a training for each seed, and then the search."""
    trainings = [Training(settings, PER_FLIGHT, ALL, steps=steps, seed=seed) for seed in seeds]
    scoring = settings.replace(traffic=task.scoring.traffic)
    scored = {"settings": scoring.to_dict(), "episodes": task.episodes, "seed": task.seed}
    epochs = scoring.world.epochs
    searched = min(task.episodes, math.ceil(_SEARCHED_EPOCHS / epochs))
    learning = [scored | {"training": each.to_dict()} for each in trainings]
    return [*learning, scored | {"searched": searched}]


@stored_as("cvq_lab.judging.run_cell 5e5de994b80e")
def run_cell(cell: dict[str, Any]) -> list[Row]:
    """One row, with the learners' figures and policy, or those of obedience and of the search."""
    settings, episodes, seed = Settings.from_dict(cell["settings"]), cell["episodes"], cell["seed"]
    learns = "training" in cell
    airline = train(Training.from_dict(cell["training"])) if learns else "compliant"
    played = evaluate(settings, airline, episodes, seed)
    name, cost = "learned_cost" if learns else "obeyed_cost", estimate(played.system_costs)
    row: Row = {name: cost.mean, f"{name}_half_width": cost.half_width} | sample_of(cell)
    figures = played.figures()
    row["learned_by_airline" if learns else "obeyed_by_airline"] = played.by_airline()
    if isinstance(airline, Policy):
        row["policy"] = policy_text(airline)
        return [row | {name: figures[name] for name in _AVERAGED}]
    row |= {"obeyed_flights_left": figures["flights_left"]}
    try:
        gaps = survey_gaps(settings, "compliant", cell["searched"], seed)
    except ValueError as error:
        if users_traceback(error):  # a bug, and no reason to store
            raise
        return [row | {"gain": None, "gain_half_width": None, "not_searched": str(error)}]
    row["gain"], row["gain_half_width"] = gaps.usual.estimate
    if gaps.worst is not None:
        row["worst_gain"], row["worst_gain_half_width"] = gaps.worst.estimate
        row["worst_airline"] = gaps.worst.agent
    return [row | {"not_searched": None}]


def pooled(trainings: Sequence[Row]) -> Row:
    """The mean of the rows of several trainings. Its cost's interval is `over_trainings`'s."""
    costs = [Estimate(each["learned_cost"], each["learned_cost_half_width"]) for each in trainings]
    row: Row = {}
    row["learned_cost"], row["learned_cost_half_width"] = (
        over_trainings(costs) if len(costs) > 1 else costs[0]
    )
    row |= {name: fmean(each[name] for each in trainings) for name in _AVERAGED}
    if all("learned_by_airline" in each for each in trainings):  # Older cells have none.
        tables = [each["learned_by_airline"] for each in trainings]
        row["learned_by_airline"] = {
            airline: {name: fmean(table[airline][name] for table in tables) for name in figures}
            for airline, figures in tables[0].items()
        }
    return row


def advising_seconds(settings: Settings, cells: list[Row]) -> float:
    """About how long the coordinator itself will take in its `cells`, from one timed episode.

    Playing that episode also refuses a coordinator whose advice is not valid.
    """
    adviser = adviser_of(settings.make_env())
    assert adviser is not None
    size = _PROBED_AIRPORTS if adviser.compiled else 1
    env: Any = settings.make_batch(size)
    lineup = Lineup(env, "compliant")
    seconds = [env.solve_seconds / size for _ in batch_steps(env, lineup, 0)]
    *learning, search = cells
    # Where airlines differ, the small ones together take about one search, and the worst another.
    searches = 1 if len(one_of_each_kind(lineup, env.world)) == 1 else 3
    episodes = len(cells) * search["episodes"] + _GAMES_AN_EPOCH * search["searched"] * searches
    steps = sum(cell["training"]["steps"] for cell in learning)
    practised = steps / len(env.world.airlines) / len(seconds)
    return sum(seconds) * (episodes + practised)
