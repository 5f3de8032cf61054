//! An explanation as a tree that a program can walk.

use super::Explanation;
use super::ProofKind;
use super::node::{Node, NodeId};
use annolog_core::model::Bound;
use oxigraph::model::Triple;
use std::fmt;

/// One line of an [`Explanation`], with the lines that it rests on.
///
/// A sub-proof that is used twice is one node with two parents. A walk that does not remember the [`id`](Self::id)s it has seen
/// can therefore take exponential time.
///
/// ```
/// use annolog::proofs::{ExplainOptions, ProofKind};
/// # use annolog::{Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> <urn:knows> <urn:b> ."))?;
/// reasoner.add_rules(Source::text("rules", "# rule: mutual\nCONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
/// let proof = reasoner.run(&RunOptions::new())?.explain("<urn:b> <urn:knows> <urn:a>", &ExplainOptions::new())?;
///
/// assert_eq!((proof.root().kind(), proof.root().rule()), (ProofKind::Rule, Some("mutual")));
/// let premise = proof.root().children().next().unwrap();
/// assert_eq!((premise.kind(), premise.file()), (ProofKind::Statement, Some("data")));
/// assert_eq!(premise.triple().unwrap().to_string(), "<urn:a> <urn:knows> <urn:b>");
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ProofNode<'a> {
    explanation: &'a Explanation,
    id: NodeId,
}

impl Explanation {
    /// The line about what was asked. [`ProofNode`] has an example.
    pub fn root(&self) -> ProofNode<'_> {
        ProofNode { explanation: self, id: 0 }
    }

    /// Each node once, the root first, in the order of their ids.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = ProofNode<'_>> {
        (0..self.nodes.len()).map(|id| ProofNode { explanation: self, id })
    }
}

impl<'a> ProofNode<'a> {
    fn node(self) -> &'a Node {
        &self.explanation.nodes[self.id]
    }

    /// Its position in [`Explanation::nodes`], which is also its `id` in JSON.
    pub fn id(self) -> usize {
        self.id
    }

    /// What sort of reason it is.
    pub fn kind(self) -> ProofKind {
        self.node().kind
    }

    /// The nodes that it rests on, or below a failure those that say why.
    pub fn children(self) -> impl ExactSizeIterator<Item = ProofNode<'a>> {
        self.node().children.iter().map(move |&id| Self { id, ..self })
    }

    /// Whether it has children that [`ExplainOptions::depth`](super::ExplainOptions::depth) left out.
    pub fn is_folded(self) -> bool {
        self.node().is_folded
    }

    /// The triple that it is about.
    pub fn triple(self) -> Option<Triple> {
        self.node().triple.map(|triple| self.explanation.terms.rdf_triple(triple))
    }

    /// The bound that it gives that triple.
    pub fn bound(self) -> Option<Bound> {
        self.node().bound
    }

    /// The step at which that bound was given.
    pub fn step(self) -> Option<u64> {
        self.node().step
    }

    /// The name of the rule that fired, or that did not.
    pub fn rule(self) -> Option<&'a str> {
        self.node().rule.as_ref().map(|rule| rule.0.as_str())
    }

    /// The source that has the statement or the axiom.
    pub fn file(self) -> Option<&'a str> {
        self.node().file.as_deref()
    }
}

/// Its own line, without its children.
impl fmt::Display for ProofNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explanation.line(self.node()))
    }
}

impl fmt::Debug for ProofNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {self}", self.id)
    }
}
