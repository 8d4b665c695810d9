import copy

import numpy as np
import pytest
from PIL import Image, ImageSequence

from agents import Lineup, rollout
from coordinators import Plan, coordinate
from cvq_env import Flight, PoissonTraffic, parallel_env
from cvq_env.drawing.viewer import Viewer
from cvq_lab.replay import deviations_in, write_replay


def advised(epochs):
    return coordinate(parallel_env(PoissonTraffic(rate=2), sigma=2.0, epochs=epochs), "rr-nominal")


def test_gains_and_payments_match_playing_the_epoch_again_with_the_airline_complying():
    env, checked = advised(10), 0
    lineup = Lineup(env, "complies:0.5")
    observations, _ = env.reset(seed=0)
    while env.agents:
        before, actions = copy.deepcopy(env), lineup.act()
        advice = {name: env.unwrapped.unpack(o).recommendation for name, o in observations.items()}
        observations, rewards, *_ = env.step(actions)
        epoch = env.unwrapped.last_epoch
        assert {deviation.airline for deviation in deviations_in(epoch)} == epoch.deviated
        for deviation in deviations_in(epoch):
            airline, again = deviation.airline, copy.deepcopy(before)
            otherwise = again.step(actions | {airline: advice[airline]})[1]
            losses = {name: otherwise[name] - rewards[name] for name in rewards}
            assert deviation.gain == pytest.approx(-losses.pop(airline))
            assert deviation.others_paid == pytest.approx(sum(losses.values()))
            assert deviation.paid == pytest.approx(
                {n: x for n, x in losses.items() if abs(x) > 1e-9}
            )
            pushed = again.unwrapped.last_epoch.pushed
            assert set(deviation.pushed) == epoch.pushed - pushed
            assert set(deviation.held) == pushed - epoch.pushed
            checked += 1
    assert checked >= 10


def test_a_deviation_is_explained_with_the_outlooks_part(tmp_path):
    flights = [Flight("a", "A", aircraft_class="heavy"), Flight("b", "A", aircraft_class="small")]
    game = parallel_env(flights, epochs=1)

    def advise(game):
        return Plan.of(game, [(["b"], 1)], outlook={"a": 10, "b": 4}) if game.now == 0 else ()

    env = coordinate(game, advise)
    episode = rollout(env, lambda turn: ["a"], seed=0)
    (deviation,) = deviations_in(episode.epochs[0])
    assert deviation.saving == pytest.approx(4 * (1.2 - 0.75))
    assert deviation.outlook_saving == pytest.approx(1.2 * 10 - 0.75 * 4)
    page = write_replay(tmp_path / "a.html", env, episode).read_text()
    assert "save it 9.00 later, which makes a gain of 10.80 in all" in page
    myopic = rollout(advised(4), "random", seed=0)
    assert "outlook" not in write_replay(tmp_path / "b.html", advised(4), myopic).read_text()


def test_a_gif_has_the_viewers_frames_and_lingers_on_deviations(tmp_path):
    env = advised(8)
    episode, viewer = rollout(env, "complies:0.8", seed=1), Viewer(env.unwrapped.world)
    durations = set()
    with Image.open(write_replay(tmp_path / "new/hour.GIF", env, episode)) as gif:
        assert gif.info["loop"] == 0
        for frame, epoch in zip(ImageSequence.Iterator(gif), episode.active_epochs, strict=True):
            error = np.abs(np.array(frame.convert("RGB"), int) - viewer.show(epoch.game, epoch))
            assert error.max() < 48
            assert error.mean() < 0.5
            durations.add((bool(epoch.deviated), frame.info["duration"]))
    assert durations == {(False, 500), (True, 1500)}


@pytest.mark.parametrize(("epochs", "frames"), [(3, 1), (30, 3)])
def test_a_gif_skips_an_empty_airport_but_keeps_a_draining_queue(tmp_path, epochs, frames):
    env = parallel_env([Flight(name, "A", 40) for name in "abc"], (1,), epochs=epochs)
    with Image.open(write_replay(tmp_path / "a.gif", env, rollout(env, "push-all", 0))) as gif:
        assert gif.n_frames == frames


@pytest.mark.parametrize("name", ["hour.gif", "hour.html"])
def test_an_interrupted_replay_leaves_the_old_file(tmp_path, name):
    def interrupt():
        raise KeyboardInterrupt

    env = advised(3)
    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_replay(tmp_path / name, env, rollout(env, seed=0), advance=interrupt)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_another_environments_episode_is_refused(tmp_path):
    with pytest.raises(ValueError, match="episode must have been played in env"):
        write_replay(tmp_path / "a.gif", parallel_env([Flight("a", "A")]), rollout(advised(2)))


def test_the_replay_says_who_was_refused(tmp_path):
    flights = [Flight("a", "UA", -2), Flight("b", "UA", -1), Flight("c", "DL", 0, 1)]
    env = coordinate(parallel_env(flights, service_rates=(1, 1), epochs=1), "ration", enforce=True)
    page = write_replay(tmp_path / "a.html", env, rollout(env, "push-all", seed=0)).read_text()
    assert "asked for 2 with an allowance of 1. Refused: b." in page
    assert page.count("asked for") == page.count("min late, refused") == 1
    assert "33.3% of requests to push were refused" in page
