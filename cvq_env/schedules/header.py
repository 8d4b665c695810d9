"""Finding the table, the header row, the layout and the column of each field."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

from cvq_env.schedules import limits, messages
from cvq_env.schedules.cells import fold, integer, is_same, tidy
from cvq_env.schedules.layouts import LAYOUTS, PLAIN, REFUSED, TIME_FIELDS, FileLayout, recogniser
from cvq_env.schedules.messages import column_names, listing, option, quoted
from cvq_env.schedules.names import column_key, meanings
from cvq_env.schedules.statuses import is_arrival
from cvq_env.schedules.table import Column, Row, SourceTable

_DATA = re.compile(r"[+-]?\d[-\d:/.,t ]*(z|[ap]m)?")  # a number, a date or a time
_NEEDED_IN_EVERY_ROW = ("airline", *TIME_FIELDS, "airport", "date", "day")


@dataclass(frozen=True)
class Header:
    """A table's header row. `positions` has the column of each field that is present.

    `given` is the user's `columns`, with "" for a field that is to stay unread. `inferred`
    has the fields that were found from the values, and `assumed` what that took for granted.
    `skip` is the user's too. Fields that several columns can have are numbered, as "status 4".
    """

    table: SourceTable
    layout: FileLayout
    line: int
    names: tuple[str, ...]
    positions: Mapping[str, int]
    given: Mapping[str, str]
    title_airport: str | None = None
    inferred: frozenset[str] = frozenset()
    assumed: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    skip: tuple[tuple[int, tuple[str, ...]], ...] = ()  # columns, and their values to leave out
    columns: tuple[Column, ...] = ()  # what a survey found in each

    @cached_property
    def time_field(self) -> str:
        """Which of `TIME_FIELDS` holds the scheduled time."""
        return next(field for field in TIME_FIELDS if field in self.positions)

    @cached_property
    def least_cells(self) -> int:
        """How many cells a row must have. Remarks and the like may be left off its end."""
        optional = self.inferred.difference(_NEEDED_IN_EVERY_ROW)
        return 1 + max(at for field, at in self.positions.items() if field not in optional)

    @cached_property
    def airline_is_in_code(self) -> bool:
        """Whether the airline is the start of a flight code such as `QX 101`."""
        return self.positions["airline"] == self.positions.get("number")

    @cached_property
    def subtracts_delay(self) -> bool:
        """Whether the scheduled time is the actual one less the delay."""
        is_actual = self.positions.get("departed") == self.positions[self.time_field]
        return is_actual and "delay" in self.positions

    @cached_property
    def cancelling(self) -> list[str]:
        """The fields that can say that a flight is cancelled. A flag outranks a reason."""
        flag = self.fields("cancelled") or self.fields("cancellation")
        return flag + self.fields("status", "remark")

    @property
    def has_names(self) -> bool:
        """Whether the row looks like names, and not like the first flight."""
        numbered = {b for a, b in pairwise(self.names) if integer(a) == (integer(b) or 0) - 1}
        data = sum(bool(_DATA.fullmatch(fold(name))) for name in self.names if name not in numbered)
        return bool(self.given or self.fields("airline")) or 5 * data < sum(map(bool, self.names))

    @cached_property
    def read(self) -> list[tuple[str, str]]:
        """Each field with its column's name. A "place" is only looked at for doubts."""
        pairs = [(f.split()[0], self.name_of(f)) for f in self.positions if f != "place"]
        return pairs + [("skip", self.names[at]) for at, _ in self.skip]

    @cached_property
    def unread(self) -> list[str]:
        """The names of the other columns."""
        used = {name for _, name in self.read}
        return [name for name in self.names if name and name not in used]

    @cached_property
    def free(self) -> list[Column]:
        """The columns that can still be a field. One that is only searched can."""
        searched = self.inferred.intersection(self.fields("remark", "vehicle", "place"))
        taken = {at for f, at in self.positions.items() if f not in {*searched, "updated"}}
        return [column for column in self.columns if column.index not in taken]

    def named(self, needed: str, allowed: str = "") -> list[Column]:
        """The free columns that have such a name, as `Column.named` tests it."""
        return [column for column in self.free if column.named(needed, allowed)]

    def column(self, field: str) -> Column:
        """The column of `field`."""
        return self.columns[self.positions[field]]

    def lacks(self, field: str) -> bool:
        """Whether `field` has no column, and the user has not asked to leave it unread."""
        return field not in self.positions and field not in self.given

    def fields(self, *kinds: str) -> list[str]:
        """The fields of these kinds, with or without a number."""
        return [field for field in self.positions if field.rstrip(" 0123456789") in kinds]

    def skipping(self, skip: Mapping[str, tuple[str, ...]]) -> "Header":
        """A copy that leaves out the rows with these values, by column."""
        asker = f"{option('skip')} names"
        found = [_mapped_position(self.table, self.names, asker, name) for name in skip]
        return replace(self, skip=tuple(zip(found, skip.values(), strict=True)))

    def skips(self, cells: Sequence[str]) -> list[tuple[int, str]]:
        """The columns and values by which `skip` leaves out the row that has `cells`."""
        pairs = ((at, value) for at, values in self.skip if at < len(cells) for value in values)
        return [(at, value) for at, value in pairs if is_same(cells[at], value)]

    def skip_advice(self, index: int, value: str) -> str:
        """The `skip` to pass next: that already given, with `value` in column `index`."""
        skip = {self.names[at]: values for at, values in self.skip}
        name = self.names[index]
        return messages.skipping(skip | {name: (*skip.get(name, ()), tidy(value))})

    def is_arrival(self, cell: str) -> bool | None:
        """Read a cell of the direction's column. None is unclear."""
        return is_arrival(cell, meanings(self.name_of("direction")))

    def reading(self, field: str, index: int, note: str | None = None) -> "Header":
        """A copy that reads `field` from column `index`, and adds `note` to what is assumed."""
        positions, inferred = {**self.positions, field: index}, self.inferred | {field}
        assumed = (*self.assumed, note) if note else self.assumed
        return replace(self, positions=positions, inferred=inferred, assumed=assumed)

    def taking(self, field: str, found: Sequence[Column]) -> "Header":
        """A copy that reads `field`, if it is lacking, from the first of `found`."""
        return self.reading(field, found[0].index) if found and self.lacks(field) else self

    def choosing(self, field: str, found: Sequence[Column]) -> "Header":
        """As `taking`, with a doubt if another column would group the rows in another way."""
        header = self.taking(field, found)
        for rival in (c for c in found[1:] if c.values and field not in self.given):
            first, second = found[0].sample, rival.sample
            if len(set(zip(first, second, strict=False))) > min(len(set(first)), len(set(second))):
                ways = " or ".join(self.advice(**{field: c.name}) for c in (found[0], rival))
                doubt = f"is read as {field}, but {quoted(rival.name)} disagrees; choose {ways}"
                header = header.doubting(found[0].name, doubt)
        return header

    def doubting(self, name: str, doubt: str) -> "Header":
        """A copy with a `doubt` about the column `name`."""
        return replace(self, doubts=(*self.doubts, f"{self.table.name}: {quoted(name)} {doubt}"))

    def asking(self, field: str, name: str, claim: str) -> "Header":
        """A copy that doubts whether the column `name` is `field`, as `claim` says it may be."""
        yes, no = (self.advice(**{field: choice}) for choice in (name, ""))
        return self.doubting(name, f"{claim}. If so, use {yes}; if not, {no}")

    def without(self, *fields: str) -> "Header":
        """A copy that does not read `fields`."""
        kept = {field: at for field, at in self.positions.items() if field not in fields}
        return replace(self, positions=kept)

    def name_of(self, field: str) -> str:
        """The file's own name for `field`."""
        return self.names[self.positions[field]]

    def advice(self, **changes: str) -> str:
        """The `columns` to pass next: those already given, with `changes`."""
        replaced = TIME_FIELDS if any(map(changes.get, TIME_FIELDS)) else ()
        kept = {field: name for field, name in self.given.items() if field not in replaced}
        return messages.mapping(kept | changes)


