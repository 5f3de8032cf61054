use super::settle::{Cause, Clash, Proposal};
use super::state::Pin;
use super::{Engine, OnConflict};
use crate::graph::pair;
use crate::model::{Bound, Step, Triple};
use oxigraph::model;
use std::fmt;

/// Two bounds for one triple that have nothing in common. It prints with both sides and what became of the triple.
///
/// ```
/// # use annolog::{Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// let data = "PREFIX an: <urn:annolog:> <urn:a> <urn:p> <urn:b> {| an:lower 0.8 |} {| an:upper 0.3 |} .";
/// reasoner.load(Source::text("data", data))?;
/// let result = reasoner.run(&RunOptions::new())?;
/// let conflict = &result.conflicts()[0];
/// assert_eq!((conflict.step, conflict.bounds[0].lower(), conflict.bounds[1].upper()), (0, 0.8, 0.3));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// The triple in conflict.
    pub triple: model::Triple,
    /// The step of the conflict, or the first one if it goes on from step to step.
    pub step: u64,
    /// The earlier bound and the later one.
    pub bounds: [Bound; 2],
    description: String,
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "conflict at step {}: {}", self.step, self.description)
    }
}

/// A bound and where it came from, in words.
struct Side {
    bound: Bound,
    origin: String,
    is_mirrored: bool,
}

impl Engine<'_> {
    /// Describes the clashes of the round just committed. One between two mirror images is left to the complement.
    pub(super) fn describe(&self, clashes: &[Clash]) -> Vec<(Triple, Conflict)> {
        let describe = |&Clash { earlier, later, is_resisted }: &Clash| {
            let triple = later.triple;
            let sides = [
                earlier.map_or_else(|| self.standing(triple, later.bound), |p| self.proposed(p)),
                self.proposed(later),
            ];
            let consequence = match self.options.on_conflict {
                OnConflict::Fail => "",
                _ if is_resisted => "; it is static and keeps its bound",
                OnConflict::Unknown => "; it is unknown from here on",
                OnConflict::Override if earlier.is_some_and(|earlier| earlier.age == later.age) => {
                    "; neither is newer, so it is unknown"
                }
                OnConflict::Override => "; the newer bound wins",
            };
            let [a, b] = &sides;
            let shown = self.prefixes.triple(&self.terms, triple);
            let description = format!("{shown} is {} {} and {} {}{consequence}", a.bound, a.origin, b.bound, b.origin);
            let conflict = Conflict {
                triple: self.terms.rdf_triple(triple),
                step: self.state.step,
                bounds: [a.bound, b.bound],
                description,
            };
            (triple, conflict, sides.iter().all(|side| side.is_mirrored))
        };
        let mut all: Vec<_> = clashes.iter().map(describe).collect();
        let direct: rustc_hash::FxHashSet<Triple> = all.iter().filter(|found| !found.2).map(|found| found.0).collect();
        let is_told =
            |triple: Triple| self.statements.schema.mirror(triple, Bound::TRUE).any(|image| direct.contains(&image.0));
        all.retain(|&(triple, _, is_mirrored)| !is_mirrored || !is_told(triple));
        all.into_iter().map(|(triple, conflict, _)| (triple, conflict)).collect()
    }

    fn proposed(&self, Proposal { bound, cause, is_mirrored, .. }: Proposal) -> Side {
        let origin = self.origin(cause) + if is_mirrored { " through a complement" } else { "" };
        Side { bound, origin, is_mirrored }
    }

    fn origin(&self, cause: Cause) -> String {
        match cause {
            Cause::Fact(document) => format!("in {}", self.input.documents[document as usize].name),
            Cause::Rule(rule) => format!("by rule {}", self.program.rules[rule as usize].name),
        }
    }

    /// The bound from before this round that excludes `rival`, traced to the change that made it do so.
    fn standing(&self, triple: Triple, rival: Bound) -> Side {
        let [subject, predicate, object] = triple;
        let (step, round) = (self.state.step, self.state.round);
        let own = self.state.log.iter().rev().filter(|batch| batch.round < round);
        let carried = self.history.log.iter().rev().take(if self.options.persistent { usize::MAX } else { 0 });
        let changes = own.chain(carried).filter(|batch| batch.predicate == predicate);
        let changes =
            changes.filter_map(|batch| Some((batch.step, batch.cause?, batch.run.get(pair(subject, object))?)));
        let change = changes.take_while(|change| change.2.excludes(rival)).last();
        let fact = self
            .statements
            .facts_about(triple)
            .iter()
            .find(|fact| fact.span.contains(step) && fact.bound.excludes(rival));
        let since = |earlier: Step| if earlier < step { format!(" since step {earlier}") } else { String::new() };
        let is_mirrored = || self.statements.schema.mirror(triple, rival).next().is_some();
        let (bound, origin, is_mirrored) = match (fact, change, self.state.pins.get(&triple)) {
            _ if self.statements.plain.get(triple).is_known() => {
                (Bound::TRUE, self.origin(Cause::Fact(self.input.document_of(triple))), false)
            }
            (Some(fact), ..) => (fact.bound, self.origin(Cause::Fact(fact.document)), false),
            (_, Some((earlier, cause, bound)), _) => (bound, self.origin(cause) + &since(earlier), is_mirrored()),
            (.., Some(&Pin::Static(cause))) => (self.state.graph.get(triple), self.origin(cause), is_mirrored()),
            _ => (self.facts_base.get(triple), "through a complement".into(), true),
        };
        Side { bound, origin, is_mirrored }
    }
}
