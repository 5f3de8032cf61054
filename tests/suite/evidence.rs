//! Seeded random path expressions against dense matrices, written straight from the definitions.

use crate::support::{on_threads, prefixed, seeds};
use annolog::{Edges, EvidenceOptions, Reasoner, Source};
use fastrand::Rng;
use std::array::from_fn;
use std::collections::BTreeMap;

const NODES: usize = 5;
const PROPERTIES: [&str; 3] = [":p", ":q", ":r"];

/// Positive and negative.
type Weights = (f64, f64);
type Dense = [[Weights; NODES]; NODES];
type Meaning = Box<dyn Fn(&[Dense; 3]) -> Dense>;

fn dense(cell: impl Fn(usize, usize) -> Weights) -> Dense {
    from_fn(|i| from_fn(|j| cell(i, j)))
}

fn plus(a: Weights, b: Weights) -> Weights {
    (a.0 + b.0, a.1 + b.1)
}

fn times(a: Weights, b: Weights) -> Weights {
    (a.0 * b.0, a.0 * b.1 + a.1 * b.0 + a.1 * b.1)
}

fn unit_if(condition: bool) -> Weights {
    (f64::from(u8::from(condition)), 0.0)
}

fn product(a: Dense, b: Dense) -> Dense {
    dense(|i, j| (0..NODES).map(|k| times(a[i][k], b[k][j])).fold((0.0, 0.0), plus))
}

fn converse(a: Dense) -> Dense {
    dense(|i, j| (a[j][i].0, 0.0))
}

/// Its text, with the fewest brackets that an operand at `level` needs, and its meaning.
fn expression(rng: &mut Rng, depth: usize, level: u8) -> (String, Meaning) {
    let unary = |(text, a): (String, Meaning), form: &str, f: fn(Dense) -> Dense| -> (String, Meaning) {
        (form.replace('A', &text), Box::new(move |all| f(a(all))))
    };
    let binary = |own: u8,
                  (x, a): (String, Meaning),
                  (y, b): (String, Meaning),
                  form: &str,
                  f: fn(Dense, Dense) -> Dense|
     -> (String, Meaning) {
        let text = format!("{x} {}", form.replace('B', &y));
        (if own < level { format!("({text})") } else { text }, Box::new(move |all| f(a(all), b(all))))
    };
    fn without_loops(a: Dense) -> Dense {
        dense(|i, j| times(a[i][j], unit_if(i != j)))
    }
    if depth == 0 {
        let index = rng.usize(..10) / 3;
        return PROPERTIES.get(index).map_or(("self".into(), Box::new(|_| dense(|i, j| unit_if(i == j)))), |name| {
            (name.to_string(), Box::new(move |all| all[index]))
        });
    }
    let choice = rng.usize(..15);
    let mut operand = |level| expression(rng, depth - 1, level);
    match choice {
        0 => unary(operand(3), "^A", |a| dense(|i, j| a[j][i])),
        1 => unary(operand(3), "~A", converse),
        2 => unary(operand(0), "clip(A)", |a| dense(|i, j| unit_if(a[i][j] != (0.0, 0.0)))),
        3 => unary(operand(0), "deduction(A)", |a| without_loops(product(a, a))),
        4 => unary(operand(0), "induction(A)", |a| without_loops(product(converse(a), a))),
        5 => unary(operand(0), "abduction(A)", |a| without_loops(product(a, converse(a)))),
        6 => unary(operand(0), "exemplification(A)", |a| without_loops(product(converse(a), converse(a)))),
        7..=9 => binary(2, operand(2), operand(2), "/ B", product),
        10 => binary(1, operand(1), operand(1), "& B", |a, b| dense(|i, j| times(a[i][j], b[i][j]))),
        11 => binary(1, operand(1), operand(0), "& not(B)", |a, b| {
            dense(|i, j| times(a[i][j], unit_if(b[i][j] == (0.0, 0.0))))
        }),
        12 | 13 => binary(0, operand(0), operand(0), "+ B", |a, b| dense(|i, j| plus(a[i][j], b[i][j]))),
        _ => expression(rng, 0, level),
    }
}

fn cells(edges: &Edges) -> BTreeMap<(usize, usize), Weights> {
    let node = |term| edges.abbreviate(term).strip_prefix(":n")?.parse().ok();
    let all: Vec<_> = edges.iter().collect();
    all.iter()
        .filter_map(|edge| Some(((node(&edge.subject)?, node(&edge.object)?), (edge.positive, edge.negative))))
        .collect()
}

fn is_at_most(a: Weights, b: Weights) -> bool {
    a.0 <= b.0 * (1.0 + 1e-9) && a.1 <= b.1 * (1.0 + 1e-9)
}

fn assert_close(
    actual: &BTreeMap<(usize, usize), Weights>,
    expected: &BTreeMap<(usize, usize), Weights>,
    context: &str,
) {
    let is_close =
        |(a, b): ((_, &Weights), (_, &Weights))| a.0 == b.0 && is_at_most(*a.1, *b.1) && is_at_most(*b.1, *a.1);
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_close),
        "{actual:?} is not {expected:?}\n{context}"
    );
}

