"""Python's dates and durations, on their way to the native module and back."""

import numbers
import re
from datetime import date, datetime, timedelta, timezone
from typing import Any

from .errors import InputError

When = int | str | date
"""A step, or a date: a `date`, a `datetime`, a pandas or numpy timestamp, or ISO 8601. Without a zone it is in UTC."""

Length = int | str | timedelta
"""A number of steps, or a duration: a `timedelta` or ISO 8601."""


def iso_date(value: Any) -> str | None:
    """A date in ISO 8601, or None if the value is no date."""
    is_numpy = getattr(getattr(value, "dtype", None), "kind", "") == "M" and value.shape == ()
    text = value.isoformat() if isinstance(value, date) else str(value) if is_numpy else None
    if text == "NaT":
        raise InputError("NaT is no date")
    return text


def iso_duration(value: str | timedelta) -> str:
    if not isinstance(value, timedelta):
        return value
    seconds, micros = divmod(abs(value) // timedelta(microseconds=1), 10**6)
    return f"{'-' * (value < timedelta())}PT{seconds}{f'.{micros:06}'.rstrip('0').rstrip('.')}S"


def moment(name: str, value: Any) -> int | str | None:
    """A step as an int, and a date as a string."""
    if value is None or isinstance(value, str):
        return value
    if text := iso_date(value):
        return text
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} takes a step or a date, not a {type(value).__name__}")
    if not 0 <= int(value) < 2**63:
        raise InputError(f"{name} takes a whole number from 0 up, not {value}")
    return int(value)


def date_of(text: str) -> date | None:
    """An `xsd:date`, or an `xsd:dateTime` in UTC. None if Python cannot hold it, as for a year before 1."""
    # Before 3.11, Python reads neither a Z nor a fraction of just any length.
    plain = re.sub(r"\.(\d+)", lambda found: f".{found[1][:6]:0<6}", text).replace("Z", "+00:00")
    try:
        if "T" not in text:
            return date.fromisoformat(text)
        own = datetime.fromisoformat(plain)
        return own.astimezone(timezone.utc) if own.tzinfo else own.replace(tzinfo=timezone.utc)
    except (ValueError, OverflowError):
        return None
