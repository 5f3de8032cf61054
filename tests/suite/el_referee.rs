//! Random probabilistic EL ontologies, against a chase of every world and a linear program over all of them.

use crate::support::{reasoner, seeds};
use annolog::{CheckOptions, Error};
use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection};
use std::collections::BTreeSet;

const CLASSES: usize = 5;
const NOTHING: usize = 0;
const ROLES: usize = 3;
const INDIVIDUALS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Axiom {
    Sub(usize, usize),
    Both(usize, usize, usize),
    Gives(usize, usize, usize),
    Needs(usize, usize, usize),
    Range(usize),
    SubRole(usize, usize),
    Chain(usize, usize, usize),
    Member(usize, usize),
    Link(usize, usize, usize),
}

use Axiom::*;

/// Only role 0 has ranges and nothing implies it, as OWL 2 EL asks of chains.
fn draw(rng: &mut Rng) -> Axiom {
    let [a, b] = [(); 2].map(|()| rng.usize(1..CLASSES));
    let (c, r, s, t) = (rng.usize(..CLASSES), rng.usize(..ROLES), rng.usize(..ROLES), rng.usize(1..ROLES));
    match rng.u8(..14) {
        0..2 => Sub(a, c),
        2..4 if a < b => Both(a, b, c),
        4..6 => Gives(a, r, b),
        6..8 => Needs(r, a, c),
        8 => Range(a),
        9 => SubRole(r, t),
        10 => Chain(r, s, t),
        11 => Link(rng.usize(..INDIVIDUALS), r, rng.usize(..INDIVIDUALS)),
        _ => Member(rng.usize(..INDIVIDUALS), a),
    }
}

fn turtle(axiom: Axiom) -> String {
    let class = |class| if class == NOTHING { "owl:Nothing".into() } else { format!(":C{class}") };
    let some = |role, filler| format!("[ owl:onProperty :r{role} ; owl:someValuesFrom :C{filler} ]");
    match axiom {
        Sub(a, b) => format!(":C{a} rdfs:subClassOf {}", class(b)),
        Both(a, b, NOTHING) => format!(":C{a} owl:disjointWith :C{b}"),
        Both(a, b, c) => format!("[ owl:intersectionOf ( :C{a} :C{b} ) ] rdfs:subClassOf :C{c}"),
        Gives(a, r, b) => format!(":C{a} rdfs:subClassOf {}", some(r, b)),
        Needs(r, a, b) => format!("{} rdfs:subClassOf {}", some(r, a), class(b)),
        Range(a) => format!(":r0 rdfs:range :C{a}"),
        SubRole(r, s) => format!(":r{r} rdfs:subPropertyOf :r{s}"),
        Chain(r, s, t) => format!(":r{t} owl:propertyChainAxiom ( :r{r} :r{s} )"),
        Member(i, a) => format!(":i{i} a :C{a}"),
        Link(i, r, j) => format!(":i{i} :r{r} :i{j}"),
    }
}

/// Elements are the individuals, three fresh ones, and a witness for each role and class.
#[derive(Clone, Default, PartialEq)]
struct Model {
    members: BTreeSet<(usize, usize)>,
    links: BTreeSet<(usize, usize, usize)>,
}