#[test]
fn whole_local_and_budgeted_evaluation_agree_with_dense_matrices() {
    let (mut nonempty, mut cut_but_useful) = (0, 0);
    for seed in seeds(1200) {
        let mut rng = Rng::with_seed(seed);
        let weights = [(1.0, 0.0), (0.0, 2.0), (0.3, 0.1), (2.0, 1.0), (3.0, 0.0)];
        let stated: [Dense; 3] =
            from_fn(|_| from_fn(|_| from_fn(|_| weights.get(rng.usize(..16)).copied().unwrap_or_default())));
        let mut data: String = (0..NODES).map(|node| format!(":n{node} :is :n{node} .\n")).collect();
        for (name, matrix) in PROPERTIES.iter().zip(&stated) {
            for (i, j) in (0..NODES).flat_map(|i| (0..NODES).map(move |j| (i, j))) {
                data += &match matrix[i][j] {
                    (0.0, 0.0) => String::new(),
                    (1.0, 0.0) => format!(":n{i} {name} :n{j} .\n"),
                    (positive, negative) => {
                        format!("<< :n{i} {name} :n{j} >> an:positive {positive} ; an:negative {negative} .\n")
                    }
                };
            }
        }
        let assignments: Vec<_> = (0..rng.usize(..3)).map(|_| (rng.usize(..3), expression(&mut rng, 1, 0))).collect();
        let passes = rng.u32(1..4);
        let state = (0..passes).fold(stated, |before, _| {
            let mut after = stated;
            for (property, (_, meaning)) in &assignments {
                let added = meaning(&before);
                after[*property] = dense(|i, j| plus(after[*property][i][j], added[i][j]));
            }
            after
        });
        let paths: String = assignments
            .iter()
            .map(|(property, (text, _))| format!("{} += {text} .\n", PROPERTIES[*property]))
            .collect();
        let (text, meaning) = expression(&mut rng, 3, 0);
        let matrix = meaning(&state);
        let expected: BTreeMap<_, _> = (0..NODES * NODES)
            .map(|k| ((k / NODES, k % NODES), matrix[k / NODES][k % NODES]))
            .filter(|cell| cell.1 != (0.0, 0.0))
            .collect();

        let mut reasoner = Reasoner::new();
        reasoner.load(Source::text("data", &prefixed(&data))).unwrap();
        reasoner.add_paths(Source::text("paths", &paths)).unwrap();
        reasoner.set_passes(passes);
        let graph = reasoner.evidence().unwrap();
        let context = format!("seed {seed}, {passes} passes\n{data}{paths}{text}");
        let evaluate = |options: EvidenceOptions| {
            graph.evaluate(&text, &options).unwrap_or_else(|error| panic!("{error}\n{context}"))
        };
        assert_close(&cells(&evaluate(EvidenceOptions::new())), &expected, &context);

        let node = rng.usize(..NODES);
        let row: BTreeMap<_, _> = expected.clone().into_iter().filter(|cell| cell.0.0 == node).collect();
        let local = || EvidenceOptions::new().from(format!(":n{node}"));
        assert_close(&cells(&evaluate(local())), &row, &context);
        for (options, full) in [1, 4, 12, 100_000]
            .into_iter()
            .flat_map(|budget| [(local().budget(budget), &row), (EvidenceOptions::new().budget(budget), &expected)])
        {
            let edges = evaluate(options);
            assert!(
                cells(&edges)
                    .iter()
                    .all(|(cell, &weights)| full.get(cell).is_some_and(|&most| is_at_most(weights, most))),
                "{context}"
            );
            if !edges.is_partial() {
                assert_close(&cells(&edges), full, &context);
            }
            cut_but_useful += usize::from(edges.is_partial() && !edges.is_empty());
        }
        nonempty += usize::from(!expected.is_empty());
    }
    assert!(nonempty > 800 && cut_but_useful > 800, "{nonempty} {cut_but_useful}");
}

/// On a ring where each node knows the next two, there are 1, 2 and 1 paths to the nodes 2, 3 and 4 ahead.
#[test]
fn a_product_over_many_blocks_on_any_number_of_threads() {
    const RING: usize = 5000;
    let data: String =
        (0..RING).map(|node| format!(":n{node} :p :n{} , :n{} .\n", (node + 1) % RING, (node + 2) % RING)).collect();
    let expected: BTreeMap<_, _> = (0..RING)
        .flat_map(|node| [(3, 2.0), (4, 1.0)].map(|(ahead, paths)| ((node, (node + ahead) % RING), (paths, 0.0))))
        .collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("data", &prefixed(&data))).unwrap();
    for threads in [1, 3] {
        assert_eq!(
            on_threads(threads, || cells(
                &reasoner.evidence().unwrap().evaluate(":p / :p & not(:p)", &EvidenceOptions::new()).unwrap()
            )),
            expected
        );
    }
}

/// From a spoke there is a path through each spoke to each spoke.
#[test]
fn a_walk_with_a_budget_passes_a_hub_twice() {
    const SPOKES: usize = 40;
    let data: String = (0..SPOKES).map(|spoke| format!(":n{spoke} :p :hub .\n")).collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("data", &prefixed(&data))).unwrap();
    let options = EvidenceOptions::new().from(":n1").budget(1_000_000);
    let edges = reasoner.evidence().unwrap().evaluate(":p / ^:p / :p / ^:p", &options).unwrap();
    assert!(!edges.is_partial());
    assert_eq!(cells(&edges), (0..SPOKES).map(|spoke| ((1, spoke), (SPOKES as f64, 0.0))).collect());
}
