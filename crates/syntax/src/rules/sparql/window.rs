//! Patterns with `an:ago`, `an:ahead`, `an:sometime`, `an:always` or `an:since`, as clauses over a [`Window`]'s relation.

use super::lower::{Given, Lowered, Lowering, Purpose, Result};
use annolog_core::model::{Bound, HIDDEN, Id, Length, Number, ONE, Step, Units, vocab};
use annolog_program::{
    Arg, Atom, Body, Builder, Clause, Comparison, Expr, Function, Head, HeadTerm, Hold, Reach, Rule, Scope, Slot,
    Window,
};
use oxigraph::model::vocab::xsd;
use sha2::{Digest, Sha256};
use spargebra::term::TermPattern;

/// Takes the place of a variable, in a relation that has fewer than two.
const BLANK: Arg = Arg::Constant(vocab::NIL);

/// A pattern's annotations about time.
#[derive(Default)]
pub(super) struct Stated {
    ago: Option<Step>,
    ahead: Option<Step>,
    /// With whether it is `an:always`.
    width: Option<(Step, bool)>,
    since: Option<[Arg; 3]>,
    text: Vec<String>,
}

/// The patterns whose matches a window's relation stands for: the pattern itself, and for `an:since` its trigger.
struct Matches(Vec<[Arg; 3]>);

impl Matches {
    fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        for slot in self.0.iter().flatten().filter_map(|arg| arg.slot()) {
            slots.extend((!slots.contains(&slot)).then_some(slot));
        }
        slots
    }

    /// The subject and the object: the variables, or if those are too many the whole triples.
    fn columns(&self) -> [HeadTerm; 2] {
        let slots = self.slots();
        [0, 1].map(|column| match self.0.get(column) {
            _ if slots.len() <= 2 => HeadTerm::Arg(slots.get(column).map_or(BLANK, |&slot| Arg::Slot(slot))),
            Some(terms) => HeadTerm::Triple(Box::new(terms.map(HeadTerm::Arg))),
            None => HeadTerm::Arg(BLANK),
        })
    }

    /// The clauses that read the relation. The last is its pattern, as `finish` leaves it.
    fn read(&self, relation: Id, builder: &mut Builder, finish: impl FnOnce(Atom) -> Atom) -> Vec<Clause> {
        let (mut clauses, mut parts) = (Vec::new(), self.0.iter());
        let [subject, object] = self.columns().map(|column| {
            column.arg().unwrap_or_else(|| {
                let whole = builder.slot("_:triple");
                clauses.extend(parts.next().map(|&parts| Clause::TripleTerm { whole, parts }));
                Arg::Slot(whole)
            })
        });
        clauses.push(Clause::Atom(finish(builder.atom([subject, Arg::Constant(relation), object], Bound::TRUE))));
        clauses
    }
}

impl Lowering<'_, '_> {
    fn degree(&mut self, units: Units) -> Expr {
        let number = Number::from_units(units);
        Expr::Constant(self.setting.terms.intern(&number.literal()), Some(number))
    }

    /// A delay or a width, in steps.
    pub(super) fn length(&self, property: Id, value: &TermPattern) -> Result<Step> {
        let name = vocab::TERMS[property as usize].1;
        let text = match value {
            TermPattern::Literal(own)
                if [xsd::DURATION, xsd::DAY_TIME_DURATION, xsd::YEAR_MONTH_DURATION].contains(&own.datatype()) =>
            {
                Some(own.value())
            }
            TermPattern::Literal(own) => Number::spelling(own.as_ref()),
            _ => None,
        };
        let text =
            text.ok_or_else(|| format!("an:{name} takes a whole number from 0 up or a duration, not {value}"))?;
        let length = text.parse::<Length>().map_err(|why| why.to_string());
        length.and_then(|own| self.setting.statements.clock.steps_in(own)).map_err(|why| format!("an:{name}: {why}"))
    }

