//! From a triple's bound back to the input. A queue takes the place of recursion, as a proof can be very deep.

use super::Explainer;
use super::node::{Kind, Lasting, Node, NodeId};
use super::record::{Moment, Record};
use crate::error::Result;
use annolog_core::budget::Budget;
use annolog_core::model::{Bound, Dictionary, Id, Step, Triple, Units, is_hidden};
use annolog_engine::eval::World;
use annolog_engine::{Cause, Dispute, Update};
use annolog_program::Rule;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Past this many the rest is folded: a rule that sustains itself gives a node for each of any number of steps.
const MAX_NODES: usize = 2_000_000;

/// The level of a premise whose own premises are left out.
const BRIEF: usize = usize::MAX - 1;

pub(super) const FORGOTTEN: &str = "it goes back to before the history that is kept";

/// Which bounds would do as a reason.
pub(super) type Fits<'f> = &'f dyn Fn(Bound) -> bool;

/// The lower or the upper end of a bound.
type End = fn(Bound) -> Units;
/// The record, the triple, the position and step of its last change, why that lasts, and whether it is brief.
type Identity = (Option<usize>, Triple, Option<(usize, Step)>, Option<Lasting>, bool);

pub(super) struct Prover<'a> {
    pub result: Explainer<'a>,
    /// With the terms that only the question has.
    pub terms: &'a Dictionary,
    pub budget: &'a Budget,
    pub nodes: Vec<Node>,
    /// The axioms of the profile `owl-dl`, once they are needed.
    pub timeless: Option<crate::check::Timeless>,
    /// For a window's relation, its triple and a step.
    pub fillings: FxHashMap<(Id, [Option<Triple>; 2], Step), NodeId>,
    known: FxHashMap<Identity, NodeId>,
    pending: VecDeque<(NodeId, Moment<'a>, usize)>,
    /// How many triples lie above those that are being added.
    level: usize,
}

impl<'a> Prover<'a> {
    pub fn new(result: Explainer<'a>, terms: &'a Dictionary, budget: &'a Budget) -> Self {
        Self {
            result,
            terms,
            budget,
            nodes: Vec::new(),
            timeless: None,
            fillings: FxHashMap::default(),
            known: FxHashMap::default(),
            pending: VecDeque::new(),
            level: 0,
        }
    }

    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The node for a triple's bound at a moment. `finish` proves it.
    pub fn premise(&mut self, triple: Triple, at: Moment<'a>) -> NodeId {
        let stored = at.record.equalities.stored(triple);
        let change = at.last_change(stored);
        let lasting = match change.filter(|change| !change.is_ahead()) {
            None => Some(Lasting::Always),
            Some(change) if change.attempt == at.attempt => None,
            Some(_) if self.result.job.options.persistent => Some(Lasting::Persistent),
            Some(_) => Some(Lasting::Static),
        };
        let key = (
            at.record.search,
            triple,
            change.map(|change| (change.position, change.step)),
            lasting,
            self.level >= BRIEF,
        );
        *self.known.entry(key).or_insert_with(|| {
            let step = Some(change.map_or(0, |change| change.step));
            self.nodes.push(Node {
                lasting,
                step,
                ..Node::about(Kind::Premise, triple, at.bound_after(change, stored))
            });
            self.pending.push_back((self.nodes.len() - 1, at, self.level));
            self.nodes.len() - 1
        })
    }

