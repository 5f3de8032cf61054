//! Why a triple has its probability: its most probable proof, and how much each coin matters.

use super::node::{self, Kind, Node, NodeId};
use super::{ExplainOptions, Explainer, Explanation, Records};
use crate::error::Result;
use annolog_core::facts::Fact;
use annolog_core::model::{Bound, Dictionary, Step, Triple, is_hidden};
use annolog_engine::Run;
use annolog_engine::chance::{Chances, Inquiry, Label, Origin};
use annolog_engine::counting::{Answer, CoinId, Gate, Wire, Witness};
use rustc_hash::{FxHashMap, FxHashSet};

const COINS_SHOWN: usize = 20;

impl Explainer<'_> {
    pub(super) fn by_chance(
        &self,
        chances: &Chances,
        triple: Triple,
        terms: Dictionary,
        step: Step,
        options: &ExplainOptions,
    ) -> Result<Explanation> {
        let records = [&chances.sure, &chances.possible].map(|run| Records::new(None, &run.job));
        let [sure, possible] = [(&chances.sure, &records[0]), (&chances.possible, &records[1])]
            .map(|(Run { job, history, .. }, records)| Explainer { job, history, records, chances: None, ..*self });
        if sure.history.bound(triple, step).is_known() {
            return sure.explain_ids(triple, terms, step, options);
        } else if !possible.history.bound(triple, step).is_known() {
            let mut why_not = possible.explain_ids(triple, terms, step, options)?;
            why_not.nodes[0].remark("it holds in no world, and below every coin is taken as heads");
            return Ok(why_not);
        }
        let inquiry = chances.inquiry(&[(triple, step)], true, &options.interrupt)?;
        let answer = inquiry.problem().answers(&inquiry.outputs)[0];
        let root = match answer {
            Answer::Never => Node {
                triple: Some(triple),
                ..Node::new(Kind::Unknown, "it holds in no world that has any probability")
            },
            _ => Node::about(Kind::Probability, triple, answer.bound()),
        };
        let mut writer =
            Writer { chances, inquiry: &inquiry, sure, options, nodes: vec![root], heads: FxHashSet::default() };
        if answer != Answer::Never {
            writer.finish(answer)?;
        }
        options.interrupt.check()?;
        Ok(self.explanation(node::within(writer.nodes, 0, options.depth.unwrap_or(usize::MAX)), triple, terms, step))
    }
}

struct Writer<'a> {
    chances: &'a Chances,
    inquiry: &'a Inquiry,
    sure: Explainer<'a>,
    options: &'a ExplainOptions,
    nodes: Vec<Node>,
    /// The coins that the proof rests on.
    heads: FxHashSet<CoinId>,
}

