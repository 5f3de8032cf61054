//! A simulation that writes the changes of its final steps, and forgets them.

use super::{Seen, Simulation};
use crate::error::{Error, Result};
use crate::lowered::standing;
use annolog_core::budget::Budget;
use annolog_core::facts::Fact;
use annolog_core::graph::Graph;
use annolog_core::model::{
    Bound, Dictionary, HIDDEN, Id, Key, KeySet, Span, Step, Time, Triple, decimal_text, is_hidden,
};
use annolog_engine::eval::{Changes, Standing, Turnover, World};
use annolog_engine::{Patience, Swept};
use annolog_syntax::input::{DocumentBuilder, feed::Arrivals};
use annolog_syntax::rules::sparql::Setting;
use std::io::{BufWriter, Write};
use std::sync::Arc;

/// The past is let go once so many more facts or steps have come than were kept.
const SLACK: usize = 1 << 12;
/// Names that nothing has any more are let go once so many more have come than were kept.
const NEW_TERMS: usize = 1 << 17;
/// A sweep matches all that holds, however few facts have come. It is too dear if it takes more work than this, which is
/// a few milliseconds, and than single steps would for each fact. So many in a row end the sweeping.
const QUICK_WORK: usize = 6_000;
const WORK_PER_FACT: usize = 300;
const DEAR_SWEEPS: usize = 8;

pub(super) struct Watcher<'a> {
    simulation: Simulation,
    name: String,
    query: Option<Query>,
    lateness: Step,
    last: Option<Step>,
    /// The first step that is not final.
    open: Step,
    /// The terms of the files, the rules and the query, and how many there were when others were last let go.
    lasting_terms: (Arc<Dictionary>, Id),
    /// How many facts were kept when the past was last let go, and how many steps have been computed since.
    kept: usize,
    computed: usize,
    /// How many facts have come since the last sweep, and how many sweeps in a row were too dear.
    unswept: usize,
    dear: usize,
    out: BufWriter<&'a mut dyn Write>,
    tell: &'a mut dyn FnMut(&str),
}

struct Query {
    standing: Standing,
    keys: KeySet,
    /// What it reads of the last step that it saw.
    past: Graph,
}

pub(super) fn start_of(fact: &Fact) -> Option<Time> {
    (fact.span.from > 0).then(|| Time::of_stamp(fact.span.from))
}

impl<'a> Watcher<'a> {
    pub fn new(
        mut simulation: Simulation,
        name: String,
        lateness: Step,
        last: Option<Step>,
        out: &'a mut dyn Write,
        tell: &'a mut dyn FnMut(&str),
    ) -> Result<Self> {
        let Simulation { stepper, rules, .. } = &mut simulation;
        let (job, mut warnings, mut query) = (stepper.job().clone(), Vec::new(), None);
        job.statements.warnings.iter().chain(&job.warnings).for_each(|warning| tell(warning));
        let mut header = ["subject", "predicate", "object", "lower", "upper"].join("\t");
        if let Some(text) = &rules.watched {
            let mut setting = Setting {
                terms: stepper.terms_mut(),
                prefixes: &mut job.prefixes.clone(),
                functions: &rules.functions,
                statements: &job.statements,
                hidden: &[],
                inferred_graph: job.graph,
                warnings: &mut warnings,
                spellings: job.spellings.as_ref(),
            };
            let (standing, variables) = standing(text, &mut setting)?;
            header = variables.iter().fold("change".into(), |header, variable| header + "\t" + variable.as_str());
            let keys = standing.rule().body.reads().iter().map(|read| read.key).collect();
            query = Some(Query { standing, keys, past: Graph::default() });
        }
        let (lasting_terms, mut out) =
            ((stepper.terms().clone().into(), stepper.terms().len()), BufWriter::with_capacity(1 << 16, out));
        stepper.start_sweeping();
        writeln!(out, "step\t{header}").map_err(Error::Write)?;
        let (open, kept, computed, unswept, dear) = Default::default();
        Ok(Self {
            simulation,
            name,
            query,
            lateness,
            last,
            open,
            lasting_terms,
            kept,
            computed,
            unswept,
            dear,
            out,
            tell,
        })
    }

