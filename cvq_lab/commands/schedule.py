"""`cvq schedule`."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from agents import Settings
from agents.settings import FIELDS, READING
from cvq_env import Schedule, read_days, write_schedule
from cvq_env.capacity import busiest_hour, rate_for, rates_advice
from cvq_env.support.files import is_stream
from cvq_lab import outputs, terminal
from cvq_lab.flags import Json, with_settings

_FIRST_FLIGHTS = 10
_USED = ("schedule", "airport", "date", "service_rates", *READING)


def _counts(schedule: Schedule) -> dict[str, dict[str, int]]:
    """The flights by hour, and by airline from the largest down."""
    window = schedule.summary.hours or "00:00"
    start = 60 * int(window[:2]) + int(window[3:5])
    hours = Counter(f"{(start + flight.scheduled) // 60:02.0f}h" for flight in schedule)
    airlines = Counter(flight.airline for flight in schedule)
    return {"by_hour": dict(hours), "by_airline": dict(airlines.most_common())}


def _needed_rate(schedule: Schedule, runways: int) -> str:
    flights = busiest_hour(schedule)
    advice = rates_advice(rate_for(flights), runways)
    return f"Busiest hour: {flights:,} flight(s) on one runway, served by {advice}"


def _show(schedule: Schedule, runways: int) -> None:
    summary = schedule.summary
    terminal.say(f"{dataclasses.replace(summary, doubts=())}\n")
    terminal.print_table(["field", "column"], summary.columns, left=(0, 1))
    terminal.say(f"Not read: {', '.join(summary.unread) or 'no column'}\n")
    first = [
        [
            flight.id,
            flight.airline,
            f"{flight.scheduled:g}",
            str(flight.runway),
            flight.aircraft_class,
        ]
        for flight in schedule[:_FIRST_FLIGHTS]
    ]
    terminal.print_table(
        ["first flights", "airline", "minute", "runway", "class"], first, left=(0, 1)
    )
    for name, counts in _counts(schedule).items():
        pairs = ", ".join(f"{key}: {flights:,}" for key, flights in counts.items())
        terminal.say(f"\nFlights {name.replace('_', ' ')}: {pairs}")
    # Left unwrapped, so that a flag can be copied.
    print("", _needed_rate(schedule, runways), sep="\n")
    print("", *[f"Doubt: {doubt}" for doubt in summary.doubts] or ["No doubts."], sep="\n")


def _as_json(schedule: Schedule) -> dict[str, Any]:
    flights = busiest_hour(schedule)
    peak = {"busiest_hour_flights": flights, "busiest_hour_rate": rate_for(flights)}
    return dataclasses.asdict(schedule.summary) | _counts(schedule) | peak


@with_settings(omit=["scenario", *(name for name in FIELDS if name not in _USED)])
def command(
    settings: Settings,
    out: Annotated[Path | None, typer.Option(help="Write the flights as a plain CSV file.")] = None,
    json: Json = False,
) -> None:
    """Show how schedule files are read: the columns, the rows left out, the flights and doubts."""
    if settings.schedule is None:
        raise ValueError("give a schedule file, as in cvq schedule day.csv")
    # Nothing is played here, so the rate is shown below and not warned of.
    settings, runways = settings.replace(service_rates=settings.rates), len(settings.rates)
    if settings.date == "all":
        if out is not None:
            raise ValueError("--out writes one day; choose it with --date")
        how = {name: getattr(settings, name) for name in READING}
        days = read_days(settings.schedule, settings.airport, runways, **how).values()
        if json:
            return terminal.print_json(list(map(_as_json, days)))
        return print(*(f"{day.summary}\n{_needed_rate(day, runways)}" for day in days), sep="\n\n")
    if out is not None:
        write_schedule(out := outputs.claim(out, settings.input_files()), settings.loaded)
        terminal.say(f"Wrote {len(settings.loaded):,} flight(s) to {out}", stderr=True)
    if json:
        terminal.print_json(_as_json(settings.loaded))
    elif out is None or not is_stream(out):
        _show(settings.loaded, runways)
