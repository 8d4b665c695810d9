"""The files of `cvq train`: a policy, and beside it the learning curve and the checkpoint."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from agents import Policy
from agents.learning.policy import load
from cvq_env.support.archive import read_archive
from cvq_env.support.files import is_stream, write_bytes
from cvq_lab import outputs
from cvq_lab.report import legend, new_figure
from cvq_lab.report.figures import figure_files
from cvq_lab.tidy import csv_bytes

Curve = Sequence[Mapping[str, float]]
_MOST_NAMED = 10  # learners in the picture, which is as many as there are colours


def _draw_learners(axes: Any, curve: Curve, name: str, learners: list[str]) -> None:
    """A line for each learner. Those after the first few are grey, and have no label."""
    known = [row for row in curve if f"{name}:{learners[0]}" in row]  # An old checkpoint has none.
    for rank, learner in enumerate(learners):
        named = {"color": f"C{rank}", "label": f"\u200b{learner}"}  # which may start with "_"
        style = named if rank < _MOST_NAMED else {"color": "#CCCCCC", "zorder": 1}
        values = [row[f"{name}:{learner}"] for row in known]
        axes.plot([row["steps"] for row in known], values, linewidth=1, **style)


def _picture(curve: Curve) -> bytes:
    """The return and the deviation rate, for each learner if there are several."""
    last = curve[-1] if curve else {}
    columns = sorted((key for key in last if key.startswith("return:")), key=last.__getitem__)
    learners = [key.removeprefix("return:") for key in columns]  # those that pay most come first
    figure, panels = new_figure(1, 2)
    for axes, name in zip(panels, ("return", "deviation_rate"), strict=True):
        mean = {"color": "black", "label": "all learners"} if learners else {"marker": "."}
        axes.plot([row["steps"] for row in curve], [row[name] for row in curve], **mean)
        axes.set(xlabel="steps", ylabel=f"{name.replace('_', ' ')}, while exploring")
        axes.locator_params(axis="x", nbins=5)
        if learners:
            _draw_learners(axes, curve, name, learners)
    if learners:
        legend(figure)
    return figure_files(figure)["png"]


def _curve_in(path: Path, kind: str) -> Curve | None:
    """The learning curve in a policy or a checkpoint; None if the file is not one."""
    try:
        return read_archive(path, kind)[0].get("curve")
    except ValueError:
        return None


class TrainingFiles:
    """Claims the four files of a training with these `inputs`, whose policy goes to `out`."""

    def __init__(self, out: Path, inputs: outputs.Paths) -> None:
        if out.suffix.lower() != ".npz" or out.expanduser().is_dir():
            raise ValueError(f"--out must be a file whose name ends in .npz, got {str(out)!r}")
        # `finish` keeps a different policy, even one that cvq wrote.
        self.policy = out = outputs.claim(out, inputs, lambda _: True)
        self.checkpoint = outputs.claim(
            out.with_suffix(".checkpoint.npz"),
            ours=lambda path: bool(_curve_in(path, "checkpoint")),
        )
        finished, partial = _curve_in(out, "policy"), _curve_in(self.checkpoint, "checkpoint")
        self.has_checkpoint = partial is not None

        def is_our_curve(path: Path) -> bool:
            found = path.read_bytes()  # It may be some rounds ahead of the checkpoint.
            ahead = bool(partial) and found.startswith(csv_bytes(partial or ()))
            return ahead or found == csv_bytes(finished or ())

        self.curve = outputs.claim(out.with_suffix(".curve.csv"), ours=is_our_curve)
        self.picture = outputs.claim(
            out.with_suffix(".curve.png"),
            ours=lambda path: finished is not None and path.read_bytes() == _picture(finished),
        )

    def clear_checkpoint(self) -> None:
        """Make way for a new training's checkpoint."""
        if self.has_checkpoint:
            outputs.remove(self.checkpoint)
        outputs.move_aside(self.checkpoint, "it is not a checkpoint that cvq train left there")
        if self.checkpoint.is_file():  # an empty one
            self.checkpoint.resolve().unlink()

    def update(self, curve: Curve) -> None:
        """Write the `curve` so far. A pipe gets only the finished one."""
        if not is_stream(self.curve):
            write_bytes(self.curve, csv_bytes(curve))

    def finish(self, policy: Policy) -> None:
        """Write `policy` and its curve. An older policy is moved aside, with curves of its own."""
        reason = self._reason_to_keep(policy)
        aside = outputs.move_aside(self.policy, reason) if reason else None
        policy.save(self.policy)
        write_bytes(self.curve, csv_bytes(policy.curve))
        write_bytes(self.picture, _picture(policy.curve))
        if aside and (old := _curve_in(aside, "policy")):
            write_bytes(aside.with_suffix(".curve.csv"), csv_bytes(old))
            write_bytes(aside.with_suffix(".curve.png"), _picture(old))

    def _reason_to_keep(self, new: Policy) -> str | None:
        try:
            old = load(self.policy)
        except ValueError:
            return "it is not a policy that cvq train wrote"
        same = old.curve == new.curve and old.arrays.keys() == new.arrays.keys()
        same = same and all(np.array_equal(old.arrays[key], new.arrays[key]) for key in new.arrays)
        return None if same else "it is a different policy"