impl Model {
    /// `None` on a contradiction.
    fn chase(mut self, axioms: &[Axiom]) -> Option<Self> {
        loop {
            let old = self.clone();
            let of = |class| old.members.iter().filter(move |member| member.1 == class).map(|member| member.0);
            let by = |role| old.links.iter().filter(move |link| link.1 == role).map(|link| (link.0, link.2));
            for &axiom in axioms {
                match axiom {
                    Sub(a, b) => self.members.extend(of(a).map(|x| (x, b))),
                    Both(a, b, c) => {
                        self.members.extend(of(a).filter(|&x| old.members.contains(&(x, b))).map(|x| (x, c)))
                    }
                    Gives(a, r, b) => of(a).for_each(|x| {
                        let witness = INDIVIDUALS + 3 + r * CLASSES + b;
                        self.links.insert((x, r, witness));
                        self.members.insert((witness, b));
                    }),
                    Needs(r, a, b) => {
                        self.members.extend(by(r).filter(|&(_, y)| old.members.contains(&(y, a))).map(|(x, _)| (x, b)))
                    }
                    Range(a) => self.members.extend(by(0).map(|(_, y)| (y, a))),
                    SubRole(r, s) => self.links.extend(by(r).map(|(x, y)| (x, s, y))),
                    Chain(r, s, t) => self.links.extend(
                        by(r).flat_map(|(x, y)| by(s).filter(move |next| next.0 == y).map(move |(_, z)| (x, t, z))),
                    ),
                    Member(i, a) => _ = self.members.insert((i, a)),
                    Link(i, r, j) => _ = self.links.insert((i, r, j)),
                }
            }
            if self == old {
                return of(NOTHING).next().is_none().then_some(self);
            }
        }
    }
}

/// Assumes the axiom's left side of fresh elements, and looks for its right side.
fn entails(axioms: &[Axiom], axiom: Axiom) -> bool {
    let [x, y, z] = [0, 1, 2].map(|fresh| INDIVIDUALS + fresh);
    let (members, links) = match axiom {
        Sub(a, _) | Gives(a, ..) => (vec![(x, a)], vec![]),
        Both(a, b, _) => (vec![(x, a), (x, b)], vec![]),
        Needs(r, a, _) => (vec![(y, a)], vec![(x, r, y)]),
        Range(_) => (vec![], vec![(y, 0, x)]),
        SubRole(r, _) => (vec![], vec![(x, r, z)]),
        Chain(r, s, _) => (vec![], vec![(x, r, y), (y, s, z)]),
        Member(..) | Link(..) => (vec![], vec![]),
    };
    let start = Model { members: members.into_iter().collect(), links: links.into_iter().collect() };
    start.chase(axioms).is_none_or(|Model { members, links }| match axiom {
        Sub(_, c) | Both(.., c) | Needs(.., c) | Range(c) => members.contains(&(x, c)),
        Gives(_, r, b) => links.iter().any(|link| (link.0, link.1) == (x, r) && members.contains(&(link.2, b))),
        SubRole(_, t) | Chain(.., t) => links.contains(&(x, t, z)),
        Member(i, a) => members.contains(&(i, a)),
        Link(i, r, j) => links.contains(&(i, r, j)),
    })
}

type Uncertain = (Axiom, f64, f64);

/// Each is a set of bits. It keeps what it entails of the uncertain axioms from `first_closed` on.
fn worlds(certain: &[Axiom], uncertain: &[Uncertain], first_closed: usize) -> Vec<usize> {
    let is_world = |&world: &usize| {
        let keeps = |index: usize| world >> index & 1 == 1;
        let axioms: Vec<_> = (0..uncertain.len())
            .filter(|&index| keeps(index))
            .map(|index| uncertain[index].0)
            .chain(certain.iter().copied())
            .collect();
        Model::default().chase(&axioms).is_some()
            && (first_closed..uncertain.len()).all(|index| keeps(index) || !entails(&axioms, uncertain[index].0))
    };
    (0..1 << uncertain.len()).filter(is_world).collect()
}

/// Of the last axiom's probability.
fn extreme(worlds: &[usize], uncertain: &[Uncertain], direction: OptimizationDirection) -> Option<f64> {
    let mut program = microlp::Problem::new(direction);
    let shares: Vec<_> =
        worlds.iter().map(|world| program.add_var((world >> (uncertain.len() - 1)) as f64, (0.0, 1.0))).collect();
    program.add_constraint(shares.iter().map(|&share| (share, 1.0)), ComparisonOp::Eq, 1.0);
    for (index, &(_, lower, upper)) in uncertain.iter().enumerate() {
        let keeping =
            || worlds.iter().zip(&shares).filter(|(world, _)| *world >> index & 1 == 1).map(|(_, &share)| (share, 1.0));
        program.add_constraint(keeping(), ComparisonOp::Ge, lower);
        program.add_constraint(keeping(), ComparisonOp::Le, upper);
    }
    Some(program.solve().ok()?.into_solution().ok()?.objective())
}

