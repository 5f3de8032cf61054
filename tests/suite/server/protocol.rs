//! What the routes answer.

use super::{Server, encoded};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use serde_json::Value;

const DATA: &str =
    ":mine :supplies :mill ; a :Down {| an:until 0 |} . :mill a :Old {| an:lower 0.6 |} . :g { :a :p :b }";
const RULES: &str = "# rule: spread\nCONSTRUCT { ?b a :Down {| an:after 1 |} } WHERE { ?a a :Down ; :supplies ?b }";

#[test]
fn parameters_choose_the_step_and_the_threshold() {
    let server = Server::of(DATA, RULES, "");
    let members = |parameters| server.rows("SELECT ?s ?class { ?s a ?class } ORDER BY ?class", parameters).join(" ");
    assert_eq!(
        ["at=0", "at=1", "", "at=0&min-lower=0.5"].map(members),
        ["mine,Down", "mill,Down", "", "mine,Down mill,Old"]
    );
    for wrong in ["at=-1", "at=1&at=2", "min-lower=2", "min-lower=x", "min-lower=NaN", "default-graph-uri=no%20iri"] {
        assert_eq!(server.query("ASK {}", wrong).status, 400, "{wrong}");
    }
    assert_eq!([server, Server::of(DATA, RULES, "--no-union")].map(|server| server.count(":a :p :b")), [1, 0]);
}

#[test]
fn the_accept_header_chooses_the_format() {
    let server = Server::of(DATA, RULES, "");
    let get =
        |query: &str, accept| server.send(&format!("GET /query?query={}", encoded(query)), &[("accept", accept)], "");
    let cases = [
        ("*/*", "application/sparql-results+json"),
        ("text/csv;q=0.5, application/sparql-results+xml", "application/sparql-results+xml"),
        ("text/*, text/tab-separated-values;q=0", "text/csv"),
        ("text/html, */*;q=0.1", "application/sparql-results+json"),
    ];
    cases.iter().for_each(|(accept, kind)| {
        assert!(get("SELECT * {}", accept).header("content-type").starts_with(kind), "{accept}")
    });
    assert_eq!(get("SELECT * {}", "image/png").status, 406);
    for accept in ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json"] {
        let answer = get("CONSTRUCT WHERE { ?s ?p ?o }", accept);
        assert_eq!(
            RdfParser::from_format(RdfFormat::from_media_type(accept).unwrap())
                .for_slice(&answer.body)
                .map(Result::unwrap)
                .count(),
            2
        );
    }
    let description = server.send("GET /query", &[("accept", "application/n-triples")], "").body;
    assert!(
        description.contains(&format!("#endpoint> <http://{}/query>", server.address))
            && !description.contains("Update"),
        "{description}"
    );
}

#[test]
fn a_long_answer_is_streamed_whole() {
    let server = Server::of(&(0..300).map(|n| format!(":n{n} a :N . ")).collect::<String>(), "", "");
    let answer = server.query("SELECT * { ?a a :N . ?b a :N }", "");
    assert_eq!((answer.header("transfer-encoding"), answer.body.lines().count()), ("chunked", 90_001));
}

#[test]
fn explain_check_and_the_inferred_graph_follow_updates() {
    let server = Server::of(DATA, RULES, "--writable");
    let json = |path: &str| serde_json::from_str::<Value>(&server.send(&format!("GET {path}"), &[], "").body).unwrap();
    let state = || {
        let inferred = server.send("GET /store?graph=urn:annolog:inferred", &[], "").body;
        (
            json(&format!("/explain?at=2&triple={}", encoded(":shop a :Down")))["holds"] == true,
            inferred.contains("shop"),
            json("/check")["satisfiable"] == false,
        )
    };
    assert_eq!(state(), (false, false, false));
    assert_eq!(server.update("INSERT DATA { :mill :supplies :shop ; a owl:Nothing }").status, 204);
    assert_eq!(state(), (true, true, true));
    assert_eq!(server.send("DELETE /store?graph=urn:annolog:inferred", &[], "").status, 403);
}

#[test]
fn readers_see_whole_updates() {
    let server = Server::of(":n :is 0 .", "CONSTRUCT { ?s :copy ?n } WHERE { ?s :is ?n }", "--writable");
    std::thread::scope(|scope| {
        let next = "DELETE { :n :is ?n } INSERT { :n :next ?m } WHERE { :n :is ?n BIND(?n + 1 AS ?m) } ; DELETE { :n :next ?m } INSERT { :n :is ?m } WHERE { :n :next ?m }";
        let writers =
            [(); 2].map(|()| scope.spawn(|| (0..100).for_each(|_| assert_eq!(server.update(next).status, 204))));
        while !writers.iter().all(|writer| writer.is_finished()) {
            let rows = server.rows("SELECT ?n { :n ?p ?n }", "");
            assert!(rows.len() == 2 && rows[0] == rows[1], "{rows:?}");
        }
    });
    assert_eq!(server.count(":n :copy 200"), 1);
}

