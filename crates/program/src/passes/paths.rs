//! Turning a path whose edges keep changing into rules.
//!
//! A search starts afresh each time that the rule is matched. In `CONSTRUCT { ?y :open ?z } WHERE { :a :open* ?y . ?y :p ?z }`
//! each round adds one edge, and so the searches add up to a square. This pass gives each state of the path's
//! [`Automaton`] a hidden relation, from a first node to the nodes that it reaches in that state, and each move a rule. Then
//! the rounds go on from where they were.

use crate::{
    Arg, Atom, Automaton, Body, Builder, Clause, Dependencies, Expr, Head, Mode, Nested, PathAtom, Program, Rule, Scope,
};
use annolog_core::facts::Schema;
use annolog_core::model::{Dictionary, Id, Key, KeySet};
use std::sync::Arc;

/// For each rule that has a path, the keys that users' rules on a cycle with it write. A profile's rules do not count, as
/// they seem to write every key.
pub fn recursive_paths(program: &Program, schema: &Schema) -> Vec<(usize, KeySet)> {
    let has_path = |rule: &Rule| !rule.is_built_in() && rule.body.reads().iter().any(|read| read.atom.is_none());
    let mut found: Vec<_> = (0..program.rules.len())
        .filter(|&rule| has_path(&program.rules[rule]))
        .map(|rule| (rule, KeySet::default()))
        .collect();
    if !found.is_empty() {
        let dependencies = Dependencies::new(&program.rules, Some(Vec::new()), schema);
        for component in dependencies.components() {
            for at in component
                .iter()
                .filter_map(|rule| found.binary_search_by_key(rule, |own| own.0).ok())
                .collect::<Vec<_>>()
            {
                found[at].1 = component.iter().flat_map(|&rule| &dependencies.writes[rule]).copied().collect();
            }
        }
    }
    found
}

/// `recursive` is from [`recursive_paths`], and `timed` are the keys that change at many steps. Each rule keeps its position
/// and its stratum, and the new ones come last.
pub fn paths_to_rules(
    program: &Program,
    recursive: &[(usize, KeySet)],
    timed: &KeySet,
    terms: &mut Dictionary,
) -> Program {
    let mut pass = Pass { program: program.clone(), timed, terms };
    for (index, written) in recursive {
        let rule = &*program.rules[*index];
        let mut builder = Builder::continuing(rule);
        let body = pass.body(rule, &rule.body, &[], written, &mut builder);
        pass.program.rules[*index] = Arc::new(builder.variant(rule, body, rule.heads.clone()));
    }
    let added = std::iter::repeat_n((0, Mode::Monotone), pass.program.rules.len() - program.rules.len());
    pass.program.placed(program.placements().into_iter().chain(added))
}

struct Pass<'a> {
    program: Program,
    timed: &'a KeySet,
    terms: &'a mut Dictionary,
}

