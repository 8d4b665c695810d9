"""Time reading one airport's day from a zipped month of national flights, against pandas.

    python benchmarks/read_schedule.py

The month is generated in the layout of the BTS monthly zip. Each reader runs in a fresh process,
and all must find the same flights. The exit status is 1 if ours takes 15 s or 500 MB.
"""

import argparse
import json
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

AIRPORT, DATE = "A00", "2023-01-15"
MAX_SECONDS, MAX_MEGABYTES = 15, 500
NAMED = [
    *("Year", "Quarter", "Month", "DayofMonth", "DayOfWeek", "FlightDate", "Reporting_Airline"),
    *("Tail_Number", "Flight_Number_Reporting_Airline", "Origin", "OriginCityName", "Dest"),
    *("DestCityName", "CRSDepTime", "DepTime", "Cancelled"),
]
FILLED, EMPTY = 46, 47  # with the comma that ends each line, 110 columns


def write_month(path: Path, rows: int) -> int:
    """Write the zip, and return its unpacked size. The busiest airport has about 5% of the rows."""
    rng = random.Random(0)
    airports = [f"{chr(65 + index // 100)}{index % 100:02}" for index in range(340)]
    origins = rng.choices(airports, [1 / (index + 5) for index in range(340)], k=rows)
    airlines = ["AA", "AS", "B6", "DL", "F9", "G4", "HA", "MQ", "NK", "OO", "UA", "WN", "YX", "9E"]
    figures = [
        ",".join(f"{rng.randrange(-20, 400)}.00" for _ in range(FILLED)) for _ in range(5000)
    ]
    names = [*NAMED, *(f"Figure{index}" for index in range(FILLED + EMPTY))]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("readme.html", "<html><body>On-time performance</body></html>")
        with archive.open("month.csv", "w") as table:
            table.write("".join(f'"{name}",' for name in names).encode() + b"\n")
            for origin in origins:
                day, cancelled, dest = rng.randint(1, 31), rng.random() < 0.02, rng.choice(airports)
                clock = f"{rng.randint(5, 23):02}{rng.randrange(60):02}"
                line = (
                    f'2023,1,1,{day},{day % 7 + 1},2023-01-{day:02},"{rng.choice(airlines)}",'
                    f'"N{rng.randrange(5000)}X","{rng.randrange(1, 7000)}","{origin}",'
                    f'"City {origin}, ST","{dest}","City {dest}, ST","{clock}",'
                    f'"{"" if cancelled else clock}",{cancelled:.2f},'
                    f"{rng.choice(figures)},{',' * EMPTY}\n"
                )
                table.write(line.encode())
        return archive.getinfo("month.csv").file_size


def with_read_schedule(path: Path) -> list[tuple[str, float]]:
    from cvq_env.schedules import read_schedule

    return [(flight.airline, flight.scheduled) for flight in read_schedule(path, AIRPORT, DATE)]


def with_pandas(path: Path, usecols: list[str] | None = None) -> list[tuple[str, float]]:
    import pandas as pd

    with zipfile.ZipFile(path) as archive, archive.open("month.csv") as table:
        month = pd.read_csv(table, usecols=usecols)
    day = month[(month.Origin == AIRPORT) & (month.FlightDate == DATE) & (month.Cancelled == 0)]
    minutes = day.CRSDepTime // 100 * 60 + day.CRSDepTime % 100
    return list(zip(day.Reporting_Airline, map(float, minutes), strict=True))


def with_pandas_usecols(path: Path) -> list[tuple[str, float]]:
    needed = ["FlightDate", "Reporting_Airline", "Origin", "CRSDepTime", "Cancelled"]
    return with_pandas(path, [*needed, "Flight_Number_Reporting_Airline"])


READERS = {
    "read_schedule": with_read_schedule,
    "pandas, 6 columns": with_pandas_usecols,
    "pandas, all columns": with_pandas,
}


def measure(reader: str, path: Path) -> None:
    """Run one reader, imports included, and print its result and costs as JSON."""
    wall, cpu = time.perf_counter(), time.process_time()
    flights = sorted(READERS[reader](path))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(json.dumps({"flights": flights, "wall": wall, "cpu": cpu, "megabytes": megabytes}))


def compare(rows: int) -> bool:
    """Print the table, and return whether ours is within its bounds."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "month.zip"
        size = write_month(path, rows)
        print(f"{rows:,} rows, {size / 1e6:.0f} MB, zipped to {path.stat().st_size / 1e6:.0f} MB")
        for reader in READERS:
            command = [sys.executable, __file__, "--measure", reader, str(path)]
            results[reader] = json.loads(subprocess.check_output(command))
    ours = results["read_schedule"]
    print(f"{'':20}{'flights':>8}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}{'CPU x':>7}{'MB x':>7}")
    for reader, result in results.items():
        if result["flights"] != ours["flights"]:
            raise SystemExit(f"{reader} and read_schedule found different flights")
        print(
            f"{reader:20}{len(result['flights']):8}{result['wall']:8.1f}{result['cpu']:8.1f}"
            f"{result['megabytes']:9.0f}{result['cpu'] / ours['cpu']:7.2f}"
            f"{result['megabytes'] / ours['megabytes']:7.2f}"
        )
    return ours["wall"] < MAX_SECONDS and ours["megabytes"] < MAX_MEGABYTES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time reading a zipped month, against pandas.")
    parser.add_argument("--rows", type=int, default=600_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure[0], Path(arguments.measure[1]))
    elif not compare(arguments.rows):
        raise SystemExit(f"read_schedule took over {MAX_SECONDS} s or {MAX_MEGABYTES} MB")
