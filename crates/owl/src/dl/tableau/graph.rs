//! The nodes and edges of a tableau, with a trail that takes each change back.

use super::dependencies::{Reason, Reasons};
use crate::dl::clauses::Atom;
use crate::dl::roles::RoleId;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub type NodeId = u32;
/// A set of nodes that all differ.
pub type Group = u32;

/// The keys of a label that are not atoms have one of these bits set.
pub const REFUTED: u32 = 1 << 30;
pub const DISJOINT: u32 = 2 << 30;
const GROUP: u32 = 3 << 30;

#[derive(Clone, Copy)]
pub struct Edge {
    pub role: RoleId,
    pub to: NodeId,
    pub reason: Reason,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum State {
    #[default]
    Alive,
    Merged(NodeId, Reason),
    /// Its parent was merged, and whoever needs it will make it again.
    Pruned,
}

/// A *root* is an individual, a value or the subject of a test. The other nodes form a tree below each root, and have no
/// edges but to their parent, to their children, to themselves and to roots.
#[derive(Clone, Default)]
pub struct Node {
    label: FxHashMap<u32, Reason>,
    /// In the order in which they came.
    pub atoms: Vec<Atom>,
    /// Those of them that a new edge concerns.
    pub watchers: Vec<Atom>,
    /// The sum of the atoms' random keys.
    pub hash: u128,
    /// Each edge is here under its role, and at its other end under the inverse.
    pub edges: Vec<Edge>,
    /// The keys of the label for refuted atoms and for groups.
    marks: Vec<u32>,
    pub state: State,
    pub parent: Option<NodeId>,
    pub root: NodeId,
    pub depth: u32,
    last_child: Option<NodeId>,
    sibling: Option<NodeId>,
    /// How many of `atoms` are known to be no open disjunction, and no unmet existential.
    pub progress: [u32; 2],
    pub is_data: bool,
}

impl Node {
    #[inline]
    pub fn get(&self, key: u32) -> Option<Reason> {
        self.label.get(&key).copied()
    }

    #[inline]
    pub fn has(&self, atom: Atom) -> bool {
        self.label.contains_key(&atom)
    }

    pub fn is_alive(&self) -> bool {
        self.state == State::Alive
    }

    pub fn is_root(&self) -> bool {
        self.parent.is_none()
    }

    fn marked(&self, kind: u32) -> impl Iterator<Item = (u32, Reason)> {
        self.marks.iter().filter(move |&key| key & GROUP == kind).map(|key| (key & !GROUP, self.label[key]))
    }

    pub fn groups(&self) -> impl Iterator<Item = (Group, Reason)> {
        self.marked(GROUP)
    }

    pub fn refuted(&self) -> impl Iterator<Item = (Atom, Reason)> {
        self.marked(REFUTED)
    }

    pub fn in_group(&self, group: Group) -> Option<Reason> {
        self.get(group | GROUP)
    }
}

#[derive(Clone, Copy)]
enum Change {
    Node,
    Atom(NodeId),
    Mark(NodeId),
    Edge(NodeId),
    Group,
    State(NodeId),
    Progress(NodeId, [u32; 2]),
}

#[derive(Clone, Copy)]
pub struct Checkpoint {
    trail: usize,
    reasons: usize,
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Removed nodes, kept for their memory.
    spare: Vec<Node>,
    /// The edges between roots, under the even one of their two roles. A root may have too many to search.
    root_edges: FxHashMap<(NodeId, RoleId, NodeId), Reason>,
    /// For a root, those that were merged into it.
    absorbed: FxHashMap<NodeId, Vec<NodeId>>,
    pub members: Vec<Vec<NodeId>>,
    pub reasons: Reasons,
    pub keys: Arc<[u128]>,
    /// How many nodes have each atom.
    holders: Vec<u32>,
    /// `None` until there is something to come back to.
    trail: Option<Vec<Change>>,
    entries: usize,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }
}

fn edge_key(from: NodeId, role: RoleId, to: NodeId) -> (NodeId, RoleId, NodeId) {
    match role & 1 {
        _ if from == to => (from, role & !1, to),
        0 => (from, role, to),
        _ => (to, role ^ 1, from),
    }
}

