"""Reading one day, or many days, of one airport."""

import datetime as dt
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import Any

from cvq_env.schedules import selection
from cvq_env.schedules.assignment import make_flights
from cvq_env.schedules.days import UNDATED
from cvq_env.schedules.departures import Day, RowsByDay
from cvq_env.schedules.doubts import unmatched_skips
from cvq_env.schedules.guessing.fields import with_filters, with_flights
from cvq_env.schedules.header import Header, find_header
from cvq_env.schedules.layouts import PLAIN, recogniser
from cvq_env.schedules.messages import count, listing, option, quoted
from cvq_env.schedules.planes import seats_by_tail
from cvq_env.schedules.scan import Scan, check_airport, scan
from cvq_env.schedules.schedule import Schedule
from cvq_env.schedules.selection import Columns, Hours, Skip
from cvq_env.schedules.sources import as_path, as_sources, open_tables
from cvq_env.schedules.summary import REASONS, ScheduleWarning, Summary
from cvq_env.schedules.times import clock_text
from cvq_env.support.validation import whole

_KINDS = {"cancelled": "cancelled flights", "arrivals": "arrivals", "codeshares": "codeshares"}


def read_schedule(
    path: Any,
    airport: str | None = None,
    date: str | dt.date | None = None,
    runways: int = 2,
    *,
    hours: Hours = None,
    columns: Columns = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    skip: Skip = None,
) -> Schedule:
    """Read one airport's departures on one day, without the cancelled ones.

    Minutes count from midnight, or from the start of `hours`. A file of plain minutes keeps them.
    The result's `summary` says what was read, skipped, assumed and doubted. Each doubt is also a
    `ScheduleWarning`.

    Args:
        path: a text file (plain, zipped or gzipped), an .xlsx workbook or a pandas DataFrame; or a
            list of them, whose flights are put together.
        airport: the airport's code as the file writes it. Needed if the file has several.
        date: such as "2013-04-15". Needed for several days, or a missing year or month.
        runways: how many runways there are. Flights without one take them in turn.
        hours: a window such as (6, 10), "6-10" or "06:30-10:00", without its end, except 24:00.
        columns: our field names to the file's, such as {"airline": "Operator"}. A field
            mapped to None is not read.
        day_first: whether 01/02/2024 is 1 February. Needed if the file does not show it.
        sheet: which workbook sheet, file in a zip or JSON list to read, if several hold schedules.
        encoding: the code page, if it is guessed wrongly, as for Central European or short Chinese.
        skip: the rows to leave out, as values in any case, by column: {"status": ["CNL", "DIV"]}.

    Returns:
        The flights, sorted by time and then id.

    >>> from cvq_env.schedules import DEMO_PATH
    >>> len(read_schedule(DEMO_PATH, "EWR", "2013-04-15"))
    377
    """
    wanted = [] if date is None else [selection.checked_date(date)]
    how = {"columns": columns, "day_first": day_first, "sheet": sheet, "encoding": encoding}
    source = _Source(path, airport, wanted, runways, hours=hours, skip=skip, **how)
    days = wanted or source.days
    if len(days) > 1:
        raise ValueError(f"{source.describe_days()}; choose one with {option('date')}")
    schedule = source.required(days[0] if days else UNDATED)
    _warn([schedule])
    return schedule


def read_days(
    path: Any,
    airport: str | None = None,
    runways: int = 2,
    *,
    dates: Iterable[str | dt.date] | None = None,
    hours: Hours = None,
    columns: Columns = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    skip: Skip = None,
) -> dict[str, Schedule]:
    """Read many days of one airport in one pass, as {"2013-04-15": schedule} in order of date.

    Args:
        path: a file or a DataFrame, or a list of them, as for `read_schedule`.
        airport: the airport's code as the file writes it. Needed if the file has several.
        runways: how many runways there are.
        dates: the days to read, each of which must have a flight. By default, every day that does.
        hours, columns, day_first, sheet, encoding, skip: as for `read_schedule`.

    Returns:
        For each date, the schedule that `read_schedule` gives.
    """
    wanted = selection.checked_dates(dates)
    how = {"columns": columns, "day_first": day_first, "sheet": sheet, "encoding": encoding}
    source = _Source(path, airport, wanted, runways, hours=hours, skip=skip, **how)
    for header in (part.scan.header for part in source.parts if UNDATED in part.days):
        advice = f"name their column with {header.advice(date='NAME')}, or read it as one schedule"
        raise ValueError(f"{header.table.name} has no dates; {advice}")
    read = source.required if wanted else source.schedule
    days = {day: schedule for day in wanted or source.days if (schedule := read(day))}
    if not days:
        raise ValueError(source.why_empty(source.days[0] if source.days else UNDATED))
    _warn(days.values())
    return days


def _warn(schedules: Iterable[Schedule], most: int = 12) -> None:
    doubts = list(dict.fromkeys(doubt for day in schedules for doubt in day.summary.doubts))
    if len(doubts) > most:
        doubts[most:] = [f"the days' summaries have {count(len(doubts) - most, 'more doubt')}"]
    for doubt in doubts:
        warnings.warn(doubt, ScheduleWarning, stacklevel=3)


