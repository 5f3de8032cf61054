//! Taking cycles apart by Gaussian elimination.
//!
//! Reachability and its kin are *linear*: no `and` has two inputs on its own cycle. Each gate is then an equation
//! `x = b or (a1 and x1) or (a2 and x2) ...`, and putting it in the place of `x` in the others leaves one unknown fewer. On a
//! sparse graph that takes few gates, where iterating to the fixpoint would make a diagram for each node and path length.

use super::cone::Cone;
use super::order::Strategy;
use super::{Circuit, FALSE, Gate, TRUE, Wire};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{cmp::Reverse, collections::BinaryHeap, ops::Range};

/// A cycle is left as it is if it would take more gates than this, and so many more for each of its own.
const MOST_GATES: [usize; 2] = [1 << 20, 16];

impl Cone {
    /// A cone with the same outputs, and without those cycles that are linear and sparse.
    pub fn untangled(&self, strategy: Strategy) -> Self {
        if self.cycles.is_empty() {
            return self.clone();
        }
        let (mut circuit, mut is_wanted) = (self.circuit.clone(), vec![false; self.circuit.len()]);
        for (gates, _) in self.stages(0) {
            let inputs = gates.clone().flat_map(|wire| self.circuit.inputs(wire));
            inputs.filter(|&&input| input < gates.start).for_each(|&input| is_wanted[input as usize] = true);
        }
        self.outputs.iter().for_each(|&output| is_wanted[output as usize] = true);
        for cycle in &self.cycles {
            let is_wanted = &is_wanted[cycle.start as usize..cycle.end as usize];
            let solved = System::of(&self.circuit, cycle, &mut circuit).and_then(|own| own.solve(is_wanted, strategy));
            cycle.clone().zip(solved.unwrap_or_default()).for_each(|(wire, value)| circuit.define(wire, value));
        }
        Self::of(&circuit, &self.outputs)
    }
}

/// The equations of one cycle. Unknowns are numbered from its first gate.
struct System<'a> {
    circuit: &'a mut Circuit,
    constants: Vec<Wire>,
    /// For each equation, its unknowns with their coefficients.
    rows: Vec<FxHashMap<usize, Wire>>,
    /// For each unknown, the equations that have it.
    users: Vec<FxHashSet<usize>>,
}

impl<'a> System<'a> {
    /// `None` if the cycle is not linear.
    fn of(source: &Circuit, cycle: &Range<Wire>, circuit: &'a mut Circuit) -> Option<Self> {
        let (rows, users) = (vec![Default::default(); cycle.len()], vec![Default::default(); cycle.len()]);
        let mut system = Self { circuit, constants: Vec::new(), rows, users };
        for (row, wire) in cycle.clone().enumerate() {
            let (inner, outer): (Vec<Wire>, Vec<Wire>) =
                source.inputs(wire).iter().partition(|own| cycle.contains(own));
            let (constant, coefficient) = match source.gate(wire) {
                Gate::Or => (system.circuit.or(&outer), TRUE),
                Gate::And if inner.len() == 1 => (FALSE, system.circuit.and(&outer)),
                _ => return None,
            };
            system.constants.push(constant);
            inner.iter().for_each(|own| system.add(row, (own - cycle.start) as usize, coefficient));
        }
        Some(system)
    }

    /// In the least fixpoint an unknown adds nothing to itself.
    fn add(&mut self, row: usize, unknown: usize, coefficient: Wire) {
        if row != unknown {
            let own = self.rows[row].entry(unknown).or_insert(FALSE);
            *own = self.circuit.or(&[*own, coefficient]);
            self.users[unknown].insert(row);
        }
    }

    /// How many edges lie between each unknown and the last, which is where the cycle was entered.
    fn distances(&self) -> Vec<usize> {
        let (mut distances, mut queue, mut next) = (vec![usize::MAX; self.rows.len()], vec![self.rows.len() - 1], 0);
        distances[queue[0]] = 0;
        while let Some(&row) = queue.get(next) {
            next += 1;
            for &other in self.rows[row].keys() {
                if distances[other] == usize::MAX {
                    distances[other] = queue.len();
                    queue.push(other);
                }
            }
        }
        distances
    }

    /// The value of each unknown. Those that are wanted outside go last, so that they need the fewest others.
    fn solve(mut self, is_wanted: &[bool], strategy: Strategy) -> Option<Vec<Wire>> {
        let (size, distances) = (self.rows.len(), self.distances());
        let limit = self.circuit.len() + MOST_GATES[0] + MOST_GATES[1] * size;
        let rank = |system: &Self, own: usize| {
            let (row, users) = (system.rows[own].len(), system.users[own].len());
            let cost = match strategy {
                // One that only passes a value on goes first in either.
                _ if row == 1 && system.constants[own] == FALSE && !is_wanted[own] => 0,
                Strategy::Depth => 1 + row * users,
                Strategy::Breadth => 1,
            };
            Reverse((is_wanted[own] && strategy == Strategy::Depth, cost, Reverse(distances[own]), own))
        };
        let mut queue = BinaryHeap::from_iter((0..size).map(|own| rank(&self, own)));
        let (mut order, mut is_done) = (Vec::new(), vec![false; size]);
        while let Some(entry @ Reverse((.., own))) = queue.pop() {
            if is_done[own] || entry != rank(&self, own) {
                continue;
            }
            let (row, users) = (std::mem::take(&mut self.rows[own]), std::mem::take(&mut self.users[own]));
            if self.circuit.len() + row.len() * users.len() > limit {
                return None;
            }
            row.keys().for_each(|&other| _ = self.users[other].remove(&own));
            for &user in &users {
                let factor = self.rows[user].remove(&own).unwrap_or(FALSE);
                let constant = self.circuit.and(&[factor, self.constants[own]]);
                self.constants[user] = self.circuit.or(&[self.constants[user], constant]);
                for (&other, &coefficient) in row.iter().filter(|term| *term.0 != user) {
                    let product = self.circuit.and(&[factor, coefficient]);
                    self.add(user, other, product);
                }
            }
            queue.extend(users.iter().chain(row.keys()).map(|&other| rank(&self, other)));
            is_done[own] = true;
            order.push((own, row));
        }
        for (own, row) in order.into_iter().rev() {
            let term = |(other, coefficient): (usize, Wire)| self.circuit.and(&[coefficient, self.constants[other]]);
            let terms = Vec::from_iter(row.into_iter().map(term).chain([self.constants[own]]));
            self.constants[own] = self.circuit.or(&terms);
        }
        Some(self.constants)
    }
}
