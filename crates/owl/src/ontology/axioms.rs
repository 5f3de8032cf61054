//! OWL's mapping from RDF: which triples are axioms, and what each says.

use super::expressions::{BROKEN_LIST, BROKEN_PROPERTY, CONSTRUCTORS, ClassReader};
use super::{Axiom, AxiomId, Class, ClassId, Classes, Construct, Inclusion, Ontology, Role};
use annolog_core::facts::{Reifiers, Skips, alignment, list, swrl};
use annolog_core::graph::triple;
use annolog_core::model::{Dictionary, Id, Kind, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// Fills in the axioms and their inclusions. Gives the axiom of each triple that spells an earlier one again.
pub(super) fn read(ontology: &mut Ontology, missing_imports: Vec<Id>) -> FxHashMap<Triple, AxiomId> {
    let Ontology { input, graph, classes, declarations, axioms, inclusions, .. } = ontology;
    let (graph, terms) = (&*graph, &*input.terms);
    let of_type = |class| graph.matches([None, Some(vocab::TYPE), Some(class)]).into_iter().map(|triple| triple[0]);
    let subjects = |property| graph.matches([None, Some(property), None]).into_iter().map(|triple| triple[0]);
    let mut reader = AxiomReader {
        reader: ClassReader {
            graph,
            terms,
            classes,
            declarations,
            shapes: Reifiers::new(graph, terms),
            blanks: FxHashMap::default(),
            depth: 0,
        },
        remarks: of_type(vocab::ONTOLOGY)
            .chain([vocab::REIFIES, vocab::ANNOTATED_SOURCE, vocab::SUBJECT].into_iter().flat_map(subjects))
            .chain(graph.relations().map(|own| own.0).filter(|&own| is_of_alignment(own, terms)).flat_map(subjects))
            .collect(),
        said: Vec::new(),
        missing_imports,
    };
    // A row of SSSOM also states its match, which says nothing of individuals.
    let mappings = alignment::mappings(input, &mut Skips::new(true)).unwrap_or_default().into_iter();
    let is_match = |own: &Id| terms.iri(*own).is_some_and(|iri| !vocab::is_built_in(iri));
    let matches: FxHashSet<_> =
        mappings.filter_map(|own| Some([own.ends[0], own.stated.filter(is_match)?, own.ends[1]])).collect();
    let mut predicates: Vec<_> = graph.relations().collect();
    predicates.sort_unstable_by_key(|(predicate, _)| *predicate);
    let (mut by_shape, mut copies) = (FxHashMap::default(), FxHashMap::default());
    for (predicate, relation) in predicates {
        for triple in relation.entries().map(|(pair, _)| triple(predicate, pair)) {
            let _ = (!matches.contains(&triple)).then(|| reader.read(triple));
            if reader.said.is_empty() {
                continue;
            }
            let axiom = axioms.len() as AxiomId;
            if [triple[0], triple[2]].iter().any(|&end| terms.kind(end) == Kind::Blank)
                && !reader.is_about_an_individual(triple)
            {
                let first = *by_shape.entry(triple.map(|term| reader.reader.shapes.shape(term))).or_insert(axiom);
                if first != axiom {
                    copies.insert(triple, first);
                    reader.said.clear();
                    continue;
                }
            }
            axioms.push(Axiom { triple, uncertain: None });
            inclusions.extend(reader.said.drain(..).map(|inclusion| (axiom, inclusion)));
        }
    }
    copies
}

fn is_of_alignment(term: Id, terms: &Dictionary) -> bool {
    terms.iri(term).is_some_and(|iri| iri.starts_with(alignment::ALIGNMENT) || iri.starts_with(alignment::SSSOM))
}

struct AxiomReader<'a> {
    reader: ClassReader<'a>,
    /// Ontologies and reifiers, whose properties say nothing about the domain.
    remarks: FxHashSet<Id>,
    missing_imports: Vec<Id>,
    /// What the triple last read says; nothing if it is no axiom.
    said: Vec<Inclusion>,
}

