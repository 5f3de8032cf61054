//! The rules of OWL 2 RL that take a whole list: `cls-int1`, `prp-spo2` and `prp-key`.
//!
//! The W3C gives each as a schema, with one pattern for each member. For a chain of two properties, `prp-spo2` is
//!
//! ```sparql
//! CONSTRUCT { ?u_1 ?p ?u_3 } WHERE {
//!   ?p owl:propertyChainAxiom ?cell_1 .
//!   ?cell_1 rdf:first ?p_1 ; rdf:rest ?cell_2 . ?u_1 ?p_1 ?u_2 .
//!   ?cell_2 rdf:first ?p_2 ; rdf:rest rdf:nil . ?u_2 ?p_2 ?u_3 }
//! ```
//!
//! One such rule serves all lists of its length. But the work of planning a rule grows with the cube of its length, so a
//! long list gets rules of its own, one for each segment. Each puts what holds from its first cell to the end of the list
//! in a hidden relation, which the rule for the segment before reads.

use crate::{Arg, Body, Builder, Clause, Comparison, EQUAL_VALUES, Expr, Head, Rule, TNorm};
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, HIDDEN, Id, vocab};
use std::collections::BTreeSet;

const LONGEST_WHOLE: usize = 32;
const SEGMENT: usize = 8;
/// The triples that decide which lists need rules. The first three lead to a list.
pub const LIST_PROPERTIES: [Id; 5] =
    [vocab::INTERSECTION_OF, vocab::PROPERTY_CHAIN_AXIOM, vocab::HAS_KEY, vocab::FIRST, vocab::REST];

/// A cell and its member. A rule has a variable for `None`.
type Cell = [Option<Id>; 2];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct List {
    /// The property that leads to it.
    property: Id,
    cells: Vec<Cell>,
}

/// The lists that need rules. The short ones of one length and one property count as one.
pub(super) fn of(graph: &Graph) -> BTreeSet<List> {
    let list = |[_, property, mut cell]: [Id; 3]| {
        let (mut cells, mut seen) = (Vec::new(), BTreeSet::new());
        while cell != vocab::NIL {
            // Equality gives a cell a value for each name of its member.
            let member = if let [only] = graph.objects(cell, vocab::FIRST)[..] { Some(only) } else { None };
            cells.push([Some(cell), member]);
            cell = *graph.objects(cell, vocab::REST).first().filter(|_| seen.insert(cell))?;
        }
        if cells.len() <= LONGEST_WHOLE {
            cells.fill([None; 2]);
        }
        Some(List { property, cells }).filter(|list| !list.cells.is_empty())
    };
    LIST_PROPERTIES[..3]
        .iter()
        .flat_map(|&property| graph.matches([None, Some(property), None]))
        .filter_map(list)
        .collect()
}

/// The cells that one rule takes.
struct Segment<'a> {
    property: Id,
    cells: &'a [Cell],
    /// The cell after them and its hidden relation, unless they end the list.
    next: Option<(Id, Id)>,
    equal_values: Id,
}

/// What a segment's rule concludes.
#[derive(Clone, Copy, PartialEq)]
enum Conclusion {
    /// What the axiom says.
    Axiom,
    /// The same for a key of `owl:Thing`, which no triple has to say that a thing is.
    KeyOfAll,
    Hidden(Id),
}

impl List {
    /// It adds its hidden relations to `hidden`.
    pub fn rules(&self, t_norm: Option<TNorm>, terms: &mut Dictionary, hidden: &mut Vec<Id>) -> Vec<Rule> {
        let (property, equal_values) = (self.property, terms.intern_iri(EQUAL_VALUES) | HIDDEN);
        let length = if self.cells.len() <= LONGEST_WHOLE { LONGEST_WHOLE } else { SEGMENT };
        let (mut rules, mut next) = (Vec::new(), None);
        for (index, cells) in self.cells.chunks(length).enumerate().rev() {
            let segment = Segment { property, cells, next, equal_values };
            if let Some(cell) = cells[0][0].filter(|_| index > 0) {
                let kind = vocab::TERMS[property as usize].1;
                let relation = terms.intern_iri(&format!("{}hidden:{kind}:{cell}", vocab::AN)) | HIDDEN;
                hidden.push(relation);
                rules.push(segment.rule(Conclusion::Hidden(relation), t_norm));
                next = Some((cell, relation));
            } else {
                rules.push(segment.rule(Conclusion::Axiom, t_norm));
                rules.extend((property == vocab::HAS_KEY).then(|| segment.rule(Conclusion::KeyOfAll, t_norm)));
            }
        }
        rules
    }
}

