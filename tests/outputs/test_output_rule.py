"""No command loses a file."""

import itertools
import os
import shutil
import sys
import threading
from pathlib import Path

import pytest

from agents import Settings, Trainer, Training, train
from agents.learning.policy import load
from cvq_lab.cli import main
from cvq_lab.experiments import comparison

RELEASED = Path(__file__).with_name("written_by_first_release")
SCHEDULE = "airline,scheduled\nUA,0\nDL,0\nUA,4\n"
TRAIN = "train --learner trust --steps 3000 --episodes 2 --epochs 2"
COMMANDS = {
    "record --epochs 2 --out t.jsonl": ["t.jsonl"],
    "run --traffic poisson --epochs 2 --out r.html": ["r.html"],
    "run --traffic poisson --epochs 2 --out r.gif": ["r.gif"],
    "sweep --epochs 2 --episodes 2 --backend serial --out s": ["s/results.csv", "s/summary.csv"],
    f"{TRAIN} --out p.npz": ["p.npz", "p.curve.csv", "p.curve.png"],
    "compare --traffic poisson --epochs 2 --episodes 1 --out c": [
        "c/index.html",
        "c/episodes.csv",
        "c/report-manifest.json",
    ],
}
RECORD, _, _, SWEEP, POLICY, COMPARE = COMMANDS
every_command = pytest.mark.parametrize("command", COMMANDS)


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def cvq(command):
    return main(command.split())


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def copies():
    return {name: content for name, content in contents().items() if ".old-" in name}


def aside(name, number=1):
    return str(Path(name).with_stem(f"{Path(name).stem}.old-{number}"))


