//! Replays explanations with the naive evaluator's matching, which shares no code with the prover.

use super::matching::conclusions;
use super::naive::{self, MAX_ROUNDS, State, UNKNOWN};
use super::program::*;
use super::{STEPS, for_each_program};
use crate::support::run;
use annolog::oxigraph::sparql::QueryResults;
use annolog::{ExplainOptions, Inference, QueryOptions, Source};
use fastrand::Rng;
use serde_json::Value;
use std::collections::BTreeMap;

struct Checker<'a> {
    program: &'a Program,
    result: &'a Inference,
    states: &'a [State],
    nodes: &'a [Value],
}

pub fn all_triples() -> impl Iterator<Item = Triple> {
    let nodes = || NODES.into_iter().chain([NEW]);
    let edges = move |s| PROPERTIES.into_iter().flat_map(move |p| nodes().map(move |o| [s, p, o]));
    nodes().flat_map(move |s| edges(s).chain(CLASSES.into_iter().chain([SORT]).map(move |class| [s, "a", class])))
}

fn triple(node: &Value) -> Triple {
    let name = |part: &str| node[part].as_str().unwrap().replace("<http://example.org/", ":").replace('>', "");
    let predicate = if name("predicate").ends_with("#type") { "a".into() } else { name("predicate") };
    all_triples().find(|triple| *triple == [&name("subject"), &predicate, &name("object")]).unwrap()
}

fn bound(node: &Value) -> Bound {
    ["lower", "upper"].map(|end| (node[end].as_f64().unwrap() * ONE as f64).round() as u64).into()
}

fn time(node: &Value) -> (u64, u64) {
    (node["step"].as_u64().unwrap(), node["round"].as_u64().unwrap())
}

impl<'a> Checker<'a> {
    fn children(&self, node: &'a Value) -> impl Iterator<Item = &'a Value> + use<'a> {
        let nodes = self.nodes;
        node["children"].as_array().unwrap().iter().map(move |id| &nodes[id.as_u64().unwrap() as usize])
    }

    /// The triples and absences that a rule's node rests on, those within groups too.
    fn premises(&self, node: &'a Value) -> Vec<&'a Value> {
        let open = |child: &'a Value| match child["kind"].as_str().unwrap() {
            "group" | "note" => self.premises(child),
            "conflict" | "failure" | "window" => Vec::new(),
            _ => vec![child],
        };
        self.children(node).flat_map(open).collect()
    }

    fn matches(&self, node: &Value) -> bool {
        let query = format!("ASK {{ {} }}", node["clause"].as_str().unwrap());
        let options = QueryOptions::new().at(node["step"].as_u64().unwrap());
        matches!(self.result.query(Source::text("clause", &query), &options).unwrap(), QueryResults::Boolean(true))
    }

