//! Simulations that get their facts and rules bit by bit, against the naive evaluator that has them all at once.

use super::naive::{self, MAX_ROUNDS, State};
use super::program::{Bound, Fact, ONE, Program};
use super::proofs::{all_triples, check_explanation};
use super::{STEPS, expected_at, failure, for_each_program, ours_at};
use crate::support::{prefixed, reasoner};
use annolog::oxigraph::model::Triple;
use annolog::{Error, ExplainOptions, Simulation, Source};
use fastrand::Rng;
use std::collections::BTreeMap;

fn named(triple: &Triple, bound: annolog::Bound) -> Option<(String, Bound)> {
    let text = triple.to_string().replace("<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", "a");
    let units = [bound.lower(), bound.upper()].map(|value| (value * ONE as f64).round() as u64);
    (!text.contains("urn:annolog:")).then(|| (text.replace("<http://example.org/", ":").replace('>', ""), units.into()))
}

/// When each fact and rule comes. `None` is before the start.
struct Timetable {
    facts: Vec<Option<u64>>,
    rules: Vec<Option<u64>>,
    last: u64,
}

impl Timetable {
    fn random(program: &Program, rng: &mut Rng, has_late_rules: bool, last: u64) -> Self {
        // The first two facts are the types that the others need.
        let arrival = |(index, fact): (usize, &Fact)| (index >= 2 && rng.u8(..3) > 0).then(|| rng.u64(..=fact.from));
        let facts = program.facts.iter().enumerate().map(arrival).collect();
        let mut rules: Vec<_> =
            program.rules.iter().map(|_| (has_late_rules && rng.bool()).then(|| rng.u64(..5))).collect();
        rules.sort();
        Self { facts, rules, last }
    }

    fn rules_at(&self, program: &Program, arrival: Option<u64>, rng: &mut Rng) -> String {
        let due = (0..program.rules.len()).filter(|&index| self.rules[index] == arrival);
        due.map(|index| format!("# rule: r{index}\n{}\n", program.rules[index].spell(rng))).collect()
    }

    fn start(&self, program: &Program, rng: &mut Rng) -> Result<Simulation, Error> {
        let facts = program.facts.iter().zip(&self.facts).filter(|entry| entry.1.is_none()).map(|entry| *entry.0);
        let data = Program { facts: facts.collect(), ..program.clone() }.data(rng);
        reasoner(&data, &self.rules_at(program, None, rng)).simulate(&program.options().max_rounds(MAX_ROUNDS))
    }

    fn expected(&self, program: &Program) -> Result<Vec<State>, naive::Failure> {
        naive::evaluate_growing(program, self.last, |step| self.rules.partition_point(|&own| own <= Some(step)))
    }

    /// Each step's state, as its changes give it too.
    fn play(
        &self,
        program: &Program,
        simulation: &mut Simulation,
        rng: &mut Rng,
    ) -> Result<Vec<BTreeMap<String, Bound>>, Error> {
        let mut states: Vec<BTreeMap<String, Bound>> = Vec::new();
        for step in 0..=self.last {
            for (fact, _) in program.facts.iter().zip(&self.facts).filter(|entry| *entry.1 == Some(step)) {
                let notes = if fact.is_plain { String::new() } else { format!("{{| {} |}}", fact.notes()) };
                simulation
                    .add_facts(Source::text("data", &prefixed(&format!("{} {notes} .", fact.triple.join(" ")))))?;
            }
            if self.rules.contains(&Some(step)) {
                simulation.add_rules(Source::text("late", &prefixed(&self.rules_at(program, Some(step), rng))))?;
            }
            assert_eq!(simulation.advance()?, step);
            let state: BTreeMap<_, _> = simulation
                .matches(None, None, None)
                .iter()
                .filter_map(|(triple, bound)| named(triple, *bound))
                .collect();
            if let Some(mut changed) = states.last().cloned() {
                for change in simulation.changes() {
                    let Some((name, after)) = named(&change.triple, change.after) else { continue };
                    let before = changed.insert(name.clone(), after).unwrap_or(naive::UNKNOWN);
                    assert!(before != after && Some((name, before)) == named(&change.triple, change.before));
                }
                changed.retain(|_, bound| *bound != naive::UNKNOWN);
                assert_eq!(changed, state, "the changes of step {step}");
            }
            states.push(state);
        }
        Ok(states)
    }

