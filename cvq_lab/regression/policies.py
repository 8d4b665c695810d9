"""The policy files that a trace's airlines were loaded from, and finding them again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.setup.parts import is_policy_file
from cvq_env.own_parts.importing import name_of
from cvq_env.support.files import file_sha256
from cvq_env.traces import TraceError
from cvq_env.traces.trace import Fields


def describe_policies(lineup: Mapping[str, Any], trace: Path) -> dict[str, Fields]:
    """For each airline that is a file, its checksum and its path from the trace's folder."""
    policies = {}
    for name in map(name_of, lineup.values()):
        if not is_policy_file(name):
            continue
        file = Path(name).expanduser().resolve()
        folder = trace.resolve().parent
        # On Windows no relative path leads to another drive.
        path = Path(os.path.relpath(file, folder)) if file.drive == folder.drive else file
        policies[name] = {"path": path.as_posix(), "sha256": file_sha256(file)}
    return policies


def find_policy(name: str, policy: Fields, trace: Path) -> str:
    """The file with the recorded checksum: where it was from the trace, beside it, or as typed."""
    folder = trace.resolve().parent
    expected = (folder / policy["path"]).resolve()
    places = expected, folder / expected.name, Path(name).expanduser()
    present = [path for path in places if path.is_file()]
    for path in present:
        if file_sha256(path) == policy["sha256"]:
            return str(path.absolute())
    if present:
        raise TraceError(
            f"the policy {present[0]} has changed since the trace was recorded: restore the "
            "policy, or record the trace again"
        )
    raise TraceError(f"the policy {expected} is missing: put it there, or beside the trace")
