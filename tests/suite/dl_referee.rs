//! Random OWL 2 DL ontologies, against a search through all interpretations with one or two elements.
//!
//! What the reasoner says follows must hold in each small model. Half of the ontologies allow no larger model, and then
//! what holds in each small model must follow as well.

use crate::support::{reasoner, seeds};
use annolog::{CheckOptions, Error, Logic, OutputOptions, Profile, RunOptions};
use fastrand::Rng;
use std::collections::BTreeSet;

const CLASSES: usize = 3;
/// Chains lead to the last one, and only the first is counted.
const PROPERTIES: usize = 2;

/// A property, and whether it is inverted.
type Role = (usize, bool);
/// Elements, as bits.
type Set = u32;

#[derive(Debug)]
enum Class {
    Thing,
    Named(usize),
    One(usize),
    Not(Box<Class>),
    And(Box<[Class; 2]>),
    Or(Box<[Class; 2]>),
    Exists(Role, Box<Class>),
    Only(Role, Box<Class>),
    AtLeast(u32, Role, Box<Class>),
    AtMost(u32, Role, Box<Class>),
    Loop,
}

#[derive(Debug)]
enum Axiom {
    Sub(Class, Class),
    Chain(Vec<Role>),
    Asymmetric,
    Key(Class),
}

use {Axiom::*, Class::*};

fn draw_class(rng: &mut Rng, depth: u32) -> Class {
    let (any, counted, count) = ((rng.usize(..PROPERTIES), rng.bool()), (0, rng.bool()), rng.u32(1..3));
    let (kind, name) = (rng.u8(..if depth == 0 { 6 } else { 16 }), rng.usize(..CLASSES));
    let mut part = || draw_class(rng, depth - 1);
    match kind {
        0 => Thing,
        1 => One(name % 2),
        2..6 => Named(name),
        6 => Not(part().into()),
        7 | 8 => And([part(), part()].into()),
        9 => Or([part(), part()].into()),
        10 | 11 => Exists(any, part().into()),
        12 => Only(any, part().into()),
        13 => AtLeast(count, counted, part().into()),
        14 => AtMost(count - 1, counted, part().into()),
        _ => Loop,
    }
}

fn draw(rng: &mut Rng) -> Axiom {
    let (simple, own) = ((0, rng.bool()), (1, false));
    match rng.u8(..16) {
        0 | 1 => {
            Chain(rng.choice([vec![simple], vec![own, own], vec![own, simple], vec![simple, (0, false)]]).unwrap())
        }
        2 => Asymmetric,
        3 => Key(draw_class(rng, 0)),
        4..7 => Sub(One(rng.usize(..2)), draw_class(rng, 2)),
        7..12 => Sub(Named(rng.usize(..CLASSES)), draw_class(rng, 2)),
        _ => Sub(draw_class(rng, 2), draw_class(rng, 1)),
    }
}

fn role_text(&(property, is_inverse): &Role) -> String {
    if is_inverse { format!("[ owl:inverseOf :r{property} ]") } else { format!(":r{property}") }
}

fn class_text(class: &Class) -> String {
    let restriction = |role, rest: &str, filler| {
        format!("[ owl:onProperty {} ; owl:{rest} {} ]", role_text(role), class_text(filler))
    };
    let list = |name, [a, b]: &[Class; 2]| format!("[ owl:{name} ( {} {} ) ]", class_text(a), class_text(b));
    match class {
        Thing => "owl:Thing".into(),
        Named(name) => format!(":C{name}"),
        One(name) => format!("[ owl:oneOf ( :i{name} ) ]"),
        Not(part) => format!("[ owl:complementOf {} ]", class_text(part)),
        And(parts) => list("intersectionOf", parts),
        Or(parts) => list("unionOf", parts),
        Exists(role, filler) => restriction(role, "someValuesFrom", filler),
        Only(role, filler) => restriction(role, "allValuesFrom", filler),
        AtLeast(count, role, filler) => {
            restriction(role, &format!("minQualifiedCardinality {count} ; owl:onClass"), filler)
        }
        AtMost(count, role, filler) => {
            restriction(role, &format!("maxQualifiedCardinality {count} ; owl:onClass"), filler)
        }
        Loop => "[ owl:onProperty :r0 ; owl:hasSelf true ]".into(),
    }
}

