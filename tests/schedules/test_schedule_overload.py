"""The warning that a file overloads the default service rates, and the rate that it gives."""

import json
import random
import shlex
import warnings
from pathlib import Path

import pytest

from agents import Settings
from cvq_env import Flight, SchedulePool, batch_env, env, parallel_env, read_days, read_schedule
from cvq_env.capacity import busiest_hour
from cvq_env.schedules import ScheduleWarning, demo_schedule
from cvq_lab.cli import main

ADVICE = "service_rates=(2.2, 2.2) (--service-rates 2.2,2.2)"


def write_day(flights):
    """`flights` from 00:30 to 01:29, so that no hour on the clock has them all."""
    minutes = [30 + 60 * n // flights for n in range(flights)]
    rows = [f"2030-06-17,K{'ABC'[n % 3]}{n},{m // 60}:{m % 60:02}" for n, m in enumerate(minutes)]
    Path("day.csv").write_text("\n".join(["date,flight,time", *rows]))


@pytest.fixture(autouse=True)
def busy_day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write_day(64)


def warnings_of(build):
    with warnings.catch_warnings(record=True, action="always") as caught:
        built = build()
        for seed in range(2):
            built.reset(seed=seed)
    return [str(warning.message) for warning in caught if warning.category is ScheduleWarning]


BUILDS = {
    "parallel": lambda **how: parallel_env(read_schedule("day.csv"), **how),
    "turns": lambda **how: env(schedule=read_schedule("day.csv"), **how),
    "batch": lambda **how: batch_env(2, read_schedule("day.csv"), **how),
    "windows": lambda **how: parallel_env(SchedulePool(read_days("day.csv")).windows(30), **how),
    "settings": lambda **how: Settings(schedule="day.csv", coordinator="none", **how).make_env(),
    "all days": lambda **how: Settings(
        schedule="day.csv", date="all", coordinator="none", **how
    ).make_batch(2),
}


@pytest.mark.parametrize("name", BUILDS)
def test_only_default_rates_that_fall_short_are_warned_of_and_only_once(name):
    [warning] = warnings_of(BUILDS[name])
    assert "32 flights on one runway, which serves 30" in warning
    assert ADVICE in warning
    assert warnings_of(lambda: BUILDS[name](service_rates=(2, 2))) == []
    write_day(60)
    assert warnings_of(BUILDS[name]) == []


@pytest.mark.parametrize("traffic", ["demo", "newark-april"])
def test_shipped_days_are_not_warned_of(traffic):
    assert warnings_of(Settings(traffic=traffic, coordinator="none").make_env) == []
    assert warnings_of(lambda: parallel_env(demo_schedule())) == []


@pytest.mark.parametrize("seed", range(5))
def test_busiest_hour_agrees_with_a_plain_count(seed):
    rng = random.Random(seed)
    flights = [Flight(f"F{n}", "KA", rng.randrange(-9, 200), rng.randrange(3)) for n in range(80)]
    assert busiest_hour(flights) == max(
        sum(b.runway == a.runway and 0 <= b.scheduled - a.scheduled < 60 for b in flights)
        for a in flights
    )


@pytest.mark.parametrize(
    "command", ["run", "sweep --sigma 0,1 --episodes 2 --workers 1"], ids=["run", "sweep"]
)
def test_commands_warn_once_on_standard_error(capsys, command):
    assert main(shlex.split(f"{command} day.csv --coordinator none --json")) == 0
    out, error = capsys.readouterr()
    assert json.loads(out)
    assert (error.count(ADVICE), "overloads" in out) == (1, False)


@pytest.mark.parametrize("flags", ["", "--date all"])
def test_schedule_command_shows_the_rate(capsys, flags):
    main(shlex.split(f"schedule day.csv {flags}"))
    out, error = capsys.readouterr()
    assert (ADVICE in out, error) == (True, "")
    main(["schedule", "day.csv", "--json"])
    assert json.loads(capsys.readouterr().out)["busiest_hour_rate"] == 2.2
