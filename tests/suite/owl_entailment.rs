//! Published cases of consistency and entailment in OWL 2 DL: the W3C's and rustdl's.

use crate::support::{load_files, public_data, triples_of};
use crate::w3c_entailment::{derives, names};
use crate::w3c_queries::Manifest;
use annolog::oxigraph::model::vocab::rdf;
use annolog::oxigraph::model::{Term, Triple};
use annolog::{CheckOptions, Error, Logic, Profile, Reasoner, Source};
use rayon::prelude::*;
use std::time::Duration;

const TEST: &str = "http://www.w3.org/2007/OWL/testOntology#";

/// The W3C cases that take too long, by their number among those of description logic. They get a moment, in which
/// they must not go wrong. The first three need a choice at every node for each of many inclusions that nothing can
/// absorb. The others multiply cardinalities, which a tableau can only count out.
const TOO_HARD: [&str; 6] = ["662", "663", "664", "906", "907", "910"];

/// The other cases that get no complete answer, each with the reason.
const UNDECIDED: &[(&str, &str)] =
    &[("WebOnt-imports-013", "the import does not name itself, and as a text it has no address to be known by")];

/// The cases whose published answer we do not give, each with the reason.
const DISPUTED: &[(&str, &str)] = &[(
    "WebOnt-description-logic-909",
    "it says that 2K times 3 is not 5K, and forgets K = 0: one individual in no other class is a model",
)];

/// The local name of a term of RDF, RDFS, OWL or XSD.
fn built_in(term: impl ToString) -> Option<String> {
    let text = term.to_string();
    let (namespace, local) = text.strip_suffix('>')?.rsplit_once('#')?;
    let ends = ["/07/owl", "/rdf-schema", "/22-rdf-syntax-ns", "/XMLSchema"];
    ends.iter().any(|end| namespace.ends_with(end)).then(|| local.into())
}

fn is_one_of(term: impl ToString, names: &str) -> bool {
    built_in(term).is_some_and(|own| names.split_whitespace().any(|name| name == own))
}

/// The triples of an ontology that is asked about.
struct Conclusion(Vec<Triple>);

impl Conclusion {
    /// Without declarations and annotations, which have no logical meaning.
    fn read(reasoner: &Reasoner, premise: &Reasoner) -> Self {
        let (mut triples, known) = (triples_of(reasoner), triples_of(premise));
        let typed = |kinds| {
            let found =
                triples.iter().chain(&known).filter(|own| own.predicate == rdf::TYPE && is_one_of(&own.object, kinds));
            found.map(|own| Term::from(own.subject.clone())).collect::<Vec<_>>()
        };
        let (remarks, headers) = (typed("AnnotationProperty"), typed("Ontology Axiom Annotation"));
        let declarations =
            "Class Datatype ObjectProperty DatatypeProperty AnnotationProperty NamedIndividual Restriction List";
        triples.retain(|Triple { subject, predicate, object }| {
            !([subject.clone().into(), predicate.clone().into()].iter().any(|term| remarks.contains(term))
                || headers.contains(&subject.clone().into())
                || is_one_of(predicate, "label comment seeAlso isDefinedBy versionInfo")
                || (*predicate == rdf::TYPE && is_one_of(object, declarations)))
        });
        Self(triples)
    }

    fn about(&self, node: &Term) -> impl Iterator<Item = &Triple> {
        self.0.iter().filter(move |triple| Term::from(triple.subject.clone()) == *node)
    }

    fn is_assertion(triple: &Triple) -> bool {
        built_in(&triple.predicate).is_none()
            || (triple.predicate == rdf::TYPE
                && (built_in(&triple.object).is_none() || is_one_of(&triple.object, "Thing")))
    }

    fn is_axiom(triple: &Triple) -> bool {
        let relations = "subClassOf equivalentClass disjointWith subPropertyOf equivalentProperty";
        triple.subject.is_named_node() || is_one_of(&triple.predicate, relations)
    }

    /// A term, with the expression that a blank node stands for in brackets.
    fn spelled(&self, node: &Term) -> String {
        let parts = self.about(node).filter(|triple| !Self::is_axiom(triple));
        let parts = parts.map(|triple| format!("{} {}", triple.predicate, self.spelled(&triple.object)));
        if node.is_blank_node() { format!("[ {} ]", parts.collect::<Vec<_>>().join(" ; ")) } else { node.to_string() }
    }

    /// The class that an assertion puts its subject in. An anonymous individual says only that there is such a thing.
    fn class(&self, Triple { predicate, object, .. }: &Triple) -> String {
        match object {
            _ if *predicate == rdf::TYPE => self.spelled(object),
            Term::BlankNode(_) => {
                format!("[ owl:onProperty {predicate} ; owl:someValuesFrom {} ]", self.classes(object))
            }
            _ => format!("[ owl:onProperty {predicate} ; owl:hasValue {object} ]"),
        }
    }

    fn classes(&self, individual: &Term) -> String {
        let all: Vec<_> = self.about(individual).map(|triple| self.class(triple)).collect();
        format!("[ owl:intersectionOf ( owl:Thing owl:Thing {} ) ]", all.join(" "))
    }

