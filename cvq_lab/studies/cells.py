"""The units of a study's work: train once if need be and play unseen episodes, or search them."""

import math
from typing import Any

from agents import Lookahead, Settings, Training, gain_bounds, nash_gap, train
from agents.learning.training import seated
from agents.measures.evaluation import BREAKDOWNS
from agents.measures.exploitability import evaluate_in_place
from agents.search.gains import busiest_airline
from cvq_lab.engine.identity import sample_of, stored_as
from cvq_lab.studies.design import LEARNED, Point, Size
from cvq_lab.tidy import Row

# Of counted work. One hindsight search may take a third, which is far more than an hour needs.
_SEARCH_SECONDS = 60


def cell_of(point: Point, airline: str, seed: int, size: Size) -> dict[str, Any]:
    """A scripted airline's cell leaves the learning out, so points that share it run it once."""
    learning = {**point.training, "learner": size.learner, "steps": point.steps(size)}
    if size.actions != "menu":  # Cells stored without this field are still found.
        learning["actions"] = size.actions
    return {
        "settings": point.settings.to_dict(),
        "training": learning if airline == LEARNED else {"agents": learning.get("agents")},
        "airline": airline,
        "episodes": size.episodes,
        "seed": seed,
    } | ({"by_airline": True} if point.by_airline else {})


@stored_as("cvq_lab.studies.cells.run_cell 1d0e53565236")
def run_cell(cell: dict[str, Any]) -> list[dict[str, Any]]:
    """One row, with the figures, the breakdowns and the learning curve."""
    settings, seed = Settings.from_dict(cell["settings"]), cell["seed"]
    # A scripted airline's cell has no steps, and must not hear that their default is cut.
    training = Training(settings, **{"steps": 1} | cell["training"], seed=seed)
    agents = training.learners(settings.world.airlines)
    policy = train(training) if cell["airline"] == LEARNED else None
    played = evaluate_in_place(settings, agents, policy or cell["airline"], cell["episodes"], seed)
    breakdowns = [
        {"by": what, **row} for what in BREAKDOWNS for row in played.deviation_by(what, agents)
    ]
    curve = policy.curve if policy else []
    row: Row = {"figures": played.figures(agents), "breakdowns": breakdowns, "curve": curve}
    if cell.get("by_airline"):
        lineup = seated(settings, agents, policy or cell["airline"])
        searched, agent = math.ceil(cell["episodes"] / 5), busiest_airline(settings.world, agents)
        row["figures"]["nash_gap"] = nash_gap(settings, lineup, searched, seed, agent=agent).mean
        row["by_airline"] = played.by_airline()
    return [row | sample_of(cell)]


def search_cell_of(point: Point, seed: int, size: Size) -> dict[str, Any]:
    """The cell of a point's bounds. It searches the first of the learner's episodes."""
    episodes = min(size.searched, size.episodes)
    return {"settings": point.settings.to_dict(), "episodes": episodes, "seed": seed}


@stored_as("cvq_lab.studies.cells.run_search_cell bec9e9ed2370")
def run_search_cell(cell: dict[str, Any]) -> list[dict[str, Any]]:
    """One row, with each episode's return to the first airline, for each way of playing."""
    found = gain_bounds(
        Settings.from_dict(cell["settings"]),
        episodes=cell["episodes"],
        seed=cell["seed"],
        lookahead=Lookahead(),
        seconds=_SEARCH_SECONDS,
    )
    returns = {name: play.returns for name, play in found.plays.items()}
    return [{"returns": returns, "exact": found.exact_episodes} | sample_of(cell)]
