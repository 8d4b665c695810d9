"""`cvq score`."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated

import typer

import agents
from agents import Scenario
from agents.measures.intervals import Estimate
from agents.scenarios import in_task
from cvq_env.support.validation import number
from cvq_lab import terminal
from cvq_lab.baselines.reference import add_to_report, pooled_rows
from cvq_lab.captions import WORST_GAP, gates_note, obedience_note, schedule_note
from cvq_lab.experiments.scoring import (
    BASELINES,
    BEST,
    GAP_SECONDS,
    check_distinct,
    flat,
    names_in_table,
    score_table,
)
from cvq_lab.experiments.sizes import MOST_EPISODES, check_batch
from cvq_lab.flags import Json
from cvq_lab.report import Report
from cvq_lab.report.by_airline import ByAirline, print_by_airline
from cvq_lab.report.folder import claim_folder
from cvq_lab.tidy import Row

_FORMATS = {
    "return": ",.1f",
    "system_cost": ",.0f",
    "deviation_rate": ".1%",
    "advice_effect": ".2f",
    "fallback_rate": ".1%",
    "punishment_rate": ".1%",
    "refusal_rate": ".1%",
}
_RANKING = {"score": "z.2f", "nash_gap": "z.1%"}


def _text(measure: str, spec: str, found: Estimate) -> str:
    """To fit the table's width, the rates leave their intervals to the JSON."""
    if measure.endswith(("_rate", "_effect")):
        found = found._replace(half_width=math.nan)
    return format(found, spec)


def _print_worst(table: dict[str, Row]) -> None:
    """For the policies among airlines that differ, the worst gap beside the usual one."""
    rows = [
        [name, f"{row['nash_gap']:z.1%}", f"{row['worst_gap']:z.1%}", row.get("worst_airline", "")]
        for name, row in table.items()
        if "worst_gap" in row
    ]
    if rows:
        terminal.say()
        terminal.print_table(["policy", "Nash gap", "worst gap", "its airline"], rows, left=(0, 3))
        terminal.say(f"\n{WORST_GAP}")


def _heading(measure: str) -> str:
    return measure.removesuffix("_rate").replace("_", " ").replace("nash", "Nash")


def _worded(table: dict[str, Row], formats: dict[str, str]) -> list[Row]:
    """The columns in `formats`, as text under their headings."""
    return [
        {"airline": name}
        | {_heading(key): _text(key, spec, row[key]) for key, spec in formats.items()}
        for name, row in table.items()
    ]


def _tables(
    scenario: Scenario, table: dict[str, Row], shipped: dict[str, Row], repeated: set[str]
) -> list[list[Row]]:
    """What the airlines did, and then their scores and gaps beside the `shipped` reference's.

    The `repeated` airlines are ranked only by their published rows.
    """
    formats = dict(_FORMATS)
    if scenario.scoring.trigger is None:
        del formats["punishment_rate"]
    if not scenario.scoring.enforce:
        del formats["refusal_rate"]
    published = {
        f"published: {name}" + f", {row['trainings']} trainings" * bool(row["trainings"]): row
        for name, row in shipped.items()
    }
    own = {name: row for name, row in table.items() if name not in repeated}
    return [_worded(table, formats), _worded(own | published, _RANKING)]


def _explanation(scenario: Scenario) -> str:
    if scenario.best_reply is not None:
        score = "The score is of the learner's return: 0 for complying, 1 for the best known reply."
    elif scenario.is_task:
        score = (
            "The score is of the system cost: push-all's with no coordinator is 0. The best known "
            "is 1, and comes from airlines that obey a far-sighted central optimum."
        )
    else:
        score = f"Only the tasks have a score: {', '.join(agents.TASKS)}."
    return (
        f"{score} The Nash gap is the share of its cost that one airline saves by leaving the "
        "policy. It is found by lookahead, so it is a lower bound. The advice effect is the share "
        "of flights whose push changes when their advice is reversed; rational works out its "
        "own reply to an equilibrium. Read the deviation rate beside that of push-all, which never "
        "reads the advice."
    )


