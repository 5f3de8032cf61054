//! The page's files, and the routes below `/page` that only it uses. They may change in any release.

use super::problem::{Problem, Result, bad};
use super::request::{MAX_QUERY_BYTES, Parameters, address};
use super::{Server, Shared, about, sparql};
use annolog::browse::{self, Browser, Listing, Side};
use annolog::oxigraph::model::Term;
use annolog::{Inference, Interrupt, Source};
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header::CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

macro_rules! scripts {
    ($($name:literal),*) => { [$((concat!("/page/", $name, ".js"), include_str!(concat!("page/", $name, ".js")))),*] };
}

const SCRIPTS: [(&str, &str); 18] = scripts![
    "api", "changes", "charts", "classes", "dom", "editor", "grid", "health", "main", "overview", "proof", "query",
    "search", "state", "terms", "thing", "time", "why"
];

/// An open page asks for the version each second. Updates are compared with what came before only while one is open.
const WATCHED: Duration = Duration::from_secs(10);
const KEPT_UPDATES: usize = 20;

/// The media type and the text of one of the page's files.
pub fn file(path: &str) -> Option<(&'static str, &'static str)> {
    const SCRIPT: &str = "text/javascript; charset=utf-8";
    match path {
        "/" => Some(("text/html; charset=utf-8", include_str!("page/index.html"))),
        "/page.css" => Some(("text/css; charset=utf-8", include_str!("page/page.css"))),
        "/page.js" => Some((SCRIPT, "import \"./page/main.js\";\n")),
        _ => SCRIPTS.iter().find(|script| script.0 == path).map(|script| (SCRIPT, script.1)),
    }
}

pub async fn serve_file(request: Request) -> Response {
    match file(request.uri().path()) {
        Some((kind, text)) => ([(CONTENT_TYPE, kind)], text).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

pub struct Workbench {
    browser: Arc<Browser>,
    /// It starts from the time, so that a page notices a server that has been started again.
    version: u64,
    last_asked: Option<Instant>,
    /// The latest first.
    updates: VecDeque<Value>,
}

impl Workbench {
    pub fn new(result: Arc<Inference>) -> Self {
        Self { browser: Arc::new(Browser::new(result)), version: now(), last_asked: None, updates: VecDeque::new() }
    }
}

/// In milliseconds since 1970.
fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

impl Server {
    fn workbench(&self) -> MutexGuard<'_, Workbench> {
        self.workbench.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the result of an update the current one, and gives its version.
    pub(super) fn publish(&self, before: &Inference, after: Arc<Inference>) -> u64 {
        self.current.send_replace(after.clone());
        let is_watched = self.workbench().last_asked.is_some_and(|asked| asked.elapsed() < WATCHED);
        let (changed, mut bench) = (is_watched.then(|| browse::difference(before, &after)), self.workbench());
        (bench.browser, bench.version) = (Arc::new(Browser::new(after)), bench.version + 1);
        let update = json!({"version": bench.version, "time": now(), "changed": changed});
        bench.updates.push_front(update);
        bench.updates.truncate(KEPT_UPDATES);
        bench.version
    }
}

fn terms(parameters: &Parameters, name: &str) -> Result<Vec<Term>> {
    parameters
        .all(name)
        .map(|text| text.parse().map_err(|_| bad(format!("`{text}` is no term of N-Triples"))))
        .collect()
}

pub async fn answer(State(server): Shared, Path(name): Path<String>, request: Request) -> Result<Response> {
    let as_json = |value: Value| Ok(([(CONTENT_TYPE, "application/json")], value.to_string()).into_response());
    match name.as_str() {
        _ if name.ends_with(".js") => return Ok(serve_file(request).await),
        "updates" => return as_json(server.workbench().updates.iter().cloned().collect()),
        "version" => {
            let mut bench = server.workbench();
            bench.last_asked = Some(Instant::now());
            return as_json(bench.version.into());
        }
        _ => {}
    }
    let (parts, body) = request.into_parts();
    let parameters = Parameters::read(&parts, body, "query", MAX_QUERY_BYTES).await?;
    let (reading, base) = (sparql::options(&server, &parameters, ["", ""])?, address(&parts));
    let (browser, terms_given) = (server.workbench().browser.clone(), terms(&parameters, "term")?);
    let (offset, limit) = (parameters.one("offset")?.unwrap_or(0), parameters.one("limit")?.unwrap_or(10).min(1000));
    let work = move |result: &Inference, interrupt: &Interrupt| {
        let (reading, text) = (reading.interrupt(interrupt.clone()), |name| {
            parameters.one::<String>(name).map(Option::unwrap_or_default)
        });
        Result::Ok(match name.as_str() {
            "overview" => browser.overview(interrupt)?,
            "neighbours" => browser.neighbours(parameters.one("step")?.unwrap_or(0), interrupt)?,
            "search" => browser.search(&text("text")?, &text("namespace")?, limit, interrupt)?,
            "labels" => browser.labels(&terms_given, interrupt)?,
            "strangers" => browser.strangers(&terms_given, interrupt)?,
            "spans" => browser.spans(&terms_given, &reading)?,
            "classes" => browser.classes(terms_given.first(), offset, interrupt)?,
            "facts" => {
                let sides = [("subject", Side::Subject), ("predicate", Side::Predicate), ("object", Side::Object)];
                let side = text("side").map(|asked| sides.into_iter().find(|own| own.0 == asked).map(|own| own.1))?;
                let group = side.zip(terms(&parameters, "predicate")?.pop());
                browser.facts(
                    terms_given.first().ok_or_else(|| bad("name a term"))?,
                    &Listing { group, offset, limit, reading },
                )?
            }
            "conflicts" => result.conflicts().iter().skip(offset).take(limit).map(about::conflict).collect(),
            "patterns" => json!(browse::patterns(result, Source::text("query", &text("query")?).with_base(base))?),
            _ => return Err(Problem(StatusCode::NOT_FOUND, "the page has no such route".into())),
        })
    };
    server.read(move |result, interrupt, reply| Ok(write!(reply, "{}", work(result, interrupt)?)?)).await
}
