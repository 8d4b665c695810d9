import json

import pytest
from PIL import Image
from report_samples import NAMES, odd_schedule, read_csv

from cvq_lab.cli import main


def test_compare_reports_what_it_prints(tmp_path, capsys):
    flags = ["--airlines", "complies:0.7", "--sigma", "50", "--episodes", "2", "--seed", "4"]
    out = tmp_path / "report"
    assert main(["compare", odd_schedule(tmp_path), *flags, "--json", "--out", str(out)]) == 0
    printed = {row["mechanism"]: row for row in json.loads(capsys.readouterr().out)}

    for row, name in zip(read_csv(out / "mechanisms.csv"), printed, strict=True):
        for figure in ("system_cost", "deviation_rate", "fallback_rate", "change_against_fcfs"):
            assert float(row[figure]) == printed[name][figure]
    for figure in ("system-cost", "deviation", "delays"):
        assert (out / f"{figure}.png").is_file()
        for row in read_csv(out / f"{figure}.csv"):
            assert float(row["mean"]) == pytest.approx(printed[row["mechanism"]][row["figure"]])
    by_airline = read_csv(out / "deviation-by-airline.csv")
    assert {row["airline"] for row in by_airline} == set(NAMES) - {"=1+1"} | {"'=1+1"}
    for row in by_airline:
        summary, airline = printed[row["mechanism"]], row["airline"].removeprefix("'")
        assert float(row["deviation_rate"]) == summary["deviation_rate_by_airline"][airline]
        assert float(row["fallback_rate"]) == summary["fallback_rate"]
    assert [row["seed"] for row in read_csv(out / "episodes.csv")] == ["4", "5"] * len(printed)
    assert '"warning">rr-ccce fell back in' in (out / "index.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_compare_reports_one_episode_with_no_flight(tmp_path):
    flags = ["--traffic", "poisson", "--epochs", "1", "--episodes", "1"]
    assert main(["compare", *flags, "--out", str(tmp_path)]) == 0
    assert {row["half_width"] for row in read_csv(tmp_path / "system-cost.csv")} == {""}


def test_run_writes_a_gif_and_keeps_json_alone(tmp_path, capsys):
    out = tmp_path / "hour.gif"
    assert main(["run", "--traffic", "poisson", "--json", "--out", str(out)]) == 0
    epochs = json.loads(capsys.readouterr().out)["epochs"]
    with Image.open(out) as gif:
        assert gif.n_frames == sum(bool(e["eligible"] or any(e["queues"])) for e in epochs)


@pytest.mark.parametrize(
    ("command", "out"),
    [
        ("run", "day.mp4"),
        ("run", "day"),
        ("run", "folder.gif"),
        ("run", "index.html/day.gif"),
        ("compare", "report.html"),
        ("compare", "index.html"),
        ("compare", "index.html/report"),
    ],
)
def test_a_bad_out_is_refused_before_the_schedule_is_read(tmp_path, capsys, command, out):
    (tmp_path / "index.html").write_text("mine")
    (tmp_path / "folder.gif").mkdir()
    assert main([command, "missing.csv", "--out", str(tmp_path / out)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("cvq: error: --out must be")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["folder.gif", "index.html"]
