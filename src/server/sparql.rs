//! `/query` and `/update`.

use super::problem::Result;
use super::request::{MAX_QUERY_BYTES, Parameters, accept, address};
use super::{Server, Shared, about, guard, media, rdf11};
use annolog::{Edit, QueryOptions, Source};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::Response;
use std::io::Cursor;

/// `graphs` are the names of the parameters for the default graph and for the named ones.
pub fn options(server: &Server, parameters: &Parameters, graphs: [&str; 2]) -> Result<QueryOptions> {
    let options = QueryOptions::new().union(server.settings.is_union);
    let options = match parameters.one::<String>("at")?.as_deref() {
        Some("all") => options.at_all(),
        Some(at) => options.at_time(server.time(at)?),
        None => options,
    };
    let options = parameters.one("min-lower")?.into_iter().fold(options, QueryOptions::min_lower);
    let (default, named) = (parameters.graphs(graphs[0])?, parameters.graphs(graphs[1])?);
    Ok(if default.is_empty() && named.is_empty() { options } else { options.dataset(default, named) })
}

pub async fn query(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    if parts.method != Method::POST && parts.uri.query().is_none_or(str::is_empty) {
        return about::describe(server, &parts).await;
    }
    let parameters = Parameters::read(&parts, body, "query", MAX_QUERY_BYTES).await?;
    let options = options(&server, &parameters, ["default-graph-uri", "named-graph-uri"])?
        .share_memory(server.settings.max_queries);
    let (query, base, accept) = (parameters.required("query")?, address(&parts), accept(&parts.headers));
    let (reification, is_sheet) = (rdf11::reification(&server, &parameters, &accept)?, parameters.flag("sheet")?);
    let options = options.reification(reification);
    server
        .read(move |result, interrupt, reply| {
            let query = Source::text("query", &query).with_base(base);
            let (answer, warnings) = result.query_with_warnings(query, &options.interrupt(interrupt.clone()))?;
            reply.warnings = warnings;
            media::write_answer(rdf11::answer(answer, reification), &accept, is_sheet, reply)
        })
        .await
}

pub async fn update(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    guard::may_write(&server, &parts.headers)?;
    let parameters = Parameters::read(&parts, body, "update", server.settings.max_body).await?;
    let options = options(&server, &parameters, ["using-graph-uri", "using-named-graph-uri"])?;
    let (update, base) = (Cursor::new(parameters.required("update")?), address(&parts));
    server
        .write(accept(&parts.headers), move |_, interrupt| {
            let edit = Edit::new().sparql(Source::reader("update", update).with_base(base));
            Ok((edit.reading(options.interrupt(interrupt)), StatusCode::NO_CONTENT))
        })
        .await
}
