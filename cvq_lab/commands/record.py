"""`cvq record`."""

from pathlib import Path
from typing import Annotated

import typer

from agents import Settings
from cvq_lab import terminal
from cvq_lab.flags import Seed, with_settings
from cvq_lab.regression import record


@with_settings()
def command(
    settings: Settings,
    out: Annotated[Path, typer.Option(help="The trace to write, such as hour.jsonl.")],
    seed: Seed = 0,
) -> None:
    """Write one episode as a trace for cvq verify. With no file, the paper's Poisson hour."""
    trace = record(out, settings, seed=seed)
    terminal.say(
        f"Recorded {len(trace.epochs) - 1:,} epoch(s) and {len(trace.schedule):,} flight(s) "
        f"in {out}"
    )
