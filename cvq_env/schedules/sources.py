"""Opening a source as tables. A file's kind comes from its first bytes, never from its name."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from cvq_env.schedules import limits
from cvq_env.schedules.delimited import Opener, text_table
from cvq_env.schedules.json_tables import is_json, json_tables
from cvq_env.schedules.table import SourceTable
from cvq_env.schedules.typed_tables import frame_table, is_frame, workbook_tables

_MAX_NESTING = 2  # enough for a zipped workbook, or a gzipped file in a zip
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow file",
    b"%PDF": "a PDF",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}


class _OtherFormatError(ValueError):
    """A file of a kind that is not read. In a zip, it may lie beside the schedule."""


def as_path(source: object) -> Path | None:
    """The file that `source` names, or None for a DataFrame."""
    if is_frame(source):
        return None
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"path must be a file's path or a pandas DataFrame, got {source!r:.60}")
    return Path(os.path.expanduser(source))


def as_sources(paths: Any) -> list[Any]:
    """One path or DataFrame, or a list or tuple of them, as a list."""
    sources = list(paths) if isinstance(paths, list | tuple) else [paths]
    if not sources:
        raise ValueError("path must hold at least one file, got none")
    files = [os.path.realpath(path) for path in map(as_path, sources) if path]
    if repeated := [file for file in files if files.count(file) > 1]:
        raise ValueError(f"{repeated[0]} is given twice; give each file once")
    return sources


@contextmanager
def open_tables(
    source: Any, is_known: Callable[[str], bool], encoding: str | None = None
) -> Iterator[list[SourceTable]]:
    """Yield the tables of a file or a DataFrame. Any failure to read is a `ValueError`."""
    path = as_path(source)
    if path is None:
        yield [frame_table(source)]
        return
    tables: list[SourceTable] = []
    try:
        if not path.is_file():
            state = "is not a file" if path.exists() else "does not exist"
            raise ValueError(f"{path} {state}; give the path of a schedule file")
        limits.check_size(str(path), path.stat().st_size, limits.MAX_BYTES, "holds")
        with ExitStack() as stack:
            unpacker = _Unpacker(stack, is_known, encoding)
            yield (tables := unpacker.tables(path.name, "", lambda: path.open("rb"), depth=0))
    except _DAMAGE as error:
        raise ValueError(f"{path} is damaged or cut off; copy it again") from error
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except ValueError as error:
        if guesses := sorted(note for table in tables for note in table.assumed):
            raise ValueError(f"{error}. It was assumed that {guesses[0]}") from error
        raise


@dataclass(frozen=True)
class _Unpacker:
    stack: ExitStack
    is_known: Callable[[str], bool]
    encoding: str | None

    def tables(self, name: str, part: str, opener: Opener, depth: int) -> list[SourceTable]:
        with opener() as stream:
            start = stream.read(1024)
        for signature, kind in _OTHER_FORMATS.items():
            if start.startswith(signature):
                raise _OtherFormatError(f"{name} is {kind}; save the schedule as CSV or .xlsx")
        if is_json(start):
            try:
                return json_tables(name, part, opener, self.encoding)
            except ValueError as error:
                raise _OtherFormatError(str(error)) from error
        is_gzip = start.startswith(b"\x1f\x8b")
        if not is_gzip and not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return [text_table(name, part, opener, self.is_known, self.encoding)]
        if depth >= _MAX_NESTING:
            raise _OtherFormatError(f"{name} is an archive within archives; unpack it first")
        if not is_gzip:
            return self._zip_tables(name, opener, depth)
        if depth == 0:
            with opener() as stream:
                stream.seek(-4, io.SEEK_END)
                stated_size = int.from_bytes(stream.read(4), "little")
            # A cut-off file ends in arbitrary bytes, which are then taken for its size.
            limits.check_size(f"{name} is cut off, or", stated_size, limits.MAX_BYTES)
        return self.tables(name, part, partial(_gunzip, opener), depth + 1)

    def _zip_tables(self, name: str, opener: Opener, depth: int) -> list[SourceTable]:
        stream = self.stack.enter_context(opener())
        if depth:  # seeking within a compressed stream starts it again each time
            content = stream.read(limits.MAX_WORKBOOK_BYTES + 1)
            limits.check_size(name, len(content), limits.MAX_WORKBOOK_BYTES)
            stream = io.BytesIO(content)
        archive = self.stack.enter_context(zipfile.ZipFile(stream))
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        size = sum(member.file_size for member in archive.infolist())
        if "xl/workbook.xml" in archive.namelist():
            limits.check_size(name, size, limits.MAX_WORKBOOK_BYTES)
            return workbook_tables(name, stream, self.stack)
        if {"content.xml", "xl/workbook.bin", "word/document.xml"} & set(archive.namelist()):
            raise _OtherFormatError(f"{name} is an office file but not .xlsx; save it as CSV")
        limits.check_size(name, size, limits.MAX_BYTES)
        if not 0 < len(members) <= limits.MAX_TABLES:
            raise ValueError(
                f"{name} holds {len(members):,} files; a zip must hold 1 to {limits.MAX_TABLES}"
            )
        tables, refusals = [], []
        for member in members:
            inner = f"{member.filename} in {name}"
            try:
                opened = partial(_open_member, archive, member, inner)
                tables += self.tables(inner, member.filename, opened, depth + 1)
            except _OtherFormatError as refusal:
                refusals.append(refusal)
        if not tables:
            raise refusals[0]
        return tables


@contextmanager
def _gunzip(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        yield cast(IO[bytes], stream)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> IO[bytes]:
    try:
        return archive.open(member)
    except RuntimeError as error:
        raise _OtherFormatError(
            f"{name} has a password or an unusual compression; unpack it first"
        ) from error


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    is_folder = member.filename.endswith("/")
    return is_folder or "__MACOSX" in path.parts or path.name.startswith((".", "~$"))
