//! What those need who run the server: `/health`, `/metrics` and `/backup`.

use super::problem::Result;
use super::{Server, Shared};
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// Any other path counts as `other`, so that a client cannot add labels.
const ROUTES: [&str; 15] = [
    "query",
    "changes",
    "update",
    "store",
    "explain",
    "check",
    "hierarchy",
    "bounds",
    "repair",
    "validate",
    "about",
    "health",
    "metrics",
    "backup",
    "page",
];
/// The upper ends of the histogram's buckets, in seconds.
const BUCKETS: [f64; 8] = [0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0, f64::INFINITY];

#[derive(Default)]
pub struct Metrics(Mutex<BTreeMap<&'static str, Requests>>);

/// Those of one route.
#[derive(Default)]
struct Requests {
    by_status: BTreeMap<u16, u64>,
    within: [u64; BUCKETS.len()],
    seconds: f64,
}

pub async fn measure(State(server): Shared, request: Request, next: Next) -> Response {
    let first = request.uri().path().split(['/', '.']).nth(1).filter(|own| !own.is_empty()).unwrap_or("page");
    let (route, start) = (ROUTES.into_iter().find(|&route| route == first).unwrap_or("other"), Instant::now());
    let response = next.run(request).await;
    let (mut routes, seconds) =
        (server.metrics.0.lock().unwrap_or_else(PoisonError::into_inner), start.elapsed().as_secs_f64());
    let own = routes.entry(route).or_default();
    *own.by_status.entry(response.status().as_u16()).or_default() += 1;
    own.within.iter_mut().zip(BUCKETS).for_each(|(count, most)| *count += u64::from(seconds <= most));
    own.seconds += seconds;
    response
}

/// It needs no place among the queries, so it answers however busy the server is.
pub async fn health() -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/json")], "{\"status\":\"ok\"}\n")
}

pub async fn metrics(State(server): Shared) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], exposition(&server).unwrap_or_default())
}

fn exposition(server: &Server) -> Result<String, std::fmt::Error> {
    let (result, mut out) = (server.result(), String::new());
    let head = |name, kind, help| format!("# HELP annolog_{name} {help}\n# TYPE annolog_{name} {kind}");
    let listeners = super::changes::MAX_LISTENERS - server.listeners.available_permits();
    let gauges = [
        ("statements", "Statements of the input.", result.stats().input_statements),
        ("triples", "Triples that are known at the last step.", result.stats().known_triples),
        ("conflicts", "Conflicts of the run.", result.conflicts().len() as u64),
        ("inconsistencies", "Inconsistencies that the profile has found.", result.inconsistencies().len() as u64),
        ("running_queries", "Queries that run now.", server.workers.running() as u64),
        ("listeners", "Open streams of changes.", listeners as u64),
    ];
    for (name, help, value) in gauges {
        writeln!(out, "{}\nannolog_{name} {value}", head(name, "gauge", help))?;
    }
    let routes = server.metrics.0.lock().unwrap_or_else(PoisonError::into_inner);
    writeln!(out, "{}", head("requests_total", "counter", "Requests that were answered."))?;
    for (route, status, count) in
        routes.iter().flat_map(|(route, own)| own.by_status.iter().map(move |own| (route, own.0, own.1)))
    {
        writeln!(out, "annolog_requests_total{{route=\"{route}\",status=\"{status}\"}} {count}")?;
    }
    writeln!(out, "{}", head("request_duration_seconds", "histogram", "Time until an answer starts."))?;
    for (route, Requests { within, seconds, .. }) in routes.iter() {
        let name = "annolog_request_duration_seconds";
        for (count, most) in within.iter().zip(BUCKETS) {
            writeln!(
                out,
                "{name}_bucket{{route=\"{route}\",le=\"{}\"}} {count}",
                most.to_string().replace("inf", "+Inf")
            )?;
        }
        writeln!(
            out,
            "{name}_sum{{route=\"{route}\"}} {seconds}\n{name}_count{{route=\"{route}\"}} {}",
            within[BUCKETS.len() - 1]
        )?;
    }
    Ok(out)
}

/// It is written from the result of the moment, and not from the store's file, so updates go on meanwhile.
pub async fn backup(State(server): Shared) -> Result<Response> {
    let patience = server.settings.update_timeout;
    let response = server.read_within(patience, |result, _, reply| {
        reply.set_type("application/octet-stream");
        Ok(annolog::Store::write_backup(result, reply)?)
    });
    Ok(([(CONTENT_DISPOSITION, "attachment; filename=\"annolog.redb\"")], response.await?).into_response())
}
