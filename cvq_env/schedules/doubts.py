"""Doubts that the shape of a day's flights raises, in any language. Each says what settles it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from operator import itemgetter

from cvq_env.schedules.cells import fold, is_missing, tidy
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.messages import count, listing, option, quoted
from cvq_env.schedules.scan import Scan
from cvq_env.schedules.statuses import HAS_FLOWN, PRIVATE, SHORT_CODES, cancels, named_code
from cvq_env.schedules.times import DAY_MINUTES, clock_text

# Each flight's minutes, airline and number, and its cells by field.
Flights = list[tuple[tuple[float, str, str], dict[str, str]]]
Rows = list[dict[str, str]]


def shape_doubts(scan: Scan, flights: Flights, cancelled: Rows, merged: bool) -> list[str]:
    """The doubts about one day's `flights`. `merged` says that codeshares were left out."""
    header, rows = scan.header, [row for _, row in flights]
    doubts = [*_unknown_words(scan, rows, cancelled), *_disagreements(header, rows + cancelled)]
    doubts += [*_repeats(header, flights), *_times(header, flights)]
    if header.layout is PLAIN or "airline" in header.given:
        doubts += [*_twins(header, flights, merged), *_airlines(header, flights)]
    return doubts


def is_cancelled(header: Header, row: dict[str, str]) -> bool:
    """Whether a row says so. Mapped columns decide, and guessed ones yield to proof of flying."""
    said = _said(header, row)
    if not any(said.values()) or any(said[f] and f not in header.inferred for f in said):
        return any(said.values())
    return not any(f == "cancelled" or HAS_FLOWN.match(fold(row[f])) for f in said if not said[f])


def _said(header: Header, row: dict[str, str]) -> dict[str, bool]:
    """Whether a row is cancelled, by each field that says. Mapped fields silence the others."""
    said = {f: says for f in header.cancelling if (says := cancels(f, row[f])) is not None}
    return said and ({field: said[field] for field in said if field in header.given} or said)


def _disagreements(header: Header, rows: Rows) -> Iterator[str]:
    if len(header.cancelling) < 2:
        return
    for row in dict(zip(map(itemgetter(*header.cancelling), rows), rows, strict=True)).values():
        if len(set((said := _said(header, row)).values())) > 1:
            fields = max(said, key=said.__getitem__), min(said, key=said.__getitem__)
            yes, no = (f"{quoted(header.name_of(f))} has {quoted(row[f])}" for f in fields)
            result = "is left out" if is_cancelled(header, row) else "departs"
            unmapped = dict.fromkeys(header.given.keys() & said.keys(), "")
            kinds = [(f if f.startswith("cancel") else "status", header.name_of(f)) for f in fields]
            trust = " or ".join(header.advice(**unmapped | {kind: name}) for kind, name in kinds)
            yield f"{yes} where {no}, and that flight {result}. Say which column decides: {trust}"
            return


def _unknown_words(scan: Scan, flying: Rows, cancelled: Rows) -> Iterator[str]:
    header = scan.header
    for field in header.fields("status", "cancelled", "direction"):
        at, name = header.positions[field], header.name_of(field)
        read = header.is_arrival if field == "direction" else partial(cancels, field)
        odd = {c for c in {row[field] for row in flying} if read(c) is None and not is_missing(c)}
        found = Counter(sorted(tidy(row[field]) for row in flying if odd and row[field] in odd))
        unknown = [cell for cell, _ in found.most_common()]
        remark = {f"remark{at}" if "remark" in header.given else "remark": name}
        rest = header.advice(**remark | ({field: ""} if field in header.given else {}))
        if not field.startswith("status"):
            rest = "write D there" if field == "direction" else "write 0 there"
        elif short := [r[field] for r in cancelled if fold(r[field]) in SHORT_CODES]:
            if "status" not in header.given:  # C may as well mean "confirmed" or "closed"
                use = f"If so, use {header.advice(status=name)}; if not, {rest}"
                yield f"{quoted(short[0])} in {quoted(name)} is taken to mean cancelled. {use}"
            rest = header.skip_advice(at, short[0])
        if unknown and at not in dict(scan.matched):
            yield (
                f"{quoted(name)} has unknown values, whose flights all depart: "
                f"{listing([f'{quoted(cell)} ({found[cell]:,})' for cell in unknown])}. If "
                f"{quoted(unknown[-1])}, say, does not, use {header.skip_advice(at, unknown[-1])}; "
                f"if all do, {rest}"
            )


