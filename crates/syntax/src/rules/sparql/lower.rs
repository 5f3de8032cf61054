//! SPARQL's algebra to clauses over slots: joins, options, unions and the scope of each variable.

use super::Setting;
use annolog_core::model::{Bound, Id, ONE};
use annolog_program::{Arg, Body, Builder, Clause, Comparison, Expr, Nested, Scope, Slot, TNorm, TableKind, Window};
use oxigraph::model::Variable;
use oxiri::Iri;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::{BTreeMap, BTreeSet};

/// A query's `GRAPH ?g` reads both the input and the output, so each level of nesting doubles its patterns.
const MAX_PATTERNS: usize = 100_000;

/// A variable, or a blank node of a pattern as `_:label`.
pub(super) type Name = String;

#[derive(Clone, Copy)]
pub struct Binding {
    pub slot: Slot,
    /// Every solution has a value for it.
    pub is_sure: bool,
}

pub type Variables = BTreeMap<Name, Binding>;
/// The slots that a pattern is to use, if it is sure to bind these variables.
pub type Given = BTreeMap<Name, Slot>;

#[derive(Default)]
pub struct Lowered {
    pub clauses: Vec<Clause>,
    pub variables: Variables,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Rule,
    /// `scope` is what the default graph stands for; `has_inferred`, whether `GRAPH` can reach the output.
    Query {
        scope: Scope,
        has_inferred: bool,
    },
}

/// How doubtful triples bear on a rule under `--propagate`, at some place in its body.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Doubt {
    /// They do not match.
    Ignored,
    /// They match, and weaken the head.
    Weakens(TNorm),
    /// They match a negated pattern, and so block the rule.
    Blocks,
}

/// What a pattern inherits from the patterns around it.
#[derive(Clone)]
pub(super) struct Context {
    /// The variables that an enclosing `EXISTS` passes in.
    pub outer: Variables,
    /// Slots that are known to hold a node of the graph.
    pub nodes: BTreeSet<Slot>,
    pub scope: Scope,
    pub doubt: Doubt,
    /// Whether it matters how often a solution comes.
    pub counts_rows: bool,
    /// How many calls of defined functions it lies within.
    pub calls: usize,
}

pub struct Lowering<'a, 'b> {
    pub(super) setting: &'a mut Setting<'b>,
    pub(super) purpose: Purpose,
    /// What a pattern without an annotation matches.
    pub(super) plain: Bound,
    pub(super) base: Option<Iri<String>>,
    pub(super) context: Context,
    pub builder: Builder,
    pub(super) has_own_bound: bool,
    pub(super) reads_bounds: bool,
    pub(super) reads_input: bool,
    /// Under `--propagate`, some pattern could not take part.
    pub(super) skips_doubt: bool,
    pub reads_inferred: bool,
    pub windows: Vec<Window>,
    /// Its rows can differ between two matches of one state.
    pub is_volatile: bool,
    pub(super) now: Option<Expression>,
    /// The rows that an empty `VALUES` stands for on the left of a lateral join. SPARQL's own cannot hold blank nodes.
    pub prebound: Vec<Vec<Option<Id>>>,
    patterns: usize,
}

/// The error says why a pattern cannot be used.
pub(super) type Result<T, E = String> = std::result::Result<T, E>;

impl<'a, 'b> Lowering<'a, 'b> {
    pub fn new(setting: &'a mut Setting<'b>, purpose: Purpose, plain: Bound, base: Option<Iri<String>>) -> Self {
        let scope = if let Purpose::Query { scope, .. } = purpose { scope } else { Scope::Default };
        let counts_rows = purpose != Purpose::Rule;
        let context = Context {
            outer: Variables::new(),
            nodes: BTreeSet::new(),
            scope,
            doubt: Doubt::Ignored,
            counts_rows,
            calls: 0,
        };
        Self {
            setting,
            purpose,
            plain,
            base,
            context,
            builder: Builder::default(),
            has_own_bound: false,
            reads_bounds: false,
            reads_input: false,
            skips_doubt: false,
            reads_inferred: scope == Scope::Inferred,
            windows: Vec::new(),
            is_volatile: false,
            now: None,
            prebound: Vec::new(),
            patterns: 0,
        }
    }

    pub(super) fn propagate(&mut self, t_norm: Option<TNorm>) {
        self.builder.t_norm = t_norm;
        self.context.doubt = t_norm.map_or(Doubt::Ignored, Doubt::Weakens);
    }

    pub fn width(&self) -> usize {
        self.builder.width()
    }

    /// Runs `lower` in a changed context, and then restores it.
    pub(super) fn within<T>(&mut self, change: impl FnOnce(&mut Context), lower: impl FnOnce(&mut Self) -> T) -> T {
        let saved = self.context.clone();
        change(&mut self.context);
        let result = lower(self);
        self.context = saved;
        result
    }

    /// The slot in which `into` is sure to bind `name`.
    pub(super) fn sure_slot(&mut self, name: &str, given: &Given, into: &mut Lowered) -> Slot {
        if let Some(binding) = into.variables.get(name) {
            return binding.slot;
        }
        let outer = self.context.outer.get(name).copied();
        let shared = outer.filter(|outer| outer.is_sure).map(|outer| outer.slot).or_else(|| given.get(name).copied());
        let slot = shared.unwrap_or_else(|| self.builder.slot(name));
        into.clauses
            .extend(outer.filter(|outer| !outer.is_sure).map(|outer| Clause::Unify { from: outer.slot, to: slot }));
        into.variables.insert(name.into(), Binding { slot, is_sure: true });
        slot
    }

