//! A file of rules, in whichever language.

use super::sparql::{self, Setting};
use super::{anyburl, embedded, pyreason, shacl};
use crate::error::Result;
use crate::input::{Text, content_lines, foreign, holds_rules};
use annolog_core::facts::{ReadOptions, Statements};
use annolog_core::model::{Dictionary, Prefixes, Step, vocab};
use annolog_program::{Functions, Rule, TNorm};

pub struct RuleFile {
    pub text: Text,
    /// As they were when the file was added.
    pub options: ReadOptions,
    /// The step from which its rules apply. Only a simulation adds files after step 0.
    pub from: Step,
}

#[derive(PartialEq)]
pub enum Language {
    Sparql,
    PyReason,
    AnyBurl,
    /// SWRL or SHACL, in any syntax of RDF or OWL.
    Rdf,
}

impl RuleFile {
    pub fn language(&self) -> Language {
        let start = || content_lines(&self.text.content).take(10);
        let first = start().next().unwrap_or_default();
        let keyword = first.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        let is_call = first[keyword.len()..].starts_with(['(', '_', '-']);
        let has = |mark: &str| self.text.content.contains(mark);
        let is_rdf =
            || [vocab::SWRL, shacl::SH, "DLSafeRule"].into_iter().any(has) || (has("Ontology:") && has("Rule:"));
        if !is_call && ["CONSTRUCT", "PREFIX", "BASE", "VERSION", "SELECT"].contains(&keyword.to_uppercase().as_str()) {
            let has_query =
                || sparql::tokenize(&self.text.content).iter().any(|own| own.is("CONSTRUCT") || own.is("WHERE"));
            if is_rdf() && !has_query() { Language::Rdf } else { Language::Sparql }
        } else if start().any(|line| line.starts_with(|c: char| c.is_ascii_digit()) && line.contains("<=")) {
            Language::AnyBurl
        } else if is_rdf() && !holds_rules(&self.text.content) {
            Language::Rdf
        } else if first.starts_with(['[', '{']) || start().any(|line| line.contains("<-") || line.contains("rule_text"))
        {
            Language::PyReason
        } else {
            Language::Sparql
        }
    }

    /// Fails if no prefixes and no functions could make it readable.
    pub fn check_syntax(&self) -> Result<()> {
        let (mut prefixes, functions) = (Prefixes::default(), Functions::default());
        if self.language() == Language::Sparql {
            sparql::assume_prefixes(&self.text.content, &mut prefixes);
        }
        let (terms, statements, warnings) =
            (&mut Dictionary::default(), &Statements::plain(Default::default()), &mut Vec::new());
        let (prefixes, hidden, inferred_graph) = (&mut prefixes, &[], vocab::INFERRED);
        let mut setting = Setting {
            terms,
            prefixes,
            functions: &functions,
            statements,
            hidden,
            inferred_graph,
            warnings,
            spellings: None,
        };
        let outcome = match self.language() {
            Language::Sparql => sparql::check_rules(&self.text, &mut setting),
            // These are read against the data.
            Language::Rdf => Ok(()),
            Language::PyReason => self.read(None, &mut setting).map(drop),
            Language::AnyBurl => anyburl::read_learned(self, setting.terms, setting.warnings).map(drop),
        };
        outcome.or_else(|error| {
            if let crate::Error::Syntax { .. } = error {
                Err(foreign::named(error, &self.text.content))
            } else {
                Ok(())
            }
        })
    }

    pub fn read(&self, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
        let rules = match self.language() {
            Language::Sparql => sparql::read_rules(&self.text, propagate, setting),
            Language::PyReason => pyreason::read_rules(self, propagate, setting),
            Language::AnyBurl => anyburl::read_rules(self, setting),
            Language::Rdf => embedded::read_rules(self, propagate, setting),
        };
        let rules = rules.map_err(|error| foreign::named(error, &self.text.content));
        Ok(rules?.into_iter().map(|rule| Rule { from: self.from, ..rule }).collect())
    }
}
