//! Triple patterns, with their annotations, and property paths.

use super::annotated::{self, Annotated};
use super::lower::{Given, Lowered, Lowering, Purpose, Result, sharing};
use super::names::{Name, name_of, names_in, names_in_triple};
use super::window::Stated;
use annolog_core::facts::read_units;
use annolog_core::model::{Bound, HIDDEN, Id, Key, Number, Time, Units, vocab};
use annolog_program::{Arg, Atom, Clause, Comparison, Expr, Path, PathAtom, Scope, Slot};
use oxigraph::model::{BlankNode, LiteralRef};
use spargebra::algebra::PropertyPathExpression as PathSyntax;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeSet;

const MEASURES: [Id; 4] = [vocab::POSITIVE, vocab::NEGATIVE, vocab::FREQUENCY, vocab::CONFIDENCE];
const WINDOWS: std::ops::RangeInclusive<Id> = vocab::AGO..=vocab::SINCE;

/// An open span has no last step, and the reifier of an `an:` annotation no name.
pub(super) fn sure_names(patterns: &[TriplePattern]) -> BTreeSet<Name> {
    let mut names = BTreeSet::new();
    for Annotated { triple, annotations } in
        annotated::group(&patterns.iter().collect::<Vec<_>>(), &Default::default(), false)
    {
        names.extend(names_in_triple(triple));
        let sure = annotations.into_iter().filter(|&(property, _)| property != vocab::UNTIL);
        names.extend(sure.flat_map(|(_, value)| names_in(value)));
    }
    names
}

impl Lowering<'_, '_> {
    pub(super) fn predicate(&mut self, term: &NamedNodePattern, given: &Given, into: &mut Lowered) -> Arg {
        match self.term(&term.clone().into(), given, into) {
            Arg::Constant(name) if self.setting.hidden.contains(&(name | HIDDEN)) => Arg::Constant(name | HIDDEN),
            other => other,
        }
    }

    fn term(&mut self, term: &TermPattern, given: &Given, into: &mut Lowered) -> Arg {
        match term {
            TermPattern::NamedNode(node) => Arg::Constant(self.setting.terms.intern(node)),
            TermPattern::Literal(literal) => Arg::Constant(self.setting.terms.intern(literal)),
            TermPattern::Variable(variable) => Arg::Slot(self.sure_slot(variable.as_str(), given, into)),
            TermPattern::BlankNode(node) => Arg::Slot(self.sure_slot(&node.to_string(), given, into)),
            TermPattern::Triple(triple) => {
                let parts = self.terms_of(triple, given, into);
                if let [Some(s), Some(p), Some(o)] = parts.map(Arg::constant)
                    && self.setting.terms.is_valid([s, p, o])
                {
                    return Arg::Constant(self.setting.terms.intern_triple([s, p, o]));
                }
                let whole = self.builder.slot("_:triple");
                into.clauses.push(Clause::TripleTerm { whole, parts });
                Arg::Slot(whole)
            }
        }
    }

    pub(super) fn terms_of(&mut self, triple: &TriplePattern, given: &Given, into: &mut Lowered) -> [Arg; 3] {
        let subject = self.term(&triple.subject, given, into);
        [subject, self.predicate(&triple.predicate, given, into), self.term(&triple.object, given, into)]
    }

