"""Scoring policies in a scenario, beside the baselines and on the same episodes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from agents import Evaluation, Policy, Scenario, advice_effect, make_airline
from agents.learning.training import lineup_among, seated
from agents.lineup import given_of
from agents.measures.counts import RATES, SHOWN_RATES
from agents.measures.evaluation import counts_by_episode
from agents.measures.intervals import Estimate, estimate, over_trainings, ratio_of
from agents.scenarios import in_task, survey_in
from cvq_env.shocks import EVERYONE_ELSE
from cvq_lab.tidy import Row

BASELINES = ("compliant", "rational", "push-all")
BEST = "best known"
GAP_SECONDS = 40.0  # of counted work, by default
_RATES = (*SHOWN_RATES, "refusal_rate")
_LISTENED_EPOCHS = 4400  # for the advice effect: 200 hours that end
_UNKNOWN = Estimate(math.nan, math.nan)


def _content(name: str) -> Any:
    """What tells an airline or a line-up from another, whatever it is called."""
    if list(lineup := lineup_among(name)) != [EVERYONE_ELSE]:
        return {agent: _content(each) for agent, each in lineup.items()}
    airline = make_airline(lineup[EVERYONE_ELSE])
    if isinstance(airline, Policy):
        return {key: array.tobytes() for key, array in airline.arrays.items()}
    return given_of(airline)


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
    *,
    by_airline: bool = False,
) -> dict[str, Row]:
    """Return each row's measures, which are `Estimate`s apart from the facts of the gap's search.

    Several `airlines` get a first row for their mean. `seconds` limits each search for a Nash gap,
    and `advance` is called after each row and after each search. Where the airlines or their
    policies differ, a policy also has a "worst_gap" and its "worst_airline". With `by_airline`, a
    row has each airline's own figures under that name, and a policy's have their gaps.
    """
    table = {}
    for name in names_in_table(scenario, airlines):
        played = scenario.evaluate_best() if name == BEST else scenario.evaluate(name)
        table[name] = _measures(scenario, played)
        table[name]["advice_effect"] = _UNKNOWN if name == BEST else effect_in(scenario, name)
        if by_airline:
            table[name]["by_airline"] = played.by_airline()
        advance()
    for name in airlines:
        row, (gap, searched, worst) = (
            table[name],
            survey_in(scenario, name, seconds, every=by_airline),
        )
        row |= {"nash_gap": gap.estimate, "nash_gap_episodes": len(gap.kept)}
        if worst is not None:
            row |= {"worst_gap": worst.estimate, "worst_airline": worst.agent}
        for agent in searched if by_airline else ():
            row["by_airline"][agent] |= flat({"nash_gap": searched[agent].estimate})
        advance()
    if len(airlines) == 1:
        return table
    mean: Row = {
        key: over_trainings([table[each][key] for each in airlines])
        for key in table[airlines[0]]
        if all(isinstance(table[each].get(key), Estimate) for each in airlines)
    }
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
