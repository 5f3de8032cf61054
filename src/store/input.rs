//! The first part of a snapshot: all that a run starts from. Every later release has to be able to read it.

use super::settings::{File, Reading, Running, Settings};
use super::stream::{Reader, Writer, damaged};
use crate::rule_set::RuleSet;
use annolog_core::facts::{Document, Fact, Input};
use annolog_core::graph::Quads;
use annolog_core::model::{Bound, Dictionary, Id, Span};
use annolog_engine::RunOptions;
use annolog_syntax::rules::RuleFile;
use std::{io::Result, sync::Arc};

/// Stands for the default graph, and twice for a span without an end.
const NONE: u32 = u32::MAX;

pub(super) fn halves(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

pub(super) fn whole(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// `terms` are the input's, or go on from them.
pub(super) fn write(
    input: &Input,
    terms: &Dictionary,
    rules: &RuleSet,
    options: &RunOptions,
    out: &mut Writer<'_>,
) -> Result<()> {
    let rivals = input.prefixes.iter().filter_map(|(name, _)| Some((name, input.prefixes.rival(name)?)));
    out.json(&Settings {
        rules: rules.files.iter().map(|file| ((&file.text).into(), Reading(file.options.clone()))).collect(),
        paths: rules.paths.iter().map(|text| (&**text).into()).collect(),
        passes: rules.passes,
        horizon: input.horizon,
        reading: Reading(input.options.clone()),
        run: Running::of(options.clone()),
        prefixes: input.prefixes.iter().chain(rivals).map(|(name, iri)| (name.into(), iri.into())).collect(),
        has_fallback_prefix: input.prefixes.has_fallback,
        mapped_columns: input.mapped_columns.clone(),
        warnings: input.warnings.clone(),
        documents: input.documents.iter().map(|document| (document.name.clone(), document.warnings.clone())).collect(),
        blank_nodes: terms.blanks,
    })?;
    let encoded = (0..terms.len()).map(|id| terms.encoded(id));
    out.rows(encoded.clone().map(|term| [term.len() as u32]))?;
    out.text(encoded)?;
    for document in &input.documents {
        out.graph(&document.default)?;
        out.rows(document.named.iter())?;
        out.rows(document.annotations.iter().map(|&([s, p, o], graph)| [s, p, o, graph.unwrap_or(NONE)]))?;
        out.rows(document.facts.iter().map(
            |&Fact { triple: [s, p, o], bound, span, is_static, has_bound, has_lower, .. }| {
                let ([a, b], [c, d]) = (halves(span.from), halves(span.until.unwrap_or(u64::MAX)));
                [
                    s,
                    p,
                    o,
                    bound.lower,
                    bound.upper,
                    a,
                    b,
                    c,
                    d,
                    u32::from(is_static) | u32::from(has_bound) << 1 | u32::from(has_lower) << 2,
                ]
            },
        ))?;
    }
    Ok(())
}

pub(super) fn read(from: &mut Reader<'_>) -> Result<(Input, RuleSet, RunOptions)> {
    let (settings, lengths, mut input): (Settings, _, _) = (from.json()?, from.words()?, Input::default());
    let misfit = || damaged("its terms do not fit");
    let stored = Dictionary::from_text(from.text()?, &lengths, settings.blank_nodes).ok_or_else(misfit)?;
    let (terms, new_ids) = match stored.has_vocabulary() {
        true => (stored, None),
        false => stored.renumbered().map(|(terms, ids)| (terms, Some(ids))).ok_or_else(misfit)?,
    };
    input.terms = terms.into();
    let fact = |[s, p, o, lower, upper, a, b, c, d, flags]: [u32; 10]| {
        let span = Span { from: whole(a, b), until: Some(whole(c, d)).filter(|&until| until != u64::MAX) };
        Fact {
            has_bound: flags & 2 != 0,
            has_lower: flags & 4 != 0,
            ..Fact::new([s, p, o], Bound::of(lower, upper), span, flags & 1 != 0)
        }
    };
    let annotation = |[s, p, o, graph]: [Id; 4]| ([s, p, o], Some(graph).filter(|&graph| graph != NONE));
    for (name, warnings) in settings.documents {
        let (default, named) = (from.graph()?, Quads::new(from.rows()?));
        let annotations = Vec::from_iter(from.rows()?.into_iter().map(annotation)).into();
        let facts = Vec::from_iter(from.rows()?.into_iter().map(fact)).into();
        let document = Document { name, default, named, annotations, facts, warnings };
        input.documents.push(Arc::new(new_ids.iter().fold(document, |document, ids| document.renumbered(ids))));
    }
    settings.prefixes.iter().for_each(|(name, iri)| input.prefixes.add(name, iri));
    (input.prefixes.has_fallback, input.has_spare_terms) = (settings.has_fallback_prefix, true);
    (input.horizon, input.options, input.warnings) = (settings.horizon, settings.reading.0, settings.warnings);
    input.mapped_columns = settings.mapped_columns;
    let file = |(file, reading): (File, Reading)| RuleFile { text: file.into(), options: reading.0, from: 0 };
    let rules = RuleSet {
        files: settings.rules.into_iter().map(file).map(Arc::new).collect(),
        paths: settings.paths.into_iter().map(|file| Arc::new(file.into())).collect(),
        passes: settings.passes,
        ..RuleSet::default()
    };
    Ok((input, rules, settings.run.options().ok_or_else(|| damaged("a setting is unknown"))?))
}
