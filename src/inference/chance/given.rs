//! What a run is conditioned on.

use crate::error::{Error, Result};
use annolog_core::facts::read_units;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{ONE, Time, Triple, vocab};
use annolog_engine::Job;
use annolog_engine::chance::{Chances, Given, Independent};
use annolog_syntax::input::parse_snippet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const NAME: &str = "--given";

pub(super) fn read(job: &mut Job, settings: &Independent) -> Result<Vec<Given>> {
    let (mut all, known) = (Vec::new(), job.terms.len());
    for turtle in &settings.given {
        let (quads, terms) = (parse_snippet(NAME, turtle, &job.prefixes)?, Arc::make_mut(&mut job.terms));
        let ids = |quad: &oxigraph::model::Quad| {
            [terms.intern(&quad.subject), terms.intern(&quad.predicate), terms.intern(&quad.object)]
        };
        let triples = Vec::from_iter(quads.iter().map(ids));
        all.extend(conditions(&triples, job).map_err(|message| Error::Query { file: NAME.into(), message })?);
    }
    let stranger = all.iter().flat_map(|own| own.triple).find(|&term| term >= known && job.terms.iri(term).is_some());
    let warning =
        |term| format!("{NAME} has {}, which is nowhere in the data or the rules", job.prefixes.id(&job.terms, term));
    job.warnings.extend(stranger.map(warning));
    Ok(all)
}

fn conditions(triples: &[Triple], job: &Job) -> Result<Vec<Given>, String> {
    let (terms, clock) = (&job.terms, job.statements.clock);
    let plain = |triple| Given { triple, is_true: true, step: 0 };
    let links = triples
        .iter()
        .filter(|own| own[1] == vocab::REIFIES)
        .filter_map(|own| Some((own[0], plain(terms.triple(own[2])?))));
    let (mut annotated, mut others) = (FxHashMap::from_iter(links), Vec::new());
    for &triple @ [subject, property, value] in triples.iter().filter(|own| own[1] != vocab::REIFIES) {
        let Some(given) = annotated.get_mut(&subject) else {
            others.push(plain(triple));
            continue;
        };
        let literal = terms.literal(value);
        match (property, literal.and_then(read_units)) {
            (vocab::UPPER | vocab::PROBABILITY, Some(0)) => given.is_true = false,
            (vocab::LOWER | vocab::PROBABILITY, Some(ONE)) => {}
            (vocab::FROM, _) if let Some(literal) = literal => {
                let time = Time::read(literal, job.input.options.years)?;
                let step = clock.step(time).filter(|&step| job.last_step().is_none_or(|last| step <= last));
                given.step = step.ok_or_else(|| format!("{time} is not within the run"))?;
            }
            _ => {
                let [property, value] = [property, value].map(|term| job.prefixes.id(terms, term));
                return Err(format!(
                    "a condition takes an:upper 0 for not true, and an:from for its step, but not {property} {value}"
                ));
            }
        }
    }
    let mut all = Vec::from_iter(
        triples.iter().filter(|own| own[1] == vocab::REIFIES).filter_map(|own| annotated.get(&own[0]).copied()),
    );
    let spoken_for = FxHashSet::from_iter(all.iter().map(|own| own.triple));
    all.extend(others.into_iter().filter(|own| !spoken_for.contains(&own.triple)));
    if all.is_empty() { Err("it has no triple".into()) } else { Ok(all) }
}

/// Fails unless some world meets all the conditions. The message names the first that rules out the last such world.
pub(super) fn check(chances: &Chances, interrupt: &Interrupt) -> Result<()> {
    let (mut possible, mut impossible) = (0, chances.given.len());
    match chances.is_possible(impossible, interrupt)? {
        Some(true) => return Ok(()),
        None if chances.settings.samples.is_some() => {
            return Err(Error::Undecided(format!(
                "no sample meets {NAME}, which may be impossible; draw more --samples"
            )));
        }
        None => {
            return Err(Error::Undecided(format!(
                "it is too hard to tell whether {NAME} is possible; give a longer --timeout, or --samples"
            )));
        }
        Some(false) => {}
    }
    while impossible - possible > 1 {
        let middle = possible.midpoint(impossible);
        *if chances.is_possible(middle, interrupt)? == Some(false) { &mut impossible } else { &mut possible } = middle;
    }
    let (Given { triple, is_true, step }, job) = (chances.given[possible], &chances.job);
    let when = if chances.last_step > 0 { format!(" at {}", job.statements.clock.name(step)) } else { String::new() };
    let (worlds, which) =
        (if is_true { "no" } else { "every" }, if possible > 0 { " that meets the conditions before it" } else { "" });
    Err(Error::Impossible(format!(
        "the condition is impossible: {} holds{when} in {worlds} world{which}",
        job.prefixes.triple(&job.terms, triple)
    )))
}
