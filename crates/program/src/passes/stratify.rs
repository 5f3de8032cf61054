//! Ordering the rules, so that what a rule negates or aggregates is complete before the rule starts.
//!
//! This is the stratification of Apt, Blair and Walker, on the strongly connected components of the rules'
//! [`Dependencies`]. A head with a delay belongs to a later step, so it adds no dependency. A cycle through a negation
//! is refused. A cycle through an aggregate or a bound is allowed, and makes its stratum sensitive to rounds.

use crate::error::Result;
use crate::{Dependencies, Instance, Program};
use annolog_core::facts::Schema;
use annolog_core::model::Key;

/// `instances` say what the built-in rules read and write. `show` writes a key for a message.
pub fn stratify(
    program: &Program,
    instances: Vec<Instance>,
    schema: &Schema,
    show: impl Fn(Key) -> String,
) -> Result<Program> {
    Ok(program.placed(Dependencies::new(&program.rules, Some(instances), schema).placements(show)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Arg, Body, Builder, Clause, Error, Expr, Head, Mode, Rule};
    use annolog_core::model::{Id, Step};

    /// `head(x, y) <-delay body(x, y), not negated(x, y)`
    fn rule(head: Id, delay: Step, body: Id, negated: Option<Id>) -> Rule {
        let mut builder = Builder::default();
        let (x, y) = (builder.variable("x"), builder.variable("y"));
        let pattern = |predicate: Id| [x, Arg::Constant(1000 + predicate), y];
        let mut clauses = vec![builder.premise(pattern(body))];
        if let Some(negated) = negated {
            let inner = Body::new(vec![builder.premise(pattern(negated))]);
            clauses.push(Clause::Filter(Expr::Not(Expr::Exists(builder.nested(inner, 2)).into())));
        }
        builder.rule(&format!("r{head}"), "a test", clauses, vec![Head { delay, ..Head::new(pattern(head)) }])
    }

    fn placements<const N: usize>(rules: [Rule; N]) -> Result<Vec<(usize, Mode)>> {
        Ok(stratify(&Program::new(rules), Vec::new(), &Schema::default(), |_| "it".into())?.placements())
    }

    #[test]
    fn a_negation_starts_after_what_it_negates() {
        let placed =
            placements([rule(3, 0, 0, Some(2)), rule(2, 0, 0, Some(1)), rule(1, 0, 0, None), rule(1, 0, 1, None)])
                .unwrap();
        assert!(placed[0].0 > placed[1].0 && placed[1].0 > placed[2].0);
        assert_eq!(
            placed.iter().map(|own| own.1).collect::<Vec<_>>(),
            [Mode::Stratified, Mode::Stratified, Mode::Monotone, Mode::Monotone]
        );
    }

    #[test]
    fn a_cycle_through_a_negation_needs_a_delay() {
        let cycle = |delay| placements([rule(1, 0, 0, Some(2)), rule(2, delay, 1, None)]);
        assert!(matches!(cycle(0), Err(Error::NegationCycle { rule, .. }) if rule.starts_with("r1")));
        assert_eq!(cycle(1).unwrap()[1].1, Mode::Temporal);
    }
}
