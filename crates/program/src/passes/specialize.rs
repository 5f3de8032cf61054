//! Fitting a profile's rules to one input.
//!
//! A profile's file has the rules that any input could need. This pass leaves out those whose [`Condition`] the input
//! does not meet. It adds those that no file can list, because there are infinitely many: one for each length of
//! [list](super::lists), and RDFS's axioms about `rdf:_1`, `rdf:_2` and so on.

use super::lists::{self, List};
use crate::{Arg, Builder, BuiltIn, Condition, Head, Program, Rule, TNorm};
use annolog_core::graph::Graph;
use annolog_core::model::{Datatype, Dictionary, Id, Key, vocab};
use std::{collections::BTreeSet, sync::Arc};

/// A set of built-in rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// RDFS entailment.
    Rdfs,
    /// The OWL 2 RL/RDF rules.
    OwlRl,
    /// What follows in OWL 2 DL from the certain, timeless axioms. Rules start from there, and do not feed back into it.
    OwlDl,
}

impl Profile {
    /// Where its rules stand.
    #[doc(hidden)]
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Rdfs => "rdfs.rq",
            Self::OwlRl => "owl-rl.rq",
            Self::OwlDl => "OWL 2 DL",
        }
    }
}

/// What one run needs of a profile.
pub struct Needs {
    profile: Profile,
    t_norm: Option<TNorm>,
    conditions: Vec<Condition>,
    lists: BTreeSet<List>,
}

impl Needs {
    /// `stated` has the triples that the input gives a bound at some step, and `program` the user's rules.
    pub fn new(profile: Profile, t_norm: Option<TNorm>, stated: &Graph, program: &Program, terms: &Dictionary) -> Self {
        let conditions = [
            (Condition::Trivial, needs_trivial(stated, program, terms)),
            (Condition::IllTyped, program.users_rules().next().is_some()),
            (Condition::DefinedDatatypes, defines_datatypes(stated, terms)),
        ];
        let conditions = conditions.into_iter().filter_map(|(condition, is_met)| is_met.then_some(condition)).collect();
        Self { profile, t_norm, conditions, lists: BTreeSet::new() }
    }

    /// Whether stating these triples, or no longer stating them, can change the conditions that a run meets.
    pub fn depend_on(triples: &Graph, terms: &Dictionary) -> bool {
        needs_trivial(triples, &Program::default(), terms) || defines_datatypes(triples, terms)
    }

    /// Whether the lists of two graphs need the same rules.
    pub fn has_same_lists([a, b]: [&Graph; 2]) -> bool {
        lists::of(a) == lists::of(b)
    }

    pub fn add(&mut self, condition: Condition) {
        self.conditions.push(condition);
    }

    /// Takes the lists of `possible` in the place of those so far, and tells whether they are others.
    pub fn set_lists(&mut self, possible: &Graph) -> bool {
        let lists = if self.profile == Profile::OwlRl { lists::of(possible) } else { BTreeSet::new() };
        std::mem::replace(&mut self.lists, lists) != self.lists
    }
}

/// `program` has all the rules of the profile's file, and then the user's.
pub fn specialize(program: &Program, needs: &Needs, terms: &mut Dictionary) -> Program {
    let is_needed = |rule: &&Arc<Rule>| {
        rule.built_in.is_some_and(|own| own.condition.is_none_or(|condition| needs.conditions.contains(&condition)))
    };
    let mut hidden = program.hidden.clone();
    let mut added = Vec::new();
    added.extend((needs.profile == Profile::Rdfs).then(|| container_axioms(needs.t_norm, terms)));
    needs.lists.iter().for_each(|list| added.extend(list.rules(needs.t_norm, terms, &mut hidden)));
    let built_in = |rule| Rule { built_in: Some(BuiltIn::default()), place: needs.profile.file_name().into(), ..rule };
    let mut rules: Vec<_> = program.rules.iter().filter(is_needed).cloned().collect();
    rules.extend(added.into_iter().map(built_in).map(Arc::new));
    rules.extend(program.rules.iter().filter(|rule| !rule.is_built_in()).cloned());
    Program { rules, strata: Vec::new(), hidden }
}

