//! The statements after an edit. Only the triples that the edit can bear on are read again.

use super::reading::{Excerpt, Reading};
use super::{Aliases, DECLARATIONS, Fact, Input, Reifiers, Skips, Stated, Statements};
use crate::error::Result;
use crate::graph::{Keyed, Patched, Quads, storage_order};
use crate::model::{Bound, Dictionary, Id, Key, Triple, vocab};
use std::collections::BTreeSet;

/// With more edited statements than this, and than an eighth of all, reading all is quicker.
const MANY_STATEMENTS: usize = 1000;

impl Statements {
    /// These were read from `before`, and `input` differs from that in the `edited` statements. Gives its statements, and
    /// the triples of which they say something else. A bad statement is an error, even where the input is read leniently.
    /// `None` if step 0 may have moved.
    pub fn revised(&self, before: &Input, input: &Input, edited: &[Stated]) -> Result<Option<(Self, Vec<Triple>)>> {
        let (revised, mut triples) = match self.revised_in_part(before, input, edited)? {
            Some(found) => found,
            None => {
                let mut revised = Self::read_stamped(input)?;
                if revised.skipped > self.skipped {
                    let mut strict = input.clone();
                    strict.options.lenient = false;
                    Self::read_stamped(&strict)?;
                }
                let Some(facts) = self.on_same_clock(revised.facts.iter()) else { return Ok(None) };
                (revised.facts, revised.clock) = (facts.into(), self.clock);
                let annotated = [self, &revised].into_iter().flat_map(|own| own.facts.iter().map(|fact| fact.triple));
                let mut triples = self.plain.differences(&revised.plain);
                triples.extend(annotated.chain(edited.iter().map(|stated| stated.0)));
                triples.sort_unstable();
                triples.dedup();
                (revised, triples)
            }
        };
        triples.retain(|&triple| !self.says_no_less(&revised, triple) || !revised.says_no_less(self, triple));
        let is_first = |fact: &Fact| fact.is_dated && (fact.span.from == 0 || fact.span.until == Some(0));
        let keeps_start = !triples.iter().any(|&triple| self.facts_about(triple).iter().any(is_first))
            && (!self.clock.is_dated() || self.facts.iter().any(|fact| fact.is_dated));
        Ok(keeps_start.then_some((revised, triples)))
    }

    /// Whether they have all that `other` says of the triple.
    pub fn says_no_less(&self, other: &Self, triple: Triple) -> bool {
        let (ours, theirs) = (self.facts_about(triple), other.facts_about(triple));
        // Facts keep their order, so one pass tells.
        let mut rest = ours.iter();
        self.plain.get(triple).is_within(other.plain.get(triple))
            && theirs.iter().all(|fact| rest.any(|own| own == fact))
            && other.stated_evidence(triple).is_none_or(|evidence| self.stated_evidence(triple) == Some(evidence))
            && other.named.stating(triple).all(|quad| self.named.has(quad))
    }

    /// Whether a triple can change what the schema declares.
    pub fn declares(&self, triple: Triple, terms: &Dictionary) -> bool {
        let meanings = || terms.iri(triple[1]).into_iter().flat_map(|iri| self.aliases.meanings(iri));
        DECLARATIONS.contains(&Key::of(triple))
            || meanings().any(|meaning| !vocab::is_annotation(meaning))
            || (triple[1] == vocab::TYPE && self.schema.has_types())
    }

