//! Real processes over TCP against the embedded engine, which other tests hold to its referees.

mod failures;
mod files;
mod random;

use crate::support::{annolog, prefixed, texts};
use regex::{Captures, Regex};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::{fs, path::Path, sync::LazyLock};

/// A folder with these files. Turtle, TriG and rules get the usual prefixes.
fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for &(name, text) in files {
        let is_prefixed = [".ttl", ".trig", ".rq"].iter().any(|ending| name.ends_with(ending));
        fs::write(folder.path().join(name), if is_prefixed { prefixed(text) } else { text.into() }).unwrap();
    }
    folder
}

fn words(command: &str) -> Vec<String> {
    shlex::split(command).unwrap()
}

/// Its exit code, its output and its messages.
fn outcome(folder: &Path, words: &[String]) -> (i32, String, String) {
    let output = annolog(folder).args(words).output().unwrap();
    let (out, messages) = texts(&output);
    (output.status.code().unwrap_or(-1), out, messages)
}

/// In order, and with each blank node named after the lines around it.
fn canonical(text: &str) -> Vec<String> {
    static BLANK: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"_:[\w.-]*\w").unwrap());
    let mut names: BTreeMap<&str, u64> = BLANK.find_iter(text).map(|own| (own.as_str(), 0)).collect();
    let spell = |line: &str, own: &str, names: &BTreeMap<&str, u64>| {
        BLANK
            .replace_all(
                line,
                |found: &Captures<'_>| if &found[0] == own { "_:".into() } else { format!("_:{}", names[&found[0]]) },
            )
            .into_owned()
    };
    for _ in 0..3 {
        let mut next: BTreeMap<&str, u64> = BTreeMap::new();
        for (line, own) in text.lines().flat_map(|line| BLANK.find_iter(line).map(move |own| (line, own.as_str()))) {
            let sum = next.entry(own).or_default();
            *sum = sum.wrapping_add(BuildHasherDefault::<DefaultHasher>::default().hash_one(spell(line, own, &names)));
        }
        names = next;
    }
    let mut lines = Vec::from_iter(text.lines().map(|line| spell(line, "", &names)));
    lines.sort();
    lines
}

/// The text of all shards, with one header if they are tables. Checks what `done.json` says of them.
fn shards(folder: &Path) -> String {
    let done: serde_json::Value = serde_json::from_slice(&fs::read(folder.join("done.json")).unwrap()).unwrap();
    let (listed, mut all) = (done["shards"].as_array().unwrap(), String::new());
    for (index, shard) in listed.iter().enumerate() {
        let name = shard["file"].as_str().unwrap();
        let (text, header) = (fs::read_to_string(folder.join(name)).unwrap(), usize::from(name.ends_with(".tsv")));
        assert_eq!(shard["count"], text.lines().count() - header);
        all.extend(text.split_inclusive('\n').skip(if index > 0 { header } else { 0 }));
    }
    assert_eq!(folder.read_dir().unwrap().count(), listed.len() + 1);
    all
}

#[derive(Debug, PartialEq)]
enum Verdict {
    /// With so many lines.
    Same(usize),
    /// Both fail, in the same way.
    Failed(i32),
    Refused(String),
}

/// Runs a command on one process and on several. It names a format, and no output.
fn compare(folder: &Path, command: &[String], spread: &str) -> Result<Verdict, String> {
    let is_query = command[0] == "query";
    let (code, expected, said) = outcome(folder, command);
    let flags = words(&format!("{spread} {}", if is_query { "" } else { "-o shards" }));
    let (our_code, out, messages) = outcome(folder, &[command, &flags].concat());
    let fault =
        |what: String| Err(format!("{command:?} {spread}: {what}\n--- one process\n{said}--- several\n{messages}"));
    let is_no = is_query && code == 1 && !expected.is_empty();
    let has_conflict = said.contains("conflict at ");
    if our_code == 2
        && (messages.contains("cannot run on several processes") || messages.contains("on one process only"))
    {
        return Ok(Verdict::Refused(messages));
    } else if has_conflict && code == 3 && our_code == 1 {
        return Ok(Verdict::Failed(1));
    } else if our_code != if has_conflict { 1 } else { code } && !(code == 3 && messages.contains("conflict at ")) {
        return fault(format!("exit {our_code}, and not {code}"));
    } else if has_conflict || (code != 0 && !is_no) {
        return Ok(Verdict::Failed(our_code));
    } else if said.contains("inconsistent at ") != messages.contains("inconsistent at ") {
        return fault("only one finds an inconsistency".into());
    }
    let (expected, actual) =
        (canonical(&expected), canonical(&if is_query { out } else { shards(&folder.join("shards")) }));
    let lacking = |a: &[String], b: &[String]| {
        Vec::from_iter(a.iter().filter(|line| b.binary_search(line).is_err()).take(8).cloned())
    };
    match expected == actual {
        true => Ok(Verdict::Same(actual.len())),
        false => fault(format!(
            "{} lines for {}; it lacks {:#?} and adds {:#?}",
            actual.len(),
            expected.len(),
            lacking(&expected, &actual),
            lacking(&actual, &expected)
        )),
    }
}

/// How many lines the result has.
fn assert_same(folder: &Path, command: &str, spread: &str) -> usize {
    match compare(folder, &words(command), spread) {
        Ok(Verdict::Same(lines)) => lines,
        Ok(other) => panic!("{command}: {other:?}"),
        Err(fault) => panic!("{fault}"),
    }
}

/// One, two and three processes in turn, and at times two workers in each.
fn spread(number: u64) -> String {
    format!("--processes {} --threads {}", 1 + number % 3, 1 + u64::from(number.is_multiple_of(5)))
}
