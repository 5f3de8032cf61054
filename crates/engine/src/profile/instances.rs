//! What the profile's rules read and write, given the schema.
//!
//! As written, `?c rdfs:subClassOf ?d . ?x a ?c` leads from every class to every class, and no user's negation could
//! stratify beside it. With the schema filled in, it leads from `:A` to `:B` only if `:A rdfs:subClassOf :B` can hold.

use crate::eval::{Goal, Planner, World};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Bound, Dictionary, Key, Value, is_hidden, vocab};
use annolog_program::{Arg, Atom, Body, Clause, Equality, Head, HeadTerm, Instance, PathAtom, Rule};
use rustc_hash::FxHashSet;

fn is_schema(atom: &Atom, terms: &Dictionary) -> bool {
    let is_built_in = |name| !is_hidden(name) && terms.iri(name).is_some_and(vocab::is_built_in);
    atom.key().name().is_some_and(is_built_in)
        && ![vocab::SAME_AS, vocab::DIFFERENT_FROM].map(Key::Property).contains(&atom.key())
}

/// The clauses that are about the schema, matching whatever is not unknown.
fn schema_part(body: &Body, terms: &Dictionary) -> Body {
    let copy = |clause: &Clause| match clause {
        Clause::Atom(atom) if is_schema(atom, terms) => Some(Clause::Atom(atom.relaxed())),
        Clause::Path(path) => Some(Clause::Path(PathAtom { within: Bound::UNKNOWN, strength: None, ..path.clone() })),
        Clause::Union(branches) => {
            Some(Clause::Union(branches.iter().map(|branch| schema_part(branch, terms)).collect()))
        }
        _ => None,
    };
    Body::new(body.iter().filter_map(copy).collect())
}

/// The instances of the `index`th rule over the triples of `world`.
pub(super) fn of(index: usize, rule: &Rule, world: &World<'_>) -> Vec<Instance> {
    let instance = |reads: Vec<Key>, writes: Vec<Key>| Instance { rule: index, reads, writes };
    let same_as = Key::Property(vocab::SAME_AS);
    match rule.equality() {
        // That a thing is itself changes nothing else.
        Some(Equality::Reflexivity) => return Vec::new(),
        // These keep a triple's key, unless its predicate or class has another name.
        Some(Equality::Subject) => return vec![instance(vec![same_as], vec![Key::Any])],
        Some(part @ (Equality::Predicate | Equality::Object)) => {
            let key = if part == Equality::Predicate { Key::Property } else { Key::Class };
            let pairs =
                world.state.matches([None, Some(vocab::SAME_AS), None]).into_iter().filter(|pair| pair[0] != pair[2]);
            return pairs.map(|[a, _, b]| instance(vec![key(a)], vec![key(b)])).collect();
        }
        _ => {}
    }
    let (schema, reads) = (schema_part(&rule.body, world.terms), rule.body.reads());
    let keys = |row: &[Value]| {
        let head_id = |term: &HeadTerm| term.arg()?.id(row, world.terms);
        let read = reads.iter().map(|read| read.atom.as_ref().map_or(read.key, |atom| atom.key_in(row, world.terms)));
        let written = rule.heads.iter().map(|head| Key::of_pattern(head_id(&head.terms[1]), head_id(&head.terms[2])));
        (read.collect::<Vec<_>>(), written.collect::<Vec<_>>())
    };
    // An instance whose head is one of its premises, as with `:A rdfs:subClassOf :A`, adds nothing.
    let is_idle = |row: &[Value]| {
        let fill = |arg: Arg| arg.id(row, world.terms).map_or(arg, Arg::Constant);
        let is_premise = |head: &Head| {
            let own = head.terms.each_ref().map(|term| term.arg().map(fill));
            rule.body
                .iter()
                .any(|clause| matches!(clause, Clause::Atom(atom) if atom.terms.map(|arg| Some(fill(arg))) == own))
        };
        rule.heads.iter().all(is_premise)
    };
    let mut planner = Planner::new(world, rule.width);
    let parts = planner.plan(&schema, &Goal::default()).fold(FxHashSet::default, |found, _, row| {
        found.extend((!is_idle(row)).then(|| keys(row)));
        GO_ON
    });
    parts.into_iter().flatten().map(|(reads, writes)| instance(reads, writes)).collect()
}
