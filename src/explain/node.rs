//! The nodes of an explanation. They form a graph without cycles, in which a sub-proof stands once.

use annolog_core::model::{Bound, Id, Step, Triple};
use annolog_owl::ontology::{AxiomId, Ontology};
use std::borrow::Cow;
use std::collections::VecDeque;

pub(crate) type NodeId = usize;

/// What a [`ProofNode`](super::ProofNode) says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A remark, such as a value that was computed.
    #[default]
    Note,
    /// The input states the triple.
    Statement,
    /// A rule gave the triple. Its children are what the body matched.
    Rule,
    /// The lower and the upper end of the bound have different reasons.
    Bounds,
    /// The bound follows from that of the triple's complement.
    Complement,
    /// The triple holds for other names of the same things.
    SameAs,
    /// The bound comes from evidence.
    Evidence,
    /// A path expression that added evidence.
    Path,
    /// An aggregate, with the rows of its group.
    Group,
    /// A window, with the spans that fill it.
    Window,
    /// A pattern that has no match.
    Absent,
    /// Two bounds exclude each other. Its children are both sides.
    Conflict,
    /// The triple is unknown. Its children say why.
    Unknown,
    /// A rule did not give the triple.
    Miss,
    /// The clause at which such a rule fails.
    Failure,
    /// A premise that is named, and not proved.
    Premise,
    /// The axiom follows from its children.
    Entailment,
    /// The axiom was not found to follow.
    NoEntailment,
    /// An axiom of the input.
    Axiom,
    /// An uncertain triple, in a run with independent probabilities.
    Probability,
    /// One of the independent events that such a triple depends on.
    Coin,
}

/// Why a bound from an earlier step still holds where it is used.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lasting {
    Always,
    Static,
    Persistent,
}

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub kind: Kind,
    /// What it is to the node above: one end of a bound, or one side of a conflict.
    pub role: Option<&'static str>,
    pub triple: Option<Triple>,
    pub bound: Option<Bound>,
    pub step: Option<Step>,
    pub round: Option<u32>,
    pub lasting: Option<Lasting>,
    /// Its name, and its file and line.
    pub rule: Option<(String, String)>,
    /// The step whose settled state a delayed rule read.
    pub matched_at: Option<Step>,
    pub file: Option<String>,
    /// The pattern that is absent or fails, as SPARQL with the values filled in.
    pub clause: Option<String>,
    /// The derivative of the probability that is explained by that of this coin.
    pub influence: Option<f64>,
    pub note: String,
    /// The names in the note.
    pub mentions: Vec<Id>,
    /// The note as people read it, with the names that it still has.
    pub readable: Option<(String, Vec<Id>)>,
    pub children: Vec<NodeId>,
    pub is_folded: bool,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Statement => "statement",
            Self::Rule => "rule",
            Self::Bounds => "bounds",
            Self::Complement => "complement",
            Self::SameAs => "sameAs",
            Self::Evidence => "evidence",
            Self::Path => "path",
            Self::Group => "group",
            Self::Window => "window",
            Self::Absent => "absent",
            Self::Conflict => "conflict",
            Self::Unknown => "unknown",
            Self::Miss => "miss",
            Self::Failure => "failure",
            Self::Premise => "premise",
            Self::Entailment => "entailment",
            Self::NoEntailment => "noEntailment",
            Self::Axiom => "axiom",
            Self::Probability => "probability",
            Self::Coin => "coin",
        }
    }
}

impl Lasting {
    pub fn name(self) -> &'static str {
        match self {
            Self::Always => "always",
            Self::Static => "static",
            Self::Persistent => "persistent",
        }
    }
}

impl Node {
    /// A sentence that starts with an axiom.
    pub fn saying(kind: Kind, ontology: &Ontology, axiom: AxiomId, ending: &str) -> Self {
        Self {
            mentions: ontology.names().names_in(ontology.axioms[axiom as usize].triple),
            readable: Some((ontology.manchester(axiom) + ending, ontology.plain_names(axiom))),
            ..Self::new(kind, ontology.text(axiom) + ending)
        }
    }

    pub fn axiom(ontology: &Ontology, axiom: AxiomId) -> Self {
        Self { file: Some(ontology.file(axiom).into()), ..Self::saying(Kind::Axiom, ontology, axiom, "") }
    }

    pub fn new(kind: Kind, note: impl Into<String>) -> Self {
        Self { kind, note: note.into(), ..Self::default() }
    }

    pub fn about(kind: Kind, triple: Triple, bound: Bound) -> Self {
        Self { kind, triple: Some(triple), bound: Some(bound), ..Self::default() }
    }

    pub fn for_people(&self) -> Cow<'_, Self> {
        let readable = |(note, mentions)| Cow::Owned(Self { note, mentions, ..self.clone() });
        self.readable.clone().map_or(Cow::Borrowed(self), readable)
    }

    pub fn remark(&mut self, remark: &str) {
        self.note += if self.note.is_empty() { "" } else { "; " };
        self.note += remark;
    }
}

/// The nodes within `depth` levels of `root`, numbered by their distance from it.
pub(super) fn within(mut nodes: Vec<Node>, root: NodeId, depth: usize) -> Vec<Node> {
    let mut numbers = vec![usize::MAX; nodes.len()];
    numbers[root] = 0;
    let (mut kept, mut pending) = (Vec::new(), VecDeque::from([(root, 0)]));
    while let Some((id, level)) = pending.pop_front() {
        let mut node = std::mem::take(&mut nodes[id]);
        if level == depth && !node.children.is_empty() {
            (node.children, node.is_folded) = (Vec::new(), true);
        }
        for child in &mut node.children {
            if numbers[*child] == usize::MAX {
                numbers[*child] = kept.len() + pending.len() + 1;
                pending.push_back((*child, level + 1));
            }
            *child = numbers[*child];
        }
        kept.push(node);
    }
    kept
}
