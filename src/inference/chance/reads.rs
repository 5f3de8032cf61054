//! Counting only the probabilities that a reader can meet.

use super::Chance;
use crate::error::Result;
use crate::inference::Inference;
use annolog_core::budget::Budget;
use annolog_core::graph::{GO_ON, Graph, storage_order, tidied};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Dictionary, Id, Key, Step, Triple};
use annolog_engine::eval::{Goal, Planner, Timeline, World};
use annolog_program::{Outline, Read, Region, Rule};
use rustc_hash::FxHashSet;

type Pattern = [Option<Id>; 3];

/// A join is worth so many rows for each uncertain triple that it may leave out.
const ROWS_PER_TRIPLE: f64 = 100.0;

impl Inference {
    /// A result that answers the query as the whole would, at `step` or else at any. `None` if the whole is the one to ask.
    pub(crate) fn as_read_by(
        &self,
        query: &Rule,
        terms: &Dictionary,
        step: Option<Step>,
        budget: &Budget,
        shares: usize,
    ) -> Result<Option<Self>> {
        let Some(Chance { chances, whole: Some(whole), .. }) = &self.chance else { return Ok(None) };
        let Some(outline) = Outline::of(query).filter(|_| whole.get().is_none()) else { return Ok(None) };
        let possible = chances.possible.history.triples();
        let feeders = query.windows.iter().flat_map(|window| window.feeder.body.reads());
        let reads = Vec::from_iter(query.body.reads().into_iter().chain(feeders));
        let is_over_time = !query.windows.is_empty()
            || reads.iter().any(|read| read.atom.as_ref().is_some_and(|atom| atom.span.is_some()));
        let mut patterns =
            FxHashSet::from_iter(reads.iter().filter(|read| is_over_time || read.atom.is_none()).map(pattern_of));
        let world = World::bare(terms, possible, &self.job.statements, budget);
        for region in outline.regions.iter().filter(|_| !is_over_time) {
            add_patterns(
                region,
                &world,
                query.width,
                ROWS_PER_TRIPLE * (chances.uncertain.len() + 100) as f64,
                &mut patterns,
            );
        }
        budget.check("the query")?;
        let triples = uncertain_among(&chances.uncertain, possible, patterns);
        self.with_counts(chances, &triples, step.filter(|_| !is_over_time), budget.interrupt(), shares).map(Some)
    }

    /// The bound of one triple, which it counts if it has to. With it comes a sentence if that is not exact.
    pub(crate) fn bound_of(
        &self,
        triple: Triple,
        step: Step,
        interrupt: &Interrupt,
    ) -> Result<(Bound, Option<String>)> {
        Ok(match &self.chance {
            Some(Chance { whole: Some(whole), .. })
                if let Some(whole) = whole.get().filter(|own| own.caveats().is_empty()) =>
            {
                (whole.history.bound(triple, step), None)
            }
            Some(Chance { chances, whole: Some(_), .. }) if is_among(&chances.uncertain, triple) => {
                let counted = chances.count(&[triple], Some(step), interrupt, 1)?;
                (counted.history.bound(triple, step), super::caveat(chances, &counted))
            }
            _ => (self.history.bound(triple, step), None),
        })
    }
}

fn pattern_of(read: &Read) -> Pattern {
    match (&read.atom, read.key) {
        (Some(atom), _) => atom.terms.map(|arg| arg.constant()),
        (None, Key::Any) => [None; 3],
        (None, Key::Property(predicate)) => [None, Some(predicate), None],
        (None, Key::Class(_) | Key::AnyClass) => [None, Some(annolog_core::model::vocab::TYPE), None],
    }
}

/// The region's patterns, with the values that its join can give them.
fn add_patterns(region: &Region, world: &World<'_>, width: usize, most_rows: f64, patterns: &mut FxHashSet<Pattern>) {
    for atom in &region.atoms {
        let wanted = Vec::from_iter(atom.term_slots().into_iter().filter(|slot| region.join.uses.binds.contains(slot)));
        let plan = Planner::new(world, width).plan(&region.join, &Goal { wanted: Some(&wanted), ..Goal::default() });
        let mut rows = 0.0;
        let is_worth_it = plan.cost < most_rows && region.join.clauses.len() > 1;
        if is_worth_it {
            plan.for_each(|row| {
                let id = |arg: annolog_program::Arg| {
                    arg.id(row, world.terms).filter(|_| arg.slot().is_none_or(|slot| wanted.contains(&slot)))
                };
                patterns.insert(atom.terms.map(id));
                rows += 1.0;
                if rows < most_rows { GO_ON } else { annolog_core::graph::STOP }
            });
        }
        patterns.extend((!is_worth_it || rows >= most_rows).then(|| atom.terms.map(|arg| arg.constant())));
    }
}

fn is_among(uncertain: &[Triple], triple: Triple) -> bool {
    uncertain.binary_search_by_key(&storage_order(triple), |&own| storage_order(own)).is_ok()
}

fn uncertain_among(uncertain: &[Triple], possible: &Graph, patterns: FxHashSet<Pattern>) -> Vec<Triple> {
    let mut read = tidied(patterns.into_iter().flat_map(|pattern| possible.matches(pattern)).collect());
    read.retain(|&triple| is_among(uncertain, triple));
    read
}
