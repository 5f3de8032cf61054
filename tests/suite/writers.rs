//! What we write of awkward terms, read again by parsers that share no code with the writers.

use crate::support::{seeds, written};
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat};
use annolog::oxigraph::model::{GraphName, Literal, NamedNode, Term, Triple};
use annolog::oxigraph::sparql::{QueryResults, results::QueryResultsFormat};
use annolog::{Error, Inference, OutputOptions, QueryOptions, Reasoner, RowFormat, RunOptions, Source};
use fastrand::Rng;
use rio_api::parser::{QuadsParser, TriplesParser};
use serde_json::Value;
use std::collections::BTreeSet;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const XML: &str = "http://www.w3.org/XML/1998/namespace";
const PIECES: [&str; 18] = [
    "a", " ", "\r", "\n", "\r\n", "\t", "&", "<", "]]>", "\"", "'", "\\", "&amp;", "é", "\u{85}", "\u{2028}", "😀", ",",
];

fn name(rng: &mut Rng) -> NamedNode {
    let namespace = rng.choice(["http://e.org/", "http://e.org/a?b=1&c='#", "urn:x:"]).unwrap();
    let local = if rng.u8(..12) == 0 {
        rng.choice(["", "12", "a/"])
    } else {
        rng.choice(["a", "1a", "é", "a.b", "a-", "%20b", "xml"])
    };
    NamedNode::new([namespace, local.unwrap()].concat()).unwrap()
}

fn object(rng: &mut Rng) -> Term {
    let mut text: String = (0..rng.usize(..4)).map(|_| rng.choice(PIECES).unwrap()).collect();
    text.extend((rng.u8(..30) == 0).then(|| rng.choice(['\u{1}', '\u{1B}', '\u{FFFF}']).unwrap()));
    match rng.u8(..4) {
        0 => name(rng).into(),
        1 => Literal::new_language_tagged_literal(text, "en-gb").unwrap().into(),
        2 => Literal::new_typed_literal(text, name(rng)).into(),
        _ => Literal::from(text).into(),
    }
}

fn sample(seed: u64) -> (Inference, Vec<Triple>) {
    let rng = &mut Rng::with_seed(seed);
    let predicate = |rng: &mut Rng| if rng.bool() { name(rng) } else { NamedNode::new_unchecked(format!("{RDF}type")) };
    let triples: Vec<_> = (0..3).map(|_| Triple::new(name(rng), predicate(rng), object(rng))).collect();
    let mut reasoner = Reasoner::new();
    let prefixes =
        rng.choice(["", "PREFIX : <http://e.org/>", "PREFIX xmlns: <urn:x:> PREFIX own: <http://e.org/>"]).unwrap();
    reasoner.load(Source::text("prefixes", prefixes)).unwrap();
    reasoner
        .load_quads("sample", triples.iter().map(|triple| triple.clone().in_graph(GraphName::DefaultGraph)))
        .unwrap();
    (reasoner.run(&RunOptions::new()).unwrap(), triples)
}

fn texts(triples: impl IntoIterator<Item = Triple>) -> BTreeSet<String> {
    triples.into_iter().map(|triple| triple.to_string()).collect()
}

fn literal(text: &str, language: Option<&str>, datatype: Option<&str>) -> Term {
    match (language, datatype) {
        (Some(language), _) => Literal::new_language_tagged_literal_unchecked(text, language),
        (_, Some(datatype)) => Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)),
        _ => text.into(),
    }
    .into()
}

fn iri(text: &str) -> Term {
    NamedNode::new_unchecked(text).into()
}

fn triple(terms: impl IntoIterator<Item = Term>) -> Triple {
    let [subject, predicate, object] = <[Term; 3]>::try_from(Vec::from_iter(terms)).unwrap();
    Triple::from_terms(subject, predicate, object).unwrap()
}

fn from_rdf_xml(text: &str) -> Vec<Triple> {
    let document = roxmltree::Document::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let properties =
        document.root_element().children().flat_map(|node| node.children()).filter(|node| node.is_element());
    let read = |property: roxmltree::Node<'_, '_>| {
        let (subject, name) = (property.parent().unwrap().attribute((RDF, "about")).unwrap(), property.tag_name());
        let text = || {
            literal(
                property.text().unwrap_or_default(),
                property.attribute((XML, "lang")),
                property.attribute((RDF, "datatype")),
            )
        };
        triple([
            iri(subject),
            iri(&[name.namespace().unwrap(), name.name()].concat()),
            property.attribute((RDF, "resource")).map_or_else(text, iri),
        ])
    };
    properties.map(read).collect()
}

fn from_json_ld(text: &str) -> Vec<Triple> {
    let (graphs, mut triples) = (serde_json::from_str::<Value>(text).unwrap(), Vec::new());
    for node in graphs[0]["@graph"].as_array().unwrap() {
        for (predicate, values) in node.as_object().unwrap().iter().filter(|entry| entry.0 != "@id") {
            for value in values.as_array().unwrap() {
                let text =
                    || literal(value["@value"].as_str().unwrap(), value["@language"].as_str(), value["@type"].as_str());
                triples.push(triple([
                    iri(node["@id"].as_str().unwrap()),
                    iri(predicate),
                    value["@id"].as_str().map_or_else(text, iri),
                ]));
            }
        }
    }
    triples
}

