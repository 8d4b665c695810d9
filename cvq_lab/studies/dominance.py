"""As one airline grows, who deviates, who bears the delay, and what is the advice worth?"""

from typing import Any

from agents.settings import NO_COORDINATOR
from cvq_lab.report import Report, legend, new_figure, plot_estimates
from cvq_lab.studies.design import FAR_SIGHTED, LEARNED, Point, Size, hour, usual_size
from cvq_lab.studies.findings import COMPLIANT, Findings, Study, estimate_of, matching, over_seeds
from cvq_lab.studies.measures import MEASURES, worded
from cvq_lab.studies.panels import label_axis
from cvq_lab.tidy import Row

_SHARES, _SMALL_AIRLINES = (0.2, 0.5, 0.8), 4
_NONE, _LARGE, _SMALL = "none", "the first airline", "the other four"
_ADVICE: dict[str, dict[str, Any]] = {
    _NONE: {"coordinator": NO_COORDINATOR},
    FAR_SIGHTED: {"foresight": True},
}
_OWN = "deviation_rate", "cost_per_flight", "gate_hold", "takeoff_delay"
_COLOURS = {_LARGE: "#882255", _SMALL: "#44AA99"}
_LINES = {_NONE: {"linestyle": "--", "markerfacecolor": "white"}, FAR_SIGHTED: {"linestyle": "-"}}


def _point(size: Size, cost_model: str, largest: float, advice: str) -> Point:
    shares = largest, *[round((1 - largest) / _SMALL_AIRLINES, 9)] * _SMALL_AIRLINES
    slow = advice == FAR_SIGHTED and largest > _SHARES[0]  # A large airline finds the advice late.
    return Point(
        {"cost_model": cost_model, "largest_share": largest, "advice": advice},
        hour(size, cost_model, airline_shares=shares, **_ADVICE[advice]),
        {"agents": "all", "discount": size.discount},
        detailed=slow,
        share_of_steps=1 if slow else 1 / 2,
        by_airline=True,
    )


def _points(size: Size) -> list[Point]:
    return [
        _point(size, cost_model, largest, advice)
        for cost_model in size.cost_models
        for largest in ((_SHARES[0], _SHARES[-1]) if size.quick else _SHARES)
        for advice in _ADVICE
    ]


def _by_size(findings: Findings) -> list[Row]:
    """The figures of the first airline, and the mean of the others', over the seeds."""
    keys = [*findings.keys, "who"]
    named = [
        row | {"who": _LARGE if row["agent"] == "airline_0" else _SMALL}
        for row in findings.by_airline
    ]
    return over_seeds(over_seeds(named, [*keys, "seed"], _OWN), keys, _OWN)


def _worth(findings: Findings) -> list[Row]:
    """The share of the unadvised learners' system cost that advice saves, paired by seed."""
    rows = []
    for row in matching(findings.runs, advice=FAR_SIGHTED):
        same = {name: row[name] for name in ("cost_model", "largest_share", "seed")}
        (alone,) = matching(findings.runs, **same, advice=_NONE, airline=LEARNED)
        rows.append(row | {"worth": 1 - row["system_cost"] / alone["system_cost"]})
    return over_seeds(rows, findings.keys, ["worth"])


def _line(axes: Any, rows: list[Row], measure: str, label: str, **style: Any) -> None:
    shares = [row["largest_share"] for row in rows]
    plot_estimates(axes, shares, [estimate_of(row, measure) for row in rows], label, **style)
    axes.set(xlabel="the first airline's share of the flights", xticks=shares)
    label_axis(axes, measure)


def _draw(report: Report, findings: Findings) -> None:
    for cost_model in findings.size.cost_models:
        sizes, worth = (
            matching(rows, cost_model=cost_model) for rows in (_by_size(findings), _worth(findings))
        )
        figure, (deviating, delayed, saved) = new_figure(1, 3, size=(12, 4.2))
        for who, shade in _COLOURS.items():
            for advice, dashes in _LINES.items():
                own = matching(sizes, who=who, advice=advice, airline=LEARNED)
                label = f"{who}, {'no advice' if advice == _NONE else 'advised'}"
                style = {"color": shade, "marker": "o" if who == _LARGE else "s", **dashes}
                _line(delayed, own, "takeoff_delay", label, **style)
                if advice != _NONE:
                    _line(deviating, own, "deviation_rate", label, **style)
        for airline, label, shade, shape in (
            (LEARNED, "all five learn", "#332288", "D"),
            (COMPLIANT, "all five obey", "#888888", "P"),
        ):
            rows = matching(worth, airline=airline)
            _line(saved, rows, "worth", label, color=shade, marker=shape)
        saved.axhline(0, color="#888888", linewidth=1)
        deviating.set(title="Who deviates", ylim=(0, None))
        delayed.set_title("Who bears the delay")
        saved.set_title("What the advice is worth")
        legend(figure, columns=3)
        caption = (
            f"Under {cost_model} costs. The first two panels are of learners. The third shows the "
            f"{MEASURES['worth'].label}, against learners that have none. It is too high if those "
            "are far from their best reply, which their Nash gap shows."
        )
        report.figure(f"dominance-{cost_model}", figure, [*sizes, *worth], caption)
        shown = worded(sizes, [*findings.keys[1:], "who"], _OWN)
        report.table(f"sizes-{cost_model}", sizes, "Minutes are per flight.", shown=shown)


STUDY = Study(
    name="dominance",
    question="As one airline grows, who deviates, who bears the delay, and what is advice worth?",
    method=(
        "The first of five airlines has from 20% to 80% of the flights, and the others split the "
        "rest evenly. Sigma is 0. All five learn, with no advice or under far-sighted rr-ccce, "
        "whose outlook is fitted to each traffic. Per-flight learners with the same share have one "
        "network. With no advice or equal shares, they train for half the steps. With no advice, "
        "to comply is to push every flight. The Nash gap is the first airline's, on the first "
        "fifth of the episodes."
    ),
    size=usual_size(7_200_000, 500, "engines-on"),
    points=_points,
    draw=_draw,
    headline=("system_cost", "deviation_rate", "fallback_rate", "nash_gap", "delay_gini"),
    myopic=False,
    other_steps=150_000,
)
