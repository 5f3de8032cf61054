//! An edit of a run with time: running again for only the triples that the edit can reach.
//!
//! Those triples are *affected*. A *slice* has them, with their facts, and all that the rules can read to derive them. Those
//! premises that are not affected keep their old history, which the slice states as facts. The ordinary engine runs the
//! slice through all its steps, and drops what the rules say of other triples. If an affected triple then fares otherwise
//! than before, what the rules can derive from it is affected too. Once nothing more is, the slice's result is patched
//! into the old history.
//!
//! Say `:s a :Hot` gains a span, and a rule makes a room warm if one of its sensors is hot. The slice has the room and its
//! sensors. Its steps are those at which one of them changes, however many the whole run has.

use super::differential::Halt;
use super::facts::Facts;
use super::matching::cannot_match;
use super::patterns::Patterns;
use super::settle::{Age, Cause, Proposal};
use super::{Basis, Engine, History, Job, Report, Revised, Run, Update};
use crate::eval::{Pattern, Seeds, Timeline, World};
use annolog_core::budget::Budget;
use annolog_core::graph::{Flow, GO_ON, Quads, STOP, storage_order, tidied};
use annolog_core::model::{Bound, Dictionary, Id, Key, KeySet, Row, Span, Triple, Value, is_hidden, vocab};
use annolog_program::{Head, HeadTerm, Outline, Rule, Slot};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::BTreeMap, sync::Arc};

/// So many triples, and as many as are affected already, are taken along on the chance that they change. That saves a run of the
/// slice for each rule on the way.
const LOOK_AHEAD: usize = 32;

type Result<T> = std::result::Result<T, Halt>;

struct Replay<'a> {
    job: &'a Job,
    old: &'a History,
    /// Its possible triples include those that the edit may add.
    basis: Basis,
    terms: Dictionary,
    /// Only a fresh run can follow a change on these.
    ordered: KeySet,
    affected: Patterns,
    /// A triple may have lost a derivation. On a cycle it could then seem to rest on what rests on it.
    may_lose: bool,
    /// For a rule's blank node: the rule's fingerprint, and the row that makes the node.
    origins: FxHashMap<Id, ([u8; 32], Row)>,
    /// The rows and triples that it may still handle.
    allowance: usize,
}

/// `restated` are stored triples, with their complements. It halts after `most` rows and triples.
pub(super) fn replay(
    job: Job,
    old: &History,
    report: &Report,
    basis: Basis,
    restated: Vec<Triple>,
    may_lose: bool,
    most: usize,
) -> Result<Revised> {
    // Every change counts for where these end a run.
    if job.options.until_changes.is_some() || job.options.until_delta.is_some() {
        return Err(Halt::Literal);
    }
    let (terms, ordered, (affected, origins)) =
        (Dictionary::clone(&job.terms), basis.ordered_keys(&job), Default::default());
    let mut this = Replay { job: &job, old, basis, terms, ordered, affected, may_lose, origins, allowance: most };
    let (inner, run, changed) = this.settle(restated)?;

    let Replay { mut basis, terms, .. } = this;
    let history = old.patched(&run.history, &changed.iter().map(|&triple| [triple; 2]).collect::<Vec<_>>());
    if job
        .options
        .max_triples
        .is_some_and(|limit| history.most_spans().saturating_sub(basis.constants.len()) as u64 > limit)
    {
        return Err(Halt::Literal);
    }
    let mut report = report.clone();
    if !run.report.conflicts.is_empty() || inner.iter().any(|&triple| basis.disputed.get(triple).is_known()) {
        let is_inner = |triple| inner.binary_search_by_key(&storage_order(triple), |&own| storage_order(own)).is_ok();
        report.conflicts_mut().retain(|conflict| !conflict.ids(&terms).is_some_and(is_inner));
        report.conflicts_mut().extend(run.report.conflicts.iter().cloned());
        report.sort_conflicts();
        let disputed = disputed(&run).map(|triple| (triple, Bound::TRUE));
        basis.disputed.set_all(disputed.chain(inner.iter().map(|&triple| (triple, Bound::UNKNOWN))).collect());
    }
    basis.review(&inner, history.triples());
    Ok(Revised {
        run: Run { job: Job { terms: Arc::new(terms), ..job }, history, journal: None, report },
        basis,
        changed,
    })
}

