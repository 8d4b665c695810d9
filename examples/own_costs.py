"""Games without the airport's structure: the paper's crossing, and a cost function of your own."""

from coordinators import GameTooLarge, certify, solve, solve_normal_form
from cvq_env import busy_epoch

# Two cars go (0) or stop (1). costs[player][first car's action][second car's action]
crossing = [[[5, -1], [1, 1]], [[5, 1], [-1, 1]]]
for sigma in (0.0, 1.5, 2.0):
    found = solve_normal_form(crossing, alpha=0.9, sigma=sigma)
    print(f"sigma {sigma}:", "no equilibrium" if found is None else found.distribution.tolist())


def wake_turbulence(game, pushed):
    """A held flight costs 6. A pushed one costs 1, and 4 for each heavy pushed to its runway."""
    heavies = [f for f in game.flights if f.id in pushed and f.aircraft_class == "heavy"]
    costs = dict.fromkeys(game.airlines, 0.0)
    for flight in game.flights:
        ahead = sum(heavy.runway == flight.runway and heavy != flight for heavy in heavies)
        costs[flight.airline] += 1 + 4 * ahead if flight.id in pushed else 6
    return sum(costs.values()), costs


game = busy_epoch(10, cost_model=wake_turbulence, seed=0)
for mechanism in ("cent", "rr-ccce", "full-ccce"):
    plan = solve(game, mechanism)
    stable = certify(game, plan).valid
    print(f"{mechanism}: cost {plan.expected_cost:.2f}, an equilibrium: {stable}")

try:
    solve(busy_epoch(30, cost_model=wake_turbulence, seed=0))
except GameTooLarge as error:
    print(error)
