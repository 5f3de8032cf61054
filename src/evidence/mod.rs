//! Path algebra over evidence.

mod api;
mod local;
mod matrix;
mod routes;
mod syntax;
mod whole;

pub(crate) use api::read;
pub use api::{Edge, Edges, EvidenceGraph, EvidenceOptions};

use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::Statements;
use annolog_core::graph::{pair, storage_order, unpair};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Dictionary, Evidence, Id, Key, Kind, Prefixes, Triple, nearest, vocab};
use annolog_syntax::input::Text;
use matrix::Matrix;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, OnceLock};
use syntax::{Assignment, Parser, Path, View};
use whole::{CellTest, Pass};

/// An edge in a matrix, and then as a fact on its way to the rules.
const BYTES_PER_EDGE: usize = 96;

fn default_max_edges() -> usize {
    Budget::default().limit() / BYTES_PER_EDGE
}

/// Why an evaluation stopped.
enum Overrun {
    Overflow,
    TooMany,
    Interrupted,
}

/// The stated evidence, as one matrix for each property.
struct Network<'a> {
    statements: &'a Statements,
    terms: &'a Dictionary,
    /// No node has an id from here up.
    height: Id,
    max_edges: usize,
    interrupt: Interrupt,
    matrices: Mutex<FxHashMap<(Id, View), Arc<Matrix>>>,
    nodes: OnceLock<Vec<bool>>,
}

impl<'a> Network<'a> {
    fn new(statements: &'a Statements, terms: &'a Dictionary, max_edges: Option<u64>, interrupt: Interrupt) -> Self {
        let max_edges = max_edges.map_or_else(default_max_edges, |limit| usize::try_from(limit).unwrap_or(usize::MAX));
        Self {
            statements,
            terms,
            height: terms.len(),
            max_edges,
            interrupt,
            matrices: Mutex::default(),
            nodes: OnceLock::new(),
        }
    }

    /// The annotated edges of a property, from the first with this subject or a later one.
    fn annotated(&self, property: Id, subject: Id) -> impl Iterator<Item = (Id, Id, Evidence)> {
        let later = self.statements.evidence.iter_from((property, pair(subject, 0)));
        later.take_while(move |entry| entry.0[1] == property).map(|&([subject, _, object], own)| (subject, object, own))
    }

    fn entries(&self, property: Id) -> impl Iterator<Item = (Id, Id, Evidence)> {
        let plain = self.statements.plain.relation(property).into_iter().flat_map(|relation| relation.entries());
        let plain = plain.map(|(pair, _)| unpair(pair)).map(|(subject, object)| (subject, object, Evidence::UNIT));
        plain.chain(self.annotated(property, 0))
    }

    fn matrix(&self, property: Id, view: View) -> Arc<Matrix> {
        let mut matrices = self.matrices.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        matrices
            .entry((property, view))
            .or_insert_with(|| Arc::new(Matrix::from_entries(|| view.apply(self.entries(property)))))
            .clone()
    }

    /// One row of a property. Only a transpose needs an index to be built for it.
    fn edges_at(&self, property: Id, view: View, node: Id) -> Vec<(Id, Evidence)> {
        if view.is_transposed {
            return self.matrix(property, view).cells(node).collect();
        }
        let plain =
            self.statements.plain.objects(node, property).into_iter().map(|object| (node, object, Evidence::UNIT));
        view.apply(plain.chain(self.annotated(property, node).take_while(|edge| edge.0 == node)))
            .map(|(_, column, value)| (column, value))
            .collect()
    }

    fn properties(&self) -> Vec<Id> {
        let plain =
            self.statements.plain.relations().filter(|(_, relation)| relation.len() > 0).map(|(property, _)| property);
        let annotated = self.statements.evidence.iter().map(|entry| entry.0[1]);
        let mut properties: Vec<Id> = plain.chain(annotated).collect();
        properties.sort_unstable();
        properties.dedup();
        properties
    }

    /// For each term, whether it is an end of some edge.
    fn nodes(&self) -> &[bool] {
        self.nodes.get_or_init(|| {
            let mut nodes = vec![false; self.height as usize];
            let ends =
                self.properties().into_iter().flat_map(|property| self.entries(property)).flat_map(|(s, o, _)| [s, o]);
            ends.for_each(|node| nodes[node as usize] = true);
            nodes
        })
    }

    fn is_node(&self, term: Id) -> bool {
        self.statements.plain.has_match([Some(term), None, None]) || self.nodes()[term as usize]
    }

    /// Whether it is valid RDF, and passes the type checks.
    fn may_derive(&self, triple: Triple) -> bool {
        self.terms.kind(triple[0]) <= Kind::Iri
            && self.statements.schema.missing_type(triple, &self.statements.plain, self.terms).is_none()
    }

    fn explain(&self, overrun: Overrun, place: &str) -> Error {
        let message = match overrun {
            Overrun::Interrupted => return Error::Interrupted,
            Overrun::Overflow => format!("{place}: the evidence overflows, past {:.1e}", f64::MAX),
            Overrun::TooMany => format!("{place}: the path has more than {} edges (--max-triples)", self.max_edges),
        };
        Error::Limit { rule: None, message }
    }

