"""A guess needs proof to remove a row, must fit its values, and gives advice that works."""

import ast
import json
import re

import pytest
from schedule_samples import SAMPLES, saved

from cvq_env.schedules import read_schedule

pytestmark = pytest.mark.filterwarnings("ignore::cvq_env.schedules.ScheduleWarning")

TUESDAY = "2030-06-18"


@pytest.fixture
def read(tmp_path):
    def read(names, *cells, encoding="utf-8", **options):
        """Read flights at 06:00, 07:00 and so on, with `cells` under the further `names`."""
        rows = [f"KAL{n},{n:02}:00,{row}" for n, row in enumerate(cells, start=6)]
        text = "\n".join([f"flight,STD,{names}", *rows])
        return read_schedule(saved(tmp_path, text.encode(encoding)), **options)

    return read


def advice(text):
    return [ast.literal_eval(found) for found in re.findall(r"columns=(\{.*?\})", str(text))]


@pytest.mark.parametrize("name", SAMPLES)
def test_published_layouts_raise_no_doubt(tmp_path, name):
    sample = SAMPLES[name]
    assert read_schedule(saved(tmp_path, sample.text), **sample.options).summary.doubts == ()


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ("From,To,Arrival Indicator", ["HUB,AAA,0", "HUB,BBB,1", "HUB,CCC,1"]),
        ("inbound,outbound", [",Y", "Y,Y", "Y,Y"]),
        ("time_of_day,holiday", ["1,0", "2,1", "3,1"]),
        ("frequency", ["Daily"] * 3),
        ("date,days", [f"{TUESDAY},1234567", f"{TUESDAY},.2.4...", f"{TUESDAY},12345.."]),
        ("cancellation", ["Free", "Strict", "Free"]),
        ("gate,arrival runway", ["12L,09", "14R,27L", "12L,27R"]),
    ],
)
def test_columns_that_prove_nothing_remove_no_row(read, names, rows):
    schedule = read(names, *rows)
    assert (len(schedule), schedule.summary.doubts) == (3, ())


def test_origin_of_a_turnaround_can_be_left_unread(read):
    rows = ("STA,from,to", "5:10,AAA,DDD", ",,EEE", "7:15,BBB,DDD", "8:05,CCC,FFF")
    with pytest.raises(ValueError, match="3 airports") as error:
        read(*rows)
    [columns] = advice(error.value)
    schedule = read(*rows, columns=columns)
    assert (len(schedule), schedule.summary.doubts) == (4, ())


def test_true_is_no_airport_and_a_registration_no_gate(read):
    schedule = read("Departure,reg,origin code,to", "TRUE,N1,HUB,AAA", "TRUE,N2,HUB,BBB")
    columns = dict(schedule.summary.columns)
    assert (schedule.summary.airport, columns["tail"], "gate" in columns) == ("HUB", "reg", False)


def test_flag_of_the_operating_flight_does_not_remove_it(tmp_path):
    text = "flight,STD,operating\nKA1,06:00,1\nKB9001,06:00,0\n"
    assert "KA" in read_schedule(saved(tmp_path, text)).airlines


def test_one_id_on_two_flight_numbers_is_no_older_row(read):
    with pytest.raises(ValueError, match="ids must be unique"):
        read("id,updated", f"7,{TUESDAY} 01:00", f"7,{TUESDAY} 02:00")


PERIODS = ("2030-06-01,2030-06-30", "2030-06-18,2030-07-30", "2030-06-02,2030-06-20")


@pytest.mark.parametrize("date", [None, TUESDAY])
@pytest.mark.parametrize(
    ("names", "days"),
    [
        ("efffrom,effto,days", ["1234567", " 2", "1 3 5"]),
        ("Gültig ab,Gültig bis,Verkehrstage", ["12345--", "-----67", "1------"]),
        ("시작일,종료일,요일", ["YYYYYNN", "NNNNNYY", "YNNNNNN"]),
        ("a,b,c", ["1111100", "0000011", "1000000"]),
        ("start,stop,pattern", ["MTWTF--", "-----SS", "M------"]),
        ("validFrom,validTo,runs", ["Mon Tue", "Sunday", "Daily"]),
        ("Desde,Hasta,pax", [1, 2, 3]),
        ("x,y,Mon,Tue,Wed,Thu,Fri,Sat,Sun", ["1,1,1,1,1,0,0", "0,0,0,0,0,1,1", "1,0,0,0,0,0,0"]),
    ],
)
def test_repeating_schedule_is_refused_by_name(read, names, days, date):
    rows = [f"{period},{day}" for period, day in zip(PERIODS, days, strict=True)]
    with pytest.raises(ValueError, match=f"repeating schedule.*{names.split(',')[1]}") as error:
        read(names, *rows, date=date)
    [columns] = advice(error.value)
    kept = read(names, *rows[:2], date=date, columns=columns)
    assert (len(kept), kept.summary.doubts) == (2, ())


