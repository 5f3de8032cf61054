//! Expressions over ids whose texts lie with other workers.
//!
//! Many are decided by the ids alone. For the others a row *hops* to the owner of each term that it needs, and takes the text
//! along. The embedded engine then evaluates it, and a last hop gets an id for the result.

use super::relation::{Relation, cell};
use super::{Context, Flow, Planner, Row};
use crate::terms::{Id, Sort};
use annolog_core::facts::Statements;
use annolog_core::graph::Graph;
use annolog_core::model::{Units, Value};
use annolog_engine::eval::World;
use annolog_program::{Arg, Comparison, Expr, Function, PartId, Slot, rdf_triple};
use differential_dataflow::AsCollection;
use oxigraph::model::Term;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use spargebra::algebra::Function as Standard;
use std::rc::Rc;
use timely::dataflow::operators::{Exchange, OkErr};

/// A row on its way. A text is empty where no owner has to be asked.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Spelled {
    pub row: Row,
    pub texts: Vec<String>,
}

impl Spelled {
    /// Adds a column, which is unbound until it is [named](Planner::name) if the value has no id yet.
    pub fn push(&mut self, value: Option<Value>, context: &Context) {
        let name = context.constants.name(&value.unwrap_or_default());
        self.row.push(*name.as_ref().unwrap_or(&Id::UNBOUND));
        self.texts.push(name.err().unwrap_or_default());
    }
}

/// An expression, with the positions of its slots and of the truth of each `EXISTS`.
struct Formula {
    expr: Expr,
    positions: Vec<usize>,
    truths: Vec<(PartId, usize)>,
    context: Rc<Context>,
}

impl Formula {
    /// `None` if it takes a text, and unbound for an error.
    fn by_ids(&self, expr: &Expr, row: &[Id]) -> Option<Id> {
        let (value, slot) = (|expr| self.by_ids(expr, row), |slot: Slot| cell(row, self.positions[slot]));
        let truth = |expr| value(expr).filter(|id| !id.is_bound() || id.truth().is_some());
        let test = |operand, holds: fn(Id) -> bool| {
            value(operand).map(|id| if id.is_bound() { Id::of_truth(holds(id)) } else { id })
        };
        Some(match expr {
            Expr::Constant(number, _) => self.context.constants.id(*number),
            Expr::Slot(own) => slot(*own),
            Expr::IsBound(own) => Id::of_truth(slot(*own).is_bound()),
            Expr::Exists(nested) => row[self.truths.iter().find(|own| own.0 == nested.id)?.1],
            Expr::Not(operand) => truth(operand)?.truth().map_or(Id::UNBOUND, |own| Id::of_truth(!own)),
            Expr::And(operands) | Expr::Or(operands) => {
                let decisive = Id::of_truth(matches!(expr, Expr::Or(_)));
                let mut otherwise = Some(Id::of_truth(matches!(expr, Expr::And(_))));
                for operand in operands.iter().map(truth) {
                    match operand {
                        Some(id) if id == decisive => return operand,
                        Some(id) if id.is_bound() => {}
                        _ => otherwise = otherwise.and(operand),
                    }
                }
                otherwise?
            }
            Expr::Coalesce(options) => {
                options.iter().map(value).find(|&own| own != Some(Id::UNBOUND)).unwrap_or(Some(Id::UNBOUND))?
            }
            Expr::Compare(comparison @ (Comparison::SameTerm | Comparison::Equal), operands) => {
                match (value(&operands[0])?, value(&operands[1])?) {
                    (Id::UNBOUND, _) | (_, Id::UNBOUND) => Id::UNBOUND,
                    (a, b) => (matches!(comparison, Comparison::SameTerm) || a.is_node() || b.is_node())
                        .then(|| Id::of_truth(a == b))?,
                }
            }
            Expr::Call(Function::Standard(Standard::IsIri), operands) => test(&operands[0], Id::is_iri)?,
            Expr::Call(Function::Standard(Standard::IsBlank), operands) => {
                test(&operands[0], |id| id.sort() == Sort::Blank)?
            }
            Expr::Call(Function::Standard(Standard::IsLiteral), operands) => {
                test(&operands[0], |id| id.sort() >= Sort::Literal)?
            }
            Expr::Strength(t_norm, slots) => {
                let mut lowers: SmallVec<[Units; 8]> = slots.iter().filter_map(|&own| slot(own).degree()).collect();
                Id::of_degree(t_norm.of_all(&mut lowers))
            }
            _ => return None,
        })
    }
}

