use super::local::Walker;
use super::matrix::Matrix;
use super::syntax::{Parser, Path, View};
use super::whole::Pass;
use super::{Network, Overrun, PathProgram};
use crate::error::Result;
use annolog_core::facts::{Input, Statements};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Dictionary, Id, Prefixes};
use annolog_syntax::input::{Source, Text};
use oxigraph::model::{NamedNode, Term, TermRef};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Where an evaluation starts and how far it may go. By default it covers the whole graph.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EvidenceOptions {
    from: Option<String>,
    budget: Option<u64>,
    max_triples: Option<u64>,
}

impl EvidenceOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives only the edges that start at this node, a prefixed name or an IRI, and walks only what it reaches.
    pub fn from(mut self, node: impl Into<String>) -> Self {
        self.from = Some(node.into());
        self
    }

    /// Stops after following this many edges, the best supported first. No edge gets more than its full evidence.
    pub fn budget(mut self, edges: u64) -> Self {
        self.budget = Some(edges);
        self
    }

    /// Limits the edges of the result and of each stored product. The default follows the machine's memory.
    pub fn max_triples(mut self, edges: u64) -> Self {
        self.max_triples = Some(edges);
        self
    }
}

/// The data's evidence and path files, ready for any number of expressions.
///
/// ```
/// # use annolog::{EvidenceOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/scholars/data.ttl"))?;
/// let coauthors = reasoner.evidence()?.evaluate(":wrote / ^:wrote & not(self)", &EvidenceOptions::new().from(":ada"))?;
/// assert_eq!(coauthors.len(), 2);
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct EvidenceGraph {
    statements: Statements,
    program: PathProgram,
    terms: Arc<Dictionary>,
    prefixes: Prefixes,
    interrupt: Interrupt,
}

/// The edges that an evaluation found.
pub struct Edges {
    /// Each with its property, unless it is the value of an expression.
    matrices: Vec<(Option<Id>, Matrix)>,
    terms: Dictionary,
    prefixes: Prefixes,
    horizon: f64,
    is_partial: bool,
    warnings: Vec<String>,
}

/// Two terms, and the evidence that they are related.
///
/// ```
/// # use annolog::{EvidenceOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> <urn:p> <urn:b> {| <urn:annolog:positive> 3 ; <urn:annolog:negative> 1 |} ."))?;
/// let edge = reasoner.evidence()?.evaluate("<urn:p>", &EvidenceOptions::new())?.iter().next().unwrap();
/// assert_eq!((edge.frequency, edge.confidence), (0.75, 0.8));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts. After a transpose that may be a literal.
    pub subject: Term,
    /// `None` for the value of an expression.
    pub predicate: Option<NamedNode>,
    /// Where it ends.
    pub object: Term,
    /// The weight of the evidence for it.
    pub positive: f64,
    /// The weight of the evidence against it.
    pub negative: f64,
    /// The positive share of the evidence, to nine places.
    pub frequency: f64,
    /// The evidence's share of itself plus the horizon, to nine places.
    pub confidence: f64,
}

pub(crate) fn read(input: &Input, paths: &[Arc<Text>], passes: Option<u32>) -> Result<EvidenceGraph> {
    let input = annolog_syntax::input::with_imports(input)?;
    let statements = Statements::read(&input)?;
    let (mut terms, mut prefixes) = (Dictionary::extending(input.terms.clone()), input.prefixes.clone());
    let program = PathProgram::read(paths, passes, &mut prefixes, &mut terms)?;
    Ok(EvidenceGraph { statements, program, terms: Arc::new(terms), prefixes, interrupt: input.interrupt.clone() })
}

