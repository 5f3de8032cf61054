//! A CONSTRUCT template as the heads of a rule.

use super::annotated::{self, Annotated};
use super::lower::{Lowered, Lowering, Result, Variables};
use super::names::Name;
use super::triples::{constant, constant_units, misplaced};
use annolog_core::facts::{DECLARATIONS, read_flag, stated_bound};
use annolog_core::model::{Bound, ONE, Time, Units, vocab};
use annolog_program::{Arg, DatedHead, Head, HeadTerm, Hold, Rule, Slot, Toss};
use oxigraph::model::Variable;
use spargebra::term::{TermPattern, TriplePattern};

pub(super) fn finish_rule(
    lowering: &mut Lowering<'_, '_>,
    name: &str,
    place: &str,
    template: &[TriplePattern],
    body: Lowered,
) -> Result<Rule> {
    let Lowered { clauses, variables } = body;
    let aliases = &lowering.setting.statements.aliases;
    let implied = annotated::implied(template, aliases);
    let mut reader = HeadReader { lowering, variables: &variables, blanks: Vec::new(), frontier: Vec::new() };
    let groups = annotated::group(&template.iter().chain(&implied).collect::<Vec<_>>(), aliases, false);
    let mut stated = groups.iter().map(|group| reader.head(group)).collect::<Result<Vec<_>>>()?;
    let frontier = if reader.blanks.is_empty() { Vec::new() } else { reader.frontier };
    share_times(&groups, &mut stated);
    number_tosses(&groups, &mut stated)?;
    let (mut dated_heads, others): (Vec<_>, Vec<_>) = stated.into_iter().partition(|own| own.ends != [None; 2]);
    let rule = lowering.builder.rule(name, place, clauses, others.into_iter().flat_map(lagging).collect());
    if lowering.builder.t_norm.is_some() {
        // The builder's last slot has the strength.
        dated_heads.iter_mut().for_each(|own| own.head.lower = Some(rule.width - 1));
    }
    lowering.check_needs(&rule.body, 0)?;
    let mut windows = std::mem::take(&mut lowering.windows);
    windows.iter_mut().for_each(|window| (window.feeder.name, window.feeder.place) = (name.into(), place.into()));
    let Lowering { reads_bounds, reads_input, .. } = *lowering;
    Ok(Rule { frontier, reads_bounds, reads_input, dated_heads, windows, ..rule })
}

/// The engine's heads for one without a span. Only a delayed head can outlast its step.
fn lagging(DatedHead { head, delay, more, .. }: DatedHead) -> Vec<Head> {
    let with = |delay, more| Head { delay, hold: if more == 0 { Hold::Once } else { Hold::For(more) }, ..head.clone() };
    match more.filter(|_| !head.is_static).unwrap_or(0) {
        more @ 1.. if delay == 0 => vec![with(0, 0), with(1, more - 1)],
        more => vec![with(delay, more)],
    }
}

