//! Why two merged names are the same, and so why what holds for one holds for the other.

use super::node::{Kind, Node, NodeId};
use super::prove::Prover;
use super::record::Moment;
use crate::error::Result;
use annolog_core::model::{Bound, Triple, vocab};

impl<'a> Prover<'a> {
    /// `node` proves the triple under other names. This proves `wanted` from it.
    pub fn renamed(&mut self, node: Node, wanted: Triple, at: Moment<'a>) -> Result<Node> {
        let Some(own) = node.triple.filter(|&own| own != wanted) else { return Ok(node) };
        let Node { bound, step, round, .. } = node;
        let (mut children, mut rules) = (vec![self.add(node)], Vec::new());
        for (end, rule) in [(0, "eq-rep-s"), (2, "eq-rep-o")].into_iter().filter(|&(end, _)| own[end] != wanted[end]) {
            children.push(self.premise([own[end], vocab::SAME_AS, wanted[end]], at));
            rules.push(rule);
        }
        let rule = Some((rules.join(" and "), "owl-rl.rq".into()));
        Ok(Node { kind: Kind::SameAs, triple: Some(wanted), bound, step, round, rule, children, ..Node::default() })
    }

    /// The proof of an `owl:sameAs` between merged names.
    pub fn equal_names(&mut self, triple: Triple, at: Moment<'a>) -> Result<Option<Node>> {
        let ([a, predicate, b], equalities) = (triple, &at.record.equalities);
        let thing = equalities.representative(a);
        let is_merged =
            predicate == vocab::SAME_AS && thing == equalities.representative(b) && !equalities.names(thing).is_empty();
        let Some(merger) = self.result.job.merger.as_ref().filter(|_| is_merged) else { return Ok(None) };
        let links = merger.chain(a, b);
        let node = |rule: &str, children: Vec<NodeId>| Node {
            rule: Some((rule.into(), "owl-rl.rq".into())),
            step: Some(0),
            children,
            ..Node::about(Kind::SameAs, triple, Bound::TRUE)
        };
        let [link] = links[..] else {
            let mut name = a;
            let mut children = Vec::new();
            for link in &links {
                children.push(self.premise([name, vocab::SAME_AS, link.other(name)], at));
                name = link.other(name);
            }
            return Ok(Some(node(if links.is_empty() { "eq-ref" } else { "eq-trans" }, children)));
        };
        if link.names != [a, b] {
            return Ok(Some(node("eq-sym", vec![self.premise([b, vocab::SAME_AS, a], at)])));
        }
        let before = self.result.record_of_search(link.search, self.budget.interrupt())?.settled(0);
        Ok(Some(match link.property {
            Some((rule, premises @ [_, first, second])) => {
                let mut children = premises.map(|premise| self.premise(premise, before)).to_vec();
                // The same search may have merged the names that the two premises have to share.
                let shared = if rule == "prp-fp" { 0 } else { 2 };
                if first[shared] != second[shared] {
                    children.push(self.premise([first[shared], vocab::SAME_AS, second[shared]], at));
                }
                node(rule, children)
            }
            None => self.prove(triple, Bound::TRUE, before)?,
        }))
    }
}
