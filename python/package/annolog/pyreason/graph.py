"""A networkx graph, as it was when a script gave it."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._native import parse_attribute
from ..errors import InputError, require
from ..graphs import attribute_type, node_names
from .interval import Interval
from .syntax import Atom, Component


@contextmanager
def in_bulk() -> Iterator[None]:
    """Making a tuple for each edge would set off Python's collector again and again, though none is in a cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Graph:
    """Its nodes and edges in order, and the bounds that their attributes give."""

    def __init__(self, graph: Any, has_attributes: bool) -> None:
        library = require("networkx")
        graph = graph if type(graph) is library.DiGraph else library.DiGraph(graph)
        names, adjacency = node_names(graph), list(graph.adjacency())
        self.nodes = list(names.values())
        self.edges = [(names[a], names[b]) for a, own in adjacency for b in own]
        self.attributes: dict[Atom, Interval] = {}
        self.node_facts = 0
        if has_attributes:
            self._read(self.nodes, (own for _, own in graph.nodes(data=True)))
            self.node_facts = len(self.attributes)
            self._read(self.edges, [data for _, own in adjacency for data in own.values()])

    def _read(self, components: Iterable[Component], attributes: Iterable[Mapping[Any, Any]]) -> None:
        meanings: dict[tuple[Any, type, str], tuple[str, Interval]] = {}
        # Neighbours mostly have the very same attribute, which is quicker to see than to look up.
        last_key = last_value = object()
        for component, own in zip(components, attributes, strict=True):
            for key, value in own.items():
                if key is not last_key or value is not last_value:
                    last_key, last_value, spelled = key, value, (key, type(value), str(value))
                    if spelled not in meanings:
                        meanings[spelled] = meaning(component, key, value)
                    label, bound = meanings[spelled]
                self.attributes[component, label] = bound


def meaning(component: Component, key: Any, value: Any) -> tuple[str, Interval]:
    try:
        lower, upper, ending = parse_attribute(attribute_type(value), str(value))
    except ValueError as error:
        raise InputError(f"the attribute {key} of {component!r}: {error}") from None
    return f"{key}{ending}", Interval(lower, upper)
