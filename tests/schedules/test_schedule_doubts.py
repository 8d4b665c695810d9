"""Doubts by shape and `skip`. Each piece of advice is tested by following it."""

import ast
import re
import shlex
import warnings

import pytest
from schedule_samples import saved

from cvq_env.schedules import DEMO_PATH, ScheduleWarning, read_days, read_schedule
from cvq_env.schedules.summary import REASONS

ADVICE = re.compile(r"(columns|skip)=(\{.*?\}) \((--(?:'[^']*'|[^')])+)\)")
FOUR = "QX1,06:00,{}\nQX3,07:00,{}\nZB2,08:00,{}\nZB4,09:00,{}\n"
ALL = [360, 420, 480, 540]


def read(path, **options):
    """The schedule, checked to warn of exactly its doubts and to account for every row."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        schedule = read_schedule(path, **options)
    summary = schedule.summary
    assert [(w.category, str(w.message)) for w in caught] == [
        (ScheduleWarning, doubt) for doubt in summary.doubts
    ]
    counted = sum(getattr(summary, reason) for reason in REASONS) + len(summary.remark_lines)
    assert len(schedule) + counted == len(path.read_text().splitlines()) - 1
    return schedule


def minutes(schedule):
    return [flight.scheduled for flight in schedule]


def ways(text):
    """Each piece of advice in `text`, as Python arguments and as the flag's text."""
    for name, argument, flags in ADVICE.findall(text):
        yield {name: ast.literal_eval(argument)}, {name: ",".join(shlex.split(flags)[1::2])}