impl Pass<'_> {
    /// `outer` are the patterns that the bodies around it have to match.
    fn body(&mut self, rule: &Rule, body: &Body, outer: &[&Atom], written: &KeySet, builder: &mut Builder) -> Body {
        let atoms: Vec<&Atom> = outer.iter().copied().chain(body.iter().filter_map(Clause::plain_atom)).collect();
        let rewrite = |clause: &Clause| match clause {
            Clause::Union(branches) => {
                Clause::Union(branches.iter().map(|own| self.body(rule, own, &atoms, written, builder)).collect())
            }
            Clause::Path(path) if let Some(atom) = self.path(rule, path, &atoms, written, builder) => {
                Clause::Atom(atom)
            }
            Clause::Filter(Expr::Exists(nested)) => {
                let body = self.body(rule, &nested.body, &[], written, builder);
                Clause::Filter(Expr::Exists(Nested { body, ..nested.clone() }))
            }
            _ => clause.clone(),
        };
        Body::new(body.iter().map(rewrite).collect())
    }

    /// Adds the path's rules, and gives the pattern that takes its place.
    fn path(
        &mut self,
        rule: &Rule,
        path: &PathAtom,
        atoms: &[&Atom],
        written: &KeySet,
        builder: &mut Builder,
    ) -> Option<Atom> {
        let predicates = path.path.predicates().into_iter().collect::<Option<Vec<Id>>>()?;
        let reads = |keys: &KeySet| predicates.iter().any(|&own| keys.overlaps(Key::of_pattern(Some(own), None)));
        let anchors = |end: Arg| atoms.iter().filter(move |atom| end.slot().is_some() && atom.terms.contains(&end));
        // The end with the fewest values, as far as the text tells.
        let narrowness = |end: Arg| match end {
            Arg::Constant(_) => Some(usize::MAX),
            Arg::Slot(_) => anchors(end).map(|atom| 3 - atom.term_slots().len()).max(),
        };
        let is_forward = narrowness(path.ends[0]) >= narrowness(path.ends[1]);
        let [first, last] = if is_forward { path.ends } else { [path.ends[1], path.ends[0]] };
        // From many first nodes, the relation could be much larger than the searches of all steps.
        let is_changing = reads(written) || (reads(self.timed) && narrowness(first) >= Some(2) && rule.is_monotone());
        if !is_changing || path.scope != Scope::Default || narrowness(first).is_none() || path.reads_nodes() {
            return None;
        }

        let (automaton, t_norm) = (Automaton::new(&path.path, is_forward), path.strength.map(|own| own.0));
        let mut relation = || Arg::Constant(self.program.add_hidden(self.terms));
        let (starts, states): (Arg, Vec<Arg>) = (relation(), automaton.states().map(|_| relation()).collect());
        let anchors = anchors(first).map(|atom| Clause::Atom(atom.without_slots_for_bounds())).collect();
        let seed = builder.variant(rule, Body::new(anchors), vec![Head::new([first, starts, first])]);
        self.program.rules.push(Arc::new(seed));

        let mut add = |from: Arg, label: Option<(Id, bool)>, to: Arg| {
            let mut builder = Builder::new(t_norm);
            let [start, here, there] = ["start", "here", "there"].map(|name| builder.variable(name));
            let mut body = vec![builder.premise([start, from, here])];
            body.extend(label.map(|(predicate, is_forward)| {
                let [subject, object] = if is_forward { [here, there] } else { [there, here] };
                builder.premise([subject, Arg::Constant(predicate), object])
            }));
            let head = Head::new([start, to, if label.is_some() { there } else { here }]);
            let rule = Rule { from: rule.from, ..builder.rule(&rule.name, &rule.place, body, vec![head]) };
            self.program.rules.push(Arc::new(rule));
        };
        if automaton.accepts_empty {
            add(starts, None, states[Automaton::START as usize]);
        }
        for state in automaton.states() {
            for &(label, next) in automaton.moves(state) {
                let label = label.and_then(|label| Some((label.predicate?, label.is_forward)));
                let is_first = state == Automaton::START && !automaton.accepts_empty;
                for from in [states[state as usize]].into_iter().chain(is_first.then_some(starts)) {
                    add(from, label, states[next as usize]);
                }
            }
        }
        let atom = builder.atom([first, states[automaton.accepting as usize], last], path.within);
        Some(Atom { lower: path.strength.map(|own| own.1), ..atom })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Path, Printer};
    use annolog_core::facts::Names;
    use annolog_core::model::Bound;

    /// The rules that `?y <head> ?z` from `<a> <open>* ?y . ?y <p> ?z` turns into.
    fn rewritten(head: &str) -> Vec<String> {
        let (mut terms, mut builder) = (Dictionary::default(), Builder::default());
        let [a, open, p, head] = ["urn:a", "urn:open", "urn:p", head].map(|iri| terms.intern_iri(iri));
        let [y, z] = ["y", "z"].map(|name| builder.variable(name));
        let path = Path::Repeat { path: Path::Edge(open).into(), allows_none: true, allows_many: true };
        let (ends, scope) = ([Arg::Constant(a), y], Scope::Default);
        let path = PathAtom { ends, path, scope, within: Bound::TRUE, strength: None, needs_node: false };
        let body = vec![Clause::Path(path), builder.premise([y, Arg::Constant(p), z])];
        let program = Program::new([builder.rule("r", "", body, vec![Head::new([y, Arg::Constant(head), z])])]);
        let program =
            paths_to_rules(&program, &recursive_paths(&program, &Schema::default()), &KeySet::default(), &mut terms);
        let names = Names { terms: &terms, prefixes: &Default::default(), graph: &Default::default() };
        program.rules.iter().map(|rule| Printer::new(&rule.names, names).rule(rule)).collect()
    }

    #[test]
    fn only_a_path_that_grows_with_its_rule_is_rewritten() {
        assert_eq!(rewritten("urn:other").len(), 1);
        let rules = rewritten("urn:open");
        assert!(rules.len() == 4 && rules.iter().all(|rule| !rule.contains('*')), "{rules:#?}");
    }
}
