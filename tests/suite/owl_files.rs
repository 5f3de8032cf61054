//! Public ontologies, against the answers of LUBM, ELK, HermiT and Konclude.

use crate::support::{load_files, public_data, triples_of};
use annolog::oxigraph::model::vocab::{rdf, rdfs};
use annolog::oxigraph::model::{Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{CheckOptions, Error, Logic, Profile, QueryOptions, Reasoner, RunOptions, Source};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const THING: &str = "<http://www.w3.org/2002/07/owl#Thing>";
const NOTHING: &str = "<http://www.w3.org/2002/07/owl#Nothing>";

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn the_lubm_queries_have_their_published_answers() {
    let lubm = public_data().join("lubm");
    let reasoner = load_files([files_in(&lubm.join("ontology"), "owl"), files_in(&lubm.join("data"), "owl")].concat());
    let result = reasoner.run(&RunOptions::new().profile(Profile::OwlRl)).unwrap();
    for number in 1..=14 {
        let query = Source::file(lubm.join(format!("queries/q{number}.rq")));
        let QueryResults::Solutions(rows) = result.query(query, &QueryOptions::new()).unwrap() else { panic!() };
        let text = |term: &Term| term.to_string().trim_matches(['<', '>', '"']).to_owned();
        let mut rows: Vec<_> =
            rows.map(|row| row.unwrap().values().iter().flatten().map(text).collect::<Vec<_>>().join(",")).collect();
        let answers = std::fs::read_to_string(lubm.join(format!("answers/answers_query{number}.csv"))).unwrap();
        let mut expected: Vec<_> = answers.lines().skip(1).filter(|line| !line.is_empty()).collect();
        rows.sort();
        expected.sort();
        assert!(rows == expected, "query {number}: {} rows, not {}", rows.len(), expected.len());
    }
}

/// For each name, those directly above it or equal to it, without `owl:Thing`.
fn edges(triples: impl IntoIterator<Item = Triple>) -> BTreeMap<String, BTreeSet<String>> {
    let mut edges = BTreeMap::<_, BTreeSet<_>>::new();
    for Triple { subject, predicate, object } in triples {
        let (a, b) = (subject.to_string(), object.to_string());
        let is_equal = predicate.as_str().ends_with("#equivalentClass");
        if is_equal
            || predicate == rdfs::SUB_CLASS_OF
            || (predicate == rdf::TYPE && !b.starts_with("<http://www.w3.org/"))
        {
            edges.entry(a.clone()).or_default().insert(b.clone());
            edges.entry(b).or_default().extend(is_equal.then_some(a));
        }
    }
    edges
}

/// The subsumptions and types that a hierarchy amounts to. An empty class is only below `owl:Nothing`.
fn closure(edges: &BTreeMap<String, BTreeSet<String>>) -> BTreeSet<(&str, &str)> {
    let above = |start| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(name) = pending.pop() {
            pending.extend(edges.get(name).into_iter().flatten().map(String::as_str).filter(|&next| seen.insert(next)));
        }
        seen
    };
    let universal = above(THING);
    let pairs = edges.keys().flat_map(|name| {
        let own = Some(above(name.as_str())).filter(|own| !own.contains(NOTHING)).unwrap_or([NOTHING].into());
        own.into_iter()
            .filter(|other| name == THING || !universal.contains(other))
            .map(|other| (name.as_str(), other))
            .collect::<Vec<_>>()
    });
    pairs.filter(|(a, b)| a != b && *b != THING).collect()
}

/// From an ontology, or from lines with a class and a superclass.
fn reference(path: &Path) -> BTreeMap<String, BTreeSet<String>> {
    // Many of ELK's references have an ontology IRI with two fragments.
    let mut text = std::fs::read_to_string(path).unwrap().replace("#taxonomy>", ">").replace("#instancetaxonomy>", ">");
    if path.extension().unwrap() == "tsv" {
        let edge = |line: &str| format!("<{}> .\n", line.replace('\t', &format!("> {} <", rdfs::SUB_CLASS_OF)));
        text = text.lines().map(edge).collect();
    }
    // Konclude does not know xsd:gMonth. By its values, the string "--01" is none, and January must have that as one.
    if path.ends_with("time.hierarchy.tsv") {
        text += &format!("<http://www.w3.org/2006/time#January> {} {NOTHING} .", rdfs::SUB_CLASS_OF);
    }
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("reference", &text)).unwrap();
    edges(triples_of(&reasoner))
}

