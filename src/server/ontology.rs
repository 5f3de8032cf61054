//! The questions about the data as an OWL ontology: `/check`, `/hierarchy`, `/bounds` and `/repair`.

use super::problem::Result;
use super::request::{MAX_QUERY_BYTES, Parameters, accept};
use super::work::Reply;
use super::{Shared, media};
use annolog::oxigraph::model::NamedNode;
use annolog::{Axiom, CheckOptions, Reasoner};
use axum::extract::{Request, State};
use axum::response::Response;
use serde_json::{Value, json};
use std::io::Write;

/// `name` is the parameter that a body of the type `application/sparql-NAME` stands for.
async fn ask(
    State(server): Shared,
    request: Request,
    name: &str,
    work: impl FnOnce(&Reasoner, CheckOptions, &Parameters, &mut Reply) -> Result<()> + Send + 'static,
) -> Result<Response> {
    let (parts, body) = request.into_parts();
    let parameters = Parameters::read(&parts, body, name, MAX_QUERY_BYTES).await?;
    let options = CheckOptions::new().strict(parameters.flag("strict")?).coherent(parameters.flag("coherent")?);
    let options = options.timeout(server.settings.timeout);
    let work = move |result: &annolog::Inference, interrupt: &annolog::Interrupt, reply: &mut Reply| {
        let mut reasoner = result.reasoner();
        reasoner.set_interrupt(interrupt.clone());
        work(&reasoner, options, &parameters, reply)
    };
    server.read(work).await
}

pub async fn check(server: Shared, request: Request) -> Result<Response> {
    ask(server, request, "strict", |reasoner, options, _, reply| Ok(reasoner.check(&options)?.write_json(reply)?)).await
}

pub async fn hierarchy(server: Shared, request: Request) -> Result<Response> {
    let accept = accept(request.headers());
    let work = move |reasoner: &Reasoner, options: CheckOptions, parameters: &Parameters, reply: &mut Reply| {
        let Some(class) = parameters.one::<String>("class")? else {
            let taxonomy = reasoner.classify_with(&options.properties(parameters.flag("properties")?))?;
            let caveat = (!taxonomy.is_complete()).then(|| "the hierarchy may be incomplete".into());
            reply.warnings = caveat.into_iter().chain(taxonomy.warnings().iter().cloned()).collect();
            return media::write_triples(taxonomy.triples().map(Ok), &accept, reply);
        };
        let (found, names) = (reasoner.relatives(&class, &options)?, |all: &[NamedNode]| {
            Value::from_iter(all.iter().map(NamedNode::as_str))
        });
        let answer = json!({
            "equivalents": names(&found.equivalents),
            "parents": names(&found.parents),
            "children": names(&found.children),
            "members": names(&found.members),
            "complete": found.is_complete,
            "warnings": found.warnings,
        });
        Ok(writeln!(reply, "{answer}")?)
    };
    ask(server, request, "class", work).await
}

pub async fn bounds(server: Shared, request: Request) -> Result<Response> {
    let work = |reasoner: &Reasoner, options: CheckOptions, parameters: &Parameters, reply: &mut Reply| {
        let found =
            reasoner.bounds(&parameters.required("axiom")?, &options.independent(parameters.flag("independent")?))?;
        let (lower, upper) = (found.bound.lower(), found.bound.upper());
        Ok(writeln!(
            reply,
            "{}",
            json!({"lower": lower, "upper": upper, "complete": found.is_complete, "warnings": found.warnings})
        )?)
    };
    ask(server, request, "axiom", work).await
}

pub async fn repair(server: Shared, request: Request) -> Result<Response> {
    let work = |reasoner: &Reasoner, options: CheckOptions, parameters: &Parameters, reply: &mut Reply| {
        let repair = reasoner.repair(&options.independent(parameters.flag("independent")?))?;
        let dropped = |(axiom, cost): &(Axiom, f64)| json!({"text": axiom.text, "triple": axiom.triple.to_string(), "file": axiom.file, "cost": cost});
        let answer = json!({
            "dropped": Value::from_iter(repair.dropped.iter().map(dropped)),
            "reasons": Value::from_iter(repair.reasons.iter().map(ToString::to_string)),
            "leastCost": repair.least_cost,
            "complete": repair.is_complete,
            "warnings": repair.warnings,
        });
        Ok(writeln!(reply, "{answer}")?)
    };
    ask(server, request, "coherent", work).await
}
