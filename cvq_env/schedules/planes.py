"""The register of aircraft that lies beside some layouts' flights, and gives their seats."""

import os
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

from cvq_env.schedules.cells import fold, integer, is_missing
from cvq_env.schedules.header import Header
from cvq_env.schedules.layouts import PLANES_COLUMNS, PLANES_FILE
from cvq_env.schedules.messages import quoted
from cvq_env.schedules.names import column_key
from cvq_env.schedules.sources import as_path, as_sources, open_tables
from cvq_env.schedules.table import SourceTable


def files_read(paths: Any) -> list[Path]:
    """List the files that reading some schedules can depend on, without opening them.

    Args:
        paths: the `path` argument of `read_schedule`: one path, or a list or tuple of them.

    Returns:
        Each schedule, then each `planes.csv` that exists beside one, with `~` expanded.
    """
    files = [path for path in map(as_path, as_sources(paths)) if path]
    beside = [path.parent / PLANES_FILE for path in files]
    return list(dict.fromkeys([*files, *filter(os.path.isfile, beside)]))


def seats_by_tail(header: Header, tables: list[SourceTable], path: Path | None) -> dict[str, str]:
    """Each tail number's seats, from the register among `tables` or else in `path`'s folder."""
    name = header.layout.planes_file
    if name is None or "tail" not in header.positions or "seats" in header.positions:
        return {}
    for table in tables:
        if fold(PurePosixPath(table.part).stem) == Path(name).stem:
            return _read_register(table)
    if path is None or not path.with_name(name).is_file():
        return {}
    with open_tables(path.with_name(name), lambda n: column_key(n) in PLANES_COLUMNS) as beside:
        return _read_register(beside[0])


def _read_register(table: SourceTable) -> dict[str, str]:
    seats = {}
    with closing(table.rows(None)) as rows:
        for _, names in rows:
            keys = list(map(column_key, names))
            if PLANES_COLUMNS.issubset(keys):
                break
        else:
            raise ValueError(
                f"{table.name} lies beside the flights but lacks the columns tailnum and seats; "
                "add them, or move it away"
            )
        for line, cells in rows:
            plane = dict(zip(keys, cells, strict=False))
            tail, cell = plane.get("tailnum", ""), plane.get("seats", "")
            if is_missing(tail) or is_missing(cell):
                continue
            if integer(cell) is None:
                raise ValueError(f"{table.at(line)}: seats {quoted(cell)} is not a whole number")
            seats[fold(tail)] = cell
    return seats
