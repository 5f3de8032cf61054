//! The SPARQL 1.1 Protocol, the Graph Store Protocol, and a page to explore the result.

mod about;
mod changes;
mod graphs;
mod guard;
mod media;
mod ontology;
mod operations;
mod problem;
mod rdf11;
mod request;
mod sparql;
mod validate;
mod warnings;
mod work;
mod workbench;

use annolog::{Inference, Reification, Store, Time};
use axum::Router;
use axum::routing::{any, get, post};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::sync::Arc;
use std::{io, time::Duration};

/// How long a connection may take to send a request's headers, or stay idle between requests.
const HEADER_PATIENCE: Duration = Duration::from_secs(10);

pub struct Settings {
    pub is_writable: bool,
    pub is_union: bool,
    pub token: Option<String>,
    pub read_token: Option<String>,
    /// Those of other sites whose pages may send requests. `*` is any.
    pub origins: Vec<String>,
    pub reification: Reification,
    pub shapes: Option<annolog::Shapes>,
    pub hosts: Vec<String>,
    pub timeout: Duration,
    pub update_timeout: Duration,
    pub max_queries: usize,
    pub max_body: usize,
}

struct Server {
    settings: Settings,
    /// A request takes the result of the moment and keeps it. An update only swaps the pointer.
    current: tokio::sync::watch::Sender<Arc<Inference>>,
    listeners: Arc<tokio::sync::Semaphore>,
    writer: Arc<tokio::sync::Mutex<Option<Store>>>,
    workers: work::Workers,
    workbench: std::sync::Mutex<workbench::Workbench>,
    metrics: operations::Metrics,
}

type Shared = axum::extract::State<Arc<Server>>;

impl Server {
    fn result(&self) -> Arc<Inference> {
        self.current.borrow().clone()
    }

    /// The parameter `at`, as a step or a date.
    fn time(&self, text: &str) -> problem::Result<Time> {
        // A plus sign that was not escaped arrives as a space.
        let text = if text.contains('T') { text.replace(' ', "+") } else { text.into() };
        let time =
            if self.result().reasoner().read_options().years { Time::parse_with_years(&text) } else { text.parse() };
        time.map_err(|why| problem::bad(format!("the parameter at: {why}")))
    }
}

/// Serves until the process is told to stop.
pub fn serve(
    listener: std::net::TcpListener,
    result: Arc<Inference>,
    store: Option<Store>,
    settings: Settings,
) -> io::Result<()> {
    let workers = work::Workers::new(settings.max_queries);
    let server = Arc::new(Server {
        settings,
        workbench: workbench::Workbench::new(result.clone()).into(),
        metrics: operations::Metrics::default(),
        current: tokio::sync::watch::Sender::new(result),
        listeners: Arc::new(tokio::sync::Semaphore::new(changes::MAX_LISTENERS)),
        writer: Arc::new(store.into()),
        workers,
    });
    let routes = Router::new()
        .route("/", get(workbench::serve_file))
        .route("/page.css", get(workbench::serve_file))
        .route("/page.js", get(workbench::serve_file))
        .route("/page/{name}", get(workbench::answer).post(workbench::answer))
        .route("/query", get(sparql::query).post(sparql::query))
        .route("/changes", get(changes::listen).post(changes::listen))
        .route("/update", post(sparql::update))
        .route("/store", any(graphs::handle))
        .route("/store/{*graph}", any(graphs::handle))
        .route("/explain", get(about::explain).post(about::explain))
        .route("/check", get(ontology::check).post(ontology::check))
        .route("/hierarchy", get(ontology::hierarchy).post(ontology::hierarchy))
        .route("/bounds", get(ontology::bounds).post(ontology::bounds))
        .route("/repair", get(ontology::repair).post(ontology::repair))
        .route("/validate", get(validate::validate).post(validate::validate))
        .route("/about", get(about::about))
        .route("/health", get(operations::health))
        .route("/metrics", get(operations::metrics))
        .route("/backup", get(operations::backup))
        .layer(axum::extract::DefaultBodyLimit::max(server.settings.max_body))
        .layer(axum::middleware::from_fn_with_state(server.clone(), guard::guard))
        .layer(axum::middleware::from_fn_with_state(server.clone(), operations::measure))
        .with_state(server.clone());
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        tokio::select! {
            () = accept(listener, routes) => {}
            outcome = stop_signal() => outcome?,
        }
        // A store that is closed needs no repair. An update under way is not waited for, since it is not acknowledged.
        if let Ok(mut store) = tokio::time::timeout(Duration::from_secs(1), server.writer.lock()).await {
            drop(store.take());
            std::mem::forget(store);
        }
        Ok(())
    })
}

/// `axum::serve` would wait for headers for ever.
async fn accept(mut listener: tokio::net::TcpListener, routes: Router) {
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_PATIENCE);
    loop {
        // This waits and tries again if the process is out of descriptors.
        let (stream, _) = axum::serve::Listener::accept(&mut listener).await;
        let _ = stream.set_nodelay(true);
        tokio::spawn(http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes.clone())));
    }
}

async fn stop_signal() -> io::Result<()> {
    #[cfg(unix)]
    {
        let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            outcome = tokio::signal::ctrl_c() => outcome,
            _ = terminate.recv() => Ok(()),
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}
