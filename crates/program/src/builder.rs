//! The one way to make a rule.

use super::{Arg, Atom, Body, Clause, Expr, Head, Nested, PartId, Rule, Scope, Slot, TNorm, Table, TableKind};
use annolog_core::model::{Bound, Id, ONE, vocab};

/// Hands out the slots and the ids of one rule or query, and puts its parts together.
///
/// With a t-norm, each [`premise`](Self::premise) also matches doubtful triples, and the heads get the t-norm of their
/// lower bounds. So a front end supports the propagation of doubt without any work of its own.
#[derive(Default)]
pub struct Builder {
    /// The variable that each slot stands for, for messages.
    pub names: Vec<String>,
    pub t_norm: Option<TNorm>,
    /// The slots for the lower bounds that the t-norm combines.
    strengths: Vec<Slot>,
    parts: u32,
}

impl Builder {
    pub fn new(t_norm: Option<TNorm>) -> Self {
        Self { t_norm, ..Self::default() }
    }

    /// For a [`variant`](Self::variant) of a rule. Its slots and ids follow the rule's.
    pub fn continuing(rule: &Rule) -> Self {
        Self { names: rule.names.clone(), parts: rule.parts, ..Self::default() }
    }

    /// The rule with another body and other heads.
    pub fn variant(&self, rule: &Rule, body: Body, heads: Vec<Head>) -> Rule {
        Rule { body, heads, width: self.width(), names: self.names.clone(), parts: self.parts, ..rule.clone() }
    }

    /// How many slots a row needs so far.
    pub fn width(&self) -> usize {
        self.names.len()
    }

    pub fn slot(&mut self, name: &str) -> Slot {
        self.names.push(name.into());
        self.names.len() - 1
    }

    /// A new variable.
    pub fn variable(&mut self, name: &str) -> Arg {
        Arg::Slot(self.slot(name))
    }

    /// A slot for a lower bound that weakens the heads.
    pub fn strength(&mut self) -> Slot {
        let slot = self.slot(vocab::AN);
        self.strengths.push(slot);
        slot
    }

    fn id(&mut self) -> PartId {
        self.parts += 1;
        PartId(self.parts)
    }

    /// It matches the triples of the default graph whose bounds lie `within` this one.
    pub fn atom(&mut self, terms: [Arg; 3], within: Bound) -> Atom {
        let (id, scope) = (self.id(), Scope::Default);
        Atom { id, terms, scope, within, lower: None, upper: None, span: None, is_closed: false, absent: None }
    }

    /// A pattern with no bound of its own.
    pub fn premise(&mut self, terms: [Arg; 3]) -> Clause {
        Clause::Atom(match self.t_norm {
            Some(_) => Atom { lower: Some(self.strength()), ..self.atom(terms, Bound::of(1, ONE)) },
            None => self.atom(terms, Bound::TRUE),
        })
    }

    pub fn table(&mut self, kind: TableKind, columns: Vec<(Slot, bool)>) -> Table {
        Table { id: self.id(), kind, columns, graph: None }
    }

    /// Gives `slot` each of the terms in turn.
    pub fn values(&mut self, slot: Slot, terms: impl IntoIterator<Item = Id>) -> Clause {
        let rows = terms.into_iter().map(|term| vec![Some(term)]).collect();
        Clause::Table(self.table(TableKind::Values(rows), vec![(slot, true)]))
    }

    /// Slots are numbered as they are made, so those below `first_own` belong to the outside.
    pub fn nested(&mut self, body: Body, first_own: Slot) -> Nested {
        let mentioned = body.uses.needs.iter().chain(&body.uses.writes);
        Nested { id: self.id(), inputs: mentioned.copied().filter(|&slot| slot < first_own).collect(), body }
    }

    /// `place` is the file and the line.
    pub fn rule(&mut self, name: &str, place: &str, mut clauses: Vec<Clause>, mut heads: Vec<Head>) -> Rule {
        if let Some(t_norm) = self.t_norm {
            let strength = self.slot(vocab::AN);
            clauses.push(Clause::Bind(strength, Expr::Strength(t_norm, self.strengths.clone())));
            heads.iter_mut().for_each(|head| head.lower = Some(strength));
        }
        Rule {
            name: name.into(),
            place: place.into(),
            body: Body::new(clauses),
            heads,
            dated_heads: Vec::new(),
            windows: Vec::new(),
            width: self.width(),
            names: self.names.clone(),
            parts: self.parts,
            frontier: Vec::new(),
            fingerprint: [0; 32],
            reads_bounds: false,
            reads_input: false,
            from: 0,
            is_fitted: false,
            written: None,
            order: None,
            built_in: None,
        }
    }
}
