//! The values that a group's aggregates can take when its members are uncertain, and the formula for each.
//!
//! Where only the number of members matters, outcome `k` is that exactly `k` of them count, and a threshold takes members
//! times `k` formulas. Any other aggregate is a machine that reads one member after the other, with a state for each value so far.

use super::formula::{ALWAYS, Formula, Label, NEVER, Part};
use super::lineage::Lineage;
use super::rows::Grounder;
use super::tables::grouped;
use crate::eval::{SortKey, Tally, counts};
use annolog_core::model::{Dictionary, Row};
use annolog_program::{Aggregate, Fold};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A machine may have so many states, each counted with the values that it holds.
const MOST_STATES: usize = 1 << 22;

#[derive(Clone)]
pub(super) struct Member {
    pub formula: Formula,
    /// The arguments of all aggregates where the formula is false, and where it is true. `None` is no row.
    pub sides: [Option<Row>; 2],
}

/// For each member and each state before it, the states after its two sides. With those, each last state's outcome.
type Machine = (Vec<Vec<[u32; 2]>>, Vec<Option<u32>>);

#[derive(Default)]
pub(super) struct Tallies {
    /// The formulas of the members, and a machine unless they are only counted.
    all: Vec<Rc<(Vec<Formula>, Option<Machine>)>>,
    thresholds: FxHashMap<[u32; 3], Formula>,
}

/// Whether there has been a row, and what each aggregate has seen.
#[derive(Clone, PartialEq, Eq, Hash)]
struct State(bool, Vec<Tally>);

impl State {
    fn add(&mut self, aggregates: &[Aggregate], side: &Option<Row>, times: u64, terms: &Dictionary) {
        let Some(mut arguments) = side.as_ref().filter(|_| times > 0).map(|own| own.iter()) else { return };
        self.0 = true;
        for (tally, aggregate) in self.1.iter_mut().zip(aggregates) {
            tally.rows += times;
            for value in arguments.by_ref().take(aggregate.arguments.len()) {
                match aggregate.only_counts() {
                    true => tally.hits += times * u64::from(counts(&aggregate.fold, value, terms)),
                    false => tally.values.push(value.canonical(terms)),
                }
            }
        }
    }

    /// Forgets what cannot show in the result, so that more states are equal.
    fn tidy(&mut self, aggregates: &[Aggregate], terms: &Dictionary) {
        for (tally, aggregate) in self.1.iter_mut().zip(aggregates).filter(|own| !own.0.values.is_empty()) {
            let fold = match &aggregate.fold {
                Fold::Min | Fold::Max | Fold::Sample => aggregate.fold.clone(),
                Fold::Sum | Fold::Average if !aggregate.is_distinct => Fold::Sum,
                Fold::Concat(_) | Fold::CountSolutions => continue,
                _ => {
                    tally.values.sort_by_cached_key(|value| SortKey::of(value, terms));
                    if aggregate.is_distinct {
                        tally.values.dedup();
                        tally.rows = 1;
                    }
                    continue;
                }
            };
            let so_far = tally.clone().finish(&Aggregate { fold, is_distinct: false, arguments: Vec::new() }, terms);
            tally.values = vec![so_far.unwrap_or_default().canonical(terms)];
            tally.rows = if let Fold::Average = aggregate.fold { tally.rows } else { 1 };
        }
    }

    fn finish(self, aggregates: &[Aggregate], may_be_empty: bool, terms: &Dictionary) -> Option<Row> {
        let value =
            |(tally, aggregate): (Tally, _)| tally.finish(aggregate, terms).unwrap_or_default().canonical(terms);
        (self.0 || may_be_empty).then(|| self.1.into_iter().zip(aggregates).map(value).collect())
    }
}

