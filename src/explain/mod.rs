//! Why a triple has its bound, or why it has none.

mod derived;
mod equality;
mod miss;
mod node;
mod prove;
mod question;
mod record;
mod render;
mod replay;
mod stated;
mod trace;
mod why_not;

pub(crate) use replay::Records;
pub use trace::Firing;

use crate::check::CheckOptions;
use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use annolog_core::budget::Budget;
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Dictionary, Prefixes, Step};
use annolog_engine::{History, Job};
use annolog_owl::ontology::Ontology;
use node::{Kind, Node};
use prove::Prover;
use std::io::{self, BufWriter, Write};
use std::{fmt, sync::Arc};

/// Which step is explained, and how much is shown. By default that is the last step, in full.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ExplainOptions {
    pub(crate) at: Option<Step>,
    depth: Option<usize>,
    interrupt: Interrupt,
}

impl ExplainOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Explains this step.
    pub fn at(mut self, step: u64) -> Self {
        self.at = Some(step);
        self
    }

    /// Folds all that lies more than this many levels below the triple.
    pub fn depth(mut self, levels: usize) -> Self {
        self.depth = Some(levels);
        self
    }

    /// Lets another thread stop the work.
    pub fn interrupt(mut self, interrupt: Interrupt) -> Self {
        self.interrupt = interrupt;
        self
    }
}

/// A proof of a triple's bound, the reasons why it is unknown, or the axioms that entail it. It prints as a tree.
///
/// ```
/// # use annolog::{ExplainOptions, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> <urn:knows> <urn:b> ."))?;
/// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
/// let proof = reasoner.run(&RunOptions::new())?.explain("<urn:b> <urn:knows> <urn:a>", &ExplainOptions::new())?;
/// assert!(proof.to_string().ends_with("  <urn:a> <urn:knows> <urn:b>  [1, 1] stated in data\n"));
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct Explanation {
    /// The first is the root.
    nodes: Vec<Node>,
    step: Option<Step>,
    terms: Arc<Dictionary>,
    prefixes: Prefixes,
    /// It has the labels and the class expressions.
    graph: Graph,
    warnings: Vec<String>,
    is_decided: bool,
}

/// A finished run, as explanations read it.
#[derive(Clone, Copy)]
pub(crate) struct Explainer<'a> {
    pub job: &'a Job,
    pub history: &'a History,
    pub paths: &'a PathProgram,
    pub records: &'a Records,
    pub has_conflicts: bool,
}

impl Explainer<'_> {
    pub fn explain(&self, triple: &str, options: &ExplainOptions) -> Result<Explanation> {
        let (step, depth) = (options.at.unwrap_or(self.history.last_step), options.depth.unwrap_or(usize::MAX));
        let (mut terms, budget) = (Dictionary::extending(self.job.terms.clone()), Budget::new(&options.interrupt, 1));
        let triple = self.read_question(triple, &mut terms)?;
        let own = self.record_of_step(step, &options.interrupt)?;
        let record = own.as_ref().map_or_else(|| self.record(&options.interrupt), Ok)?;
        let (at, mut prover) = (record.settled(step), Prover::new(*self, &terms, &budget));
        let root = if at.bound(at.record.equalities.stored(triple)).is_known() {
            let (root, conflicts) = (prover.premise(triple, at), prover.conflicts(triple, at)?);
            prover.finish(depth)?;
            prover.nodes[root].children.extend(conflicts);
            root
        } else {
            let root = prover.why_not(triple, at, &[])?;
            prover.finish(depth)?;
            root
        };
        budget.check("the explanation")?;
        prover.leave_out_stages();
        let (nodes, warnings) = (node::within(prover.nodes, root, depth), self.strangers(triple, &terms));
        let (terms, prefixes, graph) = (Arc::new(terms), self.job.prefixes.clone(), self.job.statements.plain.clone());
        Ok(Explanation { nodes, step: Some(step), terms, prefixes, graph, warnings, is_decided: true })
    }
}

pub(crate) fn justify(input: &Input, axiom: &str, options: &CheckOptions) -> Result<Explanation> {
    let found = crate::check::justify(input, axiom, options)?;
    let ontology = &found.ontology;
    let node = |kind, axiom, ending| Node::saying(kind, ontology, axiom, ending);
    let mut nodes = vec![match &found.axioms {
        Some(axioms) => {
            Node { children: (1..=axioms.len()).collect(), ..node(Kind::Entailment, found.asked, " follows from") }
        }
        None if found.is_decided => node(Kind::NoEntailment, found.asked, " does not follow"),
        None => node(Kind::NoEntailment, found.asked, " was not derived, and it is undecided whether it follows"),
    }];
    nodes.extend(found.axioms.iter().flatten().map(|&axiom| Node::axiom(ontology, axiom)));
    let Ontology { input, graph, .. } = found.ontology;
    Ok(Explanation {
        nodes,
        step: None,
        terms: input.terms,
        prefixes: input.prefixes,
        graph,
        warnings: found.warnings,
        is_decided: found.is_decided,
    })
}

impl Explanation {
    /// True for a proof, and false if it says why the triple is unknown.
    ///
    /// ```
    /// assert!(!annolog::Reasoner::new().justify("<urn:a> a <urn:A>")?.holds());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn holds(&self) -> bool {
        !matches!(self.nodes[0].kind, Kind::Unknown | Kind::NoEntailment)
    }

    /// False if an axiom was not derived and may follow even so. The [`warnings`](Self::warnings) then say why.
    pub fn is_decided(&self) -> bool {
        self.is_decided
    }

    /// What looks like a mistake in the question, or may make the answer incomplete, as sentences for the user.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// let typo = result.explain("owl:Thng a owl:Class", &annolog::ExplainOptions::new())?;
    /// assert!(typo.warnings()[0].contains("the nearest names are owl:Thing"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes an object with `holds`, `step`, `decided` and `nodes`, the first of which is the root.
    pub fn write_json(&self, writer: impl Write) -> Result<()> {
        buffered(writer, |out| self.json(out))
    }

    /// Writes a graph for Graphviz.
    pub fn write_dot(&self, writer: impl Write) -> Result<()> {
        buffered(writer, |out| self.dot(out))
    }
}

fn buffered<W: Write>(writer: W, write: impl FnOnce(&mut BufWriter<W>) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(writer);
    write(&mut out).and_then(|()| out.flush()).map_err(Error::Write)
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree(f)
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree(f)
    }
}
