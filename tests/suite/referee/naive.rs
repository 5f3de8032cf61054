//! The semantics of `docs/time.md`, with no cleverness: every rule is matched in full in every round of every step.

use super::matching::conclusions;
use super::program::*;
use annolog::{OnConflict, Update};
use std::collections::{BTreeMap, BTreeSet};

pub const UNKNOWN: Bound = (0, ONE);
pub const MAX_ROUNDS: u64 = 400;

#[derive(Clone, Default)]
pub struct State {
    pub bounds: BTreeMap<Triple, Bound>,
    statics: BTreeSet<Triple>,
    pub withdrawn: BTreeSet<Triple>,
    /// The triples in conflict in this step.
    pub conflicts: BTreeSet<Triple>,
}

#[derive(Debug, PartialEq)]
pub enum Failure {
    NegativeCycle,
    Conflict,
    Endless,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Speaker {
    /// By its first step.
    Fact(u64),
    Rule(usize),
}

/// A triple, who speaks, the bound, and whether it is to be static.
type Proposal = (Triple, Speaker, Bound, bool);

fn meet(a: Bound, b: Bound) -> Option<Bound> {
    Some((a.0.max(b.0), a.1.min(b.1))).filter(|both| both.0 <= both.1)
}

impl State {
    pub fn get(&self, triple: Triple) -> Bound {
        self.bounds.get(&triple).copied().unwrap_or(UNKNOWN)
    }

