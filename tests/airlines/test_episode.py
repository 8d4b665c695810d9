"""An episode's figures."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from pettingzoo.utils.wrappers import BaseParallelWrapper, MultiEpisodeParallelEnv

from agents import Settings, evaluate, rollout
from coordinators import coordinate
from cvq_env import Flight, parallel_env
from cvq_env.envs.batch import BatchWrapper


def test_figures_worked_by_hand():
    schedule = [
        Flight("A1", "A", -1),
        Flight("A2", "A", 0),
        Flight("B1", "B", 0),
        Flight("B2", "B", 99),
    ]
    env = parallel_env(schedule, service_rates=(1,), initial_queues=(1,), epochs=3)
    advice = coordinate(env, lambda game: {"A1"} if game.now == 0 else {f.id for f in game.flights})
    episode = rollout(advice, {"A": "push-all", "B": "compliant"}, seed=0)
    # A1 and A2 queue behind one aircraft for 1 and 2 epochs. B1 is held for 1, and queues for 2.
    assert episode.gate_hold == pytest.approx(4 / 3)
    assert episode.queue_wait == pytest.approx(4 * (1 + 2 + 2) / 3)
    assert episode.takeoff_delay == pytest.approx((5 + 8 + 12) / 3)
    assert episode.flights_left == 1
    assert episode.deviation_rates == {"A": 1, "B": 0}
    assert (episode.deviation_rate, episode.any_deviation_rate) == pytest.approx((1 / 3, 1 / 2))
    assert episode.system_cost == (1 + 0 + 4 + 3 * 12) + (4 + 12)
    assert episode.returns == {"A": -25, "B": -32}
    # The second push saved A 4 at the gate, and added 4 to each flight's runway term.
    assert episode.epochs[0].deviation_effects("A") == {"A": 4, "B": 4}


def test_settings_survive_json_and_build_both_environments():
    settings = Settings(
        traffic="busy", flights=9, service_rates=(1, 2, 3), airlines="UA=fcfs,random"
    )
    assert Settings.from_dict(settings.to_dict()) == settings
    assert settings.lineup() == {"UA": "fcfs", "*": "random"}
    single, batch = settings.make_env(), settings.make_batch(2)
    single.reset(seed=0)
    batch.reset(seed=0)
    assert single.unwrapped.game == batch.game(0)
    assert (len(batch.game(0).flights), batch.game(0).queues) == (9, (3, 4, 3))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"airport": "EWR"}, "airport applies to"),
        ({"traffic": "busy", "rate": 2}, "rate applies to poisson"),
        ({"coordinator": "boss"}, "coordinator"),
        ({"alpha": 2}, "alpha"),
        ({"sigma": scipy.stats.t(3)}, "sigma must be plain data"),
        ({"airlines": {"*": "rational"}}, "airlines must be text"),
        ({"colour": "red"}, "'colour'"),
    ],
)
def test_bad_settings_are_named(values, message):
    with pytest.raises(ValueError, match=message):
        Settings.from_dict(values)


def test_settings_turn_paths_and_numpy_values_into_json():
    settings = Settings(schedule=Path("day.csv"), epochs=np.int64(3), sigma={"*": np.float32(0.1)})
    assert Settings.from_dict(json.loads(json.dumps(settings.to_dict()))) == settings


class TwoEpochsAStep(BaseParallelWrapper):
    def step(self, actions):
        super().step(actions)
        return super().step(actions)


@pytest.mark.parametrize(
    "wrap", [TwoEpochsAStep, lambda env: MultiEpisodeParallelEnv(env, 2)], ids=["skip", "restart"]
)
def test_a_wrapper_whose_step_is_not_one_epoch_is_refused(wrap):
    with pytest.raises(ValueError, match="skips, repeats or restarts epochs"):
        rollout(wrap(Settings().make_env()), "push-all", seed=0)


def test_a_batch_that_skips_epochs_is_refused():
    class Skipping(BatchWrapper):
        def step(self, actions):
            self.env.step(actions)
            return self.env.step(actions)

    with pytest.raises(ValueError, match="skips, repeats or restarts epochs"):
        evaluate(Skipping(Settings().make_batch(2)), "push-all")


@pytest.mark.parametrize(("rates", "queues"), [((0.5, 3.5), (0, 0)), ((2, 2), (60, 0))])
def test_an_hour_that_ends_waits_for_its_slowest_runway(rates, queues):
    usual = Settings(minutes=60, service_rates=rates, initial_queues=queues, coordinator="cent")
    usual = usual.replace(cost_model="engines-on")  # under which cent holds flights for a queue
    short, long = (
        evaluate(usual.replace(epochs=n), "compliant", 200).figures() for n in (None, 200)
    )
    assert short["flights_left"] == 0
    assert short["system_cost"] == pytest.approx(long["system_cost"])
