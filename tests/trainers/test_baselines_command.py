import csv
import json

import pytest

from agents import TASKS, Lineup, scenario
from cvq_env import Flight, parallel_env
from cvq_lab.baselines import results
from cvq_lab.baselines.cells import SCRIPTED, cells_of
from cvq_lab.cli import main
from cvq_lab.commands import baselines
from cvq_lab.engine import Failure, Results


def planned(monkeypatch, tmp_path, *flags):
    """The cells that the command asks for. The engine answers that one failed."""
    asked = []

    def run_cells(function, cells, *_, **__):
        asked.extend(cells)
        return Results((), [Failure(0, cells[0], "no", "")], 0)

    monkeypatch.setattr(baselines, "run_cells", run_cells)
    monkeypatch.setattr(baselines.importlib.util, "find_spec", lambda name: name)
    assert main(["baselines", "--out", str(tmp_path), *flags]) == 1
    assert not list(tmp_path.iterdir())
    return asked


def test_the_default_run_covers_the_newest_tasks_seed_after_seed(monkeypatch, tmp_path):
    cells = planned(monkeypatch, tmp_path)
    tasks = {name for name in TASKS if name.endswith("-v1")} | {"newark-engines-on-v0"}
    scripted, trained = cells[: 4 * len(tasks)], cells[4 * len(tasks) :]
    assert {(cell["task"], cell["airline"]) for cell in scripted} == {
        (task, airline) for task in tasks for airline in SCRIPTED
    }
    assert [cell["seed"] for cell in trained] == [0] * 66 + [1] * 66 + [2] * 66
    budgets = {c["task"]: c["recipe"]["steps"] for c in trained if c["airline"] == "ippo"}
    assert budgets == dict.fromkeys(tasks, 1_000_000) | {"busy-epoch-v1": 400_000}
    with_qmix = {cell["task"] for cell in trained if cell["airline"] == "qmix"}
    assert tasks - with_qmix == {
        "hub-v1",
        "newark-engines-on-v0",
        "busy-epoch-v1",
        "taxiway-myopic-v1",
    }
    assert {c["actions"] for c in trained if c["task"] == "taxiway-alone-v1"} == {"absolute"}


def test_flags_choose_the_runs(monkeypatch, tmp_path):
    flags = "--tasks hub-v0 --algorithms qmix --actions relative --seed 4 --seeds 2 --steps 9"
    cells = planned(monkeypatch, tmp_path, *flags.split())[4:]
    assert [(c["task"], c["airline"], c["actions"], c["seed"]) for c in cells] == [
        ("hub-v0", "qmix", "relative", seed) for seed in (4, 5)
    ]
    assert cells[0]["recipe"]["steps"] == 9


@pytest.mark.parametrize(
    "flags",
    ["--tasks hour", "--algorithms ippo,dqn", "--actions ,", "--steps 0", f"--seeds {10**21}"],
)
def test_bad_flags(flags, tmp_path, capsys):
    assert main(["baselines", "--out", str(tmp_path), *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert flags.split()[0] in line
    assert not list(tmp_path.iterdir())


def test_the_table_gives_means_over_the_seeds():
    cells = cells_of([("dilemma-v0", "ippo")], ["relative"], [0, 1], None)
    figures = [
        {"return": -cost, "system_cost": cost, "deviation_rate": cost / 1000, "fallback_rate": 0}
        | ({} if cost == 250 else {"nash_gap": cost / 10_000})  # an earlier release's has none
        for cost in (450, 250, 400, 350, 300, 320)
    ]
    scores, _ = results.tidy_rows(cells, [{"figures": each, "curve": []} for each in figures])
    _, _, score, *rest = results.summary(scores)[-1]
    assert score.startswith(f"{scenario('dilemma-v0').normalised(310):.2f} ± ")
    assert rest[:5] == ["3.1%", "-310", "310", "31.0%", "0.0%"]
    header, _, *rows = results.markdown(scores).splitlines()[:7]
    assert header == "| policy | `dilemma-v0` |"
    assert rows[1].endswith(" (-) |")
    assert rows[4] == f"| IPPO, relative | {score.replace(' ', '')} (3.1%) |"


def test_the_hand_written_rules():
    flights = [Flight(f"a{n}", "A", -7.0 * (n < 4)) for n in range(6)]
    flights += [Flight(f"b{n}", "B") for n in range(4)]
    env = parallel_env(flights)
    env.reset(seed=0)
    for name, pushes in ("first two", [2, 2]), ("fair shares", [4, 2]):
        assert Lineup(env, SCRIPTED[name]).actions()[0].sum(axis=1).tolist() == pushes


@pytest.mark.heavy
def test_a_policy_that_fills_the_gates_is_abandoned_and_said_to_be():
    from agents.trainers.scoring import ObservationPolicy
    from cvq_lab.baselines.curve import played

    point = played("engines-on-v0", ObservationPolicy(lambda seen: [0] * len(seen)))
    cells = cells_of([("engines-on-v0", "ippo")], ["absolute"], [0], None)[4:]
    scores, curves = results.tidy_rows(
        cells, [{"figures": point, "curve": [{"steps": 1, **point}]}]
    )
    assert curves[0]["abandoned"]
    assert results.summary(scores)[0][2] == "below -2 in 1 of 1"


@pytest.mark.heavy
def test_a_brief_run_resumes_and_is_the_same_on_any_backend(tmp_path, capsys):
    def run(folder, *flags):
        brief = "--tasks dilemma-v0 --actions relative --seeds 1 --steps 30000 --json"
        assert main(["baselines", "--out", str(tmp_path / folder), *brief.split(), *flags]) == 0
        return json.loads(capsys.readouterr().out)

    scores = run("here", "--backend", "serial")
    assert [row["airline"] for row in scores] == [*SCRIPTED, "per-flight", "ippo", "mappo", "qmix"]
    assert scores[0]["score"] == pytest.approx(0, abs=0.01)
    with open(tmp_path / "here" / "curves.csv") as file:
        last = {row["airline"]: row for row in csv.DictReader(file)}
    for row in scores[4:]:
        for name in "steps", "return", "system_cost", "score":
            assert float(last[row["airline"]][name]) == pytest.approx(row[name])
    assert (tmp_path / "here" / "curves.png").read_bytes().startswith(b"\x89PNG")

    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("here/cells/*")}
    assert run("here") == scores
    assert stored == {path: path.stat().st_mtime_ns for path in tmp_path.glob("here/cells/*")}
    assert run("there", "--workers", "1", "--algorithms", "qmix")[-1] == scores[-1]
