//! Who may ask, and who may write.

use super::problem::{Problem, Result};
use super::{Server, Shared};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

fn forbidden(message: &str) -> Problem {
    Problem(StatusCode::FORBIDDEN, message.into())
}

pub async fn guard(State(server): Shared, request: Request, next: Next) -> Response {
    let mut response = match admit(&server, &request) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    HEADERS
        .into_iter()
        .for_each(|(name, value)| _ = response.headers_mut().insert(name, HeaderValue::from_static(value)));
    response
}

/// Another site can point a name of its own at this machine, but not an IP address or `localhost`.
fn admit(server: &Server, request: &Request) -> Result<()> {
    let (headers, host) = (request.headers(), text(request.headers(), header::HOST).unwrap_or_default());
    let is_ours = |name: &str| {
        name.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok()
            || ["localhost"]
                .into_iter()
                .chain(server.settings.hosts.iter().map(String::as_str))
                .any(|allowed| allowed.eq_ignore_ascii_case(name))
    };
    if host.contains('@') || !host.parse::<Authority>().is_ok_and(|authority| is_ours(authority.host())) {
        return Err(forbidden("this server does not answer to that Host; allow the name with --allow-host"));
    }
    let is_own_origin =
        |origin: &str| origin.split_once("://").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(host));
    let is_embedded =
        matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site")) && request.uri().path() != "/";
    if is_embedded || !text(headers, header::ORIGIN).is_none_or(is_own_origin) {
        return Err(forbidden("requests from another site's Origin are refused"));
    }
    Ok(())
}

pub fn may_write(server: &Server, headers: &HeaderMap) -> Result<()> {
    let given = text(headers, header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    match &server.settings.token {
        _ if !server.settings.is_writable => Err(forbidden("this server is read-only; start it with --writable")),
        // Comparing hashes keeps the time from telling how much of a guess is right.
        Some(token) if given.is_none_or(|(_, given)| Sha256::digest(given.trim()) != Sha256::digest(token)) => {
            Err(Problem(StatusCode::UNAUTHORIZED, "an update needs the header `Authorization: Bearer TOKEN`".into()))
        }
        _ => Ok(()),
    }
}
