"""Scheduled times: times of day in their many forms, and plain minutes."""

import datetime as dt
import re
from collections.abc import Callable, Collection
from functools import cache, lru_cache

from cvq_env.schedules import limits
from cvq_env.schedules.cells import decimal, decimal_mark, fold, integer
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLAIN, WRITTEN_COLUMNS
from cvq_env.schedules.messages import quoted
from cvq_env.schedules.statuses import is_timeless

DAY_MINUTES = 24 * 60
_DAY_ZERO = dt.datetime(1899, 12, 30)  # of a spreadsheet
_LATEST = 2 * DAY_MINUTES - 1  # timetables write the small hours of the next day as 24:25

_ZONE = r"(?: ?(?:z|utc|gmt|lt|h|hrs|uhr|[ecmp][sd]t|ces?t|bst))?(?: ?[+-]\d\d(?::?\d\d)?)?"
_HALF = r"(?: ?(?P<half>[ap])\.? ?m?\.?)"
_CLOCK = re.compile(
    rf"(?P<hour>\d\d?)(?: ?[:h] ?(?P<minute>\d\d|(?<!0\d:)\d)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    rf"|\.?(?P<packed>\d\d)(?= ?[a-z])|(?= ?[ap])){_HALF}?{_ZONE}"
)
_DOTTED = re.compile(r"\d\d?[.,]\d\d")
_PADDED = re.compile(r"0\d[.,]?\d\d")
_DAY_FRACTION = re.compile(r"[01][.,]\d+")
_DAY_NUMBER = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_UNIX_TIME = re.compile(r"(1\d{9})(?:\d{3})?(?:\.\d+)?")  # seconds, or milliseconds
_STAMP = re.compile(
    r"(?P<date>\d{8}|.*\d.*[-/. ].*\d)(?:,? |t|, at | at )"
    r"(?P<time>\d\d?[:h]\d.*|(?<=[-/.]\d\d[ t])\d{4}z?|(?<=[-/.]\d{4} )\d{4}z?)"
)
# What spreadsheets and date libraries put before a time that has no date.
_NO_DATE = re.compile(r"1899|1900|1970-01-01|0 days")


@lru_cache(maxsize=65536)
def split_stamp(cell: str) -> tuple[str, str]:
    """Split a cell into its date, if it begins with one, and the rest."""
    text = fold(cell).removeprefix("0 days ")
    if re.fullmatch(r"20\d{10}(?:00)?", text):
        return text[:8], text[8:12]
    match = _STAMP.fullmatch(text) if len(text) < 80 else None
    if match is None:
        return "", text
    return ("" if _NO_DATE.search(match["date"]) else match["date"]), match["time"]


def number_stamp(cell: str) -> str | None:
    """The date and time in a spreadsheet's day number, such as `41379.25`, or in a Unix time."""
    if _DAY_NUMBER.fullmatch(text := fold(cell)):
        minutes = round(float(text.replace(",", ".")) * DAY_MINUTES)
        return str(_DAY_ZERO + dt.timedelta(minutes=minutes))
    match = _UNIX_TIME.fullmatch(text)
    return match and f"{dt.datetime.fromtimestamp(int(match[1]), dt.UTC):%Y-%m-%d %H:%M:%S}"


def are_number_stamps(header: Header, column: Collection[str]) -> bool:
    """Whether the scheduled times, whose distinct cells are `column`, are for `number_stamp`."""
    if header.time_field == "minutes" or header.names == WRITTEN_COLUMNS:
        return False
    cells = [cell for cell in column if cell.strip()[:1].isdigit()]
    stamps = list(filter(None, map(number_stamp, cells)))
    return len(stamps) > 0.9 * len(cells) and any(not at.endswith("00:00:00") for at in stamps)


def time_of_day(text: str, latest: float = DAY_MINUTES) -> float | None:
    """Minutes from midnight, for folded text such as `515`, `5:15 am` or `2400`."""
    second = 0.0
    if match := _CLOCK.fullmatch(text):
        hour, minute = int(match["hour"]), int(match["minute"] or match["packed"] or 0)
        second = float((match["second"] or "0").replace(",", "."))
        if match["half"]:
            if hour > 12:
                return None
            hour = hour % 12 + (12 if match["half"] == "p" else 0)
    elif (packed := integer(text)) is not None:
        hour, minute = divmod(packed, 100)
    else:
        return None
    minutes = 60 * hour + minute + second / 60
    return minutes if minute < 60 and second < 60 and minutes <= latest else None


@lru_cache(maxsize=16384)
def loose_time(cell: str) -> float | None:
    """The time of day in a cell of any form, for comparing columns before one is chosen."""
    if re.fullmatch(r"0[.,]\d{3,}", cell):  # a fraction of a day
        return round(float(cell.replace(",", ".")) * DAY_MINUTES)
    stamp = number_stamp(cell) if len(cell) > 5 else None  # five digits alone have no time
    text = split_stamp(stamp or cell)[1]
    is_dotted = _DOTTED.fullmatch(text) and text[-2:] != "00"
    return time_of_day(re.sub("[.,]", ":", text) if is_dotted else text)


