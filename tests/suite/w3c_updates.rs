//! The W3C SPARQL 1.1 and 1.2 update tests, from their manifests.

use crate::support::{parse_file, public_data};
use crate::w3c_queries::{MF, Manifest, path_of, surprise};
use annolog::oxigraph::model::dataset::CanonicalizationAlgorithm;
use annolog::oxigraph::model::vocab::{rdf, rdfs};
use annolog::oxigraph::model::{Dataset, GraphName, Literal, NamedNode, Quad, Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Edit, Error, Inference, QueryOptions, Reasoner, RunOptions, Source};

pub const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";

/// Each with the reason why it fails.
const EXPECTED_FAILURES: &[(&str, &str)] = &[];

pub fn quads(manifest: &Manifest, state: &Term) -> Vec<Quad> {
    let mut quads: Vec<Quad> =
        manifest.all(state, UT, "data").iter().flat_map(|file| parse_file(&path_of(file))).collect();
    for named in manifest.all(state, UT, "graphData") {
        let name = Literal::try_from(manifest.one(&named, rdfs::LABEL.as_str(), "").unwrap()).unwrap();
        let triples = parse_file(&path_of(&manifest.one(&named, UT, "graph").unwrap())).into_iter().map(Triple::from);
        quads.extend(triples.map(|triple| triple.in_graph(NamedNode::new(name.value()).unwrap())));
    }
    quads
}

fn input_of(result: &Inference) -> Vec<Quad> {
    let query = Source::text("graphs", "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }");
    let QueryResults::Solutions(rows) = result.query(query, &QueryOptions::new()).unwrap() else { panic!() };
    let named = rows.map(|row| NamedNode::try_from(row.unwrap()["g"].clone()).unwrap().into());
    let quads_of = |graph: GraphName| {
        result.input_graph(graph.as_ref()).map(|triple| triple.in_graph(graph.clone())).collect::<Vec<_>>()
    };
    named.chain([GraphName::DefaultGraph]).flat_map(quads_of).collect()
}

fn apply(request: &Term, quads: Vec<Quad>) -> Result<Inference, Error> {
    let mut reasoner = Reasoner::new();
    reasoner.load_quads("data", quads)?;
    reasoner
        .run(&RunOptions::new())?
        .edit(Edit::new().sparql(Source::file(path_of(request))).reading(QueryOptions::new().union(false)))
}

fn evaluate(manifest: &Manifest, test: &Term) -> Result<(), String> {
    let [before, after] = ["action", "result"].map(|part| manifest.one(test, MF, part).unwrap());
    let result = apply(&manifest.one(&before, UT, "request").unwrap(), quads(manifest, &before))
        .map_err(|error| error.to_string())?;
    let [actual, expected] = [input_of(&result), quads(manifest, &after)].map(|quads| {
        let mut dataset = Dataset::from_iter(quads);
        dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
        dataset
    });
    if actual == expected { Ok(()) } else { Err(format!("got\n{actual}expected\n{expected}")) }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn sparql_update_suites() {
    let suites = public_data().join("w3c-rdf-tests/sparql");
    let mut pending =
        ["sparql11/manifest-sparql11-update.ttl", "sparql12/manifest.ttl"].map(|path| suites.join(path)).to_vec();
    let (mut evaluated, mut parsed, mut surprises) = (0, 0, Vec::new());
    while let Some(path) = pending.pop() {
        let manifest = Manifest::read(&path);
        pending.extend(manifest.listed("include").iter().map(path_of));
        for test in manifest.listed("entries") {
            let (kind, action) = (
                manifest.one(&test, rdf::TYPE.as_str(), "").unwrap().to_string(),
                manifest.one(&test, MF, "action").unwrap(),
            );
            let outcome = if kind.contains("UpdateEvaluationTest") {
                evaluated += 1;
                evaluate(&manifest, &test)
            } else if action.to_string().ends_with(".ru>") {
                parsed += 1;
                let error = apply(&action, Vec::new()).err().filter(|error| matches!(error, Error::Syntax { .. }));
                if error.is_none() == kind.contains("Positive") { Ok(()) } else { Err(format!("{error:?}")) }
            } else {
                continue;
            };
            surprises.extend(surprise(path.strip_prefix(&suites).unwrap(), &test, outcome, EXPECTED_FAILURES));
        }
    }
    println!("{evaluated} evaluation tests and {parsed} syntax tests, {} expected to fail", EXPECTED_FAILURES.len());
    assert!(evaluated > 90 && parsed > 50, "the suites are incomplete");
    assert!(surprises.is_empty(), "{}", surprises.join("\n\n"));
}
