//! OWL 2's mapping to RDF.

use super::{Parsed, Tree};
use crate::input::DocumentBuilder;
use annolog_core::model::{Id, Triple, vocab};
use oxigraph::model::{Literal, NamedNodeRef, Term};

struct Mapper<'a, 'b> {
    document: &'a mut DocumentBuilder<'b>,
}

/// `parts` are the arguments of `Ontology`.
pub(super) fn ontology(parts: &[Tree], document: &mut DocumentBuilder<'_>) -> Parsed<()> {
    let mut mapper = Mapper { document };
    let names = parts.iter().take(2).take_while(|part| matches!(part, Tree::Term(Term::NamedNode(_)))).count();
    let header = mapper.nodes(&parts[..names])?;
    let ontology = header.first().copied().unwrap_or_else(|| mapper.document.blank());
    mapper.say([ontology, vocab::TYPE, vocab::ONTOLOGY]);
    header.get(1).into_iter().for_each(|&version| mapper.say([ontology, vocab::VERSION_IRI, version]));
    axioms(ontology, &parts[names..], document)
}

/// `parts` are the imports, the annotations and the axioms of the ontology.
pub(super) fn axioms(ontology: Id, parts: &[Tree], document: &mut DocumentBuilder<'_>) -> Parsed<()> {
    let (mut mapper, mut last_offset) = (Mapper { document }, 0);
    for part in parts {
        let Tree::Call(name, arguments, offset) = part else {
            return Err((last_offset, "a name or literal follows where an axiom belongs".into()));
        };
        last_offset = *offset;
        match (name.as_str(), &arguments[..]) {
            ("Import", [iri]) => mapper.node(iri).map(|iri| mapper.say([ontology, vocab::IMPORTS, iri]))?,
            ("Annotation", _) => mapper.annotate(ontology, std::slice::from_ref(part))?,
            _ => mapper.axiom(name, arguments, *offset)?,
        }
    }
    Ok(())
}

fn split_annotations(parts: &[Tree]) -> (&[Tree], &[Tree]) {
    parts.split_at(parts.iter().take_while(|part| matches!(part, Tree::Call(name, ..) if name == "Annotation")).count())
}

fn misused<T>(name: &str, offset: usize) -> Parsed<T> {
    Err((offset, format!("{name} is not a construct of OWL 2 that can stand here with these arguments")))
}

impl Mapper<'_, '_> {
    fn say(&mut self, triple: Triple) {
        self.document.push(triple, None);
    }

    fn named(&mut self, namespace: &str, local: &str) -> Id {
        self.document.term(NamedNodeRef::new_unchecked(&[namespace, local].concat()).into())
    }

    fn describe(&mut self, edges: &[(Id, Id)]) -> Id {
        let node = self.document.blank();
        edges.iter().for_each(|&(predicate, object)| self.say([node, predicate, object]));
        node
    }

    fn list(&mut self, members: &[Id]) -> Id {
        members.iter().rfold(vocab::NIL, |rest, &first| self.describe(&[(vocab::FIRST, first), (vocab::REST, rest)]))
    }

    fn nodes(&mut self, trees: &[Tree]) -> Parsed<Vec<Id>> {
        trees.iter().map(|tree| self.node(tree)).collect()
    }

