//! Putting a clash of two bounds into words.

use super::Engine;
use super::settle::{Cause, Clash, Proposal};
use super::state::Pin;
use crate::report::Conflict;
use annolog_core::facts::Fact;
use annolog_core::graph::pair;
use annolog_core::model::{Bound, Step, Triple};
use rustc_hash::FxHashSet;

/// A bound, and where it came from in words.
type Side = (Bound, String);

impl Engine {
    /// Describes the clashes of the round just committed. A mirror image of one is left to its complement.
    pub(super) fn describe(&self, clashes: &[Clash]) -> Vec<(Triple, Conflict)> {
        let direct: FxHashSet<Triple> =
            clashes.iter().filter(|clash| !clash.is_mirrored).map(|clash| clash.later.triple).collect();
        let is_told =
            |triple| self.statements.schema.mirror(triple, Bound::TRUE).any(|image| direct.contains(&image.0));
        let own = clashes.iter().filter(|clash| !clash.is_mirrored || !is_told(clash.later.triple));
        own.map(|clash| (clash.later.triple, self.conflict(clash))).collect()
    }

    fn conflict(&self, clash @ &Clash { earlier, later, .. }: &Clash) -> Conflict {
        let first = earlier.map_or_else(|| self.standing(later.triple, later.bound), |earlier| self.proposed(earlier));
        let ((a, from_a), (b, from_b)) = (first, self.proposed(later));
        let consequence = clash.consequence(self.job.options.on_conflict);
        let separator = if consequence.is_empty() { "" } else { "; " };
        let shown = self.job.prefixes.triple(&self.terms, later.triple);
        let description = format!("{shown} is {a} {from_a} and {b} {from_b}{separator}{consequence}");
        let (triple, clock) = (self.terms.rdf_triple(later.triple), self.statements.clock);
        Conflict { triple, step: self.state.step, bounds: [a, b], description, clock }
    }

    fn proposed(&self, Proposal { bound, cause, is_mirrored, .. }: Proposal) -> Side {
        (bound, self.origin(cause) + if is_mirrored { " through a complement" } else { "" })
    }

    fn origin(&self, cause: Cause) -> String {
        match cause {
            Cause::Fact(Fact::PATHS) => "by the evidence of paths".into(),
            Cause::Fact(document) if let Some(position) = Fact::rule_behind(document) => {
                let rule = self.job.program.users_rules().nth(position);
                format!("by rule {}", rule.map_or("", |rule| &rule.name))
            }
            Cause::Fact(document) => format!("in {}", self.job.input.documents[document as usize].name),
            Cause::Rule(rule) => format!("by rule {}", self.job.program.rules[rule as usize].name),
        }
    }

    /// The bound from before this round that excludes `rival`, traced to the change that made it do so.
    fn standing(&self, triple: Triple, rival: Bound) -> Side {
        let [subject, predicate, object] = triple;
        let (step, round) = (self.state.step, self.state.round);
        let own = self.state.log.iter().rev().filter(|batch| batch.round < round);
        let carried = self.history.log.iter().rev().take(if self.job.options.persistent { usize::MAX } else { 0 });
        let changes = own.chain(carried).filter(|batch| batch.predicate == predicate);
        let changes =
            changes.filter_map(|batch| Some((batch.step, batch.cause?, batch.run.get(pair(subject, object))?)));
        let change = changes.take_while(|change| change.2.excludes(rival)).last();
        let since = |earlier: Step| {
            if earlier < step { format!(" since {}", self.statements.clock.name(earlier)) } else { String::new() }
        };
        match (self.stated_against(triple, rival), change, self.state.pins.get(&triple)) {
            (Some((bound, document)), ..) => (bound, self.origin(Cause::Fact(document))),
            (_, Some((earlier, cause, bound)), _) => (bound, self.origin(cause) + &since(earlier)),
            (.., Some(&Pin::Static(cause))) => {
                (self.state.graph.get(triple), self.origin(cause) + &self.through(triple, rival))
            }
            _ if self.history.first_step > 0 && !self.constants.get(triple).excludes(rival) => (
                self.history.latest().get(triple),
                format!("since {} or before", self.statements.clock.name(self.history.first_step)),
            ),
            _ => (self.constants.get(triple), format!("in the input{}", self.through(triple, rival))),
        }
    }

    /// The bound and the document of a statement that holds now and excludes `rival`.
    fn stated_against(&self, triple: Triple, rival: Bound) -> Option<(Bound, u32)> {
        if self.statements.plain.get(triple).is_known() {
            return Bound::TRUE.excludes(rival).then(|| (Bound::TRUE, self.job.input.document_of(triple)));
        }
        if let Some(bound) = self
            .statements
            .gained_evidence(triple)
            .map(|evidence| evidence.bound(self.statements.horizon))
            .filter(|bound| bound.excludes(rival))
        {
            return Some((bound, Fact::PATHS));
        }
        let holding = self.statements.facts_about(triple).iter().filter(|fact| fact.span.contains(self.state.step));
        let opposed = holding.copied().filter(|fact| fact.bound.excludes(rival));
        Fact::foremost(opposed, self.job.options.update == super::Update::Override)
            .map(|fact| (fact.bound, fact.document))
    }

    /// Names the complement whose statement excludes `rival`, if there is one.
    fn through(&self, triple: Triple, rival: Bound) -> String {
        let mut images = self.statements.schema.mirror(triple, rival);
        let found = images.find(|&(other, rival)| self.stated_against(other, rival).is_some());
        found.map_or(String::new(), |(other, _)| format!(" through {}", self.job.prefixes.triple(&self.terms, other)))
    }
}
