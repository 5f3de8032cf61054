//! One explanation beside the run that it explains: the transitive closure of a random acyclic graph.

mod support;

use annolog::{ExplainOptions, Inference, Reasoner, RunOptions, Source};
use std::collections::BTreeSet;

const NODES: u32 = 10_000;
const EDGES: usize = 60_000;

const RULES: &str = "
    CONSTRUCT { ?x <urn:path> ?y } WHERE { ?x <urn:edge> ?y }
    CONSTRUCT { ?x <urn:path> ?z } WHERE { ?x <urn:path> ?y . ?y <urn:edge> ?z }";

fn edges() -> Vec<(u32, u32)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut edges = BTreeSet::new();
    while edges.len() < EDGES {
        let (a, b) = (rng.u32(..NODES), rng.u32(..NODES));
        edges.extend((a != b).then_some((a.min(b), a.max(b))));
    }
    let mut edges: Vec<_> = edges.into_iter().collect();
    rng.shuffle(&mut edges);
    edges
}

fn annolog(edges: &[(u32, u32)]) -> Inference {
    let data: String = edges.iter().map(|(a, b)| format!("<urn:n{a}> <urn:edge> <urn:n{b}> .\n")).collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("edges", &data)).unwrap();
    reasoner.add_rules(Source::text("rules", RULES)).unwrap();
    reasoner.run(&RunOptions::new()).unwrap()
}

/// The first explanation after a run, of the path from node 0 to the node furthest from it.
fn main() {
    let edges = &edges();
    let (mut reached, mut next) = (vec![0], 0);
    while let Some(&node) = reached.get(next) {
        let new: Vec<u32> =
            edges.iter().filter(|edge| edge.0 == node && !reached.contains(&edge.1)).map(|edge| edge.1).collect();
        reached.extend(new);
        next += 1;
    }
    let (run, triple) =
        (support::timed(|| annolog(edges)), format!("<urn:n0> <urn:path> <urn:n{}>", reached[next - 1]));
    let proof = support::timed(|| run.value.explain(&triple, &ExplainOptions::new()).unwrap().to_string());
    let (steps, share) = (proof.value.matches("by rule").count(), 100.0 * proof.seconds / run.seconds);
    assert!(steps > 1, "{}", proof.value);
    println!("A proof of {steps} steps takes {:.2} ms, {share:.2} % of the run.", proof.seconds * 1e3);
}
