//! Input that is spread over the processes, and folders of shards.

use super::{Verdict, assert_same, canonical, compare, folder_with, outcome, shards, words};
use crate::support::public_data;
use std::fs;

const RULES: &str = "CONSTRUCT { ?b :back ?a {| an:lower ?l |} } WHERE { ?a :p ?b {| an:lower ?l |} }";

/// A file that has each annotation far from its triple, and from the rest of its reifier.
fn scattered(triples: usize) -> String {
    let triple = |n: usize| format!("_:n{n} <http://example.org/p> _:n{}", (7 * n + 1) % triples);
    let parts: [&dyn Fn(usize) -> String; 4] = [
        &|n| format!("{} .\n", triple(n)),
        &|n| format!("_:r{n} <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( {} )>> .\n", triple(n)),
        &|n| format!("_:n{n} <http://example.org/name> \"\\t{n}ü\"@en .\r\n"),
        &|n| format!("_:r{n} <urn:annolog:lower> \"0.{}\" .\n", 1 + n % 9),
    ];
    parts.iter().flat_map(|part| (0..triples).map(part)).collect()
}

#[test]
fn blank_nodes_and_annotations_meet_across_byte_ranges_and_pieces() {
    let (large, small) = (scattered(30_000), scattered(50));
    let folder = folder_with(&[("a.nt", large.trim_end()), ("b.nt", &small), ("c.ttl", &small), ("r.rq", RULES)]);
    let command = "reason a.nt b.nt c.ttl -r r.rq --all --format tsv";
    assert_eq!(assert_same(folder.path(), command, "--processes 3"), 1 + 3 * 30_100);
    let (_, _, stats) = outcome(folder.path(), &words(&format!("{command} --processes 3 -o shards --stats")));
    let read = Vec::from_iter(
        stats.lines().filter_map(|line| line.split_whitespace().filter(|own| *own != "│").nth(4)?.parse::<f64>().ok()),
    );
    assert!(read.len() == 3 && read.iter().all(|own| (own * 3e6 / large.len() as f64 - 1.0).abs() < 0.1), "{stats}");
}

#[test]
fn a_table_is_cut_below_its_header() {
    let rows = (0..80_000).map(|n| format!("n{n}\tn{}\t0.{}\t{}\n", n / 3, 1 + n % 9, n % 4));
    let table = String::from_iter(["# a comment\nwho\twhom\ttrust\tfrom\n".to_owned()].into_iter().chain(rows));
    let wide = String::from_iter(
        ["subject,age,town\n".to_owned()].into_iter().chain((0..40_000).map(|n| format!("n{n},{n},t{n}\n"))),
    );
    let rules = "CONSTRUCT { ?a :old ?b } WHERE { ?a :p ?b {| an:lower 0.5 |} ; :age ?n FILTER(?n > 39000) }";
    let folder = folder_with(&[("t.tsv", &table), ("w.csv", &wide), ("r.rq", rules)]);
    let flags = "--names http://example.org/ --map who=subject --map whom=object --map trust=lower --predicate p";
    assert_eq!(
        assert_same(folder.path(), &format!("reason t.tsv {flags} --all --format tsv"), "--processes 3"),
        80_001
    );
    assert_eq!(assert_same(folder.path(), "reason w.csv --all --format tsv", "--processes 2"), 80_001);
}

#[test]
fn an_error_in_any_range_has_its_line_in_the_file() {
    let triples = (1..=9000)
        .map(|n| if n == 8000 { "<urn:a> <urn:b> .\n".into() } else { format!("<urn:s{n}> <urn:p> <urn:o> .\n") });
    let rows = (1..=9000).map(|n| {
        if n == 1 { "s\tp\to\tlower\n".into() } else { format!("n{n}\tp\to\t{}\n", if n == 8000 { 7 } else { 1 }) }
    });
    let folder = folder_with(&[("d.nt", &String::from_iter(triples)), ("d.tsv", &String::from_iter(rows))]);
    for file in ["d.nt", "d.tsv"] {
        let (code, _, said) = outcome(folder.path(), &words(&format!("reason {file} --processes 3 -o out")));
        assert!(code == 2 && said.contains(&format!("{file}:8000:")) && said.matches("error").count() == 1, "{said}");
        assert_eq!(folder.path().join("out").read_dir().unwrap().count(), 0);
        assert_eq!(
            assert_same(folder.path(), &format!("reason {file} --lenient --all --format nq"), "--processes 3"),
            8998 + usize::from(file == "d.nt")
        );
    }
}

