"""Telling a bug in a user's code, which needs its traceback, from bad input, which does not."""

import os
import traceback

from cvq_env.own_parts.importing import users_packages

SHOW_ALL = "CVQ_TRACEBACK"


def shows_all() -> bool:
    """Whether the environment variable asks for the whole traceback of every error."""
    return os.environ.get(SHOW_ALL, "") not in ("", "0")


def users_traceback(error: BaseException | None) -> str:
    """The traceback of `error` or its cause from where it entered a user's module, or else ""."""
    while error is not None:
        entry = error.__traceback__
        while entry is not None:
            if str(entry.tb_frame.f_globals.get("__name__")).partition(".")[0] in users_packages:
                return "".join(traceback.format_exception(type(error), error, entry))
            entry = entry.tb_next
        error = error.__cause__
    return ""