fn turtle(axiom: &Axiom) -> String {
    match axiom {
        Sub(One(name), class) => format!(":i{name} a {}", class_text(class)),
        Sub(sub, sup) => format!("{} rdfs:subClassOf {}", class_text(sub), class_text(sup)),
        Chain(roles) if roles.len() == 1 => format!("{} rdfs:subPropertyOf :r1", role_text(&roles[0])),
        Chain(roles) => format!(":r1 owl:propertyChainAxiom ( {} {} )", role_text(&roles[0]), role_text(&roles[1])),
        Asymmetric => ":r0 a owl:AsymmetricProperty".into(),
        Key(class) => format!("{} owl:hasKey ( :r0 )", class_text(class)),
    }
}

/// The first individual is the first element. The bits give the second, the classes and the properties.
#[derive(Clone, Copy)]
struct Interpretation {
    size: usize,
    bits: u32,
}

impl Interpretation {
    fn all() -> impl Iterator<Item = Self> {
        (1..=2).flat_map(|size| {
            (0..1 << (1 + CLASSES * size + PROPERTIES * size * size)).map(move |bits| Self { size, bits })
        })
    }

    fn those(self, test: impl Fn(usize) -> bool) -> Set {
        (0..self.size).filter(|&element| test(element)).map(|element| 1 << element).sum()
    }

    fn individual(self, name: usize) -> usize {
        name * (self.bits as usize & 1) % self.size
    }

    fn neighbours(self, from: usize, (property, is_inverse): Role) -> Set {
        let bit = |a, b| self.bits >> (1 + CLASSES * self.size + (property * self.size + a) * self.size + b) & 1 == 1;
        self.those(|to| if is_inverse { bit(to, from) } else { bit(from, to) })
    }

    fn members(self, class: &Class) -> Set {
        let all = (1 << self.size) - 1;
        let counting = |role: &Role, filler: Set, test: &dyn Fn(u32) -> bool| {
            self.those(|from| test((self.neighbours(from, *role) & filler).count_ones()))
        };
        match class {
            Thing => all,
            Named(name) => self.bits >> (1 + name * self.size) & all,
            One(name) => 1 << self.individual(*name),
            Not(part) => all & !self.members(part),
            And(parts) => self.members(&parts[0]) & self.members(&parts[1]),
            Or(parts) => self.members(&parts[0]) | self.members(&parts[1]),
            Exists(role, filler) => counting(role, self.members(filler), &|own| own > 0),
            Only(role, filler) => counting(role, !self.members(filler), &|own| own == 0),
            AtLeast(count, role, filler) => counting(role, self.members(filler), &|own| own >= *count),
            AtMost(count, role, filler) => counting(role, self.members(filler), &|own| own <= *count),
            Loop => self.those(|own| self.neighbours(own, (0, false)) >> own & 1 == 1),
        }
    }

    fn satisfies(self, axiom: &Axiom) -> bool {
        let step = |from: Set, &role: &Role| self.those(|to| self.neighbours(to, (role.0, !role.1)) & from != 0);
        match axiom {
            Sub(sub, sup) => self.members(sub) & !self.members(sup) == 0,
            Chain(roles) => {
                (0..self.size).all(|from| roles.iter().fold(1 << from, step) & !self.neighbours(from, (1, false)) == 0)
            }
            Asymmetric => {
                (0..self.size).all(|own| self.neighbours(own, (0, false)) & self.neighbours(own, (0, true)) == 0)
            }
            Key(class) => {
                self.individual(1) == 0
                    || self.members(class) != 3
                    || self.neighbours(0, (0, false)) & self.neighbours(1, (0, false)) == 0
            }
        }
    }
}

