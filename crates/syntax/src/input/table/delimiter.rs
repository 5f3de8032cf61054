//! Telling a table from its first lines, and what parts its cells.

use super::layout;
use super::rows::{Row, Rows};
use crate::input::folder;
use crate::input::formats::content_lines;
use annolog_core::facts::ReadOptions;

/// In the order of preference.
const DELIMITERS: [u8; 4] = *b"\t;,|";

/// The better of two compares as the greater.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    has_header: bool,
    wide_rows: usize,
    /// Lists and decimal commas stand further right, so a rival delimiter in these cells speaks against this one.
    clean_predicates: usize,
    clean_subjects: usize,
    rows: std::cmp::Reverse<usize>,
}

fn fit(sample: &str, delimiter: u8, options: &ReadOptions) -> Fit {
    let (mut reader, mut row) = (Rows::new(sample.as_bytes(), delimiter), Row::default());
    let all = std::iter::from_fn(|| reader.read(&mut row).ok()?.then(|| row.clone()));
    let rows: Vec<_> = all.filter(|row| !row.is_comment()).take(super::LEADING_ROWS).collect();
    let needed = if options.predicate.is_some() { 2 } else { 3 };
    let wide: Vec<_> = rows.iter().map(Row::labels).filter(|cells| cells.len() >= needed).collect();
    let clean =
        |at: usize| wide.iter().filter(|cells| !cells[at].bytes().any(|byte| DELIMITERS.contains(&byte))).count();
    Fit {
        has_header: layout::find_header(&rows, options).is_some(),
        wide_rows: wide.len(),
        clean_predicates: clean(1),
        clean_subjects: clean(0),
        rows: std::cmp::Reverse(rows.len()),
    }
}

/// The delimiter, if this is a table.
pub(crate) fn sniff(name: &str, sample: &str, options: &ReadOptions) -> Option<u8> {
    let lines: Vec<&str> = content_lines(sample).take(super::LEADING_ROWS).collect();
    let ending = folder::ending(name);
    let is_named = ["tsv", "csv", "tab"].contains(&ending.as_str());
    let first = lines.first().copied().or(is_named.then_some(""))?;
    let word = first.split([' ', '\t', '<']).next().unwrap_or_default().to_uppercase();
    let is_declaration = word.starts_with('@') || ["PREFIX", "BASE", "GRAPH", "VERSION"].contains(&word.as_str());
    let is_tabbed = first.matches('\t').count() >= 2 && !lines.iter().any(|line| line.ends_with(['.', ';']));
    let is_turtle = is_declaration
        || (!is_tabbed
            && (first.starts_with(['<', '[', '(', '{', ':']) || (word.contains(':') && word.len() < first.len())));
    if !is_named && (is_turtle || (["ttl", "trig", "nt", "nq", "n3"].contains(&ending.as_str()) && !is_tabbed)) {
        return None;
    }
    let fits = DELIMITERS.into_iter().rev().map(|delimiter| (fit(sample, delimiter, options), delimiter));
    let (best, delimiter) = fits.max_by(|a, b| a.0.cmp(&b.0))?;
    (is_named || best.has_header || 2 * best.wide_rows >= best.rows.0).then_some(delimiter)
}
