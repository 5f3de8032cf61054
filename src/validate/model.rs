//! Shapes, and the same shapes in the terms of one result.

use super::checker::{Checker, Finding, Focus};
use super::reads::Reads;
use super::view::View;
use crate::error::Result;
use crate::inference::Inference;
use crate::query::{Dataset, QueryOptions};
use annolog_core::budget::Budget;
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Id, Kind, Step, vocab};
use annolog_program::{Functions, Path};
use annolog_syntax::rules::shacl::{self, Query, Shape, ShapeId, ShapesGraph, Target, Test};
use oxigraph::model::{BlankNode, Term};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::sync::{Arc, OnceLock};

/// SHACL shapes that are well-formed, from [`Reasoner::shapes`](crate::Reasoner::shapes). Clones share them.
#[derive(Clone)]
pub struct Shapes(pub(super) Arc<Read>);

pub(super) struct Read {
    pub input: Input,
    pub shapes: shacl::Shapes,
    /// Sets of shapes that refer to each other, each after those that it refers to, and whether it is recursive.
    pub components: Vec<(Vec<ShapeId>, bool)>,
    /// They stand among the data, so their blank nodes are the data's.
    is_data: bool,
}

impl Shapes {
    pub(crate) fn read(input: Input, is_data: bool) -> Result<Self> {
        let mut shapes = shacl::read_shapes(&input)?;
        let (all, mut references) = (&shapes.all, DiGraphMap::<_, (), FxBuildHasher>::default());
        for (index, shape) in all.iter().enumerate() {
            references.add_node(index);
            references.extend(shape.children().map(|child| (index, child.0)));
        }
        let mut components = Vec::new();
        for mut members in petgraph::algo::kosaraju_scc(&references) {
            members.sort_unstable();
            let negates = |own: &&ShapeId| {
                all[**own].children().any(|(child, helps)| !helps && members.binary_search(&child).is_ok())
            };
            if let Some(&culprit) = members.iter().find(negates) {
                let why = "it depends on itself through sh:not, sh:xone or an upper limit on a count, which has no one meaning";
                return Err(ShapesGraph::new(&input).error(all[culprit].node, why.into()).into());
            }
            let is_recursive = members.len() > 1 || references.contains_edge(members[0], members[0]);
            components.push((members, is_recursive));
        }
        if all.iter().all(|shape| shape.targets.is_empty()) {
            shapes.warnings.push("no shape has a target, so nothing is checked".into());
        }
        if !is_data {
            shapes.warnings.extend(input.documents.iter().flat_map(|document| document.warnings.clone()));
            shapes.warnings.extend(input.missing_imports.iter().map(|import| import.1.clone()));
        }
        Ok(Self(Arc::new(Read { input, shapes, components, is_data })))
    }
}

impl std::fmt::Debug for Shapes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Shapes").field("count", &self.0.shapes.all.len()).finish_non_exhaustive()
    }
}

impl Read {
    /// One of its terms, as it is written beside a result's.
    pub fn term(&self, term: Id) -> Term {
        match self.input.terms.kind(term) {
            Kind::Blank if !self.is_data => BlankNode::new_unchecked(format!("shape{term}")).into(),
            _ => self.input.terms.term(term),
        }
    }
}

pub(super) struct Model<'a> {
    pub result: &'a Inference,
    pub options: &'a QueryOptions,
    pub source: Shapes,
    pub shapes: Vec<Shape>,
    /// The shapes with a target and a constraint.
    pub roots: Vec<ShapeId>,
    /// For each shape, whether it looks at one node alone. Such a shape is checked on the spot.
    pub is_local: Vec<bool>,
    pub is_recursive: Vec<bool>,
    /// For each shape, what its queries read.
    pub reads: Vec<Reads>,
    pub terms: Arc<Dictionary>,
    pub functions: Functions,
    /// It is there if a query reads it.
    pub shapes_graph: Option<Graph>,
    pub warnings: Vec<String>,
    pub budget: Budget,
    pub dataset: Dataset<'a>,
}

pub(super) fn queries(shape: &Shape) -> impl Iterator<Item = &Query> {
    let of_targets =
        shape.targets.iter().filter_map(|target| if let Target::Query(query) = target { Some(query) } else { None });
    of_targets.chain(
        shape.constraints.iter().filter_map(|own| if let Test::Query(query) = &own.test { Some(query) } else { None }),
    )
}

impl<'a> Model<'a> {
    pub fn new(result: &'a Inference, source: Shapes, options: &'a QueryOptions) -> Result<Self> {
        let (read, mut terms) = (&*source.0, Dictionary::extending(result.job.terms.clone()));
        let (mut shapes, mut new) = (read.shapes.all.clone(), |term| terms.intern(&read.term(term)));
        shapes.iter_mut().for_each(|shape| shape.renumber(&mut new));
        let reads_shapes = shapes.iter().flat_map(queries).any(|query| query.mentions("shapesGraph"));
        let shapes_graph = reads_shapes.then(|| read.input.asserted().renumbered(&mut |triple| triple.map(&mut new)));
        terms.intern_iri(shacl::SHAPES_GRAPH);
        let is_local = |shape: &Shape| {
            let is_plain =
                |test: &Test| !matches!(test, Test::Query(_) | Test::Closed(_) | Test::Equals(_) | Test::Disjoint(_));
            shape.path.is_none()
                && shape.children().next().is_none()
                && shape.constraints.iter().all(|own| is_plain(&own.test))
        };
        let mut is_recursive = vec![false; shapes.len()];
        read.components.iter().filter(|own| own.1).flat_map(|own| &own.0).for_each(|&shape| is_recursive[shape] = true);
        let mut model = Self {
            is_recursive,
            roots: (0..shapes.len())
                .filter(|&own| !shapes[own].targets.is_empty() && !shapes[own].constraints.is_empty())
                .collect(),
            is_local: shapes.iter().map(is_local).collect(),
            reads: Vec::new(),
            functions: Functions { defined: read.shapes.functions.defined.clone(), ..result.rules.functions.clone() },
            warnings: read.shapes.warnings.clone(),
            budget: options.budget(),
            dataset: Dataset::new(result, options.dataset.as_ref(), options, &terms),
            terms: terms.into(),
            source: source.clone(),
            result,
            options,
            shapes,
            shapes_graph,
        };
        let mut warnings = Vec::new();
        model.reads = model.shapes.iter().map(|shape| model.reads_of(shape, &mut warnings)).collect::<Result<_>>()?;
        model.warnings.extend(warnings);
        Ok(model)
    }

