"""Notices that a notebook's cell with unnamed rules was edited and run again."""

import difflib
import sys

from .errors import warn

ALIKE = 0.75
# Comparing takes quadratic time, and nobody types more than this into a cell.
LONGEST, LATEST = 10_000, 20


def execution() -> int | None:
    """The number of the cell's run, in IPython."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return None if shell is None else int(shell.execution_count)


def warn_of_edit(text: str, earlier: dict[str, int | None]) -> None:
    """Adds the text to the `earlier` ones, each of which has its cell's run."""
    now = execution()
    others = [] if now is None else [own for own, then in list(earlier.items())[-LATEST:] if then != now]
    short = (own for own in others if max(len(own), len(text)) <= LONGEST)
    if any(difflib.SequenceMatcher(None, own.split(), text.split(), False).ratio() >= ALIKE for own in short):
        warn(["these rules are much like earlier ones, which still hold; to replace rules, give add_rules a name"])
    earlier[text] = now
