//! What only one process can do, found before any data is read wherever that is possible.

use crate::error::{Error, Result};
use crate::rule_set::{RuleSet, read_statements};
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::model::vocab;
use annolog_dataflow::refusals;
use annolog_engine::{RunOptions, Update};
use annolog_program::passes::Profile;
use annolog_syntax::rules::sparql::assume_prefixes;
use oxigraph::model::NamedNodeRef;

const ADVICE: &str = "so it cannot run on several processes; leave out --processes or --hosts";

pub fn refused(what: &str, need: &str) -> Error {
    Error::InvalidOption(format!("{what} {need}, {ADVICE}"))
}

#[doc(hidden)]
impl From<annolog_dataflow::Error> for Error {
    fn from(error: annolog_dataflow::Error) -> Self {
        use annolog_dataflow::Error::*;
        match error {
            Refused { rule, need } => Self::Rule { rule, message: format!("{need}, {ADVICE}") },
            Unsupported { place, need } => refused(&format!("{place}:"), &need),
            Conflict(message) => Self::Impossible(message),
            Write(error) => Self::Write(error),
            Run(error) => error.into(),
            Syntax(error) => error.into(),
            Core(error) => error.into(),
        }
    }
}

/// The rules are read as if the data declared the prefixes that they lack. They are checked again once it has.
pub fn check_early(input: &Input, rules: &RuleSet, options: &RunOptions) -> Result<()> {
    let flags = [
        (options.profile == Some(Profile::OwlDl), "--profile owl-dl", "needs the whole ontology"),
        (options.independent.is_some(), "--propagate independent", "needs each triple's whole lineage"),
        (options.until_changes.is_some(), "--until-changes", "looks at one step at a time"),
        (options.until_delta.is_some(), "--until-delta", "looks at one step at a time"),
        (!rules.paths.is_empty(), "--paths", "adds up evidence over the whole input"),
        (!input.documents.is_empty(), "a file of PyReason's complements", "is read with its rules"),
    ];
    flags.into_iter().find(|flag| flag.0).map_or(Ok(()), |(_, flag, need)| Err(refused(flag, need)))?;
    let mut input = input.clone();
    for file in &rules.files {
        file.check_syntax()?;
        assume_prefixes(&file.text.content, &mut input.prefixes);
    }
    let plain = RunOptions { profile: None, ..options.clone() };
    let job = rules.compile(input.clone(), read_statements(&input, options)?, &plain).ok();
    let job = job.and_then(|(job, _)| annolog_engine::profile::for_schema(job, &Graph::default()).ok());
    if options.overrides() {
        let flag = if options.update == Update::Override { "--update override" } else { "--on-conflict override" };
        return Err(match job.as_ref().and_then(|job| job.program.rules.first()) {
            Some(rule) => refusals::refusal(rule, format!("with {flag} its result depends on rounds")).into(),
            None => refused(flag, "depends on rounds"),
        });
    }
    Ok(job.map_or(Ok(()), |job| refusals::check(&job.program, &job.statements.schema))?)
}

pub fn check_outline(outline: &Input, options: &RunOptions) -> Result<()> {
    let class = outline.terms.find(NamedNodeRef::new_unchecked(vocab::SWRL_RULE));
    let has_rules = class.is_some_and(|class| outline.asserted().has_match([None, Some(vocab::TYPE), Some(class)]));
    if has_rules && options.profile == Some(Profile::OwlRl) {
        return Err(refused("SWRL among the data", "is spread over the processes"));
    }
    Ok(())
}
