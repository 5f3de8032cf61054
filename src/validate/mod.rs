//! SHACL validation, on the indexes that a query would read.
//!
//! [`Shapes`] are read once, and a `Model` gives their terms the ids of one result. The `Checker` works a set at a time:
//! it passes the nodes that each shape is asked about down to the shapes within it, and then decides them from the inside
//! out. So a node is checked against a shape once, however many others lead to it. After a change, only the nodes from
//! which a path leads to it are checked again. That serves both the steps of a run and an edit.

mod changes;
mod checker;
mod constraints;
mod model;
mod premises;
mod queries;
mod reads;
mod report;
mod text;
mod view;

pub use model::Shapes;
pub use report::{Validation, Violation};

use crate::error::Result;
use crate::explain::ExplainOptions;
use crate::inference::Inference;
use crate::query::QueryOptions;
use checker::{Checker, Finding};
use model::Model;
use rustc_hash::FxHashMap;

/// What is validated, and against which shapes. By default that is what is true at the last step, against the shapes
/// among the data.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ValidateOptions {
    shapes: Option<Shapes>,
    reading: QueryOptions,
    proofs: usize,
}

impl ValidateOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses these shapes, and not those among the data.
    pub fn shapes(self, shapes: Shapes) -> Self {
        Self { shapes: Some(shapes), ..self }
    }

    /// Validates what a query with these options would read. With [`at_all`](QueryOptions::at_all), each result has the
    /// span in which it holds.
    pub fn reading(self, reading: QueryOptions) -> Self {
        Self { reading, ..self }
    }

    /// Proves the conclusions behind the first so many results of each constraint.
    pub fn proofs(self, count: usize) -> Self {
        Self { proofs: count, ..self }
    }

    fn shapes_for(&self, result: &Inference) -> Result<Shapes> {
        self.shapes.clone().map_or_else(|| Shapes::read(result.job.input.stopped_by(&self.reading.interrupt), true), Ok)
    }
}

impl Inference {
    /// Checks the data and what follows from it against SHACL Core and SHACL-SPARQL.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source, ValidateOptions};
    /// let data = "PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX : <urn:>
    ///             :p1 a :Pump . :PumpShape sh:targetClass :Pump ; sh:property [ sh:path :serial ; sh:minCount 1 ] .";
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", data))?;
    /// let report = reasoner.run(&RunOptions::new())?.validate(&ValidateOptions::new())?;
    /// assert_eq!(report.results().next().unwrap().focus.to_string(), "<urn:p1>");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn validate(&self, options: &ValidateOptions) -> Result<Validation> {
        let Some(step) = options.reading.step_in(self)? else {
            let options = ValidateOptions { reading: options.reading.clone().at(0), ..options.clone() };
            return self.before_start(&options.reading.interrupt)?.validate(&options);
        };
        let model = Model::new(self.whole(&options.reading.interrupt)?, options.shapes_for(self)?, &options.reading)?;
        let findings =
            if options.reading.is_at_all { changes::over_time(&model)? } else { model.findings_at(step, None)? };
        report(&model, findings, options)
    }

    /// Only the results that `before` did not have, for a result that was [edited](Self::edit) from it. If the run has
    /// more steps than one, all of them count.
    ///
    /// ```
    /// # use annolog::{Edit, Reasoner, RunOptions, Source, ValidateOptions};
    /// let shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetObjectsOf <urn:age> ; sh:minInclusive 0 .";
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", &format!("{shapes} <urn:a> <urn:age> -1 .")))?;
    /// let before = reasoner.run(&RunOptions::new())?;
    /// let after = before.edit(Edit::new().sparql(Source::text("update", "INSERT DATA { <urn:b> <urn:age> -2 }")))?;
    /// assert_eq!(after.validate_edit(&before, &ValidateOptions::new())?.results().len(), 1);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn validate_edit(&self, before: &Inference, options: &ValidateOptions) -> Result<Validation> {
        let is_timed = [self, before].iter().any(|result| result.last_step() > 0);
        let reading = if is_timed { options.reading.clone().at_all() } else { options.reading.clone().at(0) };
        let [old, new] = [before, self]
            .map(|result| Model::new(result.whole(&reading.interrupt)?, options.shapes_for(result)?, &reading));
        let (old, new) = (old?, new?);
        report(&new, changes::added(&old, &new, options.shapes.is_some())?, options)
    }
}

fn report(model: &Model<'_>, mut findings: Vec<Finding>, options: &ValidateOptions) -> Result<Validation> {
    use rayon::prelude::*;
    findings.par_sort_by_key(|own| (own.shape, own.constraint, own.focus, own.span));
    let (result, mut proofs, mut first) = (model.result, FxHashMap::default(), 0);
    let explaining = ExplainOptions::new().interrupt(options.reading.interrupt.clone());
    let has_rules = !result.job.program.rules.is_empty();
    for group in findings.chunk_by(|a, b| (a.shape, a.constraint) == (b.shape, b.constraint)).filter(|_| has_rules) {
        for (index, finding) in (first..).zip(group).take(options.proofs) {
            let step = finding.span.0;
            let premises = model.at(step, |view| {
                Checker::new(model, view, vec![(finding.root, vec![finding.origin])])?.premises(finding)
            })?;
            let proved = premises.into_iter().map(|triple| result.explainer().prove(triple, step, &explaining));
            proofs.insert(index, proved.filter_map(Result::transpose).collect::<Result<Vec<_>>>()?);
        }
        first += group.len();
    }
    Ok(Validation::new(model, findings, proofs))
}