/// Marks the heads with a constant probability, and lays those of each choice end to end.
fn number_tosses(groups: &[Annotated<'_>], heads: &mut [DatedHead]) -> Result<()> {
    let mut choices = Vec::<(&TermPattern, u32, Units)>::new();
    for ((group, DatedHead { head, ends, .. }), number) in groups.iter().zip(heads).zip(0..) {
        let value = |property| group.annotations.iter().find(|own| own.0 == property).map(|own| own.1);
        let point = head.constant_bound().filter(|own| own.lower == own.upper).map(|own| own.lower);
        let Some(name) = value(vocab::CHOICE) else {
            let is_tossed = point.is_some_and(|own| own < ONE && (own > 0 || value(vocab::PROBABILITY).is_some()));
            head.toss = is_tossed.then_some(Toss { number, lot: number, offset: None });
            continue;
        };
        let fault = "a head in a choice needs a constant an:probability, and takes no an:from or an:until";
        let units = point.filter(|_| *ends == [None; 2]).ok_or(fault)?;
        let place = choices.iter().position(|own| own.0 == name).unwrap_or(choices.len());
        choices.extend((place == choices.len()).then_some((name, number, 0)));
        let (_, lot, sum) = &mut choices[place];
        if *sum + units > ONE + number {
            return Err(format!("the probabilities in the choice {name} add up to more than 1"));
        }
        // Rounding to nine places can take a sum of 1 a little past it.
        let units = units.min(ONE - *sum);
        (head.bound, head.toss) = (Bound::of(units, units), Some(Toss { number, lot: *lot, offset: Some(*sum) }));
        *sum += units;
    }
    Ok(())
}

/// In `{| an:after 1 ; :by :me |}` the user's own annotations hold when the triple does.
fn share_times(groups: &[Annotated<'_>], heads: &mut [DatedHead]) {
    for (index, pair) in groups.windows(2).enumerate() {
        let [annotated, link] = [&pair[0], &pair[1]];
        let is_link = matches!(&link.triple.object, TermPattern::Triple(triple) if **triple == *annotated.triple);
        if !annotated.annotations.is_empty() && is_link {
            let own = |other: &usize| {
                groups[*other].annotations.is_empty() && groups[*other].triple.subject == link.triple.subject
            };
            (0..groups.len())
                .filter(own)
                .for_each(|other| heads[other] = DatedHead { head: heads[other].head.clone(), ..heads[index] });
        }
    }
}

struct HeadReader<'r, 'a, 'b> {
    lowering: &'r mut Lowering<'a, 'b>,
    variables: &'r Variables,
    blanks: Vec<Name>,
    frontier: Vec<Slot>,
}

impl HeadReader<'_, '_, '_> {
    fn head(&mut self, group: &Annotated<'_>) -> Result<DatedHead> {
        let terms = self.terms(group.triple)?;
        let mut head = Head { terms, ..Head::new([Arg::Slot(0); 3]) };
        let (mut lower, mut upper, mut ends, mut delay, mut more) = (None, None, [None; 2], 0, None);
        for (index, (meaning, property, value)) in group.meanings().enumerate() {
            if group.meanings().take(index).any(|earlier| earlier.0 == meaning) {
                return Err(format!(
                    "an:{} comes twice in one annotation of the head",
                    vocab::TERMS[meaning as usize].1
                ));
            }
            match (meaning, value) {
                (vocab::LOWER, TermPattern::Variable(variable)) => {
                    (head.lower, lower) = (Some(self.slot(variable)?), Some(0))
                }
                (vocab::UPPER, TermPattern::Variable(variable)) => {
                    (head.upper, upper) = (Some(self.slot(variable)?), Some(Bound::TRUE.upper));
                }
                (vocab::LOWER, _) => lower = Some(constant_units(property, value)?),
                (vocab::UPPER, _) => upper = Some(constant_units(property, value)?),
                (vocab::AFTER, _) => delay = self.lowering.length(property, value)?,
                (vocab::FOR, _) => more = Some(self.lowering.length(property, value)?),
                (vocab::FROM | vocab::UNTIL, _) => {
                    if !matches!(value, TermPattern::Variable(_)) {
                        constant(property, value, |own| Time::read(own, false).ok(), "a variable, a step or a date")?;
                    }
                    ends[usize::from(meaning == vocab::UNTIL)] = self.term(value)?.arg();
                }
                (vocab::CHOICE, TermPattern::Variable(_)) => {
                    return Err("in a head an:choice is a constant, and each match makes its own choice".into());
                }
                (vocab::CHOICE, _) => {}
                (vocab::STATIC, _) => head.is_static = constant(property, value, read_flag, "true or false")?,
                _ => return Err(misplaced(property)),
            }
        }
        self.lowering.has_own_bound |= lower.is_some() || upper.is_some();
        head.bound = stated_bound(lower, upper)?;
        if let Some(predicate) = head.terms[1].constant().filter(|&predicate| vocab::is_annotation(predicate)) {
            let name = vocab::TERMS[predicate as usize].1;
            return Err(format!(
                "an:{name} in the head annotates no triple; write it as in `?s :p ?o {{| an:{name} ... |}}`"
            ));
        }
        if DECLARATIONS.contains(&head.key()) {
            return Err(
                "complements, closed worlds and types are declared in the data; a rule cannot derive them".into()
            );
        }
        Ok(DatedHead { head, ends, delay, more })
    }

    fn slot(&mut self, variable: &Variable) -> Result<Slot> {
        let binding = self.variables.get(variable.as_str());
        let slot = binding.ok_or_else(|| format!("the head uses {variable}, which the body does not bind"))?.slot;
        if !self.frontier.contains(&slot) {
            self.frontier.push(slot);
        }
        Ok(slot)
    }

    fn terms(&mut self, triple: &TriplePattern) -> Result<[HeadTerm; 3]> {
        Ok([self.term(&triple.subject)?, self.term(&triple.predicate.clone().into())?, self.term(&triple.object)?])
    }

    fn term(&mut self, term: &TermPattern) -> Result<HeadTerm> {
        Ok(match term {
            TermPattern::NamedNode(node) => HeadTerm::Arg(Arg::Constant(self.lowering.setting.terms.intern(node))),
            TermPattern::Literal(literal) => HeadTerm::Arg(Arg::Constant(self.lowering.setting.terms.intern(literal))),
            TermPattern::Variable(variable) => HeadTerm::Arg(Arg::Slot(self.slot(variable)?)),
            TermPattern::Triple(triple) => HeadTerm::Triple(Box::new(self.terms(triple)?)),
            TermPattern::BlankNode(node) => {
                let position = self.blanks.iter().position(|label| label == node.as_str());
                HeadTerm::Blank(position.unwrap_or_else(|| {
                    self.blanks.push(node.as_str().into());
                    self.blanks.len() - 1
                }) as u32)
            }
        })
    }
}