def command(
    scenario: Annotated[str, typer.Argument(help=", ".join(agents.SCENARIOS), show_default=False)],
    airline: Annotated[
        list[str],
        typer.Argument(
            help="A scripted airline, a policy's .npz, your own as module:name, or a line-up such "
            "as airline_3=push-all,compliant. Give the policies of several trainings for the "
            "interval over them.",
            show_default=False,
        ),
    ],
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_EPISODES, help="For a trial; report the scenario's own."),
    ] = None,
    json: Json = False,
    seconds: Annotated[
        float, typer.Option(help="Work for each Nash gap. It is counted, so results repeat.")
    ] = GAP_SECONDS,
    by_airline: ByAirline = False,
    out: Annotated[
        Path | None, typer.Option(help="A folder for a report, with a plot among the reference.")
    ] = None,
) -> None:
    """Score an airline in place of a scenario's learners, beside the baselines and the reference.

    For another library's model, name an agents.trainers.scoring.ObservationPolicy that wraps it.
    """
    frozen = agents.scenario(scenario)
    usual = frozen.episodes
    number("--seconds", seconds, positive=True)
    if episodes is not None:
        check_batch(frozen.scoring.world, episodes, "a score", recorded=True)
        frozen = dataclasses.replace(frozen, episodes=episodes)
    check_distinct(frozen, airline)
    if out is not None:
        named = (frozen.scoring.replace(airlines=in_task(scenario, each)) for each in airline)
        out = claim_folder(out, [file for each in named for file in each.input_files()])
    with terminal.progress("Airlines", len(names_in_table(frozen, airline) + airline)) as advance:
        table = score_table(frozen, airline, seconds, advance, by_airline=by_airline)
    if note := gates_note({each: row["flights_left"].mean for each, row in table.items()}):
        terminal.say(note, stderr=True)
    published, shipped = schedule_note(frozen.scoring), pooled_rows(scenario)
    plain = [{"airline": name} | flat(row) for name, row in table.items()]
    references = [{"airline": name} | flat(row) for name, row in shipped.items()]
    heading = f"{scenario}: means of {frozen.episodes:,} episode(s), with 95% intervals."
    heading += " The mean's covers the trainings too." * (len(airline) > 1)
    if shipped and frozen.episodes != usual:
        heading += f" The reference is on all {usual:,}."
    notes = f"{_explanation(frozen)} {published}".rstrip()
    # On the task's own episodes, a baseline's published row has the same score, and a gap too.
    repeated = shipped.keys() - airline if frozen.episodes == usual else set()
    played, ranked = _tables(frozen, table, shipped, repeated)
    if out is not None:  # Printing ends the command if its reader has gone, so this comes first.
        report = Report(f"Scores in {scenario}", frozen.seed)
        report.text(heading)
        if shipped:
            add_to_report(report, scenario, {name: table[name] for name in airline}, shipped)
        marked = [row | {"reference": True} for row in references]
        report.table("scores", plain + marked, notes, shown=ranked)
        report.table("play", plain, "What the airlines did.", shown=played)
        terminal.say(f"Wrote {report.write(out)}", stderr=True)
    if json:
        if published:
            terminal.say(published, stderr=True)
        by_name = {row["airline"]: row for row in plain}
        rows = {
            key: [by_name[each] for each in names if each in table]
            for key, names in (("policies", airline), ("baselines", (*BASELINES, BEST)))
        }
        about = {"scenario": scenario, "episodes": frozen.episodes}
        terminal.print_json(about | plain[0] | rows | {"reference": references})
        return
    terminal.say(heading)
    for lines in (played, ranked):
        terminal.say()
        terminal.print_table(list(lines[0]), [list(line.values()) for line in lines])
    terminal.say(f"\n{notes}")
    if (coordinator := frozen.scoring.coordinator_name) in ("cent", "fcfs", "ration"):
        terminal.say(obedience_note([(coordinator, "rational")]))
    _print_worst(table)
    if by_airline:
        shown = dict.fromkeys([*airline, "compliant", "push-all"])
        print_by_airline({name: table[name]["by_airline"] for name in shown}, "policy")
