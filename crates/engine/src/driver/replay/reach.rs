//! Forwards: which triples an edit can affect.

use super::{Halt, Replay, Result, key_of, whole};
use crate::driver::matching::cannot_match;
use crate::eval::{Pattern, World};
use annolog_core::budget::Budget;
use annolog_core::graph::{Flow, GO_ON, STOP, tidied};
use annolog_core::model::{Bound, Id, Key, Triple, Value, vocab};
use annolog_program::{Head, HeadTerm, Outline, Rule};

/// So many triples, and as many as are affected already, are taken along on the chance that they change. That saves a run of the
/// slice for each rule on the way.
const LOOK_AHEAD: usize = 32;

impl Replay<'_> {
    /// Affects `heads`, and what may follow from them while that is little.
    pub(super) fn look_ahead(&mut self, mut heads: Vec<Pattern>) -> Result<()> {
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
            let Some(next) = next.ok().filter(|next| next.len() <= room && next.iter().all(is_harmless)) else {
                return Ok(());
            };
            self.sources.extend(triples);
            if next.is_empty() {
                return Ok(());
            }
            heads = next;
        }
    }

    /// The recursive component that writes a key.
    pub(super) fn cycle_of(&self, key: Key) -> Option<usize> {
        let components = &self.basis.analysis.components;
        components.writing(key).filter(|&component| components.all[component].is_recursive)
    }

    /// Adds the patterns and their complements, and gives the possible triples of those that are new.
    pub(super) fn affect(&mut self, patterns: Vec<Pattern>) -> Result<Vec<Triple>> {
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
    pub(super) fn matching(&mut self, start: usize) -> Result<Vec<Triple>> {
        let triples: Vec<Triple> =
            self.affected.all[start..].iter().flat_map(|&own| self.basis.possible.matches(own)).collect();
        self.allowance = self.allowance.checked_sub(triples.len()).ok_or(Halt::Literal)?;
        Ok(tidied(triples))
    }

    /// Gives `search` the possible triples as a rule sees them, and a meter to pass each of its rows through.
    pub(super) fn search(
        &mut self,
        index: usize,
        search: impl FnOnce(&World<'_>, &Rule, &Outline, &mut dyn FnMut() -> Flow) -> Flow,
    ) -> Result<()> {
        let (rule, budget) = (&*self.job.program.rules[index], Budget::new(&self.job.input.interrupt, 1));
        let outline = self.basis.outline(index, rule).ok_or(Halt::Literal)?;
        let equalities = Some(&self.old.equalities).filter(|own| !own.is_empty() && !rule.is_built_in());
        let world =
            World { equalities, ..World::bare(&self.terms, &self.basis.possible, &self.basis.statements, &budget) };
        let mut meter = || self.allowance.checked_sub(1).map_or(STOP, |left| (self.allowance = left, GO_ON).1);
        let is_done = cannot_match(rule, &world) || search(&world, rule, outline, &mut meter).is_continue();
        if is_done && !budget.is_spent() { Ok(()) } else { Err(Halt::Literal) }
    }

    /// What is not affected yet, and can depend on the triples through one rule. That may be confined to a `cycle`.
    pub(super) fn heads_from(&mut self, triples: &[Triple], cycle: Option<usize>) -> Result<Vec<Pattern>> {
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
}
