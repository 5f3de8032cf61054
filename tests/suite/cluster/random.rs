//! The seeded generators of the other tests, and the commands of `tests/cases`.

use super::{Verdict, compare, folder_with, spread, words};
use crate::random_sparql::Generator;
use crate::referee::program::Program;
use crate::support::seeds;
use annolog::{Profile, RunOptions};
use fastrand::Rng;
use rayon::prelude::*;

/// `job` gives the data, the rules and the command. At least a `share` of the seeds must have a result to compare.
fn check_seeds(usual: u64, share: f64, job: impl Fn(u64) -> [String; 3] + Sync) {
    let check = |seed| {
        let [data, rules, command] = job(seed);
        let folder = folder_with(&[("d.trig", &data), ("r.rq", &rules)]);
        compare(folder.path(), &words(&command), &spread(seed))
            .map_err(|fault| format!("seed {seed}\n{data}\n{rules}\n{fault}"))
    };
    let verdicts: Vec<_> = seeds(usual).into_par_iter().map(check).collect();
    let faults = Vec::from_iter(verdicts.iter().filter_map(|own| own.as_ref().err()));
    assert!(
        faults.is_empty(),
        "{} seeds fail, such as {}",
        faults.len(),
        faults.iter().min_by_key(|own| own.len()).unwrap()
    );
    let compared = verdicts.iter().filter(|own| matches!(own, Ok(Verdict::Same(2..)))).count();
    assert!(compared as f64 >= share * verdicts.len() as f64, "only {compared} of {} have a result", verdicts.len());
}

fn flags(options: &RunOptions, seed: u64) -> String {
    let profile =
        options.profile.map(|own| if own == Profile::Rdfs { "--profile rdfs" } else { "--profile owl-rl" }.into());
    let flags = [
        options.persistent.then(|| "--persistent".into()),
        options.propagate.map(|own| format!("--propagate {own:?}").to_lowercase()),
        options.steps.map(|last| format!("--steps {last}")),
        options.max_triples.map(|most| format!("--max-triples {most}")),
        profile,
        Some(format!("--format {}", ["tsv", "nq", "tsv --all", "nq --all --reify rdf11"][(seed / 3 % 4) as usize])),
    ];
    Vec::from_iter(flags.into_iter().flatten()).join(" ")
}

#[test]
fn the_referees_programs_give_what_one_process_gives() {
    check_seeds(450, 0.3, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut program = Program::random(rng);
        if seed % 2 == 1 {
            program.add_windows(rng);
        }
        // These would only be refused.
        program.typed = None;
        program.rules.iter_mut().flat_map(|rule| &mut rule.heads).for_each(|head| head.is_static = false);
        let options = RunOptions { steps: rng.bool().then_some(7), ..program.options() };
        [program.data(rng), program.rules(rng), format!("reason d.trig -r r.rq {}", flags(&options, seed))]
    });
}

#[test]
fn so_do_random_sparql_rules_over_time_and_under_profiles() {
    check_seeds(150, 0.3, |seed| {
        let (mut statements, rules, options) = crate::shortcuts::random_job(&mut Generator::new(seed, true));
        statements.retain(|statement| !statement.contains("an:positive"));
        [statements.concat(), rules, format!("reason d.trig -r r.rq {}", flags(&options, seed))]
    });
}

#[test]
fn so_do_random_queries() {
    check_seeds(300, 0.3, |seed| {
        let mut generator = Generator::new(seed, false);
        [generator.data(), format!("SELECT * {}", generator.group(3)), "query d.trig -Q r.rq".into()]
    });
}

#[test]
fn so_do_random_ontologies() {
    check_seeds(60, 0.9, |seed| {
        let data = crate::rl_referee::ontology(&mut Rng::with_seed(seed));
        [data, String::new(), "reason d.trig --profile owl-rl --format tsv".into()]
    });
}

#[test]
fn so_do_the_commands_of_the_cases() {
    let check = |(number, (name, case)): (usize, &(String, String))| {
        let (folder, mut verdicts) = (tempfile::tempdir().unwrap(), Vec::new());
        for (kind, argument, body) in crate::cases::parts(case) {
            match kind {
                "file" => crate::cases::write_file(folder.path(), argument, body),
                "run" if let Some(command) = comparable(words(argument)) => {
                    verdicts.push(
                        compare(folder.path(), &command, &spread(number as u64))
                            .map_err(|fault| format!("{name}: {fault}")),
                    );
                    let _ = std::fs::remove_dir_all(folder.path().join("shards"));
                }
                _ => {}
            }
        }
        verdicts
    };
    let verdicts: Vec<_> = crate::cases::all(false).par_iter().enumerate().flat_map(check).collect();
    let faults = Vec::from_iter(verdicts.iter().filter_map(|own| own.as_ref().err().cloned()));
    assert!(faults.is_empty(), "{} of {} commands differ:\n\n{}", faults.len(), verdicts.len(), faults.join("\n\n"));
    let compared = verdicts.iter().filter(|own| matches!(own, Ok(Verdict::Same(2..)))).count();
    assert!(3 * compared > verdicts.len(), "only {compared} of {} commands were compared", verdicts.len());
}

/// The command with its output as a table of terms, unless it is not one that several processes have.
fn comparable(mut command: Vec<String>) -> Option<Vec<String>> {
    for flag in ["--format", "-o", "--threads"] {
        while let Some(at) = command.iter().position(|word| word == flag) {
            command.drain(at..command.len().min(at + 2));
        }
    }
    let is_spread = ["reason", "query"].contains(&command.first()?.as_str())
        && !command.iter().any(|word| word == "<" || word == "--help");
    is_spread.then(|| [command, words("--format tsv")].concat())
}
