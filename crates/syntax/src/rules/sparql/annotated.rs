//! Finding `s p o {| an:... |}` again among the plain triple patterns that the parser turns it into.

use annolog_core::facts::Aliases;
use annolog_core::model::{Id, vocab};
use oxigraph::model::NamedNode;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub(super) struct Annotated<'a> {
    pub triple: &'a TriplePattern,
    /// The `an:` properties with their values. Empty for a plain pattern.
    pub annotations: Vec<(Id, &'a TermPattern)>,
}

impl<'a> Annotated<'a> {
    /// Each annotation as what it means, as it was written, and its value.
    pub fn meanings(&self) -> impl Iterator<Item = (Id, Id, &'a TermPattern)> {
        let each = |&(property, value): &(Id, _)| vocab::spelled_out(property).map(move |own| (own, property, value));
        self.annotations.iter().flat_map(each)
    }
}

fn well_known(predicate: &NamedNodePattern) -> Option<Id> {
    let NamedNodePattern::NamedNode(node) = predicate else { return None };
    let is_it = |&(namespace, local): &(&str, &str)| node.as_str().strip_prefix(namespace) == Some(local);
    vocab::TERMS.iter().position(is_it).map(|id| id as Id)
}

fn reified(pattern: &TriplePattern) -> Option<&TriplePattern> {
    match &pattern.object {
        TermPattern::Triple(triple) if well_known(&pattern.predicate) == Some(vocab::REIFIES) => Some(triple),
        _ => None,
    }
}

/// The ends of a bound that the pattern's predicate stands for.
fn aliased_ends(pattern: &TriplePattern, aliases: &Aliases) -> impl Iterator<Item = Id> {
    let iri = if let NamedNodePattern::NamedNode(node) = &pattern.predicate { node.as_str() } else { "" };
    aliases.meanings(iri).filter(|term| (vocab::LOWER..=vocab::PROBABILITY).contains(term))
}

/// The `an:` annotations that a head gives through the user's own properties for a bound.
pub(super) fn implied(template: &[TriplePattern], aliases: &Aliases) -> Vec<TriplePattern> {
    let is_reifier = |node: &TermPattern| template.iter().any(|link| link.subject == *node && reified(link).is_some());
    let own = |pattern: &TriplePattern, end| TriplePattern {
        predicate: NamedNode::new_unchecked(vocab::iri(end)).into(),
        ..pattern.clone()
    };
    let annotations = template.iter().filter(|pattern| is_reifier(&pattern.subject));
    annotations.flat_map(|pattern| aliased_ends(pattern, aliases).map(move |end| own(pattern, end))).collect()
}

/// With `keeps_reifiers` the annotations stay ordinary patterns, and only the assertion that `{| |}` adds goes.
/// So it is with a user's own property for a bound, whose triple need not be true.
pub(super) fn group<'a>(patterns: &[&'a TriplePattern], aliases: &Aliases, keeps_reifiers: bool) -> Vec<Annotated<'a>> {
    let mut is_consumed = vec![false; patterns.len()];
    let mut groups: Vec<Option<Annotated<'a>>> = patterns.iter().map(|_| None).collect();
    for (index, link) in patterns.iter().enumerate() {
        let Some(triple) = reified(link) else { continue };
        let annotation = |other: usize| {
            let property = well_known(&patterns[other].predicate).filter(|&property| vocab::is_annotation(property))?;
            (patterns[other].subject == link.subject).then_some((other, property))
        };
        let own: Vec<_> = (0..patterns.len()).filter_map(annotation).collect();
        let has_bound = || {
            patterns.iter().any(|other| other.subject == link.subject && aliased_ends(other, aliases).next().is_some())
        };
        if own.is_empty() && !has_bound() {
            continue;
        }
        // `{| |}` is parsed as its reifiers and then the triple itself, which `<< >>` leaves out.
        let after = (index..patterns.len()).find(|&next| reified(patterns[next]) != Some(triple));
        if let Some(assertion) = after.filter(|&next| patterns[next] == triple) {
            is_consumed[assertion] = true;
        }
        if !keeps_reifiers && !own.is_empty() {
            own.iter().for_each(|&(other, _)| is_consumed[other] = true);
            let mentions = |other: &TriplePattern| other.subject == link.subject || other.object == link.subject;
            let is_used =
                |other: usize| !is_consumed[other] && reified(patterns[other]).is_none() && mentions(patterns[other]);
            is_consumed[index] = !(0..patterns.len()).any(is_used);
            let annotations = own.iter().map(|&(other, property)| (property, &patterns[other].object)).collect();
            groups[index] = Some(Annotated { triple, annotations });
        }
    }
    let plain =
        |index: usize| (!is_consumed[index]).then(|| Annotated { triple: patterns[index], annotations: vec![] });
    groups.into_iter().enumerate().flat_map(|(index, group)| group.into_iter().chain(plain(index))).collect()
}
