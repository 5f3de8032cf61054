//! The SPARQL in a graph of shapes: constraints, constraint components, targets and functions.

use super::graph::{Result, SH, ShapesGraph};
use super::prebinding::{Domain, contains, lateral};
use super::shape::{Constraint, Shape, Test};
use crate::error::Error;
use crate::input::Text;
use crate::rules::algebra::{Group, exists, not};
use crate::rules::sparql::{Setting, parse_query, tokenize};
use annolog_core::facts::Statements;
use annolog_core::model::{Dictionary, Id, Prefixes, vocab};
use annolog_program::{Defined, Functions, Path};
use oxigraph::model::{NamedNode, Variable};
use rustc_hash::FxHashSet;
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The value of `$shapesGraph`.
pub const SHAPES_GRAPH: &str = "urn:x-annolog:shapes";

#[derive(Clone)]
pub struct Query {
    /// The one that has its text.
    pub node: Id,
    pub(super) text: Arc<str>,
    /// Of an ASK or a CONSTRUCT, only what stands in the braces.
    pub(super) pattern: Arc<GraphPattern>,
    pub(super) template: Vec<TriplePattern>,
    pub is_ask: bool,
    pub is_target: bool,
    /// The pre-bound variables that are the same for each focus node, but for `$shapesGraph`.
    pub arguments: Vec<(Variable, Id)>,
    pub messages: Vec<Id>,
    /// The names of its variables, and its keywords in capitals.
    words: Arc<BTreeSet<String>>,
}

struct Parameter {
    property: Id,
    variable: Variable,
    is_optional: bool,
}

pub(super) struct Component {
    node: Id,
    name: NamedNode,
    parameters: Vec<Parameter>,
}

impl Component {
    pub fn takes(&self, property: Id) -> bool {
        self.parameters.iter().any(|own| own.property == property)
    }
}

pub(super) fn this() -> Variable {
    Variable::new_unchecked("this")
}

impl Query {
    pub fn mentions(&self, variable: &str) -> bool {
        self.words.contains(&format!("?{variable}"))
    }

    /// It has to be run for one focus node at a time.
    pub fn is_limited(&self) -> bool {
        self.words.contains("LIMIT") || self.words.contains("OFFSET")
    }

    /// A SELECT's rows, or the rows for which an ASK is false. The lowering has to be given the values of `variables`.
    pub fn prebound(&self, variables: Vec<Variable>) -> Result<GraphPattern> {
        let (rows, is_strict) =
            (GraphPattern::Values { variables: variables.clone(), bindings: Vec::new() }, !self.is_target);
        let (domain, mut pattern) = (Domain { rows, variables, is_strict }, GraphPattern::clone(&self.pattern));
        domain.enter_sub_selects(&mut pattern, !self.is_ask)?;
        if self.is_ask {
            pattern = lateral(domain.rows, Group::default().filter(not(exists(pattern.into()))).finish());
        }
        Ok(pattern)
    }

    /// As a function of these variables. One that has no `result` tells whether there is a row.
    pub(super) fn as_function(&self, parameters: Vec<(Variable, bool)>, has_result: bool) -> Result<Defined> {
        let (mut pattern, mut result) = (GraphPattern::clone(&self.pattern), None);
        while let GraphPattern::Slice { inner, start: 0, length: Some(1..) } | GraphPattern::Distinct { inner } =
            pattern
        {
            pattern = *inner;
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            (pattern, result) = (*inner, variables.first().cloned().filter(|_| has_result));
        }
        let is_table = |own: &GraphPattern| {
            matches!(own, GraphPattern::Group { .. } | GraphPattern::Slice { .. } | GraphPattern::OrderBy { .. })
        };
        if contains(&mut pattern, is_table) || self.mentions("shapesGraph") {
            return Err(
                "a query that is called as a function or a condition cannot group, order or read $shapesGraph".into()
            );
        }
        Ok(Defined { parameters, pattern, result })
    }
}

