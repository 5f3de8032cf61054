//! The W3C entailment tests for RDFS.

use crate::support::{load_files, public_data, triples_of};
use crate::w3c_queries::{Manifest, path_of};
use annolog::oxigraph::model::vocab::rdf;
use annolog::oxigraph::model::{Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Profile, QueryOptions, Reasoner, RunOptions, Source};

const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

/// The RDFS tests that fail, each with the reason.
const RDFS_FAILURES: &[(&str, &str)] =
    &[("datatypes-non-well-formed-literal-1", "it needs xsd:integer to be unrecognised")];

/// Whether the premise is inconsistent under the profile, or gives the conclusion.
pub fn derives(premise: &Reasoner, profile: Profile, conclusion: Option<&[Triple]>) -> bool {
    let result = premise.run(&RunOptions::new().profile(profile).trivial(true)).unwrap();
    let matches = |triples: &[Triple]| {
        let query = format!("ASK {{ {} }}", triples.iter().map(|triple| format!("{triple} .\n")).collect::<String>());
        matches!(
            result.query(Source::text("conclusion", &query), &QueryOptions::new()).unwrap(),
            QueryResults::Boolean(true)
        )
    };
    !result.inconsistencies().is_empty() || conclusion.is_some_and(matches)
}

pub fn names(mut failures: Vec<String>, expected: &[(&str, &str)]) {
    let mut expected: Vec<_> = expected.iter().map(|failure| failure.0).collect();
    failures.sort();
    expected.sort();
    assert_eq!(failures, expected);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rdfs_entailment() {
    let manifest = Manifest::read(&public_data().join("w3c-rdf-tests/rdf/rdf11/rdf-mt/manifest.ttl"));
    let (mut failures, tests) = (Vec::new(), manifest.listed("entries"));
    let text = |test: &Term, local| manifest.one(test, MF, local).unwrap().to_string().replace('"', "");
    let mut count = 0;
    for test in &tests {
        let is_positive = manifest.one(test, rdf::TYPE.as_str(), "").unwrap().to_string().contains("Positive");
        // What a weaker regime does not entail, RDFS may.
        if !is_positive && text(test, "entailmentRegime") != "RDFS" {
            continue;
        }
        let load =
            |local| manifest.one(test, MF, local).filter(Term::is_named_node).map(|file| load_files([path_of(&file)]));
        let conclusion = load("result").map(|reasoner| triples_of(&reasoner));
        failures.extend(
            (derives(&load("action").unwrap(), Profile::Rdfs, conclusion.as_deref()) != is_positive)
                .then(|| text(test, "name")),
        );
        count += 1;
    }
    println!("{count} RDFS tests");
    assert!(count > 30);
    names(failures, RDFS_FAILURES);
}
