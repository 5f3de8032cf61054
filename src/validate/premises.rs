//! The triples that a violation rests on, and that the input does not simply state.

use super::checker::{Checker, Finding};
use super::constraints::Fault;
use crate::error::Result;
use annolog_core::graph::GO_ON;
use annolog_core::model::{Id, Triple, vocab};
use annolog_syntax::rules::shacl::{ShapeId, Target, Test};

/// How many nodes are looked at for one violation, and how many of one node's values.
const MAX_VISITS: usize = 32;
const MAX_VALUES: usize = 4;

struct Search<'s, 'a> {
    checker: &'s Checker<'a>,
    triples: Vec<Triple>,
    visits_left: usize,
}

impl Checker<'_> {
    pub fn premises(&self, finding: &Finding) -> Result<Vec<Triple>> {
        let (mut search, node) =
            (Search { checker: self, triples: Vec::new(), visits_left: MAX_VISITS }, finding.origin);
        let supports = self.model.shapes[finding.root].targets.iter().flat_map(|target| match *target {
            Target::Class(class) => search.typings(node, class),
            Target::SubjectsOf(property) => search.matches([Some(node), Some(property), None]),
            Target::ObjectsOf(property) => search.matches([None, Some(property), Some(node)]),
            Target::Node(_) | Target::Query(_) => Vec::new(),
        });
        let is_named = self.model.shapes[finding.root]
            .targets
            .iter()
            .any(|own| matches!(*own, Target::Node(other) if other == node));
        let supports = supports.filter(|_| !is_named).collect();
        search.one_of(supports);
        search.fault(finding.shape, finding.constraint, finding.focus, &finding.fault)?;
        let mut seen = rustc_hash::FxHashSet::default();
        Ok(search.triples.into_iter().filter(|&triple| !self.is_stated(triple) && seen.insert(triple)).collect())
    }

    fn is_stated(&self, triple: Triple) -> bool {
        self.model.result.job.statements.plain.get(triple).is_known()
    }
}

impl Search<'_, '_> {
    fn matches(&self, pattern: [Option<Id>; 3]) -> Vec<Triple> {
        let mut found = Vec::new();
        let _ = self.checker.view.scan(pattern, |triple| {
            found.push(triple);
            GO_ON
        });
        found
    }

    fn typings(&self, node: Id, class: Id) -> Vec<Triple> {
        let mut typings = self.matches([Some(node), Some(vocab::TYPE), None]);
        typings.retain(|own| self.checker.view.subclasses(class).contains(&own[2]));
        typings
    }

    /// Any of them is enough, and one that is stated needs no proof.
    fn one_of(&mut self, supports: Vec<Triple>) {
        self.triples.extend(supports.into_iter().min_by_key(|&triple| !self.checker.is_stated(triple)));
    }

    fn fault(&mut self, shape: ShapeId, constraint: usize, focus: Id, fault: &Fault) -> Result<()> {
        let (Checker { model, view, .. }, own) = (self.checker, &self.checker.model.shapes[shape]);
        let test = &own.constraints[constraint].test;
        let values = match (fault, test) {
            (Fault::Solution(solution), Test::Query(query)) => {
                self.triples.extend(model.matched(own, query, focus, solution.value.as_ref(), *view)?);
                solution.value.iter().filter_map(|value| model.terms.find(value)).collect()
            }
            (&Fault::Stray([property, object]), _) => {
                let holder = view
                    .values(own.path.as_ref(), focus)
                    .into_iter()
                    .find(|&own| view.has([own, property, object].map(Some)));
                self.triples.extend(holder.map(|subject| [subject, property, object]));
                holder.into_iter().collect()
            }
            (&Fault::Value(value), _) => [value].into_iter().collect(),
            (_, Test::MaxCount(_) | Test::MaxQualified(..) | Test::UniqueLang) => self.likely_derived(shape, focus),
            _ => Vec::new(),
        };
        for value in values {
            self.triples.extend(own.path.iter().flat_map(|path| view.trail(path, focus, value)));
            match *test {
                Test::Equals(property) | Test::Disjoint(property) => {
                    self.triples.extend(self.matches([focus, property, value].map(Some)))
                }
                Test::LessThan(_, property) => {
                    self.triples.extend(self.matches([Some(focus), Some(property), None]).into_iter().take(MAX_VALUES))
                }
                _ => {}
            }
            // A verdict is to blame if the other one could have helped.
            let mut blamed = test
                .shapes()
                .filter(|&(inner, helps)| self.checker.conforms(inner, value) != helps)
                .collect::<Vec<_>>()
                .into_iter();
            blamed.try_for_each(|(inner, _)| self.verdict(inner, value))?;
        }
        Ok(())
    }

    /// A few of the values, and first those that one stated triple does not lead to.
    fn likely_derived(&self, shape: ShapeId, focus: Id) -> Vec<Id> {
        let path = self.checker.model.shapes[shape].path.as_ref();
        let mut values = self.checker.view.values(path, focus).into_vec();
        values.sort_by_key(|&value| matches!(path, Some(&annolog_program::Path::Edge(own)) if self.checker.is_stated([focus, own, value])));
        values.truncate(MAX_VALUES);
        values
    }

    /// Why the node conforms to the shape, or why it does not.
    fn verdict(&mut self, shape: ShapeId, node: Id) -> Result<()> {
        let (checker, own) = (self.checker, &self.checker.model.shapes[shape]);
        let Some(fewer) = self.visits_left.checked_sub(1) else { return Ok(()) };
        self.visits_left = fewer;
        let mut first = None;
        let _ = checker.faults(shape, node, &mut |constraint, fault| {
            first = Some((constraint, fault));
            annolog_core::graph::STOP
        });
        if let Some((constraint, fault)) = first {
            return self.fault(shape, constraint, node, &fault);
        }
        for value in self.likely_derived(shape, node) {
            self.triples.extend(own.path.iter().flat_map(|path| checker.view.trail(path, node, value)));
            for constraint in &own.constraints {
                if let Test::Class(class) = constraint.test {
                    self.one_of(self.typings(value, class));
                }
                let mut helping =
                    constraint.test.shapes().filter(|&(inner, helps)| checker.conforms(inner, value) == helps);
                helping.try_for_each(|(inner, _)| self.verdict(inner, value))?;
            }
        }
        Ok(())
    }
}
