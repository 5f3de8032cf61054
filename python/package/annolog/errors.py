"""Exceptions, whose messages are the command line's, and the one kind of warning."""

import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class Error(Exception):
    """The base of annolog's exceptions."""


class FileError(Error, OSError):
    """A file or a store cannot be read or written."""


class InputError(Error, ValueError):
    """A statement, a rule, a query or an option is wrong."""


class ParseError(InputError):
    """A text has bad syntax. The message starts with its name, line and column."""


class ContradictionError(Error):
    """A conflict under `on_conflict="fail"`, or an ontology that is unsatisfiable."""


class LimitError(Error):
    """The work reached a limit, or would never end."""


class AnnologWarning(UserWarning):
    """A conflict, an incomplete answer, or something in the input that is likely a mistake."""


def warn(messages: Iterable[str]) -> None:
    """Each warning points at the caller's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "annolog":
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, AnnologWarning, stacklevel=level)


def require(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"this needs the optional package {package}: pip install {package}") from error
