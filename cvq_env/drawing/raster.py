"""Shapes as pixels. Each distinct shape is drawn once, as a mask, and then only stamped."""

import functools
from collections.abc import Iterable

from PIL import Image, ImageDraw, ImageFont

from cvq_env.drawing.fonts import font_path, legible
from cvq_env.drawing.shapes import PLANE_OUTLINE, WHITE, Box, Label, Plane, Shape

_FINE = 4  # Pillow does not smooth edges, so outlines are drawn this much larger and reduced.
_EDGE, _SMALLEST_TYPE = 2, 9


def paint(shapes: Iterable[Shape], width: int, height: int) -> Image.Image:
    """An RGB image of the shapes, from back to front, on white."""
    image = Image.new("RGB", (width, height), WHITE)
    for shape in shapes:
        x, y = shape.x, shape.y
        match shape:
            case Box(radius=0, edge=""):
                image.paste(shape.fill, (x, y, x + shape.width, y + shape.height))
            case Box(edge=""):
                image.paste(shape.fill, (x, y), _box(shape.width, shape.height, shape.radius))
            case Box():
                image.paste(shape.edge, (x, y), _box(shape.width, shape.height, shape.radius))
                inner = shape.width - 2 * _EDGE, shape.height - 2 * _EDGE, shape.radius - _EDGE
                image.paste(shape.fill, (x + _EDGE, y + _EDGE), _box(*inner))
            case Plane():
                half = shape.size // 2
                image.paste(shape.fill, (x - half, y - half), _plane(shape.size))
            case Label():
                mask, left, top = _label(shape.text, shape.size, shape.bold, shape.room)
                image.paste(shape.fill, (x + left, y + top), mask)
    return image


@functools.lru_cache(maxsize=64)
def _box(width: int, height: int, radius: int) -> Image.Image:
    mask = Image.new("L", (_FINE * width, _FINE * height))
    corners = 0, 0, mask.width - 1, mask.height - 1
    ImageDraw.Draw(mask).rounded_rectangle(corners, _FINE * max(radius, 0), fill=255)
    return mask.reduce(_FINE)


@functools.cache
def _plane(size: int) -> Image.Image:
    side = _FINE * size
    mask = Image.new("L", (side, side))
    points = [((x + 0.5) * side, (y + 0.5) * side) for x, y in PLANE_OUTLINE]
    ImageDraw.Draw(mask).polygon(points, fill=255)
    return mask.reduce(_FINE)


@functools.cache
def _font(family: str, size: int, bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_path(family, bold=bold), size)


def _fitted(text: str, size: int, bold: bool, room: int) -> tuple[str, ImageFont.FreeTypeFont]:
    """Make the type smaller, then lighter, and only then cut the middle out of the text."""
    text, family = legible(text.replace("\n", " "))
    choices = [(smaller, bold) for smaller in range(size, _SMALLEST_TYPE, -1)]
    for choice in (*choices, (_SMALLEST_TYPE + 1, False), (_SMALLEST_TYPE, False)):
        font = _font(family, *choice)
        if not room or font.getlength(text) <= room:
            return text, font
    for half in range(min(len(text), room) // 2, 0, -1):
        if font.getlength(cut := f"{text[:half]}…{text[-half:]}") <= room:
            return cut, font
    return "…", font


@functools.lru_cache(maxsize=2048)
def _label(text: str, size: int, bold: bool, room: int) -> tuple[Image.Image, int, int]:
    text, font = _fitted(text, size, bold, room)
    left, top, right, bottom = map(int, font.getbbox(text, anchor="ls"))
    mask = Image.new("L", (max(1, right - left), max(1, bottom - top)))
    ImageDraw.Draw(mask).text((-left, -top), text, fill=255, font=font, anchor="ls")
    return mask, left, top
