"""The files that a cell names: finding them, and bringing them to a worker that lacks them."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from agents.setup.parts import is_policy_file
from cvq_env.support.files import file_sha256

_PATH_KEYS = ("schedule", "policy", "outlook")
_LINEUP_KEYS = ("airlines", "others")  # such as "UA=policy.npz,rational"
_REGISTER = "planes.csv"  # beside a schedule, it gives the flights their classes


def with_paths(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A copy of a cell, at any depth, in which each path has gone through `change`."""
    if isinstance(value, dict):
        return {name: with_paths(item, change, name) for name, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, change, key) for item in value]
    if isinstance(value, str) and key in _PATH_KEYS:
        return change(value)
    if isinstance(value, str) and key in _LINEUP_KEYS:
        entries = (entry.rpartition("=") for entry in value.split(","))
        return ",".join(
            agent + sign + (change(name.strip()) if is_policy_file(name) else name)
            for agent, sign, name in entries
        )
    return value


def named_files(cell: Mapping[str, Any]) -> list[str]:
    """The existing files that a cell's results may depend on."""
    found: list[str] = []

    def note(path: str) -> str:
        if os.path.isfile(os.path.expanduser(path)):
            found.append(path)
            register = Path(path).with_name(_REGISTER)
            if not is_policy_file(path) and register.expanduser().is_file():
                found.append(str(register))
        return path

    with_paths(cell, note)
    return found


def digest(path: str) -> str | None:
    """The SHA-256 of a file's bytes, or None if there is no such file here."""
    if not os.path.isfile(path := os.path.expanduser(path)):
        return None
    return file_sha256(path)


def localised(
    cell: dict[str, Any], digests: Mapping[str, str], contents: Mapping[str, bytes], scratch: Path
) -> dict[str, Any]:
    """The cell, naming files that have these digests: the originals, or copies in `scratch`."""
    stale = [path for path, expected in digests.items() if digest(path) != expected]
    if not stale:
        return cell
    copies, folders = {}, sorted({Path(path).parent for path in digests})
    for path, expected in digests.items():
        if path not in contents or hashlib.sha256(contents[path]).hexdigest() != expected:
            raise RuntimeError(f"{stale[0]} changed after the run began")
        # Names and neighbours are kept: the schedule reader goes by both.
        copy = scratch / str(folders.index(Path(path).parent)) / Path(path).name
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(contents[path])
        copies[path] = str(copy)
    return with_paths(cell, lambda path: copies.get(path, path))
