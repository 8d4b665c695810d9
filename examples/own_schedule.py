"""Read a timetable with its own column names, pick a morning, and save it in the plain layout."""

import tempfile
from pathlib import Path

from cvq_env.schedules import read_days, read_schedule, write_schedule

# As a spreadsheet exports it: a title, semicolons, the day before the month, and a footer.
TIMETABLE = """Departures, week 10

Day;Operator;Flight;STD;Aircraft;Status
04/03/2024;AF;1180;6:05;A320;
04/03/2024;AF;22;6:05;B77W;
04/03/2024;KL;1400;6:10;E175;Cancelled
04/03/2024;KL;1402;7:45;B738;
04/03/2024;LH;1027;13:30;A321;
05/03/2024;AF;1180;6:05;A320;
05/03/2024;LH;1025;8:20;CRJ9;

Source: an invented airport
"""
COLUMNS = {"airline": "Operator", "scheduled": "STD"}

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "timetable.csv"
    path.write_text(TIMETABLE, encoding="utf-8")

    morning = read_schedule(path, date="2024-03-04", hours="6-10", columns=COLUMNS, day_first=True)
    print(morning.summary)
    for flight in morning:
        print(flight)

    for date, day in read_days(path, columns=COLUMNS, day_first=True).items():
        print(f"{date}: {len(day)} flights of {', '.join(day.airlines)}")

    plain = Path(folder) / "morning.csv"
    write_schedule(plain, morning)
    print("Reads back the same:", read_schedule(plain) == morning)
