//! Queries over time, and `/changes`.

use super::{Server, encoded};
use crate::support::prefixed;
use std::io::{BufRead, BufReader};

const RULE: &str = "CONSTRUCT { ?x a :Warm } WHERE { ?x a :Hot }";

/// The name and the data of each event.
fn listen(server: &Server, query: &str) -> impl Iterator<Item = (String, serde_json::Value)> + use<> {
    let response = server
        .agent
        .get(format!("http://{}/changes?query={}", server.address, encoded(&prefixed(query))))
        .call()
        .unwrap();
    assert_eq!(response.headers()["content-type"], "text/event-stream");
    let mut lines = BufReader::new(response.into_body().into_reader()).lines().map(Result::unwrap);
    std::iter::from_fn(move || {
        let name = lines.find_map(|line| Some(line.strip_prefix("event: ")?.to_owned()))?;
        Some((name, serde_json::from_str(lines.next()?.strip_prefix("data: ")?).unwrap()))
    })
}

#[test]
fn a_query_reads_a_date_or_all_steps() {
    let server = Server::of(
        r#":a a :Hot {| an:from "2024-03-01"^^xsd:date ; an:until "2024-03"^^xsd:gYearMonth |} ."#,
        RULE,
        "--tick P1D",
    );
    let rows = |at| server.rows("SELECT ?x { ?x a :Warm }", &format!("at={at}"));
    assert_eq!(
        ["2024-04-01T00:30:00+01:00", "2024-04-01", "1900-01-01", "all"].map(rows),
        [&["a"][..], &[], &[], &["a,2024-03-01,2024-03-31"]]
    );
    assert_eq!(server.query("ASK {}", "at=03/04/2024").status, 400);
}

#[test]
fn a_listener_gets_the_rows_that_come_and_go() {
    let server = Server::of(":a a :Hot .", RULE, "--writable");
    let mut events = listen(&server, "SELECT ?x { ?x a :Warm }");
    let row = |name| serde_json::json!([{ "x": format!("<http://example.org/{name}>") }]);
    assert_eq!(events.next().unwrap(), ("change".into(), serde_json::json!({ "added": row("a"), "removed": [] })));
    server.update("INSERT DATA { :a a :Other }");
    server.update("DELETE DATA { :a a :Hot } ; INSERT DATA { :b a :Hot }");
    assert_eq!(events.next().unwrap().1, serde_json::json!({ "added": row("b"), "removed": row("a") }));
    assert_eq!(server.send("GET /changes?query=SELECT", &[], "").status, 400);
}

#[test]
fn a_listener_that_does_not_read_is_cut_off_and_holds_nobody_up() {
    let server = Server::of("", RULE, "--writable");
    let query = "SELECT ?text { :a :says ?text }";
    let (idle, mut keen) = (listen(&server, query), listen(&server, query).skip(1));
    for turn in 0..60 {
        let text = format!("{turn}{}", "x".repeat(500_000));
        assert_eq!(
            server.update(&format!("DELETE WHERE {{ :a :says ?old }} ; INSERT DATA {{ :a :says '{text}' }}")).status,
            204
        );
        assert_eq!(keen.next().unwrap().1["added"][0]["text"], format!("{text:?}"));
    }
    let (name, data) = idle.last().unwrap();
    assert!(name == "cut" && data["reason"].as_str().unwrap().contains("too slowly"));
}

#[test]
fn the_overview_counts_only_triples_that_are_known_at_some_step() {
    let data = ":a :likes :b , :c {| an:lower 0.9 |} {| an:upper 0.1 |} .
                :a :likes :d {| an:lower 0.9 ; an:from 2 |} {| an:upper 0.1 ; an:from 2 |} .
                :a :likes :e {| an:lower 0.9 |} {| an:upper 0.1 ; an:from 2 |} .
                :a :fears :f {| an:lower 0.9 |} {| an:upper 0.1 |} .";
    let result = crate::support::run(data, RULE, &annolog::RunOptions::new()).unwrap();
    let overview = annolog::browse::Browser::new(result.into()).overview(&Default::default()).unwrap();
    assert_eq!(overview["properties"], serde_json::json!({"count": 1, "largest": [["<http://example.org/likes>", 2]]}));
}
