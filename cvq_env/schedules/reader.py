"""Reading one day, or many days, of one airport."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cvq_env.schedules import selection
from cvq_env.schedules.assignment import make_flights
from cvq_env.schedules.departures import UNDATED, Timetable
from cvq_env.schedules.header import Header, column_recogniser, find_header
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.messages import count, listing, mapping, option, quoted
from cvq_env.schedules.planes import seats_by_tail
from cvq_env.schedules.scan import Scan, scan
from cvq_env.schedules.schedule import Schedule
from cvq_env.schedules.selection import Columns, Hours, Window
from cvq_env.schedules.sources import as_path, open_tables
from cvq_env.schedules.summary import Summary
from cvq_env.schedules.times import clock_text
from cvq_env.validation import whole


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
) -> Schedule:
    """Read one airport's departures on one day, without the cancelled ones.

    Minutes count from midnight, or from the start of `hours`. A file of plain minutes keeps them.
    The result's `summary` says what was read, skipped and assumed.

    Args:
        path: a text file (plain, zipped or gzipped), an .xlsx workbook or a pandas DataFrame.
        airport: the airport's code as the file writes it. Needed if the file has several.
        date: such as "2013-04-15". Needed if the file has several days.
        runways: how many runways there are. Flights without one take them in turn.
        hours: a window such as (6, 10), "6-10" or "06:30-10:00", without its end.
        columns: our field names to the file's, such as {"airline": "Operator"}. A field
            mapped to None is not read.
        day_first: whether 01/02/2024 is 1 February. Needed if the file does not show it.
        sheet: the name of a workbook's sheet, or of a file in a zip, if several hold schedules.
        encoding: the text's code page, if it is not Unicode and is guessed wrongly.
    """
    wanted = None if date is None else selection.checked_date(date)
    source = _open(path, airport, runways, hours, columns, day_first, sheet, encoding)
    days = list(source.timetable.days)
    if wanted is None and len(days) > 1:
        raise ValueError(f"{source.describe_days()}; choose one with {option('date')}")
    if days == [UNDATED] and wanted:
        return source.required(UNDATED, f"the file names no date, so all of it is on {wanted}")
    return source.required(wanted or days[0])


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
) -> dict[str, Schedule]:
    """Read many days of one airport in one pass, as {"2013-04-15": schedule} in order of date.

    Each schedule equals `read_schedule`'s for that day. With `dates`, each of them must have a
    flight. Without, the result has every day that does.
    """
    wanted = selection.checked_dates(dates)
    source = _open(path, airport, runways, hours, columns, day_first, sheet, encoding)
    if UNDATED in source.timetable.days:
        raise ValueError(
            f"{source.header.table.name} has no dates; name their column with {mapping('date')}, "
            "or read it as one schedule"
        )
    if wanted:
        return {day: source.required(day) for day in wanted}
    days = {day: schedule for day in source.timetable.days if (schedule := source.schedule(day))}
    if not days:
        raise ValueError(source.why_empty(next(iter(source.timetable.days))))
    return days


@dataclass(frozen=True)
class _Source:
    header: Header
    scan: Scan
    timetable: Timetable
    runways: int
    window: Window | None
    assumed: tuple[str, ...]

    def schedule(self, day: str, *also_assumed: str) -> Schedule:
        rows = len(self.timetable.days[day])
        departures = self.timetable.departures(day)
        flights, assumed = make_flights(self.header, departures, self.runways, self.window)
        summary = Summary(
            source=self.header.table.name,
            layout=self.header.layout.name,
            airport=self.scan.airport,
            date=day or None,
            hours=str(self.window) if self.window else None,
            flights=len(flights),
            airlines=len({flight.airline for flight in flights}),
            other_airports=self.scan.other_airports,
            other_days=len(self.scan.records) - rows,
            cancelled=rows - len(departures),
            outside_hours=len(departures) - len(flights),
            remark_lines=self.scan.remark_lines,
            assumed=(*assumed, *self.assumed, *also_assumed),
        )
        return Schedule(flights, summary)

    def required(self, day: str, *also_assumed: str) -> Schedule:
        if day not in self.timetable.days:
            raise ValueError(f"{self.describe_days()}, but not {option('date')} {day}")
        if schedule := self.schedule(day, *also_assumed):
            return schedule
        raise ValueError(self.why_empty(day))

    def describe_days(self) -> str:
        days = list(self.timetable.days)
        shown = listing(days) if len(days) <= 8 else f"{', '.join(days[:3])}, ... {days[-1]}"
        at = f" at {self.scan.airport}" if self.scan.airport else ""
        return f"{self.header.table.name} has {count(len(days), 'day')}{at}: {shown}"

    def why_empty(self, day: str) -> str:
        name, on = self.header.table.name, f" on {day}" if day else ""
        minutes = [departure.minutes for departure in self.timetable.departures(day)]
        if not minutes:
            return f"{name} has only cancelled flights{on}"
        return (
            f"{name} has no flight within {option('hours')} {self.window}; its flights{on} are "
            f"from {clock_text(min(minutes))} to {clock_text(max(minutes))}"
        )


def _open(
    path: Any,
    airport: str | None,
    runways: int,
    hours: Hours,
    columns: Columns,
    day_first: bool | None,
    sheet: str | None,
    encoding: str | None,
) -> _Source:
    airport = selection.checked_text("airport", airport, "EWR")
    sheet = selection.checked_text("sheet", sheet, "Departures")
    runways = whole("runways", runways, least=1, most=1000)
    window = selection.checked_window(hours)
    names = selection.checked_columns(columns)
    selection.check_text_options(day_first, encoding)
    with open_tables(path, column_recogniser(names), encoding) as tables:
        header = find_header(tables, names, sheet)
        rows = scan(header, airport)
        seats = seats_by_tail(header, tables, as_path(path))
    timetable = Timetable(header, rows, day_first, seats)
    assumed = [*timetable.assumed, *sorted(header.table.assumed)]
    if airport and rows.airport is None:
        assumed.append(f"the file names no airport, so all of it is from {airport}")
    used = header.positions.values()
    unused = [quoted(name) for at, name in enumerate(header.names) if name and at not in used]
    if header.layout is PLAIN and unused:
        assumed.append(f"these columns do not matter: {listing(unused, most=6)}")
    return _Source(header, rows, timetable, runways, window, tuple(assumed))
