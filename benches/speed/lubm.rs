//! LUBM(1), copied: its closure under OWL 2 RL, and its queries. `ANNOLOG_TEST_DATA` names the public data.

use crate::contest::{Bench, Program, Row};
use annolog::oxigraph::model::{GraphName, Term};
use annolog::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use annolog::{Inference, OutputOptions, Profile, QueryOptions, Reasoner, RunOptions, Source};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The published numbers of rows for one university.
const ROWS: [usize; 14] = [4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916];
/// Five runs of a query that takes microseconds would measure little but noise.
const REPEAT_FOR: Duration = Duration::from_millis(100);

fn folder() -> Option<PathBuf> {
    std::env::var_os("ANNOLOG_TEST_DATA").map(|data| std::path::absolute(data).unwrap().join("lubm"))
}

fn read(path: PathBuf, options: &RunOptions) -> Inference {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(path)).unwrap();
    reasoner.run(options).unwrap()
}

/// The first copy keeps its names, which the queries ask for.
pub fn write_copies(bench: &Bench) -> Option<Inference> {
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
    bench.write("lubm.nt", lines(&ontology).into_iter().chain((0..bench.size(1, 10)).flat_map(copy)));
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
        + "@import t :- ntriples { resource = \"lubm.nt\" } .\nnew(?s, ?p, ?o) :- r(?s, ?p, ?o), ~t(?s, ?p, ?o) .\n@export new :- ntriples {} ."
}

/// The triples about individuals.
fn assertion(line: &str) -> Option<Vec<u64>> {
    let terms: Vec<_> = line.split(' ').take(3).collect();
    let is_own = |term: &&str| term.contains("univ-bench.owl#");
    let is_assertion = terms[0].starts_with("<http") && !is_own(&terms[0]) && terms.iter().any(is_own);
    is_assertion.then(|| vec![BuildHasherDefault::<DefaultHasher>::default().hash_one(terms)])
}

pub fn closure(bench: &Bench) -> Vec<Row> {
    let Some(ontology) = write_copies(bench) else { return Vec::new() };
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

/// Prints the rows and the median time of each query.
pub fn answer_queries(engine: &str, data: &str) {
    let result = read(data.into(), &RunOptions::new().profile(Profile::OwlRl));
    let store = annolog::oxigraph::store::Store::new().unwrap();
    if engine == "oxigraph" {
        store
            .extend(
                result.statements(&OutputOptions::new().all(true)).map(|s| s.triple.in_graph(GraphName::DefaultGraph)),
            )
            .unwrap();
    }
    for number in 1..=ROWS.len() {
        let query = std::fs::read_to_string(folder().unwrap().join(format!("queries/q{number}.rq"))).unwrap();
        let run = || {
            let start = Instant::now();
            let answer = match engine {
                "oxigraph" => SparqlEvaluator::new().parse_query(&query).unwrap().on_store(&store).execute().unwrap(),
                _ => result.query(Source::text("query", &query), &QueryOptions::new()).unwrap(),
            };
            let QueryResults::Solutions(rows) = answer else { panic!() };
            (rows.map(Result::unwrap).fold(0, |count, _| count + 1), start.elapsed())
        };
        let (start, mut runs) = (Instant::now(), Vec::new());
        while runs.len() < 5 || start.elapsed() < REPEAT_FOR {
            runs.push(run());
        }
        runs.sort();
        let (rows, time) = runs[runs.len() / 2];
        println!("{rows} {}", time.as_secs_f64());
    }
}

pub fn queries(bench: &Bench) -> Vec<Row> {
    if write_copies(bench).is_none() {
        return Vec::new();
    }
    let engines = ["annolog", "Oxigraph"];
    let printed = engines
        .map(|name| bench.measure("", &Program::own(name, &format!("queries {} lubm.nt", name.to_lowercase()))).1);
    let mut rows = Vec::new();
    for (index, (ours, theirs)) in printed[0].lines().zip(printed[1].lines()).enumerate() {
        let figures = [ours, theirs].map(|line| line.split_once(' ').unwrap());
        assert_eq!(figures[0].0, figures[1].0, "query {}", index + 1);
        assert!(bench.is_timed || figures[0].0 == ROWS[index].to_string(), "query {}", index + 1);
        for (program, (_, seconds)) in engines.into_iter().zip(figures) {
            rows.push(Row {
                workload: format!("LUBM query {}", index + 1),
                program: program.into(),
                seconds: seconds.parse().unwrap(),
                megabytes: f64::NAN,
            });
        }
    }
    rows
}
