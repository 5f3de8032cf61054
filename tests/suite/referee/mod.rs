//! The engine against a naive evaluator, on seeded random programs.

mod edits;
mod matching;
mod naive;
pub mod program;
mod proofs;
mod stepping;
mod streams;

use crate::support::{on_threads, run, seeds, written};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::Triple as RdfTriple;
use annolog::{Error, Inference, OutputOptions, Reasoner, Reification, RunOptions, Source};
use annolog_engine::eval::Shortcuts;
use fastrand::Rng;
use naive::{Failure, MAX_ROUNDS, State};
use program::{Bound, ONE, Program, key};
use rio_api::parser::{QuadsParser, TriplesParser};
use std::collections::{BTreeMap, BTreeSet};

const STEPS: u64 = 7;

fn name(result: &Inference, triple: &RdfTriple) -> String {
    let parts =
        [result.abbreviate(&triple.subject), result.abbreviate(&triple.predicate), result.abbreviate(&triple.object)];
    parts.join(" ").replace("rdf:type", "a")
}

fn ours_at(result: &Inference, step: u64, all: bool) -> BTreeMap<String, Bound> {
    let units = |value: f64| (value * ONE as f64).round() as u64;
    let holding = result
        .statements(&OutputOptions::new().all(all))
        .filter(|s| s.from.unwrap_or(0) <= step && s.until.is_none_or(|until| step <= until));
    let named = holding.map(|s| (name(result, &s.triple), (units(s.bound.lower()), units(s.bound.upper()))));
    named.filter(|(name, _)| !name.contains("an:")).collect()
}

fn expected_at(state: &State) -> BTreeMap<String, Bound> {
    state.bounds.iter().map(|(triple, bound)| (triple.join(" "), *bound)).collect()
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Rule { message, .. } if message.contains("negates") => Failure::NegativeCycle,
        Error::Conflicts(_) => Failure::Conflict,
        Error::Limit { .. } => Failure::Endless,
        other => panic!("{other}"),
    }
}

fn assert_same_conflicts(program: &Program, result: &Inference, states: &[State]) {
    // A conflict may be reported for a triple, for its complement or for both.
    let merged = |name: String| program.complement.map_or(name.clone(), |[a, b]| name.replace(a, b));
    let first_steps = |conflicts: Vec<(String, u64)>| {
        conflicts.into_iter().rev().map(|(name, step)| (merged(name), step)).collect::<BTreeMap<_, _>>()
    };
    let expected =
        (0..).zip(states).flat_map(|(step, state)| state.conflicts.iter().map(move |triple| (triple.join(" "), step)));
    let reported = result.conflicts().iter().map(|conflict| (name(result, &conflict.triple), conflict.step));
    assert_eq!(first_steps(reported.collect()), first_steps(expected.collect()));
}

/// Calls `check` with each program, its data and its rules, and shows them if it panics.
fn for_each_program(count: u64, mut check: impl FnMut(&Program, &str, &str)) {
    for seed in seeds(count) {
        let mut rng = Rng::with_seed(seed);
        // Programs this small take no short cut unless they are made to.
        let shortcuts = if seed % 3 == 0 { Shortcuts::WhereTheyPay } else { Shortcuts::Always };
        let mut program = Program { shortcuts, ..Program::random(&mut rng) };
        if seed % 5 < 2 {
            program.add_windows(&mut rng);
        }
        if seed % 5 == 0 {
            program.straighten();
        }
        let (data, rules) = (program.data(&mut rng), program.rules(&mut rng));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&program, &data, &rules)));
        assert!(outcome.is_ok(), "seed {seed}: {:?}\n{data}\n{rules}", program.options());
    }
}

