"""Finding the latest row of each flight, in a board that was saved several times over."""

import re
from collections import defaultdict
from operator import itemgetter

from cvq_env.schedules.cells import label
from cvq_env.schedules.layouts import PLAIN
from cvq_env.schedules.scan import Record, Scan


def latest_rows(scan: Scan, records: list[Record]) -> list[Record]:
    """One day's `records`, less those that a later row replaces.

    Rows with one flight number and time are one flight if their `updated` differs, if they have one
    id, or if most flights repeat and some change. With `updated`, one id is enough.
    """
    header, fields = scan.header, list(scan.header.positions)
    told = header.given.get("updated")
    if told == "" or not (told or header.layout is PLAIN):
        return records
    # Rows that are skipped for when they were saved replace no others.
    ignored = scan.skipped if header.positions.get("updated") in dict(header.skip) else ()
    keys = [("number", header.time_field, *header.fields("direction"))] * ("number" in fields)
    for key in keys + [("id", *header.fields("number"))] * ("id" in fields and "updated" in fields):
        read, groups = itemgetter(*map(fields.index, (*key, "airline"))), defaultdict(list)
        for record in records:
            if record[0] not in ignored:
                groups[read(record[1])].append(record)
        repeats = [group for name, group in groups.items() if len(group) > 1 and label(name[0])]
        has_changes = any(group[0][1] != group[-1][1] for group in repeats)
        is_board = told or (has_changes and 2 * len(repeats) > max(2, len(groups)))
        old = set()
        for group in repeats:
            rows = {record[0]: scan.row(record) for record in group}
            saved, ids = ({row.get(f, "") for row in rows.values()} for f in ("updated", "id"))
            if is_board or len(saved) > 1 or (key[0] == "number" and len(ids) == 1 and all(ids)):
                old.update(sorted(rows, key=lambda line: (_when(rows[line]), line))[:-1])
        records = [record for record in records if record[0] not in old]
    return records


def _when(row: dict[str, str]) -> str:
    """When a row was saved, if that sorts as text. Otherwise the file's order decides."""
    return row["updated"] if re.match(r"\d{4}", row.get("updated", "")) else ""
