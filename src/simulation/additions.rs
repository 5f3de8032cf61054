//! Facts that come in between two steps.

use super::Simulation;
use crate::error::{Error, Result};
use annolog_core::facts::{Aliases, DECLARATIONS, Document, Fact, Input, Statements, TOO_LATE};
use annolog_core::model::{Bound, Id, Key, Span, Step, Time, Triple, vocab};
use annolog_engine::Admission;
use annolog_syntax::input::{DocumentBuilder, Source};
use oxigraph::model::{TermRef, TripleRef, vocab::xsd};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Stands for the file of the facts that are added one by one.
const ADDED: &str = "the added facts";

/// What has been added since the start or the last reset.
#[derive(Clone, Default)]
pub(super) struct Added {
    pub facts: Vec<Fact>,
    pub warnings: Vec<String>,
    /// For a triple with loaded facts, the step from which those no longer hold.
    pub retracted: rustc_hash::FxHashMap<Triple, Step>,
    /// The plain triples that one of the facts is about.
    contradicted: FxHashSet<Triple>,
    /// The terms of the facts that the reading of the rules depends on.
    mentioned: FxHashSet<Id>,
}

impl Added {
    /// The triples that were retracted or contradicted were loaded, and so keep their ids.
    pub fn renumber(&mut self, new: &mut dyn FnMut(Triple) -> Triple) {
        self.facts.iter_mut().for_each(|fact| fact.triple = new(fact.triple));
        self.mentioned.clear();
    }
}

impl Simulation {
    pub(super) fn add_triple(&mut self, triple: TripleRef<'_>, bound: Bound, span: Option<Span>) -> Result<()> {
        let terms = self.stepper.terms_mut();
        let triple = [terms.intern(triple.subject), terms.intern(triple.predicate), terms.intern(triple.object)];
        let fact = Fact::new(triple, bound, span.unwrap_or(Span::ALWAYS), false);
        if span.is_none() {
            return Err(self.refusal(ADDED, &fact, "its range of steps is empty"));
        }
        self.add_all(ADDED, &[fact])
    }

    /// The source is read apart, so that its reifiers never reach the run's dictionary.
    pub(super) fn add_source(&mut self, source: Source<'_>) -> Result<()> {
        let (name, own) = (source.name.clone(), &self.stepper.job().input);
        let mut input = Input::default();
        (input.prefixes, input.options, input.interrupt) =
            (own.prefixes.clone(), own.options.clone(), own.interrupt.clone());
        annolog_syntax::input::load_all(&mut input, vec![source], &|_, _, _| ())?;
        let (facts, rest) = Statements::read_in_order(&input, &Aliases::of(&input, &self.start.statements.aliases))?;
        rest.check_passing(&input)?;
        let Statements { plain, warnings, .. } = rest;
        let mut prefixes = input.prefixes.clone();
        let mut builder = DocumentBuilder::new(self.stepper.terms_mut(), &mut prefixes, &input.options);
        let all = plain.triples().into_iter().map(|triple| Fact::plain(triple, 0)).chain(facts.iter().copied());
        let own =
            |fact: Fact| Fact { triple: fact.triple.map(|id| builder.term(input.terms.term(id).as_ref())), ..fact };
        let facts: Vec<_> = all.map(own).collect();
        let placed = |fact: &Fact| {
            let why = |why: String| self.refusal(&name, fact, &why);
            self.placed(*fact).and_then(|own| own.ok_or("it ends before the simulation starts".into())).map_err(why)
        };
        let facts = facts.iter().map(placed).collect::<Result<Vec<_>>>()?;
        self.add_all(&name, &facts)?;
        self.is_stale |= !prefixes.iter().eq(self.stepper.job().input.prefixes.iter());
        self.stepper.input_mut().prefixes = prefixes;
        self.added.warnings.extend(warnings);
        Ok(())
    }

    /// With steps in the place of its stamps. `None` if it ends before step 0.
    pub(super) fn placed(&self, mut fact: Fact) -> Result<Option<Fact>, String> {
        let (clock, span) = (self.clock(), &mut fact.span);
        if span.until.is_some_and(|until| clock.is_before_start(Time::of_stamp(until))) {
            return Ok(None);
        } else if clock.is_before_start(Time::of_stamp(span.from)) {
            span.from = clock.time(0).stamps()[0];
        }
        fact.placed(&clock).map(Some)
    }

