//! Where a demand cannot pass.
//!
//! A demand is derived like any other triple, in the step in which it is needed. That is too late for a rule whose result
//! depends on the order of rounds or on earlier steps. And a demand that rested on a negation could close a cycle through it.

use super::facts::head_keys;
use super::{Engine, FactKeys, Job};
use annolog_core::model::KeySet;
use annolog_program::passes::Restrictions;
use annolog_program::{Dependencies, Mode};
use petgraph::Direction::{Incoming, Outgoing};

/// The job's program is stratified.
pub(crate) fn restrictions(job: &Job) -> Restrictions {
    let Engine { analysis, .. } = Engine::new(job.clone(), FactKeys::default(), false);
    let (schema, options, rules) = (&job.statements.schema, &job.options, &analysis.rules);
    let dependencies = Dependencies::new(&job.program.rules, None, schema);

    // What a rule concludes from a bound that then gives way, or is withdrawn, outlasts that bound.
    let outlasts = options.overrides() || options.persistent;
    let is_ordered =
        |&rule: &usize| rules[rule].leads_to_order || (outlasts && rules[rule].mode == Mode::RoundSensitive);
    let mut whole = dependencies.reach((0..rules.len()).filter(is_ordered), Incoming);
    whole.iter_mut().zip(rules).for_each(|(whole, info)| *whole |= !info.delays.is_empty());

    let mut opaque = if options.overrides() { analysis.contested.clone() } else { KeySet::default() };
    if options.persistent {
        opaque.extend(analysis.facts.timed.iter());
        opaque.extend(head_keys(&job.program, schema, |head| head.delay > 0).iter());
    }
    let seeds = dependencies.rules_reading(&opaque).chain((0..rules.len()).filter(|&rule| !rules[rule].is_monotone));
    let downstream = dependencies.reach(seeds, Outgoing);
    opaque.extend(rules.iter().zip(downstream).filter(|own| own.1).flat_map(|own| own.0.writes.iter().copied()));
    Restrictions { whole, opaque }
}
