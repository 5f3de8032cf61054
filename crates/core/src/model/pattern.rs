//! XPath's regular expressions, which SPARQL uses, translated for the `regex` crates.
//!
//! The two syntaxes look alike and differ in meaning: in XPath `\w` leaves out `_`, `\s` is four characters, and
//! `[a-z-[aeiou]]` subtracts. A pattern that is not XPath's, such as one with `\b`, is read as `regex` reads it.

use super::xml;
use std::ops::{Range, RangeInclusive};

/// Some tenths of a second, which is as long as a match may keep an interrupt waiting.
const MAX_BACKTRACKING: usize = 10_000_000;
const MAX_NESTING: usize = 100;
/// A flag that only the translator knows.
const NO_ANCHORS: &str = "^";

pub enum Pattern {
    Plain(regex::Regex),
    /// One with a back-reference.
    Backtracking(fancy_regex::Regex),
}

/// A match that would take too long.
pub struct TooHard;

/// A piece of the text that replaces a match.
pub enum Piece {
    Text(char),
    Group(usize),
}

impl Pattern {
    pub fn new(pattern: &str, flags: &str) -> Result<Self, String> {
        if let Some(flag) = flags.chars().find(|&flag| !"ismxq".contains(flag)) {
            return Err(format!("{flag} is none of the flags i, s, m, x and q"));
        }
        let plain = |text: &str| regex::Regex::new(text).map(Self::Plain).map_err(|error| error.to_string());
        let modes = |allowed: &str| {
            flags.chars().filter(|&flag| allowed.contains(flag)).map(|flag| format!("(?{flag})")).collect::<String>()
        };
        if flags.contains('q') {
            return plain(&(modes("i") + &regex::escape(pattern)));
        }
        let mut translator = Translator { rest: pattern, flags, groups: 0, closed: Vec::new(), refers_back: false };
        match translator.translate().map(|text| modes("ism") + &text) {
            Ok(text) if translator.refers_back => {
                let built = fancy_regex::RegexBuilder::new(&text).backtrack_limit(MAX_BACKTRACKING).build();
                built.map(Self::Backtracking).map_err(|error| error.to_string())
            }
            Ok(text) => plain(&text).map_err(|error| error.lines().last().unwrap_or_default().replace("error: ", "")),
            Err(why) => plain(&(modes("ismx") + pattern)).map_err(|_| why),
        }
    }

    /// A pattern facet of XML Schema in the syntax of `regex`. It covers the whole text, and has no anchors.
    pub fn translate_facet(pattern: &str) -> Option<String> {
        let mut translator =
            Translator { rest: pattern, flags: NO_ANCHORS, groups: 0, closed: Vec::new(), refers_back: false };
        translator.translate().ok().filter(|_| !translator.refers_back).map(|text| format!("^(?:{text})$"))
    }

    pub fn is_match(&self, text: &str) -> Result<bool, TooHard> {
        match self {
            Self::Plain(regex) => Ok(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).map_err(|_| TooHard),
        }
    }

    /// Reads the third argument of `REPLACE`.
    pub fn replacement(&self, text: &str, flags: &str) -> Result<Vec<Piece>, String> {
        if self.is_match("").unwrap_or(false) {
            return Err("it matches an empty text, which REPLACE does not allow".into());
        }
        let groups = match self {
            Self::Plain(regex) => regex.captures_len(),
            Self::Backtracking(regex) => regex.captures_len(),
        };
        let (mut characters, mut pieces) = (text.chars().peekable(), Vec::new());
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if flags.contains('q') => Piece::Text(character),
                '\\' => Piece::Text(
                    characters.next_if(|next| "\\$".contains(*next)).ok_or("in its replacement, write \\ as \\\\")?,
                ),
                '$' => {
                    let digit = |character: &char| character.to_digit(10).map(|digit| digit as usize);
                    let mut group =
                        characters.next().as_ref().and_then(digit).ok_or("in its replacement, write $ as \\$")?;
                    while let Some(longer) = characters
                        .peek()
                        .and_then(digit)
                        .map(|next| group * 10 + next)
                        .filter(|&longer| longer < groups.max(10))
                    {
                        (group, _) = (longer, characters.next());
                    }
                    Piece::Group(group)
                }
                other => Piece::Text(other),
            });
        }
        Ok(pieces)
    }

    pub fn replace(&self, text: &str, pieces: &[Piece]) -> Result<String, TooHard> {
        let (mut out, mut copied) = (String::new(), 0);
        let mut add = |group: &dyn Fn(usize) -> Option<Range<usize>>| {
            let whole = group(0).unwrap_or(copied..copied);
            out.push_str(&text[std::mem::replace(&mut copied, whole.end)..whole.start]);
            pieces.iter().for_each(|piece| match *piece {
                Piece::Text(character) => out.push(character),
                Piece::Group(number) => out.push_str(&text[group(number).unwrap_or_default()]),
            });
        };
        match self {
            Self::Plain(regex) => {
                regex.captures_iter(text).for_each(|found| add(&|number| Some(found.get(number)?.range())))
            }
            Self::Backtracking(regex) => {
                for found in regex.captures_iter(text) {
                    let found = found.map_err(|_| TooHard)?;
                    add(&|number| Some(found.get(number)?.range()));
                }
            }
        }
        Ok(out + &text[copied..])
    }
}

