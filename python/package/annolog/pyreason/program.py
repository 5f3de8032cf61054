"""All that a script has given, and its translation for the library."""

import json
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from urllib.parse import unquote

from .._native import encoded
from ..errors import require
from ..reasoner import Reasoner
from ..terms import NAMES, Term
from .interval import UNKNOWN, Interval, closed
from .label import Label
from .syntax import Atom, Component, Fact, Rule, component_of, ends_of

Function = Callable[..., Any]
EDGE = "<urn:annolog:edge>"
# The label that each node and edge has, so that a closed world knows of those with no other.
PRESENCE = ""
NAMES_CACHED = 1 << 17
# The library gives names in Unicode's composed form, and a script expects them as it wrote them.
DECOMPOSED: dict[str, str] = {}


@lru_cache(NAMES_CACHED)
def term(name: str) -> str:
    composed = unicodedata.normalize("NFC", name)
    if composed != name:
        DECOMPOSED[composed] = name
    return f"<{NAMES}{encoded(composed)}>"


def triple_of(atom: Atom) -> list[str]:
    (first, *second), label = ends_of(atom[0]), term(atom[1])
    return [term(first), label, term(second[0])] if second else [term(first), "a", label]


@lru_cache(NAMES_CACHED)
def name_of(spelling: str) -> str:
    """From a term as the library gives it, in full or after `:`."""
    name = unquote(spelling[1:] if spelling.startswith(":") else spelling[1 + len(NAMES) : -1])
    return DECOMPOSED.get(name, name)


def atom_of(subject: str, predicate: str, value: str) -> Atom:
    """An edge of the graph has the empty label."""
    if predicate in ("a", "rdf:type"):
        return name_of(subject), name_of(value)
    return (name_of(subject), name_of(value)), PRESENCE if predicate == "an:edge" else name_of(predicate)


def presence(component: Component) -> str:
    if isinstance(component, str):
        return f"{term(component)} a {term(PRESENCE)} ."
    return f"{term(component[0])} {EDGE} {term(component[1])} ."


def stated(atom: Atom, bound: Interval, first: int, last: int | None) -> str:
    """Without a `last` step it is static."""
    span = f"an:from {first} ; " + ("an:static true" if last is None else f"an:until {last}")
    lines = f"<< {' '.join(triple_of(atom))} >> an:lower {bound.lower:.12f} ; an:upper {bound.upper:.12f} ; {span} .\n"
    if isinstance(atom[0], tuple):
        lines += f"<< {term(atom[0][0])} {EDGE} {term(atom[0][1])} >> an:from {first} ; an:static true .\n"
    return lines


def plain_python(function: Function) -> Function:
    """What numba was given to compile."""
    return getattr(function, "py_func", function)


def annotation_function(function: Function) -> Function:
    def call(text: str) -> str:
        clauses = json.loads(text)
        groups = [
            [(closed(*atom[:2]), [name_of(f"<{iri}>") for iri in atom[2:]]) for atom in own["atoms"]] for own in clauses
        ]
        groups = [sorted(group, key=lambda atom: atom[1]) for group in groups]
        arguments: list[Any] = [
            [[bound for bound, _ in group] for group in groups],
            require("numpy").array([own["weight"] for own in clauses], float),
        ]
        if function.__code__.co_argcount > 2:
            arguments += (
                [[component_of(ends) for _, ends in group if len(ends) == size] for group in groups] for size in (1, 2)
            )
            arguments += [[Label(own["label"]) for own in clauses], [own["variables"] for own in clauses]]
        lower, upper = (min(max(float(end), 0.0), 1.0) for end in function(*arguments))
        return f"{lower},{upper}"

    return call


def head_function(function: Function) -> Function:
    def call(*nodes: Term) -> Term | None:
        names = list(function([[name_of(node.turtle)] for node in nodes]))
        if len(names) > 1:
            raise NotImplementedError(
                f"annolog.pyreason lacks head functions that give several nodes for one match: {function.__name__}"
            )
        return Term(term(names[0])) if names else None

    return call


def rule_file(rules: list[Rule], start: int = 0) -> str:
    """Those from `start` on. PyReason's names may repeat and hold any character, so each gets its place."""
    named = ({**rule._record, "name": f"{place}:{encoded(str(rule._name))}"} for place, rule in enumerate(rules))
    return json.dumps(list(named)[start:], default=float)


@dataclass
class Program:
    graph: Any = None
    """A networkx DiGraph, with the attributes that count."""
    is_graph_static: bool = True
    facts: list[Fact] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    closed: set[str] = field(default_factory=set)
    complements: list[tuple[str, str]] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)

    def attributes(self) -> dict[Atom, Interval]:
        """Those of the graph, as the library reads them."""
        rows = Reasoner(self.graph).reason(steps=0).statements(all=True)
        found = {atom: closed(*row[3:5]) for row in rows if (atom := atom_of(*row[:3]))[1] != PRESENCE}
        owners: list[tuple[Component, Any]] = [(str(node), own) for node, own in self.graph.nodes(data=True)]
        owners += (((str(a), str(b)), own) for a, b, own in self.graph.edges(data=True))
        # A zero gives an unknown bound, which no result lists.
        zeros = ((owner, str(key)) for owner, own in owners for key in own if (owner, f"{key}-{own[key]}") not in found)
        return dict.fromkeys(zeros, UNKNOWN) | found

    def opposites(self, atom: Atom) -> list[Atom]:
        return [(atom[0], pair[pair[0] == atom[1]]) for pair in self.complements if atom[1] in pair]

    def reasoner(self, components: Iterable[Component], statements: Iterable[str], ground_rules: bool) -> Reasoner:
        lines = [f"{term(label)} a an:ClosedWorld ." for label in sorted(self.closed)]
        lines += (f"{term(a)} an:complementOf {term(b)} ." for a, b in self.complements)
        lines += map(presence, components)
        reasoner = Reasoner(ground_rules=ground_rules).load(text=document([*lines, *statements]), format="ttl")
        for name, function in self.functions.items():
            reasoner.add_function(name, function)
        return reasoner.add_rules(text=rule_file(self.rules)) if self.rules else reasoner


def document(lines: Iterable[str]) -> str:
    return "\n".join([f"PREFIX : <{NAMES}> PREFIX an: <urn:annolog:>", *lines])
