//! Whether an axiom lies within OWL 2 RL, where its rules find every inconsistency.

use annolog_core::facts::list;
use annolog_core::graph::Graph;
use annolog_core::model::{DataValue, Datatype, Dictionary, Id, Kind, Number, Triple, vocab};

/// Deeper expressions, and cyclic ones, count as outside.
const MAX_DEPTH: usize = 24;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Sub,
    Super,
}

struct Grammar<'a> {
    graph: &'a Graph,
    terms: &'a Dictionary,
}

pub fn is_within_rl(graph: &Graph, terms: &Dictionary, [s, p, o]: Triple) -> bool {
    let grammar = Grammar { graph, terms };
    let sub = |class| grammar.allows(class, Side::Sub, 0);
    let sup = |class| grammar.allows(class, Side::Super, 0);
    let members = |test: &dyn Fn(Id) -> bool| {
        grammar.all(grammar.value(s, vocab::MEMBERS).or(grammar.value(s, vocab::DISTINCT_MEMBERS)), test)
    };
    let property = |property| grammar.is_property(property);
    match (p, o) {
        (vocab::SUB_CLASS_OF, _) => o == vocab::THING || (sub(s) && sup(o)),
        (vocab::EQUIVALENT_CLASS, _) => sub(s) && sup(s) && sub(o) && sup(o),
        (vocab::DISJOINT_WITH, _) => sub(s) && sub(o),
        (vocab::INTERSECTION_OF, _) => grammar.all(Some(o), &|part| sub(part) && sup(part)),
        (vocab::DOMAIN | vocab::RANGE, _) => property(s) && (o == vocab::THING || sup(o)),
        (
            vocab::SUB_PROPERTY_OF | vocab::EQUIVALENT_PROPERTY | vocab::INVERSE_OF | vocab::PROPERTY_DISJOINT_WITH,
            _,
        ) => property(s) && property(o),
        (vocab::PROPERTY_CHAIN_AXIOM, _) => property(s) && grammar.all(Some(o), &property),
        (vocab::HAS_KEY, _) => (s == vocab::THING || sub(s)) && grammar.all(Some(o), &property),
        (vocab::SAME_AS | vocab::DIFFERENT_FROM, _) => true,
        (vocab::TYPE, vocab::ALL_DISJOINT_CLASSES) => members(&sub),
        (vocab::TYPE, vocab::ALL_DISJOINT_PROPERTIES) => members(&property),
        (vocab::TYPE, vocab::ALL_DIFFERENT) => members(&|_| true),
        (vocab::TYPE, vocab::NEGATIVE_PROPERTY_ASSERTION) => {
            grammar.value(s, vocab::ASSERTION_PROPERTY).is_some_and(property)
        }
        (vocab::TYPE, vocab::REFLEXIVE_PROPERTY) => false,
        (vocab::TYPE, vocab::TRANSITIVE_PROPERTY..=vocab::IRREFLEXIVE_PROPERTY) => property(s),
        (vocab::TYPE, _) => o == vocab::THING || sup(o),
        _ => !terms.iri(p).is_some_and(vocab::is_built_in) && grammar.is_known_value(o),
    }
}

impl Grammar<'_> {
    fn value(&self, node: Id, property: Id) -> Option<Id> {
        if let [only] = self.graph.objects(node, property)[..] { Some(only) } else { None }
    }

    fn all(&self, head: Option<Id>, test: &dyn Fn(Id) -> bool) -> bool {
        head.and_then(|head| list(self.graph, head))
            .is_some_and(|members| !members.is_empty() && members.into_iter().all(test))
    }

    fn is_property(&self, property: Id) -> bool {
        !(vocab::TOP_OBJECT_PROPERTY..=vocab::BOTTOM_DATA_PROPERTY)
            .contains(&self.value(property, vocab::INVERSE_OF).unwrap_or(property))
    }

    fn is_known_value(&self, term: Id) -> bool {
        self.terms.literal(term).is_none_or(|literal| DataValue::of(literal).is_some())
    }

    fn allows(&self, class: Id, side: Side, depth: usize) -> bool {
        let terms = self.terms;
        if let Some(iri) = terms.iri(class) {
            return class != vocab::THING && (!iri.starts_with(vocab::XSD) || Datatype::named(iri).is_some());
        }
        let edges = self.graph.matches([Some(class), None, None]).into_iter();
        let is_constructor = |&[_, p, _]: &Triple| {
            (vocab::INTERSECTION_OF..=vocab::ONE_OF).contains(&p)
                || (vocab::ON_DATATYPE..=vocab::QUALIFIED_CARDINALITY).contains(&p)
        };
        let [[_, constructor, operand]] = edges.filter(is_constructor).collect::<Vec<_>>()[..] else { return false };
        let part = |side| move |part| depth < MAX_DEPTH && self.allows(part, side, depth + 1);
        let filler = |filler| filler == vocab::THING || part(Side::Sub)(filler);
        let is_restriction = self.value(class, vocab::ON_PROPERTY).is_some_and(|property| self.is_property(property));
        let is_few =
            terms.literal(operand).and_then(Number::parse_leniently).is_some_and(|count| count.to_f64() <= 1.0);
        let is_individual = |member| terms.kind(member) <= Kind::Iri;
        match (constructor, side) {
            // The rules do not put literals into an intersection of datatypes.
            (vocab::INTERSECTION_OF, _) => self
                .all(Some(operand), &|member| part(side)(member) && !terms.iri(member).is_some_and(vocab::is_built_in)),
            (vocab::UNION_OF, Side::Sub) => self
                .all(Some(operand), &|member| part(side)(member) && !terms.iri(member).is_some_and(vocab::is_built_in)),
            (vocab::ONE_OF, Side::Sub) => self.all(Some(operand), &is_individual),
            (vocab::COMPLEMENT, Side::Super) => part(Side::Sub)(operand),
            _ if !is_restriction => false,
            (vocab::HAS_VALUE, _) => self.is_known_value(operand),
            (vocab::SOME_VALUES_FROM, Side::Sub) => filler(operand),
            (vocab::ALL_VALUES_FROM, Side::Super) => part(side)(operand),
            (vocab::MAX_CARDINALITY, Side::Super) => is_few,
            (vocab::MAX_QUALIFIED_CARDINALITY, Side::Super) => {
                is_few
                    && self
                        .value(class, vocab::ON_CLASS)
                        .or(self.value(class, vocab::ON_DATA_RANGE))
                        .is_some_and(filler)
            }
            _ => false,
        }
    }
}
