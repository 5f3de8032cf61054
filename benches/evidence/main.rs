//! Co-authorship from two million skewed authorship edges, beside `scipy.sparse`.

#[path = "../support/mod.rs"]
mod support;

use annolog::{EvidenceOptions, Reasoner, Source};
use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::{fs::File, path::Path, process::Command};

const EDGES: usize = 2_000_000;
const AUTHORS: f64 = 500_000.0;

/// Author and paper. A few authors write thousands of papers, and a few papers have hundreds of authors.
fn authorship(most_authors: f64) -> BTreeSet<(u32, u32)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut edges = BTreeSet::new();
    for paper in 0.. {
        let team = (1.0 + rng.f64().powf(-0.6)).min(most_authors) as usize;
        edges.extend(
            (0..team)
                .map(|_| ((AUTHORS * rng.f64().powi(2)) as u32, paper))
                .take(EDGES - edges.len())
                .collect::<Vec<_>>(),
        );
        if edges.len() == EDGES {
            break;
        }
    }
    edges
}

fn ours(file: &str) {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(file)).unwrap();
    let graph = reasoner.evidence().unwrap();
    let edges =
        support::timed(|| graph.evaluate("<urn:wrote> / ^<urn:wrote> & not(self)", &EvidenceOptions::new()).unwrap());
    let (positive, negative) =
        edges.value.iter().fold((0.0, 0.0), |sums, edge| (sums.0 + edge.positive, sums.1 + edge.negative));
    println!("{} {} {} {positive} {negative}", edges.seconds, edges.added_megabytes, edges.value.len());
}

fn main() {
    if let Some(file) = support::contestant() {
        return ours(&file);
    }
    println!("| Largest team | Co-author edges | Program | Threads | Seconds | MB added |\n|--:|--:|---|--:|--:|--:|");
    for most_authors in [50.0, 1000.0] {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["edges.nt", "edges.txt"].map(|name| folder.path().join(name));
        let [mut rdf, mut table] = paths.each_ref().map(|path| BufWriter::new(File::create(path).unwrap()));
        let mut rng = fastrand::Rng::with_seed(2);
        for (index, (author, paper)) in authorship(most_authors).into_iter().enumerate() {
            let (positive, negative) = (rng.u8(1..6), rng.u8(..3));
            let triple = format!("<urn:a{author}> <urn:wrote> <urn:p{paper}>");
            writeln!(rdf, "_:e{index} <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( {triple} )>> .")
                .unwrap();
            writeln!(
                rdf,
                "_:e{index} <urn:annolog:positive> \"{positive}\" .\n_:e{index} <urn:annolog:negative> \"{negative}\" ."
            )
            .unwrap();
            writeln!(table, "{author} {paper} {positive} {negative}").unwrap();
        }
        drop((rdf, table));
        let driver = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/evidence/peer.py");
        let theirs = support::measure_command(Command::new("python3").arg(driver).arg(&paths[1]));
        let ours = [support::cores(), 1]
            .map(|threads| ("annolog", threads, support::measure(paths[0].to_str().unwrap(), threads)));
        for (name, threads, run) in
            ours.iter().map(|(name, threads, run)| (*name, *threads, run)).chain([("scipy.sparse", 1, &theirs)])
        {
            assert_eq!(run.answer, theirs.answer, "the programs disagree");
            let edges = run.answer.split(' ').next().unwrap_or_default();
            println!("| {most_authors} | {edges} | {name} | {threads} | {:.2} | {:.0} |", run.seconds, run.megabytes);
        }
    }
}
