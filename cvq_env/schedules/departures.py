"""Reading the rows of a chosen day: which of them depart, and what their cells say."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

from cvq_env.flights import EPOCH_MINUTES
from cvq_env.schedules import limits, times
from cvq_env.schedules.aircraft import SURFACE, class_named, class_of_seats, class_of_type
from cvq_env.schedules.cells import PLACEHOLDER, VERBATIM, fold, is_missing, label, number_text
from cvq_env.schedules.codeshares import Listing, duplicates
from cvq_env.schedules.days import UNDATED, by_day
from cvq_env.schedules.doubts import is_cancelled, shape_doubts
from cvq_env.schedules.header import Header
from cvq_env.schedules.messages import quoted
from cvq_env.schedules.names import meanings
from cvq_env.schedules.scan import Scan
from cvq_env.schedules.snapshots import latest_rows
from cvq_env.schedules.statuses import CALL_SIGN, airline_and_number, cancels, is_timeless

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


class Day:
    """What one day's rows gave. `skipped` counts the other rows by their field of `Summary`."""

    def __init__(self) -> None:
        self.departures: list[Departure] = []
        self.skipped: Counter[str] = Counter()
        self.assumed: list[str] = []
        self.doubts: list[str] = []


class RowsByDay:
    """One airport's rows, by day. A table without dates has the one day `UNDATED`."""

    def __init__(
        self, scan: Scan, day_first: bool | None, seats: Mapping[str, str], asked: Sequence[str]
    ) -> None:
        self._header = header = scan.header
        self.scan, self._seats = scan, seats
        self._by_seats = cache(partial(class_of_seats, class_seats=header.layout.class_seats))
        self._vehicles = header.fields("aircraft_type", "vehicle")
        self._proofs = header.fields("codeshare", "gate", "arrival", *{"tail"} & header.inferred)
        self.assumed = list(header.assumed)
        at = list(header.positions).index(header.time_field)
        written = {cells[at] for line, cells in scan.records if line not in scan.skipped}
        if times.are_number_stamps(header, written):
            stamps = {cell: times.number_stamp(cell) or cell for cell in written}
            rows = [(n, (*c[:at], stamps.get(c[at], c[at]), *c[at + 1 :])) for n, c in scan.records]
            scan.records, written = rows, set(stamps.values())
            self.assumed.append("the times are a spreadsheet's day numbers, or Unix times in UTC")
        self._has_call_signs = header.column("airline").mostly(CALL_SIGN.match, 0.5)
        self.days, self._dayless, self._undated, notes = by_day(scan, day_first, asked)
        odd = header.table.doubt_odd(scan.odd + self._undated, len(scan.records) + len(scan.odd))
        self._doubts = [*header.doubts, *odd]
        self._read_time, note = times.time_reader(header, written, UNDATED not in self.days)
        self.assumed += [*notes, *filter(None, [note])]

    def departs_on(self, day: str) -> bool:
        """Whether `day` has a row that is neither skipped nor an arrival."""
        return not all(map(self.scan.rules_out, self.days[day]))

    def read(self, day: str, whole: Day) -> None:
        """Add the rows of `day` to `whole`, which has those of the earlier files."""
        header = self._header
        if day and UNDATED in self.days:
            whole.assumed.append(f"the file names no date, so all of it is on {day}")
            day = UNDATED
        records = [*self.days.get(day, []), *self._dayless]
        latest = latest_rows(self.scan, records)
        flying, cancelled, problems = [], [], []
        per_epoch: Counter[int] = Counter()
        for record in latest:
            line, row = record[0], self.scan.row(record)
            try:
                if reason := "skipped" if line in self.scan.skipped else self._why_skipped(row):
                    whole.skipped[reason] += 1
                    cancelled += [row] if reason == "cancelled" else []
                    continue
                flying.append((departure := self._departure(line, row), row))
            except ValueError as problem:
                problems.append((line, str(problem)))
                continue
            epoch = math.ceil(departure.minutes / EPOCH_MINUTES)
            per_epoch[epoch] += 1
            limits.check_epoch(header.table.name, epoch, per_epoch[epoch])
        whole.doubts += self._doubts + header.table.doubt_odd(problems, len(latest))
        if copies := self._codeshares([row for _, row in flying], cancelled):
            flying = [pair for index, pair in enumerate(flying) if index not in copies]
            name = quoted(header.name_of(self._proofs[-1]))
            undo = header.advice(codeshare="")
            whole.assumed.append(f"{name} shows which rows are one aircraft; keep all with {undo}")
        shape = [((d.minutes, d.airline, d.number), row) for d, row in flying]
        doubts = shape_doubts(self.scan, shape, cancelled, bool(copies))
        on = f" on {day}" if day else ""
        whole.doubts += [f"{header.table.name}{on}: {doubt}" for doubt in doubts]
        others = len(self.scan.records) - len(self._undated) - len(records)
        whole.skipped.update(other_days=others, odd=len(self.scan.odd + self._undated + problems))
        whole.skipped.update(repeated=len(records) - len(latest), codeshares=len(copies))
        self._join(whole, [departure for departure, _ in flying], cancelled)

    def _join(self, whole: Day, departures: list[Departure], cancelled: list[Cells]) -> None:
        """A flight that two files list departs once, unless the later file cancels it."""
        both = len(whole.departures) + len(departures)
        if known := {d.identity for d in whole.departures if d.number or d.id}:
            departures = [d for d in departures if d.identity not in known]
            for row in cancelled:
                with suppress(ValueError):  # a cancelled row need not be complete
                    gone = known & {self._departure(0, row).identity}
                    whole.departures = [d for d in whole.departures if d.identity not in gone]
        whole.departures += departures
        whole.skipped["repeated"] += both - len(whole.departures)

    def _why_skipped(self, row: Cells) -> str | None:
        """The field of `Summary` that counts a row which does not depart."""
        header = self._header
        if "direction" in row and header.is_arrival(row["direction"]):
            return "arrivals"
        if self._is_cancelled(row):
            return "cancelled"
        if self._vehicles and any(SURFACE.fullmatch(fold(row[field])) for field in self._vehicles):
            return "surface"
        if self._lacks_time(row):
            return "unscheduled"
        is_blank = header.airline_is_in_code and is_missing(row["airline"])
        return "no_airline" if is_blank or PLACEHOLDER.fullmatch(row["airline"].strip()) else None

    def _codeshares(self, flying: list[Cells], cancelled: list[Cells]) -> set[int]:
        """Which of `flying` repeat another row. The codeshares of a cancelled flight do too."""
        header = self._header
        if not self._proofs:
            return set()
        by_place = header.positions.get("codeshare", -1) == header.positions.get("destination")
        mark = "operator" if by_place else "codeshare"
        gate = "tail" if "tail" in self._proofs else "gate"
        listings = []
        for row in flying + cancelled:
            try:
                minutes, (airline, number) = self._minutes(row), self._flight(row)
            except ValueError:  # a cancelled row need not be complete
                continue
            cells = [row.get(f, "") for f in ("destination", gate, mark, "arrival")]
            texts = ["" if is_missing(cell) else fold(cell) for cell in cells]
            listings.append(Listing(minutes, fold(airline), number or row.get("id", ""), *texts))
        name = meanings(header.name_of(mark) if mark in header.positions else "")
        return {index for index in duplicates(listings, name, by_place) if index < len(flying)}

    def _odd_cell(self, row: Cells, field: str, cause: str) -> ValueError:
        header, advice = self._header, ""
        if field in ("aircraft_class", "seats"):
            advice = f". Rewrite it, or leave the column unread with {header.advice(**{field: ''})}"
        elif not re.search(r"[^\W\d]", row[field]):  # words that are unknown here may be a flight's
            skip = header.skip_advice(header.positions[field], row[field][:200])
            advice = f". If such rows are no flights, use {skip}"
        return ValueError(f"{header.name_of(field)} {cause}{advice}")

    def _cell(self, row: Cells, field: str, read: Callable[[str], T]) -> T:
        try:
            return read(row[field])
        except ValueError as error:
            raise self._odd_cell(row, field, str(error)) from None

    def _is_cancelled(self, row: Cells) -> bool:
        for field in self._header.cancelling:
            if cancels(field, row[field]):
                return is_cancelled(self._header, row)
        if "cancelled" in row:
            return False
        if "departed" in row and is_missing(row["departed"]):
            return True
        zeros = [times.loose_time(row[f]) == 0 for f in ("departed", "wheels_off") if f in row]
        if "departed" not in self._header.layout.zero_is_missing:
            return zeros == [True, True]
        # A spreadsheet turns 24:00 into 00:00, but a flight that left has a delay or a taxi time.
        proof = row.get("taxi_out" if "wheels_off" in row else "delay", "")
        return bool(zeros) and zeros[-1] and not times.delay_minutes(proof)

    def _lacks_time(self, row: Cells) -> bool:
        header = self._header
        time = row[header.time_field]
        if header.subtracts_delay:
            return is_timeless(time) or is_missing(row["delay"])
        if header.time_field in header.layout.zero_is_missing and number_text(time) == "0":
            actual = times.loose_time(row.get("departed", ""))
            return actual is None or 60 < actual < times.DAY_MINUTES - 30
        return is_timeless(time)

    def _minutes(self, row: Cells) -> float:
        minutes = self._cell(row, self._header.time_field, self._read_time)
        if not self._header.subtracts_delay:
            return minutes
        if (delay := times.delay_minutes(row["delay"])) is None:
            cause = f"{quoted(row['delay'])} is not a whole number of minutes"
            raise self._odd_cell(row, "delay", cause)
        # The row's date is the scheduled one, even if the flight left on the day before or after.
        minutes -= delay
        return minutes if 0 <= minutes <= times.DAY_MINUTES else minutes % times.DAY_MINUTES

    def _flight(self, row: Cells) -> tuple[str, str]:
        """A row's airline and flight number."""
        header = self._header
        if header.airline_is_in_code:
            return airline_and_number(row["airline"], self._has_call_signs)
        if airline := label(row["airline"]):
            return airline, number_text(row.get("number", ""))
        hint = "; pandas reads the code NA as missing unless keep_default_na=False"
        raise self._odd_cell(row, "airline", f"is empty{hint if header.line < 0 else ''}")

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
        if not is_missing(row.get("aircraft_class", "")):
            return self._cell(row, "aircraft_class", class_named), "file"
        by_seats = self._by_seats
        if not is_missing(row.get("seats", "")) and (found := self._cell(row, "seats", by_seats)):
            return found, "seats"
        if found := class_of_type(row.get("aircraft_type", "")):
            return found, "aircraft type"
        seats = self._seats.get(fold(row.get("tail", "")))
        if seats and (found := by_seats(seats)):
            return found, f"seats in {self._header.layout.planes_file}"
        return "", ""
