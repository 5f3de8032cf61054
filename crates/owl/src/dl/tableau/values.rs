//! Whether the data nodes can get values: each within its ranges, and different where it must differ.

use super::Tableau;
use super::dependencies::Reason;
use super::graph::{Group, NodeId};
use crate::data::{Value, sample};
use crate::dl::clauses::Meaning;
use crate::error::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// A node with all the values that it can have, and its groups.
struct Scarce {
    node: NodeId,
    values: Arc<[Value]>,
    groups: Vec<Group>,
}

impl Tableau<'_> {
    /// All that the node can have, unless they are more than `rivals`.
    pub(super) fn scarce_values(&mut self, node: NodeId, rivals: usize) -> Option<Arc<[Value]>> {
        if let Some(value) = self.constant(node) {
            return Some([value.clone()].into());
        }
        let (own, wanted) = (&self.graph[node], (rivals + 1).next_power_of_two());
        let values = self.samples.entry((own.hash, wanted)).or_insert_with(|| {
            let meanings = own.atoms.iter().map(|&atom| &self.clauses[atom].meaning);
            let ranges =
                meanings.filter_map(|meaning| if let Meaning::Values(range) = meaning { Some(&**range) } else { None });
            sample(&Vec::from_iter(ranges), wanted).map(Arc::from)
        });
        self.is_doubtful |= values.is_none();
        values.clone().filter(|values| values.len() <= rivals)
    }

    /// How many nodes it must differ from, at most.
    pub(super) fn rivals(&self, node: NodeId) -> usize {
        self.graph[node].groups().map(|(group, _)| self.graph.members[group as usize].len() - 1).sum()
    }

    pub(super) fn find_values(&mut self) -> Result<()> {
        let (mut seen, mut seen_groups) = (FxHashSet::default(), FxHashSet::default());
        for start in std::mem::take(&mut self.new_values) {
            self.have_individuals_changed |= self.is_individual(self.graph[start].root) || self.graph[start].is_root();
            // A node with more values than rivals can take one last, so nothing past it is affected.
            let (mut pending, mut scarce) = (vec![start], Vec::new());
            while let Some(node) = pending.pop() {
                if !self.graph[node].is_alive() || !seen.insert(node) {
                    continue;
                }
                self.tick(0)?;
                let Some(values) = self.scarce_values(node, self.rivals(node)) else { continue };
                let groups: Vec<_> = self.graph[node].groups().map(|(group, _)| group).collect();
                for &group in groups.iter().filter(|&&group| seen_groups.insert(group)) {
                    pending.extend(&self.graph.members[group as usize]);
                }
                scarce.push(Scarce { node, values, groups });
            }
            scarce.sort_by_key(|own| own.values.len());
            if scarce.first().is_some_and(|first| first.values.is_empty()) {
                scarce.truncate(1);
                scarce[0].groups.clear();
            }
            if !self.can_assign(&scarce)? {
                self.blame(&scarce);
                break;
            }
        }
        Ok(())
    }

    fn blame(&mut self, nodes: &[Scarce]) {
        let mut reason = Reason::NONE;
        for Scarce { node, groups, .. } in nodes {
            let own = &self.graph[*node];
            let ranges = own.atoms.iter().filter(|&&atom| matches!(self.clauses[atom].meaning, Meaning::Values(_)));
            let reasons = ranges.map(|&atom| own.get(atom)).chain(groups.iter().map(|&group| own.in_group(group)));
            reason = Vec::from_iter(reasons.flatten())
                .into_iter()
                .fold(reason, |all, own| self.graph.reasons.union(all, own));
        }
        self.fail(nodes[0].node, reason, Reason::NONE);
    }

    fn can_assign(&mut self, nodes: &[Scarce]) -> Result<bool> {
        // Backtracking would take for ever to see that a group has more members than values.
        let mut pools = FxHashMap::<Group, (usize, FxHashSet<&Value>)>::default();
        for own in nodes {
            for &group in &own.groups {
                let (members, values) = pools.entry(group).or_default();
                *members += 1;
                values.extend(own.values.iter());
                if *members > values.len() {
                    return Ok(false);
                }
            }
        }
        let (mut taken, mut picks, mut first) = (FxHashSet::default(), Vec::new(), 0);
        while let Some(own) = nodes.get(picks.len()) {
            self.tick(0)?;
            let is_free = |&pick: &usize| own.groups.iter().all(|&group| !taken.contains(&(group, &own.values[pick])));
            if let Some(pick) = (first..own.values.len()).find(is_free) {
                taken.extend(own.groups.iter().map(|&group| (group, &own.values[pick])));
                picks.push(pick);
                first = 0;
            } else {
                let Some(pick) = picks.pop() else { return Ok(false) };
                let before = &nodes[picks.len()];
                before.groups.iter().for_each(|&group| _ = taken.remove(&(group, &before.values[pick])));
                first = pick + 1;
            }
        }
        Ok(true)
    }
}
