//! Runs the program on the cases in `tests/cases`. A case starts with `=== name` and has these parts:
//!
//! | Part | Meaning |
//! |---|---|
//! | `--- file NAME` | An input. Turtle, TriG, rule and path files get the usual prefixes. |
//! | `--- run ARGS` | A command, which must exit 0 unless `--- exit N` follows. `$DATA` is the public data, and `< FILE` its input. |
//! | `--- says TEXT`, `--- omits TEXT` | What its output and messages contain or lack, in any letter case. |
//! | `--- rows` | Its rows after the header, in any order. `-` is an empty cell. |

use crate::support::{PREFIXES, output_of, prefixed, public_data, root, texts};
use rayon::prelude::*;
use regex::Regex;
use std::{fs, path::Path, sync::LazyLock};

fn cell(text: &str) -> String {
    static IRI: LazyLock<Regex> = LazyLock::new(|| Regex::new("<([^<> ]*)>").unwrap());
    static NUMBER: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"^"(.*)"\^\^xsd:(integer|decimal|double)$"#).unwrap());
    let short = IRI.replace_all(text, |found: &regex::Captures<'_>| {
        let shorten = |(name, namespace)| Some(format!("{name}:{}", found[1].strip_prefix(namespace)?));
        PREFIXES.into_iter().find_map(shorten).unwrap_or_else(|| found[0].into())
    });
    match &*NUMBER.replace(&short, "$1") {
        "" => "-".into(),
        "rdf:type" => "a".into(),
        other => other.parse::<f64>().map_or(other.into(), |number| format!("{:.9}", number + 0.0)),
    }
}

fn sorted_rows<'a>(rows: impl Iterator<Item = Vec<&'a str>>) -> Vec<String> {
    let mut rows: Vec<_> = rows.map(|row| row.into_iter().map(cell).collect::<Vec<_>>().join(" ")).collect();
    rows.sort();
    rows
}

/// The kind, the argument and the body of each.
pub fn parts(case: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    case.split("\n--- ").skip(1).map(|part| {
        let (heading, body) = part.split_once('\n').unwrap_or((part, ""));
        let (kind, argument) = heading.split_once(' ').unwrap_or((heading, ""));
        (kind, argument, body)
    })
}

pub fn write_file(folder: &Path, name: &str, body: &str) {
    let is_prefixed = [".ttl", ".trig", ".rq", ".paths"].iter().any(|ending| name.ends_with(ending));
    fs::write(folder.join(name), if is_prefixed { prefixed(body) } else { body.into() } + "\n").unwrap();
}

fn check(case: &str) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let mut parts = parts(case).peekable();
    let (mut command, mut out, mut messages) = ("", String::new(), String::new());
    while let Some((kind, argument, body)) = parts.next() {
        match kind {
            "file" => write_file(folder.path(), argument, body),
            "run" => {
                command = argument;
                let expand = |word: String| {
                    if word.contains("$DATA") { word.replace("$DATA", public_data().to_str().unwrap()) } else { word }
                };
                let output = output_of(folder.path(), shlex::split(command).unwrap().into_iter().map(expand));
                (out, messages) = texts(&output);
                let code = parts.next_if(|next| next.0 == "exit").map_or(0, |exit| exit.1.trim().parse().unwrap());
                if output.status.code() != Some(code) {
                    return Err(format!("{command}: {}, not {code}\n{out}{messages}", output.status));
                }
            }
            "says" | "omits" => {
                if format!("{out}{messages}").to_lowercase().contains(&argument.to_lowercase()) != (kind == "says") {
                    return Err(format!("{command}: it is not so that it {kind} {argument:?}\n{out}{messages}"));
                }
            }
            "rows" => {
                let actual = sorted_rows(out.lines().skip(1).map(|line| line.split('\t').collect()));
                let expected = sorted_rows(
                    body.lines().filter(|line| !line.is_empty()).map(|line| line.split_whitespace().collect()),
                );
                if actual != expected {
                    return Err(format!("{command}: {actual:#?} is not {expected:#?}\n{messages}"));
                }
            }
            _ => panic!("unknown part {kind}"),
        }
    }
    Ok(())
}

/// The name and the text of each.
pub fn all(with_public_data: bool) -> Vec<(String, String)> {
    let mut cases = Vec::new();
    for file in fs::read_dir(root().join("tests/cases")).unwrap().map(|entry| entry.unwrap().path()) {
        let text = format!("\n{}", fs::read_to_string(&file).unwrap());
        let chosen = text.split("\n=== ").skip(1).filter(|case| case.contains("$DATA") == with_public_data);
        cases.extend(chosen.map(|case| {
            (format!("{}/{}", file.file_stem().unwrap().display(), case.lines().next().unwrap()), case.to_owned())
        }));
    }
    assert!(!cases.is_empty());
    cases
}

fn check_all(with_public_data: bool) {
    let cases = all(with_public_data);
    let failures: Vec<_> =
        cases.par_iter().filter_map(|(name, case)| check(case).err().map(|why| format!("{name}: {why}"))).collect();
    assert!(failures.is_empty(), "{} of {} cases failed:\n\n{}", failures.len(), cases.len(), failures.join("\n\n"));
}

#[test]
fn cases() {
    check_all(false);
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn cases_on_public_data() {
    check_all(true);
}
