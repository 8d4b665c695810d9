"""The shared flags again, each taking a list of values."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cvq_lab.flags import FLAGS

_FILES = FLAGS["airport"].panel


def _annotations() -> dict[str, Any]:
    file = typer.Option(metavar="FILE", help="Schedule files.", rich_help_panel=_FILES)
    annotations: dict[str, Any] = {"schedule": Annotated[list[str] | None, file]}
    for name, flag in FLAGS.items():
        spellings = ["--" + name.replace("_", "-")] + ["--mechanism"] * (name == "coordinator")
        option = typer.Option(
            *spellings, metavar=flag.example, help=flag.help, rich_help_panel=flag.panel
        )
        annotations[name] = Annotated[list[str] | None, option]
    order = typer.Option(
        "--day-first/--month-first", help="The order in 03/04/2021.", rich_help_panel=_FILES
    )
    return annotations | {"day_first": Annotated[bool | None, order]}


def with_grid(command: Callable[..., Any]) -> Callable[..., Any]:
    """Declare a repeatable flag for each setting, which `command` receives as keywords."""
    *own, _keywords = inspect.signature(command).parameters.values()
    parameters = own + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _annotations().items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
