"""Reading the rows of a chosen day: which of them depart, and what their cells say."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from cvq_env.flights import EPOCH_MINUTES
from cvq_env.schedules import limits
from cvq_env.schedules.aircraft import class_named, class_of_seats, class_of_type
from cvq_env.schedules.cells import VERBATIM, flag, fold, is_missing, label, number_text
from cvq_env.schedules.codeshares import Listing, duplicates
from cvq_env.schedules.days import UNDATED, by_day
from cvq_env.schedules.header import Header
from cvq_env.schedules.messages import listing, quoted
from cvq_env.schedules.names import meanings
from cvq_env.schedules.scan import Scan
from cvq_env.schedules.statuses import (
    MENTIONS_CANCELLING,
    flight_code,
    is_arrival,
    is_timeless,
    says_cancelled,
    yes_or_no,
)
from cvq_env.schedules.times import DAY_MINUTES, delay_minutes, loose_time, time_reader

T = TypeVar("T")
Cells = dict[str, str]  # a row's cells by field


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

    def __init__(
        self, scan: Scan, day_first: bool | None, seats: Mapping[str, str], asked: Sequence[str]
    ) -> None:
        self.scan = scan
        self._header = header = scan.header
        self._seats = seats
        self._texts = [f for f in header.positions if f.startswith(("status", "remark"))]
        self.days, self._dayless, notes = by_day(scan, day_first, asked)
        time_at = list(header.positions).index(header.time_field)
        times = {cells[time_at] for _, cells in scan.records}
        self._read_time, note = time_reader(header, times, UNDATED not in self.days)
        self.assumed = [*header.assumed, *notes, *filter(None, [note])]

    def departs_on(self, day: str) -> bool:
        """Whether `day` has a row that is not an arrival."""
        return not all(self._header.is_arrival(self.scan.row(row)) for row in self.days[day])

    def departures(self, day: str) -> tuple[list[Departure], Counter[str], list[str]]:
        """The departures of `day`, the other rows by `Summary` field, and what was assumed."""
        notes = []
        if day and UNDATED in self.days:
            notes.append(f"the file names no date, so all of it is on {day}")
            day = UNDATED
        records = [*self.days.get(day, []), *self._dayless]
        skipped = Counter(other_days=len(self.scan.records) - len(records))
        departures, flying, cancelled, problems = [], [], [], []
        per_epoch: Counter[int] = Counter()
        for record in records:
            row = self.scan.row(record)
            try:
                if reason := self._why_skipped(row):
                    skipped[reason] += 1
                    cancelled += [row] if reason == "cancelled" else []
                    continue
                departures.append(self._departure(record[0], row))
            except ValueError as problem:
                problems.append((record[0], str(problem)))
                continue
            flying.append(row)
            epoch = math.ceil(departures[-1].minutes / EPOCH_MINUTES)
            per_epoch[epoch] += 1
            limits.check_epoch(self._header.table.name, epoch, per_epoch[epoch])
        self._header.table.refuse(problems)
        notes += self._status_notes(flying, cancelled)
        if copies := self._codeshares(flying, cancelled):
            skipped["codeshares"] = len(copies)
            departures = [d for index, d in enumerate(departures) if index not in copies]
            field = "codeshare" if "codeshare" in self._header.positions else "gate"
            name, undo = quoted(self._header.name_of(field)), self._header.advice(codeshare="")
            notes.append(f"{name} shows which rows are one aircraft; keep them all with {undo}")
        return departures, skipped, notes

    def _why_skipped(self, row: Cells) -> str | None:
        """The field of `Summary` that counts a row which does not depart."""
        if "direction" in row:
            name = self._header.name_of("direction")
            arrives = is_arrival(row["direction"], meanings(name))
            if arrives:
                return "arrivals"
            if arrives is None and not self._is_cancelled(row) and not self._lacks_time(row):
                cell = quoted(row["direction"])
                raise ValueError(f"{name} {cell} is neither arrival nor departure; write A or D")
        if self._is_cancelled(row):
            return "cancelled"
        return "unscheduled" if self._lacks_time(row) else None

    def _codeshares(self, flying: list[Cells], cancelled: list[Cells]) -> set[int]:
        """Which of `flying` repeat another row. The codeshares of a cancelled flight do too."""
        header = self._header
        if header.positions.keys().isdisjoint(("codeshare", "gate")):
            return set()
        listings = []
        for row in flying + cancelled:
            try:
                minutes, (airline, number) = self._minutes(row), self._flight(row)
            except ValueError:  # a cancelled row need not be complete
                continue
            cells = [row.get(field, "") for field in ("destination", "gate", "codeshare")]
            texts = ["" if is_missing(cell) else fold(cell) for cell in cells]
            listings.append(Listing(minutes, fold(airline), number or row.get("id", ""), *texts))
        name = meanings(header.name_of("codeshare") if "codeshare" in header.positions else "")
        return {index for index in duplicates(listings, name) if index < len(flying)}

    def _status_notes(self, flying: list[Cells], cancelled: list[Cells]) -> list[str]:
        """Say which words cancelled a flight and which did not, unless that is plain."""
        notes = []
        for field in self._texts:
            name, codes = self._header.name_of(field), field.startswith("status")
            yes = {row[field] for row in cancelled if says_cancelled(row[field], codes)}
            no = {row[field] for row in flying if MENTIONS_CANCELLING.search(row[field])}
            if field == "status":
                yes = {cell for cell in yes if not fold(cell).startswith("cancel")}
            for cells, verb in ((yes, "cancelled"), (no, "not cancelled")):
                if cells:
                    shown = listing(sorted(map(quoted, cells)), most=3)
                    notes.append(f"flights with {shown} in {quoted(name)} are {verb}")
        return notes

    def _cell(self, row: Cells, field: str, read: Callable[[str], T]) -> T:
        try:
            return read(row[field])
        except ValueError as error:
            raise ValueError(f"{self._header.name_of(field)} {error}") from None

    def _is_cancelled(self, row: Cells) -> bool:
        if any(says_cancelled(row[field], field.startswith("status")) for field in self._texts):
            return True
        if "cancelled" in row:
            return says_cancelled(row["cancelled"], True) or self._cell(row, "cancelled", flag)
        if "cancellation" in row and yes_or_no(row["cancellation"]) is not False:
            return not fold(row["cancellation"]).startswith(("not ", "no "))
        if "departed" in row and is_missing(row["departed"]):
            return True
        zeros = [
            loose_time(row[field]) == 0 for field in ("departed", "wheels_off") if field in row
        ]
        if "departed" not in self._header.layout.zero_is_missing:
            return zeros == [True, True]
        # A spreadsheet turns 24:00 into 00:00, but a flight that left has a delay or a taxi time.
        proof = row.get("taxi_out" if "wheels_off" in row else "delay", "")
        return bool(zeros) and zeros[-1] and not delay_minutes(proof)

    def _lacks_time(self, row: Cells) -> bool:
        header = self._header
        time = row[header.time_field]
        if header.subtracts_delay:
            return is_timeless(time) or is_missing(row["delay"])
        if header.time_field in header.layout.zero_is_missing and number_text(time) == "0":
            actual = loose_time(row.get("departed", ""))
            return actual is None or 60 < actual < DAY_MINUTES - 30
        return is_timeless(time)

    def _minutes(self, row: Cells) -> float:
        minutes = self._cell(row, self._header.time_field, self._read_time)
        if not self._header.subtracts_delay:
            return minutes
        delay = delay_minutes(row["delay"])
        if delay is None:
            name = self._header.name_of("delay")
            raise ValueError(f"{name} {quoted(row['delay'])} is not a whole number of minutes")
        # The row's date is the scheduled one, even if the flight left on the day before or after.
        return (
            minutes - delay
            if 0 <= minutes - delay <= DAY_MINUTES
            else (minutes - delay) % DAY_MINUTES
        )

    def _flight(self, row: Cells) -> tuple[str, str]:
        """A row's airline and flight number."""
        header = self._header
        if header.positions["airline"] == header.positions.get("number"):
            if code := flight_code(row["airline"]):
                return code
            cell = quoted(row["airline"])
            raise ValueError(
                f"{header.name_of('airline')} {cell} is not a flight code such as QX101"
            )
        airline = label(row["airline"])
        if not airline:
            advice = ""
            if header.line < 0:
                advice = "; pandas reads the code NA as missing unless keep_default_na=False"
            raise ValueError(f"{header.name_of('airline')} is empty{advice}")
        return airline, number_text(row.get("number", ""))

    def _departure(self, line: int, row: Cells) -> Departure:
        header = self._header
        airline, number = self._flight(row)
        if header.layout.airline_codes and len(fold(airline)) <= 3:
            airline = fold(airline).upper()
        aircraft_class, class_source = self._class_of(row)
        return Departure(
            header=header,
            line=line,
            minutes=self._minutes(row),
            id=label(row.get("id", "")),
            airline=airline,
            airline_is_exact=row["airline"].startswith(VERBATIM),
            number=number,
            runway="" if is_missing(runway := row.get("runway", "")) else fold(runway).upper(),
            aircraft_class=aircraft_class,
            class_source=class_source,
        )

    def _class_of(self, row: Cells) -> tuple[str, str]:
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
