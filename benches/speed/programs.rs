//! Program analysis: recursive rules with several recursive patterns, on graphs shaped like code.

use crate::contest::{Bench, Row};
use crate::graphs::contest;
use std::collections::BTreeSet;

/// Relations on variables that come in functions of 100. Each has about so many pairs in each function.
fn statements<'a>(variables: usize, kinds: &[(&'a str, usize)]) -> Vec<(&'a str, Vec<(u32, u32)>)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut pair = |_| {
        let target = rng.u32(..variables as u32);
        (target, target / 100 * 100 + rng.u32(..100))
    };
    let mut pairs = |count: usize| Vec::from_iter((0..variables / 100 * count).map(&mut pair).collect::<BTreeSet<_>>());
    kinds.iter().map(|&(name, count)| (name, pairs(count))).collect()
}

pub fn andersen(bench: &Bench) -> Vec<Row> {
    let input = statements(bench.size(500, 100_000), &[("address", 40), ("assign", 70), ("load", 20), ("store", 20)]);
    let rules = [
        "points(y, x) :- address(y, x)",
        "points(y, x) :- assign(y, z), points(z, x)",
        "points(y, w) :- load(y, x), points(x, z), points(z, w)",
        "points(z, w) :- store(y, x), points(y, z), points(x, w)",
    ];
    contest(bench, "Andersen", &input, &rules, &[("ascent", "ascent-andersen")])
}

pub fn cspa(bench: &Bench) -> Vec<Row> {
    let input = statements(bench.size(300, 50_000), &[("assign", 55), ("deref", 25)]);
    let rules = [
        "flows(y, x) :- assign(y, x)",
        "flows(x, x) :- assign(x, y)",
        "flows(x, x) :- assign(y, x)",
        "flows(x, y) :- assign(x, z), memory(z, y)",
        "flows(x, y) :- flows(x, z), flows(z, y)",
        "memory(x, x) :- assign(x, y)",
        "memory(x, x) :- assign(y, x)",
        "memory(x, w) :- deref(y, x), value(y, z), deref(z, w)",
        "value(x, y) :- flows(z, x), flows(z, y)",
        "value(x, y) :- flows(z, x), memory(z, w), flows(w, y)",
    ];
    contest(bench, "CSPA", &input, &rules, &[("ascent", "ascent-cspa")])
}

/// The paths on which brackets match.
pub fn dyck(bench: &Bench) -> Vec<Row> {
    let input = statements(bench.size(500, 100_000), &[("open", 90), ("close", 90)]);
    let rules = [
        "matched(x, y) :- open(x, z), close(z, y)",
        "matched(x, y) :- open(x, z), matched(z, w), close(w, y)",
        "matched(x, y) :- matched(x, z), matched(z, y)",
    ];
    contest(bench, "Dyck paths", &input, &rules, &[("ascent", "ascent-dyck")])
}
