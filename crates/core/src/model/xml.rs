//! The characters of XML 1.0, which its names, XSD's datatypes and XPath's patterns share.

use std::ops::RangeInclusive;

pub const NAME_START: [RangeInclusive<char>; 16] = [
    'a'..='z',
    'A'..='Z',
    '_'..='_',
    ':'..=':',
    '\u{C0}'..='\u{D6}',
    '\u{D8}'..='\u{F6}',
    '\u{F8}'..='\u{2FF}',
    '\u{370}'..='\u{37D}',
    '\u{37F}'..='\u{1FFF}',
    '\u{200C}'..='\u{200D}',
    '\u{2070}'..='\u{218F}',
    '\u{2C00}'..='\u{2FEF}',
    '\u{3001}'..='\u{D7FF}',
    '\u{F900}'..='\u{FDCF}',
    '\u{FDF0}'..='\u{FFFD}',
    '\u{10000}'..='\u{EFFFF}',
];
/// What else a name may hold after its first character.
pub const NAME_REST: [RangeInclusive<char>; 5] =
    ['0'..='9', '-'..='.', '\u{B7}'..='\u{B7}', '\u{300}'..='\u{36F}', '\u{203F}'..='\u{2040}'];
pub const SPACES: [char; 4] = [' ', '\t', '\n', '\r'];

pub fn is_name_start(character: char) -> bool {
    NAME_START.iter().any(|range| range.contains(&character))
}

pub fn is_name_char(character: char) -> bool {
    is_name_start(character) || NAME_REST.iter().any(|range| range.contains(&character))
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

pub fn is_nc_name(text: &str) -> bool {
    is_name(text) && !text.contains(':')
}

/// Whether a document can hold it at all, even as a reference.
pub fn is_char(character: char) -> bool {
    !matches!(character, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}')
}

/// With single spaces between its words, and none around them.
pub fn collapsed(text: &str) -> String {
    text.split(SPACES).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Appends an element's text, escaped as canonical XML does it.
pub fn push_text(out: &mut String, text: &str) {
    push_escaped(out, text, |byte| matches!(byte, b'&' | b'<' | b'>' | b'\r'));
}

/// Appends a space and `name="value"`, escaped as canonical XML does it.
pub fn push_attribute(out: &mut String, name: &str, value: &str) {
    out.extend([" ", name, "=\""]);
    push_escaped(out, value, |byte| matches!(byte, b'&' | b'<' | b'"' | b'\t' | b'\n' | b'\r'));
    out.push('"');
}

fn push_escaped(out: &mut String, mut text: &str, is_special: impl Fn(u8) -> bool) {
    while let Some(at) = text.bytes().position(&is_special) {
        let reference = match text.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\t' => "&#x9;",
            b'\n' => "&#xA;",
            _ => "&#xD;",
        };
        out.extend([&text[..at], reference]);
        text = &text[at + 1..];
    }
    out.push_str(text);
}
