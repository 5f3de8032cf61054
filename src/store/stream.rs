//! A sequence of little-endian 32-bit words, kept as numbered chunks that each end in their CRC-32.

use annolog_core::graph::{Graph, Index, Relation, Run};
use annolog_core::model::Bound;
use rustc_hash::FxHashMap;
use std::io::{self, Result};

/// With its checksum and its key, a chunk fits the megabyte that the database allots.
const CHUNK_BYTES: usize = (1 << 20) - 4096;

pub(super) fn damaged(what: &str) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!("it is damaged: {what}; restore a backup, or make it again from your files"),
    )
}

pub(super) fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub(super) fn unsealed(bytes: &[u8]) -> Result<&[u8]> {
    let checked =
        bytes.split_last_chunk().filter(|(content, sum)| crc32fast::hash(content) == u32::from_le_bytes(**sum));
    checked.map(|(content, _)| content).ok_or_else(|| damaged("a checksum is wrong"))
}

pub(super) struct Writer<'a> {
    chunk: Vec<u8>,
    store: &'a mut dyn FnMut(&[u8]) -> Result<()>,
    /// The number of each set of pairs that has been written, from 1.
    runs: FxHashMap<usize, u64>,
}

impl<'a> Writer<'a> {
    pub fn new(store: &'a mut dyn FnMut(&[u8]) -> Result<()>) -> Self {
        Self { chunk: Vec::new(), store, runs: FxHashMap::default() }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.chunk = sealed(std::mem::take(&mut self.chunk));
        (self.store)(&self.chunk).map(|()| self.chunk.clear())
    }

    fn bytes(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((now, later)) = bytes.split_at_checked(CHUNK_BYTES - self.chunk.len()) {
            self.chunk.extend_from_slice(now);
            self.flush()?;
            bytes = later;
        }
        self.chunk.extend_from_slice(bytes);
        Ok(())
    }

    pub fn number(&mut self, number: u64) -> Result<()> {
        self.bytes(&number.to_le_bytes())
    }

    pub fn words(&mut self, words: &[u32]) -> Result<()> {
        self.number(words.len() as u64)?;
        words.chunks(1 << 14).try_for_each(|some| {
            self.bytes(some.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        })
    }

    pub fn rows<const N: usize>(&mut self, rows: impl IntoIterator<Item = [u32; N]>) -> Result<()> {
        self.words(rows.into_iter().collect::<Vec<_>>().as_flattened())
    }

    /// The parts in a row, padded to whole words.
    pub fn text<'t>(&mut self, mut parts: impl Iterator<Item = &'t str> + Clone) -> Result<()> {
        let length: usize = parts.clone().map(str::len).sum();
        self.number(length as u64)?;
        parts.try_for_each(|part| self.bytes(part.as_bytes()))?;
        self.bytes(&[0; 3][..length.next_multiple_of(4) - length])
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> Result<()> {
        self.text([serde_json::to_string(value)?.as_str()].into_iter())
    }

    /// The run has to outlive the writer, or another could take its place in memory.
    pub fn run(&mut self, run: &Run) -> Result<()> {
        let earlier = self.runs.get(&run.identity()).copied();
        self.number(earlier.unwrap_or(0))?;
        if earlier.is_none() {
            self.runs.insert(run.identity(), self.runs.len() as u64 + 1);
            run.by_subject().parts().into_iter().try_for_each(|part| self.words(part))?;
        }
        let (usual, others) = run.exceptions();
        self.rows([(0, usual)].into_iter().chain(others).map(|(position, bound)| [position, bound.lower, bound.upper]))
    }

    pub fn graph(&mut self, graph: &Graph) -> Result<()> {
        self.rows(
            graph
                .relations()
                .map(|(predicate, relation)| [predicate, relation.runs().len() as u32, relation.len() as u32]),
        )?;
        graph.relations().flat_map(|(_, relation)| relation.runs()).try_for_each(|run| self.run(run))
    }
}

pub(super) struct Reader<'a> {
    chunk: Vec<u8>,
    position: usize,
    /// Puts the next chunk, checked, into the buffer.
    fetch: &'a mut dyn FnMut(&mut Vec<u8>) -> Result<()>,
    runs: Vec<Run>,
}

impl<'a> Reader<'a> {
    pub fn new(fetch: &'a mut dyn FnMut(&mut Vec<u8>) -> Result<()>) -> Self {
        Self { chunk: Vec::new(), position: 0, fetch, runs: Vec::new() }
    }

    fn bytes(&mut self, mut length: usize, mut take: impl FnMut(&[u8])) -> Result<()> {
        while length > 0 {
            if self.position == self.chunk.len() {
                (self.fetch)(&mut self.chunk)?;
                self.position = 0;
            }
            let some = length.min(self.chunk.len() - self.position);
            take(&self.chunk[self.position..][..some]);
            (self.position, length) = (self.position + some, length - some);
        }
        Ok(())
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut bytes = smallvec::SmallVec::<[u8; 8]>::new();
        self.bytes(8, |some| bytes.extend_from_slice(some))?;
        Ok(bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn list<T>(&mut self) -> Result<(usize, Vec<T>)> {
        let (length, mut list) = (self.number()? as usize, Vec::new());
        // One more, for the end that an index adds.
        list.try_reserve_exact(length.saturating_add(4)).map_err(|_| damaged("a length is out of range"))?;
        Ok((length, list))
    }

    pub fn words(&mut self) -> Result<Vec<u32>> {
        let (length, mut words) = self.list()?;
        self.bytes(4 * length, |some| words.extend(some.as_chunks().0.iter().copied().map(u32::from_le_bytes)))
            .map(|()| words)
    }

    pub fn rows<const N: usize>(&mut self) -> Result<Vec<[u32; N]>> {
        Ok(self.words()?.as_chunks().0.to_vec())
    }

    pub fn text(&mut self) -> Result<String> {
        let (length, mut bytes) = self.list()?;
        self.bytes(length.next_multiple_of(4), |some| bytes.extend_from_slice(some))?;
        bytes.truncate(length);
        String::from_utf8(bytes).map_err(|_| damaged("a text is not UTF-8"))
    }

    pub fn json<T: serde::de::DeserializeOwned>(&mut self) -> Result<T> {
        serde_json::from_str(&self.text()?).map_err(|error| damaged(&error.to_string()))
    }

    pub fn run(&mut self) -> Result<Run> {
        let mut number = self.number()? as usize;
        if number == 0 {
            let index = Index::from_parts([self.words()?, self.words()?, self.words()?]);
            self.runs.push(Run::of_index(index));
            number = self.runs.len();
        }
        let bounds = self.rows()?;
        let (pairs, ([_, lower, upper], others)) =
            self.runs.get(number - 1).zip(bounds.split_first()).ok_or_else(|| damaged("a run is missing"))?;
        let mut run = pairs.with_bound(Bound::of(*lower, *upper));
        others.iter().for_each(|&[position, lower, upper]| run.set_at(position as usize, Bound::of(lower, upper)));
        Ok(run)
    }

    pub fn graph(&mut self) -> Result<Graph> {
        let mut graph = Graph::default();
        for [predicate, runs, known] in self.rows()? {
            graph.adopt(
                predicate,
                Relation::of_runs((0..runs).map(|_| self.run()).collect::<Result<_>>()?, known as usize),
            );
        }
        Ok(graph)
    }
}
