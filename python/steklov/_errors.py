"""The exceptions and the warning."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Error(RuntimeError):
    """What Steklov raises if it cannot solve a problem. The message names the cause."""

    results: dict[str, Any] | None = None
    """What run() had found before it failed, if anything."""


class TooLarge(Error):
    """A problem was refused because it needs more memory than there is."""


class NeedsComplexNumbers(Error):
    """A real problem has met complex data. As a rule the package then tries again."""


class SteklovWarning(UserWarning):
    """A doubt about an input, or about the accuracy of a result."""


_circumstance = ContextVar("circumstance", default="")


@contextmanager
def circumstance(text: str) -> Iterator[None]:
    """Starts each warning with `text`."""
    token = _circumstance.set(text)
    try:
        yield
    finally:
        _circumstance.reset(token)


def in_python_terms(message: str) -> str:
    """The library's messages name C++ members, where Python has keyword arguments."""
    return re.sub(r"\b(?:(?:Settings|Operator|Load|Outputs)::|op\.(?=[a-z]))", "", message)


def warn(message: str) -> None:
    """Warns at the line that has called the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(_circumstance.get() + message, SteklovWarning, stacklevel=level)
