//! Formulas over coins and time.

use annolog_core::budget::Budget;
use annolog_core::model::{Span, Step, Triple};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::{collections::BTreeSet, rc::Rc};

pub(super) type Formula = u32;

pub(super) const NEVER: Formula = 0;
pub(super) const ALWAYS: Formula = 1;

/// A part, with its share of the tables beside it and of the circuit that it becomes.
pub(super) const BYTES_PER_PART: usize = 200;

/// What a proof shows of a formula.
#[derive(Clone, Debug)]
pub enum Label {
    Triple(Triple),
    /// The triple is true in every world.
    Sure(Triple),
    /// One match of the rule at this position.
    Match(usize),
    /// The condition, as SPARQL with the row's values.
    Absent(Rc<str>),
    /// An aggregate over so many uncertain rows.
    Group(usize),
}

#[derive(Clone)]
pub(super) enum Part {
    /// One of the input's.
    Coin(u32),
    /// One of a head's, which is tossed at each step.
    Toss(u32),
    Not(Formula),
    All(Rc<[Formula]>),
    Any(Rc<[Formula]>),
    /// Each holds from its step to the next one's. The first step is 0.
    Pieces(Rc<[(Step, Formula)]>),
    /// It held `delay` steps ago or up to `more` before that, at some of those steps or at all.
    Past {
        of: Formula,
        delay: Step,
        more: Step,
        is_always: bool,
    },
    /// The second has held at some step up to this one, and the first at each step after that.
    Since([Formula; 2]),
    /// With its lineage, once that has been asked for.
    Triple(Triple, Option<Formula>),
    /// It is made before what it stands for, so that it can be on a cycle.
    Link(Formula),
    /// The tally ends in one of these outcomes.
    Outcomes(u32, Rc<[u32]>),
    /// At least `least` of the first `among` of the tally's members count.
    AtLeast {
        tally: u32,
        among: u32,
        least: u32,
    },
    Labelled(Label, Formula),
    /// There was no time or room to work it out.
    Unknown,
}

/// The steps and the worlds in which a row is a match.
#[derive(Clone)]
pub(super) struct Case {
    pub span: Span,
    pub all: SmallVec<[Formula; 4]>,
}

impl Case {
    pub fn during(span: Span) -> Self {
        Self { span, all: SmallVec::new() }
    }

    /// `None` if nothing is left.
    pub fn and(&self, span: Span, more: impl IntoIterator<Item = Formula>) -> Option<Self> {
        let mut case = Self { span: overlap(self.span, span)?, all: self.all.clone() };
        case.all.extend(more.into_iter().filter(|&own| own != ALWAYS));
        (!case.all[self.all.len()..].contains(&NEVER)).then_some(case)
    }
}

pub(super) fn overlap(a: Span, b: Span) -> Option<Span> {
    let span = Span { from: a.from.max(b.from), until: a.until.into_iter().chain(b.until).min() };
    span.contains(span.from).then_some(span)
}

/// Cuts all time where one of the spans starts or ends, and visits each stretch with the positions of those that cover it.
pub(super) fn stretches(spans: impl Iterator<Item = Span>, mut visit: impl FnMut(Span, &BTreeSet<usize>)) {
    let ends = spans.enumerate().flat_map(|(at, span)| [Some(span.from), span.end()].map(|step| Some((step?, at))));
    let (mut ends, mut covering, mut from) = (Vec::from_iter(ends.flatten()), BTreeSet::new(), 0);
    ends.sort_unstable();
    for (step, at) in ends {
        if step > from {
            visit(Span { from: std::mem::replace(&mut from, step), until: Some(step - 1) }, &covering);
        }
        if !covering.remove(&at) {
            covering.insert(at);
        }
    }
    visit(Span { from, until: None }, &covering);
}

pub(super) struct Formulas<'a> {
    pub parts: Vec<Part>,
    budget: &'a Budget,
}

