//! SWRL's rules without built-ins, as axioms. Their variables range over the individuals and literals that have names.

use super::expressions::{BROKEN_PROPERTY, ClassReader};
use super::{Class, ClassId, Construct, Role};
use annolog_core::facts::swrl::{self, Argument, Predicate};
use annolog_core::model::Id;

#[derive(Clone, Copy)]
pub enum Term {
    Variable(usize),
    /// A class of one.
    Constant(ClassId),
}

#[derive(Clone, Copy)]
pub enum Atom {
    /// A class or a data range.
    Member(ClassId, Term),
    Edge(Role, Term, Term),
    Same(Term, Term),
    Different(Term, Term),
}

#[derive(Clone)]
pub struct Rule {
    pub body: Vec<Atom>,
    pub head: Vec<Atom>,
    /// For each variable, whether it stands for a literal.
    pub sorts: Vec<bool>,
}

impl Rule {
    fn atoms(&self) -> impl Iterator<Item = (Atom, bool)> {
        self.body.iter().map(|&atom| (atom, false)).chain(self.head.iter().map(|&atom| (atom, true)))
    }

    /// Its classes and its constants, each with whether it is concluded rather than tested.
    pub fn classes(&self) -> Vec<(ClassId, bool)> {
        let of_atom = |(atom, is_concluded)| {
            let (class, terms) = match atom {
                Atom::Member(class, term) => (Some(class), [term; 2]),
                Atom::Edge(_, a, b) | Atom::Same(a, b) | Atom::Different(a, b) => (None, [a, b]),
            };
            let constants =
                terms.into_iter().filter_map(|term| if let Term::Constant(one) = term { Some(one) } else { None });
            class.into_iter().chain(constants).map(move |class| (class, is_concluded))
        };
        self.atoms().flat_map(of_atom).collect()
    }

    /// Its properties, in the same way.
    pub fn properties(&self) -> Vec<(Id, bool)> {
        self.atoms()
            .filter_map(
                |(atom, is_concluded)| {
                    if let Atom::Edge(role, ..) = atom { Some((role.name, is_concluded)) } else { None }
                },
            )
            .collect()
    }
}

impl ClassReader<'_> {
    /// The error is why the reasoner cannot use it.
    pub(super) fn rule(&mut self, node: Id) -> Result<Rule, Construct> {
        const BROKEN: Construct = "a broken SWRL rule";
        let stated = swrl::Rules { graph: self.graph, terms: self.terms }.read(node).map_err(|_| BROKEN)?;
        if stated.has_built_in() {
            return Err(super::RULE);
        }
        let mut variables = Vec::<(Id, bool)>::new();
        let mut read = |atom: &swrl::Atom| {
            let mut terms = Vec::new();
            for (argument, is_value) in atom.sorts() {
                terms.push(match argument {
                    Argument::Constant(term) if self.terms.literal(term).is_some() == is_value => {
                        Term::Constant(self.one(term))
                    }
                    Argument::Variable(name) if !variables.contains(&(name, !is_value)) => {
                        let known = variables.iter().position(|own| own.0 == name);
                        variables.extend(known.is_none().then_some((name, is_value)));
                        Term::Variable(known.unwrap_or(variables.len() - 1))
                    }
                    _ => return Err(BROKEN),
                });
            }
            Ok(match atom.predicate {
                Predicate::Class(class) | Predicate::DataRange(class) => Atom::Member(self.read(class), terms[0]),
                Predicate::ObjectProperty(property) | Predicate::DataProperty(property) => {
                    let (role, is_data) = (
                        self.role(property).ok_or(BROKEN_PROPERTY)?,
                        atom.predicate == Predicate::DataProperty(property),
                    );
                    if *self.declarations.sorts.entry(role.name).or_insert(is_data) != is_data {
                        return Err(BROKEN);
                    }
                    Atom::Edge(role, terms[0], terms[1])
                }
                Predicate::Same => Atom::Same(terms[0], terms[1]),
                _ => Atom::Different(terms[0], terms[1]),
            })
        };
        let mut body = stated.body.iter().map(&mut read).collect::<Result<Vec<_>, _>>()?;
        let head = stated.head.iter().map(&mut read).collect::<Result<Vec<_>, _>>()?;
        for atom in &mut body {
            if let Atom::Edge(Role { name, is_inverse: false }, subject, Term::Constant(object)) = *atom {
                *atom = Atom::Member(self.classes.intern(Class::Some(name, object)), subject);
            }
        }
        for value in (0..variables.len()).filter(|&index| variables[index].1) {
            let has_it = |atom: &Atom| matches!(*atom, Atom::Edge(.., Term::Variable(own)) | Atom::Member(_, Term::Variable(own)) if own == value);
            match Vec::from_iter(body.iter().copied().filter(|atom| has_it(atom) && matches!(atom, Atom::Edge(..))))[..]
            {
                [] => return Err(BROKEN),
                // A value that is only asked to exist need not be stated.
                [Atom::Edge(role, subject, _)] if !head.iter().any(has_it) => {
                    let ranges = body
                        .extract_if(.., |atom| has_it(atom))
                        .filter_map(|atom| if let Atom::Member(range, _) = atom { Some(range) } else { None });
                    let range = self.classes.all_of(ranges.collect());
                    body.push(Atom::Member(self.classes.at_least(1, role, range), subject));
                }
                _ => {}
            }
        }
        Ok(Rule { body, head, sorts: variables.into_iter().map(|own| own.1).collect() })
    }
}
