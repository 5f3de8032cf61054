//! The formula of a triple: its coins, and each match of a rule that gives it.

use super::formula::{ALWAYS, Case, Formula, Formulas, Label, NEVER, Part, overlap};
use super::rows::Grounder;
use super::tally::Tallies;
use super::{Chances, paths, tables};
use crate::error::Result;
use annolog_core::budget::Budget;
use annolog_core::facts::Fact;
use annolog_core::graph::{GO_ON, Keyed};
use annolog_core::model::{Bound, Dictionary, Key, Row, Span, Step, Triple, Value};
use annolog_program::{Head, Hold, Rule};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell, RefMut};
use std::{hash::BuildHasher, rc::Rc};

/// The coin of one head for one match.
pub(super) struct Tossed {
    pub rule: usize,
    pub head: usize,
    pub triple: Triple,
    /// It tells the match and the head's choice from all others, by their terms.
    pub lot: u64,
}

/// What one rule gives: for each triple, the position of a head and a case in which that states it.
type Conclusions = FxHashMap<Triple, Vec<(usize, Case)>>;

/// It works out formulas as they are asked for, and keeps them. Once the budget is spent, new ones are unknown.
pub(super) struct Lineage<'a> {
    pub chances: &'a Chances,
    pub budget: &'a Budget,
    /// The formulas are for a proof, so they have labels and keep their sure premises.
    pub is_labelled: bool,
    pub tosses: RefCell<Vec<Tossed>>,
    pub tallies: RefCell<Tallies>,
    pub tables: RefCell<tables::Cache>,
    pub searches: RefCell<paths::Cache>,
    formulas: RefCell<Formulas<'a>>,
    triples: RefCell<FxHashMap<Triple, Formula>>,
    toss_formulas: RefCell<FxHashMap<(u64, u32), Formula>>,
    conclusions: RefCell<FxHashMap<usize, Rc<Conclusions>>>,
    work: Cell<usize>,
}

impl<'a> Lineage<'a> {
    pub fn new(chances: &'a Chances, budget: &'a Budget, is_labelled: bool) -> Self {
        let (tosses, tallies, tables, searches, triples, toss_formulas, conclusions, work) = Default::default();
        let formulas = Formulas::new(budget).into();
        Self {
            chances,
            budget,
            is_labelled,
            tosses,
            tallies,
            tables,
            searches,
            formulas,
            triples,
            toss_formulas,
            conclusions,
            work,
        }
    }

    pub fn formulas(&self) -> RefMut<'_, Formulas<'a>> {
        self.formulas.borrow_mut()
    }

    /// Counts one piece of work, and now and then reads the clock.
    pub fn is_spent(&self) -> bool {
        self.work.set(self.work.get() + 1);
        if self.work.get().is_multiple_of(1024) && self.budget.interrupt().is_late() {
            let _ = self.budget.exceed("more time".into());
        }
        self.budget.is_spent()
    }

    pub fn labelled(&self, formula: Formula, label: impl FnOnce() -> Label) -> Formula {
        if self.is_labelled && formula != NEVER {
            self.formulas().add(Part::Labelled(label(), formula))
        } else {
            formula
        }
    }

    /// All time in stretches, each with the triple's bound in some world, and the formula for that. Elsewhere it is unknown.
    pub fn states(&self, triple: Triple) -> SmallVec<[(Span, Bound, Formula); 1]> {
        let state = |possible: Bound, sure: Bound| match possible {
            _ if possible != sure => *self
                .triples
                .borrow_mut()
                .entry(triple)
                .or_insert_with(|| self.formulas().add(Part::Triple(triple, None))),
            _ if possible.is_known() => self.labelled(ALWAYS, || Label::Sure(triple)),
            _ => ALWAYS,
        };
        let stretches = self.chances.stretches(triple);
        let until = |at: usize| stretches.get(at + 1).map(|next| next.0 - 1);
        let each = stretches.iter().enumerate();
        each.map(|(at, &(from, [possible, sure]))| (Span { from, until: until(at) }, possible, state(possible, sure)))
            .collect()
    }

    /// That the triple is true.
    pub fn holds(&self, triple: Triple) -> Formula {
        let states = self.states(triple).into_iter().filter(|own| own.1 == Bound::TRUE);
        let cases = states.filter_map(|(span, _, formula)| Case::during(span).and(span, [formula])).collect();
        self.formulas().any_case(cases, Span::ALWAYS)
    }

    /// What the formula is made of. A triple, and what a tally says, are worked out now.
    pub fn part(&self, formula: Formula) -> Part {
        let part = self.formulas().parts[formula as usize].clone();
        let made = match part {
            Part::Triple(_, None) | Part::Outcomes(..) | Part::AtLeast { .. } if self.is_spent() => {
                return Part::Unknown;
            }
            Part::Triple(triple, None) => Part::Triple(triple, Some(self.of(triple, formula))),
            Part::Outcomes(tally, outcomes) => Part::Link(self.outcomes(tally, &outcomes)),
            Part::AtLeast { tally, among, least } => Part::Link(self.one_more(tally, among, least)),
            _ => return part,
        };
        let made = if self.budget.is_spent() { Part::Unknown } else { made };
        // Outcomes stay as they are for the cases that have yet to be merged.
        if !matches!(self.formulas().parts[formula as usize], Part::Outcomes(..)) {
            self.formulas().parts[formula as usize] = made.clone();
        }
        made
    }

