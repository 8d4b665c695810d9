"""`cvq verify`."""

from pathlib import Path
from typing import Annotated

import typer

from cvq_env.traces import TOLERANCE
from cvq_lab.regression import TraceMismatch, verify

DIFFERS = 1


def command(
    traces: Annotated[list[Path], typer.Argument(metavar="FILE", help="From cvq record.")],
    tolerance: Annotated[
        float, typer.Option(help="How far floats may differ, relative or absolute.")
    ] = TOLERANCE,
    ignore: Annotated[
        str, typer.Option(metavar="observation,info", help="Fields to leave out.")
    ] = "",
    allow_imports: Annotated[
        bool, typer.Option("--allow-imports", help="Import the module:name parts that it names.")
    ] = False,
) -> int:
    """Replay traces. The exit status is 1 if any differs."""
    ignored = [name.strip() for name in ignore.split(",") if name.strip()]
    status = 0
    # Not through `terminal`, which would wrap a line that tools search for.
    for path in traces:
        try:
            replayed = verify(
                path, tolerance=tolerance, ignore=ignored, allow_imports=allow_imports
            )
        except TraceMismatch as mismatch:
            print(mismatch)
            status = DIFFERS
        else:
            print(f"{path} matches: {len(replayed.epochs) - 1:,} epoch(s)")
    return status
