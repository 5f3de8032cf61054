//! Knowledge-graph completion: learning rules, and ranking the ends of triples by the rules that predict them.

mod book;
mod learn;
mod matcher;
mod predict;
mod ranker;
mod ranking;

pub use learn::{LearnOptions, LearnedRules};
pub use predict::{Prediction, Predictions};
pub use ranking::{Candidate, Metrics, Question, RankOptions, Ranking, Scoring};
pub(crate) use {learn::learn, predict::predict};

use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::{Input, Statements, Unsorted};
use annolog_core::graph::{GO_ON, Graph};
use annolog_core::model::{Dictionary, Id, Triple};
use annolog_syntax::input::Source;
use annolog_syntax::rules::RuleFile;
use annolog_syntax::rules::anyburl::{LIKELY, LearnedRule};
use book::{Book, Chapter};
use matcher::Matcher;
use ranker::{Ranked, Ranker};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// AnyBURL adds this to the triples that a rule predicted, so that a rule with few examples counts for less.
const UNSEEN_EXAMPLES: f64 = 5.0;

fn score(predicted: u64, correct: u64) -> f64 {
    correct as f64 / (predicted as f64 + UNSEEN_EXAMPLES)
}

pub(crate) fn rank(
    input: &Input,
    files: &[Arc<RuleFile>],
    test: Source<'_>,
    valid: Option<Source<'_>>,
    options: &RankOptions,
) -> Result<Ranking> {
    if options.steps == 0 || options.top == 0 {
        return Err(Error::InvalidOption("rank needs --steps and --top of at least 1".into()));
    }
    let mut warnings = Vec::new();
    let mut input = input.clone();
    let mut graph = likely(&input, &mut warnings)?;
    let test_name = test.name.clone();
    let mut read = |source| {
        (input.documents, input.warnings, input.union) = Default::default();
        annolog_syntax::input::load_all(&mut input, vec![source], &|_, _, _| ())?;
        likely(&input, &mut warnings)
    };
    let (test, valid) = (read(test)?, valid.map(read).transpose()?.unwrap_or_default());
    let mut terms = Dictionary::extending(input.terms.clone());
    let rules = book::read(files, &input, &mut terms, &mut warnings)?;

    let mut triples = test.triples();
    triples.sort_unstable_by_key(|triple| triple.map(|term| terms.encoded(term)));
    match triples.iter().filter(|triple| !rules.contains_key(&triple[1])).count() {
        _ if triples.is_empty() => return Err(Error::read(&test_name, "it has no triple to rank")),
        0 => {}
        count => warnings
            .push(format!("{test_name}: no rule predicts the relation of {count} of its {} triples", triples.len())),
    }
    let (known, budget) = ([graph.clone(), test, valid], Budget::new(&input.interrupt, 1));
    for _ in 1..options.steps {
        if !advance(&mut graph, &rules, &budget)? {
            break;
        }
    }
    let ranker = Ranker { graph: &graph, terms: &terms, top: options.top, scoring: options.scoring, budget: &budget };
    let both = |&triple: &Triple| [0, 2].map(|end| ask(&ranker, rules.get(&triple[1]), triple, end, &known));
    let questions = triples.par_iter().with_max_len(16).flat_map_iter(both).collect();
    budget.check("ranking")?;
    Ok(Ranking { questions, warnings })
}

/// The triples that a learned rule's body matches at step 0.
fn likely(input: &Input, warnings: &mut Vec<String>) -> Result<Graph> {
    let Statements { mut plain, facts, warnings: own, .. } = Statements::read(input)?;
    warnings.extend(own);
    let used = facts.iter().filter(|fact| fact.span.contains(0) && fact.bound.is_within(LIKELY));
    plain.set_all(used.map(|fact| (fact.triple, crate::Bound::TRUE)).collect());
    let left_out = match facts.iter().filter(|fact| !plain.get(fact.triple).is_known()).count() {
        0 => return Ok(plain),
        1 => "1 statement is".into(),
        count => format!("{count} statements are"),
    };
    warnings.push(format!("{left_out} left out, since learned rules see only what is at least 0.1 at the first step"));
    Ok(plain)
}

/// Adds the heads that are likely enough to match a body at the next step. Tells whether there were any.
fn advance(graph: &mut Graph, rules: &Book, budget: &Budget) -> Result<bool> {
    const BYTES_PER_HEAD: usize = 64;
    budget.restart(graph.len() * BYTES_PER_HEAD);
    let feeding =
        rules.iter().flat_map(|(&relation, own)| own.rules.iter().map(move |scored| (relation, &scored.rule)));
    let feeding: Vec<_> =
        feeding.filter(|(_, rule)| rule.confidence >= LIKELY.lower && !rule.body.is_empty()).collect();
    let conclude = |mut heads: FxHashSet<Triple>, &(relation, rule): &(Id, &LearnedRule)| {
        let _ = Matcher { rule, graph, budget }.heads([None; 2], &mut |subject, object| {
            let is_new =
                !graph.get([subject, relation, object]).is_known() && heads.insert([subject, relation, object]);
            if is_new { budget.charge(BYTES_PER_HEAD) } else { GO_ON }
        });
        heads
    };
    let found: Vec<_> = feeding.par_iter().fold(FxHashSet::default, conclude).collect();
    budget.interrupt().check()?;
    if budget.is_spent() {
        let message =
            format!("the rules' conclusions need {}; lower --steps or raise --min-confidence", budget.describe());
        return Err(Error::Limit { rule: None, message });
    }
    let mut news = Unsorted::default();
    found.into_iter().flatten().for_each(|triple| news.push(triple));
    let news = news.into_graph();
    news.relations().for_each(|(relation, own)| own.runs().iter().for_each(|run| graph.add_new(relation, run.clone())));
    Ok(news.len() > 0)
}

/// `hidden` is the position of the end to find. The other answers that are `known` are left out.
fn ask(ranker: &Ranker<'_>, chapter: Option<&Chapter>, triple: Triple, hidden: usize, known: &[Graph]) -> Question {
    let is_wanted = |entity: Id| {
        let mut other = triple;
        other[hidden] = entity;
        other == triple || known.iter().all(|graph| !graph.get(other).is_known())
    };
    let (mut rank, mut candidates) = (None, Vec::new());
    if let Some(chapter) = chapter {
        let ranked = ranker.rank(chapter, [0, 2].map(|end| (end != hidden).then_some(triple[end])), is_wanted);
        rank = ranked
            .iter()
            .find(|own| own.entity == triple[hidden])
            .map(|own| own.rank)
            .filter(|&own| own <= ranker.top as f64);
        let candidate = |own: &Ranked| Candidate {
            term: ranker.terms.term(own.entity),
            score: own.score,
            rule: chapter.rules[own.rule].rule.text.clone(),
        };
        candidates.extend(ranked.iter().take(ranker.top).map(candidate));
    }
    Question { triple: ranker.terms.rdf_triple(triple), asks_subject: hidden == 0, rank, candidates }
}
