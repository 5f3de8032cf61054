"""What work in a notebook needs: second tries, copies, pictures and progress."""

import copy
import gc
import pickle
import time
import weakref
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest

import annolog

matplotlib.use("Agg")


def rule(kind, condition="?x :v ?v"):
    return f"CONSTRUCT {{ ?x a :{kind} }} WHERE {{ {condition} }}"


def kinds(reasoner):
    return sorted(reasoner.reason().select("SELECT ?c { :x a ?c }")["c"])


def double(value):
    return 2 * value


@pytest.mark.parametrize("typo", ["CONSTRUCT { ?x a :B } WHERE { ?x :v }", "b(x) <- a(x", "10\t5\t0.5\tq(X,Y) <= p(Y"])
def test_a_typo_is_refused_at_once_and_changes_nothing(reasoner, typo):
    made = reasoner(":x :v 1 .").add_rules(text=rule("A"), name="cell")
    for name in [None, "cell"]:
        with pytest.raises(annolog.ParseError):
            made.add_rules(text=typo, name=name)
    assert (made.rules, kinds(made)) == (["cell"], [":A"])


def test_prefixes_and_functions_may_come_later():
    grouped = "{ SELECT ?x (ex:total(?v) AS ?t) { ?x :v ?v } GROUP BY ?x } FILTER(ex:double(?t) = 6)"
    made = (
        annolog.Reasoner()
        .add_rules(text=rule("A", grouped))
        .add_rules(text=rule("B", "?x :v ?v FILTER(ex:double(?v) = 4)"))
    )
    made.load(text="PREFIX : <urn:a:> PREFIX ex: <urn:b:> :x :v 1, 2 .")
    assert kinds(made.add_function("ex:double", double).add_aggregate("ex:total", sum)) == [":A", ":B"]


def test_rules_are_replaced_and_removed(reasoner, tmp_path):
    made, file = reasoner(":x :v 1 .", rule("A")), tmp_path / "r.rq"
    for kind in "BC":
        file.write_text(rule(f"F{kind}"))
        made.add_rules(file).add_rules(text=rule(kind), name="cell").add_rules(text=rule("A"))
    assert (made.rules, kinds(made)) == (["rules", str(file), "cell"], [":A", ":C", ":FC"])
    with pytest.raises(annolog.InputError, match="no rules are named 'cel'"):
        made.remove_rules("cell", "cel")
    assert kinds(made.remove_rules("rules", tmp_path)) == [":C"]
    assert kinds(made.remove_rules().add_rules(text=rule("A"))) == [":A"]


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copy_has_everything_and_goes_on_by_itself(reasoner, twin):
    made = reasoner(":x :v 1 {| an:lower 0.5 ; an:from 1 |} ; :v 2 .", rule("A", "?x :v ?v FILTER(:double(?v) = 4)"))
    other = twin(made.add_function(":double", double))
    assert other.reason().serialize(all=True) == made.reason().serialize(all=True)
    other.add_rules(text=rule("B")).load(text="<http://example.org/x> a <http://example.org/C> .")
    assert kinds(made) == [":A"]
    del made
    assert kinds(other) == [":A", ":B", ":C"]


def test_numpys_strings_are_read_as_others_are(reasoner):
    result = reasoner(":x :p :y .").reason()
    assert result.bound(*np.array([":x", ":p", ":y"])) == (1, 1)
    assert result.explain(np.array([":x", ":p", ":y"]))


def test_an_object_that_registers_its_method_is_freed_with_its_last_result(reasoner):
    class Model:
        def __init__(self):
            self.reasoner = reasoner(":x :v 1 .").add_function(":double", self.double)
            self.result, self.simulation = self.reasoner.reason(), self.reasoner.simulate()

        def double(self, value):
            return 2 * value

    model = Model()
    alive, result = weakref.ref(model), model.result
    del model
    gc.collect()
    assert result.ask("ASK { :x :v ?v FILTER(:double(?v) = 2) }")
    del result
    gc.collect()
    assert alive() is None


def test_reprs_say_what_is_there(reasoner):
    made = reasoner(":x :v 1 {| an:from 1 ; an:until 2 |} .", rule("A"))
    assert "known triples: 2, and 0 at the end" in repr(made.reason())
    assert repr(annolog.Reasoner()) == "<annolog.Reasoner, empty>"
    made = annolog.Reasoner().load(text="x,p,y\ny,p,z").add_rules(text=rule("A"), name="mine").add_function("f", double)
    assert repr(made) == "<annolog.Reasoner, data: data (2); rules: mine; functions: f>"


