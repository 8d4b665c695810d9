"""A report's folder. Its manifest lists the files that reports wrote; no other is ever replaced."""

import itertools
import json
import os
import tempfile
from collections.abc import Collection
from pathlib import Path

INDEX, MANIFEST = "index.html", "report-manifest.json"
FORMAT, VERSION = "cvq-report", 1


def check_writable(name: str, target: Path, folder: Path) -> None:
    """Raise `ValueError` unless `folder` can take `target`, or can be made. Nothing is made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    problem = f"{name} must be a place that can be written, got {str(target)!r}"
    if not nearest.is_dir():
        raise ValueError(f"{problem}: {nearest} is not a folder")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise ValueError(f"{problem}: {error.strerror}") from None


def check_folder(directory: str | os.PathLike[str], name: str = "--out") -> None:
    """Raise `ValueError` if a report could not be written there. Call it before long work."""
    folder = Path(directory)
    if folder.suffix.lower() in (".html", ".htm") and not folder.is_dir():
        raise ValueError(f"{name} must be a folder, which gets an {INDEX}, got {str(folder)!r}")
    check_writable(name, folder, folder)
    if INDEX not in written_files(folder) and os.path.lexists(folder / INDEX):
        raise ValueError(
            f"{name} must be a folder without someone else's {INDEX}, got {str(folder)!r}; "
            "choose another or move that file"
        )


def written_files(folder: Path) -> set[str]:
    """The names of the files that earlier reports wrote there."""
    path = folder / MANIFEST
    if not path.exists():
        return set()
    try:
        manifest = json.loads(path.read_bytes())
        kind, version = manifest["format"], manifest["version"]
        files = set(manifest["files"] if version == VERSION else ())
    except (ValueError, KeyError, TypeError):
        kind = None
    if kind != FORMAT:
        raise ValueError(f"{path} is not a cvq report's manifest; choose another folder")
    if version != VERSION:
        raise ValueError(
            f"{path} has version {version!r}, but this cvq-env writes version {VERSION}; "
            "upgrade it or choose another folder"
        )
    return files


def free_name(folder: Path, stem: str, suffix: str, ours: Collection[str]) -> str:
    """`stem.suffix`, or `stem~2.suffix` and so on if a file of the user's has that name."""
    numbered = (f"{stem}~{number}.{suffix}" for number in itertools.count(2))
    names = itertools.chain([f"{stem}.{suffix}"], numbered)
    return next(name for name in names if name in ours or not os.path.lexists(folder / name))
