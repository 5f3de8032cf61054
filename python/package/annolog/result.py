"""A finished run."""

import csv
import io
import pathlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from .answers import Explanation, Validation
from .dates import When, date_of, moment
from .drawing import timeline
from .errors import InputError, require, warn
from .frames import Frame
from .gradients import Circuit
from .graphs import to_rdflib
from .options import Path, QueryOptions, counts, documents, replacing
from .origin import Origin
from .table import ROWS_SHOWN, Table, Triples
from .terms import STATEMENT, TRIPLE, Bound, Term, statement, turtle

if TYPE_CHECKING:
    import pandas
    import rdflib
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

LANES_SHOWN = 20
Answer = Table | Triples | bool


def step_of(cell: str) -> Any:
    return int(cell) if cell.isdigit() else date_of(cell) or cell


TRACE_TYPES: tuple[Any, ...] = (step_of, int, str, str, str, float, float, float, float, str, str, str)


def answer_of(answer: bool | tuple[list[tuple[Any, ...]], list[str] | str], prefixes: dict[str, str]) -> Answer:
    if isinstance(answer, bool):
        return answer
    rows, more = answer
    return Triples(rows, more, prefixes) if isinstance(more, str) else Table(more, rows)


class Result:
    """Every triple's bound at every step. `Reasoner.reason` and `Simulation.result` make one."""

    def __init__(self, native: _native.Inference, origin: Origin | None = None) -> None:
        self._native, self._origin = native, origin or Origin()
        self.first_step, self.last_step, self.is_settled, self._known = native.extent()
        self.warnings, self.inconsistencies = native.messages()
        self.prefixes = dict(native.prefixes())
        rows, self._conflict_messages = native.conflicts()
        self.conflicts = Table((*TRIPLE, "step"), rows)

    def _reported(self) -> "Result":
        warn([*self.warnings, *self._conflict_messages, *self.inconsistencies])
        return self

    def bound(self, subject: Any, predicate: Any, object: Any, *, at: When | None = None) -> Bound:
        """A triple's bound at the step or date `at`, or at the last step. Strings are terms in Turtle."""
        terms = [turtle(subject), turtle(predicate), turtle(object)]
        lower, upper, caveat = self._native.bound(terms, self.last_step if at is None else moment("at", at))
        warn([caveat] if caveat else [])
        return Bound(lower, upper)

    def _counted(self) -> _native.Inference:
        """With all its independent probabilities, if it has any."""
        warn(self._native.count_probabilities())
        return self._native

    def gradient(self, triple: Any, *, at: When | None = None) -> Table:
        """The derivative of a triple's independent probability by each coin that it depends on, the largest first."""
        return self.compile([triple], at=at)._derivatives()

    def compile(
        self, answers: Iterable[Any], *, inputs: Iterable[Any] | None = None, at: When | None = None
    ) -> Circuit:
        """The independent probabilities of some triples, as a function of those of the stated coins `inputs`.

        Other coins keep their own. Without `inputs`, all coins that the answers depend on are inputs.
        """
        if isinstance(answers, str) or isinstance(inputs, str):
            raise InputError("answers and inputs are lists of triples")
        asked, named = list(map(statement, answers)), None if inputs is None else list(map(statement, inputs))
        return Circuit(self._native.compile(asked, named, moment("at", at)), len(asked))

    def time(self, step: int) -> Any:
        """When a step starts: in a dated run a `datetime` in UTC, or a `date` if the tick is whole days."""
        counts(step=step)
        return self._native.time(step)

    def statements(self, *, all: bool = False) -> Table:
        """What the rules added or changed, with a row for each span. `all` includes the input."""
        return Table(STATEMENT, self._counted().statements(all, None))

    def query(
        self, sparql: str, *, at: When | None = None, min_lower: float | None = None, union: bool = True
    ) -> Answer:
        """A `Table` for SELECT, a bool for ASK, and `Triples` for CONSTRUCT and DESCRIBE.

        With `at="all"` it answers for every step, and each row gets the columns `from` and `until`.
        """
        answer, warnings = self._native.query(sparql, moment("at", at), min_lower, union)
        warn(warnings)
        return answer_of(answer, self.prefixes)

    def select(self, sparql: str, **options: "Unpack[QueryOptions]") -> Table:
        """As `query`, for a SELECT."""
        answer = self.query(sparql, **options)
        if isinstance(answer, bool | Triples):
            raise InputError("select takes a SELECT query")
        return answer

    def ask(self, sparql: str, **options: "Unpack[QueryOptions]") -> bool:
        """As `query`, for an ASK."""
        answer = self.query(sparql, **options)
        if not isinstance(answer, bool):
            raise InputError("ask takes an ASK query")
        return answer

    def construct(self, sparql: str, **options: "Unpack[QueryOptions]") -> Triples:
        """As `query`, for a CONSTRUCT or a DESCRIBE."""
        answer = self.query(sparql, **options)
        if not isinstance(answer, Triples):
            raise InputError("construct takes a CONSTRUCT or a DESCRIBE query")
        return answer

    def frame(
        self,
        sparql: str | None = None,
        *,
        all: bool = False,
        at: When | None = None,
        min_lower: float | None = None,
        union: bool = True,
    ) -> Frame:
        """The rows of `query`, or else of `statements`, as typed columns with names as they were given."""
        querying = (moment("at", at), min_lower, union)
        if all if sparql is not None else querying != (None, None, True):
            raise InputError("all is for the statements, and at, min_lower and union are for a query")
        return Frame(self._native.frame(None if sparql is None else (sparql, querying), all, self._origin))

    def name(self, cell: str | int) -> Term:
        """The term that a frame's cell names, for `bound`, `explain` and the like."""
        return self._origin.name(cell)

    def _bounds(self, pattern: tuple[Any, Any, Any], at: When | None) -> Table:
        """Of the triples that fit. None fits any term."""
        parts = [f"?{part}" if own is None else turtle(own) for part, own in zip(TRIPLE, pattern, strict=True)]
        columns = " ".join(part for part in parts if part.startswith("?"))
        bound = "<urn:annolog:lower> ?lower ; <urn:annolog:upper> ?upper"
        return self.select(f"SELECT {columns} ?lower ?upper {{ {' '.join(parts)} {{| {bound} |}} }}", at=at)

    def plot(
        self, subject: Any = None, predicate: Any = None, object: Any = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Draws with Matplotlib the bounds over time of the first 20 triples that fit. None fits any term."""
        pattern, lanes = (subject, predicate, object), dict[str, list[tuple[Any, Any, float, float]]]()
        first, last = self.time(self.first_step), self.time(self.last_step)
        tick = self.time(self.last_step + 1) - last
        for *terms, lower, upper, start, end in self._bounds(pattern, "all"):
            found = iter(terms)
            label = " ".join(self._origin.label(next(found) if own is None else own) for own in pattern)
            span = first if start is None else start, (last if end is None else end) + tick
            lanes.setdefault(label, []).append((*span, float(lower), float(upper)))
        if not lanes:
            raise InputError("no triple that fits is known at any step")
        if len(lanes) > LANES_SHOWN:
            warn([f"the plot has the first {LANES_SHOWN} of {len(lanes):,} triples"])
        return timeline({own: lanes[own] for own in sorted(lanes)[:LANES_SHOWN]}, not isinstance(last, int), ax)

    def to_networkx(self, *, at: When | None = None) -> Any:
        """A `MultiDiGraph` of all triples that are known at a step, with names as they were given.

        An edge has its predicate as its key, and `lower` and `upper`. A literal that is certain is instead an
        attribute of its subject, or in a list if there are several.
        """
        graph, given = require("networkx").MultiDiGraph(), self._origin.as_given
        attributes: dict[tuple[Any, Any], list[Any]] = {}
        for subject, predicate, value, lower, upper in self._bounds((None, None, None), at):
            if lower == 1 and not (isinstance(value, Term) and not value.turtle.startswith('"')):
                attributes.setdefault((given(subject), given(predicate)), []).append(value)
            else:
                graph.add_edge(given(subject), given(value), given(predicate), lower=float(lower), upper=float(upper))
        graph.add_nodes_from((node, {key: own if own[1:] else own[0]}) for (node, key), own in attributes.items())
        return graph

    def explain(self, triple: Any, *, at: When | None = None, depth: int | None = None) -> Explanation:
        """Why a triple holds at step `at`, or why not. Give it in Turtle, or as three terms."""
        counts(depth=depth)
        return Explanation(self._native.explain(statement(triple), moment("at", at), depth))

    def validate(
        self,
        *shapes: Any,
        text: str | None = None,
        at: When | None = None,
        min_lower: float | None = None,
        union: bool = True,
    ) -> Validation:
        """Checks what `query` would read against SHACL shapes: files, rdflib graphs, a text, or the data's own."""
        rows, report, turtle, has_violations, warnings = self._counted().validate(
            documents(shapes, text, "shapes"), (moment("at", at), min_lower, union)
        )
        warn(warnings)
        return Validation(Table(rows[1], rows[0]), report, turtle, has_violations)

    def trace(self) -> Table:
        """Every change, with its rule and the triples that it matched, as `--trace` writes it."""
        text = self._native.trace()
        # An aggregate's matches can make one cell very long.
        csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
        header, *rows = csv.reader(io.StringIO(text))
        return Table(header, [tuple(kind(cell) for kind, cell in zip(TRACE_TYPES, row, strict=True)) for row in rows])

    def rules(self) -> Table:
        """Each rule's yield and time."""
        return Table(("rule", "changes", "seconds"), self._native.rules())

    def to_pandas(self, *, all: bool = False) -> "pandas.DataFrame":
        return self.statements(all=all).to_pandas()

    def to_rdflib(self, *, all: bool = False) -> "rdflib.Graph":
        """Bounds and spans are on `rdf:Statement`s, as rdflib lacks RDF 1.2."""
        return to_rdflib(self.serialize("nt", all=all, reify="rdf11"), self.prefixes)

    def serialize(self, format: str = "trig", *, all: bool = False, reify: Literal["rdf12", "rdf11"] = "rdf12") -> str:
        """As `reason` writes it: trig, ttl, nq, nt, xml, jsonld or tsv."""
        return self._counted().write(None, format, all, is_rdf11(reify))

    def write(
        self, path: Path, format: str | None = None, *, all: bool = False, reify: Literal["rdf12", "rdf11"] = "rdf12"
    ) -> None:
        """As `serialize`, in the format that the name ends in. If it fails, an existing file stays as it was."""
        with replacing(path) as draft:
            self._counted().write(draft, format or pathlib.Path(path).suffix[1:] or "trig", all, is_rdf11(reify))

    def __repr__(self) -> str:
        ending = "settled at" if self.is_settled else "ran to"
        last = self.time(self.last_step)
        when = f"step {last}" if isinstance(last, int) else last
        ever = self._native.triples_ever()
        known = f"{self._known:,}" if ever <= self._known else f"{ever:,}, and {self._known:,} at the end"
        return f"{ending} {when}; known triples: {known}; conflicts: {len(self.conflicts):,}"

    def _repr_html_(self) -> str:
        rows = self._counted().statements(False, ROWS_SHOWN + 1)
        more = "... and more in <code>statements()</code>" if len(rows) > ROWS_SHOWN else ""
        return f"<p>{self!r}</p>{Table(STATEMENT, rows[:ROWS_SHOWN])._repr_html_()}{more}"


def is_rdf11(reify: str) -> bool:
    if reify not in ("rdf12", "rdf11"):
        raise InputError(f"reify is rdf12 or rdf11, not {reify!r}")
    return reify == "rdf11"


def open_store(directory: Path) -> Result:
    """The result in a store that `annolog load` made."""
    return Result(_native.Inference.open(directory))._reported()
