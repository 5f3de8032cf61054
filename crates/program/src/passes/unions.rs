//! Giving each branch of a union a rule of its own, so that other passes see its shape.

use crate::{Body, Clause, Program, Rule, Slot};
use std::sync::Arc;

/// Only a rule whose whole body is one union is split. The result has no strata yet.
///
/// Where a later rule replaces the bounds of an earlier one, it means something else.
pub fn split_unions(program: &Program) -> Program {
    let mut rules = Vec::new();
    let mut pending: Vec<Arc<Rule>> = program.rules.iter().rev().cloned().collect();
    while let Some(rule) = pending.pop() {
        match &rule.body.clauses[..] {
            [(Clause::Union(branches), _)] if !rule.is_built_in() && rule.is_monotone() => {
                pending.extend(
                    branches
                        .iter()
                        .rev()
                        .map(|body| Arc::new(Rule { body: branch(&rule, body), ..Rule::clone(&rule) })),
                );
            }
            _ => rules.push(rule),
        }
    }
    Program { rules, strata: Vec::new(), hidden: program.hidden.clone() }
}

/// Without the copies that it made for variables which only it binds, unless something reads them.
fn branch(rule: &Rule, body: &Body) -> Body {
    let is_read = |slot: Slot| {
        let mentions =
            body.clauses.iter().filter(|(_, uses)| uses.needs.contains(&slot) || uses.writes.contains(&slot));
        mentions.count() > 1
            || rule.frontier.contains(&slot)
            || rule.heads.iter().any(|head| head.slots().contains(&slot))
    };
    Body::new(
        body.iter().filter(|clause| !matches!(clause, Clause::Unify { to, .. } if !is_read(*to))).cloned().collect(),
    )
}
