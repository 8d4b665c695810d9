"""The shared flags again, each taking a list of values."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cvq_lab.flags import ENFORCE_HELP, FLAGS, FORESIGHT_HELP, joined_skips
from cvq_lab.sweep.grid import TRUTH, values_of

_FILES, _PLAYERS = FLAGS["airport"].panel, FLAGS["coordinator"].panel
_OPPOSITES = {"foresight": "myopic", "enforce": "advised"}  # the parameters of a setting's switches


def _switch(name: str, text: str, panel: str) -> Any:
    return Annotated[bool | None, typer.Option(name, help=text, rich_help_panel=panel)]


def _annotations() -> dict[str, Any]:
    text = "Schedule files. Each is a point of its own, unless --join is given."
    file = typer.Option(metavar="FILE", help=text, rich_help_panel=_FILES)
    annotations: dict[str, Any] = {"schedule": Annotated[list[str] | None, file]}
    text = "Start from these scenarios' settings."
    start = typer.Option(metavar="NAME", help=text, rich_help_panel=FLAGS["traffic"].panel)
    annotations["scenario"] = Annotated[list[str] | None, start]
    for name, flag in FLAGS.items():
        spellings = ["--" + name.replace("_", "-")] + ["--mechanism"] * (name == "coordinator")
        option = typer.Option(
            *spellings, metavar=flag.example, help=flag.help, rich_help_panel=flag.panel
        )
        annotations[name] = Annotated[list[str] | None, option]
    return annotations | {
        "join": _switch("--join", "Read all the schedule files as one schedule.", _FILES),
        "day_first": _switch("--day-first/--month-first", "The order in 03/04/2021.", _FILES),
        "foresight": _switch("--foresight", FORESIGHT_HELP, _PLAYERS),
        "myopic": _switch("--no-foresight", "Myopic advice; with --foresight, both.", _PLAYERS),
        "enforce": _switch("--enforce", ENFORCE_HELP, _PLAYERS),
        "advised": _switch("--no-enforce", "Advice alone; with --enforce, both.", _PLAYERS),
    }


def _as_grid(arguments: dict[str, Any]) -> dict[str, Any]:
    """Turn the switches that are no settings into values of those that are."""
    files = arguments["files"] or []
    arguments["skip"] = joined_skips(arguments["skip"])
    turned_on = [name for name in _OPPOSITES if arguments[name]]
    for name, opposite in _OPPOSITES.items():
        switches = {False: arguments.pop(opposite), True: arguments[name]}
        arguments[name] = [value for value, given in switches.items() if given]
    for file in files[:]:
        # In `--foresight false,true` the list arrives as a file's name.
        if turned_on and set(str(file).lower().split(",")) <= {*TRUTH} and not file.exists():
            if len(turned_on) > 1:
                raise ValueError(
                    f"{file} could belong to --foresight or to --enforce: to sweep both values of "
                    "one, give it with its opposite, as --enforce --no-enforce"
                )
            arguments[turned_on[0]] = str(file)
            files.remove(file)
    if arguments.pop("join"):
        arguments["files"] = [file for file in files if file.suffix.lower() == ".toml"]
        named = [*(arguments["schedule"] or ()), *(f for f in files if f not in arguments["files"])]
        if not named:
            raise ValueError("--join joins the schedule files on the command line; give some")
        arguments["schedule"] = [values_of("schedule", named)]
    return arguments


def with_grid(command: Callable[..., Any]) -> Callable[..., Any]:
    """Declare a repeatable flag for each setting, which `command` receives as keywords."""
    *own, _keywords = inspect.signature(command).parameters.values()
    parameters = own + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _annotations().items()
    ]

    @functools.wraps(command)
    def parsing(**arguments: Any) -> Any:
        return command(**_as_grid(arguments))

    parsing.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    parsing.__annotations__ = {each.name: each.annotation for each in parameters}
    return parsing
