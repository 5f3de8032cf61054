//! The W3C entailment tests for RDFS, and the conformance cases for OWL 2.

use crate::support::{load_files, public_data, triples_of};
use crate::w3c_queries::{Manifest, path_of};
use annolog::oxigraph::model::vocab::rdf;
use annolog::oxigraph::model::{Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{CheckOptions, Error, Profile, QueryOptions, Reasoner, RunOptions, Source};
use rayon::prelude::*;

const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const TEST: &str = "http://www.w3.org/2007/OWL/testOntology#";

/// The RDFS tests that fail, each with the reason.
const RDFS_FAILURES: &[(&str, &str)] =
    &[("datatypes-non-well-formed-literal-1", "it needs xsd:integer to be unrecognised")];

/// The RL and EL cases that get no complete answer, each with the reason.
const UNDECIDED: &[(&str, &str)] = &[
    ("New-Feature-DisjointDataProperties-002", DIFFERENCE),
    ("New-Feature-DisjointObjectProperties-001", DIFFERENCE),
    ("New-Feature-DisjointObjectProperties-002", DIFFERENCE),
    ("New-Feature-ObjectQCR-002", DIFFERENCE),
    ("owl2-rl-rules-fp-differentFrom", DIFFERENCE),
    ("owl2-rl-rules-ifp-differentFrom", DIFFERENCE),
    ("Disjoint_Props_via_Disjoint_Domains", SCHEMA),
    ("Disjoint_Props_via_Disjoint_Ranges", SCHEMA),
    ("WebOnt-I5.8-007", SCHEMA),
    ("WebOnt-I5.8-008", SCHEMA),
    ("WebOnt-I5.8-009", SCHEMA),
    ("New-Feature-Keys-004", KEYS),
    ("New-Feature-Keys-007", KEYS),
];
const DIFFERENCE: &str = "the conclusion needs a proof by contradiction, which no RL rule makes";
const SCHEMA: &str = "the conclusion is about properties or datatypes, outside the RL theorem and the classifier";
const KEYS: &str =
    "the conclusion is rightly not derived, but the classifier has no keys and so cannot call that complete";

/// Whether the premise is inconsistent under the profile, or gives the conclusion.
fn derives(premise: &Reasoner, profile: Profile, conclusion: Option<&[Triple]>) -> bool {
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

fn names(mut failures: Vec<String>, expected: &[(&str, &str)]) {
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

/// `Some` if the answer is marked complete. Each axiom of the conclusion is asked for with `bounds`.
fn entails(premise: &Reasoner, conclusion: &[Triple]) -> Option<bool> {
    let is_built_in = |text: String| {
        text.starts_with("<http://www.w3.org/2002/07/owl#")
            || text.starts_with("<http://www.w3.org/2000/01/rdf-schema#")
            || text.contains("22-rdf-syntax-ns#")
    };
    let is_axiom_edge = |triple: &Triple| {
        ["#subClassOf", "#equivalentClass", "#disjointWith", "#subPropertyOf"]
            .iter()
            .any(|end| triple.predicate.as_str().ends_with(end))
    };
    let is_anonymous_individual = |triple: &Triple| {
        let is_assertion =
            !is_built_in(triple.predicate.to_string()) && !triple.predicate.as_str().contains("XMLSchema#");
        (is_assertion && (triple.subject.is_blank_node() || triple.object.is_blank_node()))
            || (triple.subject.is_blank_node()
                && triple.predicate == rdf::TYPE
                && (!is_built_in(triple.object.to_string()) || triple.object.to_string().ends_with("#Thing>")))
    };
    let is_annotation = |triple: &Triple| {
        conclusion.iter().any(|other| {
            other.subject == triple.predicate.clone().into()
                && other.object.to_string().ends_with("#AnnotationProperty>")
        })
    };
    if conclusion.iter().any(is_anonymous_individual) {
        return None;
    }
    let is_node_axiom = |triple: &Triple| {
        triple.predicate == rdf::TYPE
            && ["#All", "#Negative"].iter().any(|word| triple.object.to_string().contains(word))
    };
    // Declarations and OWL's own annotations have no logical meaning.
    let says_nothing = |triple: &Triple| {
        let local = |iri: String| iri.trim_end_matches('>').rsplit('#').next().unwrap().to_owned();
        let kinds =
            ["Class", "Datatype", "ObjectProperty", "DatatypeProperty", "AnnotationProperty", "NamedIndividual"];
        let remarks = ["label", "comment", "seeAlso", "isDefinedBy", "versionInfo", "imports"];
        if triple.predicate == rdf::TYPE {
            is_built_in(triple.object.to_string()) && kinds.contains(&&*local(triple.object.to_string()))
        } else {
            is_built_in(triple.predicate.to_string()) && remarks.contains(&&*local(triple.predicate.to_string()))
        }
    };
    let mut answer = Some(true);
    for main in conclusion.iter().filter(|triple| {
        (triple.subject.is_named_node() || is_axiom_edge(triple) || is_node_axiom(triple)) && !is_annotation(triple)
    }) {
        let mut parts = vec![main];
        let is_next = |parts: &[&Triple], triple: &Triple| {
            triple.subject.is_blank_node()
                && !is_axiom_edge(triple)
                && !parts.contains(&triple)
                && parts
                    .iter()
                    .any(|part| part.subject == triple.subject || part.object == triple.subject.clone().into())
        };
        while let Some(next) = conclusion.iter().find(|triple| is_next(&parts, triple)) {
            parts.push(next);
        }
        match premise.bounds(&parts.iter().map(|part| format!("{part} .\n")).collect::<String>(), &CheckOptions::new())
        {
            Ok(found) if found.bound.lower() == 1.0 => {}
            Ok(found) if found.is_complete => return Some(false),
            Ok(_) => answer = None,
            Err(Error::Query { .. }) if says_nothing(main) => {}
            Err(Error::Query { .. }) => answer = None,
            Err(Error::Unsatisfiable(_)) => return Some(true),
            Err(other) => panic!("{other}"),
        }
    }
    answer
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn owl_2_conformance() {
    let triples = triples_of(&load_files([public_data().join("owl2-conformance/all.rdf")]));
    let manifest = Manifest(triples.iter().collect());
    let has = |case: &Term, namespace, local, value: &str| {
        manifest.all(case, namespace, local).iter().any(|term| term.to_string() == format!("<{TEST}{value}>"))
    };
    let cases: Vec<Term> = triples
        .iter()
        .filter(|triple| triple.object.to_string().ends_with("#TestCase>"))
        .map(|triple| triple.subject.clone().into())
        .collect();
    let add = |reasoner: &mut Reasoner, case: &Term, part: &str| {
        let Term::Literal(text) =
            ["rdfXml", "fs"].iter().find_map(|syntax| manifest.one(case, TEST, &format!("{syntax}{part}Ontology")))?
        else {
            panic!()
        };
        Some(reasoner.load(Source::text(part, text.value()).with_base("http://example.org/case")))
    };
    let judge = |case: &Term| {
        let name = manifest.one(case, TEST, "identifier").unwrap().to_string().replace('"', "");
        let (is_a, is_in) =
            (|class| has(case, rdf::TYPE.as_str(), "", class), |profile| has(case, TEST, "profile", profile));
        let mut premise = Reasoner::new();
        let mut is_loaded = add(&mut premise, case, "Premise")?.is_ok();
        manifest
            .all(case, TEST, "importedOntology")
            .iter()
            .for_each(|import| is_loaded &= add(&mut premise, import, "Input").is_some_and(|loaded| loaded.is_ok()));
        let mut answers = vec![(
            is_loaded
                .then(|| premise.check(&CheckOptions::new()).unwrap())
                .and_then(|check| check.is_complete().then(|| check.is_satisfiable())),
            !is_a("InconsistencyTest"),
        )];
        for (part, expected) in [("Conclusion", true), ("NonConclusion", false)] {
            let mut conclusion = Reasoner::new();
            let Some(loaded) = add(&mut conclusion, case, part) else { continue };
            let mut triples = triples_of(&conclusion);
            triples.retain(|triple| !triple.object.to_string().ends_with("#Ontology>"));
            let by_rules = || (is_in("RL") || is_in("EL")) && derives(&premise, Profile::OwlRl, Some(&triples));
            answers.push((
                (is_loaded && loaded.is_ok())
                    .then(|| if by_rules() { Some(true) } else { entails(&premise, &triples) })
                    .flatten(),
                expected,
            ));
        }
        let is_wrong = answers.iter().any(|&(answer, expected)| answer == Some(!expected));
        Some((name, is_in("RL") || is_in("EL"), is_wrong, answers.iter().all(|answer| answer.0.is_some())))
    };
    let is_direct = |case: &&Term| has(case, TEST, "semantics", "DIRECT") && has(case, TEST, "species", "DL");
    let outcomes: Vec<_> = cases.par_iter().filter(is_direct).filter_map(judge).collect();
    let count = |in_profile, is_decided| {
        outcomes.iter().filter(|outcome| (outcome.1, outcome.3) == (in_profile, is_decided)).count()
    };
    println!(
        "RL or EL: {} decided, {} not; others: {} and {}",
        count(true, true),
        count(true, false),
        count(false, true),
        count(false, false)
    );
    let undecided =
        outcomes.iter().filter(|outcome| outcome.1 && !outcome.3).map(|outcome| outcome.0.clone()).collect();

    names(outcomes.iter().filter(|outcome| outcome.2).map(|outcome| outcome.0.clone()).collect(), &[]);
    names(undecided, UNDECIDED);
    assert!(outcomes.len() > 300);
}
