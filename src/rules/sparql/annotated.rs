//! Finding `s p o {| an:... |}` again among the plain triple patterns that the parser turns it into.

use crate::model::{Id, vocab};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub(super) struct Annotated<'a> {
    pub triple: &'a TriplePattern,
    /// The `an:` properties with their values. Empty for a plain pattern.
    pub annotations: Vec<(Id, &'a TermPattern)>,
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

/// With `keeps_reifiers` the annotations stay ordinary patterns, and only the assertion that `{| |}` adds goes.
pub(super) fn group<'a>(patterns: &[&'a TriplePattern], keeps_reifiers: bool) -> Vec<Annotated<'a>> {
    let mut is_consumed = vec![false; patterns.len()];
    let mut groups: Vec<Option<Annotated<'a>>> = patterns.iter().map(|_| None).collect();
    for (index, link) in patterns.iter().enumerate() {
        let Some(triple) = reified(link) else { continue };
        let annotation = |other: usize| {
            let property = well_known(&patterns[other].predicate).filter(|&property| vocab::is_annotation(property))?;
            (patterns[other].subject == link.subject).then_some((other, property))
        };
        let own: Vec<_> = (0..patterns.len()).filter_map(annotation).collect();
        if own.is_empty() {
            continue;
        }
        // `{| |}` is parsed as its reifiers and then the triple itself, which `<< >>` leaves out.
        let after = (index..patterns.len()).find(|&next| reified(patterns[next]) != Some(triple));
        if let Some(assertion) = after.filter(|&next| patterns[next] == triple) {
            is_consumed[assertion] = true;
        }
        if !keeps_reifiers {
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
