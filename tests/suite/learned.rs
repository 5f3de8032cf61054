//! `rank` against enumeration on random graphs, and against AnyBURL's own figures.

use crate::support::{annolog, public_data, seeds};
use annolog::{RankOptions, Reasoner, Source};
use std::collections::BTreeSet;

const ENTITIES: usize = 6;
/// A relation and two ends. Ends from `ENTITIES` up are the variables X, Y and A.
type Atom = [usize; 3];

struct Rule {
    predicted: u32,
    correct: u32,
    head: Atom,
    body: Vec<Atom>,
}

fn random_rule(rng: &mut fastrand::Rng) -> Rule {
    let [x, y, a] = [ENTITIES, ENTITIES + 1, ENTITIES + 2];
    let (constant, other) = (rng.usize(..ENTITIES), rng.usize(..ENTITIES));
    let shapes = [
        vec![(x, y), (x, y)],
        vec![(x, y), (x, a), (a, y)],
        vec![(x, constant), (x, a)],
        vec![(constant, y), (y, other)],
        vec![(x, constant)],
    ];
    let mut atoms = shapes[rng.usize(..5)]
        .iter()
        .map(|&(s, o)| if rng.bool() { [rng.usize(..2), s, o] } else { [rng.usize(..2), o, s] })
        .collect::<Vec<_>>();
    Rule { predicted: rng.u32(1..3) * 10, correct: rng.u32(1..4), head: atoms.remove(0), body: atoms }
}

fn heads(rule: &Rule, graph: &BTreeSet<Atom>) -> BTreeSet<Atom> {
    let ends: BTreeSet<usize> = rule.body.iter().chain([&rule.head]).flat_map(|atom| [atom[1], atom[2]]).collect();
    let head = |choice: usize| {
        let value =
            |end: usize| if end < ENTITIES { end } else { choice / ENTITIES.pow((end - ENTITIES) as u32) % ENTITIES };
        let ground = |&[relation, s, o]: &Atom| [relation, value(s), value(o)];
        let is_distinct = ends.iter().map(|&end| value(end)).collect::<BTreeSet<_>>().len() == ends.len();
        (is_distinct && rule.body.iter().all(|atom| graph.contains(&ground(atom)))).then(|| ground(&rule.head))
    };
    (0..ENTITIES.pow(3)).filter_map(head).collect()
}

#[test]
fn ranks_agree_with_enumeration() {
    let mut found = 0;
    for seed in seeds(300) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let triple = |rng: &mut fastrand::Rng| [rng.usize(..2), rng.usize(..ENTITIES), rng.usize(..ENTITIES)];
        let (train, test): (BTreeSet<_>, _) = ((0..14).map(|_| triple(rng)).collect(), triple(rng));
        let (rules, steps): (Vec<_>, _) = ((0..12).map(|_| random_rule(rng)).collect(), rng.u64(1..3));
        let mut graph = train.clone();
        let feeding =
            rules.iter().filter(|rule| steps == 2 && 10 * rule.correct >= rule.predicted && !rule.body.is_empty());
        graph.extend(feeding.flat_map(|rule| heads(rule, &train)));
        let scores = |triple: Atom, end: usize| {
            // A rule with an empty body predicts only its constant.
            let predicts = |rule: &&Rule| {
                (!rule.body.is_empty() || rule.head[end] < ENTITIES) && heads(rule, &graph).contains(&triple)
            };
            let score = |rule: &Rule| {
                let weight = match rule.body[..] {
                    [] => 0.01,
                    [only] if only.contains(&(ENTITIES + 2)) => 0.1,
                    _ => 1.0,
                };
                f64::from(rule.correct) / f64::from(rule.predicted + 5) * weight
            };
            let mut scores: Vec<_> = rules.iter().filter(predicts).map(score).collect();
            scores.sort_by(|a, b| b.total_cmp(a));
            scores
        };
        let expected = [1, 2].map(|end| {
            let rivals =
                (0..ENTITIES).map(|entity| std::array::from_fn(|at| if at == end { entity } else { test[at] }));
            let (rivals, own) = (rivals.filter(|rival| *rival != test && !train.contains(rival)), scores(test, end));
            let rank = 1.0
                + rivals
                    .map(|rival| scores(rival, end))
                    .map(|other| {
                        if other > own {
                            1.0
                        } else if other == own {
                            0.5
                        } else {
                            0.0
                        }
                    })
                    .sum::<f64>();
            (!own.is_empty() && rank <= 3.0).then_some(rank)
        });

        let name = |end: usize| if end < ENTITIES { format!("e{end}") } else { ["X", "Y", "A"][end - ENTITIES].into() };
        let atom = |&[relation, s, o]: &Atom| format!("r{relation}({},{})", name(s), name(o));
        let row = |&[relation, s, o]: &Atom| format!("e{s}\tr{relation}\te{o}\n");
        let line = |Rule { predicted, correct, head, body }: &Rule| {
            let (confidence, body) =
                (f64::from(*correct) / f64::from(*predicted), body.iter().map(atom).collect::<Vec<_>>());
            format!("{predicted}\t{correct}\t{confidence}\t{} <= {}\n", atom(head), body.join(", "))
        };
        let mut reasoner = Reasoner::new();
        reasoner.load(Source::text("train", &train.iter().map(row).collect::<String>())).unwrap();
        reasoner.add_rules(Source::text("rules", &rules.iter().map(line).collect::<String>())).unwrap();
        let ranking =
            reasoner.rank(Source::text("test", &row(&test)), None, &RankOptions::new().steps(steps).top(3)).unwrap();
        assert_eq!(ranking.questions.iter().map(|question| question.rank).collect::<Vec<_>>(), expected, "seed {seed}");
        found += expected.iter().flatten().count();
    }
    assert!(found > 100, "only {found} answers were found");
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn wn18rr_gives_anyburls_figures() {
    let arguments = "rank train.txt -r anyburl-rules.txt --test test.txt --valid valid.txt --format json".split(' ');
    let output = annolog(&public_data().join("kgc/WN18RR")).args(arguments).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    for (measure, theirs) in [("hits@1", 0.4494), ("hits@3", 0.4992), ("hits@10", 0.5597), ("mrr", 0.4809)] {
        assert!((report[measure].as_f64().unwrap() - theirs).abs() < 0.005, "{measure}: {}", report[measure]);
    }
}
