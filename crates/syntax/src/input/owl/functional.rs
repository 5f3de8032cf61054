//! The functional syntax, which is the tree as it stands.

use super::tokens::Tokens;
use super::{Names, Parsed, Tree, count};

pub(super) fn read(text: &str, names: &mut Names) -> Parsed<Vec<Tree>> {
    let mut tokens = Tokens::new(text, names);
    while tokens.eat("Prefix") {
        tokens.expect("(")?;
        tokens.declare_prefix()?;
        tokens.expect(")")?;
    }
    tokens.expect("Ontology")?;
    let parts = arguments(&mut tokens)?;
    if tokens.peek().is_empty() { Ok(parts) } else { tokens.expected("the end of the file") }
}

fn arguments(tokens: &mut Tokens<'_>) -> Parsed<Vec<Tree>> {
    tokens.expect("(")?;
    tokens.enter()?;
    let mut parts = Vec::new();
    while !tokens.eat(")") {
        let offset = tokens.offset;
        match tokens.peek() {
            "" => return tokens.expected("`)`"),
            // Only a key groups its arguments, and RDF does not tell the groups apart.
            "(" => parts.extend(arguments(tokens)?),
            word if word.bytes().all(|byte| byte.is_ascii_digit()) => parts.push(count(tokens.take(), offset)?),
            word if word.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
                parts.push(Tree::Call(tokens.take().into(), arguments(tokens)?, offset))
            }
            _ => parts.push(tokens.term()?),
        }
    }
    tokens.leave();
    Ok(parts)
}
