//! Whether an axiom follows, put as something to refute.

use crate::ontology::{AxiomId, Class, ClassId, Classes, Inclusion, Role};
use crate::signature::{Fresh, Signature};

/// An axiom follows exactly if all its subsumptions hold and all its counterexamples are inconsistent.
#[derive(Default)]
pub struct Question {
    pub(crate) subsumptions: Vec<Subsumption>,
    /// Assertions about things that the ontology does not mention.
    pub(crate) counterexamples: Vec<Vec<(AxiomId, Inclusion)>>,
}

pub(crate) struct Subsumption {
    pub sub: ClassId,
    pub sup: ClassId,
    /// The class of what is in the first and not in the second.
    pub exceptions: ClassId,
}

impl Question {
    /// Whether anything at all follows, which is whether the axioms are inconsistent.
    pub fn contradiction() -> Self {
        Self { counterexamples: vec![Vec::new()], ..Self::default() }
    }

    pub fn emptiness(class: ClassId) -> Self {
        Self {
            subsumptions: vec![Subsumption { sub: class, sup: Classes::NOTHING, exceptions: class }],
            ..Self::default()
        }
    }

    pub fn new<'i>(signature: &mut Signature<'_>, axiom: AxiomId, said: impl Iterator<Item = &'i Inclusion>) -> Self {
        let mut asker = Asker { signature, axiom, question: Self::default() };
        said.for_each(|inclusion| asker.ask(inclusion));
        asker.question
    }

    /// Inclusions that use each name as the question does.
    pub fn uses(&self) -> impl Iterator<Item = Inclusion> {
        let subsumptions = self.subsumptions.iter().map(|own| Inclusion::Class(Classes::NOTHING, own.exceptions));
        subsumptions.chain(self.counterexamples.iter().flatten().map(|said| said.1.clone()))
    }
}

struct Asker<'s, 'a> {
    signature: &'s mut Signature<'a>,
    axiom: AxiomId,
    question: Question,
}

impl Asker<'_, '_> {
    fn classes(&mut self) -> &mut Classes {
        self.signature.classes.to_mut()
    }

    fn subsume(&mut self, sub: ClassId, sup: ClassId) {
        let outside = self.classes().intern(Class::Not(sup));
        let exceptions = self.classes().all_of(vec![sub, outside]);
        self.question.subsumptions.push(Subsumption { sub, sup, exceptions });
    }

    fn refute(&mut self, assertions: impl IntoIterator<Item = Inclusion>) {
        let axiom = self.axiom;
        self.question.counterexamples.push(assertions.into_iter().map(|said| (axiom, said)).collect());
    }

    /// Something new that the role can lead to.
    fn target(&mut self, role: Role, individual: Fresh, number: usize) -> ClassId {
        let is_value = self.signature.declarations.is_data_property(role.name) && !role.is_inverse;
        self.signature.fresh(if is_value { Fresh::Value } else { individual }, number)
    }

    /// The subject of the assertion that the role relates the two, and the class that this puts it in.
    fn pair(&mut self, from: ClassId, role: Role, to: ClassId) -> (ClassId, ClassId) {
        let (from, to) = if role.is_inverse { (to, from) } else { (from, to) };
        (from, self.classes().at_least(1, Role::named(role.name), to))
    }

    fn edge(&mut self, from: ClassId, role: Role, to: ClassId) -> Inclusion {
        let (subject, class) = self.pair(from, role, to);
        Inclusion::Class(subject, class)
    }

    fn ask(&mut self, inclusion: &Inclusion) {
        let start = self.signature.fresh(Fresh::Anonymous, 0);
        match inclusion {
            &Inclusion::Class(sub, sup) if let Class::Not(other) = self.signature.classes[sup] => {
                self.ask(&Inclusion::Disjoint([sub, other].into()))
            }
            &Inclusion::Class(sub, sup) => self.subsume(sub, sup),
            Inclusion::Disjoint(members) => {
                for (a, b) in pairs(members) {
                    let both = self.classes().all_of(vec![a, b]);
                    self.subsume(both, Classes::NOTHING);
                }
            }
            Inclusion::Property(chain, sup) => {
                self.ask(&Inclusion::Roles(chain.iter().copied().map(Role::named).collect(), Role::named(*sup)))
            }
            Inclusion::Roles(chain, sup) => {
                let (mut path, mut end) = (Vec::new(), start);
                for (number, &role) in (1..).zip(chain) {
                    let next = self.target(role, Fresh::Anonymous, number);
                    path.push(self.edge(std::mem::replace(&mut end, next), role, next));
                }
                path.push(Inclusion::Disjoint(<[_; 2]>::from(self.pair(start, *sup, end)).into()));
                self.refute(path);
            }
            &Inclusion::Range(name, range) => {
                let is_data = self.signature.is_data(range);
                let outside = self.classes().intern(if is_data { Class::DataNot(range) } else { Class::Not(range) });
                let strays = self.classes().at_least(1, Role::named(name), outside);
                if range != Classes::THING {
                    self.refute([Inclusion::Class(start, strays)]);
                }
            }
            Inclusion::DisjointRoles(roles) => {
                for (a, b) in pairs(roles) {
                    let end = self.target(a, Fresh::Anonymous, 1);
                    let edges = [a, b].map(|role| self.edge(start, role, end));
                    self.refute(edges);
                }
            }
            &Inclusion::Functional(role) => {
                let ends = [1, 2].map(|number| self.target(role, Fresh::Anonymous, number));
                let edges = ends.map(|end| self.edge(start, role, end));
                self.refute(edges.into_iter().chain([Inclusion::Disjoint(ends.into())]));
            }
            Inclusion::Key(class, roles) => {
                let twins = [0, 1].map(|number| self.signature.fresh(Fresh::Named, number));
                let mut said = Vec::from(twins.map(|twin| Inclusion::Class(twin, *class)));
                for (number, &role) in (2..).zip(roles) {
                    let value = self.target(role, Fresh::Named, number);
                    said.extend(twins.map(|twin| self.edge(twin, role, value)));
                }
                self.refute(said.into_iter().chain([Inclusion::Disjoint(twins.into())]));
            }
            &Inclusion::Datatype(name, range) => {
                let property = Role::named(self.signature.terms.len());
                for (inside, outside) in [(name, range), (range, name)] {
                    let outside = self.classes().intern(Class::DataNot(outside));
                    let values = self.classes().all_of(vec![inside, outside]);
                    let owners = self.classes().at_least(1, property, values);
                    self.refute([Inclusion::Class(start, owners)]);
                }
            }
            Inclusion::Rule(_) => self.refute([Inclusion::Unread("a SWRL rule that is asked about")]),
            Inclusion::Unread(_) => self.refute([inclusion.clone()]),
        }
    }
}

fn pairs<T: Copy>(items: &[T]) -> impl Iterator<Item = (T, T)> {
    items.iter().enumerate().flat_map(|(index, &a)| items[..index].iter().map(move |&b| (b, a)))
}
