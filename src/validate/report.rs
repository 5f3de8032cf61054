//! The results of a validation: as values, as rows, and as the W3C's report.

use super::checker::Finding;
use super::constraints::Fault;
use super::model::{Model, Shapes};
use crate::error::{Error, Result};
use crate::explain::Explanation;
use annolog_core::graph::Graph;
use annolog_core::model::{Clock, Dictionary, Id, Prefixes, vocab};
use annolog_program::Path;
use annolog_syntax::output::serialize;
use annolog_syntax::rules::shacl::{SH, Shape, Test, path_text, path_triples};
use oxigraph::io::RdfFormat;
use oxigraph::model::{BlankNode, GraphNameRef, Literal, NamedNode, Term, Triple, Variable};
use oxigraph::sparql::QuerySolutionIter;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What [`Inference::validate`](crate::Inference::validate) found. It prints as a short report for people, with at most
/// five results for each constraint; a precision, as in `{:.20}`, sets another number.
pub struct Validation {
    /// By shape and constraint.
    pub(super) findings: Vec<Finding>,
    /// By position among the findings.
    pub(super) proofs: FxHashMap<usize, Vec<Explanation>>,
    pub(super) source: Shapes,
    pub(super) terms: Arc<Dictionary>,
    pub(super) prefixes: Prefixes,
    /// It has the labels.
    pub(super) graph: Graph,
    /// It is there if all steps were read.
    pub(super) clock: Option<Clock>,
    warnings: Vec<String>,
}

/// One result of a validation, of any severity.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Violation {
    /// The node that does not conform.
    pub focus: Term,
    /// A property, or a literal with a longer path in SPARQL's syntax.
    pub path: Option<Term>,
    /// The value at fault, if one is.
    pub value: Option<Term>,
    /// The shape that has the constraint.
    pub shape: Term,
    /// The constraint's component, such as `sh:MinCountConstraintComponent`.
    pub constraint: NamedNode,
    /// `sh:Violation`, unless the shape has another.
    pub severity: NamedNode,
    /// From `sh:message`.
    pub messages: Vec<Literal>,
    /// If all steps were read, the first at which it holds, and the last unless it holds for ever.
    pub span: Option<(u64, Option<u64>)>,
}

fn sh(local: &str) -> NamedNode {
    NamedNode::new_unchecked([SH, local].concat())
}

impl Validation {
    pub(super) fn new(model: &Model<'_>, findings: Vec<Finding>, proofs: FxHashMap<usize, Vec<Explanation>>) -> Self {
        let (source, job) = (model.source.clone(), &model.result.job);
        let mut prefixes = job.prefixes.clone();
        source.0.input.prefixes.iter().chain([("sh", SH)]).for_each(|(name, namespace)| prefixes.add(name, namespace));
        Self {
            terms: model.terms.clone(),
            graph: job.statements.plain.clone(),
            clock: model.options.is_at_all.then(|| model.result.clock()),
            warnings: model.warnings.clone(),
            findings,
            proofs,
            source,
            prefixes,
        }
    }

    /// Whether there is no result at all, which is SHACL's `sh:conforms`.
    pub fn conforms(&self) -> bool {
        self.findings.is_empty()
    }

    /// Whether a result has the severity `sh:Violation`.
    pub fn has_violations(&self) -> bool {
        self.findings.iter().any(|own| self.shape(own).severity.is_none())
    }

    /// By shape and constraint.
    pub fn results(&self) -> impl ExactSizeIterator<Item = Violation> {
        self.findings.iter().map(|finding| self.result(finding))
    }

    /// For the result at this position, the proof of each conclusion that it rests on, if
    /// [those were asked for](crate::ValidateOptions::proofs).
    pub fn proofs(&self, position: usize) -> &[Explanation] {
        self.proofs.get(&position).map_or(&[], Vec::as_slice)
    }

    /// What is likely a mistake in the shapes, or was not checked.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// As it was read, in the terms of its own graph.
    pub(super) fn shape(&self, finding: &Finding) -> &Shape {
        &self.source.0.shapes.all[finding.shape]
    }

    pub(super) fn result(&self, finding: &Finding) -> Violation {
        let (shape, own_terms) = (self.shape(finding), &self.source.0.input.terms);
        let messages = || shape.messages.iter().filter_map(|&own| Some(own_terms.literal(own)?.into_owned())).collect();
        let (path, value, messages) = match &finding.fault {
            Fault::Whole => (None, None, messages()),
            &Fault::Value(value) => (None, Some(self.terms.term(value)), messages()),
            &Fault::Stray([property, object]) => {
                (Some(self.terms.term(property)), Some(self.terms.term(object)), messages())
            }
            Fault::Solution(own) => (own.path.clone().map(Term::from), own.value.clone(), own.messages.clone()),
        };
        let as_term = |path: &Path| match *path {
            Path::Edge(property) => own_terms.term(property),
            _ => Literal::from(path_text(path, own_terms)).into(),
        };
        Violation {
            focus: self.terms.term(finding.focus),
            path: path.or_else(|| shape.path.as_ref().map(as_term)),
            shape: self.source.0.term(shape.node),
            constraint: shape.constraints[finding.constraint].component.clone(),
            severity: shape.severity.clone().unwrap_or_else(|| sh("Violation")),
            span: self.clock.map(|_| finding.span),
            value,
            messages,
        }
    }

