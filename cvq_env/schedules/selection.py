"""The arguments that choose what to read, checked before any file is opened."""

import codecs
import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cvq_env.schedules.cells import fold
from cvq_env.schedules.dates import date_text, parse_date
from cvq_env.schedules.layouts import FIELDS, TIME_FIELDS
from cvq_env.schedules.messages import option
from cvq_env.schedules.times import DAY_MINUTES, clock_text, time_of_day

Hours = str | tuple[float, float] | tuple[str, str] | list[float] | None
Columns = Mapping[str, str | None] | str | None
Skip = Mapping[str, Any] | str | None


@dataclass(frozen=True)
class HourRange:
    """Minutes from midnight, with `start` included and `end` not, unless it is 24:00."""

    start: float
    end: float

    def __contains__(self, minutes: float) -> bool:
        return self.start <= minutes < self.end or minutes == self.end == DAY_MINUTES

    def __str__(self) -> str:
        return f"{clock_text(self.start)}-{clock_text(self.end)}"


def checked_window(hours: Any) -> HourRange | None:
    """Read `(6, 10)`, `"6-10"` or `"06:30-10:00"`."""
    if hours is None:
        return None
    ends = re.split(r"[-,\u2013]| to ", hours) if isinstance(hours, str) else hours
    if isinstance(ends, Iterable):
        minutes = [_window_end(end) for end in ends]
        match minutes:
            case [float(start), float(end)] if 0 <= start < end <= DAY_MINUTES:
                return HourRange(start, end)
    raise ValueError(
        f"{option('hours')} must be a start and a later end within one day, such as 6-10 or "
        f"06:30-10:00, got {hours!r}"
    )


def _window_end(end: object) -> float | None:
    if isinstance(end, str | dt.time):
        text = fold(str(end))
        # 6.30 could be meant as half past six, so it is refused.
        if not re.fullmatch(r"\d\d?(\.\d|\.[27]5)?", text):
            return None if re.fullmatch(r"\d+\.\d+", text) else time_of_day(text)
        end = float(text)
    if isinstance(end, Real) and not isinstance(end, bool):
        return round(60 * float(end), 6)
    return None


def checked_date(date: Any, name: str = option("date")) -> str:
    """Return a date, or text that can mean only one date, as `2013-04-15`."""
    text = date_text(str(date))
    readings = {parse_date(text, day_first) for day_first in (True, False)} - {None}
    if len(readings) != 1:
        raise ValueError(f"{name} must be a date such as 2013-04-15, got {date!r}")
    return str(readings.pop())


def checked_dates(dates: Any) -> list[str]:
    """Return one date, or several, as a sorted list."""
    if dates is None:
        return []
    if isinstance(dates, str) or not isinstance(dates, Iterable):
        dates = [dates]
    result = sorted({checked_date(date, "each of dates") for date in dates})
    if not result:
        raise ValueError("dates must hold at least one date, or be None for every day")
    return result


def checked_text(name: str, value: Any, example: str) -> str | None:
    """Return an optional name as text."""
    if value is not None and not (isinstance(value, str) and fold(value)):
        raise ValueError(f"{option(name)} must be text such as {example!r}, got {value!r}")
    return value


def checked_columns(columns: Any) -> dict[str, str]:
    """Read a mapping from our fields to the file's columns, or `"airline=Operator,..."`.

    A field mapped to nothing, which is then not read, is "" in the result.
    """
    if columns is None:
        return {}
    pairs = columns
    if isinstance(columns, str) and "=" in columns:
        pairs = dict(pair.partition("=")[::2] for pair in re.split(r",(?=[^,]*=)", columns))
    if not isinstance(pairs, Mapping):
        raise ValueError(
            f"{option('columns')} must map fields to the file's columns, such as "
            f"{{'airline': 'Operator'}} (airline=Operator,scheduled=STD), got {columns!r}"
        )
    result = {fold(str(f)): "" if name is None else str(name).strip() for f, name in pairs.items()}
    for field in result:
        if re.sub(r"(?<=^remark)\d+$", "", field) not in FIELDS:
            raise ValueError(
                f"{option('columns')} has the unknown field {field!r}; our field comes first, "
                f"then the file's column, and the fields are {', '.join(FIELDS)}"
            )
    if sum(bool(result.get(field)) for field in TIME_FIELDS) > 1:
        raise ValueError(f"{option('columns')} may map only one of {', '.join(TIME_FIELDS)}")
    return result


def checked_skip(skip: Any) -> dict[str, tuple[str, ...]]:
    """Read a mapping from columns to one value or several, or `"status=CNL,DIV,LSV=L"`."""
    pairs: Any = [(None, None)] if skip is not None else []
    if isinstance(skip, Mapping):
        pairs = skip.items()
    elif isinstance(skip, str) and "=" in skip:
        # A comma with a space after it belongs to the value, as in "Atlanta, GA".
        parts = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", skip)]
        pairs = [(name.strip(), re.split(",(?! )", values)) for name, _, values in parts]
    result: dict[str, tuple[str, ...]] = {}
    for name, given in pairs:
        if not isinstance(name, str) or not fold(name) or isinstance(given, Mapping):
            raise ValueError(
                f"{option('skip')} must map columns to the values to leave out, such as "
                f"{{'status': ['CNL']}} (status=CNL), got {skip!r}"
            )
        values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        texts = ["" if value is None else str(value).strip() for value in values]
        result[name] = tuple(sorted({*result.get(name, ()), *texts}))
    return result


def check_text_options(day_first: Any, encoding: Any) -> None:
    """Check the two arguments that settle how text is read."""
    if day_first is not None and not isinstance(day_first, bool):
        raise ValueError(f"day_first must be True, False or None, got {day_first!r}")
    try:
        if encoding is not None:
            "".encode(codecs.lookup(encoding).name)
    except (LookupError, TypeError) as error:
        raise ValueError(f"encoding must be one such as 'cp1250', got {encoding!r}") from error
