import decimal
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import networkx as nx
import pytest
import rdflib

import annolog

EX = rdflib.Namespace("http://example.org/")
ENDLESS = "CONSTRUCT { :a :n ?m {| an:after 1 |} } WHERE { :a :n ?n BIND(?n + 1 AS ?m) }"


def test_a_result_as_rows_frame_and_graph(supply):
    result = supply.reason()
    assert (":cellPlant", "a", ":Disrupted", 1, 1, 2, 5) in result.statements()
    assert result.bound(":packPlant", "a", ":AtRisk", at=3) == (0.675, 1)
    frame = result.to_pandas()
    assert list(frame[frame.object == ":Disrupted"]["from"]) == [2, 3] and frame["until"].dtype == "Int64"
    assert len(list(result.to_rdflib().subjects(rdflib.RDF.type, rdflib.RDF.Statement))) == len(frame) == 7
    assert {row[9] for row in result.trace()} == {"", *result.rules()["rule"]}


def test_each_form_of_query(reasoner):
    result = reasoner(':a :p 1, 2.5, true, ":b", "x"@en, :b, "+01"^^<http://www.w3.org/2001/XMLSchema#int> .').reason()
    table = result.query("SELECT ?o ?none { :a :p ?o }")
    kinds = sorted((type(value).__name__, str(value)) for value in table["o"])
    assert kinds[:2] == [("Term", '"x"@en'), ("Term", ":b")] and table["none"] == [None] * 7
    assert kinds[2:] == [("bool", "True"), ("float", "2.5"), ("int", "1"), ("int", "1"), ("str", ":b")]
    assert [value.iri for value in table["o"] if getattr(value, "iri", None)] == [str(EX.b)]
    assert result.query("ASK { :a :p :b }") is True
    assert (EX.b, EX.q, EX.a) in result.query("CONSTRUCT { ?o :q :a } WHERE { :a :p ?o }").to_rdflib()
    assert result.bound(EX.a, ":p", annolog.literal(":b")) == result.bound(":a", ":p", decimal.Decimal("2.5")) == (1, 1)


def test_rdflib_graphs_and_datasets_keep_their_prefixes_and_named_graphs():
    graph, dataset = rdflib.Graph(), rdflib.Dataset()
    graph.bind("ex", EX)
    graph.add((EX.a, EX.says, rdflib.Literal('} " \n {')))
    dataset.graph(EX.g).add((EX.a, EX.p, EX.b))
    dataset.add((EX.g, rdflib.URIRef("urn:annolog:lower"), rdflib.Literal(0.7)))
    result = annolog.Reasoner(graph, dataset).reason()
    assert result.query("SELECT ?o { ex:a ex:says ?o }").rows == [('} " \n {',)]
    assert result.bound("ex:a", "ex:p", "ex:b") == (0.7, 1)


def test_a_networkx_graph_means_what_its_graphml_does(tmp_path):
    graph = nx.Graph([("a <b>", 2, {"near": 0.5, "kind": "x&y"}), (2, "c", {"near": True, "odds": "0.2,0.7"})])
    graph.add_node("c", age=30)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    direct, by_file = (annolog.Reasoner(own).reason().statements(all=True) for own in (graph, tmp_path / "g.graphml"))
    assert direct.rows == by_file.rows and (":c", ":odds", ":2", 0.2, 0.7, None, None) in direct


def test_ontology_questions(examples):
    diagnosis = annolog.Reasoner(examples / "fault-diagnosis/data.ttl")
    check = diagnosis.check()
    assert check and sum(check.worlds["probability"]) == pytest.approx(1)
    assert diagnosis.bounds(":pump7 a :Overheating").lower == 0.6
    check = diagnosis.load(examples / "fault-diagnosis/inspection.ttl").check()
    assert not check and len(check.to_dict()["clash"]["constraints"]) == 3
    assert [row[:4] for row in diagnosis.repair()] == [(":pump7", "a", ":Overheating", 0.6)]
    plant = annolog.Reasoner(examples / "plant/pumps.omn")
    taxonomy = plant.classify()
    assert (":Pump", "rdfs:subClassOf", ":RotatingEquipment") in taxonomy and len(taxonomy.to_rdflib()) == len(taxonomy)
    assert plant.justify(":Pump rdfs:subClassOf :Equipment") and not plant.justify(":Pump rdfs:subClassOf :Part")


