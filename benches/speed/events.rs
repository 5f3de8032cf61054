//! Doubtful facts that each start at their own time: a whole run, and updates to a store.

use crate::contest::{Bench, Program, Row, numbers};
use annolog::{Edit, Reasoner, RunOptions, Source, Store};
use std::time::Instant;

const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX an: <urn:annolog:>";
const EPOCH: usize = 1_700_000_000;
const RULE: &str = "CONSTRUCT { ?sensor :warms ?room } WHERE { ?sensor a :Hot {| an:lower 0.5 |} ; :in ?room }";

/// Each sensor is in a room of five, and is hot with some doubt.
fn write_sensors(bench: &Bench, file: &str, sensors: usize, is_timed: bool) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut starts: Vec<_> = (0..sensors).map(|sensor| EPOCH + 60 * sensor).collect();
    rng.shuffle(&mut starts);
    let line = |(sensor, start): (usize, usize)| {
        let from = if is_timed { format!("; an:from {start}") } else { String::new() };
        format!(":s{sensor} a :Hot {{| an:lower 0.{} {from} |}} ; :in :room{} .", rng.u8(10..100), sensor / 5)
    };
    bench.write(file, [PREFIXES.into()].into_iter().chain(starts.into_iter().enumerate().map(line)));
    bench.write("rules.rq", [PREFIXES, RULE]);
}

pub fn starts(bench: &Bench) -> Vec<Row> {
    let program = |(name, file, is_timed): (&str, &str, bool)| {
        write_sensors(bench, file, bench.size(1000, 1_000_000), is_timed);
        let pair = |row: &str| numbers(row).filter(|all| !all.is_empty()).map(|all| all[..2].into());
        let own = Program::annolog(&format!("reason {file} -r rules.rq"), "answer.tsv", pair).swap_remove(0);
        Program { name: name.into(), ..own }
    };
    let programs = [("annolog", "timed.ttl", true), ("annolog, without time", "timeless.ttl", false)];
    bench.contest("A million start times", programs.map(program))
}

/// The median of many, each on disk before it returns. Each changes the past, and what follows from it for ever.
pub fn updates(bench: &Bench) -> Vec<Row> {
    let row = |sensors: usize| {
        write_sensors(bench, "timed.ttl", sensors, true);
        let (mut reasoner, mut store) = (Reasoner::new(), Store::open(bench.path(&format!("db{sensors}"))).unwrap());
        reasoner.load(Source::file(bench.path("timed.ttl"))).unwrap();
        reasoner.add_rules(Source::file(bench.path("rules.rq"))).unwrap();
        let known = store.save(reasoner.run(&RunOptions::new()).unwrap()).unwrap().stats().known_triples;
        let (mut rng, mut times) = (fastrand::Rng::with_seed(2), Vec::new());
        for turn in 0..100 {
            let (sensor, from) = (rng.usize(..sensors), EPOCH + rng.usize(..60 * sensors));
            let reifier =
                format!(":note{turn} rdf:reifies <<( :s{sensor} a :Hot )>> ; an:lower 0.995 ; an:from {from}");
            let changes = [
                format!("INSERT DATA {{ :new{turn} a :Hot {{| an:lower 0.8 ; an:from {from} |}} ; :in :room1 }}"),
                format!("INSERT DATA {{ {reifier} }}"),
                format!("DELETE DATA {{ {reifier} }}"),
                format!("DELETE DATA {{ :new{turn} a :Hot ; :in :room1 }}"),
            ];
            for (change, more) in changes.iter().zip([Some(3), None, Some(3), Some(0)]) {
                let start = Instant::now();
                let stats = store.edit(Edit::new().sparql(Source::text("update", change))).unwrap().stats();
                times.push(start.elapsed().as_secs_f64());
                assert!(
                    stats.is_incremental && more.is_none_or(|more| stats.known_triples == known + more),
                    "{change}"
                );
            }
        }
        times.sort_by(f64::total_cmp);
        let program = format!("annolog, among {}", indicatif::HumanCount(sensors as u64));
        Row { workload: "Changing one doubtful, timed fact".into(), program, seconds: times[200], megabytes: f64::NAN }
    };
    [bench.size(100, 100_000), bench.size(1000, 1_000_000)].map(row).into()
}
