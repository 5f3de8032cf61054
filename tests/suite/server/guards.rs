//! Who is turned away, and what is stopped.

use super::{Server, encoded, folder_with};
use crate::support::{annolog, texts};
use std::io::Write;

const INSERT: &str = "INSERT DATA { <urn:a> <urn:p> 1 }";
const UPDATE: (&str, &str) = ("content-type", "application/sparql-update");
/// Years of work on `numbers`, in little memory.
const ENDLESS: &str = "?a :v ?u . ?b :v ?v . ?c :v ?w . ?d :v ?x . ?e :v ?y FILTER(?u + ?v + ?w + ?x + ?y < 0)";

fn numbers() -> String {
    (0..1000).map(|n| format!(":n{n} :v {n} . ")).collect()
}

#[test]
fn it_is_read_only_unless_told_otherwise() {
    let server = Server::of(":a :p :b .", "", "");
    assert_eq!(server.update(INSERT).status, 403);
    for method in ["PUT", "POST", "DELETE"] {
        assert_eq!(
            server
                .send(&format!("{method} /store?default"), &[("content-type", "text/turtle")], "<urn:a> <urn:p> 1 .")
                .status,
            403
        );
    }
    assert_eq!((server.query(INSERT, "").status, server.count("?s ?p ?o")), (400, 1));
}

#[test]
fn another_site_can_neither_read_nor_write() {
    let server = Server::of("", "", "--writable --allow-host kg.test");
    let own = format!("http://{}", server.address);
    let foreign = [
        ("host", "other.test"),
        ("host", "localhost.other.test:80"),
        ("origin", "http://other.test"),
        ("origin", "null"),
        ("origin", "http://127.0.0.1:1"),
        ("sec-fetch-site", "cross-site"),
    ];
    for header in foreign {
        let answers = [
            server.send("GET /query?query=ASK%7B%7D", &[header], ""),
            server.send("GET /store?default", &[header], ""),
            server.send("POST /update", &[header, UPDATE], INSERT),
        ];
        assert!(
            answers
                .iter()
                .all(|answer| answer.status == 403 && answer.header("access-control-allow-origin").is_empty()),
            "{header:?}"
        );
    }
    assert_eq!(server.count("?s ?p ?o"), 0);
    for header in [("host", "localhost:7878"), ("host", "KG.test"), ("host", "[::1]:7878"), ("origin", &own)] {
        assert_eq!(server.send("POST /update", &[header, UPDATE], INSERT).status, 204, "{header:?}");
    }
}

#[test]
fn writing_past_loopback_takes_a_token() {
    let folder = folder_with("", "");
    let output = annolog(folder.path())
        .args(["serve", "data.trig", "--writable", "--bind", "0.0.0.0:0"])
        .env_remove("ANNOLOG_TOKEN")
        .output()
        .unwrap();
    assert!(output.status.code() == Some(2) && texts(&output).1.contains("bearer token"));
    let server = Server::of("", "", "--writable --token sesame");
    let status =
        |authorization| server.send("POST /update", &[("authorization", authorization), UPDATE], INSERT).status;
    assert_eq!(
        (
            server.update(INSERT).status,
            ["Bearer sesam", "Basic sesame", "Bearer "].map(status),
            server.count("?s ?p ?o")
        ),
        (401, [401; 3], 0)
    );
    assert_eq!((status("Bearer sesame"), server.count("?s ?p ?o")), (204, 1));
}

#[test]
fn a_bad_update_changes_nothing() {
    let server = Server::of(
        &numbers(),
        "CONSTRUCT { ?o :grows [] } WHERE { ?s :grows ?o }",
        "--writable --max-body 2000 --max-triples 100 --update-timeout 0.5",
    );
    let cases = [
        ("INSERT DATA { :a :b }".into(), 400),
        ("LOAD <http://127.0.0.1:1/>".into(), 400),
        ("INSERT DATA { :a :b :c {| an:lower 7 |} }".into(), 400),
        ("INSERT DATA { :a :grows :b }".into(), 422),
        (format!("INSERT DATA {{ :a :b '{}' }}", "x".repeat(2000)), 413),
        (format!("INSERT {{ :a :b ?u }} WHERE {{ {ENDLESS} }}"), 503),
    ];
    for (second, status) in cases {
        assert_eq!(
            (server.update(&format!("{INSERT} ; {second}")).status, server.count("?s ?p ?o")),
            (status, 1000),
            "{second}"
        );
    }
}

