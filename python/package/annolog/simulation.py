"""A run that advances one step at a time."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from . import _native
from .answers import Explanation
from .classifiers import Classifier
from .dates import Length, When, iso_duration, moment
from .errors import InputError, warn
from .options import Path, counts, documents
from .origin import Origin
from .result import Result
from .table import Table
from .terms import TRIPLE, Bound, turtle

MATCH = (*TRIPLE, "lower", "upper")
Batches = Callable[[int], tuple[Sequence[Any], Any] | None]
Pattern = list[str | None]


class Simulation:
    """A run that takes facts and rules between steps. `Reasoner.simulate` makes one.

    Strings are terms in Turtle, such as ":alice" or "a". A call that fails leaves it at the step before.
    """

    def __init__(self, native: _native.Simulation, origin: Origin | None = None) -> None:
        self._native, self._origin = native, origin or Origin()
        self._attached: list[tuple[Classifier, Batches]] = []
        self._told: set[str] = set()

    @property
    def next_step(self) -> int:
        """The step that `step` will compute."""
        return self._native.next_step()

    @property
    def next_time(self) -> Any:
        """When the next step starts: in a dated run a `datetime` in UTC, or a `date` if the tick is whole days."""
        return self._native.time(self.next_step)

    def _steps(self, length: Length) -> int:
        return self._native.steps_in(iso_duration(length)) if isinstance(length, str | timedelta) else length

    def add(
        self,
        subject: Any,
        predicate: Any,
        object: Any,
        bound: tuple[float, float] = (1.0, 1.0),
        *,
        after: Length = 0,
        steps: Length | None = 1,
        at: When | None = None,
        until: When | None = None,
    ) -> None:
        """Adds a fact that starts `after` the next step, and lasts `steps`, or with None for ever.

        `at` gives its start and `until` its end instead. What lies before the next step is left out.
        """
        if (at is not None and after) or (until is not None and steps != 1):
            raise InputError("give either at or after, and either until or steps")
        after, steps = self._steps(after), None if steps is None else self._steps(steps)
        if after or steps != 1:
            counts(after=after, steps=steps)
        if at is not None or until is not None:
            now = self.next_step
            start = now + after if at is None else self._native.step_of(moment("at", at), False)
            end = None if steps is None else start + steps
            end = end if until is None else self._native.step_of(moment("until", until), True) + 1
            after, steps = max(start - now, 0), None if end is None else max(end - max(start, now), 0)
        self._native.add_fact([turtle(subject), turtle(predicate), turtle(object)], bound, after, steps)

    def add_predictions(self, classifier: Classifier, subjects: Sequence[Any], inputs: Any) -> None:
        """Runs a classifier on a batch, and adds its bounds about the subject of each input for the next step."""
        for _, triple, bound in classifier._facts(subjects, inputs, self._origin.namespace):
            self._native.add_fact(triple, bound, 0, 1)

    def attach(self, classifier: Classifier, batches: Batches) -> None:
        """Before each step, adds predictions for the subjects and inputs that `batches` gives for its number."""
        self._attached.append((classifier, batches))

    def retract(self, subject: Any, predicate: Any, object: Any) -> None:
        """Takes back all facts of a triple from the next step on. What they gave earlier steps stays."""
        self._native.retract([turtle(subject), turtle(predicate), turtle(object)])

    def load(self, *sources: Any, text: str | None = None, format: str | None = None, base: str | None = None) -> None:
        """Adds statements as `Reasoner.load` does. None holds before the next step."""
        for document in documents(sources, text, "data", format, base):
            self._native.add(False, document)

    def add_rules(self, *files: Path, text: str | None = None) -> None:
        """Adds rules that are matched from the next step on."""
        for document in documents(files, text, "rules"):
            self._native.add(True, document)

    def step(self) -> int:
        """Computes the next step, and gives its number."""
        return self._step_and_match([])[0]

    def advance_to(self, time: When) -> int:
        """Computes all steps up to that of `time`, and gives its number. Idle steps cost nothing.

        With a classifier attached, no step is idle.
        """
        if self._attached and self.next_step <= (last := self._native.step_of(moment("time", time), False)):
            while self.step() < last:
                pass
            return last
        step, conflicts = self._native.advance_to(moment("time", time))
        warn(conflicts)
        return step

    def _step_and_match(self, patterns: list[Pattern]) -> tuple[int, list[tuple[Any, ...]]]:
        for classifier, batches in self._attached:
            if batch := batches(self.next_step):
                self.add_predictions(classifier, *batch)
        step, has_conflicts, rows = self._native.advance(patterns)
        if has_conflicts:
            warn(self._native.conflicts()[1])
        return step, rows

    def bound(self, subject: Any, predicate: Any, object: Any) -> Bound:
        """A triple's bound at the last step."""
        return Bound(*self._native.bound([turtle(subject), turtle(predicate), turtle(object)]))

    def match(self, subject: Any = None, predicate: Any = None, object: Any = None) -> Table:
        """The triples that fit and are not unknown at the last step. None fits any term."""
        pattern = [None if term is None else turtle(term) for term in (subject, predicate, object)]
        return Table(MATCH, self._native.matches([pattern]))

    def changes(self) -> Table:
        """How the last step differs from the one before. For step 0 that is all but the plain input."""
        return Table((*TRIPLE, "old_lower", "old_upper", "lower", "upper"), self._native.changes())

    def conflicts(self) -> Table:
        """The conflicts that began at the last step."""
        return Table((*TRIPLE, "step"), self._native.conflicts()[0])

    def result(self) -> Result:
        """The steps that are kept, to query, explain or write."""
        result = Result(self._native.result(), self._origin)
        messages = [*result.warnings, *result.inconsistencies]
        warn(message for message in messages if message not in self._told)
        self._told = set(messages)
        return result

    def explain(self, triple: Any, *, at: When | None = None, depth: int | None = None) -> Explanation:
        """Short for `result().explain(...)`."""
        return self.result().explain(triple, at=at, depth=depth)

    def reset(self) -> None:
        """Returns to before step 0, without the facts and rules that were added."""
        self._native.reset()

    def copy(self) -> "Simulation":
        """A branch that goes on by itself."""
        branch = Simulation(self._native.copy(), self._origin)
        branch._attached = list(self._attached)
        return branch

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        return self.copy()

    def __repr__(self) -> str:
        return f"<annolog.Simulation before step {self.next_step}>"
