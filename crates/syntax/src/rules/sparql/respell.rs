//! Valid SPARQL that `spargebra` refuses or misreads, spelled in a way that it reads rightly.

use super::Token;
use std::borrow::Cow;

/// What to give the parser for each token.
pub(super) fn respelled<'a>(tokens: &[Token<'a>]) -> Vec<Cow<'a, str>> {
    let mut texts: Vec<_> = tokens.iter().map(|&token| with_safe_dots(token)).collect();
    for start in (0..tokens.len()).filter(|&at| tokens[at].is("SELECT")) {
        // Its check of a grouped SELECT forgets the names given earlier in it, and does not look inside COALESCE.
        reused_aliases(&tokens[start..])
            .into_iter()
            .for_each(|at| texts[start + at] = format!("COALESCE({})", tokens[start + at].text).into());
    }
    texts
}

/// It ends a name at its second dot.
fn with_safe_dots(token: Token<'_>) -> Cow<'_, str> {
    match token.prefixed() {
        Some((prefix, local)) if local.contains('.') => {
            format!("{prefix}:{}", local.replace("\\.", ".").replace('.', "\\.")).into()
        }
        None if token.text.starts_with("_:") && token.text.contains('.') => {
            token.text.replace('.', "\u{B7}\u{203F}").into()
        }
        _ => token.text.into(),
    }
}

/// Where the SELECT clause at the start of `tokens` has, as an expression, a variable that it has named before.
fn reused_aliases(tokens: &[Token<'_>]) -> Vec<usize> {
    let (mut aliases, mut open, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for (at, token) in tokens.iter().enumerate().skip(1) {
        match (token.nesting(), token.text.strip_prefix(['?', '$'])) {
            _ if open.is_empty() && (token.text == "{" || token.nesting() < 0) => break,
            (1, _) => open.push(token.text == "(" && !tokens[at - 1].is("BOUND")),
            (-1, _) => drop(open.pop()),
            (_, Some(name)) if tokens[at - 1].is("AS") => aliases.extend((open.len() == 1).then_some(name)),
            (_, Some(name)) if !open.is_empty() && !open.contains(&false) && aliases.contains(&name) => found.push(at),
            _ => {}
        }
    }
    found
}