    fn node(&mut self, tree: &Tree) -> Parsed<Id> {
        let (name, parts, offset) = match tree {
            Tree::Term(term) => return Ok(self.document.term(term.as_ref())),
            Tree::Call(name, parts, offset) => (name.as_str(), self.nodes(parts)?, *offset),
        };
        let is_data = name.starts_with("Data");
        let kind = (vocab::TYPE, if is_data { self.named(vocab::RDFS, "Datatype") } else { vocab::CLASS });
        let restriction = |property, edges: &[(Id, Id)]| {
            [&[(vocab::TYPE, vocab::RESTRICTION), (vocab::ON_PROPERTY, property)], edges].concat()
        };
        let qualifier = if is_data { vocab::ON_DATA_RANGE } else { vocab::ON_CLASS };
        let edges = match (name.trim_start_matches("Object").trim_start_matches("Data"), &parts[..]) {
            ("Variable", &[name]) => {
                let class = self.named(vocab::SWRL, "Variable");
                return self.state([name, vocab::TYPE, class], class, &[], offset).map(|()| name);
            }
            ("InverseOf", &[property]) => vec![(vocab::INVERSE_OF, property)],
            ("IntersectionOf", [_, ..]) => vec![kind, (vocab::INTERSECTION_OF, self.list(&parts))],
            ("UnionOf", [_, ..]) => vec![kind, (vocab::UNION_OF, self.list(&parts))],
            ("OneOf", _) => vec![kind, (vocab::ONE_OF, self.list(&parts))],
            ("ComplementOf", &[operand]) => {
                vec![kind, (if is_data { vocab::DATATYPE_COMPLEMENT_OF } else { vocab::COMPLEMENT }, operand)]
            }
            ("typeRestriction", [datatype, facets @ ..]) if facets.len() % 2 == 0 => {
                let facets: Vec<_> = facets.chunks(2).map(|facet| self.describe(&[(facet[0], facet[1])])).collect();
                vec![
                    kind,
                    (vocab::ON_DATATYPE, *datatype),
                    (self.named(vocab::OWL, "withRestrictions"), self.list(&facets)),
                ]
            }
            ("SomeValuesFrom", &[p, filler]) => restriction(p, &[(vocab::SOME_VALUES_FROM, filler)]),
            ("AllValuesFrom", &[p, filler]) => restriction(p, &[(vocab::ALL_VALUES_FROM, filler)]),
            ("HasValue", &[p, value]) => restriction(p, &[(vocab::HAS_VALUE, value)]),
            ("HasSelf", &[p]) => {
                restriction(p, &[(vocab::HAS_SELF, self.document.term(Literal::from(true).as_ref().into()))])
            }
            ("MinCardinality", &[n, p]) => restriction(p, &[(vocab::MIN_CARDINALITY, n)]),
            ("MaxCardinality", &[n, p]) => restriction(p, &[(vocab::MAX_CARDINALITY, n)]),
            ("ExactCardinality", &[n, p]) => restriction(p, &[(vocab::CARDINALITY, n)]),
            ("MinCardinality", &[n, p, c]) => restriction(p, &[(vocab::MIN_QUALIFIED_CARDINALITY, n), (qualifier, c)]),
            ("MaxCardinality", &[n, p, c]) => restriction(p, &[(vocab::MAX_QUALIFIED_CARDINALITY, n), (qualifier, c)]),
            ("ExactCardinality", &[n, p, c]) => restriction(p, &[(vocab::QUALIFIED_CARDINALITY, n), (qualifier, c)]),
            _ => return misused(name, offset),
        };
        Ok(self.describe(&edges))
    }

    fn annotate(&mut self, subject: Id, annotations: &[Tree]) -> Parsed<()> {
        for annotation in annotations {
            let Tree::Call(name, parts, offset) = annotation else { continue };
            let (nested, parts) = split_annotations(parts);
            let [property, value] = self.nodes(parts)?[..] else { return misused(name, *offset) };
            let class = self.named(vocab::OWL, "Annotation");
            self.state([subject, property, value], class, nested, *offset)?;
        }
        Ok(())
    }

    /// `class` is the type of the node that carries the annotations.
    fn state(&mut self, triple: Triple, class: Id, annotations: &[Tree], offset: usize) -> Parsed<()> {
        if !self.document.is_valid(triple) {
            return Err((offset, "a literal or an expression stands where a name belongs".into()));
        }
        self.say(triple);
        if annotations.is_empty() {
            return Ok(());
        }
        let [s, p, o] = triple;
        let node = self.describe(&[
            (vocab::TYPE, class),
            (vocab::ANNOTATED_SOURCE, s),
            (vocab::ANNOTATED_PROPERTY, p),
            (vocab::ANNOTATED_TARGET, o),
        ]);
        self.annotate(node, annotations)
    }

