//! What a finished run suggests is a mistake in the rules.

use super::Engine;
use super::facts::head_keys;
use annolog_core::model::{Key, KeySet, is_hidden, nearest, vocab};
use annolog_program::{Body, Dependencies, Fold, Head, Hold, Rule, TNorm, TableKind};
use std::collections::BTreeSet;

/// Past this many, finding the nearest name for each would take longer than the run.
const MAX_UNKNOWN_NAMES: usize = 50;

impl Engine {
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = self.unknown_names();
        for (rule, tally) in
            self.job.program.rules.iter().zip(&self.report.tallies).filter(|(_, tally)| tally.bad_bounds > 0)
        {
            let count = tally.bad_bounds;
            warnings.push(format!(
                "rule {}: the head's bound was not a number in {count} of its matches, which gave nothing",
                rule.name
            ));
        }
        for rule in &self.job.program.rules {
            let is_closed = matches!(rule.heads[..], [Head { hold: Hold::Window { is_closed: true, .. }, .. }]);
            let reads = |triple| rule.body.reads().iter().any(|read| read.key.includes(Key::of(triple)));
            if is_closed && self.state.pins.keys().any(|&triple| self.state.is_withdrawn(triple) && reads(triple)) {
                warnings.push(format!(
                    "rule {}: its window reads the past of a triple that a conflict made unknown as false",
                    rule.name
                ));
            }
        }
        warnings.extend(self.mistaken_for_probability());
        // A pass may have made several rules of one.
        let mut seen = BTreeSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        warnings
    }

    /// Products look like probabilities, and on a cycle they are furthest from them.
    fn mistaken_for_probability(&self) -> Option<String> {
        fn noisy_or(body: &Body) -> bool {
            body.tables().into_iter().any(|table| {
                matches!(&table.kind, TableKind::Group { aggregates, .. } if aggregates.iter().any(|own| matches!(own.fold, Fold::NoisyOr)))
                    || table.body().is_some_and(noisy_or)
            })
        }
        let (rules, options) = (&self.job.program.rules, &self.job.options);
        let is_product =
            options.propagate == Some(TNorm::Product) && self.statements.facts.iter().any(|fact| fact.has_bound);
        let culprit = |rule: &Rule| match () {
            () if rule.is_built_in() || options.independent.is_some() => None,
            () if noisy_or(&rule.body) => Some("an:noisyOr counts a cause again each time round"),
            () => is_product.then_some("--propagate product keeps only the best derivation"),
        };
        rules.iter().find_map(|rule| culprit(rule))?;
        let dependencies = Dependencies::new(rules, Some(Vec::new()), &self.statements.schema);
        let (rule, why) =
            dependencies.recursive_rules().filter_map(|rule| Some((rule, culprit(&rules[rule])?))).min()?;
        Some(format!(
            "rule {} is on a cycle, where {why}, so its bounds are not probabilities; for those use --propagate independent",
            rules[rule].name
        ))
    }

    pub(super) fn early_end(&self) -> Option<String> {
        let last = self.history.last_step;
        let is_early = !self.history.is_open && self.job.last_step() != Some(last);
        let step = self.calendar.events_after(last).first().filter(|_| is_early)?;
        let [last, step] = [last, *step].map(|step| self.statements.clock.name(step));
        Some(format!("the run converged at {last}, before the facts change again at {step}"))
    }

    fn unknown_names(&self) -> Vec<String> {
        let is_stated = |key: Key| match key {
            Key::Property(property) => self.state.graph.relation(property).is_some_and(|relation| relation.len() > 0),
            Key::Class(class) => self.state.graph.has_match([None, Some(vocab::TYPE), Some(class)]),
            Key::AnyClass | Key::Any => true,
        };
        let reads = self
            .analysis
            .rules
            .iter()
            .enumerate()
            // The rules of an ontology or of its shapes are about much that any one set of data lacks.
            .filter(|&(rule, _)| {
                !self.job.program.rules[rule].is_built_in() && self.job.program.rules[rule].written.is_none()
            })
            .flat_map(|(rule, info)| info.reads.iter().map(move |r| (rule, r.key)));
        let mut missing: BTreeSet<(usize, Key)> =
            reads.filter(|&(_, key)| !is_stated(key) && !key.name().is_some_and(is_hidden)).collect();
        // A profile that runs for one query does not derive all that it could.
        if missing.is_empty() || (self.job.max_demands.is_some() && self.job.options.profile.is_some()) {
            return Vec::new();
        }
        let schema = &self.statements.schema;
        let mut known: KeySet = head_keys(&self.job.program, schema, |head| head.key().name().is_some());
        known.extend(self.constants.keys().chain(schema.closed.iter()));
        known.extend(self.analysis.facts.timed.iter());
        known.extend(self.job.program.rules.iter().flat_map(|rule| &rule.dated_heads).map(|own| own.head.key()));
        known.extend(self.history.log.iter().flat_map(|batch| batch.run.keys(batch.predicate)));
        missing.retain(|&(_, key)| !known.overlaps(key));

        let show = |key: Key| self.job.prefixes.key(&self.terms, key);
        let names: Vec<(Key, String)> =
            known.iter().filter(|key| !key.name().is_some_and(is_hidden)).map(|key| (key, show(key))).collect();
        let describe = |&(rule, key): &(usize, Key)| {
            let same_kind =
                names.iter().filter(|(other, _)| std::mem::discriminant(other) == std::mem::discriminant(&key));
            let name = show(key);
            let near = nearest(&name, same_kind.map(|(_, name)| name));
            let hint = match key {
                Key::Property(vocab::EDGE) => "; a PyReason rule labels only edges, unless it has infer_edges".into(),
                _ => near.map_or(String::new(), |near| format!("; the nearest name is {near}")),
            };
            format!("rule {} reads {name}, which nothing states or derives{hint}", self.job.program.rules[rule].name)
        };
        let mut warnings: Vec<String> = missing.iter().take(MAX_UNKNOWN_NAMES).map(describe).collect();
        if let Some(more @ 1..) = missing.len().checked_sub(MAX_UNKNOWN_NAMES) {
            warnings.push(format!("rules read {more} more names that nothing states or derives"));
        }
        warnings
    }
}