    /// Visits the parts of the formulas that are not `seen` yet, and goes into those for which `visit` is true.
    pub fn walk(&self, mut pending: Vec<Formula>, seen: &mut FxHashSet<Formula>, mut visit: impl FnMut(&Part) -> bool) {
        while let Some(formula) = pending.pop() {
            let part = self.formulas().parts[formula as usize].clone();
            if !seen.insert(formula) || !visit(&part) {
                continue;
            }
            match self.part(formula) {
                Part::Not(own) | Part::Link(own) | Part::Labelled(_, own) | Part::Past { of: own, .. } => {
                    pending.push(own)
                }
                Part::Triple(_, own) => pending.extend(own),
                Part::All(own) | Part::Any(own) => pending.extend(own.iter()),
                Part::Pieces(own) => pending.extend(own.iter().map(|piece| piece.1)),
                Part::Since(own) => pending.extend(own),
                Part::Coin(_) | Part::Toss(_) | Part::Unknown | Part::Outcomes(..) | Part::AtLeast { .. } => {}
            }
        }
    }

    /// `itself` is the formula that stands for the triple.
    fn of(&self, triple: Triple, itself: Formula) -> Formula {
        let Chances { coins, writers, job, .. } = self.chances;
        let case = |at: usize| {
            Case::during(coins[at].fact.span).and(Span::ALWAYS, [self.formulas().add(Part::Coin(at as u32))])
        };
        let cases = Vec::from_iter(self.chances.coins_of(triple).filter_map(case));
        let mut ways = vec![self.formulas().any_case(cases, Span::ALWAYS)];
        for &(index, at) in Key::of(triple).and_wider().filter_map(|key| writers.get(&key)).flatten() {
            let (rule, cases) = (&job.program.rules[index], self.cases(index, at, triple));
            let head = &rule.heads[at];
            let (again, fresh): (Vec<_>, Vec<_>) =
                cases.into_iter().partition(|case| rule.feeds().is_some() && case.all.contains(&itself));
            let mut matched = self.formulas().any_case(fresh, Span::ALWAYS);
            if rule.feeds().is_none() {
                matched = self.labelled(matched, || Label::Match(index));
            }
            let formulas = &mut *self.formulas();
            // The feeder of `an:since` reads its own past. Unrolling that would take a gate for each tick.
            if !again.is_empty() {
                let rest =
                    |case: Case| Case { all: case.all.into_iter().filter(|&own| own != itself).collect(), ..case };
                let goes_on = formulas.any_case(again.into_iter().map(rest).collect(), Span::ALWAYS);
                matched = formulas.add(Part::Since([goes_on, matched]));
            }
            if head.delay > 0 && matched != NEVER {
                let is_always = matches!(head.hold, Hold::Window { is_always: true, .. });
                matched =
                    formulas.add(Part::Past { of: matched, delay: head.delay, more: head.hold.length(), is_always });
            }
            ways.push(if head.is_static { for_ever(formulas, matched) } else { matched });
        }
        let formulas = &mut *self.formulas();
        let now = formulas.any(&ways);
        if job.options.persistent && !job.program.rules.iter().any(|rule| rule.feeds() == Some(triple[1])) {
            for_ever(formulas, now)
        } else {
            now
        }
    }

    /// Those in which a head states the triple. The rule is run backwards from it, unless the head computes a term.
    fn cases(&self, index: usize, at: usize, triple: Triple) -> Vec<Case> {
        let (rule, terms) = (&*self.chances.job.program.rules[index], &*self.chances.job.terms);
        let head = &rule.heads[at];
        let is_reversible = |term: &annolog_program::HeadTerm| {
            term.arg().is_some_and(|arg| arg.slot().is_none_or(|slot| rule.body.uses.binds.contains(&slot)))
        };
        let mut cases = Vec::new();
        if !rule.admits(triple, terms) {
        } else if !head.terms.iter().all(is_reversible)
            || self.chances.valued.contains(&index)
            || self.conclusions.borrow().contains_key(&index)
        {
            let all = self.conclusions(index);
            cases.extend(all.get(&triple).into_iter().flatten().filter(|own| own.0 == at).map(|own| own.1.clone()));
        } else if let Some(row) = head.unify(rule, triple) {
            self.matches(rule, row, |row, case| cases.push(self.tossed(index, at, triple, row, case)));
        }
        cases
    }

    fn matches(&self, rule: &Rule, mut row: Row, mut visit: impl FnMut(&[Value], &Case)) {
        let case = Case::during(Span { from: rule.from, until: None });
        Grounder::with(self, rule, |grounder| {
            grounder.body(&rule.body, &mut row, &case, &mut |row, case| (visit(row, case), GO_ON).1)
        });
    }

