"""The unit of a study's work: train once if need be, then play unseen episodes."""

from typing import Any

from agents import Settings, Training, train
from agents.measures.evaluation import BREAKDOWNS
from agents.measures.exploitability import evaluate_in_place
from cvq_env.world import World
from cvq_lab.studies.design import LEARNED, Point, Size


def cell_of(point: Point, airline: str, seed: int, size: Size) -> dict[str, Any]:
    """A scripted airline's cell leaves the learning out, so points that share it run it once."""
    learning = {**point.training, "learner": size.learner, "steps": size.steps}
    return {
        "settings": point.settings.to_dict(),
        "training": learning if airline == LEARNED else {"agents": learning.get("agents")},
        "airline": airline,
        "episodes": size.episodes,
        "seed": seed,
    }


def run_cell(cell: dict[str, Any]) -> list[dict[str, Any]]:
    """One row, with the figures, the breakdowns and the learning curve."""
    settings, seed = Settings.from_dict(cell["settings"]), cell["seed"]
    training = Training(settings, **cell["training"], seed=seed)
    agents = training.learners(World.of(**settings.env_arguments()).airlines)
    policy = train(training) if cell["airline"] == LEARNED else None
    played = evaluate_in_place(settings, agents, policy or cell["airline"], cell["episodes"], seed)
    breakdowns = [
        {"by": what, **row} for what in BREAKDOWNS for row in played.deviation_by(what, agents)
    ]
    curve = policy.curve if policy else []
    return [{"figures": played.figures(agents), "breakdowns": breakdowns, "curve": curve}]
