//! Deciding which nodes conform to which shapes, and listing why the others do not.

use super::constraints::Fault;
use super::model::{Model, tidy};
use super::view::View;
use crate::error::Result;
use annolog_core::graph::{GO_ON, STOP};
use annolog_core::model::{Id, Step, Triple, is_hidden};
use annolog_syntax::rules::shacl::{ShapeId, Test};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// Fewer nodes than this are not worth a thread.
const NODES_PER_TASK: usize = 512;

/// Shapes, each with sorted nodes.
pub(super) type Focus = Vec<(ShapeId, Vec<Id>)>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Finding {
    /// The shape whose target led here, and the node of that target.
    pub root: ShapeId,
    pub origin: Id,
    pub shape: ShapeId,
    /// A position among the shape's constraints.
    pub constraint: usize,
    pub focus: Id,
    pub fault: Fault,
    /// The step at which it was found, and the last at which it is known to hold.
    pub span: (Step, Option<Step>),
}

pub(super) struct Checker<'a> {
    pub model: &'a Model<'a>,
    pub view: View<'a>,
    focus: Focus,
    /// Of the nodes that each shape was asked about, those that do not conform.
    failing: FxHashMap<ShapeId, FxHashSet<Id>>,
    /// The faults of the constraints that are checked for all nodes at once, by shape and constraint, and then by node.
    pub listed: FxHashMap<(ShapeId, usize), FxHashMap<Id, Vec<Fault>>>,
}

impl<'a> Checker<'a> {
    pub fn new(model: &'a Model<'a>, view: View<'a>, focus: Focus) -> Result<Self> {
        let mut this = Self { model, view, focus, failing: Default::default(), listed: Default::default() };
        let mut asked = this.demands();
        for (members, is_recursive) in &model.source.0.components {
            let asked = Vec::from_iter(members.iter().filter_map(|shape| asked.remove_entry(shape)));
            asked.iter().try_for_each(|(shape, nodes)| this.list_faults(*shape, nodes))?;
            let mut pending = asked.clone();
            // Within a recursive component all nodes conform at first. Each that fails has those checked again that lead to it.
            while !pending.is_empty() {
                model.budget.check("the validation")?;
                let failed =
                    Vec::from_iter(pending.drain(..).map(|(shape, nodes)| (shape, this.rule_out(shape, &nodes))));
                for (parent, nodes) in asked.iter().filter(|_| *is_recursive) {
                    let is_child =
                        |own: &&(ShapeId, Vec<Id>)| model.shapes[*parent].children().any(|child| child.0 == own.0);
                    let mut again = this
                        .leading_to(*parent, failed.iter().filter(is_child).flat_map(|own| own.1.clone()).collect());
                    again.retain(|&node| nodes.binary_search(&node).is_ok() && this.conforms(*parent, node));
                    pending.extend((!again.is_empty()).then_some((*parent, again)));
                }
            }
        }
        Ok(this)
    }

    fn leading_to(&self, shape: ShapeId, values: Vec<Id>) -> Vec<Id> {
        match &self.model.shapes[shape].path {
            Some(path) => self.view.walk(path, false, &values),
            None => tidy(values),
        }
    }

    /// The nodes that each shape has to be decided for.
    fn demands(&self) -> FxHashMap<ShapeId, Vec<Id>> {
        let (model, mut asked) = (self.model, FxHashMap::<_, Vec<_>>::default());
        let mut pending = FxHashMap::from_iter(self.focus.iter().filter(|own| !own.1.is_empty()).cloned());
        for (members, is_recursive) in model.source.0.components.iter().rev() {
            let mut seen = FxHashSet::default();
            while let Some((shape, nodes)) = members.iter().find_map(|shape| pending.remove_entry(shape)) {
                let (own, mut nodes) = (&model.shapes[shape], tidy(nodes));
                nodes.retain(|&node| !is_recursive || seen.insert((shape, node)));
                let mut children =
                    own.children().map(|child| child.0).filter(|&child| !model.is_local[child]).peekable();
                if children.peek().is_some() && !nodes.is_empty() && !model.budget.is_spent() {
                    let values =
                        own.path.as_ref().map_or_else(|| nodes.clone(), |path| self.view.walk(path, true, &nodes));
                    children.for_each(|child| pending.entry(child).or_default().extend(&values));
                }
                asked.entry(shape).or_default().extend(nodes);
            }
        }
        asked.into_iter().filter(|own| !own.1.is_empty()).map(|(shape, nodes)| (shape, tidy(nodes))).collect()
    }