def find_header(
    tables: list[SourceTable],
    columns: Mapping[str, str],
    sheet: str | None,
    complete: Callable[[Header], Header],
) -> Header:
    """Find the one schedule among `tables`, or the one named `sheet`.

    `complete` finishes a header, or refuses a table that is no schedule.
    """
    if sheet is not None:
        tables = _named(tables, sheet)
    is_known = recogniser(columns)
    headers, failures = [], []
    for table in tables:
        score = 0.0
        try:
            with closing(table.rows(None)) as rows:
                head = list(islice(rows, limits.MAX_HEADER_LINE))
            scores = [_score(cells, is_known) for _, cells in head]
            score = max(scores, default=0)
            headers.append(complete(_read_header(table, head, scores, columns)))
        except ValueError as failure:
            failures.append((score, failure))
    if not headers:
        raise max(failures, key=lambda scored: scored[0])[1]
    # A zip may hold one schedule both as a table and as JSON.
    headers = [found for found in headers if found.table.unit != "record"] or headers
    if len(headers) > 1:
        parts = listing([repr(header.table.part) for header in headers])
        raise ValueError(f"there are schedules in {parts}; choose one with {option('sheet')}")
    return headers[0]


def _score(cells: list[str], is_known: Callable[[str], bool]) -> float:
    """How much a row looks like a header. A flight's cells can be words such as "Departure"."""
    has_data = any(_DATA.fullmatch(fold(cell)) and not is_known(cell) for cell in cells)
    known = sum(map(is_known, cells))
    return max(known - 2, 0) / 2 if has_data and known < len(cells) - known else known


