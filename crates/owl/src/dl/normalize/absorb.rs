//! Atoms for expressions: one that implies an expression, and a *guard*, which an expression implies.
//!
//! A guard is derived without a choice. It is *exact* if it is derived only where its expression holds. One that is not
//! still confines a disjunction to where it is needed: `r min 2 A` is guarded by `r some A`.

use super::shapes::{Shape, Signed};
use super::{Normalizer, Purpose};
use crate::dl::clauses::{Atom, LITERAL, Meaning, NOTHING, Restriction, THING, top};
use crate::dl::roles::RoleId;
use rustc_hash::FxHashSet;

impl Normalizer<'_> {
    pub(super) fn implies(&mut self, signed: Signed) -> Atom {
        let sort = Some(signed.is_data);
        self.atom(Purpose::Implies(signed), |this| match this.shape(signed) {
            Shape::Atom(atom, true) => atom,
            Shape::And(parts) if parts.is_empty() => top(signed.is_data),
            Shape::Or(parts) if parts.is_empty() => NOTHING,
            Shape::Loop(role, true) => this.clauses.add(Meaning::Loop(role), sort),
            Shape::Values(range) => this.clauses.add(Meaning::Values(range.into()), sort),
            Shape::AtLeast(count, role, filler) => {
                let own = Restriction { count, role, filler: this.implies(filler) };
                match own.filler {
                    NOTHING => NOTHING,
                    _ => this.atom(Purpose::AtLeast(own), |this| this.clauses.add(Meaning::AtLeast(own), sort)),
                }
            }
            Shape::AtMost(count @ 1.., role, filler) => {
                let own = Restriction { count, role: this.counted_role(role), filler: this.recognizer(role, filler) };
                this.atom(Purpose::AtMost(own), |this| this.clauses.add(Meaning::AtMost(own), sort))
            }
            _ => {
                let atom = this.plain(signed.is_data);
                this.require(atom, signed);
                atom
            }
        })
    }

    /// Makes the expression hold wherever `atom` does.
    fn require(&mut self, atom: Atom, signed: Signed) {
        match self.shape(signed) {
            Shape::And(parts) => {
                for part in parts {
                    // A deep part may be shared many times over, so it gets an atom of its own.
                    let (classes, is_short) = (&self.signature.classes, |own| self.abbreviations.contains_key(&own));
                    if classes.depth(part.class) < 3 && !part.is_data && !classes.any_part(part.class, is_short) {
                        self.require(atom, part);
                    } else {
                        let part = self.implies(part);
                        self.clauses.imply(atom, part);
                    }
                }
            }
            Shape::AtMost(0, role, filler) => {
                let filler = self.implies(!filler);
                self.universals.push((atom, role, filler));
            }
            Shape::Or(_) | Shape::Atom(_, false) | Shape::Loop(_, false) => self.clause(atom, &[signed], None),
            _ => {
                let own = self.implies(signed);
                self.clauses.imply(atom, own);
            }
        }
    }

    /// Where `condition` holds, so does one of the disjuncts, or else `last`.
    pub(super) fn clause(&mut self, condition: Atom, disjuncts: &[Signed], last: Option<Atom>) {
        let (mut pending, mut seen) = (Vec::from_iter(disjuncts.iter().rev().copied()), FxHashSet::default());
        let (mut body, mut head) = (vec![condition], Vec::new());
        while let Some(disjunct) = pending.pop() {
            match self.shape(disjunct) {
                _ if !seen.insert(disjunct) => {}
                Shape::And(parts) if parts.is_empty() => return,
                Shape::Or(parts) => pending.extend(parts.into_iter().rev()),
                _ if let Some(guard) = self.exact_guard(!disjunct) => body.push(guard),
                _ => head.push(disjunct),
            }
        }
        if head.len() + usize::from(last.is_some()) > 1 {
            head.iter().for_each(|&disjunct| body.extend(self.guard(!disjunct)));
        }
        let body = self.conjunction(body);
        if let ([only], None) = (&head[..], last) {
            return self.require(body, *only);
        }
        let mut head: Vec<_> = head.into_iter().map(|disjunct| (self.cost(disjunct), self.implies(disjunct))).collect();
        head.sort_by_key(|disjunct| disjunct.0);
        let head: Box<[_]> =
            head.into_iter().map(|disjunct| disjunct.1).chain(last).filter(|&atom| atom != NOTHING).collect();
        let head = match *head {
            [] => NOTHING,
            [only] => only,
            _ => self.clauses.add(Meaning::Or(head), Some(disjuncts[0].is_data)),
        };
        self.clauses.imply(body, head);
    }

    /// Cheap disjuncts are tried first. A name would also have to be ruled out as a subsumer later.
    fn cost(&mut self, disjunct: Signed) -> u8 {
        match self.shape(disjunct) {
            Shape::AtMost(..) | Shape::Values(_) => 0,
            Shape::And(_) | Shape::Or(_) | Shape::Loop(..) => 1,
            Shape::AtLeast(..) => 2,
            Shape::Atom(..) => 3,
        }
    }

    fn conjunction(&mut self, mut atoms: Vec<Atom>) -> Atom {
        atoms.sort_unstable();
        atoms.dedup();
        atoms.into_iter().reduce(|first, second| self.both(first, second)).unwrap_or(THING)
    }

    pub(super) fn both(&mut self, a: Atom, b: Atom) -> Atom {
        match (a, b) {
            (NOTHING, _) | (_, NOTHING) => NOTHING,
            (THING | LITERAL, only) | (only, THING | LITERAL) => only,
            _ if a == b => a,
            _ => self.atom(Purpose::Both(a.min(b), a.max(b)), |this| {
                let both = this.clauses.add(Meaning::Plain, this.clauses[a].is_data);
                this.clauses[a].pairs.push((b, both));
                this.clauses[b].pairs.push((a, both));
                both
            }),
        }
    }

    pub(super) fn is_exact(&mut self, signed: Signed) -> bool {
        if let Some(&is_exact) = self.exactness.get(&signed) {
            return is_exact;
        }
        let is_exact = match self.shape(signed) {
            Shape::Atom(_, is_positive) | Shape::Loop(_, is_positive) => is_positive,
            Shape::And(parts) | Shape::Or(parts) => parts.into_iter().all(|part| self.is_exact(part)),
            Shape::AtLeast(1, _, filler) => is_tested_by_value(filler) || self.is_exact(filler),
            Shape::AtLeast(..) | Shape::AtMost(..) | Shape::Values(_) => false,
        };
        self.exactness.insert(signed, is_exact);
        is_exact
    }

    pub(super) fn exact_guard(&mut self, signed: Signed) -> Option<Atom> {
        self.is_exact(signed).then(|| self.guard(signed))?
    }

    fn guard(&mut self, signed: Signed) -> Option<Atom> {
        if let Some(&guard) = self.guards.get(&signed) {
            return guard;
        }
        let guard = match self.shape(signed) {
            Shape::Atom(atom, is_positive) => is_positive.then_some(atom),
            Shape::Loop(role, true) => {
                self.counted_role(role);
                Some(self.atom(Purpose::Loop(role), |this| {
                    let atom = this.plain(false);
                    [role, role ^ 1].into_iter().for_each(|role| this.clauses.roles[role].loops.push(atom));
                    atom
                }))
            }
            Shape::And(parts) if parts.is_empty() => Some(top(signed.is_data)),
            Shape::And(parts) => {
                let guards: Vec<_> = parts.into_iter().filter_map(|part| self.guard(part)).collect();
                (!guards.is_empty()).then(|| self.conjunction(guards))
            }
            Shape::Or(parts) => {
                parts.into_iter().map(|part| self.guard(part)).collect::<Option<Vec<_>>>().map(|guards| {
                    let any = self.plain(signed.is_data);
                    guards.into_iter().for_each(|guard| self.clauses.imply(guard, any));
                    any
                })
            }
            Shape::AtLeast(count, role, filler) => {
                let filler = match count == 1 && is_tested_by_value(filler) {
                    true => self.recognizer(role, filler),
                    false => self.guard(filler).unwrap_or(THING),
                };
                Some(self.atom(Purpose::Neighbour(role, filler), |this| {
                    let atom = this.plain(false);
                    this.universals.push((if filler == LITERAL { THING } else { filler }, role ^ 1, atom));
                    atom
                }))
            }
            Shape::Loop(..) | Shape::AtMost(..) | Shape::Values(_) => None,
        };
        self.guards.insert(signed, guard);
        guard
    }

    /// An atom that each neighbour by the role has if it is in the class. Without an exact guard, that takes a choice.
    fn recognizer(&mut self, role: RoleId, class: Signed) -> Atom {
        self.exact_guard(class).unwrap_or_else(|| {
            self.atom(Purpose::Recognizes(role, class), |this| {
                let reached = this.atom(Purpose::Reached(role, class.is_data), |this| {
                    let atom = this.plain(class.is_data);
                    this.universals.push((THING, role, atom));
                    atom
                });
                let atom = this.plain(class.is_data);
                this.clause(reached, &[!class], Some(atom));
                atom
            })
        })
    }
}

/// Whether a filler is looked for at the value, where a literal decides it without a choice. The complement of a range
/// comes from `only`, which is better applied than absorbed.
fn is_tested_by_value(filler: Signed) -> bool {
    filler.is_data && filler.is_positive
}
