//! Each class and each filler has a context, which holds its subsumers and its links. In a round all contexts with
//! mail work in parallel, each on its own data alone, and what they send each other is delivered for the next.

use super::index::{ANY, Index, Role};
use super::{Asserted, Signature};
use crate::error::Result;
use crate::ontology::{Class, ClassId, Classes};
use annolog_core::budget::Budget;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A round with fewer busy contexts than this stays on one thread.
const CONTEXTS_PER_TASK: usize = 64;
/// A subsumer or a link in a hash set that is two thirds full.
const BYTES_PER_CONCLUSION: usize = 12;
const WORK: &str = "the classifier";

/// A class, and the role whose ranges go with it, or `ANY`.
type Root = (ClassId, Role);

pub type Subsumers = FxHashSet<ClassId>;

/// The error is a contradiction, with an individual near it.
type Consistent<T> = std::result::Result<T, Option<ClassId>>;

#[derive(Clone, Copy)]
enum Mail {
    Subsumer(ClassId),
    /// A subsumer that a link gave, and so needs no link of its own.
    Composed(ClassId),
    LinkFrom(Root, Role),
    LinkTo(Root, Role),
}

type Letter = (Root, Mail);

#[derive(Default)]
struct Context {
    subsumers: Subsumers,
    sources: FxHashMap<Role, FxHashSet<Root>>,
    /// Only by the roles that end a chain.
    targets: FxHashMap<Role, FxHashSet<Root>>,
    /// What must have a member if this has one.
    fillers: Vec<Root>,
    offers: FxHashMap<Role, Vec<ClassId>>,
    groups: FxHashSet<u32>,
    individuals: Vec<ClassId>,
    data: Vec<ClassId>,
    /// It stands for values, which axioms about `owl:Thing` do not reach.
    is_data: bool,
    is_doubtful: bool,
}

/// What individuals turn out to be, because something that has a member can only be them.
type Learned = FxHashMap<ClassId, Vec<ClassId>>;

struct Worker<'a> {
    index: &'a Index<'a>,
    learned: &'a Learned,
    root: Root,
    own: &'a mut Context,
    pending: Vec<Mail>,
    sent: &'a mut Vec<Letter>,
}

impl Index<'_> {
    fn parts(&self, (class, role): Root) -> impl Iterator<Item = ClassId> {
        self.ranges.get(&role).into_iter().flatten().copied().chain([class])
    }
}

impl Worker<'_> {
    /// Gives the number of new conclusions. If the budget is spent, it leaves the context unfinished.
    fn run(&mut self, budget: &Budget) -> usize {
        let mut count = 0;
        if self.own.subsumers.is_empty() {
            let signature = self.index.signature;
            self.own.is_data = signature.declarations.is_data_property(self.root.1)
                || self.index.parts(self.root).any(|part| signature.is_data(part));
            self.pending.extend(self.index.parts(self.root).chain([Classes::THING]).map(Mail::Subsumer));
            self.derive(self.learned.get(&Classes::THING).filter(|_| !self.own.is_data));
        }
        while let Some(mail) = self.pending.pop() {
            if budget.afford(self.sent.len() * size_of::<Letter>()).is_break() {
                break;
            }
            match mail {
                Mail::Subsumer(class) | Mail::Composed(class) if self.own.subsumers.insert(class) => {
                    self.add(class, matches!(mail, Mail::Composed(_)))
                }
                Mail::LinkFrom(source, role) if self.own.sources.entry(role).or_default().insert(source) => {
                    let offers = self.own.offers.get(&role).into_iter().chain(self.index.domains.get(&role));
                    self.sent.extend(offers.flatten().map(|&class| (source, Mail::Composed(class))));
                    for &(second, whole) in self.index.starts.get(&role).into_iter().flatten() {
                        self.own
                            .targets
                            .get(&second)
                            .into_iter()
                            .flatten()
                            .for_each(|&target| link(self.index, source, whole, target, self.sent));
                    }
                }
                Mail::LinkTo(target, role) if self.own.targets.entry(role).or_default().insert(target) => {
                    for &(first, whole) in self.index.ends.get(&role).into_iter().flatten() {
                        self.own
                            .sources
                            .get(&first)
                            .into_iter()
                            .flatten()
                            .for_each(|&source| link(self.index, source, whole, target, self.sent));
                    }
                }
                _ => continue,
            }
            count += 1;
        }
        count
    }

    fn derive(&mut self, classes: Option<&Vec<ClassId>>) {
        self.pending.extend(classes.into_iter().flatten().copied().map(Mail::Subsumer));
    }

    fn add(&mut self, class: ClassId, is_composed: bool) {
        let (index, signature) = (self.index, self.index.signature);
        if let Some(data) = signature.data.get(&class) {
            self.derive(signature.implied.get(&class));
            for verdict in self.own.data.iter().map(|other| data.excludes(&signature.data[other])) {
                self.pending.extend((verdict == Some(true)).then_some(Mail::Subsumer(Classes::NOTHING)));
                self.own.is_doubtful |= verdict.is_none();
            }
            self.own.data.push(class);
        }
        let Some(node) = index.nodes.get(&class) else { return };
        for &(role, offer) in &node.offers {
            self.own.offers.entry(role).or_default().push(offer);
            self.sent.extend(
                self.own.sources.get(&role).into_iter().flatten().map(|&source| (source, Mail::Composed(offer))),
            );
        }
        if class == Classes::THING && self.own.is_data {
            return;
        }
        self.derive(Some(&node.told));
        let subsumers = &self.own.subsumers;
        if node.together.len() <= subsumers.len() {
            let found = node.together.iter().filter(|(other, _)| subsumers.contains(other));
            self.pending.extend(found.flat_map(|(_, both)| both).copied().map(Mail::Subsumer));
        } else {
            self.pending.extend(
                subsumers.iter().filter_map(|other| node.together.get(other)).flatten().copied().map(Mail::Subsumer),
            );
        }
        if !node.groups.iter().all(|&group| self.own.groups.insert(group)) {
            self.pending.push(Mail::Subsumer(Classes::NOTHING));
        }
        if class as usize >= signature.classes.len() {
            return;
        }
        match signature.classes[class] {
            Class::Some(role, filler) if node.is_concluded && !is_composed => {
                let adds_something = index.ranges.contains_key(&role) || signature.declarations.is_data_property(role);
                let target = (filler, if adds_something { role } else { ANY });
                self.own.fillers.push(target);
                self.sent.push((target, Mail::LinkFrom(self.root, ANY)));
                link(index, self.root, role, target, self.sent);
            }
            Class::HasSelf(role) if node.is_concluded => {
                link(index, self.root, role, self.root, self.sent);
                self.derive(index.ranges.get(&role));
                self.pending.extend(
                    index.supers[&role].iter().filter_map(|sup| index.loops.get(sup)).copied().map(Mail::Subsumer),
                );
            }
            Class::One(_) if !signature.is_data(class) => {
                self.own.individuals.push(class);
                self.derive(self.learned.get(&class));
            }
            _ => {}
        }
    }
}