# A file, other arguments, words of its doubt, and the flights after each piece of advice.
DOUBTS = {
    "status": (
        "flight,STD,status\n"
        + FOUR.format("Departed 06:04", "Partito", '"Sospeso, ora"', "Partito"),
        {},
        "'Partito' (2), 'Sospeso, ora' (1)",
        [[360, 420, 540], ALL],
    ),
    "status in a mapped column": (
        "flight,STD,Lage\n" + FOUR.format(1, 1, 1, 9),
        {"columns": {"status": "Lage"}},
        "'1' (3), '9' (1)",
        [[360, 420, 480], ALL],
    ),
    "one minute and destination": (
        "flight,STD,to\n" + FOUR.format("Riga", "Oslo", "Bern", "Oslo") + "GJ7001,06:00,Riga\n",
        {},
        "2 flights share their minute and 'to'",
        [ALL, [360, *ALL]],
    ),
    "one minute and a place with an unknown name": (
        "flight,STD,목적지\n" + FOUR.format("제주", "부산", "대구", "부산") + "GJ7001,06:00,제주\n",
        {},
        "2 flights share their minute and '목적지'",
        [ALL, [360, *ALL]],
    ),
    "repeated code": (
        "flight,STD,pax\n" + FOUR.format(1, 2, 3, 4) + "QX3,07:00,2\n",
        {},
        "'QX 3' at 07:00",
        [ALL, [360, 420, 420, 480, 540]],
    ),
    "flight codes as airlines": (
        "airline,minutes\n" + "".join(f"Quick Air QX{n},{n}\n" for n in range(10, 20)),
        {},
        "10 airlines for 10 flights",
        [list(range(10, 20))],
    ),
    "fractions of a day": (
        "airline,scheduled\nQX,0.25\nZB,0.5\n",
        {},
        "between minute 0.25 and 0.5",
        [[360, 720], [0.25, 0.5]],
    ),
    "airports": (
        "flight,STD,Von\n" + FOUR.format("AAA", "BBB", "CCC", "AAA"),
        {},
        "'Von' looks like airports",
        ["3 airports", ALL],
    ),
    "dates": (
        "flight,STD,Tag\n" + FOUR.format("17.06.2030", "24.06.2030", "17.06.2030", "24.06.2030"),
        {},
        "'Tag' holds dates",
        ["2 days", ALL],
    ),
    "day numbers": (
        "flight,STD,Tag\n" + FOUR.format(47651, 47652, 47651, 47652),
        {},
        "'Tag' holds dates",
        ["2 days: 2030-06-17", ALL],
    ),
    "two directions": (
        "flight,STD,Art\n" + FOUR.format("Lasku", "Nousu", "Nousu", "Lasku"),
        {},
        "'Art' may tell arrivals from departures",
        [[420, 480], [360, 540], ALL],
    ),
    "directions in numbers": (
        "flight,STD,movement\n" + FOUR.format(1, 2, 2, 2),
        {},
        "'movement' may tell arrivals from departures",
        [[420, 480, 540], [360], ALL],
    ),
    "odd direction": (
        "flight,STD,direction\n" + FOUR.format("D", "D", "X", "D"),
        {},
        "'direction' has unknown values, whose flights all depart: 'X' (1)",
        [[360, 420, 540]],
    ),
    "odd time": (
        "flight,STD,pax\n" + FOUR.format(1, 2, 3, 4) + "QX9,99:99,0\n",
        {},
        "line 6 is left out: STD '99:99'",
        [ALL],
    ),
    "unknown status beside cancellations": (
        "flight,STD,status\n" + FOUR.format("Partito", "CNX", "Partito", "Sospeso"),
        {},
        "'Partito' (2), 'Sospeso' (1)",
        [[360, 480], [360, 480, 540]],
    ),
    "unknown words for yes and no": (
        "flight,STD,cancelled\n" + FOUR.format("Nein", "Ja", "Nein", "Nein"),
        {},
        "'Nein' (3), 'Ja' (1)",
        [[360, 480, 540]],
    ),
    "a letter as a status": (
        "flight,STD,status\n" + FOUR.format("", "C", "C", ""),
        {},
        "'C' in 'status' is taken to mean cancelled",
        [[360, 540], ALL],
    ),
    "letters as directions": (
        "flight,STD,Halle\n" + FOUR.format("D", "A", "D", "D"),
        {},
        "'Halle' has only letters",
        [[360, 480, 540], ALL],
    ),
    **{
        f"flag called {name}": (
            f"flight,STD,{name}\n" + FOUR.format(*cells),
            {},
            f"'{name}' may tell arrivals from departures",
            [[360, 480, 540], ALL],
        )
        for name, cells in [("Arr", "0100"), ("arrived", "NYNN"), ("DEP_FLAG", "1011")]
    },
    "flag called CNX": (
        "flight,STD,CNX\n" + FOUR.format(0, 1, 0, 0),
        {},
        "'CNX' is taken to mean cancelled",
        [[360, 480, 540], ALL],
    ),
    "two columns of directions": (
        "flight,STD,direction,kind\n" + FOUR.format("D,Dep", "A,Dep", "D,Dep", "A,Arr"),
        {},
        "'direction' is read as direction, but 'kind' disagrees",
        [[360, 480], [360, 420, 480]],
    ),
    "flagged both ways": (
        "flight,STD,is_arrival,is_departure\n" + FOUR.format("0,1", "1,1", "0,1", "1,0"),
        {},
        "'is_departure' is read as direction, but 'is_arrival' disagrees",
        [[360, 420, 480], [360, 480]],
    ),
    "two flags of cancellations": (
        "flight,STD,is_cancelled,cxl\n" + FOUR.format("0,0", "1,0", "0,0", "1,1"),
        {},
        "'cxl' disagrees",
        [[360, 480], [360, 420, 480]],
    ),
    "an earlier status": (
        "flight,STD,first state,status\n"
        + FOUR.format("Planned,Departed", "Cancelled,Departed", ",", "Cancelled,Cancelled"),
        {},
        "'first state' has 'Cancelled' where 'status' has 'Departed', and that flight departs",
        [[360, 480], [360, 420, 480]],
    ),
    "an earlier status beside one with an unknown name": (
        "flight,STD,vorher,jetzt\n" + FOUR.format(",Landed", "Cancelled,Landed", ",", ",Landed"),
        {},
        "'vorher' has 'Cancelled' where 'jetzt' has 'Landed'",
        [[360, 480, 540], ALL],
    ),
    "a flag against a status": (
        "flight,STD,cancelled,status\n" + FOUR.format("0,", "1,Departed", "0,", "1,"),
        {},
        "'cancelled' has '1' where 'status' has 'Departed', and that flight is left out",
        [[360, 480], [360, 420, 480]],
    ),
    "two mapped columns that disagree": (
        "flight,STD,weg,Lage\n" + FOUR.format("0,", "0,Cancelled", "0,", "0,"),
        {"columns": {"cancelled": "weg", "status": "Lage"}},
        "'Lage' has 'Cancelled' where 'weg' has '0'",
        [[360, 480, 540], ALL],
    ),
    "two columns of airports": (
        "flight,STD,station,from,to\n"
        + FOUR.format(*["HUB,HUB,FAR"] * 2, "HUB,OFF,HUB", "HUB,FAR,HUB"),
        {"airport": "HUB"},
        "'station' is read as airport, but 'from' disagrees",
        [ALL, [360, 420]],
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_each_piece_of_advice_settles_its_doubt(tmp_path, name):
    text, options, words, results = DOUBTS[name]
    path = saved(tmp_path, text)
    [doubt] = read(path, **options).summary.doubts
    assert words in doubt
    for forms, expected in zip(ways(doubt), results, strict=True):
        for advice in forms:
            if isinstance(expected, str):
                with pytest.raises(ValueError, match=expected):
                    read_schedule(path, **options | advice)
            else:
                schedule = read(path, **options | advice)
                assert (minutes(schedule), schedule.summary.doubts) == (expected, ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("code,flightNumber,STD,porte\nQX,1,06:00,E77\nZB,2,07:00,C45\n", ["QX", "ZB"]),
        ("Flug,STD,Typ\nQX1,06:00,A320\nZB2,07:00,B738\n", ["QX", "ZB"]),
        ("id,airline,time\nk1,QX,06:00\nk2,ZB,07:00\nk1,QX,06:00\n", ["QX", "ZB"]),
        ("FLT,STA_STD_ltc,ATA_ATD_ltc\nQX1,06:00,06:11\nZB2,07:00,07:02\n", ["QX", "ZB"]),
        ("airline,time\nQX,06:00\n,06:10\n,06:20\nZB,07:00\n", ["QX", "ZB"]),
        ("flight,time\nQX1,06:00\nZB2,07:00\nZB4,7:99\n", ["QX", "ZB"]),
    ],
)
def test_advice_in_an_error_gives_the_right_flights(tmp_path, text, expected):
    path = saved(tmp_path, text)
    with pytest.raises(ValueError, match="--") as error:
        read_schedule(path)
    [forms] = ways(str(error.value))
    for advice in forms:
        assert [(f.airline, f.scheduled) for f in read(path, **advice)] == list(
            zip(expected, [360, 420], strict=True)
        )


@pytest.mark.parametrize(
    ("cells", "words"),
    [(["2030-06-17 00:00"] * 3, "minute 0 and 0"), ([5, 90_000, 7], "minute 5 and 90,000")],
)
def test_times_that_cannot_be_a_days(tmp_path, cells, words):
    rows = "".join(f"QX,{cell},0{hour}:00\n" for hour, cell in enumerate(cells, start=6))
    path = saved(tmp_path, "airline,scheduled,Zeit\n" + rows)
    [doubt] = read(path).summary.doubts
    assert words in doubt
    advice, _ = next(ways(doubt.replace("NAME", "Zeit")))
    assert minutes(read(path, **advice)) == [360, 420, 480]


def test_advice_never_brings_back_codeshares_that_were_found(tmp_path):
    text = "flight,STD,to,gate\nQX1,06:00,Riga,A1\nZB901,06:00,Riga,A1\nQX3,07:00,Oslo,B2\n"
    path = saved(tmp_path, text + "ZB903,07:00,Oslo,\n")
    [(advice, _)] = ways(read(path).summary.doubts[0])
    assert minutes(read(path, **advice)) == [360, 420]


@pytest.mark.parametrize(
    "text",
    [
        "flight,STD,status\n" + FOUR.format("AIRBORNE 0612", "Gate closed", "EN_ROUTE", ""),
        "flight,STD,Sektor\n" + FOUR.format("Domestic", "International", "Domestic", "Domestic"),
        "flight,STD,Firma\n" + FOUR.format("QUI", "QUI", "ZEB", "ZEB"),
        "flight,STD,Nummer\n" + FOUR.format(45123, 45124, 45125, 45126),
        "flight,STD,to,tail\nQX1,06:00,Riga,N1\nZB2,06:00,Riga,N2\n",
    ],
)
def test_ordinary_columns_raise_no_doubt(tmp_path, text):
    assert read(saved(tmp_path, text)).summary.doubts == ()


@pytest.mark.parametrize("name", [DEMO_PATH.name, "newark-april.csv.gz", "newark-may.csv.gz"])
def test_shipped_days_raise_no_doubt(name):
    assert not any(day.summary.doubts for day in read_days(DEMO_PATH.with_name(name)).values())


@pytest.mark.parametrize(("odd", "stops"), [(1, False), (3, False), (4, True)])
def test_many_odd_rows_stop_the_day(tmp_path, odd, stops):
    text = "airline,minutes\n" + "".join(f"QX,{'x' * (n < odd)}{n}\n" for n in range(60))
    if stops:
        with pytest.raises(ValueError, match=r"line 2: minutes 'x0'.*3 more bad rows"):
            read_schedule(saved(tmp_path, text))
    else:
        assert read(saved(tmp_path, text)).summary.odd == odd


@pytest.mark.parametrize(
    ("skip", "left"),
    [
        ({"Note": "a"}, [420, 480, 540]),
        ({"note": ["A", 7]}, [480, 540]),
        ({"note": None}, [360, 420, 480]),
        ({"note": "absent", "flight": {"QX3"}}, [360, 480, 540]),
        ("note=Bern, CH,a,flight=ZB4", [420]),
    ],
)
def test_skip_leaves_rows_out_and_counts_them(tmp_path, skip, left):
    path = saved(tmp_path, "flight,STD,note\n" + FOUR.format("A", "7.0", '"Bern, CH"', ""))
    schedule = read(path, skip=skip)
    assert (minutes(schedule), schedule.summary.skipped) == (left, 4 - len(left))


def test_skipped_rows_need_no_airport_date_or_time_and_count_on_their_day(tmp_path):
    text = (
        "kind,origin,date,airline,time\nS,HUB,2030-06-17,QX,6:00\nL,FAR,2030-06-17,QX,soon\n"
        "S,HUB,2030-06-18,QX,6:00\nL,,2030-06-19,,\n"
    )
    days = read_days(saved(tmp_path, text), skip={"kind": "L"})
    assert [(len(day), day.summary.skipped) for day in days.values()] == [(1, 1), (1, 0)]


def test_many_days_give_few_warnings(tmp_path):
    rows = "".join(f"2030-06-{day:02},QX,6:00,Partito\n" for day in range(1, 31))
    with pytest.warns(ScheduleWarning) as caught:
        days = read_days(saved(tmp_path, "date,airline,time,status\n" + rows))
    assert (len(caught), str(caught[-1].message)) == (13, "the days' summaries have 18 more doubts")
    assert all(date in day.summary.doubts[0] for date, day in days.items())
