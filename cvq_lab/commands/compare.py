"""`cvq compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Settings
from cvq_lab import comparison, terminal
from cvq_lab.captions import caption
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.intervals import Estimate


def _print_tables(rows: list[dict[str, Any]]) -> None:
    terminal.print_table(
        [
            "mechanism",
            "system cost",
            "against fcfs",
            "deviation,\nper airline",
            "deviation,\nany airline",
            "fallback",
            "solve time,\nms an epoch",
        ],
        [
            [
                row["mechanism"],
                format(Estimate(row["system_cost"], row["system_cost_half_width"]), ",.1f"),
                format(
                    Estimate(row["change_against_fcfs"], row["change_against_fcfs_half_width"]),
                    "+.1%",
                ),
                f"{row['deviation_rate']:.1%}",
                f"{row['any_deviation_rate']:.1%}",
                f"{row['fallback_rate']:.1%}",
                f"{1000 * row['solve_time']:.2f}",
            ]
            for row in rows
        ],
    )
    terminal.say(
        "\nA pushed flight stops costing, however long it queues. In minutes per flight:\n"
    )
    figures = ("gate_hold", "queue_wait", "takeoff_delay", "flights_left")
    terminal.print_table(
        ["mechanism", "gate hold", "runway queue, engines on", "take-off delay", "flights left"],
        [[row["mechanism"], *(f"{row[name]:.2f}" for name in figures)] for row in rows],
    )


@with_settings(omit=("coordinator",), traffic="demo")
def command(
    settings: Settings,
    episodes: Annotated[int, typer.Option(min=1, help="Seeds to play under each mechanism.")] = 10,
    seed: Seed = 0,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(help="A folder for a report.")] = None,
) -> None:
    """Compare all mechanisms on the same seeds. With no file, on Newark's 2013-04-15."""
    heading = caption(settings)
    with terminal.progress("Episodes", episodes * len(comparison.COMPARED)) as advance:
        tallies = comparison.compare(settings, range(seed, seed + episodes), advance)
    rows = comparison.summarise(tallies)
    terminal.say(heading, stderr=json)
    if json:
        terminal.print_json(rows)
    else:
        terminal.say(f"Means of {episodes} episode(s) from seed {seed}, with 95% intervals:\n")
        _print_tables(rows)
    for row in rows:
        facts = row["mechanism"], row["fallback_rate"], row["fallback_reasons"]
        if warning := comparison.fallback_warning(*facts, settings):
            terminal.say(f"\n{warning}", stderr=json)