impl Grounder<'_, '_> {
    /// The values that the aggregates can have, each with its formula.
    pub fn tally(&self, aggregates: &[Aggregate], members: Vec<&Member>, may_be_empty: bool) -> Vec<(Row, Formula)> {
        let (lineage, terms, merged, counted): (_, _, Vec<Member>, _);
        (lineage, terms) = (self.lineage, self.world.terms);
        let (mut aggregates, mut members) = (aggregates, members);
        // Counting distinct values is counting one member for each.
        if let [only @ Aggregate { fold: Fold::Count | Fold::CountSolutions, is_distinct: true, .. }] = aggregates
            && members.iter().all(|member| member.sides[0].is_none())
        {
            let canonical =
                |member: &Member| member.sides[1].iter().flatten().map(|value| value.canonical(terms)).collect();
            let one = |(values, formulas): (Row, Vec<Formula>)| Member {
                formula: lineage.formulas().any(&formulas),
                sides: [None, Some(values)],
            };
            merged = grouped(members.iter().map(|member| (canonical(member), member.formula)))
                .into_iter()
                .map(one)
                .collect();
            counted = [Aggregate { is_distinct: false, ..only.clone() }];
            (aggregates, members) = (&counted, merged.iter().collect());
        }
        let empty = State(false, vec![Tally::default(); aggregates.len()]);
        let is_ordered = aggregates.iter().any(|own| matches!(own.fold, Fold::Concat(_) | Fold::Sample));
        let (mut start, mut open) = (empty.clone(), Vec::new());
        for member in members {
            match lineage.formulas().is_sure(member.formula) && (open.is_empty() || !is_ordered) {
                true => start.add(aggregates, &member.sides[1], 1, terms),
                false => open.push(member),
            }
        }
        let effect = |member: &&Member| {
            member.sides.each_ref().map(|side| {
                let mut state = empty.clone();
                (state.add(aggregates, side, 1, terms), state).1
            })
        };
        let formulas = Vec::from_iter(open.iter().map(|member| member.formula));
        let (outcomes, machine) = match open.first().map(effect) {
            None => {
                return Vec::from_iter(start.finish(aggregates, may_be_empty, terms).map(|values| (values, ALWAYS)));
            }
            Some(first)
                if aggregates.iter().all(Aggregate::only_counts)
                    && open.iter().all(|member| effect(member) == first) =>
            {
                let after = |count: u64| {
                    let mut state = start.clone();
                    open[0]
                        .sides
                        .iter()
                        .zip([open.len() as u64 - count, count])
                        .for_each(|(side, times)| state.add(aggregates, side, times, terms));
                    state.finish(aggregates, may_be_empty, terms)
                };
                (Vec::from_iter((0..=open.len() as u64).map(after)), None)
            }
            Some(_) => {
                let (layers, last) = self.states(aggregates, start, &open);
                let (mut outcomes, mut places) = (Vec::new(), FxHashMap::default());
                let mut place = |values: Row| {
                    *places
                        .entry(values.clone())
                        .or_insert_with(|| (outcomes.push(Some(values)), outcomes.len() as u32 - 1).1)
                };
                let last = last
                    .into_iter()
                    .map(|state| state.finish(aggregates, may_be_empty, terms).map(&mut place))
                    .collect();
                (outcomes, Some((layers, last)))
            }
        };
        let tally = lineage.tallies.borrow().all.len() as u32;
        lineage.tallies.borrow_mut().all.push(Rc::new((formulas, machine)));
        let formula = |outcome: u32| lineage.formulas().add(Part::Outcomes(tally, [outcome].into()));
        outcomes.into_iter().zip(0..).filter_map(|(values, outcome)| Some((values?, formula(outcome)))).collect()
    }

    /// The moves of the machine, and its last states.
    fn states(
        &self,
        aggregates: &[Aggregate],
        mut start: State,
        members: &[&Member],
    ) -> (Vec<Vec<[u32; 2]>>, Vec<State>) {
        let terms = self.world.terms;
        start.tidy(aggregates, terms);
        let (mut layers, mut states, mut total) = (Vec::new(), vec![start], 0);
        for member in members {
            let (mut next, mut places) = (Vec::new(), FxHashMap::default());
            let mut after = |state: &State, side| {
                let mut state = state.clone();
                state.add(aggregates, side, 1, terms);
                state.tidy(aggregates, terms);
                total += state.1.iter().map(|tally| tally.values.len().max(1)).sum::<usize>();
                *places.entry(state.clone()).or_insert_with(|| (next.push(state), next.len() as u32 - 1).1)
            };
            let states_in_time = states.iter().take_while(|_| !self.lineage.is_spent());
            layers.push(states_in_time.map(|state| member.sides.each_ref().map(|side| after(state, side))).collect());
            if total > 2 * MOST_STATES || self.lineage.is_spent() {
                let _ = self
                    .lineage
                    .budget
                    .exceed(format!("too many values of {} over uncertain rows", aggregates[0].fold.name()));
                return Default::default();
            }
            states = next;
        }
        (layers, states)
    }
}