    fn list_faults(&mut self, shape: ShapeId, nodes: &[Id]) -> Result<()> {
        let own = &self.model.shapes[shape];
        for (index, constraint) in own.constraints.iter().enumerate() {
            let faults = match &constraint.test {
                Test::Query(query) => self.model.solutions(own, query, nodes, self.view)?,
                Test::Closed(allowed) => {
                    let values =
                        own.path.as_ref().map_or_else(|| nodes.to_vec(), |path| self.view.walk(path, true, nodes));
                    let fault = |[value, property, object]: Triple| (value, Fault::Stray([property, object]));
                    self.strays(allowed, &values).into_iter().map(fault).collect()
                }
                _ => continue,
            };
            let by_node = self.listed.entry((shape, index)).or_default();
            faults.into_iter().for_each(|(node, fault)| by_node.entry(node).or_default().push(fault));
        }
        Ok(())
    }

    /// The triples of the subjects with other properties than these. Each relation is read from its smaller side.
    fn strays(&self, allowed: &[Id], subjects: &[Id]) -> Vec<Triple> {
        let relations =
            self.view.world.state.relations().filter(|own| !is_hidden(own.0) && allowed.binary_search(&own.0).is_err());
        let mut relations = Vec::from_iter(relations.map(|(property, relation)| (property, relation.len())));
        relations.sort_unstable();
        let of_relation = |(property, size): (Id, usize)| {
            let mut found = Vec::new();
            let mut keep = |triple: Triple| {
                found.extend(subjects.binary_search(&triple[0]).is_ok().then_some(triple));
                GO_ON
            };
            let _ = match size < subjects.len() {
                true => self.view.scan([None, Some(property), None], keep),
                false => {
                    subjects.iter().try_for_each(|&own| self.view.scan([Some(own), Some(property), None], &mut keep))
                }
            };
            found
        };
        match subjects.len() < NODES_PER_TASK {
            true => relations.into_iter().flat_map(of_relation).collect(),
            false => relations.into_par_iter().flat_map_iter(of_relation).collect(),
        }
    }

    /// Notes those of the nodes that do not conform, and gives them.
    fn rule_out(&mut self, shape: ShapeId, nodes: &[Id]) -> Vec<Id> {
        let fails = |&node: &Id| !self.model.budget.is_spent() && self.faults(shape, node, &mut |_, _| STOP).is_break();
        let one_by_one = || nodes.par_iter().with_min_len(NODES_PER_TASK).copied().filter(fails).collect();
        let failed = self.failing_together(shape, nodes).unwrap_or_else(one_by_one);
        self.failing.entry(shape).or_default().extend(&failed);
        failed
    }

    pub fn conforms(&self, shape: ShapeId, node: Id) -> bool {
        match self.model.is_local[shape] {
            true => self.faults(shape, node, &mut |_, _| STOP).is_continue(),
            false => self.failing.get(&shape).is_none_or(|failing| !failing.contains(&node)),
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let of_root = |(root, nodes): &(ShapeId, Vec<Id>)| {
            let failing = nodes.par_iter().with_min_len(NODES_PER_TASK).filter(|&&node| !self.conforms(*root, node));
            failing.flat_map_iter(|&node| self.findings_of(*root, node)).collect::<Vec<_>>()
        };
        self.focus.iter().flat_map(of_root).collect()
    }

    /// `sh:property` passes on the results of its shape, and every other constraint has its own.
    pub fn findings_of(&self, root: ShapeId, origin: Id) -> Vec<Finding> {
        let (mut findings, mut pending, mut seen) = (Vec::new(), vec![(root, origin)], FxHashSet::default());
        while let Some((shape, focus)) = pending.pop() {
            let own = &self.model.shapes[shape];
            let _ = self.faults(shape, focus, &mut |constraint, fault| {
                match (&own.constraints[constraint].test, fault) {
                    (&Test::Property(inner), Fault::Value(value)) => pending.extend(
                        (!self.model.is_recursive[inner] || seen.insert((inner, value))).then_some((inner, value)),
                    ),
                    (_, fault) => findings.push(Finding {
                        root,
                        origin,
                        shape,
                        constraint,
                        focus,
                        fault,
                        span: (self.view.step, None),
                    }),
                }
                GO_ON
            });
            if self.model.budget.afford(findings.len() * size_of::<Finding>()).is_break() {
                break;
            }
        }
        let _ = self.model.budget.charge(2 * findings.len() * size_of::<Finding>());
        findings
    }
}
