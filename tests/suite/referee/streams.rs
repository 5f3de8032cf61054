//! Queries over time and streams, against the naive evaluator's state at each step.

use super::matching::conclusions;
use super::naive::{self, MAX_ROUNDS, State, UNKNOWN};
use super::program::{Fact, Head, HeadBound, ONE, Program, Rule, Window};
use super::{STEPS, expected_at, for_each_program};
use crate::support::{prefixed, reasoner, run};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Inference, Length, QueryOptions, Source, WatchOptions};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

/// The rule's body as a query for `?x`, and a rule that has a conclusion for each of its rows.
fn as_query(rule: &Rule, rng: &mut Rng) -> (String, Rule) {
    let head = Head { triple: ["?x", "a", ":A"], bound: HeadBound::Constant((ONE, ONE)), ..rule.heads[0] };
    let rule = Rule { heads: vec![head], ..rule.clone() };
    (prefixed(&format!("SELECT DISTINCT ?x {}", rule.spell(rng).split_once("WHERE").unwrap().1)), rule)
}

fn answers(program: &Program, rule: &Rule, states: &[State], step: usize) -> BTreeSet<String> {
    conclusions(program, rule, &states[step], &states[..step]).iter().map(|found| found.1[0].to_owned()).collect()
}

fn short(text: &str) -> String {
    let text = text.replace("<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", "a");
    text.replace("^^<http://www.w3.org/2001/XMLSchema#integer>", "")
        .replace("<http://example.org/", ":")
        .replace(['>', '"'], "")
}

fn rows(result: &Inference, query: &str, options: &QueryOptions) -> Vec<Vec<String>> {
    let QueryResults::Solutions(rows) = result.query(Source::text("query", query), options).unwrap() else { panic!() };
    rows.map(|row| row.unwrap().iter().map(|cell| short(&cell.1.to_string())).collect()).collect()
}

#[test]
fn a_query_reads_windows_at_each_step_and_at_all_of_them() {
    let (mut rng, mut changing) = (Rng::with_seed(11), 0);
    for_each_program(900, |program, data, rules| {
        let Ok(result) = run(data, rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        let states = naive::evaluate(program, STEPS).unwrap();
        for (query, rule) in Vec::from_iter(program.rules.iter().take(3).map(|rule| as_query(rule, &mut rng))) {
            let expected = Vec::from_iter((0..states.len()).map(|step| answers(program, &rule, &states, step)));
            let mut spans = BTreeSet::new();
            for (step, own) in expected.iter().enumerate() {
                let ours = rows(&result, &query, &QueryOptions::new().at(step as u64));
                assert_eq!(BTreeSet::from_iter(ours.concat()), *own, "step {step} of {query}");
                for row in own.iter().filter(|&row| step == 0 || !expected[step - 1].contains(row)) {
                    let until = (step..states.len()).take_while(|&later| expected[later].contains(row)).last().unwrap();
                    spans.insert(vec![row.clone(), step.to_string(), until.to_string()]);
                }
            }
            assert_eq!(
                rows(&result, &query, &QueryOptions::new().at_all()).into_iter().collect::<BTreeSet<_>>(),
                spans,
                "{query}"
            );
            changing += usize::from(expected.iter().any(|own| *own != expected[0]));
        }
    });
    assert!(changing > 200, "{changing}");
}

#[test]
fn looking_ahead_is_looking_back_from_later() {
    let (mut rng, mut found) = (Rng::with_seed(12), 0);
    for_each_program(600, |program, data, rules| {
        let Ok(result) = run(data, rules, &program.options().max_rounds(MAX_ROUNDS)) else { return };
        let (ahead, width) = (rng.u64(..3), rng.u64(1..4));
        let states = naive::evaluate(program, STEPS + ahead + width).unwrap();
        let (window, Some(first)) = (Window::Steps { ago: 0, width, is_always: rng.bool() }, program.rules.first())
        else {
            return;
        };
        if program.closed.is_some() && !result.conflicts().is_empty() {
            return;
        }
        let rule = Rule {
            atoms: first.atoms[..1].to_vec(),
            windows: vec![window; 2],
            absent: None,
            differ: false,
            grouping: None,
            ..first.clone()
        };
        let (query, rule) = as_query(&rule, &mut rng);
        let query = query.replace("an:ago 0", &format!("an:ahead {ahead}"));
        let all = rows(&result, &query, &QueryOptions::new().at_all());
        for step in 0..=STEPS {
            let expected = answers(program, &rule, &states, (step + ahead + width) as usize);
            assert_eq!(
                BTreeSet::from_iter(rows(&result, &query, &QueryOptions::new().at(step)).concat()),
                expected,
                "step {step} of {query}"
            );
            let covers = |row: &&Vec<String>| {
                row[1].parse::<u64>().unwrap() <= step && row.get(2).is_none_or(|until| step <= until.parse().unwrap())
            };
            assert_eq!(
                BTreeSet::from_iter(all.iter().filter(covers).map(|row| row[0].clone())),
                expected,
                "step {step} of all of {query}"
            );
            found += expected.len();
        }
    });
    assert!(found > 500, "{found}");
}

/// Gives a few statements at a time, or a part of one.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..self.1.usize(1..400)])
    }
}

