"""Data and rules, and all that can be asked of them."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from .answers import Check, Explanation, Probability, Taxonomy, heed
from .classifiers import Classifier
from .dates import When, moment
from .errors import InputError, warn
from .options import Logic, Method, Path, RunOptions, Solving, counts, documents, running
from .result import Result, answer_of
from .simulation import Simulation
from .table import Table
from .terms import NAMES, TRIPLE, spelling, statement, turtle

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Reasoner:
    """Holds data and rules. It loads `sources`, and its other arguments are the command line's flags.

    Methods that add something return the reasoner, so that calls can be chained.
    """

    def __init__(
        self,
        *sources: Any,
        names: str = NAMES,
        map: Mapping[str, str] | None = None,
        predicate: str | None = None,
        prefixes: Mapping[str, str] | None = None,
        prefixed: bool = False,
        contexts: Mapping[str, Path] | None = None,
        catalog: Path | None = None,
        lenient: bool = False,
        dynamic_graph: bool = False,
        infer_edges: bool = False,
        ground_rules: bool = False,
        min_confidence: float | None = None,
        horizon: float = 1,
        passes: int = 1,
        years: bool = False,
    ) -> None:
        counts(passes=passes)
        reading = {
            "names": names,
            "lenient": lenient,
            "years": years,
            "min_confidence": min_confidence,
            "contexts": {**(contexts or {})},
            "catalog": catalog,
        }
        pyreason = {"dynamic_graph": dynamic_graph, "infer_edges": infer_edges, "ground_rules": ground_rules}
        tables = {
            "map": {**(map or {})},
            "predicate": predicate,
            "prefixes": {**(prefixes or {})},
            "prefixed": prefixed,
        }
        self._native = _native.Reasoner({**reading, **pyreason, **tables, "horizon": horizon, "passes": passes})
        self._names = names
        self.load(*sources)

    @property
    def prefixes(self) -> dict[str, str]:
        """Those of the data so far."""
        return dict(self._native.prefixes())

    def _add(self, kind: str, sources: tuple[Any, ...], text: str | None, *syntax: str | None) -> "Reasoner":
        self._native.add(kind, documents(sources, text, kind, *syntax))
        return self

    def load(
        self, *sources: Any, text: str | None = None, format: str | None = None, base: str | None = None
    ) -> "Reasoner":
        """Adds files, folders, rdflib graphs or a text. A networkx graph means what its GraphML does."""
        return self._add("data", sources, text, format, base)

    def load_facts(self, *files: Path, text: str | None = None) -> "Reasoner":
        """Adds PyReason's facts, as CSV or JSON."""
        return self._add("facts", files, text)

    def add_predictions(
        self, classifier: Classifier, subjects: Sequence[Any], inputs: Any, *, at: When | None = None
    ) -> "Reasoner":
        """Runs a classifier on a batch, and adds facts about each input's subject. With `at` they hold only then."""
        facts = list(classifier._facts(subjects, inputs, self._names))
        terms = list({term for _, triple, _ in facts for term in triple})
        spelled = dict(zip(terms, _native.spelled_out(terms, self._native.prefixes()), strict=True))
        time = "" if at is None else spelling(moment("at", at))
        span = time and f"; an:from {time} ; an:until {time}"
        lines = (
            f"{' '.join(spelled[term] for term in triple)} {{| an:lower {bound.lower:.9f} ; an:upper {bound.upper:.9f} "
            f"{span} {'' if choice is None else f'; an:choice _:c{choice}'} |}} .\n"
            for choice, triple, bound in facts
        )
        return self._add("data", (), "PREFIX an: <urn:annolog:>\n" + "".join(lines), "ttl")

    def add_rules(self, *files: Path, text: str | None = None) -> "Reasoner":
        """Adds CONSTRUCT queries, SWRL, or the rules of SHACL, PyReason or AnyBURL. Errors show when they are run."""
        return self._add("rules", files, text)

    def add_paths(self, *files: Path, text: str | None = None) -> "Reasoner":
        """Adds statements that derive evidence."""
        return self._add("paths", files, text)

    def add_function(self, name: str, function: Callable[..., Any]) -> "Reasoner":
        """Lets rules and queries call a function by an IRI, a prefixed name or a bare name.

        It gets numbers, bools, strings and `Term`s, and returns one, or None for no value. It must always give the same
        for the same arguments, and may be called on any thread. If it raises, so does the call that needed it.
        """
        self._native.add_function(self._iri(name), function, False)
        return self

    def add_aggregate(self, name: str, aggregate: Callable[[list[Any]], Any]) -> "Reasoner":
        """As `add_function`. It gets the list of a group's values."""
        self._native.add_function(self._iri(name), aggregate, True)
        return self

    def _iri(self, name: str) -> str:
        name = turtle(name).removeprefix("<").removesuffix(">")
        prefix, colon, local = name.partition(":")
        if not colon:
            return self._names + _native.encoded(unicodedata.normalize("NFC", name))
        if prefix == "urn" or local.startswith("//"):
            return name
        if prefix not in self.prefixes:
            raise InputError(f"the data so far has no prefix {prefix}:, so give the full IRI of {name}")
        return self.prefixes[prefix] + local

    def reason(
        self,
        *,
        steps: int | None = None,
        until_changes: int | None = None,
        until_delta: float | None = None,
        **options: "Unpack[RunOptions]",
    ) -> Result:
        """Runs steps 0 to `steps`, or until the state stays the same for ever."""
        return Result(self._native.run(running(options, steps, until_changes, until_delta)))._reported()

    def query(
        self,
        sparql: str,
        *,
        at: When | None = None,
        min_lower: float | None = None,
        union: bool = True,
        steps: int | None = None,
        **options: "Unpack[RunOptions]",
    ) -> Any:
        """What `reason(...).query(...)` gives, but it derives only what the query needs.

        So it warns only of the conflicts that the query depends on.
        """
        querying = (moment("at", at), min_lower, union)
        answer, warnings, prefixes = self._native.query(sparql, running(options, steps), querying)
        warn(warnings)
        return answer_of(answer, dict(prefixes))

    def simulate(self, *, keep_last: int | None = None, **options: "Unpack[RunOptions]") -> Simulation:
        """Starts a run that you advance. With `keep_last` it forgets older steps, so that its memory stays flat."""
        counts(keep_last=keep_last)
        return Simulation(self._native.simulate(running(options), keep_last), self._names)

    def evidence(self, expression: str | None = None, *, start: Any = None, budget: int | None = None) -> Table:
        """The edges of a path expression, or of the path files' properties. `start` gives only those from one node."""
        counts(budget=budget)
        rows, caveats = self._native.evidence(expression, None if start is None else turtle(start), budget)
        ends = TRIPLE if expression is None else ("subject", "object")
        return Table(
            (*ends, "positive", "negative", "frequency", "confidence"), rows, heed(caveats, "the budget ran out")
        )

    def check(
        self,
        *,
        strict: bool = False,
        method: Method = "auto",
        timeout: float | None = None,
        logic: Logic = "auto",
        coherent: bool = False,
        certain: bool = False,
    ) -> Check:
        """Whether the ontology's probabilities can all be true at once."""
        text, report, empty, caveats = self._native.check(Solving(logic, timeout, certain, coherent, strict, method))
        classes, properties = ([row[0] for row in rows] for rows in empty)
        return Check(text, report, classes, heed(caveats), properties)

    def bounds(
        self,
        axiom: Any,
        *,
        strict: bool = False,
        method: Method = "auto",
        timeout: float | None = None,
        logic: Logic = "auto",
        coherent: bool = False,
        certain: bool = False,
        independent: bool = False,
    ) -> Probability:
        """The lowest and the highest probability of an axiom in Turtle, or with `independent` axioms the one it has."""
        solving = Solving(logic, timeout, certain, coherent, strict, method, independent=independent)
        lower, upper, caveats = self._native.bounds(statement(axiom), solving)
        return Probability(lower, upper, heed(caveats))

    def repair(
        self,
        *,
        timeout: float | None = None,
        logic: Logic = "auto",
        coherent: bool = False,
        certain: bool = False,
        independent: bool = False,
    ) -> Table:
        """The cheapest uncertain axioms to drop for consistency, or those that the most probable such world lacks."""
        rows, texts, caveats = self._native.repair(Solving(logic, timeout, certain, coherent, independent=independent))
        rows = [(*row, text) for row, text in zip(rows, texts, strict=True)]
        return Table((*TRIPLE, "weight", "axiom"), rows, heed(caveats))

    def kept(
        self,
        format: str = "ttl",
        *,
        timeout: float | None = None,
        logic: Logic = "auto",
        coherent: bool = False,
        independent: bool = False,
    ) -> str:
        """The uncertain axioms that `repair` leaves, as text. Mappings can be `sssom` or `alignment`."""
        text, caveats = self._native.kept(format, Solving(logic, timeout, coherent=coherent, independent=independent))
        heed(caveats)
        return text

    def classify(
        self, *, timeout: float | None = None, logic: Logic = "auto", certain: bool = False, properties: bool = False
    ) -> Taxonomy:
        """The class hierarchy under OWL 2 DL, and with `properties` that of the properties too."""
        rows, ntriples, tree, caveats = self._native.classify(Solving(logic, timeout, certain, properties=properties))
        return Taxonomy(rows, ntriples, self.prefixes, tree, heed(caveats))

    def relatives(
        self, expression: str, *, timeout: float | None = None, logic: Logic = "auto", certain: bool = False
    ) -> Table:
        """The equivalents, direct parents, direct children and members of an expression in the Manchester syntax."""
        groups, caveats = self._native.relatives(expression, Solving(logic, timeout, certain))
        named = zip(("equivalent", "parent", "child", "member"), groups, strict=True)
        return Table(
            ("relation", "name"), [(relation, *row) for relation, rows in named for row in rows], heed(caveats)
        )

    def convert(self, format: str = "trig", *, merge_imports: bool = False) -> str:
        """All that has been loaded, as text in a syntax of RDF, or in `ofn`, `owx`, `omn` or `obo`."""
        text, caveats = self._native.convert(format, merge_imports)
        heed(caveats)
        return text

    def asserted(
        self,
        format: str = "ttl",
        *,
        reduce: bool = False,
        merge_imports: bool = False,
        properties: bool = False,
        timeout: float | None = None,
        logic: Logic = "auto",
        certain: bool = False,
    ) -> str:
        """The ontology as text, with each inferred direct parent added."""
        solving = Solving(logic, timeout, certain, properties=properties)
        text, caveats = self._native.asserted(format, reduce, merge_imports, solving)
        heed(caveats)
        return text

    def justify(
        self, axiom: Any, *, timeout: float | None = None, logic: Logic = "auto", certain: bool = False
    ) -> Explanation:
        """The axioms from which one in Turtle follows."""
        return Explanation(self._native.justify(statement(axiom), Solving(logic, timeout, certain)))
