"""Do far-sighted learners exploit a myopic coordinator?"""

from typing import Any

from cvq_lab.report import Report, colour, legend, new_figure
from cvq_lab.studies.design import LEARNED, Point, Size, Study, hour
from cvq_lab.studies.findings import COMPLIANT, Findings, matching, values_of
from cvq_lab.studies.panels import panel, reference

_DISCOUNTS = (0.0, 0.5, 0.9, 0.99)
_ONE, _SHARED, _OWN = "one learns", "all learn, one policy", "all learn, own policies"
_LINEUPS: dict[str, dict[str, Any]] = {
    _ONE: {},
    _SHARED: {"agents": "all"},
    _OWN: {"agents": "all", "shared": False},
}


def _points(size: Size) -> list[Point]:
    ends = _DISCOUNTS[0], _DISCOUNTS[-1]
    return [
        Point(
            {"cost_model": cost_model, "who": who, "discount": discount},
            hour(cost_model),
            {**lineup, "discount": discount},
            scripted=("push-all",),
            detailed=who == _ONE and discount == ends[1],
        )
        for cost_model in size.cost_models
        for who, lineup in _LINEUPS.items()
        for discount in (ends if size.quick or who == _OWN else _DISCOUNTS)
    ]


def _draw(report: Report, findings: Findings) -> None:
    measures = "saving", "system_cost_change", "runway_queue", "deviation_rate"
    for cost_model in findings.size.cost_models:
        rows = matching(findings.summary, cost_model=cost_model)
        figure, grid = new_figure(2, len(measures), size=(12, 6), sharex=True, sharey="col")
        for line, lineups in zip(grid, ([_ONE], [_SHARED, _OWN]), strict=True):
            learned = [row for row in matching(rows, airline=LEARNED) if row["who"] in lineups]
            for axes, measure in zip(line, measures, strict=True):
                panel(axes, learned, "discount", measure, series="who")
                for airline, shade in (("push-all", colour("push-all")), (COMPLIANT, "#888888")):
                    height = matching(rows, airline=airline, who=lineups[0])[0][measure]
                    places = len(values_of(learned, "discount"))
                    reference(axes, [height] * places, airline, color=shade)
        for axes in grid[0]:
            axes.set_xlabel("")
        legend(figure)
        caption = (
            f"Under {cost_model} costs. Top: one learner among four compliant airlines. Bottom: "
            "all five learn. Dashed lines put a scripted airline in the learners' place."
        )
        report.figure(f"foresight-{cost_model}", figure, rows, caption)


STUDY = Study(
    name="foresight",
    question="Do far-sighted learners exploit a myopic coordinator?",
    method=(
        "rr-ccce makes complying best for one epoch; here sigma is 0, so no myopic airline has "
        "reason to deviate. Learners weigh later epochs by the discount. Five learners with "
        "their own policies divide the steps among them."
    ),
    size=Size(steps=300_000, episodes=2000, cost_models=("paper", "authors-code")),
    points=_points,
    draw=_draw,
    headline=("saving", "deviation_rate", "fallback_rate", "system_cost_change", "runway_queue"),
    myopic=False,
)
