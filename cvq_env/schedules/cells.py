"""The text, numbers and flags in single cells, as people and programs write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from cvq_env.schedules.messages import quoted

# As in a spreadsheet, what follows a leading apostrophe is text, to be taken exactly as it stands.
VERBATIM = "'"

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufeff]")
_NO_VALUE = frozenset({"", "-", "--", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none", "\\n"})
_SPREADSHEET_ERROR = re.compile(r"#(div/0!|name\?|null!|num!|ref!|value!)")
_WHOLE = re.compile(r"(\d+)(?:[.,]0{1,2})?|(\d{1,3}(?:[., ']\d{3})+)(?:[.,]0{1,2})?")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_AIRPORT_WITHIN = re.compile(
    r".+\(([A-Z]{3,4})\)|([A-Z]{3}) ?(?:[-\u2013>\u2192]|->) ?[A-Z]{3}|([A-Z]{3}) - .+"
)
PLACEHOLDER = re.compile(r"[-*?_\u2014]{3,}")  # what some boards show for a withheld name
_YES = frozenset({"true", "t", "yes", "y", "x", "cancelled", "canceled"})
_NO = re.compile(r"false|f|no?|(no[tn]?|un)[-_ ]?cancell?ed")


def tidy(cell: str) -> str:
    """Drop stray spaces and invisible characters, and compose accents."""
    if cell.isascii() and cell.isprintable():
        return " ".join(cell.split())
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())


@lru_cache(maxsize=16384)
def fold(cell: str) -> str:
    """The form in which cells are compared: tidy, narrow, lower case and with no full stop."""
    text = tidy(unicodedata.normalize("NFKC", cell)).casefold()
    return text.replace("\N{MINUS SIGN}", "-").removeprefix(VERBATIM).removesuffix(".")


@lru_cache(maxsize=16384)
def is_missing(cell: str) -> bool:
    """Whether a cell that should hold a number, a time or a class says that it has none."""
    return fold(cell) == "na" or fold(cell) in _NO_VALUE


@lru_cache(maxsize=16384)
def label(cell: str) -> str:
    """Read a name or an id, or "" if there is none. `NA` is a name, and `12.0` is `12`."""
    if cell.startswith(VERBATIM):
        return cell[1:]
    if fold(cell) in _NO_VALUE or _SPREADSHEET_ERROR.fullmatch(fold(cell)):
        return ""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", tidy(cell))


@lru_cache(maxsize=16384)
def is_same(cell: str, value: str) -> bool:
    """Whether a cell is `value`, in any letter case. "" stands for a missing cell."""
    return fold(label(value) or value) in (fold(cell), fold(label(cell)))


@lru_cache(maxsize=16384)
def integer(cell: str) -> int | None:
    """Read a cell that can only be a whole number, so that `1,632` and `1.632` are both 1632."""
    text = fold(cell)
    if len(text) > 30:
        return None
    if match := _WHOLE.fullmatch(text):
        return int(match[1] or re.sub(r"\D", "", match[2]))
    text = text.replace(",", ".")
    if _DECIMAL.fullmatch(text) and float(text).is_integer() and float(text) >= 0:
        return int(float(text))
    return None


@lru_cache(maxsize=16384)
def airport_code(cell: str) -> str:
    """An airport in capitals. `Newark (EWR)` and the route `EWR-ORD` both give `EWR`."""
    text = fold(label(cell)).upper()
    match = _AIRPORT_WITHIN.fullmatch(text)
    return (match[1] or match[2] or match[3]) if match else text


@lru_cache(maxsize=16384)
def number_text(cell: str) -> str:
    """A number without its marks and leading zeros, or other text in capitals."""
    # 9E12 is a flight of the airline 9E, although it also reads as a number.
    if (number := integer(cell)) is not None and not re.fullmatch(r"\de\d+", fold(cell)):
        return str(number)
    return "" if is_missing(cell) else fold(cell).upper().replace(" ", "")


def decimal_mark(column: Iterable[str]) -> str | None:
    """The decimal mark that a column's numbers show, if they show just one."""
    marks = set()
    for text in map(fold, column):
        found = re.findall("[.,]", text)
        if found and found.count(found[-1]) == 1 and not _EITHER_MARK.fullmatch(text):
            marks.add(found[-1])
    return marks.pop() if len(marks) == 1 else None


def decimal(cell: str, mark: str | None) -> float:
    """Read a number. `mark`, the decimal mark if it is known, settles forms such as `1,632`."""
    text = re.sub(r"(?<=\d)[ '](?=\d{3})", "", fold(cell))
    if _EITHER_MARK.fullmatch(text):
        if mark is None:
            raise ValueError(
                f"{quoted(cell)} could have a decimal mark or a thousands mark; "
                "write it with no thousands mark, or with a fourth decimal"
            )
        text = text.replace("," if mark == "." else ".", "")
    text = re.sub(r"[.,](?=\d{3}[.,])", "", text).replace(",", ".")
    if not _DECIMAL.fullmatch(text):
        raise ValueError(f"{quoted(cell)} is not a number of minutes, such as 12 or -3.5")
    return float(text)


@lru_cache(maxsize=4096)
def yes_or_no(cell: str) -> bool | None:
    """Read a flag, or return None if the cell is none. An empty cell is a no."""
    if fold(cell) in _YES or integer(cell) == 1:
        return True
    return False if _NO.fullmatch(fold(cell)) or integer(cell) == 0 or is_missing(cell) else None
