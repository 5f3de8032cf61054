//! Who may ask, and who may write.

use super::problem::{Problem, Result};
use super::{Server, Settings, Shared, workbench};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header, uri::Authority};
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

/// What a page of an allowed origin may send and read. Cookies are never allowed, since none is used.
const SHARING: [(&str, &str); 5] = [
    ("access-control-allow-methods", "GET, HEAD, POST, PUT, DELETE"),
    ("access-control-allow-headers", "accept, authorization, content-type"),
    ("access-control-expose-headers", "warning, location, annolog-version"),
    ("access-control-max-age", "600"),
    ("cross-origin-resource-policy", "cross-origin"),
];

pub async fn guard(State(server): Shared, request: Request, next: Next) -> Response {
    let origins = &server.settings.origins;
    let is_allowed = |origin: &&HeaderValue| {
        origins.iter().any(|own| own == "*" || own.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
    };
    let guest = request.headers().get(header::ORIGIN).filter(is_allowed).cloned();
    // A browser sends no token when it asks what it may do.
    let is_preflight = guest.is_some() && request.method() == Method::OPTIONS;
    let mut response = match admit(&server, &request, guest.is_some()) {
        Ok(()) if is_preflight => StatusCode::NO_CONTENT.into_response(),
        admitted => match admitted.and_then(|()| may_read(&server, &request)) {
            Ok(()) => next.run(request).await,
            Err(problem) => problem.into_response(),
        },
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS.into_iter().chain(guest.iter().flat_map(|_| SHARING)) {
        headers.insert(name, HeaderValue::from_static(value));
    }
    headers.extend(guest.map(|origin| (header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
    if !origins.is_empty() {
        headers.append(header::VARY, HeaderValue::from_static("Origin"));
    }
    response
}

/// Another site can point a name of its own at this machine, but not an IP address or `localhost`.
fn admit(server: &Server, request: &Request, is_guest: bool) -> Result<()> {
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
    if !is_guest && (is_embedded || !text(headers, header::ORIGIN).is_none_or(is_own_origin)) {
        return Err(forbidden("requests from another site's Origin are refused; allow it with --allow-origin"));
    }
    Ok(())
}

fn carries(headers: &HeaderMap, token: &str) -> bool {
    let given = text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    // Comparing hashes keeps the time from telling how much of a guess is right.
    given.is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case("bearer") && Sha256::digest(given.trim()) == Sha256::digest(token)
    })
}

fn unauthorized(who: &str) -> Problem {
    Problem(StatusCode::UNAUTHORIZED, format!("{who} needs the header `Authorization: Bearer TOKEN`"))
}

/// The page's files and `/health` say nothing about the data. The token for writing reads too.
fn may_read(server: &Server, request: &Request) -> Result<()> {
    let (Settings { token, read_token, .. }, path) = (&server.settings, request.uri().path());
    let is_open = read_token.is_none() || path == "/health" || workbench::file(path).is_some();
    let is_known = || read_token.iter().chain(token).any(|token| carries(request.headers(), token));
    if is_open || is_known() { Ok(()) } else { Err(unauthorized("this server")) }
}

pub fn may_write(server: &Server, headers: &HeaderMap) -> Result<()> {
    match &server.settings.token {
        _ if !server.settings.is_writable => Err(forbidden("this server is read-only; start it with --writable")),
        Some(token) if !carries(headers, token) => Err(unauthorized("an update")),
        _ => Ok(()),
    }
}
