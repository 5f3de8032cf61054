//! The gates behind some outputs, as a circuit of their own.

use super::{Circuit, CoinId, FALSE, Gate, TRUE, Wire};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A gate comes after its inputs, unless they are on a cycle with it.
#[derive(Clone)]
pub(super) struct Cone {
    pub circuit: Circuit,
    /// The strongly connected components that have a cycle, in order.
    pub cycles: Vec<Range<Wire>>,
    pub outputs: Vec<Wire>,
    /// What each gate was in the whole circuit.
    pub sources: Vec<Wire>,
}

impl Cone {
    /// Tarjan's algorithm, with a stack of its own since a chain may have millions of gates.
    pub fn of(whole: &Circuit, outputs: &[Wire]) -> Self {
        #[derive(Clone, Copy)]
        enum Mark {
            /// At this height of the stack.
            Open(usize),
            Placed(Wire),
        }
        let mut marks = FxHashMap::from_iter([FALSE, TRUE].map(|wire| (wire, Mark::Placed(wire))));
        let (mut circuit, mut cycles, mut sources) = (Circuit::default(), Vec::new(), vec![FALSE, TRUE]);
        let placed = |marks: &FxHashMap<Wire, Mark>, wire: &Wire| match marks[wire] {
            Mark::Placed(own) => own,
            Mark::Open(_) => unreachable!("a component closes after all that it reaches"),
        };
        // A frame has a gate's height, its inputs that are left, and the lowest height that it reaches.
        let (mut open, mut frames) = (Vec::new(), vec![(usize::MAX, outputs.iter(), usize::MAX)]);
        while let Some((height, inputs, lowest)) = frames.last_mut() {
            if let Some(&input) = inputs.next() {
                match marks.get(&input) {
                    Some(&Mark::Open(own)) => *lowest = own.min(*lowest),
                    Some(Mark::Placed(_)) => {}
                    None => {
                        marks.insert(input, Mark::Open(open.len()));
                        frames.push((open.len(), whole.inputs(input).iter(), usize::MAX));
                        open.push(input);
                    }
                }
                continue;
            }
            let (height, lowest) = (*height, *lowest);
            frames.pop();
            let Some(parent) = frames.last_mut() else { break };
            if lowest < height {
                parent.2 = parent.2.min(lowest);
                continue;
            }
            let first = sources.len();
            sources.extend(open.drain(height..).rev());
            marks.extend((first..sources.len()).map(|own| (sources[own], Mark::Placed(own as Wire))));
            for &wire in &sources[first..] {
                circuit.push(whole.gate(wire), whole.inputs(wire).iter().map(|input| placed(&marks, input)));
            }
            cycles.extend((lowest == height).then_some(first as Wire..sources.len() as Wire));
        }
        Self { outputs: outputs.iter().map(|output| placed(&marks, output)).collect(), circuit, cycles, sources }
    }

    pub fn wires(&self) -> Range<Wire> {
        0..self.circuit.len() as Wire
    }

    pub fn coins(&self) -> impl Iterator<Item = (Wire, CoinId)> {
        self.wires()
            .filter_map(|wire| if let Gate::Coin(coin) = self.circuit.gate(wire) { Some((wire, coin)) } else { None })
    }

    /// The gates from `first` on, in the groups in which they are evaluated, and whether each is a cycle.
    pub fn stages(&self, first: Wire) -> impl Iterator<Item = (Range<Wire>, bool)> + use<'_> {
        let mut cycles = self.cycles[self.cycles.partition_point(|cycle| cycle.start < first)..].iter().peekable();
        let mut next = first;
        std::iter::from_fn(move || {
            let cycle = cycles.next_if(|cycle| cycle.start == next).cloned();
            let stage = (cycle.clone().unwrap_or(next..next + 1), cycle.is_some());
            next = stage.0.end;
            (next as usize <= self.circuit.len()).then_some(stage)
        })
    }

    /// Gives each gate the value that `evaluate` makes of the others. A cycle is swept until it rests, or `sweeps` times.
    pub fn evaluate<T: PartialEq>(&self, values: &mut [T], sweeps: usize, mut evaluate: impl FnMut(Wire, &[T]) -> T) {
        for (gates, is_cycle) in self.stages(0) {
            for sweep in 0..if is_cycle { sweeps } else { 1 } {
                let mut has_changed = false;
                for wire in swept(&gates, sweep) {
                    let value = evaluate(wire, values);
                    has_changed |= std::mem::replace(&mut values[wire as usize], value) != values[wire as usize];
                }
                if !has_changed {
                    break;
                }
            }
        }
    }
}

/// Sweeps go to and fro, so that a change travels far in either direction.
pub(super) fn swept(gates: &Range<Wire>, sweep: usize) -> impl Iterator<Item = Wire> + use<> {
    let Range { start, end } = *gates;
    (start..end).map(move |wire| if sweep.is_multiple_of(2) { wire } else { start + (end - 1 - wire) })
}
