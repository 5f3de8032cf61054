"""PyReason's rule trace, from the library's firings and the script's own facts."""

import re
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from .interpretation import Interpretation
from .interval import UNKNOWN, Interval, closed
from .program import State, atom_of
from .run import Run, Step
from .syntax import Atom, Component

Groundings = list[list[Component]]
GRAPH_FACT = "graph-attribute-fact"
# As `rule_file` names them.
RULE = re.compile(r"by rule (\d+):[^\s;]*")


class Entry(NamedTuple):
    time: int
    iteration: int
    atom: Atom
    old: Interval
    new: Interval
    name: str
    trigger: str
    groundings: Groundings
    conflict: str = ""


class Firing(NamedTuple):
    round: int
    place: int
    atom: Atom
    new: Interval
    groundings: Groundings


class Tracer:
    """Lists the changes in PyReason's order, under the names that the script gave."""

    def __init__(self, interpretation: Interpretation, has_groundings: bool) -> None:
        self.has_groundings = has_groundings
        self.interpretation, self.program = interpretation, interpretation._program
        self.iterations = 0
        self.entries: list[Entry] = []
        self.state: State = {}
        for run in interpretation._runs:
            self.play(run)

    def play(self, run: Run) -> None:
        firings: dict[int, list[Firing]] = defaultdict(list)
        for number, level, name, triple, bound, lists in run.simulation._native.result().firings(self.has_groundings):
            clauses = (sorted((atom_of(*own) for own in clause), key=run.place) for clause in lists)
            groundings = [[component for component, _ in atoms] for atoms in clauses]
            place = int(name.partition(":")[0])
            firings[number].append(Firing(level, place, atom_of(*triple), closed(*bound), groundings))
        self.state = run.start[0] | run.start[1]
        for number, step in enumerate(run.steps):
            if number and not run.settings.persistent:
                lasting = (atom for atom in self.state if run.was_static(atom, run.steps[number - 1]))
                self.state = {atom: self.state[atom] for atom in lasting}
            self.play_step(run, step, sorted(firings[number], key=lambda own: (*own[:2], run.place(own.atom))))

    def play_step(self, run: Run, step: Step, firings: list[Firing]) -> None:
        is_first, attributes = self.interpretation._is_first(step), self.interpretation._attributes_at(step)
        given = [(fact._atom, fact.bound, str(fact.name)) for fact in step.facts]
        given += [(atom, bound, GRAPH_FACT) for atom, bound in attributes.items()]
        named: dict[Atom, list[tuple[int, str]]] = defaultdict(list)
        for place, (atom, _, name) in enumerate(given if step.conflicts else ()):
            named[atom].append((place, name))
        for atom, bound, name in given:
            old = UNKNOWN if is_first and name == GRAPH_FACT else self.state.get(atom, UNKNOWN)
            is_standing = run.was_static(atom, step) and old == run.fixed[atom]
            new = old if is_standing else bound if run.settings.update_mode == "override" else old.intersection(bound)
            is_moot = run.fixed.get(atom) == UNKNOWN and atom not in step.updates and atom not in step.conflicts
            if (is_standing or new not in (old, UNKNOWN)) and not is_moot:
                self.change(Entry(step.time, self.iterations, atom, old, new, name, "Fact", []))
        for level, group in groupby(firings, lambda own: own.round):
            self.iterations += bool(level)
            for _, place, atom, new, groundings in group:
                old, name = self.state.get(atom, UNKNOWN), str(run.rules[place].get_rule_name())
                if old != new:
                    self.change(Entry(step.time, self.iterations, atom, old, new, name, "Rule", groundings))
        for atom, message in step.conflicts.items():
            old, new = self.state.get(atom, UNKNOWN), run.fixed.get(atom) or step.updates.get(atom, UNKNOWN)
            self.change(Entry(step.time, self.iterations, atom, old, new, *self.blame(run, atom, message, named)))
        self.iterations += bool(step.updates) or (is_first and bool(attributes))

    def blame(
        self, run: Run, atom: Atom, message: str, named: dict[Atom, list[tuple[int, str]]]
    ) -> tuple[str, str, Groundings, str]:
        """The last rule or else the last fact of a conflict, and its message with the names of all."""
        rules = [str(run.rules[int(place)].get_rule_name()) for place in RULE.findall(message)]
        facts = [
            name for _, name in sorted(fact for own in [atom, *self.program.opposites(atom)] for fact in named[own])
        ]
        message = RULE.sub(lambda found: f"by rule {run.rules[int(found[1])].get_rule_name()}", message)
        message += f"; its facts are {', '.join(facts)}" if facts else ""
        return (rules or facts or [""])[-1], "Rule" if rules else "Fact", [], message

    def change(self, entry: Entry) -> None:
        if entry.name != GRAPH_FACT or self.interpretation._settings.save_graph_attributes_to_trace:
            self.entries.append(entry)
        self.state[entry.atom] = entry.new
        image = entry.new._complement()
        for atom in self.program.opposites(entry.atom):
            old, self.state[atom] = self.state.get(atom, UNKNOWN), image
            name = entry.name if entry.conflict else f"IPL: {entry.atom[1]}"
            self.entries.append(entry._replace(atom=atom, old=old, new=image, name=name, trigger="IPL", groundings=[]))


def iterations(interpretation: Interpretation) -> int:
    """How often PyReason would have matched its rules: once in a step, unless some have no delay."""
    if all(rule.get_delta() for run in interpretation._runs for rule in run.rules):
        return interpretation._active_steps
    return Tracer(interpretation, has_groundings=False).iterations
