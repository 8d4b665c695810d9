"""What a cell's words say of a flight: cancelled, arriving, or sold under another's number."""

import re
from functools import lru_cache

from cvq_env.schedules.cells import fold, is_missing, yes_or_no

_CANCELLED = (
    r"\b(?:flight)?(?:cancel+(?:ed|ation|ad[oa]|at[oa])?|ann?ul+(?:é|ée|e|ed|iert|at[oa]|ad[oa])"
    r"|geannuleerd|gestrichen|storniert|inställd|innstilt|aflyst|peruttu|odwołan[yoa]"
    r"|i\u0307?ptal|abgesagt|entfällt|fällt aus|supprimé|kansellert|avlyst|aflýst|zrušen[oýáé]?"
    r"|töröl(?:ve|t)|otkazan|atšauktas|atcelts|tühistatud|cancel·lat|(?:di)?batal(?:kan)?|hủy|huỷ"
    r"|canc(?:l?d)?|canx|cncld?|cnld|cxld?|cxd|xld|not operat(?:ing|ed)|did not operate)(?![^\W_])"
    r"|отмен|скасов|ακυρ[ωώ]|μαται[ωώ]|取消|停[飞飛]|欠航|運休|キャンセル|결항|취소|ยกเลิก|रद्द"
    r"|ملغ|[أا]لغيت|[إا]لغاء|لغو|בוטל"
)
# Codes that can also be an airport, an airline or a grade, and so count only as a status.
_CODES = r"(?<!to )(?<!via )(?<!from )\b(?:cnx|cnl)\b"
SHORT_CODES = frozenset({"c", "x", "xx", "cx", "cxx", "ca", "cn", "can"})
# Words that deny the cancellation, or make it a possibility or another flight's.
_DOUBT_BEFORE = re.compile(
    r"(\b(not|never|nicht|may|might|could|risk|possibl[ey]|likely|if|replac\w+|rebook\w+|instead"
    r"|inbound|incoming|previous|earlier|return|connecti\w+)|n't)\b[^-.;:,(]*$"
    r"|\b(no|non|un|free|from|of|for|to|after)( the| an?)?[- ]$|[未不]$|\bне $"  # noqa: RUF001
)
_DOUBT_AFTER = re.compile(
    r"^\W*(no|false|policy|fees?|risk|possible|likely|inbound|withdrawn|revoked|lifted)$|^ ?\?"
    r"|^ (policy|fees?|withdrawn|revoked|lifted)|reinstated"
)
_ARRIVAL = re.compile(
    r"\b(arrivals?|arriving|arrive|arr|inbound|incoming|landing|ankunft|llegadas?|arriv[ée]es?"
    r"|arriv[io]|aankomst|ankomst|chegadas?|pouso)\b|^(a|i|in)$"
)
_DEPARTURE = re.compile(
    r"\b(departures?|departing|depart|dep|outbound|outgoing|take.?off|abflug|salidas?|départs?"
    r"|partenz[ae]|vertrek|avgang|partidas?|decolagem)\b|^(d|o|out)$"
)
_FLIGHT_CODE = re.compile(r"\b([a-z]{3}|[a-z][a-z\d]|\d[a-z])[ -]?0*(\d{1,4})([a-z]{0,2})\b")
# Registrations that also read as flight codes. Those of digits alone count only among call signs.
_REGISTRATION = re.compile(r"n[1-9]\d{0,3}[a-z]{1,2}|ja\d{2,3}[a-z]{1,2}")
_ANY_REGISTRATION = re.compile(_REGISTRATION.pattern + r"|n[1-9]\d{1,4}|(ja|hl|b)\d{3}\w")
CALL_SIGN = re.compile(r"[a-z]{3} ?\d")
PRIVATE = "private"  # the airline of the flights whose code names none

# The look-ahead spares numbers and times the long list of words.
MENTIONS_CANCELLING = re.compile(rf"(?=[^\W\d]{{2}}|i)(?:{_CANCELLED}|{_CODES})", re.IGNORECASE)
MENTIONS_CODESHARE = re.compile(r"code.?shar|operated (by|as)|^slave$", re.IGNORECASE)
OTHER_STATUS = re.compile(
    r"(dep|arr|sch|dly|del|div|air|ont|brd|ok)$|departed|on.?time|delay|sched|landed|board|operated"
)
HAS_FLOWN = re.compile(r"departed|airborne|took off|in.?(air|flight)|en.?route|landed|arrived")
FLYING_STATUS = re.compile(
    rf"(?!.*\bno[tn]?\b)(?:{OTHER_STATUS.pattern}|.*(?:\d:\d\d|\b(?:depart|arriv|delay|divert"
    r"|sched|plann|expect|estimat|confirm|early|late|on.?time|check.?in|gate|board|(?:final|last)"
    r" ?call|clos|open|taxi|push|take.?off|took off|airborne|in.?(?:air|flight)|en.?route|active"
    r"|land|flown|normal|operated|code.?shar)))"
)


