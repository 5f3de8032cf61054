//! The id of each name, and its kind of stanza. An id is only used if a reader will turn it into the same IRI.

use super::super::{Node, Ontology, Sort};
use super::lines::escaped;
use crate::obo::{BUILT_IN, Ids, OBO, OBO_IN_OWL};
use crate::output::speller::Speller;
use annolog_core::model::{Dictionary, Id, vocab};
use oxigraph::model::LiteralRef;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::collections::BTreeMap;

/// What the annotations of a name say of its stanza.
#[derive(Clone, Default)]
pub(super) struct Entity<'a> {
    sort: Option<Sort>,
    pub label: Option<&'a str>,
    /// It came from a stanza.
    pub has_id: bool,
    pub is_class_level: bool,
    is_metadata: bool,
    shorthand: Option<&'a str>,
    /// A reader takes one of these for the name of a relation whose id has no prefix.
    xrefs: Vec<&'a str>,
    id: OnceCell<Option<String>>,
}

pub(super) struct Names<'a> {
    pub terms: &'a Dictionary,
    pub ids: Ids,
    pub spaces: Vec<(&'a str, &'a str)>,
    /// That of most labels. Texts in it are written without it, and those in others go to `owl-axioms`.
    pub language: Option<&'a str>,
    speller: &'a Speller<'a>,
    /// By rank.
    entities: Vec<Entity<'a>>,
}

