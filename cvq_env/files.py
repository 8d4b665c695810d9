"""Files: writing one so that a crash never leaves a part of it, and telling if one has changed."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with `path`'s suffix, and move it onto `path` on success."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {target}: it is a directory; give a file name")
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        if error.filename is not None and Path(error.filename).name == temporary.name:
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        if temporary.exists():  # on a read-only disk, even removing nothing fails
            temporary.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically, with its line ends unchanged."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode())


def file_sha256(path: str | os.PathLike[str]) -> str:
    """The SHA-256 of a file's bytes, in hexadecimal."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
