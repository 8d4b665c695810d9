"""A report's folder. Its manifest lists the files that reports wrote there.

In a command, a file of the user's that is in the way is moved aside, as `cvq_lab.outputs` rules.
A program's own `Report.write` moves nothing: it picks another name, or refuses the folder.
"""

import itertools
import json
import os
from collections.abc import Collection
from pathlib import Path

from cvq_lab import outputs
from cvq_lab.outputs import check_writable

INDEX, MANIFEST = "index.html", "report-manifest.json"
FORMAT, VERSION = "cvq-report", 1
_FOREIGN = "cvq did not write it"


def _check_place(folder: Path, name: str) -> None:
    if folder.suffix.lower() in (".html", ".htm") and not folder.is_dir():
        raise ValueError(f"{name} must be a folder, which gets an {INDEX}, got {str(folder)!r}")
    check_writable(name, folder, Path(os.path.realpath(folder)))


def claim_folder(directory: str | os.PathLike[str], inputs: outputs.Paths = ()) -> Path:
    """Check, before any work, that the command may write a report. Nothing is changed yet.

    Args:
        directory: the report's folder.
        inputs: the files that the command reads.

    Returns:
        `directory` with `~` expanded.
    """
    folder = Path(os.path.expanduser(directory))
    _check_place(folder, "--out")
    earlier = written_files(folder)
    outputs.claim(folder / MANIFEST, inputs, lambda _: bool(earlier))
    for name in sorted({INDEX, *earlier}):
        outputs.claim(folder / name, ours=lambda _: bool(earlier))
    return folder


def check_folder(directory: str | os.PathLike[str], name: str = "--out") -> None:
    """Raise `ValueError` if a report could not be written there. Call it before long work.

    Args:
        directory: the report's folder, which need not exist.
        name: what errors call the argument.
    """
    folder = Path(directory)
    _check_place(folder, name)
    if INDEX in written_files(folder) or not os.path.lexists(folder / INDEX):
        return
    if not outputs.is_guarded():
        raise ValueError(
            f"{name} must be a folder without someone else's {INDEX}, got {str(folder)!r}; "
            "choose another or move that file"
        )
    outputs.move_aside(outputs.claim(folder / INDEX), _FOREIGN)


def written_files(folder: Path) -> set[str]:
    """The names of the files that earlier reports wrote there."""
    path = folder / MANIFEST
    if not path.is_file():
        return set()
    try:
        manifest = json.loads(path.read_bytes())
        kind, version = manifest["format"], manifest["version"]
        files = set(manifest["files"] if version == VERSION else ())
    except (ValueError, KeyError, TypeError):
        kind = None
    if kind != FORMAT:
        if outputs.is_guarded():
            return set()
        raise ValueError(f"{path} is not a cvq report's manifest; choose another folder")
    if version != VERSION:
        raise ValueError(
            f"{path} has version {version!r}, but this cvq-env writes version {VERSION}; "
            "upgrade it or choose another folder"
        )
    return files


def _make_way(path: Path, listed: bool) -> bool:
    """Whether a report may take this name. In a command, a user's file is moved aside for it."""
    if not outputs.is_guarded():
        return listed or not os.path.lexists(path)
    try:
        outputs.claim(path, ours=lambda _: listed)
    except ValueError:  # an input, a read-only file or a folder
        return False
    if not listed:  # now, since the manifest is about to list the name
        outputs.move_aside(path, _FOREIGN)
    return True


def free_name(folder: Path, stem: str, suffix: str, ours: Collection[str]) -> str:
    """`stem.suffix`, or `stem~2.suffix` and so on if a file that must stay has that name."""
    numbered = (f"{stem}~{number}.{suffix}" for number in itertools.count(2))
    names = itertools.chain([f"{stem}.{suffix}"], numbered)
    return next(name for name in names if _make_way(folder / name, name in ours))