    fn rule(&self, node: &Value) -> &'a Rule {
        &self.program.rules[node["rule"].as_str().unwrap()[1..].parse::<usize>().unwrap()]
    }

    fn check(&self, node: &'a Value) {
        let mut children = self.children(node).filter(|child| child["kind"] != "conflict");
        match node["kind"].as_str().unwrap() {
            "rule" | "bounds" | "complement" if node["folded"] == true => assert_eq!(self.nodes[0]["kind"], "unknown"),
            "statement" => {
                let holds = |fact: &Fact| {
                    node["step"]
                        .as_u64()
                        .is_none_or(|step| fact.from <= step && fact.until.is_none_or(|until| step <= until))
                };
                let is_it = |fact: &Fact| (fact.triple, fact.bound) == (triple(node), bound(node)) && holds(fact);
                assert!(self.program.facts.iter().any(is_it) && node["file"] == "data", "{node}");
            }
            "complement" => {
                let (other, (lower, upper)) = (children.next().unwrap(), bound(node));
                assert_eq!(
                    (Some(triple(other)), bound(other)),
                    (self.program.mirror(triple(node)), (ONE - upper, ONE - lower))
                );
                assert_eq!(time(other), time(node));
            }
            "bounds" => {
                let ends: Vec<_> = children.collect();
                assert!(ends.iter().all(|end| triple(end) == triple(node) && time(end) <= time(node)));
                assert_eq!((bound(ends[0]).0, bound(ends[1]).1), bound(node));
            }
            "rule" => self.replay(node),
            "conflict" => {
                let sides: Vec<_> = self.children(node).map(bound).collect();
                assert!(sides[0].0 > sides[1].1 || sides[1].0 > sides[0].1, "{node}");
            }
            "failure" => assert!(!self.matches(node), "{node}"),
            "miss" => {
                let is_told = node["text"].as_str().unwrap().contains("; it ");
                assert!(is_told || children.any(|child| child["kind"] == "failure"), "{node}");
            }
            "window" => {
                let is_right = |own: &Value| {
                    own["step"].as_u64().is_none_or(|step| self.states[step as usize].get(triple(own)) == bound(own))
                };
                assert!(children.all(is_right), "{node}");
            }
            "unknown" | "group" | "note" | "absent" => {}
            _ => panic!("{node}"),
        }
    }

    /// The rule gives the bound from its premises alone, and those came before it and still held.
    fn replay(&self, node: &'a Value) {
        let (rule, (step, round)) = (self.rule(node), time(node));
        let read_at = node["matchedAt"].as_u64().unwrap_or(step);
        let (mut state, settled) = (State::default(), &self.states[read_at as usize]);
        // A conflict may rest on an attempt at a step that was then abandoned.
        let is_final = self.nodes.iter().all(|node| node["kind"] != "conflict");
        let past = &self.states[..read_at as usize];
        for premise in self.premises(node) {
            if premise["kind"] == "absent" {
                let is_settled = read_at < step || (rule.grouping.is_none() && is_final);
                match premise.get("subject") {
                    Some(_) => assert!(!is_settled || settled.get(triple(premise)) == UNKNOWN, "{premise}"),
                    None => assert!(!is_settled || !self.matches(premise), "{premise}"),
                }
                continue;
            }
            state.bounds.insert(triple(premise), bound(premise));
            let is_input = premise["lasts"] == "always" && premise["kind"] != "rule";
            assert!(is_input || time(premise) < (step, round), "{premise} is not before {node}");
            match premise["lasts"].as_str() {
                None => assert_eq!(time(premise).0, read_at),
                Some(lasts) => {
                    assert!(time(premise).0 <= read_at && (lasts != "persistent" || self.program.persistent))
                }
            }
            assert!(read_at == step || settled.get(triple(premise)) == bound(premise), "{premise} at step {read_at}");
        }
        // Under a closed world the triples that are left out would read as false, so they are set aside.
        let named: Vec<_> =
            self.premises(node).into_iter().filter(|premise| premise.get("subject").is_some()).map(triple).collect();
        state.withdrawn = all_triples().filter(|triple| !named.contains(triple)).collect();
        let gives = |state: &State| {
            conclusions(self.program, rule, state, past).iter().any(|&(head, own, given)| {
                let crossed = [(given.0, ONE), (0, given.1)];
                let fits = given == bound(node) || (given.0 > given.1 && crossed.contains(&bound(node)));
                (head.delay..=head.delay + head.hold).contains(&(step - read_at)) && own == triple(node) && fits
            })
        };
        // A proof leaves out the present of a window that its past has filled.
        let has_window = !rule.windows.iter().all(Window::is_now);
        let is_given = gives(&state)
            || (has_window
                && (!is_final
                    || gives(settled)
                    || self.program.update == annolog::Update::Override
                    || self.program.on_conflict == annolog::OnConflict::Override
                    || rule.grouping.is_some()));
        assert!(is_given && (read_at == step || gives(settled)), "{node}");
    }
}

