"""`cvq compare`."""

from pathlib import Path
from typing import Annotated

import typer

from agents import Settings
from cvq_env.support.streams import checked_seed
from cvq_lab import terminal
from cvq_lab.captions import caption, queue_note
from cvq_lab.experiments import comparison
from cvq_lab.experiments.sizes import MOST_EPISODES
from cvq_lab.flags import Json, Seed, with_settings
from cvq_lab.report.by_airline import ByAirline, print_by_airline
from cvq_lab.report.comparison import comparison_report
from cvq_lab.report.comparison_tables import POOLING, cost_table, notes, physical_table
from cvq_lab.report.folder import claim_folder


def _print_table(rows: list[dict[str, str]]) -> None:
    headers = [header.replace(", ", ",\n") for header in rows[0]]
    terminal.print_table(headers, [list(row.values()) for row in rows])


@with_settings(traffic="demo")
def command(
    settings: Settings,
    coordinator: str | None,
    episodes: Annotated[
        int, typer.Option(min=1, max=MOST_EPISODES, help="Seeds to play under each mechanism.")
    ] = 10,
    seed: Seed = 0,
    json: Json = False,
    out: Annotated[Path | None, typer.Option(help="A folder for a report.")] = None,
    by_airline: ByAirline = False,
) -> None:
    """Compare all mechanisms on the same seeds. With no file, on Newark's 2013-04-15.

    A coordinator of your own, as --coordinator module:name, is compared with them.
    """
    checked_seed(seed + episodes - 1)
    compared = comparison.compared(settings, coordinator).values()
    if out is not None:
        out = claim_folder(out, [file for row in compared for file in row.input_files()])
    heading, seeds = caption(settings), range(seed, seed + episodes)
    with terminal.progress("Episodes", episodes * len(compared)) as advance:
        tallies = comparison.compare(settings, seeds, advance, coordinator)
    rows = comparison.summarise(tallies)
    # The report comes first: printing ends the command if its reader, such as `head`, has gone.
    page = None if out is None else comparison_report(settings, tallies, seeds).write(out)
    terminal.say(heading)
    own = {name: tally.by_airline() for name, tally in tallies.items() if by_airline}
    if json:
        terminal.print_json([r | {"by_airline": own[r["mechanism"]]} if own else r for r in rows])
    else:
        terminal.say(f"Means of {episodes} episode(s) from seed {seed}, with 95% intervals:\n")
        _print_table(cost_table(rows, settings))
        units = "In minutes per flight, with the fuel that an episode's queues burn"
        terminal.say(f"\n{queue_note(settings.loaded_costs)}{units}:\n")
        _print_table(physical_table(rows))
        if by_airline:
            print_by_airline(own, "mechanism")
            terminal.say(POOLING)
    for warning in notes(rows, settings):
        terminal.say(f"\n{warning}")
    if page is not None:
        terminal.say(f"\nWrote {page}")
