"""Finding the columns of the airport and the date, so that a choice of either is never ignored."""

import re
from collections.abc import Sequence
from functools import partial

from cvq_env.schedules.cells import airport_code, integer
from cvq_env.schedules.dates import ONE_WEEKDAY, WEEKDAYS, dates_in, has_no_year
from cvq_env.schedules.guessing.survey import unexplained
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import DATE_FIELDS, PLAIN
from cvq_env.schedules.messages import column_names, option, quoted
from cvq_env.schedules.statuses import FLYING_STATUS
from cvq_env.schedules.table import Column
from cvq_env.schedules.times import are_number_stamps, number_stamp, split_stamp

_AIRPORT = re.compile(r"[A-Z]{3,4}|.*\([A-Z]{3,4}\)")
_OF_FLIGHT = "scheduled departure flight"
_LAST_DATE = re.compile(r"disc|until|till|thr(u|ough)|end|lastda|(to|bis|fin|hasta)(date)?$")


def with_airport(header: Header, airport: str | None) -> Header:
    """Find the airport of departure, or refuse if a column of unclear meaning holds `airport`."""
    if "airport" in header.given or header.title_airport:
        return header
    asked, own = airport_code(airport or ""), list(map(header.column, header.fields("airport")))
    holding = [c for c in own + header.free if asked and asked in map(airport_code, c.values)]
    has_destination = any(map(names_destination, header.free))
    named = header.named("origin departure airport", "code name scheduled flight")
    found = own + [c for c in named if c in holding or _holds_places(c, has_destination)]
    # One file can write its airports in several ways, such as EWR and KEWR.
    if found := sorted(found, key=lambda column: column not in holding):
        is_open = header.layout is PLAIN and "direction" not in header.positions
        rivals = [column for column in found[1:] if is_open and column.mostly(_is_code)]
        return header.without("airport").choosing("airport", found[:1] + rivals)
    if not holding:
        return _doubting_airports(header, has_destination)
    possible = [column for column in holding if not column.words & {"destination", "arrival"}]
    for column in possible:
        if all(column.sample) and set(map(airport_code, column.values)) == {asked}:
            return header.reading("airport", column.index)
    if not possible and any(len(c.values) > 1 for c in holding) and "direction" in header.positions:
        return header  # the arrivals of a board that lists both directions
    ways = [f"use {header.advice(airport=column.name)}" for column in possible[:2] if column.name]
    raise ValueError(
        f"{header.table.name} has no column for the airport of departure, but {asked} is in "
        f"{column_names([column.name for column in holding])}; if that is where flights leave "
        f"from, {' or '.join(ways) or 'name it origin'}; if all do, leave out {option('airport')}"
    )


def _is_code(cell: str) -> bool:
    return re.fullmatch("[A-Z]{3,4}", airport_code(cell)) is not None


def _doubting_airports(header: Header, has_destination: bool) -> Header:
    for column in (column for column in unexplained(header) if not column.is_flag):
        codes = sum(bool(_AIRPORT.fullmatch(cell.strip())) for cell in column.written)
        if codes > 0.9 * len(column.written) and not column.mostly(FLYING_STATUS.match, 0.5):
            is_known = has_destination or "destination" in header.given
            other = header.advice(**{"airport": ""} if is_known else {"destination": column.name})
            use = f"If the flights leave from them, use {header.advice(airport=column.name)}"
            header = header.doubting(column.name, f"looks like airports. {use}; if not, {other}")
    return header


def names_destination(column: Column) -> bool:
    """Whether a column gives the place that a flight goes to."""
    is_named = column.named("destination arrival", "airport code name scheduled flight")
    return is_named and not column.is_flag and column.mostly(lambda cell: not cell[0].isdigit())


def _holds_places(column: Column, has_destination: bool) -> bool:
    """Whether a column named like an origin holds airports. `source` may not, for one."""
    is_named = has_destination or bool(column.words & {"airport", "code", "name"})
    if column.mostly(_is_code) and "name" not in column.words:
        return not column.is_flag and (is_named or len(column.values) > 2)
    # A single name such as "Newark" cannot be compared with the code that was asked for.
    are_names = "airport" in column.words or column.mostly(lambda cell: cell[0].isalpha())
    return is_named and are_names and len(column.values) > 1 and not column.is_flag


def has_stamps(header: Header) -> bool:
    """Whether the scheduled times come with their dates."""
    time = header.column(header.time_field)
    return time.mostly(lambda c: split_stamp(c)[0], 0.01) or are_number_stamps(header, time.values)


def days_in(column: Column, year: str = "") -> set[frozenset[str]]:
    """The readings of each date in a column of dates. Other columns give none."""
    # Day numbers differ from other numbers of five digits by being recent, close and repeated.
    numbers = [integer(cell) or 0 for cell in column.sample if cell] or [0]
    is_close = 36_525 < min(numbers) <= max(numbers) < min(55_000, min(numbers) + 400)
    read = partial(dates_in, serials=is_close and len(set(numbers)) < len(numbers), year=year)
    return set(map(read, column.values)) - {frozenset()} if column.mostly(read) else set()