impl Writer<'_> {
    fn add(&mut self, parent: NodeId, node: Node) -> NodeId {
        let id = self.nodes.len();
        self.nodes.push(node);
        self.nodes[parent].children.push(id);
        id
    }

    fn finish(&mut self, answer: Answer) -> Result<()> {
        let (problem, output, is_exact) =
            (self.inquiry.problem(), self.inquiry.outputs[0], matches!(answer, Answer::Exact(_)));
        self.nodes[0].remark(match answer {
            Answer::Sampled(_) => "that is an estimate from samples, with 99 % confidence",
            Answer::Within(_) => "it is inexact: counting was too hard, and its probability lies within that",
            _ if !self.chances.given.is_empty() => "that is its probability under the condition",
            _ => "that is its probability",
        });
        if let Some(witness) = problem.witness(output, is_exact) {
            let title = self.add(0, Node::default());
            self.prove(&witness, title, output)?;
            let product: f64 = self.heads.iter().map(|&coin| self.inquiry.coins[coin as usize].bound.lower()).product();
            let which = if is_exact { "the most probable proof" } else { "a probable proof" };
            self.nodes[title].note =
                format!("{which}, whose coins all land heads with probability {}", rounded(product));
        }
        let Some(counter) = is_exact.then(|| problem.counter(&[output])).flatten() else { return Ok(()) };
        let lowers = Vec::from_iter(counter.coins.iter().map(|&coin| self.inquiry.coins[coin as usize].bound.lower()));
        let slopes = counter.gradient(&lowers, &[1.0]).unwrap_or_default().into_iter().map(rounded);
        let mut coins = Vec::from_iter(counter.coins.iter().copied().zip(slopes).filter(|own| own.1 != 0.0));
        coins.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0)));
        if !coins.is_empty() {
            let more = if coins.len() > COINS_SHOWN {
                format!(", the first {COINS_SHOWN} of {}", coins.len())
            } else {
                String::new()
            };
            let title = self.add(0, Node::new(Kind::Note, format!("the coins by their influence{more}")));
            for (coin, influence) in coins.into_iter().take(COINS_SHOWN) {
                self.add(title, Node { kind: Kind::Coin, influence: Some(influence), ..self.coin(coin) });
            }
        }
        Ok(())
    }

    fn when(&self, step: Step) -> Option<Step> {
        (self.chances.last_step > 0).then_some(step)
    }

    fn rule(&self, index: usize) -> Option<(String, String)> {
        self.chances.job.program.rules.get(index).map(|rule| (rule.name.clone(), rule.place.clone()))
    }

    fn coin(&self, coin: CoinId) -> Node {
        let (job, bound) = (&self.chances.job, self.inquiry.coins[coin as usize].bound);
        match self.inquiry.origins[coin as usize] {
            Origin::Head { rule, triple, step } => {
                Node { rule: self.rule(rule), step: self.when(step), ..Node::about(Kind::Rule, triple, bound) }
            }
            Origin::Stated(at) => {
                let fact @ Fact { triple, document, span, choice, .. } = self.chances.coins[at].fact;
                let file = job.input.documents.get(document as usize).map_or("a rule or a path file", |own| &own.name);
                let mut node = Node { file: Some(file.into()), ..Node::about(Kind::Statement, triple, bound) };
                (!fact.is_timeless()).then(|| node.remark(&format!("it holds {}", job.statements.clock.during(span))));
                choice.into_iter().for_each(|name| {
                    node.remark(&format!("it is in the choice {}", job.prefixes.id(&job.terms, name)))
                });
                node
            }
        }
    }

    /// Follows the reasons of the witness. A labelled wire becomes a node, or tells more about the node above it.
    fn prove(&mut self, witness: &Witness, title: NodeId, output: Wire) -> Result<()> {
        let Inquiry { circuit, labels, origins, .. } = self.inquiry;
        let (mut made, mut sure, mut seen) = (FxHashMap::default(), FxHashMap::default(), FxHashSet::default());
        let mut pending = vec![(title, output)];
        while let Some((mut parent, wire)) = pending.pop() {
            match (labels.get(&wire), circuit.gate(wire)) {
                _ if !seen.insert((parent, wire)) => continue,
                (Some(&(Label::Triple(triple) | Label::Sure(triple), _)), _) if is_hidden(triple[1]) => {}
                (Some(&(Label::Sure(triple), step)), _) => {
                    let id = sure.get(&(triple, step)).copied().map_or_else(|| self.graft(triple, step), Ok)?;
                    sure.insert((triple, step), id);
                    self.nodes[parent].children.push(id);
                }
                (Some((Label::Triple(_), _)), _) if let Some(&id) = made.get(&wire) => {
                    self.nodes[parent].children.push(id);
                    continue;
                }
                (Some(&(Label::Triple(triple), step)), _) => {
                    parent = self.add(
                        parent,
                        Node { kind: Kind::Premise, triple: Some(triple), step: self.when(step), ..Node::default() },
                    );
                    made.insert(wire, parent);
                }
                (Some(&(Label::Match(rule), step)), _) if self.nodes[parent].kind == Kind::Premise => {
                    let (rule, matched_at) =
                        (self.rule(rule), self.when(step).filter(|&own| Some(own) != self.nodes[parent].step));
                    self.nodes[parent] =
                        Node { kind: Kind::Rule, rule, matched_at, ..std::mem::take(&mut self.nodes[parent]) };
                }
                (Some((Label::Absent(clause), _)), _) => {
                    self.add(parent, Node { kind: Kind::Absent, clause: Some(clause.to_string()), ..Node::default() });
                    continue;
                }
                (Some((Label::Group(rows), _)), _) => {
                    parent = self.add(
                        parent,
                        Node::new(Kind::Group, format!("of a group's uncertain rows, {rows} in all, these count")),
                    );
                }
                (_, Gate::Coin(coin)) => {
                    self.heads.insert(coin);
                    match origins[coin as usize] {
                        Origin::Stated(_) => self.nodes[parent] = self.coin(coin),
                        Origin::Head { .. } => {
                            let bound: Bound = self.inquiry.coins[coin as usize].bound;
                            self.nodes[parent].remark(&format!("it fires with probability {}", bound.lower()));
                        }
                    }
                }
                _ => {}
            }
            let inputs = circuit.inputs(wire).iter().copied();
            match circuit.gate(wire) {
                Gate::And => pending.extend(inputs.rev().map(|input| (parent, input))),
                Gate::Or => pending.extend(
                    inputs.filter_map(|input| Some((witness.rank(input)?, input))).min().map(|own| (parent, own.1)),
                ),
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds the ordinary proof of a triple that is sure.
    fn graft(&mut self, triple: Triple, step: Step) -> Result<NodeId> {
        let (terms, first) = (Dictionary::extending(self.chances.job.terms.clone()), self.nodes.len());
        let mut nodes = self.sure.explain_ids(triple, terms, step, self.options)?.nodes;
        nodes.iter_mut().flat_map(|node| &mut node.children).for_each(|child| *child += first);
        self.nodes.extend(nodes);
        Ok(first)
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1e9).round() / 1e9
}
