//! Axioms for people: in the Manchester syntax as Protégé shows it, with labels in the place of opaque names.

use super::{AxiomId, Ontology};
use annolog_core::facts::{list, swrl};
use annolog_core::model::{Id, Kind, vocab};
use std::cell::Cell;

/// How many expressions one text spells out, which also ends it on a cycle.
const MAX_NODES: usize = 200;

const FACETS: [(&str, &str); 4] =
    [("minInclusive", ">="), ("minExclusive", ">"), ("maxInclusive", "<="), ("maxExclusive", "<")];

impl Ontology {
    pub fn manchester(&self, axiom: AxiomId) -> String {
        Writer { ontology: self, nodes_left: Cell::new(MAX_NODES) }
            .axiom(self.axioms[axiom as usize].triple)
            .unwrap_or_else(|| self.text(axiom))
    }

    /// The label of a name that says nothing by itself, such as `obo:BFO_0000040`.
    pub(super) fn label_for_opaque(&self, name: Id) -> Option<String> {
        let local = self.input.terms.iri(name)?.rsplit(['#', '/', ':']).next()?;
        local.contains(|own: char| own.is_ascii_digit()).then(|| self.label(name))?
    }

    pub fn readable_name(&self, name: Id) -> String {
        let quoted = |label: String| format!("'{}'", label.escape_debug());
        self.label_for_opaque(name).map_or_else(|| self.input.show_term(name), quoted)
    }
}

/// Each method gives `None` for what is not OWL.
struct Writer<'a> {
    ontology: &'a Ontology,
    nodes_left: Cell<usize>,
}