def test_each_form_of_query_has_its_method(reasoner):
    result = reasoner(":x :v 1 .").reason()
    forms = {"select": "SELECT * { ?s :v ?o }", "ask": "ASK {}", "construct": "DESCRIBE :x"}
    for method, query in forms.items():
        assert getattr(result, method)(query)
        for other in forms.keys() - {method}:
            with pytest.raises(annolog.InputError, match=f"{method} takes"):
                getattr(result, method)(forms[other])


def test_a_graph_for_networkx_is_that_of_one_step():
    data = "PREFIX : <urn:annolog:name:> PREFIX an: <urn:annolog:> :x :age 3 ; :tag 'b', 'a' ; a :C ."
    result = annolog.Reasoner().load(text=data + ":x :p :y {| an:lower 0.5 ; an:until 1 |} .").reason()
    graph = result.to_networkx(at=1)
    assert sorted(graph.edges(keys=True, data="lower")) == [("x", "C", "a", 1), ("x", "y", "p", 0.5)]
    assert (graph.nodes["x"]["age"], sorted(graph.nodes["x"]["tag"])) == (3, ["a", "b"])
    assert "y" not in result.to_networkx(at=2)


def test_a_plot_has_a_lane_for_each_triple(reasoner):
    result = reasoner(":x :p '$\\\\frac$' {| an:lower 0.5 ; an:from 1 ; an:until 2 |} . :y :p 1 ; :q 2 .").reason(
        steps=4
    )
    axes = result.plot(predicate=":p")
    axes.figure.canvas.draw()
    assert [own.get_text() for own in axes.get_yticklabels()] == [":x :p $\\frac$", ":y :p 1"]
    assert [own.get_xydata().tolist() for own in axes.lines] == [[[1, 1.4], [3, 1.4]], [[0, 0.8], [5, 0.8]]]
    with pytest.raises(annolog.InputError, match="no triple"):
        result.plot(":nobody")


@pytest.mark.parametrize("tick", ["P1D", "PT1H"])
def test_a_plot_of_dates_ends_with_the_last_day(reasoner, tick):
    span = "an:from '2024-03-01'^^<{0}> ; an:until '2024-03-02'^^<{0}>".format("http://www.w3.org/2001/XMLSchema#date")
    (line,) = reasoner(f":x :p :y {{| {span} |}} .").reason(tick=tick).plot().lines
    assert [own.isoformat()[:10] for own in line.get_xdata()] == ["2024-03-01", "2024-03-03"]


def test_a_drawn_proof_keeps_text_as_text_and_stays_small(reasoner):
    chain = " ".join(f":n{n} :next :n{n + 1} ." for n in range(1500))
    made = reasoner(f":n0 :says '<script>' . {chain}", "CONSTRUCT { ?b :says ?w } WHERE { ?a :says ?w ; :next ?b }")
    for end, boxes in [(1, 3), (1500, 200)]:
        svg = ElementTree.fromstring(made.reason().explain(f":n{end} :says '<script>'").draw()._repr_svg_())
        assert len(svg.findall("{*}rect")) == boxes
        assert f':n{end} :says "<script>"' in "".join(svg.itertext())


def test_a_long_call_shows_progress_and_clears_it(reasoner, capsys):
    made = reasoner(":x :v 1 .", rule("A", "?x :v ?v FILTER(:slow(?v))"))
    lines = []
    try:
        made.add_function(":slow", lambda _: time.sleep(0.8) or True)
        for display in [lines.append, None, True]:
            annolog.show_progress(display)
            made.reason()
    finally:
        annolog.show_progress(None)
    shown = capsys.readouterr().err.split("\r")
    assert lines[0].startswith("annolog: ") and shown[1].startswith("annolog: ") and shown[-2].isspace()


def outputs(notebook):
    nbclient.execute(notebook, kernel_name="python3")
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_an_edited_cell_with_unnamed_rules_gets_a_warning():
    first, edited, other = rule("A", "?x :v ?v FILTER(?v > 1)"), rule("A", "?x :v ?v FILTER(?v > 2)"), "b(x) <- a(x)"
    cells = [
        "import annolog; r = annolog.Reasoner()",
        *(f"r.add_rules(text={own!r});" for own in (first, other, edited)),
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    (told,) = outputs(notebook)
    assert "still hold" in told.text and notebook.cells[-1].outputs


def test_the_example_goes_from_a_frame_to_a_plot_and_an_explained_prediction():
    found = outputs(nbformat.read(Path(__file__).parents[1] / "examples/notebook.ipynb", 4))
    assert not [own.text for own in found if "Warning" in own.get("text", "")]
    assert {"image/png", "image/svg+xml"} <= {kind for own in found for kind in own.get("data", {})}
    assert "ships_to(X,Y) <= buys_from(Y,X)" in found[-1].data["text/plain"]
