use super::lower::{Context, Doubt, Given, Lowering, Purpose, Result, Variables, same_term};
use annolog_core::model::{Datatype, Number, Operator, Pattern, vocab};
use annolog_program::{Comparison, Expr, Function};
use oxigraph::model::{Literal, NamedNode, Variable, vocab::xsd};
use spargebra::algebra::{self, Expression, GraphPattern};

/// The datatypes that are also the names of casts, beside those that only narrow one of these.
const CASTS: [&str; 17] = [
    "string",
    "boolean",
    "integer",
    "decimal",
    "float",
    "double",
    "dateTime",
    "date",
    "time",
    "duration",
    "yearMonthDuration",
    "dayTimeDuration",
    "gYear",
    "gYearMonth",
    "gMonth",
    "gMonthDay",
    "gDay",
];

impl Lowering<'_, '_> {
    /// A filter's expression, in which `NOT EXISTS` is a negation and not just a value.
    pub(super) fn condition(&mut self, condition: &Expression, variables: &Variables) -> Result<Expr> {
        match condition {
            Expression::Not(inner) if let Expression::Exists(pattern) = &**inner => {
                Ok(Expr::Not(Box::new(self.exists(pattern, variables, Context::negate)?)))
            }
            Expression::Exists(pattern) if self.context.doubt == Doubt::Blocks => {
                self.exists(pattern, variables, |_| ())
            }
            Expression::And(a, b) => Ok(Expr::And(vec![self.condition(a, variables)?, self.condition(b, variables)?])),
            Expression::Or(a, b) => Ok(Expr::Or(vec![self.condition(a, variables)?, self.condition(b, variables)?])),
            _ => self.expression(condition, variables),
        }
    }

    fn exists(&mut self, pattern: &GraphPattern, variables: &Variables, change: fn(&mut Context)) -> Result<Expr> {
        let first_own = self.width();
        let enter = |context: &mut Context| {
            change(context);
            context.outer.extend(variables.clone());
            context.counts_rows = false;
        };
        let lowered = self.within(enter, |this| this.pattern(pattern, &Given::new()))?;
        Ok(Expr::Exists(self.nested(lowered.clauses, first_own)?))
    }

    /// The slots that may hold the variable's value, the nearest first.
    fn slots_of(&self, variable: &Variable, variables: &Variables) -> Vec<usize> {
        let scopes = [variables, &self.context.outer];
        let mut slots: Vec<_> =
            scopes.iter().filter_map(|scope| scope.get(variable.as_str())).map(|b| b.slot).collect();
        slots.dedup();
        slots
    }

    pub(super) fn expression(&mut self, expression: &Expression, variables: &Variables) -> Result<Expr> {
        let mut list =
            |list: &[&Expression]| list.iter().map(|item| self.expression(item, variables)).collect::<Result<Vec<_>>>();
        let mut pair = |a: &Expression, b: &Expression| list(&[a, b]).map(boxed);
        Ok(match expression {
            Expression::Equal(a, b) => Expr::Compare(Comparison::Equal, pair(a, b)?),
            Expression::Less(a, b) | Expression::Greater(b, a) => Expr::Compare(Comparison::Less, pair(a, b)?),
            Expression::LessOrEqual(a, b) | Expression::GreaterOrEqual(b, a) => {
                Expr::Compare(Comparison::LessOrEqual, pair(a, b)?)
            }
            Expression::Add(a, b) => Expr::Arithmetic(Operator::Add, pair(a, b)?),
            Expression::Subtract(a, b) => Expr::Arithmetic(Operator::Subtract, pair(a, b)?),
            Expression::Multiply(a, b) => Expr::Arithmetic(Operator::Multiply, pair(a, b)?),
            Expression::Divide(a, b) => Expr::Arithmetic(Operator::Divide, pair(a, b)?),
            Expression::UnaryPlus(a) => Expr::Arithmetic(Operator::Multiply, pair(a, &Literal::from(1).into())?),
            Expression::UnaryMinus(a) => Expr::Arithmetic(Operator::Multiply, pair(a, &Literal::from(-1).into())?),
            Expression::And(a, b) => Expr::And(list(&[a, b])?),
            Expression::Or(a, b) => Expr::Or(list(&[a, b])?),
            Expression::If(a, b, c) => Expr::If(boxed(list(&[a, b, c])?)),
            Expression::Coalesce(items) => Expr::Coalesce(self.expressions(items, variables)?),
            Expression::SameTerm(a, b) => same_term(self.expression(a, variables)?, self.expression(b, variables)?),
            Expression::Not(a) => Expr::Not(Box::new(self.expression(a, variables)?)),
            Expression::In(a, items) => {
                Expr::In(Box::new(self.expression(a, variables)?), self.expressions(items, variables)?)
            }
            Expression::NamedNode(node) => Expr::Constant(self.setting.terms.intern(node), None),
            Expression::Literal(literal) => {
                Expr::Constant(self.setting.terms.intern(literal), Number::parse(literal.as_ref()))
            }
            Expression::Variable(variable) => match self.slots_of(variable, variables)[..] {
                [slot] => Expr::Slot(slot),
                ref slots => Expr::Coalesce(slots.iter().copied().map(Expr::Slot).collect()),
            },
            Expression::Bound(variable) => {
                Expr::Or(self.slots_of(variable, variables).into_iter().map(Expr::IsBound).collect())
            }
            Expression::Exists(pattern) => self.exists(pattern, variables, |context| context.doubt = Doubt::Ignored)?,
            Expression::FunctionCall(function, arguments) => self.call(function, arguments, variables)?,
        })
    }

