//! Validating again after a change: through the steps of a run, and after an edit.

use super::checker::{Finding, Focus};
use super::model::{Model, Subclasses, tidy};
use super::report::Validation;
use super::view::View;
use crate::error::Result;
use annolog_core::model::{Id, Key, KeySet, Step, Triple, is_hidden, vocab};
use annolog_program::Path;
use annolog_syntax::rules::shacl::{Shape, ShapeId, Target, Test};
use rustc_hash::{FxHashMap, FxHashSet};

/// The triples that came or went, and the state afterwards.
///
/// A way along a path that only one of the two states has starts with triples that both have, up to the first that
/// changed. So the later state is enough to find where such ways start.
struct Change<'a> {
    triples: Vec<Triple>,
    view: View<'a>,
}

impl<'a> Change<'a> {
    fn new(stored: impl IntoIterator<Item = Triple>, view: View<'a>) -> Self {
        let mut triples =
            Vec::from_iter(stored.into_iter().flat_map(|own| view.world.spellings(own).collect::<Vec<_>>()));
        triples.sort_unstable_by_key(|triple| triple[1]);
        Self { triples, view }
    }

    fn ends(&self, property: Id, position: usize) -> impl Iterator<Item = Id> {
        let first = self.triples.partition_point(|triple| triple[1] < property);
        self.triples[first..].iter().take_while(move |triple| triple[1] == property).map(move |triple| triple[position])
    }

    /// The nodes from which the path may lead to others than before.
    fn starts(&self, path: &Path, is_forward: bool) -> Vec<Id> {
        match path {
            Path::Edge(property) => self.ends(*property, if is_forward { 0 } else { 2 }).collect(),
            Path::AnyEdgeBut(_) => self.triples.iter().map(|triple| triple[if is_forward { 0 } else { 2 }]).collect(),
            Path::Reverse(inner) => self.starts(inner, !is_forward),
            Path::Alternative(two) => two.iter().flat_map(|inner| self.starts(inner, is_forward)).collect(),
            Path::Sequence(two) => {
                let (first, second) = (&two[usize::from(!is_forward)], &two[usize::from(is_forward)]);
                [self.starts(first, is_forward), self.view.walk(first, !is_forward, &self.starts(second, is_forward))]
                    .concat()
            }
            Path::Repeat { path: inner, allows_many: false, .. } => self.starts(inner, is_forward),
            Path::Repeat { path: inner, .. } => {
                let direct = self.starts(inner, is_forward);
                [self.view.walk(path, !is_forward, &direct), direct].concat()
            }
        }
    }

    /// For each shape with a target, the nodes whose results may differ. `None` is all of them.
    fn affected(&self, model: &Model<'_>) -> Vec<(ShapeId, Option<Vec<Id>>)> {
        let keys = KeySet::from_iter(self.triples.iter().copied().map(Key::of));
        let (mut nodes, mut wholly) = (FxHashMap::<ShapeId, FxHashSet<Id>>::default(), FxHashSet::<ShapeId>::default());
        let changes_classes = self.ends(vocab::SUB_CLASS_OF, 0).next().is_some();
        for (members, _) in &model.source.0.components {
            let is_whole = |&shape: &ShapeId| {
                model.reads[shape].keys.iter().any(|key| key == Key::Any || keys.overlaps(key))
                    || model.shapes[shape].children().any(|child| wholly.contains(&child.0))
            };
            if changes_classes || members.iter().any(is_whole) {
                wholly.extend(members);
                continue;
            }
            let mut pending =
                Vec::from_iter(members.iter().map(|&shape| (shape, self.directly_affected(model, shape, &nodes))));
            while let Some((shape, mut new)) = pending.pop() {
                new.retain(|&node| nodes.entry(shape).or_default().insert(node));
                let parents = members
                    .iter()
                    .filter(|&&own| !new.is_empty() && model.shapes[own].children().any(|child| child.0 == shape));
                pending.extend(parents.map(|&parent| (parent, self.leading_to(model, parent, new.clone()))));
            }
        }
        let of_root = |&root: &ShapeId| {
            let entering = model.shapes[root].targets.iter().flat_map(|target| match *target {
                Target::Class(_) => self.ends(vocab::TYPE, 0).collect(),
                Target::SubjectsOf(property) => self.ends(property, 0).collect(),
                Target::ObjectsOf(property) => self.ends(property, 2).collect(),
                Target::Node(_) | Target::Query(_) => Vec::new(),
            });
            (
                root,
                (!wholly.contains(&root))
                    .then(|| tidy(entering.chain(nodes.get(&root).into_iter().flatten().copied()).collect())),
            )
        };
        model.roots.iter().map(of_root).filter(|own| own.1.as_ref().is_none_or(|nodes| !nodes.is_empty())).collect()
    }

