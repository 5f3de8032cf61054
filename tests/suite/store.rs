//! The store on the command line, old stores, and stores that cannot be used.

use crate::support::{annolog, outcome, prefixed, root, run, texts, update};
use annolog::{OutputOptions, RunOptions, Store};
use std::{fs, io::Read, path::Path};

fn call(folder: &Path, arguments: &str) -> (Option<i32>, String, String) {
    let output = annolog(folder).args(shlex::split(arguments).unwrap()).output().unwrap();
    let (out, messages) = texts(&output);
    (output.status.code(), out, messages)
}

#[test]
fn a_store_stands_for_its_files_in_every_command() {
    let examples = root().join("ontologies");
    let cases = [
        ("supply-chain/data.ttl", "-r supply-chain/rules.rq --steps 5", "reason --all"),
        ("supply-chain/data.ttl", "-r supply-chain/rules.rq", "query -q 'SELECT * { ?s a ?o } ORDER BY ?s ?o' --at 3"),
        ("supply-chain/data.ttl", "-r supply-chain/rules.rq", "explain --triple ':packPlant a :Disrupted' --at 4"),
        ("scholars/data.ttl", "-p scholars/relations.paths -r scholars/rules.rq", "reason"),
        ("scholars/data.ttl", "", "evidence -e ':wrote / ^:wrote'"),
        ("plant/pumps.omn", "--profile owl-rl", "reason"),
        ("plant/pumps.omn", "--profile owl-rl", "explain --triple ':pump7 a :Equipment'"),
        ("plant/pumps.omn", "--profile owl-dl", "reason"),
        ("plant/pumps.omn", "--profile owl-dl", "explain --triple ':pump7 a :Equipment'"),
        ("plant/pumps.omn", "", "classify"),
        ("fault-diagnosis/data.ttl fault-diagnosis/inspection.ttl", "", "check"),
        ("fault-diagnosis/data.ttl fault-diagnosis/inspection.ttl", "", "repair"),
        ("fault-diagnosis/data.ttl", "", "bounds --axiom ':pump7 a :Overheating'"),
    ];
    for (files, flags, command) in cases {
        let folder = tempfile::tempdir().unwrap();
        let store = format!("--store '{}'", folder.path().display());
        for file in files.split(' ') {
            assert_eq!(call(&examples, &format!("load {store} {file} {flags}")).0, Some(0));
        }
        let [stored, direct] =
            [store, format!("{files} {flags}")].map(|input| call(&examples, &format!("{command} {input}")));
        assert!(!direct.1.is_empty(), "{command}: {}", direct.2);
        assert_eq!((stored.0, stored.1), (direct.0, direct.1), "{command}: {}", stored.2);
    }
}

#[test]
fn a_load_that_fails_leaves_the_store_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("good.ttl", ":a :p :b ."),
        ("more.ttl", ":c :p :d ."),
        ("bad.ttl", ":a :p ."),
        ("loop.rq", "CONSTRUCT { ?o :p [] } WHERE { ?s :p ?o }"),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), prefixed(text)).unwrap());
    for (arguments, code) in [("good.ttl", 0), ("more.ttl bad.ttl", 2), ("more.ttl -r loop.rq --max-triples 50", 3)] {
        assert_eq!(call(folder.path(), &format!("load --store db {arguments}")).0, Some(code));
        assert_eq!(Store::read(folder.path().join("db")).unwrap().stats().known_triples, 1);
    }
}

