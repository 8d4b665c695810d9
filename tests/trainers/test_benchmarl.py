import dataclasses

import numpy as np
import pytest

from agents import SCENARIOS, Lineup, Scenario, Settings, evaluate
from agents.learning.training_env import FIRST_TRAINING_SEED
from agents.trainers.recipe import ACTIONS, ALGORITHMS, MODELS, Recipe
from cvq_env.flight_rows import FEATURES

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
EVERYONE = tuple(f"airline_{index}" for index in range(5))
SMALL = Scenario("small", Settings(cost_model="authors-code", epochs=8), EVERYONE, episodes=100)
BRIEF = Recipe(steps=1, round_steps=640, least_airports=1, updates=2, minibatch_steps=320)


def experiment_of(folder, *arguments, scenario=SMALL, recipe=BRIEF, **options):
    from agents.trainers.benchmarl import make_experiment

    return make_experiment(scenario, *arguments, folder=folder, recipe=recipe, **options)


def airline_of(experiment):
    from agents.trainers.benchmarl import BenchmarlAirline

    return BenchmarlAirline(experiment)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_algorithm_learns(algorithm, tmp_path):
    recipe = Recipe(steps=60_000, round_steps=5120, minibatch_steps=640)
    experiment = experiment_of(tmp_path, algorithm, "relative", recipe=recipe, evaluation=False)
    airline = airline_of(experiment)
    before = SMALL.evaluate(airline).system_costs.mean()
    experiment.run()
    after, push_all = (SMALL.evaluate(each).system_costs.mean() for each in (airline, "push-all"))
    assert after < min(before / 2, push_all)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_is_one_batch_on_seeds_that_are_never_scored(name):
    from torchrl.envs import check_env_specs

    from agents.trainers.benchmarl import benchmarl_task

    task = benchmarl_task(name, reward_scale=1.0)
    env = task.get_env_fun(3, False, SCENARIOS[name].seed, "cpu")()
    check_env_specs(env)
    assert env.batch_size == (3,)
    assert env.batch.airports.seed % 2**64 >= FIRST_TRAINING_SEED
    assert set(task.group_map(env)["airlines"]) == set(SCENARIOS[name].focal)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("actions", ACTIONS)
def test_the_airline_plays_as_the_policy_does_in_benchmarl(actions, shared, tmp_path):
    from torchrl.envs.utils import ExplorationType, set_exploration_type

    scenario = dataclasses.replace(SMALL, focal=("airline_1", "airline_4"))
    experiment = experiment_of(
        tmp_path, "ippo", actions, scenario=scenario, share_policy_params=shared
    )
    experiment.test_env.set_seed(5)
    with set_exploration_type(ExplorationType.DETERMINISTIC):
        rewards = experiment.test_env.rollout(8, experiment.policy)["next", "airlines", "reward"]
    theirs = rewards.sum(dim=1)[..., 0].numpy() / experiment.task.config["reward_scale"]
    # One object for each seat, so that each is asked alone.
    airlines = {agent: airline_of(experiment) for agent in scenario.focal} | {"*": "rational"}
    played = evaluate(SMALL.settings, airlines, 10, 5)
    assert np.allclose(theirs.T, [played.returns(agent) for agent in scenario.focal], rtol=1e-4)

    env = SMALL.settings.make_batch(3)
    env.reset(seed=0)
    if shared:
        assert Lineup(env, airline_of(experiment)).actions().shape == (3, 5, 8)
    else:
        with pytest.raises(ValueError, match="and not 'airline_0'"):
            Lineup(env, airline_of(experiment)).actions()
    with pytest.raises(ValueError, match="the slots and runways must be the same"):
        evaluate(SMALL.settings.replace(slots=3), airline_of(experiment), 2)


