"""The three shapes of which a picture is made, and its colours. Lengths are in pixels."""

from dataclasses import dataclass

WHITE, STRIPE, PALE, MUTED = "#FFFFFF", "#F3F5F7", "#D9DEE4", "#56616D"
INK, TARMAC = "#1C232B", "#3B444E"
# From Okabe and Ito's colour-blind-safe palette.
BLUE, RED, YELLOW, BLUSH = "#0072B2", "#C44E00", "#F0E442", "#FCE8DA"

_HALF_PLANE = (
    (0.5, 0.0),
    (0.45, 0.05),
    (0.36, 0.07),
    (0.14, 0.07),
    (-0.12, 0.48),
    (-0.22, 0.48),
    (-0.08, 0.07),
    (-0.32, 0.05),
    (-0.43, 0.2),
    (-0.5, 0.2),
    (-0.45, 0.0),
)
# An aircraft of length 1 around the origin, with its nose to the right.
PLANE_OUTLINE = (*_HALF_PLANE, *((x, -y) for x, y in reversed(_HALF_PLANE)))
PLANE_SIZES = {"small": 14, "medium": 19, "heavy": 25}


@dataclass(frozen=True, slots=True)
class Box:
    """A rounded rectangle from its top left corner. `tip` is shown on hovering, where it can be."""

    x: int
    y: int
    width: int
    height: int
    fill: str
    edge: str = ""
    radius: int = 0
    tip: str = ""


@dataclass(frozen=True, slots=True)
class Plane:
    """An aircraft around its centre."""

    x: int
    y: int
    size: int
    fill: str


@dataclass(frozen=True, slots=True)
class Label:
    """A line of text from the left end of its baseline. It is made to fit `room`, if given."""

    x: int
    y: int
    text: str
    size: int = 12
    fill: str = INK
    bold: bool = False
    room: int = 0


Shape = Box | Plane | Label
