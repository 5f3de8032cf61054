//! RDFS as a user's rule file, on real ontologies, against Oxigraph repeating the same queries.

use crate::sparql_peer::closure;
use crate::support::{parse_file, prefixed, public_data, root};
use annolog::oxigraph::model::{NamedOrBlankNode, Term, Triple};
use annolog::{OutputOptions, Reasoner, RunOptions, Source};
use spargebra::SparqlParser;
use std::{fs, path::PathBuf};

/// Blank nodes have other labels on each side, so they are compared by their place in each triple.
fn masked(triples: impl IntoIterator<Item = Triple>) -> Vec<String> {
    let subject = |node: &NamedOrBlankNode| if node.is_blank_node() { "_".into() } else { node.to_string() };
    let object = |term: &Term| if term.is_blank_node() { "_".into() } else { term.to_string() };
    let mut lines: Vec<_> =
        triples.into_iter().map(|t| format!("{} {} {}", subject(&t.subject), t.predicate, object(&t.object))).collect();
    lines.sort();
    lines
}

fn compare(files: &[PathBuf], at_least: usize) {
    let rules = root().join("ontologies/rdfs-by-hand/rules.rq");
    let mut reasoner = Reasoner::new();
    files.iter().for_each(|file| reasoner.load(Source::file(file)).unwrap());
    reasoner.add_rules(Source::file(&rules)).unwrap();
    let result = reasoner.run(&RunOptions::new()).unwrap();
    let ours = masked(result.statements(&OutputOptions::new()).map(|statement| statement.triple));

    let text = fs::read_to_string(rules).unwrap();
    let parse = |rule| SparqlParser::new().parse_query(&prefixed(&format!("CONSTRUCT {rule}"))).unwrap();
    let queries: Vec<_> = text.split("\nCONSTRUCT").skip(1).map(parse).collect();
    let theirs = masked(closure(
        &queries,
        files.iter().flat_map(|file| parse_file(file)).collect(),
        &spareval::QueryEvaluator::new(),
    ));
    println!("{} triples derived", theirs.len());
    assert!(theirs.len() >= at_least);
    assert_eq!(ours.iter().zip(&theirs).find(|(a, b)| a != b), None);
    assert_eq!(ours.len(), theirs.len());
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rdfs_on_lubm() {
    let lubm = public_data().join("lubm");
    let mut files: Vec<_> = fs::read_dir(lubm.join("data")).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.push(lubm.join("ontology/univ-bench.owl"));
    compare(&files, 10_000);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rdfs_on_brick_with_soda_hall() {
    compare(&["Brick.n3", "soda_hall.n3"].map(|name| public_data().join("ontologies/brick").join(name)), 10_000);
}
