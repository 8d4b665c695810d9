import copy
import itertools
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from report_samples import NAMES

from agents import rollout
from coordinators import coordinate
from cvq_env import Flight, PoissonTraffic, parallel_env
from cvq_env.drawing import airfield, shapes
from cvq_env.drawing.raster import paint
from cvq_env.drawing.scene import Scene
from cvq_env.drawing.shapes import Box, Label, Plane

# Airlines, runways, flights a minute and slots.
WORLDS = [(1, 1, 20, 30), (5, 2, 1, 8), (7, 3, 12, 3), (20, 4, 9, 4), (40, 12, 20, 4)]


def played(airlines, runways, rate, slots):
    traffic = PoissonTraffic(rate=rate, airlines=airlines)
    env = parallel_env(traffic, (1.25,) * runways, epochs=5, slots=slots)
    episode = rollout(coordinate(env, "fcfs") if runways < 5 else env, "random", seed=0)
    scene = Scene(env.world)
    return scene, [(epoch, scene.draw(epoch.game, epoch)) for epoch in episode.epochs]


def counted(drawn, pattern):
    found = (re.match(pattern, shape.text) for shape in drawn if isinstance(shape, Label))
    return sum(int(match[1]) for match in found if match)


def cards(drawn):
    boxes = (shape for shape in drawn if isinstance(shape, Box) and "min late" in shape.tip)
    return {box.tip.partition(": ")[0]: box for box in boxes}


@pytest.mark.parametrize("world", WORLDS)
def test_every_flight_is_drawn_or_counted(world):
    for epoch, drawn in played(*world)[1]:
        hidden = counted(drawn, r"\+(\d+) more$") + counted(drawn, r".* airlines, with (\d+)")
        assert len(cards(drawn)) + hidden == len(epoch.game.flights)
        taxiway = [s for s in drawn if airfield.TAXIWAY < s.x < airfield.TAXIWAY + 40]
        taxiing = sum(isinstance(shape, Plane) for shape in taxiway)
        assert taxiing + counted(taxiway, r"\+(\d+)$") == len(epoch.pushed)


@pytest.mark.parametrize("world", WORLDS[:4])
def test_every_queued_aircraft_is_drawn_or_counted(world):
    for epoch, drawn in played(*world)[1]:
        lanes = [shape for shape in drawn if shape.x > airfield.TAXIWAY + 50]
        queued = sum(isinstance(shape, Plane) for shape in lanes) + counted(lanes, r"\+(\d+)$")
        assert queued == np.ceil(epoch.game.queues).sum() + len(epoch.pushed)


