//! The SPARQL 1.1 Protocol, the Graph Store Protocol, and a page to explore the result.

mod about;
mod changes;
mod graphs;
mod guard;
mod media;
mod problem;
mod request;
mod sparql;
mod validate;
mod warnings;
mod work;

use annolog::{Inference, Store, Time};
use axum::routing::{any, get, post};
use axum::{Router, http::header::CONTENT_TYPE};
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

const FILES: [(&str, &str, &str); 3] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
];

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
        current: tokio::sync::watch::Sender::new(result),
        listeners: Arc::new(tokio::sync::Semaphore::new(changes::MAX_LISTENERS)),
        writer: Arc::new(store.into()),
        workers,
    });
    let routes = FILES.into_iter().fold(Router::new(), |routes, (path, kind, text)| {
        routes.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
    });
    let routes = routes
        .route("/query", get(sparql::query).post(sparql::query))
        .route("/changes", get(changes::listen).post(changes::listen))
        .route("/update", post(sparql::update))
        .route("/store", any(graphs::handle))
        .route("/store/{*graph}", any(graphs::handle))
        .route("/explain", get(about::explain).post(about::explain))
        .route("/check", get(about::check).post(about::check))
        .route("/validate", get(validate::validate).post(validate::validate))
        .route("/about", get(about::about))
        .layer(axum::extract::DefaultBodyLimit::max(server.settings.max_body))
        .layer(axum::middleware::from_fn_with_state(server.clone(), guard::guard))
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