impl Writer<'_> {
    fn value(&self, node: Id, properties: impl IntoIterator<Item = Id>) -> Option<(Id, Id)> {
        properties
            .into_iter()
            .find_map(|property| Some((property, *self.ontology.graph.objects(node, property).first()?)))
    }

    fn local(&self, name: Id) -> Option<&str> {
        self.ontology.input.terms.iri(name)?.rsplit('#').next()
    }

    fn each(&self, head: Id, separator: &str, write: fn(&Self, Id) -> Option<String>) -> Option<String> {
        let members = list(&self.ontology.graph, head)?.into_iter().map(|member| write(self, member));
        Some(members.collect::<Option<Vec<_>>>()?.join(separator))
    }

    fn axiom(&self, [s, p, o]: [Id; 3]) -> Option<String> {
        let keyword = match p {
            vocab::TYPE => return self.typing(s, o),
            vocab::PROPERTY_CHAIN_AXIOM => {
                return Some(format!("{} SubPropertyOf {}", self.each(o, " o ", Self::term)?, self.term(s)?));
            }
            vocab::HAS_KEY | vocab::DISJOINT_UNION_OF => {
                let keyword = if p == vocab::HAS_KEY { "HasKey" } else { "DisjointUnionOf" };
                return Some(format!("{} {keyword} {}", self.term(s)?, self.each(o, ", ", Self::term)?));
            }
            _ if super::expressions::CONSTRUCTORS.contains(&p) => {
                return Some(format!("{} EquivalentTo {}", self.term(s)?, self.construct(s, p, o)?));
            }
            vocab::SUB_CLASS_OF => "SubClassOf",
            vocab::SUB_PROPERTY_OF => "SubPropertyOf",
            vocab::EQUIVALENT_CLASS | vocab::EQUIVALENT_PROPERTY => "EquivalentTo",
            vocab::DISJOINT_WITH | vocab::PROPERTY_DISJOINT_WITH => "DisjointWith",
            vocab::INVERSE_OF => "InverseOf",
            vocab::DOMAIN => "Domain",
            vocab::RANGE => "Range",
            vocab::SAME_AS => "SameAs",
            vocab::DIFFERENT_FROM => "DifferentFrom",
            _ => &self.ontology.readable_name(p),
        };
        Some(format!("{} {keyword} {}", self.term(s)?, self.term(o)?))
    }

    fn typing(&self, node: Id, class: Id) -> Option<String> {
        let keyword = match class {
            vocab::TRANSITIVE_PROPERTY..=vocab::IRREFLEXIVE_PROPERTY => {
                return Some(format!("{}: {}", self.local(class)?.strip_suffix("Property")?, self.term(node)?));
            }
            vocab::NEGATIVE_PROPERTY_ASSERTION => {
                let ends = [
                    &[vocab::SOURCE_INDIVIDUAL][..],
                    &[vocab::ASSERTION_PROPERTY],
                    &[vocab::TARGET_INDIVIDUAL, vocab::TARGET_VALUE],
                ];
                let parts = ends.map(|properties| self.term(self.value(node, properties.iter().copied())?.1));
                return Some(format!("not ({})", parts.into_iter().collect::<Option<Vec<_>>>()?.join(" ")));
            }
            _ if self.ontology.input.terms.iri(class) == Some(vocab::SWRL_RULE) => {
                let rules = swrl::Rules { graph: &self.ontology.graph, terms: &self.ontology.input.terms };
                return Some(format!(
                    "Rule: {}",
                    rules.text(&rules.read(node).ok()?, |term| self.operand(term).unwrap_or_default())
                ));
            }
            vocab::ALL_DISJOINT_CLASSES => "DisjointClasses",
            vocab::ALL_DISJOINT_PROPERTIES => "DisjointProperties",
            vocab::ALL_DIFFERENT => "DifferentIndividuals",
            _ => return Some(format!("{} Type {}", self.term(node)?, self.term(class)?)),
        };
        let (_, members) = self.value(node, [vocab::MEMBERS, vocab::DISTINCT_MEMBERS])?;
        Some(format!("{keyword}: {}", self.each(members, ", ", Self::term)?))
    }

    fn constructor(&self, node: Id) -> Option<(Id, Id)> {
        let is_blank = self.ontology.input.terms.kind(node) == Kind::Blank;
        is_blank.then(|| self.value(node, super::expressions::CONSTRUCTORS.into_iter().chain([vocab::INVERSE_OF])))?
    }

    fn term(&self, node: Id) -> Option<String> {
        match self.constructor(node) {
            None => Some(self.ontology.readable_name(node)),
            Some(_) if self.nodes_left.replace(self.nodes_left.get().saturating_sub(1)) == 0 => Some("...".into()),
            Some((constructor, operand)) => self.construct(node, constructor, operand),
        }
    }

    /// In parentheses, unless it cannot be misread.
    fn operand(&self, node: Id) -> Option<String> {
        let is_closed = self.constructor(node).is_none_or(|own| [vocab::ONE_OF, vocab::ON_DATATYPE].contains(&own.0));
        self.term(node).map(|text| if is_closed { text } else { format!("({text})") })
    }

    fn construct(&self, node: Id, constructor: Id, operand: Id) -> Option<String> {
        Some(match constructor {
            vocab::INTERSECTION_OF => self.each(operand, " and ", Self::operand)?,
            vocab::UNION_OF => self.each(operand, " or ", Self::operand)?,
            vocab::ONE_OF => format!("{{{}}}", self.each(operand, ", ", Self::term)?),
            vocab::INVERSE_OF => format!("inverse {}", self.operand(operand)?),
            vocab::ON_DATATYPE => {
                let (_, facets) = self.value(node, self.ontology.declarations.with_restrictions)?;
                format!("{}[{}]", self.operand(operand)?, self.each(facets, ", ", Self::facet)?)
            }
            vocab::ON_PROPERTY => format!("{} {}", self.term(operand)?, self.quantifier(node)?),
            _ => format!("not {}", self.operand(operand)?),
        })
    }

    fn facet(&self, node: Id) -> Option<String> {
        let [_, facet, value] =
            self.ontology.graph.matches([Some(node), None, None]).into_iter().find(|edge| edge[1] != vocab::TYPE)?;
        let name = self.local(facet)?;
        Some(format!(
            "{} {}",
            FACETS.iter().find(|known| known.0 == name).map_or(name, |known| known.1),
            self.term(value)?
        ))
    }

    fn quantifier(&self, node: Id) -> Option<String> {
        let (quantifier, value) = self.value(node, vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY)?;
        let keyword = match quantifier {
            vocab::SOME_VALUES_FROM => return Some(format!("some {}", self.operand(value)?)),
            vocab::ALL_VALUES_FROM => return Some(format!("only {}", self.operand(value)?)),
            vocab::HAS_VALUE => return Some(format!("value {}", self.operand(value)?)),
            vocab::HAS_SELF => return Some("Self".into()),
            vocab::MIN_CARDINALITY | vocab::MIN_QUALIFIED_CARDINALITY => "min",
            vocab::MAX_CARDINALITY | vocab::MAX_QUALIFIED_CARDINALITY => "max",
            _ => "exactly",
        };
        let count = format!("{keyword} {}", self.ontology.input.terms.literal(value)?.value());
        match self.value(node, [vocab::ON_CLASS, vocab::ON_DATA_RANGE]) {
            Some((_, filler)) => Some(format!("{count} {}", self.operand(filler)?)),
            None => Some(count),
        }
    }
}