    /// `elsewhere` are the variables that patterns around these triples bind.
    pub(super) fn triples(
        &mut self,
        patterns: &[&TriplePattern],
        elsewhere: &BTreeSet<Name>,
        given: &Given,
    ) -> Result<Lowered> {
        let groups =
            annotated::group(patterns, &self.setting.statements.aliases, self.context.scope == Scope::Inferred);
        let mut lowered = Lowered::default();
        let mut last_steps = Vec::new();
        let (mut atoms, mut windows) = (Vec::new(), Vec::new());
        for group in &groups {
            let mut window = Stated::default();
            atoms.push(self.atom(group, given, &mut lowered, &mut last_steps, &mut window)?);
            windows.push(window);
        }
        let may_be_closed = |index: usize| {
            let atom: &Atom = &atoms[index];
            let annotations = &groups[index].annotations;
            let reads_false = annotations.iter().any(|found| !WINDOWS.contains(&found.0))
                && !annotations.iter().any(|found| MEASURES.contains(&found.0))
                && Bound::FALSE.is_within(atom.within);
            reads_false
                && atom.span.is_none()
                && atom.scope == Scope::Default
                && self.setting.statements.schema.closed.overlaps(atom.key())
        };
        let open = (0..atoms.len()).filter(|&index| !may_be_closed(index));
        let bound: BTreeSet<Name> = open.flat_map(|index| names_in_triple(groups[index].triple)).collect();
        // A variable predicate or class ranges over the known triples, unless other patterns say which triple is meant.
        let is_closed = |index: usize| {
            let is_bound = |name: &Name| bound.contains(name) || elsewhere.contains(name);
            let is_named = !matches!(atoms[index].key(), Key::Any | Key::AnyClass);
            may_be_closed(index) && (is_named || names_in_triple(groups[index].triple).iter().all(is_bound))
        };
        let closed: Vec<bool> = (0..atoms.len()).map(is_closed).collect();
        for ((atom, is_closed), window) in atoms.into_iter().zip(closed).zip(windows) {
            lowered.clauses.extend(self.windowed(Atom { is_closed, ..atom }, window)?);
        }
        for (name, until) in last_steps {
            let mut step = Lowered::default();
            let to = self.unsure_slot(&name, &mut step);
            step.clauses.push(Clause::Unify { from: until, to });
            self.join(&mut lowered, step);
        }
        Ok(lowered)
    }

