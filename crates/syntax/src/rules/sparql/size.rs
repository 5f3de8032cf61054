//! What is too large to hand to the parser, which recurses and cannot be interrupted.

use super::Token;

const MAX_NESTING: usize = 64;
/// Data does not count.
const MAX_TOKENS: usize = 20_000;
/// The parser may read what these enclose twice, so nesting them doubles its work.
const READ_TWICE: [&str; 5] = ["SUBSTR", "REGEX", "REPLACE", "GROUP_CONCAT", "!"];
/// How many tokens it may read in all. That takes about a second.
const MAX_READINGS: u64 = 1 << 20;

/// An error is an offset and a message.
pub(super) fn check(tokens: &[Token<'_>]) -> Result<(), (usize, String)> {
    let is_all_data = tokens.get(1).is_some_and(|token| token.is("DATA"));
    // Each open bracket, and how often a token within it is read.
    let mut open: Vec<(&str, u64)> = Vec::new();
    let (mut counted, mut readings, mut is_values, mut unclosed) = (0, 0_u64, false, 0_usize);
    for (index, token) in tokens.iter().enumerate() {
        let (bracket, mut times) = open.last().copied().unwrap_or(("", 1));
        let doublings = tokens[index.saturating_sub(2)..index]
            .iter()
            .filter(|before| READ_TWICE.iter().any(|word| before.is(word)));
        match token.nesting() {
            1 => open.push((token.text, times << doublings.count())),
            -1 => drop(open.pop()),
            _ => {}
        }
        is_values = token.is("VALUES") || (is_values && token.text != "}");
        if !is_values && !is_all_data {
            // In an expression, `<(((1>` looks like an IRI and may be a comparison.
            let inner = token.iri().filter(|_| bracket == "(").unwrap_or_default();
            let opened = inner.matches('(').count();
            times <<= (unclosed + opened).min(24);
            unclosed = (unclosed + opened).saturating_sub(inner.matches(')').count());
            (counted, readings) = (counted + 1, readings.saturating_add(times));
        }
        let message = if open.len() > MAX_NESTING {
            format!("brackets are nested more than {MAX_NESTING} deep")
        } else if counted > MAX_TOKENS {
            format!("a query may have at most {MAX_TOKENS} words and signs")
        } else if readings > MAX_READINGS {
            "this expression is nested too deeply to be read in good time; split it with BIND".into()
        } else {
            continue;
        };
        return Err((token.start, message));
    }
    Ok(())
}
