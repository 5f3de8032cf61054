//! Classes with their individuals, or properties, each under those that are directly above it.

use annolog_core::model::{Id, Triple, vocab};
use annolog_owl::Subsumers;
use annolog_owl::ontology::{Class, ClassId, Classes, Ontology};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt;

pub(super) const TOP: usize = 0;
pub(super) const BOTTOM: usize = 1;

/// Names that are equivalent, or individuals that are the same.
pub(super) struct Node {
    pub names: Vec<Id>,
    pub parents: Vec<usize>,
    pub is_individual: bool,
}

pub(super) struct Hierarchy {
    pub nodes: Vec<Node>,
    /// `rdfs:subClassOf` or `rdfs:subPropertyOf`.
    pub below: Id,
}

impl Hierarchy {
    /// `names` start with the top and the bottom, and end with the individuals.
    pub fn new(
        classes: &Classes,
        names: &[(ClassId, Id)],
        subsumers: &FxHashMap<ClassId, Subsumers>,
        below: Id,
    ) -> Self {
        let (mut nodes, mut firsts, mut node_of) = (Vec::<Node>::new(), Vec::new(), FxHashMap::default());
        for &(class, name) in names {
            let (own, is_individual) = (&subsumers[&class], matches!(classes[class], Class::One(_)));
            let is_equal = |other: &&ClassId| {
                node_of.get(*other).is_some_and(|&node: &usize| nodes[node].is_individual == is_individual)
                    && subsumers[*other].contains(&class)
            };
            let equal = own
                .get(&Classes::NOTHING)
                .or_else(|| own.iter().find(is_equal))
                .and_then(|other| node_of.get(other).copied());
            let node = equal.unwrap_or_else(|| {
                nodes.push(Node { names: Vec::new(), parents: Vec::new(), is_individual });
                firsts.push(class);
                nodes.len() - 1
            });
            nodes[node].names.push(name);
            node_of.insert(class, node);
        }
        let above = |node: usize| {
            let found = subsumers[&firsts[node]].iter().filter_map(|class| node_of.get(class).copied());
            found
                .filter(|&other| other != node && node != BOTTOM && !nodes[other].is_individual)
                .collect::<FxHashSet<_>>()
        };
        let above: Vec<_> = (0..nodes.len()).into_par_iter().map(above).collect();
        nodes.par_iter_mut().zip(&above).for_each(|(node, all)| {
            // A class has more above it than any class above it has, so the lowest come first.
            let mut candidates: Vec<_> = all.iter().copied().collect();
            candidates.sort_unstable_by_key(|&other| (std::cmp::Reverse(above[other].len()), other));
            for candidate in candidates {
                if !node.parents.iter().any(|&parent| above[parent].contains(&candidate)) {
                    node.parents.push(candidate);
                }
            }
            node.parents.sort_unstable();
        });
        Self { nodes, below }
    }

    /// Each name's direct parents, and those that it is equal to. A property at the top has no parent.
    pub fn triples(&self) -> impl Iterator<Item = Triple> {
        let about = move |(node, position): (usize, usize)| {
            let Node { names, parents, is_individual } = &self.nodes[node];
            let (below, equal) = match self.below {
                _ if *is_individual => (vocab::TYPE, vocab::SAME_AS),
                vocab::SUB_CLASS_OF => (self.below, vocab::EQUIVALENT_CLASS),
                _ => (self.below, vocab::EQUIVALENT_PROPERTY),
            };
            let others = match node {
                BOTTOM => &names[..position.min(1)],
                TOP => &names[..position],
                _ => &names[position + 1..],
            };
            let shown = parents.iter().filter(move |&&parent| parent != TOP || below != vocab::SUB_PROPERTY_OF);
            let above = shown.flat_map(|&parent| &self.nodes[parent].names).map(move |&parent| (below, parent));
            above
                .chain(others.iter().map(move |&other| (equal, other)))
                .map(move |(relation, other)| [names[position], relation, other])
        };
        self.nodes
            .iter()
            .enumerate()
            .flat_map(|(node, own)| (0..own.names.len()).map(move |position| (node, position)))
            .flat_map(about)
    }

    pub fn children(&self) -> Vec<Vec<usize>> {
        let mut children = vec![Vec::new(); self.nodes.len()];
        self.nodes
            .iter()
            .enumerate()
            .for_each(|(child, node)| node.parents.iter().for_each(|&parent| children[parent].push(child)));
        children
    }

    /// The triples that put each name under its direct parents. The top goes without saying.
    pub fn links(&self) -> impl Iterator<Item = Triple> {
        let (top, bottom) = (self.nodes[TOP].names[0], self.nodes[BOTTOM].names[0]);
        let link = move |[name, relation, other]: Triple| {
            (other == bottom || (relation == self.below && other != top)).then_some([name, self.below, other])
        };
        self.triples().filter_map(link)
    }

    /// Tells whether a triple that puts one name under another follows from two or more of the `links` that are `usable`.
    pub fn implied(&self, usable: impl Fn(Triple) -> bool) -> impl Fn(Triple) -> bool {
        let classes = self.nodes.iter().zip(0..).filter(|own| !own.0.is_individual && own.1 != BOTTOM);
        let node_of =
            FxHashMap::from_iter(classes.flat_map(|(node, index)| node.names.iter().map(move |&name| (name, index))));
        move |[sub, relation, sup]: Triple| {
            let Some((&own, &goal)) = node_of.get(&sub).zip(node_of.get(&sup)).filter(|_| relation == self.below)
            else {
                return false;
            };
            let (mut pending, mut seen) = (vec![sub], FxHashSet::default());
            while let Some(name) = pending
                .pop()
                .filter(|_| own != goal && !self.nodes[own].parents.contains(&goal) && !seen.contains(&sup))
            {
                let above = self.nodes[node_of[&name]].parents.iter().flat_map(|&parent| &self.nodes[parent].names);
                pending.extend(above.filter(|&&parent| usable([name, relation, parent]) && seen.insert(parent)));
            }
            seen.contains(&sup)
        }
    }

    pub fn write_tree(&self, ontology: &Ontology, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_INDENT: usize = 200;
        let (children, mut is_shown) = (self.children(), vec![false; self.nodes.len()]);
        let mut pending =
            Vec::from_iter((self.nodes[BOTTOM].names.len() > 1).then_some((BOTTOM, 0)).into_iter().chain([(TOP, 0)]));
        while let Some((index, depth)) = pending.pop() {
            let (node, is_repeat) = (&self.nodes[index], std::mem::replace(&mut is_shown[index], true));
            let mark = if node.is_individual { "- " } else { "" };
            let rest = if is_repeat && !children[index].is_empty() { " (see above)" } else { "" };
            let names = Vec::from_iter(node.names.iter().map(|&name| labelled(ontology, name))).join(" = ");
            writeln!(f, "{:1$}{mark}{names}{rest}", "", MAX_INDENT.min(2 * depth))?;
            pending.extend(children[index].iter().rev().filter(|_| !is_repeat).map(|&child| (child, depth + 1)));
        }
        Ok(())
    }
}

pub(super) fn labelled(ontology: &Ontology, name: Id) -> String {
    ontology.input.show_term(name) + &ontology.label(name).map_or(String::new(), |label| format!(" {label:?}"))
}
