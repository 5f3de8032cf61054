//! The operators of SPARQL's algebra as clauses: joins, options, differences, unions, graphs and filters.

use super::lower::{Binding, Context, Doubt, Given, Lowered, Lowering, Purpose, Result, sharing};
use super::names::{Name, sure_variables};
use annolog_program::{Arg, Body, Clause, Expr, Scope, TableKind};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;
use std::collections::BTreeSet;

/// A query's `GRAPH ?g` reads both the input and the output, so each level of nesting doubles its patterns.
const MAX_PATTERNS: usize = 100_000;

impl Lowering<'_, '_> {
    pub fn pattern(&mut self, pattern: &GraphPattern, given: &Given) -> Result<Lowered> {
        self.patterns += if let GraphPattern::Bgp { patterns } = pattern { patterns.len() + 1 } else { 1 };
        if self.patterns.max(self.width()) > MAX_PATTERNS {
            return Err("it has too many patterns to plan, or GRAPH is nested too deeply".into());
        }
        let sure = sure_variables(pattern);
        let given = &given.iter().filter(|(name, _)| sure.contains(*name)).map(|(n, s)| (n.clone(), *s)).collect();
        match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Join { .. } => self.conjunction(pattern, given),
            GraphPattern::Path { subject, path, object } => self.path(subject, path, object, given),
            GraphPattern::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref(), given)
            }
            GraphPattern::Minus { left, right } => self.minus(left, right, given),
            GraphPattern::Union { left, right } => self.union(
                &sure,
                given,
                &[&|this, given| this.pattern(left, given), &|this, given| this.pattern(right, given)],
            ),
            GraphPattern::Graph { name, inner } => self.graph(name, inner, &sure, given),
            GraphPattern::Filter { expr, inner } => {
                let mut lowered = self.pattern(inner, given)?;
                self.filter(expr, &mut lowered)?;
                Ok(lowered)
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let mut lowered = self.pattern(inner, given)?;
                let value = self.expression(expression, &lowered.variables)?;
                let slot = self.unsure_slot(variable.as_str(), &mut lowered);
                lowered.clauses.push(Clause::Bind(slot, value));
                Ok(lowered)
            }
            GraphPattern::Values { variables, bindings } => Ok(self.values(variables, bindings, given)),
            GraphPattern::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates, given),
            GraphPattern::Project { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::OrderBy { .. }
            | GraphPattern::Slice { .. } => self.select(pattern, given),
            GraphPattern::Service { .. } => Err("SERVICE is refused: annolog reads only its input".into()),
            GraphPattern::Lateral { left, right } => self.lateral(left, right, given),
        }
    }

    fn conjunction(&mut self, pattern: &GraphPattern, given: &Given) -> Result<Lowered> {
        let (mut triples, mut others) = (Vec::new(), Vec::new());
        let mut pending = vec![pattern];
        while let Some(part) = pending.pop() {
            match part {
                GraphPattern::Join { left, right } => pending.extend([&**right, &**left]),
                GraphPattern::Bgp { patterns } => triples.extend(patterns),
                other => others.push(other),
            }
        }
        let mut elsewhere: BTreeSet<Name> = given.keys().chain(self.context.outer.keys()).cloned().collect();
        for other in &others {
            other.on_in_scope_variable(|variable| elsewhere.extend([variable.as_str().into()]));
        }
        let mut lowered = self.triples(&triples, &elsewhere, given)?;
        for other in others {
            let right = self.pattern(other, &sharing(given, &lowered))?;
            self.join(&mut lowered, right);
        }
        Ok(lowered)
    }

    /// The variables of `left` are pre-bound in `right`.
    fn lateral(&mut self, left: &GraphPattern, right: &GraphPattern, given: &Given) -> Result<Lowered> {
        let mut lowered = match left {
            GraphPattern::Values { variables, bindings } if bindings.is_empty() => {
                self.table(TableKind::Values(self.prebound.clone()), variables.iter().map(|own| (own, true)), given)
            }
            _ => self.pattern(left, given)?,
        };
        let outer = lowered.variables.clone();
        let right =
            self.within(|context| context.outer.extend(outer), |this| this.pattern(right, &sharing(given, &lowered)))?;
        self.join(&mut lowered, right);
        Ok(lowered)
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
        given: &Given,
    ) -> Result<Lowered> {
        let mut lowered = self.pattern(left, given)?;
        let first_own = self.width();
        let mut both = Lowered { clauses: Vec::new(), variables: lowered.variables.clone() };
        let right = self.within(|_| (), |this| this.pattern(right, &sharing(&Given::new(), &lowered)))?;
        self.join(&mut both, right);
        if let Some(condition) = condition {
            self.filter(condition, &mut both)?;
        }
        lowered.clauses.push(Clause::Optional(self.nested(both.clauses, first_own)?));
        for (name, Binding { slot, .. }) in both.variables {
            match lowered.variables.get(&name) {
                Some(before) if before.slot == slot => continue,
                // Without a match the variable keeps the value that it had.
                Some(before) => lowered.clauses.push(Clause::Unify { from: before.slot, to: slot }),
                None => {}
            }
            lowered.variables.insert(name, Binding { slot, is_sure: false });
        }
        Ok(lowered)
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern, given: &Given) -> Result<Lowered> {
        let mut lowered = self.pattern(left, given)?;
        let first_own = self.width();
        let right = self.within(Context::negate, |this| this.pattern(right, &sharing(&Given::new(), &lowered)))?;
        // A solution is removed only by one that binds some variable in common with it.
        let both_bound = |(name, right): (&Name, &Binding)| {
            let unsure = [*lowered.variables.get(name)?, *right].into_iter().filter(|binding| !binding.is_sure);
            Some(Expr::And(unsure.map(|binding| Expr::IsBound(binding.slot)).collect()))
        };
        let overlap = Expr::Or(right.variables.iter().filter_map(both_bound).collect());
        let mut both = Lowered { clauses: vec![Clause::Filter(overlap)], variables: lowered.variables.clone() };
        self.join(&mut both, right);
        let exists = Expr::Exists(self.nested(both.clauses, first_own)?);
        lowered.clauses.push(Clause::Filter(Expr::Not(Box::new(exists))));
        Ok(lowered)
    }

    /// `sure` are the variables that every branch is sure to bind.
    #[expect(clippy::type_complexity, reason = "the branches are closures")]
    pub(super) fn union(
        &mut self,
        sure: &BTreeSet<Name>,
        given: &Given,
        branches: &[&dyn Fn(&mut Self, &Given) -> Result<Lowered>],
    ) -> Result<Lowered> {
        let mut lowered = Lowered::default();
        let given: Given = sure.iter().map(|name| (name.clone(), self.sure_slot(name, given, &mut lowered))).collect();
        let mut bodies = Vec::new();
        for branch in branches {
            let Lowered { mut clauses, variables } = self.within(|_| (), |this| branch(this, &given))?;
            for (name, binding) in variables {
                if !lowered.variables.contains_key(&name) {
                    let slot = self.builder.slot(&name);
                    lowered.variables.insert(name.clone(), Binding { slot, is_sure: false });
                }
                let to = lowered.variables[&name].slot;
                clauses.extend((to != binding.slot).then_some(Clause::Unify { from: binding.slot, to }));
            }
            bodies.push(Body::new(clauses));
        }
        lowered.clauses.push(Clause::Union(bodies));
        Ok(lowered)
    }

    fn graph(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        sure: &BTreeSet<Name>,
        given: &Given,
    ) -> Result<Lowered> {
        self.reads_input = true;
        let inferred = self.setting.inferred_graph;
        let constant = match name {
            NamedNodePattern::NamedNode(node) => Some(self.setting.terms.intern(node)),
            NamedNodePattern::Variable(_) => None,
        };
        let in_input = |this: &mut Self, given: &Given| {
            let mut lowered = Lowered::default();
            let graph = this.predicate(name, given, &mut lowered);
            lowered.clauses.push(Clause::Graph(graph));
            let inner = this.in_scope(Scope::Named(graph), inner, &sharing(given, &lowered))?;
            this.join(&mut lowered, inner);
            Ok(lowered)
        };
        let in_output = |this: &mut Self, given: &Given| {
            this.reads_inferred = true;
            let mut lowered = Lowered::default();
            if let Some(slot) = this.predicate(name, given, &mut lowered).slot() {
                lowered.clauses.push(this.builder.values(slot, [inferred]));
            }
            let inner = this.in_scope(Scope::Inferred, inner, &sharing(given, &lowered))?;
            this.join(&mut lowered, inner);
            Ok(lowered)
        };
        let names_only_output = constant == Some(inferred) && !self.setting.statements.named.has_graph(inferred);
        match self.purpose {
            Purpose::Rule if names_only_output => {
                Err("a rule cannot read the output graph; a pattern outside GRAPH sees what rules derive".into())
            }
            Purpose::Query { has_inferred: true, .. } if constant.is_none_or(|graph| graph == inferred) => {
                self.union(sure, given, &[&in_input, &in_output])
            }
            Purpose::Query { .. } if names_only_output => {
                self.in_scope(Scope::Named(Arg::Constant(inferred)), inner, given)
            }
            _ => in_input(self, given),
        }
    }

    fn in_scope(&mut self, scope: Scope, pattern: &GraphPattern, given: &Given) -> Result<Lowered> {
        self.within(
            |context| (context.scope, context.nodes) = (scope, BTreeSet::new()),
            |this| this.pattern(pattern, given),
        )
    }

    fn filter(&mut self, condition: &Expression, into: &mut Lowered) -> Result<()> {
        match condition {
            Expression::And(a, b) => return self.filter(a, into).and_then(|()| self.filter(b, into)),
            // As a join, its matches take part in the t-norm, and the best one counts.
            Expression::Exists(pattern) if matches!(self.context.doubt, Doubt::Weakens(_)) => {
                let outer = into.variables.clone();
                let inner =
                    self.within(|context| context.outer.extend(outer), |this| this.pattern(pattern, &Given::new()))?;
                into.clauses.extend(inner.clauses);
            }
            _ => into.clauses.push(Clause::Filter(self.condition(condition, &into.variables)?)),
        }
        Ok(())
    }
}