    /// A slot of its own for a variable that `into` may leave unbound.
    pub(super) fn unsure_slot(&mut self, name: &str, into: &mut Lowered) -> Slot {
        let slot = self.builder.slot(name);
        let mut binding = Binding { slot, is_sure: false };
        if let Some(&outer) = self.context.outer.get(name) {
            binding = self.unify(name, outer, binding, &mut into.clauses);
        }
        into.variables.insert(name.into(), binding);
        slot
    }

    fn unify(&mut self, name: &str, a: Binding, b: Binding, clauses: &mut Vec<Clause>) -> Binding {
        let joint = [a, b].into_iter().find(|binding| binding.is_sure);
        let joint = joint.unwrap_or_else(|| Binding { slot: self.builder.slot(name), is_sure: false });
        let others = [a.slot, b.slot].into_iter().filter(|&slot| slot != joint.slot);
        clauses.extend(others.map(|from| Clause::Unify { from, to: joint.slot }));
        joint
    }

    pub(super) fn join(&mut self, left: &mut Lowered, right: Lowered) {
        left.clauses.extend(right.clauses);
        for (name, binding) in right.variables {
            let other = left.variables.get(&name).copied();
            let joint = other.map_or(binding, |other| self.unify(&name, other, binding, &mut left.clauses));
            left.variables.insert(name, joint);
        }
    }

    /// Slots from `first_own` up cannot come from outside, so the clauses have to provide those that they need.
    pub fn body(&self, clauses: Vec<Clause>, first_own: Slot) -> Result<Body> {
        let body = Body::new(clauses);
        self.check_needs(&body, first_own).map(|()| body)
    }

    pub(super) fn check_needs(&self, body: &Body, first_own: Slot) -> Result<()> {
        let Some(&slot) = body.uses.needs.iter().find(|&&slot| slot >= first_own) else { return Ok(()) };
        let name = display(&self.builder.names[slot]);
        Err(format!("a closed-world pattern that can match a false triple needs {name} bound by another pattern"))
    }

    pub(super) fn nested(&mut self, clauses: Vec<Clause>, first_own: Slot) -> Result<Nested> {
        self.body(clauses, first_own).map(|body| self.builder.nested(body, first_own))
    }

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

    /// What a pattern without a bound of its own matches here.
    pub(super) fn plain_bound(&mut self) -> Bound {
        self.skips_doubt |= self.builder.t_norm.is_some() && self.context.doubt == Doubt::Ignored;
        match self.context.doubt {
            _ if self.context.scope == Scope::Inferred => Bound::TRUE,
            Doubt::Ignored => self.plain,
            Doubt::Weakens(_) | Doubt::Blocks => Bound::of(1, ONE),
        }
    }

    /// A slot for the lower bound of a match, if that weakens the head.
    pub(super) fn strength(&mut self) -> Option<(TNorm, Slot)> {
        let Doubt::Weakens(t_norm) = self.context.doubt else { return None };
        Some((t_norm, self.builder.strength()))
    }
}

impl Context {
    pub fn negate(&mut self) {
        self.doubt = if matches!(self.doubt, Doubt::Weakens(_)) { Doubt::Blocks } else { Doubt::Ignored };
        self.counts_rows = false;
    }
}

/// `given`, and the variables that `lowered` is sure to bind.
pub(super) fn sharing(given: &Given, lowered: &Lowered) -> Given {
    let sure = lowered.variables.iter().filter(|(_, binding)| binding.is_sure);
    given.clone().into_iter().chain(sure.map(|(name, binding)| (name.clone(), binding.slot))).collect()
}

pub(super) fn same_term(a: Expr, b: Expr) -> Expr {
    Expr::Compare(Comparison::SameTerm, Box::new([a, b]))
}

pub(super) fn display(name: &str) -> String {
    if name.starts_with("_:") { "its blank node".into() } else { format!("?{name}") }
}

pub(super) fn name_of(term: &TermPattern) -> Option<Name> {
    match term {
        TermPattern::Variable(variable) => Some(variable.as_str().into()),
        TermPattern::BlankNode(node) => Some(node.to_string()),
        _ => None,
    }
}

pub(super) fn names_in(term: &TermPattern) -> Vec<Name> {
    match term {
        TermPattern::Triple(triple) => names_in_triple(triple),
        _ => name_of(term).into_iter().collect(),
    }
}

pub(super) fn names_in_triple(triple: &TriplePattern) -> Vec<Name> {
    [&triple.subject, &triple.predicate.clone().into(), &triple.object].into_iter().flat_map(names_in).collect()
}

/// The variables that every solution of `pattern` binds. It may miss some.
fn sure_variables(pattern: &GraphPattern) -> BTreeSet<Name> {
    let among = |inner: &GraphPattern, variables: &[Variable]| {
        sure_variables(inner).into_iter().filter(|name| variables.iter().any(|v| v.as_str() == name)).collect()
    };
    match pattern {
        GraphPattern::Bgp { patterns } => super::triples::sure_names(patterns),
        GraphPattern::Path { subject, object, .. } => [subject, object].into_iter().flat_map(names_in).collect(),
        GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
            &sure_variables(left) | &sure_variables(right)
        }
        GraphPattern::Union { left, right } => &sure_variables(left) & &sure_variables(right),
        GraphPattern::Graph { name, inner } => {
            sure_variables(inner).into_iter().chain(name_of(&name.clone().into())).collect()
        }
        GraphPattern::Values { variables, bindings } => {
            let full = (0..variables.len()).filter(|&column| bindings.iter().all(|row| row[column].is_some()));
            full.map(|column| variables[column].as_str().into()).collect()
        }
        GraphPattern::Project { inner, variables } | GraphPattern::Group { inner, variables, .. } => {
            among(inner, variables)
        }
        GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. }
        | GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::OrderBy { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. } => sure_variables(inner),
        GraphPattern::Service { .. } => BTreeSet::new(),
    }
}
