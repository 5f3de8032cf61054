//! What several processes cannot run, because it depends on rounds, on the order of rows, or on the whole input.

use crate::error::{Error, Result};
use annolog_core::facts::Schema;
use annolog_core::model::{KeySet, vocab};
use annolog_program::{
    Body, Clause, Dependencies, Expr, Fold, Function, Mode, Program, Read, Reading, Rule, Scope, TableKind,
};
use petgraph::Direction;

pub fn refusal(rule: &Rule, need: impl Into<String>) -> Error {
    let name = if rule.name == rule.place { rule.name.clone() } else { format!("{} ({})", rule.name, rule.place) };
    Error::Refused { rule: name, need: need.into() }
}

/// The program must be stratified.
pub fn check(program: &Program, schema: &Schema) -> Result<()> {
    let mut dependencies = None;
    for (index, (rule, (_, mode))) in program.rules.iter().zip(program.placements()).enumerate() {
        let mut heads = rule.heads.iter().chain(rule.dated_heads.iter().map(|own| &own.head));
        let need = match mode {
            _ if heads.any(|head| head.is_static) => Some("a static head depends on the round in which it comes"),
            _ if let Some(need) = need_of(&rule.body, true) => Some(need),
            _ if rule.reads_input => Some("a rule of PyReason's is fitted to the whole graph"),
            Mode::RoundSensitive if rule.order.is_some() => {
                Some("its sh:order has it start before its input is complete")
            }
            Mode::RoundSensitive => {
                let dependencies = dependencies.get_or_insert_with(|| Dependencies::new(&program.rules, None, schema));
                let led_to = dependencies.reach([index].into_iter(), Direction::Outgoing);
                let sensitive = dependencies.reads[index].iter().filter(|read| is_sensitive(read, rule));
                let keys: KeySet = sensitive.map(|read| read.key).collect();
                let is_on_cycle = dependencies.rules_writing(&keys).any(|other| led_to[other]);
                is_on_cycle.then_some("an aggregate or a computed bound on a cycle without delay depends on rounds")
            }
            _ => None,
        };
        need.map_or(Ok(()), |need| Err(refusal(rule, need)))?;
    }
    Ok(())
}

/// A negation is never on its own cycle. A t-norm's slots do not count, since they only ever tighten the head.
fn is_sensitive(read: &Read, rule: &Rule) -> bool {
    let mut slots = read.atom.iter().flat_map(|atom| [atom.lower, atom.upper]).flatten();
    read.reading == Reading::Aggregated
        || (read.reading == Reading::Plain && slots.any(|slot| rule.names[slot] != vocab::AN))
}

/// A query may take any one of several values, where a rule has to mean one thing.
pub fn need_of(body: &Body, is_rule: bool) -> Option<&'static str> {
    const GRAPH: &str = "GRAPH needs the input's named graphs";
    body.iter().find_map(|clause| match clause {
        Clause::Graph(_) => Some(GRAPH),
        Clause::Atom(atom) if atom.scope != Scope::Default => Some(GRAPH),
        Clause::Path(path) if path.scope != Scope::Default => Some(GRAPH),
        Clause::Atom(atom) if atom.span.is_some() => Some("a pattern with an:from or an:until reads the history"),
        Clause::Evidence { .. } => Some("evidence is added up over the whole input"),
        Clause::Table(table) => match &table.kind {
            TableKind::Select { order, offset, limit, .. }
                if !order.is_empty() || *offset > 0 || *limit < usize::MAX =>
            {
                Some("ORDER BY, LIMIT or OFFSET in a subquery depends on the order of rows")
            }
            TableKind::Group { aggregates, .. }
                if is_rule && aggregates.iter().any(|own| matches!(own.fold, Fold::Sample | Fold::Concat(_))) =>
            {
                Some("SAMPLE or GROUP_CONCAT depends on the order of rows")
            }
            _ => (table.body().and_then(|body| need_of(body, is_rule)))
                .or_else(|| table.expressions().into_iter().find_map(|expr| need_of_expression(expr, is_rule))),
        },
        Clause::Filter(expr) | Clause::Bind(_, expr) => need_of_expression(expr, is_rule),
        _ => clause.bodies().into_iter().find_map(|body| need_of(body, is_rule)),
    })
}

fn need_of_expression(expr: &Expr, is_rule: bool) -> Option<&'static str> {
    let mut need = expr.is_volatile().then_some("RAND, UUID, STRUUID or BNODE() gives each call another value");
    expr.walk(&mut |part| {
        if let Expr::Call(Function::Defined(..), _) = part {
            need = Some("a function of SHACL's takes the first of its rows");
        }
    });
    need.or_else(|| expr.patterns().into_iter().find_map(|nested| need_of(&nested.body, is_rule)))
}
