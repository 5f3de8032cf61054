//! Reading other steps than the present one.
//!
//! A window's past is a hidden relation. A *feeder* rule copies the pattern's matches there with a delay, and its head
//! [holds](Hold::Window) them as the window asks. The body then reads that relation beside the present triple. So a window
//! is made of ordinary clauses and a delayed rule, and whatever works on those works on it.

use super::{Atom, Clause, PartId, Rule};
use annolog_core::model::{Id, Step};

/// What becomes of a delayed head's claims once they arrive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hold {
    /// Each counts at one step.
    #[default]
    Once,
    /// Each counts at so many more.
    For(Step),
    /// Each end of the bound is the highest, or with `is_always` the lowest, of this step and so many before it. If it
    /// `is_closed`, a step without a claim counts as false, and a result of false is no claim.
    Window { width: Step, is_always: bool, is_closed: bool },
}

/// How a head is put off: its delay, and its hold.
pub type Lag = (Step, Hold);

#[derive(Clone, Debug)]
pub struct Window {
    pub relation: Id,
    pub feeder: Rule,
    /// A query that looks ahead reads the relation so many steps later.
    pub shift: Step,
    /// The window as it was written: its pattern, with the slots of the rule that has it, and its annotations.
    pub pattern: Atom,
    pub reach: Reach,
    pub text: String,
    /// The rule's patterns of the relation, and the one that starts a union with the present triple.
    pub parts: Vec<PartId>,
    pub union: Option<PartId>,
}

/// The steps that a window reads.
#[derive(Clone, Debug)]
pub enum Reach {
    /// The last is `ago` steps back, and the first `width` more.
    Steps { ago: Step, width: Step, is_always: bool },
    /// Back to when this was true.
    Since(Atom),
}

impl Window {
    /// Whether the clause stands for this window: it is a pattern of its relation, or a union that starts with one.
    pub fn is_spelled_by(&self, clause: &Clause) -> bool {
        match clause {
            Clause::Atom(atom) => self.parts.contains(&atom.id),
            Clause::Union(branches) => {
                branches[0].iter().any(|own| matches!(own, Clause::Atom(atom) if Some(atom.id) == self.union))
            }
            _ => false,
        }
    }
}

impl Hold {
    /// For how many more steps a claim can count.
    pub fn length(self) -> Step {
        match self {
            Self::Once => 0,
            Self::For(length) | Self::Window { width: length, .. } => length,
        }
    }
}
