"""The flags that commands share, and how their text becomes `Settings`."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any, NamedTuple

import typer

from agents import AIRLINES, SCENARIOS, Settings, scenario
from agents.scenarios import in_task
from agents.settings import NO_COORDINATOR, TRAFFIC
from agents.setup.foresight import as_file, shipped_outlooks
from agents.setup.parts import COST_NAMES
from coordinators.mechanisms import MECHANISM_TABLE, METHODS
from cvq_env.costs import PRESETS
from cvq_env.schedules.selection import checked_skip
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


def _whole_or_none(text: str) -> int | None:
    return None if text == "none" else int(text)


def _outlook(text: str) -> str:
    """A file that the user names comes before a shipped outlook of that name."""
    return as_file(text) if os.path.isfile(text) else text


def listed_costs(text: str) -> dict[str, list[float]]:
    """The numbers after each name in text such as "taxiway_factor=4,weights=1,2,3"."""
    listed: dict[str, list[float]] = {}
    for part in re.split(r",(?=[^,]*=)", text):
        name, values = part.split("=")
        listed.setdefault(name.strip().replace("-", "_"), []).extend(_numbers(values))
    return listed


def _costs(text: str) -> dict[str, Any] | None:
    if text == "none":
        return None
    listed = listed_costs(text)
    if any(len(values) > 1 for name, values in listed.items() if name != "weights"):
        raise ValueError("a constant has several values")
    return {name: values if name == "weights" else values[0] for name, values in listed.items()}


class Flag(NamedTuple):
    """How a field of `Settings` is typed on a command line."""

    parse: Callable[[str], Any]
    example: str
    panel: str
    help: str


_TRAFFIC, _FILES, _WORLD, _PLAYERS = "Traffic", "Schedule files", "Airport", "Players"
_OWN = "or your own as module:name"
_MECHANISMS = ", ".join(f"{name} ({row.summary})" for name, row in MECHANISM_TABLE.items())
_OUTLOOKS = "".join(f", {name}" for name in shipped_outlooks())
FORESIGHT_HELP = "Advise with an outlook on what held flights cost later: fitted once, then cached."
ENFORCE_HELP = "An airline may push only as many flights as it is advised to, and chooses which."
FLAGS = {
    "traffic": Flag(str, "poisson", _TRAFFIC, f"With no file: {', '.join(TRAFFIC)}."),
    "num_airlines": Flag(int, "5", _TRAFFIC, "Airlines in poisson or busy traffic."),
    "airline_shares": Flag(
        _numbers, "0.6,0.2,0.2", _TRAFFIC, "Each one's share of the flights; by default equal."
    ),
    "rate": Flag(float, "1.05", _TRAFFIC, "Flights a minute in poisson traffic."),
    "minutes": Flag(
        _whole_or_none,
        "60",
        _TRAFFIC,
        "Poisson flights come for this long, and then the gates empty. With none they do not.",
    ),
    "flights": Flag(int, "8", _TRAFFIC, "Flights in the busy epoch."),
    "lateness": Flag(float, "10", _TRAFFIC, "Spread of lateness in the busy epoch, in minutes."),
    "airport": Flag(str, "EWR", _FILES, "The airport to read."),
    "date": Flag(str, "2013-04-15", _FILES, "The day to read; all draws one at each reset."),
    "hours": Flag(str, "6-10", _FILES, "Only these hours of the day."),
    "window": Flag(float, "60", _FILES, "Draw a window of this many minutes at each reset."),
    "columns": Flag(_pairs, "airline=Operator", _FILES, "Your file's names for the columns."),
    "skip": Flag(
        checked_skip, "status=CNL", _FILES, "Leave out rows by a column; may be repeated."
    ),
    "sheet": Flag(str, "April", _FILES, "The sheet of a workbook."),
    "encoding": Flag(str, "cp1250", _FILES, "The text encoding, if it is guessed wrong."),
    "service_rates": Flag(_numbers, "2,2", _WORLD, "Take-offs an epoch, for each runway."),
    "initial_queues": Flag(_numbers, "0,0", _WORLD, "Aircraft waiting at each runway."),
    "epochs": Flag(int, "16", _WORLD, "The horizon; by default enough for the traffic."),
    "slots": Flag(int, "8", _WORLD, "Flights that an airline can decide on at once."),
    "cost_model": Flag(str, "paper", _WORLD, f"{', '.join(PRESETS)}, {_OWN}."),
    "costs": Flag(_costs, "taxiway_factor=4", _WORLD, f"Change any of {', '.join(COST_NAMES)}."),
    "sigma": Flag(_sigma, "0.05", _WORLD, "The shock's size, or by airline: UA=0.1,0.05."),
    "coordinator": Flag(
        str,
        "rr-ccce",
        _PLAYERS,
        f"{_MECHANISMS}, ration:spare=1:longest=20, {NO_COORDINATOR}, {_OWN}.",
    ),
    "alpha": Flag(_alpha, "0.9", _PLAYERS, "The confidence of compliance, or auto."),
    "belief": Flag(_sigma, "0.05", _PLAYERS, "The sigma that the coordinator assumes."),
    "fallback": Flag(str, "fcfs", _PLAYERS, "With no equilibrium: fcfs or max-confidence."),
    "time_limit": Flag(float, "240", _PLAYERS, "Seconds for one plan before falling back."),
    "method": Flag(
        str,
        "auto",
        _PLAYERS,
        f"The solver: {', '.join(METHODS)}. For full-ccce, compiled is fastest.",
    ),
    "outlook": Flag(
        _outlook, "FILE", _PLAYERS, f"Foresight from a saved outlook: a file{_OUTLOOKS}."
    ),
    "trigger": Flag(
        _whole_or_none, "6", _PLAYERS, "After a deviation, advise rr-ccce for this many epochs."
    ),
    "airlines": Flag(
        str,
        "rational",
        _PLAYERS,
        f"{', '.join(AIRLINES)}, complies:0.8, a task's reference, a policy's .npz, {_OWN}; "
        "mix them as UA=push-all,rational.",
    ),
}


def parse_setting(name: str, text: str) -> Any:
    """The value of one field of `Settings`, from the text of its flag."""
    try:
        return FLAGS[name].parse(text.strip())
    except ValueError:
        flag = "--" + name.replace("_", "-")
        raise ValueError(f"{flag} must look like {FLAGS[name].example}, got {text!r}") from None


def joined_skips(texts: list[str] | None) -> str | None:
    """The text of every `--skip` as one value, since they all apply together."""
    for text in texts or ():
        parse_setting("skip", text)
    return ",".join(texts) if texts else None


def _parameter(name: str, annotation: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def _option(kind: Any, panel: str, text: str, *names: str, **more: Any) -> Any:
    option = typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)
    return Annotated[kind | None, option]


def _parameters(omit: Collection[str], defaults: Settings) -> list[inspect.Parameter]:
    files = typer.Argument(
        metavar="SCHEDULE",
        help="Schedule files, whose flights are joined.",
        show_default=False,
    )
    start = f"Start from a scenario's settings: {', '.join(SCENARIOS)}."
    annotations: dict[str, Any] = {
        "files": Annotated[list[str] | None, files],
        "scenario": _option(str, _TRAFFIC, start, metavar="NAME"),
        "schedule": _option(list[str], _FILES, "A schedule file; may be repeated.", metavar="FILE"),
    }
    for name, flag in FLAGS.items():
        default = getattr(defaults, name)
        text = flag.help + ("" if default is None else f" Default: {default}.")
        kind = list[str] if name == "skip" else str
        annotations[name] = _option(kind, flag.panel, text, metavar=flag.example)
    order = "How to read a date such as 03/04/2021."
    annotations["day_first"] = _option(bool, _FILES, order, "--day-first/--month-first")
    annotations["foresight"] = _option(bool, _PLAYERS, FORESIGHT_HELP, "--foresight/--no-foresight")
    annotations["enforce"] = _option(bool, _PLAYERS, ENFORCE_HELP, "--enforce/--no-enforce")
    omitted = {*omit, *["files"] * ("schedule" in omit)}
    return [_parameter(name, kind) for name, kind in annotations.items() if name not in omitted]


def _settings(typed: dict[str, Any], defaults: Settings) -> Settings:
    """The flags' values, over the scenario's settings or else the command's `defaults`."""
    name = typed.pop("scenario", None)
    typed["schedule"] = [*(typed.pop("files", None) or ()), *(typed.get("schedule") or ())] or None
    typed["skip"] = joined_skips(typed.get("skip"))
    given = {
        name: parse_setting(name, value) if name in FLAGS else value
        for name, value in typed.items()
        if value is not None
    }
    if "schedule" in given and "traffic" in given:
        raise ValueError("give a schedule file or --traffic, not both")
    if "outlook" in given and given.get("foresight") is False:
        raise ValueError("give --outlook or --no-foresight, not both")
    if name is not None and "airlines" in given:
        given["airlines"] = in_task(name, given["airlines"])
    return (defaults if name is None else scenario(name).settings).overridden(**given)


def with_settings(
    *, omit: Collection[str] = (), **defaults: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command the shared flags, and pass it their values as its `settings` argument.

    `defaults` override those of `Settings`. The fields in `omit` get no flag. A command that has
    a `scenario` parameter is also passed the name given to `--scenario`, or None. One that has a
    `coordinator` parameter is passed that of `--coordinator`, which then changes no other setting.
    """
    usual = Settings(**defaults)
    shared = _parameters(omit, usual)

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        declared = inspect.signature(command).parameters

        @functools.wraps(command)
        def parsing(**arguments: Any) -> Any:
            typed = {parameter.name: arguments.pop(parameter.name) for parameter in shared}
            if "scenario" in declared:
                arguments["scenario"] = typed.get("scenario")
            if "coordinator" in declared:
                arguments["coordinator"] = typed["coordinator"] and typed["coordinator"].strip()
                typed["coordinator"] = usual.coordinator
            return command(settings=_settings(typed, usual), **arguments)

        own = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for parameter in declared.values()
            if parameter.name not in ("settings", "scenario", "coordinator")
        ]
        parsing.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        parsing.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return parsing

    return decorate
