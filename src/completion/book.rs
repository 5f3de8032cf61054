//! The rules of some files with their scores, filed so that a question meets only those that can answer it.

use super::score;
use crate::error::{Error, Result};
use annolog_core::facts::{Input, Statements};
use annolog_core::graph::{GO_ON, Graph, Part};
use annolog_core::model::{Dictionary, Id, ONE, vocab};
use annolog_program::{Arg, Clause, Comparison, Expr, Functions, Printer, Rule};
use annolog_syntax::rules::anyburl::{LearnedRule, read_learned};
use annolog_syntax::rules::sparql::Setting;
use annolog_syntax::rules::{Language, RuleFile};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

const EMPTY_BODY_WEIGHT: f64 = 0.01;
const DANGLING_WEIGHT: f64 = 0.1;
/// The matcher has room for so many variables and atoms.
const MOST_PARTS: usize = 26;

pub(super) struct Scored {
    pub rule: LearnedRule,
    pub score: f64,
}

/// What the known end of a question must be, or have, for a rule to match.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Nothing,
    Name(Id),
    /// An edge with this relation, as its subject or its object, to this entity.
    Edge(Id, usize, Id),
}

/// The rules with one relation in their heads.
pub(super) struct Chapter {
    /// The best first.
    pub rules: Vec<Scored>,
    /// By the position of the known end.
    index: FxHashMap<(usize, Need), Vec<u32>>,
}

pub(super) type Book = FxHashMap<Id, Chapter>;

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

pub(super) fn read(
    files: &[Arc<RuleFile>],
    input: &Input,
    terms: &mut Dictionary,
    warnings: &mut Vec<String>,
) -> Result<Book> {
    let mut chapters: FxHashMap<Id, Vec<Scored>> = FxHashMap::default();
    for file in files {
        let rules = match file.language() {
            Language::AnyBurl => read_learned(file, terms, warnings)?,
            Language::Sparql => read_sparql(file, input, terms, warnings)?,
            _ => {
                return Err(Error::read(
                    &file.text.name,
                    "rank takes AnyBURL's rules, such as `10 9 0.9 q(X,Y) <= p(X,Y)`, or SPARQL",
                ));
            }
        };
        for rule in rules {
            let own = rule
                .counts
                .map_or(f64::from(rule.confidence) / f64::from(ONE), |(predicted, correct)| score(predicted, correct));
            let score = weight(&rule) * own;
            chapters.entry(rule.head[1].constant().unwrap_or_default()).or_default().push(Scored { rule, score });
        }
    }
    Ok(chapters.into_par_iter().map(|(relation, rules)| (relation, Chapter::new(rules))).collect())
}

fn read_sparql(
    file: &RuleFile,
    input: &Input,
    terms: &mut Dictionary,
    warnings: &mut Vec<String>,
) -> Result<Vec<LearnedRule>> {
    let (prefixes, statements) = (&mut input.prefixes.clone(), &Statements::plain(Graph::default()));
    let (functions, hidden, inferred_graph) = (&Functions::default(), &[], vocab::INFERRED);
    let rules = file.read(
        None,
        &mut Setting { terms, prefixes, functions, statements, hidden, inferred_graph, warnings, spellings: None },
    )?;
    let names = annolog_core::facts::Names { terms, prefixes, graph: &statements.plain };
    let learned = |rule: &Rule| {
        let fault = "rank takes AnyBURL's rules, or SPARQL's with one head that has a constant an:lower, and a body of plain patterns and !=";
        plain(rule, Printer::new(&rule.names, names)).ok_or_else(|| Error::from(rule.error(fault)))
    };
    let mut rules = rules.iter().map(learned).collect::<Result<Vec<_>>>()?;
    rules.retain(|rule| f64::from(rule.confidence) >= file.options.min_confidence * f64::from(ONE));
    Ok(rules)
}

/// All the ends of a learned rule differ anyway, so a filter that says so adds nothing.
fn plain(rule: &Rule, printer: Printer<'_>) -> Option<LearnedRule> {
    fn only_differs(expr: &Expr) -> bool {
        let is_end = |own: &Expr| matches!(own, Expr::Slot(_) | Expr::Constant(..));
        match expr {
            Expr::And(parts) => parts.iter().all(only_differs),
            Expr::Not(own) => {
                matches!(&**own, Expr::Compare(Comparison::Equal | Comparison::SameTerm, ends) if ends.iter().all(is_end))
            }
            _ => false,
        }
    }
    let [head] = &rule.heads[..] else { return None };
    let atom = |clause: &Clause| {
        clause.plain_atom().filter(|own| own.within.lower > 0 && own.lower.or(own.upper).is_none()).map(|own| own.terms)
    };
    let patterns = rule.body.iter().filter(|own| !matches!(own, Clause::Filter(expr) if only_differs(expr)));
    let (body, [Some(s), Some(p), Some(o)]) =
        (patterns.map(atom).collect::<Option<Vec<_>>>()?, head.terms.each_ref().map(|own| own.arg()))
    else {
        return None;
    };
    let is_plain = rule.windows.is_empty() && body.iter().chain([&[s, p, o]]).all(|own| own[1].constant().is_some());
    let text = format!(
        "{} <= {}",
        printer.pattern([s, p, o]),
        Vec::from_iter(body.iter().map(|&own| printer.pattern(own))).join(" . ")
    );
    let confidence = head.constant_bound().filter(|_| is_plain && rule.width.max(body.len()) <= MOST_PARTS)?.lower;
    Some(LearnedRule {
        text: text.into(),
        line: 0,
        confidence,
        counts: None,
        head: [s, p, o],
        body,
        variables: rule.names.clone(),
    })
}

impl Chapter {
    fn new(mut rules: Vec<Scored>) -> Self {
        rules.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| a.rule.text.cmp(&b.rule.text)));
        let mut index = FxHashMap::<_, Vec<u32>>::default();
        for (Scored { rule, .. }, position) in rules.iter().zip(0..) {
            for known in [0, 2] {
                let edge = |atom: &[Arg; 3]| {
                    let side = [0, 2].into_iter().find(|&side| atom[side] == rule.head[known])?;
                    Some(Need::Edge(atom[1].constant()?, side, atom[2 - side].constant()?))
                };
                let need = rule.head[known].constant().map(Need::Name).or_else(|| rule.body.iter().find_map(edge));
                index.entry((known, need.unwrap_or(Need::Nothing))).or_default().push(position);
            }
        }
        Self { rules, index }
    }

    /// In order, the positions of the rules that may have a head with this entity at this end.
    pub fn open_to(&self, entity: Id, known: usize, graph: &Graph) -> Vec<u32> {
        let mut positions = Vec::new();
        let mut add = |need| positions.extend_from_slice(self.index.get(&(known, need)).map_or(&[], Vec::as_slice));
        [Need::Nothing, Need::Name(entity)].into_iter().for_each(&mut add);
        for (side, pattern) in [(0, [Some(entity), None, None]), (2, [None, None, Some(entity)])] {
            let _ =
                graph.scan(pattern, Part::WHOLE, |edge, _| (add(Need::Edge(edge[1], side, edge[2 - side])), GO_ON).1);
        }
        positions.sort_unstable();
        positions
    }
}
