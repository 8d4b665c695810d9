"""Writing flights in the plain layout."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from cvq_env.flights import Flight, checked_flights
from cvq_env.schedules.cells import PLACEHOLDER, VERBATIM, fold, label
from cvq_env.schedules.layouts import WRITTEN_COLUMNS
from cvq_env.schedules.remarks import is_total
from cvq_env.support.files import write_text

# What a spreadsheet would run as a formula, or would change into another number or a date.
NOT_TEXT = re.compile(r"[=+\-@]|(0\d+|\d{12,}|\d+e\d+|\d+[-/:.,][-/:.,\d]+)$")


def write_schedule(path: str | os.PathLike[str], flights: Iterable[Flight]) -> None:
    """Write `flights` as a CSV file, from which `read_schedule` gives the same flights, sorted.

    Text that a spreadsheet or the reader would alter, such as `=1+1`, gets a leading apostrophe.

    Args:
        path: the CSV file to write. One that exists is replaced.
        flights: at least one `Flight`, each with an id of its own.
    """
    checked = checked_flights("flights", flights)
    if not checked:
        raise ValueError("flights must hold at least one Flight, got none")
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".zip", ".gz"):
        raise ValueError(f"path must name a CSV file, such as schedule.csv, got {str(path)!r}")
    spellings = Counter(map(fold, {flight.airline for flight in checked}))
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(WRITTEN_COLUMNS)
    for flight in checked:
        airline = _as_cell(flight.airline, exact=spellings[fold(flight.airline)] > 1)
        minutes = repr(flight.scheduled).removesuffix(".0")
        writer.writerow(
            [_as_cell(flight.id), airline, minutes, flight.runway, flight.aircraft_class]
        )
    text = buffer.getvalue()
    # Excel takes a file without a byte-order mark to be in the local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def _as_cell(text: str, exact: bool = False) -> str:
    is_altered = label(text) != text or NOT_TEXT.match(fold(text))
    is_no_name = not fold(text) or is_total(text) or PLACEHOLDER.fullmatch(text)
    return VERBATIM + text if exact or is_altered or is_no_name else text