    pub fn tell(&mut self, warning: &str) {
        (self.tell)(warning);
    }

    pub fn is_over(&self) -> bool {
        self.last.is_some_and(|last| self.open > last)
    }

    pub fn take(&mut self, Arrivals { terms, facts, .. }: &Arrivals) -> Result<()> {
        let clock = self.simulation.clock();
        for fact in self.interned(terms, facts) {
            let placed =
                self.simulation.placed(fact).map_err(|why| self.simulation.refusal(&self.name, &fact, &why))?;
            self.open = self.open.max(placed.map_or(0, |fact| fact.span.from.saturating_sub(self.lateness)));
            let holding = placed.filter(|fact| fact.span.until.is_none_or(|until| until >= self.open));
            if self.is_over() {
                break;
            } else if holding.is_none_or(|own| own.span.from < self.open)
                || start_of(&fact).is_some_and(|time| clock.is_before_start(time))
            {
                let fate = if holding.is_some() {
                    format!("counts from {}", clock.name(self.open))
                } else {
                    "is left out".into()
                };
                let why = format!("it is late, since its first step is final, and {fate}");
                (self.tell)(&self.simulation.refusal(&self.name, &fact, &why).to_string());
            }
            let from_now =
                |fact: Fact| Fact { span: Span { from: fact.span.from.max(self.open), ..fact.span }, ..fact };
            self.simulation.add_all(&self.name, holding.map(from_now).as_slice())?;
            self.unswept += 1;
        }
        Ok(())
    }

    /// The facts, with the run's ids in the place of those of `terms`.
    fn interned(&mut self, terms: &Dictionary, facts: &[Fact]) -> Vec<Fact> {
        let (mut ids, mut prefixes, options) =
            (vec![Id::MAX; terms.len() as usize], Default::default(), Default::default());
        let mut builder = DocumentBuilder::new(self.simulation.stepper.terms_mut(), &mut prefixes, &options);
        let mut id = |own: Id| {
            if ids[own as usize] == Id::MAX {
                ids[own as usize] = match terms.borrow(own) {
                    Some(term) => builder.term(term),
                    None => builder.term(terms.term(own).as_ref()),
                };
            }
            ids[own as usize]
        };
        facts.iter().map(|fact| Fact { triple: fact.triple.map(&mut id), ..*fact }).collect()
    }

    /// Computes and writes the steps that are final.
    pub fn catch_up(&mut self) -> Result<()> {
        let end = self.last.map_or(self.open, |last| self.open.min(last + 1));
        self.sweep_before(end)?;
        while self.simulation.stepper.next < end {
            let step = self.simulation.next_event()?.map_or(end, |step| step.min(end));
            self.simulation.stepper.skip_to(step);
            if step < end {
                self.step()?;
            }
        }
        self.out.flush().map_err(Error::Write)?;
        self.forget();
        self.forget_terms()
    }

    pub fn finish(mut self) -> Result<()> {
        self.catch_up()?;
        self.sweep_before(self.last.map_or(Step::MAX, |last| last + 1))?;
        let mut patience = Patience::new(self.simulation.stepper.next);
        while !self.simulation.stepper.is_sweeping()
            && let Some(step) = self.simulation.next_event()?.filter(|&step| self.last.is_none_or(|last| step <= last))
        {
            if self.simulation.stepper.next > 0 {
                self.simulation.stepper.check_progress(&mut patience, self.last)?;
            }
            self.simulation.stepper.skip_to(step);
            self.step()?;
        }
        self.out.flush().map_err(Error::Write)
    }

