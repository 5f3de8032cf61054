//! SPARQL to the rule form. `spargebra` parses; we split files, place errors and give annotations their meaning.

mod annotated;
mod defined;
mod expressions;
mod file;
mod head;
mod lower;
mod names;
mod operators;
mod parse;
mod respell;
mod select;
mod size;
mod tokens;
mod triples;
mod update;
mod window;

pub use file::{Construct, check_rules, directive, read_commented_rules, read_rules};
pub use lower::{Lowering, Purpose};
pub use parse::{Prologue, parse_query};
pub use tokens::{Token, tokenize};
pub use update::{Operation, parse_update};

use annolog_core::facts::Statements;
use annolog_core::model::{Dictionary, Id, Prefixes, Spellings};
use annolog_program::Functions;

/// What a text is read against.
pub struct Setting<'a> {
    pub terms: &'a mut Dictionary,
    pub prefixes: &'a mut Prefixes,
    pub functions: &'a Functions,
    pub statements: &'a Statements,
    /// The hidden relations that the text may name.
    pub hidden: &'a [Id],
    pub inferred_graph: Id,
    pub warnings: &'a mut Vec<String>,
    /// Under a profile, a literal in a pattern matches every spelling of its value.
    pub spellings: Option<&'a Spellings>,
}

impl Setting<'_> {
    pub fn with_functions<'s>(&'s mut self, functions: &'s Functions) -> Setting<'s> {
        Setting { terms: self.terms, prefixes: self.prefixes, warnings: self.warnings, functions, ..*self }
    }
}

/// Gives each prefix that the text uses a namespace of its own, unless it has one.
pub fn assume_prefixes(text: &str, prefixes: &mut Prefixes) {
    for (prefix, _) in tokenize(text).iter().filter_map(|token| token.prefixed()) {
        if prefixes.get(prefix).is_none() {
            prefixes.add(prefix, &format!("urn:x:{prefix}:"));
        }
    }
}
