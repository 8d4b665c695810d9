import html
import json
import math
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.text import Text
from PIL import Image
from report_samples import NAMES, read_csv

from cvq_env.drawing.fonts import FAMILY, legible
from cvq_lab.experiments.comparison import COMPARED
from cvq_lab.intervals import Estimate
from cvq_lab.report import Report, colour, legend, marker, new_figure, plot_estimates


def small_report(value=1):
    report = Report("Title", seed=7)
    report.table("costs", [{"cost": value}])
    return report


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_figure_is_written_as_png_pdf_and_csv_and_the_same_each_time(tmp_path):
    before = dict(matplotlib.rcParams.copy())
    for folder in ("first", "second"):
        figure, axes = new_figure()
        plot_estimates(axes, [1, 2], [Estimate(1, 0.5), Estimate(-2, math.nan)], "fcfs")
        report = Report("Title")
        report.figure("Cost / sigma", figure, [{"x": 1, "mean": 1}, {"x": 2, "mean": -2}])
        assert report.write(tmp_path / folder) == tmp_path / folder / "index.html"
    files = contents(tmp_path / "first")
    assert files == contents(tmp_path / "second")
    assert files["Cost-sigma.pdf"].startswith(b"%PDF")
    with Image.open(tmp_path / "first/Cost-sigma.png") as picture:
        assert (0xE6, 0x9F, 0) in {rgb for _, rgb in picture.convert("RGB").getcolors(1 << 20)}
    assert [row["mean"] for row in read_csv(tmp_path / "first/Cost-sigma.csv")] == ["1", "-2"]
    assert dict(matplotlib.rcParams.copy()) == before


def test_the_command_seed_and_versions_are_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["/bin/cvq", "compare", "my file.csv"])
    page = html.unescape(small_report().write(tmp_path).read_text(encoding="utf-8"))
    manifest = json.loads((tmp_path / "report-manifest.json").read_text())
    assert manifest["command"] == "cvq compare 'my file.csv'"
    assert (manifest["version"], manifest["seed"]) == (1, 7)
    assert manifest["tables"] == {"costs.csv": ["cost"]}
    for words in (manifest["command"], "<dd>7</dd>", f"matplotlib {matplotlib.__version__}"):
        assert words in page


@pytest.mark.filterwarnings("error")  # Matplotlib warns of a glyph that it lacks.
def test_names_stay_text_in_a_figure():
    figure, (lines, bars) = new_figure(1, 2)
    for name in NAMES:
        plot_estimates(lines, [1, 2], [Estimate(1, 0), Estimate(1000, 0)], name)
    lines.set_yscale("log")
    bars.barh(NAMES, range(len(NAMES)))
    legend(figure, columns=4)
    Report("Title").figure("names", figure, [])
    expected = [legible(name)[0] for name in NAMES]
    assert [label.get_text() for label in bars.get_yticklabels()] == expected
    assert [text.get_text().lstrip("\u200b") for text in figure.legends[0].texts] == expected
    as_mathematics = {
        text.get_text()
        for text in figure.findobj(Text)
        if "$" in text.get_text() and text.get_parse_math()
    }
    assert as_mathematics
    assert all(text.startswith(r"$\mathdefault{10^") for text in as_mathematics)


def test_characters_that_no_font_has_are_spelt_out():
    assert legible("a\U000e0fff\U000e0ffeb") == ("a[U+E0FFF E0FFE]b", FAMILY)
    assert legible("Ærø Ω") == ("Ærø Ω", FAMILY)


def test_names_stay_text_in_the_page(tmp_path):
    report = Report("<b>")
    for add in (report.section, report.text, report.warning):
        add("<b>")
    report.table("../<b>", [{"<b>": name} for name in NAMES], "<b>")
    page = report.write(tmp_path / "report").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "<script" not in page
    assert all(html.escape(name) in page for name in NAMES)
    assert [path.name for path in tmp_path.iterdir()] == ["report"]


def test_each_mechanism_has_its_own_colour_and_marker_which_no_other_series_takes():
    assert len(set(map(colour, COMPARED))) == len(set(map(marker, COMPARED))) == len(COMPARED)
    assert colour("rr-ccce, 8 flights") == colour("rr-ccce")
    _, axes = new_figure()
    for name in NAMES:
        plot_estimates(axes, [0], [Estimate(1, 0)], name)
    used = {series.lines[0].get_color() for series in axes.containers}
    assert len(used) == len(NAMES)
    assert not used & set(map(colour, COMPARED))


def test_a_long_table_says_what_it_leaves_to_the_csv(tmp_path):
    report = Report("Title")
    report.table("long", [{"n": n} for n in range(700)])
    assert "The first 500 of 700 rows" in report.write(tmp_path).read_text(encoding="utf-8")
    assert len(read_csv(tmp_path / "long.csv")) == 700


def test_a_rerun_replaces_its_own_files_and_never_the_users(tmp_path):
    for name in ("costs.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    for value in (1, 2):
        page = small_report(value).write(tmp_path)
    files = contents(tmp_path)
    assert files.pop("costs.csv") == files.pop("notes.txt") == b"mine"
    assert set(files) == {"index.html", "report-manifest.json", "costs~2.csv"}
    assert read_csv(tmp_path / "costs~2.csv") == [{"cost": "2"}]
    assert 'href="costs~2.csv"' in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("index.html", "mine", "someone else's index.html"),
        ("report-manifest.json", "[]", "not a cvq report's manifest"),
        (
            "report-manifest.json",
            '{"format": "cvq-report", "version": 2, "files": []}',
            "version 2",
        ),
        ("report-manifest.json", '{"format": "cvq-report", "version": 3}', "version 3"),
    ],
)
def test_a_foreign_or_newer_folder_is_refused_untouched(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=message):
        small_report().write(tmp_path)
    assert contents(tmp_path) == {name: content.encode()}


def test_a_failed_write_leaves_the_old_page_and_a_rerun_succeeds(tmp_path, monkeypatch):
    small_report(1).write(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def full_disk(source, target):
        if target.name == "index.html":
            raise OSError("No space left on device")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", full_disk)
        with pytest.raises(OSError, match="No space"):
            small_report(2).write(tmp_path)
    assert contents(tmp_path).keys() == before.keys()
    assert contents(tmp_path)["index.html"] == before["index.html"]
    assert small_report(2).write(tmp_path).read_bytes() != before["index.html"]


@pytest.mark.parametrize("name", ["costs", "COSTS", "??"])
def test_a_name_that_would_lose_a_file_is_refused(name):
    with pytest.raises(ValueError, match="name must"):
        small_report().table(name, [])


def test_the_commands_load_no_drawing_library_until_they_draw():
    program = (
        "import sys, cvq_lab.commands.compare, cvq_lab.commands.run;"
        "assert not {'matplotlib', 'jinja2', 'PIL'} & set(sys.modules);"
        "import cvq_lab.report, cvq_env.drawing.viewer; cvq_lab.report.new_figure();"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
