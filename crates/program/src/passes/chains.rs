//! Recognizing the rules that extend a relation by one link, as in a transitive closure.

use crate::{Arg, Atom, Clause, Expr, Path, PathAtom, Rule, TNorm};
use annolog_core::model::{Bound, ONE};

/// `?a P ?c` from `?a P ?b . ?b L ?c`, or from `?a L ?b . ?b P ?c`. If `L` is `P`, the rule is *transitive*.
pub(super) struct Chain<'a> {
    /// The pattern of `P`.
    pub rest: &'a Atom,
    /// The pattern of `L`.
    pub link: &'a Atom,
    /// The position of the head's end that the link leads to: 0 or 2.
    pub moving: usize,
    pub t_norm: Option<TNorm>,
}

impl<'a> Chain<'a> {
    /// A transitive rule is a chain in both directions, and the end at `fixed` is the one that stays.
    pub fn of(rule: &'a Rule, fixed: usize) -> Option<Self> {
        let ([head], clauses) = (&rule.heads[..], rule.body.iter().collect::<Vec<_>>()) else { return None };
        let (t_norm, within) = match clauses[..] {
            [_, _] if head.constant_bound() == Some(Bound::TRUE) => (None, Bound::TRUE),
            // A product is rounded, so it depends on how the links are grouped.
            [_, _, Clause::Bind(_, Expr::Strength(t_norm, _))] if *t_norm != TNorm::Product => {
                (Some(*t_norm), Bound::of(1, ONE))
            }
            _ => return None,
        };
        let atoms = [clauses[0].plain_atom()?, clauses[1].plain_atom()?];
        let (a, predicate, c) = (head.terms[0].slot()?, head.terms[1].constant()?, head.terms[2].slot()?);
        let [left, right] = if atoms[0].terms[0] == Arg::Slot(a) { atoms } else { [atoms[1], atoms[0]] };
        let b = left.terms[2].slot()?;
        let is_chain = [left.terms[0], right.terms[0], right.terms[2]] == [a, b, c].map(Arg::Slot)
            && (a != b && b != c && a != c)
            && atoms.iter().all(|atom| atom.within == within && atom.terms[1].constant().is_some())
            && !rule.reads_bounds;
        let is_own = |atom: &Atom| atom.terms[1] == Arg::Constant(predicate);
        match (is_own(left), is_own(right)) {
            _ if !is_chain => None,
            (true, has_both) if !has_both || fixed == 0 => Some(Self { rest: left, link: right, moving: 2, t_norm }),
            (_, true) => Some(Self { rest: right, link: left, moving: 0, t_norm }),
            _ => None,
        }
    }

    pub fn is_transitive(&self) -> bool {
        self.rest.terms[1] == self.link.terms[1]
    }

    /// One or more links. The rule says no more with this in the place of one.
    pub fn links(&self) -> Option<PathAtom> {
        let Atom { terms: [subject, predicate, object], scope, within, lower, .. } = *self.link;
        let path = Path::Edge(predicate.constant()?).into();
        let path = Path::Repeat { path, allows_none: false, allows_many: true };
        let strength = self.t_norm.zip(lower);
        Some(PathAtom { ends: [subject, object], path, scope, within, strength, needs_node: false })
    }
}