    fn leading_to(&self, model: &Model<'_>, shape: ShapeId, values: Vec<Id>) -> Vec<Id> {
        match &model.shapes[shape].path {
            Some(path) if !values.is_empty() => self.view.walk(path, false, &values),
            _ => values,
        }
    }

    /// `inner` has what is known of the shapes within this one.
    fn directly_affected(
        &self,
        model: &Model<'_>,
        shape: ShapeId,
        inner: &FxHashMap<ShapeId, FxHashSet<Id>>,
    ) -> Vec<Id> {
        let own = &model.shapes[shape];
        let (mut nodes, mut values) =
            (own.path.as_ref().map_or(Vec::new(), |path| self.starts(path, true)), Vec::new());
        nodes.extend(model.reads[shape].paths.iter().flat_map(|path| self.starts(path, true)));
        for constraint in &own.constraints {
            match constraint.test {
                Test::Class(class) => {
                    let is_below =
                        |triple: &&Triple| triple[1] == vocab::TYPE && self.view.subclasses(class).contains(&triple[2]);
                    values.extend(self.triples.iter().filter(is_below).map(|triple| triple[0]))
                }
                Test::Closed(ref allowed) => values.extend(
                    self.triples.iter().filter(|own| allowed.binary_search(&own[1]).is_err()).map(|own| own[0]),
                ),
                Test::Equals(property) | Test::Disjoint(property) | Test::LessThan(_, property) => {
                    nodes.extend(self.ends(property, 0))
                }
                ref test => values.extend(test.shapes().filter_map(|child| inner.get(&child.0)).flatten()),
            }
        }
        [nodes, self.leading_to(model, shape, values)].concat()
    }

    /// The same, with all the targets of a shape that is wholly affected, and the nodes that `earlier` gives for it.
    fn focus(&self, model: &Model<'_>, earlier: impl Fn(ShapeId) -> Vec<Id>) -> Result<Focus> {
        let all = |root| Result::<_>::Ok(tidy([model.targets(root, self.view)?, earlier(root)].concat()));
        self.affected(model).into_iter().map(|(root, nodes)| Ok((root, nodes.map_or_else(|| all(root), Ok)?))).collect()
    }
}

