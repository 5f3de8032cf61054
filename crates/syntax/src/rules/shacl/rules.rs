//! SHACL's triple rules and SPARQL rules, through SPARQL's algebra to the rule form.

use super::conditions::{Translator, instance};
use super::graph::{Result, ShapesGraph};
use super::prebinding::{Domain, lateral};
use super::queries::{Query, this};
use super::read::Reader;
use super::shape::Target;
use crate::rules::algebra::{Group, call, infix, value};
use crate::rules::sparql::{Construct, Setting};
use annolog_core::facts::Input;
use annolog_core::model::{Id, Kind, vocab};
use annolog_program::{Functions, Rule, TNorm};
use oxigraph::model::{NamedNode, Variable};
use sha2::{Digest, Sha256};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

/// Reading an expression recurses once for each level.
const MAX_DEPTH: usize = 50;

pub(in crate::rules) fn read_rules(
    input: &Input,
    propagate: Option<TNorm>,
    setting: &mut Setting<'_>,
) -> crate::Result<Vec<Rule>> {
    let graph = ShapesGraph::new(input);
    if graph.subjects("rule").is_empty() && graph.subjects("values").is_empty() {
        return Ok(Vec::new());
    }
    let (mut reader, mut rules, mut idle) = (Reader::new(&graph)?, Vec::new(), Vec::new());
    let mut functions = Functions { defined: reader.shapes.functions.defined.clone(), ..setting.functions.clone() };
    for shape in graph.subjects("rule") {
        let (targets, nodes) = (reader.targets(shape), graph.values(shape, "rule"));
        let targets = reader.excuse(shape, targets)?;
        idle.extend((targets.is_empty() && graph.flag(shape, "deactivated") != Ok(true)).then_some(shape));
        for (number, &node) in (1..).zip(&nodes).filter(|_| !targets.is_empty()) {
            // The shapes that the rule asks about come first, since a fault in one has a place of its own.
            for condition in graph.values(node, "condition").into_iter().chain(graph.filter_shapes(node)) {
                reader.number(condition);
            }
            reader.read_pending()?;
            let name = match graph.names.label(node) {
                Some(label) => label,
                None if graph.names.terms.kind(node) == Kind::Iri => graph.name(node),
                None if nodes.len() > 1 => format!("{number} of {}", graph.title(shape)),
                None => format!("of {}", graph.title(shape)),
            };
            let writer =
                Writer { translator: Translator::new(graph.names.terms, &mut functions), reader: &mut reader, shape };
            let rule = writer.rule(node, &name, &targets, propagate, setting);
            rules.extend(reader.excuse(shape, rule.map_err(|why| format!("the rule {name}: {why}")))?);
        }
    }
    setting.warnings.append(&mut reader.shapes.warnings);
    setting.warnings.extend(idle.first().map(|&first| {
        let more = if idle.len() > 1 { format!(" and {} more shapes", idle.len() - 1) } else { String::new() };
        format!("{}: the rules of {}{more} never run, for want of a target", graph.file(first), graph.title(first))
    }));
    Ok(rules)
}

impl ShapesGraph<'_> {
    /// Those in the node expressions of a rule.
    fn filter_shapes(&self, rule: Id) -> Vec<Id> {
        let (mut found, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut pending =
            Vec::from_iter(["subject", "predicate", "object"].into_iter().flat_map(|name| self.values(rule, name)));
        while let Some(node) = pending.pop() {
            if self.names.terms.kind(node) == Kind::Blank && seen.insert(node) {
                found.extend(self.values(node, "filterShape"));
                pending.extend(self.names.graph.matches([Some(node), None, None]).into_iter().map(|edge| edge[2]));
            }
        }
        found
    }
}

/// Writes one rule of a shape.
struct Writer<'w, 'a> {
    translator: Translator<'w>,
    reader: &'w mut Reader<'a>,
    shape: Id,
}

