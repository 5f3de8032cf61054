//! A store of LUBM under OWL 2 RL: opening it, updating it, and serving it.

use crate::contest::{Bench, Program, Row};
use annolog::{Edit, Source, Store};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const ANNOLOG: &str = env!("CARGO_BIN_EXE_annolog");
const UB: &str = "PREFIX ub: <http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#> PREFIX d: <http://www.Department0.University0.edu/>";
const CLIENTS: usize = 32;

fn load(bench: &Bench) -> Option<()> {
    crate::lubm::write_copies(bench, 10)?;
    let output = Command::new(ANNOLOG)
        .args("load --store db lubm.nt --profile owl-rl".split(' '))
        .current_dir(bench.path(""))
        .output();
    assert!(output.unwrap().status.success());
    Some(())
}

pub fn open(bench: &Bench) -> Vec<Row> {
    let program = |(name, input): (&str, &str)| {
        let query = format!("{UB} SELECT (COUNT(*) AS ?n) {{ ?s ub:memberOf ?o }}");
        Program {
            reading: |line| line.parse().ok().filter(|&n| n > 0).map(|n| vec![n]),
            ..Program::new(name, ANNOLOG.into(), &format!("query {input} -q '{query}' -o answer.tsv"), "answer.tsv")
        }
    };
    let programs = [("annolog, from a store", "--store db"), ("annolog, from the file", "lubm.nt --profile owl-rl")];
    load(bench).map_or(Vec::new(), |()| bench.contest("One query on LUBM", programs.map(program)))
}

/// Triples of several kinds that are new, and as many that the data has.
fn triples(number: usize) -> [String; 2] {
    let student = format!("d:GraduateStudent{number}");
    match number % 4 {
        0 => [format!("d:New{number} a ub:GraduateStudent"), format!("{student} a ub:GraduateStudent")],
        1 => [
            format!("{student} ub:takesCourse d:Course1"),
            format!("{student} ub:memberOf <http://www.Department0.University0.edu>"),
        ],
        2 => [format!("{student} ub:headOf d:New{number}"), format!("{student} ub:name 'GraduateStudent{number}'")],
        _ => [
            format!("d:New{number} ub:subOrganizationOf d:ResearchGroup0"),
            format!("d:ResearchGroup{} ub:subOrganizationOf <http://www.Department0.University0.edu>", number % 10),
        ],
    }
}

/// The median of many, each on disk before it returns.
pub fn updates(bench: &Bench) -> Vec<Row> {
    const TITLE: &str = "Changing one triple of LUBM";
    let Some(mut store) = load(bench).map(|()| Store::open(bench.path("db")).unwrap()) else { return Vec::new() };
    let (known, mut times) = (store.result().unwrap().stats().known_triples, [Vec::new(), Vec::new()]);
    for [new, old] in (0..bench.size(8, 100).min(100)).map(triples) {
        for (is_deletion, triple) in [(false, &new), (true, &old), (true, &new), (false, &old)] {
            let (update, start) =
                (format!("{UB} {} DATA {{ {triple} }}", if is_deletion { "DELETE" } else { "INSERT" }), Instant::now());
            let stated = store.result().unwrap().stats().input_statements;
            let stats = store.edit(Edit::new().sparql(Source::text("update", &update))).unwrap().stats();
            times[usize::from(is_deletion)].push(start.elapsed().as_secs_f64());
            assert!(stats.is_incremental && stats.input_statements.abs_diff(stated) == 1, "{update}");
        }
        assert_eq!(store.result().unwrap().stats().known_triples, known);
    }
    let row = |(program, mut times): (&str, Vec<f64>)| {
        times.sort_by(f64::total_cmp);
        Row { workload: TITLE.into(), program: program.into(), seconds: times[times.len() / 2], megabytes: f64::NAN }
    };
    let fresh = Program::new("A fresh run", ANNOLOG.into(), "query lubm.nt --profile owl-rl -q 'ASK {}'", "");
    ["annolog, an insertion", "annolog, a deletion"]
        .into_iter()
        .zip(times)
        .map(row)
        .chain([bench.measure(TITLE, &fresh).0])
        .collect()
}

/// Clients query while one writer inserts and deletes. The time is the minute's over the number of queries.
pub fn clients(bench: &Bench) -> Vec<Row> {
    if load(bench).is_none() {
        return Vec::new();
    }
    let mut command = Command::new(ANNOLOG);
    command.args("serve --store db --writable --bind 127.0.0.1:0".split(' ')).current_dir(bench.path(""));
    let mut server = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(server.stderr.as_mut().unwrap()).lines();
    let address =
        said.find_map(|line| Some(line.ok()?.strip_prefix("listening on ")?.split(' ').next()?.to_owned())).unwrap();
    let (third, start) = (Duration::from_millis(if bench.is_timed { 20_000 } else { 300 }), Instant::now());
    let (queries, updates, errors) = (AtomicU64::new(0), AtomicU64::new(0), AtomicU64::new(0));
    let client = |is_writer: bool| {
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        for turn in (0..).take_while(|_| start.elapsed() < 3 * third) {
            let (route, text, count) = match is_writer {
                true => (
                    "update",
                    format!("{UB} {} DATA {{ {} }}", ["INSERT", "DELETE"][turn % 2], triples(turn / 2 % 100)[0]),
                    &updates,
                ),
                false => (
                    "query",
                    format!(
                        "{UB} SELECT * {{ ?s ub:takesCourse d:Course{} ; a ub:Student ; ub:name ?name }}",
                        turn % 40
                    ),
                    &queries,
                ),
            };
            let answer = agent
                .post(format!("{address}/{route}"))
                .send_form([(route, text)])
                .and_then(|mut answer| answer.body_mut().read_to_string());
            if answer.is_ok_and(|body| is_writer || body.contains("Student")) { count } else { &errors }
                .fetch_add(1, Relaxed);
        }
    };
    let mut system = sysinfo::System::new();
    let mut row = |part: u32| {
        std::thread::sleep((part * third).saturating_sub(start.elapsed()));
        let id = sysinfo::Pid::from_u32(server.id());
        system.refresh_processes(sysinfo::ProcessesToUpdate::Some(&[id]), false);
        Row {
            workload: format!("A query among {CLIENTS} clients and a writer"),
            program: format!(
                "annolog, after {} s and {} updates",
                (part * third).as_secs(),
                indicatif::HumanCount(updates.load(Relaxed))
            ),
            seconds: start.elapsed().as_secs_f64() / queries.load(Relaxed) as f64,
            megabytes: system.process(id).map_or(f64::NAN, |process| process.memory() as f64 / 1e6),
        }
    };
    let rows = std::thread::scope(|scope| {
        (0..=CLIENTS).for_each(|number| drop(scope.spawn(move || client(number == 0))));
        [1, 2, 3].map(&mut row)
    });
    server.kill().and_then(|()| server.wait()).unwrap();
    assert_eq!(errors.into_inner(), 0, "requests failed");
    rows.into()
}
