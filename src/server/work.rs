//! Running a request's work away from the network's threads, within its limits.

use super::problem::{Problem, Result};
use super::{Server, warnings};
use annolog::{Edit, Error, Inference, Interrupt};
use axum::body::{Body, Bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use rayon::ThreadPool;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::{Instant, timeout, timeout_at};

const CHUNK_BYTES: usize = 1 << 16;
const THREADS_OF_A_QUERY: usize = 4;

/// A pool of threads for each query that may run and one for the writer, so that none waits for another's tasks.
pub struct Workers {
    permits: Arc<Semaphore>,
    /// The writer's is the last.
    pools: Vec<OnceLock<ThreadPool>>,
    idle: Mutex<Vec<usize>>,
    threads: usize,
}

impl Workers {
    pub fn new(queries: usize) -> Self {
        let (pools, idle) = ((0..=queries).map(|_| OnceLock::new()).collect(), Mutex::new((0..queries).collect()));
        Self { permits: Arc::new(Semaphore::new(queries)), pools, idle, threads: rayon::current_num_threads() }
    }

    pub fn running(&self) -> usize {
        self.pools.len() - 1 - self.permits.available_permits()
    }

    fn pool(&self, index: usize) -> io::Result<&ThreadPool> {
        let threads = if index + 1 == self.pools.len() { self.threads } else { self.threads.min(THREADS_OF_A_QUERY) };
        let build = || annolog::thread_pool(threads, self.pools.len()).map_err(io::Error::other);
        self.pools[index].get().map_or_else(|| build().map(|pool| self.pools[index].get_or_init(|| pool)), Ok)
    }
}

/// A query's place among those that run. It is given up when the work has really ended.
struct Place {
    server: Arc<Server>,
    index: usize,
    _permit: tokio::sync::OwnedSemaphorePermit,
}

impl Drop for Place {
    fn drop(&mut self) {
        self.server.workers.idle.lock().unwrap_or_else(PoisonError::into_inner).push(self.index);
    }
}

/// Stops the work when the request is dropped, as it is when its client goes.
struct Leash(Interrupt);

impl Drop for Leash {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// The body of an answer. Its head is sent with its first chunk, so that a failure before then has a status of its own.
pub struct Reply {
    content_type: &'static str,
    /// Set them before writing.
    pub warnings: Vec<String>,
    buffer: Vec<u8>,
    head: Option<oneshot::Sender<Result<Response>>>,
    chunks: Option<mpsc::Sender<Option<Bytes>>>,
    runtime: tokio::runtime::Handle,
    patience: Duration,
}

impl Reply {
    pub fn set_type(&mut self, content_type: &'static str) {
        self.content_type = content_type;
    }

    fn respond(&mut self, body: Result<Body>) {
        let about = [(header::CONTENT_TYPE, self.content_type), (header::VARY, "Accept")];
        let response = body.map(|body| (about, warnings::headers(&self.warnings), body).into_response());
        self.head.take().into_iter().zip([response]).for_each(|(head, response)| drop(head.send(response)));
    }

    /// `None` is the end. A stream that stops without it is an error, so a client never takes a part for the whole.
    fn send(&mut self, chunk: Option<Bytes>) -> io::Result<()> {
        let chunks = self.chunks.clone().unwrap_or_else(|| {
            let (chunks, mut receiver) = mpsc::channel(4);
            let next = move |context: &mut std::task::Context<'_>| {
                receiver
                    .poll_recv(context)
                    .map(|chunk| chunk.ok_or(io::ErrorKind::Interrupted).map_err(io::Error::from).transpose())
            };
            self.respond(Ok(Body::from_stream(futures_util::stream::poll_fn(next))));
            self.chunks.insert(chunks).clone()
        });
        let sent = self.runtime.block_on(async { timeout(self.patience, chunks.send(chunk)).await });
        sent.ok().and_then(Result::ok).ok_or(io::ErrorKind::BrokenPipe.into())
    }

    fn finish(mut self, outcome: Result<()>) {
        let rest = std::mem::take(&mut self.buffer);
        match outcome {
            Ok(()) if self.chunks.is_some() => drop(self.send(Some(rest.into())).and_then(|()| self.send(None))),
            _ => self.respond(outcome.map(|()| rest.into())),
        }
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= CHUNK_BYTES {
            let full = std::mem::take(&mut self.buffer);
            self.send(Some(full.into()))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn fault() -> Problem {
    Problem(StatusCode::INTERNAL_SERVER_ERROR, "a fault in annolog, not in your request".into())
}

fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault()))
}

impl Server {
    async fn place(self: &Arc<Self>, deadline: Instant) -> Result<Place> {
        let busy = || Problem(StatusCode::SERVICE_UNAVAILABLE, "too many queries are running; try again later".into());
        let permit = timeout_at(deadline, self.workers.permits.clone().acquire_owned())
            .await
            .map_err(|_| busy())?
            .map_err(|_| busy())?;
        let index = self.workers.idle.lock().unwrap_or_else(PoisonError::into_inner).pop().ok_or_else(busy)?;
        Ok(Place { server: self.clone(), index, _permit: permit })
    }

    /// Does work that has the place and the time of a query, and no client to wait for.
    pub async fn compute<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let deadline = Instant::now() + self.settings.timeout;
        let (place, leash, (sender, outcome)) =
            (self.place(deadline).await?, Leash(Interrupt::new()), oneshot::channel());
        let interrupt = leash.0.clone();
        self.workers.pool(place.index)?.spawn(move || {
            drop(sender.send(contained(|| work(&interrupt))));
            drop(place);
        });
        timeout_at(deadline, outcome).await.map_err(|_| Error::Interrupted)?.map_err(|_| fault())?
    }

    /// Answers from the result of the moment. The time limit counts from now until the answer starts.
    pub async fn read(
        self: Arc<Self>,
        work: impl FnOnce(&Inference, &Interrupt, &mut Reply) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let patience = self.settings.timeout;
        self.read_within(patience, work).await
    }

    pub async fn read_within(
        self: Arc<Self>,
        patience: Duration,
        work: impl FnOnce(&Inference, &Interrupt, &mut Reply) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let deadline = Instant::now() + patience;
        let (place, leash, (head, response)) =
            (self.place(deadline).await?, Leash(Interrupt::new()), oneshot::channel());
        let (result, interrupt, runtime) = (self.result(), leash.0.clone(), tokio::runtime::Handle::current());
        let mut reply = Reply {
            content_type: "application/json",
            warnings: Vec::new(),
            buffer: Vec::new(),
            head: Some(head),
            chunks: None,
            runtime,
            patience: self.settings.timeout,
        };
        self.workers.pool(place.index)?.spawn(move || {
            let outcome = contained(|| work(&result, &interrupt, &mut reply));
            reply.finish(outcome);
            drop(place);
        });
        timeout_at(deadline, response).await.map_err(|_| Error::Interrupted)?.map_err(|_| fault())?
    }

    /// Applies the edit that `make` gives, after all earlier ones. It answers only when the outcome is certain.
    pub async fn write(
        self: Arc<Self>,
        accept: String,
        make: impl FnOnce(&Inference, Interrupt) -> Result<(Edit<'static>, StatusCode)> + Send + 'static,
    ) -> Result<Response> {
        let (mut store, leash, (sender, mut outcome)) =
            (self.writer.clone().lock_owned().await, Leash(Interrupt::new()), oneshot::channel());
        let (server, interrupt) = (self.clone(), leash.0.clone());
        self.workers.pool(self.settings.max_queries)?.spawn(move || {
            let before = server.result();
            let outcome = contained(|| {
                let ((edit, answer), mut refusal) = (make(&before, interrupt.clone())?, Ok(None));
                let mut is_allowed = |after: &Inference| {
                    refusal = server.refusal([&before, after], &accept, &interrupt);
                    matches!(refusal, Ok(None))
                };
                let after = match &mut *store {
                    Some(store) => store.edit_if(edit, is_allowed)?.cloned(),
                    None => Some(Arc::new(before.edit(edit)?)).filter(|after| is_allowed(after)),
                };
                let Some(after) = after else { return refusal?.ok_or_else(fault) };
                crate::progress::warn(after.edit_warnings());
                let warnings = warnings::headers(after.edit_warnings());
                Ok((answer, warnings, [("annolog-version", server.publish(&before, after))]).into_response())
            });
            drop(sender.send(outcome));
        });
        if let Ok(outcome) = timeout(self.settings.update_timeout, &mut outcome).await {
            return outcome.map_err(|_| fault())?;
        }
        drop(leash);
        outcome.await.map_err(|_| fault())?
    }
}
