//! Why a triple has its bound, or why it has none.

mod chance;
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
mod tree;
mod why_not;
mod windows;

pub use node::Kind as ProofKind;
pub(crate) use replay::Records;
pub use trace::Firing;
pub use tree::ProofNode;

use crate::check::CheckOptions;
use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use annolog_core::budget::Budget;
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Clock, Dictionary, Prefixes, Step, Time, Triple};
use annolog_engine::{History, Job, chance::Chances};
use annolog_owl::ontology::Ontology;
use node::{Kind, Node};
use prove::Prover;
use std::io::{self, BufWriter, Write};
use std::sync::{Arc, PoisonError};
use std::{collections::BTreeSet, fmt};

/// Which step is explained, and how much is shown. By default that is the last step, in full.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ExplainOptions {
    pub(crate) at: Option<Time>,
    depth: Option<usize>,
    pub(crate) interrupt: Interrupt,
}

impl ExplainOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Explains this step.
    pub fn at(self, step: u64) -> Self {
        self.at_time(step.into())
    }

    /// Explains the step in which this time starts. Before step 0, only what is timeless holds.
    pub fn at_time(mut self, time: Time) -> Self {
        self.at = Some(time);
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

/// A proof of a triple's bound, the reasons why it is unknown, or the axioms that entail it. It prints as a tree, and a
/// program walks it from its [`root`](Self::root).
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
    clock: Clock,
    terms: Arc<Dictionary>,
    prefixes: Prefixes,
    /// It has the labels and the class expressions.
    graph: Graph,
    warnings: Vec<String>,
    is_decided: bool,
    /// Those of a justification.
    pub(crate) axioms: Vec<oxigraph::model::Triple>,
}

/// A finished run, as explanations read it.
#[derive(Clone, Copy)]
pub(crate) struct Explainer<'a> {
    pub job: &'a Job,
    pub history: &'a History,
    pub paths: &'a PathProgram,
    pub records: &'a Records,
    pub has_conflicts: bool,
    pub chances: Option<&'a Chances>,
}

impl Explainer<'_> {
    pub fn explain(&self, triple: &str, step: Step, options: &ExplainOptions) -> Result<Explanation> {
        let mut terms = Dictionary::extending(self.job.terms.clone());
        self.explain_ids(self.read_question(triple, &mut terms)?, terms, step, options)
    }

    /// The proof of a triple that holds, unless it is only stated.
    pub fn prove(&self, triple: Triple, step: Step, options: &ExplainOptions) -> Result<Option<Explanation>> {
        let proof = self.explain_ids(triple, Dictionary::extending(self.job.terms.clone()), step, options)?;
        Ok(Some(proof).filter(|own| own.nodes[0].kind != Kind::Statement))
    }

    fn explain_ids(
        &self,
        triple: Triple,
        terms: Dictionary,
        step: Step,
        options: &ExplainOptions,
    ) -> Result<Explanation> {
        /// A proof that goes back through time more often is found in the record of the whole run.
        const MOST_TRIES: usize = 6;
        if let Some(chances) = self.chances {
            return self.by_chance(chances, triple, terms, step, options);
        }
        let mut steps = BTreeSet::from([0, step]);
        for _ in 0..MOST_TRIES {
            let Some(record) = self.record_of_steps(&steps, &options.interrupt)? else { break };
            let explanation = self.explain_from(&record, triple, terms.clone(), step, options)?;
            let missed = record.missed.into_inner().unwrap_or_else(PoisonError::into_inner);
            if missed.is_empty() {
                return Ok(explanation);
            }
            steps.extend(missed);
        }
        self.explain_from(self.record(&options.interrupt)?, triple, terms, step, options)
    }

    fn explain_from(
        &self,
        record: &record::Record,
        triple: Triple,
        terms: Dictionary,
        step: Step,
        options: &ExplainOptions,
    ) -> Result<Explanation> {
        let (depth, budget) = (options.depth.unwrap_or(usize::MAX), Budget::new(&options.interrupt, 1));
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
        Ok(self.explanation(node::within(prover.nodes, root, depth), triple, terms, step))
    }

    fn explanation(&self, nodes: Vec<Node>, triple: Triple, terms: Dictionary, step: Step) -> Explanation {
        let warnings = self.strangers(triple, &terms);
        let (terms, prefixes, graph) = (Arc::new(terms), self.job.prefixes.clone(), self.job.statements.plain.clone());
        Explanation {
            nodes,
            step: Some(step),
            clock: self.job.statements.clock,
            terms,
            prefixes,
            graph,
            warnings,
            is_decided: true,
            axioms: Vec::new(),
        }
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
    let triples = found.axioms.iter().flatten().map(|&axiom| ontology.axioms[axiom as usize].triple);
    let axioms = triples.map(|triple| ontology.input.terms.rdf_triple(triple)).collect();
    let Ontology { input, graph, .. } = found.ontology;
    Ok(Explanation {
        nodes,
        step: None,
        clock: Clock::default(),
        terms: input.terms,
        prefixes: input.prefixes,
        graph,
        warnings: found.warnings,
        is_decided: found.is_decided,
        axioms,
    })
}

impl Explanation {
    /// The same, about the time before step 0, which has no steps to name.
    pub(crate) fn before_start(mut self) -> Self {
        self.nodes.iter_mut().for_each(|node| node.step = None);
        for node in self.nodes.iter_mut().filter(|node| node.kind == Kind::Unknown) {
            node.note = format!("nothing with a date holds before the run's start, {}", self.clock.text(0));
        }
        Self { step: None, ..self }
    }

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
