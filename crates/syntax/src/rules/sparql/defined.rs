//! Calls of the functions that are defined by a query. Each call gets a copy of its pattern.

use super::lower::{Binding, Context, Doubt, Given, Lowering, Result, Variables};
use annolog_program::{Clause, Expr, Function};

const MAX_NESTED_CALLS: usize = 12;

impl Lowering<'_, '_> {
    pub(super) fn call_defined(&mut self, iri: &str, arguments: Vec<Expr>) -> Result<Expr> {
        let name = self.setting.prefixes.iri(iri);
        let function =
            self.setting.functions.defined[iri].clone().map_err(|why| format!("the function {name}: {why}"))?;
        let (parameters, count) = (&function.parameters, arguments.len());
        if parameters.get(count..).is_none_or(|rest| rest.iter().any(|(_, is_optional)| !is_optional)) {
            return Err(format!("the function {name} cannot take {count} arguments"));
        } else if self.context.calls > MAX_NESTED_CALLS {
            return Err(format!("the function {name} calls itself, which annolog does not allow"));
        }
        let (first_own, mut clauses, mut outer) = (self.width(), Vec::new(), Variables::new());
        for ((variable, is_optional), argument) in parameters.iter().zip(arguments) {
            let slot = self.builder.slot(variable.as_str());
            clauses.push(Clause::Bind(slot, argument));
            clauses.extend((!is_optional).then_some(Clause::Filter(Expr::IsBound(slot))));
            outer.insert(variable.as_str().into(), Binding { slot, is_sure: false });
        }
        let enter = |context: &mut Context| {
            (context.outer, context.doubt, context.counts_rows) = (outer.clone(), Doubt::Ignored, false);
            context.calls += 1;
        };
        let lowered = self.within(enter, |this| this.pattern(&function.pattern, &Given::new()))?;
        let has_row = Expr::Exists(self.nested([clauses, lowered.clauses].concat(), first_own)?);
        let Some(result) = &function.result else { return Ok(has_row) };
        let result = lowered.variables.get(result.as_str()).or(outer.get(result.as_str()));
        Ok(result.map_or(Expr::Coalesce(Vec::new()), |own| {
            Expr::Call(Function::Defined(iri.into(), own.slot), vec![has_row])
        }))
    }
}
