"""Finding the columns that show a row to be an arrival, cancelled, or a codeshare."""

import re
from dataclasses import replace

from cvq_env.schedules import statuses
from cvq_env.schedules.cells import airport_code, fold, integer, number_text, yes_or_no
from cvq_env.schedules.guessing.place_columns import names_destination
from cvq_env.schedules.guessing.survey import unexplained
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.messages import quoted
from cvq_env.schedules.names import UNKNOWN
from cvq_env.schedules.statuses import flight_code, is_arrival
from cvq_env.schedules.table import Column
from cvq_env.schedules.times import loose_time

_PLACES = {"origin", "destination", "airport"}
_NAME = re.compile(r"[^\W\d_]{2}[^\d:]*")
_ASKS_DIRECTION = re.compile(r"is(flight)?(arr(ival)?|dep(arture)?|(in|out)bound)(flight)?$")
_COMPASS = re.compile(r"[nsew]{1,3}b?|(north|south|east|west).*|\d\d+")


def with_direction(header: Header) -> Header:
    """Find the column that tells arrivals from departures, by its words or by its name."""
    found = list(filter(_holds_directions, header.without("status").free))
    if not found or "direction" in header.given:
        return header
    # A row that is flagged both ways is an aircraft that arrives and then departs.
    found.sort(key=lambda c: (not _names_direction(c), "departure" not in c.words))
    first, claim = found[0], "tells arrivals from departures"
    header = header.reading("direction", first.index, f"{quoted(first.name)} {claim}")
    if not _names_direction(first) and first.values & {"a", "i"}:
        header = header.asking("direction", first.name, f"has only letters, but seemingly {claim}")
    ways = [replace(c, sample=tuple(str(is_arrival(v, c.words)) for v in c.sample)) for c in found]
    return header.choosing("direction", ways)


def doubting_directions(header: Header) -> Header:
    """Doubt the columns that may tell arrivals from departures, but prove nothing."""
    if not header.lacks("direction"):
        return header
    claim = "may tell arrivals from departures"
    flags = [c for c in header.named("arrival departure", "flight type code") if c.is_flag]
    mixed = [c for c in flags if any(is_arrival(cell, c.words) for cell in c.sample)]
    has_origin = any("origin" in header.column(field).words for field in header.fields("airport"))
    if not has_origin and not any("departure" in c.words and c not in mixed for c in flags):
        for column in (column for column in mixed if not _names_direction(column)):
            header = header.asking("direction", column.name, claim)
    named = [c for c in header.free if _names_direction(c) and not c.mostly(_COMPASS.fullmatch, 1)]
    for column in named or filter(_is_two_way, unexplained(header)):
        if 2 <= len(column.values) <= 3 and column.name in header.unread:
            ways = [
                f"if {quoted(cell)} is an arrival, use {header.skip_advice(column.index, cell)}; "
                for cell in sorted({fold(c): c for c in column.written if fold(c)}.values())
            ]
            last = f"if every row is a departure, use {header.advice(direction='')}"
            header = header.doubting(column.name, f"{claim}; {''.join(ways)}{last}")
    return header


def _is_two_way(column: Column) -> bool:
    """Whether two words each fill a good part of a column. D and I mean domestic and abroad."""
    if len(column.values) != 2 or {cell[0] for cell in column.values} == {"d", "i"}:
        return False
    are_words = column.mostly(lambda c: yes_or_no(c) is None and not re.search(r"\d", c), 1)
    return are_words and 4 * min(map(column.sample.count, column.values)) >= len(column.sample) > 3


def _names_direction(column: Column) -> bool:
    return column.named("direction", "flight type code name") or (
        column.named("arrival departure", f"flight type code {UNKNOWN}")
        and {"arrival", "departure"} <= column.words
    )


def _holds_directions(column: Column) -> bool:
    if column.named("arrival departure", "flight") and not _names_direction(column):
        # `Arr` may mean that it has arrived, or arrives on the next day. `is_arrival` may not.
        return column.is_flag and _ASKS_DIRECTION.search(column.key) is not None
    if _names_direction(column):
        return column.mostly(statuses.direction)
    is_filled = column.sample.count("") <= 0.3 * len(column.sample)
    if not is_filled or not column.mostly(statuses.direction, 0.95):
        return False
    if column.words & {"status", "remark", "reason", "delay"}:  # there, ARR means "has arrived"
        return column.values <= {"arrival", "departure", "inbound", "outbound"}
    if column.words & {"category", "gate", "cancelled", *_PLACES}:
        return column.mostly(lambda cell: len(cell) > 3)
    letters = "".join(sorted(cell for cell in column.values if len(cell) == 1))
    return letters in ("", "ad", "io") or (letters == "a" and column.named("type", "flight code"))


