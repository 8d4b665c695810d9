import pytest

from cvq_lab.sweep import points_of, read_grid

CLEAN = 'episodes = 3\nsigma = [0, 0.05]  # café\n\n[grid]\nmechanism = ["cent", "fcfs"]\n'


def written(tmp_path, content):
    path = tmp_path / "grid.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("alpha", "0.5, 0.9,auto", [0.5, 0.9, "auto"]),
        ("alpha", ["0.5,0.9", "0.50"], [0.5, 0.9]),
        ("service_rates", "2,2", [(2, 2)]),
        ("service_rates", ["2,2", "3,1;1.5"], [(2, 2), (3, 1), (1.5,)]),
        ("service_rates", [2, 2], [(2, 2)]),
        ("service_rates", [[2, 2], [3]], [(2, 2), (3,)]),
        ("sigma", "UA=0.1,DL=0.2;0,1", [{"UA": 0.1, "DL": 0.2}, 0, 1]),
        ("airlines", "rational,complies:0.8", ["rational", "complies:0.8"]),
        ("airlines", "UA=push-all,rational", ["UA=push-all,rational"]),
        ("airlines", {"UA": "fcfs", "*": "random"}, ["UA=fcfs,*=random"]),
        ("epochs", range(2, 4), [2, 3]),
    ],
)
def test_how_values_are_listed(name, given, expected):
    assert [getattr(point, name) for point in points_of({name: given})] == expected


def test_grids_are_multiplied_out_and_joined_without_repeats():
    points = points_of({"alpha": [0.5, 0.9], "sigma": [0, 1]}, {"sigma": "0.0,2"})
    expected = [(0, 0.5), (0, 0.9), (1, 0.5), (1, 0.9), (2, 0.9)]
    assert [(point.sigma, point.alpha) for point in points] == expected


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(ValueError, match="number of points"):
        points_of({name: range(1, 1000) for name in ("epochs", "slots", "sigma")})


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("= ", "=\u00a0").replace("3", '"3"'),
        CLEAN.replace("mechanism", "Coordinator").replace("[0, 0.05]", '"0,0.05"'),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    file = read_grid(written(tmp_path, content))
    assert file.grids == ({"sigma": [0.0, 0.05], "coordinator": ["cent", "fcfs"]},)
    assert (file.episodes, file.seed) == (3, None)


def test_dates_may_be_bare_and_paths_count_from_the_file(tmp_path):
    (tmp_path / "day.csv").touch()
    (tmp_path / "p.npz").touch()
    text = 'schedule = "day.csv"\ndate = 2013-04-15\nairlines = "UA=p.npz,rational"'
    (point,) = points_of(*read_grid(written(tmp_path, text)).grids)
    assert (point.schedule, point.date) == (str(tmp_path / "day.csv"), "2013-04-15")
    assert point.airlines == f"UA={tmp_path / 'p.npz'},rational"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpah = 0.5", "did you mean 'alpha'"),
        ("alpha = 0.5, 0.9", "line 1"),
        ("mechanism = \u201ccent\u201d", "straight quotes"),
        ('schedule = "C:\\data\\x.csv"', "single quotes"),
        ("alpha = []", "no values"),
        ("alpha = true", "each value of alpha"),
        ("epochs = 2.5", "must look like 16"),
        ('mechanism = "cent"\ncoordinator = "fcfs"', "given twice"),
        ("[grid]\nseed = 1", "move it above"),
        ("alpha = 0.5\nseed = [1, 2]", "seed must be a whole number"),
        ("version = 2\nnovelty = 1", "version must be 1"),
        ("grid = 3", "must be a table"),
        ("", "no settings"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"grid.toml: .*{message}"):
        read_grid(written(tmp_path, text))