impl EvidenceGraph {
    /// The value of a path expression, after the path files have run.
    ///
    /// ```
    /// # use annolog::{EvidenceOptions, Reasoner};
    /// assert!(Reasoner::new().evidence()?.evaluate("deduction(rdfs:subClassOf)", &EvidenceOptions::new())?.is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn evaluate(&self, expression: &str, options: &EvidenceOptions) -> Result<Edges> {
        let mut terms = Dictionary::extending(self.terms.clone());
        let text = Source::text("expression", expression).read_text()?;
        let path = Parser::new(&text, &mut self.prefixes.clone(), &mut terms).expression()?;
        self.answer(terms, options, |_| vec![(None, path)])
    }

    /// All the evidence of the properties that the path files add to or, without any, of every property.
    ///
    /// ```
    /// # use annolog::{EvidenceOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:p> <urn:b> ."))?;
    /// reasoner.add_paths(Source::text("paths", "<urn:q> += ^<urn:p> ."))?;
    /// assert_eq!(reasoner.evidence()?.properties(&EvidenceOptions::new())?.len(), 1);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn properties(&self, options: &EvidenceOptions) -> Result<Edges> {
        self.answer(Dictionary::extending(self.terms.clone()), options, |network| {
            let mut properties =
                if self.program.assignments.is_empty() { network.properties() } else { self.program.assigned() };
            properties.sort_by_key(|&property| self.terms.encoded(property));
            properties
                .into_iter()
                .map(|property| (Some(property), Path::Edges { property, view: View::default() }))
                .collect()
        })
    }

    fn answer(
        &self,
        mut terms: Dictionary,
        options: &EvidenceOptions,
        paths: impl FnOnce(&Network<'_>) -> Vec<(Option<Id>, Path)>,
    ) -> Result<Edges> {
        let start = options.from.as_deref().map(|node| self.node(node, &mut terms)).transpose()?;
        let program = &self.program;
        let network = Network::new(&self.statements, &terms, options.max_triples, self.interrupt.clone());
        let paths = paths(&network);
        let mut warnings = self.statements.warnings.clone();
        warnings.extend(network.check_names(
            program.paths().chain(paths.iter().map(|(_, path)| (path, "expression"))),
            program,
            &self.prefixes,
        ));
        warnings.extend(
            start
                .filter(|&node| !network.is_node(node))
                .map(|node| format!("{} has no edges with evidence", self.prefixes.id(&terms, node))),
        );

        let (matrices, is_partial) = if start.is_none() && options.budget.is_none() {
            let gained = network.run_passes(program)?;
            let mut pass = Pass { network: &network, gained: &gained, views: FxHashMap::default() };
            (paths.iter().map(|(property, path)| Ok((*property, pass.evaluate(path, None)?))).collect(), false)
        } else {
            let transposed: Vec<Path> =
                program.assignments.iter().map(|assignment| assignment.path.transposed(true)).collect();
            let mut walker = Walker::new(&network, &program.assignments, &transposed, options.budget);
            let starts = start.map_or(0..network.height, |node| node..node + 1);
            let walked = paths
                .iter()
                .map(|(property, path)| Ok((*property, walker.rows(path, program.passes, starts.clone())?)));
            (walked.collect::<Result<Vec<_>, Overrun>>(), walker.is_cut_off)
        };
        let matrices = matrices.map_err(|overrun| network.explain(overrun, "expression"))?;
        Ok(Edges {
            matrices,
            terms,
            prefixes: self.prefixes.clone(),
            horizon: self.statements.horizon,
            is_partial,
            warnings,
        })
    }

    fn node(&self, name: &str, terms: &mut Dictionary) -> Result<Id> {
        let is_bare_iri = name.split_once(':').is_some_and(|(scheme, rest)| rest.starts_with("//") || scheme == "urn")
            && !name.starts_with('<');
        let text = Source::text("--from", &if is_bare_iri { format!("<{name}>") } else { name.into() }).read_text()?;
        Ok(Parser::new(&text, &mut self.prefixes.clone(), terms).node()?)
    }
}

impl Edges {
    /// How many edges there are.
    ///
    /// ```
    /// let edges = annolog::Reasoner::new().evidence()?.properties(&annolog::EvidenceOptions::new())?;
    /// assert_eq!(edges.len(), 0);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn len(&self) -> usize {
        self.matrices.iter().map(|(_, matrix)| matrix.len()).sum()
    }

    /// Whether there are none.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().evidence()?.properties(&annolog::EvidenceOptions::new())?.is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The edges, ordered by the text of their predicates, subjects and objects.
    ///
    /// ```
    /// let edges = annolog::Reasoner::new().evidence()?.properties(&annolog::EvidenceOptions::new())?;
    /// assert!(edges.iter().next().is_none());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = Edge> + use<'_> {
        let terms = &self.terms;
        let fraction = |units| Bound::of(units, units).lower();
        self.matrices.iter().flat_map(move |(property, matrix)| {
            let mut rows: Vec<Id> = (0..matrix.height()).filter(|&row| !matrix.row(row).0.is_empty()).collect();
            rows.sort_by_cached_key(|&row| terms.encoded(row));
            rows.into_iter().flat_map(move |row| {
                let mut cells: Vec<_> = matrix.cells(row).collect();
                cells.sort_by_cached_key(|&(column, _)| terms.encoded(column));
                cells.into_iter().map(move |(column, value)| {
                    let [positive, negative] = value.shown();
                    let (frequency, confidence) =
                        (fraction(value.frequency()), fraction(value.confidence(self.horizon)));
                    let predicate = property.and_then(|property| terms.iri(property)).map(NamedNode::new_unchecked);
                    Edge {
                        subject: terms.term(row),
                        predicate,
                        object: terms.term(column),
                        positive,
                        negative,
                        frequency,
                        confidence,
                    }
                })
            })
        })
    }

    /// Whether the budget ran out, so that edges may be missing or have too little evidence.
    ///
    /// ```
    /// assert!(!annolog::Reasoner::new().evidence()?.properties(&annolog::EvidenceOptions::new().budget(9))?.is_partial());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    /// What looks like a mistake, as sentences for the user.
    ///
    /// ```
    /// let edges = annolog::Reasoner::new().evidence()?.evaluate("rdfs:seeAlso", &annolog::EvidenceOptions::new())?;
    /// assert!(edges.warnings()[0].contains("no edges"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A term as people read it, with the prefixes of the data and the path files.
    ///
    /// ```
    /// let edges = annolog::Reasoner::new().evidence()?.properties(&annolog::EvidenceOptions::new())?;
    /// assert_eq!(edges.abbreviate(annolog::oxigraph::model::vocab::rdfs::LABEL), "rdfs:label");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.prefixes.term(term.into())
    }
}
