"""Do learners game virtual-queue-v1, and which of their habits costs the airport?

    python benchmarks/virtual_queue.py [--seeds 3] [--steps 3600000]

Each policy is played by all five airlines, by one among compliant ones, and by all but one. It is
then held to the advised number of pushes at each runway, which leaves it only the choice of flights
within a runway.
"""

import argparse

import numpy as np

from agents import Policy, Seats, evaluate, scenario, train
from agents.learning.flight_rows import FlightReader
from agents.learning.network import flight_scores
from agents.learning.ranking import highest
from agents.measures.intervals import estimate, saving

TASK, AGENT, EPISODES = scenario("virtual-queue-v1"), "airline_0", 4000


class ByRunway:
    """Pushes as many flights to each runway as advised: those that `policy` scores highest.

    With no policy, they are the flights that a hold would make late, and then the newest.
    """

    def __init__(self, policy: Policy | None = None) -> None:
        self._weights = policy and {name: array[0] for name, array in policy.arrays.items()}

    def act(self, seats: Seats) -> np.ndarray:
        view = seats.view
        scores = np.where(view.lateness > 11, view.lateness, -view.lateness).astype(float)
        if self._weights:
            rows = FlightReader(seats.airports)(seats.observations)
            scores[seats.occupied] = flight_scores(self._weights, rows.features)
        scores += 1 - scores.min()
        actions = np.zeros(seats.shape, bool)
        for runway in range(len(seats.world.service_rates)):
            here = seats.occupied & (view.runway == runway)
            actions |= highest(scores * here, (seats.default & here).sum(axis=-1))
        return actions


def returns(own: object, others: object) -> np.ndarray:
    return evaluate(TASK.settings, {AGENT: own, "*": others}, EPISODES).returns(AGENT)


def report(name: str, airline: object, complying: np.ndarray) -> None:
    played = evaluate(TASK.settings, airline, EPISODES)
    figures = played.figures()
    print(
        f"{name:20} cost {estimate(played.system_costs):.0f},",
        f"deviation {figures['deviation_rate']:.1%}, gap {TASK.nash_gap(airline):.1%},",
        f"alone it saves {saving(returns(airline, 'compliant'), complying):.1%},",
        f"going back saves {saving(returns('compliant', airline), played.returns(AGENT)):.1%}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int)
    options = parser.parse_args()
    obeyed = returns("compliant", "compliant")
    scripted = {"compliant": "compliant", "push-all": "push-all", "newest first": ByRunway()}
    for label, rule in scripted.items():
        report(label, rule, obeyed)
    for seed in range(options.seeds):
        trained = train(TASK.training(learner="per-flight", seed=seed, steps=options.steps))
        tenths = np.array_split([row["system_cost"] for row in trained.curve], 10)
        print("curve, by tenths:", *(f"{each.mean():.0f}" for each in tenths))
        report(f"seed {seed}", trained, obeyed)
        report(f"seed {seed}, by runway", ByRunway(trained), obeyed)
        stopping = saving(returns(ByRunway(trained), trained), returns(trained, trained))
        print(f"among the learners, one that stops trading runways saves {stopping:.1%}")
