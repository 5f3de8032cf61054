//! How the processes find each other, and make sure that they are doing the same job.

use super::line::{Event, Line, Message};
use super::{Failure, Kind, sockets};
use crate::status::Gauge;
use crate::terms::MAX_WORKERS;
use serde::{Deserialize, Serialize};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};
use timely::communication::allocator::zero_copy::allocator::TcpBuilder;

/// Whoever connects has this long to say hello.
const HELLO: Duration = Duration::from_secs(2);

/// Which process this is, and where the others are.
pub enum Seat {
    /// Each has an address and a port, and is started by the user.
    Listed {
        hosts: Vec<String>,
        index: usize,
    },
    /// It is process 0, and starts the others on this machine. It gives `command` their index and its own address.
    Parent {
        count: usize,
        command: Box<dyn Fn(usize, SocketAddr) -> Command>,
    },
    Child {
        parent: SocketAddr,
        index: usize,
        count: usize,
    },
}

impl Seat {
    /// Its index, and how many processes there are.
    pub fn place(&self) -> (usize, usize) {
        match self {
            Self::Listed { hosts, index } => (*index, hosts.len()),
            Self::Parent { count, .. } => (0, *count),
            Self::Child { index, count, .. } => (*index, *count),
        }
    }
}

/// What has to be the same for all processes. Each part has a name for messages.
pub type Agreement = Vec<(String, String)>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    index: usize,
    address: String,
    threads: usize,
    agreement: Agreement,
}

/// The processes that this one has started, from process 1 on. None outlives it.
#[derive(Default)]
pub struct Children(Vec<Child>);

impl Children {
    /// They have been told how the job has ended.
    pub fn wait(&mut self) {
        let deadline = Instant::now() + HELLO;
        while Instant::now() < deadline && self.0.iter_mut().any(|child| matches!(child.try_wait(), Ok(None))) {
            std::thread::sleep(sockets::PAUSE);
        }
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = child.kill().and_then(|()| child.wait()));
    }
}

pub struct Meeting {
    pub index: usize,
    pub members: Vec<Member>,
    /// Each process has as many workers as the one with the fewest threads.
    pub threads: usize,
    pub children: Children,
    listener: Option<TcpListener>,
}

fn name(index: usize, address: &str) -> String {
    if address.is_empty() { format!("process {index}") } else { format!("process {index} ({address})") }
}

pub fn lost(index: usize, address: &str, how: &str) -> Failure {
    Failure::new(Kind::Lost(index), format!("{} {how}", name(index, address)))
}

impl Meeting {
    /// Gives the lines of this process too.
    pub fn hold(
        seat: Seat,
        mut agreement: Agreement,
        threads: usize,
        patience: Duration,
    ) -> Result<(Self, Vec<(usize, Line)>), Failure> {
        let (index, mut hosts) = match &seat {
            Seat::Listed { hosts, index } => (*index, hosts.clone()),
            Seat::Parent { count, .. } => (0, vec![String::new(); *count]),
            Seat::Child { parent, index, .. } => (*index, vec![parent.to_string()]),
        };
        let listed = matches!(seat, Seat::Listed { .. }).then(|| hosts[index].clone());
        let bound = listed.as_ref().map_or_else(|| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)), TcpListener::bind);
        let (listener, local) =
            bound.and_then(|own| Ok((own.local_addr()?, own))).map(|own| (own.1, own.0)).map_err(|error| {
                lost(index, listed.as_deref().unwrap_or_default(), &format!("cannot listen there: {error}"))
            })?;
        agreement.push(("list of hosts".into(), listed.as_ref().map_or(String::new(), |_| hosts.join(" "))));
        let own = Member { index, address: listed.unwrap_or_else(|| local.to_string()), threads, agreement };

        let mut children = Children::default();
        if let Seat::Parent { count, command } = seat {
            hosts[0] = own.address.clone();
            for child in 1..count {
                let started = command(child, local).stdin(Stdio::null()).stdout(Stdio::null()).spawn();
                children.0.push(started.map_err(|error| lost(child, "", &format!("cannot be started: {error}")))?);
            }
        }
        let (members, lines) = match index {
            0 => preside(own, &hosts, &listener, &mut children, patience)?,
            _ => attend(own, &hosts[0], patience)?,
        };
        let threads = members.iter().map(|own| own.threads).fold(MAX_WORKERS / members.len(), usize::min);
        Ok((Self { index, members, threads, children, listener: Some(listener) }, lines))
    }

    pub fn name(&self, index: usize) -> String {
        name(index, &self.members[index].address)
    }

    pub fn lost(&self, index: usize, how: &str) -> Failure {
        lost(index, &self.members[index].address, how)
    }

    /// The work of connecting each two processes, for another thread to do. It gives what each worker is made from.
    pub fn connect(
        &mut self,
        patience: Duration,
        gauge: Gauge,
        events: Sender<Event>,
    ) -> impl FnOnce() -> Result<Vec<TcpBuilder>, Failure> + use<> {
        let addresses = Vec::from_iter(self.members.iter().map(|member| member.address.clone()));
        let (index, threads, listener) = (self.index, self.threads, self.listener.take());
        move || {
            let blame = |(other, how): (usize, String)| lost(other, &addresses[other], &how);
            let listener = listener.ok_or((index, "has no socket".into())).map_err(blame)?;
            let sockets = sockets::mesh(&addresses, index, &listener, patience).map_err(blame)?;
            sockets::for_timely(sockets, index, threads, &gauge, &events)
                .map_err(|error| blame((index, format!("has failed: {error}"))))
        }
    }
}

