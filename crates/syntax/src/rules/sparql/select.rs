//! Sub-selects, groups and inline data, which become tables.

use super::lower::{Binding, Context, Doubt, Given, Lowered, Lowering, Result, Variables};
use annolog_program::{Aggregate, Clause, Expr, Fold, Table, TableKind};
use oxigraph::model::{Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use spargebra::term::GroundTerm;

/// A table is computed apart from the rows around it, and each of its own rows counts.
fn apart(context: &mut Context) {
    context.outer.clear();
    context.nodes.clear();
    (context.doubt, context.counts_rows) = (Doubt::Ignored, true);
}

impl Lowering<'_, '_> {
    /// `columns` are the variables, each with whether every row binds it.
    pub(super) fn table<'v>(
        &mut self,
        kind: TableKind,
        columns: impl Iterator<Item = (&'v Variable, bool)>,
        given: &Given,
    ) -> Lowered {
        let mut lowered = Lowered::default();
        let slot = |(variable, is_full): (&Variable, bool)| match variable.as_str() {
            name if is_full => (self.sure_slot(name, given, &mut lowered), true),
            name => (self.unsure_slot(name, &mut lowered), false),
        };
        let columns = columns.map(slot).collect();
        let mut table = self.builder.table(kind, columns);
        table.graph = self.context.scope.slot().filter(|_| table.body().is_some());
        table.columns.extend(table.graph.map(|graph| (graph, true)));
        lowered.clauses.push(Clause::Table(table));
        lowered
    }

    pub(super) fn values(
        &mut self,
        variables: &[Variable],
        rows: &[Vec<Option<GroundTerm>>],
        given: &Given,
    ) -> Lowered {
        let mut intern =
            |term: &Option<GroundTerm>| term.clone().map(|term| self.setting.terms.intern(&Term::from(term)));
        let ids = rows.iter().map(|row| row.iter().map(&mut intern).collect()).collect();
        let is_full = |column: usize| rows.iter().all(|row| row[column].is_some());
        self.table(TableKind::Values(ids), variables.iter().zip((0..).map(is_full)), given)
    }

    /// The binding of each of `names`. One that is not in scope gets a slot that nothing writes.
    fn bindings(&mut self, names: &[Variable], variables: &Variables) -> Vec<Binding> {
        let binding = |name: &Variable| {
            let found = variables.get(name.as_str()).copied();
            found.unwrap_or_else(|| Binding { slot: self.builder.slot(name.as_str()), is_sure: false })
        };
        names.iter().map(binding).collect()
    }

    pub(super) fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
        given: &Given,
    ) -> Result<Lowered> {
        let first_own = self.width();
        let (lowered, folds) = self.within(apart, |this| {
            let lowered = this.pattern(inner, &Given::new())?;
            let folds = aggregates.iter().map(|(_, aggregate)| this.aggregate(aggregate, &lowered.variables));
            let folds = folds.collect::<Result<Vec<_>>>()?;
            Result::<_>::Ok((lowered, folds))
        })?;
        let mut keys = keys.to_vec();
        keys.sort();
        keys.dedup();
        let bindings = self.bindings(&keys, &lowered.variables);
        let body = self.body(lowered.clauses, first_own)?;
        let fold_names: Vec<_> = folds.iter().map(|aggregate| format!("{}(...)", aggregate.fold.name())).collect();
        let kind = TableKind::Group { body, keys: bindings.iter().map(|key| key.slot).collect(), aggregates: folds };
        let key_columns = keys.iter().zip(bindings.iter().map(|key| key.is_sure));
        let table =
            self.table(kind, key_columns.chain(aggregates.iter().map(|(variable, _)| (variable, false))), given);
        for ((variable, _), name) in aggregates.iter().zip(fold_names) {
            self.builder.names[table.variables[variable.as_str()].slot] = name;
        }
        Ok(table)
    }

    fn aggregate(&mut self, aggregate: &AggregateExpression, variables: &Variables) -> Result<Aggregate> {
        let (name, argument, is_distinct) = match aggregate {
            AggregateExpression::FunctionCall { name, expr, distinct } => (name, expr, *distinct),
            &AggregateExpression::CountSolutions { distinct } => {
                let named = variables.iter().filter(|(name, _)| distinct && !name.starts_with("_:"));
                let arguments = named.map(|(_, binding)| Expr::Slot(binding.slot)).collect();
                return Ok(Aggregate { fold: Fold::CountSolutions, is_distinct: distinct, arguments });
            }
        };
        let fold = match name {
            AggregateFunction::Count => Fold::Count,
            AggregateFunction::Sum => Fold::Sum,
            AggregateFunction::Avg => Fold::Average,
            AggregateFunction::Min => Fold::Min,
            AggregateFunction::Max => Fold::Max,
            AggregateFunction::Sample => Fold::Sample,
            AggregateFunction::GroupConcat { separator } => {
                Fold::Concat(separator.clone().unwrap_or_else(|| " ".into()))
            }
            AggregateFunction::Custom(iri) => {
                self.setting.functions.aggregate(iri.as_str()).ok_or_else(|| format!("unknown aggregate {iri}"))?
            }
        };
        self.is_volatile |= matches!(fold, Fold::Sample | Fold::Concat(_) | Fold::Custom(_));
        Ok(Aggregate { fold, is_distinct, arguments: vec![self.expression(argument, variables)?] })
    }

    /// The solution modifiers of one SELECT, which the parser nests in this order.
    pub(super) fn select(&mut self, mut pattern: &GraphPattern, given: &Given) -> Result<Lowered> {
        let (mut offset, mut limit, mut is_distinct, mut projected, mut order) = (0, None, false, None, &[][..]);
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (pattern, offset, limit) = (inner, *start, *length);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            (pattern, is_distinct) = (inner, true);
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            (pattern, projected) = (inner, Some(variables.clone()));
        }
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (pattern, order) = (inner, expression);
        }
        let projected = projected.unwrap_or_else(|| in_scope(pattern));
        let is_projected = |name: &String| projected.iter().any(|variable| variable.as_str() == name);

        if offset == 0 && limit.is_none() && !(self.context.counts_rows && (is_distinct || !order.is_empty())) {
            let hide = |context: &mut Context| context.outer.retain(|name, _| is_projected(name));
            let mut lowered = self.within(hide, |this| this.pattern(pattern, given))?;
            lowered.variables.retain(|name, _| is_projected(name));
            return Ok(lowered);
        }
        let first_own = self.width();
        let (lowered, order) = self.within(apart, |this| {
            let lowered = this.pattern(pattern, &Given::new())?;
            let order = order.iter().map(|key| match key {
                OrderExpression::Asc(expr) => Ok((this.expression(expr, &lowered.variables)?, false)),
                OrderExpression::Desc(expr) => Ok((this.expression(expr, &lowered.variables)?, true)),
            });
            let order = order.collect::<Result<Vec<_>>>()?;
            Result::<_>::Ok((lowered, order))
        })?;
        self.is_volatile |= offset > 0 || limit.is_some();
        let bindings = self.bindings(&projected, &lowered.variables);
        let (body, slots) = (self.body(lowered.clauses, first_own)?, bindings.iter().map(|b| b.slot).collect());
        let kind = TableKind::Select { body, slots, order, is_distinct, offset, limit: limit.unwrap_or(usize::MAX) };
        Ok(self.table(kind, projected.iter().zip(bindings.iter().map(|binding| binding.is_sure)), given))
    }

    /// A query's solutions, as a table with a column for each of the variables returned.
    pub fn solutions(&mut self, pattern: &GraphPattern, limit: usize) -> Result<(Table, Vec<Variable>)> {
        let lowered = self.pattern(pattern, &Given::new())?;
        let variables = in_scope(pattern);
        let slots: Vec<_> = self.bindings(&variables, &lowered.variables).iter().map(|binding| binding.slot).collect();
        let columns = slots.iter().map(|&slot| (slot, false)).collect();
        let body = self.body(lowered.clauses, 0)?;
        let kind = TableKind::Select { body, slots, order: Vec::new(), is_distinct: false, offset: 0, limit };
        Ok((self.builder.table(kind, columns), variables))
    }
}

fn in_scope(pattern: &GraphPattern) -> Vec<Variable> {
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| {
        if !variables.contains(variable) {
            variables.push(variable.clone());
        }
    });
    variables
}
