"""Python's SPARQL clients against the server."""

import pytest
from rdflib import RDF, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import CSV, GET, JSON, POST, XML, SPARQLWrapper

EX = Namespace("http://example.org/")
RULES = "CONSTRUCT { ?b :knows ?a } WHERE { ?a :knows ?b }"


@pytest.mark.parametrize("method", [GET, POST])
def test_sparqlwrapper(serve, method):
    address = serve(":a :knows :b .", RULES)
    client = SPARQLWrapper(f"{address}/query", updateEndpoint=f"{address}/update")

    def send(text, kind=JSON, how=method):
        client.setQuery(text)
        client.setMethod(how)
        client.setReturnFormat(kind)
        return client.queryAndConvert()

    send("INSERT DATA { :c :knows :a }", how=POST)
    query = "SELECT ?x { :a :knows ?x } ORDER BY ?x"
    assert [row["x"]["value"] for row in send(query)["results"]["bindings"]] == [str(EX.b), str(EX.c)]
    assert len(send(query, XML).getElementsByTagName("result")) == 2
    assert send(query, CSV).decode().split() == ["x", str(EX.b), str(EX.c)]
    assert (EX.b, EX.knows, EX.a) in send("CONSTRUCT WHERE { ?s ?p ?o }", XML)


def test_rdflib_store(serve):
    address = serve(":a :knows :b .", RULES)
    store = SPARQLUpdateStore(f"{address}/query", f"{address}/update")
    graph, notes = Graph(store, DATASET_DEFAULT_GRAPH_ID), Graph(store, EX.notes)
    notes.add((EX.c, EX.knows, EX.a)).add((EX.c, RDF.value, Literal('a "quote"\n', lang="en")))
    assert set(graph.objects(EX.a, EX.knows)) == {EX.b, EX.c}
    assert notes.value(EX.c, RDF.value) == Literal('a "quote"\n', lang="en")
    assert (len(notes), len(Graph(store, URIRef("urn:annolog:inferred"))), len(graph)) == (2, 2, 5)
    notes.remove((EX.c, None, None))
    assert [row.x for row in store.query("SELECT ?x { :a :knows ?x }")] == [EX.b]


def test_rdflib_dataset_opens_a_graph_that_exists(serve):
    address = serve(":g { :a :knows :b }", RULES)
    dataset = Dataset(SPARQLUpdateStore(f"{address}/query", f"{address}/update"))
    assert list(dataset.graph(EX.g)) == [(EX.a, EX.knows, EX.b)]


def test_both_read_annotations_as_statements(serve):
    rules = "CONSTRUCT { ?b :knows ?a {| an:lower 0.5 |} } WHERE { ?a :knows ?b }"
    address = serve(":a :knows :b .", rules, "--reify", "rdf11")
    inferred = Graph(SPARQLUpdateStore(f"{address}/query", f"{address}/update"), URIRef("urn:annolog:inferred"))
    assert (RDF.subject, EX.b) in [triple[1:] for triple in inferred]
    assert list(Graph().parse(f"{address}/store?graph=urn:annolog:inferred").objects(None, RDF.object)) == [EX.a]
    client = SPARQLWrapper(f"{address}/query")
    client.setQuery("CONSTRUCT { ?s ?p ?o {| :seen true |} } WHERE { ?s ?p ?o }")
    assert (None, RDF.type, RDF.Statement) in client.queryAndConvert()
