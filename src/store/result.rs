//! The second part of a snapshot: what the run gave. Only the code that wrote it reads it, and any other runs again.

use super::input::{halves, whole};
use super::stream::{Reader, Writer};
use crate::inference::Inference;
use crate::rule_set::{RuleSet, place_dates, read_statements};
use annolog_core::facts::Input;
use annolog_core::graph::Equalities;
use annolog_core::model::{Bound, Evidence, Id, Step, Triple};
use annolog_engine::{Batch, Cause, Conflict, History, Inconsistency, Link, Report, Run, RunOptions, Tally, profile};
use serde::{Deserialize, Serialize};
use std::{io, sync::Arc, time::Duration};

/// `build.rs` computes the fingerprint from the sources.
const WRITER: &str = concat!(env!("CARGO_PKG_VERSION"), "/", env!("ANNOLOG_FINGERPRINT"));

#[derive(Serialize, Deserialize)]
struct Summary {
    last_step: Step,
    is_open: bool,
    rounds: u64,
    tallies: Vec<(Duration, u64)>,
    warnings: Vec<String>,
    withdrawn: Vec<(Triple, Step)>,
    conflicts: Vec<(Triple, Step, [[u32; 2]; 2], String)>,
    inconsistencies: Vec<(String, Step, Vec<Triple>, Vec<String>)>,
    /// The names, the search, and the premises if a property made them the same, with whether it is the inverse kind.
    links: Vec<([Id; 2], usize, Option<Premises>)>,
    searches: usize,
}

type Premises = (bool, [Triple; 3]);

pub(super) fn write(result: &Inference, out: &mut Writer<'_>) -> io::Result<()> {
    let (Inference { history, report, .. }, merger) = (result, result.job.merger.as_ref());
    let conflict = |one: &Conflict| {
        Some((
            one.ids(&result.job.terms)?,
            one.step,
            one.bounds.map(|bound| [bound.lower, bound.upper]),
            one.description.clone(),
        ))
    };
    let link =
        |link: &Link| (link.names, link.search, link.property.map(|(rule, premises)| (rule == "prp-ifp", premises)));
    // Probabilities are counted from the two runs behind them, which opening makes again.
    if result.chance.is_some() {
        return out.text([""].into_iter());
    }
    out.text([WRITER].into_iter())?;
    out.json(&Summary {
        last_step: history.last_step,
        is_open: history.is_open,
        rounds: report.rounds,
        tallies: report.tallies.iter().map(|tally| (tally.time, tally.changes)).collect(),
        warnings: report.warnings.clone(),
        withdrawn: history.withdrawn.iter().map(|(&triple, &step)| (triple, step)).collect(),
        conflicts: report.conflicts.iter().filter_map(conflict).collect(),
        inconsistencies: report
            .inconsistencies
            .iter()
            .map(|one| (one.rule.clone(), one.step, one.triples.clone(), one.lines.clone()))
            .collect(),
        links: merger.iter().flat_map(|merger| &merger.links).map(link).collect(),
        searches: merger.map_or(0, |merger| merger.searches),
    })?;
    [result.job.input.asserted(), history.first(), history.latest()]
        .into_iter()
        .try_for_each(|graph| out.graph(graph))?;
    let later = || history.log().iter().filter(|batch| batch.step > 0);
    out.rows(later().map(|batch| {
        let [kind, number] = match batch.cause {
            None => [0, 0],
            Some(Cause::Fact(document)) => [1, document],
            Some(Cause::Rule(rule)) => [2, rule],
        };
        [halves(batch.step)[0], halves(batch.step)[1], batch.round, batch.predicate, kind, number]
    }))?;
    later().try_for_each(|batch| out.run(&batch.run))?;
    out.rows(result.job.statements.gained.iter().map(|&([s, p, o], evidence)| {
        let ([a, b], [c, d]) = (halves(evidence.positive.to_bits()), halves(evidence.negative.to_bits()));
        [s, p, o, a, b, c, d]
    }))
}

/// The outer error is the store's, and the inner one the run's.
pub(super) fn read(
    mut input: Input,
    rules: Arc<RuleSet>,
    options: &RunOptions,
    from: &mut Reader<'_>,
) -> io::Result<crate::error::Result<Inference>> {
    if from.text()? != WRITER {
        return Ok(Inference::run(&input, rules, options, None));
    }
    let summary: Summary = from.json()?;
    input.union = from.graph()?.into();
    let (first, latest, mut log) = (from.graph()?, from.graph()?, Vec::new());
    for [low, high, round, predicate, kind, number] in from.rows()? {
        let cause = (kind > 0).then_some(if kind == 1 { Cause::Fact(number) } else { Cause::Rule(number) });
        log.push(Batch { step: whole(low, high), round, cause, other_cause: None, predicate, run: from.run()? });
    }
    let mut history = History::restored(Equalities::default(), first, latest, log);
    (history.last_step, history.is_open, history.withdrawn) =
        (summary.last_step, summary.is_open, Arc::new(summary.withdrawn.into_iter().collect()));
    let evidence = |[s, p, o, a, b, c, d]: [u32; 7]| {
        ([s, p, o], Evidence { positive: f64::from_bits(whole(a, b)), negative: f64::from_bits(whole(c, d)) })
    };
    let gained = from.rows()?.into_iter().map(evidence).collect();

    let terms = input.terms.clone();
    let conflict = |(triple, step, bounds, description): (_, _, [[u32; 2]; 2], _)| {
        Conflict::new(terms.rdf_triple(triple), step, bounds.map(|[lower, upper]| Bound::of(lower, upper)), description)
    };
    let inconsistency = |(rule, step, triples, lines)| Inconsistency::new(rule, step, triples, lines, &terms);
    let mut report = Report {
        conflicts: Arc::new(summary.conflicts.into_iter().map(conflict).collect()),
        inconsistencies: summary.inconsistencies.into_iter().map(inconsistency).collect(),
        warnings: summary.warnings,
        tallies: summary
            .tallies
            .into_iter()
            .map(|(time, changes)| Tally { time, changes, ..Tally::default() })
            .collect(),
        rounds: summary.rounds,
    };
    let property = |(is_inverse, premises): Premises| (if is_inverse { "prp-ifp" } else { "prp-fp" }, premises);
    let links = summary
        .links
        .into_iter()
        .map(|(names, search, premises)| Link { names, search, property: premises.map(property) })
        .collect();
    let resume = || {
        let mut statements = read_statements(&input, options)?;
        statements.gained = gained;
        let (mut job, paths) = rules.compile(input, statements, options)?;
        place_dates(&mut job)?;
        Arc::make_mut(&mut report.conflicts).iter_mut().for_each(|own| own.clock = job.statements.clock);
        report.inconsistencies.iter_mut().for_each(|own| own.clock = job.statements.clock);
        let job = profile::as_finished(job, &history, links, summary.searches)?;
        history.equalities = job.merger.as_ref().map(|merger| merger.equalities.clone()).unwrap_or_default();
        Ok(Inference::new(Run { job, history, journal: None, report }, rules, paths.into()))
    };
    Ok(resume())
}
