//! What can be asked of a run with independent probabilities.

use super::formula::{ALWAYS, Label};
use super::lineage::Lineage;
use super::unroll::{Origin, Unroller};
use super::{Chances, Given};
use crate::History;
use crate::counting::{Answer, Circuit, Coin, Problem, Wire};
use crate::error::Result;
use annolog_core::budget::Budget;
use annolog_core::graph::{Keyed, storage_order};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Step, Triple};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::time::Instant;

/// The sure triples and some of the uncertain ones, with their probabilities as bounds.
pub struct Counted {
    pub history: History,
    /// The triples that have only bounds on their probability at some step.
    pub inexact: Vec<Triple>,
    /// Those that have an estimate.
    pub sampled: usize,
}

/// The circuit behind some triples at some steps.
pub struct Inquiry {
    pub circuit: Circuit,
    pub coins: Vec<Coin>,
    pub origins: Vec<Origin>,
    pub labels: FxHashMap<Wire, (Label, Step)>,
    pub outputs: Vec<Wire>,
    conditions: Vec<Wire>,
    sampling: Option<crate::counting::Sampling>,
    bytes: usize,
    interrupt: Interrupt,
}

impl Inquiry {
    pub fn problem(&self) -> Problem<'_> {
        let Self { circuit, coins, conditions, interrupt, .. } = self;
        Problem { circuit, coins, conditions, sampling: self.sampling, bytes: self.bytes, interrupt }
    }
}

impl Chances {
    pub fn coins_of(&self, triple: Triple) -> std::ops::Range<usize> {
        let first = self.coins.partition_point(|own| own.fact.key() < storage_order(triple));
        first..first + self.coins[first..].iter().take_while(|own| own.fact.triple == triple).count()
    }

    /// Each step at which the triple's bound changes in either run, with its bounds in the possible run and in the sure one.
    pub(super) fn stretches(&self, triple: Triple) -> SmallVec<[(Step, [Bound; 2]); 1]> {
        let histories = [&self.possible.history, &self.sure.history];
        if histories.iter().all(|own| own.last_step == 0) {
            return [(0, histories.map(|own| own.latest().get(triple)))].into();
        }
        let mut steps =
            SmallVec::<[_; 8]>::from_iter(histories.iter().flat_map(|own| own.stretches(triple)).map(|own| own.0));
        steps.sort_unstable();
        steps.dedup();
        steps.into_iter().map(|step| (step, histories.map(|own| own.bound(triple, step)))).collect()
    }

    /// `ask` gives the outputs. The lineage and the diagrams each get half of the memory that is one of `shares` equal parts.
    fn inquire(
        &self,
        given: &[Given],
        (interrupt, shares): (&Interrupt, usize),
        is_labelled: bool,
        ask: impl FnOnce(&Lineage<'_>, &mut Unroller<'_, '_>) -> Vec<Wire>,
    ) -> Result<Inquiry> {
        let interrupt = interrupt.until(self.settings.timeout.and_then(|timeout| Instant::now().checked_add(timeout)));
        let budget = Budget::new(&interrupt, 2 * shares.max(1));
        let lineage = Lineage::new(self, &budget, is_labelled);
        let mut unroller = Unroller::new(&lineage);
        let condition = |own: &Given| {
            let wire = unroller.wire(lineage.holds(own.triple), own.step).0;
            if own.is_true { wire } else { unroller.circuit.not(wire) }
        };
        let (conditions, outputs) = (given.iter().map(condition).collect(), ask(&lineage, &mut unroller));
        interrupt.until(None).check()?;
        let (Unroller { circuit, coins, origins, labels, .. }, sampling) = (unroller, self.settings.sampling());
        Ok(Inquiry { circuit, coins, origins, labels, outputs, conditions, sampling, bytes: budget.limit(), interrupt })
    }

    /// Its outputs are that these triples hold at these steps. With `is_labelled` it has all that a proof shows.
    pub fn inquiry(&self, asked: &[(Triple, Step)], is_labelled: bool, interrupt: &Interrupt) -> Result<Inquiry> {
        self.inquire(&self.given, (interrupt, 1), is_labelled, |lineage, unroller| {
            asked
                .iter()
                .map(|&(triple, step)| unroller.wire(lineage.holds(triple), step.min(self.last_step)).0)
                .collect()
        })
    }

    /// Whether so many of the conditions can hold together. `None` if that is too hard to tell.
    pub fn is_possible(&self, conditions: usize, interrupt: &Interrupt) -> Result<Option<bool>> {
        let is_possible =
            self.inquire(&self.given[..conditions], (interrupt, 1), false, |_, _| Vec::new())?.problem().is_possible();
        Ok(interrupt.check().map(|()| is_possible)?)
    }

    /// `triples` are uncertain and in storage order. Without `step` their whole history is counted, and with it each has
    /// its probability at that step throughout.
    pub fn count(
        &self,
        triples: &[Triple],
        step: Option<Step>,
        interrupt: &Interrupt,
        shares: usize,
    ) -> Result<Counted> {
        let (mut changes, mut asked) = (Vec::new(), Vec::new());
        let [first, last] = step.map_or([0, self.last_step], |step| [step.min(self.last_step); 2]);
        let inquiry = self.inquire(&self.given, (interrupt, shares), false, |lineage, unroller| {
            let mut outputs = Vec::new();
            for &triple in triples {
                for (span, bound, formula) in lineage.states(triple) {
                    let (mut next, end) = (span.from.max(first), span.until.unwrap_or(last).min(last));
                    while next <= end {
                        let (wire, [_, until]) = unroller.wire(formula, next);
                        let is_sure = formula == ALWAYS;
                        asked.extend((!is_sure).then_some(changes.len()));
                        outputs.extend((!is_sure).then_some(wire));
                        changes.push((
                            triple,
                            if step.is_some() { 0 } else { next },
                            if is_sure { bound } else { Bound::UNKNOWN },
                        ));
                        let Some(after) = until.checked_add(1) else { break };
                        next = after;
                    }
                }
            }
            outputs
        })?;
        let (mut inexact, mut sampled) = (Vec::new(), Vec::new());
        for (answer, at) in inquiry.problem().answers(&inquiry.outputs).into_iter().zip(asked) {
            let (triple, from, bound) = &mut changes[at];
            // A coin that never lands heads is false, where a triple that no world derives is unknown.
            let is_stated =
                || self.coins[self.coins_of(*triple)].iter().any(|own| own.fact.span.contains(first.max(*from)));
            match answer {
                Answer::Never if !is_stated() => continue,
                Answer::Never | Answer::Exact(_) => {}
                Answer::Within(_) => inexact.push(*triple),
                Answer::Sampled(_) => sampled.push(*triple),
            }
            *bound = answer.bound();
        }
        interrupt.check()?;
        [&mut inexact, &mut sampled].into_iter().for_each(Vec::dedup);
        Ok(Counted {
            history: self.sure.history.with_stretches(changes, self.last_step),
            inexact,
            sampled: sampled.len(),
        })
    }
}
