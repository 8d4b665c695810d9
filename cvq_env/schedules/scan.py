"""One pass over a table, keeping the cells that matter from the rows of one airport."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from operator import itemgetter

from cvq_env.schedules import limits
from cvq_env.schedules.cells import airport_code, fold, label
from cvq_env.schedules.header import Header, next_header
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.messages import count, listing, option, quoted
from cvq_env.schedules.remarks import has_time, is_footer, is_remark, is_total
from cvq_env.schedules.statuses import is_timeless
from cvq_env.schedules.table import Problems, Row, Skim

_TITLE = re.compile(r"[^\W\d][^:\d]*:( |$)|detailed statistics")  # such as "Day(s): 1"

Record = tuple[int, tuple[str, ...]]  # a line's number, and its cells in `Header.positions` order


class Scan:
    """The rows of one airport below one header. `read` takes them in turn, and `close` ends."""

    def __init__(self, header: Header, airport: str | None) -> None:
        self.header = header
        self.airport = self._asked = airport
        self.records: list[Record] = []
        self.airports: Counter[str] = Counter()  # the rows of every airport
        self.dates_seen: set[str] = set()  # the start of their dates
        self.remark_lines: list[int] = []
        self.odd: Problems = []
        self.skipped: set[int] = set()  # the lines that `skip` leaves out
        self.matched: set[tuple[int, str]] = set()  # the columns and values by which it does
        self._project = itemgetter(*header.positions.values())
        self._shared: dict[str, str] = {}  # cells repeat, and one copy of each saves memory
        self._elsewhere: dict[str, int] = {}
        self._footers: list[Row] = []
        self._doubtful = 0  # odd rows, unless they prove cancelled or not selected
        self._placeless = 0  # arrivals and skipped rows, which say nothing of the airport
        self._empty_rows = 0
        self._after_gap = self._started = False
        self._airport_at = at = header.positions.get("airport")
        self._date_at = header.positions.get("date", header.positions[header.time_field])
        self.skim = None
        # An arrival or a skipped row may name another airport, so it needs a closer look.
        is_mixed = "direction" in header.positions or (header.skip and not airport)
        if at is not None and not (at == self._date_at or header.layout.airport_title or is_mixed):
            self.skim = Skim((at, self._date_at), self._count_if_elsewhere)

    def rules_out(self, record: Record) -> bool:
        """Whether a record is skipped or is an arrival."""
        cell = self.row(record).get("direction")
        return record[0] in self.skipped or bool(cell and self.header.is_arrival(cell))

    def row(self, record: Record) -> dict[str, str]:
        """A record's cells by field."""
        return dict(zip(self.header.positions, record[1], strict=True))

    def read(self, line: int, cells: list[str]) -> Header | None:
        """Take one row. If it is the header of another export, return that instead."""
        header = self.header
        if (at := self._airport_at) is not None and len(cells) == len(header.names):
            if self.skim and self._count_if_elsewhere(cells[at], cells[self._date_at]):
                return None
            self.dates_seen.add(cells[self._date_at][:10])
        if header.layout.airport_title and cells:
            is_flight = has_time(header, cells)
            if not is_flight and (later := next_header(header, self._footers, (line, cells))):
                self.remark_lines.append(line)
                return later
            if _TITLE.match(fold(cells[0])):
                self._footers.append((line, cells))
                self._check_remarks()
                return None
        self._sort_row(line, cells)
        return None

    def _count_if_elsewhere(self, airport: str, date: str) -> bool:
        """Count a row of an airport already known to be another, as most of a national file is."""
        if airport not in self._elsewhere or self._footers:
            return False
        self._elsewhere[airport] += 1
        self.dates_seen.add(date[:10])
        return True

    def _sort_row(self, line: int, cells: list[str]) -> None:
        header = self.header
        at = header.positions["airline"]
        usual = has_time(header, cells) and not (is_total(cells[0]) or is_total(cells[at]))
        if not usual and not any(map(fold, cells)):
            self._empty_rows += 1
            self._after_gap = True
            self._check(self._empty_rows, limits.MAX_EMPTY_ROWS, "empty rows")
            return
        if not usual and is_remark(header, cells, first=not self._started):
            self.remark_lines.append(line)
        elif not usual and is_footer(header, cells, self._after_gap):
            self._footers.append((line, cells))
        else:
            for earlier in self._footers:  # a flight follows them, so they were no footer
                self._take(*earlier)
            self._footers.clear()
            self._take(line, cells)
            self._after_gap = False
            if not usual and not self._lacks_time(cells) and not header.skips(cells):
                self._doubtful += 1
                self._check(self._doubtful, limits.MAX_REMARKS, "rows that are no flights")
        self._started = True
        if not usual:
            self._check_remarks()

    def _check_remarks(self) -> None:
        others = len(self.remark_lines) + len(self._footers)
        self._check(others, limits.MAX_REMARKS, "lines that are not flights")

    def _lacks_time(self, cells: list[str]) -> bool:
        at = self.header.positions[self.header.time_field]
        return at < len(cells) and is_timeless(cells[at])

    def _take(self, line: int, cells: list[str]) -> None:
        header, width = self.header, len(self.header.names)
        # In a sheet, a cell beyond the header is a note. In text, it means that cells have shifted.
        shifted = header.table.unit == "line" and any(map(fold, cells[width:]))
        if shifted or len(cells) < header.least_cells:
            advice = "quote text that holds the separator" if cells[width:] else "is it cut off?"
            has = f"has {count(len(cells), 'cell')} but the header has {width}"
            return self._leave_out(line, f"{quoted(','.join(cells))} {has}; {advice}")
        cells = cells + [""] * (width - len(cells))
        at = header.positions.get("direction")
        skipped_by = header.skips(cells) if header.skip else []
        if (skipped_by and not self._asked) or (at is not None and header.is_arrival(cells[at])):
            self._placeless += 1
        elif self._airport_at is not None and (
            label(cell := cells[self._airport_at]) or not (skipped_by or self._lacks_time(cells))
        ):
            if not label(cell):
                return self._leave_out(line, f"{header.name_of('airport')} is empty")
            self.airport = self.airport or airport_code(cell)
            if airport_code(cell) != airport_code(self.airport):
                self._elsewhere[cell] = self._elsewhere.get(cell, 0) + 1
                self._check(len(self._elsewhere), limits.MAX_AIRPORTS, "airports")
                return None
        if skipped_by:
            self.skipped.add(line)
            self.matched.update(skipped_by)
        kept = self._project(cells)
        self.records.append((line, tuple(map(self._shared.setdefault, kept, kept))))
        self._check(len(self.records), limits.MAX_AIRPORT_ROWS, "rows for one airport")

    def _leave_out(self, line: int, cause: str) -> None:
        self.odd.append((line, cause))
        if len(self.odd) > limits.MAX_REMARKS:
            self.header.table.doubt_odd(self.odd, 0)

    def _check(self, number: int, limit: int, what: str) -> None:
        if number > limit:
            name = self.header.table.name
            raise ValueError(f"{name} has more than the limit of {limit:,} {what}")

    def close(self) -> None:
        """Count the airports, and take what is left of the footers as remarks."""
        for cell, rows in self._elsewhere.items():
            self.airports[airport_code(cell)] += rows
        asked = airport_code(self.airport) if self.airport else None
        self.airport = self.header.title_airport if self._airport_at is None else asked
        if self.airport and len(self.records) > self._placeless:
            self.airports[self.airport] = len(self.records) - self._placeless
        self.remark_lines = sorted([*self.remark_lines, *(line for line, _ in self._footers)])
        if self.airport and asked not in (None, self.airport):
            self.airport, self.records, self.odd = asked, [], []