def unmatched_skips(name: str, scans: list[Scan]) -> Iterator[str]:
    """A doubt for each value of `skip` that no row of the airport has, in any of the files."""
    matched = {(fold(s.header.names[at]), value) for s in scans for at, value in s.matched}
    header = scans[0].header
    for column, value in ((header.names[at], v) for at, values in header.skip for v in values):
        if (fold(column), value) not in matched:
            has = f"no row that is read has {quoted(value)} in {quoted(column)}"
            yield f"{name}: {has}; correct it in {option('skip')}, or take it out"


def _repeats(header: Header, flights: Flights) -> Iterator[str]:
    found = Counter(flight for flight, _ in flights if flight[2])
    if (repeats := [f for f in found if found[f] > 1]) and "updated" not in header.given:
        minutes, airline, number = min(repeats)
        column = header.name_of("updated" if "updated" in header.positions else header.time_field)
        yield (
            f"the code repeats at one time for {count(len(repeats), 'flight')}, such as "
            f"{quoted(f'{airline} {number}')} at {clock_text(minutes)}. To keep only the last row, "
            f"use {header.advice(updated=column)}; to keep all, {header.advice(updated='')}"
        )


def _twins(header: Header, flights: Flights, merged: bool) -> Iterator[str]:
    """Flights to one place in one minute, unless each has a gate or an aircraft of its own."""
    field = "destination" if "destination" in header.positions else "place"
    gates: dict[tuple[float, str], dict[object, str]] = defaultdict(dict)
    for flight, row in flights if field in header.positions else ():
        gate = row.get("gate") or row.get("tail", "")
        gates[flight[0], fold(row[field])][flight] = "" if is_missing(gate) else gate
    twins = [k for k, g in gates.items() if 1 < len(g) > len({*g.values()} - {""})]
    twins = [key for key in twins if not is_missing(key[1])]
    if twins and "codeshare" not in header.given:
        name = header.name_of(field)
        yield (
            f"{sum(len(gates[key]) for key in twins):,} flights share their minute and "
            f"{quoted(name)} with another, first at {clock_text(min(twins)[0])}, and all depart. "
            f"If they are codeshares, use {header.advice(destination=name, codeshare=name)}"
            + ("" if merged else f"; if not, {header.advice(codeshare='')}")
        )


def _airlines(header: Header, flights: Flights) -> Iterator[str]:
    airlines, name = {flight[1] for flight, _ in flights}, header.name_of("airline")
    if header.airline_is_in_code and PRIVATE in airlines:
        codes = sorted({quoted(flight[2]) for flight, _ in flights if flight[1] == PRIVATE})
        yield (
            f"{quoted(name)} names no airline in {listing(codes, most=5)}, so all of them fly for "
            f"{PRIVATE!r}. To choose their airlines, add a column named airline"
        )
    if len(flights) >= 8 and len(airlines) >= 0.9 * len(flights):
        advice = f"is the wrong column, put the right one in {header.advice(airline='NAME')}"
        if sum(map(bool, map(named_code, airlines))) > 0.7 * len(airlines):
            advice = f"holds flight codes, use {header.advice(airline=name, number=name)}"
        found = f"{len(airlines):,} airlines for {len(flights):,} flights"
        yield f"{quoted(name)} gives {found}. If it {advice}"


def _times(header: Header, flights: Flights) -> Iterator[str]:
    times, name = [flight[0] for flight, _ in flights], header.name_of(header.time_field)
    first, last = min(times, default=0), max(times, default=0)
    is_instant = last - first < 1 and (len(times) > 2 or first < last)
    if (is_instant or max(last, -first) > 31 * DAY_MINUTES) and not header.given.get("minutes"):
        advice = f"If another column has the times, put it in {header.advice(time='NAME')}"
        if 0 <= first < last < 2:
            advice = f"If these are fractions of a day, use {header.advice(time=name)}"
        if ":" not in flights[0][1][header.time_field]:
            advice += f"; if they are minutes, {header.advice(minutes=name)}"
        yield f"{quoted(name)} puts every flight between minute {first:,g} and {last:,g}. {advice}"
