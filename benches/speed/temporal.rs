//! Rules with delays: the PyReason paper's experiments, and many small steps.

use crate::contest::{Bench, Program, Row, numbers};
use crate::graphs::{line, random_edges, skewed};

const SOCIAL: &str = "PREFIX : <http://example.org/>
CONSTRUCT { ?x a :relevant {| an:lower 0.6 ; an:after 1 |} } WHERE { ?y a :relevant . ?x :friend ?y }
CONSTRUCT { ?x a :relevant {| an:after 1 |} } WHERE { ?y a :relevant . ?x :friend ?y ; :hasPet ?p . ?y :hasPet ?p }";

const SOCIAL_NEMO: &str = r#"@import t :- ntriples { resource = "graph.nt" } .
friend(?x, ?y) :- t(?x, <http://example.org/friend>, ?y) .
pet(?x, ?p) :- t(?x, <http://example.org/hasPet>, ?p) .
customer(?x) :- t(?x, <http://www.w3.org/1999/02/22-rdf-syntax-ns#type>, <http://example.org/relevant>) .
full(?x) :- customer(?x) .
part(?x) :- full(?y), friend(?x, ?y) .
full(?x) :- full(?y), friend(?x, ?y), pet(?x, ?p), pet(?y, ?p) .
r(?x, 10) :- full(?x), ~customer(?x) .
r(?x, 6) :- part(?x), ~full(?x) .
@export r :- csv {} ."#;

fn member(node: u32, class: &str) -> String {
    format!(
        "<http://example.org/n{node}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/{class}> ."
    )
}

/// Each person has 18.75 friends, two in five have a pet, and one in a hundred of those is a customer.
pub fn write_network(bench: &Bench, people: usize, kinds_of_pet: u32) {
    bench.write("rules.rq", [SOCIAL]);
    let mut rng = fastrand::Rng::with_seed(1);
    let lines = (0..people as u32).flat_map(|person| {
        let count = 1 + (rng.f64().powi(2) * 54.75) as usize;
        let friends: std::collections::BTreeSet<u32> = (0..count).map(|_| skewed(&mut rng, people) as u32).collect();
        let pet = (rng.u8(..5) < 2).then(|| {
            format!(
                "<http://example.org/n{person}> <http://example.org/hasPet> <http://example.org/pet{}> .",
                rng.u32(..kinds_of_pet)
            )
        });
        let customer = (pet.is_some() && rng.u8(..100) == 0).then(|| member(person, "relevant"));
        friends.into_iter().map(move |friend| line(person, "friend", friend)).chain(pet).chain(customer)
    });
    bench.write("graph.nt", lines);
}

/// A person and their relevance in tenths, from a row of our TSV that holds at the last step.
fn relevance(row: &str) -> Option<Vec<u64>> {
    let cells: Vec<_> = row.split('\t').collect();
    (cells[6] == "8").then(|| vec![numbers(cells[0]).unwrap()[0], if cells[3] == "1" { 10 } else { 6 }])
}

fn social_programs() -> impl Iterator<Item = Program> {
    let ours = Program::annolog("reason graph.nt -r rules.rq --steps 8", "answer.tsv", relevance);
    ours.into_iter().chain([Program::compiled("A direct loop", "social graph.nt")])
}

pub fn social(bench: &Bench) -> Vec<Row> {
    write_network(bench, bench.size(2000, 100_000), 3);
    let mut rows = bench.contest("Social, 100,000 people", social_programs());
    if let Some(nemo) = bench.nemo(SOCIAL_NEMO) {
        let programs = [
            Program { name: "Nemo, without time".into(), ..nemo },
            Program::compiled("", "social-to-the-end graph.nt"),
        ];
        rows.push(bench.contest("Social, 100,000 people", programs).swap_remove(0));
    }
    rows
}

pub fn beside_pyreason(bench: &Bench) -> Vec<Row> {
    write_network(bench, bench.size(1000, 10_000), 1);
    let script = format!("'{}/benches/speed/peer.py' graph.nt answer.csv", env!("CARGO_MANIFEST_DIR"));
    bench.contest(
        "Social, 10,000 people",
        social_programs().chain(bench.peer("PyReason", "ANNOLOG_PYREASON", &script, "answer.csv")),
    )
}

pub fn pokec(bench: &Bench) -> Vec<Row> {
    const TITLE: &str = "Social, 1.63 million people";
    write_network(bench, bench.size(1000, 1_632_803), 3);
    let mut rows = bench.contest(TITLE, social_programs());
    rows.push(bench.measure(TITLE, &Program::compiled("oxttl, parsing alone", "oxttl graph.nt")).0);
    rows
}

pub fn supply_chain(bench: &Bench) -> Vec<Row> {
    let companies = bench.size(1000, 1_089_300);
    let edges = random_edges(companies * 47_247 / 10_893, |rng| (rng.usize(..companies), skewed(rng, companies)));
    let seeds = (0..companies as u32).step_by(9).map(|company| member(company, "Disrupted"));
    bench.write("graph.nt", edges.iter().map(|&(supplier, buyer)| line(supplier, "supplies", buyer)).chain(seeds));
    let rule = "PREFIX : <http://example.org/> CONSTRUCT { ?buyer a :Disrupted {| an:after 1 |} } WHERE {
        SELECT ?buyer { ?s :supplies ?buyer } GROUP BY ?buyer HAVING (an:share(EXISTS { ?s a :Disrupted }) >= 0.5) }";
    bench.write("rules.rq", [rule]);
    let since = |row: &str| {
        let cells: Vec<_> = row.split('\t').collect();
        Some(vec![*numbers(cells[0])?.first()?, cells[5].parse().ok()?])
    };
    let ours = Program::annolog("reason graph.nt -r rules.rq", "answer.tsv", since);
    bench.contest("Supply chain", ours.into_iter().chain([Program::compiled("A direct loop", "supply graph.nt")]))
}

/// Fifty tokens go round a ring, so that each step fifty triples come and fifty go. The time is that of one step.
pub fn steps(bench: &Bench) -> Vec<Row> {
    use annolog::{Bound, Reasoner, RunOptions, Source, oxigraph::model};
    let (steps, tokens) = (bench.size(300, 10_000) as u32, 50);
    let row = |edges: u32| {
        let start = (0..tokens)
            .map(|token| line(token, "at", token * (edges / tokens)).replace(" .", " {| <urn:annolog:until> 0 |} ."));
        bench.write("ring.ttl", (0..edges).map(|node| line(node, "next", (node + 1) % edges)).chain(start));
        let mut reasoner = Reasoner::new();
        reasoner.load(Source::file(bench.path("ring.ttl"))).unwrap();
        let rule =
            "PREFIX : <http://example.org/> CONSTRUCT { ?t :at ?y {| an:after 1 |} } WHERE { ?t :at ?x . ?x :next ?y }";
        reasoner.add_rules(Source::text("rule", rule)).unwrap();
        let name = |local: String| model::NamedNode::new_unchecked(format!("http://example.org/{local}"));
        let time = |last: u32| {
            let (start, result) =
                (std::time::Instant::now(), reasoner.run(&RunOptions::new().steps(last.into())).unwrap());
            let seconds = start.elapsed().as_secs_f64();
            let arrived = model::Triple::new(name("n0".into()), name("at".into()), name(format!("n{}", last % edges)));
            assert_eq!(
                (result.bound(&arrived, last.into()).unwrap(), result.stats().known_triples),
                (Bound::TRUE, (edges + tokens).into())
            );
            seconds
        };
        let mut seconds = [(); 3].map(|()| (time(steps) - time(0)) / f64::from(steps));
        seconds.sort_by(f64::total_cmp);
        let program = format!("annolog, {} static triples", indicatif::HumanCount(edges.into()));
        Row { workload: "A step that changes 100 triples".into(), program, seconds: seconds[1], megabytes: f64::NAN }
    };
    [bench.size(5000, 1_000_000), bench.size(100, 10_000)].map(|edges| row(edges as u32)).into()
}