impl ShapesGraph<'_> {
    pub(super) fn messages(&self, node: Id) -> Result<Vec<Id>> {
        self.values(node, "message").into_iter().map(|own| self.literal("message", own).map(|_| own)).collect()
    }

    /// Those that it declares, and after them those of the files.
    fn prefixes(&self, node: Id) -> Result<Prefixes> {
        let (mut prefixes, mut pending, mut seen) =
            (Prefixes::default(), self.values(node, "prefixes"), FxHashSet::default());
        self.input.prefixes.iter().for_each(|(name, namespace)| prefixes.set(name, namespace));
        while let Some(owner) = pending.pop() {
            if !seen.insert(owner) {
                continue;
            }
            pending.extend(self.names.graph.objects(owner, vocab::IMPORTS));
            for declaration in self.values(owner, "declare") {
                let (name, namespace) =
                    (self.required(declaration, "prefix")?, self.required(declaration, "namespace")?);
                let namespace = self
                    .names
                    .terms
                    .iri(namespace)
                    .map_or_else(|| self.literal("namespace", namespace).map(|own| own.value()), Ok)?;
                prefixes.set(self.literal("prefix", name)?.value(), namespace);
            }
        }
        Ok(prefixes)
    }

    /// The query under `sh:select`, `sh:ask` or `sh:construct`, as `form` says.
    pub(super) fn query(&self, node: Id, form: &str, path: Option<&Path>) -> Result<Query> {
        let written = self.literal(form, self.required(node, form)?)?.value();
        let (mut content, mut words) = (written.to_owned(), BTreeSet::new());
        for token in tokenize(written).into_iter().rev() {
            match (token.text.strip_prefix(['?', '$']), path) {
                (Some("PATH"), Some(path)) => {
                    content.replace_range(token.start..token.end(), &super::path_text(path, self.names.terms))
                }
                (Some("PATH"), None) => return Err("$PATH needs a shape with a sh:path".into()),
                (Some(name), _) => _ = words.insert(format!("?{name}")),
                (None, _) => _ = words.insert(token.text.to_uppercase()),
            }
        }
        let mut setting = Setting {
            terms: &mut Dictionary::extending(self.input.terms.clone()),
            prefixes: &mut self.prefixes(node)?,
            functions: &Functions::default(),
            statements: &Statements::default(),
            hidden: &[],
            inferred_graph: vocab::INFERRED,
            warnings: &mut Vec::new(),
            spellings: None,
        };
        let parsed = parse_query(&Text { name: String::new(), base: None, content }, &mut setting).map_err(
            |error| match error {
                Error::Syntax { line, message, .. } => format!("in line {line} of its sh:{form}: {message}"),
                other => other.to_string(),
            },
        )?;
        let braced = |pattern| if let GraphPattern::Project { inner, .. } = pattern { *inner } else { pattern };
        let (pattern, template) = match (form, parsed) {
            ("select", spargebra::Query::Select { pattern, dataset: None, .. }) => (pattern, Vec::new()),
            ("ask", spargebra::Query::Ask { pattern, dataset: None, .. }) => (braced(pattern), Vec::new()),
            ("construct", spargebra::Query::Construct { pattern, template, dataset: None, .. }) => {
                (braced(pattern), template)
            }
            _ => {
                return Err(format!(
                    "sh:{form} takes a query that starts with {}, and has no FROM",
                    form.to_uppercase()
                ));
            }
        };
        let (text, pattern, messages, words) = (written.into(), pattern.into(), self.messages(node)?, words.into());
        Ok(Query {
            node,
            text,
            pattern,
            template,
            is_ask: form == "ask",
            is_target: false,
            arguments: Vec::new(),
            messages,
            words,
        })
    }

    fn select_or_ask(&self, node: Id, path: Option<&Path>) -> Result<Query> {
        self.query(node, if self.values(node, "ask").is_empty() { "select" } else { "ask" }, path)
    }

    /// Refuses what SHACL does not allow beside pre-bound variables.
    fn checked(&self, mut query: Query, shape: &Shape) -> Result<Query> {
        query
            .arguments
            .extend(query.mentions("currentShape").then(|| (Variable::new_unchecked("currentShape"), shape.node)));
        if let Some(word) = ["MINUS", "VALUES", "SERVICE"].into_iter().find(|&word| query.words.contains(word)) {
            return Err(format!("SHACL does not allow {word} in the query of a constraint"));
        }
        let own = query.arguments.iter().map(|own| own.0.as_str());
        let prebound = Vec::from_iter(own.chain(["this", "shapesGraph"]).chain(query.is_ask.then_some("value")));
        let tokens = tokenize(&query.text);
        if let Some(two) = tokens
            .windows(2)
            .find(|two| two[0].is("AS") && two[1].text.get(1..).is_some_and(|name| prebound.contains(&name)))
        {
            return Err(format!("its query assigns to {}, which is pre-bound", two[1].text));
        }
        query.prebound(vec![this()]).map(|_| query)
    }

    pub(super) fn constraint(&self, node: Id, shape: &Shape) -> Result<Query> {
        self.checked(self.query(node, "select", shape.path.as_ref())?, shape)
    }

    /// In the order in which a function takes them.
    fn parameters(&self, node: Id) -> Result<Vec<Parameter>> {
        let read = |own| {
            let property = self.required(own, "path")?;
            let name = self.iri("path", property)?;
            let variable = Variable::new(name.as_str().rsplit(['#', '/', ':']).next().unwrap_or_default());
            let variable =
                variable.map_err(|_| format!("the parameter {name} does not end in the name of a variable"))?;
            Ok((
                self.order(own)?.unwrap_or(0.0),
                Parameter { property, variable, is_optional: self.flag(own, "optional")? },
            ))
        };
        let mut parameters = self.values(node, "parameter").into_iter().map(read).collect::<Result<Vec<_>>>()?;
        parameters.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.variable.cmp(&b.1.variable)));
        Ok(parameters.into_iter().map(|own| own.1).collect())
    }

    /// Each choice of the node's values for the parameters. There is none if it lacks one that is not optional.
    fn arguments(&self, node: Id, parameters: &[Parameter]) -> Result<Vec<Vec<(Variable, Id)>>> {
        parameters.iter().try_fold(vec![Vec::new()], |shorter, parameter| {
            match &self.names.graph.objects(node, parameter.property)[..] {
                [] if parameter.is_optional => Ok(shorter),
                [_, _, ..] if parameters.len() > 1 && !shorter.is_empty() => {
                    Err(format!("{} comes more than once", self.name(parameter.property)))
                }
                values => {
                    let with = |&value: &Id| {
                        shorter.iter().map(move |own| [&own[..], &[(parameter.variable.clone(), value)]].concat())
                    };
                    Ok(values.iter().flat_map(with).collect())
                }
            }
        })
    }

    pub(super) fn component(&self, node: Id) -> Result<Component> {
        let name = self.names.terms.iri(node).ok_or("a constraint component needs an IRI")?;
        Ok(Component { node, name: NamedNode::new_unchecked(name), parameters: self.parameters(node)? })
    }

    /// The shape's constraints of this kind.
    pub(super) fn uses_of(&self, component: &Component, shape: &Shape) -> Result<Vec<Constraint>> {
        let stated = component
            .parameters
            .iter()
            .find_map(|own| Some([own.property, *self.names.graph.objects(shape.node, own.property).first()?]));
        let Some(stated) = stated else { return Ok(Vec::new()) };
        let kinds = [if shape.path.is_some() { "propertyValidator" } else { "nodeValidator" }, "validator"];
        let has_query = |&own: &Id| ["select", "ask"].iter().any(|form| !self.values(own, form).is_empty());
        let validator = kinds.into_iter().flat_map(|kind| self.values(component.node, kind)).find(has_query);
        let constraint = |arguments: Vec<(Variable, Id)>| {
            let validator = validator
                .ok_or_else(|| format!("{} has no validator in SPARQL for such a shape", self.name(component.node)))?;
            let (mut query, parameter) =
                (self.select_or_ask(validator, shape.path.as_ref())?, [stated[0], arguments[0].1]);
            let messages = [shape.messages.clone(), query.messages, self.messages(component.node)?];
            (query.arguments, query.messages) =
                (arguments, messages.into_iter().find(|own| !own.is_empty()).unwrap_or_default());
            Ok(Constraint {
                component: component.name.clone(),
                parameter,
                test: Test::Query(self.checked(query, shape)?),
            })
        };
        self.arguments(shape.node, &component.parameters)?.into_iter().map(constraint).collect()
    }

    /// It has a query of its own, or gives arguments to that of its type.
    pub(super) fn target(&self, node: Id) -> Result<Query> {
        let mut owners = [node].into_iter().chain(self.names.graph.objects(node, vocab::TYPE));
        let owner = owners
            .find(|&own| !self.values(own, "select").is_empty())
            .ok_or("its sh:target has no sh:select, nor a type with one")?;
        let arguments =
            self.arguments(node, &self.parameters(owner)?)?.pop().ok_or("its sh:target lacks a parameter")?;
        let query = Query { arguments, is_target: true, ..self.query(owner, "select", None)? };
        if query.mentions("this") { Ok(query) } else { Err("the query of its sh:target has to return ?this".into()) }
    }

    /// A fault in one shows when it is called.
    pub(super) fn functions(&self) -> Functions {
        let define = |node| {
            let parameters = self.parameters(node)?.into_iter().map(|own| (own.variable, own.is_optional)).collect();
            self.select_or_ask(node, None)?.as_function(parameters, true).map(Arc::new)
        };
        let nodes = self.instances(self.find(SH, "SPARQLFunction")).into_iter();
        Functions {
            defined: nodes.filter_map(|node| Some((self.names.terms.iri(node)?.into(), define(node)))).collect(),
            ..Functions::default()
        }
    }
}