@pytest.mark.parametrize(
    ("name", "days"),
    [("Days", ["135", "246"]), ("day", ["Monday", "Tuesday"]), ("DayOfWeek", ["1", "2"])],
)
def test_weekly_timetable_is_refused_by_name(read, name, days):
    with pytest.raises(ValueError, match=f"repeating schedule .'{name}'"):
        read(name, *days, date=TUESDAY)


def test_first_date_of_a_repeating_schedule_is_not_its_date(read):
    rows, how = [f"{period},12345.." for period in PERIODS], {"date": TUESDAY, "columns": "date=a"}
    with pytest.raises(ValueError, match="repeating schedule"):
        read("a,until,days", *rows, **how)
    assert "repeating schedule" in read("a,b,days", *rows, **how).summary.doubts[0]


def test_skip_that_matches_no_row_is_doubted_and_settles_nothing(read):
    typo, unknown = read("status", "Partito", "Sospeso", skip="status=Sospesi").summary.doubts
    assert "no row that is read has 'Sospesi' in 'status'" in typo
    assert "unknown values" in unknown


def test_skip_need_match_in_only_one_of_several_files(tmp_path):
    texts = ["flight,STD,x\nKA1,6:00,a\n", "x,flight,STD\nb,KA2,7:00\na,KA3,8:00\n"]
    paths = [saved(tmp_path, text, f"{n}.csv") for n, text in enumerate(texts)]
    schedule = read_schedule(paths, skip="x=b")
    assert (len(schedule), schedule.summary.doubts) == (2, ())


def test_advice_settles_two_columns_of_unknown_statuses_in_turn(read):
    rows, columns = ("status,flight state", "Partito,uno", "Partito,Cancelled"), None
    for left in (2, 1, 0):
        schedule = read(*rows, columns=columns)
        assert (len(schedule), len(schedule.summary.doubts)) == (1, left)
        columns = left and advice(schedule.summary.doubts[0])[-1]


@pytest.mark.parametrize("columns", [None, "destination=to,codeshare=to"])
@pytest.mark.parametrize("step", [1, -1])
def test_operator_comes_from_the_column_that_names_listed_airlines(tmp_path, step, columns):
    marks = [("wet", "RJ"), ("run", "KA")][::step]
    rows = [
        {"airline": "KB", "flight": 11, "time": "06:00", "to": "FAR", "codeshare": dict(marks)},
        {"airline": "KA", "flight": 4011, "time": "06:00", "to": "FAR", "codeshare": {}},
    ]
    schedule = read_schedule(saved(tmp_path, json.dumps(rows)), columns=columns)
    assert ([flight.id for flight in schedule], schedule.summary.doubts) == (["KA4011"], ())


def test_registrations_fly_for_one_private_airline(tmp_path):
    codes = [
        "KAL1",
        "KBL22X",
        "KAL3",
        "KBL4",
        "KAL5",
        "G-ABCD",
        "OEFXY",
        "N1234",
        "N51KB",
        "JA01AB",
    ]
    text = "callsign,time\n" + "".join(f"{code},6:{n}0\n" for n, code in enumerate(codes[:6]))
    text += "".join(f"{code},7:{n}0\n" for n, code in enumerate(codes[6:]))
    schedule = read_schedule(saved(tmp_path, text))
    assert [flight.id for flight in schedule if flight.airline == "private"] == codes[5:]
    assert "'G-ABCD', 'JA01AB', 'N1234'" in schedule.summary.doubts[0]


def test_code_of_an_airline_is_no_registration_among_its_like(tmp_path):
    text = "flight,time\nN4123,6:00\nB61234,7:00\nKA1,8:00\n"
    assert read_schedule(saved(tmp_path, text)).airlines == ("B6", "KA", "N4")


