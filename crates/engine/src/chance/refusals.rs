//! What has no meaning with independent probabilities, or none that can be counted.

use super::formula::{Formula, Part};
use super::lineage::Lineage;
use super::relax::{is_fragile, reads, tosses};
use super::runs::spread;
use super::{Chances, Independent};
use crate::error::{Error, Result};
use crate::{Job, OnConflict, Update};
use annolog_core::model::{Bound, Key, KeySet};
use annolog_program::passes::Profile;
use annolog_program::{Body, Clause, Expr, Function, Head, Mode, Reading, Rule};
use rustc_hash::FxHashSet;

pub(super) fn check_options(job: &Job, settings: &Independent) -> Result<()> {
    let options = &job.options;
    let faults = [
        (options.update == Update::Override, "does not work with --update override"),
        (options.on_conflict == OnConflict::Override, "does not work with --on-conflict override"),
        (options.until_changes.is_some(), "does not work with --until-changes; give --steps"),
        (options.until_delta.is_some(), "does not work with --until-delta; give --steps"),
        (options.profile == Some(Profile::OwlDl), "does not work with --profile owl-dl; ask `bounds --independent`"),
        (settings.samples == Some(0), "needs at least one sample"),
    ];
    if let Some((_, fault)) = faults.into_iter().find(|own| own.0) {
        return Err(Error::NotIndependent(fault.into()));
    }
    for rule in job.program.users_rules().filter(|rule| rule.feeds().is_none()) {
        let is_plain = |head: &Head| head.toss.is_some() || head.constant_bound() == Some(Bound::TRUE);
        if !rule.heads.iter().chain(rule.dated_heads.iter().map(|own| &own.head)).all(is_plain) {
            return refuse(rule, "a head is true, or has a constant an:probability; it takes no other bound");
        }
    }
    Ok(())
}

fn refuse<T>(rule: &Rule, why: &str) -> Result<T> {
    Err(rule.error(format!("with independent probabilities {why}")).into())
}

/// Fails if probabilities could go on changing, and the run has no last step. Tells whether a step reads the coins of an earlier one.
pub(super) fn check_ending(job: &Job, keys: &KeySet) -> Result<bool> {
    let rules = || job.program.users_rules().filter(|rule| tosses(rule) || reads(&rule.body, keys));
    let lasts = |rule: &&Rule| rule.heads.iter().any(|head| head.delay > 0 || head.is_static);
    let is_persistent = job.options.persistent && !keys.is_empty();
    // A window settles by itself, unless it reads fresh coins at each step or what it leads to.
    let settles = |rule: &&Rule| {
        let Some(relation) = rule.feeds().map(Key::Property) else { return false };
        let mut later = KeySet::from_iter([relation]);
        spread(&job.program, &mut later);
        let is_recursive = rule.body.reads().iter().any(|read| read.key != relation && later.overlaps(read.key));
        !is_recursive && job.options.profile.is_none() && !rules().any(tosses)
    };
    match rules().filter(lasts).find(|rule| !settles(rule)) {
        _ if job.last_step().is_some() => {}
        Some(rule) => return refuse(rule, "what it carries to later steps may never settle; give --steps or --end"),
        None if is_persistent => {
            return Err(Error::NotIndependent("needs --steps or --end beside --persistent".into()));
        }
        None => {}
    }
    Ok(is_persistent || rules().any(|rule| lasts(&rule)))
}

/// `uncertain` are the keys that do have an uncertain triple.
pub(super) fn check_rules(Chances { job, coins, given, .. }: &Chances, uncertain: &KeySet) -> Result<()> {
    let show = |key| job.prefixes.key(&job.terms, key);
    if let Some(key) = job.statements.schema.keys_with_complement().find(|&key| uncertain.overlaps(key)) {
        let why = format!("does not work with the an:complementOf of {}, which is uncertain", show(key));
        return Err(Error::NotIndependent(why + "; use an an:choice, or a rule with FILTER NOT EXISTS"));
    } else if let Some(vague) = coins.iter().find(|own| !given.is_empty() && !own.is_point()) {
        let message = format!("under a condition a coin needs one probability, not {}", vague.coin.bound);
        return Err(vague.error(&job.input, message).into());
    }
    for rule in job.program.users_rules() {
        for read in rule.body.reads().into_iter().filter(|read| uncertain.overlaps(read.key)) {
            let is_plain = read.atom.as_ref().is_none_or(|atom| {
                let asks_truth = atom.within == Bound::TRUE || (atom.is_closed && atom.within == Bound::FALSE);
                asks_truth && atom.lower.or(atom.upper).is_none() && atom.absent.is_none()
            });
            let name = show(read.key);
            if !is_plain {
                return refuse(
                    rule,
                    &format!("it cannot read the bound of {name}, which is true or not in each world; a query can"),
                );
            } else if !rule.dated_heads.is_empty() {
                return refuse(
                    rule,
                    &format!("a head with an:from or an:until needs a certain body, and {name} is uncertain"),
                );
            }
        }
    }
    Ok(())
}

