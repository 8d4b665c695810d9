"""Reading and comparing traces: whatever is done to a file is noticed, or makes no difference."""

import dataclasses
import enum
import json
import math

import numpy as np
import pytest

from agents import Settings
from cvq_env.traces import TraceError, differences, read_trace
from cvq_env.traces.trace import plain
from cvq_lab.cli import main
from cvq_lab.regression import record

SMALL = Settings(traffic="busy", flights=4, num_airlines=2, epochs=2, sigma=0.05)


@pytest.fixture
def path(tmp_path):
    record(tmp_path / "small.jsonl", SMALL)
    return tmp_path / "small.jsonl"


def records_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def save(path, records):
    path.write_text("".join(json.dumps(each) + "\n" for each in records))


def leaves(holder):
    """(container, key) for every innermost value, an empty list included."""
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict | list) and value:
            yield from leaves(value)
        else:
            yield holder, key


def nudged(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + (1 if isinstance(value, int) else 1e-4 * (1 + abs(value)))
    return ["F99"] if value == [] else f"{value}x"


def refusal(path, capsys):
    assert main(["verify", str(path)]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert output.err.count("\n") == 1
    assert str(path) in output.err
    return output.err


def test_a_trace_reads_back_equal(tmp_path):
    trace = record(tmp_path / "a.jsonl", SMALL, seed=2**64 - 1)
    assert read_trace(tmp_path / "a.jsonl") == trace


@pytest.mark.parametrize("tamper", [nudged, lambda _: math.nan], ids=["nudged", "nan"])
def test_every_recorded_value_is_compared(path, tamper):
    clean, records = read_trace(path), records_of(path)
    # The second record says what to play; everything else is a result.
    places = [place for each in (records[0], *records[2:]) for place in leaves(each)]
    assert len(places) > 200
    for holder, key in places:
        original, holder[key] = holder[key], tamper(holder[key])
        save(path, records)
        holder[key] = original
        if key in ("format", "version", "environment", "epoch", "airline"):
            assert main(["verify", str(path)]) in (1, 2), key
        else:
            assert len(differences(read_trace(path), clean)) == 1, key


@pytest.mark.parametrize(
    ("airline", "field", "value"),
    [
        ("airline_1", "reward", -1234.5),
        ("airline_1", "reward", math.nan),
        ("airline_1", "reward", 10**400),
        ("airline_1", "reward", None),
        ("airline_0", "shock", 7.25),
        ("airline_0", "action", [1, 1, 1, 1, 1]),
        ("airline_1", "advice", ["F77"]),
        ("airline_1", "truncated", 1),
        (None, "queues", [41, 42]),
    ],
    ids=lambda value: str(value)[:12],
)
def test_verify_names_the_epoch_airline_field_and_values(path, capsys, airline, field, value):
    records = records_of(path)
    (line,) = (each for each in records if (each.get("epoch"), each.get("airline")) == (1, airline))
    original, line[field] = line[field], value
    save(path, records)
    assert main(["verify", str(path)]) == 1
    owner = f"airline {airline}, " if airline else ""
    shown = "Infinity" if value == 10**400 else json.dumps(value)
    assert capsys.readouterr().out.splitlines()[0] == (
        f"{path} differs at epoch 1, {owner}field {field}: "
        f"recorded {shown}, replayed {json.dumps(original)}"
    )


def test_the_first_difference_is_the_earliest_cause(path):
    clean, changed = read_trace(path), read_trace(path)
    changed.epochs[1].airport["queues"] = [9, 9]
    changed.epochs[0].airlines["airline_0"]["reward"] = 1.0
    changed.epochs[0].airlines["airline_1"]["advice"] = None
    changed.world["slots"] = 99
    assert [(each.epoch, each.airline, each.field) for each in differences(clean, changed)] == [
        (0, "airline_1", "advice"),
        (0, "airline_0", "reward"),
        (1, None, "queues"),
        (None, None, "world.slots"),
    ]


@pytest.mark.parametrize(
    ("factor", "flags", "status"),
    [
        (1 + 1e-10, [], 0),
        (1 + 1e-8, [], 1),
        (1 + 1e-8, ["--tolerance", "1e-7"], 0),
        (1 + 1e-14, ["--tolerance", "0"], 1),
        (2, ["--ignore", "observation,reward"], 0),
        (2, ["--ignore", "observation"], 1),
        (1, ["--ignore", "rewards"], 2),
        (1, ["--tolerance", "nan"], 2),
    ],
)
def test_tolerance_and_ignore(path, factor, flags, status):
    records = records_of(path)
    next(each for each in records if each.get("reward", 0) < -1)["reward"] *= factor
    save(path, records)
    assert main(["verify", str(path), *flags]) == status


def test_ignoring_a_part_leaves_its_neighbours_compared(path):
    clean, changed = read_trace(path), read_trace(path)
    changed.epochs[0].airlines["airline_0"]["info"] |= {"cost": -1, "cost_share": 2}
    found = differences(clean, changed, ignore=["info.cost"])
    assert [each.field for each in found] == ["info.cost_share"]


def test_a_missing_or_repeated_line_is_never_a_match(path):
    lines = path.read_text().splitlines(keepends=True)
    for index in range(len(lines)):
        for edited in (lines[:index] + lines[index + 1 :], lines[: index + 1] + lines[index:]):
            path.write_text("".join(edited))
            assert main(["verify", str(path)]) in (1, 2), index


def test_a_file_cut_at_any_byte_is_refused(tmp_path, capsys):
    path = tmp_path / "tiny.jsonl"
    record(path, Settings(traffic="busy", flights=1, num_airlines=1))
    data = path.read_bytes()
    for length in range(1, len(data) - 1):
        path.write_bytes(data[:length])
        with pytest.raises(TraceError, match="is cut off at line"):
            read_trace(path)
    assert "is cut off" in refusal(path, capsys)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (bytes(range(256)) * 40, "is not a trace"),
        (b"\xff\xfe\x00\xd8\x00", "is not a trace"),
        (b"airline,scheduled\nUA,5\n", "is not a trace"),
        (b'{"format": "other", "version": 1}\n', "is not a trace"),
        (b'{"a": {"format": "cvq-trace"}}\n', "is not a trace"),
        (b"[1, 2]\n", "is not a trace"),
        (b'{"format": "cvq-trace", "version": 2, "new": 1}\nanything', "version 2, newer"),
        (b'{"format": "cvq-trace", "version": "1"}\n', "version must be 1"),
        (b'{"format": "cvq-trace"}\n\x80\x81', "is not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_gets_one_clear_line(tmp_path, capsys, content, message):
    (tmp_path / "file").write_bytes(content)
    assert message in refusal(tmp_path / "file", capsys)


def test_a_missing_file_or_a_folder_gets_one_clear_line(tmp_path, capsys):
    assert "there is no trace" in refusal(tmp_path / "absent.jsonl", capsys)
    assert "is a directory" in refusal(tmp_path, capsys)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"world"', '<<<<<<< HEAD\n{"world"', "line 3: it has a merge conflict"),
        ('{"world"', "{world", "line 3: it is not JSON"),
        ('{"world"', "[" * 100_000 + '\n{"world"', "line 3"),
        ('"seed": 0', '"seed": 1, "seed": 0', "line 2: a field is repeated"),
        ('"seed": 0', '"seed": "0"', "line 2: seed cannot be"),
        ('"seed": 0', '"seed": -1', "line 2: seed cannot be"),
        ('"policies": {}', '"policies": {"a": 1}', "line 2: it should hold"),
        ('"alpha"', '"beta"', "cannot be replayed"),
        ('"airlines": "rational"', '"airlines": 5', "cannot be replayed"),
        ('"sigma": 0.05', '"sigma": NaN', "cannot be replayed: sigma must be"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_file_gets_one_clear_line(path, capsys, old, new, message):
    path.write_text(path.read_text().replace(old, new, 1))
    assert message in refusal(path, capsys)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.rstrip().encode(),
        lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
        lambda text: "\n".join(
            json.dumps(json.loads(line), sort_keys=True, separators=(",", ":"))
            for line in text.splitlines()
        ).encode(),
    ],
    ids=["crlf", "cr", "bom", "utf-16", "no last line end", "blank lines", "sorted keys"],
)
def test_a_resaved_file_reads_like_the_clean_one(path, resave):
    clean = read_trace(path)
    path.write_bytes(resave(path.read_text()))
    assert read_trace(path) == clean


def test_any_info_becomes_strict_json_that_reads_back_equal():
    point = dataclasses.make_dataclass("Point", ["x"])(np.float32(0.1))
    level = enum.IntEnum("Level", ["LOW"]).LOW
    value = {1: {"b", "a"}, "p": point, "n": (np.nan, -0.0), "m": np.eye(1), "o": object()}
    expected = {"1": ["a", "b"], "p": {"x": 0.1}, "n": ["nan", 0.0], "m": [[1.0]]}
    assert plain(value) == expected | {"o": "<object object>"}
    assert json.loads(json.dumps(plain(value), allow_nan=False)) == plain(value)
    assert type(plain(level)) is int