#[test]
fn service_and_deep_nesting_are_refused() {
    let server = Server::of("", "", "");
    assert!(server.query("ASK { SERVICE <http://127.0.0.1:1/> {} }", "").body.contains("SERVICE"));
    for (open, close) in [("{", "}"), ("FILTER(EXISTS {", "})"), ("?s ?p [ ?p (", ") ]")] {
        let answer = server.query(&format!("ASK {{ {} {} }}", open.repeat(50_000), close.repeat(50_000)), "");
        assert_eq!(answer.status, 400, "{}", answer.body);
    }
    // The parser would take years over the first two, and overflow its stack on the third.
    for (open, close, depth) in [("REPLACE(", ", 'a', 'b')", 50), ("!(", "?)", 50), ("(", ")", 500_000)] {
        let answer = server.query(&format!("ASK {{ FILTER(1<{}1>0{}) }}", open.repeat(depth), close.repeat(depth)), "");
        assert!(answer.body.contains("nested too deeply"), "{}", answer.body);
    }
}

/// Only one query runs at a time, so the next one is answered only if this one has really stopped.
#[test]
fn a_query_past_its_time_stops() {
    let server = Server::of(&numbers(), "", "--max-queries 1 --timeout 1");
    for pattern in [
        ENDLESS.into(),
        format!("FILTER NOT EXISTS {{ {ENDLESS} }}"),
        "?a :v ?u . ?b :v ?v . ?c :v ?w . ?d :v ?x . ?e :v ?y".into(),
    ] {
        assert_eq!(server.query(&format!("SELECT (SUM(?u) AS ?n) {{ {pattern} }}"), "").status, 503);
        assert_eq!(server.count("?s ?p ?o"), 1000);
    }
}

#[test]
fn a_query_whose_client_has_gone_stops() {
    let server = Server::of(&numbers(), "", "--max-queries 1 --timeout 3600");
    let mut stream = std::net::TcpStream::connect(&server.address).unwrap();
    write!(stream, "GET /query?query={} HTTP/1.1\r\nHost: localhost\r\n\r\n", encoded(&format!("ASK {{ {ENDLESS} }}")))
        .unwrap();
    let is_answered_within = |seconds| {
        let request = server.agent.get(format!("http://{}/about", server.address));
        request.config().timeout_global(Some(std::time::Duration::from_secs(seconds))).build().call().is_ok()
    };
    assert!((0..1000).any(|_| !is_answered_within(1)), "the query never took the only place");
    drop(stream);
    assert!(is_answered_within(60));
}

#[test]
fn nested_and_long_paths_are_answered() {
    let chain = (0..3000).map(|n| format!(":n{n} :p :n{} . ", n + 1));
    let clique = (0..900).map(|n| format!(":k{} :k :k{} . ", n / 30, n % 30));
    let server = Server::of(&chain.chain(clique).collect::<String>(), "", "");
    assert_eq!(server.count(":n0 ((:p*)*)* ?x"), 3001);
    assert_eq!(server.count(":k0 (:k/:k/:k/:k/:k/:k)+ ?x"), 30);
}

#[test]
fn paths_and_templates_past_their_time_stop() {
    let chain: String = (0..60_000).map(|n| format!(":n{n} :p :n{} . ", n + 1)).collect();
    let server = Server::of(&chain, "", "--writable --max-queries 1 --timeout 1 --update-timeout 1");
    let (pairs, template) = ("?x (:p*/:p*)+/:none* ?y FILTER(?x = 1 || ?y = 1)", "[] :q ?x . ".repeat(3000));
    for query in [format!("ASK {{ {pairs} }}"), format!("CONSTRUCT {{ {template} }} {{ ?x :p ?y }}")] {
        assert_eq!(server.query(&query, "").status, 503);
        assert_eq!(server.count(":n0 ?p ?o"), 1);
    }
    assert_eq!(server.update(&format!("INSERT {{ ?x :q ?y }} WHERE {{ {pairs} }}")).status, 503);
}

#[test]
fn a_connection_without_headers_is_closed() {
    let server = Server::of("", "", "");
    let streams = ["", "GET /about HTTP/1.1\r\nHost: localhost\r\n"].map(|start| {
        let mut stream = std::net::TcpStream::connect(&server.address).unwrap();
        stream.write_all(start.as_bytes()).unwrap();
        stream
    });
    for mut stream in streams {
        stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        std::io::Read::read_to_end(&mut stream, &mut Vec::new()).unwrap();
    }
}
