"""The result of `reason`, and when it stops."""

import copy
from collections import Counter
from collections.abc import Iterable
from itertools import count
from typing import TYPE_CHECKING, Any

from ..errors import LimitError
from .configuration import Settings
from .graph import Graph, in_bulk
from .interval import UNKNOWN
from .program import Program, State, certain
from .run import Run, Step
from .syntax import Atom, Component, Fact, Query, ends_of, lacking

# PyReason counts time in 16 bits.
MAX_OPEN_STEPS = 65_535


class Labels(dict[str, tuple[float, float]]):
    __slots__ = ()

    def __missing__(self, label: str) -> tuple[float, float]:
        return 0, 1


class Interpretation:
    """The bounds of all nodes and edges, at each time so far."""

    def __init__(self, program: Program, graph: Graph, settings: Settings) -> None:
        self._program, self._settings = program, copy.copy(settings)
        self._numbers = count()
        self._components: dict[Component, int] = dict(zip([*graph.nodes, *graph.edges], self._numbers, strict=False))
        self._attributes, self._are_attributes_static = graph.attributes, program.is_graph_static
        self._seen: set[Atom] = set(self._attributes)
        self._atom_counts = [len(self._seen)]
        self._runs: list[Run] = []
        self._may_go_on = False
        self._has_deletions = False
        self._last_head = self._active_steps = 0
        self._stamp = ""
        self.time = 0

    @property
    def nodes(self) -> list[str]:
        return [own for own in self._components if isinstance(own, str)]

    @property
    def edges(self) -> list[tuple[str, str]]:
        return [own for own in self._components if isinstance(own, tuple)]

    def _meet(self, component: Component) -> bool:
        is_new = component not in self._components
        if is_new:
            for own in [*ends_of(component), component]:
                self._components.setdefault(own, next(self._numbers))
        return is_new

    def _run_for(self, restart: bool) -> Run:
        """Goes on with the last simulation if it can, or else starts one from its state."""
        if not self._runs:
            fixed, fluent = (self._attributes, {}) if self._are_attributes_static else ({}, self._attributes)
            return Run(self._program, self._settings, self._components, 0, fixed, fluent)
        last = self._runs[-1]
        if self._may_go_on and not restart:
            if not self._has_deletions:
                return last
            if self._last_head > self.time:
                raise NotImplementedError("annolog.pyreason lacks deletion while delayed heads are under way")
        states = last.fixed, last.fluent if restart or self._settings.persistent else {}
        fixed, fluent = ({atom: own[atom] for atom in own if atom[0] in self._components} for own in states)
        run = Run(self._program, self._settings, self._components, 0 if restart else last.next_time, fixed, fluent)
        # A static fact that has begun is listed at each time from the next on.
        to_come = []
        for fact in last.facts:
            if not fact.static or fact.start_time >= last.next_time:
                to_come.append(retimed(fact, last.next_time))
            elif fact.component in self._components:
                run.facts.append(retimed(fact, last.next_time))
        run.add(to_come, run.rules)
        return run

    def _reason(self, timesteps: int, most_changes: int, largest_move: float, restart: bool, verbose: bool) -> None:
        with in_bulk():
            is_again, run = bool(self._runs), self._run_for(restart)
        last_time = timesteps if restart or not is_again or timesteps < 0 else self.time + timesteps
        last_time = -1 if last_time < run.next_time else last_time
        facts, self._program.facts = self._program.facts, []
        run.add(facts, self._program.rules)
        if run not in self._runs:
            self._runs.append(run)
        if is_again:
            self._atom_counts.append(self._atom_counts[-1])
        last_fact = max((fact.end_time for fact in facts if fact.start_time <= fact.end_time), default=0)
        longest_delay = max((rule.get_delta() for rule in run.rules), default=0)
        self._last_head, self._has_deletions, last_change = 0, False, run.next_time
        while True:
            if verbose:
                print("Timestep:", run.next_time, flush=True)
            time, moves, is_active = self._advance(run)
            self._active_steps += is_active
            last_change = time if run.steps[-1].changes else last_change
            if is_active and longest_delay:
                due = (time + delay for delay in run.simulation._native.pending_delays())
                self._last_head = max([self._last_head, *(own for own in due if is_again or not 0 <= last_time < own)])
            self._may_go_on = is_again or self._last_head > time
            if largest_move != -1:
                move = max(moves, default=0)
                ending = f" with {move:.3f} as the maximum bound change from the previous interpretation"
                has_converged = move <= largest_move
            elif most_changes != -1:
                has_converged, ending = (
                    len(moves) <= most_changes,
                    f" with {len(moves)} changes from the previous interpretation",
                )
            else:
                # Here PyReason would run for ever, deriving the same again.
                is_stuck = last_time < 0 and time > max(last_change, last_fact) + longest_delay
                has_converged, ending = time >= last_fact and (time >= self._last_head or is_stuck), ""
            if has_converged:
                if verbose:
                    print(f"\nConverged at time: {time}{ending}")
                return
            self._atom_counts.append(self._atom_counts[-1])
            if time == last_time:
                return
            if last_time < 0 and time >= MAX_OPEN_STEPS + last_fact:
                raise LimitError(f"it has not converged after {time} timesteps; choose a last one with timesteps")

    def _advance(self, run: Run) -> tuple[int, list[float], bool]:
        """Gives the time, how far each bound that was set has moved since the last, and whether any was set."""
        step = run.advance()
        self.time, is_first = step.time, self._is_first(step)
        moved = [own for atom, own in step.changes.items() if atom in step.updates]
        moves = [max(abs(old.lower - new.lower), abs(old.upper - new.upper)) for old, new in moved]
        for bound, times in Counter(self._attributes.values() if is_first else ()).items():
            moves += [max(bound.lower, 1 - bound.upper)] * times * (bound != UNKNOWN)
        is_active = bool(step.updates or moves)
        for fact in step.facts:
            self._meet(fact.component)
        moves += [1.0 for edge in step.edges if self._meet(edge)]
        for atom in [*(fact._atom for fact in step.facts), *step.updates, *step.conflicts]:
            if atom not in self._seen:
                self._meet(atom[0])
                self._atom_counts[-1] += 1
                self._seen.add(atom)
        return step.time, moves, is_active

    def _is_first(self, step: Step) -> bool:
        return step is self._runs[0].steps[0]

    def _attributes_at(self, step: Step) -> State:
        return self._attributes if self._are_attributes_static or self._is_first(step) else {}

    def _listed(self, run: Run, step: Step) -> State:
        """The atoms that PyReason's trace has at a step, with their last bounds."""
        shown = self._attributes_at(step)
        listed = dict(shown) if self._settings.save_graph_attributes_to_trace else {}
        for atom in (fact._atom for fact in step.facts):
            if atom in step.updates or run.was_static(atom, step):
                listed[atom] = step.updates.get(atom) or run.fixed[atom]
        for atom in [*listed, *(shown if self._program.complements else ())]:
            listed |= {own: run.fixed[own] for own in self._program.opposites(atom) if run.was_static(own, step)}
        withdrawn = [own for atom in step.conflicts for own in [atom, *self._program.opposites(atom)]]
        return (
            listed
            | self._in_rule_order(run, step.updates)
            | {atom: UNKNOWN for atom in withdrawn if run.fixed.get(atom) == UNKNOWN}
        )

    def _in_rule_order(self, run: Run, updates: State) -> State:
        """Delayed heads come before the others, and complements last."""
        labels = [str(rule.get_target()) for rule in sorted(run.rules, key=lambda rule: not rule.get_delta())]
        places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
        return dict(
            sorted(updates.items(), key=lambda entry: (places.get(entry[0][1], len(places)), run.place(entry[0])))
        )

    def _timeline(self) -> list[State]:
        timeline: list[State] = [{} for _ in range(self.time + 1)]
        for run in self._runs if self._settings.store_interpretation_changes else ():
            for step in run.steps:
                if step.time <= self.time:
                    timeline[step.time] |= self._listed(run, step)
        return timeline

    @in_bulk()
    def get_dict(self) -> dict[int, dict[Component, Labels]]:
        """By time, node or edge, and label. As in PyReason, it has the graph's attributes only if they are traced."""
        found: dict[int, dict[Component, Labels]] = {}
        state: State = {}
        components: list[Component] = [*self.nodes, *self.edges]
        for time, listed in enumerate(self._timeline()):
            state = state | listed if self._settings.persistent else listed
            found[time] = {own: Labels() for own in components}
            for (component, label), bound in state.items():
                if component in found[time]:
                    found[time][component][str(label)] = bound.lower, bound.upper
        return found

    def query(self, query: Query, return_bool: bool = True) -> bool | tuple[float, float]:
        """Whether an atom is within the query's bound at the last time; or its bound, which is (0, 0) if it is not."""
        atom = query.get_component(), query.get_predicate()
        if atom not in self._seen:
            return False if return_bool else (0, 1)
        bound = self._runs[-1].bound(atom)
        if return_bool:
            return query.get_bounds()._covers(bound)
        return (bound.lower, bound.upper) if query.get_bounds()._covers(bound) else (0, 0)

    def get_final_num_ground_atoms(self) -> int:
        return len(self._seen)

    def get_num_ground_atoms(self) -> list[int]:
        return list(self._atom_counts)

    def add_node(self, node: str, labels: Iterable[str]) -> None:
        if self._meet(node):
            self._seen.update((node, str(label)) for label in labels)
            self._runs[-1].load([certain([node])])

    def add_edge(self, edge: tuple[str, str], l: Any) -> None:  # noqa: E741
        self._meet(edge)
        self._seen.update([(edge, str(l))] if str(l) else [])
        self._runs[-1].load([certain([edge])])

    def delete_edge(self, edge: tuple[str, str]) -> None:
        self._delete(edge, [edge])

    def delete_node(self, node: str) -> None:
        self._delete(node, [own for own in self._components if node in ends_of(own)])

    def _delete(self, component: Component, parts: list[Component]) -> None:
        if component not in self._components:
            raise ValueError(f"the graph has no {component!r}")
        for own in parts:
            del self._components[own]
        self._seen = {atom for atom in self._seen if atom[0] in self._components}
        self._atom_counts[-1], self._has_deletions = len(self._seen), True

    if not TYPE_CHECKING:
        __getattr__ = lacking("Interpretation")


def retimed(fact: Fact, time: int) -> Fact:
    """With what is left of it from `time` on."""
    rest = copy.copy(fact)
    rest.start_time = max(fact.start_time, time)
    return rest
