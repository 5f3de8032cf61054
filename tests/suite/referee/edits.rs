//! Random insertions and deletions, with the naive evaluator run afresh after each.

use super::naive::{self, MAX_ROUNDS};
use super::program::{Fact, Program};
use super::{STEPS, assert_same_conflicts, expected_at, failure, for_each_program, ours_at};
use crate::support::{run, update};
use fastrand::Rng;

/// Its reifier or its graph is named after its number, so that the same text deletes it.
fn spell(index: usize, fact: &Fact) -> String {
    let (triple, notes) = (fact.triple.join(" "), fact.notes());
    match (fact.is_plain, index % 2) {
        (true, 0) => format!("{triple} . "),
        (true, _) => format!("GRAPH :plain {{ {triple} }} "),
        (false, 0) => format!(":n{index} rdf:reifies <<( {triple} )>> ; {notes} . "),
        (false, _) => format!("GRAPH :n{index} {{ {triple} }} :n{index} {notes} . "),
    }
}

fn without_time(program: &mut Program) {
    program.facts.iter_mut().for_each(|fact| (fact.from, fact.until) = (0, None));
    program
        .rules
        .iter_mut()
        .flat_map(|rule| &mut rule.heads)
        .for_each(|head| (head.delay, head.hold, head.is_static) = (0, 0, false));
}

#[test]
fn each_edit_gives_what_a_fresh_run_gives() {
    let (mut rng, mut incremental, mut recomputed) = (Rng::with_seed(7), 0, 0);
    for_each_program(1500, |program, _, _| {
        let mut program = program.clone();
        if rng.u8(..3) == 0 {
            without_time(&mut program);
        }
        let (pool, rules) = (program.facts.clone(), program.rules(&mut rng));
        // The first two are the types that the others need.
        let mut present: Vec<bool> = (0..pool.len()).map(|index| index < 2 || rng.bool()).collect();
        let text = |wanted: &dyn Fn(usize) -> bool| -> String {
            (0..pool.len()).filter(|&index| wanted(index)).map(|index| spell(index, &pool[index])).collect()
        };
        program.facts.clear();
        let data = text(&|index| present[index]) + &program.data(&mut rng);
        let Ok(mut result) = run(&data, &rules, &program.options().steps(STEPS).max_rounds(MAX_ROUNDS)) else { return };
        let mut story = format!("{data}\n{rules}");
        for _ in 0..8 {
            let next: Vec<bool> =
                (0..pool.len()).map(|index| present[index] ^ (index >= 2 && rng.u8(..5) == 0)).collect();
            let [deleted, inserted] =
                [false, true].map(|now| text(&|index| next[index] == now && present[index] != now));
            let request = format!("DELETE DATA {{ {deleted} }} ; INSERT DATA {{ {inserted} }}");
            story += &format!("\n{request}");
            program.facts = (0..pool.len()).filter(|&index| next[index]).map(|index| pool[index]).collect();
            match (result.edit(update(&request)).map_err(failure), naive::evaluate(&program, STEPS)) {
                (Ok(edited), Ok(states)) => {
                    (0..).zip(&states).for_each(|(step, state)| {
                        assert_eq!(ours_at(&edited, step, true), expected_at(state), "step {step} of\n{story}")
                    });
                    assert_same_conflicts(&program, &edited, &states);
                    *if edited.stats().is_incremental { &mut incremental } else { &mut recomputed } += 1;
                    (result, present) = (edited, next);
                }
                (ours, expected) => assert_eq!(ours.err(), expected.err(), "{story}"),
            }
        }
    });
    assert!(incremental > 5000 && recomputed > 500, "{incremental} {recomputed}");
}
