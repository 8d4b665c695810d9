"""Times, dates, classes and runways, as cells give them."""

import pytest
from schedule_samples import as_text, saved

from cvq_env.schedules import read_days, read_schedule


@pytest.fixture
def column(tmp_path):
    def write(name, cells, delimiter=",", timed=False):
        rows = [["id", "airline", name, *["scheduled"] * timed]]
        rows += [[f"F{index:04}", "UA", cell, *[index] * timed] for index, cell in enumerate(cells)]
        return saved(tmp_path, as_text(rows, delimiter=delimiter))

    return write


def minutes(path, **options):
    return [f.scheduled for f in sorted(read_schedule(path, **options), key=lambda f: f.id)]


def twelve_hour(hour):
    return (hour - 1) % 12 + 1


CLOCKS = {
    "515": lambda h, m: f"{h * 100 + m}",
    "0515": lambda h, m: f"{h:02}{m:02}",
    "515.0": lambda h, m: f"{h * 100 + m}.0",
    "515,00": lambda h, m: f"{h * 100 + m},00",
    "1,632": lambda h, m: f"{h * 100 + m:,}",
    "5:15": lambda h, m: f"{h}:{m:02}",
    "05:15:00": lambda h, m: f"{h:02}:{m:02}:00",
    "5.15": lambda h, m: f"{h}.{m:02}",
    "5h15": lambda h, m: f"{h}h{m:02}",
    "0515Z": lambda h, m: f"{h:02}{m:02}Z",
    "5:15 AM": lambda h, m: f"{twelve_hour(h)}:{m:02} {'AP'[h // 12]}M",
    "5:15a.m.": lambda h, m: f"{twelve_hour(h)}:{m:02}{'ap'[h // 12]}.m.",
    "ISO": lambda h, m: f"2024-03-04T{h:02}:{m:02}:00+01:00",
    "US stamp": lambda h, m: f"3/14/2024 {twelve_hour(h)}:{m:02}:00\u202f{'AP'[h // 12]}M",
    "no date": lambda h, m: f"1899-12-30 {h:02}:{m:02}:00",
    "part of a day": lambda h, m: f"{(60 * h + m) / 1440:.9f}",
}


@pytest.mark.parametrize("form", CLOCKS)
def test_every_minute_of_the_day(column, form):
    cells = [CLOCKS[form](*divmod(minute, 60)) for minute in range(1440)]
    assert minutes(column("time", cells)) == list(range(1440))


@pytest.mark.parametrize("cell", ["4800", "575", "48:00", "5:60", "13:00 PM", "-5", "soon"])
def test_impossible_time_is_named(column, cell):
    with pytest.raises(ValueError, match=f"line 3: time '{cell}' is not a time of day"):
        read_schedule(column("time", ["515", cell]))


@pytest.mark.parametrize(
    ("name", "columns", "cells", "expected"),
    [
        ("scheduled", None, ["515", "600"], [515, 600]),
        ("scheduled", None, ["0515", "1600"], [315, 960]),
        ("scheduled", None, ["5:15", "2400"], [315, 1440]),
        ("scheduled", "time=scheduled", ["515", "600"], [315, 360]),
        ("STD", "scheduled=STD", ["515", "5"], [315, 5]),
        ("STD", "minutes=STD", ["515", "5"], [515, 5]),
        ("STD", "scheduled=STD", ["-3", "75", "130"], [-3, 75, 130]),
        ("STD (min)", "scheduled=STD", ["515"], [515]),
    ],
)
def test_minutes_or_time_of_day(column, name, columns, cells, expected):
    assert minutes(column(name, cells), columns=columns) == expected


def test_typing_error_does_not_turn_times_into_minutes(column):
    with pytest.raises(ValueError, match=r"line 3: STD '575'.*--columns minutes=STD"):
        read_schedule(column("STD", ["515", "575", "600"]), columns="scheduled=STD")


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1.125", "\u22123", "1e2"], ",", [1.125, -3, 100]),
        (["1,125", "2.5"], ",", [1125, 2.5]),
        (["1,125", "2,5"], ";", [1.125, 2.5]),
        (["1.125", "1.002,5", "1\xa0003"], ";", [1125, 1002.5, 1003]),
    ],
)
def test_marks_in_minutes(column, cells, delimiter, expected):
    assert minutes(column("scheduled", cells, delimiter)) == expected


@pytest.mark.parametrize("cell", ["1,125", "1.125"])
def test_mark_that_could_be_either_is_refused(column, cell):
    with pytest.raises(ValueError, match=r"line 2: .* decimal mark or a thousands mark"):
        read_schedule(column("scheduled", [cell, "7"], ";"))