    /// `None` if all has to be read.
    fn revised_in_part(&self, before: &Input, input: &Input, edited: &[Stated]) -> Result<Option<(Self, Vec<Triple>)>> {
        let (terms, asserted) = (&*input.terms, input.asserted());
        if edited.len() > MANY_STATEMENTS.max((self.plain.len() + self.facts.len()) / 8)
            || self.skipped > 0
            || !self.gained.is_empty()
            || !terms.misspelt().is_empty()
            || super::alignment::may_have_mappings(terms)
            || Aliases::of(input, &Aliases::default()) != self.aliases
        {
            return Ok(None);
        }
        let (triples, mut nodes) = self.reach(before, input, edited);
        let reifiers = Reifiers::new(asserted, terms);
        // OWL annotates an axiom with blank nodes through a copy of it, which no index leads to.
        let has_copies = [before, input].iter().any(|own| own.asserted().relation(vocab::ANNOTATED_SOURCE).is_some());
        let may_be_copied = |triple: Triple| has_copies && triple[1] != vocab::REIFIES && reifiers.has_blank(triple);
        if triples.iter().any(|&triple| may_be_copied(triple) || self.declares(triple, terms)) {
            return Ok(None);
        }

        let mut excerpt = Excerpt::default();
        for (document, index) in input.documents.iter().zip(0..) {
            excerpt.named.extend(triples.iter().flat_map(|&triple| document.named.stating(triple)));
            excerpt.add(index, [], triples.iter().flat_map(|&triple| document.facts.get(storage_order(triple))));
        }
        nodes.extend(excerpt.named.iter().map(|quad| quad[3]));
        nodes.extend(triples.iter().flat_map(|&triple| reifiers.of(triple).into_iter().chain([triple[0]])));
        for (document, index) in input.documents.iter().zip(0..) {
            excerpt.add(index, nodes.iter().flat_map(|&node| document.annotations.get(node)), []);
            // One member shows that a node is a graph.
            excerpt.named.extend(
                nodes.iter().flat_map(|&node| document.named.candidates([None, None, None, Some(node)]).next()),
            );
        }
        excerpt.aliased.extend(nodes.iter().flat_map(|&node| self.aliases.statements(input, Some(node))));
        let Reading { facts, evidence, named, scaffolding, .. } =
            excerpt.read(input, &self.aliases, Default::default(), &mut Skips::new(false))?;
        let Some(facts) = self.on_same_clock(facts.iter()) else { return Ok(None) };
        let (facts, evidence, named) = (Patched::from(facts), Patched::from(evidence), Quads::new(named));

        // Asking first builds the index, and so the clone has it too.
        let [gone, new] = [[&self.named, &named], [&named, &self.named]].map(|[ours, theirs]| {
            triples
                .iter()
                .flat_map(|&triple| ours.stating(triple))
                .filter(|&quad| !theirs.has(quad))
                .collect::<Vec<_>>()
        });
        let (mut revised, mut plain) = (self.clone(), Vec::new());
        revised.named.set(&gone, false);
        revised.named.set(&new, true);
        for &triple in &triples {
            let key = storage_order(triple);
            let is_annotated = !facts.get(key).is_empty();
            let is_plain = asserted.get(triple).is_known() && !is_annotated && !scaffolding.contains(&triple);
            if (is_plain || is_annotated) && self.schema.missing_type(triple, &self.plain, terms).is_some() {
                return Ok(None);
            }
            plain.push((triple, if is_plain { Bound::TRUE } else { Bound::UNKNOWN }));
            copy(&facts, &mut revised.facts, key);
            copy(&evidence, &mut revised.evidence, key);
        }
        revised.plain.set_all(plain);
        Ok(Some((revised, triples.into_iter().collect())))
    }

    /// The triples whose statements the edit can change, and the nodes whose annotations it can make wrong.
    fn reach(&self, before: &Input, input: &Input, edited: &[Stated]) -> (BTreeSet<Triple>, BTreeSet<Id>) {
        let mut triples: BTreeSet<Triple> =
            edited.iter().map(|own| own.0).filter(|own| !vocab::is_annotation(own[1])).collect();
        let mut nodes: BTreeSet<Id> = edited.iter().map(|own| own.0[0]).collect();
        for &node in &nodes {
            let annotations = [before, input].map(|own| own.annotations_of(node, &self.aliases));
            for own in [before, input].into_iter().filter(|_| annotations.iter().any(|own| !own.is_empty())) {
                let reified = Reifiers::new(own.asserted(), &input.terms).resolve(node).unwrap_or_default();
                triples.extend(reified.triples.into_iter().chain(reified.scaffolding));
            }
            if annotations[0] != annotations[1] {
                triples.extend(input.documents.iter().flat_map(|document| document.named.members(node)));
            }
        }
        nodes.extend(edited.iter().filter_map(|own| own.1));
        (triples, nodes)
    }
}

fn copy<T: Keyed + PartialEq>(from: &Patched<T>, to: &mut Patched<T>, key: T::Key) {
    if from.get(key) != to.get(key) {
        to.set(key, from.get(key).to_vec());
    }
}
