"""Both bounds together, from the library and from `cvq exploit`."""

import itertools
import json

import numpy as np
import pytest
from search_samples import Grudge, subsidised

from agents import Lookahead, Settings, evaluate, gain_bounds, hindsight, rollout
from cvq_env import Flight, parallel_env
from cvq_lab.cli import main

AGENT = "airline_1"
SETTINGS = Settings(sigma=0.3, epochs=10)


def test_each_row_is_what_that_airline_gets_on_the_same_episodes():
    found = gain_bounds(SETTINGS, AGENT, 12, seed=4, others="rational")
    batch = SETTINGS.make_batch(12)
    complying = found.compliant.returns
    for name, play in found.plays.items():
        airline = hindsight(batch, AGENT, "rational", 4) if name == "hindsight" else name
        played = evaluate(batch, {AGENT: airline, "*": "rational"}, seed=4)
        returns, figures = played.returns(AGENT), played.figures(AGENT)
        assert play.returns == pytest.approx(returns)
        assert play.gain.mean == pytest.approx((returns - complying).mean() / -complying.mean())
        for figure in ("system_cost", "deviation_rate", "fallback_rate"):
            # Equally good actions in hindsight may differ in these.
            assert name == "hindsight" or play.to_dict()[figure] == pytest.approx(figures[figure])
        assert (found.hindsight.returns >= returns - 1e-9).all()
    assert found.exact
    assert found.upper_bound == found.hindsight.gain
    assert found.fallback_rate > 0
    assert found == gain_bounds(batch, AGENT, seed=4, others="rational")


def test_the_work_decides_the_number_of_episodes_and_repeats():
    shares = []
    few = gain_bounds(SETTINGS, seconds=0.1, on_progress=shares.append)
    assert few == gain_bounds(SETTINGS, seconds=0.1)
    assert 2 <= few.episodes < gain_bounds(SETTINGS, seconds=0.6).episodes
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_an_unfinished_search_is_not_the_upper_bound():
    exact, cut = (gain_bounds(SETTINGS, episodes=6, budget=budget) for budget in (None, 30))
    assert not cut.exact
    assert cut.lookahead.gain.mean <= cut.hindsight.gain.mean
    assert cut.hindsight.gain.mean <= exact.upper_bound.mean < cut.upper_bound.mean
    env = parallel_env(epochs=4, cost_model=subsidised)
    unbounded = gain_bounds(env, episodes=2, budget=0, lookahead=Lookahead(2, 1))
    assert unbounded.to_dict()["upper_bound"] is None


def test_an_airline_with_memory_starts_each_episode_afresh():
    flights = [Flight("a", "A"), Flight("b", "A"), Flight("c", "A", 8), Flight("d", "B")]
    env, grudge = parallel_env(flights, (1,), epochs=4), Grudge()
    found = gain_bounds(env, episodes=3, others=grudge)
    expected = rollout(env, {"A": "push-all", "B": Grudge()}, 0).returns["A"]
    assert found.agent == "A"
    assert np.array_equal(found.push_all.returns, [expected] * 3)
    assert not grudge.angry


def test_the_command_prints_the_librarys_figures(capsys):
    flags = ["--sigma", "0.3", "--epochs", "10", "--episodes", "3", "--agent", AGENT]
    assert main(["exploit", *flags, "--json"]) == 0
    found = gain_bounds(SETTINGS, AGENT, 3)
    assert json.loads(capsys.readouterr().out).items() >= found.to_dict().items()
    assert main(["exploit", *flags]) == 0
    assert f"Upper bound: {found.hindsight.gain:.1%}" in capsys.readouterr().out
    assert main(["exploit", *flags, "--budget", "10"]) == 0
    assert "hindsight, best found" in capsys.readouterr().out
    assert main(["exploit", "--agent", "UA"]) == 2
    assert "agent must be one of" in capsys.readouterr().err


def test_a_coordinator_with_state_gets_no_bounds():
    calls = itertools.count()

    def every_other_call(game):
        return {flight.id for flight in game.flights} - game.blocked if next(calls) % 2 else ()

    settings = Settings(coordinator=every_other_call, epochs=6)
    with pytest.raises(ValueError, match="keep no state"):
        gain_bounds(settings, episodes=3, lookahead=Lookahead(futures=4), budget=200)