type Met = Result<(Vec<Member>, Vec<(usize, Line)>), Failure>;

/// Waits for all even after a disagreement, so that each of them learns of it.
fn preside(own: Member, hosts: &[String], listener: &TcpListener, children: &mut Children, patience: Duration) -> Met {
    let (mut members, mut lines, deadline) = (vec![own], Vec::new(), Instant::now() + patience);
    let outcome = loop {
        let Some(missing) = (0..hosts.len()).find(|&index| members.iter().all(|own| own.index != index)) else {
            break Ok(());
        };
        if let Some(dead) = children.0.iter_mut().position(|child| !matches!(child.try_wait(), Ok(None))) {
            break Err(lost(dead + 1, "", "has died"));
        } else if Instant::now() > deadline {
            break Err(lost(missing, &hosts[missing], &format!("has not turned up in {} seconds", patience.as_secs())));
        }
        // Whatever else connects to the port is let go.
        if let Some(mut line) = sockets::accept(listener).and_then(|socket| Line::new(socket, patience).ok())
            && let Ok(Message::Hello(member)) = line.hear(HELLO)
        {
            lines.push((member.index, line));
            members.push(member);
        }
    };
    members.sort_by_key(|member| member.index);
    let outcome = agree(&members).and(outcome);
    let message = outcome.clone().map_or_else(Message::Failed, |()| Message::Welcome(members.clone()));
    lines.iter_mut().for_each(|(_, line)| line.say(&message));
    outcome.map(|()| (members, lines))
}

fn attend(own: Member, first: &str, patience: Duration) -> Met {
    let silent = |how: String| lost(0, first, &how);
    let socket = sockets::dial(first, patience).map_err(silent)?;
    let mut line = Line::new(socket, patience).map_err(|error| silent(format!("cannot be reached: {error}")))?;
    line.say(&Message::Hello(own));
    // Process 0 has been waiting for the others since before this one got through.
    match line.hear(patience + 2 * HELLO).map_err(silent)? {
        Message::Welcome(members) => agree(&members).map(|()| (members, vec![(0, line)])),
        Message::Failed(failure) => Err(failure),
        _ => Err(silent("is not this release of annolog".into())),
    }
}

/// They are in order.
fn agree(members: &[Member]) -> Result<(), Failure> {
    for pair in members.windows(2) {
        let (first, other) = (&members[0], &pair[1]);
        let differing = first.agreement.iter().find(|part| !other.agreement.contains(part));
        let [first, name] = [first, other].map(|member| name(member.index, &member.address));
        let message = match differing {
            Some((part, _)) => format!("{name} differs from {first} in its {part}; start all with the same"),
            None if pair[0].index == other.index => format!("{name} was started twice"),
            None => continue,
        };
        return Err(Failure::new(Kind::Input, message));
    }
    Ok(())
}
