"""Finding the table, the header row, the layout and the column of each field."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice

from cvq_env.schedules import limits
from cvq_env.schedules.cells import fold, tidy
from cvq_env.schedules.layouts import (
    LAYOUTS,
    PLAIN,
    PLANES_COLUMNS,
    REFUSED,
    TIME_FIELDS,
    FileLayout,
)
from cvq_env.schedules.messages import listing, mapping, option, quoted
from cvq_env.schedules.table import Row, SourceTable


@dataclass(frozen=True)
class Header:
    """A table's header row. `positions` has the column of each field that is present.

    `given` is the user's `columns`, with "" for a field that is to stay unread.
    """

    table: SourceTable
    layout: FileLayout
    line: int
    names: tuple[str, ...]
    positions: Mapping[str, int]
    given: Mapping[str, str]
    title_airport: str | None = None

    @property
    def time_field(self) -> str:
        """Which of `TIME_FIELDS` holds the scheduled time."""
        return next(field for field in TIME_FIELDS if field in self.positions)

    def name_of(self, field: str) -> str:
        """The file's own name for `field`."""
        return self.names[self.positions[field]]

    def advice(self, **changes: str) -> str:
        """The `columns` to pass next: those already given, with `changes`."""
        replaced = TIME_FIELDS if any(map(changes.get, TIME_FIELDS)) else ()
        kept = {field: name for field, name in self.given.items() if field not in replaced}
        return mapping(kept | changes)


def column_key(name: str) -> str:
    """A column's name without letter case, punctuation, spaces or a part in brackets."""
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", fold(name[:200]))


def column_recogniser(columns: Mapping[str, str]) -> Callable[[str], bool]:
    """A test of whether a name is in some layout, or among those that the user mapped."""
    names = [
        *columns.values(),
        *PLANES_COLUMNS,
        *(name for signature in REFUSED for name in signature),
    ]
    for layout in LAYOUTS:
        names += "|".join(layout.columns.values()).split("|")
    keys = set(map(column_key, names)) - {""}
    return lambda name: column_key(name) in keys


def find_header(tables: list[SourceTable], columns: Mapping[str, str], sheet: str | None) -> Header:
    """The header of the one schedule among `tables`, or of the one named `sheet`."""
    if sheet is not None:
        tables = _named(tables, sheet)
    is_known = column_recogniser(columns)
    headers, failures = [], []
    for table in tables:
        score = 0
        try:
            with closing(table.rows(None)) as rows:
                head = list(islice(rows, limits.MAX_HEADER_LINE))
            scores = [sum(map(is_known, cells)) for _, cells in head]
            score = max(scores, default=0)
            headers.append(_read_header(table, head, scores, columns))
        except ValueError as failure:
            failures.append((score, failure))
    if not headers:
        raise max(failures, key=lambda scored: scored[0])[1]
    if len(headers) > 1:
        parts = listing([repr(header.table.part) for header in headers])
        raise ValueError(f"there are schedules in {parts}; choose one with {option('sheet')}")
    return headers[0]


def next_header(header: Header, titles: list[Row], row: Row) -> Header | None:
    """The header of the next export in a joined file, if `row` is one. `titles` stand above it."""
    line, cells = row
    if tuple(map(tidy, cells[1:])) == header.names[1:]:
        cells = list(header.names)  # a footer with no line end runs into the first name
    elif sum(map(column_recogniser(header.given), cells)) < 3 or re.search(r"\d", "".join(cells)):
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
    table: SourceTable, head: list[Row], scores: list[int], columns: Mapping[str, str]
) -> Header:
    filled = [sum(1 for cell in cells if tidy(cell)) for _, cells in head]
    if not any(filled):
        raise ValueError(f"{table.name} is empty; a schedule has a header row, then its flights")
    index = scores.index(max(scores)) if any(scores) else filled.index(max(filled))
    if any("\ufffd" in name for name in head[index][1]) and not any(scores):
        raise ValueError(f"{table.name} is not a text file; save the schedule as CSV or .xlsx")
    for earlier, (_, cells) in enumerate(head[:index]):
        # The first of several joined exports may have fewer columns than a later one.
        if scores[earlier] >= 3 and _choose_layout(list(map(column_key, cells)), {}).airport_title:
            index = earlier
            break
    return _header_of(table, head[:index], head[index], columns)


