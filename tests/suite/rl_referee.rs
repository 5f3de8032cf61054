//! The profile `owl-rl` against the W3C rule tables run literally by Oxigraph, with no merging of names.

use crate::support::{prefixed, run, seeds};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::Triple;
use annolog::oxigraph::sparql::SparqlEvaluator;
use annolog::oxigraph::store::Store;
use annolog::{OutputOptions, Profile, RunOptions};
use fastrand::Rng;
use rayon::prelude::*;
use std::collections::BTreeSet;

/// Conclusion and premises of the rules that the axioms below can set off. Lists have two members.
const RULES: &str = "
    ?y owl:sameAs ?x <= ?x owl:sameAs ?y
    ?t ?p ?o <= ?s owl:sameAs ?t . ?s ?p ?o
    ?s ?q ?o <= ?p owl:sameAs ?q . ?s ?p ?o
    ?s ?p ?t <= ?o owl:sameAs ?t . ?s ?p ?o
    ?y a ?c <= ?p rdfs:range ?c . ?x ?p ?y
    ?y owl:sameAs ?z <= ?p a owl:FunctionalProperty . ?x ?p ?y , ?z
    ?x owl:sameAs ?y <= ?p a owl:InverseFunctionalProperty . ?x ?p ?z . ?y ?p ?z
    ?y ?p ?x <= ?p a owl:SymmetricProperty . ?x ?p ?y
    ?x ?p ?z <= ?p a owl:TransitiveProperty . ?x ?p ?y . ?y ?p ?z
    ?x ?q ?y <= ?p rdfs:subPropertyOf ?q . ?x ?p ?y
    ?x ?p ?z <= ?p owl:propertyChainAxiom ( ?q ?r ) . ?x ?q ?y . ?y ?r ?z
    ?y ?q ?x <= ?p owl:inverseOf|^owl:inverseOf ?q . ?x ?p ?y
    ?x owl:sameAs ?y <= ?c owl:hasKey ( ?p ?q ) . ?x a ?c ; ?p ?v ; ?q ?w . ?y a ?c ; ?p ?v ; ?q ?w
    ?x a ?c <= ?c owl:intersectionOf ( ?d ?e ) . ?x a ?d , ?e
    ?x a ?d , ?e <= ?c owl:intersectionOf ( ?d ?e ) . ?x a ?c
    ?x a ?c <= ?c owl:unionOf/rdf:rest*/rdf:first ?d . ?x a ?d
    ?x a ?c <= ?c owl:oneOf/rdf:rest*/rdf:first ?x
    ?x a ?r <= ?r owl:someValuesFrom ?c ; owl:onProperty ?p . ?x ?p ?y . ?y a ?c
    ?y a ?c <= ?r owl:allValuesFrom ?c ; owl:onProperty ?p . ?x a ?r ; ?p ?y
    ?x ?p ?v <= ?r owl:hasValue ?v ; owl:onProperty ?p . ?x a ?r
    ?x a ?r <= ?r owl:hasValue ?v ; owl:onProperty ?p . ?x ?p ?v
    ?y owl:sameAs ?z <= ?r owl:maxCardinality 1 ; owl:onProperty ?p . ?x a ?r ; ?p ?y , ?z
    ?x a ?d <= ?c rdfs:subClassOf|owl:equivalentClass|^owl:equivalentClass ?d . ?x a ?c";

/// `C`, `I` and `R` stand for a random class, individual and property.
const ASSERTIONS: [&str; 3] = ["I R I", "I R I", "I a C"];
const AXIOMS: [&str; 19] = [
    "I owl:sameAs I",
    "C owl:sameAs C",
    "R owl:sameAs R",
    "R a owl:FunctionalProperty",
    "R a owl:InverseFunctionalProperty",
    "R a owl:TransitiveProperty",
    "R a owl:SymmetricProperty",
    "R owl:inverseOf R",
    "R rdfs:range C",
    "R rdfs:subPropertyOf R",
    "R owl:propertyChainAxiom ( R R )",
    "C owl:hasKey ( R R )",
    "C rdfs:subClassOf C",
    "C owl:equivalentClass [ owl:onProperty R ; owl:hasValue I ]",
    "[ owl:onProperty R ; owl:someValuesFrom C ] rdfs:subClassOf C",
    "C rdfs:subClassOf [ owl:onProperty R ; owl:allValuesFrom C ]",
    "C rdfs:subClassOf [ owl:onProperty R ; owl:maxCardinality 1 ]",
    "C owl:equivalentClass [ owl:intersectionOf ( C C ) ]",
    "[ owl:unionOf ( C [ owl:oneOf ( I I ) ] ) ] rdfs:subClassOf C",
];

pub fn ontology(rng: &mut Rng) -> String {
    let mut text = String::new();
    for line in 0..16 {
        let forms = if line % 2 == 0 { &ASSERTIONS[..] } else { &AXIOMS[..] };
        for word in forms[rng.usize(..forms.len())].split(' ') {
            text += &match word {
                "I" => format!(":i{} ", rng.u8(..6)),
                "C" | "R" => format!(":{word}{} ", rng.u8(..4)),
                _ => format!("{word} "),
            };
        }
        text += ".\n";
    }
    text
}

