"""Tables in text files, with the separator found from the header."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import chain, islice
from typing import IO

from cvq_env.schedules import limits
from cvq_env.schedules.cells import VERBATIM
from cvq_env.schedules.decoding import decoded_lines
from cvq_env.schedules.table import Rows, Skim, SourceTable

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_SEPARATORS = ",;\t|"


def text_table(
    name: str, part: str, opener: Opener, is_known: Callable[[str], bool], encoding: str | None
) -> SourceTable:
    """The table in the bytes that `opener` opens. `is_known` recognises a column's name."""

    def rows(skim: Skim | None) -> Rows:
        with opener() as stream:
            lines = decoded_lines(stream, name, encoding, table.assumed)
            head = list(islice(lines, limits.MAX_HEADER_LINE))
            separator, header, width = _find_separator(head, is_known)
            if separator == ";":
                table.decimal_marks.add(",")
            # Titles are split one by one, so that a stray quote in one cannot swallow the header.
            for number, title in enumerate(head[:header], start=1):
                yield number, _split(title, separator)
            numbered = enumerate(chain(head[header:], lines), start=header + 1)
            yield from _records(table, numbered, separator, width, skim)

    table = SourceTable(name, rows, part, unit="line")
    return table


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _find_separator(head: list[str], is_known: Callable[[str], bool]) -> tuple[str, int, int]:
    """The separator, index and width of the line that looks most like a header."""
    best, found = (0, 0), (",", 0, 1)
    for index in range(len(head)):
        text = _with_continuation(head[index:])
        for separator in _SEPARATORS:
            if separator in text:
                cells = _split(text, separator)
                score = (sum(map(is_known, cells)), len(cells))
                if score[0] > best[0] or (not best[0] and score > best):
                    best, found = score, (separator, index, len(cells))
        if best[0] >= 2 and text != head[index] and index > found[1]:
            break  # below a header, the next lines are text within a cell
    return found


def _with_continuation(lines: list[str]) -> str:
    """The first of `lines`, joined to those that its open quote runs on to, if it ever closes."""
    quotes = 0
    for end, line in enumerate(lines, start=1):
        quotes += line.count('"')
        if quotes % 2 == 0:
            return lines[0] if end == 1 else " ".join(map(str.rstrip, lines[:end]))
    return lines[0]


def _records(
    table: SourceTable,
    lines: Iterator[tuple[int, str]],
    separator: str,
    width: int,
    skim: Skim | None,
) -> Rows:
    dismisses = _line_test(skim, separator) if skim else None
    spanned: list[int] = []  # the lines of the row that is being split

    def unskimmed() -> Iterator[str]:
        for number, line in lines:
            if spanned or dismisses is None or not dismisses(line):
                spanned.append(number)
                yield line

    unclosed = 'a quote (") opens here and is not closed; close it or remove it'
    try:
        for cells in csv.reader(unskimmed(), delimiter=separator, skipinitialspace=True):
            if len(spanned) > 1 and any(_holds_rows(cell, separator, width) for cell in cells):
                raise ValueError(f"{table.at(spanned[0])}: {unclosed}")
            yield spanned[0], cells
            spanned.clear()
    except csv.Error as error:
        cause = unclosed if len(spanned) > 1 else f"it is not a table's row ({error})"
        raise ValueError(f"{table.at(spanned[0])}: {cause}") from error


def _line_test(skim: Skim, separator: str) -> Callable[[str], bool]:
    """Apply `skim` to a line by matching only its first cells, which beats splitting all 110.

    A line with unusual quotes, or with no end, is left for the full parser to judge.
    """
    mark = re.escape(separator)
    other, wanted = rf'(?:"[^"]*+"|[^"{mark}]*+)', rf'(?:"(?=[^"{mark}]*+"))?+([^"{mark}\r\n]*+)"?+'
    cells = [wanted if index in skim.columns else other for index in range(max(skim.columns) + 1)]
    match_start = re.compile(mark.join(cells) + rf"[{mark}\r\n]").match
    first, second = (1, 2) if skim.columns[0] < skim.columns[1] else (2, 1)
    dismiss = skim.dismiss

    def dismisses(line: str) -> bool:
        match = match_start(line)
        if match is None or line.count('"') % 2 or line[-1] not in "\r\n":
            return False
        return dismiss(match[first], match[second])

    return dismisses


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed a whole row."""
    later_lines = [] if cell.startswith(VERBATIM) else cell.splitlines()[1:]
    return any(line.count(separator) >= max(1, width - 1) for line in later_lines)
