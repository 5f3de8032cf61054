//! The W3C tests of the SPARQL Protocol and the Graph Store Protocol, from their manifests.

use super::{Answer, Server, encoded};
use crate::support::public_data;
use crate::w3c_queries::{MF, Manifest};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::dataset::CanonicalizationAlgorithm;
use annolog::oxigraph::model::{Dataset, Literal, Term, vocab::rdf};
use annolog::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

const HT: &str = "http://www.w3.org/2011/http#";
const CNT: &str = "http://www.w3.org/2011/content#";

impl Manifest {
    fn text(&self, subject: &Term, namespace: &str, local: &str) -> Option<String> {
        Some(Literal::try_from(self.one(subject, namespace, local)?).ok()?.value().into())
    }

    fn members(&self, subject: &Term, local: &str) -> Vec<Term> {
        let cells = std::iter::successors(self.one(subject, HT, local), |cell| self.one(cell, rdf::REST.as_str(), ""));
        cells.filter_map(|cell| self.one(&cell, rdf::FIRST.as_str(), "")).collect()
    }

    fn headers(&self, message: &Term) -> Vec<[String; 2]> {
        self.members(message, "headers")
            .iter()
            .map(|header| ["fieldName", "fieldValue"].map(|part| self.text(header, HT, part).unwrap()))
            .collect()
    }

    fn body(&self, message: &Term) -> Option<Vec<u8>> {
        let [text, encoding] =
            ["chars", "characterEncoding"].map(|part| self.text(&self.one(message, HT, "body")?, CNT, part));
        let text = text?.replace("www.example/gsp", "www.example/store");
        Some(if encoding? == "UTF-16" { text.encode_utf16().flat_map(u16::to_be_bytes).collect() } else { text.into() })
    }
}

fn graph(media_type: &str, bytes: &[u8]) -> Dataset {
    let mut graph: Dataset = RdfParser::from_format(RdfFormat::from_media_type(media_type).unwrap())
        .for_slice(bytes)
        .map(Result::unwrap)
        .collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

fn check(manifest: &Manifest, expected: &Term, answer: &Answer, name: &Term) {
    let codes = [("OK", 200), ("Created", 201), ("NoContent", 204), ("NotFound", 404)];
    let class = format!("StatusCode{}xx", answer.status / 100);
    let names: Vec<&str> =
        codes.iter().filter(|code| code.1 == answer.status).map(|code| code.0).chain([&*class]).collect();
    let fits = |status: &Term| names.iter().any(|name| status.to_string().ends_with(&format!("#{name}>")));
    assert!(manifest.all(expected, MF, "expectedStatus").iter().any(fits), "{name}: {answer:?}");
    manifest.headers(expected).iter().for_each(|[field, value]| assert_eq!(answer.header(field), value, "{name}"));
    let kind = answer.header("content-type");
    if let Some(body) = manifest.body(expected) {
        assert_eq!(graph(kind, answer.body.as_bytes()), graph(kind, &body), "{name}");
    }
    match manifest.text(expected, MF, "expectedFormat").as_deref() {
        Some("RDF") => drop(graph(kind, answer.body.as_bytes())),
        Some(format) => match QueryResultsParser::from_format(QueryResultsFormat::from_media_type(kind).unwrap())
            .for_slice(&answer.body)
            .unwrap()
        {
            SliceQueryResultsParserOutput::Boolean(truth) => {
                assert!(
                    format == "boolean"
                        && manifest
                            .text(expected, MF, "expectedBoolean")
                            .is_none_or(|wanted| wanted == truth.to_string()),
                    "{name}"
                )
            }
            SliceQueryResultsParserOutput::Solutions(_) => assert_eq!(format, "tabular", "{name}"),
        },
        None => {}
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn protocol_suites() {
    let mut passed = 0;
    for file in [
        "protocol/manifest.ttl",
        "graph-store-protocol/manifest-direct.ttl",
        "graph-store-protocol/manifest-indirect.ttl",
    ] {
        let manifest = Manifest::read(&public_data().join("w3c-rdf-tests/sparql/sparql11").join(file));
        for test in manifest.listed("entries") {
            let data: String = crate::w3c_updates::quads(&manifest, &test)
                .iter()
                .map(|quad| format!("{} {{ {} {} {} }}\n", quad.graph_name, quad.subject, quad.predicate, quad.object))
                .collect();
            let (server, mut location) =
                (Server::of(&data, "", "--writable --no-union --allow-host www.example"), String::new());
            for request in manifest.members(&manifest.one(&test, MF, "action").unwrap(), "requests") {
                let (headers, body) = (manifest.headers(&request), manifest.body(&request).unwrap_or_default());
                let path = manifest.text(&request, HT, "absolutePath").unwrap();
                let is_update = test.to_string().contains("bad_update")
                    || format!("{path}{headers:?}{}", String::from_utf8_lossy(&body)).contains("update");
                let is_query = headers.iter().any(|header| header[1].contains("sparql-query"));
                let path = path
                    .replacen("/sparql/", if is_update && !is_query { "/update" } else { "/query" }, 1)
                    .replace("gsp", "store")
                    .replace("$LOCATION$", &encoded(&location));
                let headers: Vec<_> =
                    headers.iter().map(|[name, value]| (&**name, &**value)).chain([("host", "www.example")]).collect();
                let answer = server
                    .try_send(
                        &format!("{} {path}", manifest.text(&request, HT, "methodName").unwrap()),
                        &headers,
                        &body,
                    )
                    .unwrap();
                check(&manifest, &manifest.one(&request, HT, "resp").unwrap(), &answer, &test);
                location = answer.header("location").into();
            }
            passed += 1;
        }
    }
    assert!(passed >= 47, "{passed}");
}