    fn atom(
        &mut self,
        group: &Annotated<'_>,
        given: &Given,
        into: &mut Lowered,
        last_steps: &mut Vec<(Name, Slot)>,
        window: &mut Stated,
    ) -> Result<Atom> {
        let terms = self.terms_of(group.triple, given, into);
        let scope = self.context.scope;
        let mut atom = Atom { scope, ..self.builder.atom(terms, Bound::UNKNOWN) };
        if let (Scope::Inferred, Some(end @ (vocab::LOWER | vocab::UPPER)), Some(id)) =
            (scope, terms[1].constant(), terms[2].constant())
        {
            // The output is plain RDF, but a constant bound is still "at least" or "at most".
            let limit = Expr::Constant(id, Some(Number::from_units(constant_units(end, &group.triple.object)?)));
            let slot = self.builder.slot("bound");
            atom.terms[2] = Arg::Slot(slot);
            let operands = if end == vocab::LOWER { [limit, Expr::Slot(slot)] } else { [Expr::Slot(slot), limit] };
            into.clauses.push(Clause::Filter(Expr::Compare(Comparison::LessOrEqual, Box::new(operands))));
        }
        if let (TermPattern::Literal(literal), Some(spellings)) = (&group.triple.object, self.setting.spellings)
            && let like @ [_, ..] = spellings.like(literal.as_ref())
            && scope != Scope::Inferred
            && !self.setting.statements.schema.closed.overlaps(atom.key())
        {
            let (own, slot) = (terms[2].constant(), self.builder.slot("spelling"));
            atom.terms[2] = Arg::Slot(slot);
            into.clauses.push(self.builder.values(slot, like.iter().copied().filter(|&id| Some(id) != own).chain(own)));
        }
        let mut has_bound = false;
        let mut measures = Vec::new();
        for (meaning, property, value) in group.meanings() {
            match (meaning, name_of(value)) {
                (vocab::LOWER, None) => atom.within.lower = atom.within.lower.max(constant_units(property, value)?),
                (vocab::UPPER, None) => atom.within.upper = atom.within.upper.min(constant_units(property, value)?),
                (vocab::LOWER | vocab::UPPER, Some(name)) => {
                    let to = self.sure_slot(&name, given, into);
                    let end = if meaning == vocab::LOWER { &mut atom.lower } else { &mut atom.upper };
                    let from = *end.get_or_insert(to);
                    into.clauses.extend((from != to).then_some(Clause::Unify { from, to }));
                    self.reads_bounds = true;
                }
                (vocab::FROM | vocab::UNTIL, variable) if self.purpose != Purpose::Rule => {
                    let ends =
                        *atom.span.get_or_insert_with(|| [self.builder.slot("from"), self.builder.slot("until")]);
                    let end = ends[usize::from(property == vocab::UNTIL)];
                    match variable {
                        Some(name) if property == vocab::UNTIL => last_steps.push((name, end)),
                        Some(name) => {
                            let to = self.sure_slot(&name, given, into);
                            into.clauses.push(Clause::Unify { from: end, to });
                        }
                        None => {
                            let step = self.step(property, value)?;
                            into.clauses.push(Clause::Filter(Expr::Compare(
                                Comparison::Equal,
                                Box::new([Expr::Slot(end), step]),
                            )));
                        }
                    }
                }
                _ if WINDOWS.contains(&property) => self.note_window(window, property, value, given, into)?,
                (_, Some(name)) if MEASURES.contains(&property) => {
                    measures.push((property, self.sure_slot(&name, given, into)))
                }
                _ if MEASURES.contains(&property) => {
                    return Err(format!(
                        "an:{} in a pattern takes a variable, which a FILTER can test",
                        vocab::TERMS[property as usize].1
                    ));
                }
                // `GRAPH ?g` reads the input's graphs beside the output, and they hold no conflicts.
                (vocab::CONFLICT_AT, _) if self.purpose != Purpose::Rule && scope != Scope::Default => {
                    into.clauses.push(Clause::Filter(Expr::Or(Vec::new())))
                }
                _ => return Err(misplaced(property)),
            }
            has_bound |= matches!(meaning, vocab::LOWER | vocab::UPPER);
        }
        has_bound |= !measures.is_empty();
        self.reads_input |= !measures.is_empty();
        into.clauses.extend((!measures.is_empty()).then_some(Clause::Evidence { terms, measures }));
        self.has_own_bound |= has_bound;
        if atom.within.lower > atom.within.upper {
            return Err(format!("no bound lies within {}: an:lower is above an:upper", atom.within));
        }
        if !has_bound {
            atom.within = self.plain_bound();
            atom.lower = self.strength().map(|(_, slot)| slot);
            if atom.span.is_none() {
                self.context.nodes.extend([terms[0], terms[2]].into_iter().filter_map(Arg::slot));
            }
        }
        Ok(atom)
    }

    /// A constant end of a span, as a pattern over the history gives such ends.
    fn step(&mut self, property: Id, value: &TermPattern) -> Result<Expr> {
        let time = constant(property, value, |own| Time::read(own, false).ok(), "a whole number from 0 up, or a date")?;
        let (time, clock) = (if property == vocab::UNTIL { time.last() } else { time }, self.setting.statements.clock);
        if time.is_date() != clock.is_dated() {
            return Err(format!(
                "this run has {}, so an:from and an:until take those",
                if time.is_date() { "steps" } else { "dates" }
            ));
        }
        let literal = clock.step(time).map_or_else(|| time.literal(), |step| clock.literal(step));
        Ok(Expr::Constant(self.setting.terms.intern(&literal), Number::parse(literal.as_ref())))
    }