    /// Gives `read` a view of the state, which is that of `step`.
    pub fn in_state<T>(
        &self,
        state: &Graph,
        step: Step,
        subclasses: &Subclasses,
        read: impl FnOnce(View<'_>) -> Result<T>,
    ) -> Result<T> {
        let within = self.options.plain_bound()?;
        let outcome = self.dataset.in_world(&self.terms, state, None, step, &self.budget, |world| {
            read(View { world, within, step, subclasses })
        });
        self.budget.check("the validation")?;
        outcome
    }

    pub fn at<T>(&self, step: Step, read: impl FnOnce(View<'_>) -> Result<T>) -> Result<T> {
        let state = self.dataset.state(if step >= self.result.last_step() { Step::MAX } else { step }, None);
        self.in_state(&state, step, &Subclasses::new(self), read)
    }

    /// Of all focus nodes, or of those `among` some.
    pub fn findings_at(&self, step: Step, among: Option<&Focus>) -> Result<Vec<Finding>> {
        self.at(step, |view| self.findings(view, among))
    }

    pub fn findings(&self, view: View<'_>, among: Option<&Focus>) -> Result<Vec<Finding>> {
        let focus: Result<Focus> = match among {
            None => self.roots.iter().map(|&root| Ok((root, self.targets(root, view)?))).collect(),
            Some(among) => {
                among.iter().map(|(root, nodes)| Ok((*root, self.targets_among(*root, nodes, view)?))).collect()
            }
        };
        Ok(Checker::new(self, view, focus?)?.findings())
    }

    /// Sorted.
    pub fn targets(&self, root: ShapeId, view: View<'_>) -> Result<Vec<Id>> {
        let mut nodes = Vec::new();
        for target in &self.shapes[root].targets {
            match *target {
                Target::Node(node) => nodes.push(node),
                Target::Class(class) => view
                    .subclasses(class)
                    .iter()
                    .for_each(|&own| view.ends([None, Some(vocab::TYPE), Some(own)], 0, &mut nodes)),
                Target::SubjectsOf(property) => view.ends([None, Some(property), None], 0, &mut nodes),
                Target::ObjectsOf(property) => view.ends([None, Some(property), None], 2, &mut nodes),
                Target::Query(ref query) => nodes.extend(self.selected(&self.shapes[root], query, view)?),
            }
        }
        Ok(tidy(nodes))
    }

    fn targets_among(&self, root: ShapeId, nodes: &[Id], view: View<'_>) -> Result<Vec<Id>> {
        let targets = &self.shapes[root].targets;
        let all = targets
            .iter()
            .any(|target| matches!(target, Target::Query(_)))
            .then(|| self.targets(root, view))
            .transpose()?;
        let is_target = |&node: &Id| {
            targets.iter().any(|target| match *target {
                Target::Node(own) => own == node,
                Target::Class(class) => view.is_instance(node, class),
                Target::SubjectsOf(property) => view.has([Some(node), Some(property), None]),
                Target::ObjectsOf(property) => view.has([None, Some(property), Some(node)]),
                Target::Query(_) => all.as_ref().is_some_and(|all| all.binary_search(&node).is_ok()),
            })
        };
        Ok(nodes.iter().copied().filter(is_target).collect())
    }
}

pub(super) fn tidy(mut nodes: Vec<Id>) -> Vec<Id> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// For each class that the shapes name, itself and those below it, once that is asked for.
pub(super) struct Subclasses(FxHashMap<Id, OnceLock<FxHashSet<Id>>>);

impl Subclasses {
    pub fn new(model: &Model<'_>) -> Self {
        let targets = model.roots.iter().flat_map(|&root| &model.shapes[root].targets);
        let targeted = targets.filter_map(|target| if let Target::Class(class) = target { Some(*class) } else { None });
        let constraints = model.shapes.iter().flat_map(|shape| &shape.constraints);
        let required = constraints.filter_map(|own| if let Test::Class(class) = own.test { Some(class) } else { None });
        Self(targeted.chain(required).map(|class| (class, OnceLock::new())).collect())
    }

    pub fn of(&self, class: Id, view: &View<'_>) -> &FxHashSet<Id> {
        let above =
            || Path::Repeat { path: Path::Edge(vocab::SUB_CLASS_OF).into(), allows_none: true, allows_many: true };
        // Built outside the lock: an index is built with rayon, which may ask again on this very thread.
        self.0[&class].get().unwrap_or_else(|| {
            let classes = view.walk(&above(), false, &[class]);
            self.0[&class].get_or_init(|| classes.into_iter().collect())
        })
    }
}
