"""A line that tells how a long call is getting on. The native module calls `report` and `clear`."""

import sys
from collections.abc import Callable

QUIET_SECONDS = 2
_display: bool | Callable[[str], object] | None = None
_width = 0


def show_progress(display: bool | Callable[[str], object] | None = True) -> None:
    """Turns the line of progress on or off, or hands it to a function twice a second.

    With None, the default, a call shows it from its second second on, in a terminal or a notebook.
    """
    global _display
    _display = display


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def report(seconds: float, news: str) -> None:
    global _width
    line = f"annolog: {seconds:.0f} s{news and ', '}{''.join(c if c.isprintable() else ' ' for c in news)}"
    if callable(_display):
        _display(line)
    elif _display or (_display is None and seconds >= QUIET_SECONDS and is_watched()):
        print(f"\r{line:{_width}}", end="", file=sys.stderr, flush=True)
        _width = len(line)


def clear() -> None:
    global _width
    if _width:
        print(f"\r{'':{_width}}\r", end="", file=sys.stderr, flush=True)
    _width = 0
