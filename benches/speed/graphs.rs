//! Plain Datalog on random graphs.

use crate::contest::{Bench, Program, Row, numbers};
use std::collections::BTreeSet;

/// So many different edges without loops, in random order.
pub fn random_edges(count: usize, mut edge: impl FnMut(&mut fastrand::Rng) -> (usize, usize)) -> Vec<(u32, u32)> {
    let (mut rng, mut edges) = (fastrand::Rng::with_seed(1), BTreeSet::new());
    while edges.len() < count {
        let (a, b) = edge(&mut rng);
        edges.extend((a != b).then_some((a as u32, b as u32)));
    }
    let mut edges: Vec<_> = edges.into_iter().collect();
    rng.shuffle(&mut edges);
    edges
}

/// Low numbers come far more often, as the popular do in a real network.
pub fn skewed(rng: &mut fastrand::Rng, nodes: usize) -> usize {
    (rng.f64().powi(2) * nodes as f64) as usize
}

pub fn line(subject: u32, predicate: &str, object: u32) -> String {
    format!("<http://example.org/n{subject}> <http://example.org/{predicate}> <http://example.org/n{object}> .")
}

/// `rules` are pairs of a head and a body, with `e` for an edge and `r` for the result, in SPARQL and for Nemo.
fn contest(bench: &Bench, title: &str, edges: &[(u32, u32)], rules: &[[&str; 3]], peers: &[(&str, &str)]) -> Vec<Row> {
    bench.write("graph.nt", edges.iter().map(|&(a, b)| line(a, "edge", b)));
    let sparql = rules.iter().map(|[head, body, _]| format!("CONSTRUCT {{ {head} }} WHERE {{ {body} }}"));
    bench.write("rules.rq", ["PREFIX : <http://example.org/>".into()].into_iter().chain(sparql));
    let nemo: String = rules.iter().map(|rule| format!("{} .\n", rule[2])).collect();
    let nemo = format!(
        "@import t :- ntriples {{ resource = \"graph.nt\" }} .\ne(?x, ?y) :- t(?x, <http://example.org/edge>, ?y) .\n{nemo}@export r :- csv {{}} ."
    );
    let ours = Program::annolog("reason graph.nt -r rules.rq", "answer.nt", numbers);
    let compiled = peers.iter().map(|(name, program)| Program::compiled(name, &format!("{program} graph.nt")));
    bench.contest(title, ours.into_iter().chain(bench.nemo(&nemo)).chain(compiled))
}

pub fn closure(bench: &Bench) -> Vec<Row> {
    let nodes = bench.size(300, 10_000);
    let edges = random_edges(6 * nodes, |rng| {
        let (a, b) = (rng.usize(..nodes), rng.usize(..nodes));
        (a.min(b), a.max(b))
    });
    let rules = [
        ["?x :path ?y", "?x :edge ?y", "r(?x, ?y) :- e(?x, ?y)"],
        ["?x :path ?z", "?x :path ?y . ?y :edge ?z", "r(?x, ?z) :- r(?x, ?y), e(?y, ?z)"],
    ];
    contest(bench, "Closure", &edges, &rules, &[("datafrog", "datafrog-closure"), ("ascent", "ascent-closure")])
}

pub fn triangles(bench: &Bench) -> Vec<Row> {
    let nodes = bench.size(200, 50_000);
    let edges = random_edges(20 * nodes, |rng| (skewed(rng, nodes), skewed(rng, nodes)));
    let rules =
        [["?x :closes ?z", "?x :edge ?y . ?y :edge ?z . ?x :edge ?z", "r(?x, ?z) :- e(?x, ?y), e(?y, ?z), e(?x, ?z)"]];
    contest(bench, "Triangles", &edges, &rules, &[("ascent", "ascent-triangles")])
}

pub fn same_generation(bench: &Bench) -> Vec<Row> {
    let (nodes, mut rng) = (bench.size(300, 7_000) as u32, fastrand::Rng::with_seed(1));
    let edges: Vec<_> = (1..nodes).map(|child| (rng.u32(..child), child)).collect();
    let rules = [
        ["?x :same ?y", "?p :edge ?x , ?y FILTER(?x != ?y)", "r(?x, ?y) :- e(?p, ?x), e(?p, ?y), ?x != ?y"],
        ["?x :same ?y", "?a :same ?b . ?a :edge ?x . ?b :edge ?y", "r(?x, ?y) :- r(?a, ?b), e(?a, ?x), e(?b, ?y)"],
    ];
    contest(bench, "Same generation", &edges, &rules, &[("ascent", "ascent-generation")])
}

pub fn start(bench: &Bench) -> Vec<Row> {
    bench.write("graph.nt", [line(1, "edge", 2)]);
    bench.write("rules.rq", ["CONSTRUCT { ?y ?p ?x } WHERE { ?x ?p ?y }"]);
    let mut ours =
        Program::annolog("query graph.nt -r rules.rq -q 'CONSTRUCT WHERE { ?x ?p ?y }'", "answer.nt", numbers);
    bench.contest("A small question", [ours.swap_remove(0)])
}
