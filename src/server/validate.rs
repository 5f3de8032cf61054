//! `/validate`, and the shapes that guard updates.

use super::problem::{Result, bad};
use super::request::{MAX_QUERY_BYTES, Parameters, accept, address, read_body};
use super::{Server, Shared, media, sparql};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::sparql::results::QueryResultsFormat;
use annolog::{Inference, Interrupt, QueryOptions, Reasoner, RowFormat, Source, ValidateOptions, Validation};
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::io::Write;

const PROOFS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Report(RdfFormat),
    Rows(QueryResultsFormat),
    Text,
}

impl Form {
    fn asked_for(accept: &str) -> Result<Self> {
        let reports = media::GRAPHS.map(|(name, format)| (name, Self::Report(format)));
        let rows = media::TABLES.map(|(name, format)| (name, Self::Rows(format)));
        media::choose(accept, &[&reports[..], &rows, &[("text/plain", Self::Text)]].concat())
    }

    fn media_type(self) -> &'static str {
        match self {
            Self::Report(RdfFormat::Turtle) => "text/turtle; charset=utf-8",
            Self::Report(format) => format.media_type(),
            Self::Rows(format) => format.media_type(),
            Self::Text => "text/plain; charset=utf-8",
        }
    }

    fn options(self, reading: QueryOptions) -> ValidateOptions {
        ValidateOptions::new().reading(reading).proofs(if self == Self::Text { PROOFS } else { 0 })
    }

    fn write(self, report: &Validation, mut out: impl Write) -> Result<()> {
        match self {
            Self::Report(format) => report.write(out, format)?,
            Self::Rows(format) => drop(annolog::write_rows(out, RowFormat::Standard(format), report.rows())?),
            Self::Text => write!(out, "{report}")?,
        }
        Ok(())
    }
}

/// The shapes are those of the body, or else the server's, or else those among the data.
pub async fn validate(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let reading = sparql::options(&server, &Parameters::of_address(&parts)?, ["default-graph-uri", "named-graph-uri"])?;
    let (reading, form) =
        (reading.share_memory(server.settings.max_queries), Form::asked_for(&accept(&parts.headers))?);
    let (body, base, own) =
        (read_body(&parts, body, MAX_QUERY_BYTES).await?, address(&parts), server.settings.shapes.clone());
    if !body.is_empty() && std::str::from_utf8(&body).is_err() {
        return Err(bad("send the shapes as UTF-8, and not compressed"));
    }
    server
        .read(move |result, interrupt, reply| {
            let sent = || {
                let mut reasoner = Reasoner::new();
                reasoner.set_interrupt(interrupt.clone());
                reasoner.load(Source::reader("shapes", &body[..]).with_base(base)).and_then(|()| reasoner.shapes())
            };
            let shapes = if body.is_empty() { own } else { Some(sent()?) };
            let options = form.options(reading.interrupt(interrupt.clone()));
            let report = result.validate(&shapes.into_iter().fold(options, ValidateOptions::shapes))?;
            reply.warnings = report.warnings().into();
            reply.set_type(form.media_type());
            form.write(&report, reply)
        })
        .await
}

impl Server {
    /// The answer to an update that would add a violation.
    pub(super) fn refusal(
        &self,
        [before, after]: [&Inference; 2],
        accept: &str,
        interrupt: &Interrupt,
    ) -> Result<Option<Response>> {
        let Some(shapes) = self.settings.shapes.clone() else { return Ok(None) };
        let form = Form::asked_for(accept).unwrap_or(Form::Report(RdfFormat::Turtle));
        let reading = QueryOptions::new().union(self.settings.is_union).interrupt(interrupt.clone());
        let (report, mut body) = (after.validate_edit(before, &form.options(reading).shapes(shapes))?, Vec::new());
        if !report.has_violations() {
            return Ok(None);
        }
        form.write(&report, &mut body)?;
        Ok(Some((StatusCode::UNPROCESSABLE_ENTITY, [(header::CONTENT_TYPE, form.media_type())], body).into_response()))
    }
}