    fn axiom(&mut self, name: &str, parts: &[Tree], offset: usize) -> Parsed<()> {
        let (annotations, parts) = split_annotations(parts);
        // RDF spells an axiom the same for each kind of property.
        let generic = ["Object", "Data", "Annotation"]
            .iter()
            .fold(name.to_owned(), |name, kind| name.replace(&format!("{kind}Propert"), "Propert"));
        let triples = match (generic.as_str(), parts) {
            ("DLSafeRule", [Tree::Call(_, body, _), Tree::Call(_, head, _)]) => {
                let [class, has_body, has_head] = ["Imp", "body", "head"].map(|local| self.named(vocab::SWRL, local));
                let edges = [
                    (vocab::TYPE, class),
                    (has_body, self.atoms(body, offset)?),
                    (has_head, self.atoms(head, offset)?),
                ];
                let rule = self.describe(&edges);
                return self.annotate(rule, annotations);
            }
            // The Manchester syntax has no other way to put an expression below a class.
            ("EquivalentClasses", [sub @ Tree::Call(..), Tree::Call(kind, both, _)])
                if let [again, sup] = &both[..]
                    && kind == "ObjectIntersectionOf"
                    && again == sub =>
            {
                vec![[self.node(sub)?, vocab::SUB_CLASS_OF, self.node(sup)?]]
            }
            ("Declaration", [Tree::Call(kind, entity, _)]) if entity.len() == 1 => {
                let class = match kind.as_str() {
                    "Datatype" => self.named(vocab::RDFS, kind),
                    "DataProperty" => self.named(vocab::OWL, "DatatypeProperty"),
                    "Class" | "ObjectProperty" | "AnnotationProperty" | "NamedIndividual" => {
                        self.named(vocab::OWL, kind)
                    }
                    _ => return misused(kind, offset),
                };
                vec![[self.node(&entity[0])?, vocab::TYPE, class]]
            }
            ("SubPropertyOf", [Tree::Call(kind, chain, _), property]) if kind == "ObjectPropertyChain" => {
                let chain = self.nodes(chain)?;
                vec![[self.node(property)?, vocab::PROPERTY_CHAIN_AXIOM, self.list(&chain)]]
            }
            ("PropertyAssertion", [Tree::Call(kind, property, _), a, b])
                if kind == "ObjectInverseOf" && property.len() == 1 =>
            {
                vec![[self.node(b)?, self.node(&property[0])?, self.node(a)?]]
            }
            _ => {
                let nodes = self.nodes(parts)?;
                let has_literal = matches!(parts.last(), Some(Tree::Term(Term::Literal(_))));
                if let Some(node) = self.axiom_node(&generic, &nodes, has_literal) {
                    return self.annotate(node, annotations);
                }
                self.axiom_triples(&generic, &nodes).map_or_else(|| misused(name, offset), Ok)?
            }
        };
        triples.into_iter().try_for_each(|triple| self.state(triple, vocab::AXIOM, annotations, offset))
    }

    fn atoms(&mut self, atoms: &[Tree], offset: usize) -> Parsed<Id> {
        let (mut nodes, list) = (Vec::new(), self.named(vocab::SWRL, "AtomList"));
        for atom in atoms {
            let Tree::Call(name, parts, offset) = atom else { return misused("DLSafeRule", offset) };
            let (mut parts, form) = (self.nodes(parts)?, crate::ATOMS.iter().find(|form| form.0 == name));
            if let ("BuiltInAtom", [function, arguments @ ..]) = (name.as_str(), &parts[..]) {
                parts = vec![*function, self.list(arguments)];
            }
            let Some(&(_, class, properties)) = form.filter(|form| form.2.len() == parts.len()) else {
                return misused(name, *offset);
            };
            let mut edges = vec![(vocab::TYPE, self.named(vocab::SWRL, class))];
            edges.extend(properties.iter().map(|local| self.named(vocab::SWRL, local)).zip(parts));
            nodes.push(self.describe(&edges));
        }
        Ok(nodes.iter().rfold(vocab::NIL, |rest, &first| {
            self.describe(&[(vocab::TYPE, list), (vocab::FIRST, first), (vocab::REST, rest)])
        }))
    }

