//! `/changes`: the rows of a query that come and go with each update, as server-sent events.

use super::problem::{Problem, Result, bad};
use super::request::{MAX_QUERY_BYTES, Parameters, address};
use super::{Server, Shared, sparql};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Error, Inference, QueryOptions, Source};
use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::{sync::Arc, time::Duration};
use tokio::sync::mpsc;

pub const MAX_LISTENERS: usize = 256;
/// A listener with so many events unread, or so many bytes beyond its first event, is cut off.
const MAX_EVENTS: usize = 64;
const MAX_BYTES: usize = 1 << 24;
/// A comment this often keeps proxies from closing the connection, and shows when the listener has gone.
const HEARTBEAT: Duration = Duration::from_secs(15);

/// Each row as a JSON object.
type Rows = BTreeSet<String>;

struct Subscription {
    query: String,
    base: String,
    options: QueryOptions,
}

impl Subscription {
    /// The rows of a result, and the event that leads there from those `before`, if they differ.
    async fn ask(
        self: &Arc<Self>,
        server: &Arc<Server>,
        result: Arc<Inference>,
        before: Option<Rows>,
    ) -> Result<(Rows, Option<Bytes>)> {
        let this = self.clone();
        let work = move |interrupt: &annolog::Interrupt| {
            let query = Source::text("query", &this.query).with_base(&this.base);
            let rows: Rows = match result.query(query, &this.options.clone().interrupt(interrupt.clone()))? {
                QueryResults::Boolean(holds) => holds.then(|| "{}".into()).into_iter().collect(),
                QueryResults::Solutions(rows) => {
                    let object = |row: annolog::oxigraph::sparql::QuerySolution| {
                        Value::from(Map::from_iter(
                            row.iter().map(|(name, term)| (name.as_str().into(), term.to_string().into())),
                        ))
                        .to_string()
                    };
                    rows.map(|row| row.map(object).map_err(|error| Error::Write(std::io::Error::other(error))))
                        .collect::<Result<_, _>>()?
                }
                QueryResults::Graph(_) => return Err(bad("/changes takes a SELECT or an ASK")),
            };
            let (is_news, before) = (before.as_ref() != Some(&rows), before.unwrap_or_default());
            let list = |these: &Rows, those| Vec::from_iter(these.difference(those).map(String::as_str)).join(",");
            let text = || {
                event(
                    "change",
                    &format!(r#"{{"added":[{}],"removed":[{}]}}"#, list(&rows, &before), list(&before, &rows)),
                )
            };
            let text = is_news.then(text);
            Ok((rows, text))
        };
        server.compute(work).await
    }
}

/// JSON has no line break that could end the event.
fn event(name: &str, json: &str) -> Bytes {
    format!("event: {name}\ndata: {json}\n\n").into()
}

pub async fn listen(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let parameters = Parameters::read(&parts, body, "query", MAX_QUERY_BYTES).await?;
    let options = sparql::options(&server, &parameters, ["default-graph-uri", "named-graph-uri"])?
        .share_memory(server.settings.max_queries);
    let subscription = Arc::new(Subscription { query: parameters.required("query")?, base: address(&parts), options });
    let crowded = |_| Problem(StatusCode::SERVICE_UNAVAILABLE, format!("there are {MAX_LISTENERS} listeners already"));
    let (permit, mut results) =
        (server.listeners.clone().try_acquire_owned().map_err(crowded)?, server.current.subscribe());
    let first = results.borrow_and_update().clone();
    let (mut rows, mut next) = subscription.ask(&server, first, None).await?;
    let (sender, mut receiver) = mpsc::channel::<Bytes>(MAX_EVENTS + 1);
    tokio::spawn(async move {
        let mut sizes = std::collections::VecDeque::new();
        let notice = loop {
            if let Some(bytes) = next.take() {
                sizes.drain(..sizes.len().saturating_sub(sender.max_capacity() - sender.capacity()));
                if sizes.len() >= MAX_EVENTS || sizes.iter().skip(1).sum::<usize>() > MAX_BYTES {
                    break "this listener reads too slowly, and is cut off; connect again for the rows as they are now"
                        .into();
                }
                sizes.push_back(bytes.len());
                drop(sender.try_send(bytes));
            }
            tokio::select! {
                () = sender.closed() => return,
                () = tokio::time::sleep(HEARTBEAT) => next = Some(":\n\n".into()),
                _ = results.changed() => {
                    let result = results.borrow_and_update().clone();
                    match subscription.ask(&server, result, Some(rows)).await {
                        Ok(answer) => (rows, next) = answer,
                        Err(Problem(_, message)) => break message,
                    }
                }
            }
        };
        // One place in the channel is always left for this.
        drop((sender.try_send(event("cut", &json!({ "reason": notice }).to_string())), permit));
    });
    let events = futures_util::stream::poll_fn(move |context| {
        receiver.poll_recv(context).map(|bytes| bytes.map(Ok::<_, Infallible>))
    });
    Ok(([(header::CONTENT_TYPE, "text/event-stream"), (header::CACHE_CONTROL, "no-store")], Body::from_stream(events))
        .into_response())
}
