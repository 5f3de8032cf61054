//! What a team needs: other origins, a token for reading, older clients, the whole dataset, metrics and backups.

use super::{Server, encoded, folder_with};
use crate::support::{annolog, root, texts};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use serde_json::{Value, json};

const DATA: &str = ":a :p :b {| an:lower 0.5 |} . :g { :c :p :d }";
const RULES: &str = "CONSTRUCT { ?o :q ?s {| an:lower ?l |} } WHERE { ?s :p ?o {| an:lower ?l |} }";
const ASK: &str = "GET /query?query=ASK%7B%7D";

fn json_of(server: &Server, line: &str) -> Value {
    let answer = server.send(line, &[], "");
    serde_json::from_str(&answer.body).unwrap_or_else(|_| panic!("{answer:?}"))
}

#[test]
fn only_allowed_origins_may_ask() {
    let server = Server::of(DATA, RULES, "--allow-origin https://ours.example/ --read-token r");
    let from = |line, origin, token| {
        let headers = [("origin", origin), ("sec-fetch-site", "cross-site"), ("authorization", token)];
        let answer = server.send(line, &headers, "");
        (answer.status, answer.header("access-control-allow-origin") == origin)
    };
    assert_eq!(from("OPTIONS /query", "https://ours.example", ""), (204, true));
    assert_eq!(from(ASK, "https://ours.example", "Bearer r"), (200, true));
    assert_eq!(from(ASK, "https://ours.example", ""), (401, true));
    for stranger in ["http://ours.example", "https://ours.example.evil.example", "null"] {
        assert_eq!(from(ASK, stranger, "Bearer r"), (403, false));
    }
}

#[test]
fn the_token_for_reading_guards_all_that_tells_of_the_data() {
    let server = Server::of(DATA, RULES, "--writable --token w --read-token r");
    let status = |line: &str, token| server.send(line, &[("authorization", token)], "").status;
    let guarded = "query changes store store/g explain check hierarchy bounds repair validate about metrics backup";
    for route in guarded.split(' ').chain(["page/search", "page/updates", "page/version"]) {
        assert_eq!(status(&format!("GET /{route}"), "Bearer wrong"), 401, "{route}");
    }
    assert_eq!(["GET /", "GET /page/main.js", "GET /health"].map(|line| status(line, "")), [200; 3]);
    assert_eq!([status(ASK, "Bearer r"), status(ASK, "Bearer w")], [200; 2]);
    assert_eq!(["Bearer r", "Bearer w"].map(|token| status("DELETE /store?default", token)), [401, 204]);
}

#[test]
fn settings_that_would_let_strangers_in_are_refused() {
    for (flags, advice) in [
        ("--writable --allow-origin *", "every site"),
        ("--writable --read-token r", "every reader"),
        ("--read-token=", "is empty"),
        ("--allow-origin ours.example", "a scheme and a host"),
    ] {
        let mut command = annolog(root());
        let output = command.args(["serve", "ontologies/annolog.ttl"]).args(flags.split(' ')).output().unwrap();
        assert!(output.status.code() == Some(2) && texts(&output).1.contains(advice), "{flags}");
    }
}

#[test]
fn a_client_without_rdf_12_gets_statements() {
    let (server, subjects) = (Server::of(DATA, RULES, ""), "SELECT ?s { GRAPH an:inferred { [] rdf:subject ?s } }");
    assert_eq!(server.rows(subjects, "").len(), 0);
    assert_eq!(server.rows(subjects, "reify=rdf11"), ["b"]);
    assert_eq!(Server::of(DATA, RULES, "--reify rdf11").rows(subjects, ""), ["b"]);
    assert_eq!(server.rows("SELECT ?s { GRAPH an:inferred { << ?s :q :a >> an:lower [] } }", "reify=rdf11"), ["b"]);
    let nested = format!("GET /query?query={}", encoded("CONSTRUCT { :x :says <<( :a :p <<( :b :p :c )>> )>> } {}"));
    for (line, statements) in [("GET /store?default", 1), (&nested, 2)] {
        let text = |accept| server.send(line, &[("accept", accept)], "").body;
        let old = text("application/n-triples; version=1.1");
        assert!(text("application/n-triples").contains("<<(") && !old.contains("<<("), "{old}");
        assert_eq!(old.matches("#Statement>").count(), statements);
    }
}