#[test]
fn a_finished_folder_loads_as_one_document_and_no_other_loads() {
    let folder = folder_with(&[("d.nt", &scattered(60)), ("r.rq", RULES), ("bad.nt", "<urn:a> .")]);
    let (path, run) = (folder.path(), |command: &str| outcome(folder.path(), &words(command)));
    let expected = canonical(&run("reason d.nt -r r.rq --all --format tsv").1);
    for flags in ["--processes 4 --format tsv", "--processes 3"] {
        assert_eq!(run(&format!("reason d.nt -r r.rq --all -o out {flags}")).0, 0);
        assert_eq!(canonical(&run("reason out --all --format tsv").1), expected);
        assert_eq!(assert_same(path, "reason out --all --format tsv", "--processes 2"), expected.len());
    }
    let before = shards(&path.join("out"));
    assert!(run("reason out --processes 2 -o out").2.contains("its shards are among the input"));
    assert_eq!((run("reason bad.nt --processes 2 -o out").0, shards(&path.join("out"))), (2, before));

    let shard = path.join("out/annolog-00001-of-00003.nq");
    fs::write(&shard, "").unwrap();
    assert!(run("reason out").2.contains("annolog-00001-of-00003.nq has 0 bytes"));
    fs::remove_file(shard).unwrap();
    assert!(run("reason out").2.contains("which is missing"));
    fs::remove_file(path.join("out/done.json")).unwrap();
    assert!(run("reason out").2.contains("its job has not finished"));
}

#[test]
fn what_depends_on_rounds_or_on_order_is_refused_by_name_before_the_data_is_read() {
    let rules = [
        ("CONSTRUCT { ?a x:p ?b {| an:static true |} } WHERE { ?a x:q ?b }", ""),
        ("CONSTRUCT { ?a x:p ?b } WHERE { ?a x:q ?b }", "--update override"),
        ("CONSTRUCT { ?a x:p ?n } WHERE { SELECT ?a (COUNT(*) AS ?n) { ?a x:p ?b } GROUP BY ?a }", ""),
        ("CONSTRUCT { ?b a x:A {| an:lower ?l |} } WHERE { ?a x:p ?b ; a x:A {| an:lower ?l |} }", ""),
        ("CONSTRUCT { ?a x:p ?b } WHERE { SELECT * { ?a x:q ?b } LIMIT 1 }", ""),
        ("CONSTRUCT { ?a x:p ?t } WHERE { SELECT ?a (GROUP_CONCAT(?b) AS ?t) { ?a x:q ?b } GROUP BY ?a }", ""),
        ("CONSTRUCT { ?a x:p ?g } WHERE { GRAPH ?g { ?a x:q ?b } }", ""),
    ];
    for (rule, flags) in rules {
        let folder = folder_with(&[("d.ttl", "this is no Turtle"), ("r.rq", &format!("\n# rule: culprit\n{rule}"))]);
        let verdict =
            compare(folder.path(), &words(&format!("reason d.ttl -r r.rq {flags}")), "--processes 2").unwrap();
        assert!(
            matches!(&verdict, Verdict::Refused(said) if said.contains("rule culprit (r.rq:")),
            "{rule}: {verdict:?}"
        );
        assert!(!folder.path().join("shards").exists());
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn lubm_has_its_published_answers() {
    const ROWS: [usize; 14] = [4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916];
    let (lubm, folder) = (public_data().join("lubm"), tempfile::tempdir().unwrap());
    let input = format!("'{0}/ontology' '{0}/data' --profile owl-rl", lubm.display());
    for (number, rows) in (1..).zip(ROWS) {
        let command = format!("query {input} -Q '{}/queries/q{number}.rq'", lubm.display());
        assert_eq!(assert_same(folder.path(), &command, &super::spread(number)), rows + 1, "{command}");
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn real_ontologies_have_the_closure_that_one_process_gives() {
    let (data, folder) = (public_data(), tempfile::tempdir().unwrap());
    let inputs = [
        "lubm/ontology lubm/data",
        "ontologies/brick/Brick.n3 ontologies/brick/soda_hall.n3",
        "ontologies/openllet",
        "ontologies/prov",
    ];
    for (files, profile) in inputs.into_iter().flat_map(|files| [(files, "rdfs"), (files, "owl-rl")]) {
        let files = String::from_iter(files.split(' ').map(|file| format!("'{}' ", data.join(file).display())));
        assert!(
            assert_same(folder.path(), &format!("reason {files} --profile {profile} --format tsv"), "--processes 3")
                > 10
        );
    }
}
