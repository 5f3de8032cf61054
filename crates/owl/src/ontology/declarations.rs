//! What sort of thing each name is. Files often leave that unsaid, so it is also inferred from how a name is used.

use super::{AxiomId, Class, ClassId, Classes, Construct, Inclusion};
use annolog_core::graph::Graph;
use annolog_core::model::{Datatype, Dictionary, Id, Kind, Triple, vocab};
use oxigraph::model::NamedNodeRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// OWL's own annotation properties.
const REMARKS: [(&str, &[&str]); 2] = [
    (vocab::RDFS, &["label", "comment", "seeAlso", "isDefinedBy"]),
    (vocab::OWL, &["deprecated", "versionInfo", "priorVersion", "backwardCompatibleWith", "incompatibleWith"]),
];

#[derive(Default)]
pub struct Declarations {
    /// For a property, whether it is a data property.
    pub(super) sorts: FxHashMap<Id, bool>,
    /// The axioms that mix individuals and values where that could make a difference.
    pub misuses: FxHashMap<AxiomId, Construct>,
    pub(super) annotation_properties: FxHashSet<Id>,
    pub(super) with_restrictions: Option<Id>,
    datatypes: FxHashSet<Id>,
    /// Declared object and data properties.
    logical: FxHashSet<Id>,
    /// Declared classes, properties and datatypes that are not declared as individuals too.
    vocabulary: FxHashSet<Id>,
    /// Properties that something is said about.
    described: FxHashSet<Id>,
}

impl Declarations {
    pub(super) fn read(graph: &Graph, terms: &Dictionary) -> Self {
        let find = |namespace: &str, local: &str| terms.find(NamedNodeRef::new_unchecked(&[namespace, local].concat()));
        let of_type = |namespace, local| {
            let stated = find(namespace, local).map(|class| graph.matches([None, Some(vocab::TYPE), Some(class)]));
            stated.into_iter().flatten().map(|triple| triple[0]).collect::<FxHashSet<_>>()
        };
        let (data_properties, object_properties) =
            (of_type(vocab::OWL, "DatatypeProperty"), of_type(vocab::OWL, "ObjectProperty"));
        let logical = &data_properties | &object_properties;
        let mut annotation_properties = of_type(vocab::OWL, "AnnotationProperty");
        annotation_properties.extend(
            REMARKS.iter().flat_map(|(namespace, locals)| locals.iter().filter_map(|local| find(namespace, local))),
        );
        let mut pending = Vec::from_iter(annotation_properties.iter().copied());
        while let Some(property) = pending.pop() {
            let below = graph.matches([None, Some(vocab::SUB_PROPERTY_OF), Some(property)]).into_iter().map(|t| t[0]);
            pending.extend(below.filter(|&sub| !logical.contains(&sub) && annotation_properties.insert(sub)));
        }
        let classes = &of_type(vocab::OWL, "Class") | &of_type(vocab::RDFS, "Class");
        let mut datatypes = &of_type(vocab::RDFS, "Datatype") | &of_type(vocab::OWL, "DataRange");
        add_defined_datatypes(&mut datatypes, &classes, graph, terms);
        let mut vocabulary = of_type(vocab::RDF, "Property");
        vocabulary.extend(classes.iter().chain(&logical).chain(&datatypes));
        vocabulary.retain(|&name| !graph.get([name, vocab::TYPE, vocab::NAMED_INDIVIDUAL]).is_known());
        let described = graph.relations().map(|(property, _)| property).filter(|&property| {
            graph.has_match([Some(property), None, None]) || graph.has_match([None, None, Some(property)])
        });
        let sorts = object_properties.iter().map(|&name| (name, false));
        let sorts = sorts.chain(data_properties.iter().map(|&name| (name, true)));
        Self {
            sorts: sorts.collect(),
            misuses: FxHashMap::default(),
            annotation_properties,
            with_restrictions: find(vocab::OWL, "withRestrictions"),
            datatypes,
            logical,
            vocabulary,
            described: described.collect(),
        }
    }