impl Segment<'_> {
    fn rule(&self, conclusion: Conclusion, t_norm: Option<TNorm>) -> Rule {
        let (mut builder, mut body) = (Builder::new(t_norm), Vec::new());
        let (is_chain, is_key) = (self.property == vocab::PROPERTY_CHAIN_AXIOM, self.property == vocab::HAS_KEY);
        let [a, first, rest] = [vocab::TYPE, vocab::FIRST, vocab::REST].map(Arg::Constant);
        let mut term = |known: Option<Id>, name: String| known.map_or_else(|| builder.variable(&name), Arg::Constant);
        let mut cells: Vec<_> =
            self.cells.iter().zip(1..).map(|(cell, i)| term(cell[0], format!("cell_{i}"))).collect();
        cells.push(Arg::Constant(self.next.map_or(vocab::NIL, |next| next.0)));
        let letter = if is_chain || is_key { "p" } else { "c" };
        let members: Vec<_> =
            self.cells.iter().zip(1..).map(|(cell, i)| term(cell[1], format!("{letter}_{i}"))).collect();
        let owner = term(
            (conclusion == Conclusion::KeyOfAll).then_some(vocab::THING),
            (if is_chain { "p" } else { "c" }).into(),
        );

        // The members so far relate `x` to `y`.
        let x = builder.variable(if is_chain { "u_1" } else { "x" });
        let mut y = if is_key { builder.variable("y") } else { x };
        if !matches!(conclusion, Conclusion::Hidden(_)) {
            body.push(builder.premise([owner, Arg::Constant(self.property), cells[0]]));
        }
        if let (true, Arg::Slot(x), Arg::Slot(y)) = (is_key, x, y) {
            let typed = [x, y].into_iter().filter(|_| conclusion == Conclusion::Axiom);
            body.extend(typed.map(|thing| builder.premise([Arg::Slot(thing), a, owner])));
            body.push(Clause::Filter(Expr::Not(
                Expr::Compare(Comparison::SameTerm, [x, y].map(Expr::Slot).into()).into(),
            )));
        }
        for (i, member) in members.into_iter().enumerate() {
            body.extend([[cells[i], first, member], [cells[i], rest, cells[i + 1]]].map(|own| builder.premise(own)));
            if is_chain {
                let from = std::mem::replace(&mut y, builder.variable(&format!("u_{}", i + 2)));
                body.push(builder.premise([from, member, y]));
            } else if is_key {
                body.extend(self.share_a_value([x, y], member, i + 1, &mut builder));
            } else {
                body.push(builder.premise([x, a, member]));
            }
        }
        if let Some((_, relation)) = self.next {
            let from = if is_chain { std::mem::replace(&mut y, builder.variable("u_end")) } else { x };
            body.push(builder.premise([from, Arg::Constant(relation), y]));
        }

        let (name, head) = match self.property {
            vocab::PROPERTY_CHAIN_AXIOM => ("prp-spo2", [x, owner, y]),
            vocab::HAS_KEY if conclusion == Conclusion::KeyOfAll => {
                ("prp-key on owl:Thing", [x, Arg::Constant(vocab::SAME_AS), y])
            }
            vocab::HAS_KEY => ("prp-key", [x, Arg::Constant(vocab::SAME_AS), y]),
            _ => ("cls-int1", [x, a, owner]),
        };
        let head = if let Conclusion::Hidden(relation) = conclusion { [x, Arg::Constant(relation), y] } else { head };
        builder.rule(name, "", body, vec![Head::new(head)])
    }

    /// `x` and `y` have the same value for the `i`th property of a key, in the same spelling or in two.
    fn share_a_value(&self, [x, y]: [Arg; 2], property: Arg, i: usize, builder: &mut Builder) -> [Clause; 2] {
        let [v, w] = ["v", "w"].map(|name| builder.variable(&format!("{name}_{i}")));
        let own = builder.premise([x, property, v]);
        let same = vec![builder.premise([y, property, v])];
        let equal = vec![builder.premise([v, Arg::Constant(self.equal_values), w]), builder.premise([y, property, w])];
        [own, Clause::Union(vec![Body::new(same), Body::new(equal)])]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use annolog_core::model::Bound;

    /// A property chain of each length. Its last cell leads to `end`.
    fn chains(lengths: &[Id], end: impl Fn(Id) -> Id) -> BTreeSet<List> {
        let mut triples = Vec::new();
        for (&length, first) in lengths.iter().zip((1000..).step_by(1000)) {
            triples.push([first - 1, vocab::PROPERTY_CHAIN_AXIOM, first]);
            for cell in first..first + length {
                let rest = if cell + 1 < first + length { cell + 1 } else { end(first) };
                triples.extend([[cell, vocab::FIRST, 999], [cell, vocab::REST, rest]]);
            }
        }
        let mut graph = Graph::default();
        graph.set_all(triples.into_iter().map(|triple| (triple, Bound::TRUE)).collect());
        of(&graph)
    }

    #[test]
    fn short_lists_of_one_length_share_a_rule_and_a_cyclic_one_has_none() {
        assert_eq!(chains(&[2, 2, 3], |_| vocab::NIL).len(), 2);
        assert!(chains(&[3], |first| first).is_empty());
    }

    #[test]
    fn each_segment_of_a_long_list_reads_the_hidden_relation_of_the_next() {
        let mut hidden = Vec::new();
        let rules = chains(&[40], |_| vocab::NIL).first().unwrap().rules(None, &mut Dictionary::default(), &mut hidden);
        assert_eq!((rules.len(), hidden.len()), (40 / SEGMENT, 40 / SEGMENT - 1));
        for (pair, &relation) in rules.windows(2).zip(&hidden) {
            assert_eq!(pair[0].heads[0].terms[1].constant(), Some(relation));
            assert!(pair[1].body.reads().iter().any(|read| read.key == pair[0].heads[0].key()));
        }
    }
}