def test_owl_dl(reasoner):
    pets = reasoner(
        """PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        :Pet rdfs:subClassOf [ owl:unionOf ( :Cat :Dog ) ] . :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry .
        :Furry owl:disjointWith :Fish . :rex a :Pet . :purrsLike rdfs:range :Cat , :Fish .
        :Guppy rdfs:subClassOf :Fish , :Pet {| an:lower 0.6 |} ."""
    )
    check = pets.check()
    assert check and check.can_keep_all and check.unsatisfiable_properties == [":purrsLike"]
    assert not pets.check(coherent=True) and pets.check(certain=True).unsatisfiable_classes == [":Guppy"]
    assert [row[:3] for row in pets.repair(coherent=True)] == [(":Guppy", "rdfs:subClassOf", ":Pet")]
    assert pets.justify(":rex a :Furry") and (":Pet", "rdfs:subClassOf", ":Furry") in pets.classify(certain=True)
    with pytest.warns(annolog.AnnologWarning):
        assert not pets.justify(":rex a :Furry", logic="el").is_decided
    with pytest.warns(annolog.AnnologWarning, match="a time or a doubt"):
        assert pets.reason(profile="owl-dl").query("ASK { :rex a :Furry }")


def test_evidence_and_a_spent_budget(examples):
    scholars, path = annolog.Reasoner(examples / "scholars/data.ttl"), ":wrote / ^:wrote & not(self)"
    assert scholars.evidence(path, start=":ada")[0][:5] == (":ada", ":boris", 11, 5, 0.6875)
    with pytest.warns(annolog.AnnologWarning, match="budget"):
        assert not scholars.evidence(path, start=":ada", budget=1).is_complete


def test_functions_and_aggregates(reasoner):
    rules = """CONSTRUCT { ?x a :Hot {| an:lower ?l |} ; :tag ?t }
        WHERE { ?x :t ?c BIND(:heat(?c) AS ?l) BIND(:tag(?x) AS ?t) }
        CONSTRUCT { :all :spread ?s } WHERE { SELECT (:spread(?c) AS ?s) { [] :t ?c } }"""
    own = reasoner(":a :t 30 . :b :t 80 .", rules)
    own.add_function(":heat", lambda celsius: celsius / 100).add_aggregate(":spread", lambda all: max(all) - min(all))
    own.add_function(EX.tag, lambda term: reasoner(":x :p :y .") and f'{term}" .' if term == ":a" else None)
    result = own.reason()
    assert result.bound(":b", "a", ":Hot") == (0.8, 1) and result.bound(":all", ":spread", 50) == (1, 1)
    assert result.query("SELECT ?t { [] :tag ?t }").rows == [(':a" .',)]


