"""What the words in a column's name mean, however they are joined or shortened.

`STD`, `sched_dep_time` and `ScheduledDepartureTime` all give scheduled, departure and time.
"""

import re
from functools import lru_cache

from cvq_env.schedules.cells import fold, tidy

UNKNOWN = "?"

# Meanings, and the words that have them.
_WORDS = {
    "": "of the is at on flag indicator unique reporting",
    "scheduled": "scheduled schedule sched sch planned plan crs filed timetabled published",
    "actual": "actual act real",
    "estimated": "estimated estimate est expected revised predicted target",
    "departure": "departure departures depart departs departing dep dept outbound offblock out",
    "actual departure": "departed atd aobt",
    "estimated departure": "etd eobt tobt",
    "scheduled departure time": "std sobt",
    "arrival": "arrival arrivals arrive arrives arrived arriving arr inbound sta eta ata sibt aibt",
    "takeoff": "takeoff wheels taxi atot ctot boarding",
    "duration": "duration elapsed block airtime",
    "delay": "delay delayed",
    "time": "time hhmm",
    "timestamp": "timestamp",
    "minutes": "minutes minute mins min",
    "hour": "hour hours",
    "date": "date datum fecha",
    "day": "day dy",
    "month": "month mth mo",
    "year": "year yr",
    "local": "local lt",
    "utc": "utc gmt zulu",
    "origin": "origin orig origem origen origine originating adep from source src",
    "destination": "destination dest destino ziel dst to ades via",
    "airport": "airport apt arpt aprt aerodrome station stn port",
    "code": "code iata icao id prefix",
    "name": "name city",
    "airline": "airline airlines carrier operator",
    "operating": "operating operated by op main master",
    "marketing": "marketing mkt",
    "flight": "flight flt fl callsign ident",
    "number": "number num no nr nbr",
    "aircraft": "aircraft ac plane equipment",
    "type": "type model",
    "tail": "tail registration reg",
    "gate": "gate stand",
    "runway": "runway runways rwy rnwy piste pista startbahn baan впп 跑道 滑走路 활주로",
    "wake category": "wake wtc wktrc turbulence vortex recat estela",
    "status": "status state states statut stato durum статус 状态 狀態 상태 현황",
    "remark": "remark remarks comment comments note notes",
    "cancelled": "cancelled canceled cancel cancellation canc cncl cnl cnx cxl",
    "reason": "reason",
    "direction": "direction dir movement ad adi",
    "codeshare": "codeshare codeshared cs",
    "codeshare list": "codeshares",
    "category": "terminal concourse pier zone hall area class category cat grade group crew shift "
    "cabin fare desk checkin size rating priority",
    "bookkeeping": "updated update created modified valid effective until booked booking built "
    "delivered delivery scraped retrieved maintenance expires expiry fetched saved snapshot",
}
_MEANINGS = {word: meaning.split() for meaning, words in _WORDS.items() for word in words.split()}
_PHRASES = re.compile(r"\b(?:code shar|off block|take off|air time|call sign|check in|a d\b|a c\b)")


def column_key(name: str) -> str:
    """A column's name without letter case, punctuation, spaces or a part in brackets."""
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", fold(name[:200]))


@lru_cache(maxsize=4096)
def meanings(name: str) -> frozenset[str]:
    """The meanings of the words in `name`, with `UNKNOWN` for other words outside brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(name[:200]))
    outside, *inside = re.split(r"(?<=.)[(\[]", fold(spaced), maxsplit=1)
    found = _meanings_in(outside) | (_meanings_in("".join(inside)) - {UNKNOWN})
    return frozenset(found)


def _meanings_in(text: str) -> set[str]:
    words = " ".join(re.findall(r"[^\W_]+", text))
    words = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), words)
    return {meaning for word in words.split() for meaning in _split(word)}


@lru_cache(maxsize=4096)
def _split(word: str) -> tuple[str, ...]:
    """The meanings in a word such as `depairport`, if it consists wholly of known words."""
    if not word:
        return ()
    for end in range(min(len(word), 16), 1, -1):
        if word[:end] in _MEANINGS and UNKNOWN not in (rest := _split(word[end:])):
            return (*_MEANINGS[word[:end]], *rest)
    return (UNKNOWN,)
