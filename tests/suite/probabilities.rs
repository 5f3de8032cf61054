//! `check`, `bounds` and `repair` against the enumeration of all worlds, and on large instances with known answers.

#[path = "../../benches/pgel/instances.rs"]
mod instances;

use crate::support::{reasoner, seeds};
use annolog::{CheckOptions, Error, Method, Reasoner, Source};
use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use std::collections::BTreeSet;

const METHODS: [Method; 2] = [Method::Columns, Method::Potentials];

/// Its Turtle, and the classes that must have a member if the first has one. Class 0 is ⊤, and 1 is ⊥.
struct Axiom {
    text: String,
    edges: Vec<(usize, usize)>,
}

/// The sum of coefficient times probability is at least, or at most, a number.
type Row = (Vec<(usize, f64)>, ComparisonOp, f64);

struct Ontology {
    certain: Vec<Axiom>,
    uncertain: Vec<(Axiom, f64)>,
    rows: Vec<Row>,
}

fn axiom(rng: &mut Rng) -> Axiom {
    let name =
        |class: usize| ["owl:Thing", "owl:Nothing"].get(class).map_or(format!(":C{class}"), |name| (*name).into());
    let (from, to, other) = (rng.usize(2..6), rng.usize(1..6), rng.usize(1..6));
    let (a, b, c) = (name(from), name(to), name(other));
    let (text, edges) = match rng.usize(..9) {
        0 | 1 => (format!(":i{} a {a}", rng.u8(..2)), vec![(0, from)]),
        2 => (format!("owl:Thing rdfs:subClassOf {a}"), vec![(0, from)]),
        3 => (format!("{a} owl:equivalentClass {b}"), vec![(from, to), (to, from)]),
        4 => (format!("{a} rdfs:subClassOf [ owl:onProperty :r ; owl:someValuesFrom {b} ]"), vec![(from, to)]),
        5 => (
            format!(
                "{a} rdfs:subClassOf [ owl:intersectionOf ( {b} [ owl:onProperty :r ; owl:someValuesFrom {c} ] ) ]"
            ),
            vec![(from, to), (from, other)],
        ),
        6 => (format!("{a} rdfs:subClassOf owl:Nothing"), vec![(from, 1)]),
        _ => (format!("{a} rdfs:subClassOf {b}"), vec![(from, to)]),
    };
    Axiom { text, edges }
}

impl Ontology {
    fn random(rng: &mut Rng) -> Self {
        let mut seen = BTreeSet::new();
        let mut axioms: Vec<Axiom> =
            (0..rng.usize(6..14)).map(|_| axiom(rng)).filter(|axiom| seen.insert(axiom.text.clone())).collect();
        let certain = axioms.split_off(axioms.len().saturating_sub(rng.usize(..3)).clamp(1, 10));
        let count = axioms.len();
        let mut rows: Vec<Row> = Vec::new();
        for index in 0..count {
            let (a, b) = (f64::from(rng.u8(8..=20)) / 20.0, f64::from(rng.u8(8..=20)) / 20.0);
            rows.extend((rng.u8(..5) > 0).then(|| (vec![(index, 1.0)], ComparisonOp::Ge, a.min(b))));
            rows.extend((rng.u8(..3) == 0).then(|| (vec![(index, 1.0)], ComparisonOp::Le, a.max(b))));
        }
        for _ in 0..rng.usize(..3) {
            let terms: Vec<_> = rng
                .choose_multiple(0..count, 3)
                .into_iter()
                .map(|index| (index, [1.0, 1.0, -1.0, 2.0, -0.5][rng.usize(..5)]))
                .collect();
            let typical = terms.iter().map(|term| term.1 * f64::from(rng.u8(4..9)) / 8.0).sum();
            rows.push((terms, [ComparisonOp::Ge, ComparisonOp::Le, ComparisonOp::Eq][rng.usize(..3)], typical));
        }
        Self {
            certain,
            uncertain: axioms.into_iter().map(|axiom| (axiom, f64::from(rng.u8(..9)) / 2.0)).collect(),
            rows,
        }
    }

    fn turtle(&self) -> String {
        let mut lines: Vec<String> = self.certain.iter().map(|axiom| format!("{} .", axiom.text)).collect();
        for (index, (axiom, cost)) in self.uncertain.iter().enumerate() {
            let own = self.rows.iter().filter(|row| row.0 == [(index, 1.0)]);
            let bounds: String = own
                .map(|row| {
                    format!(
                        "{{| an:{} {} |}} ",
                        if matches!(row.1, ComparisonOp::Ge) { "lower" } else { "upper" },
                        row.2
                    )
                })
                .collect();
            lines.push(format!("{} {{| an:weight {cost} ; rdfs:comment '#!pbox-id {index}' |}} {bounds}.", axiom.text));
        }
        for (terms, sign, value) in self.rows.iter().filter(|row| row.0.len() > 1) {
            let terms: String = terms.iter().map(|(index, coefficient)| format!("{index} {coefficient}\\n")).collect();
            let sign = match sign {
                ComparisonOp::Ge => ">=",
                ComparisonOp::Le => "<=",
                ComparisonOp::Eq => "==",
            };
            lines.push(format!("owl:Thing rdfs:comment '#!pbox-restriction\\n{terms}{sign}\\n{value}' ."));
        }
        lines.join("\n")
    }

