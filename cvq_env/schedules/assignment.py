"""Making a day's departures into flights, with the ids, runways and classes that they lack.

Every rule works on the sorted departures, so that the order of a file's rows never matters.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from cvq_env.flights import Flight
from cvq_env.schedules.cells import fold, integer
from cvq_env.schedules.departures import Day, Departure
from cvq_env.schedules.messages import count, listing, quoted
from cvq_env.schedules.selection import HourRange
from cvq_env.schedules.statuses import PRIVATE
from cvq_env.schedules.times import clock_text

DEFAULT_CLASS = "medium"
_AIRLINE_CODE = r"([A-Z]{2,3}|[A-Z]\d|\d[A-Z])"


def make_flights(day: Day, runways: int, window: HourRange | None) -> tuple[Flight, ...]:
    """The flights within `window`, sorted. What is assumed or doubted for them is added to `day`.

    Ids and runways are assigned over the whole day, so a flight keeps them in every window.
    """
    departures = _with_one_spelling(day)
    departures.sort(key=lambda d: (d.minutes, d.airline, d.number, d.runway, d.aircraft_class))
    ids = _ids(departures)
    order = sorted(range(len(ids)), key=lambda index: (departures[index].minutes, ids[index]))
    numbers = _runway_numbers(day, runways)
    start = window.start if window else 0
    load = [0] * runways
    flights, chosen = [], []
    for index in order:
        departure = departures[index]
        runway = numbers[departure.runway] if departure.runway else load.index(min(load))
        load[runway] += 1
        if window is None or departure.minutes in window:
            minutes, size = departure.minutes - start, departure.aircraft_class or DEFAULT_CLASS
            flights.append(Flight(ids[index], departure.airline, minutes, runway, size))
            chosen.append(departure)
    day.assumed[:0] = _describe(chosen, runways)
    return tuple(flights)


def _with_one_spelling(day: Day) -> list[Departure]:
    """Merge airlines that differ only in letter case, under their most frequent spelling."""
    uses = Counter(d.airline for d in day.departures if not d.airline_is_exact)
    usual = {fold(name): name for name in sorted(uses, key=lambda n: (-uses[n], len(n), n))[::-1]}
    other = {name: usual[fold(name)] for name in sorted(uses) if name not in usual.values()}
    if pairs := [f"{quoted(name)} is {quoted(other[name])}" for name in other]:
        day.assumed.append(f"airline {listing(pairs, most=3)}")
    return [
        replace(d, airline=other[d.airline]) if d.airline in other and not d.airline_is_exact else d
        for d in day.departures
    ]


def _ids(departures: list[Departure]) -> list[str]:
    """The file's ids, or else `UA1545`; `UA1545-0515` if that repeats; then `UA1545-0515-2`."""
    taken: dict[str, Departure] = {}
    for departure in departures:
        if departure.id and taken.setdefault(departure.id, departure) is not departure:
            first, second = sorted((taken[departure.id], departure), key=lambda d: d.line)
            header, table = second.header, first.header.table
            place = f"{table.unit} {first.line}" if table is header.table else table.at(first.line)
            advice = f"have ids made with {header.advice(id='')}"
            if first.identity == second.identity:
                advice = f"keep the last row with {header.advice(updated=header.name_of('id'))}"
            raise ValueError(
                f"{header.table.at(second.line)}: {header.name_of('id')} {quoted(second.id)} is "
                f"also on {place}; ids must be unique within a day. Change one, or {advice}"
            )
    stems = list(map(_stem, departures))
    uses = Counter(stems)
    ids = []
    for departure, stem in zip(departures, stems, strict=True):
        if not departure.id and (not departure.number or uses[stem] > 1 or stem in taken):
            stem += "-" + clock_text(departure.minutes).replace(":", "")
        name, copy = departure.id or stem, 1
        while taken.setdefault(name, departure) is not departure:
            copy += 1
            name = f"{stem}-{copy}"
        ids.append(name)
    return ids


def _stem(departure: Departure) -> str:
    airline, number = departure.airline, departure.number
    if re.match(rf"{_AIRLINE_CODE}\d", number) or (airline == PRIVATE and number[:1].isalpha()):
        return number
    is_joined = not number or re.fullmatch(_AIRLINE_CODE, airline)
    return airline + number if is_joined else f"{airline}-{number}"