def delay_minutes(cell: str) -> int | None:
    """A delay in whole minutes, negative if early, or None if the cell holds none."""
    text = fold(cell)
    minutes = integer(re.sub(r"^[+-]| ?min(ute)?s?$", "", text))
    if minutes is None or minutes > limits.MAX_MINUTES:
        return None
    return -minutes if text.startswith("-") else minutes


def clock_text(minutes: float) -> str:
    """Write minutes from midnight as `05:15`."""
    return "{:02}:{:02}".format(*divmod(int(minutes), 60))


def time_reader(
    header: Header, column: Collection[str], has_dates: bool
) -> tuple[Callable[[str], float], str | None]:
    """A reader for the scheduled times, whose distinct cells are `column`, and what it assumes.

    `515` is 05:15 in one file and minute 515 in another, so the whole column decides.
    """
    field = header.time_field
    name = header.name_of(field)
    texts = {split_stamp(cell)[1] for cell in column if not is_timeless(cell)}
    in_minutes = field == "minutes" or (
        field == "scheduled" and _holds_minutes(header, texts, has_dates)
    )
    read = _minutes_reader(header, texts) if in_minutes else _clock_reader(header, texts)
    note = None
    if field == "scheduled" and any((integer(text) or 0) >= 100 for text in texts):
        if in_minutes and all(time_of_day(text) is not None for text in texts):
            note = f"{name} holds minutes; if 515 means 05:15, use {header.advice(time=name)}"
        elif not in_minutes and not any(re.match(r"0\d{3}", text) for text in texts):
            note = f"{name} holds times of day; if it is minutes, use {header.advice(minutes=name)}"
    return cache(read), note


def _holds_minutes(header: Header, texts: set[str], has_dates: bool) -> bool:
    name = fold(header.name_of("scheduled"))
    if "hhmm" in name or any(_CLOCK.fullmatch(t) or _PADDED.fullmatch(t) for t in texts):
        return False
    if re.search(r"(\b|_)min(ute)?s?\b", name) or (name == "scheduled" and not has_dates):
        return True
    misfits = [text for text in texts if time_of_day(text) is None]
    if not misfits or (has_dates and all(map(_DOTTED.fullmatch, texts))):
        return False
    # One misfit among times of day is a typing error, to be reported, and not a sign of minutes.
    starts_early = any(re.fullmatch(r"-.*|\d\d?([.,]\d+)?", text) for text in texts)
    invalid = sum(time_of_day(text, _LATEST) is None for text in misfits)
    return (starts_early and not has_dates) or (name == "scheduled" and invalid > 1)


def _minutes_reader(header: Header, texts: set[str]) -> Callable[[str], float]:
    mark = decimal_mark(texts)
    if mark is None and header.table.decimal_marks == {"."}:
        mark = None if any("," in text for text in texts) else "."

    def read(cell: str) -> float:
        minutes = decimal(cell, mark)
        if abs(minutes) > limits.MAX_MINUTES:
            raise ValueError(f"{quoted(cell)} is past the limit of {limits.MAX_MINUTES:,} minutes")
        return minutes

    return read


def _clock_reader(header: Header, texts: set[str]) -> Callable[[str], float]:
    # 5.15 is a time, but 5.00 among 515.00 and 1632.00 is 00:05.
    dotted = all(map(_DOTTED.fullmatch, texts))
    fractions = not dotted and all(_DAY_FRACTION.fullmatch(t) or t in ("0", "1") for t in texts)
    fractions = fractions and any(text.startswith(("0.", "0,")) for text in texts)
    advice = ""
    misfits = sum(time_of_day(text) is None for text in texts)
    is_open = header.time_field == "scheduled" or (header.layout is PLAIN and misfits > 1)
    if is_open and not any(re.match(r"0\d|.*[:h]", text) for text in texts):
        other = header.advice(minutes=header.name_of(header.time_field))
        advice = f"; if the column counts minutes from midnight, use {other}"

    def read(cell: str) -> float:
        text = split_stamp(cell)[1]
        if fractions:  # a spreadsheet's time that has lost its format
            return round(decimal(text.replace(",", "."), ".") * DAY_MINUTES)
        minutes = time_of_day(re.sub("[.,]", ":", text) if dotted else text, _LATEST)
        if minutes is None and time_of_day(re.sub("[.,]", ":", text)) is not None:
            raise ValueError(
                f"{quoted(cell)} could be hours and minutes or decimal hours, since not every time "
                f"in its column has two decimals; write the times as 06:15{advice}"
            )
        if minutes is None:
            raise ValueError(f"{quoted(cell)} is not a time of day such as 05:15 or 515{advice}")
        return minutes

    return read
