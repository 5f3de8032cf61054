//! Labels, and the search by label or name.

use super::Browser;
use crate::error::Result;
use crate::inference::Inference;
use annolog_core::graph::unpair;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, is_hidden, vocab};
use annolog_engine::eval::Timeline;
use memchr::memmem;
use oxigraph::model::{NamedNodeRef, Term};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The local names of the properties that label a thing, the best first, and of those that only help to find it.
const LABELS: [&str; 4] = ["label", "prefLabel", "name", "title"];
const SYNONYMS: [&str; 2] = ["altLabel", "hasExactSynonym"];
/// A search ranks so many matches of each kind in each block, and says so if there are more.
const CANDIDATES: usize = 200;
const BLOCK: usize = 1 << 16;
const LONGEST_LABEL: usize = 300;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Class,
    Property,
    Thing,
    #[default]
    Unused,
}

pub(super) struct Names {
    /// By id.
    roles: Vec<Role>,
    blocks: Vec<Block>,
}

/// Local names and labels in lower case, each between two line breaks. To scan them takes less than to keep a tree.
#[derive(Default)]
struct Block {
    text: String,
    /// Where each line starts, and the term that it names.
    lines: Vec<(u32, Id)>,
}

fn local_name(iri: &str) -> &str {
    iri.trim_end_matches(['/', '#']).rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

impl Inference {
    fn properties_named(&self, locals: &[&str]) -> Vec<Id> {
        let rank = |id| locals.iter().position(|&own| self.job.terms.iri(id).map(local_name) == Some(own));
        let predicates = self.history.triples().relations().map(|own| own.0).filter(|&id| !is_hidden(id));
        let mut ranked = Vec::from_iter(predicates.filter_map(|id| Some((rank(id)?, id))));
        ranked.sort_unstable();
        ranked.into_iter().map(|own| own.1).collect()
    }

    pub(super) fn labelling(&self) -> Vec<Id> {
        self.properties_named(&LABELS)
    }

    /// One in English or in no language goes first. One that is known to be wrong does not count.
    pub(super) fn label(&self, id: Id, properties: &[Id]) -> Option<String> {
        let subject = self.history.equalities.representative(id);
        let holds = |triple| self.history.stretches(triple).any(|own| own.1.lower > 0);
        let label = properties.iter().find_map(|&property| {
            let objects = self.history.triples().objects(subject, property).into_iter();
            let labels =
                objects.filter(|&own| holds([subject, property, own])).filter_map(|own| self.job.terms.literal(own));
            labels.min_by_key(|own| (own.language().is_some_and(|tag| !tag.starts_with("en")), own.value()))
        });
        Some(label?.value().chars().take(LONGEST_LABEL).collect())
    }
}

impl Names {
    fn new(result: &Inference) -> Self {
        let (terms, graph, equalities) = (&result.job.terms, result.history.triples(), &result.history.equalities);
        let mut roles = vec![Role::Unused; terms.len() as usize];
        let mut note = |stored: Id, role: Role| {
            equalities.spelled(&stored).iter().for_each(|&id| roles[id as usize] = role.min(roles[id as usize]))
        };
        for (predicate, relation) in graph.relations().filter(|own| !is_hidden(own.0)) {
            note(predicate, Role::Property);
            for (subject, object) in relation.entries().map(|entry| unpair(entry.0)) {
                let ends = match (predicate, object) {
                    (vocab::SUB_CLASS_OF, _) | (vocab::TYPE, vocab::CLASS | vocab::RDFS_CLASS) => [Role::Class; 2],
                    (vocab::TYPE, _) => [Role::Thing, Role::Class],
                    (vocab::SUB_PROPERTY_OF, _) => [Role::Property; 2],
                    _ => [Role::Thing; 2],
                };
                [subject, object].into_iter().zip(ends).for_each(|(id, role)| note(id, role));
            }
        }
        // Each line has a term, and the term that has its text. Classes and properties come first, so that no limit hides them.
        let is_schema = |id: &Id| roles[*id as usize] < Role::Thing;
        let named = (0..terms.len()).filter(|&id| roles[id as usize] != Role::Unused && terms.iri(id).is_some());
        let labelling = result.properties_named(&[&LABELS[..], &SYNONYMS].concat());
        let labels = labelling
            .into_iter()
            .filter_map(|own| graph.relation(own))
            .flat_map(|own| own.entries().map(|entry| unpair(entry.0)));
        let (schema, things): (Vec<_>, Vec<_>) =
            named.map(|id| (id, id)).chain(labels).partition(|line| is_schema(&line.0));
        let text = |(id, source): (Id, Id)| match terms.iri(source).filter(|_| id == source) {
            Some(iri) => Some(percent_encoding::percent_decode_str(local_name(iri)).decode_utf8_lossy()),
            None => Some(terms.literal(source)?.value().into()),
        };
        let block = |lines: &[(Id, Id)]| {
            let mut block = Block { text: "\n".into(), lines: Vec::with_capacity(lines.len()) };
            for (id, text) in lines.iter().filter_map(|&line| Some((line.0, text(line)?))) {
                block.lines.push((block.text.len() as u32, id));
                block.text.extend(folded(&text).take(LONGEST_LABEL).chain(['\n']));
            }
            block
        };
        let blocks = schema.par_chunks(BLOCK).chain(things.par_chunks(BLOCK)).map(block).collect();
        Self { roles, blocks }
    }
}

/// So that `PATO:0000001` finds `PATO_0000001`, and `has part` finds `has_part`.
fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(char::to_lowercase).map(|c| if c.is_whitespace() || "_:-".contains(c) { ' ' } else { c })
}

