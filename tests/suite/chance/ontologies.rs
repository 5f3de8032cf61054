//! Independent axioms against every world, each of which is a certain ontology.

use crate::support::{load_files, public_data, reasoner, seeds};
use annolog::{CheckOptions, Error};
use fastrand::Rng;

const AXIOMS: &[&str] = &[
    ":X rdfs:subClassOf :Y",
    ":X rdfs:subClassOf :Y",
    ":a a :X",
    ":b a :X",
    ":a :p :b",
    ":X owl:disjointWith :Y",
    ":X rdfs:subClassOf [ owl:unionOf ( :Y :Z ) ]",
    ":X rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :Y ]",
    ":X owl:equivalentClass [ owl:onProperty :p ; owl:someValuesFrom :Y ]",
    ":p a owl:SymmetricProperty",
    ":p rdfs:range :X",
    ":c a :X",
];

fn filled(template: &str, rng: &mut Rng) -> String {
    [":X", ":Y", ":Z"].iter().fold(template.into(), |text, mark| text.replace(mark, &format!(":C{}", rng.u8(..3))))
}

#[test]
fn bounds_and_repairs_are_those_of_all_worlds() {
    let (options, mut partial) = (CheckOptions::new().independent(true), 0);
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let axioms =
            std::collections::BTreeSet::from_iter((0..8).map(|_| filled(AXIOMS[rng.usize(..AXIOMS.len())], rng)));
        let axioms = Vec::from_iter(axioms.into_iter().map(|axiom| (axiom, f64::from(rng.u8(1..20)) / 20.0)));
        let question = filled([":a a :X", ":b a :X", ":X rdfs:subClassOf :Y"][rng.usize(..3)], rng);
        let text =
            String::from_iter(axioms.iter().map(|(axiom, own)| format!("{axiom} {{| an:probability {own} |}} .\n")));
        let (mut follows, mut best) = (0.0, 0.0_f64);
        for world in 0..1 << axioms.len() {
            let kept = || axioms.iter().enumerate().map(move |(at, own)| (own, world >> at & 1 == 1));
            let weight: f64 = kept().map(|(own, is_kept)| if is_kept { own.1 } else { 1.0 - own.1 }).product();
            let certain =
                reasoner(&String::from_iter(kept().filter(|own| own.1).map(|own| format!("{} .\n", own.0.0))), "");
            let is_consistent = certain.check(&CheckOptions::new()).unwrap().is_satisfiable();
            follows += if !is_consistent || certain.justify(&question).unwrap().holds() { weight } else { 0.0 };
            best = best.max(if is_consistent { weight } else { 0.0 });
        }
        let bound = reasoner(&text, "").bounds(&question, &options).unwrap().bound;
        assert!(
            (bound.lower() - follows).abs() < 1e-9 && bound.lower() == bound.upper(),
            "seed {seed}: {question} {bound}, not {follows}\n{text}"
        );
        partial += usize::from(0.0 < follows && follows < 0.999);

        let cost: f64 = reasoner(&text, "").repair(&options).unwrap().dropped.iter().map(|own| own.1).sum();
        let most: f64 = axioms.iter().map(|own| own.1.max(1.0 - own.1)).product();
        assert!((most * (-cost).exp() - best).abs() < 1e-9, "seed {seed}: {cost}\n{text}");
    }
    assert!(partial > 15, "{partial}");
}

#[test]
fn axioms_that_must_be_kept_and_clash_have_no_repair() {
    let clashing = reasoner(":a a :A {| an:probability 1 |} . :A rdfs:subClassOf owl:Nothing .", "");
    assert!(matches!(clashing.repair(&CheckOptions::new().independent(true)), Err(Error::Impossible(_))));
}

/// The file puts the class below `BiochemicalReaction` with 0.9, and below `Transport` with 0.8. Both are conversions.
#[test]
#[ignore = "needs the public data"]
fn biopax_has_the_probabilities_of_its_justifications() {
    let biopax = load_files([public_data().join("disponte/biopaxLevel3_rdf.owl")]);
    for (parent, expected) in [("Transport", 0.8), ("Conversion", 1.0 - 0.1 * 0.2), ("Entity", 0.98), ("Pathway", 0.0)]
    {
        let axiom = format!(
            "<{0}TransportWithBiochemicalReaction> rdfs:subClassOf <{0}{parent}>",
            "http://www.biopax.org/release/biopax-level3.owl#"
        );
        let answer = biopax.bounds(&axiom, &CheckOptions::new().independent(true)).unwrap();
        assert!(answer.is_complete && (answer.bound.lower() - expected).abs() < 1e-9, "{parent}: {answer:?}");
    }
}
