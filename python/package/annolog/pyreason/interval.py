"""Bounds as PyReason's scripts see them."""

from typing import NamedTuple


class Interval(NamedTuple):
    """It is a named tuple so that numba knows it."""

    lower: float
    upper: float

    def _covers(self, other: "Interval") -> bool:
        return self.lower <= other.lower and other.upper <= self.upper

    def __contains__(self, other: object) -> bool:
        return isinstance(other, Interval) and self._covers(other)

    def __repr__(self) -> str:
        return f"[{self.lower},{self.upper}]"

    def to_str(self) -> str:
        return repr(self)

    def _complement(self) -> "Interval":
        return closed(round(1 - self.upper, 9), round(1 - self.lower, 9))

    def intersection(self, other: "Interval") -> "Interval":
        """Unknown, if they have nothing in common."""
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        return Interval(lower, upper) if lower <= upper else UNKNOWN


def closed(lower: float, upper: float) -> Interval:
    return Interval(float(lower), float(upper))


TRUE, FALSE, UNKNOWN = closed(1, 1), closed(0, 0), closed(0, 1)
