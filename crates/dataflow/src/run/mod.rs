//! A whole run: its dates, its profile and its steps.

mod dates;
mod fitting;
mod schedule;
mod steps;

pub use dates::place_dates;

use crate::constants::Constants;
use crate::data::{Bound, Claim, Key, Triple};
use crate::error::{Error, Result};
use crate::flow::{Moment, Settled, Wiring};
use crate::load::Loaded;
use crate::site::Site;
use crate::store::{Base, Store};
use crate::terms::{Id, Sort};
use annolog_core::model::{self, Dictionary, ONE, Step, vocab};
use annolog_engine::Job;
use annolog_program::INCONSISTENCY;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// Each moment at which a triple's bound changes, with the new bound. Before the first it is unknown.
pub(crate) type Stretches = SmallVec<[(Moment, Bound); 1]>;

/// What one worker has of a finished run.
pub struct Run {
    /// With the warnings of the whole run.
    pub job: Job,
    pub last_step: Step,
    /// The last state lasts for ever.
    pub is_open: bool,
    pub(crate) constants: Rc<Constants>,
    pub(crate) store: Rc<Store>,
    wiring: Rc<Wiring>,
    base: Base,
    settled: Settled,
    /// The changes of the timed keys, in order.
    history: Vec<(Triple, Moment, Bound)>,
    /// The earliest of all workers', which has ended the run.
    conflict: Option<(Moment, Claim)>,
}

pub fn run(site: &mut Site, Loaded { store, statements, .. }: Loaded, job: Job) -> Result<Run> {
    let run = fitting::run(site, &job, store, statements)?;
    dates::check_steady(&run)?;
    run.check_conflict(site).map(|()| run)
}

/// That of step 0.
pub(crate) fn first_moment(job: &Job) -> Moment {
    job.statements.clock.is_dated().into()
}

pub(crate) fn bound_at(stretches: &[(Moment, Bound)], moment: Moment) -> Bound {
    stretches[..stretches.partition_point(|own| own.0 <= moment)].last().map_or(Bound::UNKNOWN, |own| own.1)
}

impl Run {
    fn when(&self, moment: Moment) -> String {
        self.job.statements.clock.name(moment.saturating_sub(first_moment(&self.job)))
    }

    fn check_conflict(&self, site: &mut Site) -> Result<()> {
        let Some((moment, Claim { triple, bound })) = self.conflict else { return Ok(()) };
        let (shown, when) = (site.show(triple, &self.job.prefixes), self.when(moment));
        let (high, low) = (model::Bound::of(bound.lower, ONE), model::Bound::of(0, bound.upper));
        Err(Error::Conflict(format!("conflict at {when}: {shown} is within {high} and within {low}")))
    }

    /// The triples that are known at some moment, but for the plain ones.
    pub(crate) fn stretches(&self, has_key: &impl Fn(Key) -> bool) -> impl Iterator<Item = (Triple, Stretches)> {
        let stated =
            self.base.graded().filter(|own| has_key(Key::of(own.triple)) && self.settled.get(own.triple).is_none());
        let stated = stated.filter(|own| own.bound != Bound::UNKNOWN);
        let timeless = self.settled.triples(has_key).chain(stated).map(|own| (own.triple, smallvec![(0, own.bound)]));
        let timed = self.history.chunk_by(|a, b| a.0 == b.0).filter(|changes| has_key(Key::of(changes[0].0)));
        timeless.chain(timed.map(|changes| (changes[0].0, changes.iter().map(|own| (own.1, own.2)).collect())))
    }

    /// Tells whether a triple is part of the result, and not only a profile's or trivial.
    pub(crate) fn shows(&self) -> impl Fn(Triple) -> bool {
        // The engine knows what is trivial by the sorts of the terms, so one stand-in of each sort for each position will do.
        let mut terms = Dictionary::default();
        let stand_ins = [0, 1, 2].map(|at| {
            let texts = [format!("_b{at}"), format!("<urn:x:{at}"), format!("<{}x{at}", vocab::RDF), format!("\"{at}")];
            texts.map(|text| terms.intern_encoded(&text))
        });
        let is_trivial = move |triple: Triple| {
            let number = |at: usize| {
                let sort = [Sort::Blank, Sort::Iri, Sort::BuiltIn].iter().position(|&sort| sort == triple[at].sort());
                triple[at]
                    .in_vocabulary()
                    .unwrap_or(stand_ins[if triple[at] == triple[0] { 0 } else { at }][sort.unwrap_or(3)])
            };
            annolog_engine::is_trivial([0, 1, 2].map(number), &terms)
        };
        let options = &self.job.options;
        move |triple: Triple| match triple[1].in_vocabulary() {
            _ if !crate::data::is_valid(triple) => false,
            Some(predicate) if options.profile.is_some() => {
                !vocab::is_annotation(predicate)
                    && (options.trivial || !is_trivial(triple) || !self.store.facts_about(triple).is_empty())
            }
            _ => true,
        }
    }

    /// What a query or a head with a span reads: the triples that are known at a moment, and that `is_seen` accepts.
    pub(crate) fn state(&self, moment: Moment, is_seen: impl Fn(Triple) -> bool) -> Base {
        let mut state = Base { plain: self.store.plain.clone(), ..Base::default() };
        for (triple, stretches) in self.stretches(&|_| true).filter(|own| is_seen(own.0)) {
            match bound_at(&stretches, moment) {
                Bound::UNKNOWN => {}
                Bound::TRUE => state.plain.push(triple),
                bound => state.push(Claim { triple, bound }, false),
            }
        }
        state.plain.tidy();
        state
    }

    /// A line for each rule of the profile that the data contradicts, with a term of its first match.
    pub fn inconsistencies(&self, site: &mut Site) -> Vec<String> {
        let alarm = Id::of_vocabulary(INCONSISTENCY & !model::HIDDEN).hidden();
        let has_key = |key: Key| key.predicate == alarm;
        let firsts = |mut all: Vec<(Id, Moment, Id)>| {
            all.sort_unstable();
            all.dedup_by_key(|own| own.0);
            all
        };
        let own = self.stretches(&has_key).map(|([term, _, rule], stretches)| (rule, stretches[0].0, term));
        let all = firsts(site.unite(firsts(own.collect())));
        let spelled = site.spell(&Vec::from_iter(all.iter().flat_map(|own| [own.0, own.2])));
        let line = |(&(rule, moment, term), spelled): (&(Id, Moment, Id), &[oxigraph::model::Term])| {
            let name = spelled[0].to_string();
            let about = if rule == term {
                String::new()
            } else {
                format!(", about {}", self.job.prefixes.term(spelled[1].as_ref()))
            };
            format!("inconsistent at {} by rule {}{about}", self.when(moment), name.trim_matches('"'))
        };
        let mut lines = Vec::from_iter(all.iter().zip(spelled.chunks(2)).map(line));
        lines.sort();
        lines
    }
}