def next_header(header: Header, titles: list[Row], row: Row) -> Header | None:
    """The header of the next export in a joined file, if `row` is one. `titles` stand above it."""
    line, cells = row
    if tuple(map(tidy, cells[1:])) == header.names[1:]:
        cells = list(header.names)  # a footer with no line end runs into the first name
    elif sum(map(recogniser(header.given), cells)) < 3 or re.search(r"\d", "".join(cells)):
        return None
    later = _header_of(header.table, titles, (line, cells), header.given)
    return replace(later, title_airport=later.title_airport or header.title_airport)


def _named(tables: list[SourceTable], sheet: str) -> list[SourceTable]:
    parts = [repr(table.part) for table in tables if table.part]
    if not parts:
        raise ValueError(f"{tables[0].name} has no sheets; leave out {option('sheet')}")
    named = [table for table in tables if fold(table.part) == fold(sheet)]
    if not named:
        raise ValueError(f"{option('sheet')} must be one of {listing(parts)}, got {sheet!r}")
    return named


def _read_header(
    table: SourceTable, head: list[Row], scores: list[float], columns: Mapping[str, str]
) -> Header:
    filled = [sum(1 for cell in cells if tidy(cell)) for _, cells in head]
    if not any(filled):
        raise ValueError(f"{table.name} is empty; a schedule has a header row, then its flights")
    index = scores.index(max(scores))
    if (max(scores) < 2 and 2 * filled[index] <= max(filled)) or not any(scores):
        index = next(at for at, cells in enumerate(filled) if cells >= 0.7 * max(filled))
    if any("\ufffd" in name for name in head[index][1]) and not any(scores):
        raise ValueError(f"{table.name} is not a text file; save the schedule as CSV or .xlsx")
    # The first of several joined exports may have fewer columns than a later one.
    earlier = (at for at in range(index) if scores[at] >= 3)
    index = next((at for at in earlier if _choose_layout(head[at][1], {}).airport_title), index)
    return _header_of(table, head[:index], head[index], columns)


def _header_of(
    table: SourceTable, titles: list[Row], row: Row, columns: Mapping[str, str]
) -> Header:
    line, names = row[0], tuple(map(tidy, row[1]))
    keys = list(map(column_key, names))
    mapped = {
        field: _mapped_position(table, names, f"{option('columns')} maps {field} to", name)
        for field, name in columns.items()
        if name
    }
    layout = _choose_layout(names, mapped)
    positions = _positions(table, layout, names, mapped, columns)
    if positions.keys().isdisjoint(TIME_FIELDS) and not any(map(_may_be_scheduled, names)):
        for signature, reason in REFUSED.items():
            if all(column_key(column) in keys for column in signature):
                raise ValueError(f"{table.name} {reason}")
    return Header(table, layout, line, names, positions, columns, _title_airport(layout, titles))


