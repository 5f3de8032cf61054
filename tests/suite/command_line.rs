//! What the cases cannot show: pipes, files and bytes.

use crate::support::{annolog, prefixed, root, texts};
use std::io::{Read, Write};
use std::process::Stdio;
use std::{fs, path::Path};

fn chain(folder: &Path, length: usize) {
    let line = |i| format!("<urn:n{i}> <urn:next> <urn:n{}> .\n", i + 1);
    fs::write(folder.join("chain.nt"), (0..length).map(line).collect::<String>()).unwrap();
}

#[test]
fn standard_input_is_a_file() {
    let mut child = annolog(root())
        .args(["reason", "-", "--all", "--format", "nq"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"<urn:a> <urn:p> <urn:b> .").unwrap();
    assert_eq!(texts(&child.wait_with_output().unwrap()).0, "<urn:a> <urn:p> <urn:b> <urn:annolog:inferred> .\n");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = tempfile::tempdir().unwrap();
    chain(folder.path(), 50_000);
    for arguments in [
        &["reason", "--all"][..],
        &["reason", "--all", "--format", "xml"],
        &["query", "--format", "json", "-q", "SELECT * { ?s ?p ?o }"],
    ] {
        let mut child = annolog(folder.path())
            .args(arguments)
            .arg("chain.nt")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), texts(&output).1.as_str()), (Some(0), ""));
    }
}

#[test]
fn a_failed_run_leaves_the_output_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let (out, data) = (folder.path().join("out.jsonld"), folder.path().join("d.ttl"));
    fs::write(&out, "earlier").unwrap();
    // The first fails in the run. The second fails halfway through writing, as JSON-LD has no triple terms.
    for bad in [":a :p :b {| an:lower 2 |} .", ":a :p :b . :z :says <<( :a :p :b )>> ."] {
        fs::write(&data, prefixed(bad)).unwrap();
        assert_eq!(
            annolog(folder.path())
                .args(["reason", "d.ttl", "--all", "-o", "out.jsonld"])
                .output()
                .unwrap()
                .status
                .code(),
            Some(2)
        );
        assert_eq!(fs::read_to_string(&out).unwrap(), "earlier");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
    fs::write(&data, prefixed(":a :p :b .")).unwrap();
    assert!(
        annolog(folder.path())
            .args(["reason", "d.ttl", "--all", "-o", "out.jsonld"])
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(fs::read_to_string(&out).unwrap().contains(r#""@id":"http://example.org/a""#));
}

#[test]
fn new_terms_and_row_order_do_not_depend_on_threads() {
    let folder = tempfile::tempdir().unwrap();
    chain(folder.path(), 60_000);
    let rules = "CONSTRUCT { ?x <urn:copy> ?new . ?new <urn:of> [] } WHERE { ?x <urn:next> ?y BIND(IRI(CONCAT(STR(?y), 'c')) AS ?new) }
                 CONSTRUCT { ?new a <urn:Picked> } WHERE { SELECT ?new { ?new <urn:of> ?blank } LIMIT 5 OFFSET 30000 }";
    fs::write(folder.path().join("r.rq"), rules).unwrap();
    let bytes = |threads| {
        annolog(folder.path()).args(["reason", "chain.nt", "-r", "r.rq", "--threads", threads]).output().unwrap().stdout
    };
    let once = bytes("1");
    assert_eq!(String::from_utf8_lossy(&once).matches("Picked").count(), 5);
    assert!(once == bytes("2") && once == bytes("5"));
}

#[test]
fn lines_are_counted_across_chunks_and_a_change_of_syntax() {
    let folder = tempfile::tempdir().unwrap();
    chain(folder.path(), 150_000);
    let lines = fs::read_to_string(folder.path().join("chain.nt")).unwrap();
    let count = |ending: &str| {
        fs::write(folder.path().join("d"), format!("_:x <urn:next> <urn:n0> .\n{lines}{ending}")).unwrap();
        texts(
            &annolog(folder.path())
                .args(["query", "d", "-q", "SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o }"])
                .output()
                .unwrap(),
        )
    };
    assert_eq!(count("_:x a <urn:A> ; <urn:p> 1 .").0, "?n\n150001\n");
    assert!(count("_:x a <urn:A> ;\n <urn:p> .").1.contains("d:150003:10"));
}

#[test]
fn byte_order_marks_are_understood() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\u{FEFF}<urn:a> <urn:p> \"é\" .\r\n";
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        fs::write(folder.path().join("d"), bytes).unwrap();
        let output = annolog(folder.path()).args(["reason", "d", "--all", "--format", "nt"]).output().unwrap();
        assert_eq!(texts(&output).0, "<urn:a> <urn:p> \"é\" .\n");
    }
}

#[test]
fn each_worked_example_gives_its_expected_output() {
    let folders = fs::read_dir(root().join("ontologies")).unwrap().map(|entry| entry.unwrap().path());
    let examples: Vec<_> = folders.filter(|folder| folder.join("expected.txt").exists()).collect();
    assert!(examples.len() >= 2);
    for folder in examples {
        let expected = fs::read_to_string(folder.join("expected.txt")).unwrap();
        let (command, expected) = expected.strip_prefix("$ annolog ").unwrap().split_once('\n').unwrap();
        let (out, messages) = texts(&annolog(&folder).args(shlex::split(command).unwrap()).output().unwrap());
        assert_eq!(out, expected, "{}: {messages}", folder.display());
        assert!(!messages.contains("warning"), "{messages}");
    }
}

#[test]
fn a_closed_pipe_costs_neither_the_output_file_nor_the_answer() {
    let folder = tempfile::tempdir().unwrap();
    chain(folder.path(), 20_000);
    fs::write(folder.path().join("r.rq"), "CONSTRUCT { ?b <urn:back> ?a } WHERE { ?a <urn:next> ?b }").unwrap();
    let exit_code = |arguments: &str| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        annolog(folder.path()).args(shlex::split(arguments).unwrap()).stdout(writer).output().unwrap().status.code()
    };
    assert_eq!(exit_code("reason chain.nt -r r.rq --trace - -o x.nq"), Some(0));
    assert_eq!(fs::read_to_string(folder.path().join("x.nq")).unwrap().lines().count(), 20_000);
    assert_eq!(exit_code("query chain.nt -q 'ASK { ?a <urn:none> ?b }'"), Some(1));
}

