//! The operations of a SPARQL update.

use super::{Editor, refusal, reifiers};
use crate::error::Result;
use crate::query::instantiate;
use annolog_core::facts::{Change, Input, Stated};
use annolog_core::model::{Dictionary, Id, Triple};
use annolog_syntax::input::Text;
use annolog_syntax::rules::sparql::{Operation, parse_update};
use oxigraph::model::{self, BlankNode, GraphName, NamedOrBlankNode, Term, TermRef, Variable};
use oxigraph::sparql::QueryResults;
use rustc_hash::FxHashMap;
use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{
    self as syntax, GraphNamePattern, GroundQuadPattern, GroundTermPattern, NamedNodePattern, TermPattern,
    TriplePattern,
};
use spargebra::{GraphUpdateOperation, Query};

/// The blank nodes that an operation has made, by their labels in it.
type Blanks = FxHashMap<BlankNode, Id>;
pub(super) type Solution = Vec<(Variable, Term)>;

impl Editor<'_> {
    pub(super) fn update(&mut self, text: &Text) -> Result<()> {
        let operations = self.start.in_setting(
            &mut Dictionary::extending(self.start.job.terms.clone()),
            &mut self.warnings,
            |setting| parse_update(text, setting, &self.input.interrupt),
        )?;
        for operation in operations {
            self.input.interrupt.check()?;
            self.perform(operation)?;
        }
        Ok(())
    }

    fn perform(&mut self, Operation { operation, base, is_copy }: Operation) -> Result<()> {
        let mut change = Change::default();
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let mut blanks = Blanks::default();
                for syntax::Quad { subject, predicate, object, graph_name } in data {
                    let triple = model::Triple::new(subject, predicate, object);
                    change
                        .inserted
                        .push((self.intern(&triple, &mut blanks), self.writable(graph(graph_name).as_ref())?));
                }
            }
            GraphUpdateOperation::DeleteData { data } => {
                for syntax::GroundQuad { subject, predicate, object, graph_name } in data {
                    let graph = self.writable(graph(graph_name).as_ref())?;
                    change.deleted.extend(
                        self.find(&model::Triple::new(subject, predicate, Term::from(object)))
                            .map(|triple| (triple, graph)),
                    );
                }
            }
            GraphUpdateOperation::DeleteInsert { insert, pattern, .. } if is_copy => {
                let from = if let GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), .. } = *pattern {
                    name.into()
                } else {
                    GraphName::DefaultGraph
                };
                let to = insert.first().and_then(|quad| graph_in(&quad.graph_name, &[])).unwrap_or_default();
                return self.copy(from.as_ref(), to.as_ref());
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } => {
                if using.is_some() && self.options.dataset.is_some() {
                    return Err(refusal("the request names its graphs, so the update cannot have USING or WITH"));
                }
                let insert = insert.into_iter().map(|quad| {
                    (
                        TriplePattern { subject: quad.subject, predicate: quad.predicate, object: quad.object },
                        quad.graph_name,
                    )
                });
                let templates = [delete.into_iter().map(template).collect(), insert.collect()];
                change =
                    self.modify(&templates, &Query::Select { dataset: using, pattern: *pattern, base_iri: base })?;
            }
            GraphUpdateOperation::Load { silent: true, source, .. } => {
                self.warnings.push(format!("LOAD SILENT {source} loaded nothing: annolog reads only what it is given"));
            }
            GraphUpdateOperation::Load { .. } => {
                return Err(refusal("LOAD is refused: annolog reads only what it is given"));
            }
            // SPARQL lets this always succeed in a store that keeps no empty graphs.
            GraphUpdateOperation::Create { graph, .. } => _ = self.writable(graph.as_ref().into())?,
            GraphUpdateOperation::Clear { graph, .. } | GraphUpdateOperation::Drop { graph, .. } => match graph {
                GraphTarget::NamedNode(name) => {
                    self.writable(name.as_ref().into()).map(|id| self.clear(|other| other == id))?
                }
                GraphTarget::DefaultGraph => self.clear(|graph| graph.is_none()),
                GraphTarget::NamedGraphs => self.clear(|graph| graph.is_some()),
                GraphTarget::AllGraphs => self.clear(|_| true),
            },
        }
        self.warn_of_idle_deletions(&change.deleted);
        reifiers::complete(&self.input, &mut change.deleted);
        self.apply(change);
        Ok(())
    }

    /// A query's default graph shows more than a deletion without `GRAPH` can reach.
    fn warn_of_idle_deletions(&mut self, deleted: &[Stated]) {
        let Input { documents, terms, .. } = &self.input;
        let plain = deleted.iter().filter(|stated| stated.1.is_none());
        let mut missed: Vec<_> = plain
            .filter(|stated| !documents.iter().any(|document| document.has_in_default(stated)))
            .map(|stated| stated.0)
            .collect();
        let misses_all = missed.len() == deleted.len();
        missed.sort_unstable();
        missed.dedup();
        let named: Vec<_> = missed.iter().filter(|&&triple| self.input.asserted().get(triple).is_known()).collect();
        let result = self.latest.as_ref().unwrap_or(self.start);
        let is_derived = |&&triple: &&Triple| {
            result.history.latest().get(triple).is_known() && result.job.statements.facts_about(triple).is_empty()
        };
        if let Some(&&first) = named.first() {
            let (count, first) = (named.len(), terms.rdf_triple(first));
            self.warnings.push(format!(
                "a deletion left {count} of its triples, such as {first}, because they are in a named graph; \
                 put them in GRAPH ?g {{ }} or name the graph with WITH"
            ));
        } else if misses_all && !missed.is_empty() && missed.iter().all(|triple| is_derived(&triple)) {
            let first = terms.rdf_triple(missed[0]);
            self.warnings
                .push(format!("a deletion removed nothing, because the rules derive its triples, such as {first}"));
        }
    }

    /// `templates` are those to delete and those to insert.
    fn modify(
        &mut self,
        [delete, insert]: &[Vec<(TriplePattern, GraphNamePattern)>; 2],
        query: &Query,
    ) -> Result<Change> {
        for fixed in delete.iter().chain(insert).filter_map(|(_, graph)| graph_in(graph, &[])) {
            self.writable(fixed.as_ref())?;
        }
        let (options, mut warnings) = (self.options.clone(), std::mem::take(&mut self.warnings));
        let (QueryResults::Solutions(rows), Query::Select { pattern, .. }) =
            (self.result()?.answer(query, "update", &options, &mut warnings, None)?.into(), query)
        else {
            unreachable!("a SELECT gives solutions")
        };
        self.warnings = warnings;
        let is_used = |name: &Variable| {
            delete.iter().chain(insert).any(|(triple, _)| triple.subject == TermPattern::Variable(name.clone()))
        };
        let (links, budget) =
            (reifiers::links(pattern, is_used), annolog_core::budget::Budget::new(&options.interrupt, 1));
        let (mut change, mut blanks) = (Change::default(), Blanks::default());
        for row in rows.flatten() {
            let solution = row.iter().map(|(name, term)| (name.clone(), term.clone())).collect();
            for solution in reifiers::bind(solution, &links, &self.input) {
                let mut own: FxHashMap<BlankNode, BlankNode> = FxHashMap::default();
                let mut fill = |(triple, graph): &(TriplePattern, GraphNamePattern)| {
                    let mut value = |term: &TermPattern| match term {
                        TermPattern::BlankNode(label) => Some(own.entry(label.clone()).or_default().clone().into()),
                        other => value_of(other, &solution),
                    };
                    instantiate(triple, &mut value).zip(graph_in(graph, &solution))
                };
                for (triple, graph) in delete.iter().filter_map(&mut fill) {
                    // `GRAPH ?g` ranges over the inferred graph too, from which nothing is deleted.
                    change.deleted.extend(self.find(&triple).zip(self.writable(graph.as_ref()).ok()));
                }
                for (triple, graph) in insert.iter().filter_map(&mut fill) {
                    change.inserted.push((self.intern_known(&triple, &mut blanks), self.writable(graph.as_ref())?));
                }
            }
            let _ = budget.afford(
                8 * size_of::<Stated>() * (change.deleted.len() + change.inserted.len()) + self.input.terms.own_bytes(),
            );
            budget.check("the update")?;
        }
        Ok(change)
    }

    /// An annotation's number may be stored in another spelling, so it gets an id in any case.
    fn find(&mut self, triple: &model::Triple) -> Option<Triple> {
        let terms = self.terms();
        let (subject, predicate) = (terms.find(&triple.subject)?, terms.find(&triple.predicate)?);
        let is_number = annolog_core::model::vocab::is_annotation(predicate) && triple.object.is_literal();
        Some([subject, predicate, if is_number { terms.intern(&triple.object) } else { terms.find(&triple.object)? }])
    }

    /// Every blank node is a new one.
    fn intern(&mut self, triple: &model::Triple, blanks: &mut Blanks) -> Triple {
        intern(self.terms(), triple, blanks, false)
    }

    /// A blank node that the result has stays itself.
    fn intern_known(&mut self, triple: &model::Triple, blanks: &mut Blanks) -> Triple {
        intern(self.terms(), triple, blanks, true)
    }
}

