//! One worker, and what it does together with all the others outside a dataflow.

use crate::data::Triple;
use crate::status::Gauge;
use crate::terms::{self, Id, Terms};
use annolog_core::model::{self, Dictionary, Prefixes};
use oxigraph::model::Term;
use serde::{Serialize, de::DeserializeOwned};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::{iter::Flatten, rc::Rc, vec::IntoIter};
use timely::communication::{Bytesable, Pull, Push};
use timely::dataflow::InputHandleVec;
use timely::worker::Worker;

pub trait Wire: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Wire for T {}

pub struct Site {
    pub(crate) worker: Worker,
    pub index: usize,
    pub(crate) workers: usize,
    pub(crate) terms: Rc<RefCell<Terms>>,
    pub(crate) gauge: Gauge,
    outboxes: Vec<Box<dyn Push<Packet>>>,
    inbox: Box<dyn Pull<Packet>>,
    /// By sender. One may be an exchange ahead of the others.
    arrived: Vec<VecDeque<Packet>>,
}

/// Its sender and then its content, in a whole number of words.
struct Packet(Vec<u8>);

impl Bytesable for Packet {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Self {
        Self(bytes.to_vec())
    }

    fn length_in_bytes(&self) -> usize {
        self.0.len()
    }

    fn into_bytes<W: std::io::Write>(&self, writer: &mut W) {
        writer.write_all(&self.0).expect("timely has made room for it");
    }
}

impl Packet {
    fn new(sender: usize, content: &impl Serialize) -> Self {
        let mut bytes = bincode::serialize(&(sender, content)).expect("only plain data is sent");
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        Self(bytes)
    }

    fn open<T: DeserializeOwned>(&self) -> (usize, T) {
        bincode::deserialize(&self.0).expect("all workers take the same steps")
    }
}

impl Site {
    pub(crate) fn new(mut worker: Worker, gauge: Gauge) -> Self {
        let (index, workers) = (worker.index(), worker.peers());
        // No dataflow has this address, so a packet only wakes the worker.
        let (outboxes, inbox) = worker.allocate(worker.new_identifier(), Rc::new([usize::MAX]));
        // But the channel stops doing that when the next dataflow ends. So the next is one whose input stays open.
        let mut input = InputHandleVec::<u64, ()>::new();
        worker.dataflow(|scope| drop(input.to_stream(scope)));
        std::mem::forget(input);
        let (terms, arrived) =
            (Rc::new(Terms::new(index, workers).into()), (0..workers).map(|_| VecDeque::new()).collect());
        Self { worker, index, workers, terms, gauge, outboxes, inbox, arrived }
    }

    /// Sends the `n`th part to worker `n`, and gives the part that each worker had for this one.
    fn exchange<T: Wire>(&mut self, parts: impl IntoIterator<Item = impl Serialize>) -> Vec<T> {
        for (outbox, part) in self.outboxes.iter_mut().zip(parts) {
            outbox.send(Packet::new(self.index, &part));
            outbox.done();
        }
        self.worker.step();
        loop {
            while let Some(packet) = self.inbox.recv() {
                self.arrived[packet.open::<()>().0].push_back(packet);
            }
            if self.arrived.iter().all(|packets| !packets.is_empty()) {
                return self.arrived.iter_mut().filter_map(|packets| Some(packets.pop_front()?.open().1)).collect();
            }
            self.worker.step_or_park(None);
        }
    }

    /// The value of each worker.
    pub(crate) fn gather<T: Wire>(&mut self, value: &T) -> Vec<T> {
        self.exchange(std::iter::repeat(value))
    }