def _header_of(
    table: SourceTable, titles: list[Row], row: Row, columns: Mapping[str, str]
) -> Header:
    line, names = row[0], tuple(map(tidy, row[1]))
    keys = list(map(column_key, names))
    mapped = {
        field: _mapped_position(table, names, field, name)
        for field, name in columns.items()
        if name
    }
    layout = _choose_layout(keys, mapped)
    positions = _positions(table, layout, names, mapped, ignored=columns.keys() - mapped.keys())
    header = Header(table, layout, line, names, positions, columns)
    _check_complete(header, keys)
    return replace(header, title_airport=_title_airport(layout, titles))


def _mapped_position(table: SourceTable, names: tuple[str, ...], field: str, wanted: str) -> int:
    for form in (tidy, fold, column_key):
        found = [index for index, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) == 1:
            return found[0]
    raise ValueError(
        f"{option('columns')} maps {field} to {wanted!r}, but {table.name} has "
        f"{'several such columns' if found else 'no such column'}; it has {_shown(names)}"
    )


def _find(keys: list[str], spellings: str) -> list[int]:
    """The columns that carry the first of `spellings` to occur."""
    for key in map(column_key, spellings.split("|")):
        if key in keys:
            return [index for index, other in enumerate(keys) if other == key]
    return []


def _choose_layout(keys: list[str], mapped: Mapping[str, int]) -> FileLayout:
    time_is_mapped = any(field in mapped for field in TIME_FIELDS)
    for layout in LAYOUTS:
        absent = {field for field, names in layout.columns.items() if not _find(keys, names)}
        has_own_time = any(field in layout.columns and field not in absent for field in TIME_FIELDS)
        # A published file stays in its layout when the user has renamed and mapped its times.
        if has_own_time or (time_is_mapped and absent <= set(TIME_FIELDS)):
            return layout
    return PLAIN


def _positions(
    table: SourceTable,
    layout: FileLayout,
    names: tuple[str, ...],
    mapped: Mapping[str, int],
    ignored: set[str],
) -> dict[str, int]:
    positions = dict(mapped)
    keys = list(map(column_key, names))
    for field, spellings in (*layout.columns.items(), *PLAIN.columns.items()):
        rivals = TIME_FIELDS if field in TIME_FIELDS else (field,)
        found = [index for index in _find(keys, spellings) if index not in positions.values()]
        if not found or field in ignored or any(rival in positions for rival in rivals):
            continue
        if len(found) > 1:
            raise ValueError(
                f"{table.name} has {len(found)} columns that could be {field}: "
                f"{listing([quoted(names[index]) for index in found])}; "
                f"rename one, or choose with {mapping({field: 'NAME'})}"
            )
        positions[field] = found[0]
    return _without_redundant(positions, prefer_parts=layout is not PLAIN and "date" not in mapped)


def _without_redundant(positions: dict[str, int], prefer_parts: bool) -> dict[str, int]:
    """Keep one source of the date, and one of cancellations."""
    parts = positions.keys() & {"year", "month", "day"}
    if parts == {"day"}:
        positions = {"date": positions["day"], **positions}
    # A spreadsheet rewrites a date in its own order, but leaves year, month and day alone.
    use_parts = (prefer_parts and len(parts) == 3) if "date" in positions else "day" in parts
    unused = {"date"} if use_parts else parts
    if "cancelled" in positions:
        unused |= {"departed", "wheels_off"}
    return {field: index for field, index in positions.items() if field not in unused}


def _check_complete(header: Header, keys: list[str]) -> None:
    name, present = header.table.name, header.positions.keys()
    missing = [] if "airline" in present else ["airline"]
    if present.isdisjoint(TIME_FIELDS):
        missing.append("scheduled")
        for signature, reason in REFUSED.items():
            if all(column_key(column) in keys for column in signature):
                raise ValueError(f"{name} {reason}")
    if "day" in present:
        missing += [field for field in ("year", "month") if field not in present]
    if missing:
        as_dict = dict.fromkeys(missing, "NAME")
        as_flag = ",".join(f"{field}=NAME" for field in missing)
        raise ValueError(
            f"{name} has no column for {' or '.join(missing)}; it has {_shown(header.names)}. "
            f"Say which to use with columns={as_dict} (--columns {as_flag})"
        )


def _shown(names: tuple[str, ...]) -> str:
    return listing([quoted(name) for name in names if name], most=20)


def _title_airport(layout: FileLayout, titles: list[Row]) -> str | None:
    for _, cells in titles:
        title = fold(" ".join(cells))
        code = re.search(r"\((\w{3,4})\)", title)
        if code and layout.airport_title and column_key(layout.airport_title) in _letters(title):
            return code[1].upper()
    return None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)
