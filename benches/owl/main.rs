//! OWL 2 RL beside `reasonable`, and classification beside Konclude. With the argument `brick`, also the closure of
//! Brick beside `owlrl`. `ANNOLOG_TEST_DATA` names the public data.

#[path = "../support/mod.rs"]
mod support;

use annolog::oxigraph::model::Triple;
use annolog::{OutputOptions, Profile, Reasoner, RunOptions, Source};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

const COPIES: usize = 10;

fn load(files: &[PathBuf]) -> Reasoner {
    let mut reasoner = Reasoner::new();
    files.iter().for_each(|file| reasoner.load(Source::file(file)).unwrap());
    reasoner
}

fn triples(files: &[PathBuf], options: &RunOptions) -> Vec<Triple> {
    load(files)
        .run(options)
        .unwrap()
        .statements(&OutputOptions::new().all(true))
        .map(|statement| statement.triple)
        .collect()
}

/// Without those that go without saying.
fn telling(triples: Vec<Triple>) -> BTreeSet<String> {
    let is_telling = |triple: &Triple| {
        let (subject, object) = (triple.subject.to_string(), triple.object.to_string());
        let is_trivial =
            subject == object || object.ends_with("owl#Thing>") || subject.starts_with("<http://www.w3.org/");
        triple.subject.is_named_node() && !triple.object.is_blank_node() && !is_trivial
    };
    triples.iter().filter(|triple| is_telling(triple)).map(Triple::to_string).collect()
}

/// The peer's figures, and what only it and only we derive.
fn beside(peer: &str, files: &[PathBuf], folder: &Path) -> (support::Measured, [Vec<String>; 2]) {
    let (driver, out) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/owl/peer.py"), folder.join("peer.nt"));
    let run = support::measure_once(Command::new("python3").arg(driver).arg(peer).arg(&out).args(files));
    let (theirs, ours) = (
        telling(triples(&[out], &RunOptions::new())),
        telling(triples(files, &RunOptions::new().profile(Profile::OwlRl))),
    );
    (run, [theirs.difference(&ours).cloned().collect(), ours.difference(&theirs).cloned().collect()])
}

/// N-Triples with a name for each blank node, so that what is derived about it can be compared.
fn lines(files: &[PathBuf]) -> String {
    let name = |term: String| term.strip_prefix("_:").map_or(term.clone(), |label| format!("<urn:blank:{label}>"));
    let line = |Triple { subject, predicate, object }: &Triple| {
        format!("{} {predicate} {} .\n", name(subject.to_string()), name(object.to_string()))
    };
    triples(files, &RunOptions::new()).iter().map(line).collect()
}

fn lubm(data: &Path, folder: &Path) {
    let facts =
        lines(&data.join("lubm/data").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>());
    let copies = (0..COPIES).map(|copy| facts.replace("University0.edu", &format!("University0-{copy}.edu")));
    let file = folder.join("lubm.ttl");
    std::fs::write(&file, lines(&[data.join("lubm/ontology/univ-bench.owl")]) + &copies.collect::<String>()).unwrap();
    println!("| Program | Threads | Seconds | Peak MB |\n|---|--:|--:|--:|");
    for threads in [support::cores(), 1] {
        let run = support::measure(file.to_str().unwrap(), threads);
        println!("| annolog, {} | {threads} | {:.2} | {:.0} |", run.answer, run.seconds, run.megabytes);
    }
    let (run, [missed, extra]) = beside("reasonable", &[file], folder);
    println!("| reasonable, {} triples fewer | 1 | {:.2} | {:.0} |", extra.len(), run.seconds, run.megabytes);
    assert!(missed.is_empty(), "only reasonable derives {:?}", &missed[..1]);
}

fn pato(data: &Path, folder: &Path) {
    let (pato, outputs) =
        (data.join("ontologies/pato/pato-base.owl"), ["ours.ttl", "theirs.owl.xml"].map(|name| folder.join(name)));
    let mut commands = [Command::new(env!("CARGO_BIN_EXE_annolog")), Command::new("Konclude")];
    commands[0].arg("classify").arg(&pato).arg("-o").arg(&outputs[0]);
    commands[1]
        .args(["classification", "-w", &support::cores().to_string(), "-i"])
        .arg(&pato)
        .arg("-o")
        .arg(&outputs[1]);
    println!("\n| Program | Seconds |\n|---|--:|");
    for (name, command) in ["annolog", "Konclude"].iter().zip(&mut commands) {
        let mut seconds =
            [(); 3].map(|()| support::timed(|| assert!(command.output().unwrap().status.success())).seconds);
        seconds.sort_by(f64::total_cmp);
        println!("| {name} | {:.2} |", seconds[1]);
    }
    let is_edge = |line: &String| line.contains("#subClassOf>") || line.contains("#equivalentClass>");
    let [ours, theirs] = outputs
        .map(|file| telling(triples(&[file], &RunOptions::new())).into_iter().filter(is_edge).collect::<BTreeSet<_>>());
    assert!(!ours.is_empty() && ours == theirs, "{:?}", ours.symmetric_difference(&theirs).take(5).collect::<Vec<_>>());
    println!("Both have the same {} edges.", ours.len());
}

fn main() {
    if let Some(file) = support::contestant() {
        return support::report(|| {
            let result = load(&[file.into()]).run(&RunOptions::new().profile(Profile::OwlRl)).unwrap();
            format!("{} to {} triples", result.stats().input_statements, result.stats().known_triples)
        });
    }
    let data = PathBuf::from(std::env::var_os("ANNOLOG_TEST_DATA").expect("ANNOLOG_TEST_DATA names the public data"));
    let folder = tempfile::tempdir().unwrap();
    lubm(&data, folder.path());
    pato(&data, folder.path());
    if std::env::args().any(|argument| argument == "brick") {
        let files = ["Brick.n3", "soda_hall.n3"].map(|name| data.join("ontologies/brick").join(name));
        let named = folder.path().join("brick.ttl");
        std::fs::write(&named, lines(&files)).unwrap();
        let (run, differences) = beside("owlrl", &[named], folder.path());
        assert!(differences.iter().all(Vec::is_empty), "{differences:?}");
        println!("\nowlrl gives the same closure of Brick, in {:.0} s.", run.seconds);
    }
}
