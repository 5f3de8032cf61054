//! The tree of classes: what is stated, what the rules derive, and what the classifier finds.

use super::Browser;
use crate::check::CheckOptions;
use crate::error::Result;
use crate::inference::Inference;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, Triple, vocab};
use oxigraph::model::Term;
use petgraph::{Direction, algo::kosaraju_scc, graphmap::DiGraphMap};
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::Duration;

/// Past these the tree does without the classifier, and says so.
const MOST_STATEMENTS: u64 = 2_000_000;
const PATIENCE: Duration = Duration::from_secs(15);
const PAGE: usize = 200;

pub(super) struct Classes {
    /// From each class to its direct parents. Of classes that are equivalent it has the first. `owl:Thing` is the root.
    direct: DiGraphMap<Id, ()>,
    /// Each class with its equivalents, itself included. They share one list, since all empty classes are equivalent.
    equivalents: FxHashMap<Id, Arc<[Id]>>,
    notes: Vec<String>,
}

/// What follows in OWL, as far as that is quick to find.
fn classified(result: &Inference, interrupt: &Interrupt, notes: &mut Vec<String>) -> Result<Vec<Triple>> {
    let has_owl =
        (vocab::EQUIVALENT_CLASS..=vocab::HAS_KEY).any(|term| result.job.input.asserted().relation(term).is_some());
    if !has_owl {
        return Ok(Vec::new());
    } else if result.stats().input_statements > MOST_STATEMENTS {
        notes.push(
            "The data is too large to classify here, so this is only what is stated or what the rules derive.".into(),
        );
        return Ok(Vec::new());
    }
    let mut reasoner = result.reasoner();
    reasoner.set_interrupt(interrupt.clone());
    let taxonomy = reasoner.classify_with(&CheckOptions::new().timeout(PATIENCE));
    interrupt.check()?;
    Ok(match taxonomy {
        Ok(taxonomy) => {
            notes.extend(
                (!taxonomy.is_complete())
                    .then(|| "The classifier could not use every axiom, so some links may be missing.".into()),
            );
            taxonomy.triples().filter_map(|triple| result.ids_of(triple.as_ref())).collect()
        }
        Err(error) => {
            let why = error.to_string();
            notes.push(format!(
                "This is only what is stated or what the rules derive, because {}.",
                why.lines().next().unwrap_or_default()
            ));
            Vec::new()
        }
    })
}

impl Classes {
    fn new(result: &Inference, used: impl Iterator<Item = Id>, interrupt: &Interrupt) -> Result<Self> {
        let (state, mut notes, mut above) = (result.history.latest(), Vec::new(), DiGraphMap::<Id, ()>::new());
        let is_class =
            |id: Id| result.job.terms.iri(id).is_some_and(|iri| id == vocab::NOTHING || !vocab::is_built_in(iri));
        let holding = |pattern| state.matches(pattern).into_iter().filter(|&triple| state.get(triple).lower > 0);
        let declared =
            [vocab::CLASS, vocab::RDFS_CLASS].into_iter().flat_map(|own| holding([None, Some(vocab::TYPE), Some(own)]));
        used.chain(declared.map(|own| own[0]))
            .filter(|&id| is_class(id) && id != vocab::NOTHING)
            .for_each(|id| _ = above.add_node(id));
        let links = [vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS];
        for [a, link, b] in links
            .into_iter()
            .flat_map(|link| holding([None, Some(link), None]))
            .chain(classified(result, interrupt, &mut notes)?)
        {
            if links.contains(&link) && is_class(a) && a != vocab::NOTHING {
                above.add_node(a);
                is_class(b).then(|| above.add_edge(a, b, ()));
                (is_class(b) && link == vocab::EQUIVALENT_CLASS).then(|| above.add_edge(b, a, ()));
            }
        }
        let mut equivalents = FxHashMap::default();
        for mut set in kosaraju_scc(&above) {
            set.sort_unstable();
            let set = Arc::<[Id]>::from(set);
            equivalents.extend(set.iter().map(|&class| (class, set.clone())));
        }
        let firsts = Vec::from_iter(above.nodes().filter(|class| equivalents[class][0] == *class));
        let with_parents = |&class: &Id| {
            let all = equivalents[&class].iter().flat_map(|&own| above.neighbors(own)).map(|own| equivalents[&own][0]);
            (class, FxHashSet::from_iter(all.filter(|&own| own != class)))
        };
        let (parents, mut direct) = (FxHashMap::from_iter(firsts.iter().map(with_parents)), DiGraphMap::new());
        for class in firsts {
            interrupt.check()?;
            let (own, mut indirect) = (&parents[&class], FxHashSet::default());
            let mut pending = Vec::from_iter(own.iter().copied().filter(|_| own.len() > 1));
            while let Some(next) = pending.pop() {
                pending.extend(parents[&next].iter().copied().filter(|&further| indirect.insert(further)));
            }
            own.difference(&indirect)
                .chain(own.is_empty().then_some(&vocab::THING))
                .for_each(|&parent| _ = direct.add_edge(class, parent, ()));
        }
        Ok(Self { direct, equivalents, notes })
    }
}

