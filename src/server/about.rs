//! What the server says about its result and about itself.

use super::problem::{Result, bad};
use super::request::{MAX_QUERY_BYTES, Parameters, accept, address};
use super::{Server, Shared, media};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::{Conflict, ExplainOptions, RuleStats};
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::response::Response;
use serde_json::{Map, Value, json};
use std::{io::Write, sync::Arc};

/// How many conflicts `/about` lists. The inferred graph has them all.
const LISTED: usize = 500;

pub async fn explain(State(server): Shared, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let parameters = Parameters::read(&parts, body, "triple", MAX_QUERY_BYTES).await?;
    let at = parameters.one::<String>("at")?.map(|at| server.time(&at)).transpose()?;
    let options = at.into_iter().fold(ExplainOptions::new(), ExplainOptions::at_time);
    let (options, triple) =
        (parameters.one("depth")?.into_iter().fold(options, ExplainOptions::depth), parameters.required("triple")?);
    server
        .read(move |result, interrupt, reply| {
            let (explanation, warnings) =
                crate::why::explain(result, &triple, options, &annolog::CheckOptions::new(), interrupt)?;
            reply.warnings = warnings;
            Ok(explanation.write_json(reply)?)
        })
        .await
}

pub fn conflict(conflict: &Conflict) -> Value {
    json!({"step": conflict.step, "triple": conflict.triple.to_string(), "text": conflict.to_string()})
}

pub async fn about(State(server): Shared) -> Result<Response> {
    let is_writable = server.settings.is_writable;
    server.read(move |result, _, reply| {
        let rule = |rule: &RuleStats| json!({"name": rule.name, "changes": rule.changes, "seconds": rule.time.as_secs_f64()});
        let clock = result.clock();
        let about = json!({
            "writable": is_writable,
            "graph": result.graph_name().as_str(),
            "lastStep": result.last_step(),
            "start": clock.is_dated().then(|| clock.time(0).to_string()),
            "tickSeconds": clock.tick().as_secs_f64(),
            "settled": result.is_settled(),
            "statements": result.stats().input_statements,
            "triples": result.stats().known_triples,
            "prefixes": result.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect::<Map<_, _>>(),
            "rules": result.stats().rules.iter().map(rule).collect::<Value>(),
            "conflictCount": result.conflicts().len(),
            "conflicts": result.conflicts().iter().take(LISTED).map(conflict).collect::<Value>(),
            "inconsistencies": result.inconsistencies().iter().map(ToString::to_string).collect::<Value>(),
            "warnings": result.warnings(),
        });
        Ok(writeln!(reply, "{about}")?)
    }).await
}

/// The service description.
pub async fn describe(server: Arc<Server>, parts: &Parts) -> Result<Response> {
    let union = if server.settings.is_union { "sd:feature sd:UnionDefaultGraph ;" } else { "" };
    let update = if server.settings.is_writable {
        "<update> a sd:Service ; sd:endpoint <update> ; sd:supportedLanguage sd:SPARQL11Update ."
    } else {
        ""
    };
    let parser = RdfParser::from_format(RdfFormat::Turtle).with_base_iri(address(parts)).map_err(bad)?;
    let accept = accept(&parts.headers);
    server.read(move |result, _, reply| {
        let turtle = format!(
            "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#> PREFIX f: <http://www.w3.org/ns/formats/> PREFIX an: <urn:annolog:>
            <query> a sd:Service ; sd:endpoint <query> ; sd:supportedLanguage sd:SPARQL11Query ; {union}
                sd:resultFormat f:SPARQL_Results_JSON, f:SPARQL_Results_XML, f:SPARQL_Results_CSV, f:SPARQL_Results_TSV,
                    f:Turtle, f:N-Triples, f:RDF_XML, f:JSON-LD, f:TriG, f:N-Quads ;
                sd:extensionFunction an:min, an:max, an:lukasiewicz, an:nth ;
                sd:extensionAggregate an:share, an:product, an:noisyOr, an:ranked ;
                sd:defaultDataset [ a sd:Dataset ; sd:defaultGraph [ a sd:Graph ] ; sd:namedGraph [ a sd:NamedGraph ; sd:name {} ] ] .
            {update}",
            result.graph_name()
        );
        media::write_triples(parser.for_slice(&turtle).map(|quad| Ok(quad?.into())), &accept, reply)
    }).await
}
