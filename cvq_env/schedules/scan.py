"""One pass over a table, keeping the cells that matter from the rows of one airport."""

import difflib
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from operator import itemgetter

from cvq_env.schedules import limits
from cvq_env.schedules.cells import fold, label
from cvq_env.schedules.header import Header
from cvq_env.schedules.messages import count, listing, option, quoted
from cvq_env.schedules.remarks import has_time, is_footer, is_remark, is_total
from cvq_env.schedules.table import Skim

Record = tuple[int, tuple[str, ...]]  # a line's number, and its cells in `Header.positions` order


@dataclass(frozen=True)
class Scan:
    """The rows of one airport. `dates_seen` has the start of every airport's dates, as written."""

    airport: str | None
    records: list[Record]
    other_airports: int
    dates_seen: set[str]
    remark_lines: tuple[int, ...]


def scan(header: Header, airport: str | None) -> Scan:
    """Read the rows of `airport`, or of the table's only airport."""
    scanner = _Scanner(header, airport)
    scanner.read()
    return scanner.result()


class _Scanner:
    def __init__(self, header: Header, airport: str | None) -> None:
        self.header = header
        self.asked = airport
        self.airport = airport
        self.project = itemgetter(*header.positions.values())
        self.airport_at = header.positions.get("airport")
        self.records: list[Record] = []
        self.shared_text: dict[str, str] = {}  # cells repeat, and one copy of each saves memory
        self.elsewhere: dict[str, int] = {}
        self.dates_seen: set[str] = set()
        self.remarks: list[int] = []
        self.footers: list[tuple[int, list[str]]] = []
        self.doubtful: list[int] = []  # bad rows, unless they prove cancelled or not selected
        self.empty_rows = 0
        self.after_gap = False
        self.started = False

    def read(self) -> None:
        header, airport_at, width = self.header, self.airport_at, len(self.header.names)
        date_at = header.positions.get("date", header.positions[header.time_field])
        skim = None
        if airport_at is not None and airport_at != date_at:
            skim = Skim((airport_at, date_at), self._count_if_elsewhere)
        with closing(header.table.rows(skim)) as rows:
            for line, cells in rows:
                if line <= header.line:
                    continue
                if skim and len(cells) == width:
                    if self._count_if_elsewhere(cells[skim.columns[0]], cells[date_at]):
                        continue
                    self.dates_seen.add(cells[date_at][:10])
                self._sort_row(line, cells)

    def _count_if_elsewhere(self, airport: str, date: str) -> bool:
        """Count a row of an airport already known to be another, as most of a national file is."""
        if airport not in self.elsewhere or self.footers:
            return False
        self.elsewhere[airport] += 1
        self.dates_seen.add(date[:10])
        return True

    def _sort_row(self, line: int, cells: list[str]) -> None:
        header = self.header
        usual = has_time(header, cells) and not any(map(is_total, self._labels(cells)))
        if not usual and not any(map(fold, cells)):
            self.empty_rows += 1
            self.after_gap = True
            self._check_count(self.empty_rows, limits.MAX_EMPTY_ROWS, "empty rows")
            return
        if not usual and is_remark(header, cells, first=not self.started):
            self.remarks.append(line)
        elif not usual and is_footer(header, cells, self.after_gap):
            self.footers.append((line, cells))
        else:
            for earlier in self.footers:  # a flight follows them, so they were no footer
                self._take(*earlier)
            self.footers.clear()
            self._take(line, cells)
            self.after_gap = False
            if not usual:
                self.doubtful.append(line)
                what = f"rows with no airline or time, from {header.table.unit} {self.doubtful[0]}"
                self._check_count(len(self.doubtful), limits.MAX_REMARKS, what)
        self.started = True
        others = len(self.remarks) + len(self.footers)
        self._check_count(others, limits.MAX_REMARKS, "lines that are not flights")

    def _labels(self, cells: list[str]) -> tuple[str, str]:
        return cells[0], cells[self.header.positions["airline"]]

    def _take(self, line: int, cells: list[str]) -> None:
        header, width = self.header, len(self.header.names)
        # In a sheet, a cell beyond the header is a note. In text, it means that cells have shifted.
        shifted = header.table.unit == "line" and any(map(fold, cells[width:]))
        if shifted or len(cells) <= max(header.positions.values()):
            advice = "quote text that holds the separator" if cells[width:] else "is it cut off?"
            raise ValueError(
                f"{header.table.at(line)}: {quoted(','.join(cells))} has "
                f"{count(len(cells), 'cell')} but the header has {width}; {advice}"
            )
        if self.airport_at is not None:
            cell = cells[self.airport_at]
            if not label(cell):
                raise ValueError(f"{header.table.at(line)}: {header.name_of('airport')} is empty")
            self.airport = self.airport or _code(cell)
            if _code(cell) != _code(self.airport):
                self.elsewhere[cell] = self.elsewhere.get(cell, 0) + 1
                self._check_count(len(self.elsewhere), limits.MAX_AIRPORTS, "airports")
                return
        kept = self.project(cells)
        self.records.append((line, tuple(map(self.shared_text.setdefault, kept, kept))))
        self._check_count(len(self.records), limits.MAX_AIRPORT_ROWS, "rows for one airport")

    def _check_count(self, number: int, limit: int, what: str) -> None:
        if number > limit:
            raise ValueError(
                f"{self.header.table.name} has more than the limit of {limit:,} {what}"
            )

    def result(self) -> Scan:
        name, title = self.header.table.name, self.header.title_airport
        airports: Counter[str] = Counter()
        for cell, rows in self.elsewhere.items():
            airports[_code(cell)] += rows
        if not self.records and not airports:
            raise ValueError(f"{name} has a header but no flights")
        other_airports = airports.total()
        here = _code(self.airport) if self.airport else None
        if self.airport_at is None:
            here = title
        if here and self.records:
            airports[here] = len(self.records)
        if self.asked is None and len(airports) > 1:
            raise ValueError(
                f"{name} has {len(airports):,} airports: {_busiest(airports)}; "
                f"choose one with {option('airport')}"
            )
        if self.asked is not None and airports and _code(self.asked) not in airports:
            close = difflib.get_close_matches(_code(self.asked), airports, n=3, cutoff=0.65)
            raise ValueError(
                f"{name} has no departures from {option('airport')} {self.asked!r}; it has "
                + _busiest(airports)
                + (f". Did you mean {' or '.join(close)}?" if close else "")
            )
        remarks = sorted([*self.remarks, *(line for line, _ in self.footers)])
        return Scan(here, self.records, other_airports, self.dates_seen, tuple(remarks))


def _code(cell: str) -> str:
    return fold(label(cell)).upper()


def _busiest(airports: Counter[str]) -> str:
    ranked = sorted(airports, key=lambda code: (-airports[code], code))
    return listing([f"{code} ({airports[code]:,})" for code in ranked])
