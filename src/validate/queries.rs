//! Running the SPARQL of constraints and targets, for all focus nodes at once.

use super::constraints::{Fault, Solution};
use super::model::{Model, queries};
use super::reads::Reads;
use super::view::View;
use crate::error::{Error, Result};
use annolog_core::graph::{GO_ON, STOP};
use annolog_core::model::{Dictionary, Id, Triple, Value};
use annolog_engine::eval::{Goal, Planner, World};
use annolog_program::{Arg, Clause, Scope, Table, TableKind};
use annolog_syntax::rules::shacl::{Query, SHAPES_GRAPH, Shape, ShapesGraph};
use annolog_syntax::rules::sparql::{Lowering, Purpose, Setting};
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use std::sync::Arc;

/// A query with its pre-bound variables.
struct Prepared {
    terms: Dictionary,
    table: Table,
    variables: Vec<Variable>,
    /// The name of each.
    slots: Vec<String>,
}

impl Prepared {
    fn column(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|own| own.as_str() == name)
    }

    fn term(&self, row: &[Value], name: &str) -> Option<Term> {
        row[self.column(name)?].to_term(&self.terms)
    }
}

impl Model<'_> {
    fn error(&self, shape: &Shape, message: String) -> Error {
        ShapesGraph::new(&self.source.0.input).error(shape.node, message).into()
    }

    /// `rows` have the values of the variables with these `names`.
    fn prepare(
        &self,
        shape: &Shape,
        query: &Query,
        (names, rows): (&[&str], &[[Id; 2]]),
        warnings: &mut Vec<String>,
    ) -> Result<Prepared> {
        let mut terms = Dictionary::extending(self.terms.clone());
        let (graph, has_inferred) = (terms.intern_iri(SHAPES_GRAPH), query.mentions("shapesGraph"));
        let mut fixed = query.arguments.clone();
        fixed.extend(has_inferred.then(|| (Variable::new_unchecked("shapesGraph"), graph)));
        let variables = names.iter().copied().map(Variable::new_unchecked).chain(fixed.iter().map(|own| own.0.clone()));
        let pattern = query.prebound(variables.collect()).map_err(|why| self.error(shape, why))?;
        let (plain, purpose) = (self.options.plain_bound()?, Purpose::Query { scope: Scope::Default, has_inferred });
        let lowered = self.result.in_setting(&mut terms, warnings, |setting| {
            // The shapes take the place of the output, as the graph that is plain RDF.
            let mut setting = Setting { inferred_graph: graph, ..setting.with_functions(&self.functions) };
            let mut lowering = Lowering::new(&mut setting, purpose, plain, None);
            let row = |own: &[Id; 2]| {
                own[..names.len()].iter().chain(fixed.iter().map(|own| &own.1)).copied().map(Some).collect()
            };
            lowering.prebound = rows.iter().map(row).collect();
            let (table, variables) = lowering.solutions(&pattern, usize::MAX)?;
            match lowering.windows.is_empty() {
                true => Ok((table, variables, lowering.builder.names)),
                false => Err("a shape's query cannot have a window; derive what it asks with a rule".to_owned()),
            }
        });
        let (table, variables, slots) = lowered.map_err(|why| self.error(shape, why))?;
        Ok(Prepared { terms, table, variables, slots })
    }

    fn world<'w>(&'w self, prepared: &'w Prepared, view: &View<'w>) -> World<'w> {
        World { terms: &prepared.terms, inferred: self.shapes_graph.as_ref(), ..view.world }
    }

    /// It also finds the faults of the shape's queries, which would otherwise wait for a focus node.
    pub fn reads_of(&self, shape: &Shape, warnings: &mut Vec<String>) -> Result<Reads> {
        let mut reads = Reads::default();
        for query in queries(shape) {
            let names: &[&str] = if query.is_target { &[] } else { prebound(query) };
            let prepared = self.prepare(shape, query, (names, &[]), warnings)?;
            let way = |slot: usize| {
                names
                    .iter()
                    .position(|name| *name == prepared.slots[slot])
                    .map(|at| shape.path.clone().filter(|_| at > 0))
            };
            prepared.table.body().into_iter().for_each(|body| reads.add(body, Default::default(), &way));
        }
        Ok(reads)
    }

    /// The focus nodes that a target's query gives.
    pub fn selected(&self, shape: &Shape, query: &Query, view: View<'_>) -> Result<Vec<Id>> {
        let prepared = self.prepare(shape, query, (&[], &[[0; 2]]), &mut Vec::new())?;
        let world = self.world(&prepared, &view);
        let rows = Planner::new(&world, prepared.slots.len()).rows(&prepared.table);
        let unknown =
            |term| self.error(shape, format!("its target gives {term}, which is nowhere in the data or the shapes"));
        let terms = (0..rows.len()).filter_map(|index| prepared.term(rows.row(index), "this"));
        terms.map(|term| self.terms.find(&term).ok_or_else(|| unknown(term))).collect()
    }

    /// The faults that a constraint's query finds at the nodes.
    pub fn solutions(&self, shape: &Shape, query: &Query, nodes: &[Id], view: View<'_>) -> Result<Vec<(Id, Fault)>> {
        let pairs = |&node: &Id| {
            view.values(shape.path.as_ref().filter(|_| query.is_ask), node).into_iter().map(move |value| [node, value])
        };
        let (given, mut faults) = (Vec::from_iter(nodes.iter().flat_map(pairs)), Vec::new());
        for given in given.chunks(if query.is_limited() { 1 } else { usize::MAX }) {
            self.budget.check("the validation")?;
            let prepared = self.prepare(shape, query, (prebound(query), given), &mut Vec::new())?;
            let world = self.world(&prepared, &view);
            let rows = Planner::new(&world, prepared.slots.len()).rows(&prepared.table);
            for row in (0..rows.len()).map(|index| rows.row(index)) {
                let term = |name: &str| prepared.term(row, name);
                let Some(focus) = prepared.column("this").and_then(|column| row[column].id(&prepared.terms)) else {
                    continue;
                };
                if term("failure") == Some(Literal::from(true).into()) {
                    return Err(self.error(shape, format!("its query reports a failure at {}", self.terms.term(focus))));
                }
                let messages = match term("message").and_then(|own| Literal::try_from(own).ok()) {
                    Some(message) => vec![message],
                    None => {
                        let templates = if query.messages.is_empty() { &shape.messages } else { &query.messages };
                        templates.iter().filter_map(|&own| self.fill(own, &term)).collect()
                    }
                };
                let value = term("value").or_else(|| shape.path.is_none().then(|| self.terms.term(focus)));
                let path = term("path").and_then(|own| NamedNode::try_from(own).ok());
                faults.push((focus, Fault::Solution(Arc::new(Solution { value, path, messages }))));
            }
        }
        Ok(faults)
    }

    /// A message, with values in the place of each `{?name}` and `{$name}`.
    fn fill(&self, template: Id, value: &dyn Fn(&str) -> Option<Term>) -> Option<Literal> {
        let template = self.source.0.input.terms.literal(template)?;
        let filled = |piece: &str| {
            let (name, rest) = piece.strip_prefix(['?', '$'])?.split_once('}')?;
            Some(match value(name)? {
                Term::Literal(literal) => format!("{}{rest}", literal.value()),
                other => self.result.abbreviate(&other) + rest,
            })
        };
        let mut pieces = template.value().split('{');
        let first = pieces.next()?.to_owned();
        let text = pieces.fold(first, |text, piece| text + &filled(piece).unwrap_or_else(|| format!("{{{piece}")));
        Some(
            template
                .language()
                .map_or_else(|| text.as_str().into(), |tag| Literal::new_language_tagged_literal_unchecked(&text, tag)),
        )
    }

    /// The triples that the outer patterns of the query match, in one row for the focus node and the value.
    pub fn matched(
        &self,
        shape: &Shape,
        query: &Query,
        focus: Id,
        value: Option<&Term>,
        view: View<'_>,
    ) -> Result<Vec<Triple>> {
        let given = [focus, value.and_then(|own| self.terms.find(own)).unwrap_or(focus)];
        let prepared = self.prepare(shape, query, (prebound(query), &[given]), &mut Vec::new())?;
        let (world, mut table, mut triples) = (self.world(&prepared, &view), &prepared.table, Vec::new());
        // DISTINCT puts the patterns in a table of their own, which has the same columns.
        while let Some([(Clause::Table(inner), _)]) = table.body().map(|body| &body.clauses[..])
            && matches!(inner.kind, TableKind::Select { .. })
        {
            table = inner;
        }
        let TableKind::Select { body, slots, .. } = &table.kind else { return Ok(triples) };
        Planner::new(&world, prepared.slots.len()).plan(body, &Goal::default()).for_each(|row| {
            if prepared
                .column("value")
                .is_some_and(|column| row[slots[column]].to_term(world.terms).is_some_and(|own| Some(&own) != value))
            {
                return GO_ON;
            }
            triples.extend(body.iter().filter_map(|clause| Arg::triple(clause.plain_atom()?.terms, row, world.terms)));
            STOP
        });
        Ok(triples)
    }
}

fn prebound(query: &Query) -> &'static [&'static str] {
    if query.is_ask { &["this", "value"] } else { &["this"] }
}
