"""A run that advances one step at a time."""

from typing import Any

from . import _native
from .answers import Explanation
from .errors import warn
from .options import Path, counts, documents
from .result import Result
from .table import Table
from .terms import TRIPLE, Bound, turtle

MATCH = (*TRIPLE, "lower", "upper")
Pattern = list[str | None]


class Simulation:
    """A run that takes facts and rules between steps. `Reasoner.simulate` makes one.

    Strings are terms in Turtle, such as ":alice" or "a". A call that fails leaves it at the step before.
    """

    def __init__(self, native: _native.Simulation) -> None:
        self._native = native
        self._told: set[str] = set()

    @property
    def next_step(self) -> int:
        """The step that `step` will compute."""
        return self._native.next_step()

    def add(
        self,
        subject: Any,
        predicate: Any,
        object: Any,
        bound: tuple[float, float] = (1.0, 1.0),
        *,
        after: int = 0,
        steps: int | None = 1,
    ) -> None:
        """Adds a fact that starts `after` steps past the next, and lasts `steps` steps, or with None for ever."""
        if after or steps != 1:
            counts(after=after, steps=steps)
        self._native.add_fact([turtle(subject), turtle(predicate), turtle(object)], bound, after, steps)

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

    def _step_and_match(self, patterns: list[Pattern]) -> tuple[int, list[tuple[Any, ...]]]:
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
        result = Result(self._native.result())
        messages = [*result.warnings, *result.inconsistencies]
        warn(message for message in messages if message not in self._told)
        self._told = set(messages)
        return result

    def explain(self, triple: Any, *, at: int | None = None, depth: int | None = None) -> Explanation:
        """Short for `result().explain(...)`."""
        return self.result().explain(triple, at=at, depth=depth)

    def reset(self) -> None:
        """Returns to before step 0, without the facts and rules that were added."""
        self._native.reset()

    def copy(self) -> "Simulation":
        """A branch that goes on by itself."""
        return Simulation(self._native.copy())

    __copy__ = copy

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        return self.copy()

    def __repr__(self) -> str:
        return f"<annolog.Simulation before step {self.next_step}>"