    fn conclusions(&self, index: usize) -> Rc<Conclusions> {
        if let Some(known) = self.conclusions.borrow().get(&index) {
            return known.clone();
        }
        let (rule, mut all) = (&*self.chances.job.program.rules[index], Conclusions::default());
        self.matches(rule, vec![Value::Unbound; rule.width], |row, case| {
            for (at, head) in rule.heads.iter().enumerate() {
                let Some(triple) = head.triple(rule, row, &self.chances.job.terms) else { continue };
                all.entry(triple).or_default().push((at, self.tossed(index, at, triple, row, case)));
                let _ = self.budget.charge(4 * size_of::<Case>());
            }
        });
        self.conclusions.borrow_mut().entry(index).or_insert(all.into()).clone()
    }

    /// A formula for each triple that the rule can give.
    pub fn conditions_of(&self, index: usize) -> Vec<Formula> {
        let whole = |own: &Vec<(usize, Case)>| {
            self.formulas().any_case(own.iter().map(|own| own.1.clone()).collect(), Span::ALWAYS)
        };
        self.conclusions(index).values().map(whole).collect()
    }

    /// The case with the head's coin for this row, if it has one.
    fn tossed(&self, index: usize, at: usize, triple: Triple, row: &[Value], case: &Case) -> Case {
        let (rule, terms, mut case) = (&self.chances.job.program.rules[index], &self.chances.job.terms, case.clone());
        let Some(toss) = rule.heads[at].toss else { return case };
        // A variable has a slot in each branch of a union, and a window has one that only spells its triple.
        let named = rule.names.iter().zip(row).filter(|own| own.1.is_bound() && own.0 != "_:triple");
        let mut hashes =
            SmallVec::<[_; 8]>::from_iter(named.map(|(name, value)| digest((name, value.canonical(terms)))));
        hashes.sort_unstable();
        hashes.dedup();
        let lot = digest((index, toss.lot, hashes));
        case.all.push(*self.toss_formulas.borrow_mut().entry((lot, toss.number)).or_insert_with(|| {
            let mut tosses = self.tosses.borrow_mut();
            tosses.push(Tossed { rule: index, head: at, triple, lot });
            self.formulas().add(Part::Toss(tosses.len() as u32 - 1))
        }));
        case
    }

    /// What the valued rules can give, and the run of all that is possible does not have yet.
    pub fn missing_heads(&self, terms: &mut Dictionary) -> Result<Vec<Fact>> {
        let (Chances { job, possible, valued, .. }, mut facts) = (self.chances, Vec::new());
        let whole = Span { from: 0, until: job.last_step() };
        for rule in valued.iter().map(|&index| &*job.program.rules[index]) {
            self.matches(rule, vec![Value::Unbound; rule.width], |row, case| {
                for head in &rule.heads {
                    let Some((values, span)) =
                        head.values(rule, row, &job.terms).zip(overlap(reach(head, case.span), whole))
                    else {
                        continue;
                    };
                    let id =
                        |value: Value| value.id(&job.terms).or_else(|| Some(terms.intern(&value.to_term(&job.terms)?)));
                    let triple = values.map(id).map(Option::unwrap_or_default);
                    let withdrawn = possible.history.withdrawn.get(&triple).copied().unwrap_or(Step::MAX);
                    let is_missing = |own: &(Span, Bound, _)| {
                        own.1 != Bound::TRUE && overlap(own.0, span).is_some_and(|own| own.from < withdrawn)
                    };
                    let is_allowed = terms.is_valid(triple)
                        && job.statements.schema.missing_type(triple, &job.statements.plain, terms).is_none();
                    if is_allowed && self.states(triple).iter().any(is_missing) {
                        facts.push(Fact { is_static: false, ..Fact::new(triple, Bound::TRUE, span, false) });
                        let _ = self.budget.charge(4 * size_of::<Fact>());
                    }
                }
            });
            self.budget.check(&format!("listing the values that rule {} can give", rule.name))?;
        }
        facts.sort_by_key(|fact| (fact.key(), fact.span));
        facts.dedup();
        Ok(facts)
    }
}

/// With 64 well-mixed bits, two of a million matches share a coin once in some forty million runs.
pub(super) fn digest(parts: impl std::hash::Hash) -> u64 {
    std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default().hash_one(parts)
}

/// The steps at which a head states its triple, for matches in this span.
fn reach(head: &Head, Span { from, until }: Span) -> Span {
    let until =
        until.filter(|_| !head.is_static).and_then(|own| own.checked_add(head.delay)?.checked_add(head.hold.length()));
    Span { from: from.saturating_add(head.delay), until: until.filter(|&own| own < Step::MAX) }
}

fn for_ever(formulas: &mut Formulas<'_>, now: Formula) -> Formula {
    let of = formulas.add(Part::Since([ALWAYS, now]));
    let earlier = formulas.add(Part::Past { of, delay: 1, more: 0, is_always: false });
    formulas.any(&[now, earlier])
}
