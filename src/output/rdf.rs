//! The result as RDF triples: assertions, reifiers and conflicts.

use super::{OutputOptions, Reification};
use crate::inference::Inference;
use annolog_core::model::{Bound, Id, Number, ONE, Step, Triple, Units, decimal_text, vocab};
use annolog_engine::{Conflict, Job};
use oxigraph::model::{self, BlankNode, Literal, Term, vocab::xsd};

/// A term of the output.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Node {
    Term(Id),
    /// The number of its speller, and its own.
    Reifier(usize, u64),
    Conflict(usize),
    Quoted(Triple),
    Degree(Units),
    Step(Step),
    Weight(f64),
}

impl Node {
    pub fn term(self, Job { terms, statements, .. }: &Job) -> Term {
        match self {
            Self::Term(id) => terms.term(id),
            Self::Reifier(0, number) => BlankNode::new_unchecked(format!("r{number}")).into(),
            Self::Reifier(speller, number) => BlankNode::new_unchecked(format!("r{speller}x{number}")).into(),
            Self::Conflict(number) => BlankNode::new_unchecked(format!("c{number}")).into(),
            Self::Quoted(triple) => terms.rdf_triple(triple).into(),
            Self::Degree(units) => Literal::new_typed_literal(degree(units), xsd::DECIMAL).into(),
            Self::Step(step) => statements.clock.literal(step).into(),
            Self::Weight(value) => weight(value).into(),
        }
    }
}

pub(super) fn rdf_triple(nodes: [Node; 3], job: &Job) -> model::Triple {
    let [subject, predicate, object] = nodes.map(|node| node.term(job));
    model::Triple::from_terms(subject, predicate, object).expect("the output has only valid triples")
}

pub(super) struct Speller<'a> {
    result: &'a Inference,
    all: bool,
    reification: Reification,
    /// Tells its reifiers from those of the spellers that work beside it.
    number: usize,
    reifiers: u64,
    conflicts: usize,
}

impl<'a> Speller<'a> {
    pub fn new(result: &'a Inference, options: &OutputOptions, number: usize) -> Self {
        Self { result, all: options.all, reification: options.reification, number, reifiers: 0, conflicts: 0 }
    }

    pub fn conflict(&mut self, conflict: &Conflict, emit: &mut impl FnMut([Node; 3])) {
        if let Some(triple) = self.result.ids_of(conflict.triple.as_ref()) {
            self.conflicts += 1;
            self.link(Node::Conflict(self.conflicts), triple, emit);
            emit([Node::Conflict(self.conflicts), Node::Term(vocab::CONFLICT_AT), Node::Step(conflict.step)]);
        }
    }

    pub fn spell(&mut self, triple: Triple, emit: &mut impl FnMut([Node; 3])) {
        let (result, mut spans) = (self.result, self.result.spans(triple, self.all));
        let mut evidence = result
            .evidence(triple, self.all)
            .map(|evidence| [vocab::POSITIVE, vocab::NEGATIVE].into_iter().zip(evidence.shown().map(Node::Weight)));
        if evidence.is_some() && result.job.statements.plain.get(triple).is_known() {
            spans = result.spans(triple, true);
        }
        let is_plain = evidence.is_none()
            && matches!(spans[..], [(span, Bound::TRUE)] if result.ends(triple, span) == (None, None));
        if is_plain
            || (!spans.is_empty()
                && result.history.latest().get(result.history.equalities.stored(triple)) == Bound::TRUE)
        {
            self.assert(triple, emit);
        }
        for (span, bound) in spans.into_iter().filter(|_| !is_plain) {
            let (from, until) = result.ends(triple, span);
            let ends = [(vocab::LOWER, Node::Degree(bound.lower)), (vocab::UPPER, Node::Degree(bound.upper))];
            let steps = [(vocab::FROM, from), (vocab::UNTIL, until)]
                .into_iter()
                .filter_map(|(name, at)| Some((name, Node::Step(at?))));
            // Evidence takes no span, so it shares a reifier only with a bound that has none.
            let weights = evidence.take_if(|_| from.is_none()).into_iter().flatten();
            self.reify(triple, ends.into_iter().chain(steps).chain(weights), emit);
        }
        evidence.into_iter().for_each(|weights| self.reify(triple, weights, emit));
    }

    #[inline]
    pub fn assert(&self, triple: Triple, emit: &mut impl FnMut([Node; 3])) {
        match triple {
            [reifier, vocab::REIFIES, term] if let Some(reified) = self.result.job.terms.triple(term) => {
                self.link(Node::Term(reifier), reified, emit)
            }
            _ => emit(triple.map(Node::Term)),
        }
    }

    fn reify(
        &mut self,
        triple: Triple,
        annotations: impl IntoIterator<Item = (Id, Node)>,
        emit: &mut impl FnMut([Node; 3]),
    ) {
        self.reifiers += 1;
        let reifier = Node::Reifier(self.number, self.reifiers);
        self.link(reifier, triple, emit);
        annotations.into_iter().for_each(|(property, value)| emit([reifier, Node::Term(property), value]));
    }

    fn link(&self, reifier: Node, triple @ [subject, predicate, object]: Triple, emit: &mut impl FnMut([Node; 3])) {
        if self.reification == Reification::Rdf12 {
            return emit([reifier, Node::Term(vocab::REIFIES), Node::Quoted(triple)]);
        }
        let parts = [
            (vocab::TYPE, vocab::STATEMENT),
            (vocab::SUBJECT, subject),
            (vocab::PREDICATE, predicate),
            (vocab::OBJECT, object),
        ];
        parts.into_iter().for_each(|(property, part)| emit([reifier, Node::Term(property), Node::Term(part)]));
    }
}

/// Always with a point, so that Turtle can write it bare.
pub(super) fn degree(units: Units) -> String {
    decimal_text(units) + if units.is_multiple_of(ONE) { ".0" } else { "" }
}

fn weight(weight: f64) -> Literal {
    match Number::from_weight(weight).literal() {
        whole if whole.datatype() == xsd::DECIMAL && !whole.value().contains('.') => {
            Literal::new_typed_literal(format!("{}.0", whole.value()), xsd::DECIMAL)
        }
        other => other,
    }
}
