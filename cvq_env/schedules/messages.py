"""The wording that errors and summaries share."""

import shlex
from collections.abc import Mapping, Sequence

ORDER_OPTION = "day_first=True or False (--day-first or --month-first)"


def option(name: str) -> str:
    """Name an argument together with its flag."""
    return f"{name}= (--{name})"


def mapping(columns: Mapping[str, str]) -> str:
    """Write `columns` as the argument, and as the flag quoted for the shell. "" reads nothing."""
    argument = {field: name or None for field, name in columns.items()}
    # The flag splits at commas, and a column is found without its punctuation.
    flag = ",".join(f"{field}={name.replace(',', '')}" for field, name in columns.items())
    return f"columns={argument} (--columns {shlex.quote(flag)})"


def ambiguity(name: str, what: str, given: Mapping[str, str], ways: list[tuple[str, str]]) -> str:
    """Say that several columns could be `what`. `ways` pairs each column with its field."""
    names = [column for _, column in ways]
    advice = " or ".join(mapping({**given, field: column}) for field, column in ways[:3])
    how = f"choose with {advice}" if len(set(names)) == len(names) else "rename one"
    return f"{name} has {len(names)} columns that could be {what}: {column_names(names)}; {how}"


def skipping(skip: Mapping[str, Sequence[str]]) -> str:
    """Write `skip` as the argument, and as flags quoted for the shell."""
    pairs = [shlex.quote(f"{name}={value}") for name, values in skip.items() for value in values]
    argument = {name: list(values) for name, values in skip.items()}
    return f"skip={argument} (--skip {' --skip '.join(pairs)})"


def count(number: int, noun: str) -> str:
    """Write `number` with its noun in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """Quote a user's text on one short line."""
    return repr(_shortened(text, 50))


def listing(items: Sequence[str], most: int = 12) -> str:
    """Join the first few of `items`, and say how many are left."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(_shortened(item, 80) for item in items[:most]) + rest


def column_names(names: Sequence[str]) -> str:
    """List a header's names."""
    return listing([quoted(name) for name in names if name], most=20)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."
