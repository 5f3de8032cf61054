//! Warnings about a request that succeeded, as `Warning` headers.

use axum::http::{HeaderMap, HeaderValue, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// Clients and proxies refuse an answer whose headers are large.
const MAX_WARNINGS: usize = 5;
const MAX_BYTES: usize = 600;
/// What could end the quoted text or the header. All that is not ASCII is encoded too.
const UNSAFE: &AsciiSet = &CONTROLS.add(b'"').add(b'\\').add(b'%');

pub fn headers(warnings: &[String]) -> HeaderMap {
    let value = |warning: &String| {
        let mut text = utf8_percent_encode(warning, UNSAFE).to_string();
        text.truncate(MAX_BYTES);
        Some((header::WARNING, HeaderValue::try_from(format!("199 annolog \"{text}\"")).ok()?))
    };
    warnings.iter().take(MAX_WARNINGS).filter_map(value).collect()
}
