"""All that a script has given, and its translation for the library."""

import json
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Any
from urllib.parse import unquote

from .._native import encoded
from ..reasoner import Reasoner
from ..terms import NAMES
from .graph import Graph
from .interval import TRUE, Interval
from .syntax import Atom, Component, Fact, Rule, ends_of

State = dict[Atom, Interval]
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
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


class Terms(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return self.setdefault(name, term(name))


def certain(components: Collection[Component], atoms: Collection[Atom] = ()) -> str:
    """In N-Triples, which is the quickest to read: that the components are there, and that the atoms are true."""
    spelled, first, second = Terms().__getitem__, itemgetter(0), itemgetter(1)

    def about_edges(edges: list[Any], predicates: Iterable[str]) -> str:
        # This runs no Python for each edge, and makes no string for it.
        subjects, objects = (map(spelled, map(end, edges)) for end in (first, second))
        return "".join(
            chain.from_iterable(zip(subjects, repeat(" "), predicates, repeat(" "), objects, repeat(" .\n")))
        )

    of_nodes = [(own, PRESENCE) for own in components if type(own) is not tuple]
    of_nodes += [atom for atom in atoms if type(atom[0]) is not tuple]
    of_edges = [atom for atom in atoms if type(atom[0]) is tuple]
    lines = [f"{spelled(str(node))} {TYPE} {spelled(label)} .\n" for node, label in of_nodes]
    lines += [about_edges([own for own in components if type(own) is tuple], repeat(EDGE))]
    return "".join([*lines, about_edges(list(map(first, of_edges)), map(spelled, map(second, of_edges)))])


def stated(atom: Atom, bound: Interval, first: int, last: int | None) -> str:
    """Without a `last` step it is static."""
    span = f"an:from {first} ; " + ("an:static true" if last is None else f"an:until {last}")
    lines = f"<< {' '.join(triple_of(atom))} >> an:lower {bound.lower:.12f} ; an:upper {bound.upper:.12f} ; {span} .\n"
    if isinstance(atom[0], tuple):
        lines += f"<< {term(atom[0][0])} {EDGE} {term(atom[0][1])} >> an:from {first} ; an:static true .\n"
    return lines


def rule_file(rules: list[Rule], start: int = 0) -> str:
    """Those from `start` on. PyReason's names may repeat and hold any character, so each gets its place."""
    named = ({**rule._record, "name": f"{place}:{encoded(str(rule._name))}"} for place, rule in enumerate(rules))
    return json.dumps(list(named)[start:], default=float)


@dataclass
class Program:
    graph: Graph | None = None
    is_graph_static: bool = True
    facts: list[Fact] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    closed: set[str] = field(default_factory=set)
    complements: list[tuple[str, str]] = field(default_factory=list)
    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)

    def opposites(self, atom: Atom) -> list[Atom]:
        return [(atom[0], pair[pair[0] == atom[1]]) for pair in self.complements if atom[1] in pair]

    def reasoner(self, components: Collection[Component], fixed: State, fluent: State, ground_rules: bool) -> Reasoner:
        lines = [f"{term(label)} a an:ClosedWorld ." for label in sorted(self.closed)]
        lines += (f"{term(a)} an:complementOf {term(b)} ." for a, b in self.complements)
        lines += (stated(atom, bound, 0, None) for atom, bound in fixed.items() if bound != TRUE)
        lines += (stated(atom, bound, 0, 0) for atom, bound in fluent.items())
        reasoner = Reasoner(ground_rules=ground_rules).load(text=document(lines), format="ttl")
        reasoner.load(text=certain(components, [atom for atom, bound in fixed.items() if bound == TRUE]), format="nt")
        for name, function in self.functions.items():
            reasoner.add_function(name, function)
        return reasoner.add_rules(text=rule_file(self.rules)) if self.rules else reasoner


def document(lines: Iterable[str]) -> str:
    return "\n".join([f"PREFIX : <{NAMES}> PREFIX an: <urn:annolog:>", *lines])
