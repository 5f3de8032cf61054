//! Writing the triples that one worker owns, as one process would write them but for their order.

use crate::data::{Bound, Triple};
use crate::error::{Error, Result};
use crate::run::{Run, Stretches, bound_at, first_moment};
use crate::site::Site;
use crate::status::Phase;
use crate::terms::{self, Id, Sort};
use annolog_core::model::{ONE, Span, Step, decimal_text, vocab};
use annolog_engine::Update;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

/// The terms of so many triples are asked of their owners together.
const BATCH: usize = 1 << 15;
pub const TSV_HEADER: &str = "subject\tpredicate\tobject\tlower\tupper\tfrom\tuntil\n";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Tsv,
    Quads,
    /// With `rdf:Statement` in the place of `rdf:reifies`.
    Rdf11Quads,
}

/// A bound, and its first and last step. It has neither if it holds for the whole run.
type Stated = (Bound, Option<Step>, Option<Step>);

/// A triple of the output.
struct Entry {
    triple: Triple,
    spans: SmallVec<[Stated; 1]>,
    is_true_at_last: bool,
}

impl Run {
    /// With `all`, every span. Otherwise only where the bound is not the one that the input gives it.
    fn entry(&self, triple: Triple, stretches: &Stretches, all: bool) -> Entry {
        let first = first_moment(&self.job);
        let facts = self.store.facts_about(triple).iter().filter(|fact| !all && !fact.is_derived);
        let facts = Vec::from_iter(facts.map(|fact| fact.local()));
        let is_true_at_last = stretches.last().is_some_and(|own| own.1 == Bound::TRUE);
        if let ([], [(0, bound)]) = (&facts[..], &stretches[..]) {
            return Entry { triple, spans: smallvec![(*bound, None, None)], is_true_at_last };
        }
        let stated = if facts.is_empty() { vec![(0, None)] } else { annolog_engine::stated(&facts, Update::Intersect) };
        let mut steps = Vec::from_iter(
            stated.iter().map(|own| own.0).chain(stretches.iter().map(|own| own.0.saturating_sub(first))),
        );
        steps.sort_unstable();
        let mut spans: Vec<(Span, Bound)> = Vec::new();
        for from in steps.into_iter().filter(|&step| step <= self.last_step) {
            let inferred = bound_at(stretches, from + first);
            let is_stated = stated[stated.partition_point(|own| own.0 <= from) - 1].1 == Some(inferred.into());
            let bound = if is_stated { Bound::UNKNOWN } else { inferred };
            if spans.last().is_none_or(|last| last.1 != bound) {
                spans.last_mut().into_iter().for_each(|last| last.0.until = Some(from - 1));
                spans.push((Span { from, until: (!self.is_open).then_some(self.last_step) }, bound));
            }
        }
        // What starts at a date has a start, even if that is step 0.
        let is_timeless = bound_at(stretches, 0) == bound_at(stretches, first);
        let ends = |(Span { from, until }, bound)| match from == 0
            && until.is_none_or(|own| own == self.last_step)
            && is_timeless
        {
            true => (bound, None, None),
            false => (bound, Some(from), until),
        };
        Entry {
            triple,
            spans: spans.into_iter().filter(|own| own.1 != Bound::UNKNOWN).map(ends).collect(),
            is_true_at_last,
        }
    }

