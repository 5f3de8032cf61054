use annolog_core::model::{Bound, Units};

/// The output of a gate.
pub type Wire = u32;
pub type CoinId = u32;

pub const FALSE: Wire = 0;
pub const TRUE: Wire = 1;

#[derive(Clone, Copy, Debug)]
pub struct Coin {
    /// Its probability of heads lies within this.
    pub bound: Bound,
    /// Coins with the same lot exclude each other. Random worlds are drawn by it, so it does not depend on the question.
    pub lot: u64,
    /// If its lot may have other coins, the probability of those before it.
    pub offset: Option<Units>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    Coin(CoinId),
    Not,
    And,
    Or,
    /// It stands for a part that there was no time or room to make.
    Unknown,
}

#[derive(Clone)]
pub struct Circuit {
    /// Each with where its inputs start and end.
    gates: Vec<(Gate, usize, usize)>,
    inputs: Vec<Wire>,
}

impl Default for Circuit {
    fn default() -> Self {
        Self { gates: vec![(Gate::Or, 0, 0), (Gate::And, 0, 0)], inputs: Vec::new() }
    }
}

impl Circuit {
    pub fn len(&self) -> usize {
        self.gates.len()
    }

    pub fn gate(&self, wire: Wire) -> Gate {
        self.gates[wire as usize].0
    }

    pub fn inputs(&self, wire: Wire) -> &[Wire] {
        let (_, start, end) = self.gates[wire as usize];
        &self.inputs[start..end]
    }

    /// A gate just as it is given.
    pub fn push(&mut self, gate: Gate, inputs: impl IntoIterator<Item = Wire>) -> Wire {
        let start = self.inputs.len();
        self.inputs.extend(inputs);
        self.gates.push((gate, start, self.inputs.len()));
        self.gates.len() as Wire - 1
    }

    /// Closes a cycle: `wire` was pushed as an or without inputs, and now repeats `input`.
    pub fn define(&mut self, wire: Wire, input: Wire) {
        self.gates[wire as usize] = (Gate::Or, self.inputs.len(), self.inputs.len() + 1);
        self.inputs.push(input);
    }

    pub fn not(&mut self, input: Wire) -> Wire {
        if input <= TRUE { TRUE - input } else { self.push(Gate::Not, [input]) }
    }

    pub fn and(&mut self, inputs: &[Wire]) -> Wire {
        self.join(Gate::And, TRUE, inputs)
    }

    pub fn or(&mut self, inputs: &[Wire]) -> Wire {
        self.join(Gate::Or, FALSE, inputs)
    }

    fn join(&mut self, gate: Gate, neutral: Wire, inputs: &[Wire]) -> Wire {
        let others = || inputs.iter().copied().filter(|&input| input != neutral);
        match others().next() {
            None => neutral,
            Some(_) if inputs.contains(&(TRUE - neutral)) => TRUE - neutral,
            Some(first) if others().all(|input| input == first) => first,
            Some(_) => self.push(gate, others()),
        }
    }
}
