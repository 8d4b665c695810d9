"""Array coordinators, and the Gymnasium environment in which one is learned."""

import copy
import itertools
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import MultiBinary, MultiDiscrete
from gymnasium.utils.env_checker import check_env

from agents import SCENARIOS, Lineup, Settings, evaluate, gain_bounds, hindsight, rollout, scenario
from coordinators import coordinate
from cvq_env import batch_env, parallel_env
from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_lab.cli import main
from cvq_lab.regression import check_privacy

ID, TASK = "cvq/Coordinator-v1", scenario("engines-on-v1")


class Grim:
    """Holds an airline's flights for 4 minutes more with each of its deviations."""

    memory_size = 2

    def advise(self, public):
        public.memory += public.last_deviated
        return public.lateness >= 4 * public.memory[..., None]


def by_features(seen):
    """Advice that depends on every feature."""
    weights = np.random.default_rng(0).normal(size=(seen.shape[-1], 40))
    return seen @ weights > 0


class Trained:
    equilibrium, outlook = True, TASK.settings.outlook_for("rr-ccce")

    def advise(self, public):
        return by_features(public.observations).reshape(public.shape)


def test_the_public_state_is_the_game_and_the_last_epoch():
    seen = []

    class Watching:
        def advise(self, public):
            arrays = public.occupied, public.lateness, public.aircraft_class, public.runway
            seen.append((public, np.stack(arrays, axis=-1)[0]))
            return public.runway != 0

    env = coordinate(parallel_env(slots=2, sigma=1.0), Watching)
    epochs = rollout(env, "random", 0).epochs
    assert any(epoch.game.blocked for epoch in epochs)
    for epoch, (public, slots), (after, _) in zip(epochs, seen, seen[1:], strict=False):
        game = epoch.game
        assert (public.epoch, public.epochs_left) == (epoch.index, game.epochs_left)
        assert tuple(public.queues[0]) == game.queues
        assert epoch.recommended == {f.id for f in game.flights if f.runway} - set(game.blocked)
        for index, name in enumerate(public.airlines):
            own = game.flights_of(name)
            rows = [
                [1, game.lateness(f), AIRCRAFT_CLASSES.index(f.aircraft_class), f.runway]
                for f in own
            ]
            assert slots[index].tolist() == rows + [[0, 0, -1, -1]] * (2 - len(own))
            assert after.last_pushed[0, index] == sum(f.id in epoch.pushed for f in own)
            assert after.last_deviated[0, index] == (name in epoch.deviated)


def test_its_memory_is_searched_exactly():
    env = coordinate(
        parallel_env(**Settings(num_airlines=2, rate=0.6, epochs=4).env_arguments()), Grim
    )

    def best(env):
        if not env.agents:
            return 0.0
        flights, returns = len(env.unwrapped.flights_of("airline_0")), []
        for bits in itertools.product((0, 1), repeat=flights):
            twin, actions = copy.deepcopy(env), Lineup(env, "push-all").act()
            actions["airline_0"][:flights] = bits
            returns.append(twin.step(actions)[1]["airline_0"] + best(twin))
        return max(returns)

    for seed in range(3):
        found = hindsight(env, "airline_0", "push-all", seed)
        env.reset(seed=seed)
        assert found.exact
        assert found.best_return == pytest.approx(best(env))
    assert gain_bounds(env, episodes=2).exact_episodes == 2


