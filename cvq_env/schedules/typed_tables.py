"""Tables whose cells have types: the sheets of a workbook, and DataFrames."""

import datetime as dt
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice, repeat
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from cvq_env.schedules.table import Rows, Skim, SourceTable


def workbook_tables(name: str, stream: IO[bytes], stack: ExitStack) -> list[SourceTable]:
    """One table for each sheet of an .xlsx file, readable until `stack` closes."""
    from openpyxl import load_workbook

    with _reading_workbook(name):
        workbook = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    stack.callback(workbook.close)
    rows = {sheet.title: partial(_sheet_rows, name, sheet) for sheet in workbook.worksheets}
    return [SourceTable(f"{name}, sheet {title!r}", rows[title], title) for title in rows]


@contextmanager
def _reading_workbook(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions that would be lost on saving, which we never do.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (LookupError, TypeError, ValueError, ParseError) as error:
        raise ValueError(f"{name} is a damaged workbook; save it again, or as CSV") from error


def _sheet_rows(name: str, sheet: Any, skim: Skim | None) -> Rows:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
    width = 0
    while True:
        with _reading_workbook(name):
            batch = list(islice(numbered, 100))
        if not batch:
            return
        for number, values in batch:
            width = max(width, len(values))
            yield number, [*map(as_text, values), *[""] * (width - len(values))]


def is_frame(source: object) -> bool:
    """Whether `source` is a pandas DataFrame, without importing pandas."""
    return all(hasattr(source, name) for name in ("columns", "iloc", "reset_index"))


def frame_table(frame: Any) -> SourceTable:
    """A DataFrame's table. Its rows count from 0, as for `iloc`."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [as_text(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]

    def column(index: int, is_needed: bool) -> Iterable[str]:
        if not is_needed:
            return repeat("", len(frame))
        values = frame.iloc[:, index]
        pairs = zip(values, values.isna(), strict=True)
        return ("" if missing else as_text(value) for value, missing in pairs)

    def rows(needed: Collection[int]) -> Rows:
        yield -1, names
        columns = [column(index, index in needed) for index in range(len(names))]
        yield from enumerate(map(list, zip(*columns, strict=True)))

    return SourceTable("the DataFrame", lambda skim: rows(range(len(names))), narrow=rows)


def as_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        # Day 1 of a spreadsheet's calendar is how it stores 24:00; strptime uses it for no date.
        return str(value.time()) if value.time() != dt.time() else "24:00"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