    /// Gives the states if the program runs to its end.
    fn compare(&self, program: &Program, simulation: &mut Simulation, rng: &mut Rng) -> Option<Vec<State>> {
        let story = format!(
            "facts at {:?}, rules at {:?}\n{:#?}",
            self.facts,
            self.rules,
            program.facts.iter().map(|fact| format!("{fact:?}")).collect::<Vec<_>>()
        );
        match (self.play(program, simulation, rng).map_err(failure), self.expected(program)) {
            (Ok(ours), Ok(states)) => {
                let result = simulation.result().unwrap();
                for (step, state) in (0..).zip(&states) {
                    assert_eq!(ours[step as usize], expected_at(state), "step {step}: {story}");
                    assert!(
                        step < result.first_step() || ours_at(&result, step, true) == expected_at(state),
                        "history of step {step}: {story}"
                    );
                }
                let has_conflicts = states.iter().any(|state| !state.conflicts.is_empty());
                assert!(result.first_step() > 0 || result.conflicts().is_empty() != has_conflicts, "{story}");
                Some(states)
            }
            (ours, expected) => {
                assert_eq!(ours.err(), expected.err(), "{story}");
                None
            }
        }
    }
}

#[test]
fn stepping_gives_what_a_whole_run_gives_and_again_after_a_reset() {
    let (mut rng, mut finished) = (Rng::with_seed(3), 0);
    for_each_program(1200, |program, _, _| {
        let has_late_rules = rng.bool() && !program.has_windows();
        let timetable = Timetable::random(program, &mut rng, has_late_rules, STEPS);
        let mut simulation = match timetable.start(program, &mut rng) {
            Ok(simulation) => simulation,
            Err(_) => return assert!(timetable.expected(program).is_err()),
        };
        for _ in 0..2 {
            finished += usize::from(timetable.compare(program, &mut simulation, &mut rng).is_some());
            simulation.reset();
        }
    });
    assert!(finished > 1500, "{finished}");
}

#[test]
fn the_proofs_of_a_simulation_replay() {
    let (mut rng, mut nodes) = (Rng::with_seed(4), 0);
    for_each_program(300, |program, _, _| {
        let has_late_rules = rng.bool() && !program.has_windows();
        let timetable = Timetable::random(program, &mut rng, has_late_rules, STEPS);
        let Ok(mut simulation) = timetable.start(program, &mut rng) else { return };
        let Some(states) = timetable.compare(program, &mut simulation, &mut rng) else { return };
        let result = simulation.result().unwrap();
        for (step, asked) in (0..=STEPS).flat_map(|step| all_triples().map(move |triple| (step, triple))) {
            if states[step as usize].bounds.contains_key(&asked) || rng.usize(..20) == 0 {
                nodes += check_explanation(program, &result, &states, asked, step).len();
            }
        }
    });
    assert!(nodes > 10_000, "{nodes}");
}

#[test]
fn a_limited_history_keeps_its_last_steps_and_explains_them() {
    const LAST: u64 = 200;
    let (mut rng, mut explained) = (Rng::with_seed(5), 0);
    for_each_program(150, |program, _, _| {
        let mut program = program.clone();
        for fact in program.facts.iter_mut().filter(|fact| !fact.is_plain) {
            let shift = [0, 62, 126, 190, 196][rng.usize(..5)];
            (fact.from, fact.until) = (fact.from + shift, fact.until.map(|until| until + shift));
        }
        let timetable = Timetable::random(&program, &mut rng, false, LAST);
        let Ok(mut simulation) = timetable.start(&program, &mut rng) else { return };
        simulation.keep_last(5.try_into().unwrap());
        let Some(states) = timetable.compare(&program, &mut simulation, &mut rng) else { return };
        let result = simulation.result().unwrap();
        assert_eq!(result.first_step(), LAST - 4);
        assert!(result.explain(":a :p :b", &ExplainOptions::new().at(LAST - 5)).is_err());
        for (step, asked) in [LAST - 4, LAST].into_iter().flat_map(|step| all_triples().map(move |own| (step, own))) {
            let explanation = result.explain(&asked.join(" "), &ExplainOptions::new().at(step)).unwrap();
            let holds = states[step as usize].bounds.contains_key(&asked);
            assert!(
                explanation.holds() == holds && !explanation.to_string().contains("could not be found"),
                "{explanation}"
            );
            explained += usize::from(holds);
        }
    });
    assert!(explained > 1000, "{explained}");
}