#[test]
#[cfg(unix)]
fn a_killed_run_leaves_no_file_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = annolog(folder.path())
        .args(["reason", "-", "-o", "x.nq", "--trace", "t.csv"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    // More than a pipe holds, so the run has opened its outputs and is reading.
    child.stdin.as_mut().unwrap().write_all("<urn:a> <urn:p> <urn:b> .\n".repeat(50_000).as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
#[cfg(target_os = "linux")]
fn many_threads_start_in_a_small_address_space() {
    let script = "ulimit -v 4000000 && exec \"$0\" reason ontologies/supply-chain/data.ttl --threads 64";
    let output = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_annolog")])
        .current_dir(root())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", texts(&output).1);
}

#[test]
fn an_error_says_once_what_to_do_next() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("data.ttl", ":a :next :b . :b :next :c ."),
        ("broken.ttl", ":a :next ."),
        ("clash.ttl", ":a a :Hot {| an:lower 0.9 |} {| an:upper 0.1 |} ."),
        ("rules.rq", "CONSTRUCT { ?b :back ?a } WHERE { ?a :next ?b }"),
        ("doubt.ttl", ":a a :Hot {| an:lower 0.9 |} . :Hot rdfs:subClassOf :Warm ."),
        ("imports.ttl", ":o a owl:Ontology ; owl:imports :elsewhere . :Hot rdfs:subClassOf :Warm ."),
    ] {
        fs::write(folder.path().join(name), prefixed(text)).unwrap();
    }
    for (arguments, advice, is_apart) in [
        ("reason missing.ttl", "check the name", true),
        ("reason broken.ttl", "--lenient", true),
        ("query data.ttl -q 'SELECT * {'", "single quotes", true),
        ("reason clash.ttl --on-conflict fail", "annolog explain", true),
        ("reason data.ttl -r rules.rq --max-triples 1", "--max-triples", false),
        ("bounds doubt.ttl --axiom ':a a :Warm' --timeout 0", "allow more time", false),
        ("check imports.ttl --complete", "leave out --complete", false),
        ("reason data.ttl -o nowhere/out.ttl", "make that first", false),
        ("query --store nowhere -q 'ASK {}'", "annolog load", false),
    ] {
        let output = annolog(folder.path()).args(shlex::split(arguments).unwrap()).output().unwrap();
        let said = texts(&output).1;
        assert!(!output.status.success() && said.lines().last().unwrap().contains(advice), "{arguments}: {said}");
        assert_eq!(said.matches("help: ").count(), usize::from(is_apart), "{arguments}: {said}");
    }
}
