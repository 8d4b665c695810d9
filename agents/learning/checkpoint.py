"""A training's progress on disk, so that it can go on after being killed."""

import json
import os
from pathlib import Path
from typing import Any

from agents.learning.training import Training
from cvq_env.archive import Arrays, read_archive, write_archive
from cvq_env.files import file_sha256

Curve = list[dict[str, float]]


def _identity(training: Training) -> dict[str, Any]:
    """Everything that the result depends on, with the contents of the files that it reads."""
    identity, settings = training.to_dict(), training.settings
    identity |= identity.pop("settings")
    identity["others"] = identity.pop("airlines")
    for name in [settings.schedule, *settings.lineup().values()]:
        if name is not None and (path := Path(name).expanduser()).is_file():
            identity[f"the checksum of {name}"] = file_sha256(path)[:16]
    return json.loads(json.dumps(identity))


class Checkpoint:
    """One training's file. It refuses the progress of any other."""

    def __init__(self, path: str | os.PathLike[str], training: Training) -> None:
        self.path, self._identity = Path(path), _identity(training)

    def save(self, memory: Arrays, curve: Curve) -> None:
        """Replace the file, atomically."""
        write_archive(self.path, "checkpoint", {"identity": self._identity, "curve": curve}, memory)

    def restore(self, memory: Arrays) -> Curve:
        """Fill a learner's arrays in place, and return the curve so far: empty with no file."""
        if not self.path.exists():
            return []
        remedy = "delete it to start again (cvq train --restart does)"
        try:
            header, arrays = read_archive(self.path, "checkpoint")
        except ValueError as error:
            raise ValueError(f"{error}; {remedy}") from error
        saved = header.get("identity", {})
        for name, value in self._identity.items():
            if saved.get(name) != value:
                raise ValueError(
                    f"{self.path} is from an unfinished training in which {name} was "
                    f"{saved.get(name)!r}, not {value!r}: use the same settings to resume, "
                    f"or {remedy}"
                )
        for name, array in memory.items():
            if name not in arrays or arrays[name].shape != array.shape:
                raise ValueError(f"{self.path} is damaged, in its array {name!r}: {remedy}")
            array[...] = arrays[name]
        return list(header["curve"])
