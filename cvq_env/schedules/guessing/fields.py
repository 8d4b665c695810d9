"""Checks on the columns that no layout names, so that one which matters is used or doubted.

Each check looks at names and values. It takes a surveyed header, and returns it with what it found.
A field that the user mapped, even to nothing, is not looked for.
"""

import re
from collections.abc import Sequence

from cvq_env.schedules.aircraft import CLASS_WORDS, CLASSES_ALLOWED, SURFACE, class_of_type
from cvq_env.schedules.cells import integer
from cvq_env.schedules.guessing import status_columns
from cvq_env.schedules.guessing.place_columns import days_in, has_stamps, with_airport, with_date
from cvq_env.schedules.guessing.survey import surveyed
from cvq_env.schedules.guessing.time_column import time_candidates, with_time
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import DATE_FIELDS, PLAIN, TIME_FIELDS
from cvq_env.schedules.messages import column_names, quoted
from cvq_env.schedules.names import UNKNOWN
from cvq_env.schedules.statuses import flight_code
from cvq_env.schedules.table import Column

_AIRLINE = re.compile(r"[a-z]{2}|\d[a-z]")
_GATE = re.compile(r"[a-z][ -]?\d{1,3}[a-z]?")
_RUNWAY = re.compile(r"(r(un)?w?a?y? ?)?([012]?\d|3[0-6])( ?[lcr]|\.0)?")
_AIRCRAFT = re.compile("flight|(air)?plane|air(craft)?|jet")
_SAVED_AT = re.compile(r"\d{4}-\d\d-\d\d|\d.* \d\d?:\d\d|1\d{9}(\d{3})?(\.\d+)?$")


def with_flights(header: Header) -> Header:
    """Survey a table, and find the time and the airline without which it is no schedule."""
    header = _with_airline(_with_number(with_time(surveyed(header))))
    _check_complete(header)
    return header


def with_filters(header: Header, airport: str | None, dates: Sequence[str]) -> Header:
    """Find the columns that decide which rows are departures from `airport` on `dates`."""
    header = with_airport(status_columns.with_direction(header), airport)
    header = with_date(status_columns.doubting_directions(header), dates)
    header = status_columns.with_codeshares(status_columns.with_cancellations(header))
    types = header.named("aircraft", "type code name flight")
    header = header.taking("aircraft_type", [c for c in types if c.mostly(class_of_type, 0.5)])
    header = _with_wake(_with_runway(header))
    if header.layout is not PLAIN:
        return header
    return _with_updated(header.taking("vehicle", list(filter(_holds_vehicles, header.free))))


def _with_runway(header: Header) -> Header:
    """Read a column that has a runway's name and values, and doubt one that has only either."""
    named = header.named("runway", "departure takeoff scheduled actual name code number")
    header = header.choosing("runway", [c for c in named if c.mostly(_RUNWAY.fullmatch, 0.9)])
    for column in header.free if header.lacks("runway") else ():
        if (column in named and column.values) or _holds_headings(column):
            header = header.asking("runway", column.name, "is not read, but looks like runways")
    return header


def _holds_headings(column: Column) -> bool:
    """Whether small numbers have a runway's name, a side as in `27L`, or are a few like `09`."""
    if column.words & {"arrival", "gate"} or not column.mostly(_RUNWAY.fullmatch, 0.9):
        return False
    if "runway" in column.words or any(re.search("[lr]", cell) for cell in column.values):
        return len(column.values) <= 12
    ends = sorted(int(cell) for cell in column.values if re.fullmatch(r"\d\d", cell))
    is_few = 1 < len(ends) == len(column.values) <= min(4, len(column.sample) / 2)
    return is_few and column.words == {UNKNOWN} and ends[-1] - ends[0] > 3  # belts run in turn


def _with_wake(header: Header) -> Header:
    """Read wake categories if nothing else gives the class, and otherwise doubt them."""
    named = [column for column in header.free if "wake" in column.words and column.values]
    fitting = [column for column in header.free if column.values <= CLASS_WORDS.keys()]
    if not header.fields("aircraft_class", "seats", "aircraft_type") and header.layout is PLAIN:
        sure = [c for c in named if c in fitting and not c.values >= {"s", "l"}]  # L may be large
        header = header.choosing("aircraft_class", sure)
    heavy = [c for c in fitting if c.values & {"h", "heavy"} and len(c.values) > 1]
    for column in named + heavy if header.lacks("aircraft_class") else ():
        claim = f"is not read, but looks like wake classes, which must be {CLASSES_ALLOWED}"
        header = header.asking("aircraft_class", column.name, claim)
    return header


