//! Names that are the same for the whole run. As on one process, they share every bound, and not only what is certain.
//!
//! Each is linked to the least name of its set, and two rules copy triples along the links in both directions. With the
//! profile's own rules, a set of `n` names would derive each triple `n` times.

use crate::data::Triple;
use crate::site::Site;
use crate::store::Store;
use crate::terms::{self, Id, Sort};
use annolog_core::model::{self, Bound, Dictionary, HIDDEN, vocab};
use annolog_engine::Job;
use annolog_program::{Arg, Atom, Builder, BuiltIn, Clause, Head, Rule};
use oxigraph::model::NamedNodeRef;
use rustc_hash::FxHashMap;

const LINK: &str = "urn:annolog:hidden:sameAs";

/// The least name of the set, for each name that this worker owns and that is in one.
#[derive(Default, PartialEq)]
pub struct Sets(FxHashMap<Id, Id>);

/// The properties and classes that the rules and the declarations name.
pub fn named_keys(site: &mut Site, Job { program, statements, terms, .. }: &Job) -> Vec<Id> {
    let of_rule = |rule: &Rule| {
        Vec::from_iter(rule.heads.iter().map(Head::key).chain(rule.body.reads().into_iter().map(|read| read.key)))
    };
    let declared = statements.schema.constrained.iter().chain(statements.schema.closed.iter());
    let names = program.rules.iter().flat_map(|rule| of_rule(rule)).chain(declared).filter_map(model::Key::name);
    site.intern(names.map(|name| terms::text_in(terms, name)))
}

impl Sets {
    /// From triples of `owl:sameAs`. Properties and classes, which are the sorted `keys`, keep their own names.
    pub fn new(site: &mut Site, same: impl Iterator<Item = Triple>, keys: &[Id]) -> Self {
        let may_merge = |name: Id| matches!(name.sort(), Sort::Blank | Sort::Iri) && keys.binary_search(&name).is_err();
        let (workers, same) = (site.workers, same.filter(|&[a, _, b]| a != b && may_merge(a) && may_merge(b)));
        let mut edges = Vec::from_iter(
            site.send(same.flat_map(|[a, _, b]| [(a.owner(workers), (a, b)), (b.owner(workers), (b, a))])),
        );
        edges.sort_unstable();
        let mut least: FxHashMap<Id, Id> = edges.iter().map(|edge| (edge.0, edge.0)).collect();
        let mut changed = Vec::from_iter(least.keys().copied());
        while site.any(!changed.is_empty()) {
            let from = |name: Id| {
                edges[edges.partition_point(|edge| edge.0 < name)..].iter().take_while(move |edge| edge.0 == name)
            };
            let offers = site.send(changed.drain(..).flat_map(from).map(|&(a, b)| (b.owner(workers), (b, least[&a]))));
            for (name, offer) in offers {
                changed.extend(least.get_mut(&name).filter(|own| offer < **own).map(|own| (*own = offer, name).1));
            }
            changed.sort_unstable();
            changed.dedup();
        }
        Self(least)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_any(&self, keys: &[Id]) -> bool {
        keys.iter().any(|key| self.0.contains_key(key))
    }

    /// Whether some worker has a triple of `owl:sameAs` whose names are not in one set.
    pub fn miss(&self, site: &mut Site, same: &[Triple]) -> bool {
        let (least, workers) = (|name: Id| self.0.get(&name).copied().unwrap_or(name), site.workers);
        let mut pairs = Vec::from_iter(same.iter().map(|&[a, _, b]| (b, least(a))));
        pairs.sort_unstable();
        pairs.dedup();
        let is_missed = site
            .send(pairs.into_iter().map(|pair| (pair.0.owner(workers), pair)))
            .any(|(name, other)| least(name) != other);
        site.any(is_missed)
    }

    /// The store with the links.
    pub fn link(&self, site: &mut Site, store: &Store) -> Store {
        let (link, workers) =
            (site.intern([terms::text_of(NamedNodeRef::new_unchecked(LINK).into())])[0].hidden(), site.workers);
        let links =
            self.0.iter().filter(|(name, least)| name != least).flat_map(|(&a, &b)| [[a, link, b], [b, link, a]]);
        let mut store = store.clone();
        site.send(links.map(|triple| (triple[0].owner(workers), triple))).for_each(|triple| store.plain.push(triple));
        store.plain.tidy();
        store
    }
}

/// The two that copy a triple, with its bound, to a linked subject and to a linked object.
pub fn rules(terms: &mut Dictionary) -> [Rule; 2] {
    let link = Arg::Constant(terms.intern_iri(LINK) | HIDDEN);
    [("eq-rep-s", 0), ("eq-rep-o", 2)].map(|(name, end)| {
        let mut builder = Builder::default();
        let (triple, other) = (["s", "p", "o"].map(|name| builder.variable(name)), builder.variable("t"));
        let [lower, upper] = [(); 2].map(|()| Some(builder.slot(vocab::AN)));
        let body = vec![
            Clause::Atom(Atom { lower, upper, ..builder.atom(triple, Bound::UNKNOWN) }),
            builder.premise([triple[end], link, other]),
        ];
        let mut copy = triple;
        copy[end] = other;
        Rule {
            built_in: Some(BuiltIn::default()),
            ..builder.rule(name, "", body, vec![Head { lower, upper, ..Head::new(copy) }])
        }
    })
}