    fn expressions(&mut self, list: &[Expression], variables: &Variables) -> Result<Vec<Expr>> {
        list.iter().map(|item| self.expression(item, variables)).collect()
    }

    fn call(&mut self, function: &algebra::Function, arguments: &[Expression], variables: &Variables) -> Result<Expr> {
        use algebra::Function as Standard;
        let warning = unusable_pattern(function, arguments).filter(|warning| !self.setting.warnings.contains(warning));
        self.setting.warnings.extend(warning);
        let mut arguments = self.expressions(arguments, variables)?;
        self.is_volatile |= matches!(function, Standard::Rand | Standard::Uuid | Standard::StrUuid | Standard::BNode);
        let function = match function {
            Standard::BNode if self.purpose == Purpose::Rule => {
                return Err(
                    "BNODE() is refused: its value changes between calls. Write a blank node in the head".into()
                );
            }
            Standard::Rand | Standard::Now | Standard::Uuid | Standard::StrUuid if self.purpose == Purpose::Rule => {
                return Err(format!("{function}() is refused: its value changes between calls"));
            }
            Standard::Now => {
                let now =
                    || Literal::new_typed_literal(oxsdatatypes::DateTime::now().to_string(), xsd::DATE_TIME).into();
                let now = self.now.get_or_insert_with(now).clone();
                return self.expression(&now, variables);
            }
            Standard::BNode if !arguments.is_empty() => {
                arguments.extend(
                    variables.values().filter(|binding| binding.is_sure).map(|binding| Expr::Slot(binding.slot)),
                );
                Function::LabelledBlank
            }
            Standard::Iri => Function::Iri(self.base.clone()),
            Standard::Custom(iri) if self.setting.functions.defined.contains_key(iri.as_str()) => {
                return self.call_defined(iri.as_str(), arguments);
            }
            Standard::Custom(iri) => self.custom(iri, arguments.len())?,
            standard => Function::Standard(standard.clone()),
        };
        Ok(Expr::Call(function, arguments))
    }

    fn custom(&self, iri: &NamedNode, arity: usize) -> Result<Function> {
        let name = self.setting.prefixes.iri(iri.as_str());
        let is_cast = iri.as_str().strip_prefix(vocab::XSD).is_some_and(|local| CASTS.contains(&local))
            || Datatype::named(iri.as_str()).and_then(Datatype::base).is_some();
        match self.setting.functions.function(iri.as_str()) {
            Some(Function::Nth) if arity != 2 => Err("an:nth takes an an:ranked(...) and a rank".into()),
            Some(function) => Ok(function),
            None if is_cast && arity == 1 => Ok(Function::Standard(algebra::Function::Custom(iri.clone()))),
            None if is_cast => Err(format!("{name} takes one argument")),
            None => {
                let hint = vocab::misspelling(iri.as_str()).and_then(|why| Some(why[why.find(';')?..].to_owned()));
                Err(format!("unknown function {name}{}", hint.unwrap_or_default()))
            }
        }
    }
}

/// SPARQL makes such a call an error in each row, which drops the rows without a word.
fn unusable_pattern(function: &algebra::Function, arguments: &[Expression]) -> Option<String> {
    let constant =
        |at: usize| if let Expression::Literal(text) = arguments.get(at)? { Some(text.value()) } else { None };
    let flags_at = [algebra::Function::Regex, algebra::Function::Replace].iter().position(|own| own == function)? + 2;
    let (spelling, flags) = (constant(1)?, if flags_at < arguments.len() { constant(flags_at)? } else { "" });
    let why = match Pattern::new(spelling, flags) {
        Ok(pattern) if flags_at == 3 => pattern.replacement(constant(2).unwrap_or_default(), flags).err()?,
        outcome => outcome.err()?,
    };
    Some(format!("{function} has no value with the pattern {}: {why}", annolog_core::model::excerpt(spelling)))
}

fn boxed<const N: usize>(list: Vec<Expr>) -> Box<[Expr; N]> {
    list.into_boxed_slice().try_into().unwrap_or_else(|_| unreachable!("the caller lowered N expressions"))
}
