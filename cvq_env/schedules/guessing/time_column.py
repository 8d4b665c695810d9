"""Choosing the column of scheduled departure times, by the names and values of its rivals."""

import math
import re
from collections.abc import Callable, Sequence
from statistics import median

from cvq_env.schedules.cells import integer, yes_or_no
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLAIN, TIME_FIELDS
from cvq_env.schedules.messages import ambiguity, listing, quoted
from cvq_env.schedules.names import UNKNOWN, column_key
from cvq_env.schedules.table import Column
from cvq_env.schedules.times import DAY_MINUTES, delay_minutes, loose_time, split_stamp

Reader = Callable[[str], float | None]

_USUAL_NAMES = {
    column_key(name): field for field in TIME_FIELDS for name in PLAIN.columns[field].split("|")
}
_QUALIFIERS = "time timestamp date local utc gate flight"
_BOTH_WAYS = {"scheduled", "arrival", "departure"}  # such as STA_STD, on a list of movements
_OTHER_EVENTS = {"actual", "estimated", "arrival", "takeoff", "duration", "delay", "bookkeeping"}


def with_time(header: Header) -> Header:
    """Add the scheduled time to `header` if a column gives it. Refuse if that is unclear.

    A name that says "scheduled" is best, then a plain `time`. Failing those, the time is an
    actual departure less its delay, or a departure time that shows no sign of being the actual one.
    """
    if header.fields(*TIME_FIELDS):
        time = header.column(header.time_field)
        if header.time_field in header.given and _is_actual(time, header.columns):
            note = f"{quoted(time.name)} is the scheduled time, although it looks like the actual"
            return header.reading(header.time_field, time.index, note)
        return header
    if "delay" in header.given and {"departed", "delay"} <= header.positions.keys():
        return _subtracting(header, header.column("departed"), header.column("delay"))
    free = header.without("departed", "delay").free
    clocks = list(filter(_holds_times, free))
    departures = [c for c in clocks if c.named("departure", _QUALIFIERS)]
    actuals = [c for c in clocks if c.named("actual", f"departure {_QUALIFIERS}")]
    named = [
        column
        for column in free
        if _rank(column)
        and (column in clocks or column.key in _USUAL_NAMES)
        and _USUAL_NAMES.get(column.key, "scheduled") not in header.given
        and not _is_duration(column, free)
    ]
    if named := [c for c in named if c.mostly(_has_digits, 0.5) and c.values - {"0", "1"}] or named:
        return _best_named(header, named, departures, free)
    return _from_departures(header, departures, actuals, free)


def time_candidates(header: Header) -> list[Column]:
    """The columns that a user could map as the scheduled time without reading another time."""
    unread = [c for c in header.columns if c in header.free or c.words & {"departure", "date"}]
    others = {*_OTHER_EVENTS, "number", "code", "tail", "gate"}
    unknown = [c for c in unread if not (c.words & others or _is_actual(c, unread))]
    unknown = [column for column in unknown if not _is_duration(column, unread)]
    unknown += [c for c in unread if c.words - {UNKNOWN, "time"} == _BOTH_WAYS]
    clocks = list(filter(_holds_times, unknown))
    if any(_is_actual(column, unread) for column in unread):  # other numbers are then no times
        return [c for c in clocks if c.mostly(lambda cell: integer(cell) is None or cell[0] == "0")]
    return clocks or [c for c in unknown if c.mostly(_has_digits) or not c.values]


def _rank(column: Column) -> int:
    """How plainly a name says "scheduled departure", from 3 down to 0."""
    if column.key == "scheduled" and not column.words & _OTHER_EVENTS:
        return 3
    if {"scheduled", "departure"} <= column.words:
        return 3 * column.named("scheduled departure", f"minutes {_QUALIFIERS}")
    unit = "minutes" if column.key in _USUAL_NAMES else ""
    if column.named("scheduled", f"time timestamp date local utc {unit}"):
        return 2
    return int(column.named(f"time {unit}", "date local utc"))


