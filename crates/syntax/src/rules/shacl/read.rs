//! From a graph to its shapes, with all that makes one ill-formed.

use super::graph::{Result, SH, ShapesGraph};
use super::queries::Component;
use super::shape::{Constraint, Shape, ShapeId, Shapes, Target, Test};
use annolog_core::facts::Input;
use annolog_core::model::{Id, Kind, Number, Pattern, parse_step, vocab};
use annolog_program::Comparison::{Less, LessOrEqual};
use oxigraph::model::NamedNode;
use rustc_hash::FxHashMap;

const NODE_KINDS: [(&str, &[Kind]); 6] = [
    ("IRI", &[Kind::Iri]),
    ("BlankNode", &[Kind::Blank]),
    ("Literal", &[Kind::Literal]),
    ("BlankNodeOrIRI", &[Kind::Blank, Kind::Iri]),
    ("BlankNodeOrLiteral", &[Kind::Blank, Kind::Literal]),
    ("IRIOrLiteral", &[Kind::Iri, Kind::Literal]),
];
const TARGETS: [&str; 5] = ["targetNode", "targetClass", "targetSubjectsOf", "targetObjectsOf", "target"];
const NEED_PATH: [&str; 5] = ["minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"];
const COME_ONCE: [&str; 5] = ["minCount", "maxCount", "datatype", "nodeKind", "in"];
const DASH: &str = "http://datashapes.org/dash#";
/// Those of that vocabulary's properties that only say how to show a shape.
const DASH_FOR_FORMS: [&str; 8] =
    ["editor", "viewer", "propertyRole", "abstract", "hidden", "readOnly", "applicableToClass", "defaultViewForRole"];

/// The shapes that have a target, and those that they refer to.
pub fn read_shapes(input: &Input) -> crate::Result<Shapes> {
    let graph = ShapesGraph::new(input);
    let mut reader = Reader::new(&graph)?;
    let mut roots =
        Vec::from_iter(TARGETS.into_iter().flat_map(|name| graph.subjects(name)).chain(reader.classes.clone()));
    roots.sort_unstable();
    roots.dedup();
    roots.iter().for_each(|&node| _ = reader.number(node));
    reader.read_pending()?;
    for (shape, &node) in roots.iter().enumerate() {
        let targets = reader.targets(node);
        reader.shapes.all[shape].targets = reader.excuse(node, targets)?;
    }
    Ok(reader.shapes)
}