def put(name, text="mine"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


@every_command
def test_foreign_and_edited_files_are_moved_aside_and_ours_replaced(command, capsys):
    names = COMMANDS[command]
    for name in names:
        put(name, name)
    assert cvq(command) == 0
    kept, said = {aside(name): name.encode() for name in names}, capsys.readouterr().err
    assert copies() == kept
    assert all(Path(name).name in said for name in kept)
    assert cvq(command) == 0
    assert copies() == kept
    assert "moved" not in capsys.readouterr().err
    for name in names:
        kept[aside(name, 2)] = edited = Path(name).read_bytes().replace(b"1", b"2")
        Path(name).write_bytes(edited)
    if command == COMPARE:  # its manifest would now have another version
        Path(names[-1]).write_bytes(edited := edited.replace(b'"version": 2', b'"version": 1'))
        kept[aside(names[-1], 2)] = edited
    assert cvq(command) == 0
    assert copies() == kept


@every_command
def test_the_first_releases_outputs_are_ours(command):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    before = contents()
    assert cvq(f"{command} --seed 1") == 0
    kept = {f"p.old-1{end}": before[f"p{end}"] for end in (".npz", ".curve.csv")}
    found = {name: content for name, content in copies().items() if name != "p.old-1.curve.png"}
    assert found == (kept if command == POLICY else {})
    assert all(contents()[name] != before.get(name) for name in COMMANDS[command])


def test_the_first_releases_policy_is_the_same_and_its_edited_table_is_kept():
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    table = Path("s/results.csv")
    table.write_bytes(edited := table.read_bytes().replace(b",0.0,", b",0.5,"))
    assert cvq(POLICY) == cvq(SWEEP) == 0
    assert copies() == {"s/results.old-1.csv": edited}


@every_command
def test_a_read_only_file_is_refused_before_any_work(command, capsys):
    for name in COMMANDS[command][:1]:
        put(name)
        Path(name).chmod(0o444)
    before = contents()
    assert cvq(command) == 2
    assert "read-only" in capsys.readouterr().err
    assert contents() == before


@every_command
def test_links_are_followed(command):
    first = Path(COMMANDS[command][0])
    put("elsewhere/target")
    first.parent.mkdir(exist_ok=True)
    first.symlink_to(Path("elsewhere/target").absolute())
    assert cvq(command) == 0
    assert first.is_symlink()
    assert len(first.read_bytes()) > 100
    assert copies() == {"elsewhere/target.old-1": b"mine"}


@pytest.mark.parametrize(
    ("command", "name"), [(RECORD, "t.jsonl"), (POLICY, "p.curve.csv"), (SWEEP, "s/results.csv")]
)
def test_a_pipe_is_written_in_place(command, name):
    assert cvq(command) == 0
    expected, received = Path(name).read_bytes(), []
    os.unlink(name)
    os.mkfifo(name)
    reader = threading.Thread(target=lambda: received.append(Path(name).read_bytes()), daemon=True)
    reader.start()
    assert cvq(command) == 0
    reader.join(10)
    assert received == [expected]
    assert Path(name).is_fifo()


def test_an_open_descriptor_is_appended_to():
    put("log", "earlier\n")
    with open("log", "ab") as log:
        assert cvq(f"record --epochs 2 --out /dev/fd/{log.fileno()}") == 0
    assert list(contents()) == ["log"]
    assert contents()["log"].startswith(b'earlier\n{"format": "cvq-trace"')


@pytest.mark.parametrize(
    "command",
    [
        "record ~/s.csv --out s.csv",
        "record s.csv --out ~/s.csv",
        "record s.csv --out soft.html",
        "record s.csv --out planes.csv",
        "record --airlines own_airline:push --out own_airline.py",
        "run s.csv --out hard.gif",
        "sweep ~/s.csv --out s.csv",
        "sweep s.csv --out planes.csv",
        "sweep grid.toml --out grid.csv",
        "compare s.csv --out report",
        "reproduce --quick --schedule s.csv --out report",
        f"{TRAIN} --others ~/rival.npz --out rival.npz",
        f"{TRAIN} --others airline_2=q.checkpoint.npz,compliant --restart --out q.npz",
        f"{TRAIN} q.curve.csv --out q.npz",
    ],
)
def test_an_input_is_never_written(command, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "own_airline", raising=False)
    for name in ("s.csv", "q.curve.csv"):
        put(name, SCHEDULE)
    put("planes.csv", "tailnum,seats\nN1,100\n")
    put("grid.toml", "epochs = 2\n")
    put("own_airline.py", "def push(turn):\n    return turn.recommended\n")
    for name in ("rival.npz", "q.checkpoint.npz"):
        shutil.copy(RELEASED / "p.npz", name)
    os.mkdir("report")
    os.symlink("s.csv", "soft.html")
    os.symlink("grid.toml", "grid.csv")
    os.link("s.csv", "hard.gif")
    os.link("s.csv", "report/index.html")
    before = contents()
    assert cvq(command) == 2
    assert "which this command reads" in capsys.readouterr().err
    assert contents() == before


def test_a_report_leaves_an_input_that_has_a_tables_name():
    put("episodes.csv", SCHEDULE)
    assert cvq("compare episodes.csv --episodes 1 --out .") == 0
    assert Path("episodes.csv").read_text() == SCHEDULE
    assert Path("episodes~2.csv").is_file()


def test_what_is_not_ours_is_never_deleted():
    put("s/failures.csv")
    put("p.checkpoint.npz")
    assert cvq(SWEEP) == cvq(f"{POLICY} --restart") == 0
    assert contents()["s/failures.csv"] == contents()["p.checkpoint.old-1.npz"] == b"mine"


def test_an_interrupted_closing_comparison_resumes(monkeypatch, capsys):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("cvq_lab.experiments.training.evaluate_in_place", interrupted)
        assert cvq(POLICY) == 130
    before = contents()
    assert cvq(f"{POLICY} --restart --agents nobody") == 2
    assert contents() == before
    assert cvq(POLICY) == 0
    assert "Resuming" in capsys.readouterr().err
    del before["p.checkpoint.npz"]
    assert contents() == before


def test_the_first_releases_checkpoint_resumes_unless_its_schedule_has_changed(capsys):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    command = f"{TRAIN} day.csv --out day.npz"
    put("day.csv", SCHEDULE + "DL,4\n")
    assert cvq(command) == 2
    assert "checksum of day.csv" in capsys.readouterr().err
    put("day.csv", SCHEDULE)
    assert cvq(command) == 0
    assert "Resuming" in capsys.readouterr().err
    settings = Settings(schedule="day.csv", epochs=2, airlines="compliant")
    assert load("day.npz").curve == train(Training(settings, "trust", steps=3000)).curve


@pytest.mark.parametrize(("then", "now"), [("100", "300"), (None, "100"), ("100", None)])
def test_a_training_does_not_resume_with_another_register(then, now):
    def register(seats):
        Path("planes.csv").unlink(missing_ok=True)
        if seats:
            put("planes.csv", f"tailnum,seats\nN1,{seats}\n")

    put("day.csv", SCHEDULE)
    training = Training(Settings(schedule="day.csv", airlines="compliant"), "trust", steps=3000)
    register(then)
    list(itertools.islice(Trainer(training, "c.npz").rounds(), 1))
    assert len(Trainer(training, "c.npz").curve) == 1
    register(now)
    with pytest.raises(ValueError, match=r"checksum of planes\.csv"):
        Trainer(training, "c.npz")


@pytest.mark.parametrize(
    "command",
    [
        *(f"{name} --episodes {10**21}" for name in ("compare", "sweep", "train", "reproduce")),
        *(f"study compliance --{flag} {10**21}" for flag in ("episodes", "steps", "seeds", "seed")),
        f"train --steps {10**21}",
        f"sweep --workers {10**21}",
        f"compare --seed {2**64 - 1}",
        "train --learner trust --episodes 10000000",
        "train --learner trust --traffic busy --flights 2000 --num-airlines 1000",
    ],
)
def test_absurd_sizes_are_refused_at_once(command, capsys):
    assert cvq(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" not in line
    assert not os.listdir()


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(comparison, "compare", lambda *_: bytearray(2**60))
    assert cvq("compare --traffic poisson") == 2
    assert capsys.readouterr().err.startswith("cvq: error: out of memory")