@pytest.mark.parametrize("world", WORLDS)
def test_no_text_overlaps_other_text_or_leaves_the_frame(world):
    scene, frames = played(*world)
    extents = []
    for label in (shape for shape in frames[-1][1] if isinstance(shape, Label)):
        alone = Label(20, 30, label.text, label.size, shapes.INK, label.bold, label.room)
        left, top, right, bottom = paint([alone], 700, 50).convert("L").point(_inked).getbbox()
        x, y = label.x - 20, label.y - 30
        extents.append((x + left, y + top, x + right, y + bottom, label.text))
    assert all(
        0 <= a < c <= scene.width and 0 <= b < d <= scene.height for a, b, c, d, _ in extents
    )
    for a, b in itertools.combinations(extents, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (a, b)


def _inked(grey):
    return 255 * (grey < 200)


def test_cards_show_class_lateness_advice_and_deviation():
    flights = [
        Flight("a", "A", -9, 0, "heavy"),
        Flight("b", "A", -5, 1, "small"),
        Flight("c", "A", -1),
        Flight("d", "B", -4),
        Flight("e", "B", -3),
    ]
    bare = parallel_env(flights, slots=2, render_mode="rgb_array")
    env = coordinate(bare, lambda game: {"a", "d"} if game.now == 0 else set())
    env.reset(seed=0)
    env.step({"A": [0, 1], "B": [1, 0]})
    epoch = env.unwrapped.last_epoch
    drawn, frame = Scene(env.unwrapped.world).draw(epoch.game, epoch), env.render()
    found = cards(drawn)
    assert [card.tip for card in found.values()] == [
        "a: heavy, runway 0, 9.0 min late, held against advice",
        "b: small, runway 1, 5.0 min late, pushed against advice",
        "c: medium, runway 0, 1.0 min late, no slot",
        "d: medium, runway 0, 4.0 min late, pushed",
        "e: medium, runway 0, 3.0 min late, at the gate",
    ]

    def colour_at(x, y):
        return "#" + frame[y, x].tobytes().hex().upper()

    fills = [colour_at(card.x + 62, card.y + 5) for card in found.values()]
    assert fills == [shapes.WHITE, shapes.RED, shapes.WHITE, shapes.BLUE, shapes.PALE]
    advised = [id_ for id_, c in found.items() if colour_at(c.x + 2, c.y + 3) == shapes.YELLOW]
    assert advised == ["a", "d"]
    assert [colour_at(700, found[id_].y) == shapes.BLUSH for id_ in "ad"] == [True, False]
    texts = {shape.text for shape in drawn if isinstance(shape, Label)}
    assert {"+9", "H R0", "+5", "S R1", "1 airline deviated"} <= texts


def test_frames_are_fresh_uint8_arrays_of_one_size_and_change_nothing():
    env = parallel_env(PoissonTraffic(rate=6), epochs=6, render_mode="rgb_array")
    env.reset(seed=3)
    frames = [env.render()]
    watched = rollout(env, "random", seed=3, on_epoch=lambda _: frames.append(env.render()))
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((496, 1024, 3), "uint8")}
    assert len({frame.tobytes() for frame in frames}) == 7
    assert np.array_equal(copy.deepcopy(env).render(), frames[-1])
    assert watched.epochs == rollout(parallel_env(PoissonTraffic(6), epochs=6), "random", 3).epochs


def test_different_names_look_different_and_stay_in_their_room():
    names = [*NAMES, "中国南航", "Long " * 40 + "A", "Long " * 40 + "B", "two\nlines"]
    pictures = [paint([Label(0, 20, name, 13, bold=True, room=124)], 300, 30) for name in names]
    assert len({picture.tobytes() for picture in pictures}) == len(names)
    assert all(picture.convert("L").point(_inked).getbbox()[2] <= 124 for picture in pictures)


def test_human_mode_without_a_screen_warns_once_and_prints(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    env = parallel_env(epochs=3, render_mode="human")
    with pytest.warns(UserWarning, match="cannot open a window") as caught:
        rollout(env, "push-all", seed=0)
    assert len(caught) == 1
    assert capsys.readouterr().out.count("runway queues") == 3
    assert env.render() is None
    env.close()


WATCHING = """
import numpy as np
from PIL import ImageGrab
from agents import rollout
from cvq_env import parallel_env

shown, drawn = (parallel_env(epochs=3, render_mode=mode) for mode in ("human", "rgb_array"))
for env in (shown, drawn):
    rollout(env, "push-all", seed=0)
frame, root = drawn.render(), shown._viewer._window._root
x, y = root.winfo_rootx(), root.winfo_rooty()
screen = np.array(ImageGrab.grab((x, y, x + frame.shape[1], y + frame.shape[0])).convert("RGB"))
assert np.array_equal(screen, frame)

root.after(0, lambda: root.tk.call(root.protocol("WM_DELETE_WINDOW")))  # the user closes it
rollout(shown, "push-all", seed=0)
assert not shown._viewer._window.is_open
shown.close()
"""


@pytest.mark.heavy
@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb, a virtual screen, is not installed")
def test_human_mode_shows_the_frame_in_a_window_that_can_be_closed():
    pytest.importorskip("tkinter")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            environment = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            result = subprocess.run(
                [sys.executable, "-c", WATCHING], env=environment, capture_output=True, timeout=300
            )
        finally:
            screen.terminate()
    assert (result.returncode, result.stdout) == (0, b""), result.stderr.decode()