/// The axioms about `rdf:_1`, and about those of `rdf:_2`, `rdf:_3` and so on that the dictionary has.
fn container_axioms(t_norm: Option<TNorm>, terms: &mut Dictionary) -> Rule {
    terms.intern_iri(&format!("{}_1", vocab::RDF));
    let class = terms.intern_iri(&format!("{}ContainerMembershipProperty", vocab::RDFS));
    let number = |id: Id| terms.iri(id)?.strip_prefix(vocab::RDF)?.strip_prefix('_')?.parse::<u64>().ok();
    let mut builder = Builder::new(t_norm);
    let property = builder.slot("p");
    let body = builder.values(property, (0..terms.len()).filter(|&id| number(id).is_some_and(|number| number > 0)));
    let axioms = [(vocab::TYPE, class), (vocab::DOMAIN, vocab::RESOURCE), (vocab::RANGE, vocab::RESOURCE)];
    let heads = axioms.map(|(p, o)| Head::new([Arg::Slot(property), Arg::Constant(p), Arg::Constant(o)]));
    builder.rule("container membership", "", vec![body], heads.into())
}

/// Whether the trivial conclusions could lead to others.
fn needs_trivial(possible: &Graph, program: &Program, terms: &Dictionary) -> bool {
    let is_rdf = |name| terms.iri(name).is_some_and(|iri| iri.starts_with(vocab::RDF) || iri.starts_with(vocab::RDFS));
    let schema = [
        vocab::SUB_CLASS_OF,
        vocab::SUB_PROPERTY_OF,
        vocab::DOMAIN,
        vocab::RANGE,
        vocab::EQUIVALENT_CLASS,
        vocab::EQUIVALENT_PROPERTY,
    ];
    let mut described =
        schema.into_iter().flat_map(|property| possible.matches([None, Some(property), None])).map(|triple| triple[0]);
    let mut read = program
        .users_rules()
        .flat_map(|rule| rule.body.reads())
        .filter_map(|read| if let Key::Class(class) = read.key { Some(class) } else { None });
    described.any(|name| is_rdf(name) || name == vocab::SAME_AS) || read.any(is_rdf)
}

/// Whether a built-in datatype may be below another name.
fn defines_datatypes(stated: &Graph, terms: &Dictionary) -> bool {
    let is_datatype = |&name: &Id| terms.iri(name).and_then(Datatype::named).is_some();
    let links = [vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS, vocab::FIRST];
    links.into_iter().any(|link| stated.matches([None, Some(link), None]).iter().flatten().any(is_datatype))
}

#[cfg(test)]
mod tests {
    use super::*;
    use annolog_core::model::Bound;

    #[test]
    fn a_rule_with_a_condition_stays_only_if_that_is_met() {
        let rule = |name, built_in| Rule { built_in, ..Builder::default().rule(name, "", Vec::new(), Vec::new()) };
        let only_if = |condition| Some(BuiltIn { condition, equality: None });
        let program = Program::new([
            rule("always", only_if(None)),
            rule("datatypes", only_if(Some(Condition::DefinedDatatypes))),
            rule("the user's", None),
        ]);
        let mut terms = Dictionary::default();
        let [age, integer] = ["urn:Age", "http://www.w3.org/2001/XMLSchema#integer"].map(|iri| terms.intern_iri(iri));
        let mut names = |triple| {
            let mut stated = Graph::default();
            stated.set_all(vec![(triple, Bound::TRUE)]);
            let needs = Needs::new(Profile::OwlRl, None, &stated, &program, &terms);
            specialize(&program, &needs, &mut terms).rules.iter().map(|rule| rule.name.clone()).collect::<Vec<_>>()
        };
        assert_eq!(names([age, vocab::SUB_CLASS_OF, vocab::THING]), ["always", "the user's"]);
        assert_eq!(names([age, vocab::EQUIVALENT_CLASS, integer]), ["always", "datatypes", "the user's"]);
    }
}