impl<'a> Formulas<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { parts: vec![Part::Any([].into()), Part::All([].into())], budget }
    }

    pub fn add(&mut self, part: Part) -> Formula {
        let inputs = if let Part::All(own) | Part::Any(own) = &part { own.len() } else { 0 };
        let _ = self.budget.charge(BYTES_PER_PART + 16 * inputs);
        self.parts.push(part);
        self.parts.len() as Formula - 1
    }

    /// Whether it is true at any step and in any world, as a sure premise is that only stands for a proof.
    pub fn is_sure(&self, formula: Formula) -> bool {
        match &self.parts[formula as usize] {
            Part::Labelled(_, own) => *own == ALWAYS,
            Part::All(own) => {
                own.iter().all(|&own| own == ALWAYS || matches!(self.parts[own as usize], Part::Labelled(_, ALWAYS)))
            }
            _ => false,
        }
    }

    pub fn not(&mut self, formula: Formula) -> Formula {
        match self.parts[formula as usize] {
            _ if formula == NEVER => ALWAYS,
            _ if self.is_sure(formula) => NEVER,
            Part::Not(own) => own,
            _ => self.add(Part::Not(formula)),
        }
    }

    pub fn all(&mut self, formulas: &[Formula]) -> Formula {
        self.join(Part::All, ALWAYS, formulas)
    }

    pub fn any(&mut self, formulas: &[Formula]) -> Formula {
        self.join(Part::Any, NEVER, formulas)
    }

    fn join(&mut self, part: fn(Rc<[Formula]>) -> Part, neutral: Formula, formulas: &[Formula]) -> Formula {
        match SmallVec::<[_; 8]>::from_iter(formulas.iter().copied().filter(|&own| own != neutral))[..] {
            [] => neutral,
            [only] => only,
            ref others if others.contains(&(ALWAYS - neutral)) => ALWAYS - neutral,
            ref others => self.add(part(others.into())),
        }
    }

    /// Joins the cases that differ only in the outcomes of one tally. A threshold then shows as one formula, which more
    /// true members cannot undo.
    pub fn merged(&mut self, mut cases: Vec<Case>) -> Vec<Case> {
        let outcomes = |parts: &[Part], formula: &Formula| match &parts[*formula as usize] {
            Part::Outcomes(tally, own) => Some((*tally, own.clone())),
            _ => None,
        };
        for nth in (0..).take_while({
            let count = |case: &Case| case.all.iter().filter_map(|own| outcomes(&self.parts, own)).count();
            let most = if cases.len() > 1 { cases.iter().map(count).max().unwrap_or(0) } else { 0 };
            move |&nth| nth < most
        }) {
            let (mut groups, mut places) = (Vec::<(Case, Option<(u32, Vec<u32>)>)>::new(), FxHashMap::default());
            for mut case in cases {
                case.all.sort_by_key(|own| (outcomes(&self.parts, own).map_or(u32::MAX, |own| own.0), *own));
                let Some((tally, own)) = case.all.get(nth).and_then(|own| outcomes(&self.parts, own)) else {
                    groups.push((case, None));
                    continue;
                };
                case.all.remove(nth);
                let key = Vec::from_iter(case.all.iter().map(|own| outcomes(&self.parts, own).ok_or(*own)));
                let place = *places.entry((case.span.from, case.span.until, tally, key)).or_insert(groups.len());
                groups.extend((place == groups.len()).then(|| (case, Some((tally, Vec::new())))));
                groups[place].1.iter_mut().for_each(|all| all.1.extend(own.iter()));
            }
            let whole = |(mut case, own): (Case, Option<(u32, Vec<u32>)>)| {
                case.all.extend(own.map(|(tally, all)| {
                    self.add(Part::Outcomes(tally, BTreeSet::from_iter(all).into_iter().collect()))
                }));
                case
            };
            cases = groups.into_iter().map(whole).collect();
        }
        cases
    }

    /// That one of the cases holds. It is only ever read at steps `within` this span.
    pub fn any_case(&mut self, cases: Vec<Case>, within: Span) -> Formula {
        let (mut whole, mut starting, mut passing) = (Vec::new(), Vec::new(), Vec::new());
        for Case { span, all } in self.merged(cases) {
            let (formula, lasts) =
                (self.all(&all), span.until.is_none_or(|own| within.until.is_some_and(|last| own >= last)));
            match lasts {
                true if span.from <= within.from => whole.push(formula),
                true => starting.push((span.from, formula)),
                false => passing.push((span, formula)),
            }
        }
        if !starting.is_empty() {
            // Each piece builds on the one before, so that a hub with many dated facts takes no square.
            starting.sort_unstable();
            let mut pieces = vec![(0, NEVER)];
            starting
                .into_iter()
                .for_each(|(from, own)| pieces.push((from, self.any(&[pieces[pieces.len() - 1].1, own]))));
            whole.push(self.add(Part::Pieces(pieces.into())));
        }
        if !passing.is_empty() {
            let mut pieces = Vec::new();
            stretches(passing.iter().map(|own| own.0), |span, covering| {
                let covering = covering.iter().take_while(|_| !self.budget.is_spent());
                pieces.push((span.from, self.any(&Vec::from_iter(covering.map(|&at| passing[at].1)))));
            });
            whole.push(self.add(Part::Pieces(pieces.into())));
        }
        self.any(&whole)
    }
}
