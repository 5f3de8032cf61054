//! Runs that follow only what changes, on random SPARQL with time, paths, profiles, equal names and evidence.

use crate::random_sparql::Generator;
use crate::sparql_peer::{closure, dataset, parse};
use crate::support::{SHORTCUTS, outcome, run, seeds, with_shortcuts};
use annolog::{Error, OutputOptions, Profile, RunOptions, TNorm};
use spareval::QueryEvaluator;
use std::collections::HashSet;

const LAST: u64 = 8;

/// Each triple with its first step and its last.
fn timed_triples(generator: &mut Generator) -> Vec<(String, u64, u64)> {
    let data = generator.data() + &generator.data();
    let timed = |line: &str| {
        let from = generator.rng.u64(..LAST) * u64::from(generator.rng.u8(..4) > 0);
        (line.trim_end_matches(" .").to_owned(), from, from + generator.rng.u64(..LAST))
    };
    data.lines().map(timed).collect()
}

fn is_runnable(rule: &str) -> bool {
    !matches!(run("", rule, &RunOptions::new()), Err(Error::Rule { .. }))
}

#[test]
fn each_step_has_what_oxigraph_derives_from_its_facts() {
    let mut with_changes = 0;
    for seed in seeds(900) {
        let mut generator = Generator::new(seed, true);
        let triples = timed_triples(&mut generator);
        let recursive =
            |_| format!("CONSTRUCT {{ ?a {} ?b }} WHERE {}\n", generator.pick(&[":p", ":q"]), generator.group(1));
        let mut strata = [(0..2).map(recursive).collect::<Vec<_>>(), Vec::new()];
        generator.is_monotone = false;
        // A variable predicate would read the rule's own head.
        let body = generator.group(2).replace("?p", ":q");
        strata[1].push(format!("CONSTRUCT {{ ?a :r {} }} WHERE {body}\n", generator.variable()));
        strata[0].retain(|rule| !rule.contains("?p"));
        strata.iter_mut().for_each(|rules| rules.retain(|rule| is_runnable(rule) && !rule.contains(":p*")));

        let spell = |(triple, from, until): &_| format!("{triple} {{| an:from {from} ; an:until {until} |}} .\n");
        let (data, rules) = (triples.iter().map(spell).collect::<String>(), strata.concat().concat());
        let result = run(&data, &rules, &with_shortcuts(RunOptions::new().steps(LAST), SHORTCUTS[1])).unwrap();
        let mut sizes = HashSet::new();
        for step in 0..=LAST {
            let holding = triples.iter().filter(|own| (own.1..=own.2).contains(&step));
            let mut expected = dataset(&holding.map(|own| format!("{} .\n", own.0)).collect::<String>());
            for rules in &strata {
                let queries: Vec<_> = rules.iter().map(|rule| parse(rule)).collect();
                let new = closure(&queries, expected.clone(), &QueryEvaluator::new().without_optimizations());
                sizes.insert(new.len());
                expected.extend(
                    new.into_iter().map(|triple| triple.in_graph(annolog::oxigraph::model::GraphName::DefaultGraph)),
                );
            }
            let ours = result.statements(&OutputOptions::new().all(true));
            let ours = ours.filter(|own| own.from.unwrap_or(0) <= step && own.until.is_none_or(|until| step <= until));
            assert_eq!(
                ours.map(|own| own.triple).collect::<HashSet<_>>(),
                expected.iter().map(|quad| quad.into_owned().into()).collect(),
                "seed {seed}, step {step}\n{data}{rules}"
            );
        }
        with_changes += usize::from(sizes.len() > 2);
    }
    assert!(with_changes > 200, "{with_changes}");
}

/// The statements, the rules and the options of a run with many features at once.
pub fn random_job(generator: &mut Generator) -> (Vec<String>, String, RunOptions) {
    let schema = [
        ":x owl:sameAs :w",
        ":y owl:sameAs :z",
        ":p rdfs:subPropertyOf :q",
        ":q rdfs:range :y",
        ":x rdfs:subClassOf :z",
        ":p a owl:TransitiveProperty",
        ":q owl:inverseOf :r",
        ":r a owl:FunctionalProperty",
    ];
    let mut triples = timed_triples(generator);
    triples.truncate(16);
    triples.extend((0..2).map(|_| (generator.pick(&schema), 2, 5)));
    let spell = |(triple, from, until): (String, u64, u64)| match generator.rng.u8(..8) {
        _ if triple.contains("owl:") && generator.rng.bool() => format!("{triple} .\n"),
        0 | 1 => format!("{triple} .\n"),
        2 => format!("{triple} {{| an:positive 9 ; an:negative 0 |}} .\n"),
        3 => format!("{triple} {{| an:lower 0.{} ; an:from {from} |}} .\n", generator.rng.u8(1..10)),
        _ => format!("{triple} {{| an:from {from} ; an:until {until} |}} .\n"),
    };
    let statements = triples.into_iter().map(spell).collect();
    let mut rules = String::new();
    for _ in 0..3 {
        generator.is_monotone = generator.rng.bool();
        let subject = generator.pick(&["?a", "?a", "?a", "[]"]);
        let predicate = generator.pick(if generator.is_monotone && subject == "?a" {
            &[":p", ":q", "a", ":r"]
        } else {
            &[":s", ":t"]
        });
        let (object, notes) = (generator.variable(), generator.pick(&["", "", "{| an:after 1 |}", "{| an:after 2 |}"]));
        let rule = match (subject.as_str(), generator.group(2)) {
            ("[]", body) if generator.rng.bool() => {
                format!("CONSTRUCT {{ [] {predicate} :x {notes} ; :t {object} }} WHERE {body}\n")
            }
            ("?a", body) if generator.rng.u8(..6) == 0 => {
                let minted = format!("BIND(IF(isIRI({object}), ?a, :w) AS ?minted)");
                format!("CONSTRUCT {{ ?minted {predicate} :x {notes} }} WHERE {{ {body} {minted} }}\n")
            }
            (_, body) => format!("CONSTRUCT {{ {subject} {predicate} {object} {notes} }} WHERE {body}\n"),
        };
        if is_runnable(&rule) && !(rule.contains("?p") && subject == "[]") {
            rules += &rule;
        }
    }
    let mut options =
        RunOptions::new().steps(LAST).max_rounds(30).max_triples(2000).persistent(generator.rng.u8(..4) == 0);
    options.profile = [None, None, Some(Profile::Rdfs), Some(Profile::OwlRl)][generator.rng.usize(..4)];
    options.propagate = [None, None, Some(TNorm::Min)][generator.rng.usize(..3)];
    (statements, rules, options)
}

#[test]
fn short_cuts_leave_no_trace() {
    let mut finished = 0;
    for seed in seeds(700) {
        let (statements, rules, options) = random_job(&mut Generator::new(seed, true));
        let data = statements.concat();
        let [with, without] = [SHORTCUTS[1], SHORTCUTS[2]].map(|shortcuts| {
            run(&data, &rules, &with_shortcuts(options.clone(), shortcuts)).map(|result| outcome(&result)).ok()
        });
        assert_eq!(with, without, "seed {seed}: {options:?}\n{data}{rules}");
        finished += usize::from(with.is_some());
    }
    assert!(finished > 400, "{finished}");
}
