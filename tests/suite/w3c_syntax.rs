//! The W3C syntax and evaluation tests of RDF 1.1 and 1.2, through our loader.

use crate::support::{parse_file, public_data};
use crate::w3c_queries::{Manifest, path_of};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::dataset::CanonicalizationAlgorithm;
use annolog::oxigraph::model::vocab::rdf;
use annolog::oxigraph::model::{Dataset, GraphName, Quad, Term};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Error, QueryOptions, Reasoner, RunOptions, Source};
use std::path::Path;

const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let mut dataset = Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn load(file: &Path, format: Option<RdfFormat>) -> Result<Dataset, Error> {
    let place = file.strip_prefix(public_data().join("w3c-rdf-tests")).unwrap();
    let source = Source::file(file).with_base(format!("https://w3c.github.io/rdf-tests/{}", place.display()));
    let mut reasoner = Reasoner::new();
    reasoner.load(format.into_iter().fold(source, Source::with_format))?;
    let query = Source::text("query", "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }");
    let result = reasoner.run(&RunOptions::new())?;
    let QueryResults::Solutions(rows) = result.query(query, &QueryOptions::new().union(false))? else { panic!() };
    Ok(canonical(rows.map(Result::unwrap).map(|row| {
        let graph = match row.get("g").cloned() {
            Some(Term::NamedNode(node)) => node.into(),
            Some(Term::BlankNode(node)) => node.into(),
            _ => GraphName::DefaultGraph,
        };
        Quad {
            subject: row["s"].clone().try_into().unwrap(),
            predicate: row["p"].clone().try_into().unwrap(),
            object: row["o"].clone(),
            graph_name: graph,
        }
    })))
}

/// A valid file must give the same whether its syntax is named or told from its content.
fn check(kind: &str, file: &Path, expected: Option<&Path>) -> Result<(), String> {
    let format = RdfFormat::from_extension(file.extension().unwrap().to_str().unwrap());
    match load(file, format) {
        Err(Error::Syntax { .. }) if kind.contains("Negative") => Ok(()),
        Err(error) => Err(error.to_string()),
        Ok(_) if kind.contains("Negative") => Err("it was accepted".into()),
        Ok(loaded) if expected.is_some_and(|expected| canonical(parse_file(expected)) != loaded) => {
            Err(format!("got\n{loaded}"))
        }
        Ok(loaded) => match load(file, None).map_err(|error| format!("unnamed: {error}"))? {
            sniffed if sniffed == loaded => Ok(()),
            sniffed => Err(format!("unnamed, got\n{sniffed}")),
        },
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rdf_syntax_suites() {
    let suites = public_data().join("w3c-rdf-tests/rdf");
    let mut pending = vec![suites.join("rdf11/manifest.ttl"), suites.join("rdf12/manifest.ttl")];
    let (mut seen, mut surprises) = (std::collections::BTreeSet::new(), Vec::new());
    while let Some(path) = pending.pop() {
        let manifest = Manifest::read(&path);
        pending.extend(manifest.listed("include").iter().map(path_of));
        for test in manifest.listed("entries") {
            let kind = manifest.one(&test, rdf::TYPE.as_str(), "").unwrap().to_string();
            let file = |role| manifest.one(&test, MF, role).map(|file| path_of(&file));
            let Some(action) =
                kind.contains("rdftest#Test").then(|| file("action").unwrap()).filter(|file| seen.insert(file.clone()))
            else {
                continue;
            };
            let name = action.strip_prefix(&suites).unwrap().to_str().unwrap();
            surprises
                .extend(check(&kind, &action, file("result").as_deref()).err().map(|why| format!("{name}: {why}")));
        }
    }
    assert!(seen.len() > 1200, "the suites have only {} tests", seen.len());
    assert!(surprises.is_empty(), "{}", surprises.join("\n\n"));
}
