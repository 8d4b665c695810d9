"""Several files read as one, as a list of paths or joined in one file."""

import pytest
from schedule_samples import SAMPLES, saved

from cvq_env.schedules import files_read, read_days, read_schedule

NAMES = "Carrier Code,Date (MM/DD/YYYY),Flight Number,Scheduled departure time"


def export(airline, *rows, airport="BOI", names=NAMES):
    return (
        f"Detailed Statistics Departures\nOrigin Airport: Town, ID: Town Field ({airport})\n"
        f"Airline: An Airline ({airline})\nMonth(s): January, February, March, April and May\n"
        f"Day(s): 1, 2, 3, 4, 5, 6, 7 and 8\nYear(s): 2022\n\n{names}\n"
        + "".join(f"{airline},{row}\n" for row in rows)
        + "\n SOURCE: Bureau of Transportation Statistics"
    )


ALASKA = export("AS", "01/02/2022,21,07:10", "01/03/2022,21,07:10")
DELTA = export(
    "DL",
    "01/02/2022,N1,5,06:00,06:01,06:20",
    "01/02/2022,N2,6,09:00,00:00,00:00",
    names=NAMES.replace("Flight", "Tail Number,Flight") + ",Actual departure time,Wheels-off time",
)


@pytest.fixture(params=["list", "", "\n", "\r\n\ufeff"], ids=repr)
def together(request, tmp_path):
    def write(*texts):
        if request.param != "list":
            return saved(tmp_path, request.param.join(texts))
        return [saved(tmp_path, text, f"{index}.csv") for index, text in enumerate(texts)]

    return write


@pytest.mark.parametrize("step", [1, -1])
def test_exports_of_several_airlines(together, step):
    path = together(*[ALASKA, export("UA"), DELTA][::step])
    day = read_schedule(path, date="2022-01-02")
    assert [(f.id, f.scheduled, f.runway) for f in day] == [("DL5", 360, 0), ("AS21", 430, 1)]
    assert (day.summary.airport, day.summary.cancelled, day.summary.other_days) == ("BOI", 1, 1)
    assert read_days(path) == {"2022-01-02": day, "2022-01-03": read_days(path)["2022-01-03"]}
    assert read_schedule(path, date="2022-01-03").airlines == ("AS",)


def test_exports_of_several_airports(together):
    path = together(export("UA", "01/02/2022,1,05:00", airport="SUN"), DELTA)
    with pytest.raises(ValueError, match=r"2 airports: BOI \(2\), SUN \(1\)"):
        read_schedule(path)
    assert read_schedule(path, "sun").airlines == ("UA",)
    assert read_schedule(path, "BOI").airlines == ("DL",)
    assert read_schedule(path, "BOI").summary.other_airports == 1


def test_exports_that_overlap_give_each_flight_once(together):
    day = read_schedule(together(ALASKA, DELTA, ALASKA), date="2022-01-02")
    assert ([flight.id for flight in day], day.summary.repeated) == (["DL5", "AS21"], 1)


def test_export_of_arrivals_among_them_is_refused(together):
    arrivals = export("UA", "01/02/2022,1,05:00", names=NAMES.replace("departure", "arrival"))
    with pytest.raises(ValueError, match="lists arrivals"):
        read_schedule(together(ALASKA, arrivals), date="2022-01-02")


def test_errors_name_the_file_at_fault(tmp_path):
    first = saved(tmp_path, "id,airline,time\nF1,UA,5:00\n", "a.csv")
    with pytest.raises(ValueError, match=r"b.csv, line 2: time '5:75'"):
        read_schedule([first, saved(tmp_path, "airline,time\nDL,5:75\n", "b.csv")])
    with pytest.raises(ValueError, match=r"b.csv, line 2: id 'F1' is also on a.csv, line 2"):
        read_schedule([first, saved(tmp_path, "id,airline,time\nF1,DL,6:00\n", "b.csv")])
    with pytest.raises(ValueError, match="given twice"):
        read_schedule([first, str(first)])
    with pytest.raises(ValueError, match="at least one file"):
        read_schedule([])


def test_files_read_has_every_file_that_changes_the_flights(tmp_path):
    sample = SAMPLES["nycflights13"]
    (tmp_path / "more").mkdir()
    paths = [saved(tmp_path, "airline,time\nQX,1:00\n"), saved(tmp_path / "more", sample.text)]
    planes = saved(tmp_path / "more", "tailnum,seats\nN1,300\n", "planes.csv")
    sizes = [flight.aircraft_class for flight in read_schedule(paths, **sample.options)]
    assert sizes == ["medium", "heavy", "medium"]
    assert files_read(paths) == [*paths, planes]
    assert files_read(paths[0]) == paths[:1]