impl<'a> Names<'a> {
    pub fn new(ontology: &Ontology, speller: &'a Speller<'a>) -> Self {
        let (terms, mut count) = (speller.terms, 0);
        let short = |iri: &'a str| {
            iri.strip_prefix(OBO)?.strip_suffix(".owl").filter(|own| !own.is_empty() && !own.contains(':'))
        };
        let name = ontology.names.first().and_then(|&id| terms.iri(id)).map(|iri| short(iri).unwrap_or(iri).into());
        let is_own = |own: &(&str, &str)| !own.0.is_empty() && !own.1.starts_with(OBO) && !BUILT_IN.contains(own);
        let spaces = Vec::from_iter(speller.declared.iter().copied().filter(is_own));
        let ids = Ids {
            ontology: name,
            spaces: spaces.iter().map(|own| (own.0.into(), own.1.into())).collect(),
            ..Ids::default()
        };
        (0..terms.len())
            .filter(|&id| terms.iri(id).is_some())
            .for_each(|id| count = count.max(speller.rank(id) as usize + 1));
        let mut this = Self { terms, ids, spaces, language: None, speller, entities: vec![Entity::default(); count] };
        this.read(ontology);
        this
    }

    fn read(&mut self, ontology: &Ontology) {
        let (mut languages, mut relations) = (BTreeMap::<_, usize>::new(), FxHashMap::default());
        for axiom in &ontology.axioms {
            axiom.call.visit(&mut |sort, name| {
                let own = &mut self.entities[name.rank as usize].sort;
                *own = own.iter().copied().chain([sort]).min_by_key(|&own| (own != Sort::Class, own));
                relations.extend((sort <= Sort::Annotation).then_some((name.id, name.rank)));
            });
        }
        for axiom in ontology.axioms.iter().filter(|own| own.call.name == "AnnotationAssertion") {
            let [property, Node::Name(_, subject), value] = &axiom.call.parts[..] else { continue };
            let (Some(property), Some(value)) = (self.iri(property), self.literal(value)) else { continue };
            let (entity, text) = (&mut self.entities[subject.rank as usize], value.value());
            match property.strip_prefix(OBO_IN_OWL).or(property.strip_prefix(vocab::RDFS)) {
                Some("label") => {
                    entity.label.get_or_insert(text);
                    value.language().into_iter().for_each(|own| *languages.entry(own).or_default() += 1);
                }
                Some("id") => entity.has_id = true,
                Some("is_class_level") => entity.is_class_level |= text == "true",
                Some("is_metadata_tag") => entity.is_metadata |= text == "true",
                Some("shorthand") => {
                    entity.shorthand = Some(text).filter(|own| !own.is_empty() && !own.contains([':', ' ']))
                }
                Some("hasDbXref") if relations.contains_key(&subject.id) => entity.xrefs.push(text),
                _ => {}
            }
        }
        self.language = languages.into_iter().max_by_key(|own| (own.1, own.0 == "en")).map(|own| own.0).or(Some("en"));
        let mut relations = Vec::from_iter(relations);
        relations.sort_unstable_by_key(|own| own.1);
        for (name, _) in relations {
            let Entity { shorthand, xrefs, .. } = self.entity(name);
            let xref = self
                .ids
                .named_by(xrefs.iter().copied())
                .filter(|own| self.ids.iri(own).as_deref() == self.terms.iri(name));
            if let Some((short, xref)) = shorthand.zip(xref).filter(|_| self.sort(name).is_some()) {
                self.ids.shorthands.entry(short.into()).or_insert(xref.into());
            }
        }
    }

    pub fn entity(&self, name: Id) -> &Entity<'a> {
        &self.entities[self.speller.rank(name) as usize]
    }

    pub fn iri(&self, node: &Node) -> Option<&'a str> {
        if let Node::Name(_, name) = node { self.terms.iri(name.id) } else { None }
    }

    pub fn literal(&self, node: &Node) -> Option<LiteralRef<'a>> {
        if let Node::Value(term) = node { self.terms.literal(term.id) } else { None }
    }

    /// The first that fits: a shorthand, one of the OBO library, one in the file's own namespace, a prefixed one, or the IRI.
    pub fn id_of(&self, iri: &str, shorthand: Option<&str>, may_be_bare: bool) -> Option<String> {
        let library = iri.strip_prefix(OBO).and_then(|own| own.split_once("#_").or_else(|| own.rsplit_once('_')));
        let library = library
            .filter(|own| !own.0.contains(['#', '/']) && (!own.0.contains('_') || own.1.parse::<u64>().is_ok()))
            .map(|(space, local)| format!("{space}:{local}"));
        let bare = std::iter::once_with(|| {
            iri.strip_prefix(&self.ids.own_namespace()).filter(|_| may_be_bare).map(Into::into)
        })
        .flatten();
        let spaces = BUILT_IN.into_iter().chain(self.speller.prefixes.matching(iri));
        let prefixed = spaces.filter_map(|(name, namespace)| Some(format!("{name}:{}", iri.strip_prefix(namespace)?)));
        let mut all = shorthand
            .map(Into::into)
            .into_iter()
            .chain(library)
            .chain(iri.ends_with("#seeAlso").then(|| "seeAlso".into()))
            .chain(bare)
            .chain(prefixed)
            .chain([iri.into()]);
        all.find(|id: &String| !id.is_empty() && self.ids.iri(id).as_deref() == Some(iri))
            .map(|id| escaped(&id, "![{\""))
    }

    pub fn id(&self, name: Id) -> Option<&str> {
        let (iri, entity) = (self.terms.iri(name)?, self.entities.get(self.speller.rank(name) as usize)?);
        let shorthand = entity.shorthand.filter(|&own| self.ids.shorthands.contains_key(own));
        entity
            .id
            .get_or_init(|| self.id_of(iri, shorthand, entity.xrefs.iter().all(|own| !own.contains(':'))))
            .as_deref()
    }

    /// Few tools read `[Instance]`, so an individual gets one only if it came from one.
    fn sort(&self, name: Id) -> Option<Sort> {
        let entity = self.entity(name);
        entity.sort.filter(|sort| match sort {
            Sort::Class => true,
            Sort::Object | Sort::Annotation => entity.is_metadata == (*sort == Sort::Annotation),
            Sort::Individual => entity.has_id,
            _ => false,
        })
    }

    /// The sort and the id of its stanza, if it can have one.
    pub fn stanza(&self, name: Id) -> Option<(Sort, &str)> {
        self.id(name).and_then(|id| Some((self.sort(name)?, id)))
    }
}
