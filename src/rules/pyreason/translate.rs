//! A rule as the text of a CONSTRUCT query. Names reach that text only as percent-encoded IRIs and as variables of
//! letters and digits. A variable of our own has a `·` in it.

use super::syntax::{Clause, Operand, Source, Threshold};
use crate::facts::{ReadOptions, Statements};
use crate::input::pyreason::{Argument, Atom};
use crate::model::{Bound, Dictionary, Id, Key, decimal_text, vocab};
use crate::rules::Functions;
use oxigraph::model::NamedNodeRef;
use std::{cell::Cell, collections::BTreeSet};

pub(super) type Variables = BTreeSet<String>;

const EDGE: &str = "<urn:annolog:edge>";

pub(super) struct Translator<'a> {
    pub source: &'a Source,
    pub options: &'a ReadOptions,
    pub statements: &'a Statements,
    pub terms: &'a Dictionary,
    pub functions: &'a Functions,
    /// The text depends on which nodes or labels the input has.
    pub is_fitted: Cell<bool>,
}

pub(super) fn listed<'v>(variables: impl IntoIterator<Item = &'v String>) -> String {
    variables.into_iter().map(|variable| format!("{variable} ")).collect()
}

/// As an `xsd:decimal`, which has at most 18 places.
pub(super) fn decimal(number: f64) -> String {
    Some(number.to_string()).filter(|text| text.len() < 19).unwrap_or_else(|| format!("{number:.15}"))
}

/// `{ SELECT keys values { rows } GROUP BY keys HAVING condition }`.
pub(super) fn grouped(keys: &Variables, values: &str, rows: &str, condition: &str) -> String {
    let (keys, having) =
        (listed(keys), if condition.is_empty() { String::new() } else { format!("HAVING ({condition})") });
    match (keys.is_empty(), values.is_empty()) {
        (true, true) => format!("{{ SELECT (1 AS ?one·) {{ {rows} }} {having} }} "),
        (true, false) => format!("{{ SELECT {values} {{ {rows} }} {having} }} "),
        (false, _) => format!("{{ SELECT {keys} {values} {{ {rows} }} GROUP BY {keys} {having} }} "),
    }
}

