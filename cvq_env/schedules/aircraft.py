"""An aircraft's class, from its name, its seats or its type.

Small is a regional aircraft or anything lighter, medium a narrow-body, and heavy a wide-body.
"""

import re
from functools import lru_cache

from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_env.schedules.cells import fold, integer
from cvq_env.schedules.messages import quoted

CLASSES_ALLOWED = f"{', '.join(AIRCRAFT_CLASSES)}, L (light), M, H or J"
CLASS_WORDS = {
    **{name: name for name in AIRCRAFT_CLASSES},
    **dict.fromkeys(("s", "l", "light"), "small"),
    **dict.fromkeys(("m", "large"), "medium"),
    **dict.fromkeys(("h", "j", "super"), "heavy"),
}

_MAKER = re.compile(r"^(airbus|boeing|embraer|bombardier|canadair|mcdonnell douglas)|[^a-z0-9]")
# ICAO designators (b738), IATA codes (73h) and model names (737800), matched from their start.
_TYPES = {
    "heavy": r"a?3(00|06|0b|10|[3458]\w)|a3st|b?7[4678]\w|md11|m11|dc10|d10|l101|il(62|76|86|96)"
    r"|a124|a225|c17$|c5m|ab[346bfxy]|d1[1cfm]|m1[fm]|l1[015f]$|il[679w]$",
    "medium": r"a?3(1[89]|2\w)|a(19|20|21)n|a?22[013]|bcs[13]|b?7[01235]\w|b3[789x]m|7m[789j]"
    r"|md[89]\d|m[89]\d|dc9|e?(rj)?[12]9[05]|e9[05]|f100|rj1h|b463|c919|t154|t204|crjx|crj1000"
    r"|crk|cs[13]|d9[1-5s]|(100|ar1|143|919)$",
    "small": r"crj|cr[1279]|cl[36]\d|e?(rj|mb)?1[1-7]\d|e[3-7]\d[\dlpsx]|e7[05w]|er[34dj]"
    r"|at[r4-7]|dh[c1-8]|dash8|q400|sf3|sb20|saab|js[34]|d[23]28|j328|f[257]0|f28|rj[78]\d|b46[12]"
    r"|su95|b190|be\d|b350|sw[34]|l410|bn2|pc\d|tbm|p180|pa\d|p28|sr2|da[46]|c[1-7]\d[\dabcmx]$"
    r"|gl[f57e]|g[12]\d0|ga[5-8l]|lj\d|fa\d|f2th|f900|h25|hdjt|prm1"
    r"|(cra|em2|s20|su9|j3[12]|j41|d[23]8|frj|be[ch]|cn[1acj]|ar[78]|14[12]|swm|dht)$",
}
# IATA's equipment codes for trains, buses and boats that are sold under a flight number, and words.
SURFACE = re.compile(r"tr[ns]|tgv|ice|rfs|lmo|lch|(?!air)(.*\W)?(bus|coach|train|rail(way)?)\b.*")


def class_named(cell: str) -> str:
    """Read a class, or the wake category that stands for one."""
    if fold(cell) not in CLASS_WORDS:
        raise ValueError(f"{quoted(cell)} is not one of {CLASSES_ALLOWED}")
    return CLASS_WORDS[fold(cell)]


def class_of_seats(cell: str, class_seats: tuple[int, int]) -> str | None:
    """The class for a number of seats. A freighter's 0 says nothing of its size."""
    if (seats := integer(cell)) is None:
        raise ValueError(f"{quoted(cell)} is not a whole number of seats")
    return AIRCRAFT_CLASSES[sum(seats >= fewest for fewest in class_seats)] if seats else None


@lru_cache(maxsize=4096)
def class_of_type(cell: str) -> str | None:
    """The class of an aircraft type, or None if the type is unknown."""
    name = _MAKER.sub("", fold(cell))
    return next((size for size, pattern in _TYPES.items() if re.match(pattern, name)), None)