impl Lineage<'_> {
    /// A tally that only counts these.
    pub fn counter(&self, formulas: Vec<Formula>) -> u32 {
        let all = &mut self.tallies.borrow_mut().all;
        all.push(Rc::new((formulas, None)));
        all.len() as u32 - 1
    }

    pub fn at_least(&self, tally: u32, among: u32, least: usize) -> Formula {
        match u32::try_from(least) {
            Ok(0) => ALWAYS,
            Ok(least) if least <= among => {
                let made = || self.formulas().add(Part::AtLeast { tally, among, least });
                *self.tallies.borrow_mut().thresholds.entry([tally, among, least]).or_insert_with(made)
            }
            _ => NEVER,
        }
    }

    /// A threshold, by those for one member fewer.
    pub fn one_more(&self, tally: u32, among: u32, least: u32) -> Formula {
        let last = self.tallies.borrow().all[tally as usize].0[among as usize - 1];
        let [with, without] = [least - 1, least].map(|own| self.at_least(tally, among - 1, own as usize));
        let with = self.formulas().all(&[with, last]);
        self.formulas().any(&[without, with])
    }

    /// That the tally ends in one of the outcomes, which are in order.
    pub fn outcomes(&self, tally: u32, outcomes: &[u32]) -> Formula {
        let (members, machine) = &*self.tallies.borrow().all[tally as usize].clone();
        let range = |run: &[u32]| {
            let [enough, more] =
                [run[0], run[run.len() - 1] + 1].map(|own| self.at_least(tally, members.len() as u32, own as usize));
            let no_more = self.formulas().not(more);
            self.formulas().all(&[enough, no_more])
        };
        let formula = match machine {
            Some(machine) => self.accepted(members, machine, outcomes),
            None => {
                let ranges = Vec::from_iter(outcomes.chunk_by(|a, b| a + 1 == *b).map(range));
                self.formulas().any(&ranges)
            }
        };
        self.labelled(formula, || Label::Group(members.len()))
    }

    /// The machine as a reduced diagram over its members. If no member can turn it from true to false, it negates none.
    fn accepted(&self, members: &[Formula], (layers, last): &Machine, outcomes: &[u32]) -> Formula {
        let mut nodes = vec![(members.len(), [0, 0]), (members.len(), [1, 1])];
        let mut later = Vec::from_iter(
            last.iter().map(|own| usize::from(own.is_some_and(|own| outcomes.binary_search(&own).is_ok()))),
        );
        for (member, layer) in layers.iter().enumerate().rev() {
            let mut places = FxHashMap::default();
            let node = |moves: &[u32; 2]| match moves.map(|state| later[state as usize]) {
                [off, on] if off == on => off,
                sides => *places.entry(sides).or_insert_with(|| (nodes.push((member, sides)), nodes.len() - 1).1),
            };
            later = layer.iter().map(node).collect();
        }
        let (mut pending, mut seen) = (Vec::from_iter(nodes.iter().map(|node| node.1)), FxHashSet::default());
        while let Some(pair) = pending.pop_if(|pair| *pair != [1, 0] && !self.is_spent()) {
            if pair[0] != pair[1] && pair[0] != 0 && pair[1] != 1 && seen.insert(pair) {
                let first = nodes[pair[0]].0.min(nodes[pair[1]].0);
                pending.extend(
                    [0, 1].map(|side| pair.map(|own| if nodes[own].0 == first { nodes[own].1[side] } else { own })),
                );
                let _ = self.budget.charge(32);
            }
        }
        let (formulas, mut made) = (&mut *self.formulas(), vec![NEVER, ALWAYS]);
        for &(member, [off, on]) in &nodes[2..] {
            let unless = if pending.is_empty() { ALWAYS } else { formulas.not(members[member]) };
            let sides = [formulas.all(&[made[off], unless]), formulas.all(&[made[on], members[member]])];
            made.push(formulas.any(&sides));
        }
        later.first().map_or(NEVER, |&root| made[root])
    }
}
