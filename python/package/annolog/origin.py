"""What a reasoner hands on to its results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from . import _native
from .terms import NAMES, Term, known_term


@dataclass(frozen=True, eq=False)
class Function:
    """One of the user's, for rules.

    Python's collector cannot see into the native module, so that gets only a weak reference to this. An object that
    registers its own method can then be freed, and whatever may still call the function has to hold on to it.
    """

    iri: str
    body: Callable[..., Any]
    is_aggregate: bool

    def __call__(self, *values: Any) -> Any:
        return self.body(*values)


@dataclass(frozen=True)
class Origin:
    """How names were given, and the functions."""

    namespace: str = NAMES
    is_prefixed: bool = False
    has_integers: bool = False
    functions: tuple[Function, ...] = ()

    def name(self, cell: str | int) -> Term:
        turtle = f"<{_native.iri_of(str(cell), self.namespace)}>"
        return known_term(turtle, turtle)

    def as_given(self, value: Any) -> Any:
        """What a frame has for a term."""
        if not isinstance(value, Term) or value.iri is None:
            return value
        if not value.iri.startswith(self.namespace):
            return str(value) if value == "a" or (self.is_prefixed and not value.startswith("<")) else value.iri
        name = unquote(value.iri.removeprefix(self.namespace))
        is_integer = self.has_integers and name.removeprefix("-").isdecimal() and str(int(name)) == name
        return int(name) if is_integer else name

    def label(self, value: Any) -> str:
        """For people: a bare name as it was given, and any other term with its prefix."""
        is_bare = isinstance(value, Term) and (value.iri or "").startswith(self.namespace)
        return str(self.as_given(value) if is_bare else value)