#[test]
fn explain_asks_the_classifier_where_there_are_no_rules() {
    let folder = super::folder_with(":A rdfs:subClassOf :B . :B rdfs:subClassOf :C .", "");
    let server = Server::start(crate::support::annolog(folder.path()), "data.trig");
    let holds = |triple| {
        let answer = server.send(&format!("GET /explain?triple={}", encoded(triple)), &[], "");
        serde_json::from_str::<Value>(&answer.body).unwrap()["holds"].as_bool()
    };
    assert_eq!([":A rdfs:subClassOf :C", ":C rdfs:subClassOf :A"].map(holds), [Some(true), Some(false)]);
}

#[test]
fn an_annotated_graph_comes_as_json_ld() {
    let answer = Server::of(DATA, "", "").send("GET /store?default", &[("accept", "application/ld+json")], "");
    let format = RdfFormat::from_extension("jsonld").unwrap();
    let quads: Vec<_> = RdfParser::from_format(format).for_slice(&answer.body).map(Result::unwrap).collect();
    assert!(quads.iter().any(|quad| quad.predicate.as_str() == "urn:annolog:lower"), "{}", answer.body);
}

#[test]
fn a_body_for_one_graph_reaches_no_other() {
    let server = Server::of("", "", "--writable");
    let send = |line, body| server.send(line, &[("content-type", "application/trig")], body).status;
    let two = "<urn:a> <urn:p> 1 . <urn:h> { <urn:a> <urn:p> 2 }";
    for line in ["PUT /store?graph=urn:g", "POST /store?graph=urn:g", "PUT /store?default"] {
        assert_eq!((send(line, two), server.count("?s ?p ?o")), (400, 0), "{line}");
    }
    assert_eq!((send("PUT /store?graph=urn:h", two), server.count("GRAPH <urn:h> { ?s ?p ?o }")), (201, 2));
    assert_eq!(
        (send("POST /store", "<urn:i> { <urn:a> <urn:p> 3 }"), server.count("GRAPH <urn:i> { ?s ?p ?o }")),
        (204, 1)
    );
}

#[test]
fn an_uploaded_file_with_a_vague_type_is_read_by_its_name() {
    let server = Server::of("", "", "--writable");
    let part = |name, kind, text| {
        format!("--x\r\nContent-Disposition: form-data; name=\"f\"; filename=\"{name}\"\r\n{kind}\r\n{text}\r\n")
    };
    let body = [
        part("x.ttl", "Content-Type: application/octet-stream\r\n", "<urn:a> <urn:p> 1 ."),
        part("y.jsonld", "", r#"{"@id": "urn:a", "urn:p": 2}"#),
        "--x--\r\n".into(),
    ];
    let answer =
        server.send("POST /store?graph=urn:g", &[("content-type", "multipart/form-data; boundary=x")], &body.concat());
    assert_eq!((answer.status, server.count("GRAPH <urn:g> { ?s ?p ?o }")), (201, 2), "{}", answer.body);
}

#[test]
fn what_does_nothing_succeeds_and_says_so() {
    let server = Server::of(DATA, "CONSTRUCT { ?b :buysFrom ?a } WHERE { ?a :supplies ?b }", "--writable");
    assert_eq!(server.rows("SELECT ?o { :a :p ?o }", "default-graph-uri=&named-graph-uri="), ["b"]);
    for (update, warning) in [
        ("CREATE GRAPH :g", ""),
        ("LOAD SILENT <http://127.0.0.1:1/>", "loaded nothing"),
        ("DELETE WHERE { :a :p ?o }", "named graph"),
        ("DELETE DATA { :a :p :b }", "named graph"),
        ("DELETE WHERE { ?b :buysFrom ?a }", "derive"),
        ("DELETE DATA { :mill a :Old }", ""),
        ("DELETE WHERE { GRAPH ?g { :a :p ?o } }", ""),
    ] {
        let answer = server.update(update);
        let said = answer.header("warning");
        assert!(
            answer.status == 204 && said.contains(warning) && said.is_empty() == warning.is_empty(),
            "{update}: {answer:?}"
        );
    }
    let answer = server.query("ASK { FILTER(REGEX('a', '[é\\r\\n\"')) }", "");
    assert!(answer.header("warning").starts_with("199 annolog \""), "{answer:?}");
}
