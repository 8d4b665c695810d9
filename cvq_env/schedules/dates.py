"""Dates in their many forms, and whether the day or the month comes first."""

import datetime as dt
import re
from collections.abc import Collection
from itertools import chain

from cvq_env.schedules.cells import fold, integer
from cvq_env.schedules.header import Header
from cvq_env.schedules.messages import ORDER_OPTION, quoted
from cvq_env.schedules.times import number_stamp, split_stamp

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
ONE_WEEKDAY = re.compile(r"[1-7]|(mo|di|tu|we|mi|th|do|fr|s[auo])([ndit]|es?|dnes|t?ur?s?)?(day)?")
# The days on which a flight repeats, as `1.3.5..`, `1010100`, `YNYNYNN`, `M-W-F--` or `Mon, Wed`.
_DAY_NUMBERS = "[-._ ,/;*0x]*+".join(["(?=.*[1-7])", *(f"{day}?" for day in range(1, 8)), ""])
_DAY_NAMES = rf"((?=\D)({ONE_WEEKDAY.pattern})\W*){{1,7}}|daily.*"
WEEKDAYS = re.compile(rf"{_DAY_NUMBERS}|{_DAY_NAMES}|[01]{{7}}|[yn]{{7}}|[\W_mtwfs]{{6,13}}")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\b")


def date_text(cell: str) -> str:
    """A date cell, folded, and without the time or the weekday that may come with it."""
    date, rest = split_stamp(cell)
    return _WEEKDAY.sub("", date or rest).strip(" ,")


def parse_date(text: str, day_first: bool | None) -> dt.date | None:
    """Read the result of `date_text`, or return None if it is no date."""
    number = integer(text)
    if stamp := number_stamp(text if number is None else str(number)):
        return dt.date.fromisoformat(stamp[:10])
    if number is not None and len(str(number)) == 8:
        text = f"{number // 10_000}-{number // 100 % 100}-{number % 100}"
    parts = re.findall(r"\d{1,9}|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        date = dt.date(century + int(year), _month_number(month), int(day))
    except ValueError:
        return None
    return date if len(year) in (2, 4) else None


def has_no_year(text: str) -> bool:
    """Whether the result of `date_text` is a day and a month alone, such as `14 may` or `05/14`."""
    is_pair = re.fullmatch(r"\d\d?[-/.]\d\d?|\d\d?\w*[-. ]*[a-z]+|[a-z]+[-. ]*\d\d?[a-z]*", text)
    return bool(is_pair) and any(parse_date(f"{text} 2024", order) for order in (True, False))


def dates_in(cell: str, serials: bool = False, year: str = "") -> frozenset[str]:
    """Every date that a cell could mean.

    With `serials`, a spreadsheet's day number is a date. With `year`, so are `14 May` and `5/14`.
    """
    text = date_text(cell)
    if year and re.search("[a-z/]", text) and has_no_year(text):
        text = f"{text} {year}"
    is_serial = (integer(text) or 10**7) < 10**7 or number_stamp(text)
    if ":" in text or len(text) > 40 or (is_serial and not serials):
        return frozenset()
    readings = (parse_date(text, day_first) for day_first in (True, False))
    return frozenset(str(date) for date in readings if date and 1950 <= date.year < 2100)


def _month_number(text: str) -> int:
    named = (n for n, name in enumerate(_MONTH_NAMES, 1) if len(text) > 2 and name.startswith(text))
    return next(named, 0) or int(text)


def is_day_first(
    header: Header, texts: Collection[str], other_cells: Collection[str]
) -> tuple[bool, str | None]:
    """Whether the day comes first in `texts`, and what that assumes.

    The column's name or the layout settles it, unless the dates themselves plainly disagree.
    Otherwise the dates settle it, with those of other airports, or the user must.
    """
    either: list[str] = []
    proofs: dict[bool, list[str]] = {True: [], False: []}
    for text in chain(texts, map(date_text, other_cells)):
        if match := _YEAR_LAST.match(text):
            first, second = int(match[1]), int(match[2])
            if min(first, second) <= 12 < max(first, second) <= 31:
                proofs[first > 12].append(match[0])
            elif max(first, second) <= 12 and first != second and text in texts:
                either.append(text)
    stated = _stated_order(header)
    shown = [order for order, examples in proofs.items() if examples]
    if stated is False and any("." in text for text in either):
        stated = None  # the file was saved again where dates have dots, and mostly the day first
    if stated is not None and shown != [not stated]:
        note = f"dates have the {'day' if stated else 'month'} first, as is usual in this layout"
        return stated, note if either and not shown else None
    if len(shown) == 1 and (stated is None or not either or len(set(proofs[shown[0]])) > 1):
        order = "day" if shown[0] else "month"
        example = quoted(min(proofs[shown[0]]))
        return shown[0], f"dates have the {order} first, as {example} shows" if either else None
    if len(shown) == 2:
        raise ValueError(
            f"{header.table.name} has dates with the day first, such as {quoted(proofs[True][0])}, "
            f"and with the month first, such as {quoted(proofs[False][0])}; "
            f"write them one way, or find the wrong lines with {ORDER_OPTION}"
        )
    if either:
        raise ValueError(
            f"{header.table.name} has dates such as {quoted(either[0])} that could have the day "
            f"or the month first; say which with {ORDER_OPTION}"
        )
    return False, None


def _stated_order(header: Header) -> bool | None:
    name = fold(header.name_of("date" if "date" in header.positions else header.time_field))
    if match := re.search(r"(dd?\W?mm?|mm?\W?dd?)\W?yy", name):
        return match[1].startswith("d")
    return header.layout.day_first
