//! From the files to each worker's statements.
//!
//! A thread beside each worker parses its share, a piece at a time. In each *turn*, every worker has the terms of one piece
//! numbered by their owners, and sends each quad to the owner of its subject.

mod annotations;
mod outline;

use crate::data::{Fact, Triple};
use crate::error::{Error, Result};
use crate::site::Site;
use crate::store::Store;
use crate::terms::{self, Id};
use annolog_core::facts::{Input, alignment};
use annolog_core::machine::thread_pool;
use annolog_core::model::{self, Prefixes, vocab};
use annolog_syntax::input::pieces::{Piece, Rest, Share};
use annolog_syntax::input::{Source, folder};
use rustc_hash::FxHashSet;
use std::path::PathBuf;
use std::sync::mpsc;

/// The files of one document.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Document {
    path: PathBuf,
    pub files: Vec<Share>,
}

/// Lists the documents that the sources stand for, and notes warnings in the input. It reads only the start of each file.
pub fn list(sources: Vec<Source<'_>>, input: &mut Input, first: usize) -> Result<Vec<Document>> {
    let (mut sources, warnings) = folder::documents(sources)?;
    input.warnings.extend(warnings);
    sources.sort_by_key(|source| folder::comes_last(&source.name, &input.options));
    let document = |(source, number): (Source<'_>, u32)| {
        let path = source.path().unwrap_or_default();
        let files = folder::parts(source)?.into_iter().map(|file| Share::of(&file, number, &input.options));
        Ok(Document { path, files: files.collect::<Result<_, _>>()? })
    };
    sources.into_iter().zip(first as u32..).map(document).collect()
}

/// What one worker has of the input.
pub struct Loaded {
    pub(crate) store: Store,
    /// The same on all workers: the prefixes, the declarations and the like. Rules are read against it.
    pub outline: Input,
    pub(crate) names: Vec<String>,
    pub statements: u64,
}

/// A triple, its graph or [`Id::UNBOUND`], and its document.
type Quad = (Triple, Id, u32);

struct Loader<'s> {
    site: &'s mut Site,
    /// It has no documents.
    input: Input,
    paths: Vec<PathBuf>,
    shares: u64,
    store: Store,
    /// Those in named graphs, which are among the plain triples too.
    named: Vec<(Triple, Id)>,
    annotations: Vec<Quad>,
    imports: Vec<Quad>,
    /// The facts whose documents do not assert their triples. Such a fact leaves a plain triple plain.
    beside: Vec<Fact>,
}

/// `input` has the options and the given prefixes. `by_value` is for a run with a profile.
pub fn load(site: &mut Site, input: Input, documents: &[Document], by_value: bool) -> Result<Loaded> {
    site.terms.borrow_mut().owners.by_value = by_value;
    // Relative IRIs resolve against the addresses that the files have on the first host.
    let bases =
        (site.index == 0).then(|| documents.iter().flat_map(|own| &own.files).map(|file| file.base.clone()).collect());
    let (mut documents, bases) = (documents.to_vec(), site.announce::<Vec<_>>(bases));
    documents.iter_mut().flat_map(|own| &mut own.files).zip(bases).for_each(|(file, base)| file.base = base);
    let (paths, store, named, annotations, imports, beside) = Default::default();
    let mut loader = Loader { site, input, paths, shares: 0, store, named, annotations, imports, beside };
    let options = loader.input.options.clone();
    let tables = documents
        .split_off(documents.partition_point(|own| !folder::comes_last(&own.path.to_string_lossy(), &options)));
    loader.read(documents)?;
    loader.read(tables)?;
    let imported = loader.imported()?;
    loader.read(imported)?;
    loader.store.tidy();
    let aliases = annolog_core::facts::Aliases::of(&loader.outline(&Default::default())?, &Default::default());
    loader.read_annotations(&aliases)?;
    let outline = loader.outline(&aliases)?;

    let Loader { site, store, paths, .. } = loader;
    let statements = (store.plain.len() + store.facts.len()) as u64;
    site.gauge.get().statements = statements;
    let names = paths.iter().map(|path| path.display().to_string()).collect();
    Ok(Loaded { store, outline, names, statements: site.sum(statements) })
}

/// What the thread that parses hands over.
enum Parsed {
    Piece(u32, Box<Piece>),
    Rest(u32, annolog_syntax::Result<Rest>),
}

