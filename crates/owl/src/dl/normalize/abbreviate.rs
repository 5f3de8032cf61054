//! Defined classes that are replaced by their definitions.
//!
//! To recognise the members of `A EquivalentTo r only B` takes a choice at every node. If nothing follows from `A` but
//! its definition, and nobody asks who is in it, that work can go: `A` is only a short way to write the expression.

use super::Normalizer;
use super::shapes::Signed;
use crate::ontology::{Asserted, Class, Classes, Inclusion};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// How deep an expression may get in all, since the work on it is recursive.
const MAX_DEPTH: usize = 300;

impl Normalizer<'_> {
    /// Gives the positions of the inclusions that this makes needless.
    pub(super) fn abbreviate(&mut self, inclusions: &[Asserted<'_>]) -> FxHashSet<usize> {
        let classes = &*self.signature.classes;
        let is_name =
            |class| matches!(classes[class], Class::Named(_)) && class > Classes::NOTHING && !classes.is_data(class);
        let (mut defined, mut positions) = (FxHashMap::default(), FxHashSet::default());
        for (position, two) in inclusions.windows(2).enumerate() {
            if let (&Inclusion::Class(a, b), &Inclusion::Class(c, d)) = (&two[0].1, &two[1].1)
                && (a, b) == (d, c)
                && !positions.contains(&position)
                && let Some((name, definition)) =
                    [(a, b), (b, a)].into_iter().find(|own| is_name(own.0) && !defined.contains_key(&own.0))
            {
                defined.insert(name, (definition, position));
                positions.extend([position, position + 1]);
            }
        }
        let others = inclusions.iter().enumerate().filter(|own| !positions.is_empty() && !positions.contains(&own.0));
        for (side, _) in others.flat_map(|own| own.1.1.sides()).filter(|side| !side.1) {
            classes.walk(side, true, |part, _| {
                defined.remove(&part);
                true
            });
        }
        let mut uses = DiGraphMap::<_, (), FxBuildHasher>::default();
        for (&name, &(definition, _)) in &defined {
            uses.add_node(name);
            classes.walk(definition, true, |part, _| {
                uses.extend(defined.contains_key(&part).then_some((name, part)));
                true
            });
        }
        let (mut depths, mut needless) = (FxHashMap::default(), FxHashSet::default());
        for component in petgraph::algo::kosaraju_scc(&uses) {
            let (name, (definition, position)) = (component[0], defined[&component[0]]);
            let depth = classes.depth(definition)
                + 1
                + uses.neighbors(name).filter_map(|part| depths.get(&part)).max().unwrap_or(&0);
            self.axiom = inclusions[position].0;
            if component.len() == 1
                && !uses.contains_edge(name, name)
                && depth <= MAX_DEPTH
                && !self.is_exact(Signed::of(definition))
            {
                depths.insert(name, depth);
                self.abbreviations.insert(name, definition);
                needless.extend([position, position + 1]);
            }
        }
        needless
    }
}
