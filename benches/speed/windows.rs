//! Dated events under a counting window, a held-for rule and a since rule: in a whole run, and as a stream.

use crate::contest::{Bench, Program, Row, numbers};
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

const MACHINES: usize = 1000;
/// The width of both windows, in seconds.
const WIDTH: usize = 600;
const HEADER: &str = "subject,predicate,object,from,until";
const RULES: &str = r#"
CONSTRUCT { ?m a :Failing }
WHERE { SELECT ?m { ?e :alertOn ?m {| an:sometime "PT10M"^^xsd:duration |} } GROUP BY ?m HAVING (COUNT(?e) >= 3) }
CONSTRUCT { ?m a :Overheated } WHERE { ?m a :Hot {| an:always "PT10M"^^xsd:duration |} }
CONSTRUCT { ?m a :Ignored } WHERE { ?m a :Hot {| an:since <<( ?m a :Alarmed )>> |} }"#;
const CLASSES: [&str; 3] = ["Failing", "Overheated", "Ignored"];
/// The days of 2024 before each month.
const MONTHS: [usize; 12] = [0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335];

fn date(second: usize) -> String {
    let month = MONTHS.partition_point(|&days| days <= second / 86_400);
    let (day, hour, minute) = (second / 86_400 - MONTHS[month - 1] + 1, second / 3600 % 24, second / 60 % 60);
    format!("2024-{month:02}-{day:02}T{hour:02}:{minute:02}:{:02}Z", second % 60)
}

fn second(date: &str) -> usize {
    let [month, day, hour, minute, second] = [5, 8, 11, 14, 17].map(|at| date[at..at + 2].parse::<usize>().unwrap());
    (MONTHS[month - 1] + day - 1) * 86_400 + hour * 3600 + minute * 60 + second
}

/// Half are alerts, each with a name of its own, two fifths are hot spells, and the rest alarms.
fn events(count: usize, per_second: usize) -> impl Iterator<Item = String> {
    let mut rng = fastrand::Rng::with_seed(1);
    let event = move |number: usize| {
        let (machine, now) = (rng.usize(..MACHINES * per_second), number / per_second);
        let (what, lasts) = match rng.u8(..10) {
            0..5 => (format!("e{number},alertOn,m{machine}"), 0),
            5..9 => (format!("m{machine},a,Hot"), rng.usize(..2 * WIDTH)),
            _ => (format!("m{machine},a,Alarmed"), 0),
        };
        format!("{what},{},{}", date(now), date(now + lasts))
    };
    [HEADER.into()].into_iter().chain((0..count).map(event))
}

/// The machine, the class and the span.
fn conclusion(row: &str) -> Option<Vec<u64>> {
    let (cells, class) = (Vec::from_iter(row.split('\t')), CLASSES.iter().position(|name| row.contains(name))?);
    let [from, until] = [2, 1].map(|back| second(cells[cells.len() - back]) as u64);
    Some(vec![numbers(cells[0])?[0], class as u64, from, until])
}

/// Joins the spans that touch. They are in the order of their starts.
fn join(spans: &mut Vec<(usize, usize)>, (from, until): (usize, usize)) {
    match spans.last_mut() {
        Some(last) if from <= last.1 + 1 => last.1 = last.1.max(until),
        _ => spans.push((from, until)),
    }
}

/// The direct loop, which knows these three rules and this file's shape.
pub fn play(input: &str, output: &str) {
    let mut machines = Vec::<[Vec<(usize, usize)>; 3]>::new();
    for line in BufReader::new(File::open(input).unwrap()).lines().skip(1).map(Result::unwrap) {
        let [subject, _, object, from, until] = Vec::from_iter(line.split(','))[..] else { panic!("{line}") };
        let (kind, span) = (["Hot", "Alarmed"].iter().position(|&own| own == object), (second(from), second(until)));
        let machine: usize = if kind.is_some() { subject } else { object }[1..].parse().unwrap();
        machines.resize_with(machines.len().max(machine + 1), Default::default);
        match kind {
            Some(0) => join(&mut machines[machine][0], span),
            kind => machines[machine][kind.unwrap_or(2)].push(span),
        }
    }
    let mut out = BufWriter::new(File::create(output).unwrap());
    for (machine, [hot, alarms, alerts]) in machines.iter().enumerate() {
        let mut failing = Vec::new();
        let counted = alerts.windows(3).map(|three| (three[2].0, three[0].0 + WIDTH));
        counted.filter(|span| span.0 <= span.1).for_each(|span| join(&mut failing, span));
        let overheated = hot.iter().map(|span| (span.0 + WIDTH, span.1));
        let since =
            |&(from, until): &(usize, usize)| Some((alarms.get(alarms.partition_point(|own| own.0 < from))?.0, until));
        for (class, spans) in
            CLASSES.iter().zip([failing, overheated.collect(), hot.iter().filter_map(since).collect()])
        {
            for (from, until) in spans.into_iter().filter(|span| span.0 <= span.1) {
                writeln!(out, "m{machine}\t{class}\t{}\t{}", date(from), date(until)).unwrap();
            }
        }
    }
}