/// The triples that had a conflict, with their complements.
fn disputed(run: &Run) -> impl Iterator<Item = Triple> {
    let triples = run.report.conflicts.iter().filter_map(|conflict| conflict.ids(&run.job.terms));
    triples.flat_map(|triple| run.job.statements.schema.linked(triple))
}

fn key_of([_, predicate, object]: Pattern) -> Key {
    Key::of_pattern(predicate, object)
}

fn whole([subject, predicate, object]: Pattern) -> Option<Triple> {
    Some([subject?, predicate?, object?])
}

impl Replay<'_> {
    /// Gives the affected triples, the last run of the slice, and the triples that fare otherwise in it or were restated.
    fn settle(&mut self, restated: Vec<Triple>) -> Result<(Vec<Triple>, Run, Vec<Triple>)> {
        self.affect(restated.iter().map(|triple| triple.map(Some)).collect())?;
        let mut heads = self.heads_from(&restated, None)?;
        loop {
            self.look_ahead(heads)?;
            let (inner, outer) = self.slice()?;
            let run = self.run(&inner, &outer)?;
            let mut found = run.history.triples().triples();
            found.extend(disputed(&run));
            found.retain(|&triple| self.affected.covers(triple) && !self.basis.possible.get(triple).is_known());
            self.basis.possible.set_all(found.iter().map(|&triple| (triple, Bound::TRUE)).collect());

            let has_conflicts =
                !run.report.conflicts.is_empty() || inner.iter().any(|&own| self.basis.disputed.get(own).is_known());
            let did_lose = std::mem::replace(&mut self.may_lose, has_conflicts);
            self.may_lose |= did_lose;
            let differing = inner.iter().chain(&found).filter(|&&triple| !self.old.agrees_with(&run.history, triple));
            let changed = tidied(differing.chain(&restated).copied().collect());
            heads = self.heads_from(&changed, None)?;
            if heads.is_empty() && found.is_empty() && self.may_lose == did_lose {
                return Ok((inner, run, changed));
            }
        }
    }

    /// Affects `heads`, and what may follow from them while that is little.
    fn look_ahead(&mut self, mut heads: Vec<Pattern>) -> Result<()> {
        let most = LOOK_AHEAD + 2 * (self.affected.all.len() + heads.len());
        loop {
            let triples = self.affect(heads)?;
            let (allowance, room) = (self.allowance, most.saturating_sub(self.affected.all.len()));
            self.allowance = allowance.min(4 * room);
            let next = self.heads_from(&triples, None);
            self.allowance = allowance;
            // One of a cycle may bring in all of it.
            let is_harmless = |&own: &Pattern| {
                !(self.ordered.overlaps(key_of(own)) || (self.may_lose && self.cycle_of(key_of(own)).is_some()))
            };
            heads = next.ok().filter(|next| next.len() <= room && next.iter().all(is_harmless)).unwrap_or_default();
            if heads.is_empty() {
                return Ok(());
            }
        }
    }

    /// The recursive component that writes a key.
    fn cycle_of(&self, key: Key) -> Option<usize> {
        let components = &self.basis.analysis.components;
        components.writing(key).filter(|&component| components.all[component].is_recursive)
    }

    /// Adds the patterns and their complements, and gives the possible triples of those that are new.
    fn affect(&mut self, patterns: Vec<Pattern>) -> Result<Vec<Triple>> {
        let (schema, start) = (&self.job.statements.schema, self.affected.all.len());
        for pattern @ [subject, predicate, object] in patterns {
            let mirrored = schema.mirrored_keys(key_of(pattern)).into_iter().map(|key| match key {
                Key::Class(class) => [subject, predicate, Some(class)],
                _ => [subject, key.name(), object],
            });
            // Any predicate includes rdf:type, whose complements have other objects.
            let is_open = predicate.is_none() && !schema.constrained.is_empty();
            mirrored
                .chain([pattern])
                .chain(is_open.then_some([subject, Some(vocab::TYPE), None]))
                .for_each(|own| self.affected.insert(own));
        }
        let new = &self.affected.all[start..];
        if new.iter().any(|&pattern| self.ordered.overlaps(key_of(pattern))) {
            return Err(Halt::Literal);
        }
        let absent = new.iter().filter_map(|&own| whole(own)).filter(|&own| !self.basis.possible.get(own).is_known());
        self.basis.possible.set_all(absent.map(|triple| (triple, Bound::TRUE)).collect());
        self.matching(start)
    }

    /// The possible triples of the affected patterns from `start` on.
    fn matching(&mut self, start: usize) -> Result<Vec<Triple>> {
        let triples: Vec<Triple> =
            self.affected.all[start..].iter().flat_map(|&own| self.basis.possible.matches(own)).collect();
        self.allowance = self.allowance.checked_sub(triples.len()).ok_or(Halt::Literal)?;
        Ok(tidied(triples))
    }

    /// Gives `search` the possible triples as a rule sees them, and a meter to pass each of its rows through.
    fn search(
        &mut self,
        index: usize,
        search: impl FnOnce(&World<'_>, &Rule, &Outline, &mut dyn FnMut() -> Flow) -> Flow,
    ) -> Result<()> {
        let (rule, budget) = (&*self.job.program.rules[index], Budget::new(&self.job.input.interrupt, 1));
        let outline = self.basis.outlines[index].get_or_init(|| Outline::of(rule)).as_ref().ok_or(Halt::Literal)?;
        let equalities = Some(&self.old.equalities).filter(|own| !own.is_empty() && !rule.is_built_in());
        let world =
            World { equalities, ..World::bare(&self.terms, &self.basis.possible, &self.basis.statements, &budget) };
        let mut meter = || self.allowance.checked_sub(1).map_or(STOP, |left| (self.allowance = left, GO_ON).1);
        let is_done = cannot_match(rule, &world) || search(&world, rule, outline, &mut meter).is_continue();
        if is_done && !budget.is_spent() { Ok(()) } else { Err(Halt::Literal) }
    }

    /// What is not affected yet, and can depend on the triples through one rule. That may be confined to a `cycle`.
    fn heads_from(&mut self, triples: &[Triple], cycle: Option<usize>) -> Result<Vec<Pattern>> {
        let (analysis, mut heads) = (self.basis.analysis.clone(), Vec::new());
        let readers = analysis.readers_of(&triples.iter().copied().map(Key::of).collect());
        for index in readers.into_iter().filter(|&rule| cycle.is_none() || analysis.components.of_rule(rule) == cycle) {
            let (rule, mut rows) = (&*self.job.program.rules[index], Vec::new());
            self.search(index, |world, rule, outline, meter| {
                world.rows_near(rule, outline, triples, &mut |row| (rows.push(row.to_vec()), meter()).1)
            })?;
            self.may_lose |= !rows.is_empty() && (!analysis.rules[index].is_monotone || rule.reads_input);
            for (row, head) in rows.iter().flat_map(|row| rule.heads.iter().map(move |head| (row, head))) {
                let pattern = self.pattern(rule, head, row);
                let is_settled = |triple: Triple| {
                    let is_true = || self.old.stretches(triple).eq([(0, Bound::TRUE)]);
                    let is_fixed = self.basis.statements.plain.get(triple).is_known() || (!self.may_lose && is_true());
                    !rule.admits(triple, &self.terms) || (is_fixed && !analysis.contested.overlaps(Key::of(triple)))
                };
                heads.extend(
                    (!self.affected.includes(pattern) && !whole(pattern).is_some_and(is_settled)).then_some(pattern),
                );
            }
        }
        heads.sort_unstable();
        heads.dedup();
        Ok(heads)
    }

    /// The stored triples that a head can give for the rows that agree with `row`.
    fn pattern(&mut self, rule: &Rule, head: &Head, row: &[Value]) -> Pattern {
        let is_known = rule.frontier.iter().all(|&slot| row[slot].is_bound());
        let values = head.values(rule, row, &self.terms).filter(|_| is_known);
        let [subject, predicate, object] = [0, 1, 2].map(|at| match (&head.terms[at], &values) {
            (HeadTerm::Arg(arg), _) => arg.id(row, &self.terms).or_else(|| self.intern(&row[arg.slot()?])),
            (term, Some(values)) => self.intern(&values[at]).inspect(|&node| {
                self.origins
                    .extend(matches!(term, HeadTerm::Blank(_)).then(|| (node, (rule.fingerprint, row.to_vec()))))
            }),
            (_, None) => None,
        });
        let stored = |end: Option<Id>| end.map(|name| self.old.equalities.representative(name));
        [stored(subject), predicate, stored(object)]
    }

    fn intern(&mut self, value: &Value) -> Option<Id> {
        value.to_term(&self.terms).map(|term| self.terms.intern(&term))
    }

    /// The affected triples, and the others that rules can read to derive them.
    fn slice(&mut self) -> Result<(Vec<Triple>, Vec<Triple>)> {
        let mut closed = 0;
        loop {
            while self.may_lose && closed < self.affected.all.len() {
                let mut by_cycle: BTreeMap<usize, Vec<Triple>> = BTreeMap::new();
                for triple in self.matching(closed)? {
                    self.cycle_of(Key::of(triple))
                        .into_iter()
                        .for_each(|cycle| by_cycle.entry(cycle).or_default().push(triple));
                }
                closed = self.affected.all.len();
                for (cycle, triples) in by_cycle {
                    self.heads_from(&triples, Some(cycle)).and_then(|heads| self.affect(heads))?;
                }
            }
            let mut outer = self.premises()?;
            outer.retain(|&triple| !self.affected.covers(triple));
            // A history does not tell a closed world that a triple was withdrawn.
            let disputed = outer.iter().filter(|&&own| self.basis.disputed.get(own).is_known());
            if self.affect(disputed.map(|own| own.map(Some)).collect())?.is_empty() {
                return Ok((self.matching(0)?, outer));
            }
        }
    }

    fn premises(&mut self) -> Result<Vec<Triple>> {
        let (job, mut patterns) = (self.job, FxHashSet::default());
        let keys: KeySet = self.affected.all.iter().copied().map(key_of).collect();
        for (index, rule) in job.program.rules.iter().enumerate() {
            for head in rule.heads.iter().filter(|head| keys.overlaps(head.key())) {
                for seeds in self.seeds(index, head)? {
                    self.search(index, |world, rule, outline, meter| {
                        world.premises(rule, outline, &seeds, &mut |[subject, predicate, object]| {
                            let stored = |end: Option<Id>| end.map(|name| world.stored([name; 3])[0]);
                            patterns.insert([stored(subject), predicate, stored(object)]);
                            meter()
                        })
                    })?;
                }
            }
        }
        let triples: Vec<Triple> = patterns.into_iter().flat_map(|own| self.basis.possible.matches(own)).collect();
        self.allowance = self.allowance.checked_sub(triples.len()).ok_or(Halt::Literal)?;
        Ok(tidied(triples))
    }

    /// Each row in which a head of the `index`th rule gives an affected triple extends one of these.
    fn seeds(&self, index: usize, head: &Head) -> Result<Vec<Seeds>> {
        let (rule, mut by_slots) = (&*self.job.program.rules[index], BTreeMap::<Vec<Slot>, Vec<_>>::new());
        let outline = self.basis.outlines[index].get_or_init(|| Outline::of(rule)).as_ref().ok_or(Halt::Literal)?;
        let is_given = |slot: &Slot| rule.body.uses.binds.contains(slot) || outline.exact.contains(slot);
        let names = |end: Option<Id>| match end {
            Some(name) if !rule.is_built_in() => self.old.equalities.spelled(&name).iter().copied().map(Some).collect(),
            _ => vec![end],
        };
        let is_secret = |predicate: Option<Id>| predicate.is_some_and(is_hidden);
        for &[subject, predicate, object] in &self.affected.all {
            if is_secret(predicate) != is_secret(head.terms[1].constant()) {
                continue;
            }
            for pattern in
                names(subject).into_iter().flat_map(|s| names(object).into_iter().map(move |o| [s, predicate, o]))
            {
                let (mut given, mut fits) = (BTreeMap::<Slot, Value>::new(), true);
                for (at, term, id) in (0..3).filter_map(|at| Some((at, &head.terms[at], pattern[at]?))) {
                    let stored = |name| if at == 1 { name } else { self.old.equalities.representative(name) };
                    fits &=
                        term.constant().map_or_else(|| term.can_be(id, &self.terms), |own| stored(own) == stored(id));
                    given.extend(term.slot().map(|slot| (slot, Value::Term(id))));
                    let origin = self.origins.get(&id).filter(|_| matches!(term, HeadTerm::Blank(_)));
                    if let Some((fingerprint, row)) =
                        origin.filter(|_| self.old.equalities.names(stored(id)).is_empty())
                    {
                        fits &= *fingerprint == rule.fingerprint;
                        given.extend(rule.frontier.iter().filter(|_| fits).map(|&slot| (slot, row[slot].clone())));
                    }
                }
                given.retain(|slot, _| is_given(slot));
                if fits {
                    by_slots.entry(given.keys().copied().collect()).or_default().push(given.into_values().collect());
                }
            }
        }
        Ok(by_slots.into_iter().map(|(slots, rows)| Seeds::new(slots, rows)).collect())
    }

    /// Runs the slice through all its steps.
    fn run(&mut self, inner: &[Triple], outer: &[Triple]) -> Result<Run> {
        let (job, Basis { statements, analysis, .. }) = (self.job, &self.basis);
        let (mut facts, mut constant) = (Facts::about(inner, job, statements, Default::default()), Vec::new());
        for &triple in outer {
            let stretches: Vec<_> = self.old.stretches(triple).collect();
            if let [(_, bound)] = stretches[..] {
                constant.push((triple, bound));
                continue;
            }
            let replaces = job.options.persistent && job.options.update == Update::Override;
            for (at, &(from, bound)) in stretches.iter().enumerate().filter(|own| own.1.1.is_known() || replaces) {
                let span = Span { from, until: stretches.get(at + 1).map(|next| next.0 - 1) };
                let (cause, age) = (Cause::Fact(0), Age::Fact(from));
                facts
                    .entries
                    .push((span, Proposal { triple, bound, is_static: false, is_mirrored: false, cause, age }));
            }
        }
        facts.base.set_all(constant);
        self.allowance = self.allowance.checked_sub(facts.entries.len()).ok_or(Halt::Literal)?;

        let mut statements = statements.clone();
        if job.program.rules.iter().any(|rule| rule.reads_input) {
            let spelled = inner.iter().chain(outer).flat_map(|&own| self.old.equalities.spellings(own, [None; 2]));
            let named = Quads::new(spelled.flat_map(|own| job.statements.named.stating(own)).collect());
            Arc::make_mut(&mut statements).named = named;
        }
        let own = Job { terms: Arc::new(self.terms.clone()), ..job.clone() };
        let mut engine = Engine::with(own, statements, facts, analysis.clone(), false);
        engine.scope = Some(Arc::new(self.affected.clone()));
        engine.journal.abandon();
        engine.run_steps(None)?;
        engine.report.sort_conflicts();
        let Engine { job, terms, history, report, .. } = engine;
        self.terms = terms.clone();
        let run = Run { job: Job { terms: Arc::new(terms), ..job }, history, journal: None, report };
        // The outcome of such a conflict depends on the rounds in which its sides came, and the slice has other rounds.
        let is_derived = disputed(&run).any(|triple| analysis.components.writing(Key::of(triple)).is_some());
        if is_derived { Err(Halt::Literal) } else { Ok(run) }
    }
}
