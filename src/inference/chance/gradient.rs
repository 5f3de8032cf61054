//! Probabilities as a function of the coins', compiled once.

use crate::error::{Error, Result};
use crate::explain::ExplainOptions;
use crate::inference::Inference;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Dictionary, Step, Triple};
use annolog_engine::chance::{Chances, Origin};
use annolog_engine::counting::Counter;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Float32 outputs of a softmax may add up to this.
const MOST_IN_A_CHOICE: f64 = 1.0 + 1e-4;

/// For the Python package, and no promise: a coin that the answers of a [`Compiled`] depend on.
#[doc(hidden)]
pub struct Variable {
    pub triple: oxigraph::model::Triple,
    /// The rule whose head tosses it, unless it is stated.
    pub rule: Option<String>,
    /// Its first step.
    pub step: Step,
    /// The lower end, if it has an interval.
    pub probability: f64,
}

/// For the Python package, and no promise. Each of its methods takes rows with a probability for each variable, end to end.
#[doc(hidden)]
pub struct Compiled {
    counter: Counter,
    pub variables: Vec<Variable>,
    /// For each coin of the counter: its variable, if it has one, its own probability, and the number of its lot.
    coins: Vec<(Option<usize>, f64, usize)>,
}

fn variable(chances: &Chances, origin: Origin, probability: f64) -> Variable {
    let (triple, rule, step) = match origin {
        Origin::Stated(at) => (chances.coins[at].fact.triple, None, chances.coins[at].fact.span.from),
        Origin::Head { rule, triple, step } => (triple, Some(chances.job.program.rules[rule].name.clone()), step),
    };
    Variable { triple: chances.job.terms.rdf_triple(triple), rule, step, probability }
}

impl Inference {
    /// For the Python package, and no promise. Both are triples in Turtle. The variables are the stated coins of the `inputs`,
    /// or else all coins that the answers depend on.
    #[doc(hidden)]
    pub fn compile(&self, answers: &[String], inputs: Option<&[String]>, options: &ExplainOptions) -> Result<Compiled> {
        let fault = |message: &str| Error::InvalidOption(message.into());
        let chances =
            &self.chance.as_ref().ok_or_else(|| fault("gradients need a run with independent probabilities"))?.chances;
        let step = options.at.map_or(Ok(Some(self.last_step())), |time| self.step_of(time))?;
        let (step, mut terms) = (
            step.ok_or_else(|| fault("gradients are for the steps of the run, not before"))?,
            Dictionary::extending(self.job.terms.clone()),
        );
        let mut read = |texts: &[String]| {
            texts.iter().map(|text| self.explainer().read_question(text, &mut terms)).collect::<Result<Vec<Triple>>>()
        };
        let (asked, named) = (read(answers)?, inputs.map(read).transpose()?);
        let inquiry = chances.inquiry(
            &Vec::from_iter(asked.into_iter().map(|triple| (triple, step))),
            false,
            &options.interrupt,
        )?;
        let counter = inquiry.problem().counter(&inquiry.outputs);
        options.interrupt.check()?;
        let counter = counter
            .ok_or_else(|| Error::Undecided("these answers are too hard to compile; give a longer --timeout".into()))?;
        let (mut variables, mut places, mut lots) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for (&triple, text) in named.iter().flatten().zip(inputs.unwrap_or_default()) {
            let own = chances.coins_of(triple);
            if own.len() != 1 || places.insert(own.start, variables.len()).is_some() {
                return Err(fault(&format!(
                    "an input is named once, and is one coin, which a certain triple is not: {text}"
                )));
            }
            variables.push(variable(chances, Origin::Stated(own.start), chances.coins[own.start].coin.bound.lower()));
        }
        let each = |&id: &u32| {
            let (coin, origin, lot) = (inquiry.coins[id as usize], inquiry.origins[id as usize], lots.len());
            let place = match origin {
                _ if named.is_none() => {
                    (variables.push(variable(chances, origin, coin.bound.lower())), Some(variables.len() - 1)).1
                }
                Origin::Stated(at) => places.get(&at).copied(),
                Origin::Head { .. } => None,
            };
            (place, coin.bound.lower(), *lots.entry(coin.lot).or_insert(lot))
        };
        Ok(Compiled { coins: counter.coins.iter().map(each).collect(), counter, variables })
    }
}

impl Compiled {
    /// Gives `count` the probabilities of the counter's coins in each row, and joins what it makes of them.
    fn each(
        &self,
        rows: usize,
        all: &[f64],
        interrupt: &Interrupt,
        count: impl Fn(usize, &[f64]) -> Option<Vec<f64>> + Sync,
    ) -> Result<Vec<f64>> {
        let width = self.variables.len();
        let of_row = |number: usize| {
            interrupt.check()?;
            let fault = |message: String| Error::InvalidOption(format!("row {number}: {message}"));
            let row = all
                .get(number * width..(number + 1) * width)
                .ok_or_else(|| fault(format!("it needs {width} probabilities")))?;
            if let Some((value, own)) = row.iter().zip(&self.variables).find(|own| !(0.0..=1.0).contains(own.0)) {
                return Err(fault(format!("{value} is no probability, for {}", own.triple)));
            }
            let (weights, mut sums) = (
                Vec::from_iter(self.coins.iter().map(|own| own.0.map_or(own.1, |at| row[at]))),
                vec![0.0; self.coins.len()],
            );
            self.coins.iter().zip(&weights).for_each(|(coin, weight)| sums[coin.2] += weight);
            if let Some((at, lot)) =
                self.coins.iter().find_map(|own| Some((own.0?, own.2)).filter(|_| sums[own.2] > MOST_IN_A_CHOICE))
            {
                return Err(fault(format!(
                    "the choice of {} adds up to {}, which is more than 1",
                    self.variables[at].triple, sums[lot]
                )));
            }
            count(number, &weights).ok_or_else(|| {
                Error::Impossible(format!("the probabilities of row {number} make the condition impossible"))
            })
        };
        Ok((0..rows).into_par_iter().map(of_row).collect::<Result<Vec<_>>>()?.concat())
    }

    /// For each row, the probability of each answer.
    pub fn probabilities(&self, rows: usize, all: &[f64], interrupt: &Interrupt) -> Result<Vec<f64>> {
        self.each(rows, all, interrupt, |_, weights| self.counter.probabilities(weights))
    }

    /// For each row, the derivative by each variable of the sum of the answers times that row of `factors`.
    pub fn gradients(&self, rows: usize, all: &[f64], factors: &[f64], interrupt: &Interrupt) -> Result<Vec<f64>> {
        let answers = self.counter.outputs();
        if factors.len() != rows * answers {
            return Err(Error::InvalidOption(format!("each row needs a factor for each of the {answers} answers")));
        }
        self.each(rows, all, interrupt, |number, weights| {
            let (slopes, mut row) = (
                self.counter.gradient(weights, &factors[number * answers..][..answers])?,
                vec![0.0; self.variables.len()],
            );
            self.coins
                .iter()
                .zip(slopes)
                .filter_map(|(coin, slope)| Some((coin.0?, slope)))
                .for_each(|(at, slope)| row[at] = slope);
            Some(row)
        })
    }
}
