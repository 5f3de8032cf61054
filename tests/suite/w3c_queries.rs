//! The W3C SPARQL 1.1 and 1.2 query tests, from their manifests.

use crate::support::{parse_file, public_data};
use annolog::oxigraph::model::dataset::CanonicalizationAlgorithm;
use annolog::oxigraph::model::vocab::{rdf, xsd};
use annolog::oxigraph::model::{BlankNode, Graph, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser};
use annolog::{Error, QueryOptions, Reasoner, RunOptions, Source};
use spareval::ExpressionTerm;
use std::path::{Path, PathBuf};

pub const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

/// Each with the reason why it fails.
const EXPECTED_FAILURES: &[(&str, &str)] = &[
    ("sparql12/syntax/nested-aggregate-functions", "Oxigraph's parser accepts an aggregate within an aggregate"),
    ("sparql12/syntax-triple-terms-negative/tripleterm-subject-03", "Oxigraph's parser accepts it; it builds no term"),
    ("sparql12/syntax-triple-terms-negative/tripleterm-subject-06", "Oxigraph's parser accepts it; it builds no term"),
];

pub struct Manifest(pub Graph);

impl Manifest {
    pub fn read(path: &Path) -> Self {
        Self(parse_file(path).into_iter().map(Triple::from).collect())
    }

    pub fn all(&self, subject: &Term, namespace: &str, local: &str) -> Vec<Term> {
        let Ok(subject) = NamedOrBlankNode::try_from(subject.clone()) else { return Vec::new() };
        let predicate = NamedNode::new_unchecked([namespace, local].concat());
        self.0.objects_for_subject_predicate(&subject, &predicate).map(Term::from).collect()
    }

    pub fn one(&self, subject: &Term, namespace: &str, local: &str) -> Option<Term> {
        self.all(subject, namespace, local).pop()
    }

    fn objects(&self, namespace: &str, local: &str) -> Vec<Term> {
        let predicate = NamedNode::new_unchecked([namespace, local].concat());
        self.0.triples_for_predicate(&predicate).map(|triple| triple.object.into()).collect()
    }

    /// The members of the lists that `mf:local` leads to.
    pub fn listed(&self, local: &str) -> Vec<Term> {
        let cells = |head| std::iter::successors(Some(head), |cell| self.one(cell, rdf::REST.as_str(), ""));
        self.objects(MF, local)
            .into_iter()
            .flat_map(cells)
            .filter_map(|cell| self.one(&cell, rdf::FIRST.as_str(), ""))
            .collect()
    }
}

pub fn path_of(term: &Term) -> PathBuf {
    let Term::NamedNode(node) = term else { panic!("{term} is not a file") };
    node.as_str().strip_prefix("file://").unwrap().into()
}

/// The suites' results spell computed numbers in several ways.
fn by_value(term: &Term) -> Term {
    match term {
        Term::Literal(literal)
            if [xsd::DECIMAL, xsd::DOUBLE, xsd::FLOAT, xsd::INTEGER].contains(&literal.datatype()) =>
        {
            ExpressionTerm::from(term.clone()).into()
        }
        other => other.clone(),
    }
}

