//! The result as RDF triples: assertions, reifiers and conflicts.

use super::{OutputOptions, Reification};
use crate::engine::Conflict;
use crate::inference::Inference;
use crate::model::{Bound, Id, Number, ONE, Triple, Units, decimal_text, vocab};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{self, BlankNode, Literal, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef, TripleRef};
use std::io;

pub(super) type Emit<'e> = &'e mut dyn FnMut(TripleRef<'_>) -> io::Result<()>;

/// One triple of the result, or one conflict.
pub(super) enum Item<'a> {
    Triple(Triple),
    Conflict(&'a Conflict),
}

pub(super) struct Speller<'a> {
    result: &'a Inference,
    all: bool,
    reification: Reification,
    reifiers: u64,
}

impl<'a> Speller<'a> {
    pub fn new(result: &'a Inference, options: &OutputOptions) -> Self {
        Self { result, all: options.all, reification: options.reification, reifiers: 0 }
    }

    pub fn spell(&mut self, item: Item<'_>, emit: Emit<'_>) -> io::Result<()> {
        let triple = match item {
            Item::Triple(triple) => triple,
            Item::Conflict(conflict) => {
                return self.reify(conflict.triple.as_ref(), [(vocab::CONFLICT_AT, step(conflict.step))], emit);
            }
        };
        let (result, mut spans) = (self.result, self.result.spans(triple, self.all));
        let mut evidence = result
            .evidence(triple, self.all)
            .map(|evidence| [vocab::POSITIVE, vocab::NEGATIVE].into_iter().zip(evidence.shown().map(weight)));
        if evidence.is_some() && result.statements.plain.get(triple).is_known() {
            spans = result.spans(triple, true);
        }
        let owned;
        let spelled = match triple.map(|id| result.terms.borrow(id)) {
            [Some(TermRef::NamedNode(s)), Some(TermRef::NamedNode(p)), Some(o)] => TripleRef::new(s, p, o),
            _ => {
                owned = result.terms.rdf_triple(triple);
                owned.as_ref()
            }
        };
        let is_plain =
            evidence.is_none() && matches!(spans[..], [(span, Bound::TRUE)] if result.ends(span) == (None, None));
        if is_plain
            || (!spans.is_empty()
                && result.history.latest().get(result.history.equalities.stored(triple)) == Bound::TRUE)
        {
            match spelled.object {
                TermRef::Triple(reified) if spelled.predicate == rdf::REIFIES => {
                    self.link(spelled.subject, reified.as_ref(), emit)?
                }
                _ => emit(spelled)?,
            }
        }
        for (span, bound) in spans.into_iter().filter(|_| !is_plain) {
            let (from, until) = result.ends(span);
            let ends = [(vocab::LOWER, decimal(bound.lower)), (vocab::UPPER, decimal(bound.upper))];
            let steps = [(vocab::FROM, from), (vocab::UNTIL, until)]
                .into_iter()
                .filter_map(|(name, at)| Some((name, step(at?))));
            // Evidence takes no span, so it shares a reifier only with a bound that has none.
            let weights = evidence.take_if(|_| from.is_none()).into_iter().flatten();
            self.reify(spelled, ends.into_iter().chain(steps).chain(weights), emit)?;
        }
        evidence.map_or(Ok(()), |weights| self.reify(spelled, weights, emit))
    }

    fn reify(
        &mut self,
        triple: TripleRef<'_>,
        annotations: impl IntoIterator<Item = (Id, Literal)>,
        emit: Emit<'_>,
    ) -> io::Result<()> {
        self.reifiers += 1;
        let reifier = BlankNode::new_unchecked(format!("r{}", self.reifiers));
        self.link(reifier.as_ref().into(), triple, emit)?;
        annotations.into_iter().try_for_each(|(property, value)| {
            let property = NamedNodeRef::new_unchecked(self.result.terms.iri(property).unwrap_or_default());
            emit(TripleRef::new(&reifier, property, &value))
        })
    }

    fn link(&self, reifier: NamedOrBlankNodeRef<'_>, triple: TripleRef<'_>, emit: Emit<'_>) -> io::Result<()> {
        if self.reification == Reification::Rdf12 {
            return emit(TripleRef::new(reifier, rdf::REIFIES, &Term::from(model::Triple::from(triple))));
        }
        let parts = [
            (rdf::TYPE, rdf::STATEMENT.into()),
            (rdf::SUBJECT, triple.subject.into()),
            (rdf::PREDICATE, triple.predicate.into()),
            (rdf::OBJECT, triple.object),
        ];
        parts.into_iter().try_for_each(|(property, part)| emit(TripleRef::new(reifier, property, part)))
    }
}

/// Always with a point, so that Turtle can write it bare.
fn decimal(units: Units) -> Literal {
    Literal::new_typed_literal(decimal_text(units) + if units.is_multiple_of(ONE) { ".0" } else { "" }, xsd::DECIMAL)
}

fn weight(weight: f64) -> Literal {
    match Number::from_weight(weight).literal() {
        whole if whole.datatype() == xsd::DECIMAL && !whole.value().contains('.') => {
            Literal::new_typed_literal(format!("{}.0", whole.value()), xsd::DECIMAL)
        }
        other => other,
    }
}

fn step(step: u64) -> Literal {
    Literal::new_typed_literal(step.to_string(), xsd::INTEGER)
}
