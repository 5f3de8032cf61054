//! Parsing a SPARQL update, an operation at a time.

use super::parse::Prologue;
use super::{Setting, Token, tokenize};
use crate::error::Result;
use crate::input::Text;
use annolog_core::interrupt::Interrupt;
use oxiri::Iri;
use rustc_hash::FxHashMap;
use spargebra::{GraphUpdateOperation, SparqlParser};

pub struct Operation {
    pub operation: GraphUpdateOperation,
    pub base: Option<Iri<String>>,
    /// It is part of an `ADD`, `COPY` or `MOVE`, which the parser spells as an insertion of all that matches.
    pub is_copy: bool,
}

pub fn parse_update(text: &Text, setting: &mut Setting<'_>, interrupt: &Interrupt) -> Result<Vec<Operation>> {
    let mut tokens = tokenize(&text.content);
    tokens.retain(|token| token.comment().is_none());
    let (mut prologue, mut operations, mut depth) = (Prologue::new(text), Vec::new(), 0);
    let ends = |token: &Token<'_>| {
        depth += token.nesting();
        depth == 0 && token.text == ";"
    };
    // The operation in which each label was first used.
    let mut labels: FxHashMap<&str, usize> = FxHashMap::default();
    for (index, mut own) in tokens.split_inclusive(ends).enumerate() {
        interrupt.check()?;
        while let Some(length) = prologue.declare(own)? {
            own = &own[length..];
        }
        let Some(first) = own.first() else { continue };
        if first.text == ";" {
            return Err(prologue.error(first.start, "an operation is missing before this `;`"));
        }
        let mut data =
            own.iter().filter(|token| own.get(1).is_some_and(|word| word.is("DATA")) && token.text.starts_with("_:"));
        if let Some(label) = data.find(|label| *labels.entry(label.text).or_insert(index) != index) {
            return Err(
                prologue.error(label.start, format!("two operations cannot share the blank node {}", label.text))
            );
        }
        let update = prologue.parse_with(own, setting, SparqlParser::parse_update)?;
        let is_copy = ["ADD", "COPY", "MOVE"].iter().any(|word| first.is(word));
        operations.extend(update.operations.into_iter().map(|operation| Operation {
            operation,
            base: update.base_iri.clone(),
            is_copy,
        }));
    }
    Ok(operations)
}
