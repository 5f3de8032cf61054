//! `learn`, `predict` and `rank` against enumeration on random graphs, and against AnyBURL's own figures.

use crate::support::{annolog, on_threads, public_data, seeds};
use annolog::{LearnOptions, Metrics, RankOptions, Reasoner, Scoring, Source};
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

fn row(&[relation, s, o]: &Atom) -> String {
    format!("e{s}\tr{relation}\te{o}\n")
}

fn loaded(graph: &BTreeSet<Atom>) -> Reasoner {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("train", &graph.iter().map(row).collect::<String>())).unwrap();
    reasoner
}

fn learned(reasoner: &Reasoner, options: &LearnOptions) -> String {
    let mut text = Vec::new();
    reasoner.learn(options).unwrap().write(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn parsed(line: &str) -> Rule {
    let end = |name: &str| "XYA".find(name).map_or_else(|| name[1..].parse().unwrap(), |at| ENTITIES + at);
    let words = Vec::from_iter(line.split(['\t', ' ', '(', ')', ',', '<', '=']).filter(|own| !own.is_empty()));
    let mut atoms = Vec::from_iter(words[3..].chunks(3).map(|own| [end(own[0]), end(own[1]), end(own[2])]));
    Rule {
        predicted: words[0].parse().unwrap(),
        correct: words[1].parse().unwrap(),
        head: atoms.remove(0),
        body: atoms,
    }
}

#[test]
fn learned_rules_have_true_counts_and_predictions_have_true_reasons() {
    let (mut counted, mut explained) = (0, 0);
    for seed in seeds(30) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let train =
            BTreeSet::from_iter((0..24).map(|_| [rng.usize(..2), rng.usize(..ENTITIES), rng.usize(..ENTITIES)]));
        let (mut reasoner, options) = (loaded(&train), LearnOptions::new().paths(3000).seed(seed).max_length(2));
        let text = learned(&reasoner, &options);
        assert_eq!(text, on_threads(1, || learned(&reasoner, &options)), "seed {seed}");
        for (line, rule) in text.lines().map(|line| (line, parsed(line))).filter(|own| !own.1.body.is_empty()) {
            let predicted = heads(&rule, &train);
            let counts = [predicted.len(), predicted.intersection(&train).count()];
            assert_eq!([rule.predicted as usize, rule.correct as usize], counts, "seed {seed}: {line}");
            counted += 1;
        }
        reasoner.add_rules(Source::text("rules", &text)).unwrap();
        let number = |term: String| term[term.len() - 2..][..1].parse::<usize>().unwrap();
        for answer in reasoner.predict(":e0 :r0 ?x", &RankOptions::new()).unwrap().answers {
            let premises =
                BTreeSet::from_iter(answer.premises.iter().map(|own| {
                    [own.predicate.to_string(), own.subject.to_string(), own.object.to_string()].map(number)
                }));
            let (rule, triple) =
                (parsed(&format!("0 0 0 {}", answer.rule)), [0, 0, number(answer.candidate.to_string())]);
            assert!(premises.is_subset(&train) && !train.contains(&triple), "seed {seed}");
            assert!(heads(&rule, &premises).contains(&triple), "seed {seed}: {}", answer.rule);
            explained += 1;
        }
    }
    assert!(counted > 500 && explained > 50, "{counted} rules and {explained} predictions");
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rules_learned_on_wn18rr_do_as_well_as_anyburls() {
    let (mut reasoner, file) = (Reasoner::new(), |name| Source::file(public_data().join("kgc/WN18RR").join(name)));
    reasoner.load(file("train.txt")).unwrap();
    reasoner.add_rules(Source::text("rules", &learned(&reasoner, &LearnOptions::new().paths(200_000)))).unwrap();
    let ranking = reasoner.rank(file("test.txt"), Some(file("valid.txt")), &RankOptions::new()).unwrap();
    assert!(Metrics::of(&ranking.questions).mrr > 0.47, "{:?}", Metrics::of(&ranking.questions));
}

#[test]
fn ranks_agree_with_enumeration() {
    let mut found = 0;
    for seed in seeds(300) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let triple = |rng: &mut fastrand::Rng| [rng.usize(..2), rng.usize(..ENTITIES), rng.usize(..ENTITIES)];
        let (train, test): (BTreeSet<_>, _) = ((0..14).map(|_| triple(rng)).collect(), triple(rng));
        let (rules, steps): (Vec<_>, _) = ((0..rng.usize(12..60)).map(|_| random_rule(rng)).collect(), rng.u64(1..3));
        let (mut graph, scoring) = (train.clone(), if seed % 2 == 0 { Scoring::Max } else { Scoring::NoisyOr });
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
            if scoring == Scoring::NoisyOr && !scores.is_empty() {
                scores.truncate(5);
                scores.insert(0, 1.0 - scores.iter().map(|own| 1.0 - own).product::<f64>());
            }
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

        let line = |Rule { predicted, correct, head, body }: &Rule| {
            let (confidence, body) =
                (f64::from(*correct) / f64::from(*predicted), body.iter().map(atom).collect::<Vec<_>>());
            format!("{predicted}\t{correct}\t{confidence}\t{} <= {}\n", atom(head), body.join(", "))
        };
        let mut reasoner = loaded(&train);
        reasoner.add_rules(Source::text("rules", &rules.iter().map(line).collect::<String>())).unwrap();
        let ranking = reasoner
            .rank(Source::text("test", &row(&test)), None, &RankOptions::new().steps(steps).top(3).scoring(scoring))
            .unwrap();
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