    /// Bit `i` of `world` says that it keeps uncertain axiom `i`.
    fn is_consistent(&self, world: u32) -> bool {
        let kept =
            self.uncertain.iter().enumerate().filter(|(index, _)| world >> index & 1 == 1).map(|(_, (axiom, _))| axiom);
        let edges: Vec<_> = kept.chain(&self.certain).flat_map(|axiom| &axiom.edges).collect();
        let inhabited =
            (0..6).fold(1_u32, |set, _| edges.iter().fold(set, |set, (from, to)| set | (set >> from & 1) << to));
        inhabited & 2 == 0
    }

    fn worlds(&self) -> Vec<u32> {
        (0..1 << self.uncertain.len()).filter(|&world| self.is_consistent(world)).collect()
    }
}

/// The highest value of `direction` times the probability of `axiom`, over all the worlds at once.
fn optimum(worlds: &[u32], rows: &[Row], axiom: usize, direction: f64) -> Option<f64> {
    let keeps = |world: u32, axiom: usize| f64::from(world >> axiom & 1);
    let mut program = Problem::new(OptimizationDirection::Maximize);
    let shares: Vec<_> =
        worlds.iter().map(|&world| (world, program.add_var(direction * keeps(world, axiom), (0.0, 1.0)))).collect();
    program.add_constraint(shares.iter().map(|&(_, share)| (share, 1.0)), ComparisonOp::Eq, 1.0);
    for (terms, sign, value) in rows {
        let sums = shares.iter().map(|&(world, share)| {
            (share, terms.iter().map(|&(axiom, factor)| factor * keeps(world, axiom)).sum::<f64>())
        });
        program.add_constraint(sums.filter(|sum| sum.1 != 0.0), *sign, *value);
    }
    match program.solve() {
        Ok(outcome) => Some(direction * outcome.into_solution().unwrap().objective()),
        Err(microlp::Error::Infeasible) => None,
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn verdicts_bounds_and_repairs_equal_the_enumeration_of_worlds() {
    let (mut satisfiable, mut all) = (0, 0);
    for seed in seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let ontology = Ontology::random(&mut rng);
        let (text, worlds) = (ontology.turtle(), ontology.worlds());
        let (reasoner, asked) = (reasoner(&text, ""), rng.usize(..ontology.uncertain.len()));
        let expected = [-1.0, 1.0].map(|direction| optimum(&worlds, &ontology.rows, asked, direction));
        for options in METHODS.map(|method| CheckOptions::new().method(method)) {
            let context = format!("seed {seed}, {options:?}, axiom {asked}\n{text}");
            let check = reasoner.check(&options).unwrap_or_else(|error| panic!("{error}: {context}"));
            assert_eq!((check.is_satisfiable(), check.is_complete()), (expected[0].is_some(), true), "{context}");
            let as_bits = |dropped: &[String]| {
                dropped
                    .iter()
                    .fold((1 << ontology.uncertain.len()) - 1, |world, id| world & !(1 << id.parse::<u32>().unwrap()))
            };
            let given: Vec<u32> = check.worlds().map(|world| as_bits(&world.dropped)).collect();
            assert!(given.iter().all(|world| worlds.contains(world)), "{context}");
            assert_eq!(optimum(&given, &ontology.rows, 0, 1.0).is_some(), check.is_satisfiable(), "{context}");
            match (reasoner.bounds(&ontology.uncertain[asked].0.text, &options), expected) {
                (Ok(answer), [Some(lower), Some(upper)]) => {
                    assert!(
                        (answer.bound.lower() - lower).abs() + (answer.bound.upper() - upper).abs() < 1e-6,
                        "{answer:?} {expected:?} {context}"
                    );
                }
                (answer, _) => assert!(
                    matches!(answer, Err(Error::Unsatisfiable(_))) && expected[0].is_none(),
                    "{answer:?} {context}"
                ),
            }
        }
        let loss = |world: &u32| {
            ontology
                .uncertain
                .iter()
                .enumerate()
                .filter(|(index, _)| world >> index & 1 == 0)
                .map(|(_, axiom)| axiom.1)
                .sum::<f64>()
        };
        let repair = reasoner.repair(&CheckOptions::new()).ok().map(|repair| repair.dropped);
        assert_eq!(
            repair.as_ref().map(|dropped| dropped.iter().map(|drop| drop.1).sum::<f64>()),
            worlds.iter().map(loss).reduce(f64::min),
            "seed {seed}\n{text}"
        );
        let ids: Vec<u32> =
            repair.iter().flatten().map(|(axiom, _)| axiom.id.as_ref().unwrap().parse().unwrap()).collect();
        let repaired = ids.iter().fold(u32::MAX, |world, id| world & !(1 << id));
        assert!(
            ids.iter().all(|id| !ontology.is_consistent(repaired | 1 << id)),
            "a needless drop, seed {seed}\n{text}"
        );
        (satisfiable, all) = (satisfiable + usize::from(expected[0].is_some()), all + 1);
    }
    assert!(3 * satisfiable > all && 3 * (all - satisfiable) > all, "{satisfiable} of {all} are satisfiable");
}

#[test]
fn a_clash_names_no_constraint_that_it_can_do_without() {
    let mut with_linear = 0;
    for seed in seeds(600) {
        let ontology = Ontology::random(&mut Rng::with_seed(seed));
        let worlds = ontology.worlds();
        let check =
            reasoner(&ontology.turtle(), "").check(&CheckOptions::new().method(METHODS[seed as usize % 2])).unwrap();
        let Some(clash) = check.clash().filter(|_| !worlds.is_empty()) else { continue };
        let is_named = |row: &&Row, line: &String| {
            let has = |&(axiom, _): &(usize, f64)| line.contains(&format!("P({})", ontology.uncertain[axiom].0.text));
            let sign = match row.1 {
                ComparisonOp::Ge => ">=",
                ComparisonOp::Le => "<=",
                ComparisonOp::Eq => "=",
            };
            row.0.iter().all(has)
                && line.matches("P(").count() == row.0.len()
                && line.contains(&format!(") {sign} {} ", row.2 + 0.0))
        };
        let rows: Vec<Row> = clash
            .constraints
            .iter()
            .map(|line| {
                ontology.rows.iter().find(|row| is_named(row, line)).unwrap_or_else(|| panic!("{seed}: {line}")).clone()
            })
            .collect();
        assert_eq!(optimum(&worlds, &rows, 0, 1.0), None, "seed {seed}: {clash}");
        for skipped in 0..rows.len() {
            assert!(
                optimum(&worlds, &[&rows[..skipped], &rows[skipped + 1..]].concat(), 0, 1.0).is_some(),
                "seed {seed}: {clash}"
            );
        }
        with_linear += usize::from(rows.iter().any(|row| row.0.len() > 1));
    }
    assert!(with_linear > 20, "{with_linear}");
}

fn load(instance: &instances::Instance, extra: &str) -> Reasoner {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("instance", &(instance.n_triples() + extra))).unwrap();
    reasoner
}

