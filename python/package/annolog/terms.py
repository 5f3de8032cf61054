"""RDF terms and bounds as Python values."""

import json
import math
import numbers
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from .dates import iso_date, iso_duration

if TYPE_CHECKING:
    from typing_extensions import Self

XSD = "http://www.w3.org/2001/XMLSchema#"
NAMES = "urn:annolog:name:"
TRIPLE = ("subject", "predicate", "object")
STATEMENT = (*TRIPLE, "lower", "upper", "from", "until")


class Bound(NamedTuple):
    """A truth interval: (1, 1) is true, (0, 0) false and (0, 1) unknown."""

    lower: float
    upper: float


class Term(str):
    """An IRI, a blank node, or a literal that is no plain number, truth value or string.

    It is a string with the term's spelling in Turtle, such as ":alice", and compares as that string.
    """

    __slots__ = ("turtle",)
    turtle: str
    """Its spelling without prefixes, if it came from annolog."""

    def __new__(cls, turtle: str) -> "Self":
        term = super().__new__(cls, turtle)
        term.turtle = str(turtle)
        return term

    @property
    def iri(self) -> str | None:
        """The full IRI, if it is one."""
        return self.turtle[1:-1] if self.turtle.startswith("<") and not self.turtle.startswith("<<") else None


def literal(text: str) -> Term:
    """A text as a term, for places where a bare string is read as Turtle."""
    return Term(json.dumps(text, ensure_ascii=False))


def known_term(short: str, turtle: str) -> Term:
    term = str.__new__(Term, short)
    term.turtle = turtle
    return term


def spelling(value: Any) -> str:
    """Any value in Turtle. A plain string is a text."""
    if isinstance(value, Term):
        return value.turtle
    if hasattr(value, "n3"):
        return str(value.n3())
    if isinstance(value, str):
        return literal(value).turtle
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, Decimal) and value.is_finite():
        return f'"{value:f}"^^<{XSD}decimal>'
    if isinstance(value, numbers.Real):
        number = float(value)
        text = repr(number) if math.isfinite(number) else {math.inf: "INF", -math.inf: "-INF"}.get(number, "NaN")
        return f'"{text}"^^<{XSD}double>'
    if day := iso_date(value):
        kind = "dateTime" if "T" in day else ("gYear", "gYearMonth", "date")[day[1:].count("-")]
        return f'"{day}{":00" * (2 - day.count(":")) * ("T" in day)}"^^<{XSD}{kind}>'
    if isinstance(value, timedelta):
        return f'"{iso_duration(value)}"^^<{XSD}dayTimeDuration>'
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return spelling(value.item())
    raise TypeError(f"a {type(value).__name__} is no RDF term")


def turtle(value: Any) -> str:
    """Any value in Turtle. A plain string is Turtle already."""
    if type(value) is str:
        return value
    # NumPy's strings and those of a StrEnum are as plain, but rdflib's are terms.
    is_plain = isinstance(value, str) and not isinstance(value, Term) and not hasattr(value, "n3")
    return str.__str__(value) if is_plain else spelling(value)


def statement(triple: Any) -> str:
    """A triple's text, from that text or from its three terms."""
    return triple if isinstance(triple, str) else " ".join(map(turtle, triple))
