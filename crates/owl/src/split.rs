//! The parts of a probabilistic ontology whose worlds have no bearing on each other.
//!
//! Unless the schema names individuals, or has a key or the top property, models can be put side by side. Then schemas
//! that share no name are independent, and so are assertions that share no individual under a certain schema.

use crate::justify::{Symbol, symbols};
use crate::ontology::{Asserted, Class, Inclusion, Role};
use crate::pgel::Variable;
use crate::prover::Prover;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Part<'a> {
    /// Sorted.
    pub variables: Vec<Variable>,
    /// Positions in `Ontology::constraints`.
    pub constraints: Vec<usize>,
    /// Whether a world can change what follows about classes.
    pub has_uncertain_schema: bool,
    own: Vec<Asserted<'a>>,
    /// The certain schemas that it shares with other parts.
    shared: BTreeSet<usize>,
}

pub struct Parts<'a> {
    /// Each variable is in one.
    pub parts: Vec<Part<'a>>,
    schemas: FxHashMap<usize, Vec<Asserted<'a>>>,
}

impl<'a> Parts<'a> {
    /// `inclusions` are all that matter, and all that are asked about.
    pub fn new(prover: &Prover<'a>, inclusions: &[Asserted<'a>]) -> Self {
        let (ontology, classes) = (prover.ontology, &*prover.signature.classes);
        let is_assertion = |inclusion: &Inclusion| match inclusion {
            Inclusion::Disjoint(members) => {
                members.iter().filter(|&&member| !matches!(classes[member], Class::One(_))).count() < 2
            }
            _ => inclusion.assertion(classes).is_some(),
        };
        let variable =
            |said: Asserted<'_>| ontology.axioms[said.0 as usize].uncertain.map(|variable| variable as usize);
        // The elements are the variables, one for the axioms without names, and then the names.
        let nameless = ontology.uncertain.len();
        let (mut numbers, mut is_tied) = (FxHashMap::default(), false);
        let mut elements = |inclusion: &Inclusion| {
            is_tied |= matches!(inclusion, Inclusion::Key(..) | Inclusion::Rule(_) | Inclusion::Unread(_));
            let (mut individuals, mut names) = (Vec::new(), Vec::new());
            for symbol in symbols(classes, inclusion) {
                is_tied |= match symbol {
                    Symbol::Individual(_) => !is_assertion(inclusion),
                    Symbol::Property(name) => Role::named(name).is_top(),
                    Symbol::Class(_) => false,
                };
                let next = nameless + 1 + numbers.len();
                if matches!(symbol, Symbol::Individual(_)) { &mut individuals } else { &mut names }
                    .push(*numbers.entry(symbol).or_insert(next));
            }
            (individuals, names)
        };
        let read: Vec<_> = inclusions.iter().map(|&said| (said, elements(&said.1))).collect();
        let mut sets = UnionFind::new(nameless + 1 + numbers.len());
        let anchor = |(individuals, names): &(Vec<usize>, Vec<usize>)| {
            individuals.first().or(names.first()).copied().filter(|_| !is_tied).unwrap_or(nameless)
        };
        for (said, own) in &read {
            let linked = if own.0.is_empty() || is_tied { &own.1 } else { &own.0 };
            linked.iter().copied().chain(variable(said)).for_each(|element| _ = sets.union(anchor(own), element));
        }
        let schema = read.iter().filter(|(said, own)| variable(said).is_some() && (own.0.is_empty() || is_tied));
        let uncertain: BTreeSet<_> = schema.map(|(_, own)| sets.find(anchor(own))).collect();
        let is_uncertain: Vec<_> =
            (0..nameless + 1 + numbers.len()).map(|element| uncertain.contains(&sets.find(element))).collect();
        for (_, own) in &read {
            own.1.iter().filter(|&&name| is_uncertain[name]).for_each(|&name| _ = sets.union(anchor(own), name));
        }
        for two in ontology.constraints.iter().flat_map(|constraint| constraint.terms.windows(2)) {
            sets.union(two[0].0 as usize, two[1].0 as usize);
        }

        let has_axioms: BTreeSet<_> = read.iter().map(|(_, own)| sets.find(anchor(own))).collect();
        // The variables that no axiom needs make one part.
        let key = |variable: usize| Some(sets.find(variable)).filter(|set| has_axioms.contains(set));
        let (mut parts, mut schemas) = (BTreeMap::<_, Part<'_>>::new(), FxHashMap::<_, Vec<_>>::default());
        (0..nameless).for_each(|variable| parts.entry(key(variable)).or_default().variables.push(variable as Variable));
        for (index, constraint) in ontology.constraints.iter().enumerate() {
            parts
                .entry(constraint.terms.first().and_then(|term| key(term.0 as usize)))
                .or_default()
                .constraints
                .push(index);
        }
        for (said, own) in &read {
            let set = sets.find(anchor(own));
            let Some(part) = parts.get_mut(&Some(set)) else {
                schemas.entry(set).or_default().push(*said);
                continue;
            };
            part.own.push(said);
            part.has_uncertain_schema |= is_uncertain[anchor(own)];
            part.shared.extend(own.1.iter().map(|&name| sets.find(name)).filter(|&other| other != set));
        }
        let mut parts = Vec::from_iter(parts.into_values());
        parts.sort_by_key(|part| part.variables.first().copied());
        Self { parts, schemas }
    }

    /// In the order of their axioms.
    pub fn inclusions(&self, part: &Part<'a>) -> Vec<Asserted<'a>> {
        let shared = part.shared.iter().filter_map(|schema| self.schemas.get(schema)).flatten();
        let mut all = Vec::from_iter(shared.chain(&part.own).copied());
        all.sort_by_key(|said| said.0);
        all
    }
}
