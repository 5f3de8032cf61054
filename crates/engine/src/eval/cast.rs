//! Casts. Oxigraph does most of those to XSD's primitive types, and the rest is built around it.

use super::functions::delegate_call;
use annolog_core::model::{Big, DataValue, Datatype, Dictionary, Number, Value, vocab, xml};
use oxigraph::model::{Literal, NamedNode, vocab::xsd};
use spargebra::algebra::Function;

pub(super) fn cast(value: &Value, datatype: &NamedNode, terms: &Dictionary) -> Option<Value> {
    let local = datatype.as_str().strip_prefix(vocab::XSD)?;
    let base = Datatype::named(datatype.as_str()).and_then(Datatype::base).unwrap_or(local);
    let spaced = |text: &str| match local {
        "string" => text.into(),
        "normalizedString" => text.replace(xml::SPACES, " "),
        _ => xml::collapsed(text),
    };
    let trimmed = value.string(terms).map(|text| Value::from_term(Literal::from(spaced(text)), terms));
    let cast = to_primitive(trimmed.as_ref().unwrap_or(value), base, terms)?;
    if base == local {
        return Some(cast);
    }
    let narrowed = Literal::new_typed_literal(spaced(&cast.text(terms)?), datatype.clone());
    (DataValue::of(narrowed.as_ref())? != DataValue::IllTyped).then(|| Value::from_term(narrowed, terms))
}

fn to_primitive(value: &Value, local: &str, terms: &Dictionary) -> Option<Value> {
    let function = Function::Custom(NamedNode::new_unchecked([vocab::XSD, local].concat()));
    delegate_call(&function, std::slice::from_ref(value), terms).or_else(|| {
        // Oxigraph fails on a number that is too large or too fine for it.
        let number = value.number(terms);
        let exact = || match &number {
            Some(Number::Float(float)) => Big::parse(&float.to_string(), false),
            Some(Number::Double(float)) => Big::parse(&float.to_string(), false),
            Some(exact) => exact.big().map(|big| big.into_owned()),
            None => Big::parse(value.string(terms)?, local == "integer"),
        };
        Some(match local {
            "integer" => Value::Number(exact()?.truncated().into()),
            "decimal" => {
                Value::Number(Number::parse(Literal::new_typed_literal(exact()?.to_string(), xsd::DECIMAL).as_ref())?)
            }
            "double" => Value::Number(Number::Double(number?.to_f64())),
            "float" => Value::Number(Number::Float(number?.to_f64() as f32)),
            "boolean" => Value::Boolean(number?.is_true()),
            _ => return None,
        })
    })
}