def _runway_numbers(day: Day, runways: int) -> dict[str, int]:
    """The number, from 0, of each runway as the file writes it."""
    given = sorted((d for d in day.departures if d.runway), key=lambda d: -d.line)
    if not given:
        return {}
    header = given[-1].header
    first = header.layout.first_runway
    if other := next((d.header for d in given if d.header.layout.first_runway != first), None):
        raise ValueError(
            f"{header.table.name} numbers runways from {first}, but {other.table.name} from "
            f"{other.layout.first_runway}; have runways assigned with {header.advice(runway='')}"
        )
    lines = {departure.runway: departure for departure in given}  # the first to use each
    numbers = {text: n - first for text in lines if (n := integer(text)) is not None}
    misfits = [text for text in lines if not 0 <= numbers.get(text, -1) < runways]
    if not misfits:
        return numbers
    names = {text: name for text in lines if (name := _runway_name(text))}
    # A column of small numbers counts runways, and one that does not fit is then a mistake.
    small = [t for t in numbers if numbers[t] <= 3 and not re.match(r"0\d", t)]
    counted = "runway" not in header.inferred.union(header.given) and any(
        _other_end(names[text]) not in names.values() for text in small
    )
    if wrong := [text for text in misfits if counted or text not in names]:
        row = min((lines[text] for text in wrong), key=lambda departure: departure.line)
        raise ValueError(
            f"{row.header.table.at(row.line)}: {row.header.name_of('runway')} {quoted(row.runway)} "
            f"is not one of the {count(runways, 'runway')} numbered from {first}; renumber it, or "
            "raise runways= (one for each of --service-rates)"
        )
    number_of = _numbers_of_names(day, header.table.name, sorted(set(names.values())), runways)
    day.assumed.append(f"runway {listing([f'{name} is {n}' for name, n in number_of.items()])}")
    return {text: number_of[name] for text, name in names.items()}


def _numbers_of_names(day: Day, file: str, names: list[str], runways: int) -> dict[str, int]:
    """Number `names` in order. The ends of one strip share a number if `runways` are too few."""
    firsts = {_other_end(name): name for name in names if name < _other_end(name) in names}
    strips = [name for name in names if name not in firsts]
    advice = f"pass runways={len(strips)} (one for each of --service-rates)"
    if len(strips) > runways:
        uses = f"uses {len(strips)} runways, {listing(strips)}, but runways is {runways}"
        raise ValueError(f"{file} {uses}; {advice}")
    if len(names) > runways:
        return {name: strips.index(firsts.get(name, name)) for name in names}
    for last, first in firsts.items():
        ends = f"runways {first} and {last} are two ends of one strip, but get a queue each"
        day.doubts.append(f"{file}: {ends}. To join them, {advice}")
    return {name: number for number, name in enumerate(names)}


def _other_end(name: str) -> str:
    """`27R` for `09L`, and "" for a name that is no heading."""
    match = re.fullmatch(r"(0[1-9]|[12]\d|3[0-6])([LCR]?)", name)
    sides = str.maketrans("LR", "RL")
    return f"{(int(match[1]) + 17) % 36 + 1:02}{match[2].translate(sides)}" if match else ""


def _runway_name(text: str) -> str | None:
    """`04L` for `4L` or `RWY 04L`; a word as it is; None for what cannot name a runway."""
    if (number := integer(text)) is not None:
        return f"{number:02}"
    if match := re.fullmatch(r"(?:R(?:UN)?W?A?Y? ?)?(\d\d?) ?([LCR]?)", text):
        return f"{int(match[1]):02}{match[2]}"
    return text if text[0].isalnum() and not re.fullmatch(r"[\d.,]+", text) else None


def _describe(departures: list[Departure], runways: int) -> Iterator[str]:
    if runways > 1 and (lacking := sum(not departure.runway for departure in departures)):
        yield f"the {runways} runways are used in turn, by {count(lacking, 'flight')}"
    sources = Counter(departure.class_source for departure in departures)
    parts = [f"{sources[name]:,} from {name}" for name in sorted(sources.keys() - {"file", ""})]
    if sources[""]:
        parts.append(f"{sources['']:,} unknown, taken as {DEFAULT_CLASS}")
    if parts:
        yield f"classes: {', '.join(parts)}"