#[test]
fn tight_instances_get_their_known_verdict() {
    for (seed, (classes, axioms)) in (0..).zip([(12, 30), (60, 200), (100, 200), (200, 500)]) {
        for (margin, method) in [-0.05, 0.05].into_iter().flat_map(|margin| METHODS.map(|method| (margin, method))) {
            let instance = instances::tight(&mut Rng::with_seed(seed), classes, axioms, 0, margin);
            let check = load(&instance, "").check(&CheckOptions::new().method(method)).unwrap();
            assert_eq!(check.is_satisfiable(), margin > 0.0, "{axioms} axioms, margin {margin}, {method:?}");
        }
    }
}

/// Too large to enter the linear program whole. Asking more of two axioms in sum than their highest probabilities
/// add up to must fail, and asking the highest of one with the lowest of the other must not.
#[test]
fn a_linear_constraint_on_a_large_network() {
    let instance = instances::tight(&mut Rng::with_seed(7), 300, 1500, 3000, 0.05);
    let [a, b] =
        [10, 900].map(|index| load(&instance, "").bounds(&instance.axiom(index), &CheckOptions::new()).unwrap().bound);
    assert!(a.lower() < a.upper() && a.upper() < 1.0);
    for (sum, is_satisfiable) in [(a.upper() + b.lower() - 1e-6, true), (a.upper() + b.upper() + 1e-6, false)] {
        let comment = "<http://www.w3.org/2000/01/rdf-schema#comment>";
        let ids = [10, 900]
            .map(|index| format!("<< {} >> {comment} '#!pbox-id {index}' .\n", instance.axiom(index)))
            .concat();
        let extra =
            format!("{ids}<http://www.w3.org/2002/07/owl#Thing> {comment} '#!pbox-restriction 10 1 900 1 >= {sum}' .");
        assert_eq!(load(&instance, &extra).check(&CheckOptions::new()).unwrap().is_satisfiable(), is_satisfiable);
    }
}
