"""The graphs of rdflib and networkx, to text and back."""

import numbers
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape, quoteattr

from .errors import InputError, require

if TYPE_CHECKING:
    import rdflib

PREFIX_NAME = re.compile(r"([A-Za-z]([\w-]*\w)?)?", re.ASCII)


def to_rdflib(ntriples: str, prefixes: Mapping[str, str]) -> "rdflib.Graph":
    library = require("rdflib")
    graph: rdflib.Graph = library.Graph()
    for name, namespace in prefixes.items():
        graph.bind(name, namespace, replace=True)
    try:
        return graph.parse(data=ntriples, format="nt")
    except library.exceptions.ParserError as error:
        raise InputError(f"rdflib cannot hold this graph, as it lacks RDF 1.2: {error}") from error


def trig(graph: Any) -> str:
    """An rdflib graph or dataset, with those of its prefixes that it uses."""
    library = require("rdflib")
    if isinstance(graph, library.ConjunctiveGraph | library.Dataset):
        parts = list(graph.graphs() if isinstance(graph, library.Dataset) else graph.contexts())
        default = (graph.default_graph if hasattr(graph, "default_graph") else graph.default_context).identifier
    else:
        parts, default = [graph], graph.identifier
    text = "".join(
        f"{'' if part.identifier == default else part.identifier.n3()} {{\n{part.serialize(format='nt')}}}\n"
        for part in parts
    )
    used = ((name, iri) for name, iri in graph.namespaces() if PREFIX_NAME.fullmatch(name) and f"<{iri}" in text)
    return "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in used) + text


def attribute_type(value: Any) -> str:
    if isinstance(value, bool) or getattr(value, "dtype", None) == "bool":
        return "boolean"
    if isinstance(value, numbers.Real):
        return "long" if isinstance(value, numbers.Integral) else "double"
    return "string"


def node_names(graph: Any) -> dict[Any, str]:
    names = {node: str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("the graph has different nodes that print the same, such as 1 and '1'")
    return names


def graphml(graph: Any) -> str:
    """A networkx graph. Unlike networkx's own writer, it takes values of any type."""
    keys: dict[tuple[str, str], int] = {}

    def data(attributes: Mapping[Any, Any]) -> str:
        return "".join(
            f'<data key="{keys.setdefault((str(name), attribute_type(value)), len(keys))}">{escape(str(value))}</data>'
            for name, value in attributes.items()
        )

    names = {node: quoteattr(name) for node, name in node_names(graph).items()}
    body = [f"<node id={names[node]}>{data(own)}</node>" for node, own in graph.nodes(data=True)]
    body += (f"<edge source={names[a]} target={names[b]}>{data(own)}</edge>" for a, b, own in graph.edges(data=True))
    declared = (
        f'<key id="{key}" attr.name={quoteattr(name)} attr.type="{kind}"/>' for (name, kind), key in keys.items()
    )
    opening = f'<graph edgedefault="{"directed" if graph.is_directed() else "undirected"}">'
    root = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    return "\n".join([root, *declared, opening, *body, "</graph></graphml>"])