/// What is said about the individuals, apart from what goes without saying.
fn assertions(triples: impl Iterator<Item = Triple>) -> BTreeSet<String> {
    let is_telling = |triple: &Triple| {
        let [subject, object] = [triple.subject.to_string(), triple.object.to_string()];
        let is_reflexive = subject == object && triple.predicate.as_str().ends_with("sameAs");
        subject.starts_with("<http://example.org/i") && object.starts_with("<http://example.org/") && !is_reflexive
    };
    triples.filter(is_telling).map(|triple| triple.to_string()).collect()
}

#[test]
fn assertions_agree_with_the_rule_tables() {
    let updates = RULES.lines().filter_map(|line| line.split_once("<="));
    let updates: Vec<_> = updates.map(|(head, body)| format!("INSERT {{ {head} }} WHERE {{ {body} }}")).collect();
    let updates = SparqlEvaluator::new().parse_update(&prefixed(&updates.join(";\n"))).unwrap();
    let has_equal_names = |seed: &u64| {
        let data = ontology(&mut Rng::with_seed(*seed));
        let store = Store::new().unwrap();
        store.load_from_slice(RdfFormat::Turtle, &prefixed(&data)).unwrap();
        let mut size = 0;
        while size < store.len().unwrap() {
            size = store.len().unwrap();
            updates.clone().on_store(&store).execute().unwrap();
        }
        let expected = assertions(store.iter().map(|quad| quad.unwrap().into()));
        let result = run(&data, "", &RunOptions::new().profile(Profile::OwlRl)).unwrap();
        let ours = assertions(result.statements(&OutputOptions::new().all(true)).map(|statement| statement.triple));
        assert_eq!(ours, expected, "seed {seed}\n{data}");
        expected.iter().any(|triple| triple.contains("sameAs"))
    };
    assert!(seeds(150).into_par_iter().filter(has_equal_names).count() > 40);
}

#[test]
fn lists_of_any_length_are_taken_whole() {
    for (length, has_named_cells) in [(32, false), (33, false), (33, true), (2000, false)] {
        let all = |text: &dyn Fn(usize) -> String| (0..length).map(text).collect::<String>();
        let list = |letter: char| match has_named_cells {
            true => {
                let cell = |i| if i < length { format!(":cell{letter}{i}") } else { "rdf:nil".into() };
                cell(0) + &all(&|i| format!(" . {} rdf:first :{letter}{i} ; rdf:rest {}", cell(i), cell(i + 1)))
            }
            false => format!("({})", all(&|i| format!(":{letter}{i} "))),
        };
        // Each of :short, :m0 and :third lacks one member.
        let has = |i| if i == length / 2 { ":spare" } else { "" };
        let data = [
            format!(":All owl:intersectionOf {} . :far owl:propertyChainAxiom {} .", list('C'), list('p')),
            format!(":K owl:hasKey {} . :first a :K . :second a :K . :third a :K .", list('k')),
            all(&|i| format!(":whole a :C{i} . :short{} a :C{i} . ", has(i))),
            all(&|i| format!(":n{i} :p{i} :n{0} . :m{i}{1} :p{i} :m{0} . ", i + 1, has(i))),
            all(&|i| format!(":first :k{i} {i} . :second :k{i} {i} . :third{} :k{i} {i} . ", has(i))),
        ];
        let options = annolog::RunOptions::new().profile(annolog::Profile::OwlRl);
        let result = crate::support::run(&data.concat(), "", &options).unwrap();
        let shown = |triple: &annolog::oxigraph::model::Triple| {
            [(&triple.subject).into(), (&triple.predicate).into(), triple.object.as_ref()]
                .map(|term| result.abbreviate(term))
                .join(" ")
        };
        let mut found: Vec<_> =
            result.statements(&annolog::OutputOptions::new()).map(|one| shown(&one.triple)).collect();
        found.retain(|line| !line.contains("subClassOf"));
        found.sort();
        let chain = format!(":n0 :far :n{length}");
        let expected = [":first owl:sameAs :second", &chain, ":second owl:sameAs :first", ":whole rdf:type :All"];
        assert_eq!(found, expected, "{length}");
        let proof = result.explain(":whole a :All", &annolog::ExplainOptions::new()).unwrap().to_string();
        assert_eq!((proof.matches("cls-int1").count(), proof.matches(":whole a :C").count()), (1, length));
    }
}

/// Two chains start from the same thing, and each link makes the next pair the same.
#[test]
fn a_merge_leads_to_the_next() {
    const LINKS: usize = 40;
    let rule = "CONSTRUCT { ?y owl:sameAs ?z } WHERE { ?x :p ?y , ?z FILTER(?y != ?z) }";
    for (axiom, rules) in [(":p a owl:FunctionalProperty .", ""), ("", rule)] {
        let chains: String = (0..LINKS).map(|i| format!(":ia{i} :p :ia{0} . :ib{i} :p :ib{0} .\n", i + 1)).collect();
        let data = format!("{axiom} :ia0 owl:sameAs :ib0 . :ia{LINKS} a :End . {chains}");
        let result = run(&data, rules, &RunOptions::new().profile(Profile::OwlRl)).unwrap();
        let all = assertions(result.statements(&OutputOptions::new().all(true)).map(|statement| statement.triple));
        assert_eq!(all.iter().filter(|triple| triple.contains("sameAs")).count(), 2 * (LINKS + 1), "{rules}");
        let proof = result.explain(&format!(":ib{LINKS} a :End"), &annolog::ExplainOptions::new()).unwrap().to_string();
        assert!(proof.contains(":ia0") && !proof.contains("could not be found"), "{proof}");
    }
}