#[test]
fn bounds_and_conflicts_agree_at_every_step() {
    let (mut with_news, mut with_conflicts, mut failed) = (0, 0, 0);
    for_each_program(2500, |program, data, rules| {
        let ours = run(data, rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)).map_err(failure);
        let (result, states) = match (ours, naive::evaluate(program, STEPS)) {
            (Ok(result), Ok(states)) => (result, states),
            (ours, expected) => {
                failed += 1;
                return assert_eq!(ours.err(), expected.err());
            }
        };
        for (step, state) in (0..).zip(&states) {
            assert_eq!(ours_at(&result, step, true), expected_at(state), "step {step}");
            let is_stated = |(name, bound): &(String, Bound)| {
                let holding = program.facts.iter().filter(|f| {
                    f.triple.join(" ") == *name && f.from <= step && f.until.is_none_or(|until| step <= until)
                });
                let latest = holding.clone().map(|fact| fact.from).max();
                let holding =
                    holding.filter(|fact| program.update == annolog::Update::Intersect || Some(fact.from) == latest);
                holding.fold(naive::UNKNOWN, |all, fact| (all.0.max(fact.bound.0), all.1.min(fact.bound.1))) == *bound
            };
            let news: BTreeMap<_, _> = expected_at(state).into_iter().filter(|entry| !is_stated(entry)).collect();
            assert_eq!(ours_at(&result, step, false), news, "news at step {step}");
        }
        assert_same_conflicts(program, &result, &states);
        assert!(
            result
                .conflicts()
                .iter()
                .all(|c| c.bounds[0].lower() > c.bounds[1].upper() || c.bounds[1].lower() > c.bounds[0].upper()),
            "{:?}",
            result.conflicts()
        );
        with_news += usize::from(result.stats().rules.iter().any(|rule| rule.changes > 0));
        with_conflicts += usize::from(!result.conflicts().is_empty());
    });
    println!("{with_news} programs derived something, {with_conflicts} had conflicts, {failed} failed on both sides");
    assert!(with_news > 1000 && with_conflicts > 150 && failed > 100);
}

#[test]
fn an_open_run_ends_where_the_state_settles_or_gives_its_period() {
    let (mut settled_late, mut periods) = (0, BTreeSet::new());
    for_each_program(1200, |program, data, rules| match run(data, rules, &program.options().max_rounds(MAX_ROUNDS)) {
        Ok(result) => {
            let last = result.last_step() as usize;
            let states = naive::evaluate(program, last as u64 + 9).unwrap();
            (0..)
                .zip(&states)
                .for_each(|(step, state)| assert_eq!(ours_at(&result, step, true), expected_at(state), "step {step}"));
            assert!(last == 0 || states[last - 1].bounds != states[last].bounds);
            settled_late += usize::from(last > 5);
        }
        Err(Error::Periodic { period, .. }) => {
            let states = naive::evaluate(program, MAX_ROUNDS + 40).unwrap();
            let repeats_after = |period: &u64| {
                (states.len() - 20..states.len())
                    .all(|step| states[step].bounds == states[step - *period as usize].bounds)
            };
            assert_eq!((1..20).find(repeats_after), Some(period));
            periods.insert(period);
        }
        Err(_) => {}
    });
    assert!(settled_late > 50 && periods.len() > 1, "{settled_late} {periods:?}");
}

#[test]
fn order_spelling_and_threads_leave_no_trace() {
    let mut rng = Rng::with_seed(1);
    for_each_program(400, |program, data, rules| {
        let options = program.options().steps(STEPS).max_rounds(MAX_ROUNDS);
        let bytes = |threads, data: &str, rules: &str| {
            on_threads(threads, || {
                run(data, rules, &options)
                    .map(|result| written(&result, RdfFormat::TriG, &OutputOptions::new()))
                    .map_err(failure)
            })
        };
        assert_eq!(bytes(1, data, rules), bytes(2, &program.data(&mut rng), &program.rules(&mut rng)));
    });
}

/// The small programs never fill a second thread, so here many disjoint copies of one run together.
#[test]
fn many_copies_of_a_program_each_get_its_result() {
    const COPIES: usize = 3000;
    let mut compared = 0;
    for_each_program(120, |program, _, rules| {
        let is_local = |rule: &program::Rule| {
            let joined = |atom: &program::Atom| atom.0.contains(&"?x") && !atom.0.contains(&":a");
            rule.atoms.iter().all(joined)
                && rule.absent.is_none()
                && !rule.windows.iter().any(|own| matches!(own, program::Window::Since(_)))
                && rule.heads.iter().all(|head| !head.triple.contains(&"?new"))
        };
        let Some(states) =
            naive::evaluate(program, 3).ok().filter(|_| program.rules.iter().all(is_local) && program.typed.is_none())
        else {
            return;
        };
        let one = program.data(&mut Rng::with_seed(0));
        let names = regex::Regex::new(r" :([abc]|g\d+)\b").unwrap();
        let data: String = (0..COPIES)
            .map(|copy| {
                names.replace_all(&format!(" {}\n", one.replace('\n', "\n ")), format!(" :${{1}}_{copy}")).into_owned()
            })
            .collect();
        let result = on_threads(2, || run(&data, rules, &program.options().steps(3))).unwrap();
        let mut counts: BTreeMap<(String, Bound), usize> = BTreeMap::new();
        for (name, bound) in ours_at(&result, 3, true) {
            *counts.entry((name.replace(|c: char| c == '_' || c.is_ascii_digit(), ""), bound)).or_default() += 1;
        }
        assert_eq!(counts, expected_at(&states[3]).into_iter().map(|entry| (entry, COPIES)).collect());
        compared += 1;
    });
    assert!(compared >= 5, "{compared}");
}

