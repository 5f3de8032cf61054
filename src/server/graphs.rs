//! `/store`: the Graph Store Protocol, on the input's graphs. The inferred graph can be read.

use super::guard::{self, text};
use super::problem::{Problem, Result, bad};
use super::request::{PATIENCE, Parameters, accept, address, essence, read_body};
use super::{Server, Shared, media, rdf11, work::Reply};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::{BlankNode, GraphName, NamedNode, Triple};
use annolog::{Edit, Inference, Interrupt, OutputOptions, QueryOptions, Reification, Source};
use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Multipart, Request, State};
use axum::http::{Method, StatusCode, header, request::Parts};
use axum::response::{IntoResponse, Response};
use std::sync::Arc;

fn missing(graph: &GraphName) -> Problem {
    Problem(StatusCode::NOT_FOUND, format!("the graph {graph} has no statements"))
}

fn is_inferred(graph: &GraphName, result: &Inference) -> bool {
    graph.as_ref() == result.graph_name().into()
}

fn exists(graph: &GraphName, result: &Inference) -> bool {
    graph.is_default_graph() || is_inferred(graph, result) || result.input_graph(graph.as_ref()).next().is_some()
}

/// `None` if the request is about the store itself.
fn target(parts: &Parts) -> Result<Option<GraphName>> {
    let parameters = Parameters::of_address(parts)?;
    if parameters.all("graph").any(|iri| iri.trim().is_empty()) {
        return Err(bad("the parameter graph is empty"));
    }
    match (&parameters.graphs("graph")?[..], parameters.all("default").next(), parts.uri.path() == "/store") {
        ([], None, true) => Ok(None),
        ([], None, false) => Ok(Some(NamedNode::new(address(parts)).map_err(bad)?.into())),
        ([], Some(_), true) => Ok(Some(GraphName::DefaultGraph)),
        ([graph], None, true) => Ok(Some(graph.clone().into())),
        _ => Err(bad("the request names more than one graph")),
    }
}

/// One graph, or without a name all of them.
async fn get(server: Arc<Server>, parts: &Parts, target: Option<GraphName>) -> Result<Response> {
    let (parameters, accept) = (Parameters::of_address(parts)?, accept(&parts.headers));
    let is_json = target.is_none() && matches!(media::choose(&accept, &media::DATASETS)?, RdfFormat::JsonLd { .. });
    let reification = if is_json { Reification::Rdf11 } else { rdf11::reification(&server, &parameters, &accept)? };
    let has_inferred = parameters.one("inferred")? != Some(false);
    let work = move |result: &Inference, _: &Interrupt, reply: &mut Reply| {
        let inferred = || result.quads(&OutputOptions::new().reification(reification));
        let spelled = |triple| rdf11::triples(triple, reification);
        match target {
            None => {
                let quads =
                    result.input_quads().chain(has_inferred.then(inferred).into_iter().flatten()).flat_map(|quad| {
                        let graph = quad.graph_name.clone();
                        spelled(quad.into()).map(move |triple| triple.in_graph(graph.clone()))
                    });
                media::write_quads(quads, &accept, reply)
            }
            Some(graph) if is_inferred(&graph, result) => {
                media::write_triples(inferred().map(Triple::from).flat_map(spelled).map(Ok), &accept, reply)
            }
            Some(graph) => {
                let mut triples = result.input_graph(graph.as_ref()).flat_map(spelled).map(Ok).peekable();
                if triples.peek().is_none() && !graph.is_default_graph() {
                    return Err(missing(&graph));
                }
                media::write_triples(triples, &accept, reply)
            }
        }
    };
    server.read(work).await
}

