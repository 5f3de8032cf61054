//! Learned rules as text.

use super::network::{Entity, Hop, Network};
use super::{Rule, Shape};
use crate::error::{Error, Result};
use annolog_core::facts::Input;
use annolog_core::model::{Id, vocab};
use percent_encoding::percent_decode_str;
use std::io::{BufWriter, Write};

/// The result of [`Reasoner::learn`](crate::Reasoner::learn), which has an example. The best rule comes first.
pub struct LearnedRules {
    network: Network,
    rules: Vec<Rule>,
    input: Input,
    warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Variable(char),
    Constant(Entity),
}

/// A word that a file of AnyBURL's rules reads as this term, if there is one.
pub(super) fn spelling(input: &Input, term: Id, is_predicate: bool) -> Option<String> {
    let (iri, options) = (input.terms.iri(term)?, &input.options);
    let bare = iri.strip_prefix(options.namespace()).and_then(|own| percent_decode_str(own).decode_utf8().ok());
    let is_read_back = |word: &String| {
        let is_variable = matches!(word.as_bytes(), [] | [b'A'..=b'Z']) || word == "me_myself_i";
        let has_sign =
            word.contains(|c: char| c.is_whitespace() || c.is_control() || "(),".contains(c)) || word.contains("<=");
        !is_variable && !has_sign && options.iri(word, is_predicate, None) == iri
    };
    let words = [bare.map(String::from), (term == vocab::TYPE).then(|| "a".into()), Some(format!("<{iri}>"))];
    words.into_iter().flatten().find(is_read_back)
}

impl Rule {
    /// Its head and then its body, each atom as its subject, the number of its relation and its object.
    fn atoms(&self) -> Vec<(End, usize, End)> {
        let atom = |from, hop: Hop, to| {
            if hop.is_multiple_of(2) { (from, hop as usize / 2, to) } else { (to, hop as usize / 2, from) }
        };
        let [x, y] = ['X', 'Y'].map(End::Variable);
        match &self.shape {
            Shape::Cyclic(path) => {
                let stops =
                    Vec::from_iter([x].into_iter().chain(('A'..).take(path.len() - 1).map(End::Variable)).chain([y]));
                let body = stops.windows(2).zip(path).map(|(ends, &hop)| atom(ends[0], hop, ends[1]));
                [atom(x, self.head, y)].into_iter().chain(body).collect()
            }
            &Shape::Acyclic { end, body } => {
                let own = if self.head.is_multiple_of(2) { x } else { y };
                let body = body.map(|(hop, other)| atom(own, hop, other.map_or(End::Variable('A'), End::Constant)));
                [atom(own, self.head, end.map_or(own, End::Constant))].into_iter().chain(body).collect()
            }
        }
    }
}

impl LearnedRules {
    pub(super) fn new(network: Network, rules: Vec<Rule>, input: Input, warnings: Vec<String>) -> Self {
        Self { network, rules, input, warnings }
    }

    /// How many rules there are.
    pub fn len(&self) -> usize {
        self.rules.len()
    }

    /// What looks like a mistake in the data, as sentences for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes a line for each rule, as AnyBURL does: its predictions, those that were right, its confidence and the rule.
    pub fn write(&self, writer: impl Write) -> Result<()> {
        let spelled = |ids: &[Id], is_predicate| {
            Vec::from_iter(ids.iter().map(|&id| spelling(&self.input, id, is_predicate).unwrap_or_default()))
        };
        let (entities, relations) = (spelled(&self.network.entities, false), spelled(&self.network.relations, true));
        let end = |end: End| match end {
            End::Variable(letter) => letter.to_string(),
            End::Constant(entity) => entities[entity as usize].clone(),
        };
        self.write_each(writer, String::new(), |rule @ Rule { predicted, correct, .. }| {
            let atoms = Vec::from_iter(
                rule.atoms().into_iter().map(|own| format!("{}({},{})", relations[own.1], end(own.0), end(own.2))),
            );
            format!(
                "{predicted}\t{correct}\t{:.6}\t{} <= {}\n",
                f64::from(*correct) / f64::from(*predicted),
                atoms[0],
                atoms[1..].join(", ")
            )
        })
    }

    /// Writes each rule that has a body as a CONSTRUCT query, whose head has the rule's score as its lower bound.
    pub fn write_sparql(&self, writer: impl Write) -> Result<()> {
        let (prefixes, terms) = (&self.input.prefixes, &self.input.terms);
        let end = |end: End| match end {
            End::Variable(letter) => format!("?{}", letter.to_ascii_lowercase()),
            End::Constant(entity) => prefixes.id(terms, self.network.entities[entity as usize]),
        };
        let declarations = prefixes.iter().map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).collect();
        self.write_each(writer, declarations, |rule @ Rule { predicted, correct, .. }| {
            let (atoms, mut ends) = (rule.atoms(), Vec::new());
            atoms.iter().flat_map(|own| [own.0, own.2]).for_each(|own| ends.extend((!ends.contains(&own)).then_some(own)));
            let pairs = ends.iter().enumerate().flat_map(|(at, a)| ends[at + 1..].iter().map(move |b| [*a, *b]));
            let differ = Vec::from_iter(pairs.filter(|own| own.iter().any(|own| matches!(own, End::Variable(_)))).map(|own| own.map(end).join(" != ")));
            let atoms = Vec::from_iter(atoms.into_iter().map(|own| [end(own.0), prefixes.id(terms, self.network.relations[own.1]), end(own.2)].join(" ")));
            let (head, body, score) = (&atoms[0], atoms[1..].join(" . "), rule.score());
            let filter = if differ.is_empty() { String::new() } else { format!(" FILTER({})", differ.join(" && ")) };
            let text = format!("\n# {correct} of {predicted} were right\nCONSTRUCT {{ {head} {{| an:lower {score:.9} |}} }}\nWHERE {{ {body}{filter} }}\n");
            if body.is_empty() { String::new() } else { text }
        })
    }

    fn write_each(&self, writer: impl Write, start: String, text: impl Fn(&Rule) -> String) -> Result<()> {
        let mut out = BufWriter::new(writer);
        let written =
            [start].into_iter().chain(self.rules.iter().map(text)).try_for_each(|own| out.write_all(own.as_bytes()));
        written.and_then(|()| out.flush()).map_err(Error::Write)
    }
}

impl std::fmt::Debug for LearnedRules {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LearnedRules").field("len", &self.len()).finish_non_exhaustive()
    }
}
