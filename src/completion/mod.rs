//! Knowledge-graph completion: ranking the ends of test triples by the learned rules that predict them.

mod matcher;
mod ranking;

pub use ranking::{Candidate, Metrics, Question, RankOptions, Ranking};

use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::{Input, Statements, Unsorted};
use annolog_core::graph::{GO_ON, Graph};
use annolog_core::model::{Dictionary, Id, ONE, Triple};
use annolog_syntax::input::Source;
use annolog_syntax::rules::anyburl::{LIKELY, LearnedRule, read_learned};
use annolog_syntax::rules::{Language, RuleFile};
use matcher::Matcher;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::sync::Arc;

/// AnyBURL adds this to the triples that a rule predicted, so that a rule with few examples counts for less.
const UNSEEN_EXAMPLES: f64 = 5.0;
const EMPTY_BODY_WEIGHT: f64 = 0.01;
const DANGLING_WEIGHT: f64 = 0.1;

struct Scored {
    rule: LearnedRule,
    score: f64,
    text: Arc<str>,
}

/// AnyBURL trusts a rule less if its body asks for nothing, or ends in a variable that anything will satisfy.
fn weight(rule: &LearnedRule) -> f64 {
    let uses = |slot| rule.body.iter().chain([&rule.head]).flatten().filter(|arg| arg.slot() == Some(slot)).count();
    if rule.body.is_empty() {
        EMPTY_BODY_WEIGHT
    } else if (0..rule.variables.len()).any(|slot| uses(slot) == 1) {
        DANGLING_WEIGHT
    } else {
        1.0
    }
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
    let rules = scored_rules(files, &mut terms, &mut warnings)?;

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
    let ranker = Ranker { graph: &graph, known: &known, terms: &terms, top: options.top, budget: &budget };
    let ask =
        |&triple: &Triple| [0, 2].map(|end| ranker.ask(triple, end, rules.get(&triple[1]).map_or(&[], Vec::as_slice)));
    let questions = triples.par_iter().flat_map_iter(ask).collect();
    budget.check("ranking")?;
    Ok(Ranking { questions, warnings })
}

/// By the relation of their heads, the best first.
fn scored_rules(
    files: &[Arc<RuleFile>],
    terms: &mut Dictionary,
    warnings: &mut Vec<String>,
) -> Result<FxHashMap<Id, Vec<Scored>>> {
    let mut rules: FxHashMap<Id, Vec<Scored>> = FxHashMap::default();
    for file in files {
        if file.language() != Language::AnyBurl {
            return Err(Error::read(
                &file.text.name,
                "rank takes AnyBURL's rules, such as `10 9 0.9 q(X,Y) <= p(X,Y)`",
            ));
        }
        for mut rule in read_learned(file, terms, warnings)? {
            let measured =
                rule.counts.map(|(predicted, correct)| correct as f64 / (predicted as f64 + UNSEEN_EXAMPLES));
            let weight = weight(&rule);
            let (score, text) = (
                weight * measured.unwrap_or(f64::from(rule.confidence) / f64::from(ONE)),
                std::mem::take(&mut rule.text).into(),
            );
            rule.head[1]
                .constant()
                .into_iter()
                .zip([Scored { rule, score, text }])
                .for_each(|(relation, scored)| rules.entry(relation).or_default().push(scored));
        }
    }
    rules
        .values_mut()
        .for_each(|rules| rules.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| a.text.cmp(&b.text))));
    Ok(rules)
}

/// The triples that a learned rule's body matches at step 0.
fn likely(input: &Input, warnings: &mut Vec<String>) -> Result<Graph> {
    let Statements { mut plain, facts, warnings: own, .. } = Statements::read(input)?;
    warnings.extend(own);
    plain.set_all(
        facts
            .iter()
            .filter(|fact| fact.span.contains(0) && fact.bound.is_within(LIKELY))
            .map(|fact| (fact.triple, crate::Bound::TRUE))
            .collect(),
    );
    Ok(plain)
}

/// Adds the heads that are likely enough to match a body at the next step. Tells whether there were any.
fn advance(graph: &mut Graph, rules: &FxHashMap<Id, Vec<Scored>>, budget: &Budget) -> Result<bool> {
    const BYTES_PER_HEAD: usize = 64;
    budget.restart(graph.len() * BYTES_PER_HEAD);
    let feeding = rules.iter().flat_map(|(&relation, rules)| rules.iter().map(move |scored| (relation, &scored.rule)));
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

struct Ranker<'a> {
    graph: &'a Graph,
    known: &'a [Graph],
    terms: &'a Dictionary,
    top: usize,
    budget: &'a Budget,
}

impl Ranker<'_> {
    /// `hidden` is the position of the end to find.
    fn ask(&self, triple: Triple, hidden: usize, rules: &[Scored]) -> Question {
        let given = [0, 2].map(|end| (end != hidden).then_some(triple[end]));
        // For each candidate, the rules that predict it, in their order.
        let mut found: FxHashMap<Id, SmallVec<[u32; 4]>> = FxHashMap::default();
        for (index, scored) in (0..).zip(rules) {
            let _ = Matcher { rule: &scored.rule, graph: self.graph, budget: self.budget }.heads(
                given,
                &mut |subject, object| {
                    let by = found.entry(if hidden == 0 { subject } else { object }).or_default();
                    by.extend((by.last() != Some(&index)).then_some(index));
                    GO_ON
                },
            );
        }
        let is_other_answer = |entity: Id| {
            let mut other = triple;
            other[hidden] = entity;
            other != triple && self.known.iter().any(|graph| graph.get(other).is_known())
        };
        // Scores are not negative, so their bits are in their order.
        let scores =
            |by: &[u32]| by.iter().map(|&index| rules[index as usize].score.to_bits()).collect::<SmallVec<[u64; 4]>>();
        let mut candidates: Vec<_> = found
            .iter()
            .filter(|(entity, _)| !is_other_answer(**entity))
            .map(|(&entity, by)| (scores(by), entity, by[0]))
            .collect();
        let rank = found.get(&triple[hidden]).map(|by| scores(by)).map(|own| {
            let count = |order| candidates.iter().filter(|other| other.0.cmp(&own) == order).count() as f64;
            count(std::cmp::Ordering::Greater) + (count(std::cmp::Ordering::Equal) + 1.0) / 2.0
        });
        let order = |a: &(SmallVec<[u64; 4]>, Id, u32), b: &(SmallVec<[u64; 4]>, Id, u32)| {
            b.0.cmp(&a.0).then_with(|| self.terms.encoded(a.1).cmp(self.terms.encoded(b.1)))
        };
        if candidates.len() > self.top {
            candidates.select_nth_unstable_by(self.top, order);
            candidates.truncate(self.top);
        }
        candidates.sort_unstable_by(order);
        let candidate = |&(_, entity, best): &(_, Id, u32)| {
            let Scored { score, text, .. } = &rules[best as usize];
            Candidate { term: self.terms.term(entity), score: *score, rule: text.clone() }
        };
        let (rank, candidates) =
            (rank.filter(|&rank| rank <= self.top as f64), candidates.iter().map(candidate).collect());
        Question { triple: self.terms.rdf_triple(triple), asks_subject: hidden == 0, rank, candidates }
    }
}
