//! Converting OBO beside the OWL API, and repairing alignments with HermiT as the judge. `ANNOLOG_TEST_DATA` names the
//! public data, and `python3` needs what `owlapi.py` does. With `inputs FOLDER` it only writes the generated inputs.

#[path = "../support/mod.rs"]
mod support;

use annolog::{CheckOptions, Format, Reasoner, Source};
use fastrand::Rng;
use std::fmt::Write;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Each term has what a typical one of the Gene Ontology has.
fn obo(terms: usize) -> String {
    let (mut rng, mut text) = (Rng::with_seed(1), String::from("format-version: 1.2\nontology: zz\n"));
    for term in 0..terms {
        let words = String::from_iter((0..20).map(|_| format!("word{} ", rng.u32(..9999))));
        write!(
            text,
            "\n[Term]\nid: ZZ:{term:07}\nname: term {term}\nnamespace: zz\ndef: \"{words}\" [PMID:{term}, ZZC:abc]\n"
        )
        .unwrap();
        write!(
            text,
            "synonym: \"other {term}\" EXACT []\nsynonym: \"near {term}\" RELATED [ZZC:abc]\nxref: YY:{term}\n"
        )
        .unwrap();
        for tag in ["is_a:", "is_a:", "relationship: part_of"].into_iter().filter(|_| term > 0) {
            writeln!(text, "{tag} ZZ:{:07} ! a term", rng.usize(..term)).unwrap();
        }
    }
    text + "\n[Typedef]\nid: part_of\nxref: BFO:0000050\nis_transitive: true\n"
}

/// Two copies of a random tree with some second parents, whose twelve main branches are disjoint. Two classes in five are
/// mapped to their copies, but 1.5% of the mappings lead anywhere, and their confidences overlap with the right ones.
fn aligned(classes: usize) -> [String; 2] {
    const BRANCHES: usize = 12;
    let (mut rng, mut text) = (Rng::with_seed(2), String::from("Prefix(a:=<urn:a:>) Prefix(b:=<urn:b:>) Ontology(\n"));
    for class in BRANCHES..classes {
        let count = 1 + usize::from(rng.f64() < 0.1);
        for parent in Vec::from_iter((0..count).map(|_| rng.usize(..class / BRANCHES) * BRANCHES + class % BRANCHES)) {
            writeln!(text, "SubClassOf(a:{class} a:{parent}) SubClassOf(b:{class} b:{parent})").unwrap();
        }
    }
    for side in ["a", "b"] {
        writeln!(text, "DisjointClasses({})", String::from_iter((0..BRANCHES).map(|own| format!("{side}:{own} "))))
            .unwrap();
    }
    let mut table =
        String::from("#curie_map:\n#  a: 'urn:a:'\n#  b: 'urn:b:'\nsubject_id\tpredicate_id\tobject_id\tconfidence\n");
    for class in (0..classes).filter(|class| class % 5 < 2) {
        let (other, percent) =
            if rng.f64() < 0.015 { (rng.usize(..classes), rng.u32(30..90)) } else { (class, rng.u32(50..100)) };
        writeln!(table, "a:{class}\tskos:exactMatch\tb:{other}\t0.{percent}").unwrap();
    }
    [text + ")", table]
}

fn load<P: AsRef<Path>>(files: impl IntoIterator<Item = P>) -> Reasoner {
    let mut reasoner = Reasoner::new();
    files.into_iter().for_each(|file| reasoner.load(Source::file(file.as_ref())).unwrap());
    reasoner
}

fn peer(arguments: &[&str]) -> Command {
    let mut command = Command::new("python3");
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/release/owlapi.py")).args(arguments);
    command
}

/// The words of a task are parted by tabs: `convert IN OUT`, or `repair OUT ALIGNMENT ONTOLOGY...`.
fn work(task: &str) -> String {
    match task.split('\t').collect::<Vec<_>>()[..] {
        ["convert", file, out] => {
            load([file]).export().unwrap().write(File::create(out).unwrap(), Format::Functional).unwrap().concat()
        }
        ["repair", out, ref files @ ..] => {
            let repair = load(files).repair(&CheckOptions::new().coherent(true)).unwrap();
            repair.kept().write(File::create(out).unwrap(), Format::Functional).unwrap();
            format!("{} | {:.3}", repair.dropped.len(), repair.dropped.iter().fold(0.0, |sum, own| sum + own.1))
        }
        _ => unreachable!("there are two tasks"),
    }
}

fn main() {
    if let Some(task) = support::contestant() {
        return support::report(|| work(&task));
    }
    let (temporary, given) = (tempfile::tempdir().unwrap(), std::env::args().skip_while(|own| own != "inputs").nth(1));
    let path = |name: &str| given.as_ref().map_or(temporary.path(), Path::new).join(name).display().to_string();
    for size in [5_000, 50_000] {
        let texts = [obo(size)].into_iter().chain(aligned(size));
        texts
            .zip(["obo", "ofn", "tsv"])
            .for_each(|(text, ending)| fs::write(path(&format!("{size}.{ending}")), text).unwrap());
    }
    if given.is_some() {
        return;
    }
    let (out, ours) = (path("out.ofn"), |words: &[&str]| support::measure(&words.join("\t"), support::cores()));
    println!("| Terms | annolog | OWL API |\n|--:|--:|--:|");
    for size in [5_000, 50_000] {
        let task = ["convert", &path(&format!("{size}.obo")), &out];
        let [own, other] = [ours(&task), support::measure_once(&mut peer(&task))]
            .map(|run| format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes));
        println!("| {size} | {own} | {other} |");
    }

    let data = PathBuf::from(std::env::var_os("ANNOLOG_TEST_DATA").expect("ANNOLOG_TEST_DATA names the public data"));
    let mut tasks = Vec::from_iter(data.join("alignments").read_dir().unwrap().map(|entry| {
        let file = entry.unwrap().path();
        let name = file.file_name().unwrap().to_str().unwrap().split('.').next().unwrap().to_owned();
        let ontologies = name.split('-').map(|own| data.join(format!("owl-dl/real/{own}.rdf.gz")));
        Vec::from_iter([file.clone()].into_iter().chain(ontologies).map(|own| own.display().to_string()))
    }));
    tasks.sort();
    tasks.extend([5_000, 50_000].map(|size| ["tsv", "ofn"].map(|ending| path(&format!("{size}.{ending}"))).to_vec()));
    println!("\n| Alignment | Dropped | Cost | Seconds | MB | Empty after, by HermiT |\n|---|--:|--:|--:|--:|--:|");
    for files in tasks {
        let run = ours(&Vec::from_iter(["repair", &out].into_iter().chain(files.iter().map(String::as_str))));
        let (merged, name) = (path("merged.ofn"), Path::new(&files[0]).file_name().unwrap().display());
        load(files[1..].iter().chain([&out]))
            .export_merged()
            .unwrap()
            .write(File::create(&merged).unwrap(), Format::Functional)
            .unwrap();
        // HermiT takes too long for the largest.
        let verdict = (!files[0].ends_with("50000.tsv")).then(|| peer(&["coherent", &merged]).output().unwrap().stdout);
        assert!(verdict.as_ref().is_none_or(|own| own.trim_ascii() == b"0"), "{name}: {verdict:?}");
        println!(
            "| {name} | {} | {:.2} | {:.0} | {} |",
            run.answer,
            run.seconds,
            run.megabytes,
            verdict.map_or("not asked", |_| "0")
        );
    }
}