    /// Goes as far as sweeps can, and as they pay.
    fn sweep_before(&mut self, end: Step) -> Result<()> {
        while self.simulation.stepper.is_sweeping() && self.simulation.stepper.next < end {
            if self.simulation.is_stale {
                self.simulation.refit()?;
            }
            let (Simulation { stepper, start, .. }, query) = (&mut self.simulation, self.query.as_mut());
            let mut shown = Vec::new();
            if stepper.next == 0 && query.is_none() {
                let constants = stepper.constants();
                shown.extend(
                    constants.differences(&start.statements.plain).into_iter().map(|own| (0, own, constants.get(own))),
                );
            }
            let swept =
                if self.dear < DEAR_SWEEPS { stepper.sweep(end, query.map(|own| &mut own.standing))? } else { None };
            let Some(Swept { changes, turns, work }) = swept else {
                stepper.stop_sweeping();
                self.query.iter_mut().for_each(|query| query.resume(&self.simulation));
                break;
            };
            if stepper.next >= end {
                let is_dear = work > QUICK_WORK + WORK_PER_FACT * std::mem::take(&mut self.unswept);
                self.dear = if is_dear { self.dear + 1 } else { 0 };
            }
            // A change at step 0 takes the place of the constant bound.
            shown.splice(..0, changes.into_iter().filter(|_| self.query.is_none()).map(|own| (own.1, own.0, own.2)));
            self.write(shown, turns)?;
        }
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        let step = self.simulation.advance()?;
        self.simulation.conflicts().iter().for_each(|conflict| (self.tell)(&conflict.to_string()));
        match self.query.as_mut().map(|query| query.follow(&self.simulation, step)).transpose()? {
            Some(turnover) => self.write(Vec::new(), turnover.into_iter().map(|turn| (step, turn)).collect()),
            None => self.write(
                self.simulation.shown_changes().into_iter().map(|own| (step, own.0, own.2)).collect(),
                Vec::new(),
            ),
        }?;
        self.computed += 1;
        self.forget();
        Ok(())
    }

    /// By step and then by text, so that the order does not depend on how the steps were computed.
    fn write(
        &mut self,
        mut changes: Vec<(Step, Triple, Bound)>,
        turns: Vec<(Step, <Turnover as IntoIterator>::Item)>,
    ) -> Result<()> {
        let (clock, job, terms) =
            (self.simulation.clock(), self.simulation.stepper.job(), self.simulation.stepper.terms());
        changes.retain(|change| job.shows(change.1, terms));
        changes.sort_by_key(|change| (change.0, change.1));
        changes.dedup_by_key(|change| (change.0, change.1));
        let change = |(step, triple, Bound { lower, upper }): (Step, Triple, Bound)| {
            let [s, p, o] = triple.map(|id| terms.term(id));
            (step, false, format!("{s}\t{p}\t{o}\t{}\t{}", decimal_text(lower), decimal_text(upper)))
        };
        let turn = |(step, (row, has_come)): (Step, (Vec<Option<oxigraph::model::Term>>, bool))| {
            let cells = row.iter().map(|cell| cell.as_ref().map_or("\t".into(), |term| format!("\t{term}")));
            (step, has_come, cells.fold(String::from(if has_come { '+' } else { '-' }), |line, cell| line + &cell))
        };
        let mut lines = Vec::from_iter(changes.into_iter().map(change).chain(turns.into_iter().map(turn)));
        lines.sort_unstable();
        for own in lines.chunk_by(|a, b| a.0 == b.0) {
            let when = clock.text(own[0].0);
            own.iter().try_for_each(|line| writeln!(self.out, "{when}\t{}", line.2)).map_err(Error::Write)?;
        }
        Ok(())
    }

    /// Nobody asks about earlier steps, so only the facts that have not ended are kept.
    fn forget(&mut self) {
        let Simulation { stepper, added, .. } = &mut self.simulation;
        let (before, next) = (added.facts.len(), stepper.next);
        if next > 0 && before + self.computed > 2 * self.kept + SLACK {
            // Under `Update::Override`, that a fact has ended still shows at the step after.
            added.facts.retain(|fact| fact.span.end().is_none_or(|end| end >= next));
            stepper.forget_before(next - 1, before - added.facts.len());
            (self.kept, self.computed) = (added.facts.len(), 0);
        }
    }

