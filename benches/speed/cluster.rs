//! Several processes on this machine beside one: their memory, their work and their traffic.

use crate::contest::{Bench, Program, numbers};
use crate::graphs::{self, line, random_edges};
use crate::{lubm, temporal};
use std::net::TcpListener;
use std::process::{Command, Stdio};

/// Megabytes, as `ulimit -v` limits them.
const CAP: u64 = 900;

/// What one run comes to.
struct Cost {
    seconds: f64,
    cpu_seconds: f64,
    /// Of each process.
    megabytes: Vec<f64>,
    /// What process 0 printed.
    messages: String,
}

/// With no `processes` it is the embedded engine. `cap` limits the addresses of each, in megabytes. `None` if the run fails.
fn run(bench: &Bench, arguments: &str, processes: usize, cap: Option<u64>) -> Option<Cost> {
    let ports = Vec::from_iter((0..processes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    bench.write("hosts", Vec::from_iter(ports.into_iter().map(|port| port.local_addr().unwrap().to_string())));
    let start = |index| {
        let place = if processes == 0 {
            "-o answer".into()
        } else {
            format!("-o shards --stats --hosts hosts --process {index}")
        };
        let limit = cap.map_or(String::new(), |cap| format!("ulimit -v {}; ", cap * 1000));
        let script = format!("{limit}exec \"$0\" {arguments} --format tsv --threads 1 {place}");
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--watch", "sh", "-c", &script, env!("CARGO_BIN_EXE_annolog")]).current_dir(bench.path(""));
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let children = Vec::from_iter((0..processes.max(1)).map(start));
    let outputs = Vec::from_iter(children.into_iter().map(|child| child.wait_with_output().unwrap()));
    outputs.iter().all(|output| output.status.success()).then_some(())?;
    let figure = |at: usize| {
        outputs
            .iter()
            .map(move |own| String::from_utf8_lossy(&own.stdout).split_whitespace().nth(at).unwrap().parse().unwrap())
    };
    let messages = String::from_utf8_lossy(&outputs[0].stderr).into();
    Some(Cost {
        seconds: figure(0).fold(0.0, f64::max),
        megabytes: figure(1).collect(),
        cpu_seconds: figure(2).sum(),
        messages,
    })
}

impl Cost {
    fn peak(&self) -> f64 {
        self.megabytes.iter().copied().fold(0.0, f64::max)
    }

    /// A column of `--stats`.
    fn column(&self, at: usize) -> Vec<f64> {
        let rows = self
            .messages
            .lines()
            .map(|line| Vec::from_iter(line.replace(',', "").split_whitespace().map(|cell| cell.parse().ok())));
        rows.filter(|row| row.len() == 8).filter_map(|row| row[at]).collect()
    }
}

/// The largest over the mean.
fn skew(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max) * values.len() as f64 / values.iter().sum::<f64>()
}

fn measure(bench: &Bench, title: &str, arguments: &str) {
    let reading = |line: &str| numbers(line).filter(|_| line.starts_with('<') && !line.contains("_:"));
    let answer = |output| bench.answer(&Program { reading, ..Program::new("", String::new(), "", output) });
    let (one, expected) = (run(bench, arguments, 0, None).unwrap(), answer("answer"));
    println!("| {title} | embedded | {:.1} | {:.1} | | {:.0} | | | |", one.seconds, one.cpu_seconds, one.peak());
    let mut before = None;
    for processes in if bench.is_timed { &[1, 2, 4, 8][..] } else { &[2] } {
        let cost = run(bench, arguments, *processes, None).unwrap();
        assert!(expected.0 > 0 && answer("shards") == expected, "{title}: {processes} processes disagree");
        let fall = before.replace(cost.peak()).map_or(String::new(), |before| format!("{:.2}", before / cost.peak()));
        let [triples, sent] = [2, 5].map(|at| cost.column(at).iter().sum::<f64>());
        let (Cost { seconds, cpu_seconds, .. }, skews) = (&cost, [skew(&cost.megabytes), skew(&cost.column(7))]);
        println!(
            "| | {processes} | {seconds:.1} | {cpu_seconds:.1} | {:.1} | {:.0} | {fall} | {:.0} | {:.2}, {:.2} |",
            cpu_seconds / one.cpu_seconds,
            cost.peak(),
            sent * 1e6 / triples,
            skews[0],
            skews[1],
        );
        if *processes == 8 {
            println!(
                "| {triples} triples | | | | | {:.0} bytes each in all | | | |",
                cost.megabytes.iter().sum::<f64>() * 1e6 / triples
            );
        }
    }
}

/// One node has a fifth of all edges coming in, another as many going out, and the rules join on both ends.
fn write_hubs(bench: &Bench) {
    let nodes = bench.size(1000, 1_000_000);
    let edges = random_edges(3 * nodes, |rng| match (rng.u8(..5), rng.usize(2..nodes), rng.usize(2..nodes)) {
        (0, a, _) => (a, 0),
        (1, _, b) => (1, b),
        (_, a, b) => (a, b),
    });
    let towns = (0..nodes as u32).map(|node| line(node, "town", node % 1000));
    bench.write("graph.nt", edges.into_iter().map(|(a, b)| line(a, "follows", b)).chain(towns));
    let rules = [
        "PREFIX : <http://example.org/>",
        "CONSTRUCT { ?a :hearsOf ?t } WHERE { ?a :follows ?b . ?b :town ?t }",
        "CONSTRUCT { ?b :knownIn ?t } WHERE { ?a :follows ?b ; :town ?t }",
    ];
    bench.write("rules.rq", rules);
}

pub fn report(bench: &Bench, names: &[String]) {
    let workloads = ["closure", "social", "lubm", "hubs"];
    let is_chosen =
        |name: &str| names.iter().any(|own| own == name) || !names.iter().any(|own| workloads.contains(&own.as_str()));
    println!(
        "| Workload | Processes | Seconds | CPU seconds | Times one | Peak MB | Fall | Bytes sent per triple | Skew of memory, CPU |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    if is_chosen("closure") {
        graphs::write_closure(bench);
        measure(bench, "Closure", "reason graph.nt -r rules.rq");
    }
    if is_chosen("social") {
        temporal::write_network(bench, bench.size(2000, 600_000), 3);
        measure(bench, "Social", "reason graph.nt -r rules.rq --steps 8");
    }
    if is_chosen("hubs") {
        write_hubs(bench);
        measure(bench, "Hubs", "reason graph.nt -r rules.rq");
    }
    if is_chosen("lubm") && lubm::write_copies(bench, 100).is_some() {
        const JOB: &str = "reason lubm.nt --profile owl-rl";
        measure(bench, "LUBM", JOB);
        for processes in [0, 8].into_iter().filter(|_| bench.is_timed) {
            let outcome = run(bench, JOB, processes, Some(CAP))
                .map_or("fails".into(), |own| format!("takes {:.1} s", own.seconds));
            println!(
                "With {CAP} MB of addresses each, LUBM on {} {outcome}.",
                if processes == 0 { "the embedded engine" } else { "8 processes" }
            );
        }
    }
}
