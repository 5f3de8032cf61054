//! Running a program with its profile.
//!
//! A profile's rules are fitted to the schema that is stated. If the run derives more of it than the fitting allowed for, they
//! are fitted and run again. The same goes for names that turn out to be the same.

use super::{Run, steps};
use crate::constants::Constants;
use crate::data::{Bound, Key, Triple};
use crate::equality::{self, Sets};
use crate::error::{Error, Result};
use crate::profile::{self, Findings};
use crate::refusals;
use crate::site::Site;
use crate::store::Store;
use crate::terms::Id;
use annolog_core::graph::Graph;
use annolog_core::model::vocab;
use annolog_engine::Job;
use annolog_program::{Program, Rule, passes::Profile};
use std::sync::Arc;

/// Each search for equal names costs a run. After so many, the profile's own rules take over what is left.
const FEW_SEARCHES: usize = 3;

/// The rules with a head that the dataflow runs, each with its level. A delayed head waits for all levels.
fn levelled(program: &Program) -> Vec<(Rule, usize)> {
    let (placements, rules) = (program.placements(), program.rules.iter().map(|rule| Rule::clone(rule)));
    let top = placements.iter().map(|own| own.0 + 1).max().unwrap_or(0);
    let level = |(rule, (level, _)): (Rule, (usize, _))| if rule.is_immediate() { (rule, level) } else { (rule, top) };
    rules.zip(placements).filter(|own| !own.0.heads.is_empty()).map(level).collect()
}

pub(super) fn run(site: &mut Site, job: &Job, mut store: Store, statements: u64) -> Result<Run> {
    if job.options.profile.is_none() {
        let job = annolog_engine::profile::for_schema(job.clone(), &Graph::default())?;
        refusals::check(&job.program, &job.statements.schema)?;
        let (constants, rules) = (Constants::new(site, &job.terms, &job.statements.schema), levelled(&job.program));
        return steps::run(site, job, &rules, constants.into(), &store.into(), statements);
    }
    profile::add_equal_values(site, job, &mut store);
    let stated = Findings::gather(site, job, &|has_key| store.triples(&has_key).collect());
    let is_annotated = site.any(store.facts.iter().any(|fact| stated.schema.binary_search(&fact.triple).is_ok()));
    let (known, mut keys) = (stated.clone(), equality::named_keys(site, job));
    keys.extend(&stated.keys);
    keys.sort_unstable();
    let has_equality = job.options.profile == Some(Profile::OwlRl);
    let sets = Sets::new(site, store.plain.triples(&|key| has_equality && is_same(key)), &keys);
    let mut fitter =
        Fitter { job, store, statements, stated, known, is_steady: !is_annotated, keys, sets, searches: 0 };
    loop {
        let (run, possible) = fitter.run(site, false)?;
        if fitter.accepts(site, &run, &possible)? {
            return Ok(run);
        }
    }
}

struct Fitter<'a> {
    job: &'a Job,
    store: Store,
    statements: u64,
    stated: Findings,
    /// With all that the runs so far have found.
    known: Findings,
    /// All of the schema is true at every step.
    is_steady: bool,
    /// The properties and the classes, in order.
    keys: Vec<Id>,
    sets: Sets,
    searches: usize,
}

fn is_same(key: Key) -> bool {
    key == Key::property(vocab::SAME_AS)
}

/// Whether what it derives from timeless facts holds at every step, and whatever names turn out to be the same.
fn is_lasting(rule: &Rule) -> bool {
    rule.is_monotone() && rule.heads.iter().all(|head| head.delay == 0)
}

impl Fitter<'_> {
    /// Also gives the schema that the rules were fitted to. A search for equal names runs only what lasts.
    fn run(&self, site: &mut Site, is_search: bool) -> Result<(Run, Graph)> {
        let (mut job, possible) = profile::fit(site, self.job, &self.stated, &self.known)?;
        refusals::check(&job.program, &job.statements.schema)?;
        let rules = levelled(&job.program)
            .into_iter()
            .filter(|own| self.known.needs(&own.0) && (!is_search || is_lasting(&own.0)));
        let mut rules = Vec::from_iter(
            rules.filter_map(|(rule, level)| Some((profile::tabulate(rule, &job, &possible, self.is_steady)?, level))),
        );
        let mut store = self.sets.link(site, &self.store);
        if site.any(!self.sets.is_empty()) {
            rules.extend(equality::rules(Arc::make_mut(&mut job.terms)).map(|rule| (rule, 0)));
            if site.any(store.facts.iter().any(|fact| fact.is_static && fact.bound.lower < fact.bound.upper)) {
                let need = "a static bound holds for all names that are the same at once".into();
                return Err(Error::Unsupported { place: "an:static beside owl:sameAs".into(), need });
            }
        }
        store.facts.retain(|fact| !is_search || fact.local().is_timeless());
        let constants = Constants::new(site, &job.terms, &job.statements.schema);
        Ok((steps::run(site, job, &rules, constants.into(), &store.into(), self.statements)?, possible))
    }

    /// Whether the run had all the rules that it needs. If not, the next has more.
    fn accepts(&mut self, site: &mut Site, run: &Run, possible: &Graph) -> Result<bool> {
        let triples = |has_key: &dyn Fn(Key) -> bool| {
            self.store.triples(&has_key).chain(run.stretches(&has_key).map(|own| own.0)).collect::<Vec<_>>()
        };
        let (found, same) = (Findings::gather(site, self.job, &triples), triples(&is_same));
        let is_possible = |triple: &Triple| {
            let numbers = triple.map(|id| run.constants.value(id)?.id(&run.constants.terms));
            matches!(numbers, [Some(s), Some(p), Some(o)] if possible.get([s, p, o]).is_known())
        };
        let is_covered = found.schema.iter().all(is_possible);
        self.keys.extend(&found.keys);
        self.keys.sort_unstable();
        self.is_steady &= is_covered;
        let is_fitted = !self.known.add(found) && is_covered;
        if self.job.options.profile != Some(Profile::OwlRl) {
            return Ok(is_fitted);
        }
        let (misses, is_misjudged) = (self.sets.miss(site, &same), site.any(self.sets.has_any(&self.keys)));
        // Where all is certain, the profile's own rules come to the same as the links.
        let has_doubt = site.any(
            run.stretches(&|_| true).any(|own| own.1.iter().any(|own| ![Bound::TRUE, Bound::UNKNOWN].contains(&own.1))),
        );
        let is_open = !self.known.has_loose_names || has_doubt;
        if (misses || is_misjudged) && is_open && self.search(site, run)? {
            self.known.has_loose_names |= self.searches >= FEW_SEARCHES;
            return Ok(false);
        }
        Ok((!misses || std::mem::replace(&mut self.known.has_loose_names, true)) && is_fitted)
    }

    /// Finds the sets of equal names anew, and tells whether they have changed.
    fn search(&mut self, site: &mut Site, run: &Run) -> Result<bool> {
        let is_timed = site.any(self.store.facts.iter().any(|fact| !fact.local().is_timeless()));
        let is_own = is_timed || !self.job.program.users_rules().all(is_lasting);
        let own = is_own.then(|| self.run(site, true)).transpose()?;
        let derived =
            own.as_ref().map_or(run, |own| &own.0).stretches(&is_same).filter(|own| own.1[0].1 == Bound::TRUE);
        let sets = Sets::new(site, self.store.plain.triples(&is_same).chain(derived.map(|own| own.0)), &self.keys);
        let has_changed = site.any(sets != self.sets);
        (self.sets, self.searches) = (sets, self.searches + 1);
        Ok(has_changed)
    }
}