#[test]
fn watching_a_stream_gives_what_a_whole_run_gives() {
    let (mut rng, mut lines) = (Rng::with_seed(13), 0);
    for_each_program(900, |program, _, rules| {
        let (Ok(states), Some(first)) = (naive::evaluate(program, STEPS), program.rules.first()) else { return };
        let (loaded, mut events): (Vec<Fact>, Vec<Fact>) =
            program.facts.iter().partition(|fact| fact.is_plain || rng.u8(..4) == 0);
        let lateness = rng.u64(..3);
        events.sort_by_cached_key(|fact| fact.from + rng.u64(..=lateness));
        let stream = prefixed(&String::from_iter(
            events.iter().map(|fact| format!("\n{} {{| {} |}} .", fact.triple.join(" "), fact.notes())),
        ));
        let reasoner = reasoner(&Program { facts: loaded, ..program.clone() }.data(&mut rng), rules);
        let mut watch = |options: WatchOptions| {
            let (mut out, run) = (Vec::new(), program.options().steps(STEPS).max_rounds(MAX_ROUNDS));
            let options = options.lateness(Length::Steps(lateness));
            reasoner
                .watch(
                    Source::reader("stream", Trickle(stream.as_bytes(), Rng::with_seed(lines as u64))),
                    &run,
                    &options,
                    &mut out,
                    |warning| assert!(!warning.contains("late")),
                )
                .unwrap();
            let text = short(&String::from_utf8(out).unwrap());
            lines += text.lines().count();
            Vec::from_iter(text.lines().skip(1).map(|line| Vec::from_iter(line.split('\t').map(String::from))))
        };
        let (query, rule) = as_query(first, &mut rng);
        let (changes, turnover) = (watch(WatchOptions::new()), watch(WatchOptions::new().query(&query)));
        let (mut bounds, mut rows) = (BTreeMap::new(), BTreeSet::new());
        for (step, state) in states.iter().enumerate() {
            let is_now = |line: &&Vec<String>| line[0] == step.to_string();
            for line in changes.iter().filter(is_now).filter(|line| !line[1..4].concat().contains("urn:annolog:")) {
                let bound = [4, 5].map(|cell| (line[cell].parse::<f64>().unwrap() * ONE as f64).round() as u64).into();
                assert_ne!(bounds.insert(line[1..4].join(" "), bound), Some(bound));
            }
            bounds.retain(|_, bound| *bound != UNKNOWN);
            // What was loaded as plain is no change.
            let is_news =
                |name: &String| program.facts.iter().all(|fact| !fact.is_plain || fact.triple.join(" ") != *name);
            let [ours, expected] = [bounds.clone(), expected_at(state)]
                .map(|all| Vec::from_iter(all.into_iter().filter(|own| is_news(&own.0))));
            assert_eq!(ours, expected, "step {step} of {stream}");
            for line in turnover.iter().filter(is_now) {
                assert!(if line[1] == "+" { rows.insert(line[2].clone()) } else { rows.remove(&line[2]) });
            }
            assert_eq!(rows, answers(program, &rule, &states, step), "step {step} of {query} on {stream}");
        }
    });
    assert!(lines > 10_000, "{lines}");
}