    pub(super) fn note_window(
        &mut self,
        stated: &mut Stated,
        property: Id,
        value: &TermPattern,
        given: &Given,
        into: &mut Lowered,
    ) -> Result<()> {
        let name = vocab::TERMS[property as usize].1;
        let is_second = match (property, value) {
            (vocab::SINCE, TermPattern::Triple(trigger)) => {
                stated.since.replace(self.terms_of(trigger, given, into)).is_some()
            }
            (vocab::SINCE, _) => return Err("an:since takes a triple, as in an:since <<( ?s :p ?o )>>".into()),
            (vocab::AHEAD, _) if self.purpose == Purpose::Rule => {
                return Err("an:ahead belongs in a query; a rule looks only back".into());
            }
            (vocab::AHEAD, _) => stated.ahead.replace(self.length(property, value)?).or(stated.ago).is_some(),
            (vocab::AGO, _) => stated.ago.replace(self.length(property, value)?).or(stated.ahead).is_some(),
            _ => stated.width.replace((self.length(property, value)?, property == vocab::ALWAYS)).is_some(),
        };
        stated.text.push(match value {
            TermPattern::Literal(own) if own.value().contains('P') => {
                format!("an:{name} {:?}^^xsd:duration", own.value())
            }
            TermPattern::Literal(own) => format!("an:{name} {}", own.value()),
            _ => format!("an:{name}"),
        });
        if is_second || (stated.since.is_some() && stated.text.len() > 1) {
            return Err(format!("{} cannot stand on one pattern", stated.text.join(" and ")));
        }
        Ok(())
    }

    /// The clauses for a pattern with these annotations, if any.
    pub(super) fn windowed(&mut self, atom: Atom, stated: Stated) -> Result<Vec<Clause>> {
        let (ago, (width, is_always)) = (stated.ago.unwrap_or(0), stated.width.unwrap_or_default());
        let has_present = ago == 0 && stated.ahead.is_none();
        if has_present && width == 0 && stated.since.is_none() {
            return Ok(vec![Clause::Atom(atom)]);
        } else if atom.scope != Scope::Default || atom.span.is_some() {
            return Err(format!(
                "{} reads the default graph step by step, so it cannot stand within GRAPH, or beside an:from or an:until",
                stated.text[0]
            ));
        }
        // Most windows only ask for a lower bound. Then each step either matches or does not.
        let needs_support = atom.upper.is_none() && atom.within.upper == ONE && atom.within.lower > 0;
        let is_plain = stated.since.is_some() || (needs_support && atom.lower.is_none());
        let is_closed = !is_plain && !needs_support && self.setting.statements.schema.closed.overlaps(atom.key());
        if is_closed && atom.key().name().is_none() {
            return Err("a window that reads bounds in a closed world needs to name its property or class".into());
        }
        let mut own = Copier::new(&atom, stated.since, is_plain);
        (own.head.delay, own.head.hold) = match width - Step::from(has_present && width > 0) {
            0 if !is_closed => (ago.max(1), Hold::Once),
            width => (ago.max(1), Hold::Window { width, is_always, is_closed }),
        };
        let shift = stated.ahead.map_or(0, |ahead| ahead.saturating_add(width).saturating_add(1));
        let (relation, feeder) = own.finish(self, shift);
        let matches = Matches([atom.terms].into_iter().chain(stated.since).collect());
        let trigger = stated.since.map(|terms| self.builder.atom(terms, Bound::TRUE));
        let reach = trigger.clone().map_or(Reach::Steps { ago, width, is_always }, Reach::Since);
        let (pattern, text) = (atom.clone(), stated.text.join(" ; "));
        let window = Window { relation, feeder, shift, pattern, reach, text, parts: Vec::new(), union: None };
        let mut writer = Writer { lowering: self, window, matches };
        let clauses = match trigger {
            Some(trigger) => vec![Clause::Atom(atom), writer.either(Bound::TRUE, trigger)?],
            None if !is_plain => writer.combined(atom, has_present, is_always, is_closed)?,
            None if !has_present => writer.past(|own| own),
            None if is_always => [writer.past(|own| own), vec![Clause::Atom(atom)]].concat(),
            None => vec![writer.either(Bound::TRUE, atom)?],
        };
        let window = writer.window;
        self.windows.push(window);
        Ok(clauses)
    }
}