pub(super) struct Reader<'a> {
    pub graph: &'a ShapesGraph<'a>,
    pub shapes: Shapes,
    numbers: FxHashMap<Id, ShapeId>,
    /// How many of the shapes have been read. The others have only their nodes.
    done: usize,
    /// The shapes that are also classes, sorted.
    classes: Vec<Id>,
    components: Vec<Component>,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a ShapesGraph<'a>) -> crate::Result<Self> {
        let shapes =
            graph.instances(["NodeShape", "PropertyShape"].into_iter().filter_map(|name| graph.find(SH, name)));
        let mut classes = graph.instances([vocab::RDFS_CLASS, vocab::CLASS]);
        classes.retain(|class| shapes.binary_search(class).is_ok());
        let shapes = Shapes { functions: graph.functions(), ..Shapes::default() };
        let mut this = Self { graph, shapes, numbers: FxHashMap::default(), done: 0, classes, components: Vec::new() };
        for (node, is_in_shape, message) in graph.strangers() {
            match is_in_shape {
                true => this.excuse(node, Err(message))?,
                false => this.shapes.warnings.push(graph.error(node, message).to_string()),
            }
        }
        for node in
            graph.instances(graph.find(SH, "ConstraintComponent")).into_iter().filter(|&own| graph.local(own).is_none())
        {
            let component = this.excuse(node, graph.component(node).map(Some))?;
            this.components.extend(component);
        }
        Ok(this)
    }

    /// A fault is an error or, for lenient reading, a warning that its part is left out.
    pub fn excuse<T: Default>(&mut self, node: Id, outcome: Result<T>) -> crate::Result<T> {
        match outcome.map_err(|why| self.graph.error(node, why)) {
            Err(error) if self.graph.input.options.lenient => {
                self.shapes.warnings.push(format!("skipped: {error}"));
                Ok(T::default())
            }
            other => other,
        }
    }

    /// The shape is read with the next [`read_pending`](Self::read_pending).
    pub fn number(&mut self, node: Id) -> ShapeId {
        *self.numbers.entry(node).or_insert_with(|| {
            self.shapes.all.push(Shape { node, ..Shape::default() });
            self.shapes.all.len() - 1
        })
    }

    pub fn read_pending(&mut self) -> crate::Result<()> {
        while let Some(node) = self.shapes.all.get(self.done).map(|shape| shape.node) {
            self.graph.input.interrupt.check()?;
            if let Some(mut shape) = self.excuse(node, self.header(node))? {
                for (name, property, value) in self.graph.edges(node) {
                    let constraint = self.constraint(&shape, name, [property, value]);
                    shape.constraints.extend(self.excuse(node, constraint)?);
                }
                let custom = self.components.iter().map(|component| self.graph.uses_of(component, &shape));
                let custom = custom.collect::<Result<Vec<_>>>();
                shape.constraints.extend(self.excuse(node, custom)?.into_iter().flatten());
                self.note_dash(node);
                self.shapes.all[self.done] = shape;
            }
            self.done += 1;
        }
        Ok(())
    }

    fn note_dash(&mut self, node: Id) {
        let graph = self.graph;
        for [_, property, _] in graph.names.graph.matches([Some(node), None, None]) {
            let name = graph.names.terms.iri(property).and_then(|iri| iri.strip_prefix(DASH));
            if name.is_some_and(|name| !DASH_FOR_FORMS.contains(&name))
                && !self.components.iter().any(|own| own.takes(property))
            {
                let warning = format!(
                    "{} is not checked, since no constraint component among the shapes defines it",
                    graph.name(property)
                );
                self.shapes.warnings.extend((!self.shapes.warnings.contains(&warning)).then_some(warning));
            }
        }
    }

    /// `None` if it is deactivated.
    fn header(&self, node: Id) -> Result<Option<Shape>> {
        let graph = self.graph;
        if graph.flag(node, "deactivated")? {
            return Ok(None);
        }
        let path = graph.value(node, "path")?.map(|path| graph.path(path)).transpose()?;
        let severity = graph.value(node, "severity")?.filter(|&own| graph.local(own) != Some("Violation"));
        let severity = severity.map(|own| graph.iri("severity", own)).transpose()?;
        let messages = graph.messages(node)?;
        Ok(Some(Shape { node, path, severity, messages, ..Shape::default() }))
    }

    pub fn targets(&self, node: Id) -> Result<Vec<Target>> {
        let graph = self.graph;
        let target = |name: &str, value| {
            let named = || graph.iri(name, value).map(|_| value);
            Ok(match name {
                "targetNode" => Target::Node(value),
                "targetClass" => Target::Class(named()?),
                "targetSubjectsOf" => Target::SubjectsOf(named()?),
                "targetObjectsOf" => Target::ObjectsOf(named()?),
                _ => Target::Query(graph.target(value)?),
            })
        };
        let stated =
            graph.edges(node).filter(|edge| TARGETS.contains(&edge.0)).map(|(name, _, value)| target(name, value));
        let implicit = self.classes.binary_search(&node).is_ok().then_some(Ok(Target::Class(node)));
        if graph.flag(node, "deactivated")? { Ok(Vec::new()) } else { stated.chain(implicit).collect() }
    }

    pub fn reference(&mut self, name: &str, value: Id) -> Result<ShapeId> {
        let is_node = self.graph.names.terms.kind(value) <= Kind::Iri;
        self.graph.expect(name, value, "a shape", |own| is_node.then_some(own)).map(|node| self.number(node))
    }

    fn references(&mut self, name: &str, list: Id) -> Result<Vec<ShapeId>> {
        self.graph.list(name, list)?.into_iter().map(|member| self.reference(name, member)).collect()
    }

    /// `None` if the property states no constraint by itself.
    fn constraint(&mut self, shape: &Shape, name: &str, parameter @ [_, value]: [Id; 2]) -> Result<Option<Constraint>> {
        let (graph, node, terms) = (self.graph, shape.node, self.graph.names.terms);
        if NEED_PATH.contains(&name) && shape.path.is_none() {
            return Err(format!("sh:{name} needs a sh:path"));
        } else if COME_ONCE.contains(&name) {
            graph.value(node, name)?;
        }
        let named = || graph.iri(name, value).map(|_| value);
        let limit = || graph.literal(name, value).map(|_| value);
        let count = || {
            let read = |own| parse_step(Number::parse(terms.literal(own)?)?.literal().value())?.try_into().ok();
            graph.expect(name, value, "a whole number from 0 up", read)
        };
        let test = match name {
            "class" => Test::Class(named()?),
            "datatype" => Test::Datatype(graph.iri(name, value)?),
            "nodeKind" => {
                let read = |own| NODE_KINDS.iter().find(|kind| graph.local(own) == Some(kind.0));
                Test::NodeKind(graph.expect(name, value, "a kind such as sh:IRI or sh:Literal", read)?.1)
            }
            "minCount" => Test::MinCount(count()?),
            "maxCount" => Test::MaxCount(count()?),
            "minExclusive" => Test::Above(Less, limit()?),
            "minInclusive" => Test::Above(LessOrEqual, limit()?),
            "maxExclusive" => Test::Below(Less, limit()?),
            "maxInclusive" => Test::Below(LessOrEqual, limit()?),
            "minLength" => Test::MinLength(count()?),
            "maxLength" => Test::MaxLength(count()?),
            "pattern" => {
                let flags = graph.value(node, "flags")?.map(|own| graph.literal("flags", own)).transpose()?;
                let texts = [graph.literal(name, value)?.value(), flags.map_or("", |own| own.value())];
                let pattern = Pattern::new(texts[0], texts[1])
                    .map_err(|why| format!("its sh:pattern is no regular expression: {why}"))?;
                Test::Pattern(pattern.into(), texts.map(String::from))
            }
            "languageIn" => {
                let tags = graph
                    .list(name, value)?
                    .into_iter()
                    .map(|tag| Ok(graph.literal(name, tag)?.value().to_lowercase()));
                Test::LanguageIn(tags.collect::<Result<_>>()?)
            }
            "uniqueLang" if graph.flag(node, name)? => Test::UniqueLang,
            "equals" => Test::Equals(named()?),
            "disjoint" => Test::Disjoint(named()?),
            "lessThan" => Test::LessThan(Less, named()?),
            "lessThanOrEquals" => Test::LessThan(LessOrEqual, named()?),
            "not" => Test::Not(self.reference(name, value)?),
            "and" => Test::And(self.references(name, value)?),
            "or" => Test::Or(self.references(name, value)?),
            "xone" => Test::Xone(self.references(name, value)?),
            "node" => Test::And(vec![self.reference(name, value)?]),
            "property" if graph.values(value, "path").is_empty() && !graph.flag(value, "deactivated")? => {
                return Err(format!("its sh:property {} has no sh:path", graph.spell(value)));
            }
            "property" => Test::Property(self.reference(name, value)?),
            "qualifiedMinCount" | "qualifiedMaxCount"
                if let Some(counted) = graph.value(node, "qualifiedValueShape")? =>
            {
                let test = if name == "qualifiedMinCount" { Test::MinQualified } else { Test::MaxQualified };
                test(count()?, self.with_siblings(node, counted)?)
            }
            "closed" if graph.flag(node, name)? => {
                let ignored = graph.value(node, "ignoredProperties")?.map(|own| graph.list("ignoredProperties", own));
                let paths = graph.values(node, "property").into_iter().flat_map(|own| graph.values(own, "path"));
                let allowed = paths.chain(ignored.transpose()?.into_iter().flatten());
                Test::Closed(terms_sorted(allowed.filter(|&own| terms.kind(own) == Kind::Iri)))
            }
            "hasValue" => Test::HasValue(value),
            "in" => Test::In(terms_sorted(graph.list(name, value)?)),
            "sparql" if !graph.flag(value, "deactivated")? => Test::Query(graph.constraint(value, shape)?),
            _ => return Ok(None),
        };
        let stem = if name == "sparql" { "SPARQL".into() } else { name[..1].to_uppercase() + &name[1..] };
        Ok(Some(Constraint {
            component: NamedNode::new_unchecked(format!("{SH}{stem}ConstraintComponent")),
            parameter,
            test,
        }))
    }

    fn with_siblings(&mut self, node: Id, counted: Id) -> Result<Vec<ShapeId>> {
        let graph = self.graph;
        let parents = if graph.flag(node, "qualifiedValueShapesDisjoint")? {
            graph.holders("property", Some(node))
        } else {
            Vec::new()
        };
        let beside = parents.into_iter().flat_map(|parent| graph.values(parent, "property"));
        let siblings = beside.flat_map(|own| graph.values(own, "qualifiedValueShape")).filter(|&own| own != counted);
        [counted].into_iter().chain(siblings).map(|own| self.reference("qualifiedValueShape", own)).collect()
    }
}

fn terms_sorted(terms: impl IntoIterator<Item = Id>) -> Vec<Id> {
    std::collections::BTreeSet::from_iter(terms).into_iter().collect()
}
