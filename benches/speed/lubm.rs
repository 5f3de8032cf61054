//! LUBM(1), copied: its closure under OWL 2 RL, and its queries. `ANNOLOG_TEST_DATA` names the public data.

use crate::contest::{Bench, Program, Row};
use crate::sparql::{beside_oxigraph, time_queries};
use annolog::oxigraph::model::Term;
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Inference, OutputOptions, Profile, QueryOptions, Reasoner, RunOptions, Source};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;

/// The published numbers of rows for one university.
const ROWS: [usize; 14] = [4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916];

fn folder() -> Option<PathBuf> {
    std::env::var_os("ANNOLOG_TEST_DATA").map(|data| std::path::absolute(data).unwrap().join("lubm"))
}

fn read(path: PathBuf, options: &RunOptions) -> Inference {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(path)).unwrap();
    reasoner.run(options).unwrap()
}

/// The first copy keeps its names, which the queries ask for.
pub fn write_copies(bench: &Bench, copies: usize) -> Option<Inference> {
    let [ontology, data] = ["ontology", "data"].map(|part| Some(read(folder()?.join(part), &RunOptions::new())));
    let lines = |result: &Inference| {
        result.statements(&OutputOptions::new().all(true)).map(|s| format!("{} .", s.triple)).collect::<Vec<_>>()
    };
    let (ontology, data) = (ontology?, lines(&data?));
    let copy = |copy| {
        data.iter().map(move |line| {
            if copy == 0 { line.clone() } else { line.replace("University0.edu", &format!("University0-{copy}.edu")) }
        })
    };
    bench.write("lubm.nt", lines(&ontology).into_iter().chain((0..bench.size(1, copies)).flat_map(copy)));
    Some(ontology)
}

/// A table for each class and property, and a rule for each axiom.
fn specialised(ontology: &Inference) -> String {
    const AXIOMS: [(&str, &str); 9] = [
        ("?a rdfs:subClassOf ?b", "B(?x) :- A(?x)"),
        ("?a rdfs:subPropertyOf ?b", "B(?x, ?y) :- A(?x, ?y)"),
        ("?a rdfs:domain ?b", "B(?x) :- A(?x, ?y)"),
        ("?a rdfs:range ?b", "B(?y) :- A(?x, ?y)"),
        ("?a owl:inverseOf|^owl:inverseOf ?b", "B(?y, ?x) :- A(?x, ?y)"),
        ("?a a owl:TransitiveProperty", "A(?x, ?z) :- A(?x, ?y), A(?y, ?z)"),
        ("?a owl:equivalentClass?/owl:intersectionOf/rdf:rest*/rdf:first ?b", "B(?x) :- A(?x)"),
        (
            "?a owl:equivalentClass?/owl:intersectionOf ?l . ?l rdf:rest*/rdf:first ?b , [ owl:onProperty ?c ; owl:someValuesFrom ?d ]",
            "A(?x) :- B(?x), C(?x, ?y), D(?y)",
        ),
        (
            "?c owl:equivalentClass?/owl:intersectionOf ?l . ?l rdf:rest*/rdf:first ?b , [ owl:onProperty ?p ; owl:someValuesFrom ?f ] .
             ?a rdfs:subClassOf [ owl:onProperty ?p ; owl:someValuesFrom/rdfs:subClassOf* ?f ]",
            "C(?x) :- A(?x), B(?x)",
        ),
    ];
    const TABLES: [(&str, &str); 2] = [
        ("?a a owl:Class", "A(?x) :- t(?x, rdf:type, <@>) .\nr(?x, rdf:type, <@>) :- A(?x)"),
        (
            "VALUES ?k { owl:ObjectProperty owl:TransitiveProperty } ?a a ?k",
            "A(?x, ?y) :- t(?x, <@>, ?y) .\nr(?x, <@>, ?y) :- A(?x, ?y)",
        ),
    ];
    let mut rules = String::from("@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .\n");
    for (pattern, template) in AXIOMS.into_iter().chain(TABLES) {
        let query = format!("SELECT ?a ?b ?c ?d {{ {pattern} FILTER(isIRI(?a) && isIRI(COALESCE(?b, ?a))) }}");
        let QueryResults::Solutions(rows) =
            ontology.query(Source::text("axioms", &query), &QueryOptions::new()).unwrap()
        else {
            panic!()
        };
        for row in rows.map(Result::unwrap) {
            let iri = |at: usize| if let Some(Term::NamedNode(name)) = &row.values()[at] { name.as_str() } else { "" };
            let spell = |sign: char| match sign {
                'A'..='D' => format!("p_{}", iri(sign as usize - 'A' as usize).rsplit('#').next().unwrap()),
                '@' => iri(0).into(),
                _ => sign.into(),
            };
            rules += &(template.chars().map(spell).collect::<String>() + " .\n");
        }
    }
    rules
        + "@import t :- ntriples { resource = \"lubm.nt\" } .\nnew(?s, ?p, ?o) :- r(?s, ?p, ?o), ~t(?s, ?p, ?o) .\n@export new :- csv {} ."
}

/// The triples about individuals.
fn assertion(line: &str) -> Option<Vec<u64>> {
    let terms: Vec<_> = line.split([' ', ',']).take(3).map(|term| term.trim_matches(['<', '>'])).collect();
    let is_own = |term: &&str| term.contains("univ-bench.owl#");
    let is_assertion = terms[0].starts_with("http") && !is_own(&terms[0]) && terms.iter().any(is_own);
    is_assertion.then(|| vec![BuildHasherDefault::<DefaultHasher>::default().hash_one(terms)])
}

pub fn closure(bench: &Bench) -> Vec<Row> {
    let Some(ontology) = write_copies(bench, 10) else { return Vec::new() };
    let nemo = bench.nemo(&specialised(&ontology)).map(|nemo| Program {
        reading: assertion,
        name: "Nemo, specialised".into(),
        ..nemo
    });
    bench.contest(
        "OWL 2 RL on LUBM",
        Program::annolog("reason lubm.nt --profile owl-rl", "answer.nt", assertion).into_iter().chain(nemo),
    )
}

pub fn answer_queries(engine: &str) {
    let query = |number| std::fs::read_to_string(folder().unwrap().join(format!("queries/q{number}.rq"))).unwrap();
    time_queries(
        engine,
        &read("lubm.nt".into(), &RunOptions::new().profile(Profile::OwlRl)),
        (1..=ROWS.len()).map(query),
    );
}

pub fn queries(bench: &Bench) -> Vec<Row> {
    if write_copies(bench, 10).is_none() {
        return Vec::new();
    }
    let compared = beside_oxigraph(bench, "queries", (1..).map(|number| format!("LUBM query {number}")));
    assert!(bench.is_timed || compared.iter().map(|own| own.1).eq(ROWS));
    compared.into_iter().flat_map(|own| own.0).collect()
}
