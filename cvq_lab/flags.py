"""The flags that commands share, and how their text becomes `Settings`."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any, NamedTuple

import typer

from agents import Settings
from cvq_env.shocks import EVERYONE_ELSE

Seed = Annotated[int, typer.Option(min=0, help="The seed of everything random.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def _pairs(text: str) -> dict[str, str]:
    pairs = [part.split("=", 1) for part in text.split(",")]
    named = {name.strip(): value.strip() for name, value in pairs}
    if len(named) < len(pairs):
        raise ValueError("a name is repeated")
    return named


def _sigma(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return float(text)
    named = ",".join(part if "=" in part else f"{EVERYONE_ELSE}={part}" for part in text.split(","))
    return {airline: float(value) for airline, value in _pairs(named).items()}


def _alpha(text: str) -> float | str:
    return text if text == "auto" else float(text)


class Flag(NamedTuple):
    """How a field of `Settings` is typed on a command line."""

    parse: Callable[[str], Any]
    example: str
    panel: str
    help: str


_TRAFFIC, _FILES, _WORLD, _PLAYERS = "Traffic", "Schedule files", "Airport", "Players"
FLAGS = {
    "traffic": Flag(str, "poisson", _TRAFFIC, "With no file: poisson, busy, or demo (Newark)."),
    "num_airlines": Flag(int, "5", _TRAFFIC, "Airlines in poisson or busy traffic."),
    "rate": Flag(float, "1.05", _TRAFFIC, "Flights a minute in poisson traffic."),
    "flights": Flag(int, "8", _TRAFFIC, "Flights in the busy epoch."),
    "lateness": Flag(float, "10", _TRAFFIC, "Spread of lateness in the busy epoch, in minutes."),
    "airport": Flag(str, "EWR", _FILES, "The airport to read."),
    "date": Flag(str, "2013-04-15", _FILES, "The day to read; all draws one at each reset."),
    "hours": Flag(str, "6-10", _FILES, "Only these hours of the day."),
    "window": Flag(float, "60", _FILES, "Draw a window of this many minutes at each reset."),
    "columns": Flag(_pairs, "airline=Operator", _FILES, "Your file's names for the columns."),
    "sheet": Flag(str, "April", _FILES, "The sheet of a workbook."),
    "encoding": Flag(str, "cp1250", _FILES, "The text encoding, if it is guessed wrong."),
    "service_rates": Flag(_numbers, "2,2", _WORLD, "Take-offs an epoch, for each runway."),
    "initial_queues": Flag(_numbers, "0,0", _WORLD, "Aircraft waiting at each runway."),
    "epochs": Flag(int, "16", _WORLD, "The horizon; by default enough for the traffic."),
    "slots": Flag(int, "8", _WORLD, "Flights that an airline can decide on at once."),
    "cost_model": Flag(str, "paper", _WORLD, "paper or authors-code."),
    "sigma": Flag(_sigma, "0.05", _WORLD, "The shock's size, or by airline: UA=0.1,0.05."),
    "coordinator": Flag(
        str, "rr-ccce", _PLAYERS, "cent, fcfs, full-ccce, rr-nominal, rr-ccce or none."
    ),
    "alpha": Flag(_alpha, "0.9", _PLAYERS, "The confidence of compliance, or auto."),
    "belief": Flag(_sigma, "0.05", _PLAYERS, "The sigma that the coordinator assumes."),
    "fallback": Flag(str, "fcfs", _PLAYERS, "With no equilibrium: fcfs or max-confidence."),
    "time_limit": Flag(float, "240", _PLAYERS, "Seconds for one plan before falling back."),
    "airlines": Flag(
        str,
        "rational",
        _PLAYERS,
        "compliant, rational, best-response, fcfs, push-all, random, complies:0.8 or a policy's "
        ".npz; mix them as UA=push-all,rational.",
    ),
}


def parse_setting(name: str, text: str) -> Any:
    """The value of one field of `Settings`, from the text of its flag."""
    try:
        return FLAGS[name].parse(text.strip())
    except ValueError:
        flag = "--" + name.replace("_", "-")
        raise ValueError(f"{flag} must look like {FLAGS[name].example}, got {text!r}") from None


def _parameter(name: str, annotation: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def _parameters(omit: Collection[str], defaults: Settings) -> list[inspect.Parameter]:
    file = typer.Argument(help="A schedule file: CSV, zip, gzip or xlsx.", show_default=False)
    order = typer.Option(
        "--day-first/--month-first",
        help="How to read a date such as 03/04/2021.",
        rich_help_panel=_FILES,
        show_default=False,
    )
    annotations: dict[str, Any] = {"schedule": Annotated[str | None, file]}
    for name, flag in FLAGS.items():
        default = getattr(defaults, name)
        option = typer.Option(
            metavar=flag.example,
            help=flag.help + ("" if default is None else f" Default: {default}."),
            rich_help_panel=flag.panel,
            show_default=False,
        )
        annotations[name] = Annotated[str | None, option]
    annotations["day_first"] = Annotated[bool | None, order]
    return [_parameter(name, kind) for name, kind in annotations.items() if name not in omit]


def with_settings(
    *, omit: Collection[str] = (), **defaults: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command the shared flags, and pass it their values as its `settings` argument.

    `defaults` override those of `Settings`. The fields in `omit` get no flag.
    """
    shared = _parameters(omit, Settings(**defaults))

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def parsing(**arguments: Any) -> Any:
            typed = {parameter.name: arguments.pop(parameter.name) for parameter in shared}
            given = {
                name: parse_setting(name, value) if name in FLAGS else value
                for name, value in typed.items()
                if value is not None
            }
            if "schedule" in given and "traffic" in given:
                raise ValueError("give a schedule file or --traffic, not both")
            return command(settings=Settings(**defaults | given), **arguments)

        own = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(command).parameters.values()
            if parameter.name != "settings"
        ]
        parsing.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        parsing.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return parsing

    return decorate
