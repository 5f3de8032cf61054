//! Pre-binding, for many focus nodes at once.
//!
//! SHACL runs a query once for each focus node, with `$this` fixed. Here the focus nodes are the rows of a *domain*, which
//! is joined laterally, so that every part of the pattern sees its variables. A sub-select is computed apart from the rows
//! around it, so it gets a domain of its own, and groups by its variables too.

use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::Variable;

pub(super) struct Domain {
    pub rows: GraphPattern,
    pub variables: Vec<Variable>,
    /// A sub-select has to return one of the variables.
    pub is_strict: bool,
}

pub(super) fn lateral(rows: GraphPattern, pattern: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral { left: rows.into(), right: pattern.into() }
}

impl Domain {
    /// With `is_outermost`, the pattern is a SELECT that is to return the variables whether it names them or not.
    pub fn enter_sub_selects(&self, pattern: &mut GraphPattern, is_outermost: bool) -> Result<(), String> {
        let GraphPattern::Project { inner, variables } = pattern else {
            return parts(pattern).into_iter().try_for_each(|part| self.enter_sub_selects(part, is_outermost));
        };
        if !is_outermost && !variables.iter().any(|own| self.variables.contains(own)) {
            return if self.is_strict { Err("each of its sub-selects has to return $this".into()) } else { Ok(()) };
        }
        self.add_to(variables);
        let (is_grouped, mut core) = (is_grouped(inner), &mut **inner);
        while is_grouped || matches!(core, GraphPattern::OrderBy { .. }) {
            let is_group = matches!(core, GraphPattern::Group { .. });
            if let GraphPattern::Group { variables, .. } = core {
                self.add_to(variables);
            }
            core = parts(core).swap_remove(0);
            if is_group {
                break;
            }
        }
        self.enter_sub_selects(core, false)?;
        *core = lateral(self.rows.clone(), std::mem::take(core));
        Ok(())
    }

    fn add_to(&self, variables: &mut Vec<Variable>) {
        variables.retain(|own| !self.variables.contains(own));
        variables.extend(self.variables.iter().cloned());
    }
}

fn is_grouped(pattern: &GraphPattern) -> bool {
    use GraphPattern::*;
    matches!(pattern, Group { .. })
        || matches!(pattern, Extend { inner, .. } | Filter { inner, .. } | OrderBy { inner, .. } if is_grouped(inner))
}

pub(super) fn contains(pattern: &mut GraphPattern, test: fn(&GraphPattern) -> bool) -> bool {
    test(pattern) || parts(pattern).into_iter().any(|part| contains(part, test))
}

/// Its operands, and then the patterns of its `EXISTS`.
fn parts(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    use GraphPattern::*;
    let (operands, expression): (Vec<&mut GraphPattern>, _) = match pattern {
        Bgp { .. } | Path { .. } | Values { .. } => (Vec::new(), None),
        Join { left, right } | Lateral { left, right } | Union { left, right } | Minus { left, right } => {
            (vec![left, right], None)
        }
        LeftJoin { left, right, expression } => (vec![left, right], expression.as_mut()),
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => (vec![inner], Some(expression)),
        Graph { inner, .. }
        | OrderBy { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner } => (vec![inner], None),
        Slice { inner, .. } | Group { inner, .. } | Service { inner, .. } => (vec![inner], None),
    };
    operands.into_iter().chain(expression.into_iter().flat_map(patterns_in)).collect()
}

fn patterns_in(expression: &mut Expression) -> Vec<&mut GraphPattern> {
    use Expression::*;
    let operands: Vec<&mut Expression> = match expression {
        Exists(pattern) => return vec![pattern],
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => Vec::new(),
        Not(a) | UnaryPlus(a) | UnaryMinus(a) => vec![a],
        Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) | Greater(a, b) | GreaterOrEqual(a, b) | Less(a, b) => {
            vec![a, b]
        }
        LessOrEqual(a, b) | Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => vec![a, b],
        If(a, b, c) => vec![a, b, c],
        In(a, list) => list.iter_mut().chain([&mut **a]).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    };
    operands.into_iter().flat_map(patterns_in).collect()
}
