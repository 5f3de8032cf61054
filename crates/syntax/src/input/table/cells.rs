//! Numbers and values as people and spreadsheets write them.

use annolog_core::model::{Time, Units, excerpt, parse_units};
use oxigraph::model::{Literal, vocab::xsd};
use oxsdatatypes::{Date, DateTime};
use std::borrow::Cow;

/// A spreadsheet quotes between tabs as it does between commas.
pub(super) fn unquoted(cell: &str) -> Cow<'_, str> {
    let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.map_or(cell.into(), |inside| inside.trim().replace("\"\"", "\"").into())
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_number(cell: &str) -> bool {
    !matches!(number(cell.trim_end_matches('%').trim_end()), Ok(None))
}

/// The cell with a decimal point and without groups of thousands, if it is a number.
fn number(cell: &str) -> Result<Option<Cow<'_, str>>, String> {
    let unsigned = cell.strip_prefix(['+', '-']).unwrap_or(cell);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Ok(None);
    } else if cell.parse::<f64>().is_ok() {
        return Ok(Some(cell.into()));
    }
    let read = |point: char, separators: &[char]| {
        let (whole, fraction) = unsigned.split_once(point).map_or((unsigned, None), |parts| (parts.0, Some(parts.1)));
        let groups: Vec<_> = whole.split(separators).collect();
        let is_grouped =
            groups[0].len() <= 3 && !groups[0].starts_with('0') && groups[1..].iter().all(|group| group.len() == 3);
        let sign = &cell[..cell.len() - unsigned.len()];
        let plain =
            format!("{sign}{}{}", groups.concat(), fraction.map_or(String::new(), |digits| format!(".{digits}")));
        (groups.iter().all(|group| is_digits(group))
            && (groups.len() == 1 || is_grouped)
            && plain.parse::<f64>().is_ok())
        .then_some(plain)
    };
    match (read('.', &[',', '\'', '\u{A0}', '\u{202F}']), read(',', &['.', '\'', '\u{A0}', '\u{202F}'])) {
        (Some(one), Some(other)) if one != other => {
            Err(format!("{} could be {one} or {other}; write it as one of those", excerpt(cell)))
        }
        (one, other) => Ok(one.or(other).map(Cow::from)),
    }
}

/// A number, a truth value or a date of ISO 8601 with its type, and all else as text.
pub(super) fn value(cell: &str) -> Result<Literal, String> {
    // Leading zeros make a code, such as a postcode.
    let is_code = cell.len() > 1 && cell.starts_with('0') && is_digits(cell);
    Ok(match number(cell)?.filter(|_| !is_code) {
        Some(digits) if digits.contains(['e', 'E']) => Literal::new_typed_literal(digits, xsd::DOUBLE),
        Some(digits) if digits.contains('.') => Literal::new_typed_literal(digits, xsd::DECIMAL),
        Some(digits) => Literal::new_typed_literal(digits, xsd::INTEGER),
        None if cell.eq_ignore_ascii_case("true") => true.into(),
        None if cell.eq_ignore_ascii_case("false") => false.into(),
        None => moment(cell).unwrap_or_else(|| cell.into()),
    })
}

fn moment(cell: &str) -> Option<Literal> {
    if cell.parse::<Date>().is_ok() {
        return Some(Literal::new_typed_literal(cell, xsd::DATE));
    }
    let (date, time) = cell.split_once([' ', 'T']).filter(|parts| parts.0.parse::<Date>().is_ok())?;
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let text = format!("{date}T{clock}{}{zone}", if clock.len() == 5 { ":00" } else { "" });
    text.parse::<DateTime>().is_ok().then(|| Literal::new_typed_literal(text, xsd::DATE_TIME))
}

/// An end of a bound, which may be a percentage.
pub(crate) fn degree(cell: &str) -> Result<Units, String> {
    let text = if cell.contains(',') { cell.replace(',', ".").into() } else { Cow::from(cell) };
    let units = text
        .strip_suffix('%')
        .map_or_else(|| parse_units(&text), |percent| parse_units(&format!("{}e-2", percent.trim())));
    units.ok_or_else(|| format!("is a number from 0 to 1, not {}", excerpt(cell)))
}

pub(super) fn time(cell: &str, has_years: bool) -> Result<Time, String> {
    let is_grouped =
        |(whole, rest): (&str, &str)| is_digits(whole) && is_digits(rest) && rest.len() == 3 && whole != "0";
    if cell.split_once(['.', ',']).is_some_and(is_grouped) {
        return Err(format!("{} could be a decimal or thousands; write the step in digits alone", excerpt(cell)));
    }
    let text = if cell.contains(',') { cell.replace(',', ".").into() } else { Cow::from(cell) };
    Time::parse(&text, has_years).map_err(|why| format!("cannot be read: {why}"))
}

/// A count of observations, or a cost.
pub(super) fn weight(cell: &str) -> Result<Literal, String> {
    let digits =
        number(cell)?.filter(|digits| digits.parse().is_ok_and(|weight: f64| weight.is_finite() && weight >= 0.0));
    value(&digits.ok_or_else(|| format!("is a finite number from 0 up, not {}", excerpt(cell)))?)
}
