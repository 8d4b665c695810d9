"""Airlines, scripted and learned, and playing episodes with them."""

from agents.episode import Episode, rollout
from agents.lineup import AIRLINES, Lineup, make_airline
from agents.scripted import Compliant, Complies, FirstCome, PushAll, Random, Rational
from agents.seats import Airline, Seats, Turn
from agents.settings import Settings

__all__ = [
    "AIRLINES",
    "Airline",
    "Compliant",
    "Complies",
    "Episode",
    "FirstCome",
    "Lineup",
    "PushAll",
    "Random",
    "Rational",
    "Seats",
    "Settings",
    "Turn",
    "make_airline",
    "rollout",
]