    pub(super) fn is_datatype(&self, name: Id, terms: &Dictionary) -> bool {
        self.datatypes.contains(&name) || is_built_in_datatype(name, terms)
    }

    /// Whether it only documents a class or a property, by a property that nobody declared.
    pub(super) fn is_documentation(&self, [subject, property, object]: Triple, terms: &Dictionary) -> bool {
        self.vocabulary.contains(&subject)
            && !self.logical.contains(&property)
            && (terms.kind(object) == Kind::Literal || !self.described.contains(&property))
    }

    pub fn is_data_property(&self, property: Id) -> bool {
        self.sorts.get(&property) == Some(&true)
    }

    /// Whether it is a data range. `None` for a name that may be a datatype which nobody declared.
    fn sort_of(&self, classes: &Classes, filler: ClassId) -> Option<bool> {
        match classes[filler] {
            _ if classes.is_data(filler) => Some(true),
            Class::Named(name) if !self.vocabulary.contains(&name) || filler <= Classes::NOTHING => None,
            _ => Some(false),
        }
    }

    /// Visits each property that the inclusion uses with values, or with individuals.
    fn uses(&self, classes: &Classes, inclusion: &Inclusion, mut visit: impl FnMut(Id, bool)) {
        match inclusion {
            &Inclusion::Range(name, range) => {
                self.sort_of(classes, range).into_iter().for_each(|sort| visit(name, sort))
            }
            Inclusion::Functional(role) if role.is_inverse => visit(role.name, false),
            Inclusion::Property(chain, _) if chain.len() == 1 => {}
            Inclusion::Property(..) | Inclusion::Roles(..) => {
                inclusion.properties().for_each(|used| visit(used.0, false))
            }
            _ => {}
        }
        for (side, _) in inclusion.sides() {
            classes.walk(side, true, |part, _| {
                if let Some((role, _)) = classes[part].restriction() {
                    let sort =
                        classes[part].parts().first().map_or(Some(false), |&filler| self.sort_of(classes, filler));
                    sort.into_iter().for_each(|sort| visit(role.name, sort));
                }
                true
            });
        }
    }

    /// Gives each undeclared property the sort of the properties that it is related to, or else of its use in the
    /// schema, or else of its first assertion.
    pub(super) fn infer(&mut self, classes: &Classes, inclusions: &[(AxiomId, Inclusion)]) {
        self.sorts.extend([(vocab::TOP_DATA_PROPERTY, true), (vocab::BOTTOM_DATA_PROPERTY, true)]);
        let (assertions, schema): (Vec<_>, Vec<_>) =
            inclusions.iter().partition(|said| said.1.assertion(classes).is_some());
        let mut related = FxHashMap::<Id, Vec<Id>>::default();
        for two in schema.iter().flat_map(|said| relatives(&said.1)) {
            related.entry(two[0]).or_default().push(two[1]);
            related.entry(two[1]).or_default().push(two[0]);
        }
        let mut uses = Vec::from_iter(self.sorts.iter().map(|(&name, &sort)| (name, sort)));
        uses.sort_unstable();
        let mut seen = FxHashSet::default();
        for (_, inclusion) in schema.iter().chain(&assertions) {
            self.uses(classes, inclusion, |name, sort| uses.extend(seen.insert((name, sort)).then_some((name, sort))));
        }
        for &(name, sort) in &uses {
            let mut pending = vec![name];
            while let Some(name) = pending.pop() {
                if *self.sorts.entry(name).or_insert(sort) == sort {
                    pending.extend(related.remove(&name).into_iter().flatten());
                }
            }
        }
        self.misuses.extend(
            schema.iter().filter_map(|said| Some((said.0, self.misuse(classes, &said.1)?))).collect::<Vec<_>>(),
        );
        let mut mixed =
            FxHashSet::from_iter(uses.iter().filter(|used| self.sorts[&used.0] != used.1).map(|used| used.0));
        if !mixed.is_empty() {
            mixed = &mixed & &restricted(classes, &schema);
        }
        for (axiom, inclusion) in assertions {
            let is_mixed = classes[inclusion.assertion(classes).map_or(0, |said| said.1)]
                .restriction()
                .is_none_or(|(role, _)| mixed.contains(&role.name));
            let misuse = is_mixed.then(|| self.misuse(classes, inclusion)).flatten();
            self.misuses.extend(misuse.map(|misuse| (*axiom, misuse)));
        }
    }