def _best_named(
    header: Header, named: list[Column], departures: list[Column], free: list[Column]
) -> Header:
    def merit(column: Column) -> tuple[int, bool, bool]:
        is_usual = column.key in _USUAL_NAMES
        return _rank(column), not column.words & {"local", "utc"}, is_usual and column.key == "time"

    best = [column for column in named if merit(column) == max(map(merit, named))]
    chosen = max(best, key=lambda c: (c.key == "scheduled", c.mostly(lambda t: split_stamp(t)[0])))
    if chosen.key == "scheduled" and not chosen.mostly(lambda cell: ":" in cell, 0.1):
        best = [column for column in best if column.key == chosen.key]  # as `write_schedule` writes
    rivals = [c for c in best if c is not chosen and set(_gaps(chosen, c)) != {0}]
    if _rank(chosen) < 3:
        rivals += [column for column in departures if not _keeps_pace(chosen, column)]
    if rivals:
        rivals = sorted([chosen, *rivals], key=lambda column: column.index)
        ways = [(_USUAL_NAMES.get(column.key, "scheduled"), column.name) for column in rivals]
        raise ValueError(ambiguity(header.table.name, "the scheduled time", header.given, ways))
    if chosen.key == "minutes" and chosen.mostly(lambda cell: integer(cell) in range(60), 1):
        for hours in (c for c in free if c.named("hour") and len(c.values - {"0"}) > 1):
            raise ValueError(
                f"{header.table.name} has its times in two columns, {quoted(hours.name)} and "
                f"{quoted(chosen.name)}; join them in one column named time, written as 06:15"
            )
    others = [quoted(column.name) for column in named + departures if column is not chosen]
    note = f"{quoted(chosen.name)} is the scheduled departure, not {listing(others, most=3)}"
    field = _USUAL_NAMES.get(chosen.key, "scheduled")
    return header.reading(field, chosen.index, note if others else None)


def _from_departures(
    header: Header, departures: list[Column], actuals: list[Column], free: list[Column]
) -> Header:
    """Use a time whose name does not say "scheduled"."""
    delay = _delay_column(header, free)
    later = actuals or [c for c in free if c.named("estimated", f"departure {_QUALIFIERS}")]
    departures = [c for c in departures if "utc" not in c.words] or departures
    if len(departures) == 1 and later and not _is_actual(departures[0], free):
        note = f"{quoted(departures[0].name)} is scheduled, since there is {quoted(later[0].name)}"
        return header.reading("scheduled", departures[0].index, note)
    if delay and actuals:
        return _subtracting(header, actuals[0], delay)
    if len(departures) != 1:
        return header
    time = departures[0]
    is_actual, minutes = _is_actual(time, free), list(map(loose_time, time.sample))
    # Timetables favour multiples of five minutes, and actual times do not.
    on_fives = sum(at % 5 == 0 for at in minutes if at is not None)
    is_round = on_fives >= 0.8 * sum(map(bool, time.sample))
    if delay:
        pairs = zip(minutes, map(delay_minutes, delay.sample), strict=False)
        fives_before = sum((at - (late or 0)) % 5 == 0 for at, late in pairs if at is not None)
        if is_actual or fives_before > on_fives:
            return _subtracting(header, time, delay)
        if fives_before == on_fives or not is_round:
            raise ValueError(
                f"{header.table.name} does not show whether {quoted(time.name)} is scheduled or "
                f"actual. If scheduled, use {header.advice(scheduled=time.name)}; if actual, have "
                f"the delay subtracted with {header.advice(departed=time.name, delay=delay.name)}"
            )
    if is_actual or not is_round:
        return header
    note = f"{quoted(time.name)} is the scheduled time, since it falls on multiples of 5 minutes"
    return header.reading("scheduled", time.index, note)


def _subtracting(header: Header, actual: Column, delay: Column) -> Header:
    note = f"there is no scheduled time, so it is {quoted(actual.name)} minus {quoted(delay.name)}"
    header = header.reading("departed", actual.index).reading("delay", delay.index)
    return header.reading("time", actual.index, note)