fn calls_pattern(body: &Body) -> bool {
    let mut found = false;
    let own = body
        .iter()
        .filter_map(|clause| if let Clause::Filter(own) | Clause::Bind(_, own) = clause { Some(own) } else { None });
    for expr in own.chain(body.tables().into_iter().flat_map(|table| table.expressions())) {
        expr.walk(&mut |expr| found |= matches!(expr, Expr::Call(Function::Defined(..), _)));
    }
    found
        || body
            .iter()
            .flat_map(Clause::bodies)
            .chain(body.tables().iter().filter_map(|own| own.body()))
            .any(calls_pattern)
}

/// Looks at each triple that must be absent for some match. The least fixpoint has no room for those that the rule itself
/// leads to. And an interval's ends are the extremes only if heads can never do harm.
pub(super) fn check_negations(lineage: &Lineage<'_>, is_final: bool) -> Result<()> {
    let Chances { job, coins, keys, writers, .. } = lineage.chances;
    let has_vague = is_final && coins.iter().any(|own| !own.is_point());
    let (placements, mut cleared) = (job.program.placements(), FxHashSet::default());
    for index in std::collections::BTreeSet::from_iter(writers.values().flatten().map(|own| own.0)) {
        let (rule, is_early) = (&job.program.rules[index], placements[index].1 == Mode::RoundSensitive);
        if calls_pattern(&rule.body) {
            return refuse(rule, "a rule over uncertain triples cannot call a SHACL function");
        } else if !is_fragile(&rule.body, keys) || !(has_vague || is_early) {
            continue;
        }
        let mut negated = Vec::new();
        lineage.walk(lineage.conditions_of(index), &mut FxHashSet::default(), |part| {
            negated.extend(if let Part::Not(own) = *part { Some(own) } else { None });
            !matches!(part, Part::Triple(..))
        });
        // What a rule without an order negates is complete before it starts, or it would not have been stratified.
        let reads =
            rule.body.reads().into_iter().filter(|read| rule.order.is_some() || read.reading == Reading::Aggregated);
        let (unsettled, mut culprit) = (KeySet::from_iter(reads.filter(|_| is_early).map(|read| read.key)), None);
        lineage.walk(negated.clone(), &mut FxHashSet::default(), |part| {
            let Part::Triple(triple, _) = *part else { return true };
            culprit = culprit.or(Some(triple).filter(|&own| unsettled.overlaps(Key::of(own))));
            false
        });
        if let Some(triple) = culprit {
            let triple = job.prefixes.triple(&job.terms, triple);
            let why = format!("it may start before {triple} is derived, which could undo its match");
            return refuse(rule, &(why + "; on a cycle, only a threshold such as COUNT(?x) >= 2 works"));
        }
        let (mut vague, roots): (_, Vec<Formula>) = (None, if has_vague { negated } else { Vec::new() });
        lineage.walk(roots, &mut cleared, |part| {
            if let Part::Coin(coin) = *part {
                vague = vague.or(Some(&coins[coin as usize]).filter(|own| !own.is_point()));
            }
            true
        });
        if let Some(own) = vague {
            let (triple, bound) = (job.prefixes.triple(&job.terms, own.fact.triple), own.coin.bound);
            return refuse(rule, &format!("{triple} could undo its match, so that needs one probability, not {bound}"));
        }
    }
    Ok(lineage.budget.check("the lineage of the rules that negate")?)
}

pub(super) fn check_conflicts(Chances { job, possible, sure, .. }: &Chances) -> Result<()> {
    let places = |run: &crate::Run| {
        FxHashSet::from_iter(run.report.conflicts.iter().map(|own| (own.step, own.triple.to_string())))
    };
    let certain = places(sure);
    match possible.report.conflicts.iter().find(|own| !certain.contains(&(own.step, own.triple.to_string()))) {
        Some(conflict) => {
            Err(Error::NotIndependent(format!("allows no conflict that only some worlds have: {conflict}")))
        }
        None if job.options.on_conflict == OnConflict::Fail && !certain.is_empty() => {
            Err(Error::Conflicts(sure.report.conflicts.to_vec()))
        }
        None => Ok(()),
    }
}
