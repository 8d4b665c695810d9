"""Filling in the HTML templates. Everything put into them is escaped."""

import math
import re
from collections.abc import Sequence
from typing import Any

from cvq_lab.tidy import Row, columns_of

_NUMERIC = re.compile(r"[-+\u2212\d.,%±e ]*")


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


def table_of(rows: Sequence[Row], most: int) -> dict[str, Any]:
    """The first `most` rows in words, for the templates' table."""
    columns = columns_of(rows)
    cells = [[_words(row.get(column)) for column in columns] for row in rows[:most]]
    return {
        "columns": columns,
        "numeric": [all(map(_NUMERIC.fullmatch, column)) for column in zip(*cells, strict=True)],
        "cells": cells,
        "total": len(rows),
    }