@pytest.mark.parametrize(
    "cell",
    [
        *("2013-04-15", "2013/4/15", "20130415", "2013-04-15 00:00:00", "41379", "15.04.2013"),
        *("4/15/13", "15-Apr-13", "15APR2013", "April 15th, 2013", "Monday, 15 April 2013"),
    ],
)
def test_dates(column, cell):
    assert read_schedule(column("date", [cell], timed=True)).summary.date == "2013-04-15"


def test_date_that_could_be_either_needs_the_flag(column):
    path = column("date", ["01/02/2024"], timed=True)
    with pytest.raises(ValueError, match=r"'01/02/2024'.*day_first=.*--day-first or --month-first"):
        read_schedule(path)
    assert read_schedule(path, day_first=True).summary.date == "2024-02-01"
    assert read_schedule(path, day_first=False).summary.date == "2024-01-02"


@pytest.mark.parametrize(
    ("name", "cells", "days"),
    [
        ("date", ["01/02/2024", "13/02/2024"], ["2024-02-01", "2024-02-13"]),
        ("date", ["01/02/2024", "01/13/2024"], ["2024-01-02", "2024-01-13"]),
        ("date", ["03/03/2024"], ["2024-03-03"]),
        ("Date (DD/MM/YYYY)", ["01/02/2024"], ["2024-02-01"]),
    ],
)
def test_file_settles_the_order_of_day_and_month(column, name, cells, days):
    assert list(read_days(column(name, cells, timed=True))) == days


def test_another_airports_dates_settle_the_order(tmp_path):
    text = "origin,date,airline,time\nA,1/2/2024,X,5\nB,1/2/2024,X,5\nB,13/2/2024,X,5\n"
    assert read_schedule(saved(tmp_path, text), "A").summary.date == "2024-02-01"


@pytest.mark.parametrize("dates", [["02.01.2023"], ["02/01/2023", "13/01/2023"]])
def test_doubtful_dates_do_not_follow_or_overturn_the_layout(tmp_path, dates):
    text = "FL_DATE,OP_CARRIER,CRS_DEP_TIME\n" + "".join(f"{date},DL,515\n" for date in dates)
    with pytest.raises(ValueError, match="--day-first"):
        read_days(saved(tmp_path, text))


def test_dates_in_both_orders_are_refused(column):
    with pytest.raises(ValueError, match=r"'13/01/2024'.*'01/14/2024'"):
        read_days(column("date", ["13/01/2024", "01/14/2024"], timed=True))


@pytest.mark.parametrize(
    ("name", "small", "medium", "heavy"),
    [
        ("class", "Small,light,S", "MEDIUM,m,", "Heavy.,H,super"),
        ("seats", "2,99", "100,239,0,NA", "240,500.0"),
        (
            "aircraft type",
            "CRJ9,E75L,E170,AT76,DH8D,C56X,GLF5,EMB-145XR,CR9,Embraer 175,C172",
            "A320,A20N,A21N,B738,B38M,B752,73H,321,E190,BCS3,MD88,Boeing 737-800,A220-300,ZZZZ",
            "A306,A333,A359,A35K,A388,B744,B763,B77W,B78X,MD11,77W,Airbus A330-200,787-9",
        ),
    ],
)
def test_classes(column, name, small, medium, heavy):
    for expected, cells in {"small": small, "medium": medium, "heavy": heavy}.items():
        schedule = read_schedule(column(name, cells.split(","), timed=True))
        found = [flight.aircraft_class for flight in schedule]
        assert dict(zip(cells.split(","), found, strict=True)) == dict.fromkeys(
            cells.split(","), expected
        )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["22L", "4L", "RWY 04L"], [1, 0, 0]),
        (["27", "02"], [1, 0]),
        (["0", "0", "", "", "", ""], [0, 0, 1, 1, 0, 1]),
    ],
)
def test_runways(column, cells, expected):
    assert [f.runway for f in read_schedule(column("runway", cells, timed=True))] == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "2"], "line 3: runway '2' is not one of the 2 runways numbered from 0"),
        (["0", "-1"], "line 3: runway '-1'"),
        (["0", "north"], "line 3: runway 'NORTH'"),
        (["4L", "4R", "11"], "3 runways, 04L, 04R, 11.*runways=3"),
    ],
)
def test_runways_that_do_not_fit(column, cells, message):
    with pytest.raises(ValueError, match=message):
        read_schedule(column("runway", cells, timed=True))
