use super::failure::Failure;
use super::run::choice;
use super::syntax::REIFICATIONS;
use super::{Answer, data, run, validate};
use crate::progress::{say, warn};
use crate::server::{self, Settings};
use annolog::{Reification, Store};
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    run: run::Args,
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878", help_heading = "Server")]
    bind: String,
    /// Accept updates
    #[arg(long, help_heading = "Server")]
    writable: bool,
    /// SHACL shapes for /validate; an update that would add a violation is refused; may be repeated
    #[arg(short, long, value_name = "FILE", help_heading = "Server")]
    shapes: Vec<std::path::PathBuf>,
    /// The bearer token that an update must carry
    #[arg(long, env = "ANNOLOG_TOKEN", hide_env_values = true, help_heading = "Server")]
    token: Option<String>,
    /// The bearer token that any other request must carry; that of --token reads too
    #[arg(long, value_name = "TOKEN", env = "ANNOLOG_READ_TOKEN", hide_env_values = true, help_heading = "Server")]
    read_token: Option<String>,
    /// A site whose pages may use the server, such as https://example.org, or * for any; may be repeated
    #[arg(long, value_name = "ORIGIN", value_parser = origin, help_heading = "Server")]
    allow_origin: Vec<String>,
    /// How answers attach annotations unless a request says; rdf11 has rdf:Statement, and no triple terms
    #[arg(long, value_name = "STYLE", default_value = "rdf12", help_heading = "Server")]
    #[arg(value_parser = choice(REIFICATIONS))]
    reify: Reification,
    /// A name by which clients may reach the server, besides localhost and IP addresses; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Server")]
    allow_host: Vec<String>,
    /// Leave the input's named graphs out of the default graph
    #[arg(long, help_heading = "Server")]
    no_union: bool,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds, help_heading = "Server")]
    timeout: Duration,
    /// Stop an update after this long
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds, help_heading = "Server")]
    update_timeout: Duration,
    /// How many queries run at once; others wait
    #[arg(long, value_name = "N", default_value = "8", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Server")]
    max_queries: u16,
    /// The largest body of an update
    #[arg(long, value_name = "BYTES", default_value = "16777216", help_heading = "Server")]
    max_body: usize,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| (0.001..=1e8).contains(seconds))
        .map(Duration::from_secs_f64)
        .ok_or("it takes a number of seconds above 0")
}

fn origin(text: &str) -> Result<String, &'static str> {
    let text = text.strip_suffix('/').unwrap_or(text);
    let is_host = |host: &str| !host.contains(['@', '*']) && host.parse::<axum::http::uri::Authority>().is_ok();
    let is_origin = text == "*" || text.split_once("://").is_some_and(|(_, host)| is_host(host));
    is_origin.then(|| text.into()).ok_or("it takes a scheme and a host with no path, such as https://example.org, or *")
}

impl Args {
    pub fn run(mut self) -> Answer {
        self.run.uses_shapes = self.shapes.is_empty();
        let shapes = validate::shapes(&self.shapes, &self.data, &self.run.rules)?;
        let (start, unusable) = (Instant::now(), |error| {
            Failure::Usage(format!(
                "cannot serve on {}: {error}; choose another address and port with --bind",
                self.bind
            ))
        });
        let addresses: Vec<_> = std::net::ToSocketAddrs::to_socket_addrs(&self.bind).map_err(unusable)?.collect();
        let token = self.token.clone().filter(|token| !token.is_empty());
        if self.writable && token.is_none() && addresses.iter().any(|address| !address.ip().is_loopback()) {
            return Err(Failure::Usage(
                "--writable on an address other than loopback needs a bearer token; set ANNOLOG_TOKEN or --token"
                    .into(),
            ));
        }
        let read_token = self.read_token.clone();
        let refusal = match read_token.as_deref() {
            Some("") => Some("the token for reading is empty; set ANNOLOG_READ_TOKEN or --read-token to a secret"),
            _ if !self.writable || token.is_some() => None,
            Some(_) => Some("--writable with --read-token would let every reader write; set ANNOLOG_TOKEN or --token"),
            None => (self.allow_origin.iter().any(|origin| origin == "*"))
                .then_some("--writable with --allow-origin * would let every site write; set ANNOLOG_TOKEN or --token"),
        };
        refusal.map_or(Ok(()), |message| Err(Failure::Usage(message.into())))?;
        let store = self.data.store.as_ref().filter(|_| self.writable).map(Store::open).transpose()?;
        let (store, result) = match store {
            Some(mut store) => {
                let result =
                    match store.result().cloned() {
                        Some(stored) if self.run.adds_nothing(&self.data, &stored) => stored,
                        Some(_) => return Err(Failure::Usage(
                            "a writable store is served as it is; add files, rules and settings with `annolog load`"
                                .into(),
                        )),
                        None => store.save(self.run.run(&self.data, None)?)?.clone(),
                    };
                run::report(&result, self.run.trace()?)?;
                (Some(store), result)
            }
            None => (None, Arc::new(self.run.infer(&self.data)?)),
        };
        self.run.summarize(&result, start);
        if let Some(shapes) = shapes.clone() {
            let reading = annolog::QueryOptions::new().union(!self.no_union);
            let report = result.validate(&annolog::ValidateOptions::new().shapes(shapes).reading(reading))?;
            warn(report.warnings());
            warn(
                report
                    .has_violations()
                    .then(|| "the data breaks the shapes already; /validate says where".into())
                    .as_slice(),
            );
        }
        if self.writable && store.is_none() {
            warn(&["without --store, updates last only until the server stops".into()]);
        }
        let listener = TcpListener::bind(&addresses[..]).map_err(unusable)?;
        let (address, mode) =
            (listener.local_addr().map_err(unusable)?, if self.writable { "writable" } else { "read-only" });
        say(format_args!("listening on http://{address} ({mode})"));
        let Self { writable, no_union, timeout, update_timeout, max_body, .. } = self;
        let (hosts, max_queries) = (self.allow_host.clone(), self.max_queries.into());
        let settings = Settings {
            is_writable: writable,
            is_union: !no_union,
            token,
            read_token,
            origins: self.allow_origin.clone(),
            reification: self.reify,
            shapes,
            hosts,
            timeout,
            update_timeout,
            max_queries,
            max_body,
        };
        server::serve(listener, result, store, settings).map(|()| true).map_err(unusable)
    }
}
