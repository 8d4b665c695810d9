"""The layouts that are recognised. To add one, add an entry to `LAYOUTS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cvq_env.schedules.names import UNKNOWN, column_key, meanings

# `time` is a time of day, `minutes` is plain minutes, and `scheduled` is whichever its values show.
TIME_FIELDS = ("scheduled", "time", "minutes")
FIELDS = (
    *("id", "airline", *TIME_FIELDS, "runway", "aircraft_class", "seats", "aircraft_type"),
    *("number", "tail", "airport", "date", "year", "month", "day"),
    *("cancelled", "cancellation", "status", "departed", "delay", "wheels_off", "taxi_out"),
    *("direction", "codeshare", "destination", "gate", "arrival", "updated", "remark"),
)
DATE_FIELDS = ("date", "year", "month", "day")
WRITTEN_COLUMNS = ("id", "airline", "scheduled", "runway", "aircraft_class")
PLANES_FILE = "planes.csv"
PLANES_COLUMNS = frozenset({"tailnum", "seats"})


@dataclass(frozen=True)
class FileLayout:
    """How one publisher names and fills its columns.

    `columns` gives the names of each field, best first and joined by `|`. Letter case, spaces,
    punctuation and a part in brackets do not count. A file is in a layout if it has the layout's
    column of scheduled times, or has none at all and has each column of `signature`.
    Fields that a layout leaves out have their names in `PLAIN`.
    """

    name: str
    columns: Mapping[str, str]
    day_first: bool | None = None
    airline_codes: bool = True  # so airlines of up to 3 letters are put in capitals
    first_runway: int = 0
    class_seats: tuple[int, int] = (100, 240)  # the fewest seats of medium, and of heavy
    airport_title: str | None = None  # how the title line that names the airport begins
    planes_file: str | None = None  # a file beside this one, with the seats of each tail number
    signature: tuple[str, ...] = ()
    zero_is_missing: tuple[str, ...] = ()  # fields in which midnight is 2400, and 0 is no time


PLAIN = FileLayout(
    "plain",
    {
        "id": "id|flight_id",
        "airline": "airline|carrier|airline_code|carrier_code|airline_id|airline_name",
        "scheduled": "scheduled|scheduled_time|scheduled_departure",
        "time": "time",
        "minutes": "minutes",
        "runway": "runway",
        "aircraft_class": "aircraft_class|class",
        "seats": "seats",
        "aircraft_type": "aircraft_type|ac_type|aircraft|equipment",
        "number": "number|flight_number|flight_no|flight",
        "airport": "airport|origin|origin_airport|departure_airport",
        "date": "date|flight_date|departure_date",
        "year": "year",
        "month": "month",
        "day": "day|day_of_month",
        "cancelled": "cancelled|canceled",
        "status": "status",
    },
    airline_codes=False,
)

LAYOUTS = (
    FileLayout(
        "Im et al.",
        {"id": "flight_id", "airline": "airline_id", "minutes": "sched_t", "seats": "pax"},
        airline_codes=False,
        first_runway=1,
        class_seats=(215, 275),  # halfway between their 180, 250 and 300 passengers
    ),
    FileLayout(
        "nycflights13",
        {
            "airline": "carrier",
            "time": "sched_dep_time",
            "number": "flight",
            "tail": "tailnum",
            "airport": "origin",
            "year": "year|year.x|year_x",  # as joining the planes in R or pandas renames it
            "departed": "dep_time",
        },
        planes_file=PLANES_FILE,
        signature=("carrier", "dep_time", "tailnum"),
    ),
    FileLayout(
        "BTS on-time",  # the monthly zip and the download of chosen fields
        {
            "airline": "Reporting_Airline|UniqueCarrier|OP_UNIQUE_CARRIER|OP_CARRIER|Carrier"
            "|IATA_CODE_Reporting_Airline|Operating_Airline|MKT_UNIQUE_CARRIER|Airline",
            "time": "CRSDepTime",
            "number": "Flight_Number_Reporting_Airline|FlightNum|OP_CARRIER_FL_NUM|FL_NUM"
            "|Flight_Number_Operating_Airline|MKT_CARRIER_FL_NUM",
            "airport": "Origin|OriginAirportID",
            "date": "FlightDate|FL_DATE",
            "cancelled": "Cancelled",
            "departed": "DepTime",
        },
        day_first=False,
        signature=(
            "DepTime",
            "Reporting_Airline|UniqueCarrier|OP_UNIQUE_CARRIER|OP_CARRIER|FL_DATE",
        ),
        zero_is_missing=("time",),
    ),
    FileLayout(
        "BTS detailed statistics",
        {
            "airline": "Carrier Code",
            "time": "Scheduled departure time",
            "number": "Flight Number",
            "departed": "Actual departure time",
            "delay": "Departure delay",
            "wheels_off": "Wheels-off time",
            "taxi_out": "Taxi-Out time",
        },
        airport_title="Origin Airport",  # its header gives the order of day and month
        signature=("Carrier Code", "Actual departure time"),
        zero_is_missing=("departed", "wheels_off"),
    ),
    FileLayout(
        "Eurocontrol",
        {
            "id": "ECTRL ID",
            "airline": "AC Operator",
            "time": "FILED OFF BLOCK TIME",
            "airport": "ADEP",
            "aircraft_type": "AC Type",
        },
        day_first=True,
    ),
    PLAIN,
)

# Files that look like schedules and are not: the columns that give each away, and the reason.
REFUSED = {
    ("icao24", "firstseen"): "is an OpenSky flight list, which records when aircraft were seen "
    "and has no scheduled departure time; use a timetable, or BTS or Eurocontrol data",
    ("Carrier Code", "Scheduled Arrival Time"): "lists arrivals; export the departures instead",
}
_UNITS = meanings("time minutes hour day month year date local utc number code name")


def recogniser(columns: Mapping[str, str]) -> Callable[[str], bool]:
    """A test of whether a name is in some layout, was mapped by the user, or is all known words."""
    names = "|".join(name for layout in LAYOUTS for name in layout.columns.values()).split("|")
    keys = set(map(column_key, set(names).union(columns.values(), PLANES_COLUMNS, *REFUSED))) - {""}
    return lambda name: (
        column_key(name) in keys
        or (len(name) < 60 and bool(meanings(name) - _UNITS) and UNKNOWN not in meanings(name))
    )
