"""The functions that work on PyReason's one global program."""

import copy
import os
import sys
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..errors import InputError, require, warn
from ..options import Path
from ..reasoner import Reasoner
from .configuration import settings
from .functions import Function, annotation_function, head_function, plain_python
from .graph import Graph, in_bulk
from .interpretation import Interpretation
from .program import Program, name_of
from .ruleset_filter import filter_ruleset
from .syntax import Fact, Query, Rule, lacking
from .trace import iterations


@dataclass
class Session:
    program: Program = field(default_factory=Program)
    interp: Interpretation | None = None
    fact_names: set[str] = field(default_factory=set)
    rule_names: set[str | None] = field(default_factory=set)
    has_reasoned: bool = False

    if not TYPE_CHECKING:
        __getattr__ = lacking("Program")


session = Session()


def load_graph(graph: Any) -> None:
    """Takes a copy of a networkx graph, in the place of the last."""
    with in_bulk():
        taken = Graph(graph, settings.graph_attribute_parsing)
    if settings.graph_attribute_parsing:
        nodes, edges = taken.node_facts, len(taken.attributes) - taken.node_facts
        print("Added ", nodes, "graph-attribute node facts and ", edges, "graph_attribute edge facts.")
    session.program.graph, session.program.is_graph_static = taken, settings.static_graph_facts


def load_graphml(path: Path) -> None:
    graph = require("networkx").DiGraph(require("networkx").read_graphml(path))
    load_graph(graph.reverse() if settings.reverse_digraph else graph)


def load_inconsistent_predicate_list(path: Path) -> None:
    os.stat(path)  # A script expects Python's own error for a missing file.
    pairs = Reasoner(path).reason().select("SELECT ?a ?b { ?a an:complementOf ?b } ORDER BY ?a ?b")
    session.program.complements = [(name_of(a.turtle), name_of(b.turtle)) for a, b in pairs]


def add_inconsistent_predicate(pred1: str, pred2: str) -> None:
    session.program.complements.append((pred1, pred2))


def add_closed_world_predicate(predicate_name: str) -> None:
    session.program.closed.add(predicate_name)


def add_rule(pr_rule: Rule) -> None:
    rules = session.program.rules
    if pr_rule.get_rule_name() is None:
        pr_rule.set_rule_name(f"rule_{len(rules)}")
    if pr_rule._name in session.rule_names:
        warnings.warn(f"Rule {pr_rule._name} has already been added, so the trace cannot tell them apart", stacklevel=2)
    session.rule_names.add(pr_rule._name)
    rules.append(pr_rule)


def add_fact(pyreason_fact: Fact) -> None:
    fact, facts = pyreason_fact, session.program.facts
    if fact.name is None:
        fact.name = f"fact_{len(facts)}"
    elif fact.name in session.fact_names:
        warnings.warn(f"Fact {fact.name} has already been added, so the trace cannot tell them apart", stacklevel=2)
    if fact.start_time > fact.end_time:
        warn([f"the fact {fact.name} never holds, as its start_time is after its end_time"])
    session.fact_names.add(fact.name)
    facts.append(copy.copy(fact))


def add_annotation_function(function: Function) -> None:
    """It needs no `numba.njit`, and may have one."""
    function = plain_python(function)
    if function.__code__.co_argcount not in (2, 6):
        raise TypeError(f"the annotation function {function.__name__} must take 2 or 6 arguments")
    session.program.functions[function.__name__] = annotation_function(function)


def add_head_function(function: Function) -> None:
    session.program.functions[function.__name__] = head_function(plain_python(function))


def get_rules() -> list[Rule] | None:
    return session.program.rules or None


def get_logic_program() -> Session | None:
    return session if session.has_reasoned else None


def get_interpretation() -> Interpretation | None:
    if not session.has_reasoned:
        raise InputError("No interpretation found, as reason has not been called")
    return session.interp


def get_time() -> int:
    return 0 if session.interp is None else session.interp.time + 1


def reset_rules() -> None:
    session.program.rules, session.program.functions, session.rule_names = [], {}, set()


def reset() -> None:
    """Forgets the graph, the facts and the rules. As in PyReason, the inconsistent predicates stay."""
    session.program, session.interp = Program(complements=list(session.program.complements)), None
    session.fact_names, session.rule_names = set(), set()


def start(queries: Sequence[Query] | None) -> Interpretation:
    program = session.program
    if program.graph is None:
        load_graph(None)
        if settings.verbose:
            warnings.warn("Graph not loaded, so an empty one is used", stacklevel=3)
    assert program.graph is not None
    if not program.rules:
        raise InputError("There are no rules; add some with add_rule or add_rules_from_file")
    if queries is not None:
        program.rules = filter_ruleset(queries, program.rules, program.complements)
    if settings.verbose:
        print("Filtering rules based on queries")
        if len(program.graph.edges) > len(program.graph.nodes):
            print("Optimizing rules by moving node clauses ahead of edge clauses")
    with in_bulk():
        return Interpretation(program, program.graph, settings)


def peak_megabytes() -> float:
    if sys.platform == "win32":
        raise NotImplementedError("annolog.pyreason lacks memory_profile on Windows")
    resource = require("resource")
    return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10))


def reason(
    timesteps: int = -1,
    convergence_threshold: int = -1,
    convergence_bound_threshold: float = -1,
    queries: Sequence[Query] | None = None,
    again: bool = False,
    restart: bool = True,
) -> Interpretation:
    """Runs until convergence, or to time `timesteps`. With `again` it starts from the last interpretation."""
    stamp = time.strftime("%Y%m%d-%H%M%S")
    if settings.output_to_file:
        sys.stdout = open(f"{settings.output_file_name}_{stamp}.txt", "a", buffering=1)  # noqa: SIM115
    before = peak_megabytes() if settings.memory_profile else 0
    interpretation = session.interp if again and session.interp is not None else start(queries)
    interpretation._stamp = stamp
    interpretation._reason(timesteps, convergence_threshold, convergence_bound_threshold, restart, settings.verbose)
    session.interp, session.has_reasoned = interpretation, True
    if settings.verbose:
        print("Fixed Point iterations:", iterations(interpretation))
    if settings.memory_profile:
        print(f"\nProgram used {peak_megabytes() - before} MB of memory")
    return interpretation
