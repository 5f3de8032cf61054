//! From the matches of a body to the claims of its heads.

use super::relation::{Relation, cell};
use super::{Flow, Planner, Row};
use crate::data::{Bound, Claim, Key, is_valid};
use crate::terms::{Id, Sort};
use annolog_core::model::{Number, Value};
use annolog_program::{Arg, DatedHead, Head, HeadTerm, Lag, Rule, Slot};
use oxigraph::model::BlankNode;
use sha2::{Digest, Sha256};

/// Where a part of a claim comes from.
#[derive(Clone, Copy)]
enum Source {
    Slot(Slot),
    Fixed(Id),
}

impl<'s> Planner<'s> {
    /// For each head: its lag, the keys that it writes, and its claims with their mirror images.
    pub(super) fn claims(&mut self, rule: &Rule, level: usize, index: usize) -> Vec<(Lag, Vec<Key>, Flow<'s, Claim>)> {
        let wanted = Vec::from_iter(rule.heads.iter().flat_map(Head::slots).chain(frontier(rule, rule.heads.iter())));
        let rows = self.matches(rule, level, &wanted);
        let of_head = |head: &Head| {
            let (context, name, is_built_in) = (self.context.clone(), rule.name.clone(), rule.is_built_in());
            let claim = move |[s, p, o, lower, upper]: [Id; 5]| {
                let is_admitted = is_built_in || p.sort() == Sort::Hidden || is_valid([s, p, o]);
                [s, p, o].iter().all(|term| term.is_bound() && is_admitted).then_some(())?;
                let Some((lower, upper)) = lower.degree().zip(upper.degree()) else {
                    context.bad_bounds.borrow_mut().insert(name.clone());
                    return None;
                };
                context.growing.set(Some(index));
                Some(Claim { triple: [s, p, o], bound: Bound { lower, upper } })
                    .filter(|own| own.bound != Bound::UNKNOWN)
            };
            let (rows, sources) = self.parts(rule, head, rows.clone());
            let read = reader(&rows, sources);
            let (mut claims, constants) =
                (self.each_some(&rows, move |row| claim(read(row))), self.context.constants.clone());
            let keys = self.shape.written(head, &constants);
            if constants.has_complements() {
                let images = move |claim| {
                    Vec::from_iter(constants.mirror(claim).filter(|own| is_valid(own.triple)).chain([claim]))
                };
                claims = claims.flat_map(images);
            }
            (head.lag(), keys, claims)
        };
        rule.heads.iter().map(of_head).collect()
    }

    /// Rows of the triple, the ends of the bound, and the ends of the span.
    pub fn dated(&mut self, rule: &Rule, DatedHead { head, ends, .. }: &DatedHead) -> Flow<'s, Row> {
        let slots = ends.iter().flatten().filter_map(|end| end.slot());
        let rows =
            self.matches(rule, 0, &Vec::from_iter(slots.chain(head.slots()).chain(frontier(rule, [head].into_iter()))));
        let (rows, sources) = self.parts(rule, head, rows);
        let (claim, span) = (
            reader(&rows, sources),
            reader(&rows, ends.map(|end| end.map_or(Source::Fixed(Id::UNBOUND), |own| self.source(own)))),
        );
        self.each(&rows, move |row| claim(row).into_iter().chain(span(row)).collect())
    }

    fn source(&self, arg: Arg) -> Source {
        match arg {
            Arg::Slot(slot) => Source::Slot(slot),
            Arg::Constant(number) => Source::Fixed(self.context.constants.id(number)),
        }
    }

    fn parts(&mut self, rule: &Rule, head: &Head, mut rows: Relation<'s>) -> (Relation<'s>, [Source; 5]) {
        let [s, p, o] = head.terms.each_ref().map(|term| match term {
            HeadTerm::Arg(arg) => self.source(*arg),
            _ => Source::Slot(self.term(rule, term, &mut rows)),
        });
        let [lower, upper] = [(head.lower, head.bound.lower), (head.upper, head.bound.upper)].map(|(slot, units)| {
            let Some(mut slot) = slot else { return Source::Fixed(Id::of_degree(units)) };
            if rule.names[slot] != annolog_core::model::vocab::AN {
                let at = rows.position(slot);
                (rows, slot) = self.compute(
                    rows.clone(),
                    &[slot],
                    move |row| Some(cell(row, at)).filter(|id| id.degree().is_some()),
                    |_, values, context| {
                        Some(Value::Number(Number::from_units(values[0].degree(&context.constants.terms)?.to_units()?)))
                    },
                );
            }
            Source::Slot(slot)
        });
        (rows, [s, p, o, lower, upper])
    }

    /// Gives the slot that has the term.
    fn term(&mut self, rule: &Rule, term: &HeadTerm, rows: &mut Relation<'s>) -> Slot {
        let slot;
        (*rows, slot) = match term {
            HeadTerm::Arg(arg) => self.arg(*arg, rows.clone()),
            HeadTerm::Triple(parts) => {
                let parts = parts.each_ref().map(|part| self.term(rule, part, rows));
                self.compose(rows.clone(), parts)
            }
            HeadTerm::Blank(number) => {
                let start = Sha256::new_with_prefix(rule.fingerprint).chain_update(number.to_le_bytes());
                let positions = Vec::from_iter(rule.frontier.iter().map(|&slot| rows.position(slot)));
                self.compute(
                    rows.clone(),
                    &[],
                    |_| None,
                    move |row, _, context| {
                        let hash = positions
                            .iter()
                            .fold(start.clone(), |hash, &at| hash.chain_update(cell(row, at).0.to_le_bytes()));
                        let digest = hash
                            .finalize()
                            .iter()
                            .take(16)
                            .fold(0, |digest: u128, &byte| digest << 8 | u128::from(byte));
                        Some(Value::from_term(
                            BlankNode::new_unchecked(format!("n{digest:032x}")),
                            &context.constants.terms,
                        ))
                    },
                )
            }
        };
        slot
    }
}

/// The slots that tell the new nodes of these heads apart.
fn frontier<'r>(rule: &Rule, heads: impl Iterator<Item = &'r Head>) -> Vec<Slot> {
    let may_have_blanks = heads.flat_map(|head| &head.terms).any(|term| term.arg().is_none());
    if may_have_blanks { rule.frontier.clone() } else { Vec::new() }
}

/// It takes the rows of the relation's content.
fn reader<const N: usize>(rows: &Relation<'_>, sources: [Source; N]) -> impl Fn(&[Id]) -> [Id; N] + use<N> {
    let places = sources.map(|source| match source {
        Source::Slot(slot) => (rows.at(slot), Id::UNBOUND),
        Source::Fixed(id) => (usize::MAX, id),
    });
    move |row| places.map(|(at, otherwise)| row.get(at).copied().unwrap_or(otherwise))
}
