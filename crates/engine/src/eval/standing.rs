//! A query that stays asked while the state changes. Each change costs the rows that it touches.

use super::lines::Stretch;
use super::{Changes, Goal, KeptGroups, Planner, Side, Sweeper, Versions, World};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Step, Value};
use annolog_program::{Rule, Slot};
use oxigraph::model::Term;
use rustc_hash::{FxHashMap, FxHashSet};

const BYTES_PER_TERM: usize = 200;

pub struct Standing {
    /// Its body is the query's.
    rule: Rule,
    columns: Vec<Slot>,
    /// A row can differ though no triple does, so all are matched each time.
    is_volatile: bool,
    /// The body's rows, and how many of them give each answer.
    rows: FxHashSet<Solution>,
    answers: FxHashMap<Solution, usize>,
    kept: Option<KeptGroups>,
}

/// An answer, and whether it came or else went.
pub type Turnover = Vec<(Solution, bool)>;

/// Terms, since a computed value may get an id later and must still be the same.
type Solution = Vec<Option<Term>>;

impl Standing {
    /// It has no answers yet.
    pub fn new(rule: Rule, columns: Vec<Slot>, is_volatile: bool) -> Self {
        Self { rule, columns, is_volatile, rows: Default::default(), answers: Default::default(), kept: None }
    }

    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    /// Matches it in full.
    pub fn start(&mut self, world: &World<'_>) -> Turnover {
        let mut present = Vec::new();
        Planner::new(world, self.rule.width).plan(&self.rule.body, &Goal::default()).for_each(|row| {
            present.push(solution(row, world));
            world.budget.afford(present.len() * row.len() * BYTES_PER_TERM)
        });
        self.kept = None;
        self.replace(Vec::from_iter(self.rows.iter().cloned()), present)
    }

    /// Goes on from a sweep, or with other ids. The world is the one that it last saw.
    pub fn resume(&mut self, world: &World<'_>) {
        (self.rows, self.answers) = Default::default();
        self.start(world);
    }

    /// Each answer, with each longest stretch in which it is one.
    pub(crate) fn sweep<'a>(&'a self, sweeper: &Sweeper<'a>, world: &World<'_>) -> Option<Vec<(Solution, Stretch)>> {
        let (rows, stretches) =
            sweeper.group(&self.rule.body, &self.columns, &[], false).filter(|_| !self.is_volatile)?;
        Some(stretches.into_iter().enumerate().map(|(at, own)| (solution(rows.row(at), world), own)).collect())
    }

    /// From what [`sweep`](Self::sweep) gave, each answer that comes or goes, with its step.
    pub(crate) fn turn(&mut self, answers: Vec<(Solution, Stretch)>, within: Stretch) -> Vec<(Step, (Solution, bool))> {
        let (mut before, mut turns) = (std::mem::take(&mut self.answers), Vec::new());
        for (answer, Stretch { from, end }) in answers {
            if from > within.from || before.remove(&answer).is_none() {
                turns.push((from, (answer.clone(), true)));
            }
            if end < within.end { turns.push((end, (answer, false))) } else { _ = self.answers.insert(answer, 1) }
        }
        turns.extend(before.into_keys().map(|answer| (within.from, (answer, false))));
        turns
    }

    /// `changes` lead from the first world, which is the one that it last saw, to the second.
    pub fn update(&mut self, [past, present]: [World<'_>; 2], changes: &Changes) -> Turnover {
        let rule = &self.rule;
        if self.is_volatile {
            return self.start(&present);
        } else if !rule.body.tables().is_empty() {
            let kept = self.kept.get_or_insert_with(|| KeptGroups::new(rule, &past));
            kept.update(Versions { rule, is_monotone: false, worlds: &[past, present], changes });
        }
        let worlds = [(past, Side::Past), (present, Side::Present)];
        let worlds = worlds.map(|(world, side)| World { kept: self.kept.as_ref().map(|kept| (kept, side)), ..world });
        let mut found = [Vec::new(), Vec::new()];
        for touch in (Versions { rule, is_monotone: false, worlds: &worlds, changes }).touches() {
            // A row that has lost one reason may have another, so the present is always matched.
            for (world, rows) in worlds.iter().zip(&mut found).skip(usize::from(!touch.matters_to(Side::Past))) {
                touch.plan(world, &rule.body, rule.width, None).for_each(|row| {
                    rows.push(solution(row, world));
                    GO_ON
                });
            }
        }
        let [past, present] = found;
        self.replace(past, present)
    }

    fn replace(&mut self, past: Vec<Solution>, present: Vec<Solution>) -> Turnover {
        let answer = |row: &Solution| Solution::from_iter(self.columns.iter().map(|&slot| row[slot].clone()));
        let (mut came, mut went, staying) = (Vec::new(), Vec::new(), FxHashSet::from_iter(&present));
        for own in present.iter().filter(|&row| self.rows.insert(row.clone())).map(answer) {
            let count = self.answers.entry(own.clone()).or_default();
            *count += 1;
            came.extend((*count == 1).then_some((own, true)));
        }
        for own in past.iter().filter(|&row| !staying.contains(row) && self.rows.remove(row)).map(answer) {
            let count = self.answers.entry(own.clone()).or_insert(1);
            *count -= 1;
            if *count == 0 {
                self.answers.remove(&own);
                went.push((own, false));
            }
        }
        [went, came].concat()
    }
}

fn solution(row: &[Value], world: &World<'_>) -> Solution {
    row.iter().map(|value| value.to_term(world.terms)).collect()
}
