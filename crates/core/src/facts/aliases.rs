//! Users' own properties that stand for `an:` terms: by `--map`, by `rdfs:subPropertyOf`, or as DISPONTE's.

use super::options::is_same_column;
use super::{Input, Reifiers, Role, Stated, map_flag, read_units};
use crate::model::{Dictionary, Id, vocab};
use oxigraph::model::NamedNodeRef;

pub const DISPONTE: [&str; 2] =
    ["https://sites.google.com/a/unife.it/ml/disponte#probability", "http://ml.unife.it/disponte#probability"];

/// How many triples of a property are looked at to see whether it is a bound.
const SAMPLE: usize = 10_000;

/// Pairs of a property's IRI and an `an:` term that it stands for. IRIs, since only a rule may use the property.
#[derive(Clone, Default, PartialEq)]
pub struct Aliases(Vec<(String, Id)>);

impl Aliases {
    /// `inherited` are those of sources that were read apart from this input.
    pub fn of(input: &Input, inherited: &Self) -> Self {
        let mut pairs = inherited.0.clone();
        pairs.extend(DISPONTE.map(|iri| (iri.into(), vocab::PROBABILITY)));
        for (name, role) in &input.options.roles {
            let terms = role.properties().iter().filter(|&&term| vocab::is_annotation(term));
            pairs.extend(terms.map(|&term| (input.mapped_property(name), term)));
        }
        let own = (0..).zip(vocab::TERMS).filter(|(_, name)| name.0 == vocab::AN).map(|(id, _)| (vocab::iri(id), id));
        let mut pending: Vec<_> = own.chain(pairs.iter().cloned()).collect();
        while let Some((iri, term)) = pending.pop() {
            let Some(wider) = find(&input.terms, &iri) else { continue };
            let below = [vocab::SUB_PROPERTY_OF, vocab::EQUIVALENT_PROPERTY]
                .into_iter()
                .flat_map(|link| input.asserted().matches([None, Some(link), Some(wider)]));
            let equal = input.asserted().objects(wider, vocab::EQUIVALENT_PROPERTY);
            for iri in below.map(|triple| triple[0]).chain(equal).filter_map(|id| input.terms.iri(id)) {
                let pair = (iri.to_owned(), term);
                if !pairs.contains(&pair) {
                    pairs.push(pair.clone());
                    pending.push(pair);
                }
            }
        }
        pairs.retain(|(iri, _)| !iri.starts_with(vocab::AN) || !vocab::is_built_in(iri));
        pairs.sort_unstable();
        pairs.dedup();
        Self(pairs)
    }

    /// The `an:` terms that a property stands for.
    pub fn meanings(&self, property: &str) -> impl Iterator<Item = Id> {
        let start = self.0.partition_point(|pair| pair.0.as_str() < property);
        self.0[start..].iter().take_while(move |pair| pair.0 == property).map(|pair| pair.1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Id)> {
        self.0.iter().map(|(iri, term)| (iri.as_str(), *term))
    }

    /// Those that `terms` has, each with an `an:` term that it stands for.
    pub fn within(&self, terms: &Dictionary) -> impl Iterator<Item = (Id, Id)> {
        self.0.iter().filter_map(|(iri, term)| Some((find(terms, iri)?, *term)))
    }

    /// The statements whose property stands for an annotation, each with its document. They may be about one `subject`.
    pub fn statements(&self, input: &Input, subject: Option<Id>) -> Vec<(Stated, u32)> {
        let mut properties: Vec<Id> =
            self.within(&input.terms).filter(|pair| vocab::is_annotation(pair.1)).map(|pair| pair.0).collect();
        properties.dedup();
        let mut found = Vec::new();
        for (document, index) in input.documents.iter().zip(0..).filter(|_| !properties.is_empty()) {
            let default =
                properties.iter().flat_map(|&property| document.default.matches([subject, Some(property), None]));
            let named =
                document.named.candidates([subject, None, None, None]).filter(|quad| properties.contains(&quad[1]));
            let named = named.map(|[s, p, o, graph]| ([s, p, o], Some(graph)));
            found.extend(default.map(|triple| (triple, None)).chain(named).map(|stated| (stated, index)));
        }
        found
    }

    /// About each `--map` that names nothing, and each property that looks like a bound and is not read as one.
    pub(super) fn warnings(&self, input: &Input) -> Vec<String> {
        let (terms, mut warnings) = (&*input.terms, Vec::new());
        for (name, &role) in input.options.roles.iter().filter(|_| !input.documents.is_empty()) {
            let is_column = input.mapped_columns.iter().any(|column| is_same_column(column, name));
            let is_property = !role.is_of_columns() && find(terms, &input.mapped_property(name)).is_some();
            warnings.extend(
                (!is_column && !is_property)
                    .then(|| format!("{} names no column or property of the data", map_flag(name, role))),
            );
        }
        warnings.extend(self.unread_bounds(input));
        warnings
    }

    /// A warning for each property that looks like a bound and is not read as one.
    pub fn unread_bounds(&self, input: &Input) -> Vec<String> {
        let (asserted, terms, mut warnings) = (input.asserted(), &*input.terms, Vec::new());
        let reifiers = Reifiers::new(asserted, terms);
        let ignored: Vec<_> = input.options.roles.keys().map(|name| input.mapped_property(name)).collect();
        for (property, relation) in asserted.relations().filter(|_| reifiers.may_exist()) {
            let iri = terms.iri(property).unwrap_or_default();
            let suggested = Role::suggested_by(iri.rsplit(['#', '/', ':']).next().unwrap_or(iri));
            let Some(role @ (Role::Lower | Role::Upper)) = suggested else { continue };
            let is_known = self.meanings(iri).next().is_some()
                || iri.starts_with(super::alignment::SSSOM)
                || ignored.iter().any(|other| other == iri);
            let mut triples = relation
                .entries()
                .map(|(pair, _)| crate::graph::triple(property, pair))
                .take(if is_known { 0 } else { SAMPLE });
            let looks_like_bound = |&[node, _, value]: &[Id; 3]| {
                reifiers.is_reifier(node) && terms.literal(value).and_then(read_units).is_some()
            };
            if let Some(triple) = triples.find(looks_like_bound) {
                let (file, name) =
                    (&input.documents[input.document_of(triple) as usize].name, input.show_term(property));
                let (read, ignore) = (map_flag(&name, role), map_flag(&name, Role::Ignore));
                warnings.push(format!(
                    "{file}: {name} looks like a bound, and is read as ordinary data; say {read}, or {ignore}"
                ));
            }
        }
        warnings
    }
}

fn find(terms: &Dictionary, iri: &str) -> Option<Id> {
    terms.find(NamedNodeRef::new_unchecked(iri))
}

impl Input {
    /// The IRI of the property that a `--map` names, if it names one. A bare name counts as one after `:`.
    fn mapped_property(&self, name: &str) -> String {
        let spelled_out = |name: &str| self.options.spelled_out(name, Some(&self.prefixes));
        let absolute = || spelled_out(&format!("<{name}>"));
        spelled_out(name).or_else(absolute).or_else(|| spelled_out(&format!(":{name}"))).unwrap_or_default()
    }
}
