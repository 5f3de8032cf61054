//! The leaves of a proof: statements of the input, and evidence.

use super::node::{Kind, Node, NodeId};
use super::prove::{Fits, Prover};
use super::record::Moment;
use crate::error::Result;
use annolog_core::facts::Fact;
use annolog_core::model::{Bound, Evidence, Triple};

fn weights(evidence: Evidence) -> String {
    let [positive, negative] = evidence.shown();
    format!("{positive} for and {negative} against")
}

impl<'a> Prover<'a> {
    /// A statement that holds at that moment and gives a fitting bound, under any of the triple's names.
    pub fn stated(&mut self, triple: Triple, at: Moment<'a>, fits: Fits<'_>) -> Result<Option<Node>> {
        let (statements, equalities) = (&self.result.job.statements, &at.record.equalities);
        let spellings = equalities.spellings(equalities.stored(triple), [None; 2]);
        let is_stated = |&other: &Triple| {
            statements.plain.get(other).is_known()
                || !statements.facts_about(other).is_empty()
                || statements.gained_evidence(other).is_some()
        };
        for triple in [triple].into_iter().chain(spellings.filter(|&other| other != triple)).filter(is_stated) {
            let holds = |fact: &Fact| if at.is_ahead() { fact.is_timeless() } else { fact.span.contains(at.step) };
            let is_plain = statements.plain.get(triple).is_known();
            let plain = is_plain.then(|| Fact::plain(triple, self.result.job.input.document_of(triple)));
            let facts = plain.into_iter().chain(statements.facts_about(triple).iter().copied());
            let fitting = facts.filter(|fact| holds(fact) && fits(fact.bound));
            if let Some(fact) =
                Fact::foremost(fitting, self.result.job.options.update == annolog_engine::Update::Override)
            {
                return Ok(Some(self.statement(fact)));
            }
            if statements.gained_evidence(triple).is_some_and(|evidence| fits(evidence.bound(statements.horizon))) {
                return self.evidence(triple).map(Some);
            }
        }
        for spelling in equalities.spellings(equalities.stored(triple), [None; 2]) {
            if let Some(&fact) =
                statements.derived_about(spelling).iter().find(|fact| fact.span.contains(at.step) && fits(fact.bound))
            {
                return self.dated(fact, at);
            }
        }
        let is_respelling = self.result.job.merger.as_ref().is_some_and(|merger| merger.is_respelling(triple));
        Ok(is_respelling
            .then(|| Node { note: "they have the same value".into(), ..Node::about(Kind::Note, triple, Bound::TRUE) }))
    }

    pub fn statement(&self, fact: Fact) -> Node {
        let file = Some(self.result.job.input.documents[fact.document as usize].name.clone());
        let mut node = Node { file, ..Node::about(Kind::Statement, fact.triple, fact.bound) };
        if !fact.is_timeless() {
            node.remark(&format!("it holds {}", self.result.job.statements.clock.during(fact.span)));
        }
        if let Some(evidence) = self.result.job.statements.stated_evidence(fact.triple).filter(|_| fact.is_evidence) {
            node.remark(&format!("its evidence is {}", weights(evidence)));
        }
        node
    }

    /// All the evidence of a triple: what is stated, and the paths that added most.
    pub fn evidence(&mut self, triple: Triple) -> Result<Node> {
        let (result, statements) = (self.result, &self.result.job.statements);
        let all = statements.evidence_of(triple).unwrap_or_default();
        let mut shown = statements.stated_evidence(triple).unwrap_or_default();
        let mut children: Vec<NodeId> = shown.exists().then(|| self.edge(triple, shown)).into_iter().collect();
        for (place, route) in result.paths.routes(triple, statements, &result.job.terms)? {
            shown += route.evidence;
            let edges = route.edges.iter().map(|&(edge, evidence)| self.edge(edge, evidence)).collect();
            let note = format!("a path gives {}", weights(route.evidence));
            children.push(self.add(Node { children: edges, file: Some(place.into()), ..Node::new(Kind::Path, note) }));
        }
        if all.total() - shown.total() > 1e-9 * all.total() {
            children.push(self.add(Node::new(Kind::Note, "weaker paths give the rest")));
        }
        Ok(Node { note: weights(all), children, ..Node::about(Kind::Evidence, triple, all.bound(statements.horizon)) })
    }

    fn edge(&mut self, triple: Triple, evidence: Evidence) -> NodeId {
        let (input, statements) = (&self.result.job.input, &self.result.job.statements);
        let stated = statements.stated_evidence(triple);
        let fact = statements.facts_about(triple).iter().find(|fact| fact.is_evidence);
        let file = stated.map(|_| fact.map_or_else(|| input.document_of(triple), |fact| fact.document));
        let mut node = Node::new(if stated.is_some() { Kind::Statement } else { Kind::Evidence }, weights(evidence));
        if evidence.positive > stated.unwrap_or_default().positive
            || evidence.total() > stated.unwrap_or_default().total()
        {
            node.remark("that includes what earlier passes added");
        }
        self.add(Node {
            triple: Some(triple),
            file: file.map(|file| input.documents[file as usize].name.clone()),
            ..node
        })
    }
}
