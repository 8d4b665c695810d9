"""Filling in the HTML templates. Everything put into them is escaped."""

import math
import re
from collections.abc import Sequence
from typing import Any

from cvq_lab.tidy import Row, columns_of

_NUMERIC = re.compile(r"[-+\u2212\d.,%±e ]*")
_LONGEST_UNBROKEN = 24  # characters of text in a cell
# Pixels under page.css in a window 1,280 wide, with a wide font such as DejaVu Sans.
_PAGE, _LETTER, _PADDING, _LONG_CELL = 1216, 9.2, 16, 224


def render(template: str, **values: Any) -> str:
    """Fill in a file of `cvq_lab/templates`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cvq_lab"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template(template).render(values)
    # A file's name on the command line can hold bytes that are no text.
    return page.encode(errors="replace").decode()


def _words(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    return str(value)


def _width(heading: str, cells: Sequence[str], numeric: bool) -> float:
    """The pixels that a column needs at least. Its heading and long text wrap."""
    longest_word = max(map(len, heading.split()), default=0)
    needs = [
        _LONG_CELL if len(cell) > _LONGEST_UNBROKEN and not numeric else _LETTER * len(cell)
        for cell in cells
    ]
    return _PADDING + max([_LETTER * longest_word, *needs])


def _parts(widths: Sequence[float], numeric: Sequence[bool]) -> list[list[int]]:
    """Split the columns among tables that each fit the page. All start with the rows' labels."""
    labels = 1 + max((at for at, number in enumerate(numeric[:6]) if not number), default=0)
    while labels > 1 and sum(widths[:labels]) > _PAGE / 2:
        labels -= 1
    first = list(range(min(labels, len(widths))))
    parts = [first.copy()]
    for column in range(labels, len(widths)):
        if parts[-1] != first and sum(widths[at] for at in [*parts[-1], column]) > _PAGE:
            parts.append(first.copy())
        parts[-1].append(column)
    return parts


def table_of(rows: Sequence[Row], most: int) -> dict[str, Any]:
    """The first `most` rows in words, for the templates' table."""
    columns = columns_of(rows)
    cells = [[_words(row.get(column)) for column in columns] for row in rows[:most]]
    by_column = list(zip(*cells, strict=True))
    numeric = [all(map(_NUMERIC.fullmatch, column)) for column in by_column]
    return {
        "columns": columns,
        "numeric": numeric,
        "parts": _parts(list(map(_width, columns, by_column, numeric)), numeric),
        "cells": cells,
        "total": len(rows),
        "longest_unbroken": _LONGEST_UNBROKEN,
    }
