//! SWRL's rules, through SPARQL's algebra to the rule form.

mod built_ins;
mod classes;

use super::algebra::{Group, call, helper, labelled, named, not};
use super::sparql::{Construct, Setting};
use crate::error::Result;
use annolog_core::facts::Names;
use annolog_core::facts::swrl::{self, Argument, Atom, Predicate};
use annolog_core::model::{Id, vocab};
use annolog_program::{Rule, TNorm, rule_error};
use oxigraph::model::{Term, Variable};
use spargebra::algebra::{Expression, Function, PropertyPathExpression as Path};
use spargebra::term::{TermPattern, TriplePattern};

/// What the body needs beside the rule's own, and what then follows.
type Conclusion = (Group, Vec<TriplePattern>);

/// The rules of one graph.
pub struct Reader<'a> {
    names: Names<'a>,
    rules: swrl::Rules<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(names: Names<'a>) -> Self {
        Self { names, rules: swrl::Rules { graph: names.graph, terms: names.terms } }
    }

    pub fn nodes(&self) -> Vec<Id> {
        self.rules.nodes()
    }

    pub fn has_built_in(&self, node: Id) -> bool {
        self.rules.read(node).is_ok_and(|rule| rule.has_built_in())
    }

    /// `number` names a rule that has neither a label nor an IRI.
    pub fn read(
        &self,
        (node, number): (Id, usize),
        place: &str,
        propagate: Option<TNorm>,
        setting: &mut Setting<'_>,
    ) -> Result<Vec<Rule>> {
        let by_iri = || self.names.terms.iri(node).map(|_| self.names.term(node));
        let name = &self.names.label(node).or_else(by_iri).unwrap_or_else(|| format!("SWRL {number}"));
        let rule = self.rules.read(node).map_err(|why| rule_error(name, place, why))?;
        let written = self.rules.text(&rule, |term| self.names.term(term));
        let conclusions = Translator { reader: self, variables: Vec::new(), helpers: 0 }.rule(&rule);
        let conclusions = conclusions.map_err(|why| rule_error(name, place, format!("{why}, in {written}")))?;
        let functions = built_ins::with_functions(setting.functions);
        let lower = |(body, template): Conclusion| {
            let construct = Construct { name, place, template, pattern: body.finish(), base: None };
            let rule = construct.lower(propagate, &mut setting.with_functions(&functions))?;
            Ok(Rule { written: Some(written.as_str().into()), ..rule })
        };
        conclusions.into_iter().map(lower).collect()
    }
}

struct Translator<'a> {
    reader: &'a Reader<'a>,
    variables: Vec<(Id, Variable)>,
    helpers: usize,
}

