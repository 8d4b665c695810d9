import os
import re
import shutil

import pytest
from report_samples import NAMES, odd_schedule

from agents import Settings, rollout
from cvq_lab.cli import main
from cvq_lab.replay import deviations_in
from cvq_lab.report import Report

pytestmark = pytest.mark.heavy

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
AIRLINES, SIGMA = "complies:0.7", 0.1


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("CVQ_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium or Chrome is on PATH; CVQ_BROWSER can name one")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("pages")
    flags = [odd_schedule(path), "--airlines", AIRLINES, "--sigma", str(SIGMA)]
    assert main(["compare", *flags, "--episodes", "2", "--out", str(path)]) == 0
    assert main(["run", *flags, "--out", str(path / "replay.html")]) == 0
    row = {"cost_model": "authors-code", "coordinator": "rr-ccce", "airline": "best-response"}
    row |= {f"{'equilibrium_' * (n % 2)}measure_{n}": f"-{n},234.5 ± 67.8" for n in range(30)}
    wide = Report("Wide")
    wide.table("wide", [row | {"remark": "long text " * 30 + "x" * 200}] * 2)
    wide.write(path / "wide")
    study = [
        "study",
        "compliance",
        "--quick",
        "--steps",
        "1",
        "--episodes",
        "4",
        "--seeds",
        "2",
    ]
    assert (
        main([*study, "--learner", "trust", "--backend", "serial", "--out", str(path / "study")])
        == 0
    )
    return path


@pytest.fixture(scope="module")
def episode(folder):
    env = Settings(schedule=str(folder / "odd.csv"), sigma=SIGMA).make_env()
    return rollout(env, AIRLINES, seed=0)


@pytest.fixture
def visit(browser, folder, tmp_path):
    """Opens a lone copy of a page offline, and fails the test on any error or further request."""
    page, problems, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(name, width=1100):
        page.set_viewport_size({"width": width, "height": 800})
        shutil.copy(folder / name, tmp_path / "alone.html")
        page.goto((tmp_path / "alone.html").as_uri())
        return page

    yield open_page
    page.close()
    assert problems == []
    assert requests == [(tmp_path / "alone.html").as_uri()]


def position(page):
    index = int(page.input_value("#slider"))
    assert any(t.startswith(f"Epoch {index}:") for t in page.locator("text").all_text_contents())
    return index


def test_the_report_shows_its_figures_and_names_and_links_to_its_files(visit, folder):
    page = visit("index.html")
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth)") == [1500] * 5
    for summary in page.locator("summary").all():
        summary.click()
    assert set(NAMES) <= set(page.locator("td:visible").all_inner_texts())
    assert page.locator("b, script").count() == 0
    links = {link.get_attribute("href") for link in page.locator("figcaption a").all()}
    files = {path.name for path in folder.iterdir() if path.suffix in (".png", ".pdf", ".csv")}
    assert links == files - {"odd.csv"}


@pytest.mark.parametrize("name", ["index.html", "replay.html"])
def test_a_page_fits_a_phone(visit, name):
    page = visit(name, width=320)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    for element in page.locator("img, button, input").all():
        box = element.bounding_box()
        assert 32 <= box["width"] <= 320 - box["x"]
        assert box["height"] >= 32


@pytest.mark.parametrize(
    "name", ["index.html", "replay.html", "wide/index.html", "study/index.html"]
)
def test_nothing_is_cut_off_in_a_laptops_window(visit, name):
    page = visit(name, width=1280 - 15)  # less a scroll bar
    page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
    hidden = "all => all.map(each => each.scrollWidth - each.clientWidth)"
    assert set(page.eval_on_selector_all("html, .scroll", hidden)) == {0}


def test_a_table_that_is_split_keeps_every_column_and_repeats_the_labels(visit):
    tables = visit("wide/index.html", width=1280).locator("table").all()
    headings = [table.locator("th").all_inner_texts() for table in tables]
    assert all(each[:3] == ["cost_model", "coordinator", "airline"] for each in headings)
    assert len({name for each in headings for name in each[3:]}) == 31


def test_the_keyboard_steps_once_whatever_has_the_focus(visit, episode):
    page, last = visit("replay.html"), len(episode.epochs) - 1
    deviating = [epoch.index for epoch in episode.epochs if epoch.deviated]
    for focus in ("#forward", "#slider"):
        page.focus(focus)
        for key, expected in [
            ("Home", 0),
            ("ArrowLeft", 0),
            ("ArrowRight", 1),
            ("ArrowRight", 2),
            ("ArrowLeft", 1),
            ("End", last),
            ("ArrowRight", last),
            ("n", deviating[0]),
            ("n", deviating[1]),
            ("p", deviating[0]),
        ]:
            page.keyboard.press(key)
            assert position(page) == expected, key


def test_the_slider_and_the_buttons_move_and_play_stops_at_the_end(visit, episode):
    page, last = visit("replay.html"), len(episode.epochs) - 1
    box = page.locator("#slider").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=4)
    assert position(page) == last
    page.mouse.up()
    for button, expected in (("#back", last - 1), ("#back", last - 2), ("#forward", last - 1)):
        page.click(button)
        assert position(page) == expected
    page.focus("#slider")
    page.keyboard.press(" ")
    page.locator("#position", has_text=f"Epoch {last},").wait_for()
    assert page.inner_text("#play") == "Play"


def test_each_deviation_says_what_was_gained_and_paid(visit, episode):
    page, seen = visit("replay.html"), set()
    for epoch in episode.epochs:
        page.fill("#slider", str(epoch.index))
        items = page.locator(".deviation").all_inner_texts()
        for words, deviation in zip(items, deviations_in(epoch), strict=True):
            assert words.startswith(deviation.airline)
            assert all(flight in words for flight in deviation.pushed + deviation.held)
            verb, gain, shock = re.search(r"It (\w+) (\S+): .* shock was (\S+)\. ", words).groups()
            signed = float(gain) if verb == "gained" else -float(gain)
            verb, paid = re.search(r"The others (\w+) ([\d.]*)", words).groups()
            paid = float(paid or 0) * (1 if verb == "paid" else -1)
            expected = deviation.gain, deviation.shock, deviation.others_paid
            assert (signed, float(shock), paid) == pytest.approx(expected, abs=0.0051)
            seen.add(deviation.airline)
    assert len(seen) >= 4
    assert set(NAMES) <= set(page.locator("text").all_text_contents())
    assert page.locator("b, i").count() == 0