struct Translator<'a> {
    rest: &'a str,
    flags: &'a str,
    groups: usize,
    closed: Vec<usize>,
    refers_back: bool,
}

/// What an escape stands for.
enum Escaped {
    Character(char),
    Class(String),
}

fn literal(character: char) -> String {
    if character.is_alphanumeric() { character.into() } else { format!("\\x{{{:X}}}", u32::from(character)) }
}

fn class<'r>(is_negated: bool, ranges: impl IntoIterator<Item = &'r RangeInclusive<char>>) -> String {
    let ranges: String =
        ranges.into_iter().map(|range| format!("{}-{}", literal(*range.start()), literal(*range.end()))).collect();
    format!("[{}{ranges}]", if is_negated { "^" } else { "" })
}

/// XML Schema also keeps the names that three blocks had in Unicode 3.1.
fn block(name: &str) -> Option<RangeInclusive<char>> {
    let squeezed = |name: &str| name.replace([' ', '-', '_'], "").to_lowercase();
    let wanted = squeezed(match name {
        "Greek" => "Greek and Coptic",
        "CombiningMarksforSymbols" => "Combining Diacritical Marks for Symbols",
        "PrivateUse" => "Private Use Area",
        other => other,
    });
    let mut blocks: Vec<_> = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block).collect();
    blocks.dedup();
    let found = blocks.into_iter().find(|block| squeezed(block.name()) == wanted)?;
    Some(char::from_u32(found.start())?..=char::from_u32(found.end())?)
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    fn take(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    fn translate(&mut self) -> Result<String, String> {
        // The number of each open group that has one.
        let (mut out, mut open) = (String::new(), Vec::new());
        while let Some(character) = self.next() {
            match character {
                _ if self.flags.contains('x') && xml::SPACES.contains(&character) => {}
                '(' if self.take("?:") => {
                    open.push(None);
                    out += "(?:";
                }
                '(' if self.rest.starts_with('?') => {
                    return Err("XPath has no look-around, and no `(?` but `(?:`".into());
                }
                '(' => {
                    self.groups += 1;
                    open.push(Some(self.groups));
                    out.push('(');
                }
                ')' => {
                    self.closed.extend(open.pop().ok_or("a `)` closes no group")?);
                    out.push(')');
                }
                '.' if !self.flags.contains('s') => out += "[^\\n\\r]",
                '^' | '$' if self.flags == NO_ANCHORS => out += &literal(character),
                '[' => out += &self.class(0)?,
                '\\' if self.rest.starts_with(|digit| ('1'..='9').contains(&digit)) => out += &self.back_reference()?,
                '\\' => match self.escape()? {
                    Escaped::Character(character) => out += &literal(character),
                    // Letter case counts in a category, whatever the flags.
                    Escaped::Class(class) => out += &format!("(?-i:{class})"),
                },
                other => out.push(other),
            }
        }
        Ok(out)
    }

    /// A group that took no part in the match counts as empty.
    fn back_reference(&mut self) -> Result<String, String> {
        let digits = self.rest.bytes().take(9).take_while(u8::is_ascii_digit).count();
        let numbers = (1..=digits).rev().filter_map(|length| Some((length, self.rest[..length].parse().ok()?)));
        let (length, group): (_, usize) = numbers
            .into_iter()
            .find(|&(_, group)| group <= self.groups)
            .filter(|(_, group)| self.closed.contains(group))
            .ok_or("a back-reference names no group before it")?;
        (self.rest, self.refers_back) = (&self.rest[length..], true);
        Ok(format!("(?({group})\\k<{group}>|)"))
    }

    /// After the backslash.
    fn escape(&mut self) -> Result<Escaped, String> {
        let letter = self.next().ok_or("it ends in a backslash")?;
        let is_negated = letter.is_ascii_uppercase();
        Ok(Escaped::Class(match letter {
            'n' => return Ok(Escaped::Character('\n')),
            'r' => return Ok(Escaped::Character('\r')),
            't' => return Ok(Escaped::Character('\t')),
            's' | 'S' => class(is_negated, &xml::SPACES.map(|space| space..=space)),
            'i' | 'I' => class(is_negated, &xml::NAME_START),
            'c' | 'C' => class(is_negated, xml::NAME_START.iter().chain(&xml::NAME_REST)),
            'd' | 'D' => format!("\\{letter}"),
            'w' => r"[^\p{P}\p{Z}\p{C}]".into(),
            'W' => r"[\p{P}\p{Z}\p{C}]".into(),
            'p' | 'P' if let Some((name, rest)) = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) => {
                self.rest = rest;
                match name.strip_prefix("Is") {
                    Some(name) => {
                        class(is_negated, [&block(name).ok_or_else(|| format!("Unicode has no block {name}"))?])
                    }
                    None => format!("\\{letter}{{{name}}}"),
                }
            }
            _ if letter.is_alphanumeric() || "<>".contains(letter) => {
                return Err(format!("XPath has no escape \\{letter}"));
            }
            sign => return Ok(Escaped::Character(sign)),
        }))
    }

    /// After the opening bracket.
    fn class(&mut self, depth: usize) -> Result<String, String> {
        let start = if self.take("^") { "[^" } else { "[" };
        let mut members = String::new();
        loop {
            if !members.is_empty() && self.take("]") {
                return Ok(format!("{start}{members}]"));
            } else if !members.is_empty() && depth < MAX_NESTING && self.take("-[") {
                let subtracted = self.class(depth + 1)?;
                let whole = self.take("]").then(|| format!("[{start}{members}]&&[^{subtracted}]]"));
                return whole.ok_or("a subtraction has to end its class".into());
            }
            members += &match self.member()? {
                Escaped::Class(class) => class,
                Escaped::Character(first)
                    if !self.rest.starts_with("-[") && !self.rest.starts_with("-]") && self.take("-") =>
                {
                    let Escaped::Character(last) = self.member()? else {
                        return Err("a range has to end in a character".into());
                    };
                    format!("{}-{}", literal(first), literal(last))
                }
                Escaped::Character(only) => literal(only),
            };
        }
    }

    fn member(&mut self) -> Result<Escaped, String> {
        match self.next().ok_or("a `[` is not closed")? {
            '\\' => self.escape(),
            '[' | ']' => Err("a bracket in a class needs a backslash".into()),
            character => Ok(Escaped::Character(character)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Pattern;

    #[test]
    fn patterns_mean_what_xpath_says() {
        let cases = [
            (r"^\w$", "", "_", false),
            (r"^\w$", "", "+", true),
            (r"\s", "", "\u{A0}", false),
            ("a.b", "", "a\rb", false),
            ("a.b", "s", "a\rb", true),
            ("^[^a-c-[x]]$", "", "x", false),
            ("^[a-z-[b-y-[m]]]+$", "", "amz", true),
            ("^[a&&b~~]+$", "", "&~", true),
            (r"^[\w-.]+$", "", "a-.", true),
            ("a b[ ]#", "x", "ab #", true),
            (r"\p{Lu}", "i", "a", false),
            (r"^\P{IsGreek}\p{IsLatin-1Supplement}$", "", "aé", true),
            (r"^(a)?b\1$", "", "b", true),
            (r"^([a-c-[b]])\10$", "i", "aA0", true),
            (r"^([a-c-[b]])\1$", "", "bb", false),
            ("a.", "qi", "A.", true),
            (r"(?i)\bCAT\b", "", "a cat", true),
        ];
        for (pattern, flags, text, matches) in cases {
            assert_eq!(Pattern::new(pattern, flags).unwrap().is_match(text).ok(), Some(matches), "{pattern}");
        }
        for pattern in ["(?=a)", r"(a\1)", "[a", "a)", r"\p{IsNothing}", "a{2,1}"] {
            assert!(Pattern::new(pattern, "").is_err(), "{pattern}");
        }
    }

    #[test]
    fn replacements_mean_what_xpath_says() {
        let replaced = |pattern, with| {
            let pattern = Pattern::new(pattern, "").unwrap();
            pattern.replace("abba", &pattern.replacement(with, "").ok()?).ok()
        };
        assert_eq!(replaced(r"(b)\1", r"$1$2$10\$$0").unwrap(), "abb0$bba");
        assert_eq!(
            [("b*", "x"), ("b", "$"), ("b", r"\n")].map(|(pattern, with)| replaced(pattern, with)),
            [None, None, None]
        );
    }
}
