import pytest

from agents import rollout, scenario

pytestmark = pytest.mark.heavy


def test_a_scenario_under_another_mechanism_gets_that_kinds_outlook():
    from agents.trainers.rllib import RLlibEnv

    env = RLlibEnv({"scenario": "taxiway-v0", "coordinator": "cent"}).par_env
    best = scenario("taxiway-v0").settings.replace(coordinator="cent", outlook="taxiway-cent")
    assert rollout(env, seed=0).epochs == rollout(best.make_env(), seed=0).epochs


def test_rows_scaled_rewards_and_a_horizon_that_terminates():
    from agents.trainers.rllib import RLlibEnv

    options = {"flights": True, "reward_scale": 0.5, "bootstrap": False}
    plain, env = (RLlibEnv({"epochs": 2, "rate": 3.0} | extra) for extra in ({}, options))
    holds = dict.fromkeys(env.possible_agents, (0,) * env.par_env.world.slots)
    for each in (plain, env):
        each.reset(seed=0)
        each.step(holds)
    (rows, rewards, terminated, truncated, _), unscaled = env.step(holds), plain.step(holds)[1]
    assert rows["airline_0"].shape == (len(holds["airline_0"]), 26)
    assert 2 * sum(rewards.values()) == sum(unscaled.values()) < 0
    assert (terminated["__all__"], truncated["__all__"]) == (True, False)