def scan(header: Header, airport: str | None, complete: Callable[[Header], Header]) -> list[Scan]:
    """Read the rows of `airport`, or of the first airport that the table names.

    Exports that were joined in one file give a `Scan` each. `complete` finishes their headers.
    """
    scans = [Scan(header, airport)]
    table, needed = header.table, set(header.positions.values()).union(dict(header.skip))
    with closing(table.narrow(needed) if table.narrow else table.rows(scans[0].skim)) as rows:
        for line, cells in rows:
            if line > header.line and (later := scans[-1].read(line, cells)):
                scans.append(Scan(complete(later), airport))
                scans[0]._check(len(scans), limits.MAX_TABLES, "joined exports")
    for found in scans:
        found.close()
    return scans


def check_airport(name: str, scans: Sequence[Scan], asked: str | None) -> None:
    """Refuse the files called `name` unless they have the airport asked for, or only one."""
    airports = sum((scan.airports for scan in scans), Counter[str]())
    if not airports and not any(scan.records for scan in scans):
        scans[0].header.table.doubt_odd(scans[0].odd, 0)
        raise ValueError(f"{name} has a header but no flights")
    if not airports or (airport_code(asked) in airports if asked else len(airports) == 1):
        return
    header, advice = scans[0].header, ""
    ranked = sorted(airports, key=lambda code: (-airports[code], code))
    shown = listing([f"{code} ({airports[code]:,})" for code in ranked])
    if header.layout is PLAIN and "airport" in header.positions.keys() - header.given:
        advice = (
            f". If all rows leave from one airport, and {quoted(header.name_of('airport'))} is "
            f"where aircraft come from or go to, use {header.advice(airport='')} instead"
        )
    if asked is None:
        choose = f"choose one with {option('airport')}{advice}"
        raise ValueError(f"{name} has {len(airports):,} airports: {shown}; {choose}")
    if close := difflib.get_close_matches(airport_code(asked), airports, n=3, cutoff=0.65):
        advice += f". Did you mean {' or '.join(close)}?"
    raise ValueError(
        f"{name} has no departures from {option('airport')} {asked!r}; it has {shown}{advice}"
    )
