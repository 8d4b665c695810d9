"""An airport as plain text, for `render_mode="ansi"`."""

from cvq_env.epoch import Epoch
from cvq_env.flights import Flight
from cvq_env.game import Game


def _flight(flight: Flight, game: Game, epoch: Epoch | None) -> str:
    marks = ""
    if epoch is not None:
        marks += "*" * (flight.id in (epoch.recommended or ()))
        marks += ">" * (flight.id in epoch.pushed) + "x" * (flight.id in epoch.refused)
    details = (
        f"{flight.aircraft_class}, runway {flight.runway}, {game.lateness(flight):.0f} min late"
    )
    if epoch is not None and flight.id in epoch.outlook:
        details += f", outlook {epoch.outlook[flight.id]:.2f}"
    return f"    {marks:>2} {flight.id} ({details}{', no slot' * (flight.id in game.blocked)})"


def describe(game: Game, epoch: Epoch | None = None) -> str:
    """The gates and queues of `game`, and with `epoch` what was advised (*) and pushed (>)."""
    queues = ", ".join(f"{queue:g}" for queue in game.queues)
    lines = [f"minute {game.now:g}: runway queues {queues}"]
    for airline in game.airlines:
        paid = "" if epoch is None else f": cost {epoch.costs[airline]:.2f}"
        lines.append(f"  {airline}{paid}{', deviated' * bool(epoch and airline in epoch.deviated)}")
        lines += [_flight(f, game, epoch) for f in game.flights if f.airline == airline]
    if epoch is not None:
        fallback = "; the coordinator fell back" * epoch.fell_back
        fallback += "; under punishment" * epoch.punishing
        legend = "* advised, > pushed" + ", x refused" * epoch.enforced
        lines.append(f"  system cost {epoch.system_cost:.2f}{fallback}  ({legend})")
    return "\n".join(lines)
