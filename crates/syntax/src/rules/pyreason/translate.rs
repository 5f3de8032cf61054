//! One of PyReason's rules as a CONSTRUCT query in SPARQL's algebra.
//!
//! PyReason labels the nodes and the edges of a graph. A node's label is a class, an edge's label is a property, and the
//! graph's own edges are `an:edge`. So `popular(x) <-1 popular(y), friends(x, y)` becomes
//!
//! ```sparql
//! CONSTRUCT { ?x a :popular {| an:after 1 |} } WHERE { ?y a :popular . ?x :friends ?y }
//! ```
//!
//! Thresholds and annotation functions add groups to that, and have files of their own.

use super::syntax::{Clause, Operand, Source};
use crate::input::pyreason::{Argument, Atom};
use crate::rules::algebra::{Group, Variables, an, annotated, call, ends, helper, infix, labelled, number, value};
use annolog_core::facts::{Fact, ReadOptions, Statements};
use annolog_core::model::{Bound, Dictionary, Id, Key, ONE, vocab};
use annolog_program::Functions;
use oxigraph::model::{BlankNode, Literal, NamedNode, Variable, vocab::xsd};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern};
use std::{cell::Cell, collections::BTreeSet};

/// The template and the pattern.
pub(super) type Translation = Result<(Vec<TriplePattern>, GraphPattern), String>;

pub(super) struct Translator<'a> {
    pub source: &'a Source,
    pub options: &'a ReadOptions,
    pub statements: &'a Statements,
    pub terms: &'a Dictionary,
    pub functions: &'a Functions,
    /// The translation has depended on which nodes or labels the input has.
    pub is_fitted: Cell<bool>,
}

fn edge(from: &TermPattern, to: &TermPattern) -> TriplePattern {
    labelled(an("edge"), &[from.clone(), to.clone()])
}