    /// The items of all workers, in order and each once.
    pub(crate) fn unite<T: Wire + Ord>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let tidy = |mut items: Vec<T>| {
            items.sort_unstable();
            items.dedup();
            items
        };
        tidy(self.gather(&tidy(items.into_iter().collect())).into_iter().flatten().collect())
    }

    pub(crate) fn any(&mut self, holds: bool) -> bool {
        self.gather(&holds).contains(&true)
    }

    pub(crate) fn sum(&mut self, count: u64) -> u64 {
        self.gather(&count).into_iter().sum()
    }

    pub(crate) fn least<T: Wire + Ord>(&mut self, value: Option<T>) -> Option<T> {
        self.gather(&value).into_iter().flatten().min()
    }

    /// Worker 0's value. The others have none.
    pub(crate) fn announce<T: Wire + Default>(&mut self, value: Option<T>) -> T {
        self.gather(&value).swap_remove(0).unwrap_or_default()
    }

    /// Sends each item to the worker that it comes with.
    pub(crate) fn send<T: Wire>(&mut self, items: impl IntoIterator<Item = (usize, T)>) -> Flatten<IntoIter<Vec<T>>> {
        let mut parts = Vec::from_iter((0..self.workers).map(|_| Vec::new()));
        items.into_iter().for_each(|(worker, item)| parts[worker].push(item));
        self.exchange::<Vec<T>>(parts).into_iter().flatten()
    }

    /// Has each question answered by the worker that it comes with. The answers are in the order of the questions.
    pub(crate) fn ask<Q: Wire, A: Wire>(
        &mut self,
        questions: impl IntoIterator<Item = (usize, Q)>,
        mut answer: impl FnMut(Q) -> A,
    ) -> Vec<A> {
        let (mut parts, mut asked) = (Vec::from_iter((0..self.workers).map(|_| Vec::new())), Vec::new());
        for (worker, question) in questions {
            parts[worker].push(question);
            asked.push(worker);
        }
        let questions = self.exchange::<Vec<Q>>(parts);
        let answers =
            self.exchange::<Vec<A>>(questions.into_iter().map(|own| Vec::from_iter(own.into_iter().map(&mut answer))));
        let mut answers = Vec::from_iter(answers.into_iter().map(Vec::into_iter));
        asked.into_iter().filter_map(|worker| answers[worker].next()).collect()
    }

    pub(crate) fn intern(&mut self, texts: impl IntoIterator<Item = String>) -> Vec<Id> {
        let (terms, owners) = (self.terms.clone(), self.terms.borrow().owners);
        self.ask(texts.into_iter().map(|text| (owners.of(&text), text)), |text| terms.borrow_mut().intern(&text))
    }

    /// The id of each term of a dictionary, by its number there.
    pub(crate) fn intern_all(&mut self, terms: &Dictionary) -> Vec<Id> {
        let first = model::vocab::TERMS.len() as model::Id;
        let own = self.intern((first..terms.len()).map(|number| terms::text_in(terms, number)));
        (0..first).map(Id::of_vocabulary).chain(own).collect()
    }

    /// What `spell` makes of the text of each term.
    pub(crate) fn spell_as(&mut self, ids: &[Id], spell: impl Fn(&str) -> String) -> Vec<String> {
        let (terms, workers) = (self.terms.clone(), self.workers);
        self.ask(ids.iter().map(|&id| (id.owner(workers), id)), |id| spell(&terms.borrow().text(id)))
    }

    pub(crate) fn spell(&mut self, ids: &[Id]) -> Vec<Term> {
        self.spell_as(ids, str::to_owned).iter().map(|text| terms::term_of(text)).collect()
    }

    /// Adds the terms to a dictionary, and gives a function to their numbers there.
    pub(crate) fn copy_to(&mut self, terms: &mut Dictionary, mut ids: Vec<Id>) -> impl Fn(Id) -> model::Id + use<> {
        ids.sort_unstable();
        ids.dedup();
        let numbers = Vec::from_iter(self.spell(&ids).iter().map(|term| terms.intern(term)));
        move |id| numbers[ids.partition_point(|&other| other < id)]
    }

    /// For a message.
    pub(crate) fn show(&mut self, triple: Triple, prefixes: &Prefixes) -> String {
        let mut terms = Dictionary::default();
        let number = self.copy_to(&mut terms, triple.into());
        prefixes.triple(&terms, triple.map(number))
    }
}
