//! Knowledge-graph completion on WN18RR with AnyBURL's rules, at one step and at two, beside AnyBURL's own predictions.

mod support;

use annolog::{Metrics, RankOptions, Reasoner, Source};
use std::path::PathBuf;

fn file(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("ANNOLOG_TEST_DATA").expect("ANNOLOG_TEST_DATA is set"))
        .join("kgc/WN18RR")
        .join(name)
}

fn rank(steps: u64) -> String {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(file("train.txt"))).unwrap();
    reasoner.add_rules(Source::file(file("anyburl-rules.txt"))).unwrap();
    let (test, valid) = (Source::file(file("test.txt")), Source::file(file("valid.txt")));
    let of = Metrics::of(&reasoner.rank(test, Some(valid), &RankOptions::new().steps(steps)).unwrap().questions);
    row(&[of.hits_at_1, of.hits_at_3, of.hits_at_10, of.mrr, of.precision, of.recall])
}

fn row(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:.4}")).collect::<Vec<_>>().join(" | ")
}

/// The file has three lines for each triple: itself, and the candidates with their scores for each end.
fn anyburl() -> String {
    let text = std::fs::read_to_string(file("anyburl-predictions.txt")).unwrap();
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split_whitespace().collect()).collect();
    let rank = |candidates: &[&str], answer| candidates.iter().skip(1).step_by(2).position(|&entity| entity == answer);
    let ranks: Vec<_> =
        lines.chunks(3).flat_map(|three| [rank(&three[1], three[0][0]), rank(&three[2], three[0][2])]).collect();
    let mean = |value: &dyn Fn(usize) -> f64| {
        ranks.iter().flatten().map(|&place| value(place + 1)).sum::<f64>() / ranks.len() as f64
    };
    let hits = |worst| mean(&|rank| f64::from(rank <= worst));
    row(&[hits(1), hits(3), hits(10), mean(&|rank| 1.0 / rank as f64)])
}

fn main() {
    if let Some(steps) = support::contestant() {
        return support::report(|| rank(steps.parse().unwrap()));
    }
    println!(
        "| Ranking | Hits@1 | Hits@3 | Hits@10 | MRR | Precision | Recall | Seconds | Peak MB |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    println!("| AnyBURL's predictions | {} | | | | |", anyburl());
    for steps in ["1", "2"] {
        let run = support::measure(steps, support::cores());
        println!("| annolog, `--steps {steps}` | {} | {:.1} | {:.0} |", run.answer, run.seconds, run.megabytes);
    }
}
