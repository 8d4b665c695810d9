"""Turning a stream of bytes into lines of text, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from cvq_env.schedules import limits

_BLOCK_BYTES = 1 << 18
_CODE_PAGES = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_WESTERN = "cp1252"
# A few names are too little for statistics to tell these apart, but most names hold this word.
_WORD_FOR_AIRLINE = {"gbk": "航空", "cp932": "航空", "cp950": "航空", "cp949": "항공"}
_CYRILLIC_WORD = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+|[\xa8\xc0-\xdf]+")  # in cp1251


def decoded_lines(
    stream: IO[bytes], name: str, encoding: str | None, assumed: set[str]
) -> Iterator[str]:
    """Yield the lines of `stream` with their ends. A guessed code page is added to `assumed`."""
    blocks = _decoded_blocks(stream, name, encoding, assumed)
    return chain.from_iterable(io.StringIO(block, newline="") for block in blocks)


def _decoded_blocks(
    stream: IO[bytes], name: str, encoding: str | None, assumed: set[str]
) -> Iterator[str]:
    first = stream.read(_BLOCK_BYTES)
    chunks: Iterator[bytes] = chain([first], iter(partial(stream.read, _BLOCK_BYTES), b""))
    if known := marked_encoding(first) or encoding:
        chunks = _as_utf8(chunks, known, name)
    code_page = None
    for block in _whole_lines(chunks, name):
        try:
            text = block.decode()
        except UnicodeDecodeError:
            code_page = code_page or _guess_code_page(block)
            assumed.add(
                f"text that is not UTF-8 is {code_page}; if names look wrong, save the file as "
                "UTF-8 or pass encoding= (--encoding), such as gbk or cp1250"
            )
            text = _decode_legacy(block, code_page)
        yield text.removeprefix("\ufeff")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros between UTF-16's Latin letters."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_utf8(chunks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise ValueError(f"{name} is not valid {encoding} text; save it again as UTF-8") from error


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Regroup `chunks` into blocks that end at a line's end, within the limits on size."""
    rest, size = b"", 0
    for chunk in chunks:
        size += len(chunk)
        limits.check_size(name, size, limits.MAX_BYTES)
        rest += chunk
        # A final carriage return waits for the line feed that may follow it.
        end = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
        if end:
            yield rest[:end]
            rest = rest[end:]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise ValueError(
                f"{name} has a line longer than the limit of {limits.MAX_LINE_BYTES:,} bytes; "
                "a schedule has one flight on each line"
            )
    yield rest


def _is_mostly_utf8(block: bytes) -> bool:
    """Whether `block` is UTF-8 with a few stray bytes, and not a code page that looks like it."""
    text = block.decode(errors="replace")
    invalid = text.count("\ufffd")
    latin = len(re.findall(r"[\xc0-\u017f]", text))
    return latin >= invalid or len(re.findall(r"[^\x00-\x7f]", text)) > 10 * invalid


def _guess_code_page(block: bytes) -> str:
    # Western text has its accents one or two at a time, and other scripts come in runs.
    # Statistical detection is unreliable on the few accents of a typical schedule.
    runs = re.findall(rb"[\x80-\xff](?:[\x40-\x7e]?[\x80-\xff])+[\x40-\x7e]?", block)
    foreign = [run for run in runs if re.search(rb"[\x80-\xff]{3}", run)]
    accents = len(re.findall(rb"[\x80-\xff]", block))
    if _is_mostly_utf8(block) or 2 * sum(map(len, foreign)) < accents:
        return _WESTERN
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*", block))
    if all(map(_CYRILLIC_WORD.fullmatch, words)):
        return "cp1251"
    for code_page, word in _WORD_FOR_AIRLINE.items():
        if word.encode(code_page) in block:
            return code_page
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(list(words)[:500]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def _decode_legacy(block: bytes, code_page: str) -> str:
    if code_page == _WESTERN and _is_mostly_utf8(block):
        strays = {0xDC00 + n: bytes([n]).decode(code_page, "replace") for n in range(128, 256)}
        return block.decode(errors="surrogateescape").translate(strays)
    return block.decode(code_page, "replace")
