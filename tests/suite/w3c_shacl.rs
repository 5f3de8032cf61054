//! The W3C's SHACL suite, by whole reports, and TopQuadrant's cases for SHACL's rules.

use crate::support::{file_iri, load_files, parse_file, public_data};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::{Term, Triple};
use annolog::{OutputOptions, RunOptions, Source, ValidateOptions};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

struct Graph(Vec<Triple>);

impl Graph {
    fn of(path: &Path) -> Self {
        Self(parse_file(path).into_iter().map(Triple::from).collect())
    }

    fn about(&self, node: &Term) -> Vec<&Triple> {
        self.0.iter().filter(|own| Term::from(own.subject.clone()) == *node).collect()
    }

    fn values(&self, node: Option<&Term>, ending: &str) -> Vec<Term> {
        let triples = node.map_or_else(|| self.0.iter().collect(), |node| self.about(node));
        triples
            .into_iter()
            .filter(|own| own.predicate.as_str().ends_with(ending))
            .map(|own| own.object.clone())
            .collect()
    }

    /// A report, its results and their paths in full, and any other blank node as `[]`.
    fn spell(&self, node: &Term, has_messages: bool) -> String {
        let edge = |own: &Triple| match own.predicate.as_str().rsplit('#').next().unwrap() {
            "resultMessage" if !has_messages => None,
            name @ ("focusNode" | "value" | "sourceShape" | "sourceConstraint") if own.object.is_blank_node() => {
                Some(format!("{name} []"))
            }
            name => Some(format!("{name} {}", self.spell(&own.object, has_messages))),
        };
        let mut edges = Vec::from_iter(self.about(node).into_iter().filter(|_| node.is_blank_node()).filter_map(edge));
        edges.sort();
        if node.is_blank_node() { format!("[ {} ]", edges.join(" ;\n")) } else { node.to_string() }
    }
}

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|ending| ending == "ttl")).collect()
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn each_report_is_the_expected_one() {
    let (files, mut cases, mut faults) =
        (files_below(&public_data().canonicalize().unwrap().join("w3c-shacl")), 0, Vec::new());
    for (path, graph) in files.iter().map(|path| (path, Graph::of(path))) {
        let Some(expected) = graph.values(None, "test-manifest#result").pop() else { continue };
        let [data, shapes] = ["#dataGraph", "#shapesGraph"].map(|role| {
            let name = graph.values(None, &format!("shacl-test{role}"))[0].to_string();
            files.iter().find(|own| name == format!("<{}>", file_iri(own))).unwrap().clone()
        });
        let validate = || {
            let own = (data != shapes).then(|| load_files([shapes.clone()]).shapes()).transpose()?;
            let options = own.into_iter().fold(ValidateOptions::new(), ValidateOptions::shapes);
            load_files([data.clone()]).run(&RunOptions::new())?.validate(&options)
        };
        // As the suite says, messages count only where it expects some.
        let has_messages = !graph.values(None, "#resultMessage").is_empty();
        let ours = validate().map_or_else(
            |error| format!("a failure: {error}"),
            |report| {
                let mut text = Vec::new();
                report.write(&mut text, RdfFormat::Turtle).unwrap();
                let report = Graph(
                    RdfParser::from_format(RdfFormat::Turtle)
                        .for_slice(&text)
                        .map(|quad| quad.unwrap().into())
                        .collect(),
                );
                report.spell(&report.0[0].subject.clone().into(), has_messages)
            },
        );
        let theirs = graph.spell(&expected, has_messages);
        if ours != theirs && !(theirs.ends_with("#Failure>") && ours.starts_with("a failure")) {
            faults.push(format!("{}\nours: {ours}\ntheirs: {theirs}", path.display()));
        }
        cases += 1;
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert_eq!(cases, 121);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn rules_give_the_expected_triples() {
    let mut files = files_below(&public_data().join("shacl-af-rules"));
    let imported = files.extract_if(.., |path| path.ends_with("person.ttl")).next().unwrap();
    for path in &files {
        let graph = Graph::of(path);
        let spell = |node: &Term| {
            ["#subject", "#predicate", "#object"].map(|part| graph.values(Some(node), part)[0].to_string()).join(" ")
        };
        let expected = BTreeSet::from_iter(graph.values(None, "#expectedResult").iter().map(spell));
        let mut reasoner = load_files(
            [path.clone()].into_iter().chain(path.to_str().unwrap().contains("person").then(|| imported.clone())),
        );
        reasoner.add_rules(Source::file(path)).unwrap();
        let result = reasoner.run(&RunOptions::new()).unwrap();
        assert_eq!(
            BTreeSet::from_iter(result.statements(&OutputOptions::new()).map(|own| own.triple.to_string())),
            expected,
            "{path:?}"
        );
    }
    assert_eq!(files.len(), 7);
}