impl Writer<'_, '_> {
    /// `None` if it is deactivated.
    fn rule(
        mut self,
        node: Id,
        name: &str,
        targets: &[Target],
        propagate: Option<TNorm>,
        setting: &mut Setting<'_>,
    ) -> Result<Option<Rule>> {
        let graph = self.reader.graph;
        if graph.flag(node, "deactivated")? {
            return Ok(None);
        }
        let targets = targets.iter().map(|target| self.target(target)).collect::<Result<Vec<_>>>()?;
        let mut focus = targets.into_iter().reduce(Group::union).unwrap_or_default();
        let (template, body, written) = if graph.values(node, "construct").is_empty() {
            let (triple, body) = self.triple(node)?;
            (vec![triple], body.finish(), graph.describe(node, &mut 20))
        } else {
            let mut query = graph.query(node, "construct", None)?;
            if query.mentions("shapesGraph") || (query.is_limited() && query.mentions("this")) {
                return Err("a rule cannot read $shapesGraph, nor have a LIMIT for each focus node".into());
            }
            query
                .arguments
                .extend(query.mentions("currentShape").then(|| (Variable::new_unchecked("currentShape"), self.shape)));
            let mut domain = self.arguments(&query)?;
            focus = focus.and(domain.rows.into());
            domain.variables.push(this());
            domain.rows = focus.clone().distinct(domain.variables.clone()).finish();
            let mut body = GraphPattern::clone(&query.pattern);
            domain.enter_sub_selects(&mut body, false)?;
            (query.template, body, Vec::from_iter(query.text.split_whitespace()).join(" "))
        };
        for condition in graph.values(node, "condition") {
            focus = focus.filter(self.conforms("condition", condition, &this())?);
        }
        let construct =
            Construct { name, place: graph.file(node), template, pattern: lateral(focus.finish(), body), base: None };
        let rule =
            construct.lower(propagate, &mut setting.with_functions(self.translator.functions)).map_err(|error| {
                match error {
                    crate::Error::Rule(annolog_program::Error::Invalid { message, .. }) => message,
                    other => other.to_string(),
                }
            })?;
        let order = Some([graph.order(self.shape)?, graph.order(node)?].map(Option::unwrap_or_default));
        let fingerprint = Sha256::new_with_prefix(name).chain_update(&written).finalize().into();
        Ok(Some(Rule { written: Some(written.into()), order, fingerprint, ..rule }))
    }

    fn conforms(&mut self, name: &str, shape: Id, node: &Variable) -> Result<Expression> {
        let shape = self.reader.reference(name, shape)?;
        self.translator.conforms(&self.reader.shapes.all, shape, node)
    }

    fn fixed(&self, terms: &[(Variable, Id)]) -> Result<Group> {
        let ground = |own: &(Variable, Id)| {
            self.translator.constant(own.1).map(|_| GroundTerm::try_from(self.translator.terms.term(own.1)).ok())
        };
        Ok(Group::values(
            terms.iter().map(|own| own.0.clone()).collect(),
            vec![terms.iter().map(ground).collect::<Result<_>>()?],
        ))
    }

    fn arguments(&self, query: &Query) -> Result<Domain> {
        let rows = if query.arguments.is_empty() { Group::default() } else { self.fixed(&query.arguments)? };
        Ok(Domain {
            rows: rows.finish(),
            variables: query.arguments.iter().map(|own| own.0.clone()).collect(),
            is_strict: false,
        })
    }

    fn target(&mut self, target: &Target) -> Result<Group> {
        let other = self.translator.helper()?;
        Ok(match target {
            Target::Node(node) => self.fixed(&[(this(), *node)])?,
            Target::Class(class) => instance(&this(), &self.translator.constant(*class)?),
            Target::SubjectsOf(property) => self.translator.edge(&this(), *property, &other),
            Target::ObjectsOf(property) => self.translator.edge(&other, *property, &this()),
            Target::Query(query) => {
                let mut pattern = GraphPattern::clone(&query.pattern);
                self.arguments(query)?.enter_sub_selects(&mut pattern, true)?;
                Group::from(pattern).select([this()])
            }
        })
    }

