//! The best answers to one question, each with its reason.

use super::matcher::Matcher;
use super::ranker::Ranker;
use super::{RankOptions, book, likely};
use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::Input;
use annolog_core::model::Dictionary;
use annolog_syntax::input::parse_snippet;
use annolog_syntax::rules::RuleFile;
use annolog_syntax::rules::sparql::tokenize;
use oxigraph::model::{Term, Triple};
use std::sync::Arc;

const NAME: &str = "triple";
/// It stands for the variable while the question is read as Turtle.
const HOLE: &str = "urn:annolog:hidden:answer";

/// The result of [`Reasoner::predict`](crate::Reasoner::predict), which has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Predictions {
    /// The best first, without those that the data has.
    pub answers: Vec<Prediction>,
    /// What looks like a mistake in the question or the files.
    pub warnings: Vec<String>,
}

/// A predicted triple, and why.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The value of the variable, or the object of a question without one.
    pub candidate: Term,
    /// The higher, the more likely.
    pub score: f64,
    /// Its best rule.
    pub rule: Arc<str>,
    /// The facts that matched that rule's body.
    pub premises: Vec<Triple>,
}

pub(crate) fn predict(
    input: &Input,
    files: &[Arc<RuleFile>],
    question: &str,
    options: &RankOptions,
) -> Result<Predictions> {
    if options.steps != 1 || options.top == 0 {
        return Err(Error::InvalidOption("predict takes one step, and needs a --top of at least 1".into()));
    }
    let (mut text, mut warnings) = (question.to_owned(), Vec::new());
    for token in tokenize(question).iter().rev().filter(|own| own.text.starts_with(['?', '$'])) {
        text.replace_range(token.start..token.end(), &format!("<{HOLE}>"));
    }
    let (quads, mut terms) = (parse_snippet(NAME, &text, &input.prefixes)?, Dictionary::extending(input.terms.clone()));
    let (hole, known) = (terms.intern_iri(HOLE), input.terms.len());
    let ids = |quad: &oxigraph::model::Quad| {
        [terms.intern(&quad.subject), terms.intern(&quad.predicate), terms.intern(&quad.object)]
    };
    let triples = Vec::from_iter(quads.iter().map(ids));
    let &[triple @ [subject, relation, object]] = &triples[..] else { return Err(malformed(question)) };
    let given = [subject, object].map(|end| Some(end).filter(|&own| own != hole));
    if relation == hole || given == [None; 2] {
        return Err(malformed(question));
    }
    let strangers = triple.into_iter().filter(|&own| own >= known && own != hole);
    warnings.extend(strangers.map(|own| format!("{} is nowhere in the data", input.prefixes.id(&terms, own))));
    let (graph, book) = (&likely(input, &mut warnings)?, book::read(files, input, &mut terms, &mut warnings)?);
    let Some(chapter) = book.get(&relation) else {
        warnings.push(format!("no rule predicts {}", input.prefixes.id(&terms, relation)));
        return Ok(Predictions { answers: Vec::new(), warnings });
    };
    let (budget, ends) = (&Budget::new(&input.interrupt, 1), |entity| given.map(|end| end.unwrap_or(entity)));
    let ranker = Ranker { graph, terms: &terms, top: options.top, scoring: options.scoring, budget };
    let is_wanted =
        |entity| !given.contains(&None) || !graph.get([ends(entity)[0], relation, ends(entity)[1]]).is_known();
    let ranked = ranker.rank(chapter, given, is_wanted).into_iter().take(options.top).map(|own| {
        let scored = &chapter.rules[own.rule];
        let premises = Matcher { rule: &scored.rule, graph, budget }.premises(ends(own.entity));
        let premises = premises.into_iter().map(|triple| terms.rdf_triple(triple)).collect();
        Prediction { candidate: terms.term(own.entity), score: own.score, rule: scored.rule.text.clone(), premises }
    });
    let answers = ranked.collect();
    budget.check("predicting")?;
    Ok(Predictions { answers, warnings })
}

fn malformed(question: &str) -> Error {
    let message =
        format!("give one triple with at most one end as a variable, such as `:ann :likes ?x`, and not `{question}`");
    Error::Query { file: NAME.into(), message }
}
