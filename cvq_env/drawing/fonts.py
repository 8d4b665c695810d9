"""Fonts for users' text, so that a name in any script can be read in a picture."""

import functools
import itertools
import unicodedata
from collections.abc import Iterable

from matplotlib import font_manager

FAMILY = "DejaVu Sans"  # It comes with matplotlib, so pictures are the same on any machine.


def font_path(family: str = FAMILY, *, bold: bool = False) -> str:
    """The file of an installed font."""
    weight = "bold" if bold and family == FAMILY else "normal"
    return str(font_manager.findfont(font_manager.FontProperties(family=[family], weight=weight)))


@functools.cache
def _characters(path: str) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # matplotlib's list can outlive a font's file
        return frozenset()
    return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()


@functools.lru_cache(maxsize=4096)
def legible(text: str) -> tuple[str, str]:
    """Return the text to draw and the font family to draw it in.

    Where no installed font has all its characters, the missing ones are spelt out, as in
    `[U+4E2D 56FD]`: empty boxes would make different names look the same.
    """
    text = "".join(" " if c != "\n" and unicodedata.category(c) == "Cc" else c for c in text)
    needed, usual = set(text) - {"\n"}, _characters(font_path())
    if needed <= usual:
        return text, FAMILY
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort maps every character, each to a box.
        real = not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
        if real and font.style == "normal" and needed <= _characters(font.fname):
            return text, font.name
    runs = itertools.groupby(text, key=(needed - usual).__contains__)
    return "".join(_spelt(run) if missing else "".join(run) for missing, run in runs), FAMILY


def _spelt(characters: Iterable[str]) -> str:
    return f"[U+{' '.join(f'{ord(character):04X}' for character in characters)}]"
