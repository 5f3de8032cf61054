"""Data and rules, and all that can be asked of them."""

import os
import pathlib
import unicodedata
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from . import _native
from .answers import Check, Explanation, Probability, Taxonomy, heed
from .classifiers import Classifier
from .completion import Ranking, Rules, Score
from .dates import When, moment
from .edits import warn_of_edit
from .errors import InputError, warn
from .frames import Frame, is_frame, to_arrow
from .options import Document, Logic, Method, Path, RunOptions, Solving, counts, documents, running
from .origin import Function, Origin
from .result import Answer, Result, answer_of
from .simulation import Simulation
from .table import Table
from .terms import NAMES, TRIPLE, Term, spelling, statement, turtle

if TYPE_CHECKING:
    from typing_extensions import Unpack

UNNAMED = "rules"
NAMES_SHOWN = 5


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
        self._reading: dict[str, Any] = {**reading, **pyreason, **tables, "horizon": horizon, "passes": passes}
        self._native, self._origin = _native.Reasoner(self._reading), Origin(names, prefixed)
        self._unnamed: dict[str, int | None] = {}
        # With files, or with none yet, a name may also be that of a property.
        are_frames = sources and all(is_frame(source) for source in sources)
        self._load(sources, None, None, None, None, [name for name in map or {} if are_frames and ":" not in name])

    @property
    def prefixes(self) -> dict[str, str]:
        """Those of the data so far."""
        return dict(self._native.prefixes())

    @property
    def rules(self) -> list[str]:
        """The names of the files and texts of rules, in order."""
        return self._native.contents()[1]

    def name(self, cell: str | int) -> Term:
        """The term that a frame's cell names, for `predict`, `bound`, `explain` and the like."""
        return self._origin.name(cell)

    def load(
        self,
        *sources: Any,
        text: str | None = None,
        format: str | None = None,
        base: str | None = None,
        map: Mapping[str, str] | None = None,
        predicate: str | None = None,
    ) -> "Reasoner":
        """Adds files, folders, frames of pandas, Polars or Arrow, graphs of rdflib or networkx, or a text.

        `map` and `predicate` are for the tables of this call. If it fails, it loads nothing.
        """
        reading = None
        if map or predicate is not None:
            reading = {**self._reading, "map": {**self._reading["map"], **(map or {})}}
            reading["predicate"] = self._reading["predicate"] if predicate is None else predicate
        return self._load(sources, text, format, base, reading, list(map or {}))

    def _load(
        self,
        sources: tuple[Any, ...],
        text: str | None,
        format: str | None,
        base: str | None,
        reading: dict[str, Any] | None,
        columns: list[str],
    ) -> "Reasoner":
        files = documents(tuple(own for own in sources if not is_frame(own)), text, "data", format, base)
        frames, roles = [own for own in sources if is_frame(own)], (reading or self._reading)["map"]
        names = [f"frame {place}" if frames[1:] else "frame" for place, _ in enumerate(frames, 1)]
        tables = [(name, to_arrow(name, own, roles)) for name, own in zip(names, frames, strict=True)]
        if self._native.load(files, tables, reading, columns):
            self._origin = replace(self._origin, has_integers=True)
        return self

    def load_facts(self, *files: Path, text: str | None = None) -> "Reasoner":
        """Adds PyReason's facts, as CSV or JSON."""
        self._native.add("facts", documents(files, text, "facts"))
        return self

    def add_predictions(
        self, classifier: Classifier, subjects: Sequence[Any], inputs: Any, *, at: When | None = None
    ) -> "Reasoner":
        """Runs a classifier on a batch, and adds facts about each input's subject. With `at` they hold only then."""
        facts = list(classifier._facts(subjects, inputs, self._origin.namespace))
        terms = list({term for _, triple, _ in facts for term in triple})
        spelled = dict(zip(terms, _native.spelled_out(terms, self._native.prefixes()), strict=True))
        time = "" if at is None else spelling(moment("at", at))
        span = time and f"; an:from {time} ; an:until {time}"
        lines = (
            f"{' '.join(spelled[term] for term in triple)} {{| an:lower {bound.lower:.9f} ; an:upper {bound.upper:.9f} "
            f"{span} {'' if choice is None else f'; an:choice _:c{choice}'} |}} .\n"
            for choice, triple, bound in facts
        )
        return self.load(text="PREFIX an: <urn:annolog:>\n" + "".join(lines), format="ttl")

    def add_rules(self, *files: Path | Rules, text: str | None = None, name: str | None = None) -> "Reasoner":
        """Adds CONSTRUCT queries, SWRL, learned rules, or those of SHACL, PyReason or AnyBURL.

        A file, and a text with a `name`, take the place of the one that has that name. Bad syntax is refused at once,
        and adds nothing. Prefixes and functions may come later.
        """
        learned = [own.to_anyburl() for own in files if isinstance(own, Rules)]
        if name is not None and (not name or len(learned) + (text is not None) != 1):
            raise InputError("name is that of one text, or of one set of learned rules; a file has its own")
        added = documents(tuple(own for own in files if not isinstance(own, Rules)), None, UNNAMED)
        added += [Document(name or "learned", "".join(learned))] if learned else []
        entries = [(own, True) for own in added]
        if text is not None and (name or text not in self._unnamed):
            entries.append((Document(name or UNNAMED, text), name is not None))
        self._native.add_rules(entries)
        if name == UNNAMED:
            self._unnamed = {}
        elif text is not None and name is None and text not in self._unnamed:
            warn_of_edit(text, self._unnamed)
        return self

    def remove_rules(self, *names: Path) -> "Reasoner":
        """Takes out the rules of these names, files or folders, or else all. Unnamed texts are called "rules"."""
        known = self.rules
        for name in names:
            if not os.fspath(name) or not any(pathlib.PurePath(own).is_relative_to(name) for own in known):
                raise InputError(f"no rules are named {os.fspath(name)!r}; there are {', '.join(known) or 'none'}")
        for name in names or known:
            self._native.remove_rules(os.fspath(name))
        self._unnamed = self._unnamed if UNNAMED in self.rules else {}
        return self

    def add_paths(self, *files: Path, text: str | None = None) -> "Reasoner":
        """Adds statements that derive evidence."""
        self._native.add("paths", documents(files, text, "paths"))
        return self

    def add_function(self, name: str, function: Callable[..., Any]) -> "Reasoner":
        """Lets rules and queries call a function by an IRI, a prefixed name or a bare name.

        It gets numbers, bools, strings and `Term`s, and returns one, or None for no value. It must always give the same
        for the same arguments, and may be called on any thread. If it raises, so does the call that needed it.
        """
        return self._register(Function(self._iri(name), function, False))

    def add_aggregate(self, name: str, aggregate: Callable[[list[Any]], Any]) -> "Reasoner":
        """As `add_function`. It gets the list of a group's values."""
        return self._register(Function(self._iri(name), aggregate, True))

    def _register(self, function: Function) -> "Reasoner":
        self._native.add_function(function.iri, weakref.proxy(function), function.is_aggregate)
        self._origin = replace(self._origin, functions=(*self._origin.functions, function))
        return self

    def _iri(self, name: str) -> str:
        name = turtle(name).removeprefix("<").removesuffix(">")
        prefix, colon, local = name.partition(":")
        if not colon:
            return self._origin.namespace + _native.encoded(unicodedata.normalize("NFC", name))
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
        return Result(self._native.run(running(options, steps, until_changes, until_delta)), self._origin)._reported()

    def query(
        self,
        sparql: str,
        *,
        at: When | None = None,
        min_lower: float | None = None,
        union: bool = True,
        steps: int | None = None,
        **options: "Unpack[RunOptions]",
    ) -> Answer:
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
        return Simulation(self._native.simulate(running(options), keep_last), self._origin)

    def learn(
        self, *, seconds: float | None = None, paths: int | None = None, seed: int = 0, max_length: int | None = None
    ) -> Rules:
        """Finds rules in the data, for 10 seconds by default. With `paths` they are the same on any machine."""
        counts(paths=paths, seed=seed, max_length=max_length)
        if seconds is not None and paths is not None:
            raise InputError("give either seconds or paths")
        return Rules(self._native.learn((seconds, paths, seed, max_length)))

    def _with(self, rules: Path | Rules | None) -> _native.Reasoner:
        if rules is None and not self.rules:
            raise InputError("there are no rules; give those of learn, or a file")
        return self._native if rules is None else self.copy().remove_rules().add_rules(rules)._native

    def predict(self, triple: Any, rules: Path | Rules | None = None, *, top: int = 10, score: Score = "max") -> Frame:
        """The best new answers to ":ann :likes ?x", or to three terms with a None, each with its rule and facts.

        `rules` are used in the place of the reasoner's own.
        """
        counts(top=top)
        asked = triple if isinstance(triple, str) else statement(["?x" if own is None else own for own in triple])
        return Frame(self._with(rules).predict(asked, (top, score, 1), self._origin))

    def rank(
        self,
        test: Any,
        rules: Path | Rules | None = None,
        *,
        valid: Any = None,
        top: int = 10,
        score: Score = "max",
        steps: int = 1,
    ) -> Ranking:
        """How well rules predict the triples of a file or a frame. Those of `valid` are further right answers."""
        counts(top=top, steps=steps)

        def document(name: str, source: Any) -> Document:
            if not is_frame(source):
                return documents((source,), None, name)[0]
            return Document(name, Reasoner(**self._reading).load(source).convert("nt"), "nt")

        held_out = document("test", test), None if valid is None else document("valid", valid)
        metrics, questions = self._with(rules).rank(*held_out, (top, score, steps), self._origin)
        return Ranking(metrics, Frame(questions))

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

    def copy(self) -> "Reasoner":
        """One that goes on by itself. It shares the functions, and the data until either adds some."""
        twin = object.__new__(type(self))
        twin._restore(self.__dict__, self._native.copy())
        return twin

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> "Reasoner":
        return self.copy()

    def _restore(self, state: dict[str, Any], native: _native.Reasoner) -> None:
        self.__dict__.update(state, _native=native, _unnamed=dict(state["_unnamed"]))
        for function in self._origin.functions:
            native.add_function(function.iri, weakref.proxy(function), function.is_aggregate)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_native": self._native.to_chunks()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(state, _native.Reasoner.from_chunks(state["_native"]))

    def __repr__(self) -> str:
        sources, rules = self._native.contents()
        functions = dict.fromkeys(self._origin.label(Term(f"<{own.iri}>")) for own in self._origin.functions)
        parts = {"data": [f"{name} ({size:,})" for name, size in sources], "rules": rules, "functions": list(functions)}
        listed = (f"{kind}: {shortened(names)}" for kind, names in parts.items() if names)
        return f"<annolog.Reasoner, {'; '.join(listed) or 'empty'}>"


def shortened(names: list[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(names[:NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