    /// The same in two validations if they have found the same, at whichever steps.
    pub(super) fn identity(&self, finding: &Finding) -> (Violation, usize) {
        (Violation { messages: Vec::new(), span: None, ..self.result(finding) }, finding.constraint)
    }

    /// A row for each result, with `focus`, `path`, `value`, `constraint` and `severity`. If all steps were read, it also
    /// has `from` and `until`. [`write_rows`](crate::write_rows) writes them.
    pub fn rows(&self) -> QuerySolutionIter<'_> {
        let names = ["focus", "path", "value", "constraint", "severity", "from", "until"];
        let variables = names.into_iter().take(if self.clock.is_some() { 7 } else { 5 }).map(Variable::new_unchecked);
        let row = |own: Violation| {
            let ends = own
                .span
                .zip(self.clock)
                .map(|(span, clock)| [Some(span.0), span.1].map(|end| Some(clock.literal(end?).into())));
            let cells = [Some(own.focus), own.path, own.value, Some(own.constraint.into()), Some(own.severity.into())];
            Ok(cells.into_iter().chain(ends.into_iter().flatten()).collect())
        };
        QuerySolutionIter::from_tuples(variables.collect(), self.results().map(row))
    }

    /// Writes the W3C's validation report. If all steps were read, each `sh:result` is annotated with its span.
    pub fn write(&self, writer: impl std::io::Write, format: RdfFormat) -> Result<()> {
        let (report, a) = (BlankNode::new_unchecked("report"), || NamedNode::new_unchecked(vocab::iri(vocab::TYPE)));
        let node = |index: usize| BlankNode::new_unchecked(format!("result{index}"));
        let link = |index| Triple::new(report.clone(), sh("result"), node(index));
        let head = [
            Triple::new(report.clone(), a(), sh("ValidationReport")),
            Triple::new(report.clone(), sh("conforms"), Literal::from(self.conforms())),
        ];
        let describe = |(index, finding): (usize, &Finding)| {
            let (own, shape, mut structure, mut parts) = (self.result(finding), self.shape(finding), Vec::new(), 0..);
            let mut blank =
                || BlankNode::new_unchecked(format!("result{index}part{}", parts.next().unwrap_or_default()));
            let path = match (own.path, &shape.path) {
                (Some(Term::Literal(_)), Some(path)) => {
                    Some(path_triples(path, &self.source.0.input.terms, &mut blank, &mut structure))
                }
                (path, _) => path,
            };
            let source = match &shape.constraints[finding.constraint].test {
                Test::Query(query) if own.constraint == sh("SPARQLConstraintComponent") => {
                    Some(self.source.0.term(query.node))
                }
                _ => None,
            };
            let edges = [
                ("focusNode", Some(own.focus)),
                ("resultPath", path),
                ("value", own.value),
                ("resultSeverity", Some(own.severity.into())),
                ("sourceShape", Some(own.shape)),
                ("sourceConstraint", source),
                ("sourceConstraintComponent", Some(own.constraint.into())),
            ];
            let edges = edges
                .into_iter()
                .chain(own.messages.into_iter().map(|message| ("resultMessage", Some(message.into()))));
            let mut triples = vec![Triple::new(node(index), a(), sh("ValidationResult"))];
            triples
                .extend(edges.filter_map(|(property, object)| Some(Triple::new(node(index), sh(property), object?))));
            if let Some(((from, until), clock)) = own.span.zip(self.clock) {
                let (reifier, step) = (blank(), |step| Term::from(clock.literal(step)));
                let notes = [
                    (vocab::REIFIES, Some(link(index).into())),
                    (vocab::FROM, Some(step(from))),
                    (vocab::UNTIL, until.map(step)),
                ];
                let note = |(property, object): (Id, Option<Term>)| {
                    Some(Triple::new(reifier.clone(), NamedNode::new_unchecked(vocab::iri(property)), object?))
                };
                triples.extend(notes.into_iter().filter_map(note));
            }
            triples.into_iter().chain(structure)
        };
        let triples = head
            .into_iter()
            .chain((0..self.findings.len()).map(link))
            .chain(self.findings.iter().enumerate().flat_map(describe));
        serialize(writer, format, &Vec::from_iter(self.prefixes.iter()), GraphNameRef::DefaultGraph, triples.map(Ok))
            .map_err(Error::Write)
    }
}

impl std::fmt::Debug for Validation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Validation").field("results", &self.findings.len()).finish_non_exhaustive()
    }
}
