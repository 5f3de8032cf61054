//! The probability of each node of a diagram, and its derivative by each coin.

use super::CoinId;
use super::builder::Builder;
use super::diagram::{Node, NodeId};
use super::scaled::Scaled;

/// `weights` are by level from 1 up, and in parts of `whole`. With whole numbers, a lot that adds up to 1 leaves exactly nothing.
pub(super) fn counts(nodes: &[Node], weights: &[f64], whole: f64) -> Vec<Scaled> {
    let mut counts = vec![Scaled::from(0.0), Scaled::from(1.0)];
    counts.reserve(nodes.len());
    // Of the coins from a node to the end of its lot: their weight, and what their heads add to the count.
    let has_lots = nodes.iter().any(|node| node.rest != node.tails);
    let mut chains = vec![(0.0, Scaled::default()); if has_lots { nodes.len() } else { 0 }];
    for (id, node) in nodes.iter().enumerate().skip(2) {
        let weight = weights[node.level as usize - 1];
        let (below, sum) = if node.rest == node.tails { Default::default() } else { chains[node.tails as usize] };
        let chain = (below + weight, sum + counts[node.heads as usize] * (weight / whole).into());
        counts.push(chain.1 + counts[node.rest as usize] * ((whole - chain.0) / whole).into());
        chains.get_mut(id).into_iter().for_each(|own| *own = chain);
    }
    counts
}

/// Some outputs under a condition, compiled once to be counted with any probabilities.
pub struct Counter {
    nodes: Vec<Node>,
    /// The coins that it reads, in the order of the probabilities that it takes.
    pub coins: Vec<CoinId>,
    /// Each together with the condition.
    outputs: Vec<NodeId>,
    condition: NodeId,
}

impl Counter {
    /// The builder's last output is the condition. `None` if it has not made all of them.
    pub(super) fn new(builder: &Builder) -> Option<Self> {
        let (all, roots) = (&builder.diagram.nodes, builder.outputs().into_iter().collect::<Option<Vec<_>>>()?);
        let mut ids = vec![0; all.len()];
        roots.iter().for_each(|&root| ids[root as usize] = 1);
        for (id, node) in all.iter().enumerate().rev() {
            if ids[id] == 1 {
                (ids[node.heads as usize], ids[node.tails as usize]) = (1, 1);
            }
        }
        (ids[0], ids[1]) = (0, 1);
        let mut nodes = all[..2].to_vec();
        for (id, node) in all.iter().enumerate().skip(2) {
            if ids[id] == 1 {
                let [heads, tails, rest] = [node.heads, node.tails, node.rest].map(|own| ids[own as usize]);
                ids[id] = nodes.len() as NodeId;
                nodes.push(Node { heads, tails, rest, ..*node });
            }
        }
        let mut outputs = Vec::from_iter(roots.iter().map(|&root| ids[root as usize]));
        Some(Self { nodes, coins: builder.order.clone(), condition: outputs.pop()?, outputs })
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    fn counts(&self, probabilities: &[f64]) -> Option<(Vec<Scaled>, Scaled)> {
        let counts = counts(&self.nodes, probabilities, 1.0);
        let condition = counts[self.condition as usize];
        (!condition.is_zero()).then_some((counts, condition))
    }

    /// `None` if these probabilities make the condition impossible.
    pub fn probabilities(&self, probabilities: &[f64]) -> Option<Vec<f64>> {
        let (counts, condition) = self.counts(probabilities)?;
        Some(self.outputs.iter().map(|&output| (counts[output as usize] / condition).value()).collect())
    }

    /// The derivative by each coin of the sum of the outputs times their `factors`. What a coin gains, no coin of its lot loses.
    pub fn gradient(&self, probabilities: &[f64], factors: &[f64]) -> Option<Vec<f64>> {
        let (counts, condition) = self.counts(probabilities)?;
        let (mut adjoints, mut slopes) =
            (vec![Scaled::default(); counts.len()], vec![Scaled::default(); self.coins.len()]);
        let add = |to: &mut [Scaled], at: u32, more: Scaled| to[at as usize] = to[at as usize] + more;
        for (&output, &factor) in self.outputs.iter().zip(factors) {
            let share = Scaled::from(factor) / condition;
            add(&mut adjoints, output, share);
            add(&mut adjoints, self.condition, -(share * counts[output as usize] / condition));
        }
        // A node's count is that of tails, plus the coin's probability times what heads has over the rest.
        for (id, node) in self.nodes.iter().enumerate().skip(2).rev() {
            let own = adjoints[id];
            let weighted = own * probabilities[node.level as usize - 1].into();
            add(&mut slopes, node.level - 1, own * (counts[node.heads as usize] + -counts[node.rest as usize]));
            add(&mut adjoints, node.heads, weighted);
            add(&mut adjoints, node.tails, own);
            add(&mut adjoints, node.rest, -weighted);
        }
        Some(slopes.into_iter().map(Scaled::value).collect())
    }
}
