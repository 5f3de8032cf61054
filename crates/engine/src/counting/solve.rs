//! From outputs to their probabilities: which are compiled together, and what becomes of those that are too hard.

use super::builder::Builder;
use super::cone::Cone;
use super::count::{Counter, counts};
use super::order::Strategy;
use super::{Circuit, Coin, FALSE, Gate, TRUE, Wire, estimate, sample};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, ONE, Units};
use petgraph::unionfind::UnionFind;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Without a deadline, a diagram gets so many steps, and so many more for each gate. They take some seconds.
const MOST_STEPS: [usize; 2] = [1 << 25, 64];
/// The steps that an output gets when it is tried apart from the others.
const LONE_STEPS: usize = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub samples: u64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    /// It is true in no world that has any probability.
    Never,
    /// With each coin at its lower probability, and with each at its upper.
    Exact(Bound),
    /// Counting was too hard, and this surely contains the answer.
    Within(Bound),
    /// An interval with 99 % confidence.
    Sampled(Bound),
}

impl Answer {
    /// Rounds half to even. A decimal tie is seldom one in binary, so what is that near to a tie counts as one.
    fn exact(ends: [f64; 2]) -> Self {
        let [lower, upper] = ends.map(|end| ((end.min(1.0) * 1e14).round() / 1e5).round_ties_even() as Units);
        Self::Exact(Bound::of(lower.min(upper), upper))
    }

    pub fn bound(self) -> Bound {
        match self {
            Self::Never => Bound::FALSE,
            Self::Exact(bound) | Self::Within(bound) | Self::Sampled(bound) => bound,
        }
    }
}

fn outwards([lower, upper]: [f64; 2]) -> Bound {
    let [lower, upper] = [(lower * 1e9).floor(), (upper * 1e9).ceil()].map(|end| (end as Units).min(ONE));
    Bound::of(lower.min(upper), upper)
}

/// A circuit, and how to count it.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub circuit: &'a Circuit,
    pub coins: &'a [Coin],
    /// The probabilities are those given that all of these are true.
    pub conditions: &'a [Wire],
    pub sampling: Option<Sampling>,
    /// What the diagrams may take.
    pub bytes: usize,
    /// Its deadline, if it has one, takes the place of the limit on steps.
    pub interrupt: &'a Interrupt,
}