impl Browser {
    /// A page of a class's direct children, and all of its ancestors. Without a class, a page of those at the top.
    pub fn classes(&self, class: Option<&Term>, offset: usize, interrupt: &Interrupt) -> Result<Value> {
        let (result, summary) = self.summary(interrupt)?;
        let Classes { direct, equivalents, notes } = match self.classes.get() {
            Some(built) => built,
            None => Classes::new(result, summary.members.keys().copied(), interrupt)
                .map(|built| self.classes.get_or_init(|| built))?,
        };
        let asked = class.map_or(Some(vocab::THING), |term| result.job.terms.find(term)).unwrap_or(Id::MAX);
        let names = |id: Id| equivalents.get(&id).cloned().unwrap_or_else(|| [id].into());
        let (own, linked) = (names(asked)[0], |id, direction| direct.neighbors_directed(id, direction));
        let is_stated = |a, b| {
            b == vocab::THING
                || names(a).iter().any(|&a| names(b).iter().any(|&b| result.is_stated([a, vocab::SUB_CLASS_OF, b])))
        };
        let others = |id: Id| {
            Vec::from_iter(names(id).iter().copied().filter(|&other| other != id).map(|other| result.spelled(other)))
        };

        let labels = result.labelling();
        let mut children = Vec::from_iter(linked(own, Direction::Incoming));
        children
            .sort_by_cached_key(|&id| result.label(id, &labels).unwrap_or_else(|| result.spelled(id)).to_lowercase());
        let child = |&id: &Id| {
            let (below, members) = (linked(id, Direction::Incoming).count(), summary.members.get(&id).unwrap_or(&0));
            json!({"term": result.spelled(id), "isStated": is_stated(id, own), "children": below, "members": members, "equivalents": others(id)})
        };
        let (mut ancestors, mut seen, mut next) = (vec![own], FxHashSet::default(), 0);
        while let Some(&class) = ancestors.get(next) {
            ancestors.extend(
                linked(class, Direction::Outgoing).filter(|&parent| parent != vocab::THING && seen.insert(parent)),
            );
            next += 1;
        }
        let ancestor = |&id: &Id| json!({"term": result.spelled(id), "isStated": is_stated(own, id), "isDirect": direct.contains_edge(own, id)});
        let path = std::iter::successors(Some(own), |&id| {
            linked(id, Direction::Outgoing).min().filter(|&parent| parent != vocab::THING)
        });
        Ok(json!({
            "isClass": equivalents.contains_key(&asked),
            "count": children.len(),
            "children": Value::from_iter(children.iter().skip(offset).take(PAGE).map(child)),
            "ancestors": Value::from_iter(ancestors[1..].iter().map(ancestor)),
            "path": Value::from_iter(path.filter(|&id| equivalents.contains_key(&id)).map(|id| result.spelled(id))),
            "equivalents": others(asked),
            "notes": notes,
        }))
    }
}
