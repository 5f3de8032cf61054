//! The rule languages that we do not read, so that a refusal can name them.

use super::content_lines;
use crate::error::Error;
use regex::Regex;
use std::sync::LazyLock;

const ADVICE: &str = "write them as SPARQL CONSTRUCT queries, in SWRL or in SHACL";

static LANGUAGES: LazyLock<[(Regex, &str); 5]> = LazyLock::new(|| {
    [
        (r"\}\s*(=>|<=|log:implies)\s*(\{|false)", "N3 rules"),
        (r"(?m)^(\[\s*([\w.-]+\s*:\s*)?|\w+\s*:\s*)?(\w*\([^()]*\)[\s,]*)*\(\s*[?\w<][^(),]*\s[^(),]+\)[\s,]*(\w*\([^()]*\)[\s,]*)*(->|<-\s*\()", "Jena rules"),
        (r"[\])]\s*:-\s*[\[:\w<~]", "Datalog rules, such as RDFox's"),
        (r"\(\s*\?\w+[^()]*\)\s*(->|→)\s*[\w:]+\(", "SWRL rules as bare text"),
        (r"\bDocument\s*\([\s\S]*\bGroup\s*\(|www\.w3\.org/2007/rif#", "RIF rules"),
    ]
    .map(|(pattern, name)| (Regex::new(pattern).expect("the pattern is fixed"), name))
});

/// A better error in the place of one of syntax, if the text is in one of them.
pub fn named(error: Error, text: &str) -> Error {
    let Error::Syntax { file, .. } = &error else { return error };
    let text = Vec::from_iter(content_lines(text).take(2000)).join("\n");
    let Some((_, name)) = LANGUAGES.iter().find(|language| language.0.is_match(&text)) else { return error };
    let advice =
        if name.starts_with("SWRL") { "put `Rule:` before each, in a file in the Manchester syntax" } else { ADVICE };
    Error::read(file, format!("it holds {name}, which annolog does not read; {advice}"))
}
