"""The batched measures against a plain count over single episodes, and the frozen scenarios."""

import dataclasses
from collections import defaultdict

import numpy as np
import oracle
import pytest
from learning_samples import hour

from agents import SCENARIOS, Training, evaluate, exploitability, rollout, scenario, train
from agents.learning.training_env import TrainingEnv

MIXED = {"airline_0": "random", "airline_1": "push-all", "airline_2": "fcfs", "*": "complies:0.5"}


def plain_decisions(preset, episode):
    for epoch in episode.epochs:
        game = epoch.game
        facts = preset, game.flights, game.queues, game.service_rates, game.now
        for airline in game.airlines:
            own = frozenset(flight.id for flight in game.flights_of(airline))
            told, done = epoch.recommended & own, epoch.pushed & own
            costs = {
                s: oracle.costs(*facts, epoch.pushed - own | s)[1] for s in oracle.subsets(own)
            }
            rewards = {s: epoch.shocks[airline] * (s != told) - costs[s][airline] for s in costs}
            others = [name for name in game.airlines if name != airline]
            yield {
                "epoch": epoch,
                "airline": airline,
                "deviated": done != told,
                "extra": len(done) - len(told),
                "gain": rewards[done] - rewards[told],
                "loss": sum(costs[done][name] - costs[told][name] for name in others),
                "regret": max(rewards.values()) - rewards[done],
                "cost": costs[done][airline],
            }


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("preset", "sigma"), [("paper", 0.3), ("authors-code", 60)])
def test_figures_match_a_plain_count(preset, sigma, seed):
    settings = hour(cost_model=preset, sigma=sigma, slots=4, service_rates=(1.5, 2))
    episode, played = rollout(settings.make_env(), MIXED, seed), evaluate(settings, MIXED, 1, seed)
    figures = played.figures()
    for name in figures.keys() & episode.figures().keys():
        assert figures[name] == pytest.approx(episode.figures()[name]), name
    assert figures["runway_queue"] == pytest.approx(
        np.mean([e.game.queues for e in episode.epochs])
    )
    for agents in (list(episode.returns), ["airline_0", "airline_3"]):
        rows = [row for row in plain_decisions(preset, episode) if row["airline"] in agents]
        deviations = [row for row in rows if row["deviated"]]
        promised = [row["deviated"] for row in rows if row["epoch"].equilibrium]
        plain = {
            "return": np.mean([episode.returns[agent] for agent in agents]),
            "equilibrium_deviation_rate": np.mean(promised),
            "more": np.mean([row["extra"] > 0 for row in deviations]),
            "fewer": np.mean([row["extra"] < 0 for row in deviations]),
            "other": np.mean([row["extra"] == 0 for row in deviations]),
            "deviator_gain": np.mean([row["gain"] for row in deviations]),
            "others_loss": np.mean([row["loss"] for row in deviations]),
            "regret": np.mean([row["regret"] for row in rows]),
            "regret_share": sum(r["regret"] for r in rows) / sum(r["cost"] for r in rows),
        }
        assert {name: played.figures(agents)[name] for name in plain} == pytest.approx(plain)


def band(value, edges):
    if value < edges[0]:
        return f"under {edges[0]}"
    low = max(edge for edge in edges if edge <= value)
    return f"{low} or more" if low == edges[-1] else f"{low} to {edges[edges.index(low) + 1]}"


def test_breakdowns_match_a_plain_count():
    settings, plain = hour(sigma=0.3, rate=1.3), defaultdict(lambda: defaultdict(list))
    for row in plain_decisions("paper", rollout(settings.make_env(), MIXED, 5)):
        epoch, airline, game = row["epoch"], row["airline"], row["epoch"].game
        plain["airline"][airline].append(row["deviated"])
        plain["shock"][band(epoch.shocks[airline] / 0.3, (-1, 0, 1, 2))].append(row["deviated"])
        plain["congestion"][band(sum(game.queues) / 4, (0.5, 1, 2, 4))].append(row["deviated"])
        for flight in game.flights_of(airline):
            against = flight.id in epoch.pushed ^ epoch.recommended
            plain["class"][flight.aircraft_class].append(against)
            plain["lateness"][band(game.lateness(flight), (2, 4, 6, 10, 20))].append(against)
    played = evaluate(settings, MIXED, 1, 5)
    for what, groups in plain.items():
        found = {r["group"]: (r["count"], r["deviation_rate"]) for r in played.deviation_by(what)}
        assert found == {name: (len(each), np.mean(each)) for name, each in groups.items()}


