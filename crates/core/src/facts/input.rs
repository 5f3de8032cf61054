use super::{Document, ReadOptions, Unsorted};
use crate::error::Error;
use crate::graph::{Graph, Run};
use crate::interrupt::Interrupt;
use crate::model::{Dictionary, Id, Prefixes, Spellings, Triple};
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

/// All that has been loaded. Clones share their contents.
#[derive(Clone, Default)]
pub struct Input {
    pub terms: Arc<Dictionary>,
    pub prefixes: Prefixes,
    pub documents: Vec<Arc<Document>>,
    /// The documents that are files, by position.
    pub files: Vec<(usize, std::path::PathBuf)>,
    /// How many more observations the bound of evidence allows for, if not the default.
    pub horizon: Option<f64>,
    pub options: ReadOptions,
    /// The columns that `--map` has given a role.
    pub mapped_columns: BTreeSet<String>,
    /// The `owl:imports` that are nowhere to be found, each with a warning, once they have been looked for.
    pub missing_imports: Vec<(Id, String)>,
    /// About folders.
    pub warnings: Vec<String>,
    /// What `asserted` gives, once it has been asked for.
    pub union: OnceLock<Graph>,
    /// The dictionary may have terms that no document has.
    pub has_spare_terms: bool,
    pub interrupt: Interrupt,
    pub on_test: Option<TestObserver>,
}

/// It is told how many of its tests the DL reasoner has done, and how many it has to do.
pub type TestObserver = Arc<dyn Fn(u64, u64) + Send + Sync + std::panic::RefUnwindSafe>;

impl Input {
    pub fn stopped_by(&self, interrupt: &Interrupt) -> Self {
        Self { interrupt: interrupt.clone(), ..self.clone() }
    }

    /// The union of all graphs, without the `an:` annotations.
    pub fn asserted(&self) -> &Graph {
        // Built outside the lock: the work uses rayon, which may ask again on this very thread.
        self.union.get().unwrap_or_else(|| {
            let union = self.unite();
            self.union.get_or_init(|| union)
        })
    }

    pub fn spellings(&self) -> Spellings {
        if !self.has_spare_terms {
            return Spellings::of(&self.terms, |_| true);
        }
        let mut is_used = vec![false; self.terms.len() as usize];
        let mut mark = |object: Id| {
            std::iter::successors(Some(object), |&outer| Some(self.terms.triple(outer)?[2]))
                .for_each(|id| is_used[id as usize] = true)
        };
        for (predicate, relation) in self.asserted().relations() {
            relation.entries().map(|(pair, _)| crate::graph::triple(predicate, pair)[2]).for_each(&mut mark);
        }
        self.documents.iter().flat_map(|document| document.annotations.iter()).for_each(|(triple, _)| mark(triple[2]));
        self.documents.iter().flat_map(|document| document.facts.iter()).for_each(|fact| mark(fact.triple[2]));
        Spellings::of(&self.terms, |id| is_used[id as usize])
    }

    fn unite(&self) -> Graph {
        let mut named = Unsorted::default();
        for [s, p, o, _] in self.documents.iter().flat_map(|document| document.named.iter()) {
            named.push([s, p, o]);
        }
        let mut union = Graph::default();
        for graph in self.documents.iter().map(|document| &document.default).chain([&named.into_graph()]) {
            for (predicate, relation) in graph.relations() {
                for run in relation.runs() {
                    union.set(
                        predicate,
                        &if run.is_certain() {
                            run.clone()
                        } else {
                            Run::from_sorted(run.entries().filter(|entry| entry.1.is_known()))
                        },
                    );
                }
            }
        }
        union
    }

    pub fn show(&self, triple: Triple) -> String {
        self.prefixes.triple(&self.terms, triple)
    }

    pub fn show_term(&self, term: Id) -> String {
        self.prefixes.id(&self.terms, term)
    }

    /// The first document that asserts `triple`.
    pub fn document_of(&self, triple: Triple) -> u32 {
        self.documents.iter().position(|document| document.asserts(triple)).unwrap_or(0) as u32
    }

    pub fn error(&self, triple: Triple, message: impl Into<String>) -> Error {
        self.error_in(self.document_of(triple), triple, message)
    }

    pub fn error_in(&self, document: u32, triple: Triple, message: impl Into<String>) -> Error {
        let file = self.documents[document as usize].name.clone();
        Error::Statement { file, statement: self.show(triple), message: message.into() }
    }
}