    pub(super) fn end_facts(&mut self, triple: Triple) -> Result<()> {
        let (next, job) = (self.stepper.next, self.stepper.job());
        let is_static = |fact: &Fact| fact.is_static;
        if self.stepper.is_static(triple)
            || job.statements.facts_about(triple).iter().any(is_static)
            || job.statements.evidence_of(triple).is_some()
        {
            return Err(self.refusal(
                ADDED,
                &Fact::plain(triple, 0),
                "it is static, or has evidence, and so cannot be taken back",
            ));
        }
        self.check_timeless(&[Fact::plain(triple, 0)])?;
        self.added.facts.retain_mut(|fact| fact.triple != triple || fact.end_before(next));
        if !self.start.statements.facts_about(triple).is_empty() {
            self.added.retracted.entry(triple).or_insert(next);
        }
        self.is_stale |= !self.stepper.retract(triple);
        Ok(())
    }

    /// Heads with a span were matched at the start, so nothing that they read may change.
    fn check_timeless(&self, facts: &[Fact]) -> Result<()> {
        let job = self.stepper.job();
        if !self.start.has_dated_heads {
            return Ok(());
        } else if job.options.profile.is_some() {
            return Err(Error::InvalidOption(
                "facts cannot come and go beside both a profile and a head with an:from or an:until".into(),
            ));
        }
        Ok(annolog_engine::dates::check_timeless(job, facts.iter().map(|fact| Key::of(fact.triple)).collect())?)
    }

    /// Adds all or none.
    pub(super) fn add_all(&mut self, file: &str, facts: &[Fact]) -> Result<()> {
        let next = self.stepper.next;
        if let Some((fact, why)) = facts.iter().find_map(|fact| Some((fact, self.objection(fact, next)?))) {
            return Err(self.refusal(file, fact, &why));
        }
        self.check_timeless(facts)?;
        let document = self.document(file);
        for &fact in facts {
            let fact = Fact { document, span: Span { from: fact.span.from.max(next), ..fact.span }, ..fact };
            let admission = self.stepper.admit(fact, &mut self.seen.keys);
            if admission == Admission::Moot {
                continue;
            }
            // Alone, a fact would take the place of a plain triple.
            if self.start.statements.plain.get(fact.triple).is_known() && self.added.contradicted.insert(fact.triple) {
                self.added.facts.push(Fact::plain(fact.triple, self.stepper.job().input.document_of(fact.triple)));
            }
            self.added.facts.push(fact);
            self.seen.has_grown |= admission == Admission::Unforeseen;
            self.is_stale |= admission == Admission::Unforeseen || self.changes_reading(fact);
        }
        Ok(())
    }

    /// Whether the rules would be read differently with this fact in the input.
    fn changes_reading(&mut self, Fact { triple: [subject, _, object], .. }: Fact) -> bool {
        let (terms, job) = (self.stepper.terms(), self.stepper.job());
        let is_fitted = job.program.users_rules().any(|rule| rule.is_fitted);
        let has_spellings =
            matches!(terms.borrow(object), Some(TermRef::Literal(own)) if own.datatype() != xsd::STRING);
        let watched = [(subject, is_fitted), (object, is_fitted || (has_spellings && job.options.profile.is_some()))];
        let is_new = |&(term, _): &(Id, bool)| self.added.mentioned.insert(term);
        watched.into_iter().filter(|entry| entry.1).filter(is_new).count() > 0
    }

    fn objection(&self, fact: &Fact, next: Step) -> Option<String> {
        let (terms, Statements { schema, plain, .. }) = (self.stepper.terms(), &*self.start.statements);
        if let Some(until) = fact.span.until.filter(|&until| until < next) {
            Some(format!("it ends at {}, and the next step is {}", self.clock().name(until), self.clock().text(next)))
        } else if DECLARATIONS.contains(&Key::of(fact.triple)) {
            Some(format!("a declaration {TOO_LATE}"))
        } else if vocab::is_annotation(fact.triple[1]) {
            Some("an annotation is no fact of its own".into())
        } else if let Some((position, class)) = schema.missing_type(fact.triple, plain, terms) {
            let [term, class] = [fact.triple[position], class].map(|id| self.stepper.job().prefixes.id(terms, id));
            Some(format!(
                "{term} is not plainly stated to be a {class} in the loaded data, as its declaration requires"
            ))
        } else {
            fact.triple.iter().find_map(|&id| vocab::misspelling(terms.iri(id)?))
        }
    }

    pub(super) fn refusal(&self, file: &str, fact: &Fact, message: &str) -> Error {
        let statement = self.stepper.job().prefixes.triple(self.stepper.terms(), fact.triple);
        Error::Statement { file: file.into(), statement, message: message.into() }
    }

    /// An empty document that lends its name to added facts.
    fn document(&mut self, name: &str) -> u32 {
        let documents = &mut self.stepper.input_mut().documents;
        let found = (self.start.documents..documents.len()).find(|&index| documents[index].name == name);
        found.unwrap_or_else(|| {
            documents.push(Arc::new(Document { name: name.into(), ..Document::default() }));
            documents.len() - 1
        }) as u32
    }
}