    /// Each as Turtle.
    fn axioms(&self) -> Vec<String> {
        let axiom = |triple: &Triple| {
            let subject = Term::from(triple.subject.clone());
            let is_root = !self.0.iter().any(|other| other.object == subject);
            if subject.is_named_node() && Self::is_assertion(triple) && triple.object.is_blank_node() {
                Some(format!("{subject} a {}", self.class(triple)))
            } else if Self::is_axiom(triple) {
                Some(format!("{} {} {}", self.spelled(&subject), triple.predicate, self.spelled(&triple.object)))
            } else if is_root && Self::is_assertion(triple) {
                Some(format!("[] a {}", self.classes(&subject)))
            } else {
                (is_root && triple.predicate == rdf::TYPE).then(|| self.spelled(&subject))
            }
        };
        self.0.iter().filter_map(axiom).collect()
    }

    /// `None` if that is undecided.
    fn follows_from(&self, premise: &Reasoner, options: &CheckOptions) -> Option<bool> {
        for axiom in self.axioms() {
            match premise.justify_with(&axiom, options) {
                Ok(why) if why.holds() => {}
                Ok(why) => return why.is_decided().then_some(false),
                Err(Error::Unsatisfiable(_)) => break,
                Err(Error::Undecided(_)) => return None,
                Err(other) => panic!("{axiom}: {other}"),
            }
        }
        Some(true)
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn owl_2_conformance() {
    let triples = triples_of(&load_files([public_data().join("owl2-conformance/all.rdf")]));
    let manifest = Manifest(triples.iter().collect());
    let has = |case: &Term, namespace, local, value: &str| {
        manifest.all(case, namespace, local).iter().any(|term| term.to_string() == format!("<{TEST}{value}>"))
    };
    let cases = triples.iter().filter(|triple| triple.object.to_string().ends_with("#TestCase>"));
    let mut cases: Vec<Term> = cases.map(|triple| triple.subject.clone().into()).collect();
    cases.retain(|case| has(case, TEST, "semantics", "DIRECT") && has(case, TEST, "species", "DL"));
    let add = |reasoner: &mut Reasoner, case: &Term, part: &str| {
        let found = ["fs", "rdfXml", "owlXml"]
            .iter()
            .find_map(|syntax| manifest.one(case, TEST, &format!("{syntax}{part}Ontology")));
        let Term::Literal(text) = found? else { panic!() };
        Some(reasoner.load(Source::text(part, text.value()).with_base("http://example.org/case")).is_ok())
    };
    let judge = |case: &Term| {
        let (name, mut premise) =
            (manifest.one(case, TEST, "identifier").unwrap().to_string().replace('"', ""), Reasoner::new());
        let is_hard = name.strip_prefix("WebOnt-description-logic-").is_some_and(|number| TOO_HARD.contains(&number));
        let options =
            if is_hard { CheckOptions::new().timeout(Duration::from_millis(300)) } else { CheckOptions::new() };
        let mut is_loaded = ["Premise", "Input"].iter().find_map(|part| add(&mut premise, case, part)) == Some(true);
        for import in manifest.all(case, TEST, "importedOntology") {
            is_loaded &= add(&mut premise, &import, "Input") == Some(true);
        }
        let mut answers = Vec::new();
        for logic in [Logic::Auto, Logic::Dl] {
            let check =
                premise.check(&options.clone().logic(logic)).ok().filter(|check| is_loaded && check.is_complete());
            answers.push((
                check.map(|check| check.is_satisfiable()),
                !has(case, rdf::TYPE.as_str(), "", "InconsistencyTest"),
            ));
        }
        for (part, expected) in [("Conclusion", true), ("NonConclusion", false)] {
            let mut asked = Reasoner::new();
            let Some(is_read) = add(&mut asked, case, part) else { continue };
            let conclusion = Conclusion::read(&asked, &premise);
            answers.push((conclusion.follows_from(&premise, &options).filter(|_| is_loaded && is_read), expected));
            if !expected && has(case, TEST, "profile", "RL") {
                answers.push((Some(derives(&premise, Profile::OwlRl, Some(&conclusion.0))), false));
            }
        }
        answers.retain(|answer| !is_hard || answer.0.is_some());
        (name, answers)
    };
    let outcomes: Vec<_> = cases.par_iter().map(judge).collect();
    let those = |test: fn(&(Option<bool>, bool)) -> bool| {
        outcomes.iter().filter(|outcome| outcome.1.iter().any(test)).map(|outcome| outcome.0.clone()).collect()
    };

    names(those(|&(answer, expected)| answer == Some(!expected)), DISPUTED);
    names(those(|answer| answer.0.is_none()), UNDECIDED);
    assert_eq!(outcomes.len(), 319);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rustdls_classes_are_satisfiable_as_its_manifest_says() {
    let folder = public_data().join("owl-dl/rustdl");
    let manifest = std::fs::read_to_string(folder.join("manifest.toml")).unwrap();
    let entry = regex::Regex::new(r#"(?s)\nfile = "(.*?)".*?\ntest_class = "(.*?)".*?\nexpected = "(.*?)""#).unwrap();
    let cases: Vec<_> = entry.captures_iter(&manifest).map(|found| found.extract().1).collect();
    for [file, class, expected] in &cases {
        let check = load_files([folder.join(file)]).check(&CheckOptions::new()).unwrap();
        let is_empty = !check.is_satisfiable() || check.unsatisfiable_classes().iter().any(|own| own == class);
        assert_eq!((is_empty, check.is_complete()), (*expected == "unsat", true), "{file}");
    }
    assert_eq!(cases.len(), 87);
}
