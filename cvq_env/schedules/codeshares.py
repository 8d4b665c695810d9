"""Finding the rows that list one departure again under another airline's number.

A row is a duplicate only if another row at the same minute stands for the same aircraft. So a
flight that a partner operates, or that merely has codeshares, is never lost.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from cvq_env.schedules.cells import fold, integer, yes_or_no
from cvq_env.schedules.statuses import MENTIONS_CODESHARE, flight_code, flight_codes


@dataclass(frozen=True)
class Listing:
    """What a row shows of the aircraft that it stands for. All text is folded."""

    minutes: float
    airline: str
    number: str
    destination: str
    gate: str
    mark: str
    arrival: str

    @cached_property
    def code(self) -> tuple[str, str]:
        """The airline's code and the digits of the flight number."""
        airline, number = flight_code(self.number) or (self.airline.upper(), self.number)
        return airline, re.sub(r"\D", "", number).lstrip("0")

    @cached_property
    def named_flights(self) -> set[str]:
        """The digits of the other flights that the mark names."""
        airline, digits = self.code
        if yes_or_no(self.mark) is None and (number := integer(self.mark)) is not None:
            return {str(number)} - {digits}
        return {
            other_digits
            for other, other_digits in flight_codes(self.mark)
            if other_digits != digits or (len(other) == len(airline) and other != airline)
        }

    @cached_property
    def is_flagged(self) -> bool:
        """Whether the mark says "codeshare" or "yes", and names no flight."""
        says_so = MENTIONS_CODESHARE.search(self.mark) and not re.search(
            r"\b(no|not|non)\b|operat|\d", self.mark
        )
        return bool(yes_or_no(self.mark) or says_so)


def duplicates(listings: list[Listing], name: frozenset[str], by_place: bool) -> set[int]:
    """The indices of the codeshare duplicates among one day's `listings`.

    `name` has the meanings in the name of the marks' column. A mark that names a flight names the
    operating one, unless the column is a list of "codeshares". With `by_place`, rows that share
    a minute and a destination are one aircraft.
    """
    by_minute = defaultdict(list)
    for index, listing in enumerate(listings):
        by_minute[listing.minutes].append(index)
    found, twinned = set(), set()
    for indices in by_minute.values():
        groups = {index: {index} for index in indices}
        for first, second in combinations(indices, 2):
            if _is_one_aircraft(listings[first], listings[second], by_place):
                joined = groups[first] | groups[second]
                groups.update(dict.fromkeys(joined, joined))
        for group in map(sorted, set(map(frozenset, groups.values()))):
            kept = min(group, key=lambda index: _order(listings[index], name))
            found |= set(group) - {kept}
        plain = [listings[index] for index in indices if not listings[index].is_flagged]
        marked = [index for index in indices if listings[index].is_flagged]
        twinned |= {i for i in marked if any(_may_match(listings[i], other) for other in plain)}
    # If most flagged rows stand alone, the flag means "has codeshares", and twins are chance.
    flagged = sum(listing.is_flagged for listing in listings)
    return found | twinned if 2 * len(twinned) >= flagged else found


def _may_match(first: Listing, second: Listing) -> bool:
    places = {first.destination, second.destination} - {""}
    return len(places) < 2 and first.code != second.code


def _is_one_aircraft(first: Listing, second: Listing, by_place: bool) -> bool:
    if first.named_flights & second.named_flights:
        return _may_match(first, second)
    for one, other in ((first, second), (second, first)):
        if other.code[1] in one.named_flights:
            return True
        if _operator(one) == other.airline != one.airline and _may_match(one, other):
            return True
    if not first.destination or first.destination != second.destination:
        return False
    gates = {listing.gate for listing in (first, second) if re.search(r"\d|\w-\w", listing.gate)}
    is_together = first.gate == second.gate if gates else "" != first.arrival == second.arrival
    return by_place or (is_together and first.code[0] != second.code[0])


def _operator(listing: Listing) -> str:
    return fold(re.sub(r".*operated by", "", listing.mark))


def _order(listing: Listing, name: frozenset[str]) -> tuple[object, ...]:
    """Sorts the operating flight first. If nothing marks it, it has the shortest number."""
    # A column called just "codeshare" can point either way, and codeshares have long numbers.
    is_long = name <= {"codeshare", "flight"} and len(listing.code[1]) > 3
    named = len(listing.named_flights)
    is_copy = named == 0 if "list" in name else named == 1
    is_anothers = bool(listing.mark) and _operator(listing) != listing.airline
    # Among equals with no mark, the row that is listed first stays.
    tie = listing.code[::-1] if listing.mark else ()
    return is_long, is_copy, is_anothers, len(listing.code[1]), tie