/// An answer as a graph with canonical blank nodes, so that equal answers are equal graphs.
fn as_graph(answer: QueryResults<'_>, is_ordered: bool) -> Graph {
    let name = |local: &str| NamedNode::new_unchecked(format!("urn:answer:{local}"));
    let mut graph = Graph::new();
    match answer {
        QueryResults::Boolean(truth) => graph.extend([Triple::new(name("is"), name("is"), Literal::from(truth))]),
        QueryResults::Graph(triples) => graph.extend(triples.map(Result::unwrap)),
        QueryResults::Solutions(rows) => {
            for variable in rows.variables() {
                graph.insert(&Triple::new(name("has"), name("has"), name(variable.as_str())));
            }
            for (index, row) in rows.enumerate() {
                let node = BlankNode::default();
                graph.insert(&Triple::new(
                    node.clone(),
                    name("-"),
                    Literal::from(if is_ordered { index as i64 } else { 0 }),
                ));
                graph.extend(
                    row.unwrap()
                        .iter()
                        .map(|(variable, term)| Triple::new(node.clone(), name(variable.as_str()), by_value(term))),
                );
            }
        }
    }
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

fn expected(path: &Path, is_ordered: bool) -> Graph {
    if let Some(format) = QueryResultsFormat::from_extension(path.extension().unwrap().to_str().unwrap()) {
        let bytes = std::fs::read(path).unwrap();
        return as_graph(QueryResultsParser::from_format(format).for_slice(&bytes).unwrap().into(), is_ordered);
    }
    let file = Manifest::read(path);
    let variable =
        |term: Term| annolog::oxigraph::model::Variable::new_unchecked(Literal::try_from(term).unwrap().value());
    let variables: Vec<_> = file.objects(RS, "resultVariable").into_iter().map(variable).collect();
    if variables.is_empty() {
        let mut graph = file.0;
        graph.canonicalize(CanonicalizationAlgorithm::Unstable);
        return graph;
    }
    let row = |solution: Term| {
        let bindings = file.all(&solution, RS, "binding");
        let value =
            |wanted| bindings.iter().find(|b| file.one(b, RS, "variable").map(variable).as_ref() == Some(wanted));
        Ok(variables.iter().map(|wanted| file.one(value(wanted)?, RS, "value")).collect())
    };
    let rows: Vec<_> = file.objects(RS, "solution").into_iter().map(row).collect();
    as_graph(spareval::QuerySolutionIter::from_tuples(variables.clone().into(), rows).into(), false)
}

fn evaluate(manifest: &Manifest, test: &Term) -> Result<(), String> {
    let action = manifest.one(test, MF, "action").unwrap();
    let query = path_of(&manifest.one(&action, QT, "query").unwrap());
    let mut reasoner = Reasoner::new();
    for data in manifest.all(&action, QT, "data") {
        reasoner.load(Source::file(path_of(&data))).map_err(|error| error.to_string())?;
    }
    for data in manifest.all(&action, QT, "graphData") {
        let graph = NamedNode::try_from(data.clone()).unwrap();
        reasoner
            .load_quads(
                "graph",
                parse_file(&path_of(&data)).into_iter().map(|quad| Triple::from(quad).in_graph(graph.clone())),
            )
            .unwrap();
    }
    let result = reasoner.run(&RunOptions::new()).map_err(|error| error.to_string())?;
    let answer =
        result.query(Source::file(&query), &QueryOptions::new().union(false)).map_err(|error| error.to_string())?;
    let text = std::fs::read_to_string(&query).unwrap().to_uppercase();
    let is_ordered = text.rsplit('}').next().unwrap().contains("ORDER BY");
    let (actual, expected) =
        (as_graph(answer, is_ordered), expected(&path_of(&manifest.one(test, MF, "result").unwrap()), is_ordered));
    if actual == expected { Ok(()) } else { Err(format!("got\n{actual}expected\n{expected}")) }
}

fn check_syntax(query: &Path, is_valid: bool) -> Result<(), String> {
    let empty = Reasoner::new().run(&RunOptions::new()).unwrap();
    match empty.query(Source::file(query), &QueryOptions::new()) {
        Err(error @ Error::Syntax { .. }) if is_valid => Err(error.to_string()),
        Err(Error::Syntax { .. }) => Ok(()),
        _ if is_valid => Ok(()),
        _ => Err("it was accepted".into()),
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn sparql_query_suites() {
    let suites = public_data().join("w3c-rdf-tests/sparql");
    let roots = ["sparql11/manifest-sparql11-query.ttl", "sparql11/json-res/manifest.ttl", "sparql12/manifest.ttl"];
    let mut pending = roots.map(|path| suites.join(path)).to_vec();
    let (mut evaluated, mut parsed, mut surprises) = (0, 0, Vec::new());
    while let Some(path) = pending.pop() {
        let manifest = Manifest::read(&path);
        pending.extend(manifest.listed("include").iter().map(path_of));
        for test in manifest.listed("entries") {
            let kind = manifest.one(&test, rdf::TYPE.as_str(), "").unwrap().to_string();
            let outcome = if kind.contains("QueryEvaluationTest") {
                evaluated += 1;
                evaluate(&manifest, &test)
            } else if kind.contains("tiveSyntaxTest") {
                parsed += 1;
                check_syntax(&path_of(&manifest.one(&test, MF, "action").unwrap()), kind.contains("Positive"))
            } else {
                continue;
            };
            surprises.extend(surprise(path.strip_prefix(&suites).unwrap(), &test, outcome, EXPECTED_FAILURES));
        }
    }
    println!("{evaluated} evaluation tests and {parsed} syntax tests, {} expected to fail", EXPECTED_FAILURES.len());
    assert!(evaluated > 250 && parsed > 250, "the suites are incomplete");
    assert!(surprises.is_empty(), "{}", surprises.join("\n\n"));
}

/// A failure that is not `expected`, or a pass that is listed there.
pub fn surprise(
    manifest: &Path,
    test: &Term,
    outcome: Result<(), String>,
    expected: &[(&str, &str)],
) -> Option<String> {
    let (folder, test) = (manifest.parent().unwrap().display(), test.to_string());
    let name = format!("{folder}/{}", test.rsplit(['#', '/']).next().unwrap().trim_end_matches('>'));
    match (outcome, expected.iter().any(|failure| failure.0 == name)) {
        (Err(why), false) => Some(format!("{name}: {why}")),
        (Ok(()), true) => Some(format!("{name} passes, and is listed as a failure")),
        _ => None,
    }
}
