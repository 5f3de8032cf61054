//! The graph as lists to walk on, numbered by spelling so that the order of the input leaves no trace.

use super::text::spelling;
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::model::Id;
use rayon::prelude::*;

pub(super) type Entity = u32;

/// Twice a relation's number, and one more for going against it.
pub(super) type Hop = u32;

pub(super) struct Network {
    pub entities: Vec<Id>,
    pub relations: Vec<Id>,
    /// By entity, whether a rule can name it.
    pub has_name: Vec<bool>,
    /// Each entity's edges start here, and are sorted.
    starts: Vec<usize>,
    edges: Vec<(Hop, Entity)>,
    /// The same edges, by the entity that they lead to.
    by_end: Vec<(Entity, Hop)>,
    /// By hop, its edges as their two ends, and how many entities it leaves for another.
    pub pairs: Vec<Vec<[Entity; 2]>>,
    pub sources: Vec<u32>,
}

impl Network {
    pub fn new(graph: &Graph, input: &Input, warnings: &mut Vec<String>) -> Self {
        let (relations, others): (Vec<Id>, Vec<Id>) =
            graph.relations().map(|own| own.0).partition(|&own| spelling(input, own, true).is_some());
        let left_out = |&own: &Id| format!("{} cannot be written in a rule, and is left out", input.show_term(own));
        warnings.extend(others.iter().map(left_out));
        let relations = input.terms.sorted(relations);
        let triples = Vec::from_iter(relations.iter().map(|&own| graph.matches([None, Some(own), None])));
        let mut numbers = vec![Entity::MAX; input.terms.len() as usize];
        triples.iter().flatten().flat_map(|own| [own[0], own[2]]).for_each(|id| numbers[id as usize] = 0);
        let entities = input.terms.sorted((0..input.terms.len()).filter(|&id| numbers[id as usize] == 0).collect());
        entities.iter().zip(0..).for_each(|(&id, number)| numbers[id as usize] = number);
        let along = |hop: usize| {
            let ends = [[0, 2], [2, 0]][hop % 2];
            let mut pairs =
                Vec::from_iter(triples[hop / 2].iter().map(|own| ends.map(|end| numbers[own[end] as usize])));
            pairs.sort_unstable();
            pairs
        };
        let pairs: Vec<Vec<[Entity; 2]>> = (0..2 * relations.len()).into_par_iter().map(along).collect();
        let mut all = Vec::from_iter(
            pairs.iter().zip(0..).flat_map(|(own, hop)| own.iter().map(move |&[from, to]| (from, hop, to))),
        );
        all.par_sort_unstable();
        let starts = (0..=entities.len() as Entity).map(|own| all.partition_point(|edge| edge.0 < own)).collect();
        let edges = all.iter().map(|own| (own.1, own.2)).collect();
        all.par_sort_unstable_by_key(|&(from, hop, to)| (from, to, hop));
        Self {
            has_name: entities.iter().map(|&own| spelling(input, own, false).is_some()).collect(),
            sources: pairs
                .iter()
                .map(|own| {
                    own.chunk_by(|a, b| a[0] == b[0]).filter(|edges| edges.iter().any(|own| own[0] != own[1])).count()
                        as u32
                })
                .collect(),
            by_end: all.iter().map(|own| (own.2, own.1)).collect(),
            entities,
            relations,
            starts,
            edges,
            pairs,
        }
    }

    /// Each triple counts twice.
    pub fn edges(&self) -> usize {
        self.edges.len()
    }

    /// With the entity that it leaves.
    pub fn edge(&self, position: usize) -> (Entity, Hop, Entity) {
        let (hop, to) = self.edges[position];
        (self.starts.partition_point(|&start| start <= position) as Entity - 1, hop, to)
    }

    pub fn around(&self, from: Entity) -> &[(Hop, Entity)] {
        &self.edges[self.starts[from as usize]..self.starts[from as usize + 1]]
    }

    pub fn along(&self, from: Entity, hop: Hop) -> &[(Hop, Entity)] {
        with_first(self.around(from), hop)
    }

    pub fn between(&self, from: Entity, to: Entity) -> &[(Entity, Hop)] {
        with_first(&self.by_end[self.starts[from as usize]..self.starts[from as usize + 1]], to)
    }

    pub fn has(&self, from: Entity, hop: Hop, to: Entity) -> bool {
        self.around(from).binary_search(&(hop, to)).is_ok()
    }
}

fn with_first(sorted: &[(u32, u32)], first: u32) -> &[(u32, u32)] {
    let rest = &sorted[sorted.partition_point(|own| own.0 < first)..];
    &rest[..rest.partition_point(|own| own.0 == first)]
}