@lru_cache(maxsize=16384)
def says_cancelled(cell: str, codes: bool) -> bool:
    """Whether a cell says that its flight is cancelled. With `codes`, so does `CNX`."""
    text = fold(cell)[:500].replace("_", " ")
    if not re.search(r"[^\W\d]{2}", text):
        return False
    match = re.search(f"{_CANCELLED}|^cancel|{_CODES}" if codes else _CANCELLED, text)
    return match is not None and not (
        _DOUBT_BEFORE.search(text[: match.start()]) or _DOUBT_AFTER.search(text[match.end() :])
    )


@lru_cache(maxsize=16384)
def cancels(field: str, cell: str) -> bool | None:
    """Whether a cell of `field` says that its flight is cancelled or flies. None is neither."""
    kind, text = field.rstrip(" 0123456789"), fold(cell).replace("_", " ")
    if is_missing(cell):
        return None
    if kind == "cancellation":
        return None if yes_or_no(cell) is False or text.startswith(("not ", "no ")) else True
    is_searched = field.startswith("remark ")  # any column may be, so only plain words count
    if says_cancelled(cell, not is_searched) or (kind != "remark" and text in SHORT_CODES):
        return True
    if kind == "cancelled":
        return yes_or_no(cell)
    return False if not is_searched and FLYING_STATUS.match(text) else None


@lru_cache(maxsize=4096)
def direction(cell: str) -> str | None:
    """Read "arrival" or "departure" from cells such as `A`, `Dep` and `Domestic arrival`."""
    text = fold(cell).replace("_", " ")
    arrives, departs = _ARRIVAL.search(text), _DEPARTURE.search(text)
    if len(text.split()) > 2 or bool(arrives) == bool(departs):
        return None
    return "arrival" if arrives else "departure"


@lru_cache(maxsize=4096)
def is_arrival(cell: str, name: frozenset[str]) -> bool | None:
    """Read a cell of a direction column whose name has the meanings `name`. None is unclear."""
    if found := direction(cell):
        return found == "arrival"
    if len(name & {"arrival", "departure"}) == 1 and (yes := yes_or_no(cell)) is not None:
        return yes == ("arrival" in name)
    return {"l": True, "s": False}.get(fold(cell))  # Landung and Start, or llegada and salida


@lru_cache(maxsize=16384)
def is_timeless(cell: str) -> bool:
    """Whether a cell that should hold a scheduled time says that there is none."""
    words = ("tba", "tbd", "tbc", "unknown", "--:--", "\u2014")
    return is_missing(cell) or fold(cell) in words or says_cancelled(cell, False)


@lru_cache(maxsize=16384)
def flight_code(cell: str) -> tuple[str, str] | None:
    """The airline and the number in a cell that begins with a code such as `QX 0101`."""
    match = _FLIGHT_CODE.match(fold(cell))
    return (match[1].upper(), (match[2] + match[3]).upper()) if match else None


def named_code(cell: str) -> tuple[str, str] | None:
    """As `flight_code`, but the code may follow the airline's name: `Quick Air QX101`."""
    return flight_code(cell) or flight_code(fold(cell).rpartition(" ")[2])


@lru_cache(maxsize=16384)
def airline_and_number(cell: str, among_call_signs: bool) -> tuple[str, str]:
    """Split a flight code. A registration, or other text that is no code, flies for `PRIVATE`."""
    registration = _ANY_REGISTRATION if among_call_signs else _REGISTRATION
    code = None if registration.fullmatch(fold(cell)) else named_code(cell)
    return code or (PRIVATE, fold(cell).upper())


def flight_codes(cell: str) -> list[tuple[str, str]]:
    """The airline and the digits of each code in a list of flights or a remark on codesharing."""
    text = fold(cell)
    if re.search(r"\w", _FLIGHT_CODE.sub("", text)) and not MENTIONS_CODESHARE.search(text):
        return []
    without_times = re.sub(r"\d\d?:\d\d", "", text)
    return [(match[1].upper(), match[2]) for match in _FLIGHT_CODE.finditer(without_times)]