def test_coordinators_are_compared_on_the_same_episodes():
    cent, pure = (
        evaluate(hour(coordinator=name, sigma=0.1), "push-all", 20, 7).decisions
        for name in ("cent", "rr-ccce")
    )
    assert (cent["shock"] == pure["shock"]).all()
    assert (cent["cost"] == pure["cost"]).all()
    assert (cent["deviated"] != pure["deviated"]).any()


def test_a_training_seed_cannot_be_evaluated():
    env = TrainingEnv(Training(hour(), "trust"))
    for round_number in range(env.rounds):
        with pytest.raises(ValueError, match="seed must be"):
            evaluate(hour(), seed=env.seed_of(round_number))


def test_a_batch_can_be_evaluated_and_bad_arguments_are_named():
    played = evaluate(hour(sigma=0.1).make_batch(9), seed=2)
    assert (played.returns() == evaluate(hour(sigma=0.1), "rational", 9, 2).returns()).all()
    for call, message in [
        (lambda: evaluate(hour().make_env()), "where must be"),
        (lambda: evaluate(hour().make_batch(2), episodes=3), "episodes must be"),
        (lambda: played.figures("UA"), "agent must be"),
        (lambda: played.deviation_by("runway"), "what must be"),
        (lambda: scenario("hour"), "scenario must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_exploitability_is_the_trained_gain_over_complying():
    training = Training(hour(coordinator="cent"), "swap-regret", steps=5000, seed=3)
    found = exploitability(training, seeds=2, episodes=100)
    policy = train(dataclasses.replace(training, seed=4))
    learned, complying = (
        evaluate(training.settings, {"airline_0": airline, "*": "compliant"}, 100, 4)
        .returns("airline_0")
        .mean()
        for airline in (policy, "compliant")
    )
    assert found.gains[1] == pytest.approx(learned - complying)
    assert found.savings[1] == pytest.approx(1 - learned / complying)
    assert found.gains[0] != found.gains[1]
    assert min(found.savings) > 0.2


# The focal return of "rational" in each scenario's first three episodes. If one moves, published
# numbers no longer compare: keep the old behaviour, or give the scenario a new name.
PINNED = {
    "hour-v0": -445.6,
    "hour-authors-v0": -24630.0,
    "hour-cent-v0": -1172.983,
    "hour-noisy-v0": -532.217,
    "hour-full-v0": -525.15,
    "hour-misjudged-v0": -519.728,
    "hour-everyone-v0": -475.34,
    "newark-v0": -2529.88,
    "taxiway-v0": -358.2,
    "taxiway-myopic-v0": -588.573,
    "taxiway-alone-v0": -44281.787,
    "dilemma-v0": -20064.0,
    "engines-on-v0": -145.787,
    "newark-engines-on-v0": -21.149,
    "hub-v0": -219.553,
    "taxiway-v1": -382.823,
    "taxiway-alone-v1": -169313.78,
    "dilemma-v1": -20064.0,
    "engines-on-v1": -159.4,
    "trust-v1": -124.6,
    "virtual-queue-v1": -163.99,
    "dominant-v1": -135.6,
    "hub-v1": -212.812,
    "taxiway-myopic-v1": -479.317,
    "busy-epoch-v1": -883.694,  # in 300 episodes, since one is a single epoch
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenarios_are_frozen(name):
    episodes = 300 if name == "busy-epoch-v1" else 3
    score = dataclasses.replace(scenario(name), episodes=episodes).score("rational")
    assert score["return"] == pytest.approx(PINNED[name], abs=0.001)