#[test]
fn the_whole_dataset_comes_by_get() {
    let server = Server::of(DATA, RULES, "");
    let graphs = |line, format: RdfFormat| {
        let body = server.send(line, &[("accept", format.media_type())], "").body;
        let names = RdfParser::from_format(format).for_slice(&body).map(|quad| quad.unwrap().graph_name.to_string());
        Vec::from_iter(std::collections::BTreeSet::from_iter(names))
    };
    for ending in ["trig", "nq", "jsonld"] {
        let format = RdfFormat::from_extension(ending).unwrap();
        assert_eq!(graphs("GET /store", format), ["<http://example.org/g>", "<urn:annolog:inferred>", "DEFAULT"]);
        assert_eq!(graphs("GET /store?inferred=false", format), ["<http://example.org/g>", "DEFAULT"]);
    }
    assert_eq!(server.send("GET /store", &[("accept", "text/turtle")], "").status, 406);
}

#[test]
fn an_ontology_gives_its_hierarchy_bounds_and_repair() {
    let data = ":A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :x a :A {| an:lower 0.7 |} .";
    let server = Server::of(data, RULES, "--writable");
    let all = server.send("GET /hierarchy", &[("accept", "application/n-triples")], "").body;
    assert!(all.contains("/B> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://example.org/C>"), "{all}");
    assert_eq!(json_of(&server, "GET /hierarchy?class=:B")["children"], json!(["http://example.org/A"]));
    let bounds = format!("GET /bounds?axiom={}", encoded(":x a :C"));
    assert_eq!(json_of(&server, &bounds)["lower"], 0.7);
    assert_eq!(server.update("INSERT DATA { :C rdfs:subClassOf owl:Nothing }").status, 204);
    assert_eq!(json_of(&server, "GET /repair")["dropped"][0]["text"], ":x a :A");
    assert_eq!(server.send(&bounds, &[], "").status, 409);
}

#[test]
fn metrics_count_requests_by_route() {
    let server = Server::of(DATA, RULES, "");
    [ASK, ASK, "GET /query?query=x", "GET /nowhere"].iter().for_each(|line| drop(server.send(line, &[], "")));
    let metrics = server.send("GET /metrics", &[], "").body;
    for line in [
        r#"annolog_requests_total{route="query",status="200"} 2"#,
        r#"annolog_requests_total{route="query",status="400"} 1"#,
        r#"annolog_requests_total{route="other",status="404"} 1"#,
        r#"annolog_request_duration_seconds_bucket{route="query",le="+Inf"} 3"#,
        "annolog_triples 4",
    ] {
        assert!(metrics.lines().any(|own| own == line), "{line} is not in {metrics}");
    }
}

#[test]
fn a_backup_under_updates_is_a_store_with_whole_updates() {
    let folder = folder_with(DATA, RULES);
    let mut load = annolog(folder.path());
    assert!(load.args("load --store db data.trig -r rules.rq".split(' ')).output().unwrap().status.success());
    let server = Server::start(annolog(folder.path()), "--store db --writable");
    let insert = |n| assert_eq!(server.update(&format!("INSERT DATA {{ :s{n} :p :x, :y }}")).status, 204);
    insert(0);
    std::thread::scope(|scope| {
        scope.spawn(|| (1..30).for_each(insert));
        for _ in 0..4 {
            let (copy, address) = (tempfile::tempdir().unwrap(), format!("http://{}/backup", server.address));
            let bytes = server.agent.get(address).call().unwrap().body_mut().read_to_vec().unwrap();
            std::fs::write(copy.path().join("annolog.redb"), bytes).unwrap();
            // The data gives four triples, and so does each update.
            let triples = annolog::Store::read(&copy).unwrap().stats().known_triples;
            assert!(triples >= 8 && triples.is_multiple_of(4), "{triples}");
        }
    });
}