#[test]
fn the_full_output_loads_back_to_the_same_bounds() {
    let formats = [
        RdfFormat::TriG,
        RdfFormat::NQuads,
        RdfFormat::Turtle,
        RdfFormat::RdfXml,
        RdfFormat::from_extension("jsonld").unwrap(),
    ];
    let mut turn = 0;
    for_each_program(1000, |program, data, rules| {
        turn += 1;
        let ending = |options: RunOptions| if turn % 3 == 0 { options } else { options.steps(STEPS) };
        // A complement that fails its type check is left out, which only the rules' own output can show.
        let is_lopsided = program.typed.is_some_and(|typed| {
            program.facts.iter().any(|f| program.mirror(f.triple).is_some_and(|m| key(m) == typed))
        });
        let Some(result) =
            run(data, rules, &ending(program.options().max_rounds(MAX_ROUNDS))).ok().filter(|_| !is_lopsided)
        else {
            return;
        };
        let reification = if turn % 2 == 0 { Reification::Rdf11 } else { Reification::Rdf12 };
        let text =
            written(&result, formats[turn % formats.len()], &OutputOptions::new().all(true).reification(reification));
        let mut again = Reasoner::new();
        again.load(Source::text("output", &text)).unwrap();
        let all = |result: &Inference| result.statements(&OutputOptions::new().all(true)).collect::<Vec<_>>();
        assert_eq!(all(&again.run(&ending(RunOptions::new())).unwrap()), all(&result), "{text}");
    });
}

#[test]
fn independent_parsers_read_the_rdf_11_output() {
    for_each_program(200, |program, data, rules| {
        let Ok(result) = run(data, rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        let options = OutputOptions::new().all(true).reification(Reification::Rdf11);
        let expected: Vec<String> = result.quads(&options).map(|quad| RdfTriple::from(quad).to_string()).collect();
        let (mut from_trig, mut from_xml) = (Vec::new(), Vec::new());
        let mut keep = |quad: rio_api::model::Quad<'_>| {
            from_trig.push(format!("{} {} {}", quad.subject, quad.predicate, quad.object));
            Ok::<_, rio_turtle::TurtleError>(())
        };
        rio_turtle::TriGParser::new(written(&result, RdfFormat::TriG, &options).as_bytes(), None)
            .parse_all(&mut keep)
            .unwrap();
        let mut keep = |triple: rio_api::model::Triple<'_>| {
            from_xml.push(triple.to_string());
            Ok::<_, rio_xml::RdfXmlError>(())
        };
        rio_xml::RdfXmlParser::new(written(&result, RdfFormat::RdfXml, &options).as_bytes(), None)
            .parse_all(&mut keep)
            .unwrap();
        assert_eq!((&from_trig, &from_xml), (&expected, &expected));
    });
}

/// These programs have conflicts, closed worlds, static heads and bounds that replace each other.
#[test]
fn a_query_on_demand_gets_the_rows_of_a_whole_run() {
    let (mut rng, mut spared) = (Rng::with_seed(3), 0);
    for_each_program(1200, |program, data, rules| {
        let reasoner = crate::support::reasoner(data, rules);
        let Ok(whole) = reasoner.run(&program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        for head in program.rules.iter().flat_map(|rule| &rule.heads).take(3) {
            let [_, predicate, object] = head.triple;
            let subject = ["?x", ":a", ":b"][rng.usize(..3)];
            let query = format!("SELECT * {{ {subject} {predicate} {object} {{| an:lower ?l ; an:upper ?u |}} }}");
            let options = annolog::QueryOptions::new().at(rng.u64(..=STEPS));
            spared += usize::from(crate::on_demand::compare(&reasoner, &whole, &query, &options, "") == [true; 2]);
        }
    });
    assert!(spared > 150, "{spared}");
}