@pytest.mark.parametrize("model", MODELS)
def test_a_checkpoint_plays_by_module_name_and_logs_stay_on_disk(model, tmp_path, monkeypatch):
    experiment = experiment_of(tmp_path, "mappo", model=model, checkpoint_at_end=True)
    experiment.run()
    assert [type(logger).__name__ for logger in experiment.logger.loggers] == ["CSVLogger"]
    (checkpoint,) = tmp_path.glob("*/checkpoints/*.pt")
    module = f"my_{model.replace('-', '_')}"
    (tmp_path / f"{module}.py").write_text(
        "from benchmarl.experiment import Experiment\n"
        "from agents.trainers.benchmarl import BenchmarlAirline\n"
        f"airline = BenchmarlAirline(Experiment.reload_from_file({str(checkpoint)!r}))\n"
    )
    monkeypatch.chdir(tmp_path)
    named, direct = (SMALL.evaluate(each) for each in (f"{module}:airline", airline_of(experiment)))
    assert np.array_equal(named.system_costs, direct.system_costs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "ppo"}, "algorithm must be one of"),
        ({"actions": "flips"}, "actions must be one of"),
        ({"scenario": "hour"}, "scenario must be one of"),
        ({"model": "mlp"}, "model must be one of"),
        ({"seed": -1}, "seed must be"),
        ({"learning_rate": 1}, "a field's name must be one of"),
    ],
)
def test_bad_arguments(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        experiment_of(tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("static", [False, True])
def test_evaluation_plays_neither_the_training_episodes_nor_the_scored_ones(static, tmp_path):
    experiment = experiment_of(tmp_path, evaluation_episodes=16, evaluation_static=static)
    training = experiment.collector.env.batch
    assert training.num_airports == 16
    experiment.run()
    seed = experiment.test_env.batch.airports.seed % 2**64
    assert seed >= FIRST_TRAINING_SEED
    assert seed != training.airports.seed % 2**64


def episodes_played(experiment):
    """Run it, and return the key of each episode that its first airport began."""
    with_grad = experiment.config.collect_with_grad
    batch = (experiment.rollout_env if with_grad else experiment.collector.env).batch
    begun, step, airports = [], batch.step, batch.airports

    def watched(actions):
        begun.extend([int(airports.state.keys[0])] * (airports.epoch == 0))
        return step(actions)

    batch.step = watched
    experiment.run()
    return begun


def last_checkpoint(experiment):
    return str(experiment.folder_name / "checkpoints" / f"checkpoint_{experiment.total_frames}.pt")


@pytest.mark.parametrize(
    ("with_grad", "callback"), [(False, True), (False, False), (True, True), (True, "added later")]
)
def test_a_resumed_run_goes_on_to_new_episodes(with_grad, callback, tmp_path):
    from benchmarl.experiment import Experiment

    from agents.trainers.benchmarl import ResumeCallback

    def own(rounds, **options):
        sizes = {"max_n_frames": 128 * rounds, "evaluation": False, "checkpoint_at_end": True}
        made = experiment_of(tmp_path, collect_with_grad=with_grad, **sizes, **options)
        callbacks = [ResumeCallback()] if callback is True or (callback and options) else []
        parts = made.task, made.algorithm_config, made.model_config, 0, made.config
        return Experiment(*parts, callbacks=callbacks)

    whole, half = episodes_played(own(4)), own(2)
    assert episodes_played(half) == whole[:2]
    resumed = episodes_played(own(4, restore_file=last_checkpoint(half)))
    assert resumed == (whole[2:] if callback else [whole[0], whole[2]])


@pytest.mark.parametrize("with_grad", [False, True])
@pytest.mark.parametrize("algorithm", ["ippo", "qmix"])
def test_a_run_that_often_stops_in_mid_episode_repeats_none(algorithm, with_grad, tmp_path):
    from benchmarl.experiment import Experiment

    recipe = dataclasses.replace(BRIEF, round_steps=120, least_airports=8)  # 3 epochs of the 8
    options = {"evaluation": False, "checkpoint_at_end": True, "collect_with_grad": with_grad}
    experiment = experiment_of(tmp_path, algorithm, recipe=recipe, **options)
    begun = episodes_played(experiment)
    for rounds in (2, 3):
        patch = {"max_n_frames": 24 * rounds}
        experiment = Experiment.reload_from_file(last_checkpoint(experiment), patch)
        begun += episodes_played(experiment)
    assert len(set(begun)) == len(begun) == 3


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_per_flight_model_decides_later_flights_in_training_and_scoring(
    algorithm, shared, tmp_path
):
    from torchrl.envs.utils import ExplorationType, set_exploration_type

    from agents.trainers.per_flight import PerFlightNetwork

    busy = dataclasses.replace(SMALL, settings=SMALL.settings.replace(rate=3.0))
    options = {"recipe": dataclasses.replace(BRIEF, discrete_slots=1), "scenario": busy}
    experiment = experiment_of(
        tmp_path, algorithm, "absolute", model="per-flight", share_policy_params=shared, **options
    )
    for network in experiment.policy.modules():
        if isinstance(network, PerFlightNetwork):  # Make it push the heavy aircraft alone.
            first, _, second, _, last = network.score.requires_grad_(False)
            first.weight.zero_()[:, FEATURES.index("heavy")] = 1
            for layer in (second, last):
                layer.weight.fill_(1)
            for layer, bias in (first, 0), (second, 0), (last, -1):
                layer.bias.fill_(bias)
            network.requires_grad_(True)
    experiment.test_env.set_seed(5)
    with set_exploration_type(ExplorationType.DETERMINISTIC):
        steps = experiment.test_env.rollout(8, experiment.policy)["next", "airlines"]
    theirs = steps["reward"].sum(dim=1)[..., 0].numpy() / experiment.task.config["reward_scale"]
    played = evaluate(busy.settings, airline_of(experiment), 10, 5)
    assert np.allclose(theirs.T, [played.returns(agent) for agent in EVERYONE], rtol=1e-4)
    collected = []
    experiment.callbacks[-1].on_batch_collected = collected.append
    experiment.run()
    assert collected[0]["next", "airlines", "info", "pushed"].max() > 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("actions", ACTIONS)
def test_masks_keep_requests_within_an_enforced_allowance(actions, model, tmp_path):
    settings = SMALL.settings.replace(coordinator="fcfs", enforce=True, rate=2.0, slots=4)
    enforced = dataclasses.replace(SMALL, settings=settings)
    experiment = experiment_of(tmp_path, "ippo", actions, model=model, scenario=enforced)
    infos = next(iter(experiment.collector))["next", "airlines", "info"]
    assert infos["pushed"].any()
    assert not infos["refused"].any()
    for name, weights in experiment.policy.named_parameters():
        weights.data.copy_(weights.abs() + name.endswith("bias"))  # eager to set every bit
    assert enforced.evaluate(airline_of(experiment)).figures()["refusal_rate"] == 0
    assert enforced.evaluate("push-all").figures()["refusal_rate"] > 0


@pytest.mark.parametrize("algorithm", ["Ippo", "Mappo"])
def test_the_per_flight_config_serves_a_users_own_experiment(algorithm, tmp_path):
    from benchmarl import algorithms
    from benchmarl.experiment import Experiment

    from agents.trainers.benchmarl import PerFlightConfig, benchmarl_task

    def own(flights):
        task = benchmarl_task(SMALL, "absolute", flights=flights)
        stock = getattr(algorithms, f"{algorithm}Config").get_from_yaml()
        return Experiment(task, stock, PerFlightConfig(), 0, experiment_of(tmp_path).config)

    with pytest.raises(ValueError, match="give benchmarl_task flights=True"):
        own(flights=False)
    experiment = own(flights=True)
    experiment.run()
    for name, weights in experiment.policy.named_parameters():
        weights.data.fill_(name.endswith("bias"))  # Every flight's logit is then above 0.
    for slots in (2, 12):
        other = SMALL.settings.replace(slots=slots, rate=6.0, service_rates=(2, 2, 2))
        mine, push_all = (
            evaluate(other, each, 3, 0) for each in (airline_of(experiment), "push-all")
        )
        assert np.array_equal(mine.system_costs, push_all.system_costs)


@pytest.mark.parametrize("kind", ["GruConfig", "LstmConfig"])
def test_a_recurrent_airline_plays_as_its_policy_does_in_benchmarl(kind, tmp_path):
    from benchmarl import models
    from benchmarl.experiment import Experiment
    from torchrl.envs.utils import ExplorationType, set_exploration_type

    plain, model = experiment_of(tmp_path, "ippo"), getattr(models, kind).get_from_yaml()
    experiment = Experiment(plain.task, plain.algorithm_config, model, 0, plain.config)
    for weights in experiment.policy.parameters():  # so that the hidden state decides actions
        weights.data *= 5
    experiment.test_env.set_seed(5)
    with set_exploration_type(ExplorationType.DETERMINISTIC):
        rewards = experiment.test_env.rollout(8, experiment.policy)["next", "airlines", "reward"]
    theirs = rewards.sum(dim=1)[..., 0].numpy() / experiment.task.config["reward_scale"]
    airline = airline_of(experiment)
    for airlines in (airline, {"airline_1": airline_of(experiment), "*": airline}):
        played = evaluate(SMALL.settings, airlines, 10, 5)
        assert np.allclose(theirs.T, [played.returns(agent) for agent in EVERYONE], rtol=1e-4)