    /// Events often have names of their own. This moves the names that are still in use to a new dictionary.
    fn forget_terms(&mut self) -> Result<()> {
        let (Simulation { stepper, added, seen, .. }, (lasting, kept)) =
            (&mut self.simulation, &mut self.lasting_terms);
        let pays = stepper.terms().len() as usize > 2 * *kept as usize + NEW_TERMS;
        if stepper.next == 0 || !stepper.job().options.shortcuts.allow(pays) {
            return Ok(());
        }
        stepper.schedule()?;
        let old = std::mem::take(stepper.terms_mut());
        let mut terms = Dictionary::extending(lasting.clone());
        terms.blanks = old.blanks;
        let mut new = |triple: Triple| {
            triple.map(|id| if id & !HIDDEN < lasting.len() { id } else { terms.intern(&old.term(id)) })
        };
        stepper.renumber(&mut new);
        added.renumber(&mut new);
        *seen = Seen { schema: seen.schema.renumbered(&mut new), ..Seen::default() };
        (*kept, *stepper.terms_mut()) = (terms.len(), terms);
        self.simulation.refit()?;
        self.query
            .iter_mut()
            .filter(|_| !self.simulation.stepper.is_sweeping())
            .for_each(|query| query.resume(&self.simulation));
        Ok(())
    }
}

impl Query {
    /// Gives `read` the worlds before and after the step.
    fn in_worlds<T>(
        &mut self,
        simulation: &Simulation,
        step: Step,
        budget: &Budget,
        read: impl FnOnce(&mut Standing, [World<'_>; 2]) -> T,
    ) -> T {
        let (stepper, job) = (&simulation.stepper, simulation.stepper.job());
        let admits = |triple: Triple| is_hidden(triple[1]) || job.shows(triple, stepper.terms());
        let is_withdrawn =
            [step, step + 1].map(|end| move |triple| stepper.withdrawn_at(triple).is_some_and(|since| since < end));
        let worlds =
            [(&self.past, &is_withdrawn[0]), (simulation.state(), &is_withdrawn[1])].map(|(state, is_withdrawn)| {
                World {
                    admits: job.options.profile.and(Some(&admits as _)),
                    graphs: job.statements.named.names(),
                    is_withdrawn,
                    ..World::bare(stepper.terms(), state, &job.statements, budget)
                }
            });
        read(&mut self.standing, worlds)
    }

    /// Takes the last step as the one that it saw.
    fn resume(&mut self, simulation: &Simulation) {
        let Some(last) = simulation.stepper.next.checked_sub(1) else { return };
        self.past = simulation.state().clone();
        self.in_worlds(simulation, last, &Budget::default(), |standing, [_, present]| standing.resume(&present));
    }

    /// The rows that came and went at the step that has just been taken.
    fn follow(&mut self, simulation: &Simulation, step: Step) -> Result<Turnover> {
        let (stepper, job, state) = (&simulation.stepper, simulation.stepper.job(), simulation.state());
        let disputed = simulation.conflicts().iter().filter_map(|conflict| conflict.ids(stepper.terms()));
        let withdrawn = disputed
            .flat_map(|triple| job.statements.schema.linked(triple))
            .filter(|&own| stepper.withdrawn_at(own) == Some(step));
        let changed = stepper.history().latest_changes.iter().flatten().map(|change| change.0).chain(withdrawn);
        let changed = Vec::from_iter(changed.filter(|&triple| self.keys.overlaps(Key::of(triple))));
        let changes =
            Changes::from_iter(changed.iter().map(|&triple| (triple, [self.past.get(triple), state.get(triple)])));
        let budget = Budget::new(&job.input.interrupt, 1);
        let turnover = self.in_worlds(simulation, step, &budget, |standing, worlds| match step {
            0 => standing.start(&worlds[1]),
            _ if changed.is_empty() => Vec::new(),
            _ => standing.update(worlds, &changes),
        });
        match step {
            0 => self.past = state.clone(),
            _ => self.past.set_all(changed.into_iter().map(|triple| (triple, state.get(triple))).collect()),
        }
        self.past.checkpoint();
        Ok(budget.check("the query").map(|()| turnover)?)
    }
}
