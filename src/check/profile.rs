//! The profile `owl-dl`: one built-in rule, which lists what follows from the certain, timeless axioms.

use crate::error::{Error, Result};
use annolog_core::facts::{Input, Statements};
use annolog_core::model::{Bound, Id, Triple, vocab};
use annolog_engine::Inconsistency;
use annolog_owl::ontology::{Asserted, AxiomId, Class, ClassId, Classes, Ontology};
use annolog_owl::{Findings, Justifier, Logic, Prover, Question, Request};
use annolog_program::passes::Profile;
use annolog_program::{Arg, Builder, BuiltIn, Clause, Head, Program, Rule, TableKind};
use rustc_hash::FxHashSet;

const NAME: &str = "owl-dl";

/// The axioms of all steps, of which only some may be used.
pub(crate) struct Timeless {
    pub ontology: Ontology,
    is_usable: Vec<bool>,
}

impl Timeless {
    pub fn read(input: &Input, statements: &Statements) -> Result<Self> {
        let ontology = Ontology::of(input.clone(), statements, |_| true)?;
        let is_usable = ontology.axioms.iter().map(|axiom| {
            let facts = statements.facts_about(axiom.triple);
            axiom.uncertain.is_none_or(|own| ontology.uncertain[own as usize].id.is_none())
                && (facts.is_empty()
                    || statements.plain.get(axiom.triple).is_known()
                    || facts.iter().any(|fact| fact.bound == Bound::TRUE && fact.is_timeless()))
        });
        Ok(Self { is_usable: is_usable.collect(), ontology })
    }

    fn inclusions(&self, is_usable: bool) -> Vec<Asserted<'_>> {
        self.ontology.inclusions.iter().filter(|said| self.is_usable[said.0 as usize] == is_usable).collect()
    }

    fn justify_by(&self, prover: &Prover<'_>, question: &Question) -> Result<Vec<AxiomId>> {
        let module = prover.module(&self.inclusions(true), [question]);
        let mut axioms = Justifier::new(prover, &module).justify(&[], question)?;
        axioms.sort_unstable();
        Ok(axioms)
    }

    /// The axioms behind one of the rule's triples.
    pub fn justify(&self, triple: Triple) -> Result<Vec<AxiomId>> {
        let mut prover = Prover::new(&self.ontology, Logic::Auto, None);
        let question = prover.question_about(triple);
        self.justify_by(&prover, &question)
    }

    /// The profile's rules, and its warnings. Everything follows from a contradiction, so that is an error.
    pub fn program(&self) -> Result<(Program, Vec<String>)> {
        let (ontology, inclusions) = (&self.ontology, self.inclusions(true));
        let prover = Prover::new(ontology, Logic::Auto, None);
        let classes = Vec::from_iter(ontology.class_names().map(|named| named.0).chain([Classes::THING]));
        let individuals = Vec::from_iter(ontology.individual_names().map(|named| named.0));
        let mut properties = ontology.property_names();
        properties.retain(|&name| !individuals.is_empty() && !ontology.declarations.is_data_property(name));
        let request =
            Request { classes: &classes, wants_subsumers: true, individuals: &individuals, properties: &properties };
        let Some(found) = prover.answer(&inclusions, request)? else { return Err(self.inconsistency(&prover)?) };

        let mut warnings = prover.warnings(&inclusions);
        warnings.retain(|warning| !ontology.warnings.contains(warning));
        warnings.extend(ontology.count_unused(self.inclusions(false).iter().map(|said| (said.0, "a time or a doubt"))));
        if !prover.take_completeness() {
            warnings.push(format!("the profile {NAME} is incomplete here: more may follow than it found"));
        }
        Ok((Program::new(vec![listing(self.triples(&found, request))]), warnings))
    }

    fn inconsistency(&self, prover: &Prover<'_>) -> Result<Error> {
        let (ontology, axioms) = (&self.ontology, self.justify_by(prover, &Question::contradiction())?);
        let triples = axioms.iter().map(|&axiom| ontology.axioms[axiom as usize].triple).collect();
        let lines = axioms.iter().map(|&axiom| format!("{}  ({})", ontology.manchester(axiom), ontology.file(axiom)));
        Ok(Error::Inconsistent(vec![Inconsistency::new(
            NAME.into(),
            0,
            triples,
            lines.collect(),
            &ontology.input.terms,
        )]))
    }

    fn triples(&self, found: &Findings, request: Request<'_>) -> Vec<Triple> {
        let ontology = &self.ontology;
        let classes: FxHashSet<_> = request.classes.iter().chain([&Classes::NOTHING]).collect();
        let individuals: FxHashSet<_> = request.individuals.iter().collect();
        let name = |class: ClassId| match ontology.classes[class] {
            Class::Named(name) | Class::One(name) => name,
            _ => vocab::THING,
        };
        let above = |class: ClassId| found.subsumers.get(&class).into_iter().flatten().copied();
        let mut triples = Vec::new();
        for &sub in request.classes {
            let is_empty = found.is_empty(sub);
            // An empty class is below every class, which would say nothing.
            for sup in above(sub).chain([sub, Classes::THING]).filter(|sup| classes.contains(sup)) {
                let is_below = found.subsumers.get(&sup).is_some_and(|own| own.contains(&sub));
                if !is_empty || sup <= Classes::NOTHING {
                    triples.push([name(sub), vocab::SUB_CLASS_OF, name(sup)]);
                }
                if sup == Classes::NOTHING || (!is_empty && is_below) {
                    triples.extend([(sub, sup), (sup, sub)].map(|(a, b)| [name(a), vocab::EQUIVALENT_CLASS, name(b)]));
                }
            }
        }
        for &one in request.individuals {
            let types = above(one).chain([Classes::THING]).filter(|class| classes.contains(class));
            triples.extend(types.map(|class| [name(one), vocab::TYPE, name(class)]));
            // Of several names, only the first is sure to list all the others.
            let same = |own: ClassId| above(own).filter(|other| individuals.contains(other));
            let mut names = FxHashSet::from_iter(same(one).chain([one]));
            if names.len() == 2 {
                names.extend(same(one).flat_map(same));
            }
            triples.extend(names.into_iter().map(|other| [name(one), vocab::SAME_AS, name(other)]));
        }
        triples.extend(found.relations.iter().map(|&(from, property, to)| [name(from), property, name(to)]));
        triples.sort_unstable();
        triples.dedup();
        triples
    }
}

fn listing(triples: Vec<Triple>) -> Rule {
    let mut builder = Builder::default();
    let slots = ["s", "p", "o"].map(|name| builder.slot(name));
    let rows = triples.into_iter().map(|triple| Vec::from(triple.map(Some::<Id>))).collect();
    let table = builder.table(TableKind::Values(rows), slots.map(|slot| (slot, true)).into());
    let rule = builder.rule(
        NAME,
        Profile::OwlDl.file_name(),
        vec![Clause::Table(table)],
        vec![Head::new(slots.map(Arg::Slot))],
    );
    Rule { built_in: Some(BuiltIn::default()), ..rule }
}