pub async fn handle(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let (target, method) = (target(&parts)?, parts.method.clone());
    let unnamed = || bad("name a graph with ?graph=IRI or ?default");
    if [Method::GET, Method::HEAD].contains(&method) {
        return get(server, &parts, target).await;
    } else if ![Method::PUT, Method::POST, Method::DELETE].contains(&method) {
        return Ok((StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET, HEAD, PUT, POST, DELETE")]).into_response());
    }
    guard::may_write(&server, &parts.headers)?;
    let documents = if method == Method::DELETE { Vec::new() } else { documents(&server, &parts, body).await? };
    let fills_store = target.is_none() && documents.iter().any(Document::may_have_graphs);
    let (graph, location) = match target {
        Some(graph) => (graph, None),
        None if method != Method::POST => return Err(unnamed()),
        None if fills_store => (GraphName::DefaultGraph, None),
        None => {
            let new = format!("{}/{}", address(&parts), BlankNode::default().as_str());
            (NamedNode::new(&new).map_err(bad)?.into(), Some([(header::LOCATION, new)]))
        }
    };
    let base = if let GraphName::NamedNode(name) = &graph { name.as_str().into() } else { address(&parts) };
    let status = server.write(accept(&parts.headers), move |result, interrupt| {
        let status = match exists(&graph, result) {
            _ if is_inferred(&graph, result) => {
                return Err(Problem(StatusCode::FORBIDDEN, "the inferred graph is read-only".into()));
            }
            true => StatusCode::NO_CONTENT,
            false if method == Method::DELETE => return Err(missing(&graph)),
            false => StatusCode::CREATED,
        };
        let edit = Edit::new().reading(QueryOptions::new().interrupt(interrupt));
        let edit = if method == Method::POST { edit } else { edit.clear(graph.clone()) };
        let load = if fills_store { Edit::load } else { Edit::load_graph };
        let sources = documents.into_iter().map(|document| document.into_source().with_base(&base));
        Ok((sources.fold(edit, |edit, source| load(edit, source, graph.clone())), status))
    });
    Ok((location, status.await?).into_response())
}

struct Document {
    name: String,
    /// Without one, the name and the content decide, as for a file.
    format: Option<RdfFormat>,
    bytes: Bytes,
}

impl Document {
    fn may_have_graphs(&self) -> bool {
        let by_name = || self.name.rsplit('.').find_map(RdfFormat::from_extension);
        self.format.or_else(by_name).is_some_and(RdfFormat::supports_datasets)
    }

    fn into_source(self) -> Source<'static> {
        self.format.into_iter().fold(Source::reader(&self.name, std::io::Cursor::new(self.bytes)), Source::with_format)
    }
}

fn format_of(content_type: Option<&str>) -> Result<RdfFormat> {
    let kind = essence(content_type)?;
    let format = RdfFormat::from_media_type(&kind)
        .map(|format| if format == RdfFormat::N3 { RdfFormat::Turtle } else { format });
    format.ok_or_else(|| {
        Problem(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            format!("send the body as one of {}", media::GRAPHS.map(|known| known.0).join(", ")),
        )
    })
}

/// The body, or each of its parts.
async fn documents(server: &Server, parts: &Parts, body: Body) -> Result<Vec<Document>> {
    let content_type = text(&parts.headers, header::CONTENT_TYPE);
    if essence(content_type)? != "multipart/form-data" {
        let (format, bytes) = (Some(format_of(content_type)?), read_body(parts, body, server.settings.max_body).await?);
        return Ok(vec![Document { name: "the body".into(), format, bytes }]);
    }
    let read = async {
        let mut form = Multipart::from_request(Request::from_parts(parts.clone(), body), &()).await.map_err(bad)?;
        let (mut documents, failed) =
            (Vec::new(), |error: axum::extract::multipart::MultipartError| Problem(error.status(), error.body_text()));
        while let Some(field) = form.next_field().await.map_err(failed)? {
            // curl and browsers give these types to every file whose ending they do not know.
            let is_vague = ["", "application/octet-stream", "text/plain"].contains(&&*essence(field.content_type())?);
            let format = if is_vague { None } else { Some(format_of(field.content_type())?) };
            let name = field.file_name().unwrap_or("the body").into();
            documents.push(Document { name, format, bytes: field.bytes().await.map_err(failed)? });
        }
        Ok(documents)
    };
    tokio::time::timeout(PATIENCE, read)
        .await
        .map_err(|_| Problem(StatusCode::REQUEST_TIMEOUT, "the body came too slowly".into()))?
}
