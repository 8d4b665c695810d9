"""Telling the lines below a header that are not flights: units, totals, comments and footers.

The tests are narrow on purpose. A line that fails them is reported as a bad row, which is better
than a flight lost.
"""

import re

from cvq_env.schedules.cells import VERBATIM, fold
from cvq_env.schedules.header import Header
from cvq_env.schedules.names import column_key

_DIGIT = re.compile(r"\d")
_TOTAL = re.compile(r"(grand |sub-?)?totals?( \(.*\))?:?")
_COMMENT = re.compile(r"#( |$)|//|```|~~~|sources?:|notes?:|[-=_*+: ]{3,}$")
_UNIT = re.compile(r"-|[(\[].*[)\]]|min(ute)?s?|hh?:?mm(:ss)?|local( time)?|utc|units?|time|text")
_SENTENCE = re.compile(r"\S+ \S+ \S+|[^\W\d]:|\d (rows?|flights?|records?)\b|^(end|page)\b|©")


def is_total(cell: str) -> bool:
    """Whether a cell is the label of a row of totals."""
    return "tot" in cell.lower() and cell[0] != VERBATIM and bool(_TOTAL.fullmatch(fold(cell)))


def is_remark(header: Header, cells: list[str], first: bool) -> bool:
    """Whether a row is no flight wherever it stands. `first` is for the one under the header."""
    filled = [cell for cell in cells if fold(cell)]
    words = next((cell for cell in filled if re.search(r"[^\W\d]", cell)), "")
    if is_total(words):
        return True
    if has_time(header, cells):
        return False
    if _COMMENT.match(fold(filled[0])):
        return True
    keys = dict(enumerate(map(column_key, cells)))
    if all(keys.get(at) == column_key(header.names[at]) for at in header.positions.values()):
        return True
    has_digits = any(re.search(r"\d", cell) for cell in filled)
    return first and not has_digits and any(_UNIT.fullmatch(fold(cell)) for cell in filled)


def is_footer(header: Header, cells: list[str], after_gap: bool) -> bool:
    """Whether a row is no flight, provided that no flight follows it."""
    filled = [text for text in map(fold, cells) if text]
    if has_time(header, cells) or len(filled) > max(2, len(header.names) // 2):
        return False
    if after_gap:
        return re.search(r"[^\W\d]{3}", filled[0]) is not None
    return _SENTENCE.search(filled[0]) is not None


def has_time(header: Header, cells: list[str]) -> bool:
    """Whether a row has its cells, an airline, and a digit where the scheduled time belongs."""
    if len(cells) < header.least_cells:
        return False
    time, airline = cells[header.positions[header.time_field]], cells[header.positions["airline"]]
    return bool(airline.strip()) and _DIGIT.search(time) is not None