/// Each with its triple, by local names.
fn questions() -> Vec<(String, Axiom)> {
    let mut all = Vec::new();
    for a in 0..CLASSES {
        all.push((format!("C{a} subClassOf Nothing"), Sub(Named(a), Not(Thing.into()))));
        all.push((format!("Thing subClassOf C{a}"), Sub(Thing, Named(a))));
        all.extend((0..CLASSES).map(|b| (format!("C{a} subClassOf C{b}"), Sub(Named(a), Named(b)))));
        all.extend((0..2).map(|i| (format!("i{i} type C{a}"), Sub(One(i), Named(a)))));
    }
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        all.push((format!("i{i} sameAs i{j}"), Sub(One(i), One(j))));
        all.extend(
            (0..PROPERTIES).map(|r| (format!("i{i} r{r} i{j}"), Sub(One(i), Exists((r, false), One(j).into())))),
        );
    }
    all
}

const DECLARATIONS: &str = ":C0 a owl:Class . :C1 a owl:Class . :C2 a owl:Class . :r0 a owl:ObjectProperty .
    :r1 a owl:ObjectProperty . :i0 a owl:NamedIndividual . :i1 a owl:NamedIndividual .\n";
/// Its members are anonymous, so that neither keys nor questions see them.
const AT_MOST_TWO: &str = "owl:Thing rdfs:subClassOf [ owl:oneOf ( _:x _:y ) ] .\n";

fn draw_ontology(seed: u64) -> (Vec<Axiom>, bool) {
    let mut rng = Rng::with_seed(seed);
    ((0..rng.usize(3..8)).map(|_| draw(&mut rng)).collect(), seed.is_multiple_of(2))
}

#[test]
fn what_follows_is_what_holds_in_the_small_models() {
    let (questions, mut inconsistent, mut conclusions) = (questions(), 0, 0);
    for seed in seeds(300) {
        let (axioms, is_small) = draw_ontology(seed);
        let models: Vec<_> =
            Interpretation::all().filter(|own| axioms.iter().all(|axiom| own.satisfies(axiom))).collect();
        let said: String = axioms.iter().map(|axiom| turtle(axiom) + " .\n").collect();
        let text = [DECLARATIONS, if is_small { AT_MOST_TWO } else { "" }, &said].concat();
        let result = match reasoner(&text, "").run(&RunOptions::new().profile(Profile::OwlDl).trivial(true)) {
            Err(Error::Inconsistent(_)) if models.is_empty() => {
                inconsistent += 1;
                continue;
            }
            other => other.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}")),
        };
        assert!(
            !(result.warnings().concat().contains("incomplete") || (is_small && models.is_empty())),
            "seed {seed}: {:?}\n{text}",
            result.warnings()
        );
        let local = |term: &str| term.trim_end_matches('>').rsplit(['/', '#']).next().unwrap().to_owned();
        let line = |triple: String| triple.split(' ').map(local).collect::<Vec<_>>().join(" ");
        let found: BTreeSet<_> =
            result.statements(&OutputOptions::new().all(true)).map(|own| line(own.triple.to_string())).collect();
        for (triple, axiom) in &questions {
            let follows = found.contains(triple) || found.contains(&format!("{} subClassOf Nothing", &triple[..2]));
            let holds = models.iter().all(|model| model.satisfies(axiom));
            assert!(follows == holds || (holds && !is_small), "seed {seed}: {triple} follows: {follows}\n{text}");
            conclusions += usize::from(follows);
        }
    }
    assert!(inconsistent > 20 && conclusions > 2000, "{inconsistent} and {conclusions}");
}

/// A yes also has each world's model read against the axioms, which tests the larger models.
#[test]
fn a_world_can_keep_the_axioms_that_have_a_model() {
    for seed in seeds(300) {
        let (axioms, is_small) = draw_ontology(seed);
        let has_model = Interpretation::all().any(|own| axioms.iter().all(|axiom| own.satisfies(axiom)));
        let said: String = axioms.iter().map(|axiom| turtle(axiom) + " {| an:lower 0.99 |} .\n").collect();
        let text = [DECLARATIONS, if is_small { AT_MOST_TWO } else { "" }, &said].concat();
        let logic = if seed % 4 < 2 { Logic::Auto } else { Logic::Dl };
        let check = reasoner(&text, "").check(&CheckOptions::new().logic(logic));
        let check = check.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        assert!(check.is_complete(), "seed {seed}\n{text}");
        assert!(check.is_satisfiable() == has_model || (!has_model && !is_small), "seed {seed}: {check}\n{text}");
    }
}