    /// One round. Gives the triples in conflict that are not static.
    fn apply(&mut self, program: &Program, proposals: &BTreeSet<Proposal>) -> Vec<Triple> {
        let mut in_conflict = Vec::new();
        let proposals: Vec<Proposal> = proposals.iter().copied().filter(|p| !self.withdrawn.contains(&p.0)).collect();
        for about_one in proposals.chunk_by(|a, b| a.0 == b.0) {
            let (triple, mut bound) = (about_one[0].0, self.get(about_one[0].0));
            if let Some(fact) = about_one.iter().find(|p| p.3 && matches!(p.1, Speaker::Fact(_)))
                && self.statics.insert(triple)
            {
                self.conflicts
                    .extend((program.update == Update::Intersect && meet(bound, fact.2).is_none()).then_some(triple));
                bound = fact.2;
            }
            if self.statics.contains(&triple) {
                self.conflicts.extend(about_one.iter().any(|p| meet(bound, p.2).is_none()).then_some(triple));
            } else {
                for voice in about_one.chunk_by(|a, b| a.1 == b.1) {
                    let replaces = program.update == Update::Override;
                    let said = voice.iter().try_fold(UNKNOWN, |said, p| meet(said, p.2));
                    let joint = said.and_then(|said| meet(if replaces { UNKNOWN } else { bound }, said));
                    in_conflict.extend(joint.is_none().then_some(triple));
                    bound = joint.or(said).unwrap_or(UNKNOWN);
                }
                self.statics.extend(about_one.iter().any(|p| p.3).then_some(triple));
            }
            self.bounds.insert(triple, bound);
        }
        self.bounds.retain(|_, bound| *bound != UNKNOWN);
        self.conflicts.extend(&in_conflict);
        in_conflict
    }
}

/// The proposal and its mirror image, as far as they pass the type checks.
fn expand(program: &Program, (triple, speaker, (lower, upper), is_static): Proposal) -> Vec<Proposal> {
    let speaker =
        if let (Speaker::Rule(_), Update::Intersect) = (speaker, program.update) { Speaker::Rule(0) } else { speaker };
    let image = program.mirror(triple).map(|image| (image, speaker, (ONE - upper, ONE - lower), is_static));
    let both = [(triple, speaker, (lower, upper), is_static)].into_iter().chain(image);
    both.filter(|proposal| program.is_typed(triple) && program.is_typed(proposal.0)).collect()
}

/// For each rule, how many times the others must come to rest before it starts.
fn levels(program: &Program) -> Result<Vec<usize>, Failure> {
    let (rules, count) = (&program.rules, program.rules.len());
    let writes = |rule: &Rule, read: Triple| {
        let heads = rule.heads.iter().filter(|head| head.delay == 0).map(|head| head.triple);
        heads
            .flat_map(|triple| [Some(triple), program.mirror(triple)])
            .flatten()
            .any(|written| key(written) == key(read))
    };
    // What a window reads of earlier steps alone is no dependency.
    let present = |rule: &Rule| {
        let all = rule
            .atoms
            .iter()
            .map(|&atom| (atom.0, program.reads_false(atom)))
            .chain(rule.absent.map(|own| (own, true)));
        let is_absent = |index| index == rule.atoms.len();
        let own = all.zip(&rule.windows).enumerate().filter(|own| own.1.1.has_present());
        Vec::from_iter(own.flat_map(|(index, (own, window))| match *window {
            Window::Since(trigger) => vec![own, (trigger, is_absent(index))],
            _ => vec![own],
        }))
    };
    let negated = |rule: &Rule| Vec::from_iter(present(rule).into_iter().filter(|own| own.1).map(|own| own.0));
    let reads = |rule: &Rule| {
        let shared = if let Some(Grouping::Share(triple, _)) = rule.grouping { Some(triple) } else { None };
        Vec::from_iter(present(rule).into_iter().map(|own| own.0).chain(shared))
    };
    let mut feeds: Vec<Vec<bool>> =
        rules.iter().map(|a| rules.iter().map(|b| reads(b).iter().any(|&read| writes(a, read))).collect()).collect();
    let pairs = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
    for via in 0..count {
        pairs().for_each(|(a, b)| feeds[a][b] |= feeds[a][via] && feeds[via][b]);
    }
    if pairs().any(|(a, b)| feeds[a][b] && negated(&rules[a]).iter().any(|&read| writes(&rules[b], read))) {
        return Err(Failure::NegativeCycle);
    }
    let waits = |rule: &Rule| {
        rule.absent.is_some()
            || rule.atoms.iter().any(|&atom| program.reads_false(atom))
            || rule.grouping.is_some()
            || rule.atoms.iter().any(|atom| matches!(atom.1, Test::ReadLower | Test::ReadUpper))
    };
    let mut levels = vec![0; count];
    for (a, b) in (0..count).flat_map(|_| pairs()).filter(|&(a, b)| feeds[a][b] && !feeds[b][a] && waits(&rules[b])) {
        levels[b] = levels[b].max(levels[a] + 1);
    }
    Ok(levels)
}

/// The state at the end of each step from 0 to `last`.
pub fn evaluate(program: &Program, last: u64) -> Result<Vec<State>, Failure> {
    evaluate_growing(program, last, |_| program.rules.len())
}

/// As `evaluate`, with only the first few rules at each step.
pub fn evaluate_growing(whole: &Program, last: u64, rules_at: impl Fn(u64) -> usize) -> Result<Vec<State>, Failure> {
    let mut scheduled: BTreeMap<u64, Vec<Proposal>> = BTreeMap::new();
    let mut states: Vec<State> = Vec::new();
    for step in 0..=last {
        let program = &Program { rules: whole.rules[..rules_at(step)].to_vec(), ..whole.clone() };
        let levels = levels(program)?;
        let mut start = states.last().cloned().unwrap_or_default();
        start.conflicts.clear();
        start.bounds.retain(|triple, _| program.persistent || start.statics.contains(triple));
        let holding =
            program.facts.iter().filter(|fact| fact.from <= step && fact.until.is_none_or(|until| step <= until));
        let facts = holding.map(|fact| (fact.triple, Speaker::Fact(fact.from), fact.bound, fact.is_static));
        let opening = facts
            .chain(scheduled.remove(&step).unwrap_or_default())
            .flat_map(|proposal| expand(program, proposal))
            .collect();
        let state = loop {
            match settle(program, &levels, start.clone(), &opening, &states)? {
                Ok(state) => break state,
                Err(in_conflict) => {
                    start.conflicts.extend(&in_conflict);
                    start.withdrawn.extend(
                        in_conflict.iter().flat_map(|&triple| [Some(triple), program.mirror(triple)]).flatten(),
                    );
                    start.bounds.retain(|triple, _| !start.withdrawn.contains(triple));
                }
            }
        };
        for (index, rule) in program.rules.iter().enumerate() {
            for (head, triple, bound) in conclusions(program, rule, &state, &states) {
                for delay in head.delay.max(1)..=head.delay + head.hold {
                    scheduled.entry(step + delay).or_default().push((
                        triple,
                        Speaker::Rule(index),
                        bound,
                        head.is_static,
                    ));
                }
            }
        }
        states.push(state);
    }
    Ok(states)
}

/// The settled state of one step, or the triples that it has to start again without.
fn settle(
    program: &Program,
    levels: &[usize],
    mut state: State,
    opening: &BTreeSet<Proposal>,
    past: &[State],
) -> Result<Result<State, Vec<Triple>>, Failure> {
    let only_news_counts = (program.update, program.on_conflict) == (Update::Intersect, OnConflict::Override);
    let (mut proposals, mut said, mut level) = (opening.clone(), BTreeSet::new(), 0);
    for round in 0..MAX_ROUNDS {
        let before = state.bounds.clone();
        let in_conflict = state.apply(program, &proposals);
        match program.on_conflict {
            OnConflict::Fail if !state.conflicts.is_empty() => return Err(Failure::Conflict),
            OnConflict::Unknown if !in_conflict.is_empty() => return Ok(Err(in_conflict)),
            _ => {}
        }
        if round > 0 && state.bounds == before {
            level += 1;
            if level > *levels.iter().max().unwrap_or(&0) {
                return Ok(Ok(state));
            }
        }
        proposals.clear();
        for (index, rule) in program.rules.iter().enumerate().filter(|(index, _)| levels[*index] <= level) {
            for (head, triple, bound) in
                conclusions(program, rule, &state, past).into_iter().filter(|found| found.0.delay == 0)
            {
                let all = expand(program, (triple, Speaker::Rule(index), bound, head.is_static));
                proposals.extend(all.into_iter().filter(|&proposal| said.insert(proposal) || !only_news_counts));
            }
        }
    }
    Err(Failure::Endless)
}