@pytest.mark.filterwarnings("ignore:.*nothing states")
def test_a_function_that_raises_ends_the_call_and_loses_no_step(reasoner):
    divisors = [0]
    own = reasoner(":a :n 6 .", "CONSTRUCT { :a :m ?m } WHERE { :a :k ?n BIND(:f(?n) AS ?m) }")
    own.add_function(":f", lambda n: n // divisors[0])
    with pytest.raises(ZeroDivisionError):
        own.reason().query("SELECT (:f(?n) AS ?m) { :a :n ?n }")
    simulation = own.simulate()
    simulation.add(":a", ":k", 6)
    with pytest.raises(ZeroDivisionError):
        simulation.step()
    divisors[0] = 2
    assert simulation.step() == 0 and simulation.match(":a", ":m")["object"] == [3]


def test_errors_have_the_command_lines_messages(reasoner, tmp_path):
    for kind, message, attempt in [
        (annolog.FileError, "cannot read missing.ttl", lambda: annolog.Reasoner("missing.ttl")),
        (annolog.ParseError, "data:2:", lambda: reasoner("\n:a :p .")),
        (annolog.InputError, "text=", lambda: annolog.Reasoner().add_rules("CONSTRUCT {} WHERE {}")),
        (annolog.InputError, "rdfs, owl-rl, owl-dl", lambda: reasoner("").reason(profile="owl")),
        (annolog.InputError, "from 0 up", lambda: reasoner("").reason(steps=-1)),
        (TypeError, "'step' is none", lambda: reasoner("").reason(step=1)),
        (annolog.InputError, "not one term", lambda: reasoner("").simulate().add(":a", ":p", ":b, :c")),
        (annolog.InputError, "no predicate", lambda: reasoner("").simulate().add(":a", 1, ":b")),
        (annolog.LimitError, "rules:1", lambda: reasoner(":a :n 0 {| an:until 0 |} .", ENDLESS).reason(max_rounds=9)),
        (annolog.FileError, "x.ttl", lambda: reasoner("").reason().write(tmp_path / "no/x.ttl")),
        (annolog.FileError, "store", lambda: annolog.open_store(tmp_path)),
    ]:
        with pytest.raises(kind, match=message):
            attempt()


def test_conflicts_are_never_silent(reasoner):
    own = reasoner(":a :p :b {| an:lower 0.8 |} {| an:upper 0.2 |} .")
    with pytest.warns(annolog.AnnologWarning, match=":a :p :b"):
        assert own.reason().conflicts.rows == [(":a", ":p", ":b", 0)]
    with pytest.warns(annolog.AnnologWarning, match=":a :p :b") as caught:
        own.simulate().step()
    assert caught[0].filename == __file__
    with pytest.raises(annolog.ContradictionError):
        own.reason(on_conflict="fail")


def test_a_failed_write_leaves_the_file(supply, tmp_path):
    result, path = supply.reason(), tmp_path / "out.nq"
    result.write(path)
    with pytest.raises(annolog.InputError):
        result.write(path, "doc")
    assert path.read_text() == result.serialize("nq") and os.listdir(tmp_path) == ["out.nq"]


def test_data_stays_text_in_a_notebook(reasoner):
    result = reasoner(':a :p "<script>" .', "CONSTRUCT { :a :q ?o } WHERE { :a :p ?o }").reason()
    for shown in (
        result,
        result.query("SELECT * { ?s ?p ?o }"),
        result.explain((":a", ":q", annolog.literal("<script>"))),
    ):
        assert "&lt;script&gt;" in shown._repr_html_() and "<script>" not in shown._repr_html_()


def test_stepping(supply):
    whole, simulation = supply.reason(steps=6), supply.simulate(keep_last=3)
    for step in range(7):
        assert simulation.step() == step
        assert set(simulation.match()) == set(
            whole.query("SELECT ?s ?p ?o ?l ?u { ?s ?p ?o {| an:lower ?l ; an:upper ?u |} }", at=step)
        )
    assert (":cellPlant", "a", ":Disrupted", 1, 1, 0, 1) in simulation.changes() and simulation.result().first_step == 4
    branch = simulation.copy()
    branch.add(":cobaltMine", "a", ":Disrupted", after=1, steps=None)
    branch.add_rules(text="CONSTRUCT { ?x a :Late } WHERE { ?x a :Disrupted }")
    for _ in range(3):
        simulation.step(), branch.step()
    assert branch.explain(":cellPlant a :Late") and not simulation.explain(":cellPlant a :Disrupted")
    simulation.reset()
    assert simulation.next_step == 0


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with SIGINT ignored, and Python then installs no handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_other_threads_run_and_ctrl_c_stops_a_long_call(reasoner, ctrl_c):
    own, ticks = reasoner(":a :n 0 {| an:until 0 |} .", ENDLESS), []

    def interrupt():
        ticks.extend(time.sleep(0.01) for _ in range(20))
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        own.reason(steps=10**12)
    assert len(ticks) == 20 and own.reason(steps=3).bound(":a", ":n", 3) == (1, 1)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_works_after_a_fork(supply):
    supply.reason()
    child = multiprocessing.get_context("fork").Process(target=lambda: os._exit(supply.reason().last_step), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 7


def test_it_needs_none_of_its_optional_packages():
    hide = "import sys; sys.modules.update(dict.fromkeys(['pandas', 'rdflib', 'networkx', 'gymnasium', 'numpy']))"
    code = f"{hide}; import annolog, annolog.pyreason; annolog.Reasoner().reason().to_pandas()"
    assert (
        "pip install pandas"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False).stderr
    )


def test_columns_get_their_roles_and_cells_their_prefixes(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,prob\nex:ann,my:bob,0.4\n")
    (tmp_path / "names.ttl").write_text("PREFIX ex: <urn:ex:>")
    options = {"map": {"prob": "lower"}, "predicate": "ex:trusts", "prefixes": {"my": "urn:my:"}, "prefixed": True}
    result = annolog.Reasoner(tmp_path / "edges.csv", tmp_path / "names.ttl", **options).reason()
    assert result.bound("<urn:ex:ann>", "<urn:ex:trusts>", "<urn:my:bob>") == (0.4, 1)
    with pytest.raises(annolog.InputError, match="none of the roles"):
        annolog.Reasoner(map={"prob": "lowr"})


def test_a_query_warns_of_a_pattern_that_cannot_be_used(supply):
    with pytest.warns(annolog.AnnologWarning, match="look-around"):
        assert not supply.reason().query("ASK { FILTER(REGEX('a', '(?!b)')) }")


def test_a_query_on_demand_needs_no_whole_run(reasoner):
    chain = reasoner("".join(f":n{i} :p :n{i + 1} ." for i in range(300)))
    chain.add_rules(text="CONSTRUCT { ?a :p ?c } WHERE { ?a :p ?b . ?b :p ?c }")
    assert len(chain.query("SELECT ?x { :n0 :p ?x }", max_triples=2000)) == 300
    with pytest.raises(annolog.LimitError):
        chain.reason(max_triples=2000)
