//! The state in which a pattern becomes clauses over slots: the slot of each variable, and what the patterns around it pass on.

use super::Setting;
use super::names::{Name, display};
use annolog_core::model::{Bound, Id, ONE};
use annolog_program::{Body, Builder, Clause, Comparison, Expr, Nested, Scope, Slot, TNorm, Window};
use oxiri::Iri;
use spargebra::algebra::Expression;
use std::collections::{BTreeMap, BTreeSet};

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
    /// How many have been lowered so far.
    pub(super) patterns: usize,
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