impl Translator<'_> {
    fn rule(&mut self, rule: &swrl::Rule) -> Result<Vec<Conclusion>, String> {
        let binds = |atom: &&Atom| {
            !matches!(atom.predicate, Predicate::BuiltIn(_) | Predicate::DataRange(_) | Predicate::Class(vocab::THING))
        };
        let mut bound = Vec::from_iter(rule.body.iter().filter(binds).flat_map(|atom| atom.arguments.clone()));
        let (mut body, mut calls, mut individuals) = (Group::default(), Vec::new(), Vec::new());
        for atom in &rule.body {
            let terms = self.terms(atom)?;
            body = match atom.predicate {
                Predicate::BuiltIn(name) => {
                    calls.push((self.reader.names.terms.iri(name).unwrap_or_default(), terms.clone()));
                    body
                }
                Predicate::Class(vocab::THING) if bound.contains(&atom.arguments[0]) => body,
                Predicate::Class(class) => {
                    bound.push(atom.arguments[0]);
                    body.and(self.member(class, &terms[0])?)
                }
                Predicate::DataRange(range) => body.filter(self.in_range(range, &terms[0])?),
                Predicate::ObjectProperty(name) | Predicate::DataProperty(name) => {
                    body.and(Group::of(vec![self.edge(name, &terms[0], &terms[1])?]))
                }
                Predicate::Same => {
                    body.and(Group::path(&terms[0], Path::ZeroOrMore(either_way(vocab::SAME_AS).into()), &terms[1]))
                }
                Predicate::Different => body.and(self.different(&terms[0], &terms[1])),
            };
            let own = terms.into_iter().zip(atom.sorts()).filter(|(_, (_, is_value))| !is_value);
            own.for_each(|(term, _)| individuals.extend((!individuals.contains(&term)).then_some(term)));
        }
        // This makes it DL-safe.
        for term in &individuals {
            if let TermPattern::Variable(variable) = term {
                body = body.filter(not(call(Function::IsBlank, [Expression::from(variable.clone())])));
            }
        }
        let is_bound = |own: &&(Id, Variable)| bound.contains(&Argument::Variable(own.0));
        let mut known = self.variables.iter().filter(is_bound).map(|own| own.1.clone()).collect();
        body = built_ins::add(body, calls, &mut known)?;
        if let Some((_, loose)) = self.variables.iter().find(|own| !known.contains(&own.1)) {
            return Err(format!("nothing gives {loose} a value"));
        }

        let mut conclusions = vec![(body, Vec::new())];
        for atom in &rule.head {
            let terms = self.terms(atom)?;
            let triple = match atom.predicate {
                Predicate::Class(class) => {
                    self.conclude(class, &terms[0], 0, &mut conclusions)?;
                    continue;
                }
                Predicate::ObjectProperty(name) | Predicate::DataProperty(name) => {
                    self.edge(name, &terms[0], &terms[1])?
                }
                Predicate::Same => labelled(named(vocab::SAME_AS), &terms),
                Predicate::Different => labelled(named(vocab::DIFFERENT_FROM), &terms),
                Predicate::DataRange(_) | Predicate::BuiltIn(_) => {
                    return Err("a built-in or a data range in a head states no triple".into());
                }
            };
            conclusions[0].1.push(triple);
        }
        // An empty head is false.
        if rule.head.is_empty() {
            let culprit = individuals.get(..1).ok_or("it has no head, and is about no individual")?;
            conclusions[0].1.push(labelled(named(vocab::NOTHING), culprit));
        }
        conclusions.retain(|conclusion| !conclusion.1.is_empty());
        Ok(conclusions)
    }

    fn terms(&mut self, atom: &Atom) -> Result<Vec<TermPattern>, String> {
        let term = |argument: &Argument| match *argument {
            Argument::Variable(name) => Ok(self.variable(name).into()),
            Argument::Constant(term) => self.constant(term),
        };
        atom.arguments.iter().map(term).collect()
    }

    fn constant(&self, term: Id) -> Result<TermPattern, String> {
        match self.reader.names.terms.term(term) {
            Term::NamedNode(node) => Ok(node.into()),
            Term::Literal(literal) => Ok(literal.into()),
            _ => Err("an individual or a value of a rule needs a name".into()),
        }
    }

    fn variable(&mut self, name: Id) -> Variable {
        if let Some(known) = self.variables.iter().find(|own| own.0 == name) {
            return known.1.clone();
        }
        let own = Variable::new(self.reader.rules.local_name(name)).ok();
        let own = own.filter(|own| self.variables.iter().all(|other| other.1 != *own)).unwrap_or_else(|| self.helper());
        self.variables.push((name, own.clone()));
        own
    }

    fn helper(&mut self) -> Variable {
        self.helpers += 1;
        helper("other", self.helpers)
    }

    fn edge(&self, property: Id, from: &TermPattern, to: &TermPattern) -> Result<TriplePattern, String> {
        let name = |term| if let Ok(TermPattern::NamedNode(name)) = self.constant(term) { Some(name) } else { None };
        let inverse = || name(*self.reader.names.graph.objects(property, vocab::INVERSE_OF).first()?);
        match (name(property), inverse()) {
            (Some(name), _) => Ok(labelled(name, &[from.clone(), to.clone()])),
            (None, Some(name)) => Ok(labelled(name, &[to.clone(), from.clone()])),
            (None, None) => Err("a property is neither a name nor an inverse".into()),
        }
    }

    /// They are said to differ, or have two places in the list of an `owl:AllDifferent`.
    fn different(&mut self, a: &TermPattern, b: &TermPattern) -> Group {
        let [axiom, first, second] = [(); 3].map(|()| TermPattern::from(self.helper()));
        let step = |property| Box::new(Path::from(named(property)));
        let members = Path::Alternative(step(vocab::MEMBERS), step(vocab::DISTINCT_MEMBERS));
        let listed = |a: &TermPattern, b: &TermPattern| {
            let cells =
                [(&first, a), (&second, b)].map(|own| labelled(named(vocab::FIRST), &[own.0.clone(), own.1.clone()]));
            let to_cells = Path::Sequence(members.clone().into(), Path::ZeroOrMore(step(vocab::REST)).into());
            Group::of([&cells[..], &[labelled(named(vocab::ALL_DIFFERENT), std::slice::from_ref(&axiom))]].concat())
                .and(Group::path(&axiom, to_cells, &first))
                .and(Group::path(&first, Path::OneOrMore(step(vocab::REST)), &second))
        };
        Group::path(a, either_way(vocab::DIFFERENT_FROM), b).union(listed(a, b)).union(listed(b, a))
    }
}

fn either_way(property: Id) -> Path {
    let step = || Box::new(Path::from(named(property)));
    Path::Alternative(step(), Path::Reverse(step()).into())
}