def _delay_column(header: Header, free: list[Column]) -> Column | None:
    if "delay" in header.given:
        return next(map(header.column, header.fields("delay")), None)
    has_arrivals = any("arrival" in column.words for column in free)
    delays = [
        column
        for column in free
        if column.named("delay", "departure minutes time")
        and ("departure" in column.words or not has_arrivals)
        and column.mostly(lambda cell: delay_minutes(cell) is not None)
        # BTS's DepDelayMinutes gives an early departure as 0.
        and (column.key != "depdelayminutes" or any(cell[0] == "-" for cell in column.values))
    ]
    return max(delays, key=lambda column: "departure" in column.words, default=None)


def _is_actual(column: Column, free: Sequence[Column]) -> bool:
    """Whether a column is the actual departure: by its name, or as a time among measured ones."""
    if column.named("actual", f"departure {_QUALIFIERS}"):
        return True
    if not column.named("departure", _QUALIFIERS):
        return False
    if any(other.named("actual", f"departure {_QUALIFIERS}") for other in free):
        return False
    is_like_bts = column.mostly(integer) or any("delay" in other.words for other in free)
    if column.key == "deptime" and is_like_bts:  # the data sets made from BTS keep its name
        return not any(other.named("estimated", f"departure {_QUALIFIERS}") for other in free)
    return any(re.match("wheels|taxi|elapsed|actualelapsed", other.key) for other in free)


def _is_duration(column: Column, free: list[Column]) -> bool:
    """Whether a `scheduled_time` of small whole numbers is the length of the flight."""
    if not column.named("scheduled", "time minutes") or column.key == "scheduled":
        return False
    lengths = [integer(cell) for cell in column.sample if cell]
    if not lengths or None in lengths or any(re.match(r"0\d", cell) for cell in column.values):
        return False
    if median(length or 0 for length in lengths) >= 400:
        return False
    durations = [c for c in free if "duration" in c.words]
    if any(_are_small(_gaps(column, c, integer, integer), 30) for c in durations):
        return True
    left = [c for c in free if c.named("departure actual", f"scheduled {_QUALIFIERS}")]
    if left := list(filter(_holds_times, left)):
        return not any(_are_small(_gaps(column, c, r)) for c in left for r in (loose_time, integer))
    return any({"scheduled", "arrival"} <= c.words for c in free)


def _gaps(
    first: Column, second: Column, read: Reader = loose_time, read_second: Reader = loose_time
) -> list[float]:
    """The minutes between two columns on each sampled row, the shorter way round the clock."""
    pairs = zip(map(read, first.sample), map(read_second, second.sample), strict=False)
    gaps = [b - a for a, b in pairs if a is not None and b is not None]
    return [math.remainder(gap, DAY_MINUTES) for gap in gaps]


def _are_small(gaps: list[float], within: float = 90) -> bool:
    """Whether `gaps` are usually `within` some minutes, as most delays are."""
    return bool(gaps) and median(map(abs, gaps)) <= within


def _keeps_pace(time: Column, departure: Column) -> bool:
    """Whether two columns differ by no more than delays and one offset, such as a time zone."""
    for read in (loose_time, integer):
        gaps = _gaps(time, departure, read)
        offset = median(gaps or [0])
        steady = sum(abs(gap - offset) <= 30 for gap in gaps)
        if _are_small(gaps) or steady > max(1, 0.7 * len(gaps)):
            return True
    return not _gaps(time, departure)


def _holds_times(column: Column) -> bool:
    """Whether the cells are times of day, and not small counts, flags or dates at midnight."""
    if not column.mostly(lambda cell: loose_time(cell) is not None, 0.5):
        return False
    if "date" in column.words and "time" not in column.words:
        return any(map(loose_time, column.values))
    long = (c for c in column.values if len(c) > 2 and not re.fullmatch(r"\d\d?[.,]0+", c))
    return any(yes_or_no(cell) is None and loose_time(cell) is not None for cell in long)


def _has_digits(cell: str) -> bool:
    return re.search(r"\d", cell) is not None
