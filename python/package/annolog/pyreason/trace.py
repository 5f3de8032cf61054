"""PyReason's rule trace, from the library's trace of rules and the script's own facts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .interpretation import Interpretation
from .interval import FALSE, UNKNOWN, Interval, closed
from .program import PRESENCE, atom_of
from .run import Run, State, Step
from .syntax import Atom, Clause, Component, component_of, ends_of

Groundings = list[list[Component]]
GRAPH_FACT = "graph-attribute-fact"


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


class Tracer:
    """Plays the steps again, change by change."""

    def __init__(self, interpretation: Interpretation, has_groundings: bool) -> None:
        self.most_matches = None if has_groundings else 1
        self.interpretation, self.program = interpretation, interpretation._program
        self.iterations = 0
        self.entries: list[Entry] = []
        self.state: State = {}
        self.candidates: dict[tuple[str, str | None], list[Component]] = defaultdict(list)
        atoms = {atom for run in interpretation._runs for atom in run.start} | interpretation._seen
        atoms |= {(own, label) for label in self.program.closed for own in interpretation._components}
        places = {own: place for place, own in enumerate(interpretation._components)}
        for component, label in sorted(atoms, key=lambda atom: places.get(atom[0], -1)):
            for end in {None, *ends_of(component)}:
                self.candidates[label, end].append(component)
        for run in interpretation._runs:
            self.play(run)

    def play(self, run: Run) -> None:
        firings: dict[int, list[Firing]] = defaultdict(list)
        for row in run.simulation.result().trace():
            atom = atom_of(*row[2:5])
            places = [int(name.partition(":")[0]) for name in row[9].split("; ") if name]
            places = [place for place in places if run.rules[place].get_target() == atom[1] != PRESENCE]
            firings[row[0]] += [Firing(row[1], place, atom, closed(*row[7:9])) for place in places[:1]]
        self.state = dict(run.start)
        past: list[State] = []
        for number, step in enumerate(run.steps):
            if number and not run.settings.persistent:
                lasting = (atom for atom in self.state if run.was_static(atom, run.steps[number - 1]))
                self.state = {atom: self.state[atom] for atom in lasting}
            # The library derives once what never changes. PyReason does so at each step.
            told = {firing.atom for firing in firings[number]}
            again = [own for own in firings[0] if own.atom in step.updates and own.atom not in told]
            pending = sorted(
                firings[number] + [own for own in again if not run.rules[own.place].get_delta()],
                key=lambda own: own[:2],
            )
            self.play_step(run, step, pending, past)
            past.append(self.state)
            self.state = dict(self.state)

    def play_step(self, run: Run, step: Step, pending: list[Firing], past: list[State]) -> None:
        is_first, attributes = self.interpretation._is_first(step), self.interpretation._attributes_at(step)
        given = [(fact._atom, fact.bound, str(fact.name)) for fact in step.facts]
        given += [(atom, bound, GRAPH_FACT) for atom, bound in attributes.items()]
        for atom, bound, name in given:
            old = UNKNOWN if is_first and name == GRAPH_FACT else self.state.get(atom, UNKNOWN)
            is_standing = run.was_static(atom, step) and old == run.fixed[atom]
            new = old if is_standing else bound if run.settings.update_mode == "override" else old.intersection(bound)
            is_moot = run.fixed.get(atom) == UNKNOWN and atom not in step.updates and atom not in step.conflicts
            if (is_standing or new not in (old, UNKNOWN)) and not is_moot:
                self.change(Entry(step.time, self.iterations, atom, old, new, name, "Fact", []))
        is_active, level = bool(step.updates) or (is_first and bool(attributes)), 0
        while pending:
            # One that is derived ahead may be needed by a firing with a lower round.
            found = [(own, self.groundings(run, own, past)) for own in pending if own.round <= level]
            is_last = level > pending[-1].round
            ready = [pair for pair in found if not level or all(pair[1])] or (found if is_last else [])
            self.iterations += bool(level and ready)
            for firing, groundings in sorted(ready, key=lambda pair: pair[0].place):
                old, name = self.state.get(firing.atom, UNKNOWN), str(run.rules[firing.place].get_rule_name())
                if old != firing.new:
                    self.change(
                        Entry(step.time, self.iterations, firing.atom, old, firing.new, name, "Rule", groundings)
                    )
            done = {firing for firing, _ in ready}
            pending, level = [own for own in pending if own not in done], level + 1
        for atom, message in step.conflicts.items():
            old, new = self.state.get(atom, UNKNOWN), run.fixed.get(atom) or step.updates.get(atom, UNKNOWN)
            self.change(Entry(step.time, self.iterations, atom, old, new, "", "Conflict", [], message))
        self.iterations += is_active

    def change(self, entry: Entry) -> None:
        if entry.name != GRAPH_FACT or self.interpretation._settings.save_graph_attributes_to_trace:
            self.entries.append(entry)
        self.state[entry.atom] = entry.new
        image = entry.new._complement()
        for atom in self.program.opposites(entry.atom):
            old, self.state[atom] = self.state.get(atom, UNKNOWN), image
            name = f"IPL: {entry.atom[1]}"
            self.entries.append(entry._replace(atom=atom, old=old, new=image, name=name, trigger="IPL", groundings=[]))

    def groundings(self, run: Run, firing: Firing, past: list[State]) -> Groundings:
        """For each clause that is no comparison, the nodes or edges in the matches that give this head."""
        rule = run.rules[firing.place]
        state = past[-rule.get_delta()] if rule.get_delta() else self.state
        clauses = [clause for clause in rule._clauses if not clause.is_comparison]
        names = {end for clause in clauses for end in clause.ends}
        nodes = self.interpretation._components if run.settings.allow_ground_rules else ()
        start = {name: name.strip('"') for name in names if name.startswith('"') or name in nodes}
        start |= dict(zip(rule._ends, ends_of(firing.atom[0]), strict=True))
        found: list[dict[Component, None]] = [{} for _ in clauses]
        for match in islice(self.matches(clauses, start, state), self.most_matches):
            for own, clause in zip(found, clauses, strict=True):
                own[component_of([match[end] for end in clause.ends])] = None
        return [list(own) for own in found]

    def matches(self, clauses: list[Clause], values: dict[str, str], state: State) -> Iterator[dict[str, str]]:
        if not clauses:
            yield values
            return
        clause, *rest = sorted(clauses, key=lambda own: (not values.keys() & own.ends, len(own.ends - values.keys())))
        known = next((values[end] for end in clause.ends if end in values), None)
        for component in self.candidates.get((clause.label, known), ()):
            ends, bound = ends_of(component), state.get((component, clause.label), UNKNOWN)
            bound = FALSE if bound == UNKNOWN and clause.label in self.program.closed else bound
            more = dict(zip(clause.ends, ends, strict=False)) | values
            if bound != UNKNOWN and bound in clause.bound and tuple(more.get(end) for end in clause.ends) == ends:
                yield from self.matches(rest, more, state)


def iterations(interpretation: Interpretation) -> int:
    """How often PyReason would have matched its rules: once in a step, unless some have no delay."""
    if all(rule.get_delta() for run in interpretation._runs for rule in run.rules):
        return interpretation._active_steps
    return Tracer(interpretation, has_groundings=False).iterations