/// Our hierarchy must be the reference's. Tells whether it is marked complete.
fn compare(ontology: &Path, reference_file: &Path, logic: Logic) -> bool {
    let (theirs, has_types) = (reference(reference_file), reference_file.extension().unwrap() == "instancetaxonomy");
    let expected = closure(&theirs);
    let taxonomy = match load_files([ontology.into()]).classify_with(&CheckOptions::new().logic(logic)) {
        Err(Error::Unsatisfiable(_)) if expected.contains(&(THING, NOTHING)) => return true,
        other => other.unwrap(),
    };
    let ours = edges(taxonomy.triples().filter(|triple| has_types || triple.predicate != rdf::TYPE));
    let found = closure(&ours);
    assert!(found == expected, "{ontology:?}: {:?}", found.symmetric_difference(&expected).take(5).collect::<Vec<_>>());
    // No edge that we call direct has a class between its ends.
    for (low, parents) in &ours {
        let is_strict = |a: &str, b: &str| found.contains(&(a, b)) && !found.contains(&(b, a));
        assert!(
            !parents.iter().any(|a| is_strict(low, a) && parents.iter().any(|b| is_strict(a, b))),
            "{ontology:?}: {low}"
        );
    }
    taxonomy.is_complete()
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn elks_taxonomies_are_reproduced() {
    let mut count = 0;
    for (folder, extension) in [("classification", "taxonomy"), ("realization", "instancetaxonomy")] {
        for path in files_in(&public_data().join("elk").join(folder), "owl") {
            for logic in [Logic::Auto, Logic::Dl] {
                // Its chain depends on itself, which OWL 2 DL forbids.
                let is_in_dl = !path.ends_with("PropertyChainsWithInverses.owl");
                assert_eq!(compare(&path, &path.with_extension(extension), logic), is_in_dl, "{path:?}");
            }
            count += 1;
        }
    }
    assert_eq!(count, 66 + 5);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn hermits_hierarchies_are_reproduced() {
    let paths =
        ["ontologies/hermit", "owl-dl/hermit"].map(|folder| files_in(&public_data().join(folder), "xml")).concat();
    for path in &paths {
        assert!(compare(path, &path.with_extension("xml.txt"), Logic::Auto), "{path:?}");
    }
    assert_eq!(paths.len(), 6);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn koncludes_hierarchies_are_reproduced() {
    let paths = files_in(&public_data().join("owl-dl/real"), "gz");
    let mut incomplete = paths.clone();
    incomplete.retain(|path| !compare(path, &path.with_extension("").with_extension("hierarchy.tsv"), Logic::Auto));
    let incomplete: Vec<_> = incomplete.iter().map(|path| path.file_name().unwrap()).collect();
    assert!(incomplete.is_empty(), "{incomplete:?}");
    assert_eq!(paths.len(), 12);
}

/// With its blank nodes spelled out, and whatever has no order sorted.
fn spelled(term: &Term, triples: &[Triple]) -> String {
    let own = || triples.iter().filter(|triple| Term::from(triple.subject.clone()) == *term);
    let value =
        |property| own().find(|triple| triple.predicate == property).map(|triple| spelled(&triple.object, triples));
    let mut parts: Vec<_> = match (term, value(rdf::FIRST), value(rdf::REST)) {
        (Term::Literal(literal), ..) => return literal.value().into(),
        (Term::BlankNode(_), Some(first), Some(rest)) => {
            [first.as_str(), &rest].iter().flat_map(|part| part.split(' ')).map(String::from).collect()
        }
        (Term::BlankNode(_), ..) => own()
            .filter(|triple| triple.predicate != rdf::TYPE)
            .map(|triple| format!("{}={}", triple.predicate, spelled(&triple.object, triples).replace(' ', ",")))
            .collect(),
        _ => return term.to_string(),
    };
    parts.sort();
    parts.join(if value(rdf::FIRST).is_some() { " " } else { ";" })
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn the_primer_has_the_same_logical_axioms_in_three_syntaxes() {
    let is_remark = regex::Regex::new("#(comment|label|imports|Axiom|Ontology|Class|NamedIndividual|Datatype|(Object|Data|Datatype|Annotation)Property)>($|;)|#(comment|label|imports|annotated.*)>").unwrap();
    let axioms = |name: &str| {
        let triples = triples_of(&load_files([public_data().join("ontologies/owlapi").join(name)]));
        let is_part = |node: &Term| node.is_blank_node() && triples.iter().any(|triple| triple.object == *node);
        let axiom = |triple: &Triple| {
            let subject = Term::from(triple.subject.clone());
            // Two disjoint classes can also be spelled as a list.
            let members = (triple.predicate.as_str().ends_with("#members")).then(|| spelled(&triple.object, &triples));
            if let Some(members) = members {
                return Some(
                    members
                        .split(' ')
                        .filter(|member| !member.ends_with("#nil>"))
                        .collect::<Vec<_>>()
                        .join(" <http://www.w3.org/2002/07/owl#disjointWith> "),
                );
            }
            let mut ends = [spelled(&subject, &triples), spelled(&triple.object, &triples)];
            if ["equivalent", "disjointWith", "DisjointWith", "sameAs", "differentFrom", "inverseOf"]
                .iter()
                .any(|word| triple.predicate.as_str().contains(word))
            {
                ends.sort();
            }
            let is_logical = !is_remark.is_match(&triple.predicate.to_string())
                && (triple.predicate != rdf::TYPE
                    || triple.object.is_blank_node()
                    || !is_remark.is_match(&triple.object.to_string()));
            (is_logical && !is_part(&subject) && !ends[1].contains("#AllDisjoint"))
                .then(|| format!("{} {} {}", ends[0], triple.predicate, ends[1]))
        };
        triples.iter().filter_map(axiom).collect::<BTreeSet<_>>()
    };
    let expected = axioms("primer.rdfxml.xml");
    assert!(expected.len() > 60);
    for name in ["primer.functionalsyntax.txt", "primer.owlxml.xml"] {
        assert_eq!(axioms(name).symmetric_difference(&expected).collect::<Vec<_>>(), Vec::<&String>::new(), "{name}");
    }
    // The Primer's Manchester text says other things than the rest do. An axiom that differs names one of these.
    let differences = [
        ("/HappyPerson>", "it has Happy as the filler"),
        ("/Teenager>", "its facets are the wrong way round"),
        ("/minorAge>", "likewise"),
        ("/personAge>", "likewise"),
        ("/Meg>", "the syntax has no general inclusion, so a class X stands for one side"),
        ("/X>", "likewise"),
    ];
    let manchester = axioms("primer.manchestersyntax.txt");
    let mut different: Vec<_> = manchester.symmetric_difference(&expected).collect();
    for (name, reason) in differences {
        assert_ne!(different.extract_if(.., |axiom| axiom.contains(name)).count(), 0, "{name}: {reason}");
    }
    assert_eq!(different, Vec::<&String>::new());
}
