//! An order of terms, and labels for blank nodes, that depend on the content alone. So a small edit makes a small diff.

use super::Dataset;
use annolog_core::model::{Dictionary, Id, Kind};

/// A blank node's label depends on what lies within this many triples of it.
const REACH: usize = 6;

pub(super) struct Order {
    /// By id. Blank nodes and triple terms come last.
    pub ranks: Vec<u32>,
    colours: Vec<u64>,
}

/// Hashers of libraries may change with a release or a platform, and these labels must not.
fn mixed(parts: impl IntoIterator<Item = u64>) -> u64 {
    parts.into_iter().fold(1, |hash: u64, part| (hash.rotate_left(29) ^ part).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

fn colour(id: Id, colours: &[u64], terms: &Dictionary) -> u64 {
    terms.triple(id).map_or(colours[id as usize], |parts| mixed(parts.map(|part| colour(part, colours, terms))))
}

impl Order {
    pub fn of(Dataset { terms, quads, .. }: &Dataset) -> Self {
        let (mut is_used, mut colours) = (vec![false; terms.len() as usize], vec![0; terms.len() as usize]);
        for &(triple, graph) in quads {
            let nested = std::iter::successors(Some(triple), |outer| terms.triple(outer[2])).flatten();
            nested.chain(graph).for_each(|id| is_used[id as usize] = true);
        }
        let (mut unnamed, named): (Vec<_>, Vec<_>) = (0..terms.len())
            .filter(|&id| is_used[id as usize])
            .partition(|&id| matches!(terms.kind(id), Kind::Blank | Kind::Triple));
        named.iter().for_each(|&id| colours[id as usize] = mixed(terms.encoded(id).bytes().map(u64::from)));
        let mut is_unnamed = vec![false; is_used.len()];
        unnamed.iter().for_each(|&id| is_unnamed[id as usize] = true);
        let near = quads.iter().filter(|(triple, graph)| triple.iter().chain(graph).any(|&id| is_unnamed[id as usize]));
        let (near, mut sums) = (Vec::from_iter(near), vec![0_u64; colours.len()]);
        for _ in 0..REACH {
            for &&([s, p, o], graph) in &near {
                let whole = mixed([s, p, o].into_iter().chain(graph).map(|id| colours[id as usize]));
                for (id, place) in [s, o].into_iter().chain(graph).zip(0..).filter(|own| is_unnamed[own.0 as usize]) {
                    sums[id as usize] = sums[id as usize].wrapping_add(mixed([whole, place, 0]));
                }
            }
            unnamed
                .iter()
                .for_each(|&id| colours[id as usize] = mixed([std::mem::take(&mut sums[id as usize]), 0]) >> 24);
            unnamed.iter().for_each(|&id| colours[id as usize] = colour(id, &colours, terms));
        }
        unnamed.sort_by_key(|&id| colours[id as usize]);
        for two in unnamed.windows(2) {
            colours[two[1] as usize] = colours[two[1] as usize].max(colours[two[0] as usize].saturating_add(1));
        }
        let mut ranks = vec![0; colours.len()];
        terms.sorted(named).into_iter().chain(unnamed).zip(0..).for_each(|(id, rank)| ranks[id as usize] = rank);
        Self { ranks, colours }
    }

    pub fn label(&self, blank: Id) -> String {
        format!("b{:010x}", self.colours[blank as usize])
    }
}
