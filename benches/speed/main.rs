//! annolog beside its peers, each as a whole process that reads the same files and writes its answer.
//!
//! `cargo bench --bench speed` runs every workload and rewrites the table and the chart in `docs/`. Names after `--`
//! choose workloads, and `--times N` multiplies their sizes. `cargo test` runs them small, for the answers alone.
//! With the feature `cluster`, `-- --cluster` measures several processes instead.

#[cfg(feature = "cluster")]
mod cluster;
mod contest;
mod direct;
mod events;
mod graphs;
mod lubm;
mod programs;
mod report;
mod sparql;
mod store;
mod temporal;
mod windows;

use contest::{Bench, Row};

type Workload = fn(&Bench) -> Vec<Row>;

const WORKLOADS: [(&str, Workload); 26] = [
    ("closure", graphs::closure),
    ("triangles", graphs::triangles),
    ("cycles", graphs::four_cycles),
    ("generation", graphs::same_generation),
    ("andersen", programs::andersen),
    ("cspa", programs::cspa),
    ("dyck", programs::dyck),
    ("social", temporal::social),
    ("pyreason", temporal::beside_pyreason),
    ("pokec", temporal::pokec),
    ("supply", temporal::supply_chain),
    ("steps", temporal::steps),
    ("starts", events::starts),
    ("events", events::updates),
    ("windows", windows::whole),
    ("meteor", windows::beside_meteor),
    ("watch", windows::stream),
    ("latency", windows::latency),
    ("lubm", lubm::closure),
    ("queries", lubm::queries),
    ("sparql", sparql::mix),
    ("taxonomy", sparql::deep_taxonomy),
    ("open", store::open),
    ("updates", store::updates),
    ("clients", store::clients),
    ("start", graphs::start),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--watch", command @ ..] => return contest::watch(command),
        ["--play", "queries", engine] => return lubm::answer_queries(engine),
        ["--play", "mix", engine] => return sparql::answer_mix(engine),
        ["--play", "windows", input, output] => return windows::play(input, output),
        ["--play", program, input, output] => return direct::play(program, input, output),
        _ => {}
    }
    let is_timed = arguments.iter().any(|argument| argument == "--bench");
    let times =
        arguments.iter().skip_while(|argument| *argument != "--times").nth(1).map(|times| times.parse().unwrap());
    #[cfg(feature = "cluster")]
    if arguments.iter().any(|argument| argument == "--cluster") || !is_timed {
        cluster::report(&Bench::new(is_timed, times.unwrap_or(1.0)), &arguments);
        if is_timed {
            return;
        }
    }
    let chosen: Vec<_> = WORKLOADS.iter().filter(|workload| arguments.iter().any(|name| name == workload.0)).collect();
    let mut rows = Vec::new();
    println!("{}", report::HEADER);
    for (_, workload) in if chosen.is_empty() { WORKLOADS.iter().collect() } else { chosen.clone() } {
        let own = workload(&Bench::new(is_timed, times.unwrap_or(1.0)));
        print!("{}", report::table(&own));
        rows.push(own);
    }
    if is_timed && chosen.is_empty() && times.is_none() {
        report::publish(&rows);
    }
}
