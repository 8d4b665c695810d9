"""Sorting one airport's rows into days."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence

from cvq_env.schedules.cells import number_text
from cvq_env.schedules.dates import date_text, has_no_year, is_day_first, parse_date
from cvq_env.schedules.layouts import DATE_FIELDS
from cvq_env.schedules.messages import quoted
from cvq_env.schedules.scan import Record, Scan
from cvq_env.schedules.statuses import is_timeless
from cvq_env.schedules.table import Problems
from cvq_env.schedules.times import DAY_MINUTES, delay_minutes, loose_time, split_stamp

UNDATED = ""
_LEAP_YEAR = 2024  # in which every day and month is a date


def by_day(
    scan: Scan, day_first: bool | None, asked: Sequence[str]
) -> tuple[dict[str, list[Record]], list[Record], Problems, list[str]]:
    """The rows of each day, those that need none as they do not depart, odd rows, and assumptions.

    A table without dates has the one day `UNDATED`. A year or a month that the table lacks is
    that of the first date `asked` for.
    """
    header = scan.header
    order = list(header.positions)
    fields = [field for field in DATE_FIELDS if field in order]
    time_at, date_ats = order.index(header.time_field), list(map(order.index, fields))
    by_cells = defaultdict(list)
    for record in scan.records:
        cells = record[1]
        by_cells[split_stamp(cells[time_at])[0], *(cells[at] for at in date_ats)].append(record)
    by_text: dict[str, list[Record]] = defaultdict(list)
    lacking: set[str] = set()
    for (stamp, *parts), records in by_cells.items():
        text, assumed = _written_date(stamp, dict(zip(fields, parts, strict=True)), asked)
        by_text[text] += records
        lacking |= assumed
    if not fields and set(by_text) <= {UNDATED}:
        return dict(by_text), [], [], []
    notes: list[str | None] = []
    if day_first is None:
        day_first, note = is_day_first(header, by_text.keys(), scan.dates_seen)
        notes.append(note)
    days: dict[str, list[Record]] = defaultdict(list)
    dayless, problems = [], []
    example = "2013-04-15 or " + ("15/04/2013" if day_first else "04/15/2013")
    for text, records in by_text.items():
        date = parse_date(text, day_first)
        for record in records:
            if date and header.subtracts_delay:
                days[str(date + _days_back(scan.row(record)))].append(record)
            elif date:
                days[str(date)].append(record)
            elif is_timeless(record[1][time_at]) or scan.rules_out(record):
                dayless.append(record)
            elif lacking and text.endswith("-2-29"):  # a day that the assumed year lacks
                days[text].append(record)
            else:
                name = "/".join(map(header.name_of, fields or [header.time_field]))
                cause = f"{quoted(text)} is not a date such as {example}"
                problems.append((record[0], f"{name} {cause if text else 'gives no date'}"))
    if lacking and days:
        what = " or ".join(sorted(lacking, reverse=True))
        if not asked:
            raise ValueError(
                f"{header.table.name} has no {what}; give the day to read with its own "
                f"{what.replace('or', 'and')}, as in date={min(days)!r} (--date {min(days)})"
            )
        notes.append(f"the file has no {what}, so that of {asked[0]} is assumed")
    return dict(sorted(days.items())), dayless, problems, list(filter(None, notes))


def _written_date(
    stamp: str, parts: Mapping[str, str], asked: Sequence[str]
) -> tuple[str, set[str]]:
    """A row's date as text, and the parts of it that were assumed.

    It comes from the scheduled time if that has a date, and otherwise from the date columns.
    """
    year, month, _ = asked[0].split("-") if asked else (str(_LEAP_YEAR), "1", "")
    if stamp or "day" not in parts:
        text = date_text(stamp or parts.get("date", ""))
        return (f"{text} {year}", {"year"}) if has_no_year(text) else (text, set())
    given = {field: number_text(cell) or "?" for field, cell in parts.items()}
    date = {"year": year, "month": month} | given
    century = "20" if len(date["year"]) == 2 else ""
    return f"{century}{date['year']}-{date['month']}-{date['day']}".lower(), date.keys() - given


def _days_back(row: Mapping[str, str]) -> dt.timedelta:
    """From the date within an actual time to that of the scheduled time."""
    stamp, actual = split_stamp(row["time"])[0], loose_time(row["time"])
    delay = delay_minutes(row["delay"])
    if not stamp or actual is None or delay is None:
        return dt.timedelta()
    return dt.timedelta(days=(actual - delay) // DAY_MINUTES)
