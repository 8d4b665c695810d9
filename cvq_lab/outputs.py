"""The one rule for every file that a command writes or deletes.

- An input of the command is never written, and neither is a read-only file.
- A file that cvq did not write, or that has changed since, is first moved aside.
- Links are followed, and pipes and devices are written in place.

`cvq` runs each command under `guarded`, so the rule covers all that `support.files` writes.
A command calls `claim` for each output, which names its inputs and refuses before any work.

The checksum of each file written is noted in the user's cache folder. A file without a note, as
from another machine or an earlier release, is known by its contents.
"""

import hashlib
import itertools
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from cvq_env.support.files import (
    cache_folder,
    file_sha256,
    is_read_only,
    is_stream,
    replacing_with,
    same_file,
)

Paths = Iterable[str | os.PathLike[str]]
Recogniser = Callable[[Path], bool]
_LONGEST_STEM = 200  # bytes; leaves room for the number within a file system's 255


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


def check_file(name: str, path: Path) -> None:
    """Raise `ValueError` unless a file can be written at `path`, the argument called `name`."""
    if path.is_dir():
        raise ValueError(f"{name} must be a file, but {path} is a directory")
    if is_stream(path):
        return
    if is_read_only(path):
        raise ValueError(f"{path} is read-only; give another {name}, or make the file writable")
    check_writable(name, path, _real(path).parent)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _note_of(file: Path) -> Path:
    return cache_folder() / "written-v1" / hashlib.sha256(os.fsencode(file)).hexdigest()[:32]


def _move_aside(file: Path, reason: str) -> Path:
    stem = os.fsdecode(os.fsencode(file.stem)[:_LONGEST_STEM])
    names = (file.with_name(f"{stem}.old-{number}{file.suffix}") for number in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    file.rename(aside)
    print(f"cvq: moved {file} aside to {aside.name}: {reason}", file=sys.stderr)
    return aside


@dataclass
class _Guard:
    """What is known of one command's files. The keys have their links resolved."""

    inputs: list[str | os.PathLike[str]] = field(default_factory=list)
    claimed: dict[Path, Path] = field(default_factory=dict)
    recognisers: dict[Path, Recogniser] = field(default_factory=dict)

    def refuse_input(self, path: Path, name: str) -> None:
        for source in self.inputs:
            if same_file(path, source):
                raise ValueError(
                    f"writing {path} would overwrite {source}, which this command reads; "
                    f"give another {name}"
                )

    def reason_to_keep(self, file: Path) -> str | None:
        if not file.is_file() or not file.stat().st_size:
            return None
        with suppress(OSError):
            unchanged = _note_of(file).read_bytes() == file_sha256(file).encode()
            return None if unchanged else "it has changed since cvq wrote it"
        with suppress(OSError, ValueError):
            if file in self.recognisers and self.recognisers[file](file):
                return None
        return "cvq did not write it, or it has changed since"

    def replace(self, temporary: Path, file: Path) -> None:
        self.refuse_input(file, "--out")
        checksum = file_sha256(temporary)
        reason = self.reason_to_keep(file)
        if reason and not (os.access(file, os.R_OK) and file_sha256(file) == checksum):
            _move_aside(file, reason)
        temporary.replace(file)
        self.recognisers[file] = lambda path: file_sha256(path) == checksum
        with suppress(OSError):  # without the note, the next run goes by the contents
            (note := _note_of(file)).parent.mkdir(parents=True, exist_ok=True)
            note.write_text(checksum)


_GUARD: ContextVar[_Guard] = ContextVar("guard")


@contextmanager
def guarded() -> Iterator[None]:
    """Apply the rule to every file that is written within the block."""
    guard = _Guard()
    token = _GUARD.set(guard)
    try:
        with replacing_with(guard.replace):
            yield
    finally:
        _GUARD.reset(token)


def is_guarded() -> bool:
    """Whether a command is running, so that the rule applies."""
    return _GUARD.get(None) is not None


def _guard() -> _Guard:
    return _GUARD.get(None) or _Guard()


def claim(
    path: str | os.PathLike[str],
    inputs: Paths = (),
    ours: Recogniser | None = None,
    name: str = "--out",
) -> Path:
    """Check, before any work, that the command may write a file. Nothing is changed yet.

    Args:
        path: the file.
        inputs: files that the command reads. They are protected from all its later writes too.
        ours: tells from the contents whether a file that has no note is cvq's own, unedited.
            It may raise `ValueError` for no.
        name: the flag that errors name.

    Returns:
        `path` with `~` expanded.
    """
    guard, path = _guard(), Path(os.path.expanduser(path))
    guard.inputs += inputs
    if not is_stream(path):
        guard.refuse_input(path, name)
        if (other := guard.claimed.setdefault(_real(path), path)) != path:
            raise ValueError(f"{other} and {path} are one file; give another {name}")
    check_file(name, path)
    if ours is not None:
        guard.recognisers[_real(path)] = ours
    return path


def move_aside(path: Path, reason: str) -> Path | None:
    """Rename the file at `path` if it holds anything, say so with `reason`, and return its path."""
    if path.is_file() and path.stat().st_size and not is_stream(path):
        return _move_aside(_real(path), reason)
    return None


def remove(path: Path) -> None:
    """Delete the claimed file at `path` if it is cvq's own and unchanged. Any other stays."""
    file = _real(path)
    if file.is_file() and file.stat().st_size and not _guard().reason_to_keep(file):
        file.unlink()
        with suppress(OSError):
            _note_of(file).unlink()
