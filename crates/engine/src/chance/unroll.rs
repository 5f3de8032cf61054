//! From a formula at a step to a wire of a circuit.
//!
//! Each wire comes with the steps for which it stays the same, and is shared by all of them. So the circuit grows with the
//! changes that a formula sees, and not with the steps. The gates of a cycle share their steps, which Tarjan's algorithm sees to.

use super::formula::{BYTES_PER_PART, Formula, Label, Part};
use super::lineage::{Lineage, digest};
use crate::counting::{Circuit, Coin, FALSE, Gate, TRUE, Wire};
use annolog_core::model::{Step, Triple};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The first and the last.
pub(super) type Steps = [Step; 2];

type Wires = SmallVec<[(Steps, Wire); 1]>;

const ALL_STEPS: Steps = [0, Step::MAX];

/// Where a coin of the circuit comes from.
#[derive(Clone, Copy)]
pub enum Origin {
    /// The stated coin at this position.
    Stated(usize),
    /// A head of the rule at this position, for one match at this step.
    Head { rule: usize, triple: Triple, step: Step },
}

/// A formula that is being unrolled.
struct Frame {
    formula: Formula,
    part: Part,
    step: Step,
    /// Where its inputs so far start, and the steps that those allow.
    inputs: usize,
    steps: Steps,
    /// The steps of its last input.
    latest: Steps,
    /// Its place among the open formulas, and the lowest that it reaches.
    place: usize,
    lowest: usize,
}

/// A formula whose cycle may not be closed yet.
struct Open {
    formula: Formula,
    step: Step,
    wire: Option<Wire>,
    /// What the formula's place was before, at a later step.
    outer: usize,
}

pub(super) struct Unroller<'l, 'a> {
    lineage: &'l Lineage<'a>,
    pub circuit: Circuit,
    pub coins: Vec<Coin>,
    pub origins: Vec<Origin>,
    /// For a proof: what some wires stand for, and at which step.
    pub labels: FxHashMap<Wire, (Label, Step)>,
    /// By formula: its wires in the order of their steps, and its place among the open ones.
    known: Vec<(Wires, usize)>,
    open: Vec<Open>,
    frames: Vec<Frame>,
    inputs: Vec<Wire>,
}

impl<'l, 'a> Unroller<'l, 'a> {
    pub fn new(lineage: &'l Lineage<'a>) -> Self {
        let (circuit, coins, origins, labels, known, open, frames, inputs) = Default::default();
        Self { lineage, circuit, coins, origins, labels, known, open, frames, inputs }
    }

    /// It keeps its own stack, since a chain of derivations may be millions long.
    pub fn wire(&mut self, formula: Formula, step: Step) -> (Wire, Steps) {
        let mut found = self.enter(formula, step);
        while let Some(frame) = self.frames.last_mut() {
            if let Some((wire, steps, lowest)) = found {
                self.inputs.push(wire);
                frame.take(steps, lowest, self.inputs.len() - frame.inputs);
            }
            found = match frame.next(&self.inputs[frame.inputs..]) {
                Some((formula, step)) => self.enter(formula, step),
                None => self.leave(),
            };
        }
        found.map_or((FALSE, ALL_STEPS), |own| (own.0, own.1))
    }

    /// Its wire, its steps and the lowest open formula that it reaches. `None` if it has started a frame.
    fn enter(&mut self, formula: Formula, step: Step) -> Option<(Wire, Steps, usize)> {
        if self.known.len() <= formula as usize {
            self.known.resize(formula as usize + 1, (SmallVec::new(), usize::MAX));
        }
        let (wires, place) = &mut self.known[formula as usize];
        if let Some(&(steps, wire)) =
            wires.get(wires.partition_point(|own| own.0[1] < step)).filter(|own| own.0[0] <= step)
        {
            return Some((wire, steps, usize::MAX));
        } else if let Some(open) = self.open.get_mut(*place).filter(|open| open.step == step) {
            return Some((*open.wire.get_or_insert_with(|| self.circuit.push(Gate::Or, [])), ALL_STEPS, *place));
        } else if formula <= TRUE {
            return Some((formula, ALL_STEPS, usize::MAX));
        } else if self.lineage.is_spent() {
            return Some((self.circuit.push(Gate::Unknown, []), ALL_STEPS, usize::MAX));
        }
        let outer = std::mem::replace(place, self.open.len());
        let (part, inputs, place) = (self.lineage.part(formula), self.inputs.len(), self.open.len());
        self.frames.push(Frame {
            formula,
            part,
            step,
            inputs,
            steps: ALL_STEPS,
            latest: ALL_STEPS,
            place,
            lowest: usize::MAX,
        });
        self.open.push(Open { formula, step, wire: None, outer });
        None
    }

    fn leave(&mut self) -> Option<(Wire, Steps, usize)> {
        let mut frame = self.frames.pop()?;
        let mut wire = self.gate(&mut frame);
        self.inputs.truncate(frame.inputs);
        if let Some(early) = self.open[frame.place].wire {
            self.circuit.define(early, wire);
            wire = early;
        }
        self.open[frame.place].wire = Some(wire);
        if frame.lowest < frame.place {
            return Some((wire, frame.steps, frame.lowest));
        }
        for Open { formula, wire, outer, .. } in self.open.drain(frame.place..) {
            let (wires, place) = &mut self.known[formula as usize];
            // A cycle that is entered elsewhere can come out with other steps, so these give way to its neighbours'.
            let at = wires.partition_point(|own| own.0[1] < frame.step);
            let first = wires[..at].last().map_or(0, |own| own.0[1] + 1).max(frame.steps[0]);
            let last = wires.get(at).map_or(Step::MAX, |own| own.0[0] - 1).min(frame.steps[1]);
            let _ = self.lineage.budget.charge(if wires.is_empty() { 0 } else { BYTES_PER_PART });
            wires.insert(at, ([first, last], wire.unwrap_or(FALSE)));
            *place = outer;
        }
        Some((wire, frame.steps, usize::MAX))
    }

