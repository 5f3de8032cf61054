//! A validation for people: grouped by shape, and short however many results there are.

use super::checker::Finding;
use super::constraints::Fault;
use super::report::Validation;
use annolog_core::facts::Names;
use annolog_core::model::{Span, excerpt};
use annolog_syntax::rules::shacl::{ShapesGraph, Test};
use oxigraph::model::{Literal, Term};
use std::collections::BTreeMap;
use std::fmt;

const SHOWN: usize = 5;
/// For each result that is shown of a constraint, so many constraints and lines of a proof are.
const CONSTRAINTS_PER_RESULT: usize = 8;
const PROOF_LINES_PER_RESULT: usize = 2;

/// On one line, and with nothing that a terminal would act on.
fn plain(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ").replace(char::is_control, "\u{FFFD}")
}

/// In English or without a language, if there is one such.
fn message(messages: &[Literal]) -> Option<String> {
    messages
        .iter()
        .min_by_key(|own| !own.language().is_none_or(|tag| tag.starts_with("en")))
        .map(|own| plain(own.value()))
}

impl Validation {
    fn show(&self, term: &Term) -> String {
        let label = self
            .terms
            .find(term)
            .and_then(|id| Names { terms: &self.terms, prefixes: &self.prefixes, graph: &self.graph }.label(id));
        let name = self.prefixes.term(term.as_ref());
        let name = if let Term::Literal(own) = term
            && name.len() > 200
        {
            excerpt(own.value())
        } else {
            name
        };
        plain(&label.map_or(name.clone(), |label| format!("{name} {label:?}")))
    }

    fn tally(&self, findings: &[Finding]) -> String {
        let mut counts = BTreeMap::<_, usize>::new();
        for group in findings.chunk_by(|a, b| a.shape == b.shape) {
            *counts.entry(&self.shape(&group[0]).severity).or_default() += group.len();
        }
        let count = |(severity, count): (&Option<oxigraph::model::NamedNode>, usize)| {
            let noun = match severity.as_ref().map(|own| self.prefixes.iri(own.as_str())).as_deref() {
                None => "violation",
                Some("sh:Warning") => "warning",
                Some("sh:Info") => "note",
                Some(other) => return format!("{count} of severity {other}"),
            };
            format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
        };
        Vec::from_iter(counts.into_iter().map(count)).join(", ")
    }

    /// The results of one constraint. They start at position `first`.
    fn group(
        &self,
        f: &mut fmt::Formatter<'_>,
        graph: &ShapesGraph<'_>,
        first: usize,
        group: &[Finding],
    ) -> fmt::Result {
        let (constraint, shown) =
            (&self.shape(&group[0]).constraints[group[0].constraint], f.precision().unwrap_or(SHOWN));
        let [property, value] = constraint.parameter;
        let is_long = matches!(constraint.test, Test::Query(_))
            && graph.names.terms.literal(value).is_none()
            && graph.names.terms.iri(value).is_none();
        let parameter = if is_long { String::new() } else { format!(" {}", graph.spell(value)) };
        let parameter = parameter
            .char_indices()
            .nth(100)
            .map_or(parameter.clone(), |(end, _)| format!("{} ...", &parameter[..end]));
        let results = Vec::from_iter(group.iter().take(shown.max(1)).map(|finding| self.result(finding)));
        let common =
            message(&results[0].messages).filter(|_| results.iter().all(|own| own.messages == results[0].messages));
        let ending = common.as_ref().map_or(String::new(), |message| format!(": {message}"));
        writeln!(f, "  {} of {}{ending}", self.tally(group), plain(&(graph.name(property) + &parameter)))?;
        for ((position, finding), result) in (first..).zip(group).zip(results).take(shown) {
            write!(f, "    {}", self.show(&result.focus))?;
            let own_path = result
                .path
                .as_ref()
                .filter(|_| matches!(&finding.fault, Fault::Stray(_)) || self.shape(finding).path.is_none());
            if let Some(value) = result.value.as_ref().filter(|&value| *value != result.focus || result.path.is_some())
            {
                write!(
                    f,
                    " has {}{}",
                    own_path.map_or(String::new(), |path| self.prefixes.term(path.as_ref()) + " "),
                    self.show(value)
                )?;
            }
            if let Some(((from, until), clock)) = result.span.zip(self.clock) {
                write!(f, " {}", clock.during(Span { from, until }).trim())?;
            }
            writeln!(
                f,
                "{}",
                message(&result.messages).filter(|_| common.is_none()).map_or(String::new(), |own| format!(": {own}"))
            )?;
            for proof in self.proofs(position).iter().map(ToString::to_string) {
                let most = shown.max(SHOWN).saturating_mul(PROOF_LINES_PER_RESULT);
                let cut = proof.lines().nth(most).map(|_| "  ...");
                proof.lines().take(most).chain(cut).try_for_each(|line| writeln!(f, "      {line}"))?;
            }
        }
        if group.len() > shown && shown > 0 { writeln!(f, "    and {} more", group.len() - shown) } else { Ok(()) }
    }
}

impl fmt::Display for Validation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.conforms() {
            return writeln!(f, "conforms");
        }
        let (graph, mut first, mut last_shape) = (ShapesGraph::new(&self.source.0.input), 0, None);
        let groups = self.findings.chunk_by(|a, b| (a.shape, a.constraint) == (b.shape, b.constraint));
        let mut groups = Vec::from_iter(groups.map(|group| {
            first += group.len();
            (first - group.len(), group)
        }));
        groups.sort_by_key(|(_, group)| (&self.shape(&group[0]).severity, group[0].root));
        let most = f.precision().unwrap_or(SHOWN).max(SHOWN).saturating_mul(CONSTRAINTS_PER_RESULT);
        for &(first, group) in groups.iter().take(most) {
            let node = self.shape(&group[0]).node;
            if last_shape.replace(node) != Some(node) {
                let label = graph.names.label(node).map_or(String::new(), |label| format!(" {label:?}"));
                writeln!(f, "{}", plain(&(graph.title(node) + &label)))?;
            }
            self.group(f, &graph, first, group)?;
        }
        if groups.len() > most {
            writeln!(f, "and {} more constraints", groups.len() - most)?;
        }
        writeln!(f, "does not conform: {}", self.tally(&self.findings))
    }
}