impl Translator<'_> {
    pub fn query(&self) -> Result<String, String> {
        let Source { head, delay, clauses, is_static, .. } = self.source;
        let mut ends = Vec::new();
        let mut calls = String::new();
        for (position, argument) in head.arguments.iter().enumerate() {
            let Argument::Call(name, arguments) = argument else {
                ends.push(self.term(argument));
                continue;
            };
            let arguments: Vec<_> = arguments.iter().map(|argument| self.term(argument)).collect();
            ends.push(format!("?end·{position}"));
            calls += &format!("BIND({}({}) AS ?end·{position}) ", self.function(name, "")?, arguments.join(", "));
        }

        let mut body = String::new();
        for (index, clause) in clauses.iter().enumerate() {
            body += &clause.threshold.map_or(Ok(String::new()), |threshold| self.threshold(index, threshold))?;
        }
        if !self.is_all_in_threshold() {
            body += &self.conjunction(0..clauses.len(), None, "");
        }
        let ends_bound = |bound: Bound| {
            format!(
                "<urn:annolog:lower> {} ; <urn:annolog:upper> {}",
                decimal_text(bound.lower),
                decimal_text(bound.upper)
            )
        };
        let mut annotations = vec![format!("<urn:annolog:after> {delay} ; <urn:annolog:static> {is_static}")];
        if let Some((name, is_negated)) = &head.function {
            body += &self.annotation(name, *is_negated)?;
            annotations.push("<urn:annolog:lower> ?lower· ; <urn:annolog:upper> ?upper·".into());
        } else if head.bound != Bound::TRUE {
            annotations.push(ends_bound(head.bound));
        }
        body += &calls;

        let mut template = format!("{} {{| {} |}} . ", self.triple(&head.label, &ends), annotations.join(" ; "));
        if let [from, to] = &ends[..] {
            if !self.source.infers_edges {
                body += &format!("{from} {EDGE} {to} . ");
            } else {
                template +=
                    &format!("{from} {EDGE} {to} {{| <urn:annolog:after> {delay} ; <urn:annolog:static> true |}} . ");
                body += &if from == to { String::new() } else { format!("FILTER(!sameTerm({from}, {to}))") };
            }
        }
        Ok(format!("CONSTRUCT {{ {template} }} WHERE {{ {body} }}"))
    }

    pub fn iri(&self, name: &str) -> String {
        format!("<{}>", self.options.name(name))
    }

    fn id(&self, name: &str) -> Option<Id> {
        self.terms.find(NamedNodeRef::new_unchecked(&self.options.name(name)))
    }

    /// The IRI of a function that the user registered. `others` are the names that need no registering.
    pub fn function(&self, name: &str, others: &str) -> Result<String, String> {
        match self.functions.functions.contains_key(&self.options.name(name)) {
            true => Ok(self.iri(name)),
            false => Err(format!("the function {name} is {others}not registered through the library")),
        }
    }

    fn atoms(clause: &Clause) -> impl Iterator<Item = &Atom> {
        let other = if let Some((_, Operand::Atom(other))) = &clause.comparison { Some(other) } else { None };
        [&clause.atom].into_iter().chain(other)
    }

    fn is_node(&self, name: &str) -> bool {
        self.is_fitted.set(true);
        let Some(node) = self.id(name) else { return false };
        let Statements { plain, facts, .. } = self.statements;
        plain.has_match([Some(node), None, None])
            || plain.has_match([None, Some(vocab::EDGE), Some(node)])
            || facts
                .iter()
                .any(|&crate::facts::Fact { triple: [s, p, o], .. }| s == node || (o == node && p != vocab::TYPE))
    }

    /// A name is a variable if the body has it.
    pub fn term(&self, argument: &Argument) -> String {
        let in_body = || self.source.clauses.iter().flat_map(Self::atoms).any(|atom| atom.arguments.contains(argument));
        match argument {
            Argument::Name(name) if in_body() && !(self.options.ground_rules && self.is_node(name)) => {
                let spelled = |c: char| {
                    if c.is_ascii_alphanumeric() || c == '_' { c.into() } else { format!("_·{:x}·", c as u32) }
                };
                format!("?{}", name.chars().map(spelled).collect::<String>())
            }
            _ => self.iri(argument.name()),
        }
    }

    pub fn ends(&self, atom: &Atom) -> Vec<String> {
        atom.arguments.iter().map(|argument| self.term(argument)).collect()
    }

    pub fn variables<'c>(&self, atoms: impl IntoIterator<Item = &'c Atom>) -> Variables {
        let arguments = atoms.into_iter().flat_map(|atom| &atom.arguments);
        let inner = arguments.flat_map(|argument| {
            if let Argument::Call(_, inner) = argument { &inner[..] } else { std::slice::from_ref(argument) }
        });
        inner.map(|argument| self.term(argument)).filter(|term| term.starts_with('?')).collect()
    }

    fn triple(&self, label: &str, ends: &[String]) -> String {
        Self::with_label(&self.iri(label), ends)
    }

    fn with_label(label: &str, ends: &[String]) -> String {
        ends.get(1).map_or_else(|| format!("{} a {label}", ends[0]), |object| format!("{} {label} {object}", ends[0]))
    }

    /// `more` are further annotations.
    fn annotated(triple: &str, bound: Bound, more: &str) -> String {
        match (bound, more) {
            (Bound::TRUE, "") => format!("{triple} . "),
            _ => format!(
                "{triple} {{| <urn:annolog:lower> {} ; <urn:annolog:upper> {} {more} |}} . ",
                decimal_text(bound.lower),
                decimal_text(bound.upper)
            ),
        }
    }

    fn pattern(&self, atom: &Atom, bound: Bound, more: &str) -> String {
        Self::annotated(&self.triple(&atom.label, &self.ends(atom)), bound, more)
    }

    fn is_closed(&self, atom: &Atom) -> bool {
        self.id(&atom.label).is_some_and(|label| self.statements.schema.closed.overlaps(Key::Class(label)))
    }

    /// Whether a closed world makes it match triples that nobody mentions.
    fn matches_absent(&self, atom: &Atom) -> bool {
        Bound::FALSE.is_within(atom.bound) && self.is_closed(atom)
    }

    fn has_edges(&self) -> bool {
        let Statements { plain, facts, .. } = self.statements;
        let has_edges =
            plain.has_match([None, Some(vocab::EDGE), None]) || facts.iter().any(|fact| fact.triple[1] == vocab::EDGE);
        self.is_fitted.set(self.is_fitted.get() || !has_edges);
        has_edges
    }

    /// The nodes or edges of the graph, as values of the atom's arguments.
    fn domain(&self, atom: &Atom) -> String {
        let ends = self.ends(atom);
        if let [from, to] = &ends[..] {
            return format!("{from} {EDGE} {to} . ");
        }
        self.is_fitted.set(true);
        let Statements { plain, facts, .. } = self.statements;
        let labelled =
            plain.matches([None, Some(vocab::TYPE), None]).into_iter().chain(facts.iter().map(|fact| fact.triple));
        let is_alone = |&node: &Id| {
            ![[Some(node), Some(vocab::EDGE), None], [None, Some(vocab::EDGE), Some(node)]]
                .into_iter()
                .any(|edge| plain.has_match(edge))
        };
        let nodes = labelled.filter(|triple| triple[2] != vocab::CLOSED_WORLD).map(|triple| triple[0]);
        let alone: BTreeSet<_> =
            nodes.filter(is_alone).filter_map(|node| self.terms.iri(node)).map(|iri| format!("<{iri}>")).collect();
        format!(
            "{{ {{ {0} {EDGE} [] }} UNION {{ [] {EDGE} {0} }} UNION {{ VALUES {0} {{ {1} }} }} }} ",
            ends[0],
            listed(&alone)
        )
    }

    /// The matches of these clauses. The one that is `measured` binds `?l·` and `?u·`. `given` patterns come first.
    pub fn conjunction(
        &self,
        indexes: impl Iterator<Item = usize> + Clone,
        measured: Option<usize>,
        given: &str,
    ) -> String {
        let clauses = || indexes.clone().map(|index| (index, &self.source.clauses[index]));
        let binds = |clause: &Clause| {
            clause.comparison.is_some() || !self.matches_absent(&clause.atom) || clause.atom.arguments.len() == 2
        };
        let mut bound =
            self.variables(clauses().filter(|(_, clause)| binds(clause)).flat_map(|(_, clause)| Self::atoms(clause)));
        let open = self.variables(clauses().map(|(_, clause)| &clause.atom).filter(|atom| !self.matches_absent(atom)));
        let mut text = given.to_owned();
        for (index, Clause { atom, comparison, .. }) in clauses() {
            if let Some((operator, operand)) = comparison {
                let [left, right] = ["left", "right"].map(|side| format!("?{side}·{index}"));
                text += &self.number(atom, &left);
                text += &match operand {
                    Operand::Atom(other) => {
                        format!("{} FILTER({left} {operator} {right}) ", self.number(other, &right))
                    }
                    Operand::Number(number) => format!("FILTER({left} {operator} {}) ", decimal(*number)),
                };
                continue;
            }
            let own = self.variables([atom]);
            let needs_domain = if atom.arguments.len() == 2 {
                self.has_edges() || !own.is_subset(&open)
            } else {
                !own.is_subset(&bound)
            };
            if self.matches_absent(atom) && needs_domain {
                text += &self.domain(atom);
                bound.extend(own);
            }
            let more =
                if measured == Some(index) { "; <urn:annolog:lower> ?l· ; <urn:annolog:upper> ?u·" } else { "" };
            text += &self.pattern(atom, atom.bound, more);
        }
        text
    }

    /// Binds the number that an attribute was made from: in a label such as `age-30`, or as a lower bound.
    fn number(&self, atom: &Atom, variable: &str) -> String {
        self.is_fitted.set(true);
        let start = self.options.name(&format!("{}-", atom.label));
        let row = |iri: &str| {
            let number: f64 =
                iri.strip_prefix(&start)?.replace("%2B", "+").parse().ok().filter(|number: &f64| number.is_finite())?;
            Some(format!("(<{iri}> {}) ", if number.abs() < 1e15 { decimal(number) } else { format!("{number:e}") }))
        };
        let rows: String = (0..self.terms.len()).filter_map(|id| row(self.terms.iri(id)?)).collect();
        let label = format!("{variable}·label");
        let in_label = format!(
            "VALUES ({label} {variable}) {{ {rows} }} {}",
            Self::annotated(&Self::with_label(&label, &self.ends(atom)), atom.bound, "")
        );
        let as_bound =
            self.pattern(atom, Bound::of(1, Bound::TRUE.upper), &format!("; <urn:annolog:lower> {variable}"));
        if rows.is_empty() { as_bound } else { format!("{{ {{ {in_label} }} UNION {{ {as_bound} }} }} ") }
    }

    /// The clauses that give a percentage its candidates: those before it and, if they leave a variable of the head
    /// out, the plain edges after it.
    fn scope(&self, index: usize) -> Vec<usize> {
        let clauses = &self.source.clauses;
        let has_head = self
            .variables([&self.source.head])
            .is_subset(&self.variables(clauses[..index].iter().flat_map(Self::atoms)));
        let is_link = |&other: &usize| {
            !has_head && clauses[other].atom.arguments.len() == 2 && clauses[other].threshold.is_none()
        };
        (0..index).chain((index + 1..clauses.len()).filter(is_link)).collect()
    }

    /// Whether a head that meets a percentage is sure to match the whole body.
    fn is_all_in_threshold(&self) -> bool {
        let clauses = &self.source.clauses;
        let implies_match = |threshold: Threshold| {
            threshold.is_percent
                && (threshold.operator == ">" || (threshold.operator == ">=" && threshold.amount >= 1e-9))
        };
        (0..clauses.len()).any(|index| {
            clauses[index].threshold.is_some_and(implies_match) && self.scope(index).len() + 1 == clauses.len()
        })
    }

    /// The values of the head's variables that meet a clause's threshold.
    fn threshold(
        &self,
        index: usize,
        Threshold { operator, amount, is_percent, of_available }: Threshold,
    ) -> Result<String, String> {
        let clauses = &self.source.clauses;
        let Clause { atom, comparison: None, .. } = &clauses[index] else {
            return Err("a comparison takes no threshold".into());
        };
        let (head, own) = (self.variables([&self.source.head]), self.variables([atom]));
        let distinct = |keys: &Variables, rows: &str| {
            format!("SELECT DISTINCT {} (1 AS ?row·) {{ {rows} }}", listed(keys.union(&own)))
        };
        if !is_percent {
            let rows = distinct(&head, &self.conjunction(0..clauses.len(), None, ""));
            return Ok(grouped(&head, "", &rows, &format!("COUNT(*) {operator} {}", decimal(amount))));
        }
        let scope = self.scope(index);
        let atoms = || scope.iter().flat_map(|&other| Self::atoms(&clauses[other]));
        let in_scope = self.variables(atoms());
        let is_given = if atom.arguments.len() == 1 {
            own.is_subset(&in_scope)
        } else {
            atoms().any(|other| other.arguments == atom.arguments)
        };
        let is_adjacent = atom.arguments.len() == 2 && !own.is_disjoint(&in_scope) && self.has_edges();
        let candidates = match self.is_closed(atom) {
            true if !is_given => self.domain(atom),
            false if of_available || !(is_given || is_adjacent) => self.pattern(atom, Bound::UNKNOWN, ""),
            false if !is_given => self.domain(atom),
            _ => String::new(),
        };
        let all: Variables = &in_scope | &own;
        let keys = &head & &all;
        let rows = self.conjunction(scope.iter().copied(), None, &candidates);
        let may_repeat = !all.is_subset(&(&keys | &own)) || rows.contains("UNION") || rows.contains("VALUES");
        let condition = format!(
            "<urn:annolog:share>(EXISTS {{ {} }}) {operator} {}",
            self.pattern(atom, atom.bound, ""),
            decimal(amount / 100.0)
        );
        Ok(grouped(&keys, "", &if may_repeat { distinct(&keys, &rows) } else { rows }, &condition))
    }
}