impl AxiomReader<'_> {
    fn is_built_in(&self, term: Id) -> bool {
        let iri = self.reader.terms.iri(term).unwrap_or_default();
        [vocab::RDF, vocab::RDFS, vocab::OWL, vocab::XSD].iter().any(|namespace| iri.starts_with(namespace))
            || (iri.starts_with(vocab::AN) && (term as usize) < vocab::TERMS.len())
    }

    /// Two anonymous individuals are not the same for looking alike.
    fn is_about_an_individual(&self, [subject, predicate, _]: Triple) -> bool {
        let is_assertion = !self.is_built_in(predicate) || [vocab::SAME_AS, vocab::DIFFERENT_FROM].contains(&predicate);
        is_assertion || (predicate == vocab::TYPE && self.reader.terms.kind(subject) == Kind::Blank)
    }

    fn unread(&mut self, construct: Construct) {
        self.said.push(Inclusion::Unread(construct));
    }

    fn include(&mut self, sub: ClassId, sup: ClassId) {
        self.said.push(Inclusion::Class(sub, sup));
    }

    fn equate(&mut self, a: ClassId, b: ClassId) {
        self.include(a, b);
        self.include(b, a);
    }

    /// `None` if one is broken, which is noted.
    fn roles(&mut self, nodes: &[Id]) -> Option<Box<[Role]>> {
        let roles: Option<_> = nodes.iter().map(|&node| self.reader.role(node)).collect();
        self.said.extend(roles.is_none().then_some(Inclusion::Unread(BROKEN_PROPERTY)));
        roles
    }

    fn role(&mut self, node: Id) -> Option<Role> {
        self.roles(&[node]).map(|roles| roles[0])
    }

    fn include_roles(&mut self, chain: &[Role], sup: Role) {
        if chain.iter().chain([&sup]).all(|role| role.beyond_el().is_none()) {
            self.said.push(Inclusion::Property(chain.iter().map(|role| role.name).collect(), sup.name));
        } else if !sup.is_top() {
            self.said.push(Inclusion::Roles(chain.into(), sup));
        }
    }

    fn disjoint_roles(&mut self, roles: Box<[Role]>) {
        self.said.extend((roles.len() > 1).then_some(Inclusion::DisjointRoles(roles)));
    }

    fn range(&mut self, role: Role, node: Id) {
        let class = if role.is_inverse { self.reader.read(node) } else { self.reader.filler(role, node) };
        if role.beyond_el().is_none() {
            return self.said.push(Inclusion::Range(role.name, class));
        }
        let objects = self.reader.classes.at_least(1, role.inverse(), Classes::THING);
        self.include(objects, class);
    }

    /// A definition, if either side is a data range and one is a datatype of the user's own.
    fn equate_or_define(&mut self, a: ClassId, b: ClassId) {
        let classes = &self.reader.classes;
        let is_own = |class| matches!(classes[class], Class::Named(name) if !self.is_built_in(name));
        match [(a, b), (b, a)].into_iter().find(|&(name, _)| is_own(name) && classes.is_data(name)) {
            Some((name, range)) => self.said.push(Inclusion::Datatype(name, range)),
            None => self.equate(a, b),
        }
    }

    fn members(&mut self, head: Option<Id>) -> Vec<Id> {
        head.and_then(|head| list(self.reader.graph, head)).unwrap_or_else(|| {
            self.unread(BROKEN_LIST);
            Vec::new()
        })
    }

    fn disjoint(&mut self, classes: Vec<ClassId>) {
        self.said.extend((classes.len() > 1).then(|| Inclusion::Disjoint(classes.into())));
    }

    /// `None` if it ended early, at something broken.
    fn read(&mut self, [s, p, o]: Triple) -> Option<()> {
        let is_remark = |property| self.reader.declarations.annotation_properties.contains(&property);
        let is_about_remarks = is_remark(s) || is_remark(p) || (p == vocab::SUB_PROPERTY_OF && is_remark(o));
        let is_named = self.reader.terms.kind(s) == Kind::Iri;
        match p {
            vocab::TYPE => self.read_type(s, o)?,
            vocab::SUB_CLASS_OF | vocab::EQUIVALENT_CLASS | vocab::DISJOINT_WITH => {
                let (a, b) = (self.reader.read(s), self.reader.read(o));
                match p {
                    vocab::SUB_CLASS_OF => self.include(a, b),
                    vocab::EQUIVALENT_CLASS => self.equate_or_define(a, b),
                    _ => self.disjoint(vec![a, b]),
                }
            }
            // OWL 1 defines a class by putting the constructor on its name.
            _ if is_named && CONSTRUCTORS.contains(&p) => {
                let (name, definition) = (self.reader.read(s), self.reader.construct(s, p, o));
                self.equate_or_define(name, definition);
            }
            vocab::DISJOINT_UNION_OF => {
                let members = self.members(Some(o));
                let (name, parts) = (self.reader.read(s), self.reader.read_all(&members));
                if self.said.is_empty() {
                    let union = self.reader.classes.any_of(parts.clone());
                    self.equate(name, union);
                    self.disjoint(parts);
                }
            }
            vocab::SAME_AS | vocab::DIFFERENT_FROM => {
                let (a, b) = (self.reader.one(s), self.reader.one(o));
                if p == vocab::SAME_AS { self.equate(a, b) } else { self.disjoint(vec![a, b]) }
            }
            vocab::IMPORTS if self.missing_imports.contains(&o) => self.unread(super::MISSING_IMPORT),
            vocab::HAS_KEY => {
                let (class, properties) = (self.reader.read(s), self.members(Some(o)));
                let roles = self.roles(&properties).filter(|_| self.said.is_empty())?;
                self.said.push(Inclusion::Key(class, roles));
            }
            _ if is_about_remarks => {}
            // This one only spells out an inverse.
            vocab::INVERSE_OF if !is_named && self.reader.role(s) == Some(Role::named(o).inverse()) => {}
            vocab::SUB_PROPERTY_OF | vocab::EQUIVALENT_PROPERTY | vocab::INVERSE_OF => {
                let (a, b) = (self.role(s)?, self.role(o)?);
                let b = if p == vocab::INVERSE_OF { b.inverse() } else { b };
                self.include_roles(&[a], b);
                if p != vocab::SUB_PROPERTY_OF {
                    self.include_roles(&[b], a);
                }
            }
            vocab::PROPERTY_CHAIN_AXIOM => match self.members(Some(o))[..] {
                [] => self.unread(BROKEN_LIST),
                ref chain => {
                    let (chain, sup) = (self.roles(chain)?, self.role(s)?);
                    self.include_roles(&chain, sup);
                }
            },
            vocab::DOMAIN | vocab::RANGE => {
                let role = self.role(s)?;
                self.range(if p == vocab::DOMAIN { role.inverse() } else { role }, o);
            }
            vocab::PROPERTY_DISJOINT_WITH => {
                let roles = self.roles(&[s, o])?;
                self.disjoint_roles(roles);
            }
            vocab::BOTTOM_OBJECT_PROPERTY | vocab::BOTTOM_DATA_PROPERTY => {
                let individual = self.reader.one(s);
                self.include(individual, Classes::NOTHING);
            }
            _ if self.is_built_in(p) || self.remarks.contains(&s) || self.is_rule(p) => {}
            _ if self.reader.declarations.is_documentation([s, p, o], self.reader.terms) => {}
            _ => {
                let (individual, value) = (self.reader.one(s), self.reader.one(o));
                let related = self.reader.classes.intern(Class::Some(p, value));
                self.include(individual, related);
            }
        }
        Some(())
    }

    fn is_rule(&self, term: Id) -> bool {
        self.reader.terms.iri(term).is_some_and(|iri| iri.starts_with(vocab::SWRL))
    }

    fn read_type(&mut self, node: Id, class: Id) -> Option<()> {
        let graph = self.reader.graph;
        let value = |properties: &[Id]| properties.iter().flat_map(|&property| graph.objects(node, property)).next();
        match class {
            vocab::TRANSITIVE_PROPERTY..=vocab::IRREFLEXIVE_PROPERTY => {
                let role = self.role(node)?;
                self.characterize(role, class);
            }
            vocab::ALL_DISJOINT_PROPERTIES => {
                let members = self.members(value(&[vocab::MEMBERS]));
                let roles = self.roles(&members)?;
                self.disjoint_roles(roles);
            }
            vocab::ALL_DISJOINT_CLASSES | vocab::ALL_DIFFERENT => {
                let members = self.members(value(&[vocab::MEMBERS, vocab::DISTINCT_MEMBERS])).into_iter();
                let classes = members
                    .map(|m| if class == vocab::ALL_DIFFERENT { self.reader.one(m) } else { self.reader.read(m) })
                    .collect();
                self.disjoint(classes);
            }
            vocab::NEGATIVE_PROPERTY_ASSERTION => {
                let parts = [
                    &[vocab::SOURCE_INDIVIDUAL][..],
                    &[vocab::ASSERTION_PROPERTY],
                    &[vocab::TARGET_INDIVIDUAL, vocab::TARGET_VALUE],
                ];
                let [Some(source), Some(property), Some(target)] = parts.map(value) else {
                    self.unread("a broken negative assertion");
                    return None;
                };
                let (source, role, target) = (self.reader.one(source), self.role(property)?, self.reader.one(target));
                let related = self.reader.classes.at_least(1, role, target);
                self.disjoint(vec![source, related]);
            }
            // Declarations are no axioms, but their names take part.
            vocab::CLASS | vocab::RDFS_CLASS if self.reader.terms.kind(node) == Kind::Iri => _ = self.reader.read(node),
            vocab::NAMED_INDIVIDUAL => _ = self.reader.one(node),
            _ if self.reader.terms.iri(class) == Some(vocab::SWRL_RULE) => {
                if (swrl::Rules { graph, terms: self.reader.terms }).is_enabled(node) {
                    self.said.push(
                        self.reader.rule(node).map_or_else(Inclusion::Unread, |rule| Inclusion::Rule(rule.into())),
                    );
                }
            }
            _ if self.is_rule(class)
                || is_of_alignment(class, self.reader.terms)
                || (self.is_built_in(class) && class != vocab::THING && class != vocab::NOTHING) => {}
            _ => {
                let (individual, class) = (self.reader.one(node), self.reader.read(class));
                self.include(individual, class);
            }
        }
        Some(())
    }

    fn characterize(&mut self, role: Role, characteristic: Id) {
        match characteristic {
            vocab::TRANSITIVE_PROPERTY => self.include_roles(&[role, role], role),
            vocab::SYMMETRIC_PROPERTY => self.include_roles(&[role.inverse()], role),
            vocab::ASYMMETRIC_PROPERTY => self.disjoint_roles([role, role.inverse()].into()),
            vocab::FUNCTIONAL_PROPERTY => self.said.push(Inclusion::Functional(role)),
            vocab::INVERSE_FUNCTIONAL_PROPERTY => self.said.push(Inclusion::Functional(role.inverse())),
            _ => {
                let loops = self.reader.classes.intern(Class::HasSelf(role.name));
                match characteristic {
                    vocab::REFLEXIVE_PROPERTY => self.include(Classes::THING, loops),
                    _ => self.include(loops, Classes::NOTHING),
                }
            }
        }
    }
}