fn link(index: &Index<'_>, source: Root, role: Role, target: Root, sent: &mut Vec<Letter>) {
    for &role in &index.supers[&role] {
        sent.push((target, Mail::LinkFrom(source, role)));
        sent.extend(index.ends.contains_key(&role).then_some((source, Mail::LinkTo(target, role))));
    }
}

struct Saturation<'a> {
    index: &'a Index<'a>,
    contexts: FxHashMap<Root, Box<Context>>,
    learned: Learned,
}

impl<'a> Saturation<'a> {
    /// Assumes that `inhabited` has a member.
    fn new(index: &'a Index<'a>, inhabited: ClassId, others: &[ClassId]) -> Result<Consistent<Self>> {
        let budget = Budget::new(index.signature.interrupt, 1);
        let mut this = Self { index, contexts: FxHashMap::default(), learned: Learned::default() };
        let starts: Vec<Root> =
            index.individuals.iter().chain([&Classes::THING, &inhabited]).map(|&class| (class, ANY)).collect();
        let roots = starts.iter().copied().chain(others.iter().map(|&class| (class, ANY)));
        let mut mail: Vec<_> = roots.map(|root| (root, Mail::Subsumer(root.0))).collect();
        while !mail.is_empty() {
            this.deliver(mail, &budget)?;
            let is_empty = |root: &Root| this.contexts[root].subsumers.contains(&Classes::NOTHING);
            if starts.iter().any(is_empty) {
                // Emptiness travels back along links, so it started where no link leads on to an empty individual.
                let is_inherited = |root: &Root| {
                    this.contexts[root]
                        .fillers
                        .iter()
                        .any(|to| is_empty(to) && index.individuals.binary_search(&to.0).is_ok())
                };
                let empty = starts[..index.individuals.len()].iter().filter(|root| is_empty(root));
                return Ok(Err(empty.min_by_key(|root| is_inherited(root)).map(|root| root.0)));
            }
            let mut news = Learned::default();
            for root in this.reach(starts.clone(), |context| context.fillers.clone()) {
                this.news_from(root).for_each(|(individual, class)| news.entry(individual).or_default().push(class));
            }
            let told = this.contexts.iter().flat_map(|(&root, context)| {
                context
                    .individuals
                    .iter()
                    .chain((!context.is_data).then_some(&Classes::THING))
                    .filter_map(|one| news.get(one))
                    .flatten()
                    .map(move |&class| (root, Mail::Subsumer(class)))
            });
            mail = told.collect();
            news.into_iter()
                .for_each(|(individual, classes)| this.learned.entry(individual).or_default().extend(classes));
        }
        Ok(Ok(this))
    }