/// Each finding, once for each longest span in which it holds.
pub(super) fn over_time(model: &Model<'_>) -> Result<Vec<Finding>> {
    let (result, first, within) = (model.result, model.result.first_step(), model.options.plain_bound()?);
    let is_within = |step| step > first && (result.is_settled() || step <= result.last_step());
    let mut changes =
        Vec::from_iter(result.history.later_changes().filter(|own| is_within(own.0) && !is_hidden(own.1[1])));
    changes.sort_unstable_by_key(|change| (change.0, change.1));
    let (mut state, mut subclasses) = (model.dataset.state(first, None).into_owned(), Subclasses::new(model));
    let (mut open, mut ended) = (FxHashMap::<ShapeId, FxHashMap<Id, Vec<Finding>>>::default(), Vec::new());
    for finding in model.in_state(&state, first, &subclasses, |view| model.findings(view, None))? {
        open.entry(finding.root).or_default().entry(finding.origin).or_default().push(finding);
    }
    for batch in changes.chunk_by(|a, b| a.0 == b.0) {
        let (step, is_there) =
            (batch[0].0, |bound: annolog_core::model::Bound| bound.is_known() && bound.is_within(within));
        // A query can read a bound itself.
        let shows = |own: &&(Step, Triple, _)| {
            is_there(state.get(own.1)) != is_there(own.2) || model.reads.iter().any(|reads| !reads.is_empty())
        };
        let changed = Vec::from_iter(batch.iter().filter(shows).map(|own| own.1));
        state.set_all(batch.iter().map(|own| (own.1, own.2)).collect());
        state.checkpoint();
        if changed.iter().any(|triple| triple[1] == vocab::SUB_CLASS_OF) {
            subclasses = Subclasses::new(model);
        }
        let (focus, findings) = model.in_state(&state, step, &subclasses, |view| {
            let focus = Change::new(changed, view)
                .focus(model, |root| open.get(&root).into_iter().flat_map(|own| own.keys()).copied().collect())?;
            model.findings(view, Some(&focus)).map(|findings| (focus, findings))
        })?;
        // Each finding that was open, without its span, and the steps since which it has been.
        let mut since = FxHashMap::<Finding, Vec<Step>>::default();
        for (root, nodes) in &focus {
            let own = open.entry(*root).or_default();
            for finding in nodes.iter().filter_map(|node| own.remove(node)).flatten() {
                since.entry(Finding { span: (step, None), ..finding.clone() }).or_default().push(finding.span.0);
            }
        }
        for mut finding in findings {
            finding.span.0 = since.get_mut(&finding).and_then(Vec::pop).unwrap_or(step);
            open.entry(finding.root).or_default().entry(finding.origin).or_default().push(finding);
        }
        for (finding, starts) in since {
            ended.extend(starts.into_iter().map(|from| Finding { span: (from, Some(step - 1)), ..finding.clone() }));
        }
        model.budget.restart(2 * ended.len() * size_of::<Finding>());
    }
    let until = (!result.is_settled()).then(|| result.last_step());
    let lasting = open.into_values().flat_map(|own| own.into_values().flatten());
    ended.extend(lasting.map(|finding| Finding { span: (finding.span.0, until), ..finding }));
    Ok(ended)
}

/// The findings of `new` that `old` does not have.
pub(super) fn added(old: &Model<'_>, new: &Model<'_>, has_same_shapes: bool) -> Result<Vec<Finding>> {
    let histories = [old, new].map(|model| &model.result.history);
    let is_comparable = has_same_shapes
        && new.result.stats().is_incremental
        && !new.dataset.is_partial()
        && histories.iter().all(|own| own.equalities.is_empty());
    let findings = match () {
        () if new.options.is_at_all => over_time(new)?,
        () if is_comparable => new.at(0, |view| {
            let changed = histories[0].latest().differences(histories[1].latest());
            new.findings(view, Some(&Change::new(changed, view).focus(new, |_| Vec::new())?))
        })?,
        () => new.findings_at(0, None)?,
    };
    let nests_properties = |shape: &Shape| {
        shape.path.is_some() && shape.constraints.iter().any(|own| matches!(own.test, Test::Property(_)))
    };
    let earlier = match () {
        () if findings.is_empty() => return Ok(findings),
        () if new.options.is_at_all => over_time(old)?,
        // A result within a nested property shape may have come from another target before.
        () if has_same_shapes && !new.shapes.iter().any(nests_properties) => {
            let origin = |own: &Finding| old.terms.find(&new.terms.term(own.origin));
            let of_root = |&root: &ShapeId| {
                (root, tidy(findings.iter().filter(|own| own.root == root).filter_map(origin).collect()))
            };
            old.findings_at(0, Some(&old.roots.iter().map(of_root).collect()))?
        }
        () => old.findings_at(0, None)?,
    };
    let [before, after] = [old, new].map(|model| Validation::new(model, Vec::new(), Default::default()));
    let mut spans = FxHashMap::<_, Vec<_>>::default();
    earlier.iter().for_each(|own| spans.entry(before.identity(own)).or_default().push(own.span));
    // A new date can move the start of the run, and what held from the start held before it too.
    let then = |step| old.result.clock().step(new.result.clock().time(step)).unwrap_or(0);
    let is_old = |own: &Finding| {
        let covers = |span: &(Step, Option<Step>)| {
            span.0 <= then(own.span.0) && span.1.is_none_or(|end| own.span.1.is_some_and(|until| then(until) <= end))
        };
        spans.get(&after.identity(own)).is_some_and(|spans| spans.iter().any(covers))
    };
    Ok(findings.into_iter().filter(|own| !is_old(own)).collect())
}
