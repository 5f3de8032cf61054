//! Queries: a mix of SPARQL's features beside Oxigraph, and one question on demand.

use crate::contest::{Bench, Program, Row};
use crate::graphs::skewed;
use annolog::oxigraph::model::GraphName;
use annolog::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use annolog::{Inference, OutputOptions, QueryOptions, Reasoner, RunOptions, Source};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::{Duration, Instant};

/// Five runs of a query that takes microseconds would measure little but noise.
const REPEAT_FOR: Duration = Duration::from_millis(100);
const PREFIX: &str = "PREFIX : <http://example.org/>";

/// `EXISTS` has one pattern, because Oxigraph does not finish two at this size.
const MIX: [(&str, &str); 9] = [
    ("groups", "SELECT ?city (COUNT(*) AS ?n) (SUM(?age) AS ?years) { ?p :city ?city ; :age ?age } GROUP BY ?city"),
    ("groups on a join", "SELECT ?city (COUNT(DISTINCT ?p) AS ?n) { ?p :follows ?q . ?q :city ?city } GROUP BY ?city"),
    ("OPTIONAL", "SELECT ?p ?mail ?boss { ?p :city :city3 OPTIONAL { ?p :mail ?mail } OPTIONAL { ?p :boss ?boss } }"),
    ("MINUS", "SELECT ?p { ?p :age ?age MINUS { ?p :mail ?mail } }"),
    ("EXISTS", "SELECT ?p { ?p :mail ?mail FILTER EXISTS { ?fan :follows ?p } }"),
    ("NOT EXISTS", "SELECT ?p ?q { ?p :follows ?q ; :city :city1 FILTER NOT EXISTS { ?q :follows ?p } }"),
    ("paths", "SELECT ?p ?top { ?p :city :city2 ; :boss+ ?top }"),
    (
        "strings",
        "SELECT ?p (UCASE(?name) AS ?loud) { ?p :name ?name FILTER(CONTAINS(?name, '77') || REGEX(?name, '^Name 1.*3$')) }",
    ),
    ("top k", "SELECT ?p ?age { ?p :age ?age ; :name ?name } ORDER BY DESC(?age) ?name LIMIT 10"),
];

/// Prints, for each query, its rows, a hash of them, and its median time.
pub fn time_queries(engine: &str, result: &Inference, queries: impl Iterator<Item = String>) {
    let store = annolog::oxigraph::store::Store::new().unwrap();
    if engine == "Oxigraph" {
        let all = OutputOptions::new().all(true);
        store.extend(result.statements(&all).map(|s| s.triple.in_graph(GraphName::DefaultGraph))).unwrap();
    }
    for query in queries {
        let rows = || {
            let answer = match engine {
                "Oxigraph" => SparqlEvaluator::new().parse_query(&query).unwrap().on_store(&store).execute().unwrap(),
                _ => result.query(Source::text("query", &query), &QueryOptions::new()).unwrap(),
            };
            let QueryResults::Solutions(rows) = answer else { panic!() };
            rows.map(Result::unwrap)
        };
        let cells = rows().flat_map(|row| Vec::from_iter(row.iter().map(|(name, term)| format!("{name} {term}"))));
        let hash =
            cells.map(|cell| BuildHasherDefault::<DefaultHasher>::default().hash_one(cell)).fold(0, u64::wrapping_add);
        let (start, mut runs) = (Instant::now(), Vec::new());
        while start.elapsed() < REPEAT_FOR * if runs.len() < 5 { 20 } else { 1 } {
            let start = Instant::now();
            runs.push((rows().fold(0, |count, _| count + 1), start.elapsed()));
        }
        runs.sort();
        let (rows, time) = runs[runs.len() / 2];
        println!("{rows} {hash} {}", time.as_secs_f64());
    }
}

/// Has both engines play `program`. Gives the two rows of each query, and how many answers it has.
pub fn beside_oxigraph(bench: &Bench, program: &str, titles: impl Iterator<Item = String>) -> Vec<([Row; 2], usize)> {
    let engines = ["annolog", "Oxigraph"];
    let printed = engines.map(|name| bench.measure("", &Program::own(name, &format!("{program} {name}"))).1);
    let compare = |(title, (ours, theirs)): (String, (&str, &str))| {
        let figures = [ours, theirs].map(|line| line.rsplit_once(' ').unwrap());
        assert_eq!(figures[0].0, figures[1].0, "{title}");
        let row = |at: usize| Row {
            workload: title.clone(),
            program: engines[at].into(),
            seconds: figures[at].1.parse().unwrap(),
            megabytes: f64::NAN,
        };
        ([row(0), row(1)], ours.split(' ').next().unwrap().parse().unwrap())
    };
    titles.zip(printed[0].lines().zip(printed[1].lines())).map(compare).collect()
}

pub fn answer_mix(engine: &str) {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file("people.ttl")).unwrap();
    time_queries(
        engine,
        &reasoner.run(&RunOptions::new()).unwrap(),
        MIX.iter().map(|own| format!("{PREFIX} {}", own.1)),
    );
}

/// A few people have most of the followers, and a few cities most of the people.
pub fn mix(bench: &Bench) -> Vec<Row> {
    let (people, mut rng) = (bench.size(400, 100_000), fastrand::Rng::with_seed(1));
    let person = |p: usize| {
        let (city, age) = (skewed(&mut rng, 50), rng.u8(18..90));
        let follows: String =
            (0..rng.u8(..10)).map(|_| format!("; :follows :p{} ", skewed(&mut rng, people))).collect();
        let mail = if rng.bool() { format!("; :mail 'p{p}@example.org'") } else { String::new() };
        let boss = if p > 0 { format!("; :boss :p{}", skewed(&mut rng, p)) } else { String::new() };
        format!(":p{p} :name 'Name {p}' ; :city :city{city} ; :age {age} {follows} {mail} {boss} .")
    };
    bench.write("people.ttl", [PREFIX.into()].into_iter().chain((0..people).map(person)));
    let compared = beside_oxigraph(bench, "mix", MIX.iter().map(|own| format!("SPARQL: {}", own.0)));
    assert!(compared.iter().all(|own| own.1 > 0), "a query finds nothing");
    compared.into_iter().flat_map(|own| own.0).collect()
}

/// The peer asks for a triple that is stated, without a profile. So it only starts and parses.
pub fn deep_taxonomy(bench: &Bench) -> Vec<Row> {
    let Some(data) = std::env::var_os("ANNOLOG_TEST_DATA") else { return Vec::new() };
    let folder = std::path::absolute(data).unwrap().join("deep-taxonomy").display().to_string();
    let program = |(name, class, flags): (&str, &str, &str)| {
        let arguments = format!(
            "query '{folder}/test-dl.ttl' '{folder}/test-facts.ttl' -q 'ASK {{ :TestVariable a {class} }}' {flags}"
        );
        let own = Program::annolog(&arguments, "answer.tsv", |line| (line == "true").then(Vec::new)).swap_remove(0);
        Program { name: name.into(), ..own }
    };
    let programs = [("annolog", ":A2", "--profile rdfs --on-demand"), ("annolog, parsing alone", ":N1", "")];
    bench.contest("The deep taxonomy, on demand", programs.map(program))
}
