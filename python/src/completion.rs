//! Learned rules, and what they predict.

use crate::calls::Calls;
use crate::frames::{self, Naming, Warned};
use crate::{inference::text_of, terms};
use annolog::oxigraph::model::{Literal, Term, Triple};
use annolog::{Clock, Columns, Error, LearnedRules, Metrics, Prediction, Question, RankOptions, Ranking, Reasoner};
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen)]
pub struct Learned(pub Arc<LearnedRules>);

#[pymethods]
impl Learned {
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().into()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn text(&self, py: Python<'_>, is_sparql: bool) -> PyResult<String> {
        let rules = self.0.clone();
        Calls::default()
            .run(py, move |_| text_of(|out| if is_sparql { rules.write_sparql(out) } else { rules.write(out) }))
    }
}

pub fn predict(reasoner: &Reasoner, triple: &str, options: &RankOptions, naming: &Naming) -> Result<Warned, Error> {
    let (found, names) = (reasoner.predict(triple, options)?, &|term: &Term| reasoner.abbreviate(term));
    let fact = |own: &Triple| terms_of(own).map(|term| terms::short(&term, names)).join(" ");
    let row = |(rank, own): (i64, &Prediction)| {
        let facts = Vec::from_iter(own.premises.iter().map(fact)).join(" . ");
        let [rank, score, rule, facts] =
            [Literal::from(rank), own.score.into(), (*own.rule).into(), facts.into()].map(Term::from);
        Ok([rank, own.candidate.clone(), score, rule, facts].map(Some).into())
    };
    let columns = ["rank", "candidate", "score", "rule", "facts"];
    let columns = Columns::of_rows::<Error>(&columns, (1..).zip(&found.answers).map(row))?;
    Ok((frames::table(columns, Clock::default(), naming, names)?, found.warnings))
}

fn terms_of(triple: &Triple) -> [Term; 3] {
    [triple.subject.clone().into(), triple.predicate.clone().into(), triple.object.clone()]
}

/// For both ends, for the subject and for the object.
pub type Measures = [[f64; 6]; 3];

/// With a row for each question.
pub fn measured(reasoner: &Reasoner, found: Ranking, naming: &Naming) -> Result<(Measures, Warned), Error> {
    let measures = [None, Some(true), Some(false)].map(|end| {
        let of = Metrics::of(found.questions.iter().filter(|own| end.is_none_or(|end| end == own.asks_subject)));
        [of.hits_at_1, of.hits_at_3, of.hits_at_10, of.mrr, of.precision, of.recall]
    });
    let row = |own: &Question| {
        let hidden = Literal::from(if own.asks_subject { "subject" } else { "object" });
        let (rank, best) = (own.rank.map(Literal::from), own.candidates.first().map(|best| best.term.clone()));
        Ok(terms_of(&own.triple)
            .map(Some)
            .into_iter()
            .chain([Some(hidden.into()), rank.map(Term::from), best])
            .collect())
    };
    let columns = ["subject", "predicate", "object", "hidden", "rank", "best"];
    let columns = Columns::of_rows::<Error>(&columns, found.questions.iter().map(row))?;
    let table = frames::table(columns, Clock::default(), naming, &|term| reasoner.abbreviate(term))?;
    Ok((measures, (table, found.warnings)))
}