    /// The premises that `work` adds get their last step, and the rest of their proofs is folded.
    pub fn briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let level = std::mem::replace(&mut self.level, BRIEF);
        let outcome = work(self);
        self.level = level;
        outcome
    }

    /// Proves the premises that have at most `depth` triples above them.
    pub fn finish(&mut self, depth: usize) -> Result<()> {
        while let Some((id, at, level)) = self.pending.pop_front() {
            let Node { triple: Some(triple), bound: Some(bound), lasting, .. } = self.nodes[id] else { continue };
            if (level > depth.min(BRIEF) && level != BRIEF) || self.nodes.len() > MAX_NODES {
                self.nodes[id].is_folded = true;
                continue;
            }
            self.level = level + 1;
            let mut node = Node { lasting, ..self.prove(triple, bound, at)? };
            let frozen = at.record.journal.frozen.get(&at.record.equalities.stored(triple));
            if let Some(&(_, Cause::Rule(rule))) = frozen.filter(|_| lasting == Some(Lasting::Static))
                && let Rule { name, .. } = &*self.result.job.program.rules[rule as usize]
                && node.rule.as_ref().is_none_or(|own| own.0 != *name)
            {
                node.remark(&format!("rule {name} made it static"));
            }
            if level == BRIEF {
                node.is_folded = !std::mem::take(&mut node.children).is_empty();
            }
            self.nodes[id] = node;
        }
        Ok(())
    }

    /// What a rule derives in a hidden relation is only a stage of its work, so its premises take its place.
    pub fn leave_out_stages(&mut self) {
        let is_stage = |node: &Node| node.kind == Kind::Rule && node.triple.is_some_and(|triple| is_hidden(triple[1]));
        for id in 0..self.nodes.len() {
            if is_stage(&self.nodes[id]) {
                continue;
            }
            let mut pending: Vec<_> = self.nodes[id].children.drain(..).rev().collect();
            while let Some(child) = pending.pop() {
                match &self.nodes[child] {
                    stage if is_stage(stage) => pending.extend(stage.children.iter().rev()),
                    _ => self.nodes[id].children.push(child),
                }
            }
        }
    }

    pub fn prove(&mut self, triple: Triple, bound: Bound, at: Moment<'a>) -> Result<Node> {
        if let Some(node) = self.equal_names(triple, at)? {
            return Ok(node);
        }
        let ends: [(&str, End); 2] = [("lower", |bound| bound.lower), ("upper", |bound| bound.upper)];
        let mut reasons = Vec::new();
        for (role, end) in ends.into_iter().filter(|(_, end)| end(bound) != end(Bound::UNKNOWN)) {
            let change = self.origin(at.record.equalities.stored(triple), at, end);
            let reason =
                self.reason(triple, change, at, &|given| end(given) == end(bound) && bound.is_within(given))?;
            if reason.bound.is_none_or(|given| given == bound) {
                return Ok(Node { bound: Some(bound), ..reason });
            }
            reasons.push(Node { role: Some(role), ..reason });
        }
        let (step, round) = reasons.iter().map(|reason| (reason.step, reason.round)).max().unwrap_or_default();
        let children = reasons.into_iter().map(|reason| self.add(reason)).collect();
        Ok(Node { step, round, children, ..Node::about(Kind::Bounds, triple, bound) })
    }

    /// The change since which one end has been what it is; `None` if the constant facts make it so.
    fn origin(&self, stored: Triple, at: Moment<'a>, end: End) -> Option<Moment<'a>> {
        let mut change = at.last_change(stored)?;
        loop {
            let earlier = change.last_change(stored);
            let (new, old) = (at.bound_after(Some(change), stored), at.bound_after(earlier, stored));
            let has_replaced = self.result.job.options.update == Update::Override || !new.is_within(old);
            if has_replaced || end(old) != end(new) {
                return Some(change);
            }
            change = earlier?;
        }
    }

    /// What gave a fitting bound in `change`, or without one in the constant facts.
    pub fn reason(
        &mut self,
        triple: Triple,
        change: Option<Moment<'a>>,
        at: Moment<'a>,
        fits: Fits<'_>,
    ) -> Result<Node> {
        let Some(change) = change else { return self.given(triple, &[Cause::Fact(0)], at.record.start(), 0, fits) };
        let batch = change.batch();
        let causes: Vec<Cause> = batch.cause.into_iter().chain(batch.other_cause).collect();
        self.given(triple, &causes, change.before_round(batch.round), batch.round, fits)
    }

    /// How one of `causes` gave the triple, or a complement of it, a fitting bound in the round that follows `at`.
    fn given(&mut self, triple: Triple, causes: &[Cause], at: Moment<'a>, round: u32, fits: Fits<'_>) -> Result<Node> {
        let (step, shown_round) = (Some(at.step), Some(at.shown_round(round)));
        let images = self.result.job.statements.schema.mirror(triple, Bound::TRUE);
        for (image, truth) in [(triple, Bound::TRUE)].into_iter().chain(images) {
            let seen = |bound: Bound| if truth == Bound::TRUE { bound } else { bound.complement() };
            for &cause in causes {
                let found = match cause {
                    Cause::Fact(_) => self.stated(image, at, &|bound| fits(seen(bound)))?,
                    Cause::Rule(rule) => self.derived(image, rule as usize, at, round, &|bound| fits(seen(bound)))?,
                };
                let Some(node) = found else { continue };
                let node = self.renamed(Node { step, round: shown_round, ..node }, image, at)?;
                if (image, truth) == (triple, Bound::TRUE) {
                    return Ok(node);
                }
                let about = Node::about(Kind::Complement, triple, seen(node.bound.unwrap_or(Bound::UNKNOWN)));
                return Ok(Node { step, round: shown_round, children: vec![self.add(node)], ..about });
            }
        }
        // Row order decides SAMPLE and LIMIT, and is not the same when a rule is run backwards.
        let rule =
            causes.iter().find_map(|&cause| if let Cause::Rule(rule) = cause { Some(rule as usize) } else { None });
        let delays =
            rule.into_iter().flat_map(|rule| &self.result.job.program.rules[rule].heads).map(|head| head.delay);
        let is_forgotten = at.step < at.record.first_step() + delays.max().unwrap_or(0) && at.record.first_step() > 0;
        let note = if is_forgotten { FORGOTTEN } else { "the match behind it could not be found again" };
        let (rule, step) = (rule.map(|rule| self.rule_name(rule)), step.filter(|_| !(is_forgotten && at.is_ahead())));
        Ok(Node { triple: Some(triple), step, round: shown_round, rule, ..Node::new(Kind::Premise, note) })
    }

    pub fn rule_name(&self, rule: usize) -> (String, String) {
        let Rule { name, place, .. } = &*self.result.job.program.rules[rule];
        (name.clone(), place.clone())
    }

    /// Both sides of a conflict. `step` is the attempt's, or a later one that is the same.
    pub fn conflict(&mut self, record: &'a Record, dispute: &Dispute, step: Step) -> Result<NodeId> {
        let &Dispute { attempt, round, clash } = dispute;
        let (at, triple) = (Moment { record, attempt, position: 0, step }.before_round(round), clash.later.triple);
        let mut children = Vec::new();
        for (role, side) in [("one side", clash.earlier), ("the other", Some(clash.later))] {
            let node = match side {
                Some(side) => self.given(triple, &[side.cause], at, round, &|bound| bound == side.bound)?,
                None => {
                    let lasting = self.premise(triple, at);
                    Node { lasting: self.nodes[lasting].lasting, ..self.prove(triple, at.bound(triple), at)? }
                }
            };
            children.push(self.add(Node { role: Some(role), ..node }));
        }
        let note = clash.consequence(self.result.job.options.on_conflict);
        Ok(self.add(Node { triple: Some(triple), step: Some(step), children, ..Node::new(Kind::Conflict, note) }))
    }

    /// Runs `work` in the world as the rule saw it at that moment.
    pub fn seen_by<T>(&mut self, rule: &Rule, at: Moment<'a>, work: impl FnOnce(&mut Self, &World<'_>) -> T) -> T {
        let (result, terms) = (self.result, self.terms);
        let bare = World::bare(terms, &at.record.ever, &result.job.statements, self.budget);
        // Where bounds persist, the journal does not show that a window has let go of a triple.
        let has_windows = result.job.options.persistent && at.step >= result.history.first_step;
        let is_window = |triple: Triple| has_windows && rule.windows.iter().any(|own| own.relation == triple[1]);
        let as_of = |triple| if is_window(triple) { result.history.bound(triple, at.step) } else { at.bound(triple) };
        let stored = World { as_of: Some(&as_of), ..bare };
        let (is_valid, is_withdrawn) = (|triple| terms.is_valid(triple), |triple| at.withdrawal(triple).is_some());
        let admits = result.job.options.profile.and(Some(&is_valid as _));
        work(
            self,
            &if rule.is_built_in() {
                stored
            } else {
                stored.for_user(rule, admits, &at.record.equalities, &is_withdrawn)
            },
        )
    }
}