    pub(super) fn path(
        &mut self,
        subject: &TermPattern,
        path: &PathSyntax,
        object: &TermPattern,
        given: &Given,
    ) -> Result<Lowered> {
        match path {
            PathSyntax::NamedNode(predicate) => {
                let triple = TriplePattern {
                    subject: subject.clone(),
                    predicate: predicate.clone().into(),
                    object: object.clone(),
                };
                self.triples(&[&triple], &BTreeSet::new(), given)
            }
            PathSyntax::Reverse(path) => self.path(object, path, subject, given),
            PathSyntax::Sequence(first, second) => {
                let middle = TermPattern::from(BlankNode::default());
                let mut lowered = self.path(subject, first, &middle, given)?;
                let rest = self.path(&middle, second, object, &sharing(given, &lowered))?;
                self.join(&mut lowered, rest);
                lowered.variables.retain(|name, _| Some(name) != name_of(&middle).as_ref());
                Ok(lowered)
            }
            PathSyntax::Alternative(a, b) => {
                let ends = [subject, object].into_iter().flat_map(names_in).collect();
                let first = |this: &mut Self, given: &Given| this.path(subject, a, object, given);
                self.union(&ends, given, &[&first, &|this, given| this.path(subject, b, object, given)])
            }
            _ => {
                let mut lowered = Lowered::default();
                let ends = [subject, object].map(|end| self.term(end, given, &mut lowered));
                let is_free = |end: &Arg| {
                    let is_passed_in = |slot| self.context.outer.values().any(|outer| outer.slot == slot);
                    end.slot().is_some_and(|slot| !self.context.nodes.contains(&slot) && !is_passed_in(slot))
                };
                let needs_node = ends.iter().all(is_free);
                let (path, within, strength) = (self.walk(path), self.plain_bound(), self.strength());
                lowered.clauses.push(Clause::Path(PathAtom {
                    ends,
                    path,
                    scope: self.context.scope,
                    within,
                    strength,
                    needs_node,
                }));
                Ok(lowered)
            }
        }
    }

    fn walk(&mut self, path: &PathSyntax) -> Path {
        let mut repeat =
            |path, allows_none, allows_many| Path::Repeat { path: Box::new(self.walk(path)), allows_none, allows_many };
        match path {
            PathSyntax::ZeroOrMore(path) => repeat(path, true, true),
            PathSyntax::OneOrMore(path) => repeat(path, false, true),
            PathSyntax::ZeroOrOne(path) => repeat(path, true, false),
            PathSyntax::NamedNode(node) => Path::Edge(self.setting.terms.intern(node)),
            PathSyntax::NegatedPropertySet(nodes) => {
                Path::AnyEdgeBut(nodes.iter().map(|n| self.setting.terms.intern(n)).collect())
            }
            PathSyntax::Reverse(path) => Path::Reverse(Box::new(self.walk(path))),
            PathSyntax::Sequence(a, b) => Path::Sequence(Box::new([self.walk(a), self.walk(b)])),
            PathSyntax::Alternative(a, b) => Path::Alternative(Box::new([self.walk(a), self.walk(b)])),
        }
    }
}

pub(super) fn constant<T>(
    property: Id,
    value: &TermPattern,
    read: fn(LiteralRef<'_>) -> Option<T>,
    expected: &str,
) -> Result<T> {
    let read = if let TermPattern::Literal(literal) = value { read(literal.as_ref()) } else { None };
    let shown = if let TermPattern::Literal(literal) = value { literal.value().into() } else { value.to_string() };
    read.ok_or_else(|| format!("an:{} takes {expected}, not {shown}", vocab::TERMS[property as usize].1))
}

pub(super) fn constant_units(property: Id, value: &TermPattern) -> Result<Units> {
    constant(property, value, read_units, "a variable or a number from 0 to 1")
}

pub(super) fn misplaced(property: Id) -> String {
    let place = match property {
        vocab::FROM | vocab::UNTIL => {
            "in data, queries and heads; a body reads the present step, or a window such as an:ago"
        }
        vocab::AFTER | vocab::FOR => "in the head of a rule",
        vocab::AGO..=vocab::SINCE => "in a body or a query",
        vocab::STATIC | vocab::CHOICE => "in data and in the head of a rule",
        vocab::CONFLICT_AT => "in the output: query it inside GRAPH an:inferred",
        _ if MEASURES.contains(&property) => "in data, bodies and queries; evidence is derived by a path file",
        _ => "in data",
    };
    format!("an:{} belongs {place}", vocab::TERMS[property as usize].1)
}
