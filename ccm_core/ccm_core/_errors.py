"""The exceptions of ccm. Each carries the exit status that the command line gives for it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

_MAX_NAMES_LISTED = 12  # keeps an error message short


class CcmError(Exception):
    """Base of every error that ccm raises on purpose."""

    exit_status = 1


class InputError(CcmError, ValueError):
    """A file, argument or message is malformed."""

    exit_status = 2


class NoCertificateError(CcmError):
    """No proof was found, or a proof does not hold.

    `reason` is `none_exists`, `none_found`, `solver_failure`, `time_limit` or `check_failed`.
    With `none_exists`, `witness` has the point that shows it: the `agent` that rests there, the
    `states` of every agent, its `inputs`, and the `decay` of a mode that they cannot reach.
    """

    def __init__(
        self, message: str, reason: str = "check_failed", witness: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.reason, self.witness = reason, witness


class RunError(CcmError):
    """A simulation, a process or a control step failed."""


def shorten(text: str, length: int = 60) -> str:
    """Quote a user's text for a one-line message."""
    return repr(text if len(text) <= length else text[:length] + "...")


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> str:
    """Describe an unknown name, with the nearest valid one and the choices."""
    names = list(valid)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = get_close_matches(name[:100].lower(), by_lower_case, n=1)
    hint = f"; did you mean '{by_lower_case[nearest[0]]}'?" if nearest else "."
    listed = ", ".join(names[:_MAX_NAMES_LISTED]) or "none"
    more = ", ..." if len(names) > _MAX_NAMES_LISTED else ""
    return f"unknown {kind} {shorten(name)}{hint} Valid: {listed}{more}"
