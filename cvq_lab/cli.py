"""The entry point of `cvq`."""

import contextlib
import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from cvq_env import __version__
from cvq_env.own_parts.tracebacks import SHOW_ALL, shows_all, users_traceback
from cvq_env.schedules import ScheduleWarning
from cvq_env.support.compiled import announce_compiling
from cvq_lab import outputs, terminal

COMMANDS = (
    "demo",
    "compare",
    "run",
    "schedule",
    "exploit",
    "train",
    "score",
    "judge",
    "study",
    "reproduce",
    "sweep",
    "record",
    "verify",
    "baselines",
)
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Typer does not export the base class of its usage errors.
_UsageError = typer.BadParameter.__mro__[1]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cvq-env {__version__}")
        raise typer.Exit


_Version = typer.Option("--version", callback=_print_version, help="Print the version.")


def _root(version: Annotated[bool, _Version] = False) -> None:
    """Do self-interested airlines follow a coordinator's advice?"""


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(epilog=f"Set {SHOW_ALL}=1 to see the traceback of any error.")(_root)
    # Loading only the command that is asked for keeps the others' imports out of its start-up.
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        app.command(name)(importlib.import_module(f"cvq_lab.commands.{name}").command)
    return app


@contextlib.contextmanager
def _printing_warnings() -> Iterator[None]:
    """Print each warning once, and doubts about a schedule whatever Python's filters say."""
    usual, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if str(message) in seen:
            return
        seen.add(str(message))
        if category is ScheduleWarning:
            print(f"cvq: doubt: {message}", file=sys.stderr)
        else:
            usual(message, category, *where, **more)

    with warnings.catch_warnings(action="always", category=ScheduleWarning):
        warnings.showwarning = show
        yield


def _complaint(error: Exception) -> str | None:
    """What `error` says is wrong with the input, or None if it is a bug."""
    if isinstance(error, _UsageError):
        return error.format_message()  # type: ignore[attr-defined]
    in_torch = isinstance(error, RuntimeError) and "can't allocate memory" in str(error)
    if in_torch or isinstance(error, MemoryError):
        return "out of memory; use fewer episodes, airlines, flights or slots"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    # A missing extra is an ImportError.
    return str(error) if isinstance(error, OSError | ValueError | ImportError) else None


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Bad input gets one line on standard error, and an error in a user's code its traceback.
    """
    if arguments is None:  # started from a shell
        announce_compiling()
        warnings.formatwarning = lambda message, *_, **__: f"cvq: warning: {message}\n"
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    as_json = "--json" in arguments and "--help" not in arguments
    try:
        with (
            outputs.guarded(),
            _printing_warnings(),
            terminal.json_alone() if as_json else contextlib.nullcontext(),
        ):
            return _application(arguments)(arguments, prog_name="cvq", standalone_mode=False) or 0
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        if shows_all():
            traceback.print_exc()
        return INTERRUPTED
    except Exception as error:
        own, complaint = users_traceback(error), _complaint(error)
        if complaint is None and not own:
            raise
        print(traceback.format_exc() if shows_all() else own, end="", file=sys.stderr)
        message = "your own code raised the error above" if own else str(complaint)
        print("cvq: error:", " ".join(message.split()), file=sys.stderr)
        return FAILED if own else BAD_INPUT