    fn triple(&mut self, node: Id) -> Result<(TriplePattern, Group)> {
        let graph = self.reader.graph;
        let [subject, predicate, object] =
            ["subject", "predicate", "object"].map(|name| self.nodes(graph.required(node, name)?, 0));
        let (subject, predicate, object) = (subject?, predicate?, object?);
        let verb = match predicate.0 {
            TermPattern::NamedNode(name) => name.into(),
            TermPattern::Variable(variable) => variable.into(),
            other => return Err(format!("sh:predicate takes an IRI, not {other}")),
        };
        Ok((
            TriplePattern { subject: subject.0, predicate: verb, object: object.0 },
            subject.1.and(predicate.1).and(object.1),
        ))
    }

    /// A term for the values of a node expression, and the pattern that gives them.
    fn nodes(&mut self, node: Id, depth: usize) -> Result<(TermPattern, Group)> {
        let graph = self.reader.graph;
        if graph.local(node) == Some("this") {
            return Ok((this().into(), Group::default()));
        } else if graph.names.terms.kind(node) != Kind::Blank {
            return Ok((self.translator.constant(node)?, Group::default()));
        } else if depth > MAX_DEPTH {
            return Err("a node expression contains itself, or is nested too deep".into());
        }
        let own = self.translator.helper()?;
        let bound = |group: Group, expression| group.bind(&own, expression).filter(Expression::Bound(own.clone()));
        let each = |this: &mut Self, name: &str, list| {
            graph.list(name, list)?.into_iter().map(|member| this.nodes(member, depth + 1)).collect::<Result<Vec<_>>>()
        };
        let (input, given) = graph
            .value(node, "nodes")?
            .map_or(Ok((this().into(), Group::default())), |own| self.nodes(own, depth + 1))?;
        let mut edges = graph.names.graph.matches([Some(node), None, None]);
        edges.retain(|edge| {
            ![vocab::TYPE, vocab::LABEL, vocab::COMMENT].contains(&edge[1]) && graph.local(edge[1]) != Some("nodes")
        });
        let unknown = || format!("{} is no node expression that annolog knows", graph.spell(node));
        let [[_, property, operand]] = edges[..] else { return Err(unknown()) };
        let group = match graph.local(property) {
            Some("path") => given.and(Group::path(
                &input,
                super::path::as_one(&graph.path(operand)?, graph.names.terms),
                &own.clone().into(),
            )),
            Some(name @ "filterShape") => match &input {
                TermPattern::Variable(variable) => {
                    return Ok((input.clone(), given.filter(self.conforms(name, operand, variable)?)));
                }
                constant => bound(given, value(constant)).filter(self.conforms(name, operand, &own)?),
            },
            Some(name @ "union") => {
                let branches = each(self, name, operand)?.into_iter().map(|(term, group)| bound(group, value(&term)));
                branches.reduce(Group::union).ok_or_else(unknown)?
            }
            Some(name @ "intersection") => {
                let meet = |(first, all): (TermPattern, Group), (term, group): (TermPattern, Group)| {
                    let all = all.and(group).filter(infix(value(&first), Expression::SameTerm, value(&term)));
                    (first, all)
                };
                return each(self, name, operand)?.into_iter().reduce(meet).ok_or_else(unknown);
            }
            Some(_) => return Err(unknown()),
            None => {
                let members = annolog_core::facts::list(graph.names.graph, operand).ok_or_else(unknown)?;
                let arguments =
                    members.into_iter().map(|member| self.nodes(member, depth + 1)).collect::<Result<Vec<_>>>()?;
                let function =
                    Function::Custom(NamedNode::new_unchecked(graph.names.terms.iri(property).unwrap_or_default()));
                let result = call(function, arguments.iter().map(|argument| value(&argument.0)));
                bound(arguments.into_iter().fold(Group::default(), |all, argument| all.and(argument.1)), result)
            }
        };
        Ok((own.into(), group))
    }
}
