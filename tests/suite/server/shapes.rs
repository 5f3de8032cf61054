//! `/validate`, and shapes that guard updates.

use super::{Server, folder_with};
use crate::support::{annolog, prefixed};

const SHAPES: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#>
    :S sh:targetClass :Pump ; sh:property [ sh:path :serial ; sh:minCount 1 ], [ sh:path :site ; sh:minCount 1 ; sh:severity sh:Warning ] .";
const RULE: &str = "CONSTRUCT { ?x a :Pump } WHERE { ?x :impeller ?i }";

#[test]
fn an_update_that_would_add_a_violation_changes_nothing() {
    let folder = folder_with(":old a :Pump . :good a :Pump ; :serial 1 .", RULE);
    std::fs::write(folder.path().join("shapes.ttl"), prefixed(SHAPES)).unwrap();
    for flags in ["data.trig -r rules.rq", "data.trig -r rules.rq --store db"] {
        let server = Server::start(annolog(folder.path()), &format!("{flags} --writable --shapes shapes.ttl"));
        let refused = server.update("INSERT DATA { :new :impeller :i }");
        assert_eq!((refused.status, refused.header("content-type")), (422, "text/turtle; charset=utf-8"));
        assert!(refused.body.contains("sh:focusNode :new") && !refused.body.contains(":old"), "{}", refused.body);
        assert_eq!(server.update("DELETE DATA { :good :serial 1 }").status, 422);
        assert_eq!(
            server.send("POST /store?default", &[("content-type", "text/turtle")], &prefixed(":x a :Pump .")).status,
            422
        );
        assert_eq!(server.update("INSERT DATA { :brief a :Pump {| an:from 2 ; an:until 3 |} }").status, 422);
        assert_eq!(server.count("?s ?p ?o"), 3);
        // Neither a warning nor a violation that was there already is in the way.
        assert_eq!(server.update("INSERT DATA { :new :impeller :i ; :serial 2 . :old :note 1 }").status, 204);
    }
    assert_eq!(
        Server::start(annolog(folder.path()), "--store db").rows("SELECT ?x { ?x a :Pump } ORDER BY ?x", ""),
        ["good", "new", "old"]
    );
}

#[test]
fn validate_takes_the_shapes_of_the_body_or_of_the_data() {
    let server =
        Server::of(&format!("{SHAPES} :a :impeller :i ; :site :s . :b a :Pump {{| an:lower 0.5 |}} ."), RULE, "");
    let ask = |line: &str, accept: &str, body: &str| server.send(line, &[("accept", accept)], body);
    assert!(ask("GET /validate", "*/*", "").body.contains("sh:conforms false"));
    assert_eq!(
        ["", "?min-lower=0.5"].map(|own| ask(&format!("GET /validate{own}"), "text/csv", "").body.lines().count()),
        [2, 4]
    );
    assert!(ask("GET /validate", "text/plain", "").body.contains(":a :impeller :i  [1, 1] stated"));
    let sent = |shape: &str| {
        ask(
            "POST /validate",
            "text/plain",
            &prefixed(&format!("PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetNode :a ; {shape} .")),
        )
    };
    assert_eq!((sent("sh:class :Pump").body.as_str(), sent("sh:class 1").status), ("conforms\n", 400));
}