impl Loader<'_> {
    fn name(&self, document: u32) -> String {
        self.paths.get(document as usize).map_or("the input".into(), |path| path.display().to_string())
    }

    fn bad_annotation(&self, error: annolog_core::Error) -> Error {
        match self.input.options.lenient {
            true => Error::Unsupported { place: error.to_string(), need: "to skip that takes the whole input".into() },
            false => error.into(),
        }
    }

    fn read(&mut self, documents: Vec<Document>) -> Result<()> {
        if documents.is_empty() {
            return Ok(());
        }
        self.paths.extend(documents.iter().map(|document| document.path.clone()));
        let files = documents.into_iter().flat_map(|document| document.files).collect();
        let mut hands = Share::deal(files, self.site.workers, self.shares);
        self.shares += hands.iter().map(|hand| hand.len() as u64).sum::<u64>();
        let (parsed, mut rests) = (self.parse(hands.swap_remove(self.site.index))?, Vec::new());
        loop {
            let piece = loop {
                match parsed.recv() {
                    Ok(Parsed::Piece(document, piece)) => break Some((document, piece)),
                    Ok(Parsed::Rest(document, rest)) => rests.push((document, rest?)),
                    Err(_) => break None,
                }
            };
            if !self.site.any(piece.is_some()) {
                break;
            }
            let (document, piece) = piece.unwrap_or_default();
            self.take_turn(document, *piece)?;
        }
        self.merge(rests);
        Ok(())
    }

    fn parse(&self, hand: Vec<Share>) -> Result<mpsc::Receiver<Parsed>> {
        let (sender, receiver) = mpsc::sync_channel(0);
        let (Input { prefixes, options, .. }, gauge) = (self.input.clone(), self.site.gauge.clone());
        gauge.get().bytes_to_read += hand.iter().map(|share| share.bytes.end - share.bytes.start).sum::<u64>();
        let pool = thread_pool(1, 2).map_err(|error| annolog_syntax::Error::read("the input", error))?;
        pool.spawn(move || {
            for share in hand {
                let (before, length) = (gauge.get().bytes_read, share.bytes.end - share.bytes.start);
                let report = |bytes: u64| gauge.get().bytes_read = before + bytes.min(length);
                let mut take = |piece| _ = sender.send(Parsed::Piece(share.document, Box::new(piece)));
                let rest = share.read(prefixes.clone(), &options, &report, &mut take);
                report(length);
                let _ = sender.send(Parsed::Rest(share.document, rest));
            }
        });
        Ok(receiver)
    }

    fn take_turn(&mut self, document: u32, Piece { terms, quads, facts }: Piece) -> Result<()> {
        if alignment::may_have_mappings(&terms) {
            let need = "the meaning of an alignment depends on the whole input".into();
            return Err(Error::Unsupported { place: self.name(document), need });
        }
        let (ids, workers, misspelt) = (self.site.intern_all(&terms), self.site.workers, terms.misspelt());
        let (id, mut fault) = (|number: model::Id| ids[number as usize], None);
        let mut unasserted: FxHashSet<_> = facts.iter().map(|fact| fact.triple).collect();
        let quads = quads.into_quads().map(|(triple, graph)| {
            if !unasserted.is_empty() {
                unasserted.remove(&triple);
            }
            if !misspelt.is_empty() {
                let mut nested = std::iter::successors(Some(triple), |outer| terms.triple(outer[2])).flatten();
                fault = fault.or(nested.find(|term| misspelt.contains(term)).map(|term| (triple, term)));
            }
            (id(triple[0]).owner(workers), (triple.map(id), graph.map(id), document))
        });
        for (triple, graph, document) in self.site.send(quads) {
            let quad = (triple, graph.unwrap_or_default(), document);
            match triple[1].in_vocabulary() {
                Some(predicate) if vocab::is_annotation(predicate) => self.annotations.push(quad),
                predicate => {
                    self.imports.extend((predicate == Some(vocab::IMPORTS)).then_some(quad));
                    self.named.extend(graph.map(|graph| (triple, graph)));
                    self.store.plain.push(triple);
                }
            }
        }
        let facts = facts
            .iter()
            .map(|own| (Fact { document, ..Fact::new(own.triple.map(id), own) }, unasserted.contains(&own.triple)));
        for (fact, is_beside) in self.site.send(facts.map(|own| (own.0.triple[0].owner(workers), own))) {
            if is_beside { &mut self.beside } else { &mut self.store.facts }.push(fact);
        }
        let Some((triple, term)) = fault else { return Ok(()) };
        let (file, statement) = (self.name(document), self.input.prefixes.triple(&terms, triple));
        let message = terms.iri(term).and_then(vocab::misspelling).unwrap_or_default();
        Err(self.bad_annotation(annolog_core::Error::Statement { file, statement, message }))
    }

    /// In the order of the documents, since the first binding of a prefix stands.
    fn merge(&mut self, rests: Vec<(u32, Rest)>) {
        let bindings = |prefixes: &Prefixes| {
            let own = prefixes.iter().filter(|own| prefixes.is_bound(own.0));
            let both = own.flat_map(|(name, iri)| {
                [Some(iri), prefixes.rival(name)].into_iter().flatten().map(move |iri| (name, iri))
            });
            Vec::from_iter(both.map(|(name, iri)| (name.to_owned(), iri.to_owned())))
        };
        let own = rests.into_iter().map(|(document, Rest { prefixes, mapped_columns, warnings })| {
            (document, bindings(&prefixes), prefixes.has_fallback, mapped_columns, warnings)
        });
        let Input { prefixes, options, mapped_columns, warnings, .. } = &mut self.input;
        for (_, bindings, has_fallback, columns, own) in self.site.unite(own) {
            bindings.iter().for_each(|(name, iri)| prefixes.add(name, iri));
            if has_fallback {
                prefixes.fall_back_on(options.namespace());
            }
            mapped_columns.extend(columns);
            warnings.extend(own);
        }
    }
}

impl Loaded {
    /// Gives the outline the input's other spellings of the literals among `terms`, and tells whether there were any.
    pub fn add_spellings(&mut self, site: &mut Site, terms: &model::Dictionary) -> bool {
        let literals = (0..terms.len()).filter(|&number| terms.literal(number).is_some());
        let (own, owners) = (site.terms.clone(), site.terms.borrow().owners);
        let texts =
            Vec::from_iter(literals.map(|number| terms.encoded(number)).filter(|text| owners.of(text) == site.index));
        let own = &own.borrow().own;
        let spellings = if texts.is_empty() { Default::default() } else { model::Spellings::of(own, |_| true) };
        let like = |text| {
            if let oxigraph::model::Term::Literal(own) = terms::term_of(text) {
                spellings.like(own.as_ref())
            } else {
                &[]
            }
        };
        let found = site.unite(texts.into_iter().flat_map(like).map(|&number| own.encoded(number).to_owned()));
        found.iter().for_each(|text| _ = std::sync::Arc::make_mut(&mut self.outline.terms).intern_encoded(text));
        !found.is_empty()
    }
}
