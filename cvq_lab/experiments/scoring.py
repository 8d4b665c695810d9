"""Scoring policies in a scenario, beside the baselines and on the same episodes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from agents import Evaluation, Policy, Scenario, advice_effect, make_airline
from agents.learning.training import seated
from agents.measures.counts import RATES, SHOWN_RATES
from agents.measures.evaluation import counts_by_episode
from agents.measures.intervals import Estimate, estimate, over_trainings, ratio_of
from agents.scenarios import gaps_in, in_task
from agents.search.nash import largest
from cvq_lab.tidy import Row

BASELINES = ("compliant", "rational", "push-all")
BEST = "best known"
GAP_SECONDS = 40.0  # of counted work, by default
_RATES = (*SHOWN_RATES, "refusal_rate")
_LISTENED_EPOCHS = 4400  # for the advice effect: 200 hours that end
_UNKNOWN = Estimate(math.nan, math.nan)


def _content(name: str) -> Any:
    """What tells an airline from another, whatever it is called."""
    airline = make_airline(name)
    if isinstance(airline, Policy):
        return {key: array.tobytes() for key, array in airline.arrays.items()}
    return getattr(airline, "given", airline)


def check_distinct(scenario: Scenario, airlines: Sequence[str]) -> None:
    """Raise `ValueError` for a bad airline, or for one that is given twice under any names."""
    contents = [_content(in_task(scenario.name, name)) for name in airlines]
    for index, name in enumerate(airlines):
        if name in airlines[:index]:
            raise ValueError(f"{name!r} is given twice, which would narrow the interval")
        if (first := contents.index(contents[index])) < index:
            raise ValueError(
                f"{name!r} is the same as {airlines[first]!r}, so it is given twice, which would "
                "narrow the interval"
            )


def _measures(scenario: Scenario, played: Evaluation) -> Row:
    counts = counts_by_episode(played, scenario.focal)
    return {
        "return": estimate(played.returns(scenario.focal)),
        "system_cost": estimate(played.system_costs),
        **{name: ratio_of(*(counts[each] for each in RATES[name])) for name in _RATES},
        "flights_left": Estimate(played.figures()["flights_left"], math.nan),
        "score": scenario.score_of(played) if scenario.is_task else _UNKNOWN,
        "nash_gap": _UNKNOWN,
    }


def effect_in(scenario: Scenario, airline: Any) -> Estimate:
    """Return the advice effect of `airline` in the focal seats, on the first scored episodes."""
    settings, focal = scenario.scoring, scenario.focal
    episodes = min(scenario.episodes, math.ceil(_LISTENED_EPOCHS / settings.world.epochs))
    lineup = seated(settings, focal, in_task(scenario.name, airline))
    return advice_effect(settings, lineup, episodes, scenario.seed, agents=focal)


def names_in_table(scenario: Scenario, airlines: Sequence[str]) -> list[str]:
    """The rows of `score_table`: `airlines`, the baselines and a task's best play."""
    return list(dict.fromkeys([*airlines, *BASELINES, *[BEST] * scenario.is_task]))


def score_table(
    scenario: Scenario,
    airlines: Sequence[str],
    seconds: float | None = None,
    advance: Callable[[], object] = lambda: None,
) -> dict[str, Row]:
    """Return each row's measures, which are `Estimate`s apart from the facts of the gap's search.

    Several `airlines` get a first row for their mean. `seconds` limits each search for a Nash gap,
    and `advance` is called after each row and after each search.
    """
    table = {}
    for name in names_in_table(scenario, airlines):
        played = scenario.evaluate_best() if name == BEST else scenario.evaluate(name)
        table[name] = _measures(scenario, played)
        table[name]["advice_effect"] = _UNKNOWN if name == BEST else effect_in(scenario, name)
        advance()
    measures = list(table[airlines[0]])
    for name in airlines:
        gap = largest(gaps_in(scenario, name, seconds))
        table[name] |= {"nash_gap": gap.estimate, "nash_gap_episodes": len(gap.kept)}
        advance()
    if len(airlines) == 1:
        return table
    mean: Row = {key: over_trainings([table[each][key] for each in airlines]) for key in measures}
    mean["nash_gap_episodes"] = min(table[each]["nash_gap_episodes"] for each in airlines)
    return {f"mean of {len(airlines)}": mean} | table


def flat(measures: Row) -> Row:
    """Return `measures` as plain data, with `_half_width` beside each estimate."""
    row: Row = {}
    for key, found in measures.items():
        is_estimate = isinstance(found, Estimate)
        row |= (
            {key: found.mean, f"{key}_half_width": found.half_width}
            if is_estimate
            else {key: found}
        )
    return row
