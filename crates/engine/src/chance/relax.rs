//! A rule that gives at least what it would in any world, when it is run over all that is possible.

use annolog_core::model::{Bound, KeySet};
use annolog_program::{Body, Builder, Clause, Expr, Fold, Head, Reading, Rule, Slot, Table, TableKind};

pub(super) enum Relaxed {
    /// It tosses no coin, and more uncertain triples only give it more matches.
    Same,
    /// It has lost the conditions that could fail, and the coins in its heads.
    Wider(Box<Rule>),
    /// Its heads take values that differ from world to world, such as a count. Only its lineage tells which.
    Valued,
}

pub(super) fn reads(body: &Body, keys: &KeySet) -> bool {
    body.reads().iter().any(|read| keys.overlaps(read.key))
}

/// Whether more triples with these keys could undo a match.
pub(super) fn is_fragile(body: &Body, keys: &KeySet) -> bool {
    body.reads().iter().any(|read| read.reading != Reading::Plain && keys.overlaps(read.key))
}

pub(super) fn tosses(rule: &Rule) -> bool {
    rule.heads.iter().any(|head| head.toss.is_some())
}

/// The engine and the lineage may meet rows in different orders.
fn depends_on_row_order(body: &Body) -> bool {
    body.tables().into_iter().any(|table| {
        let is_own = match &table.kind {
            TableKind::Group { aggregates, .. } => {
                aggregates.iter().any(|own| matches!(own.fold, Fold::Sample | Fold::Concat(_)))
            }
            TableKind::Select { offset, limit, .. } => (*offset, *limit) != (0, usize::MAX),
            TableKind::Values(_) => false,
        };
        is_own || table.body().is_some_and(depends_on_row_order)
    })
}

pub(super) fn relaxed(rule: &Rule, uncertain: &KeySet) -> Relaxed {
    if (tosses(rule) || reads(&rule.body, uncertain)) && depends_on_row_order(&rule.body) {
        return Relaxed::Valued;
    } else if !tosses(rule) && !is_fragile(&rule.body, uncertain) {
        return Relaxed::Same;
    }
    let mut pass = Pass { uncertain, lost: Vec::new(), is_stuck: false };
    let body = loop {
        let (before, body) = (pass.lost.len(), pass.body(&rule.body));
        if pass.lost.len() == before {
            break body;
        }
    };
    if pass.is_stuck || rule.heads.iter().flat_map(Head::slots).any(|slot| pass.lost.contains(&slot)) {
        return Relaxed::Valued;
    }
    let heads =
        rule.heads.iter().map(|head| Head { bound: head.toss.map_or(head.bound, |_| Bound::TRUE), ..head.clone() });
    Relaxed::Wider(Builder::continuing(rule).variant(rule, body, heads.collect()).into())
}

struct Pass<'a> {
    uncertain: &'a KeySet,
    /// The slots whose values differ from world to world, and which no clause binds any more.
    lost: Vec<Slot>,
    /// A pattern has such a slot, so without it the rule could join far too much.
    is_stuck: bool,
}

impl Pass<'_> {
    fn lose(&mut self, slot: Slot) {
        self.lost.extend((!self.lost.contains(&slot)).then_some(slot));
    }

    fn body(&mut self, body: &Body) -> Body {
        let mut clauses = Vec::new();
        for (clause, uses) in &body.clauses {
            let is_fragile = is_fragile(&Body::new(vec![clause.clone()]), self.uncertain);
            let is_lost = |slots: &[Slot]| slots.iter().any(|slot| self.lost.contains(slot));
            let (needs_lost, writes_lost) = (is_lost(&uses.needs), is_lost(&uses.writes));
            match clause {
                _ if !is_fragile && !needs_lost && !writes_lost => clauses.push(clause.clone()),
                Clause::Filter(Expr::And(parts)) => {
                    let parts = Body::new(parts.iter().cloned().map(Clause::Filter).collect());
                    clauses.extend(self.body(&parts).iter().cloned());
                }
                Clause::Filter(_) => {}
                Clause::Atom(atom) if atom.is_closed && uses.writes.is_empty() => {}
                Clause::Bind(slot, _) | Clause::Unify { to: slot, .. } => self.lose(*slot),
                Clause::Union(branches) => {
                    clauses.push(Clause::Union(branches.iter().map(|own| self.body(own)).collect()))
                }
                Clause::Optional(nested) => {
                    clauses.push(Clause::Union(vec![self.body(&nested.body), Body::new(Vec::new())]))
                }
                Clause::Table(table) if is_fragile => clauses.extend(self.table(table)),
                _ => self.is_stuck = true,
            }
        }
        Body::new(clauses)
    }

    /// A group keeps only its keys.
    fn table(&mut self, table: &Table) -> Option<Clause> {
        let (TableKind::Group { body, keys: slots, .. } | TableKind::Select { body, slots, .. }) = &table.kind else {
            return None;
        };
        let (body, mut kept, mut columns) = (self.body(body), Vec::new(), Vec::new());
        let own_columns = table.columns.len() - usize::from(table.graph.is_some());
        for (at, &column) in table.columns.iter().enumerate() {
            match slots.get(at).filter(|slot| !self.lost.contains(slot)) {
                _ if at >= own_columns => columns.push(column),
                Some(&slot) => (kept.push(slot), columns.push(column)).0,
                None => self.lose(column.0),
            }
        }
        // Without keys there is one group, even of no rows.
        let body = if slots.is_empty() { Body::new(Vec::new()) } else { body };
        let kind =
            TableKind::Select { body, slots: kept, order: Vec::new(), is_distinct: true, offset: 0, limit: usize::MAX };
        Some(Clause::Table(Table { kind, columns, ..table.clone() }))
    }
}
