//! Runs the examples of the README and the manual.
//!
//! A code block whose first line is `# NAME` is a file. In a `console` block each `$ annolog` line is run, and must
//! print the lines below it. The closing summary, which has a time in it, is left out.

use crate::support::{annolog, output_of, root, texts};
use std::{fs, path::Path};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &target)
        } else {
            fs::copy(entry.path(), target).map(drop).unwrap()
        }
    }
}

fn pages() -> impl Iterator<Item = std::path::PathBuf> {
    let files = ["docs", "docs/guides", ""].into_iter().flat_map(|folder| fs::read_dir(root().join(folder)).unwrap());
    files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|ending| ending == "md"))
}

#[test]
fn examples_print_what_the_docs_say() {
    let mut commands = 0;
    for page in pages().filter(|page| cfg!(feature = "cluster") || !page.ends_with("cluster.md")) {
        let folder = tempfile::tempdir().unwrap();
        copy(&root().join("ontologies"), &folder.path().join("ontologies"));
        for block in fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            let (language, body) = block.split_once('\n').unwrap();
            let name = body
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .filter(|name| name.contains('.') && !name.contains(' '));
            name.into_iter().for_each(|name| fs::write(folder.path().join(name), body).unwrap());
            let mut here = folder.path().to_owned();
            for example in format!("\n{body}").split("\n$ ").skip(1).filter(|_| language == "console") {
                let example = format!("{}\n", example.replace("\\\n", "").trim_end());
                let (command, expected) = example.split_once('\n').unwrap();
                if let Some(inner) = command.strip_prefix("cd ") {
                    here.push(inner);
                    continue;
                }
                let arguments = ["annolog ", "cargo run --release -q -- "]
                    .iter()
                    .find_map(|program| command.strip_prefix(program))
                    .unwrap();
                let (out, messages) = texts(&output_of(&here, shlex::split(arguments).unwrap()));
                let messages: String =
                    messages.lines().filter(|line| !line.ends_with(" s")).map(|line| format!("{line}\n")).collect();
                assert_eq!(messages + &out, expected, "{}: {command}", page.display());
                commands += 1;
            }
        }
    }
    assert!(commands >= 10, "only {commands} examples were found");
}

#[test]
fn links_lead_somewhere_and_the_site_has_every_page() {
    let (link, manual) =
        (regex::Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap(), root().join("docs").canonicalize().unwrap());
    let contents = fs::read_to_string(manual.join("SUMMARY.md")).unwrap();
    let anchor = |line: &str| {
        let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        Some(title.replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
    };
    for page in pages().map(|page| page.canonicalize().unwrap()) {
        let name = page.strip_prefix(&manual).ok().and_then(Path::to_str);
        assert!(name.is_none_or(|name| name == "SUMMARY.md" || contents.contains(&format!("({name})"))), "{name:?}");
        for found in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let place = format!("{}: {}", page.display(), &found[0]);
            let target = if found[1].is_empty() {
                page.clone()
            } else {
                page.with_file_name(&found[1]).canonicalize().expect(&place)
            };
            assert!(name.is_none() || target.starts_with(&manual), "{place} is not on the site");
            let has =
                |wanted: &str| fs::read_to_string(&target).unwrap().lines().filter_map(anchor).any(|own| own == wanted);
            assert!(found.get(2).is_none_or(|wanted| has(wanted.as_str())), "{place}");
        }
    }
}

#[test]
fn every_flag_is_in_the_manual() {
    let manual = fs::read_to_string(root().join("docs/command-line.md")).unwrap();
    let help = |command: &[&str]| texts(&annolog(root()).args(command).arg("--help").output().unwrap()).0;
    let (overview, flag) = (help(&[]), regex::Regex::new("--[a-z][a-z-]+").unwrap());
    let lines = overview.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
    let commands = Vec::from_iter(
        lines.filter_map(|line| line.strip_prefix("    ")?.split(' ').next()).filter(|&name| name != "help"),
    );
    assert!(commands.len() > 15, "{overview}");
    for command in commands {
        flag.find_iter(&help(&[command]))
            .for_each(|found| assert!(manual.contains(found.as_str()), "{command} {}", found.as_str()));
    }
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    let text = |words: &[&str]| texts(&annolog(root()).args(words).output().unwrap()).0;
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(text(&["completions", shell]).contains("on-conflict"), "{shell}");
    }
    let page = text(&["man"]);
    assert!(
        page.matches(".TH ").count() == 1 && page.contains(".SH \"ANNOLOG REASON\"") && page.contains(r"on\-conflict")
    );
}
