//! A socket on which two processes speak in lines of JSON.

use super::Failure;
use super::meeting::Member;
use crate::status::Status;
use serde::{Deserialize, Serialize};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const MAX_LINE_BYTES: u64 = 64 << 20;
/// How long the other end has to read the last message.
const LINGER: Duration = Duration::from_millis(500);

#[derive(Serialize, Deserialize)]
pub enum Message {
    Hello(Member),
    /// From process 0, once all have said hello.
    Welcome(Vec<Member>),
    /// With the process's result, once it has one.
    Status(Status, Option<u64>),
    Failed(Failure),
    Done,
}

/// What the supervisor of a process waits for.
pub enum Event {
    Heard(usize, Message),
    /// The line to this process has ended, in the way that the text says.
    Silent(usize, String),
    /// The socket for `timely` has.
    Broken(usize),
    WorkerDone,
    Failed(Failure),
}

pub struct Line {
    socket: TcpStream,
    reader: Option<BufReader<TcpStream>>,
    listener: Option<JoinHandle<()>>,
}

impl Line {
    pub fn new(socket: TcpStream, patience: Duration) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(patience))?;
        Ok(Self { reader: Some(BufReader::new(socket.try_clone()?)), socket, listener: None })
    }

    /// If the other end has gone, that shows in reading.
    pub fn say(&mut self, message: &Message) {
        let _ = serde_json::to_string(message).map(|line| self.socket.write_all((line + "\n").as_bytes()));
    }

    /// The error is the rest of a sentence about the other end.
    pub fn hear(&mut self, patience: Duration) -> Result<Message, String> {
        self.reader.as_mut().map_or(Err("is not listened to".into()), |reader| hear(reader, patience))
    }

    /// From now on, what it hears becomes an event.
    pub fn listen(&mut self, other: usize, patience: Duration, events: Sender<Event>) {
        let Some(mut reader) = self.reader.take() else { return };
        self.listener = Some(std::thread::spawn(move || {
            loop {
                match hear(&mut reader, patience) {
                    Ok(message) => _ = events.send(Event::Heard(other, message)),
                    Err(how) => return drop(events.send(Event::Silent(other, how))),
                }
            }
        }));
    }

    /// To close a socket with unread bytes resets it, and the other end could then miss the last message.
    pub fn close(self) {
        let (_, deadline) = (self.socket.shutdown(Shutdown::Write), Instant::now() + LINGER);
        while self.listener.as_ref().is_some_and(|own| !own.is_finished()) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn hear(reader: &mut BufReader<TcpStream>, patience: Duration) -> Result<Message, String> {
    let mut line = String::new();
    let read = reader.get_ref().set_read_timeout(Some(patience));
    match read.and_then(|()| reader.take(MAX_LINE_BYTES).read_line(&mut line)) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
            Err(format!("has not answered for {} seconds", patience.as_secs()))
        }
        Ok(_) if line.ends_with('\n') => {
            serde_json::from_str(&line).map_err(|_| "is not this release of annolog".into())
        }
        _ => Err("has died".into()),
    }
}