fn from_rio(text: &str, format: RdfFormat) -> Vec<Triple> {
    use rio_api::model::{Literal as Own, Term as OwnTerm};
    let term = |term: OwnTerm<'_>| match term {
        OwnTerm::NamedNode(node) => iri(node.iri),
        OwnTerm::Literal(Own::Simple { value }) => literal(value, None, None),
        OwnTerm::Literal(Own::LanguageTaggedString { value, language }) => literal(value, Some(language), None),
        OwnTerm::Literal(Own::Typed { value, datatype }) => literal(value, None, Some(datatype.iri)),
        other => panic!("{other}"),
    };
    let mut triples = Vec::new();
    let mut add = |parts: [OwnTerm<'_>; 3]| {
        triples.push(triple(parts.map(term)));
        Ok::<_, rio_turtle::TurtleError>(())
    };
    let bytes = text.as_bytes();
    match format {
        RdfFormat::NQuads => rio_turtle::NQuadsParser::new(bytes)
            .parse_all(&mut |q| add([q.subject.into(), q.predicate.into(), q.object])),
        RdfFormat::TriG => rio_turtle::TriGParser::new(bytes, None)
            .parse_all(&mut |q| add([q.subject.into(), q.predicate.into(), q.object])),
        _ => rio_turtle::TurtleParser::new(bytes, None)
            .parse_all(&mut |t| add([t.subject.into(), t.predicate.into(), t.object])),
    }
    .unwrap_or_else(|error| panic!("{error}\n{text}"));
    triples
}

fn has_control(triples: &[Triple]) -> bool {
    triples.iter().any(|triple| matches!(&triple.object, Term::Literal(text) if text.value().contains(['\u{1}', '\u{1B}', '\u{FFFF}'])))
}

#[test]
fn rdf_is_read_back_by_other_parsers_or_refused() {
    let (all, mut refused) = (OutputOptions::new().all(true), 0);
    for seed in seeds(400) {
        let (result, triples) = sample(seed);
        let is_beyond_xml = has_control(&triples)
            || triples.iter().any(|triple| triple.predicate.as_str().ends_with(['/', '#', ':', '2']));
        let expected = texts(triples);
        for format in [RdfFormat::NTriples, RdfFormat::NQuads, RdfFormat::Turtle, RdfFormat::TriG] {
            assert_eq!(texts(from_rio(&written(&result, format, &all), format)), expected, "seed {seed}");
        }
        let json = written(&result, RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }, &all);
        assert_eq!(texts(from_json_ld(&json)), expected, "seed {seed}");
        if is_beyond_xml {
            assert!(
                matches!(result.write(std::io::sink(), RdfFormat::RdfXml, &all), Err(Error::Write(_))),
                "seed {seed}"
            );
            refused += 1;
            continue;
        }
        let (xml, mut again) = (written(&result, RdfFormat::RdfXml, &all), Reasoner::new());
        assert_eq!(texts(from_rdf_xml(&xml)), expected, "seed {seed}");
        again.load(Source::text("again", &xml)).unwrap();
        assert_eq!(texts(crate::support::triples_of(&again)), expected, "seed {seed}");
    }
    assert!(refused > 10);
}

#[test]
fn rows_are_read_back_by_other_parsers_or_refused() {
    for seed in seeds(400) {
        let (result, triples) = sample(seed);
        let write = |format| {
            let answer = result.query(Source::text("query", "SELECT ?a ?b ?c { ?a ?b ?c }"), &QueryOptions::new());
            let (QueryResults::Solutions(rows), mut out) = (answer.unwrap(), Vec::new()) else { unreachable!() };
            annolog::write_rows(&mut out, RowFormat::Standard(format), rows).map(|_| String::from_utf8(out).unwrap())
        };
        let json: Value = serde_json::from_str(&write(QueryResultsFormat::Json).unwrap()).unwrap();
        let term = |cell: &Value| match cell["value"].as_str().unwrap() {
            text if cell["type"] == "uri" => iri(text),
            text => literal(text, cell["xml:lang"].as_str(), cell["datatype"].as_str()),
        };
        let rows = json["results"]["bindings"].as_array().unwrap().iter();
        assert_eq!(
            texts(rows.map(|row| triple(["a", "b", "c"].map(|name| term(&row[name]))))),
            texts(triples.clone()),
            "seed {seed}"
        );

        let csv = write(QueryResultsFormat::Csv).unwrap();
        let cells: BTreeSet<String> =
            csv::Reader::from_reader(csv.as_bytes()).records().map(|row| row.unwrap()[2].into()).collect();
        let plain = |triple: &Triple| match &triple.object {
            Term::Literal(literal) => literal.value().to_owned(),
            other => other.to_string().trim_matches(['<', '>']).into(),
        };
        assert_eq!(cells, triples.iter().map(plain).collect(), "seed {seed}");

        let xml = write(QueryResultsFormat::Xml);
        assert_eq!(xml.is_err(), has_control(&triples), "seed {seed}");
        let Ok(xml) = xml else { continue };
        let document = roxmltree::Document::parse(&xml).unwrap();
        let term = |cell: roxmltree::Node<'_, '_>| match cell.text().unwrap_or_default() {
            text if cell.has_tag_name("uri") => iri(text),
            text => literal(text, cell.attribute((XML, "lang")), cell.attribute("datatype")),
        };
        let rows = document.descendants().filter(|node| node.has_tag_name("result"));
        let read = rows.map(|row| triple(row.children().filter_map(|binding| binding.first_element_child()).map(term)));
        assert_eq!(texts(read), texts(triples), "seed {seed}");
    }
}
