"""The flags that say where a command's cells run."""

from typing import Annotated

import typer

_PANEL = "Where it runs"
Backend = Annotated[
    str, typer.Option(help="joblib, ray, or serial for this process.", rich_help_panel=_PANEL)
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, help="Cells at once; by default one a core.", rich_help_panel=_PANEL),
]
Address = Annotated[
    str | None,
    typer.Option(help="A Ray cluster's; by default a local one starts.", rich_help_panel=_PANEL),
]
