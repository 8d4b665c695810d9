"""`cvq score`."""

import dataclasses
import math
from typing import Annotated, Any

import numpy as np
import typer

import agents
from agents import Evaluation, Scenario
from agents.measures.counts import RATES
from agents.measures.evaluation import counts_by_episode
from agents.measures.intervals import Estimate, estimate, relative_change
from cvq_lab import terminal
from cvq_lab.captions import gates_note, obedience_note
from cvq_lab.experiments.sizes import MOST_EPISODES, check_batch
from cvq_lab.flags import Json

BASELINES = ("compliant", "rational", "push-all")
BEST = "best known"
_FORMATS = {
    "return": ",.1f",
    "system_cost": ",.0f",
    "deviation_rate": ".1%",
    "fallback_rate": ".1%",
    "punishment_rate": ".1%",
    "refusal_rate": ".1%",
    "score": "z.2f",
    "nash_gap": "z.1%",
}
_GAP_SECONDS = 40.0  # for each policy
_UNKNOWN = Estimate(math.nan, math.nan)
Measures = dict[str, Estimate]


def _ratio(parts: np.ndarray, wholes: np.ndarray) -> Estimate:
    """The ratio of two sums over the episodes."""
    change = relative_change(parts, wholes)
    return Estimate(change.mean + 1, change.half_width)


def _measures(scenario: Scenario, played: Evaluation) -> Measures:
    counts = counts_by_episode(played, scenario.focal)
    rates = {name: pair for name, pair in RATES.items() if name in _FORMATS}
    return {
        "return": estimate(played.returns(scenario.focal)),
        "system_cost": estimate(played.system_costs),
        **{name: _ratio(counts[part], counts[whole]) for name, (part, whole) in rates.items()},
        "flights_left": Estimate(played.figures()["flights_left"], math.nan),
        "score": _UNKNOWN,
        "nash_gap": _UNKNOWN,
    }


def _table(scenario: Scenario, airlines: list[str]) -> dict[str, Measures]:
    """The measures of `airlines`, of each baseline and of a task's best play, on equal episodes."""
    names = list(dict.fromkeys([*airlines, *BASELINES, *[BEST] * scenario.is_task]))
    table, scored = {}, {}
    with terminal.progress("Airlines", len(names) + len(airlines)) as advance:
        for name in names:
            played = scenario.evaluate_best() if name == BEST else scenario.evaluate(name)
            table[name], scored[name] = _measures(scenario, played), scenario.scored(played)
            advance()
        for name in airlines:
            table[name]["nash_gap"] = scenario.nash_gap(name, _GAP_SECONDS)
            advance()
    zero = scored["push-all" if scenario.best_reply is None else "compliant"]
    for name in names if scenario.is_task else ():
        table[name]["score"] = _ratio(zero - scored[name], zero - scored[BEST])
    return table


def _row(name: str, measures: Measures) -> dict[str, Any]:
    row: dict[str, Any] = {"airline": name}
    for measure, found in measures.items():
        row |= {measure: found.mean, f"{measure}_half_width": found.half_width}
    return row


def _explanation(scenario: Scenario) -> str:
    if scenario.best_reply is not None:
        score = "The score is of the learner's return: 0 for complying, 1 for the best known reply."
    elif scenario.is_task:
        score = (
            "The score is of the system cost: push-all's is 0. The best known is 1, and comes from "
            "airlines that obey a far-sighted central optimum."
        )
    else:
        score = f"Only the tasks have a score: {', '.join(agents.TASKS)}."
    return (
        f"{score} The Nash gap is the share of its cost that one airline saves by leaving the "
        "policy. It is found by lookahead, so it is a lower bound."
    )


def command(
    scenario: Annotated[str, typer.Argument(help=", ".join(agents.SCENARIOS), show_default=False)],
    airline: Annotated[
        list[str],
        typer.Argument(
            help="A scripted airline, a policy's .npz, or your own as module:name. Give the "
            "policies of several trainings for the interval over them.",
            show_default=False,
        ),
    ],
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_EPISODES, help="For a trial; report the scenario's own."),
    ] = None,
    json: Json = False,
) -> None:
    """Score an airline in place of a scenario's learners, with its Nash gap and the baselines.

    For another library's model, name an agents.trainers.scoring.ObservationPolicy that wraps it.
    """
    frozen, name = agents.scenario(scenario), airline[0]
    if episodes is not None:
        check_batch(frozen.scoring.world, episodes, "a score", recorded=True)
        frozen = dataclasses.replace(frozen, episodes=episodes)
    for index, each in enumerate(airline):
        if each in airline[:index]:
            raise ValueError(f"{each!r} is given twice, which would narrow the interval")
        agents.make_airline(each)  # refuses a bad one before anything is compiled
    table = _table(frozen, airline)
    if len(airline) > 1:
        pooled = {key: estimate([table[each][key].mean for each in airline]) for key in table[name]}
        name = f"mean of {len(airline)}"
        table = {name: pooled} | table
    if note := gates_note({each: row["flights_left"].mean for each, row in table.items()}):
        terminal.say(note, stderr=True)
    if json:
        about = {"scenario": scenario, "episodes": frozen.episodes}
        rows = {
            key: [_row(each, table[each]) for each in names if each in table]
            for key, names in (("policies", airline), ("baselines", (*BASELINES, BEST)))
        }
        terminal.print_json(about | _row(name, table[name]) | rows)
        return
    pooling = " The mean's is over the trainings." * (len(airline) > 1)
    terminal.say(
        f"{scenario}: means of {frozen.episodes:,} episode(s), with 95% intervals.{pooling}\n"
    )
    formats = dict(_FORMATS)
    if frozen.scoring.trigger is None:
        del formats["punishment_rate"]
    if not frozen.scoring.enforce:
        del formats["refusal_rate"]
    terminal.print_table(
        ["airline", *(key.replace("_", " ").replace("nash", "Nash") for key in formats)],
        [
            [each, *(format(measures[column], spec) for column, spec in formats.items())]
            for each, measures in table.items()
        ],
    )
    terminal.say(f"\n{_explanation(frozen)}")
    if (coordinator := frozen.scoring.coordinator_name) in ("cent", "fcfs", "ration"):
        terminal.say(obedience_note([(coordinator, "rational")]))