impl Problem<'_> {
    /// They mean nothing if the interrupt was raised.
    pub fn answers(&self, outputs: &[Wire]) -> Vec<Answer> {
        let (parts, mut answers) = (self.parts(outputs), vec![Answer::Never; outputs.len()]);
        let parts = Vec::from_iter(parts.chunk_by(|a, b| a.0 == b.0).filter(|part| part[0].1 < outputs.len()));
        let bytes = self.bytes / parts.len().clamp(1, rayon::current_num_threads());
        let wires = |part: &[(Wire, usize)]| {
            let (own, conditions) = part.split_at(part.partition_point(|own| own.1 < outputs.len()));
            let conditions = Vec::from_iter(conditions.iter().map(|own| self.conditions[own.1 - outputs.len()]));
            (Vec::from_iter(own.iter().map(|own| outputs[own.1])), conditions)
        };
        let quick = parts.par_iter().map(|part| {
            let (outputs, conditions) = wires(part);
            Problem { conditions: &conditions, bytes, ..*self }.quickly(&outputs)
        });
        // The hard parts come one at a time, so that each has all the memory.
        for (part, mut own) in parts.iter().zip(quick.collect::<Vec<_>>()) {
            if own.iter().any(|answer| matches!(answer, Answer::Within(_))) {
                let (outputs, conditions) = wires(part);
                Problem { conditions: &conditions, ..*self }.thoroughly(&outputs, &mut own);
            }
            part.iter().zip(own).for_each(|(place, answer)| answers[place.1] = answer);
        }
        answers
    }

    /// The positions of the outputs and then of the conditions, sorted by a name for all that share a coin with each other.
    fn parts(&self, outputs: &[Wire]) -> Vec<(Wire, usize)> {
        let (mut sets, mut is_seen) = (UnionFind::<Wire>::new(self.circuit.len()), vec![false; self.circuit.len()]);
        let (roots, mut lots) = (|| outputs.iter().chain(self.conditions).copied(), FxHashMap::default());
        let mut pending = Vec::from_iter(roots());
        while let Some(wire) = pending.pop() {
            if std::mem::replace(&mut is_seen[wire as usize], true) {
                continue;
            } else if let Gate::Coin(coin) = self.circuit.gate(wire)
                && let Coin { lot, offset: Some(_), .. } = self.coins[coin as usize]
            {
                sets.union(wire, *lots.entry(lot).or_insert(wire));
            }
            for &input in self.circuit.inputs(wire).iter().filter(|&&input| input > TRUE) {
                sets.union(wire, input);
                pending.push(input);
            }
        }
        let mut parts = Vec::from_iter(roots().map(|wire| sets.find_mut(wire)).zip(0..));
        parts.par_sort_unstable();
        parts
    }

    /// Its outputs are these, each together with the conditions, and then the conditions alone.
    pub(super) fn cone(&self, outputs: &[Wire]) -> Cone {
        let mut cone = Cone::of(self.circuit, &[outputs, self.conditions].concat());
        let condition = cone.circuit.and(&cone.outputs.split_off(outputs.len()));
        cone.outputs.iter_mut().for_each(|output| *output = cone.circuit.and(&[*output, condition]));
        cone.outputs.push(condition);
        cone
    }

    pub(super) fn race(&self, cone: &Cone) -> Builder {
        let steps = MOST_STEPS[0] + MOST_STEPS[1] * cone.circuit.len();
        let steps = if self.interrupt.has_deadline() { usize::MAX / 2 } else { steps };
        Builder::race(cone, self.coins, steps, self.bytes, self.interrupt)
    }

    /// `None` if the outputs are too hard to count.
    pub fn counter(&self, outputs: &[Wire]) -> Option<Counter> {
        Counter::new(&self.race(&self.cone(outputs)))
    }

    /// Whether the conditions can all be true. `None` if it found no world in which they are, and could not rule one out.
    pub fn is_possible(&self) -> Option<bool> {
        let (parts, mut is_possible) = (self.parts(&[]), Some(true));
        for part in parts.chunk_by(|a, b| a.0 == b.0) {
            let conditions = Vec::from_iter(part.iter().map(|own| self.conditions[own.1]));
            let problem = Problem { conditions: &conditions, ..*self };
            match problem.answers_of_part(&[TRUE])[0] {
                _ if conditions.contains(&FALSE) => return Some(false),
                Answer::Never => return Some(false),
                answer if answer.bound().lower == 0 => is_possible = None,
                _ => {}
            }
        }
        is_possible
    }

    fn answers_of_part(&self, outputs: &[Wire]) -> Vec<Answer> {
        let mut answers = self.quickly(outputs);
        self.thoroughly(outputs, &mut answers);
        answers
    }

    fn quickly(&self, outputs: &[Wire]) -> Vec<Answer> {
        let plain = |&wire: &Wire| match self.circuit.gate(wire) {
            _ if !self.conditions.is_empty() => None,
            _ if wire <= TRUE => Some([Answer::Never, Answer::Exact(Bound::TRUE)][wire as usize]),
            Gate::Coin(coin) => Some(self.coins[coin as usize].bound)
                .map(|own| if own.upper == 0 { Answer::Never } else { Answer::Exact(own) }),
            _ => None,
        };
        if let Some(answers) = outputs.iter().map(plain).collect() {
            return answers;
        }
        let cone = self.cone(outputs);
        let answers = match self.sampling {
            None => self.read(&Builder::new(&cone, self.coins, Strategy::Depth, self.bytes, self.interrupt).skim()),
            Some(sampling) => {
                let hits = sample::hits(&cone, self.coins, sampling, self.interrupt);
                // A world that may meet the conditions counts, so that a gate which is unknown only widens the interval.
                let [sure, worlds] = hits[outputs.len()];
                let interval =
                    |own: &[u64; 2]| sample::interval([own[0], (own[1] + worlds - sure).min(worlds)], worlds);
                hits[..outputs.len()].iter().map(|own| Answer::Sampled(outwards(interval(own)))).collect()
            }
        };
        outputs.iter().zip(answers).map(|(output, answer)| plain(output).unwrap_or(answer)).collect()
    }

    /// Tries again for the answers that are only bounds. Outputs that share little are easier apart, since each then has an
    /// order of its own. Those that build on each other are easier together.
    fn thoroughly(&self, outputs: &[Wire], answers: &mut [Answer]) {
        let open = |answers: &[Answer]| {
            Vec::from_iter((0..outputs.len()).filter(|&at| matches!(answers[at], Answer::Within(_))))
        };
        let cone = |positions: &[usize]| self.cone(&Vec::from_iter(positions.iter().map(|&at| outputs[at])));
        let improve = |old: &mut Answer, new: Answer| match new {
            Answer::Within(own) => *old = Answer::Within(own.intersect(old.bound()).unwrap_or(own)),
            _ => *old = new,
        };
        for is_last in [false, true] {
            let positions = open(answers);
            if positions.is_empty() || self.interrupt.check().is_err() {
                return;
            }
            let mut allowance =
                if is_last { MOST_STEPS[0] / 8 } else { LONE_STEPS + 32 * cone(&positions).circuit.len() };
            for &at in positions.iter().filter(|_| positions.len() > 1) {
                let own = cone(&[at]);
                let builder = Builder::race(&own, self.coins, LONE_STEPS, self.bytes, self.interrupt);
                improve(&mut answers[at], self.read(&builder)[0]);
                let is_free = is_last && !matches!(answers[at], Answer::Within(_));
                allowance =
                    allowance.saturating_sub(if is_free { 0 } else { builder.diagram.steps + 4 * own.circuit.len() });
                if allowance == 0 || self.interrupt.check().is_err() {
                    break;
                }
            }
            let positions = open(answers);
            if !is_last && !positions.is_empty() {
                let found = self.read(&self.race(&cone(&positions)));
                positions.iter().zip(found).for_each(|(&at, answer)| improve(&mut answers[at], answer));
            }
        }
    }

    fn read(&self, builder: &Builder) -> Vec<Answer> {
        let bounds = || builder.order.iter().map(|&coin| self.coins[coin as usize].bound);
        let count = |end: fn(Bound) -> Units| {
            counts(&builder.diagram.nodes, &Vec::from_iter(bounds().map(|own| f64::from(end(own)))), f64::from(ONE))
        };
        let lower = count(|own| own.lower);
        let upper = bounds().any(|own| own.lower < own.upper).then(|| count(|own| own.upper));
        let ends = |wire| {
            builder.node(wire).map(|node| [&lower, upper.as_ref().unwrap_or(&lower)].map(|all| all[node as usize]))
        };
        let Some((&condition, outputs)) = builder.cone.outputs.split_last() else { return Vec::new() };
        let estimates = std::cell::LazyCell::new(|| {
            estimate::bounds(&builder.cone, self.coins, |wire| Some(ends(wire)?.map(|end| end.value())))
        });
        let answer = |&output: &Wire| match (ends(output), ends(condition)) {
            (Some([_, upper]), _) if upper.is_zero() => Answer::Never,
            (Some(own), Some([given, _])) => Answer::exact(own.map(|end| (end / given).value())),
            _ => {
                let ([lower, upper], [least, most]) = (estimates[output as usize], estimates[condition as usize]);
                let ratio = |part: f64, whole: f64, otherwise| if whole > 1e-300 { part / whole } else { otherwise };
                Answer::Within(outwards([ratio(lower, most, 0.0), ratio(upper, least, 1.0)]))
            }
        };
        outputs.iter().map(answer).collect()
    }
}