impl<'s> Planner<'s> {
    /// Adds the text of the term at a position.
    pub(super) fn spell(&self, flow: Flow<'s, Spelled>, at: usize) -> Flow<'s, Spelled> {
        let [here, there] = [(); 2].map(|()| self.context.clone());
        let is_known = move |own: &Spelled, context: &Context| context.constants.value(cell(&own.row, at)).is_some();
        let route =
            move |own: &Spelled| if is_known(own, &here) { here.worker } else { own.row[at].owner(here.workers) };
        flow.inner.exchange(move |update| route(&update.0) as u64).as_collection().map_in_place(move |own| {
            let text = (!is_known(own, &there)).then(|| there.terms.borrow().text(own.row[at]).into_owned());
            own.texts.push(text.unwrap_or_default());
        })
    }

    /// Gives each of the last `count` columns the id of its text.
    pub(super) fn name(&self, mut flow: Flow<'s, Spelled>, count: usize) -> Flow<'s, Row> {
        for index in 0..count {
            let (worker, owners, terms) =
                (self.context.worker, self.context.terms.borrow().owners, self.context.terms.clone());
            let route = move |text: &str| if text.is_empty() { worker } else { owners.of(text) };
            flow =
                flow.inner.exchange(move |update| route(&update.0.texts[index]) as u64).as_collection().map_in_place(
                    move |own| {
                        if !own.texts[index].is_empty() {
                            let at = own.row.len() - count + index;
                            own.row[at] = terms.borrow_mut().intern(&std::mem::take(&mut own.texts[index]));
                        }
                    },
                );
        }
        flow.map(|own| own.row)
    }

    /// Adds a slot. Its value is what `by_ids` makes of the row, or else what `by_values` makes of the row and the values of
    /// `inputs`. Both see the columns by their positions.
    pub(super) fn compute(
        &mut self,
        rows: Relation<'s>,
        inputs: &[Slot],
        by_ids: impl Fn(&[Id]) -> Option<Id> + 'static,
        by_values: impl Fn(&[Id], Vec<Value>, &Context) -> Option<Value> + 'static,
    ) -> (Relation<'s>, Slot) {
        let (done, rest) =
            self.all_rows(&rows).inner.ok_err(move |(mut row, time, diff): (Row, _, _)| match by_ids(&row) {
                Some(value) => Ok(((row.push(value), row).1, time, diff)),
                None => Err((Spelled { row, texts: Vec::new() }, time, diff)),
            });
        let (positions, context) =
            (Vec::from_iter(inputs.iter().map(|&slot| rows.position(slot))), self.context.clone());
        let spelled = positions.iter().fold(Flow::new(rest), |flow, &at| self.spell(flow, at));
        let evaluated = spelled.map_in_place(move |own| {
            let texts = positions.iter().zip(own.texts.drain(..));
            let values = texts.map(|(&at, text)| context.constants.value_given(cell(&own.row, at), &text)).collect();
            own.push(by_values(&own.row, values, &context), &context);
        });
        let slot = self.slot();
        (rows.with(Flow::new(done).concat(self.name(evaluated, 1)), [(slot, false)]), slot)
    }

    /// Gives the slot that has the expression's value.
    pub(super) fn value(&mut self, expr: &Expr, rows: Relation<'s>) -> (Relation<'s>, Slot) {
        if let Expr::Slot(slot) = expr { (rows, *slot) } else { self.evaluate(expr, rows, false) }
    }

    pub(super) fn filter(&mut self, expr: &Expr, rows: Relation<'s>) -> Relation<'s> {
        let (rows, slot) = self.evaluate(expr, rows, true);
        let at = rows.position(slot);
        self.edit(&rows, [], move |row| row[at].truth() == Some(true)).keeping(|own| own != slot)
    }

    /// With `as_truth`, the slot has the effective boolean value.
    pub(super) fn evaluate(&mut self, expr: &Expr, mut rows: Relation<'s>, as_truth: bool) -> (Relation<'s>, Slot) {
        let (mut truths, mut inputs, mut asks_ids_only) = (Vec::new(), Vec::new(), true);
        for nested in expr.patterns() {
            let slot;
            (rows, slot) = self.exists(nested, rows);
            truths.push((nested.id, slot));
        }
        expr.walk(&mut |part| {
            inputs.extend(if let Expr::Slot(slot) = part {
                Some(*slot).filter(|slot| !inputs.contains(slot))
            } else {
                None
            });
            asks_ids_only &= matches!(part, Expr::Exists(_) | Expr::IsBound(_) | Expr::Not(_))
                || (matches!(part, Expr::Strength(..)) && !as_truth);
        });
        let formula = Rc::new(Formula {
            expr: expr.clone(),
            positions: (0..expr.slots().into_iter().max().map_or(0, |last| last + 1))
                .map(|slot| rows.position(slot))
                .collect(),
            truths: truths.iter().map(|&(id, slot)| (id, rows.position(slot))).collect(),
            context: self.context.clone(),
        });
        let (own, slots, empty) = (formula.clone(), inputs.clone(), (Graph::default(), Statements::default()));
        let by_ids = move |row: &[Id]| {
            own.by_ids(&own.expr, row).filter(|id| !as_truth || !id.is_bound() || id.truth().is_some())
        };
        let by_values = move |row: &[Id], values: Vec<Value>, context: &Context| {
            // Of a slot that is no input, it asks at most whether it is bound.
            let known = |&at: &usize| context.constants.value(cell(row, at)).unwrap_or(Value::Boolean(true));
            let mut all = Vec::from_iter(formula.positions.iter().map(known));
            slots.iter().zip(values).for_each(|(&slot, value)| all[slot] = value);
            let truths = Vec::from_iter(formula.truths.iter().map(|&(id, at)| (id, row[at].truth() == Some(true))));
            let world = World::bare(&context.constants.terms, &empty.0, &empty.1, &context.budget);
            let value = world.value(&formula.expr, &truths, &mut all)?;
            if as_truth { value.truth(world.terms).map(Value::Boolean) } else { Some(value) }
        };
        let (rows, slot) = if asks_ids_only {
            let slot = self.slot();
            (self.edit(&rows, [(slot, true)], move |row| by_ids(row).map(|value| row.push(value)).is_some()), slot)
        } else {
            self.compute(rows, &inputs, by_ids, by_values)
        };
        (rows.keeping(|own| truths.iter().all(|truth| truth.1 != own)), slot)
    }

    pub(super) fn arg(&mut self, arg: Arg, rows: Relation<'s>) -> (Relation<'s>, Slot) {
        let Arg::Constant(number) = arg else { return (rows, arg.slot().unwrap_or_default()) };
        let (id, slot) = (self.context.constants.id(number), self.slot());
        (self.edit(&rows, [(slot, true)], move |row| (row.push(id), true).1), slot)
    }

    /// The slot has a value only if the parts make a triple of RDF.
    pub(super) fn compose(&mut self, rows: Relation<'s>, parts: [Slot; 3]) -> (Relation<'s>, Slot) {
        self.compute(
            rows,
            &parts,
            |_| None,
            |_, values, Context { constants, .. }| {
                Some(Value::from_term(rdf_triple(&values.try_into().ok()?, &constants.terms)?, &constants.terms))
            },
        )
    }

    pub(super) fn triple_term(&mut self, mut rows: Relation<'s>, whole: Slot, parts: [Arg; 3]) -> Relation<'s> {
        let slots = parts.map(|part| {
            let slot;
            (rows, slot) = self.arg(part, rows.clone());
            slot
        });
        if rows.column(whole).is_none() {
            let (rows, value) = self.compose(rows, slots);
            let [rows, _] = self.by_case(&rows, value);
            return self.unify(rows, value, whole);
        }
        for (index, slot) in slots.into_iter().enumerate() {
            let (with_part, part) = self.compute(
                rows,
                &[whole],
                |_| None,
                move |_, values, Context { constants, .. }| {
                    let Term::Triple(triple) = values[0].to_term(&constants.terms)? else { return None };
                    let parts = [triple.subject.into(), triple.predicate.into(), triple.object];
                    Some(Value::from_term(parts.into_iter().nth(index)?, &constants.terms))
                },
            );
            let [with_part, _] = self.by_case(&with_part, part);
            rows = self.unify(with_part, part, slot).keeping(|own| own != part);
        }
        rows
    }
}
