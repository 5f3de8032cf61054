//! The uncertain statements of the input, as coins.

use crate::counting::Coin;
use annolog_core::facts::{Fact, Input};
use annolog_core::graph::Keyed;
use annolog_core::model::{Bound, Id, ONE, Span, Triple, decimal_text};
use annolog_core::{Error, Result};
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct StatedCoin {
    /// All the annotations of one triple over one span, as one.
    pub fact: Fact,
    pub coin: Coin,
}

impl StatedCoin {
    pub fn is_point(&self) -> bool {
        self.coin.bound.lower == self.coin.bound.upper
    }

    pub fn error(&self, input: &Input, message: impl Into<String>) -> Error {
        let document = input.documents.get(self.fact.document as usize).map_or(0, |_| self.fact.document);
        input.error_in(document, self.fact.triple, message.into())
    }
}

/// The coins in storage order, and the other facts. Those are true, in conflict, or false where that `is_read`.
pub fn stated_coins(
    mut facts: Vec<Fact>,
    input: &Input,
    is_read: impl Fn(Triple) -> bool,
) -> Result<(Vec<StatedCoin>, Vec<Fact>)> {
    facts.iter_mut().filter(|fact| fact.is_static).for_each(|fact| fact.span = Span { until: None, ..fact.span });
    let is_derived = |fact: &Fact| fact.rule().is_some();
    facts.par_sort_by_key(|fact| (fact.key(), fact.span, is_derived(fact)));
    let (mut coins, mut others) = (Vec::<StatedCoin>::new(), Vec::new());
    // Each match of a head with a span is a coin of its own.
    for own in facts.chunk_by(|a, b| (a.triple, a.span) == (b.triple, b.span) && !is_derived(b)) {
        let choice = own.iter().find_map(|fact| fact.choice);
        let mut bounds = own.iter().filter(|fact| fact.has_bound || fact.choice.is_none()).map(|fact| fact.bound);
        let first = bounds.next().unwrap_or(Bound::TRUE);
        let Some(bound) = bounds.try_fold(first, Bound::intersect) else {
            others.extend(own.iter().map(|&fact| Fact { is_static: false, ..fact }));
            continue;
        };
        let fact = Fact { bound, choice, is_static: false, ..own[0] };
        let coin = StatedCoin { fact, coin: Coin { bound, lot: coins.len() as u64, offset: None } };
        if let Some(other) = own.iter().filter_map(|fact| fact.choice).find(|&other| Some(other) != choice) {
            let [a, b] = [choice.unwrap_or(other), other].map(|name| input.show_term(name));
            return Err(coin.error(input, format!("it is one coin, so it cannot be in both the choices {a} and {b}")));
        } else if choice.is_none() && (bound == Bound::TRUE || (bound == Bound::FALSE && is_read(fact.triple))) {
            others.extend(own.iter().map(|&own| Fact { bound, ..own }));
        } else {
            coins.push(coin);
        }
    }
    share_lots(&mut coins, input).map(|()| (coins, others))
}

fn share_lots(coins: &mut [StatedCoin], input: &Input) -> Result<()> {
    let mut chosen: Vec<(Id, usize)> =
        coins.iter().zip(0..).filter_map(|(own, at)| Some((own.fact.choice?, at))).collect();
    chosen.par_sort_unstable();
    for members in chosen.chunk_by(|a, b| a.0 == b.0) {
        let (name, all) = (|| input.show_term(members[0].0), || members.iter().map(|member| &coins[member.1]));
        if let Some(vague) = all().find(|own| !own.is_point()) {
            let message =
                format!("it is in the choice {}, so it needs one probability, not {}", name(), vague.coin.bound);
            return Err(vague.error(input, message));
        }
        // Rounding to nine places can take a sum of 1 a little past it.
        let sum = all().map(|own| u64::from(own.coin.bound.lower)).sum::<u64>();
        let excess = sum.saturating_sub(ONE.into());
        if excess > members.len() as u64 / 2 {
            let total = format!("{}{}", sum / u64::from(ONE), &decimal_text((sum % u64::from(ONE)) as u32)[1..]);
            let message = format!("the probabilities in the choice {} add up to {total}, which is more than 1", name());
            return Err(coins[members[0].1].error(input, message));
        }
        let (largest, mut offset) = (members.iter().max_by_key(|own| coins[own.1].coin.bound.lower), 0);
        for member in members {
            let units = coins[member.1].coin.bound.lower - if Some(member) == largest { excess as u32 } else { 0 };
            coins[member.1].coin =
                Coin { bound: Bound::of(units, units), lot: members[0].1 as u64, offset: Some(offset) };
            offset += units;
        }
    }
    Ok(())
}