    /// The workers of one process share `out`.
    pub fn write(&self, site: &mut Site, form: Form, all: bool, out: &Mutex<impl Write>) -> Result<()> {
        site.gauge.get().phase = Phase::Writing;
        let (shows, is_listed) = (self.shows(), |key: crate::data::Key| all && key.predicate.sort() != Sort::Hidden);
        let plain =
            self.store.plain.triples(&is_listed).map(|triple| self.entry(triple, &smallvec![(0, Bound::TRUE)], all));
        let derived = self.stretches(&|_| true).filter(|own| shows(own.0)).map(|own| self.entry(own.0, &own.1, all));
        let mut entries = plain.chain(derived).filter(|entry| !entry.spans.is_empty()).peekable();
        let graph = format!(" {} .\n", self.job.terms.term(self.job.graph));
        let mut writer =
            Writer { run: self, form, graph, worker: site.index, reifiers: 0, lines: 0, text: String::new() };
        while site.any(entries.peek().is_some()) {
            let (batch, mut places, mut ids) =
                (Vec::from_iter(entries.by_ref().take(BATCH)), FxHashMap::default(), Vec::<Id>::new());
            let mut place = |id| *places.entry(id).or_insert_with(|| (ids.push(id), ids.len() - 1).1);
            let places = Vec::from_iter(batch.iter().map(|entry| entry.triple.map(&mut place)));
            let texts = site.spell_as(&ids, as_n_triples);
            if let Some(at) = ids.iter().position(|id| form == Form::Rdf11Quads && id.sort() == Sort::Triple) {
                return Err(Error::Write(io::Error::other(format!(
                    "RDF 1.1 has no triple terms, such as {}",
                    texts[at]
                ))));
            }
            batch
                .iter()
                .zip(places)
                .for_each(|(entry, places)| writer.entry(entry, places.map(|at| texts[at].as_str())));
            out.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .write_all(writer.text.as_bytes())
                .map_err(Error::Write)?;
            writer.text.clear();
            site.gauge.get().lines_written = writer.lines;
        }
        Ok(())
    }
}

fn as_n_triples(text: &str) -> String {
    if text.starts_with('<') { [text, ">"].concat() } else { terms::term_of(text).to_string() }
}

struct Writer<'r> {
    run: &'r Run,
    form: Form,
    /// The end of each quad.
    graph: String,
    worker: usize,
    reifiers: u64,
    lines: u64,
    text: String,
}

impl Writer<'_> {
    fn entry(&mut self, Entry { spans, is_true_at_last, .. }: &Entry, terms @ [s, p, o]: [&str; 3]) {
        let (clock, is_plain) = (self.run.job.statements.clock, spans[..] == [(Bound::TRUE, None, None)]);
        if self.form == Form::Tsv {
            for &(Bound { lower, upper }, from, until) in spans {
                self.text.extend([s, "\t", p, "\t", o]);
                if is_plain {
                    self.text.push_str("\t1\t1\t\t");
                } else {
                    let [from, until] = [from, until].map(|step| step.map_or(String::new(), |own| clock.text(own)));
                    self.text.extend(
                        [decimal_text(lower), decimal_text(upper), from, until].iter().flat_map(|cell| ["\t", cell]),
                    );
                }
                self.text.push('\n');
                self.lines += 1;
            }
            return;
        } else if *is_true_at_last {
            self.quad(terms);
        }
        for &(Bound { lower, upper }, from, until) in spans.iter().filter(|_| !is_plain) {
            let link = match self.form {
                Form::Rdf11Quads => {
                    let parts =
                        [vocab::SUBJECT, vocab::PREDICATE, vocab::OBJECT].into_iter().zip(terms.map(String::from));
                    [(vocab::TYPE, name(vocab::STATEMENT))].into_iter().chain(parts).collect()
                }
                _ => vec![(vocab::REIFIES, format!("<<( {s} {p} {o} )>>"))],
            };
            let degree = |units: u32| {
                format!(
                    "\"{}{}\"^^<{}decimal>",
                    decimal_text(units),
                    if units.is_multiple_of(ONE) { ".0" } else { "" },
                    vocab::XSD
                )
            };
            let steps = [(vocab::FROM, from), (vocab::UNTIL, until)]
                .into_iter()
                .filter_map(|(end, step)| Some((end, clock.literal(step?).to_string())));
            self.reifiers += 1;
            let reifier = format!("_:r{}x{}", self.worker, self.reifiers);
            for (property, value) in
                link.into_iter().chain([(vocab::LOWER, degree(lower)), (vocab::UPPER, degree(upper))]).chain(steps)
            {
                self.quad([&reifier, &name(property), &value]);
            }
        }
    }

    fn quad(&mut self, [s, p, o]: [&str; 3]) {
        self.text.extend([s, " ", p, " ", o, &self.graph]);
        self.lines += 1;
    }
}

fn name(term: annolog_core::model::Id) -> String {
    format!("<{}>", vocab::iri(term))
}