def with_cancellations(header: Header) -> Header:
    """Find every column that can say that a flight is cancelled."""
    named = header.named("cancelled", "flight status departure")
    flags = [c for c in named if c.mostly(lambda cell: yes_or_no(cell) is not None)]
    own = list(map(header.column, header.fields("cancelled")))
    header = header.choosing("cancelled", own + flags)
    if header.lacks("cancelled"):
        # On every row, text under a bare `cancellation` gives the terms of a ticket.
        reasons = header.named("cancelled", "flight code reason time date")
        reasons = [c for c in reasons if c.words & {"code", "reason"} or "" in c.sample]
        header = header.taking("cancellation", reasons)
    for field in header.inferred.intersection(header.fields("cancelled", "cancellation")):
        if "cnx" in header.column(field).key:  # it is also short for a connection
            header = header.asking(field, header.name_of(field), "is taken to mean cancelled")
    is_settled = "cancelled" in header.positions and header.layout is not PLAIN
    if is_settled or header.given.get("status") == "":
        return header
    free = {column.index for column in header.free if "status" not in header.given}
    read = header.fields("status", "remark", "cancelled", "cancellation", "id", "airline")
    for column in header.columns:
        if column.index not in map(header.positions.get, read) and (kind := _kind_of_text(column)):
            kind = kind if column.index in free else "remark"
            header = header.reading(f"{kind} {column.index}", column.index)
    return header


def _kind_of_text(column: Column) -> str | None:
    """Tell a "status", in which codes cancel too, from a "remark", in which only words do."""
    is_anothers = "inbound" in column.key or {"aircraft", "status"} <= column.words
    if is_anothers or {"cancelled", UNKNOWN} <= column.words:
        return None
    is_region = "status" not in column.key and column.mostly(lambda cell: len(cell) == 2)
    is_named = column.named("status", "remark flight departure code name") and not is_region
    if is_named or column.mostly(statuses.HAS_FLOWN.match, 0.5):
        return "status"
    has_words = any(map(statuses.MENTIONS_CANCELLING.search, column.values))
    if not has_words and not column.values & statuses.SHORT_CODES:
        return None
    if not column.words & {"airline", "arrival", "aircraft", *_PLACES}:
        others = [cell for cell in column.values if not statuses.cancels("status", cell)]
        if sum(bool(statuses.OTHER_STATUS.match(cell)) for cell in others) > 0.3 * len(others):
            return "status"
        # CNX is also Chiang Mai.
        are_airports = all(column.sample) and column.mostly(lambda c: len(airport_code(c)) == 3)
        is_status = column.words & {"status", "remark"} or column.values & {"cnx", "cnl"}
        if has_words and is_status and not are_airports:
            return "status"
    return "remark" if has_words else None


def with_codeshares(header: Header) -> Header:
    """Find the column that marks codeshares, and those that show two rows to be one departure."""
    if header.given.get("codeshare") == "":
        return header
    header = header.taking("codeshare", marks := _codeshare_marks(header))
    if marks and header.positions["codeshare"] == header.positions.get("destination"):
        header = header.reading("operator", marks[0].index)  # it shows which row stays
    if "codeshare" not in header.positions and header.layout is not PLAIN:
        return header
    header = header.taking("destination", list(filter(names_destination, header.free)))
    if header.lacks("destination"):
        texts = [c for c in unexplained(header) if c.mostly(_NAME.fullmatch)]
        varied = [c for c in texts if len(c.values) >= min(8, len(c.sample) / 2)]
        return header.taking("place", varied)
    if "codeshare" in header.positions or "destination" not in header.positions:
        return header
    gates = header.named("gate tail", "departure aircraft number name")
    gates = [c for c in gates if len(c.values) > 1 and not c.mostly(lambda cell: ":" in cell)]
    if gates and header.lacks("gate"):
        header = header.taking("tail" if "tail" in gates[0].words else "gate", gates)
    arrivals = header.named("arrival", "scheduled time date local utc")
    arrivals.sort(key=lambda column: "scheduled" not in column.words)
    return header.taking("arrival", [c for c in arrivals if c.mostly(loose_time) and not c.is_flag])


def _codeshare_marks(header: Header) -> list[Column]:
    """The columns that may name each row's operator or flag it as a codeshare, best first."""
    airlines = header.column("airline")
    numbers = {cell for field in header.fields("number") for cell in header.column(field).values}
    own_codes, own_numbers = set(map(flight_code, numbers)), set(map(number_text, numbers))

    def is_own(cell: str) -> bool:
        if (code := flight_code(cell)) is None:
            return False
        return code in own_codes or (fold(code[0]) in airlines.values and code[1] in own_numbers)

    def merit(column: Column) -> tuple[bool, bool, int]:
        pairs = zip(column.sample, airlines.sample, strict=False)
        operators = sum(cell in airlines.values and cell != airline for cell, airline in pairs)
        return bool(column.words & {"codeshare", "operating"}), column.mostly(is_own), operators

    marks = [
        column
        for column in [*header.free, *map(header.column, header.fields("status"))]
        if "flight" in column.words or not column.mostly(integer) or column.is_flag
        # BTS names partners and brands, but lists each flight once.
        if column.values and (header.layout is PLAIN or not column.words & {"airline", UNKNOWN})
        if "codeshare" in column.words
        or (column.named("operating", "flight number code name airline") and not column.is_flag)
        or any(map(statuses.MENTIONS_CODESHARE.search, column.values))
        or (not column.named("flight", "number code name") and column.mostly(is_own))
    ]
    return sorted(marks, key=merit, reverse=True)