/// `tests/stores/README.md` says how each was made.
#[test]
fn stores_of_every_released_format_open() {
    let stores = root().join("tests/stores");
    let cases = [
        (
            "format-1.redb.gz",
            "data.trig table.tsv -r rules.rq -p relations.paths --profile owl-rl --steps 4 --horizon 2",
        ),
        ("format-1-log.redb.gz", "edited.trig --profile rdfs"),
    ];
    for (name, input) in cases {
        let (folder, mut bytes) = (tempfile::tempdir().unwrap(), Vec::new());
        flate2::read::GzDecoder::new(fs::File::open(stores.join(name)).unwrap()).read_to_end(&mut bytes).unwrap();
        fs::write(folder.path().join("annolog.redb"), bytes).unwrap();
        let expected = call(&stores, &format!("reason --all --format tsv {input}")).1;
        assert!(expected.lines().count() > 4, "{expected}");
        // A flag that changes a setting has the result computed again from the stored input.
        for flags in ["", "--max-rounds 999"] {
            assert_eq!(
                call(&stores, &format!("reason --all --format tsv --store '{}' {flags}", folder.path().display())).1,
                expected
            );
        }
        let mut store = Store::open(&folder).unwrap();
        let edited = store.edit(update("INSERT DATA { :new :supplies :mill }")).unwrap();
        assert!(
            edited.statements(&OutputOptions::new()).any(|statement| statement.triple.to_string().contains("/new>"))
        );
    }
}

fn small_store() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    Store::open(&folder).unwrap().save(run(":a :p 'a needle' .", "", &RunOptions::new()).unwrap()).unwrap();
    folder
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let folder = small_store();
    let set_format = |number: u64| {
        let database = redb::Database::open(folder.path().join("annolog.redb")).unwrap();
        let transaction = database.begin_write().unwrap();
        transaction
            .open_table(redb::TableDefinition::<&str, u64>::new("meta"))
            .unwrap()
            .insert("format", number)
            .unwrap();
        transaction.commit().unwrap();
    };
    set_format(99);
    for command in ["reason", "load"] {
        let (code, _, message) = call(folder.path(), &format!("{command} --store ."));
        assert!(code == Some(2) && message.contains("format 99"), "{message}");
    }
    set_format(1);
    assert_eq!(Store::read(&folder).unwrap().stats().known_triples, 1);
}

#[test]
fn a_second_writer_and_a_missing_store_get_clear_messages() {
    let folder = small_store();
    let _writer = Store::open(&folder).unwrap();
    for (arguments, cause) in [
        ("load --store .", "another writer"),
        ("reason --store .", "another process is writing"),
        ("reason --store none", "annolog load"),
    ] {
        let (code, _, message) = call(folder.path(), arguments);
        assert!(code == Some(2) && message.contains(cause), "{message}");
    }
    assert!(!folder.path().join("none").exists());
}

#[test]
fn damage_is_reported_or_harmless() {
    let folder = small_store();
    let file = folder.path().join("annolog.redb");
    let (whole, expected) = (fs::read(&file).unwrap(), outcome(&Store::read(&folder).unwrap()));
    let (mut rng, used): (_, Vec<usize>) =
        (fastrand::Rng::with_seed(1), (0..whole.len()).filter(|&at| whole[at] != 0 && whole[at] != 255).collect());
    let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 4], &whole[at + 1..]].concat();
    let needle = memchr::memmem::find(&whole, b"a needle").unwrap();
    let certain = [flipped(needle), whole[..whole.len() / 2].to_vec(), b"not a store".to_vec()];
    for (index, bytes) in certain.into_iter().chain((0..40).map(|_| flipped(*rng.choice(&used).unwrap()))).enumerate() {
        fs::write(&file, bytes).unwrap();
        match call(folder.path(), "reason --store .") {
            (Some(0), ..) if index >= 3 => assert_eq!(outcome(&Store::read(&folder).unwrap()), expected),
            (code, _, message) => assert!(
                code == Some(2) && message.starts_with("error: store") && message.lines().count() == 1,
                "{index}: {message}"
            ),
        }
    }
}

#[test]
fn a_writer_waits_for_a_slow_reader() {
    let folder = small_store();
    let reader = redb::ReadOnlyDatabase::open(folder.path().join("annolog.redb")).unwrap();
    std::thread::scope(|scope| {
        let load = scope.spawn(|| call(folder.path(), "load --store ."));
        std::thread::sleep(std::time::Duration::from_secs(4));
        drop(reader);
        let (code, _, message) = load.join().unwrap();
        assert_eq!(code, Some(0), "{message}");
    });
}
