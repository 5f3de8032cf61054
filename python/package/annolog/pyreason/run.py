"""One simulation, read as PyReason's atoms. `reason(again=True)` may start another from where it stood."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from ..errors import warn
from .configuration import Settings
from .interval import UNKNOWN, Interval
from .program import PRESENCE, Program, State, atom_of, document, rule_file, stated, triple_of
from .syntax import Atom, Component, Fact, Rule


@dataclass
class Step:
    time: int
    facts: list[Fact]
    """Those that hold at it."""
    updates: State
    """What differs from the start of the step, when all that does not last is unknown."""
    changes: dict[Atom, tuple[Interval, Interval]]
    """What differs from the step before, with both bounds."""
    conflicts: dict[Atom, str]
    edges: list[Component]


class Run:
    def __init__(
        self,
        program: Program,
        settings: Settings,
        places: dict[Component, int],
        time: int,
        fixed: State,
        fluent: State,
    ) -> None:
        """It starts at `time` with static bounds that are `fixed`, and others that are `fluent`."""
        self.settings, self.offset, self.rules = settings, time, list(program.rules)
        self.fixed, self.fluent, self.start = dict(fixed), dict(fluent), (fixed, fluent)
        self.steps: list[Step] = []
        self.facts: list[Fact] = []
        self._places = places.copy()
        self._frozen_at: dict[Atom, int] = {}
        self.simulation = program.reasoner(self._places, fixed, fluent, settings.allow_ground_rules).simulate(
            persistent=settings.persistent,
            update="override" if settings.update_mode == "override" else "intersect",
            on_conflict="fail"
            if settings.abort_on_inconsistency
            else "unknown"
            if settings.inconsistency_check
            else "override",
        )

    @property
    def next_time(self) -> int:
        return self.offset + len(self.steps)

    def load(self, lines: list[str]) -> None:
        self.simulation.load(text=document(lines), format="ttl")

    def add(self, facts: Iterable[Fact], rules: list[Rule]) -> None:
        """Takes the facts that have a time still to come, and the rules that it lacks."""
        lines = []
        for fact in facts:
            first = max(fact.start_time, self.next_time)
            if first <= fact.end_time:
                last = None if fact.static else fact.end_time - self.offset
                lines.append(stated(fact._atom, fact.bound, first - self.offset, last))
                self.facts.append(fact)
        if lines:
            self.load(lines)
        if len(rules) > len(self.rules):
            self.simulation.add_rules(text=rule_file(rules, len(self.rules)))
            self.rules = list(rules)

    def bound(self, atom: Atom) -> Interval:
        return self.fluent.get(atom) or self.fixed.get(atom, UNKNOWN)

    def place(self, atom: Atom) -> tuple[float, str]:
        """In the order of the graph, and then by name."""
        return self._places.get(atom[0], inf), str(atom)

    def was_static(self, atom: Atom, step: Step) -> bool:
        return self.fixed.get(atom, UNKNOWN) != UNKNOWN and self._frozen_at.get(atom, 0) <= step.time

    def advance(self) -> Step:
        time, native = self.next_time, self.simulation._native
        _, has_conflicts, _ = native.advance([])
        rows, messages = native.conflicts() if has_conflicts else ([], [])
        warn(messages)
        conflicts = {atom_of(*row[:3]): message for row, message in zip(rows, messages, strict=True)}
        self.facts = [fact for fact in self.facts if fact.static or time <= fact.end_time]
        step = Step(time, [fact for fact in self.facts if fact.start_time <= time], {}, {}, conflicts, [])
        bounds = {atom_of(*row[:3]): Interval(*row[5:]) for row in native.changes()}
        if not self.steps:
            bounds |= {atom: Interval(*native.bound(triple_of(atom))) for atom in self.fluent}
        for atom in sorted(bounds, key=self.place):
            bound = bounds[atom]
            if atom[1] == PRESENCE:
                step.edges.append(atom[0])
            elif bound != self.bound(atom):
                step.changes[atom] = self.bound(atom), bound
                self.fluent[atom] = bound
        carries = self.settings.persistent or not self.steps
        updated = step.changes if carries else self.fluent
        step.updates = {atom: self.fluent[atom] for atom in updated if self.fluent[atom] != UNKNOWN}
        may_freeze = any(fact.static for fact in step.facts) or any(rule.is_static() for rule in self.rules)
        for atom in [*(self.fluent if may_freeze or conflicts or not self.steps else ()), *conflicts]:
            if native.is_static(triple_of(atom)) and (atom in self.fluent or atom not in self.fixed):
                self.fixed[atom], self._frozen_at[atom] = self.fluent.pop(atom, UNKNOWN), time
        self.fluent = {atom: bound for atom, bound in self.fluent.items() if bound != UNKNOWN}
        self.steps.append(step)
        return step