#[test]
fn verdicts_repairs_and_consequences_equal_the_enumeration_of_worlds() {
    let (mut refusals, mut strict_refusals, mut consequences) = (0, 0, 0);
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let mut axioms = Vec::new();
        while axioms.len() < 12 {
            axioms.extend(Some(draw(rng)).filter(|axiom| !axioms.contains(axiom)));
        }
        let bounded = |&axiom: &Axiom| {
            let lower = rng.u8(..10);
            (axiom, f64::from(lower) / 10.0, f64::from(rng.u8(lower..=10)) / 10.0)
        };
        let (certain, uncertain, asked) =
            (&axioms[..5], axioms[5..11].iter().map(bounded).collect::<Vec<_>>(), axioms[11]);
        let annotated = uncertain
            .iter()
            .map(|&(axiom, lower, upper)| format!("{} {{| an:lower {lower} ; an:upper {upper} |}} .\n", turtle(axiom)));
        let text: String = certain.iter().map(|&axiom| turtle(axiom) + " .\n").chain(annotated).collect();
        let (reasoner, extended) = (reasoner(&text, ""), [&uncertain[..], &[(asked, 0.0, 1.0)]].concat());
        let mut verdicts = Vec::new();
        for (strict, first_closed) in [(false, uncertain.len()), (true, 0)] {
            let context = format!("seed {seed}, strict {strict}, asked {}\n{text}", turtle(asked));
            let (options, worlds) = (CheckOptions::new().strict(strict), worlds(certain, &extended, first_closed));
            let ends = [OptimizationDirection::Minimize, OptimizationDirection::Maximize]
                .map(|direction| extreme(&worlds, &extended, direction));
            let check = reasoner.check(&options).expect(&context);
            assert_eq!((check.is_satisfiable(), check.is_complete()), (ends[0].is_some(), true), "{context}");
            verdicts.push(check.is_satisfiable());
            match (reasoner.bounds(&turtle(asked), &options), ends) {
                (Ok(found), [Some(lower), Some(upper)]) => {
                    assert!(
                        (found.bound.lower() - lower).abs() + (found.bound.upper() - upper).abs() < 1e-6,
                        "{found:?}, not {ends:?}: {context}"
                    );
                    consequences += usize::from(1e-6 < lower && lower < 1.0 - 1e-6);
                }
                (Err(Error::Unsatisfiable(_)), [None, None]) => {}
                (other, _) => panic!("{other:?}, not {ends:?}: {context}"),
            }
        }
        refusals += usize::from(!verdicts[0]);
        strict_refusals += usize::from(verdicts == [true, false]);
        let cost = |world: usize| {
            (0..uncertain.len()).filter(|index| world >> index & 1 == 0).map(|index| uncertain[index].1).sum::<f64>()
        };
        let cheapest = worlds(certain, &uncertain, uncertain.len()).into_iter().map(cost).reduce(f64::min);
        let found = reasoner
            .repair(&CheckOptions::new())
            .ok()
            .map(|repair| repair.dropped.iter().map(|axiom| axiom.1).sum::<f64>());
        assert_eq!(
            found.map(|cost| (cost * 10.0).round() as i64),
            cheapest.map(|cost| (cost * 10.0).round() as i64),
            "seed {seed}\n{text}"
        );
    }
    assert!(refusals.min(strict_refusals).min(consequences) >= 10, "{refusals} {strict_refusals} {consequences}");
}