impl Translator<'_> {
    pub fn construct(&self) -> Translation {
        let Source { head, delay, clauses, is_static, infers_edges, .. } = self.source;
        let mut body = self.thresholds()?;
        if !self.is_all_in_threshold() {
            body = self.conjunction(body, 0..clauses.len(), None);
        }
        let timing = |is_static: bool| {
            vec![(vocab::AFTER, Literal::from(*delay).into()), (vocab::STATIC, Literal::from(is_static).into())]
        };
        let mut annotations = timing(*is_static);
        if let Some((name, is_negated)) = &head.function {
            body = self.annotation(body, name, *is_negated)?;
            annotations
                .extend([(vocab::LOWER, helper("lower", "").into()), (vocab::UPPER, helper("upper", "").into())]);
        } else if head.bound != Bound::TRUE {
            annotations.extend(ends(head.bound));
        }

        let (mut body, nodes) = self.head_nodes(body)?;
        let mut template = annotated(labelled(self.iri(&head.label), &nodes), annotations);
        match &nodes[..] {
            [from, to] if *infers_edges => {
                template.extend(annotated(edge(from, to), timing(true)));
                if from != to {
                    body = body.filter(Expression::Not(infix(value(from), Expression::SameTerm, value(to)).into()));
                }
            }
            [from, to] => body = body.and(Group::of(vec![edge(from, to)])),
            _ => {}
        }
        Ok((template, body.finish()))
    }

    /// See [`read_groundings`](super::read_groundings).
    pub fn groundings(&self) -> Translation {
        let Source { head, clauses, .. } = self.source;
        let (body, nodes) = self.head_nodes(self.conjunction(Group::default(), 0..clauses.len(), None))?;
        let atoms = clauses.iter().filter(|clause| clause.comparison.is_none()).map(|clause| &clause.atom);
        let matched = atoms.map(|atom| labelled(self.iri(&atom.label), &self.nodes(atom)));
        Ok(([labelled(self.iri(&head.label), &nodes)].into_iter().chain(matched).collect(), body.finish()))
    }

    /// The nodes of the head, and `body` with the calls that compute some of them.
    fn head_nodes(&self, mut body: Group) -> Result<(Group, Vec<TermPattern>), String> {
        let mut nodes = self.nodes(&self.source.head);
        for (position, argument) in self.source.head.arguments.iter().enumerate() {
            if let Argument::Call(name, arguments) = argument {
                let (node, arguments) = (helper("end", position), arguments.iter().map(|own| value(&self.node(own))));
                body = body.bind(&node, call(self.function(name, "")?, arguments));
                nodes[position] = node.into();
            }
        }
        Ok((body, nodes))
    }

    fn iri(&self, name: &str) -> NamedNode {
        NamedNode::new_unchecked(self.options.name(name))
    }

    /// A function that the user registered. `others` are the names that need no registering.
    pub fn function(&self, name: &str, others: &str) -> Result<Function, String> {
        match self.functions.functions.contains_key(&self.options.name(name)) {
            true => Ok(Function::Custom(self.iri(name))),
            false => Err(format!("the function {name} is {others}not registered through the library")),
        }
    }

    fn is_node(&self, name: &str) -> bool {
        self.is_fitted.set(true);
        let Some(node) = self.terms.find(&self.iri(name)) else { return false };
        let Statements { plain, facts, .. } = self.statements;
        plain.has_match([Some(node), None, None])
            || plain.has_match([None, Some(vocab::EDGE), Some(node)])
            || facts.iter().any(|&Fact { triple: [s, p, o], .. }| s == node || (o == node && p != vocab::TYPE))
    }

    /// A name is a variable if the body has it.
    fn node(&self, argument: &Argument) -> TermPattern {
        let in_body =
            || self.source.clauses.iter().flat_map(Clause::atoms).any(|atom| atom.arguments.contains(argument));
        match argument {
            Argument::Name(name) if in_body() && !(self.options.ground_rules && self.is_node(name)) => {
                Variable::new_unchecked(name.replace('·', "··")).into()
            }
            _ => self.iri(argument.name()).into(),
        }
    }

    pub fn nodes(&self, atom: &Atom) -> Vec<TermPattern> {
        atom.arguments.iter().map(|argument| self.node(argument)).collect()
    }

    pub fn variables<'c>(&self, atoms: impl IntoIterator<Item = &'c Atom>) -> Variables {
        let arguments = atoms.into_iter().flat_map(|atom| &atom.arguments);
        let inner = arguments.flat_map(|argument| {
            if let Argument::Call(_, inner) = argument { &inner[..] } else { std::slice::from_ref(argument) }
        });
        inner
            .filter_map(|own| if let TermPattern::Variable(name) = self.node(own) { Some(name) } else { None })
            .collect()
    }

    /// The atom's triple, with a bound `within` this one. `more` are further annotations.
    pub fn pattern(&self, atom: &Atom, within: Bound, more: &[(Id, Variable)]) -> Group {
        matching(labelled(self.iri(&atom.label), &self.nodes(atom)), within, more)
    }

    pub fn is_closed(&self, atom: &Atom) -> bool {
        let label = self.terms.find(&self.iri(&atom.label));
        label.is_some_and(|label| self.statements.schema.closed.overlaps(Key::Class(label)))
    }

    /// Whether a closed world makes it match triples that nobody mentions.
    fn matches_absent(&self, atom: &Atom) -> bool {
        Bound::FALSE.is_within(atom.bound) && self.is_closed(atom)
    }

    pub fn has_edges(&self) -> bool {
        let Statements { plain, facts, .. } = self.statements;
        let has_edges =
            plain.has_match([None, Some(vocab::EDGE), None]) || facts.iter().any(|fact| fact.triple[1] == vocab::EDGE);
        self.is_fitted.set(self.is_fitted.get() || !has_edges);
        has_edges
    }

    /// The nodes or edges of the graph, as values of the atom's arguments.
    pub fn domain(&self, atom: &Atom) -> Group {
        let name = match &self.nodes(atom)[..] {
            [from, to] => return Group::of(vec![edge(from, to)]),
            [TermPattern::Variable(name)] => name.clone(),
            _ => return Group::default(),
        };
        self.is_fitted.set(true);
        let Statements { plain, facts, .. } = self.statements;
        let labels =
            plain.matches([None, Some(vocab::TYPE), None]).into_iter().chain(facts.iter().map(|fact| fact.triple));
        let is_alone = |&node: &Id| {
            !plain.has_match([Some(node), Some(vocab::EDGE), None])
                && !plain.has_match([None, Some(vocab::EDGE), Some(node)])
        };
        let nodes = labels.filter(|triple| triple[2] != vocab::CLOSED_WORLD).map(|triple| triple[0]);
        let alone: BTreeSet<_> = nodes.filter(is_alone).filter_map(|node| self.terms.iri(node)).collect();
        let rows = alone.into_iter().map(|iri| vec![Some(NamedNode::new_unchecked(iri).into())]).collect();
        let (node, any) = (name.clone().into(), || BlankNode::default().into());
        let with_edges = Group::of(vec![edge(&node, &any())]).union(Group::of(vec![edge(&any(), &node)]));
        with_edges.union(Group::values(vec![name], rows))
    }

    /// `body`, joined with these clauses. The one that is `measured` binds its bound to `?l·` and `?u·`.
    pub fn conjunction(
        &self,
        mut body: Group,
        indexes: impl Iterator<Item = usize> + Clone,
        measured: Option<usize>,
    ) -> Group {
        let clauses = || indexes.clone().map(|index| (index, &self.source.clauses[index]));
        let binds = |clause: &Clause| {
            clause.comparison.is_some() || !self.matches_absent(&clause.atom) || clause.atom.arguments.len() == 2
        };
        let mut bound =
            self.variables(clauses().filter(|(_, clause)| binds(clause)).flat_map(|(_, clause)| clause.atoms()));
        let open = self.variables(clauses().map(|(_, clause)| &clause.atom).filter(|atom| !self.matches_absent(atom)));
        for (index, Clause { atom, comparison, .. }) in clauses() {
            if let Some((sign, operand)) = comparison {
                let [left, right] = ["left", "right"].map(|side| helper(side, index));
                body = body.and(self.attribute(atom, &left));
                body = match operand {
                    Operand::Atom(other) => body.and(self.attribute(other, &right)).filter(infix(left, *sign, right)),
                    Operand::Number(limit) => body.filter(infix(left, *sign, number(*limit))),
                };
                continue;
            }
            // A closed world can only be asked about given nodes, so the graph gives those that no other clause does.
            let own = self.variables([atom]);
            let needs_domain = if atom.arguments.len() == 2 {
                self.has_edges() || !own.is_subset(&open)
            } else {
                !own.is_subset(&bound)
            };
            if self.matches_absent(atom) && needs_domain {
                body = body.and(self.domain(atom));
                bound.extend(own);
            }
            let measures = [(vocab::LOWER, helper("l", "")), (vocab::UPPER, helper("u", ""))];
            body = body.and(self.pattern(atom, atom.bound, if measured == Some(index) { &measures } else { &[] }));
        }
        body
    }

    /// Binds the number that an attribute was made from: in a label such as `age-30`, or as a lower bound.
    fn attribute(&self, atom: &Atom, variable: &Variable) -> Group {
        self.is_fitted.set(true);
        let start = self.options.name(&format!("{}-", atom.label));
        let row = |iri: &str| {
            let own: f64 =
                iri.strip_prefix(&start)?.replace("%2B", "+").parse().ok().filter(|own: &f64| own.is_finite())?;
            let own = if own.abs() < 1e15 {
                number(own)
            } else {
                Literal::new_typed_literal(format!("{own:e}"), xsd::DOUBLE)
            };
            Some(vec![Some(NamedNode::new_unchecked(iri).into()), Some(own.into())])
        };
        let rows: Vec<_> = (0..self.terms.len()).filter_map(|id| row(self.terms.iri(id)?)).collect();
        let as_bound = self.pattern(atom, Bound::of(1, ONE), &[(vocab::LOWER, variable.clone())]);
        if rows.is_empty() {
            return as_bound;
        }
        let label = helper(variable.as_str(), "label");
        let in_label = matching(labelled(label.clone(), &self.nodes(atom)), atom.bound, &[]);
        Group::values(vec![label, variable.clone()], rows).and(in_label).union(as_bound)
    }
}

fn matching(triple: TriplePattern, within: Bound, more: &[(Id, Variable)]) -> Group {
    let mut annotations = if within == Bound::TRUE && more.is_empty() { Vec::new() } else { ends(within) };
    annotations.extend(more.iter().map(|(property, variable)| (*property, variable.clone().into())));
    Group::of(annotated(triple, annotations))
}