impl Graph {
    pub fn new(atoms: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let keys = (0..atoms).map(|_| random.u128(..)).collect();
        let (nodes, spare, root_edges, absorbed, members, reasons) = Default::default();
        Self {
            nodes,
            spare,
            root_edges,
            absorbed,
            members,
            reasons,
            keys,
            holders: vec![0; atoms],
            trail: None,
            entries: 0,
        }
    }

    pub fn len(&self) -> NodeId {
        self.nodes.len() as NodeId
    }

    /// About how much memory it would hold with so many more nodes.
    pub fn bytes(&self, more: usize) -> usize {
        (self.nodes.len() + more) * 2 * size_of::<Node>() + self.entries * 40 + self.reasons.len() * 12
    }

    fn log(&mut self, change: Change) {
        self.entries += 1;
        if let Some(trail) = &mut self.trail {
            trail.push(change);
        }
    }

    pub fn checkpoint(&mut self) -> Checkpoint {
        Checkpoint { trail: self.trail.get_or_insert_default().len(), reasons: self.reasons.len() }
    }

    pub fn add_node(&mut self, parent: Option<NodeId>, is_data: bool) -> NodeId {
        let (id, mut node) = (self.len(), self.spare.pop().unwrap_or_default());
        (node.root, node.depth, node.sibling) = parent.map_or((id, 0, None), |parent| {
            let parent = &mut self.nodes[parent as usize];
            (parent.root, parent.depth + 1, parent.last_child.replace(id))
        });
        (node.parent, node.is_data) = (parent, is_data);
        self.nodes.push(node);
        self.log(Change::Node);
        id
    }

    pub fn children(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(self[node].last_child, |&child| self[child].sibling)
            .filter(|&child| self[child].is_alive())
    }

    pub fn has_holder(&self, atom: Atom) -> bool {
        self.holders[atom as usize] > 0
    }

    /// Whether it is new.
    #[inline]
    pub fn add_atom(&mut self, node: NodeId, atom: Atom, reason: Reason, is_watcher: bool) -> bool {
        let own = &mut self.nodes[node as usize];
        let std::collections::hash_map::Entry::Vacant(entry) = own.label.entry(atom) else { return false };
        entry.insert(reason);
        own.atoms.push(atom);
        own.watchers.extend(is_watcher.then_some(atom));
        self.holders[atom as usize] += 1;
        own.hash = own.hash.wrapping_add(self.keys[atom as usize]);
        self.log(Change::Atom(node));
        true
    }

    /// If the node has the mark already, it gives the reason for that.
    pub fn mark(&mut self, node: NodeId, key: u32, reason: Reason) -> Option<Reason> {
        self[node].get(key).or_else(|| {
            let own = &mut self.nodes[node as usize];
            own.label.insert(key, reason);
            own.marks.push(key);
            self.log(Change::Mark(node));
            None
        })
    }

    pub fn add_group(&mut self) -> Group {
        self.members.push(Vec::new());
        self.log(Change::Group);
        self.members.len() as Group - 1
    }

    /// As `mark`.
    pub fn join(&mut self, node: NodeId, group: Group, reason: Reason) -> Option<Reason> {
        let before = self.mark(node, group | GROUP, reason);
        self.members[group as usize].extend(before.is_none().then_some(node));
        before
    }

    /// The two reasons for which they are in one group, if they are.
    pub fn shared_group(&self, a: NodeId, b: NodeId) -> Option<[Reason; 2]> {
        let (few, many) = if self[a].marks.len() <= self[b].marks.len() { (a, b) } else { (b, a) };
        self[few].groups().find_map(|(group, reason)| Some([reason, self[many].in_group(group)?]))
    }

    pub fn edge(&self, from: NodeId, role: RoleId, to: NodeId) -> Option<Reason> {
        if self[from].is_root() && self[to].is_root() {
            return self.root_edges.get(&edge_key(from, role, to)).copied();
        }
        let (from, role, to) =
            if self[from].edges.len() <= self[to].edges.len() { (from, role, to) } else { (to, role ^ 1, from) };
        self[from].edges.iter().find(|edge| (edge.role, edge.to) == (role, to)).map(|edge| edge.reason)
    }