def _mapped_position(table: SourceTable, names: tuple[str, ...], asker: str, wanted: str) -> int:
    for form in (tidy, fold, _letters, column_key):
        found = [index for index, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) == 1:
            return found[0]
    raise ValueError(
        f"{asker} {wanted!r}, but {table.name} has "
        f"{'several such columns' if found else 'no such column'}; it has {column_names(names)}"
    )


def _find(keys: list[str], spellings: str) -> list[int]:
    """The columns that carry the first of `spellings` to occur."""
    first = next((key for key in map(column_key, spellings.split("|")) if key in keys), None)
    return [index for index, key in enumerate(keys) if key == first]


def _may_be_scheduled(name: str) -> bool:
    words = meanings(name)
    is_scheduled = "scheduled" in words and not words & {"arrival", "duration"}
    return is_scheduled or column_key(name) in ("time", "minutes")


def _choose_layout(names: Sequence[str], mapped: Mapping[str, int]) -> FileLayout:
    keys = list(map(column_key, names))
    time_is_mapped = any(field in mapped for field in TIME_FIELDS)
    for layout in LAYOUTS:
        absent = {field for field, name in layout.columns.items() if not _find(keys, name)}
        has_own_time = any(field in layout.columns and field not in absent for field in TIME_FIELDS)
        # A published file stays in its layout when the user has renamed and mapped its times.
        if has_own_time or (time_is_mapped and absent <= {*TIME_FIELDS, "delay", "taxi_out"}):
            return layout
    if not time_is_mapped and not any(map(_may_be_scheduled, names)):
        for layout in LAYOUTS:
            if layout.signature and all(_find(keys, column) for column in layout.signature):
                return layout
    return PLAIN


def _positions(
    table: SourceTable,
    layout: FileLayout,
    names: tuple[str, ...],
    mapped: Mapping[str, int],
    given: Mapping[str, str],
) -> dict[str, int]:
    positions = dict(mapped)
    keys = list(map(column_key, names))
    # The plain layout's times have rivals, among which the values must help to choose.
    plain = {field: name for field, name in PLAIN.columns.items() if field not in TIME_FIELDS}
    for field, spellings in (*({} if layout is PLAIN else layout.columns).items(), *plain.items()):
        rivals = TIME_FIELDS if field in TIME_FIELDS else (field,)
        taken = [at for other, at in positions.items() if other != "updated"]
        found = [index for index in _find(keys, spellings) if index not in taken]
        if not found or field in given or any(rival in positions for rival in rivals):
            continue
        if len(found) > 1:
            ways = [(field, names[index]) for index in found]
            raise ValueError(messages.ambiguity(table.name, field, given, ways))
        positions[field] = found[0]
    return _without_redundant(positions, prefer_parts=layout is not PLAIN and "date" not in mapped)


def _without_redundant(positions: dict[str, int], prefer_parts: bool) -> dict[str, int]:
    """Keep one source of the date."""
    parts = positions.keys() & {"year", "month", "day"}
    if parts == {"day"}:
        positions = {"date": positions["day"], **positions}
    # A spreadsheet rewrites a date in its own order, but leaves year, month and day alone.
    use_parts = (prefer_parts and len(parts) == 3) if "date" in positions else "day" in parts
    unused = {"date"} if use_parts else parts
    return {field: index for field, index in positions.items() if field not in unused}


def _title_airport(layout: FileLayout, titles: list[Row]) -> str | None:
    for _, cells in titles:
        title = fold(" ".join(cells))
        code = re.search(r"\((\w{3,4})\)", title)
        if code and layout.airport_title and column_key(layout.airport_title) in _letters(title):
            return code[1].upper()
    return None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))