    /// The axioms that RDF spells as a blank node.
    fn axiom_node(&mut self, name: &str, nodes: &[Id], has_literal: bool) -> Option<Id> {
        let class = match (name, nodes) {
            ("NegativePropertyAssertion", &[property, source, target]) => {
                let target = (if has_literal { vocab::TARGET_VALUE } else { vocab::TARGET_INDIVIDUAL }, target);
                return Some(self.describe(&[
                    (vocab::TYPE, vocab::NEGATIVE_PROPERTY_ASSERTION),
                    (vocab::SOURCE_INDIVIDUAL, source),
                    (vocab::ASSERTION_PROPERTY, property),
                    target,
                ]));
            }
            _ if nodes.len() < 3 => return None,
            ("DisjointClasses", _) => vocab::ALL_DISJOINT_CLASSES,
            ("DisjointProperties", _) => vocab::ALL_DISJOINT_PROPERTIES,
            ("DifferentIndividuals", _) => vocab::ALL_DIFFERENT,
            _ => return None,
        };
        let members = self.list(nodes);
        Some(self.describe(&[(vocab::TYPE, class), (vocab::MEMBERS, members)]))
    }

    fn axiom_triples(&mut self, name: &str, nodes: &[Id]) -> Option<Vec<Triple>> {
        const TRAITS: [&str; 7] =
            ["Functional", "InverseFunctional", "Reflexive", "Irreflexive", "Symmetric", "Asymmetric", "Transitive"];
        let predicate = match (name, nodes) {
            ("SubClassOf", [_, _]) => vocab::SUB_CLASS_OF,
            ("SubPropertyOf", [_, _]) => vocab::SUB_PROPERTY_OF,
            ("PropertyDomain", [_, _]) => vocab::DOMAIN,
            ("PropertyRange", [_, _]) => vocab::RANGE,
            ("InverseProperties", [_, _]) => vocab::INVERSE_OF,
            ("EquivalentClasses", _) | ("DatatypeDefinition", [_, _]) => vocab::EQUIVALENT_CLASS,
            ("EquivalentProperties", _) => vocab::EQUIVALENT_PROPERTY,
            ("SameIndividual", _) => vocab::SAME_AS,
            ("DisjointClasses", _) => vocab::DISJOINT_WITH,
            ("DisjointProperties", _) => vocab::PROPERTY_DISJOINT_WITH,
            ("DifferentIndividuals", _) => vocab::DIFFERENT_FROM,
            ("DisjointUnion", [class, parts @ ..]) => {
                return Some(vec![[*class, vocab::DISJOINT_UNION_OF, self.list(parts)]]);
            }
            ("HasKey", [class, keys @ ..]) => return Some(vec![[*class, vocab::HAS_KEY, self.list(keys)]]),
            ("ClassAssertion", &[class, individual]) => return Some(vec![[individual, vocab::TYPE, class]]),
            ("PropertyAssertion" | "AnnotationAssertion", &[p, s, o]) => return Some(vec![[s, p, o]]),
            (_, &[property]) if TRAITS.contains(&name.strip_suffix("Property")?) => {
                return Some(vec![[property, vocab::TYPE, self.named(vocab::OWL, name)]]);
            }
            _ => return None,
        };
        (!nodes.is_empty()).then(|| nodes.windows(2).map(|two| [two[0], predicate, two[1]]).collect())
    }
}
