//! The transitive closure of a random acyclic graph, beside the same program in `ascent` and `datafrog`.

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

/// Unlike the peers, this includes parsing the graph and the rules.
fn annolog(edges: &[(u32, u32)]) -> Inference {
    let data: String = edges.iter().map(|(a, b)| format!("<urn:n{a}> <urn:edge> <urn:n{b}> .\n")).collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("edges", &data)).unwrap();
    reasoner.add_rules(Source::text("rules", RULES)).unwrap();
    reasoner.run(&RunOptions::new()).unwrap()
}

/// The first explanation after a run, of the path from node 0 to the node furthest from it.
fn explain(edges: &[(u32, u32)]) {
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
    println!("\nA proof of {steps} steps takes {:.2} ms, {share:.2} % of the run.", proof.seconds * 1e3);
}

fn ascent(edges: &[(u32, u32)]) -> usize {
    let program = ascent::ascent_run! {
        relation edge(u32, u32) = edges.to_vec();
        relation path(u32, u32);
        path(x, y) <-- edge(x, y);
        path(x, z) <-- path(x, y), edge(y, z);
    };
    program.path.len()
}

fn datafrog(edges: &[(u32, u32)]) -> usize {
    let by_source = datafrog::Relation::from_vec(edges.to_vec());
    let mut iteration = datafrog::Iteration::new();
    let by_target = iteration.variable::<(u32, u32)>("path");
    by_target.extend(edges.iter().map(|&(x, y)| (y, x)));
    while iteration.changed() {
        by_target.from_join(&by_target, &by_source, |_, &x, &z| (z, x));
    }
    by_target.complete().len()
}

fn main() {
    if let Some(name) = support::contestant() {
        let edges = edges();
        return support::report(|| match name.as_str() {
            "annolog" => annolog(&edges).stats().known_triples as usize - edges.len(),
            "ascent" => ascent(&edges),
            _ => datafrog(&edges),
        });
    }
    println!("| Program | Threads | Seconds | Peak MB | Paths |\n|---|--:|--:|--:|--:|");
    let mut answers = BTreeSet::new();
    for (name, threads) in [("annolog", support::cores()), ("annolog", 1), ("datafrog", 1), ("ascent", 1)] {
        let run = support::measure(name, threads);
        println!("| {name} | {threads} | {:.2} | {:.0} | {} |", run.seconds, run.megabytes, run.answer);
        answers.insert(run.answer);
    }
    assert_eq!(answers.len(), 1, "the programs disagree");
    explain(&edges());
}