def with_date(header: Header, asked: Sequence[str]) -> Header:
    """Find the day of departure, and refuse or doubt an unclear column of dates."""
    if (
        has_stamps(header)
        or header.given.get("date") == ""
        or len(header.fields("day", "year")) > 1
    ):
        return header
    header = header if "date" in header.given else _with_named_date(header)
    if header.layout is PLAIN and "day" not in header.positions:
        header = _refusing_repeats(header)
    for column in header.free:
        if not header.fields("date", "day"):
            header = _with_unnamed_date(header, column, asked)
    if asked and not header.fields("date", "day") and (months := header.named("month", _OF_FLIGHT)):
        raise ValueError(
            f"{header.table.name} has {quoted(months[0].name)} but no day of the month, so "
            f"{option('date')} cannot choose; add a column named day, or if it has one, put its "
            f"name for NAME in {header.advice(day='NAME')}"
        )
    return header


def _with_named_date(header: Header) -> Header:
    own = header.column("date") if "date" in header.positions else None
    if own and own.key not in ("day", "dayofmonth"):
        return header
    named = header.named("date day", f"{_OF_FLIGHT} operating time local utc")
    if dates := [c for c in named if c.mostly(lambda t: dates_in(t, True) or has_no_year(t))]:
        dates.sort(key=lambda column: ("scheduled" not in column.words, "utc" in column.words))
        rivals = [column for column in dates[1:] if not column.words & {"utc", "time"}]
        return header.without(*DATE_FIELDS).choosing("date", dates[:1] + rivals)
    if own and not _holds_days(own):
        return header
    has_months = bool(header.named("month", _OF_FLIGHT))
    days = [c for c in header.named("day", f"month {_OF_FLIGHT}") if _holds_days(c, has_months)]
    header = header.without("date").taking("day", [own] if own else days)
    for part in ("month", "year") if "day" in header.positions else ():
        header = header.taking(part, header.named(part, _OF_FLIGHT))
    return header


def _holds_days(column: Column, beside_months: bool = False) -> bool:
    """Whether a column holds days of the month, and not of the week."""
    is_of_month = "month" in column.words or any((integer(c) or 0) > 7 for c in column.values)
    return (is_of_month or beside_months) and column.mostly(lambda c: integer(c) in range(1, 32))


def _refusing_repeats(header: Header) -> Header:
    """Refuse a schedule whose rows each stand for many days. If it has a date, only doubt it."""
    free = header.without("date").free
    others = {"actual", "estimated", "arrival"}
    dates = [column for column in free if not column.words & others and days_in(column, "2024")]
    weekly, is_one = list(filter(_holds_weekdays, free)), ONE_WEEKDAY.fullmatch
    flags = [c for c in free if c.key.isdigit() or is_one(re.sub("^(op|is)?(day)?", "", c.key))]
    lists = flags if len(flags) == 7 else [c for c in weekly if not c.mostly(is_one, 1)]
    has_end = any(_LAST_DATE.search(column.key) for column in dates)
    period = dates if len(dates) > 1 and (lists or has_end) else []
    found = period + (lists if dates else lists or weekly)
    if all(len(set(column.sample)) == 1 for column in found):
        return header
    cause = (
        f"a repeating schedule ({column_names([column.name for column in found])}), which cannot "
        "be read. List each flight with its date, or keep only the rows that fly on your day and "
        f"use {header.advice(date='')}"
    )
    own = header.column("date") if "date" in header.positions else None
    is_bound = len(period) == 2 and own in period
    if not own or own in weekly or (is_bound and lists and has_end):
        raise ValueError(f"{header.table.name} is {cause}")
    return header.doubting(own.name, f"may be the start of {cause}") if is_bound else header


def _holds_weekdays(column: Column) -> bool:
    is_named = re.search(r"^(op.*|fl.*)?days?(of.*)?$|week|dow$|freq|doop", column.key)
    is_plain = "12345" in column.values or any(len(cell) > 5 for cell in column.values)
    return bool(is_named or is_plain) and column.mostly(WEEKDAYS.fullmatch, 0.9)


def _with_unnamed_date(header: Header, column: Column, asked: Sequence[str]) -> Header:
    """Use, refuse or doubt a column of dates with an unknown name."""
    days = days_in(column, asked[0][:4] if asked else "")
    holds_asked = any(day in readings for readings in days for day in asked)
    if holds_asked and len(days) == 1:
        return header.reading("date", column.index) if all(column.sample) else header
    if not days or (not holds_asked and column.words & {"bookkeeping", "aircraft"}):
        return header
    is_other = column.words & {"bookkeeping", "aircraft", "actual", "estimated", "arrival"}
    use = header.advice(date=column.name) if column.name else "the name date for that column"
    advice = f"holds dates; if they are the days of scheduled departure, use {use}"
    if is_other or not holds_asked:
        advice += f"; if all rows are of one day, use {header.advice(date='')}"
    if holds_asked or (asked and not column.mostly(number_stamp)):  # those may be other numbers
        name = header.table.name
        raise ValueError(f"{name} has no column for the date, but {quoted(column.name)} {advice}")
    # Actual times run into the next day.
    return header.doubting(column.name, advice) if len(days) > 1 + bool(is_other) else header
