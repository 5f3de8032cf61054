//! Graphic EL: with only a name on the left of each axiom, axioms are edges between class expressions, and a set of
//! them is inconsistent exactly when a path leads from `owl:Thing` or an individual to `owl:Nothing`.

use super::network::{Edge, Network, Node, SINK, SOURCE, Way};
use crate::ontology::{AxiomId, Class, ClassId, Classes, Construct, Inclusion, Ontology};
use annolog_core::model::{Id, vocab};
use rustc_hash::FxHashSet;

const _: () = assert!(SOURCE == Classes::THING && SINK == Classes::NOTHING);

pub struct Graphic {
    /// Its nodes are the class expressions.
    network: Network,
    /// What is left out, or used only in part.
    pub unused: Vec<(AxiomId, Construct)>,
    /// Whether that might make a world inconsistent which has no path.
    pub could_matter: bool,
}

fn is_basic(class: &Class) -> bool {
    matches!(class, Class::Named(_) | Class::One(_))
}

/// What keeps a superclass from being only edges.
fn beyond_edges(classes: &Classes, class: ClassId) -> Option<Construct> {
    let has_complement = classes.any_part(class, |part| matches!(classes[part], Class::Not(_)));
    classes.beyond_el(class, true).or(has_complement.then_some("a complement"))
}

impl Graphic {
    pub fn new(ontology: &Ontology) -> Self {
        let classes = &ontology.classes;
        let certain = |from, to| Edge { from, to, axiom: None };
        let mut edges = Vec::new();
        for (id, class) in classes.iter() {
            match class {
                Class::One(_) => edges.push(certain(SOURCE, id)),
                Class::And(operands) => edges.extend(operands.iter().map(|&operand| certain(id, operand))),
                Class::Some(_, filler) => edges.push(certain(id, *filler)),
                _ => {}
            }
        }
        let (mut unused, mut rest) = (Vec::new(), Vec::new());
        for (axiom, inclusion) in &ontology.inclusions {
            let construct = match *inclusion {
                Inclusion::Class(_, Classes::THING)
                | Inclusion::Class(Classes::NOTHING, _)
                | Inclusion::Property(..) => None,
                Inclusion::Class(from, to) if is_basic(&classes[from]) => {
                    edges.push(Edge { from, to, axiom: ontology.axioms[*axiom as usize].uncertain });
                    unused.extend(beyond_edges(classes, to).map(|construct| (*axiom, construct)));
                    continue;
                }
                Inclusion::Class(..) if ontology.axioms[*axiom as usize].triple[1] == vocab::DOMAIN => Some("a domain"),
                Inclusion::Class(..) => Some("a class expression as a subclass"),
                Inclusion::Disjoint(_) => Some("disjointness"),
                Inclusion::Range(..) => Some("a range"),
                _ => inclusion.beyond_el(),
            };
            unused.extend(construct.map(|construct| (*axiom, construct)));
            rest.push(inclusion);
        }
        let network = Network::new(classes.len(), edges);
        let could_matter = !unused.is_empty() && Model::new(ontology, &network).finds_threat_in(&rest);
        Self { network, unused, could_matter }
    }

    /// The classes that the certain axioms leave empty, those nearest to the cause first.
    pub fn unsatisfiable_classes(&self) -> impl Iterator<Item = ClassId> {
        let mut is_reached = vec![false; self.network.nodes];
        self.network.spread(SINK, Way::Backward, &mut is_reached, |edge| edge.axiom.is_none()).into_iter().skip(1)
    }

    /// Only the edges that lie on a path to the sink, with all that is certain to be inhabited merged into the
    /// source and all that is certain to be empty into the sink. `None` if some class is both.
    pub(super) fn shrunk(&self) -> Option<Network> {
        let network = &self.network;
        let inhabited = network.reach(SOURCE, Way::Forward, |edge| edge.axiom.is_none());
        let empty = network.reach(SINK, Way::Backward, |edge| edge.axiom.is_none());
        if inhabited[SINK as usize] {
            return None;
        }
        let reached = network.reach(SOURCE, Way::Forward, |edge| !empty[edge.from as usize]);
        let leads_on = network.reach(SINK, Way::Backward, |edge| !inhabited[edge.to as usize]);
        let mut numbers = vec![None; network.nodes];
        let mut count = 2;
        let mut number = |node: usize| match (inhabited[node], empty[node]) {
            (true, _) => SOURCE,
            (_, true) => SINK,
            _ => *numbers[node].get_or_insert_with(|| {
                count += 1;
                count as Node - 1
            }),
        };
        let mut edges = Vec::new();
        for edge in &network.edges {
            let (from, to) = (edge.from as usize, edge.to as usize);
            if reached[from] && leads_on[to] && !empty[from] && !inhabited[to] && from != to {
                edges.push(Edge { from: number(from), to: number(to), ..*edge });
            }
        }
        Some(Network::new(count, edges))
    }
}