    fn deliver(&mut self, mut mail: Vec<Letter>, budget: &Budget) -> Result<()> {
        while !mail.is_empty() {
            mail.par_sort_unstable_by_key(|letter| letter.0);
            let mut busy: Vec<_> = mail
                .chunk_by(|a, b| a.0 == b.0)
                .map(|own| (own, self.contexts.remove(&own[0].0).unwrap_or_default()))
                .collect();
            let work = |task: &mut [(&[Letter], Box<Context>)]| {
                let (mut sent, mut conclusions) = (Vec::new(), 0);
                for (letters, own) in task {
                    let pending = letters.iter().map(|letter| letter.1).collect();
                    conclusions += Worker {
                        index: self.index,
                        learned: &self.learned,
                        root: letters[0].0,
                        own,
                        pending,
                        sent: &mut sent,
                    }
                    .run(budget);
                }
                let _ = budget.charge(conclusions * BYTES_PER_CONCLUSION + sent.len() * size_of::<Letter>());
                sent
            };
            let sent = if busy.len() <= CONTEXTS_PER_TASK {
                work(&mut busy)
            } else {
                busy.par_chunks_mut(CONTEXTS_PER_TASK).flat_map_iter(work).collect()
            };
            self.contexts.extend(busy.into_iter().map(|(letters, own)| (letters[0].0, own)));
            budget.check(WORK)?;
            budget.refund(sent.len() * size_of::<Letter>());
            mail = sent;
        }
        Ok(())
    }

    fn reach(&self, mut pending: Vec<Root>, next: impl Fn(&Context) -> Vec<Root>) -> FxHashSet<Root> {
        let mut seen = FxHashSet::default();
        while let Some(root) = pending.pop() {
            if seen.insert(root) {
                pending.extend(next(&self.contexts[&root]));
            }
        }
        seen
    }

    /// What a member of this context would tell about individuals, or about `owl:Thing`.
    fn news_from(&self, root: Root) -> impl Iterator<Item = (ClassId, ClassId)> {
        let own = &self.contexts[&root];
        let everywhere =
            self.index.anywhere.iter().filter(|(filler, _)| !own.is_data && own.subsumers.contains(filler));
        let pairs = own
            .individuals
            .iter()
            .flat_map(move |&individual| self.index.parts(root).map(move |part| (individual, part)));
        let pairs = pairs.chain(everywhere.map(|&(_, class)| (Classes::THING, class)));
        pairs.filter(|(individual, part)| !self.contexts[&(*individual, ANY)].subsumers.contains(part))
    }

    fn take(&mut self, class: ClassId) -> Subsumers {
        self.contexts.remove(&(class, ANY)).map(|context| context.subsumers).unwrap_or_default()
    }
}

pub struct Classified {
    /// For each class that was asked about. Past the class expressions, ids mean nothing.
    pub subsumers: FxHashMap<ClassId, Subsumers>,
    /// A value met a datatype that we do not know, so a clash may have been missed.
    pub is_doubtful: bool,
}

/// The subsumers of `subs`: all that are names, and all among `sups`.
pub fn classify(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'_>],
    subs: &[ClassId],
    sups: &[ClassId],
) -> Result<Consistent<Classified>> {
    let index = Index::new(signature, inclusions, subs, sups);
    let mut shared = match Saturation::new(&index, Classes::THING, subs)? {
        Ok(shared) => shared,
        Err(culprit) => return Ok(Err(culprit)),
    };
    let is_doubtful = shared.contexts.values().any(|context| context.is_doubtful);
    // What a class's member would tell about individuals holds only if it has one, so it needs a run of its own.
    let telling = shared.contexts.keys().copied().filter(|&root| shared.news_from(root).next().is_some()).collect();
    let apart = shared.reach(telling, |context| context.sources.get(&ANY).into_iter().flatten().copied().collect());
    let (apart, together): (Vec<_>, Vec<_>) =
        Subsumers::from_iter(subs.iter().copied()).into_iter().partition(|&class| apart.contains(&(class, ANY)));
    let alone = |class| {
        let own = Saturation::new(&index, class, &[])?;
        Ok((class, own.map_or(Subsumers::from_iter([Classes::NOTHING]), |mut own| own.take(class))))
    };
    let mut subsumers: FxHashMap<_, _> = apart.into_par_iter().map(alone).collect::<Result<_>>()?;
    subsumers.extend(together.into_iter().map(|class| (class, shared.take(class))));
    Ok(Ok(Classified { subsumers, is_doubtful }))
}
