use super::{Callback, Nested, Slot, TNorm};
use annolog_core::model::{Id, Number, Operator};
use oxiri::Iri;
use spargebra::algebra;

#[derive(Clone, Debug)]
pub enum Expr {
    /// With its value, if it is a number.
    Constant(Id, Option<Number>),
    Slot(Slot),
    IsBound(Slot),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    If(Box<[Expr; 3]>),
    /// With no arguments, a variable that is not in scope.
    Coalesce(Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    Arithmetic(Operator, Box<[Expr; 2]>),
    In(Box<Expr>, Vec<Expr>),
    Exists(Nested),
    Call(Function, Vec<Expr>),
    /// The t-norm of those of the slots that are bound.
    Strength(TNorm, Vec<Slot>),
}

#[derive(Clone, Copy, Debug)]
pub enum Comparison {
    SameTerm,
    Equal,
    Less,
    LessOrEqual,
}

#[derive(Clone, Debug)]
pub enum Function {
    Standard(algebra::Function),
    /// `IRI`, with the base that it resolves against.
    Iri(Option<Iri<String>>),
    /// `BNODE(label)`: the label, and then the values that identify the solution.
    LabelledBlank,
    Min,
    Max,
    Lukasiewicz,
    Nth,
    /// With its IRI.
    Custom(String, Callback),
    /// With its IRI. Its argument is an `EXISTS`, and its value is that of this slot in the first match.
    Defined(String, Slot),
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub fold: Fold,
    pub is_distinct: bool,
    /// One expression, or for `COUNT(*)` the variables that tell solutions apart.
    pub arguments: Vec<Expr>,
}

impl Aggregate {
    #[inline]
    pub fn only_counts(&self) -> bool {
        !self.is_distinct && matches!(self.fold, Fold::CountSolutions | Fold::Count | Fold::Share)
    }
}

#[derive(Clone, Debug)]
pub enum Fold {
    CountSolutions,
    Count,
    Sum,
    Average,
    Min,
    Max,
    Sample,
    Concat(String),
    Share,
    Product,
    NoisyOr,
    Ranked,
    Custom(Callback),
}

impl Fold {
    pub fn name(&self) -> &'static str {
        match self {
            Self::CountSolutions | Self::Count => "COUNT",
            Self::Sum => "SUM",
            Self::Average => "AVG",
            Self::Min => "MIN",
            Self::Max => "MAX",
            Self::Sample => "SAMPLE",
            Self::Concat(_) => "GROUP_CONCAT",
            Self::Share => "an:share",
            Self::Product => "an:product",
            Self::NoisyOr => "an:noisyOr",
            Self::Ranked => "an:ranked",
            Self::Custom(_) => "aggregate",
        }
    }
}

impl Expr {
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Not(operand) => std::slice::from_ref(operand),
            Self::And(list) | Self::Or(list) | Self::Coalesce(list) | Self::Call(_, list) => list,
            Self::In(_, list) => list,
            Self::If(operands) => &operands[..],
            Self::Compare(_, operands) | Self::Arithmetic(_, operands) => &operands[..],
            Self::Constant(..) | Self::Slot(_) | Self::IsBound(_) | Self::Exists(_) | Self::Strength(..) => &[],
        }
    }

    /// Visits this expression and all within it, but not the bodies of `EXISTS`.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        if let Self::In(needle, _) = self {
            needle.walk(visit);
        }
        self.operands().iter().for_each(|operand| operand.walk(visit));
    }

    pub fn patterns(&self) -> Vec<&Nested> {
        let mut found = Vec::new();
        self.walk(&mut |expr| {
            if let Self::Exists(nested) = expr {
                found.push(nested);
            }
        });
        found
    }

    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.walk(&mut |expr| match expr {
            Self::Slot(slot) | Self::IsBound(slot) => slots.push(*slot),
            Self::Strength(_, factors) => slots.extend(factors),
            Self::Exists(nested) => slots.extend(&nested.inputs),
            _ => {}
        });
        slots
    }

    /// Whether each call may give another value.
    pub fn is_volatile(&self) -> bool {
        use algebra::Function::{BNode, Rand, StrUuid, Uuid};
        let mut found = false;
        self.walk(&mut |expr| {
            found |= matches!(expr, Self::Call(Function::Standard(BNode | Rand | StrUuid | Uuid), _))
        });
        found
    }
}