    /// Whether it is new.
    pub fn add_edge(&mut self, from: NodeId, role: RoleId, to: NodeId, reason: Reason) -> bool {
        if self.edge(from, role, to).is_some() {
            return false;
        } else if self[from].is_root() && self[to].is_root() {
            self.root_edges.insert(edge_key(from, role, to), reason);
        }
        self.nodes[from as usize].edges.push(Edge { role, to, reason });
        self.nodes[to as usize].edges.push(Edge { role: role ^ 1, to: from, reason });
        self.log(Change::Edge(to));
        true
    }

    /// Takes a node out, with all below it.
    pub fn retire(&mut self, node: NodeId, state: State) {
        if let State::Merged(into, _) = state
            && self[node].is_root()
        {
            self.absorbed.entry(into).or_default().push(node);
        }
        let mut pending = vec![(node, state)];
        while let Some((node, state)) = pending.pop() {
            pending.extend(self.children(node).map(|child| (child, State::Pruned)));
            self.nodes[node as usize].state = state;
            self.log(Change::State(node));
        }
    }

    /// The node that stands for this one now, and why.
    pub fn find(&mut self, mut node: NodeId) -> (NodeId, Reason) {
        let mut all = Reason::NONE;
        while let State::Merged(into, reason) = self[node].state {
            (node, all) = (into, self.reasons.union(all, reason));
        }
        (node, all)
    }

    /// The root, and all that it stands for.
    pub fn aliases(&self, root: NodeId) -> Vec<NodeId> {
        let (mut found, mut next) = (vec![root], 0);
        while let Some(node) = found.get(next) {
            found.extend(self.absorbed.get(node).into_iter().flatten());
            next += 1;
        }
        found
    }

    pub fn set_progress(&mut self, node: NodeId, kind: usize, count: usize) {
        let before = self[node].progress;
        if before[kind] != count as u32 {
            self.nodes[node as usize].progress[kind] = count as u32;
            self.log(Change::Progress(node, before));
        }
    }

    pub fn restore(&mut self, checkpoint: Checkpoint) {
        let mut trail = self.trail.take().unwrap_or_default();
        self.entries -= trail.len() - checkpoint.trail;
        trail.drain(checkpoint.trail..).rev().for_each(|change| _ = self.undo(change));
        self.trail = Some(trail);
        self.reasons.truncate(checkpoint.reasons);
    }

    fn undo(&mut self, change: Change) -> Option<()> {
        match change {
            Change::Node => {
                let node = self.nodes.pop()?;
                node.parent.into_iter().for_each(|parent| self.nodes[parent as usize].last_child = node.sibling);
                self.spare.push(node);
            }
            Change::Atom(node) => {
                let own = &mut self.nodes[node as usize];
                let atom = own.atoms.pop()?;
                own.label.remove(&atom);
                own.watchers.pop_if(|last| *last == atom);
                self.holders[atom as usize] -= 1;
                own.hash = own.hash.wrapping_sub(self.keys[atom as usize]);
            }
            Change::Mark(node) => {
                let own = &mut self.nodes[node as usize];
                let key = own.marks.pop()?;
                own.label.remove(&key);
                if key & GROUP == GROUP {
                    self.members[(key & !GROUP) as usize].pop();
                }
            }
            Change::Edge(to) => {
                let Edge { role, to: from, .. } = self.nodes[to as usize].edges.pop()?;
                self.nodes[from as usize].edges.pop();
                if self[from].is_root() && self[to].is_root() {
                    self.root_edges.remove(&edge_key(to, role, from));
                }
            }
            Change::Group => _ = self.members.pop(),
            Change::State(node) => {
                if let State::Merged(into, _) = std::mem::take(&mut self.nodes[node as usize].state)
                    && self[node].is_root()
                {
                    self.absorbed.get_mut(&into)?.pop();
                }
            }
            Change::Progress(node, before) => self.nodes[node as usize].progress = before,
        }
        Some(())
    }
}