/// Gives the kinds of its nodes.
pub fn check_explanation(
    program: &Program,
    result: &Inference,
    states: &[State],
    asked: Triple,
    step: u64,
) -> Vec<String> {
    let state = &states[step as usize];
    let explanation = result.explain(&asked.join(" "), &ExplainOptions::new().at(step)).unwrap();
    let mut json = Vec::new();
    explanation.write_json(&mut json).unwrap();
    let json: Value = serde_json::from_slice(&json).unwrap();
    let checker = Checker { program, result, states, nodes: json["nodes"].as_array().unwrap() };
    let root = &checker.nodes[0];
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        assert_eq!(
            (triple(root), bound(root), explanation.holds()),
            (asked, state.get(asked), state.get(asked) != UNKNOWN)
        );
        checker.nodes.iter().for_each(|node| checker.check(node));
        let shown = |kind: &'static str| checker.children(root).filter(move |child| child["kind"] == kind);
        if state.withdrawn.contains(&asked) {
            assert_eq!(shown("conflict").count(), 1);
        } else if !explanation.holds() && program.is_typed(asked) {
            let fits = |head: &Head| (0..3).all(|i| head.triple[i] == asked[i] || head.triple[i].starts_with('?'));
            let is_simple = |head: &&Head| head.triple[0] != head.triple[2];
            for rule in program.rules.iter().filter(|rule| rule.heads.iter().filter(is_simple).any(fits)) {
                assert!(shown("miss").any(|miss| std::ptr::eq(checker.rule(miss), rule)));
            }
        }
    }));
    assert!(outcome.is_ok(), "step {step}:\n{explanation}");
    checker.nodes.iter().map(|node| node["kind"].to_string()).collect()
}

#[test]
fn every_proof_replays_and_every_why_not_names_a_clause_that_fails() {
    let mut kinds: BTreeMap<String, usize> = BTreeMap::new();
    let mut rng = Rng::with_seed(1);
    for_each_program(700, |program, data, rules| {
        let Ok(result) = run(data, rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        let states = naive::evaluate(program, STEPS).unwrap();
        for (step, asked) in (0..=STEPS).flat_map(|step| all_triples().map(move |triple| (step, triple))) {
            let state = &states[step as usize];
            if state.get(asked) == UNKNOWN && !state.withdrawn.contains(&asked) && rng.usize(..20) > 0 {
                continue;
            }
            check_explanation(program, &result, &states, asked, step)
                .into_iter()
                .for_each(|kind| *kinds.entry(kind).or_default() += 1);
        }
    });
    assert!(kinds.len() == 12 && kinds.values().all(|&count| count > 40), "{kinds:?}");
}

#[test]
fn the_trace_replays_to_the_state_of_each_step() {
    let mut rows = 0;
    for_each_program(500, |program, data, rules| {
        let Ok(result) = run(data, rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        let (states, mut trace) = (naive::evaluate(program, STEPS).unwrap(), Vec::new());
        result.write_trace(&mut trace).unwrap();
        let mut last = BTreeMap::new();
        for row in csv::Reader::from_reader(&trace[..]).records().map(Result::unwrap) {
            let units = |column: usize| (row[column].parse::<f64>().unwrap() * ONE as f64).round() as u64;
            let name = [&row[2], &row[3], &row[4]].join(" ").replace("rdf:type", "a");
            let earlier = last.insert((row[0].parse::<usize>().unwrap(), name), (units(7), units(8)));
            assert!(earlier.is_none_or(|earlier| earlier == (units(5), units(6))) && !row[10].is_empty(), "{row:?}");
            rows += 1;
        }
        for (step, triple) in (0..states.len()).flat_map(|step| all_triples().map(move |triple| (step, triple))) {
            let expected = states[step].get(triple);
            match last.get(&(step, triple.join(" "))) {
                Some(&bound) => assert_eq!(bound, expected, "{triple:?} at step {step}"),
                // What no row speaks of is as before, or as the constant facts have it.
                None if step > 0 && states[step - 1].get(triple) != expected => panic!("{triple:?} at step {step}"),
                None => {}
            }
        }
    });
    assert!(rows > 5000);
}
