"""Figures in one style, through matplotlib's objects: no pyplot and no change to its settings."""

import io
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cvq_lab.intervals import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette. The markers tell series apart in grey, too.
_MECHANISMS = {
    "cent": ("#000000", "s"),
    "fcfs": ("#E69F00", "v"),
    "full-ccce": ("#009E73", "D"),
    "rr-nominal": ("#CC79A7", "^"),
    "rr-ccce": ("#0072B2", "o"),
    "ration": ("#56B4E9", "h"),
    "push-all": ("#D55E00", "X"),
    "none": ("#888888", "P"),
}
# From Paul Tol's muted and light palettes, so that no other series takes a mechanism's colour.
_OTHERS = (
    ("#332288", "o"),
    ("#999933", "s"),
    ("#882255", "^"),
    ("#44AA99", "D"),
    ("#CC6677", "v"),
    ("#77AADD", "P"),
    ("#117733", "X"),
    ("#AA4499", "*"),
)
_DPI = 150


def _mechanism(name: str) -> str | None:
    first = name.replace(",", " ").replace(":", " ").partition(" ")[0].lower()
    return first if first in _MECHANISMS else None


def _style(name: str) -> tuple[str, str]:
    if mechanism := _mechanism(name):
        return _MECHANISMS[mechanism]
    return _OTHERS[zlib.crc32(name.encode()) % len(_OTHERS)]


def colour(name: str) -> str:
    """Return the colour of `name`: a mechanism, or a label such as "rr-ccce, 8 flights".

    Any other name gets one of eight further colours, always the same.
    """
    return _style(name)[0]


def marker(name: str) -> str:
    """The marker that goes with `colour(name)`."""
    return _style(name)[1]


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple["Figure", Any]:
    """Return a figure in the reports' style, and its axes as `Figure.subplots` gives them.

    Args:
        rows, columns: of the grid of panels.
        size: width and height in inches.
        options: for `Figure.subplots`, such as `sharex`.
    """
    from matplotlib.figure import Figure

    default = (min(2.4 + 4.0 * columns, 12.0), 0.6 + 3.2 * rows)
    figure = Figure(figsize=size or options.pop("figsize", default), layout="constrained")
    grid = figure.subplots(rows, columns, **options)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E6E6E6", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, grid


def plot_estimates(
    axes: "Axes", xs: Sequence[Any], estimates: Sequence[Estimate], label: str, **style: Any
) -> None:
    """Draw a series of means with their intervals.

    Args:
        axes: the panel to draw in.
        xs: the positions.
        estimates: one for each position.
        label: names the series, and chooses its colour and marker. Series that are not a
            mechanism's avoid each other's colours.
        style: for `Axes.errorbar`.
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if len(xs) != len(estimates):
        raise ValueError(f"estimates must be one for each of {len(xs)} xs, got {len(estimates)}")
    chosen = _style(label)
    taken = [line.get_color() for line in axes.lines]
    if not _mechanism(label) and chosen[0] in taken:
        chosen = next((other for other in _OTHERS if other[0] not in taken), chosen)

    usual: dict[str, Any] = {"color": chosen[0], "marker": chosen[1], "markersize": 5}
    usual.update(elinewidth=1, capsize=2)
    axes.errorbar(
        xs,
        [mean for mean, _ in estimates],
        yerr=[half_width for _, half_width in estimates],
        # A legend leaves out a label that starts with an underscore, but not after a zero width.
        label="\u200b" + label if label.startswith("_") else label,
        **usual | normalize_kwargs(style, Line2D),
    )


def legend(figure: "Figure", columns: int = 6) -> None:
    """Put one legend under all the panels of `figure`, with each label once, `columns` to a row."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=max(1, min(columns, len(entries))),
        frameon=False,
    )


def _keep_text(figure: "Figure") -> None:
    """Stop `$x$` from being set as mathematics, and find fonts for other scripts."""
    from matplotlib.text import Text

    from cvq_env.drawing.fonts import FAMILY, legible

    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            # Tick labels get their text anew at each draw, so it is changed at its source.
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if any(legible(label)[0] != label for label in labels):
                axis.set_ticks(axis.get_ticklocs(), [legible(label)[0] for label in labels])
    for text in figure.findobj(Text):
        # Matplotlib writes a logarithmic axis's own numbers as mathematics.
        if (words := text.get_text()) and not words.startswith(r"$\mathdefault{"):
            shown, family = legible(words)
            text.set_text(shown)
            if "$" in words:
                text.set_parse_math(False)
            if family != FAMILY:
                text.set_fontfamily([FAMILY, family])


def figure_files(figure: "Figure") -> dict[str, bytes]:
    """The figure as PNG and PDF, by suffix. The same figure gives the same bytes."""
    _keep_text(figure)
    files = {}
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=_DPI, facecolor="white", metadata=metadata)
        files[kind] = buffer.getvalue()
    return files