pub fn whole(bench: &Bench) -> Vec<Row> {
    bench.write("rules.rq", [RULES]);
    let contest = |(per_second, name)| {
        bench.write("events.csv", events(bench.size(20_000, 1_000_000), per_second));
        let direct = Program { reading: conclusion, ..Program::compiled("A direct loop", "windows events.csv") };
        let ours = Program::annolog("reason events.csv -r rules.rq", "answer.tsv", conclusion).swap_remove(0);
        bench.contest(&format!("Windows, a million events, {name}"), [ours, direct])
    };
    [(1, "one a step"), (100, "100 a step")].into_iter().flat_map(contest).collect()
}

pub fn stream(bench: &Bench) -> Vec<Row> {
    bench.write("rules.rq", [RULES]);
    let row = |(count, per_second): (usize, usize)| {
        bench.write("events.csv", events(count, per_second));
        let command = format!(
            "-c 'exec \"$0\" watch -r rules.rq -q \"SELECT ?m {{ ?m a :Failing }}\" < events.csv > rows.tsv' '{}'",
            env!("CARGO_BIN_EXE_annolog")
        );
        let name = format!("annolog, {} events", indicatif::HumanCount(count as u64));
        let row = bench
            .measure(&format!("Watching events, {per_second} a step"), &Program::new(&name, "sh".into(), &command, ""))
            .0;
        play(bench.path("events.csv").to_str().unwrap(), bench.path("direct.tsv").to_str().unwrap());
        let count = |file, word| std::fs::read_to_string(bench.path(file)).unwrap().matches(word).count();
        assert_eq!(count("rows.tsv", "\t+\t"), count("direct.tsv", "Failing"));
        row
    };
    let (few, many) = (bench.size(5_000, 2_000_000), bench.size(20_000, 20_000_000));
    [(few, 1), (many, 1), (few, 100)].map(row).into()
}

/// From sending the event that makes a step final to reading that step's change: the slowest of many.
pub fn latency(bench: &Bench) -> Vec<Row> {
    bench.write("rules.rq", [RULES]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_annolog"));
    command.args(["watch", "-r", "rules.rq", "-q", "SELECT ?e { ?e :alertOn ?m {| an:sometime 86400 |} }"]);
    let mut child = command.current_dir(bench.path("")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut send = |text: String| input.write_all(text.as_bytes()).unwrap();
    send(format!("{HEADER}\ne0,alertOn,m0,{0},{0}\n", date(0)));
    assert!(lines.next().unwrap().unwrap().starts_with("step"));
    let wait = |number: usize| {
        let start = Instant::now();
        send(format!("e{number},alertOn,m{},{1},{1}\n", number % MACHINES, date(number)));
        assert!(lines.next().unwrap().unwrap().ends_with(&format!("e{}>", number - 1)));
        start.elapsed().as_secs_f64()
    };
    let seconds = (1..bench.size(100, 20_000)).map(wait).fold(0.0, f64::max);
    drop(input);
    assert!(lines.count() > 0 && child.wait().unwrap().success());
    vec![Row {
        workload: "The longest wait for a change".into(),
        program: "annolog".into(),
        seconds,
        megabytes: f64::NAN,
    }]
}

/// The past operators of DatalogMTL, one on top of another. Its time is dense, so all ends and widths are even: an odd
/// step then stands for the open stretch between two of its moments.
pub fn beside_meteor(bench: &Bench) -> Vec<Row> {
    let (mut rng, count) = (fastrand::Rng::with_seed(2), bench.size(2000, 100_000));
    let fact = |_| {
        let (class, from) = (["Hot", "Hot", "Open", "Alarmed"][rng.usize(..4)], 2 * rng.usize(..count));
        format!("m{},a,{class},{from},{}", rng.usize(..100), from + 2 * rng.usize(..200))
    };
    bench.write("facts.csv", [HEADER.into()].into_iter().chain((0..count).map(fact)));
    bench.write(
        "rules.rq",
        [
            "CONSTRUCT { ?m a :C1 } WHERE { ?m a :Hot {| an:always 100 |} }",
            "CONSTRUCT { ?m a :C2 } WHERE { ?m a :C1 {| an:ago 10 ; an:sometime 50 |} ; a :Open }",
            "CONSTRUCT { ?m a :C3 } WHERE { ?m a :Alarmed {| an:sometime 40 |} ; a :C2 {| an:always 20 |} }",
        ],
    );
    bench.write(
        "rules.mtl",
        [
            "C1(X):-Boxminus[0,100]Hot(X)",
            "C2(X):-Diamondminus[10,60]C1(X),Open(X)",
            "C3(X):-Diamondminus[0,40]Alarmed(X),Boxminus[0,20]C2(X)",
        ],
    );
    let span = |row: &str| {
        let cells = Vec::from_iter(row.split('\t'));
        numbers(&[0, 2, 5, 6].map(|at| cells[at]).join(" ")).filter(|all| !all.is_empty())
    };
    let script = format!("'{}/benches/speed/meteor.py' facts.csv rules.mtl answer.csv", env!("CARGO_MANIFEST_DIR"));
    let ours = Program::annolog("reason facts.csv -r rules.rq", "answer.tsv", span).swap_remove(0);
    bench.contest(
        "DatalogMTL, 100,000 spans",
        [ours].into_iter().chain(bench.peer("MeTeoR", "ANNOLOG_METEOR", &script, "answer.csv")),
    )
}