/// A world without a path has a model of one element, which is in just the classes that the source reaches.
/// Another axiom holds in it too if its left side is false there, or if its right side can be made true without
/// reaching the sink. This grows the largest such model, that of all axioms, to find one for which neither is sure.
struct Model<'a> {
    ontology: &'a Ontology,
    network: &'a Network,
    inhabited: Vec<bool>,
    properties: FxHashSet<Id>,
    /// Some inverse may relate the element by any property.
    has_all_properties: bool,
    is_beyond_edges: bool,
}

impl<'a> Model<'a> {
    fn new(ontology: &'a Ontology, network: &'a Network) -> Self {
        let inhabited = vec![false; network.nodes];
        let mut model = Self {
            ontology,
            network,
            inhabited,
            properties: FxHashSet::default(),
            has_all_properties: false,
            is_beyond_edges: false,
        };
        model.inhabit(SOURCE);
        model
    }

    fn inhabit(&mut self, class: ClassId) {
        for class in self.network.spread(class, Way::Forward, &mut self.inhabited, |_| true) {
            match self.ontology.classes[class] {
                Class::Some(property, _) | Class::HasSelf(property) => _ = self.properties.insert(property),
                Class::Named(_) | Class::One(_) | Class::And(_) => {}
                _ => self.is_beyond_edges = true,
            }
        }
    }

    fn relates(&self, property: Id) -> bool {
        property == vocab::TOP_OBJECT_PROPERTY
            || self.properties.contains(&property)
            || (self.has_all_properties && !self.properties.is_empty())
    }

    fn may_hold(&self, class: ClassId) -> bool {
        match &self.ontology.classes[class] {
            // Shared parts could make a deep expression take exponential time.
            _ if self.ontology.classes.depth(class) > 4 => true,
            Class::Named(_) => self.inhabited[class as usize] || self.ontology.classes.is_data(class),
            Class::And(operands) => operands.iter().all(|&operand| self.may_hold(operand)),
            Class::Or(operands) => operands.iter().any(|&operand| self.may_hold(operand)),
            Class::Some(property, filler) => self.relates(*property) && self.may_hold(*filler),
            Class::HasSelf(property) => self.relates(*property),
            _ => true,
        }
    }

    fn finds_threat_in(mut self, inclusions: &[&Inclusion]) -> bool {
        let leads_to_sink = self.network.reach(SINK, Way::Backward, |_| true);
        let mut pending = inclusions.to_vec();
        loop {
            let (before, mut is_threatened) = (pending.len(), false);
            pending.retain(|inclusion| {
                let applies = match inclusion {
                    Inclusion::Class(sub, _) => self.may_hold(*sub),
                    Inclusion::Disjoint(classes) => {
                        classes.iter().filter(|&&class| self.may_hold(class)).nth(1).is_some()
                    }
                    Inclusion::Property(chain, _) => chain.iter().all(|&property| self.relates(property)),
                    Inclusion::Range(property, _) => self.relates(*property),
                    _ => true,
                };
                match **inclusion {
                    _ if !applies => {}
                    Inclusion::Class(Classes::NOTHING, _) => {}
                    Inclusion::Class(_, class) | Inclusion::Range(_, class) => {
                        is_threatened |= leads_to_sink[class as usize] || self.ontology.classes.is_data(class);
                        self.inhabit(class);
                    }
                    Inclusion::Property(_, property) => _ = self.properties.insert(property),
                    Inclusion::Roles(ref chain, _) if chain.iter().all(|role| !role.is_top()) => {
                        self.has_all_properties = true
                    }
                    _ => is_threatened = true,
                }
                !applies
            });
            if is_threatened || self.is_beyond_edges || pending.len() == before {
                return is_threatened || self.is_beyond_edges;
            }
        }
    }
}
