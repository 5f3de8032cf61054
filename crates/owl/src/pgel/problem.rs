use super::{TOLERANCE, Variable};
use crate::ontology::Ontology;

/// One side of a constraint: the sum of the terms is at least `least`. The largest coefficient is 1 or -1.
#[derive(Clone)]
pub struct Row {
    pub terms: Vec<(Variable, f64)>,
    pub least: f64,
    /// The constraint's position in the ontology, and the factor that makes this row of it.
    pub origin: (usize, f64),
}

/// The tightest end of an axiom's probability that a row on it alone gives, with that row.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub value: f64,
    pub row: Option<usize>,
}

pub struct Problem {
    pub rows: Vec<Row>,
    pub(super) low: Vec<End>,
    pub(super) high: Vec<End>,
    /// The axioms that share a row with another, or are the goal. For every other the lowest probability is
    /// best, since dropping an axiom from a world keeps it consistent.
    pub(super) is_coupled: Vec<bool>,
    /// An axiom, and 1 to raise its probability as far as possible or -1 to lower it.
    pub(super) goal: Option<(Variable, f64)>,
}

impl Problem {
    pub fn of(ontology: &Ontology) -> Self {
        Self::of_constraints(ontology, ontology.uncertain.len(), 0..ontology.constraints.len(), |axiom| axiom)
    }

    /// Its variables are positions in `variables`, which are sorted and have all that the constraints mention.
    pub fn of_part(ontology: &Ontology, variables: &[Variable], constraints: &[usize]) -> Self {
        let position = |axiom| variables.partition_point(|&other| other < axiom) as Variable;
        Self::of_constraints(ontology, variables.len(), constraints.iter().copied(), position)
    }

    /// Leaves out the rows that all probabilities meet.
    fn of_constraints(
        ontology: &Ontology,
        axioms: usize,
        constraints: impl Iterator<Item = usize>,
        number: impl Fn(Variable) -> Variable,
    ) -> Self {
        let mut rows = Vec::new();
        for (index, constraint) in constraints.map(|index| (index, &ontology.constraints[index])) {
            let scale = constraint.terms.iter().map(|term| term.1.abs()).reduce(f64::max).unwrap_or(1.0);
            for (sign, end) in [(1.0, constraint.lower), (-1.0, constraint.upper)] {
                let terms: Vec<_> = constraint
                    .terms
                    .iter()
                    .map(|&(axiom, coefficient)| (number(axiom), sign * coefficient / scale))
                    .collect();
                let (least, lowest) = (sign * end / scale, terms.iter().map(|term| term.1.min(0.0)).sum::<f64>());
                rows.extend((least > lowest).then_some(Row { terms, least, origin: (index, sign / scale) }));
            }
        }
        Self::new(axioms, rows)
    }

    pub(super) fn new(axioms: usize, rows: Vec<Row>) -> Self {
        let ends = |value| vec![End { value, row: None }; axioms];
        let (mut low, mut high, mut is_coupled) = (ends(0.0), ends(1.0), vec![false; axioms]);
        for (index, row) in rows.iter().enumerate() {
            match row.terms[..] {
                [(axiom, 1.0)] if row.least > low[axiom as usize].value => {
                    low[axiom as usize] = End { value: row.least, row: Some(index) }
                }
                [(axiom, -1.0)] if -row.least < high[axiom as usize].value => {
                    high[axiom as usize] = End { value: -row.least, row: Some(index) }
                }
                [_] => {}
                ref terms => terms.iter().for_each(|term| is_coupled[term.0 as usize] = true),
            }
        }
        Self { rows, low, high, is_coupled, goal: None }
    }

    pub fn aim_at(&mut self, axiom: Variable, direction: f64) {
        self.is_coupled[axiom as usize] = true;
        self.goal = Some((axiom, direction));
    }

    pub(super) fn axioms(&self) -> std::ops::Range<Variable> {
        0..self.low.len() as Variable
    }

    /// Rows that clash whatever the axioms say.
    pub(super) fn plain_clash(&self) -> Option<Vec<(usize, f64)>> {
        let is_out_of_reach =
            |row: &Row| row.least > row.terms.iter().map(|term| term.1.max(0.0)).sum::<f64>() + TOLERANCE;
        let crossed = || self.low.iter().zip(&self.high).find(|(low, high)| low.value > high.value + TOLERANCE);
        let rows = self
            .rows
            .iter()
            .position(is_out_of_reach)
            .map(|row| [Some(row), None])
            .or_else(|| crossed().map(|(low, high)| [low.row, high.row]))?;
        Some(rows.into_iter().flatten().map(|row| (row, 1.0)).collect())
    }

    /// The range of an axiom's probability, which `plain_clash` has found not to be empty.
    pub(super) fn range(&self, axiom: Variable) -> (f64, f64) {
        let low = self.low[axiom as usize].value.min(1.0);
        (low, self.high[axiom as usize].value.max(low))
    }

    /// A probability for an axiom that is not coupled: the highest if it is harmless, and else the lowest.
    pub(super) fn safe_probability(&self, axiom: Variable, is_relevant: bool) -> f64 {
        if is_relevant { self.range(axiom).0 } else { self.range(axiom).1 }
    }
}
