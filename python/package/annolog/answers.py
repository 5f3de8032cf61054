"""Explanations, and the answers about ontologies."""

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .drawing import Drawing, proof
from .errors import warn
from .table import Table, Triples
from .terms import Term

LEVELS_OPEN = 4
NODES_SHOWN = 300


def heed(caveats: tuple[bool, list[str]], why: str = "axioms that were not used could change it") -> bool:
    """Warns, and tells whether the answer is complete."""
    is_complete, warnings = caveats
    warn(warnings + ([] if is_complete else [f"the answer is incomplete: {why}"]))
    return is_complete


def preformatted(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"


class Explanation:
    """Why a triple holds, or why not. It prints as a tree."""

    def __init__(self, parts: tuple[bool, str, str, str, list[str]]) -> None:
        self.holds, self._text, self._json, self._dot, warnings = parts
        warn(warnings)

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    @property
    def is_decided(self) -> bool:
        """False if an axiom was not derived and may follow even so."""
        return bool(self.to_dict()["decided"])

    def to_dict(self) -> dict[str, Any]:
        """As `explain --format json` gives it."""
        return dict(json.loads(self._json))

    def to_dot(self) -> str:
        return self._dot

    def draw(self) -> Drawing:
        """A picture in SVG, as a string that a notebook shows. It has the 200 nodes nearest to the conclusion."""
        return proof(self.to_dict()["nodes"])

    def _repr_html_(self) -> str:
        nodes, seen = self.to_dict()["nodes"], set()
        if len(nodes) > NODES_SHOWN:
            return preformatted("\n".join([*self._text.splitlines()[:NODES_SHOWN], "..."]))

        def tree(index: int, level: int) -> str:
            text, children = html.escape(nodes[index]["text"]), nodes[index]["children"]
            if not children or index in seen:
                return f"<div>{text}{' (see above)' if children else ''}</div>"
            seen.add(index)
            inner = "".join([tree(child, level + 1) for child in children])
            opening = "<details open>" if level < LEVELS_OPEN else "<details>"
            return f'{opening}<summary>{text}</summary><div style="margin-left: 1.5em">{inner}</div></details>'

        return f'<div style="font-family: monospace">{tree(0, 0)}</div>'


class Validation:
    """What SHACL's shapes say of a result. It is true unless there is a violation, and prints as a short report."""

    def __init__(self, results: Table, text: str, turtle: str, has_violations: bool) -> None:
        self.results, self._text, self._turtle, self._has_violations = results, text, turtle, has_violations

    def __bool__(self) -> bool:
        return not self._has_violations

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    def to_turtle(self) -> str:
        """The W3C's validation report."""
        return self._turtle

    def _repr_html_(self) -> str:
        return preformatted(self._text)


class Check:
    """Whether an ontology's probabilities can all be true. It prints with its certificate."""

    def __init__(
        self, text: str, report: str, classes: list[Term], is_complete: bool, properties: Sequence[Term] = ()
    ) -> None:
        self._text, self._json = text, report
        found = self.to_dict()
        self.is_satisfiable: bool = found["satisfiable"]
        self.is_complete = is_complete
        self.unsatisfiable_classes = classes
        self.unsatisfiable_properties = list(properties)
        self.lists_all_unsatisfiable_classes: bool = found["listsAll"]
        self.can_keep_all: bool | None = found["canKeepAll"]
        self.worlds = Table(
            ("probability", "dropped"), [(own["probability"], own["dropped"]) for own in found["worlds"]]
        )

    def __bool__(self) -> bool:
        return self.is_satisfiable

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    def _repr_html_(self) -> str:
        return preformatted(self._text)

    def to_dict(self) -> dict[str, Any]:
        """As `check --format json` gives it, with the clash."""
        return dict(json.loads(self._json))


@dataclass(frozen=True)
class Probability:
    """The lowest and the highest probability of an axiom."""

    lower: float
    upper: float
    is_complete: bool


class Taxonomy(Triples):
    """The direct subclasses, equivalent classes and direct types. It prints as a tree."""

    def __init__(
        self, rows: Sequence[tuple[Any, ...]], ntriples: str, prefixes: Mapping[str, str], tree: str, is_complete: bool
    ) -> None:
        super().__init__(rows, ntriples, prefixes)
        self._tree, self.is_complete = tree, is_complete

    def __repr__(self) -> str:
        return self._tree.rstrip("\n")

    def _repr_html_(self) -> str:
        return preformatted(self._tree)
