//! The sockets that `timely` sends on. It would wait for ever to open them itself, and panic when one breaks.

use super::line::Event;
use crate::status::Gauge;
use memmap2::MmapMut;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, mpsc::Sender};
use std::time::{Duration, Instant};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::{initialize::initialize_networking_from_sockets, stream::Stream};
use timely::communication::allocator::{ProcessBuilder, zero_copy::allocator::TcpBuilder};

pub const PAUSE: Duration = Duration::from_millis(2);
const ATTEMPT: Duration = Duration::from_secs(2);
/// Its lowest bytes are free for the index of the process that connects.
const GREETING: u64 = u64::from_be_bytes(*b"anno\0\0\0\0");

/// Tries until the other end listens. The error is the rest of a sentence about that.
pub fn dial(address: &str, patience: Duration) -> Result<TcpStream, String> {
    let (start, mut pause) = (Instant::now(), PAUSE);
    loop {
        let nowhere = Err(io::Error::from(ErrorKind::AddrNotAvailable));
        let attempt = address.to_socket_addrs().and_then(|found| {
            found.fold(nowhere, |earlier, next| earlier.or_else(|_| TcpStream::connect_timeout(&next, ATTEMPT)))
        });
        match attempt {
            Ok(socket) => return Ok(socket),
            Err(error) if start.elapsed() > patience => {
                return Err(format!("cannot be reached in {} seconds: {error}", patience.as_secs()));
            }
            Err(_) => std::thread::sleep(pause),
        }
        pause = (2 * pause).min(ATTEMPT / 10);
    }
}

/// After a short wait, if nobody is there.
pub fn accept(listener: &TcpListener) -> Option<TcpStream> {
    let accepted = listener.set_nonblocking(true).and_then(|()| listener.accept());
    accepted.map(|own| own.0).inspect_err(|_| std::thread::sleep(PAUSE)).ok()
}

/// A socket to each other process. The error has the one that is missing.
pub fn mesh(
    addresses: &[String],
    index: usize,
    listener: &TcpListener,
    patience: Duration,
) -> Result<Vec<Option<TcpStream>>, (usize, String)> {
    let mut sockets = Vec::from_iter(addresses.iter().map(|_| None));
    for (other, address) in addresses[..index].iter().enumerate() {
        let mut socket = dial(address, patience).map_err(|how| (other, how))?;
        socket.write_all(&(GREETING + index as u64).to_be_bytes()).map_err(|_| (other, "has died".into()))?;
        sockets[other] = Some(socket);
    }
    let deadline = Instant::now() + patience + ATTEMPT;
    while let Some(missing) = (index + 1..sockets.len()).find(|&other| sockets[other].is_none()) {
        if Instant::now() > deadline {
            return Err((missing, format!("has not connected to process {index} in {} seconds", patience.as_secs())));
        } else if let Some(mut socket) = accept(listener)
            && let Ok(other) = greeting(&mut socket)
            && let Some(place @ None) = sockets.get_mut(other).filter(|_| other > index)
        {
            *place = Some(socket);
        }
    }
    Ok(sockets)
}

fn greeting(socket: &mut TcpStream) -> io::Result<usize> {
    let mut bytes = [0; 8];
    socket.set_nonblocking(false)?;
    socket.set_read_timeout(Some(ATTEMPT))?;
    socket.read_exact(&mut bytes)?;
    socket.set_read_timeout(None)?;
    usize::try_from(u64::from_be_bytes(bytes) ^ GREETING).map_err(io::Error::other)
}

pub fn for_timely(
    sockets: Vec<Option<TcpStream>>,
    index: usize,
    threads: usize,
    gauge: &Gauge,
    events: &Sender<Event>,
) -> io::Result<Vec<TcpBuilder>> {
    sockets.iter().flatten().try_for_each(|socket| socket.set_nodelay(true))?;
    let watch = |(other, socket): (_, Option<_>)| {
        Some(Watched { socket: socket?, other, gauge: gauge.clone(), events: events.clone() })
    };
    let (sockets, mut hooks) = (sockets.into_iter().enumerate().map(watch).collect(), Hooks::default());
    // It would keep the buffers of its largest burst for ever. Mapped ones go back to the system as soon as they are dropped.
    hooks.refill.limit = Some(1);
    hooks.refill.logic = Arc::new(|bytes| match MmapMut::map_anon(bytes) {
        Ok(mapped) => Box::new(mapped),
        Err(_) => Box::new(vec![0; bytes]),
    });
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), None);
    let (builders, threads) = initialize_networking_from_sockets(local, sockets, index, threads, hooks)?;
    // They end with the process.
    std::mem::forget(threads);
    Ok(builders)
}

/// It counts what is sent. When it breaks, it tells the supervisor and never returns.
struct Watched {
    socket: TcpStream,
    other: usize,
    gauge: Gauge,
    events: Sender<Event>,
}

impl Watched {
    fn transfer(&mut self, mut attempt: impl FnMut(&mut TcpStream) -> io::Result<usize>) -> usize {
        loop {
            match attempt(&mut self.socket) {
                Ok(length @ 1..) => return length,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                _ => break,
            }
        }
        let _ = self.events.send(Event::Broken(self.other));
        loop {
            std::thread::park();
        }
    }
}

impl Read for Watched {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        Ok(self.transfer(|socket| socket.read(out)))
    }
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.transfer(|socket| socket.write(bytes));
        self.gauge.get().bytes_sent += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Watched {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self {
            socket: self.socket.try_clone()?,
            other: self.other,
            gauge: self.gauge.clone(),
            events: self.events.clone(),
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.socket.shutdown(how)
    }
}