    /// What the last pass adds to each property.
    fn run_passes(&self, program: &PathProgram) -> Result<FxHashMap<Id, Arc<Matrix>>> {
        let mut gained = FxHashMap::default();
        for _ in 0..program.passes {
            let mut pass = Pass { network: self, gained: &gained, views: FxHashMap::default() };
            let mut next = FxHashMap::default();
            for property in program.assigned() {
                let own: Vec<_> =
                    program.assignments.iter().filter(|assignment| assignment.property == property).collect();
                let path = if let [only] = own[..] {
                    only.path.clone()
                } else {
                    Path::Sum(own.iter().map(|a| a.path.clone()).collect())
                };
                let keeps: CellTest<'_> = &|subject, object| self.may_derive([subject, property, object]);
                next.insert(
                    property,
                    Arc::new(
                        pass.evaluate(&path, Some(keeps)).map_err(|overrun| self.explain(overrun, &own[0].place))?,
                    ),
                );
            }
            if next == gained {
                break;
            }
            gained = next;
        }
        Ok(gained)
    }

    /// A warning for each property of `paths` that has no edge, and gets none from `program`.
    fn check_names<'p>(
        &self,
        paths: impl Iterator<Item = (&'p Path, &'p str)>,
        program: &PathProgram,
        prefixes: &Prefixes,
    ) -> Vec<String> {
        let known = [self.properties(), program.assigned()].concat();
        let mut warnings = Vec::new();
        for (place, property) in paths
            .flat_map(|(path, place)| path.properties().map(move |property| (place, property)))
            .filter(|found| !known.contains(&found.1))
        {
            let name = prefixes.id(self.terms, property);
            let near = nearest(&name, known.iter().map(|&other| prefixes.id(self.terms, other)));
            let is_bare = self.statements.facts.iter().any(|fact| fact.triple[1] == property);
            let hint = if is_bare {
                Some("its triples have only bounds or spans".into())
            } else {
                near.map(|near| format!("the nearest name is {near}"))
            };
            let warning = format!(
                "{place}: {name} has no edges with evidence{}",
                hint.map_or(String::new(), |hint| format!("; {hint}"))
            );
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
        }
        warnings
    }
}

/// The statements of all path files.
pub(crate) struct PathProgram {
    assignments: Vec<Assignment>,
    passes: u32,
}

impl PathProgram {
    pub fn read(
        texts: &[Arc<Text>],
        passes: Option<u32>,
        prefixes: &mut Prefixes,
        terms: &mut Dictionary,
    ) -> Result<Self> {
        let mut assignments = Vec::new();
        for text in texts {
            assignments.extend(Parser::new(text, prefixes, terms).file()?);
        }
        Ok(Self { assignments, passes: passes.unwrap_or(1) })
    }

    fn assigned(&self) -> Vec<Id> {
        let mut properties: Vec<Id> = self.assignments.iter().map(|assignment| assignment.property).collect();
        properties.sort_unstable();
        properties.dedup();
        properties
    }

    fn paths(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.assignments.iter().map(|assignment| (&assignment.path, assignment.place.as_str()))
    }

    /// Runs the passes, and gives the statements the evidence that they add.
    pub fn apply(
        &self,
        statements: &mut Statements,
        terms: &Dictionary,
        prefixes: &Prefixes,
        max_edges: Option<u64>,
        interrupt: Interrupt,
    ) -> Result<()> {
        if self.assignments.is_empty() {
            return Ok(());
        }
        let network = Network::new(statements, terms, max_edges, interrupt);
        let mut warnings = network.check_names(self.paths(), self, prefixes);
        let feeds_itself =
            |own: &&Assignment| self.passes > 1 && own.path.properties().any(|read| read == own.property);
        warnings.extend(self.assignments.iter().find(feeds_itself).map(|own| {
            format!(
                "{}: it reads what it adds to, and evidence grows along paths, so it is no measure of trust",
                own.place
            )
        }));
        let mut gained = Vec::new();
        for (property, matrix) in network.run_passes(self)? {
            let edges = matrix.entries().map(|(subject, object, value)| ([subject, property, object], value));
            gained.extend(
                edges.map(|(triple, value)| (triple, value + statements.stated_evidence(triple).unwrap_or_default())),
            );
        }
        if gained.iter().any(|(_, value): &(_, Evidence)| !value.total().is_finite()) {
            return Err(network.explain(Overrun::Overflow, &self.assignments[0].place));
        }
        gained.retain(|&(triple, _)| Key::of(triple) != Key::Class(vocab::CLOSED_WORLD));
        rayon::slice::ParallelSliceMut::par_sort_unstable_by_key(&mut gained[..], |entry| storage_order(entry.0));
        statements.gained = gained;
        statements.warnings.extend(warnings);
        Ok(())
    }
}
