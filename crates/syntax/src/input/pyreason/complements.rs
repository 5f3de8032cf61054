//! The list of inconsistent predicates: YAML with pairs of names under `ipl`.

use crate::error::{Error, Result};
use crate::input::{DocumentBuilder, Text, content_lines};
use annolog_core::model::vocab;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::Marker;

pub fn has_complements(sample: &str) -> bool {
    let first = content_lines(sample).find(|line| *line != "---" && !line.starts_with('%')).unwrap_or_default();
    first
        .trim_start_matches(['{', '"', '\''])
        .strip_prefix("ipl")
        .is_some_and(|rest| rest.trim_start_matches(['"', '\'', ' ']).starts_with(':'))
}

/// It reads events, so that aliases are never expanded.
pub fn load_complements(text: &Text, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let error = |at: &Marker, message: &str| Error::Syntax {
        file: text.name.clone(),
        line: at.line().max(1) as u64,
        column: at.col() as u64 + 1,
        message: message.into(),
    };
    let mut parser = Parser::new_from_str(&text.content);
    let (mut depth, mut pair) = (0, Vec::new());
    loop {
        let (event, at) = parser.next_token().map_err(|fault| error(fault.marker(), fault.info()))?;
        match (event, depth) {
            (Event::StreamEnd, _) => return Ok(()),
            (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd, _) => {}
            (Event::MappingStart(..), 0) | (Event::SequenceStart(..), 1 | 2) => depth += 1,
            (Event::MappingEnd, 1) | (Event::SequenceEnd, 2) => depth -= 1,
            (Event::Scalar(word, ..), 1) if ["ipl", "", "~", "null"].contains(&word.as_str()) => {}
            (Event::Scalar(name, ..), 3) => pair.push(document.name(&name)),
            (Event::SequenceEnd, 3) if let [one, other] = pair[..] => {
                document.push([one, vocab::COMPLEMENT_OF, other], None);
                (depth, pair) = (2, Vec::new());
            }
            _ => return Err(error(&at, "a complement list has pairs under `ipl:`, such as `- [sick, healthy]`")),
        }
    }
}
