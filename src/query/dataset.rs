//! Which graphs a query reads.

use super::QueryOptions;
use crate::inference::Inference;
use annolog_core::budget::Budget;
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Id, Step, Triple, is_hidden};
use annolog_engine::eval::World;
use annolog_engine::{Job, stated};
use annolog_program::Scope;
use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;
use std::borrow::Cow;

enum DefaultGraph {
    Union,
    /// Without what only the input's named graphs state.
    Unnamed,
    /// These graphs of the input, sorted.
    Merge(Vec<Id>),
}

pub(crate) struct Dataset<'a> {
    result: &'a Inference,
    default: DefaultGraph,
    /// The input's graphs that `GRAPH` can read.
    pub graphs: Vec<Id>,
    /// Whether `GRAPH` can read the output.
    pub names_inferred: bool,
    /// Whether `FROM` names the output.
    pub merges_inferred: bool,
}

impl<'a> Dataset<'a> {
    pub fn new(
        result: &'a Inference,
        clauses: Option<&QueryDataset>,
        options: &QueryOptions,
        terms: &Dictionary,
    ) -> Self {
        let all = result.job.statements.named.names();
        let listed = |names: &[NamedNode]| {
            let ids: Vec<Id> = names.iter().filter_map(|name| terms.find(name)).collect();
            (
                all.iter().copied().filter(|graph| ids.contains(graph)).collect::<Vec<_>>(),
                ids.contains(&result.job.graph),
            )
        };
        let (graphs, names_inferred) =
            clauses.and_then(|clauses| clauses.named.as_deref()).map_or((all.to_vec(), true), listed);
        let (default, merges_inferred) = match clauses.map(|clauses| listed(&clauses.default)) {
            Some((graphs, has_inferred)) => (DefaultGraph::Merge(graphs), has_inferred),
            None if options.leaves_out_named && !all.is_empty() => (DefaultGraph::Unnamed, false),
            None => (DefaultGraph::Union, false),
        };
        Self { result, default, graphs, names_inferred, merges_inferred }
    }

    /// `FROM` with the output alone reads it as `GRAPH` does.
    pub fn scope(&self) -> Scope {
        let is_output =
            self.merges_inferred && matches!(&self.default, DefaultGraph::Merge(graphs) if graphs.is_empty());
        if is_output { Scope::Inferred } else { Scope::Default }
    }

    pub fn state(&self, step: Step, inferred: Option<&Graph>) -> Cow<'a, Graph> {
        let mut state = self.result.history.state_at(step);
        let merged = inferred.filter(|_| self.merges_inferred && self.scope() == Scope::Default);
        for (predicate, relation) in merged.into_iter().flat_map(Graph::relations) {
            relation.runs().iter().for_each(|run| state.to_mut().set(predicate, run));
        }
        state
    }

    pub fn is_partial(&self) -> bool {
        !matches!(self.default, DefaultGraph::Union)
    }

    /// Gives `read` the world of a state, which is that of `step`.
    pub fn in_world<T>(
        &self,
        terms: &Dictionary,
        state: &Graph,
        inferred: Option<&Graph>,
        step: Step,
        budget: &Budget,
        read: impl FnOnce(World<'_>) -> T,
    ) -> T {
        let result @ Inference { job, history, .. } = self.result;
        let admits = |triple: Triple| {
            // A term that only the query or the output has is in no triple of the run.
            let is_shown = || triple.iter().any(|&term| term >= job.terms.len()) || result.shows(triple);
            is_hidden(triple[1]) || (is_shown() && (!self.is_partial() || self.admits(triple, step, inferred)))
        };
        read(World {
            admits: (self.is_partial() || job.options.profile.is_some()).then_some(&admits),
            equalities: Some(&history.equalities).filter(|equalities| !equalities.is_empty()),
            graphs: &self.graphs,
            inferred,
            timeline: Some(history),
            is_withdrawn: &|triple| history.withdrawn.get(&triple).is_some_and(|&since| since <= step),
            shortcuts: job.options.shortcuts,
            ..World::bare(terms, state, &job.statements, budget)
        })
    }

    fn admits(&self, triple: Triple, step: Step, inferred: Option<&Graph>) -> bool {
        let Inference { job: Job { input, statements, .. }, history, .. } = self.result;
        let mut stating = statements.named.stating(triple);
        match &self.default {
            DefaultGraph::Union => true,
            DefaultGraph::Merge(graphs) => {
                let is_output = self.merges_inferred && inferred.is_some_and(|graph| graph.get(triple).is_known());
                is_output || stating.any(|quad| graphs.binary_search(&quad[3]).is_ok())
            }
            DefaultGraph::Unnamed => {
                let facts = statements.facts_about(triple);
                let is_changed = || {
                    let given = stated(facts, self.result.options().update)
                        .into_iter()
                        .rfind(|stretch| stretch.0 <= step.min(history.last_step));
                    !facts.is_empty() && given.and_then(|stretch| stretch.1) != Some(history.bound(triple, step))
                };
                stating.next().is_none()
                    || input.documents.iter().any(|document| document.default.get(triple).is_known())
                    || facts.iter().any(|fact| fact.graph.is_none())
                    || is_changed()
            }
        }
    }
}