fn intern(terms: &mut Dictionary, triple: &model::Triple, blanks: &mut Blanks, keeps_known: bool) -> Triple {
    [(&triple.subject).into(), (&triple.predicate).into(), triple.object.as_ref()].map(|term| match term {
        TermRef::BlankNode(label) => terms
            .find(label)
            .filter(|_| keeps_known)
            .unwrap_or_else(|| *blanks.entry(label.into()).or_insert_with(|| terms.new_blank())),
        TermRef::Triple(inner) => {
            let parts = intern(terms, inner, blanks, keeps_known);
            terms.intern_triple(parts)
        }
        other => terms.intern(other),
    })
}

pub(super) fn value_of(term: &TermPattern, solution: &[(Variable, Term)]) -> Option<Term> {
    match term {
        TermPattern::Variable(name) => {
            solution.iter().find(|binding| binding.0 == *name).map(|binding| binding.1.clone())
        }
        constant => constant.clone().try_into().ok(),
    }
}

fn graph(name: syntax::GraphName) -> GraphName {
    if let syntax::GraphName::NamedNode(name) = name { name.into() } else { GraphName::DefaultGraph }
}

fn graph_in(graph: &GraphNamePattern, solution: &[(Variable, Term)]) -> Option<GraphName> {
    match graph {
        GraphNamePattern::NamedNode(name) => Some(name.clone().into()),
        GraphNamePattern::DefaultGraph => Some(GraphName::DefaultGraph),
        GraphNamePattern::Variable(name) => {
            NamedOrBlankNode::try_from(value_of(&name.clone().into(), solution)?).ok().map(Into::into)
        }
    }
}

fn template(
    GroundQuadPattern { subject, predicate, object, graph_name }: GroundQuadPattern,
) -> (TriplePattern, GraphNamePattern) {
    fn term(ground: GroundTermPattern) -> TermPattern {
        match ground {
            GroundTermPattern::NamedNode(node) => node.into(),
            GroundTermPattern::Literal(literal) => literal.into(),
            GroundTermPattern::Variable(name) => name.into(),
            GroundTermPattern::Triple(inner) => {
                TriplePattern { subject: term(inner.subject), predicate: inner.predicate, object: term(inner.object) }
                    .into()
            }
        }
    }
    (TriplePattern { subject: term(subject), predicate, object: term(object) }, graph_name)
}
