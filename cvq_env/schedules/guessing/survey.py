"""A first pass over a table, to learn what each of its columns holds."""

import re
from contextlib import closing
from dataclasses import replace
from itertools import filterfalse, islice, zip_longest

from cvq_env.schedules import limits
from cvq_env.schedules.cells import PLACEHOLDER, fold, is_missing
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.messages import option
from cvq_env.schedules.names import UNKNOWN
from cvq_env.schedules.remarks import is_total
from cvq_env.schedules.statuses import MENTIONS_CANCELLING
from cvq_env.schedules.table import Column

_SAMPLE_ROWS = 500
_MOST_VALUES = 5000
_DIGIT = re.compile(r"\d")


def surveyed(header: Header) -> Header:
    """A copy of `header` that describes every column of its table."""
    width = len(header.names)
    sample: list[tuple[str, ...]] = []
    values: list[set[str]] = [set() for _ in header.names]
    with closing(header.table.rows(None)) as rows:
        below = (cells for line, cells in rows if line > header.line)
        kept = filterfalse(header.skips, below) if header.skip else below
        while_needed = islice(kept, _rows_needed(header))
        while batch := list(islice(while_needed, _SAMPLE_ROWS)):
            flights = [cells[:width] for cells in batch if _may_be_flight(cells, header)]
            by_column = list(zip_longest(*flights, fillvalue=""))
            sample = sample or by_column
            for seen, cells in zip(values, by_column, strict=False):
                has_room = len(seen) < _MOST_VALUES
                if len(seen) < 2 * _MOST_VALUES:
                    seen.update(cells if has_room else filter(MENTIONS_CANCELLING.search, cells))
    sample += [()] * (width - len(sample))
    if header.skip and not any(values):
        raise ValueError(f"{header.table.name} has no row that {option('skip')} leaves in")
    columns = tuple(
        Column(at, name, tuple(map(_folded, first)), frozenset(map(_folded, seen)) - {""}, first)
        for at, (name, first, seen) in enumerate(zip(header.names, sample, values, strict=True))
    )
    return replace(header, columns=columns)


def unexplained(header: Header) -> list[Column]:
    """A plain file's unread columns with vague names, whose values the airline does not fix."""
    airlines = header.column("airline").sample
    airlines = tuple(code[:2] for code in airlines) if header.airline_is_in_code else airlines
    pairs = len(set(airlines))
    vague = header.named(f"{UNKNOWN} airport origin departure type direction", "flight code name")
    return [
        column
        for column in vague
        if header.layout is PLAIN and column.name in header.unread and len(column.values) > 1
        if len(set(zip(airlines, column.sample, strict=False))) > pairs or pairs == len(airlines)
    ]


def _rows_needed(header: Header) -> int:
    """The fewer questions the column names leave open, the fewer rows it takes."""
    fields = header.positions.keys()
    if not (header.title_airport or "airport" in fields):
        return limits.MAX_AIRPORT_ROWS
    is_settled = header.layout is not PLAIN and fields & {"cancelled", "departed"}
    return _SAMPLE_ROWS if is_settled else limits.MAX_SURVEYED_ROWS


def _may_be_flight(cells: list[str], header: Header) -> bool:
    """A rough test that keeps units, totals, footers and repeated headers out of the survey."""
    return (
        len(cells) - cells.count("") >= (3 if len(header.names) > 5 else 2)
        and _DIGIT.search("".join(cells)) is not None
        and tuple(cells[1:]) != header.names[1:]
        and not is_total(cells[0])
    )


def _folded(cell: str) -> str:
    return "" if is_missing(cell) or PLACEHOLDER.fullmatch(cell) else fold(cell)
