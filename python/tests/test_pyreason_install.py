"""Scripts that keep their imports, and their compiled helpers."""

import subprocess
import sys
from types import ModuleType

import networkx as nx
import numba
import pytest

import annolog
import annolog.pyreason as pr
from annolog.pyreason.interval import closed


@pytest.fixture(autouse=True)
def fresh():
    pr.reset()
    pr.reset_settings()
    yield
    pr.reset()
    pr.reset_settings()


def run(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_pyreasons_paths_work_without_pytorch():
    run("""
import sys
sys.modules["torch"] = None
import annolog.pyreason as ours
ours.install(), ours.install()
import pyreason as pr
import pyreason.scripts.numba_wrapper.numba_types.interval_type as interval
from pyreason.pyreason import reason
from pyreason.scripts.facts.fact import Fact
from pyreason.scripts.query.query import *
from pyreason.scripts.threshold.threshold import Threshold
assert (pr, reason, Fact, Query, Threshold) == (ours, ours.reason, ours.Fact, ours.Query, ours.Threshold)
assert interval.closed(0.5, 1) in interval.closed(0, 1) and pr.scripts.rules.rule.Rule is ours.Rule
assert not hasattr(pr, "LogicIntegratedClassifier") and not hasattr(pr, "anything")
""")


def test_it_does_not_hide_a_pyreason_that_is_in_use(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreason", ModuleType("pyreason"))
    with pytest.raises(annolog.InputError, match="imported already"):
        pr.install()


def test_a_filter_keeps_what_a_query_depends_on():
    rules = [pr.Rule(text) for text in ["a(x) <- b(x)", "z(x) <- a(x)", "b(x) <- a(x), c(x)"]]
    assert pr.ruleset_filter.filter_ruleset([pr.Query("a(n)")], rules) == [rules[0], rules[2]]


@numba.njit
def least(annotations):
    return closed(min([own.lower for clause in annotations for own in clause]), 1)


helpers = ModuleType("helpers")
helpers.least = least


@numba.njit
def compiled(annotations, weights):
    return least(annotations).lower, 1


def plain(annotations, weights):
    return helpers.least(annotations)


def enclosing(helper):
    return numba.njit(lambda annotations, weights: helper(annotations))


@pytest.mark.parametrize("function", [compiled, plain, enclosing(least)])
def test_an_annotation_function_may_call_a_compiled_helper(function):
    getattr(function, "py_func", function).__name__ = "weakest"
    pr.load_graph(nx.DiGraph([("n", "m", {"a": 0.25, "b": 0.5})]))
    pr.add_annotation_function(function)
    pr.add_rule(pr.Rule("c(x,y) : weakest <- a(x,y):[0.1,1], b(x,y):[0.1,1]"))
    assert pr.reason(0).get_dict()[0]["n", "m"]["c"] == (0.25, 1)


def test_a_conflicts_row_names_its_facts_and_rules():
    pr.settings.atom_trace = True
    pr.add_rule(pr.Rule("~b(x) <- c(x)", "my rule; 1"))
    for text, name in [("a(n)", "yes"), ("~a(n)", "no"), ("b(n)", "stated"), ("c(n)", "cause")]:
        pr.add_fact(pr.Fact(text, name))
    with pytest.warns(annolog.AnnologWarning, match="conflict"):
        trace = pr.get_rule_trace(pr.reason(0))[0].query("not Consistent").set_index("Label")
    assert trace[["Occurred Due To", "Triggered By"]].values.tolist() == [["no", "Fact"], ["my rule; 1", "Rule"]]
    assert trace["Inconsistency Message"]["a"].endswith("its facts are yes, no")
    assert all(own in trace["Inconsistency Message"]["b"] for own in ["by rule my rule; 1", "stated"])


def test_attributes_mean_what_the_library_reads_and_are_copied():
    values = [1, True, 1.0, 0.5, 2, 2.0, "0.2,0.7", "red", "", [1], None]
    graph = nx.DiGraph([(f"n{at}", "m", {"k": value}) for at, value in enumerate(values)])
    rows = annolog.Reasoner(graph).reason().frame(all=True).to_arrow().to_pylist()
    pr.settings.save_graph_attributes_to_trace = True
    pr.load_graph(graph)
    graph.clear()
    pr.add_rule(pr.Rule("a(x) <- b(x)"))
    found = pr.reason(0).get_dict()[0]
    assert {(own[0], *entry) for own in found for entry in found[own].items()} == {
        (row["subject"], row["predicate"], (row["lower"], row["upper"]))
        for row in rows
        if ":edge" not in row["predicate"]
    }
