"""A judgement of coordinators as text and as a report, from the rows that `cvq judge` gathers."""

from collections.abc import Sequence
from pathlib import Path

from agents import load
from agents.measures.counts import SHOWN_RATES
from agents.measures.intervals import Estimate
from agents.settings import NO_COORDINATOR
from cvq_lab.captions import WORST_GAP
from cvq_lab.report.by_airline import UNITS, airline_table
from cvq_lab.report.figures import legend, new_figure
from cvq_lab.report.page import Report
from cvq_lab.tidy import Row

BY_AIRLINE = {"obeyed_by_airline": "if all obey", "learned_by_airline": "after learning"}
_RATE_HEADERS = "learners'\ndeviation", "fallback", "punished"


def _estimate(row: Row, name: str) -> Estimate:
    return Estimate(row[name], row[f"{name}_half_width"])


def _learned(row: Row) -> str:
    """One training's interval would leave out how trainings differ, so it is not shown."""
    several = len(row["trainings"]) > 1
    return format(_estimate(row, "learned_cost") if several else row["learned_cost"], ",.1f")


def _worst(row: Row) -> str:
    known = "worst_airline" in row
    return f"{_estimate(row, 'worst_gain'):.1%}\n{row['worst_airline']}" if known else "-"


def judgement_table(rows: Sequence[Row]) -> list[dict[str, str]]:
    """Each row as text, by header."""
    unequal = any("worst_airline" in row for row in rows)
    return [
        {
            "coordinator": row["coordinator"],
            "cost if\nall obey": f"{row['obeyed_cost']:,.1f}",
            "one airline\ngains": "-" if row["gain"] is None else f"{_estimate(row, 'gain'):.1%}",
            **({"the worst\ngains": _worst(row)} if unequal else {}),
            "cost after\nlearning": _learned(row),
        }
        | {
            header: "" if row["coordinator"] == NO_COORDINATOR else f"{row[rate]:.1%}"
            for header, rate in zip(_RATE_HEADERS, SHOWN_RATES, strict=True)
        }
        for row in rows
    ]


def verdict(rows: Sequence[Row], yardstick: str) -> str:
    """Compare the first row with its best rival and with the `yardstick`, and explain the table."""
    own, *rivals = rows
    best, seeds = min(rivals, key=lambda row: row["learned_cost"]), len(own["trainings"])
    sentences = [
        f"The cost after learning is the one that counts: {_learned(own)} under "
        f"{own['coordinator']}, and {_learned(best)} under its best rival, {best['coordinator']}.",
        *(
            "That is today's practice."
            if row is best
            else f"Today's practice, {yardstick}, costs {_learned(row)}."
            for row in rivals
            if row["coordinator"] == yardstick
        ),
        f"Each is the mean of {seeds} trainings, with a 95% interval over them and the episodes."
        if seeds > 1
        else "Each is from one training; --seeds gives more, and an interval.",
        "The gain is a lower bound, as a share of the airline's cost.",
        "With no coordinator, to obey is push-all.",
    ]
    return " ".join(sentences + [WORST_GAP] * any("worst_airline" in row for row in rows))


def _draw_costs(report: Report, rows: Sequence[Row]) -> None:
    figure, axes = new_figure(size=(8, 1.2 + 0.45 * len(rows)))
    for name, shift, label, shade in (
        ("obeyed_cost", -0.2, "if all obey", "#BBBBBB"),
        ("learned_cost", 0.2, "after learning", "#332288"),
    ):
        means, errors = zip(*(_estimate(row, name) for row in rows), strict=True)
        places = [index + shift for index in range(len(rows))]
        axes.barh(places, means, 0.4, xerr=errors, color=shade, label=label)
    axes.set_yticks(range(len(rows)), [row["coordinator"] for row in rows])
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_xlabel("system cost")
    legend(figure)
    caption = "The 95% intervals are over the episodes, and over trainings if there are several."
    report.figure("costs", figure, rows, caption)


def _draw_curves(report: Report, trainings: Sequence[Row], folder: Path) -> None:
    """Draw the curve that each kept policy carries."""
    kept, points = [each for each in trainings if each["policy"]], []
    if not (names := list(dict.fromkeys(each["coordinator"] for each in kept))):
        return
    figure, (costs, rates) = new_figure(1, 2, size=(11, 4.2))
    for each in kept:
        curve, name = load(folder / each["policy"]).curve, each["coordinator"]
        points += [{"coordinator": name, "seed": each["seed"], **point} for point in curve]
        style = {"color": f"C{names.index(name)}", "linewidth": 1, "label": name}
        millions = [point["steps"] / 1e6 for point in curve]
        costs.plot(millions, [point["system_cost"] for point in curve], **style)
        if name != NO_COORDINATOR:
            rates.plot(millions, [100 * point["deviation_rate"] for point in curve], **style)
    costs.set_ylim(0, 2 * max(each["learned_cost"] for each in kept) or None)
    costs.set(xlabel="training steps, in millions", ylabel="system cost")
    rates.set(xlabel="training steps, in millions", ylabel="deviation rate, %", ylim=(0, None))
    legend(figure, columns=4)
    caption = (
        "Each training's curve, which includes exploration. One that has not levelled off needs "
        "more --steps."
    )
    report.figure("curves", figure, points, caption)


def write_judgement(
    rows: Sequence[Row], task: str, summary: str, notes: Sequence[str], folder: Path
) -> Path:
    """Write the report to `folder`, which has the rows' policies, and return its page's path."""
    trainings = [{"coordinator": row["coordinator"]} | t for row in rows for t in row["trainings"]]
    report = Report(f"{rows[0]['coordinator']} in {task}", seed=trainings[0]["seed"])
    report.text(summary)
    for note in notes:
        report.warning(note)
    flat = [{k: v for k, v in row.items() if not isinstance(v, dict | list)} for row in rows]
    report.table("judgement", flat, shown=judgement_table(rows))
    _draw_costs(report, flat)
    report.section("The trainings")
    _draw_curves(report, trainings, folder)
    caption = "All airlines learn with per-flight. agents.load reads a policy from this folder."
    report.table("trainings", trainings, caption)
    for key, when in BY_AIRLINE.items():
        if groups := {row["coordinator"]: row[key] for row in rows if key in row}:
            report.section(f"By airline, {when}")
            data = [
                {"coordinator": name, "airline": airline, **own}
                for name, figures in groups.items()
                for airline, own in figures.items()
            ]
            report.table(key, data, UNITS, shown=airline_table(groups, "coordinator"))
    return report.write(folder)
