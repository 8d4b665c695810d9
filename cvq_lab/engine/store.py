"""The folder that makes a run resumable: a JSON file for each finished cell, named by its content.

Only the driver writes here, and atomically, so a file is either whole or absent.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cvq_env.support.files import replacing_with, write_text
from cvq_lab.tidy import Row

FORMAT, VERSION = "cvq-cells", 1


def key_of(identity: Mapping[str, Any]) -> str:
    """The name under which the rows that depend on exactly these facts are stored."""
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def _parsed(path: Path) -> dict[str, Any]:
    """A file's JSON object; an empty one if the file is absent or damaged."""
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _write(path: Path, record: Mapping[str, Any]) -> None:
    with replacing_with(None):  # No file of a user's is named by a cell's checksum.
        write_text(path, json.dumps(record) + "\n")


class Store:
    """Finished cells. Opening a folder creates it, and refuses one of another format."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        marker = self.folder / "store.json"
        if self.folder.is_file():
            raise ValueError(f"cannot store cells in {self.folder}: it is a file; give a folder")
        if not marker.exists():
            _write(marker, {"format": FORMAT, "version": VERSION})
        found = _parsed(marker)
        if found.get("format") != FORMAT or not isinstance(found.get("version"), int):
            raise ValueError(f"{marker} does not mark a store of cvq's cells; use another folder")
        if found["version"] > VERSION:
            raise ValueError(
                f"{self.folder} is a store of version {found['version']}, and this release reads "
                f"up to {VERSION}; upgrade cvq-env or use another folder"
            )

    def get(self, identity: Mapping[str, Any]) -> list[Row] | None:
        """A cell's rows, or None if it has yet to be run. A damaged file is run again."""
        record = self._read(key_of(identity))
        return None if record is None else record[1]

    def put(self, identity: Mapping[str, Any], rows: list[Row]) -> None:
        """Keep a finished cell."""
        _write(self.folder / f"{key_of(identity)}.json", {"identity": identity, "rows": rows})

    def set_aside(self, identity: Mapping[str, Any]) -> None:
        """Rename a cell's file to end in `.outdated`, so that the cell is run again."""
        path = self.folder / f"{key_of(identity)}.json"
        path.replace(path.with_suffix(".outdated"))

    def __iter__(self) -> Iterator[tuple[dict[str, Any], list[Row]]]:
        """Every finished cell, of any run, as what identifies it and its rows."""
        for path in sorted(self.folder.glob("*.json")):
            if (record := self._read(path.stem)) is not None:
                yield record

    def _read(self, key: str) -> tuple[dict[str, Any], list[Row]] | None:
        record = _parsed(self.folder / f"{key}.json")
        identity, rows = record.get("identity"), record.get("rows")
        if isinstance(identity, dict) and isinstance(rows, list) and key_of(identity) == key:
            return identity, rows
        return None