def test_it_works_wherever_a_coordinator_does(tmp_path):
    settings = Settings(coordinator=f"{__name__}:Grim", num_airlines=2, sigma=0.5, epochs=6)
    check_privacy(settings.make_env, seeds=[0])
    env = settings.make_batch(3)
    env.reset(seed=0)
    for _ in range(3):
        env.step(actions := Lineup(env, "random").act())
    assert (pickle.loads(pickle.dumps(env)).step(actions)[0] == env.step(actions)[0]).all()
    assert env.plan(1).support[0][1] == 1
    flags = ["--traffic=poisson", "--num-airlines=2", f"--coordinator={settings.coordinator}"]
    assert main(["record", *flags, "--airlines=random", f"--out={tmp_path}/a.json"]) == 0
    assert main(["verify", f"{tmp_path}/a.json", "--allow-imports"]) == 0


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"advise": lambda self, public: [1]}, r"advice of .* shape \(2, 5, 8\)"),
        ({"memory_size": -1}, "memory_size"),
        ({"outlook": "hub"}, "outlook"),
        ({"observe": lambda self, epoch: None}, "last_deviated"),
    ],
)
def test_a_bad_array_coordinator_is_named(members, message):
    with pytest.raises(ValueError, match=message):
        coordinate(batch_env(2), type("Bad", (Grim,), members)).reset(seed=0)


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes():
    check_env(gymnasium.make(ID, scenario=TASK.name).unwrapped)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_can_be_advised(name):
    envs = gymnasium.make_vec(ID, 2, scenario=name)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0] in envs.observation_space


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_policy_earns_in_both_forms_what_it_costs_as_a_coordinator(mode):
    played = evaluate(TASK.settings.under(Trained), "best-response", 3, seed=4)
    assert played.figures()["deviation_rate"] > 0.1
    env, envs = gymnasium.make(ID), gymnasium.make_vec(ID, 3, autoreset_mode=mode)
    one, many, totals = env.reset(seed=4)[0], envs.reset(seed=4)[0], np.zeros(4)
    for epoch in range(22):
        assert (one == many[0]).all()
        one, reward, _, over, _ = env.step(by_features(one))
        many, rewards, _, truncated, infos = envs.step(by_features(many))
        assert over == truncated[0] == (epoch == 21)
        totals -= [reward, *rewards]
    assert totals == pytest.approx(played.system_costs[[0, 0, 1, 2]])
    assert (infos.get("final_obs", many)[0] == one).all()
    many = many if mode == "SameStep" else envs.step(None)[0]
    assert (many[0] == env.reset()[0]).all()


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_the_two_versions_differ_only_in_the_kind_of_action_space():
    old, new = (gymnasium.make(name, airlines="random") for name in ("cvq/Coordinator-v0", ID))
    assert old.action_space == MultiBinary(40)
    assert new.action_space == MultiDiscrete([2] * 40)
    assert gymnasium.make_vec(old.spec.id, 2).single_action_space == old.action_space
    assert gymnasium.make_vec(ID, 2).single_action_space == new.action_space
    np.testing.assert_equal(old.reset(seed=0), new.reset(seed=0))
    for action in np.random.default_rng(0).integers(2, size=(22, 40)):
        np.testing.assert_equal(old.step(action), new.step(action))


def test_no_shock_is_observed():
    calm, noisy = (
        gymnasium.make_vec(ID, 4, scenario=Settings(sigma=sigma), airlines="random")
        for sigma in (0.0, 5.0)
    )
    assert (calm.reset(seed=0)[0] == noisy.reset(seed=0)[0]).all()
    for actions in np.random.default_rng(0).integers(2, size=(8, 4, 40)):
        for ours, theirs in zip(calm.step(actions)[:2], noisy.step(actions)[:2], strict=True):
            assert (ours == theirs).all()


@pytest.mark.parametrize(
    "options", [{"scenario": "virtual-queue-v1"}, {"scenario": "engines-on-v1", "enforce": True}]
)
def test_enforced_advice_costs_what_it_does_under_coordinate(options):
    one = gymnasium.make(ID, airlines="push-all", **options)
    many = gymnasium.make_vec(ID, 2, airlines="push-all", **options)
    (seen, info), (rows, _) = one.reset(seed=0), many.reset(seed=0)
    assert info["refused"] == 0
    bare = parallel_env(**TASK.settings.env_arguments())
    for epoch in rollout(coordinate(bare, Trained(), enforce=True), "push-all", 0).epochs:
        seen, reward, _, _, info = one.step(by_features(seen))
        rows, rewards, _, _, infos = many.step(by_features(rows))
        assert reward == rewards[0] == -epoch.system_cost
        assert info["refused"] == infos["refused"][0] == len(epoch.refused)
    assert info["refused"] > 0