class _Source:
    """Everything that was opened. There is one of `parts` for each file or joined export."""

    def __init__(self, path: Any, airport: str | None, dates: list[str], runways: int, **how: Any):
        airport = selection.checked_text("airport", airport, "EWR")
        sheet = selection.checked_text("sheet", how["sheet"], "Departures")
        self.runways = whole("runways", runways, least=1, most=1000)
        self.window = selection.checked_window(how["hours"])
        names, skip = selection.checked_columns(how["columns"]), selection.checked_skip(how["skip"])
        selection.check_text_options(how["day_first"], how["encoding"])
        found: list[tuple[Scan, dict[str, str]]] = []
        files = []

        def flights(header: Header) -> Header:
            return with_flights(header.skipping(skip))

        for source in as_sources(path):
            with open_tables(source, recogniser(names), how["encoding"]) as tables:
                header = with_filters(find_header(tables, names, sheet, flights), airport, dates)
                scans = scan(header, airport, lambda h: with_filters(flights(h), airport, dates))
                found += product(scans, [seats_by_tail(header, tables, as_path(source))])
            files.append(header.table.name)
        self.name = files[0] if len(files) == 1 else f"the list {listing(files, most=3)}"
        self.scans = [rows for rows, _ in found]
        check_airport(self.name, self.scans, airport)
        self.parts = [RowsByDay(rows, how["day_first"], seats, dates) for rows, seats in found]
        self.airport = next((s.airport for s in self.scans if s.airport and s.records), None)
        here = airport or self.airport
        self.assumed = [note for p in self.parts for note in _assumed(p, here, len(files) > 1)]

    @cached_property
    def days(self) -> list[str]:
        days = {day for part in self.parts for day in part.days if part.departs_on(day)}
        return sorted((days or {day for part in self.parts for day in part.days}) - {UNDATED})

    def read(self, day: str) -> Day:
        """Put the files' rows of `day` together."""
        found = Day()
        for part in self.parts:
            part.read(day, found)
        return found

    def schedule(self, day: str) -> Schedule:
        found = self.read(day)
        flights = make_flights(found, self.runways, self.window)
        scans, doubts = self.scans, [*unmatched_skips(self.name, self.scans), *found.doubts]
        others = (scan.airports.total() - scan.airports[scan.airport or ""] for scan in scans)
        found.skipped["other_airports"] = sum(others)
        found.skipped["outside_hours"] = len(found.departures) - len(flights)
        summary = Summary(
            source=self.name,
            layout=" and ".join(dict.fromkeys(scan.header.layout.name for scan in scans)),
            airport=self.airport,
            date=day if day in self.days else None,
            hours=str(self.window) if self.window else None,
            flights=len(flights),
            airlines=len({flight.airline for flight in flights}),
            remark_lines=tuple(line for scan in scans for line in scan.remark_lines),
            assumed=tuple(dict.fromkeys([*found.assumed, *self.assumed])),
            doubts=tuple(dict.fromkeys(doubts)),
            columns=tuple(dict.fromkeys(pair for scan in scans for pair in scan.header.read)),
            unread=tuple(dict.fromkeys(name for scan in scans for name in scan.header.unread)),
            **{reason: found.skipped[reason] for reason in REASONS},
        )
        return Schedule(flights, summary)

    def required(self, day: str) -> Schedule:
        if self.days and not any(day in part.days or UNDATED in part.days for part in self.parts):
            raise ValueError(f"{self.describe_days()}, but not {option('date')} {day}")
        if schedule := self.schedule(day):
            return schedule
        raise ValueError(self.why_empty(day))

    def describe_days(self) -> str:
        days = self.days
        shown = listing(days) if len(days) <= 8 else f"{', '.join(days[:3])}, ... {days[-1]}"
        at = f" at {self.airport}" if self.airport else ""
        return f"{self.name} has {count(len(days), 'day')}{at}: {shown}"

    def why_empty(self, day: str) -> str:
        on = f" on {day}" if day else ""
        found = self.read(day)
        if not found.departures:
            reasons = [r for r in REASONS if r not in ("other_days", "repeated", "odd")]
            kinds = [_KINDS.get(r, f"rows {REASONS[r]}") for r in reasons if found.skipped[r]]
            return "; ".join([f"{self.name} has only {' and '.join(kinds)}{on}", *found.assumed])
        minutes = [departure.minutes for departure in found.departures]
        return (
            f"{self.name} has no flight within {option('hours')} {self.window}; its flights{on} "
            f"are from {clock_text(min(minutes))} to {clock_text(max(minutes))}"
        )


def _assumed(part: RowsByDay, airport: str | None, is_one_of_many: bool) -> Iterator[str]:
    header = part.scan.header
    yield from (*part.assumed, *sorted(header.table.assumed))
    if airport and part.scan.airport is None:
        name = header.table.name if is_one_of_many else "the file"
        yield f"{name} names no airport, so all of it is from {airport}"
    if header.layout is PLAIN and header.unread:
        yield f"these columns are not read: {listing(list(map(quoted, header.unread)), most=6)}"