/// Makes the feeder of a window, with slots of its own.
struct Copier {
    builder: Builder,
    matches: Matches,
    pattern: Atom,
    head: Head,
}

impl Copier {
    fn new(atom: &Atom, trigger: Option<[Arg; 3]>, is_plain: bool) -> Self {
        let (mut builder, outer) = (Builder::default(), Matches([atom.terms].into_iter().chain(trigger).collect()));
        let slots = outer.slots();
        (0..slots.len()).for_each(|number| _ = builder.slot(&format!("v{number}")));
        let own = |arg: Arg| slots.iter().position(|&slot| arg == Arg::Slot(slot)).map_or(arg, Arg::Slot);
        let matches = Matches(outer.0.iter().map(|terms| terms.map(own)).collect());
        let [lower, upper] = ["lower", "upper"].map(|name| (!is_plain).then(|| builder.slot(name)));
        let pattern = builder.atom(matches.0[0], if is_plain { atom.within } else { Bound::UNKNOWN });
        let pattern = Atom { lower, upper, is_closed: is_plain && atom.is_closed, ..pattern };
        let bound = if is_plain { Bound::TRUE } else { Bound::UNKNOWN };
        Self { builder, matches, pattern, head: Head { bound, lower, upper, ..Head::new([BLANK; 3]) } }
    }

    /// The relation is named after all that its triples depend on, so equal windows share one.
    fn finish(mut self, lowering: &mut Lowering<'_, '_>, shift: Step) -> (Id, Rule) {
        let terms = &mut *lowering.setting.terms;
        let spelled = |arg: &Arg| arg.constant().map_or_else(|| format!("{arg:?}"), |id| terms.encoded(id).into());
        let patterns = Vec::from_iter(self.matches.0.iter().flatten().map(spelled));
        let digest = Sha256::digest(format!(
            "{patterns:?} {shift} {} {:?} {:?}",
            self.pattern.within,
            self.head.lag(),
            self.head.lower
        ));
        let name = String::from_iter(digest.iter().take(10).map(|byte| format!("{byte:02x}")));
        let relation = terms.intern_iri(&format!("{}hidden:window:{name}", vocab::AN)) | HIDDEN;

        let mut body = vec![Clause::Atom(self.pattern)];
        if let Some(&trigger) = self.matches.0.get(1) {
            let branches =
                [self.matches.read(relation, &mut self.builder, |own| own), vec![self.builder.premise(trigger)]];
            body.push(Clause::Union(branches.map(Body::new).into()));
        }
        let ([subject, object], reads_bounds) = (self.matches.columns(), self.head.lower.is_some());
        let head = Head { terms: [subject, HeadTerm::Arg(Arg::Constant(relation)), object], ..self.head };
        (relation, Rule { reads_bounds, ..self.builder.rule("a window", "the query", body, vec![head]) })
    }
}

/// Writes the clauses that stand for a window.
struct Writer<'l, 'a, 'b> {
    lowering: &'l mut Lowering<'a, 'b>,
    window: Window,
    matches: Matches,
}

