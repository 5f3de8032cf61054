//! Rules that are written in RDF: in a file of rules, or among the data.

use super::sparql::Setting;
use super::{RuleFile, shacl, swrl};
use crate::error::Result;
use crate::input::{Source, load_all};
use annolog_core::facts::{Input, Names};
use annolog_core::model::vocab;
use annolog_program::{Rule, TNorm, passes::Profile};

/// The file's SWRL and SHACL rules. Its other triples are not used.
pub(super) fn read_rules(file: &RuleFile, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    let (text, mut input) = (&file.text, Input { options: file.options.clone(), ..Input::default() });
    file.options.prefixes.iter().for_each(|(name, namespace)| input.prefixes.set(name, namespace));
    let source = text.base.iter().fold(Source::text(&text.name, &text.content), Source::with_base);
    load_all(&mut input, vec![source], &|_, _, _| ())?;
    for (name, namespace) in input.prefixes.iter() {
        if !setting.prefixes.is_bound(name) {
            setting.prefixes.add(name, namespace);
        }
    }
    setting.warnings.extend(input.documents.iter().flat_map(|document| document.warnings.clone()));
    let reader = swrl::Reader::new(Names { terms: &input.terms, prefixes: &input.prefixes, graph: input.asserted() });
    let mut rules = Vec::new();
    for numbered in reader.nodes().into_iter().zip(1..) {
        match reader.read(numbered, &text.name, propagate, setting) {
            Err(error) if file.options.lenient => setting.warnings.push(format!("skipped: {error}")),
            own => rules.extend(own?),
        }
    }
    rules.extend(shacl::read_rules(&input, propagate, setting)?);
    setting.warnings.extend(rules.is_empty().then(|| format!("{} holds no rule", text.name)));
    Ok(rules)
}

/// The SWRL rules among the data, if the profile runs them. There is a warning for each kind of rule that is not run.
/// `files` are the rule files, which may be data as well.
pub fn rules_in_data(
    input: &Input,
    files: &[&str],
    profile: Option<Profile>,
    propagate: Option<TNorm>,
    setting: &mut Setting<'_>,
) -> Vec<Rule> {
    let (graph, terms) = (input.asserted(), &*input.terms);
    setting.warnings.extend(shacl::unused(input, true, files));
    let (reader, mut rules, mut skipped) =
        (swrl::Reader::new(Names { terms, prefixes: &input.prefixes, graph }), Vec::new(), Vec::new());
    for (node, number) in reader.nodes().into_iter().zip(1..) {
        let types = graph.matches([Some(node), Some(vocab::TYPE), None]);
        let place = &input.documents[input.document_of(types[0]) as usize].name;
        if files.contains(&place.as_str()) {
            continue;
        } else if !matches!(profile, Some(Profile::OwlRl | Profile::OwlDl)) {
            setting.warnings.push(format!(
                "{place} has SWRL rules, which run only with --profile owl-rl or owl-dl, or if it is given after -r"
            ));
            break;
        }
        let outcome = match types.iter().all(|&triple| setting.statements.plain.get(triple).is_known()) {
            true => reader.read((node, number), place, propagate, setting).map_err(|error| error.to_string()),
            false => Err(format!("rule {number} of {place} has a time or a doubt of its own")),
        };
        match outcome {
            Ok(own) => rules.extend(own),
            // The DL reasoner has used it, or says why not.
            Err(_) if profile == Some(Profile::OwlDl) && !reader.has_built_in(node) => {}
            Err(why) => skipped.push(why),
        }
    }
    setting.warnings.extend(skipped.first().map(|first| match skipped.len() {
        1 => format!("1 SWRL rule is not run: {first}"),
        count => format!("{count} SWRL rules are not run, such as {first}"),
    }));
    rules
}
