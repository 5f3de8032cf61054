//! What a rule says about one state, by trying every value for every variable.

use super::naive::{State, UNKNOWN};
use super::program::*;
use annolog::TNorm;
use std::collections::BTreeMap;

/// Values for `?x`, `?y`, `?z` and `?w`.
type Binding = [Name; 4];

fn fill(triple: Triple, binding: Binding) -> Triple {
    triple.map(|term| match ["?x", "?y", "?z", "?w"].iter().position(|name| *name == term) {
        Some(index) => binding[index],
        None if term == "?new" => NEW,
        None => term,
    })
}

fn times(a: u64, b: u64) -> u64 {
    let (floor, rest) = (a * b / ONE, a * b % ONE);
    floor + u64::from(2 * rest > ONE || (2 * rest == ONE && floor % 2 == 1))
}

fn product(mut factors: Vec<u64>) -> u64 {
    factors.sort();
    factors.into_iter().fold(ONE, times)
}

fn lukasiewicz(degrees: &[u64]) -> u64 {
    ONE.saturating_sub(degrees.iter().map(|degree| ONE - degree).sum())
}

/// The bound that a pattern reads, if it `passes`. `states` go from the present back to step 0.
fn read_through(
    program: &Program,
    states: &[&State],
    window: Window,
    triple: Triple,
    passes: impl Fn(Bound) -> bool,
) -> Option<Bound> {
    let at = |back: usize| {
        let (bound, is_withdrawn) =
            states.get(back).map_or((UNKNOWN, false), |own| (own.get(triple), own.withdrawn.contains(&triple)));
        if bound == UNKNOWN && program.closed == Some(key(triple)) && !is_withdrawn { (0, 0) } else { bound }
    };
    let passes = |bound: &Bound| *bound != UNKNOWN && passes(*bound);
    match window {
        Window::Steps { ago, width, is_always } => {
            let best = if is_always { u64::min } else { u64::max };
            let bounds = (ago..=ago + width).map(|back| at(back as usize));
            bounds.reduce(|a, b| (best(a.0, b.0), best(a.1, b.1))).filter(passes)
        }
        Window::Since(trigger) => {
            let mut unbroken = (0..states.len()).take_while(|&back| passes(&at(back)));
            unbroken.any(|back| states[back].get(trigger) == (ONE, ONE)).then(|| at(0))
        }
    }
}

/// Each head that holds, with its triple and its bound. `past` has the states of the earlier steps.
pub fn conclusions(program: &Program, rule: &Rule, state: &State, past: &[State]) -> Vec<(Head, Triple, Bound)> {
    let has_bound = rule.atoms.iter().any(|atom| atom.1 != Test::Plain)
        || rule.heads.iter().any(|head| head.bound != HeadBound::Unstated);
    let t_norm = program.propagate.filter(|_| !has_bound && rule.grouping.is_none());
    let is_true = |bound: Bound| bound.0 >= if t_norm.is_some() { 1 } else { ONE };
    let (holds, states) = (|triple| is_true(state.get(triple)), Vec::from_iter(past.iter().chain([state]).rev()));
    let through = |index: usize, pattern, binding, passes: &dyn Fn(Bound) -> bool| {
        let window = match rule.windows[index] {
            Window::Since(trigger) => Window::Since(fill(trigger, binding)),
            steps => steps,
        };
        read_through(program, &states, window, fill(pattern, binding), passes)
    };
    let nodes = [&NODES[..], &[NEW]].concat();
    let values =
        |name: Name| if rule.atoms.iter().any(|atom| atom.0.contains(&name)) { &nodes[..] } else { &nodes[..1] };

    // Each match, with the number that it computes and its strength.
    let mut matches: Vec<(Binding, Option<u64>, u64)> = Vec::new();
    for (&x, &y, &z) in
        nodes.iter().flat_map(|x| values("?y").iter().flat_map(move |y| values("?z").iter().map(move |z| (x, y, z))))
    {
        let binding = [x, y, z, ""];
        let (mut read, mut lowers) = (Vec::new(), Vec::new());
        let matched = rule.atoms.iter().enumerate().all(|(index, &(pattern, test))| {
            let passes = |bound: Bound| match test {
                Test::Plain => is_true(bound),
                Test::AtLeast(least) => bound.0 >= least,
                Test::AtMost(most) => bound.1 <= most,
                Test::ReadLower | Test::ReadUpper => true,
            };
            let Some((lower, upper)) = through(index, pattern, binding, &passes) else { return false };
            lowers.push(lower);
            read.extend(match test {
                Test::ReadLower => Some(lower),
                Test::ReadUpper => Some(upper),
                _ => None,
            });
            true
        });
        let is_blocked =
            |absent| nodes.iter().any(|&w| through(rule.atoms.len(), absent, [x, y, z, w], &is_true).is_some());
        if matched && !(rule.differ && x == y) && !rule.absent.is_some_and(is_blocked) {
            let value = match rule.formula {
                Formula::Min => read.iter().min().copied(),
                Formula::Max => read.iter().max().copied(),
                Formula::Lukasiewicz => Some(lukasiewicz(&read)),
                Formula::Scaled(factor) => read.iter().min().map(|&least| times(factor, least)),
            };
            let strength = match t_norm {
                None => ONE,
                Some(TNorm::Min) => lowers.into_iter().min().unwrap(),
                Some(TNorm::Product) => product(lowers),
                Some(_) => lukasiewicz(&lowers),
            };
            matches.push((binding, value, strength));
        }
    }

    if let Some(grouping) = rule.grouping {
        let mut groups: BTreeMap<Name, Vec<_>> = BTreeMap::new();
        matches.drain(..).for_each(|found| groups.entry(found.0[0]).or_default().push(found));
        for group in groups.into_values() {
            let mut values: Vec<u64> = group.iter().filter_map(|found| found.1).collect();
            values.sort_by(|a, b| b.cmp(a));
            let share = |triple| group.iter().filter(|found| holds(fill(triple, found.0))).count() as u64;
            let value = match grouping {
                Grouping::Count(least) if group.len() < least => continue,
                Grouping::Share(triple, least) if share(triple) * ONE < least * group.len() as u64 => continue,
                Grouping::Count(_) | Grouping::Share(..) => None,
                Grouping::Product => Some(product(values)),
                Grouping::NoisyOr => Some(ONE - product(values.iter().map(|value| ONE - value).collect())),
                Grouping::SecondHighest => values.get(1).copied(),
            };
            matches.push((group[0].0, value, ONE));
        }
    }

    let apply = |&(binding, value, strength): &(Binding, Option<u64>, u64), head: Head| {
        let bound = match head.bound {
            HeadBound::Unstated => (strength, ONE),
            HeadBound::Constant(bound) => bound,
            HeadBound::Lower => (value?, ONE),
            HeadBound::Upper => (0, value?),
        };
        Some((head, fill(head.triple, binding), bound))
    };
    matches.iter().flat_map(|found| rule.heads.iter().filter_map(move |&head| apply(found, head))).collect()
}
