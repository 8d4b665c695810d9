"""An airline and a coordinator of your own, each a plain function, on a morning at Newark."""

from agents import rollout
from coordinators import coordinate
from cvq_env import demo_schedule, parallel_env


def impatient(turn):
    """Follow the advice, but never hold a flight that is four minutes late."""
    late = {flight.id for flight in turn.flights if turn.game.lateness(flight) >= 4}
    return turn.recommended | late


def three_latest(game):
    """Advise the three flights that have waited longest."""
    pushable = [flight for flight in game.flights if flight.id not in game.blocked]
    return [flight.id for flight in sorted(pushable, key=game.lateness, reverse=True)[:3]]


airport = parallel_env(demo_schedule(hours="6-10"), service_rates=(1.25, 1.25), sigma=0.2)
for name, mechanism in {"rr-ccce": "rr-ccce", "three latest": three_latest}.items():
    env = coordinate(airport, mechanism)
    complying = rollout(env, "compliant", seed=0)
    deviating = rollout(env, {"UA": impatient, "*": "compliant"}, seed=0)
    print(
        f"{name}: UA's return goes from {complying.returns['UA']:.0f} to "
        f"{deviating.returns['UA']:.0f}, deviating in {deviating.deviation_rates['UA']:.0%} of its "
        f"epochs; the coordinator fell back in {deviating.fallback_rate:.0%}"
    )