    fn gate(&mut self, frame: &mut Frame) -> Wire {
        let (inputs, chances, step) = (&self.inputs[frame.inputs..], self.lineage.chances, frame.step);
        let (coin, origin) = match &frame.part {
            &Part::Coin(at) => (chances.coins[at as usize].coin, Origin::Stated(at as usize)),
            &Part::Toss(at) => {
                // Steps may share a coin as long as nothing relates one of them to another.
                let given = || chances.given.iter().map(|own| own.step);
                frame.steps = if chances.has_memory || given().any(|own| own == step) {
                    [step, step]
                } else {
                    let (before, after) =
                        (given().filter(|&own| own < step).max(), given().filter(|&own| own > step).min());
                    [before.map_or(0, |own| own + 1), after.map_or(Step::MAX, |own| own - 1)]
                };
                let own = &self.lineage.tosses.borrow()[at as usize];
                let head = &chances.job.program.rules[own.rule].heads[own.head];
                let coin = Coin {
                    bound: head.bound,
                    lot: digest((own.lot, frame.steps[0])),
                    offset: head.toss.and_then(|toss| toss.offset),
                };
                (coin, Origin::Head { rule: own.rule, triple: own.triple, step })
            }
            Part::Not(_) => return self.circuit.not(inputs[0]),
            Part::All(_) => return self.circuit.and(inputs),
            &Part::Past { delay, more, is_always, .. } => {
                let reaches_start = step < delay.saturating_add(more);
                frame.narrow([
                    0,
                    if step < delay {
                        delay - 1
                    } else if reaches_start {
                        delay.saturating_add(more) - 1
                    } else {
                        Step::MAX
                    },
                ]);
                frame.narrow([if reaches_start { 0 } else { delay + more }, Step::MAX]);
                if !reaches_start {
                    frame.narrow(frame.latest.map(|own| own.saturating_add(delay + more)));
                }
                let _ = self.lineage.budget.charge(16 * inputs.len());
                return if !is_always {
                    self.circuit.or(inputs)
                } else if reaches_start {
                    FALSE
                } else {
                    self.circuit.and(inputs)
                };
            }
            Part::Since(_) => {
                let goes_on = self.circuit.and(&[inputs[0], inputs.get(2).copied().unwrap_or(FALSE)]);
                return self.circuit.or(&[inputs[1], goes_on]);
            }
            Part::Pieces(pieces) => {
                let at = pieces.partition_point(|piece| piece.0 <= step);
                let steps = [pieces[at - 1].0, pieces.get(at).map_or(Step::MAX, |next| next.0 - 1)];
                frame.narrow(steps);
                return inputs[0];
            }
            Part::Unknown => return self.circuit.push(Gate::Unknown, []),
            Part::Labelled(..) | Part::Triple(..) if self.lineage.is_labelled && inputs[0] != FALSE => {
                let wire = self.circuit.push(Gate::Or, [inputs[0]]);
                let label = match &frame.part {
                    &Part::Triple(triple, _) => Label::Triple(triple),
                    Part::Labelled(label, _) => label.clone(),
                    _ => return wire,
                };
                self.labels.insert(wire, (label, step));
                return wire;
            }
            _ => return self.circuit.or(inputs),
        };
        self.coins.push(coin);
        self.origins.push(origin);
        self.circuit.push(Gate::Coin(self.coins.len() as u32 - 1), [])
    }
}

impl Frame {
    fn narrow(&mut self, [first, last]: Steps) {
        self.steps = [self.steps[0].max(first), self.steps[1].min(last)];
    }

    /// Notes the steps of its `nth` input, counted from 1.
    fn take(&mut self, steps: Steps, lowest: usize, nth: usize) {
        (self.latest, self.lowest) = (steps, self.lowest.min(lowest));
        match self.part {
            Part::Past { delay, .. } if nth == 1 => self.narrow(steps.map(|own| own.saturating_add(delay))),
            Part::Past { .. } => {}
            Part::Since(_) if nth == 3 => {}
            _ => self.narrow(steps),
        }
    }

    /// The formula and the step of its next input, after these.
    fn next(&self, inputs: &[Wire]) -> Option<(Formula, Step)> {
        let (step, count) = (self.step, inputs.len());
        let formula = match &self.part {
            Part::All(own) => *own.get(count).filter(|_| inputs.last() != Some(&FALSE))?,
            Part::Any(own) => *own.get(count).filter(|_| inputs.last() != Some(&TRUE))?,
            &Part::Past { of, delay, more, .. } => {
                let latest = step.checked_sub(delay)?;
                let own = if count == 0 { latest } else { self.latest[0].checked_sub(1)? };
                return (own >= latest.saturating_sub(more)).then_some((of, own));
            }
            // While its two parts stay the same, so does it. What came before them is all that it needs of the past.
            Part::Since(_) if count == 2 && inputs[0] != FALSE => {
                return Some((self.formula, self.steps[0].checked_sub(1)?));
            }
            Part::Since(own) => *own.get(count)?,
            _ if count > 0 => return None,
            Part::Pieces(pieces) => pieces[pieces.partition_point(|piece| piece.0 <= step) - 1].1,
            &(Part::Not(own) | Part::Link(own) | Part::Labelled(_, own) | Part::Triple(_, Some(own))) => own,
            _ => return None,
        };
        Some((formula, step))
    }
}
