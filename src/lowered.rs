//! A query in the form that the matcher takes.

use crate::error::{Error, Result};
use annolog_core::model::Bound;
use annolog_engine::eval::Standing;
use annolog_program::{Rule, Scope, Table, TableKind};
use annolog_syntax::input::Text;
use annolog_syntax::rules::sparql::{Lowering, Purpose, Setting, parse_query};
use oxigraph::model::Variable;
use oxiri::Iri;
use spargebra::{Query, algebra::GraphPattern};

pub(crate) struct Lowered {
    pub table: Table,
    pub variables: Vec<Variable>,
    /// It has the table's body, and no head.
    pub rule: Rule,
    pub is_volatile: bool,
    pub reads_inferred: bool,
}

impl Lowered {
    pub fn of(query: &Query, name: &str, purpose: Purpose, plain: Bound, setting: &mut Setting<'_>) -> Result<Self> {
        let ((pattern, base), limit) = (parts(query), if matches!(query, Query::Ask { .. }) { 1 } else { usize::MAX });
        let mut lowering = Lowering::new(setting, purpose, plain, base.clone());
        let (table, variables) =
            lowering.solutions(pattern, limit).map_err(|message| Error::Query { file: name.into(), message })?;
        let clauses = table.body().into_iter().flat_map(|body| body.iter()).cloned().collect();
        let rule = Rule { windows: lowering.windows, ..lowering.builder.rule("the query", name, clauses, Vec::new()) };
        Ok(Self { table, variables, rule, is_volatile: lowering.is_volatile, reads_inferred: lowering.reads_inferred })
    }
}

/// Its pattern and its base.
pub(crate) fn parts(query: &Query) -> (&GraphPattern, &Option<Iri<String>>) {
    let (Query::Select { pattern, base_iri, .. }
    | Query::Construct { pattern, base_iri, .. }
    | Query::Describe { pattern, base_iri, .. }
    | Query::Ask { pattern, base_iri, .. }) = query;
    (pattern, base_iri)
}

pub(crate) fn follow(query: &Query, rule: Rule, table: &Table, is_volatile: bool) -> Option<Standing> {
    let TableKind::Select { slots, .. } = &table.kind else { return None };
    let columns = if matches!(query, Query::Ask { .. }) { Vec::new() } else { slots.clone() };
    matches!(query, Query::Ask { .. } | Query::Select { .. }).then(|| Standing::new(rule, columns, is_volatile))
}

/// A query that follows a run while it goes on, and its variables.
pub(crate) fn standing(text: &Text, setting: &mut Setting<'_>) -> Result<(Standing, Vec<Variable>)> {
    let (query, purpose) = (parse_query(text, setting)?, Purpose::Query { scope: Scope::Default, has_inferred: true });
    let Lowered { table, variables, rule, is_volatile, reads_inferred } =
        Lowered::of(&query, &text.name, purpose, Bound::TRUE, setting)?;
    let reads_spans = rule.body.reads().iter().any(|read| read.atom.as_ref().is_some_and(|atom| atom.span.is_some()));
    let refusal = match () {
        () if rule.windows.iter().any(|window| window.shift > 0) => "cannot look ahead with an:ahead",
        () if reads_spans || reads_inferred => "cannot read the history, with an:from, an:until or the inferred graph",
        () if query.dataset().is_some() => "reads all graphs, and takes no FROM",
        () => match follow(&query, rule, &table, is_volatile) {
            Some(standing) => {
                return Ok((standing, if matches!(query, Query::Ask { .. }) { Vec::new() } else { variables }));
            }
            None => "is a SELECT or an ASK",
        },
    };
    Err(Error::Query { file: text.name.clone(), message: format!("a query that is watched {refusal}") })
}
