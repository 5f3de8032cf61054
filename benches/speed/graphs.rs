//! Plain Datalog on random graphs.

use crate::contest::{Bench, Program, Row, numbers};
use regex::Regex;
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

fn write(bench: &Bench, input: &[(&str, Vec<(u32, u32)>)], rules: &[&str]) {
    bench.write("graph.nt", input.iter().flat_map(|(name, edges)| edges.iter().map(|&(a, b)| line(a, name, b))));
    let (atom, unequal) = (Regex::new(r"(\w+)\((\w), (\w)\),?").unwrap(), Regex::new(r"(\w) != (\w)").unwrap());
    let sparql = |rule: &&str| {
        let rule = unequal.replace_all(&atom.replace_all(rule, "?$2 :$1 ?$3 ."), "FILTER(?$1 != ?$2)").into_owned();
        format!("CONSTRUCT {{ {} }}", rule.replace(":-", "} WHERE {"))
    };
    bench.write("rules.rq", ["PREFIX : <http://example.org/>".into()].into_iter().chain(rules.iter().map(sparql)));
}

/// `rules` are Datalog on binary relations, as in `r(x, z) :- r(x, y), edge(y, z)`. They are the same for us and for Nemo.
pub fn contest(
    bench: &Bench,
    title: &str,
    input: &[(&str, Vec<(u32, u32)>)],
    rules: &[&str],
    peers: &[(&str, &str)],
) -> Vec<Row> {
    write(bench, input, rules);
    let variable = Regex::new(r"\b([a-z])\b([,)]| !=|$)").unwrap();
    let read =
        input.iter().map(|(name, _)| format!("{name}(?x, ?y) :- triple(?x, <http://example.org/{name}>, ?y) .\n"));
    let own = rules.iter().map(|rule| format!("{} .\n", variable.replace_all(rule, "?$1$2")));
    let heads: BTreeSet<_> = rules.iter().filter_map(|rule| rule.split('(').next()).collect();
    let nemo: String =
        read.chain(own).chain(heads.iter().map(|name| format!("@export {name} :- csv {{}} .\n"))).collect();
    let nemo = format!("@import triple :- ntriples {{ resource = \"graph.nt\" }} .\n{nemo}");
    let ours = Program::annolog("reason graph.nt -r rules.rq", "answer.nt", numbers);
    let compiled = peers.iter().map(|(name, program)| Program::compiled(name, &format!("{program} graph.nt")));
    bench.contest(title, ours.into_iter().chain(bench.nemo(&nemo)).chain(compiled))
}

const CLOSURE: [&str; 2] = ["path(x, y) :- edge(x, y)", "path(x, z) :- path(x, y), edge(y, z)"];

fn acyclic_edges(nodes: usize) -> Vec<(u32, u32)> {
    random_edges(6 * nodes, |rng| {
        let (a, b) = (rng.usize(..nodes), rng.usize(..nodes));
        (a.min(b), a.max(b))
    })
}

#[cfg(feature = "cluster")]
pub fn write_closure(bench: &Bench) {
    write(bench, &[("edge", acyclic_edges(bench.size(300, 16_000)))], &CLOSURE);
}

pub fn closure(bench: &Bench) -> Vec<Row> {
    contest(
        bench,
        "Closure",
        &[("edge", acyclic_edges(bench.size(300, 10_000)))],
        &CLOSURE,
        &[("datafrog", "datafrog-closure"), ("ascent", "ascent-closure")],
    )
}

pub fn triangles(bench: &Bench) -> Vec<Row> {
    let nodes = bench.size(200, 50_000);
    let edges = random_edges(20 * nodes, |rng| (skewed(rng, nodes), skewed(rng, nodes)));
    let rules = ["closes(x, z) :- edge(x, y), edge(y, z), edge(x, z)"];
    contest(bench, "Triangles", &[("edge", edges)], &rules, &[("ascent", "ascent-triangles")])
}

pub fn four_cycles(bench: &Bench) -> Vec<Row> {
    let nodes = bench.size(200, 20_000);
    let edges = random_edges(15 * nodes, |rng| (rng.usize(..nodes), rng.usize(..nodes)));
    let rules = ["across(a, c) :- edge(a, b), edge(b, c), edge(c, d), edge(d, a)"];
    contest(bench, "Four-cycles", &[("edge", edges)], &rules, &[("ascent", "ascent-cycles")])
}

pub fn same_generation(bench: &Bench) -> Vec<Row> {
    let (nodes, mut rng) = (bench.size(300, 7_000) as u32, fastrand::Rng::with_seed(1));
    let edges: Vec<_> = (1..nodes).map(|child| (rng.u32(..child), child)).collect();
    let rules = ["same(x, y) :- edge(p, x), edge(p, y), x != y", "same(x, y) :- same(a, b), edge(a, x), edge(b, y)"];
    contest(bench, "Same generation", &[("edge", edges)], &rules, &[("ascent", "ascent-generation")])
}

pub fn start(bench: &Bench) -> Vec<Row> {
    bench.write("graph.nt", [line(1, "edge", 2)]);
    bench.write("rules.rq", ["CONSTRUCT { ?y ?p ?x } WHERE { ?x ?p ?y }"]);
    let mut ours =
        Program::annolog("query graph.nt -r rules.rq -q 'CONSTRUCT WHERE { ?x ?p ?y }'", "answer.nt", numbers);
    bench.contest("A small question", [ours.swap_remove(0)])
}
