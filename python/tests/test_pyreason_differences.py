"""Where annolog.pyreason departs from PyReason, as the manual lists it."""

import networkx as nx
import pytest

import annolog
import annolog.pyreason as pr


@pytest.fixture(autouse=True)
def chain():
    pr.reset()
    pr.reset_settings()
    pr.settings.verbose = False
    pr.load_graph(nx.DiGraph([(n, (n + 1) % 6, {"e": 1}) for n in range(6)]))


def holders(interpretation, label):
    return [sorted(frame["component"]) for frame in pr.filter_and_sort_nodes(interpretation, [label])]


def test_a_hexagon_has_no_triangle():
    pr.add_rule(pr.Rule("corner(x) <- e(x,y), e(y,z), e(z,x)"))
    assert holders(pr.reason(), "corner") == [[]]


def test_what_is_deleted_stays_deleted():
    pr.add_rule(pr.Rule("on(y) <- on(x), e(x,y)"))
    interpretation = pr.reason()
    interpretation.delete_edge(("2", "3"))
    interpretation.delete_node("5")
    pr.add_fact(pr.Fact("on(1)", "start", 1, 1))
    pr.add_fact(pr.Fact("on(4)", "other", 1, 1))
    assert holders(pr.reason(again=True, restart=False), "on") == [[], ["1", "2", "4"]]


def test_a_run_that_only_repeats_itself_ends():
    pr.add_rule(pr.Rule("linked(x) <-1 e(x,y)"))
    assert holders(pr.reason(), "linked")[-1] == list("012345")


def test_a_conflict_can_abort():
    pr.settings.abort_on_inconsistency = True
    pr.add_rule(pr.Rule("~on(x) <- e(x,y)"))
    pr.add_fact(pr.Fact("on(1)"))
    with pytest.raises(annolog.ContradictionError):
        pr.reason()


def test_names_stay_text(tmp_path):
    pr.settings.atom_trace = True
    names = ['=1+1 "> }', "हिन्दी", "a%41"]
    pr.load_graph(nx.DiGraph([(name, "hub", {"e": 1}) for name in names]))
    pr.add_rule(pr.Rule("linked(x) <- e(x,y)", "@rule; 1"))
    interpretation = pr.reason()
    pr.save_rule_trace(interpretation, tmp_path)
    assert holders(interpretation, "linked") == [sorted(names)]
    assert set(pr.get_rule_trace(interpretation)[0]["Node"]) == set(names)
    saved = next(tmp_path.glob("*nodes*")).read_text()
    assert "'=1+1" in saved and "'@rule; 1" in saved


def test_what_it_lacks_says_so():
    def both(groundings):
        return ["1", "2"]

    pr.add_rule(pr.Rule("linked(x) <- e(x,y)"))
    interpretation = pr.reason()
    pr.add_head_function(both)
    pr.add_rule(pr.Rule("twin(both(x)) <- e(x,y)"))
    for attempt in (
        lambda: pr.rule_parser,
        lambda: interpretation.neighbors,
        pr.reason,
    ):
        with pytest.raises((AttributeError, NotImplementedError), match=r"annolog\.pyreason lacks"):
            attempt()


def test_a_header_may_name_its_columns_in_any_order(tmp_path):
    (tmp_path / "facts.csv").write_text("End_Time,fact_text,\n1,on(3),\n,,\n")
    pr.add_fact_from_csv(tmp_path / "facts.csv")
    pr.add_rule(pr.Rule("lit(x) <- on(x)"))
    assert holders(pr.reason(), "lit") == [["3"], ["3"]]