impl Block {
    fn line(&self, index: usize) -> (&str, Id) {
        let (start, id) = self.lines[index];
        (&self.text[start as usize..self.lines.get(index + 1).map_or(self.text.len(), |next| next.0 as usize) - 1], id)
    }

    /// The lines in which `needle` ends.
    fn find(&self, needle: &str) -> impl Iterator<Item = (&str, Id)> {
        let skipped = usize::from(needle.starts_with('\n'));
        let found = memmem::find_iter(self.text.as_bytes(), needle.as_bytes()).map(move |at| at + skipped);
        found.filter_map(|at| Some(self.line(self.lines.partition_point(|line| line.0 as usize <= at).checked_sub(1)?)))
    }
}

impl Browser {
    fn names(&self, interrupt: &Interrupt) -> Result<(&Inference, &Names)> {
        let result = self.whole(interrupt)?;
        Ok((result, self.names.get_or_init(|| Names::new(result))))
    }

    /// The best `limit` things whose name or label has all the words, and whether there are more. Their IRIs start with `namespace`.
    pub fn search(&self, text: &str, namespace: &str, limit: usize, interrupt: &Interrupt) -> Result<Value> {
        let ((result, Names { roles, blocks }), text) = (self.names(interrupt)?, text.trim());
        let (terms, wanted) = (&result.job.terms, String::from_iter(folded(text)));
        let (words, wanted) = (Vec::from_iter(wanted.split_whitespace()), wanted.trim());
        let longest = words.iter().max_by_key(|word| word.len()).copied().unwrap_or("\n");
        let needles = [format!("\n{wanted}\n"), format!("\n{wanted}"), longest.into()];
        let is_match = |&(line, id): &(&str, Id)| {
            words.iter().all(|word| line.contains(word))
                && (namespace.is_empty() || terms.iri(id).is_some_and(|iri| iri.starts_with(namespace)))
        };
        let ranked = |block: &Block| {
            let of_kind = |(kind, needle): (usize, &String)| {
                let found = block.find(needle).filter(is_match).take(CANDIDATES.max(limit + 1));
                Vec::from_iter(found.map(|(line, id)| (kind + 1, roles[id as usize], line.len(), id)))
            };
            Vec::from_iter(needles.iter().enumerate().flat_map(of_kind))
        };
        let mut found: Vec<_> = blocks.par_iter().flat_map_iter(ranked).collect();
        let expanded =
            text.split_once(':').and_then(|(prefix, local)| Some([result.job.prefixes.get(prefix)?, local].concat()));
        let exact =
            terms.find(NamedNodeRef::new_unchecked(expanded.as_deref().unwrap_or(text.trim_matches(['<', '>']))));
        found.extend(exact.map(|id| (0, roles[id as usize], 0, id)).filter(|own| own.1 != Role::Unused));
        found.sort_unstable();

        let (mut seen, labels) = (rustc_hash::FxHashSet::default(), result.labelling());
        let mut found = found.into_iter().filter(|own| seen.insert(own.3));
        let entry = |(_, role, _, id): (_, Role, _, Id)| json!({"term": result.spelled(id), "label": result.label(id, &labels), "role": (["class", "property", "thing"][role as usize])});
        Ok(json!({"found": Value::from_iter(found.by_ref().take(limit).map(entry)), "hasMore": found.next().is_some()}))
    }

    /// For each term, its label or `null`.
    pub fn labels(&self, terms: &[Term], interrupt: &Interrupt) -> Result<Value> {
        let result = self.whole(interrupt)?;
        let properties = result.labelling();
        Ok(terms
            .iter()
            .map(|term| json!(result.job.terms.find(term).and_then(|id| result.label(id, &properties))))
            .collect())
    }

    /// Those of the names that no triple has, each with the one that was likely meant.
    pub fn strangers(&self, names: &[Term], interrupt: &Interrupt) -> Result<Value> {
        const COMPARED: usize = 300_000;
        let (result, Names { roles, blocks }) = self.names(interrupt)?;
        let terms = &result.job.terms;
        let stranger = |name: &Term| {
            let Term::NamedNode(iri) = name else { return None };
            let is_known = terms
                .find(name)
                .is_some_and(|id| roles[id as usize] != Role::Unused || id >= result.job.input.terms.len());
            (!is_known && !vocab::is_built_in(iri.as_str()) && !interrupt.is_raised()).then_some(())?;
            let wanted = String::from_iter(folded(local_name(iri.as_str())).take(LONGEST_LABEL));
            let lines =
                blocks.iter().flat_map(|block| (0..block.lines.len()).map(|index| block.line(index))).take(COMPARED);
            let near = lines
                .filter(|own| own.0.len().abs_diff(wanted.len()) <= 2)
                .map(|(line, id)| (strsim::osa_distance(line, &wanted), id));
            let near = near.min().filter(|own| own.0 <= 1 + wanted.len() / 5).map(|own| result.spelled(own.1));
            Some(json!({"term": name.to_string(), "near": near}))
        };
        Ok(names.iter().filter_map(stranger).collect())
    }
}
