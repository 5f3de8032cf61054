//! The rows that the clauses so far give, as a description from which operators are made when they are needed.

use super::sources::{Make, Scan};
use super::{Flow, Planner, Row, Time};
use crate::terms::Id;
use annolog_program::Slot;
use differential_dataflow::AsCollection;
use std::rc::Rc;
use timely::dataflow::operators::ToStream;

/// A bag: a row may come several times.
#[derive(Clone)]
pub struct Relation<'s> {
    pub(super) content: Content<'s>,
    pub(super) columns: Vec<Column>,
    /// A guess at the number of rows.
    pub(super) size: f64,
}

#[derive(Clone)]
pub(super) enum Content<'s> {
    /// Every worker has all of them.
    Listed(Rc<Vec<Row>>),
    /// Its rows are the subject, the predicate, the object, and the ends of the bound.
    Scan(Scan),
    Flow(Flow<'s, Row>),
}

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub slot: Slot,
    /// Its place in the content's rows.
    pub at: usize,
    /// Every row has a value for it.
    pub is_full: bool,
}

/// Places in a row. One that the row lacks is unbound.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Places(pub Vec<usize>);

#[inline]
pub(super) fn cell(row: &[Id], at: usize) -> Id {
    row.get(at).copied().unwrap_or_default()
}

impl Places {
    #[inline]
    pub fn of(&self, row: &[Id]) -> Row {
        self.0.iter().map(|&at| cell(row, at)).collect()
    }
}

impl<'s> Relation<'s> {
    /// One row that binds nothing.
    pub(super) fn unit() -> Self {
        Self { content: Content::Listed(Rc::new(vec![Row::new()])), columns: Vec::new(), size: 1.0 }
    }

    pub(super) fn is_unit(&self) -> bool {
        self.columns.is_empty() && matches!(&self.content, Content::Listed(rows) if rows.len() == 1)
    }

    /// The columns are those of the content in their order, each with whether it is full.
    pub(super) fn new(content: Content<'s>, columns: impl IntoIterator<Item = (Slot, bool)>, size: f64) -> Self {
        let columns =
            columns.into_iter().enumerate().map(|(at, (slot, is_full))| Column { slot, at, is_full }).collect();
        Self { content, columns, size }
    }

    /// Other rows, which have this relation's columns in their order and then the `added` ones.
    pub(super) fn with(&self, flow: Flow<'s, Row>, added: impl IntoIterator<Item = (Slot, bool)>) -> Self {
        Self::new(Content::Flow(flow), self.columns.iter().map(|own| (own.slot, own.is_full)).chain(added), self.size)
    }

    pub(super) fn slots(&self) -> Vec<Slot> {
        self.columns.iter().map(|column| column.slot).collect()
    }

    pub(super) fn column(&self, slot: Slot) -> Option<Column> {
        self.columns.iter().copied().find(|column| column.slot == slot)
    }

    pub(super) fn is_full(&self, slot: Slot) -> bool {
        self.column(slot).is_some_and(|column| column.is_full)
    }

    pub(super) fn at(&self, slot: Slot) -> usize {
        self.column(slot).map_or(usize::MAX, |column| column.at)
    }

    /// Where the slot is in the rows that [`Planner::rows`] gives for all of its slots.
    pub(super) fn position(&self, slot: Slot) -> usize {
        self.columns.iter().position(|column| column.slot == slot).unwrap_or(usize::MAX)
    }

    pub(super) fn places(&self, slots: &[Slot]) -> Places {
        Places(slots.iter().map(|&slot| self.at(slot)).collect())
    }

    pub(super) fn keeping(mut self, keeps: impl Fn(Slot) -> bool) -> Self {
        self.columns.retain(|column| keeps(column.slot));
        self
    }
}

impl<'s> Planner<'s> {
    /// What `make` makes of each row of the content.
    pub(super) fn each<D: Clone + 'static>(
        &mut self,
        relation: &Relation<'s>,
        make: impl Fn(&[Id]) -> D + 'static,
    ) -> Flow<'s, D> {
        self.each_some(relation, move |row| Some(make(row)))
    }

    pub(super) fn each_some<D: Clone + 'static>(
        &mut self,
        relation: &Relation<'s>,
        make: impl Fn(&[Id]) -> Option<D> + 'static,
    ) -> Flow<'s, D> {
        // Boxed, so that the operators are compiled once for each kind of result and not for each caller.
        let make: Make<D> = Rc::new(make);
        self.apply(&relation.content, make)
    }

    fn apply<D: Clone + 'static>(&mut self, content: &Content<'s>, make: Make<D>) -> Flow<'s, D> {
        match content {
            Content::Listed(rows) => {
                let (rows, share) = (rows.clone(), (self.context.worker..rows.len()).step_by(self.context.workers));
                share
                    .filter_map(move |at| Some((make(&rows[at])?, Time::default(), 1)))
                    .to_stream(self.scope)
                    .as_collection()
            }
            Content::Scan(scan) => self.sources.scan(self.scope, scan, make),
            Content::Flow(flow) => flow.clone().flat_map(move |row| make(&row)),
        }
    }

    /// Rows of just these slots.
    pub fn rows(&mut self, relation: &Relation<'s>, slots: &[Slot]) -> Flow<'s, Row> {
        let places = relation.places(slots);
        self.each(relation, move |row| places.of(row))
    }

    pub(super) fn all_rows(&mut self, relation: &Relation<'s>) -> Flow<'s, Row> {
        self.rows(relation, &relation.slots())
    }

    pub fn distinct(&mut self, relation: &Relation<'s>) -> Relation<'s> {
        relation.with(self.all_rows(relation).distinct_core(), [])
    }

    /// Those of `relation` that are not in `part`, which has some of its rows as often as it has them.
    pub(super) fn without(&mut self, relation: &Relation<'s>, part: &Relation<'s>) -> Relation<'s> {
        relation.with(self.all_rows(relation).concat(self.rows(part, &relation.slots()).negate()), [])
    }

    pub(super) fn union(&mut self, parts: &[Relation<'s>]) -> Relation<'s> {
        let mut slots = Vec::from_iter(parts.iter().flat_map(Relation::slots));
        slots.sort_unstable();
        slots.dedup();
        let flows = parts.iter().map(|part| self.rows(part, &slots)).collect();
        let columns = slots.iter().map(|&slot| (slot, parts.iter().all(|part| part.is_full(slot))));
        Relation::new(Content::Flow(self.concat(flows)), columns, parts.iter().map(|part| part.size).sum())
    }

    /// The rows for which `change` gives true, as it leaves them. It sees the columns by their positions.
    pub(super) fn edit(
        &mut self,
        relation: &Relation<'s>,
        added: impl IntoIterator<Item = (Slot, bool)>,
        change: impl Fn(&mut Row) -> bool + 'static,
    ) -> Relation<'s> {
        let places = relation.places(&relation.slots());
        relation.with(
            self.each_some(relation, move |row| {
                Some(places.of(row)).and_then(|mut row| change(&mut row).then_some(row))
            }),
            added,
        )
    }
}
