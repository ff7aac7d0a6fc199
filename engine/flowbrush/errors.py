"""The errors that a user can mend. Each holds one sentence: what is wrong, and the remedy."""

import difflib
import errno
import unicodedata
from collections.abc import Iterable


class FlowbrushError(Exception):
    """The work failed because of a file or the machine."""

    exit_status = 1


class UsageError(FlowbrushError, ValueError):
    """The call itself is wrong: an unknown name or a value out of range."""

    exit_status = 2


EXPECTED_ERRORS = (FlowbrushError, KeyboardInterrupt, MemoryError, OSError)
"""All that can stop the work without being a bug. None of these gets a traceback."""


def as_user_error(failure: BaseException) -> FlowbrushError:
    """One of `EXPECTED_ERRORS` as the sentence that the user is shown."""
    if isinstance(failure, FlowbrushError):
        return failure
    if isinstance(failure, MemoryError):
        return FlowbrushError("Out of memory; close other programs or use smaller frames.")
    if isinstance(failure, OSError) and failure.errno in (errno.ENOSPC, errno.EDQUOT):
        where = f" at {failure.filename}" if failure.filename else ""
        return FlowbrushError(f"The disk is full{where}; free some space.")
    if isinstance(failure, OSError):
        return FlowbrushError(f"Cannot use {failure.filename} ({failure.strerror}); check it.")
    return FlowbrushError("Stopped; run it again with --resume to finish.")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> UsageError:
    """The error for a name that is not among `known`, offering the nearest one."""
    names = list(known)
    plain = {_plain(each): each for each in names}
    nearest = [plain[match] for match in difflib.get_close_matches(_plain(name), plain, n=1)]
    remedy = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}."
    return UsageError(f"There is no {kind} '{name}'; {remedy}")


def _plain(name: object) -> str:
    return unicodedata.normalize("NFKC", str(name)).casefold()