@pytest.mark.parametrize("names", ["Carrier,Uhr", "Wer,Uhr"])
def test_numbered_columns_are_a_header(tmp_path, names):
    text = f"{names},{','.join(map(str, range(1, 25)))}\nKA,6:05{',0' * 24}\nKB,7:05{',1' * 24}"
    with pytest.raises(ValueError, match="If 'Uhr' is the scheduled departure"):
        read_schedule(saved(tmp_path, text))
    schedule = read_schedule(saved(tmp_path, text), columns=f"airline={names[:-4]},time=Uhr")
    assert (len(schedule), schedule.summary.doubts) == (2, ())


@pytest.mark.parametrize("cell", ["7:5", "7:5:0", "7:5 AM", f"{TUESDAY} 7:5"])
def test_minute_without_its_zero(tmp_path, cell):
    assert read_schedule(saved(tmp_path, f"flight,time\nKA1,{cell}"))[0].scheduled == 425


def test_time_that_is_cut_off_is_not_a_minute_without_its_zero(tmp_path):
    with pytest.raises(ValueError, match="'07:5' is not a time"):
        read_schedule(saved(tmp_path, "flight,time\nKA1,07:5"))


@pytest.mark.parametrize(
    "names", ["RWY,WTC", "departure_runway_actual,wake category", "Piste,wake"]
)
def test_runways_and_wake_classes_are_read_by_their_names(read, names):
    schedule = read(names, "18C,H", "18C,L", "18L,M")
    expected = [(0, "heavy"), (0, "small"), (1, "medium")]
    assert [(f.runway, f.aircraft_class) for f in schedule] == expected
    assert schedule.summary.doubts == ()


@pytest.mark.parametrize(
    ("names", "rows", "field", "expected"),
    [
        ("Kiitotie", ["22L", "22L", "22R", "22L"], "runway", [0, 0, 1, 0]),
        ("Bana", ["08", "08", "19", "08"], "runway", [0, 0, 1, 0]),
        ("assigned rwy", ["1", "1", "2", "1"], "runway", None),
        ("runway name", ["North", "North", "South", "North"], "runway", [0, 0, 1, 0]),
        ("Klasse", ["H", "M"], "aircraft_class", ["heavy", "medium"]),
        ("wtc,aircraft", ["M,E175", "H,B744"], "aircraft_class", ["medium", "heavy"]),
    ],
)
def test_unread_runways_and_wake_classes_are_doubted(read, names, rows, field, expected):
    before = read(names, *rows)
    [doubt] = [doubt for doubt in before.summary.doubts if "looks like" in doubt]
    used, unread = (read(names, *rows, columns=columns) for columns in advice(doubt))
    assert [getattr(flight, field) for flight in used] == (expected or [0, 0, 1, 0])
    assert (unread, used.summary.doubts, unread.summary.doubts) == (before, (), ())


@pytest.mark.parametrize("ends", [("09L", "27R"), ("2", "20"), ("18C", "36C"), ("RWY 01", "19")])
def test_two_ends_of_one_strip(read, ends):
    [doubt] = read("runway", *ends).summary.doubts
    assert "two ends of one strip" in doubt
    assert "runways=1" in doubt
    joined = read("runway", *ends, runways=1)
    assert ([flight.runway for flight in joined], joined.summary.doubts) == ([0, 0], ())


def test_advice_counts_strips_and_not_their_ends(read):
    ends = ("runway", "09L", "27R", "09R", "27L")
    with pytest.raises(ValueError, match="pass runways=2"):
        read(*ends, runways=1)
    assert [flight.runway for flight in read(*ends)] == [0, 0, 1, 1]


def test_unknown_class_lists_those_allowed_and_advises_no_skip(read):
    with pytest.raises(ValueError, match=r"small, medium, heavy, L \(light\), M, H") as error:
        read("class", "Schwer", "Mittel")
    assert "skip" not in str(error.value)
    assert len(read("class", "Schwer", "Mittel", columns=advice(error.value)[0])) == 2


@pytest.mark.parametrize(("name", "encoding"), [("班次", "gbk"), ("Číslo", "cp1250")])
def test_error_about_a_guessed_code_page_names_encoding(tmp_path, name, encoding):
    path = saved(tmp_path, f"{name},STD\nKA1,06:00\n".encode(encoding))
    with pytest.raises(ValueError, match="--encoding"):
        read_schedule(path, columns={"airline": name})
    with pytest.raises(ValueError, match=f"airline={name}"):
        read_schedule(path, encoding=encoding)
