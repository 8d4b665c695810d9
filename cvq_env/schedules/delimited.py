"""Tables in text files, with the separator found from the header."""

import csv
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import chain, islice
from typing import IO

from cvq_env.schedules import limits
from cvq_env.schedules.cells import VERBATIM
from cvq_env.schedules.decoding import decoded_lines
from cvq_env.schedules.table import Rows, Table

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_SEPARATORS = ",;\t|"


def text_table(
    name: str, part: str, opener: Opener, is_known: Callable[[str], bool], encoding: str | None
) -> Table:
    """The table in the bytes that `opener` opens. `is_known` recognises a column's name."""

    def rows() -> Rows:
        with opener() as stream:
            lines = decoded_lines(stream, name, encoding, table.assumed)
            head = list(islice(lines, limits.MAX_HEADER_LINE))
            separator, header, width = _find_separator(head, is_known)
            if separator == ";":
                table.decimal_marks.add(",")
            # Titles are split one by one, so that a stray quote in one cannot swallow the header.
            for number, title in enumerate(head[:header], start=1):
                yield number, _split(title, separator)
            yield from _records(table, chain(head[header:], lines), header, separator, width)

    table = Table(name, rows, part, unit="line")
    return table


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _find_separator(head: list[str], is_known: Callable[[str], bool]) -> tuple[str, int, int]:
    """The separator, index and width of the line that looks most like a header."""
    best, found = (0, 0), (",", 0, 1)
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            if separator in line:
                cells = _split(line, separator)
                score = (sum(map(is_known, cells)), len(cells))
                if score[0] > best[0] or (not best[0] and score > best):
                    best, found = score, (separator, index, len(cells))
    return found


def _records(table: Table, lines: Iterator[str], above: int, separator: str, width: int) -> Rows:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = above + 1
    unclosed = 'a quote (") opens here and is not closed; close it or remove it'
    try:
        for cells in reader:
            last = above + reader.line_num
            if last > line and any(_holds_rows(cell, separator, width) for cell in cells):
                raise ValueError(f"{table.at(line)}: {unclosed}")
            yield line, cells
            line = last + 1
    except csv.Error as error:
        cause = unclosed if above + reader.line_num > line else f"it is not a table's row ({error})"
        raise ValueError(f"{table.at(line)}: {cause}") from error


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed a whole row."""
    later_lines = [] if cell.startswith(VERBATIM) else cell.splitlines()[1:]
    return any(line.count(separator) >= max(1, width - 1) for line in later_lines)
