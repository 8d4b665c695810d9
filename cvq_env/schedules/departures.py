"""Reading one airport's rows: the day of each, and then the departures of a chosen day."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from operator import itemgetter
from typing import TypeVar

from cvq_env.flights import EPOCH_MINUTES
from cvq_env.schedules import limits
from cvq_env.schedules.aircraft import class_named, class_of_seats, class_of_type
from cvq_env.schedules.cells import VERBATIM, flag, fold, integer, is_missing, label
from cvq_env.schedules.dates import date_text, is_day_first, parse_date
from cvq_env.schedules.header import Header
from cvq_env.schedules.messages import count, listing, quoted
from cvq_env.schedules.scan import Record, Scan
from cvq_env.schedules.times import split_stamp, time_of_day, time_reader

T = TypeVar("T")

UNDATED = ""


@dataclass(frozen=True, slots=True)
class Departure:
    """A row that flew, as the file gives it. Text that the file lacks is empty."""

    header: Header
    line: int
    minutes: float
    id: str
    airline: str
    airline_is_exact: bool
    number: str
    runway: str
    aircraft_class: str
    class_source: str

    @property
    def identity(self) -> tuple[object, ...]:
        """What two files must agree on to be listing the same flight."""
        return self.id, self.airline, self.number, self.minutes


class RowsByDay:
    """One airport's rows, by day. A table without dates has the one day `UNDATED`."""

    def __init__(self, scan: Scan, day_first: bool | None, seats: Mapping[str, str]) -> None:
        self.scan = scan
        self._header = header = scan.header
        self._seats = seats
        self._fields = list(header.positions)
        self.days, date_note = self._by_day(scan, day_first)
        time_at = self._fields.index(header.time_field)
        times = {cells[time_at] for _, cells in scan.records}
        self._read_time, time_note = time_reader(header, times, UNDATED not in self.days)
        self.assumed = [note for note in (date_note, time_note) if note]

    def departures(self, day: str) -> tuple[list[Departure], Counter[str], list[str]]:
        """The departures of `day`, the other rows by `Summary` field, and what was assumed."""
        notes = []
        if day and UNDATED in self.days:
            notes.append(f"the file names no date, so all of it is on {day}")
            day = UNDATED
        records = self.days.get(day, [])
        departures, problems = [], []
        per_epoch: Counter[int] = Counter()
        for line, cells in records:
            row = dict(zip(self._fields, cells, strict=True))
            try:
                departure = None if self._is_cancelled(row) else self._departure(line, row)
            except ValueError as problem:
                problems.append((line, str(problem)))
                continue
            if departure:
                departures.append(departure)
                epoch = math.ceil(departure.minutes / EPOCH_MINUTES)
                per_epoch[epoch] += 1
                limits.check_epoch(self._header.table.name, epoch, per_epoch[epoch])
        self._refuse(problems)
        others = len(self.scan.records) - len(records)
        return (
            departures,
            Counter(other_days=others, cancelled=len(records) - len(departures)),
            notes,
        )

    def _by_day(
        self, scan: Scan, day_first: bool | None
    ) -> tuple[dict[str, list[Record]], str | None]:
        header = self._header
        fields = [f for f in ("date", "year", "month", "day") if f in header.positions]
        time_at = self._fields.index(header.time_field)
        date_cells = itemgetter(time_at, *map(self._fields.index, fields))
        written = cache(_written_date)
        by_text = defaultdict(list)
        for record in scan.records:
            time, *parts = date_cells(record[1]) if fields else [record[1][time_at]]
            by_text[written(split_stamp(time)[0], *parts)].append(record)
        if not fields and list(by_text) == [UNDATED]:
            return dict(by_text), None
        note = None
        if day_first is None:
            day_first, note = is_day_first(header, by_text.keys(), scan.dates_seen)
        days: dict[str, list[Record]] = defaultdict(list)
        problems = []
        example = "2013-04-15 or " + ("15/04/2013" if day_first else "04/15/2013")
        for text, records in by_text.items():
            if date := parse_date(text, day_first):
                days[date.isoformat()] += records
                continue
            name = "/".join(map(header.name_of, fields or [header.time_field]))
            cause = f"{quoted(text)} is not a date such as {example}" if text else "gives no date"
            problems += [(line, f"{name} {cause}") for line, _ in records]
        self._refuse(problems)
        return dict(sorted(days.items())), note

    def _refuse(self, problems: list[tuple[int, str]]) -> None:
        if not problems:
            return
        (line, cause), *rest = sorted(problems)
        table, more = self._header.table, ""
        if rest:
            lines = listing([str(other) for other, _ in rest], most=5)
            more = f" ({count(len(rest), 'more bad row')}: {table.unit} {lines})"
        raise ValueError(f"{table.at(line)}: {cause}{more}")

    def _cell(self, row: dict[str, str], field: str, read: Callable[[str], T]) -> T:
        try:
            return read(row[field])
        except ValueError as error:
            raise ValueError(f"{self._header.name_of(field)} {error}") from None

    def _is_cancelled(self, row: dict[str, str]) -> bool:
        if "cancelled" in row and self._cell(row, "cancelled", flag):
            return True
        if "status" in row and fold(row["status"]).startswith("cancel"):
            return True
        if "departed" not in row:
            return False
        # BTS's detailed statistics fill both times of a cancelled flight with 00:00.
        return is_missing(row["departed"]) or (
            "wheels_off" in row
            and time_of_day(fold(row["departed"])) == time_of_day(fold(row["wheels_off"])) == 0
        )

    def _departure(self, line: int, row: dict[str, str]) -> Departure:
        header, time_field = self._header, self._header.time_field
        airline = label(row["airline"])
        if not airline:
            advice = ""
            if header.line < 0:
                advice = "; pandas reads the code NA as missing unless keep_default_na=False"
            raise ValueError(f"{header.name_of('airline')} is empty{advice}")
        if not fold(row[time_field]):
            raise ValueError(f"{header.name_of(time_field)} is empty")
        if header.layout.airline_codes and len(fold(airline)) <= 3:
            airline = fold(airline).upper()
        aircraft_class, class_source = self._class_of(row)
        return Departure(
            header=header,
            line=line,
            minutes=self._cell(row, time_field, self._read_time),
            id=label(row.get("id", "")),
            airline=airline,
            airline_is_exact=row["airline"].startswith(VERBATIM),
            number=_code(row.get("number", "")),
            runway="" if is_missing(runway := row.get("runway", "")) else fold(runway).upper(),
            aircraft_class=aircraft_class,
            class_source=class_source,
        )

    def _class_of(self, row: dict[str, str]) -> tuple[str, str]:
        """A row's class and where it came from, or two empty strings."""
        layout = self._header.layout
        if not is_missing(row.get("aircraft_class", "")):
            return self._cell(row, "aircraft_class", class_named), "file"
        if not is_missing(row.get("seats", "")):
            found = self._cell(row, "seats", lambda cell: class_of_seats(cell, layout.class_seats))
            if found:
                return found, "seats"
        if found := class_of_type(row.get("aircraft_type", "")):
            return found, "aircraft type"
        seats = self._seats.get(fold(row.get("tail", "")))
        if seats and (found := class_of_seats(seats, layout.class_seats)):
            return found, f"seats in {layout.planes_file}"
        return "", ""


def _written_date(stamp: str, *parts: str) -> str:
    """A row's date as text: from its scheduled time if that has one, or else its date columns."""
    if stamp or len(parts) < 3:
        return date_text(stamp or "".join(parts))
    year, month, day = (_code(part) or "?" for part in parts)
    return f"{'20' + year if len(year) == 2 else year}-{month}-{day}".lower()


def _code(cell: str) -> str:
    """A number without its marks and leading zeros, or other text in capitals."""
    if (number := integer(cell)) is not None:
        return str(number)
    return "" if is_missing(cell) else fold(cell).upper().replace(" ", "")