def _holds_vehicles(column: Column) -> bool:
    """Whether a column has trains or buses among aircraft. Elsewhere, TRN is Turin."""
    kinds = column.values if len(column.values) < 500 else ()
    others = [cell for cell in kinds if not SURFACE.fullmatch(cell)]
    aircraft = sum(bool(class_of_type(cell) or _AIRCRAFT.fullmatch(cell)) for cell in others)
    return len(others) < len(kinds) and 2 * aircraft > len(others) and "gate" not in column.words


def _with_updated(header: Header) -> Header:
    """Find when each row was saved. With no date, rows saved on two days may be two flights."""
    is_dated = bool(header.fields(*DATE_FIELDS)) or has_stamps(header)
    named = header.without("date").named(f"bookkeeping timestamp {UNKNOWN}", "time date utc")
    stamps = [
        column
        for column in sorted(named, key=lambda column: "bookkeeping" not in column.words)
        if "bookkeeping" in column.words or 2 * len(set(column.sample)) <= len(column.sample)
        if column.mostly(_SAVED_AT.match) and (is_dated or len(days_in(column)) < 2)
    ]
    return header.taking("updated", stamps if header.fields("number", "id") else [])


def _with_number(header: Header) -> Header:
    named = header.named("flight", "number code name marketing")
    numbers = [c for c in named if c.mostly(lambda t: flight_code(t) or integer(t) in range(10**4))]
    return header.taking("number", sorted(numbers, key=lambda c: not c.mostly(flight_code)))


def _with_airline(header: Header) -> Header:
    """Find the airline's column, or else one of flight codes such as `QX 101`."""
    named = [c for c in header.named("airline", "code name flight operating marketing") if c.values]
    named.sort(key=lambda c: ("operating" in c.words, "marketing" in c.words, "name" in c.words))
    header = header.taking("airline", named)
    if "airline" in header.positions:
        # A user may map the airline to the flight codes, but `AL1` can also be an airline's name.
        own = header.column("airline")
        are_many = len(own.values) > min(50, 0.7 * sum(map(bool, own.sample))) > 2
        codes = [own] if "airline" not in own.words and ("flight" in own.words or are_many) else []
    else:
        named = header.without("number").named("flight", "number code name marketing airline")
        codes = [*named, *map(header.column, header.fields("number"))]
    # Private aircraft fly under their registrations.
    for column in (c for c in codes if c.mostly(flight_code, 0.4 if "flight" in c.words else 0.7)):
        note = f"the airline is the start of the flight code in {quoted(column.name)}"
        return header.reading("number", column.index).reading("airline", column.index, note)
    return header


def _check_complete(header: Header) -> None:
    name, shown = header.table.name, column_names(header.names)
    missing = {} if "airline" in header.positions else _airline_advice(header)
    if not header.fields(*TIME_FIELDS):
        times = time_candidates(header)
        missing["scheduled"] = times[0].name if len(times) == 1 else "NAME" if times else ""
    if not missing:
        return
    if not header.has_names:
        raise ValueError(
            f"{name} has no header row: it starts with {quoted(','.join(header.names))}. Add a "
            "first line that names the columns, among them airline and scheduled"
        )
    if not any(column.values for column in header.columns):
        raise ValueError(f"{name} has a header but no flights")
    if (time := missing.get("scheduled", "NAME")) == "":
        unsure = [quoted(c.name) for c in header.named("departure", "time") if c.values]
        raise ValueError(
            f"{name} has no scheduled departure time, nor an actual one with its delay; it has "
            f"{shown}. Export it again with the scheduled departure time"
            + (f". If {unsure[0]} is not the actual time, rename it STD" if unsure else "")
        )
    how = f"If {quoted(time)} is the scheduled departure, use" if time != "NAME" else "Use"
    rest = ", with a column's name for NAME" if "NAME" in missing.values() else ""
    fields, advice = " or ".join(sorted(missing.keys() - {"number"})), header.advice(**missing)
    raise ValueError(f"{name} has no column for {fields}; it has {shown}. {how} {advice}{rest}")


def _airline_advice(header: Header) -> dict[str, str]:
    # A gate such as E77 and a type such as A320 look like flight codes too.
    vague = [column for column in header.free if column.words <= {UNKNOWN, "code"}]
    codes = [c.name for c in vague if c.mostly(flight_code) and not c.mostly(_GATE.fullmatch)]
    if len(codes) == 1:
        return {"airline": codes[0], "number": codes[0]}
    names = [c.name for c in vague if c.mostly(_AIRLINE.fullmatch) and "number" in header.positions]
    return {"airline": names[0] if len(names) == 1 and not codes else "NAME"}