    fn misuse(&self, classes: &Classes, inclusion: &Inclusion) -> Option<Construct> {
        let has_class_sides = !matches!(inclusion, Inclusion::Range(..) | Inclusion::Datatype(..) | Inclusion::Rule(_));
        if has_class_sides && inclusion.sides().any(|side| classes.is_data(side.0)) {
            return Some("a datatype or a literal in the place of a class or an individual");
        }
        let mut is_mixed = relatives(inclusion).iter().any(|two| self.sorts.get(&two[0]) != self.sorts.get(&two[1]));
        self.uses(classes, inclusion, |name, sort| is_mixed |= self.sorts.get(&name) != Some(&sort));
        is_mixed.then_some("a property that is used with both individuals and values")
    }
}

fn is_built_in_datatype(name: Id, terms: &Dictionary) -> bool {
    terms.iri(name).is_some_and(|iri| iri.starts_with(vocab::XSD) || Datatype::named(iri).is_some())
}

/// A name that is equivalent to a data range is a datatype, unless it is declared as a class.
fn add_defined_datatypes(datatypes: &mut FxHashSet<Id>, classes: &FxHashSet<Id>, graph: &Graph, terms: &Dictionary) {
    let is_range = |node: &Id| {
        datatypes.contains(node)
            || is_built_in_datatype(*node, terms)
            || [vocab::ON_DATATYPE, vocab::DATATYPE_COMPLEMENT_OF]
                .iter()
                .any(|&part| graph.has_match([Some(*node), Some(part), None]))
    };
    let equivalences = graph.matches([None, Some(vocab::EQUIVALENT_CLASS), None]);
    let mut pending = Vec::from_iter(equivalences.into_iter().map(|triple| triple[2]).filter(is_range));
    while let Some(range) = pending.pop() {
        let names =
            graph.matches([None, Some(vocab::EQUIVALENT_CLASS), Some(range)]).into_iter().map(|triple| triple[0]);
        pending.extend(names.filter(|&name| !classes.contains(&name) && datatypes.insert(name)));
    }
}

/// Pairs of properties that the inclusion needs to be of one sort.
fn relatives(inclusion: &Inclusion) -> Vec<[Id; 2]> {
    match inclusion {
        Inclusion::Property(chain, sup) if chain.len() == 1 => vec![[chain[0], *sup]],
        Inclusion::DisjointRoles(roles) => roles.windows(2).map(|two| [two[0].name, two[1].name]).collect(),
        _ => Vec::new(),
    }
}

/// The properties whose objects some axiom is about. For the others it is all the same what their objects are.
fn restricted(classes: &Classes, schema: &[&(AxiomId, Inclusion)]) -> FxHashSet<Id> {
    let (mut pending, mut subs) = (Vec::new(), FxHashMap::<Id, Vec<Id>>::default());
    for (_, inclusion) in schema {
        match inclusion {
            Inclusion::Property(chain, sup) if chain.len() == 1 => subs.entry(*sup).or_default().push(chain[0]),
            Inclusion::Range(_, Classes::THING) => {}
            _ => pending.extend(inclusion.properties().map(|used| used.0)),
        }
        for (side, _) in inclusion.sides() {
            classes.walk(side, true, |part, _| {
                let restriction =
                    classes[part].restriction().filter(|_| !matches!(classes[part], Class::Some(_, Classes::THING)));
                pending.extend(restriction.map(|(role, _)| role.name));
                true
            });
        }
    }
    let mut found = FxHashSet::default();
    while let Some(name) = pending.pop() {
        found.insert(name);
        pending.extend(subs.remove(&name).into_iter().flatten());
    }
    found
}