impl Writer<'_, '_, '_> {
    fn past(&mut self, finish: impl FnOnce(Atom) -> Atom) -> Vec<Clause> {
        let Self { lowering, window, matches } = self;
        matches.read(window.relation, &mut lowering.builder, |atom| {
            window.parts.push(atom.id);
            finish(atom)
        })
    }

    /// The past matches, or else the present does. Where rows are counted, each comes once.
    fn either(&mut self, within: Bound, present: Atom) -> Result<Clause> {
        let (past, mut present) = (self.past(|own| Atom { within, ..own }), vec![Clause::Atom(present)]);
        self.window.union = self.window.parts.last().copied();
        if self.lowering.context.counts_rows {
            let (first_own, again) = (self.lowering.width(), self.past(|own| Atom { within, ..own }));
            present.push(Clause::Filter(Expr::Not(Expr::Exists(self.lowering.nested(again, first_own)?).into())));
        }
        Ok(Clause::Union([past, present].map(Body::new).into()))
    }

    /// Binds the ends of the past's bound where the relation has whole triples. One that is new has no term to look up.
    fn past_of_whole(&mut self, ends: [Slot; 2]) -> Result<Vec<Clause>> {
        let found = ["lower_found", "upper_found"].map(|name| self.lowering.builder.slot(name));
        let own = self.past(|own| Atom { within: Bound::UNKNOWN, lower: Some(found[0]), upper: Some(found[1]), ..own });
        let mut clauses = vec![Clause::Optional(self.lowering.nested(own, found[0])?)];
        for ((end, found), unknown) in ends.into_iter().zip(found).zip([0, ONE]) {
            clauses.push(Clause::Bind(end, Expr::Coalesce(vec![Expr::Slot(found), self.lowering.degree(unknown)])));
        }
        Ok(clauses)
    }

    /// Works out the window's bound from that of its past and, if it `has_present`, that of the triple now.
    fn combined(&mut self, atom: Atom, has_present: bool, is_always: bool, is_closed: bool) -> Result<Vec<Clause>> {
        if !has_present {
            let Atom { within, lower, upper, is_closed, .. } = atom;
            return Ok(self.past(|own| Atom {
                within,
                lower,
                upper,
                is_closed,
                absent: is_closed.then_some(Bound::FALSE),
                ..own
            }));
        }
        let builder = &mut self.lowering.builder;
        let [past, now] =
            ["earlier", "now"].map(|when| ["lower", "upper"].map(|end| builder.slot(&format!("{end}_{when}"))));
        let [any, present] = [(); 2].map(|()| builder.atom(atom.terms, Bound::UNKNOWN));
        let look_up = |[lower, upper]: [Slot; 2], absent, own| Atom {
            lower: Some(lower),
            upper: Some(upper),
            within: Bound::UNKNOWN,
            is_closed: true,
            absent,
            ..own
        };
        let mut clauses = Vec::from_iter((!atom.is_closed).then(|| self.either(Bound::UNKNOWN, any)).transpose()?);
        if self.matches.slots().len() <= 2 {
            clauses.extend(
                self.past(|own| look_up(past, Some(if is_closed { Bound::FALSE } else { Bound::UNKNOWN }), own)),
            );
        } else {
            clauses.extend(self.past_of_whole(past)?);
        }
        clauses.push(Clause::Atom(look_up(now, (!is_closed).then_some(Bound::UNKNOWN), present)));

        let lowering = &mut *self.lowering;
        let ends = [(atom.lower, "lower"), (atom.upper, "upper")]
            .map(|(slot, name)| slot.unwrap_or_else(|| lowering.builder.slot(name)));
        for (end, slot) in ends.into_iter().enumerate() {
            let best = if is_always { Function::Min } else { Function::Max };
            clauses.push(Clause::Bind(slot, Expr::Call(best, vec![Expr::Slot(past[end]), Expr::Slot(now[end])])));
        }
        let mut degree = |units| lowering.degree(units);
        let ([lower, upper], limit) = (ends.map(Expr::Slot), atom.within);
        let ordered = |comparison, a, b| Expr::Compare(comparison, Box::new([a, b]));
        let is_known = Expr::Or(vec![
            ordered(Comparison::Less, degree(0), lower.clone()),
            ordered(Comparison::Less, upper.clone(), degree(ONE)),
        ]);
        let tests = [
            (limit.lower > 0).then(|| ordered(Comparison::LessOrEqual, degree(limit.lower), lower)),
            (limit.upper < ONE).then(|| ordered(Comparison::LessOrEqual, upper, degree(limit.upper))),
            (!limit.is_known()).then_some(is_known),
        ];
        clauses.extend(tests.into_iter().flatten().map(Clause::Filter));
        Ok(clauses)
    }
}
