//! A profile's file: SPARQL rules, with comments that say when each is needed, and with tests of datatypes.

use super::sparql::{Setting, directive, read_commented_rules};
use crate::error::Result;
use crate::input::Text;
use annolog_core::facts::Statements;
use annolog_core::model::{DataValue, Datatype, Dictionary, HIDDEN, vocab};
use annolog_program::{
    Arg, BuiltIn, Callback, Condition, EQUAL_VALUES, Equality, Functions, Head, INCONSISTENCY, Program, Rule, TNorm,
};
use oxigraph::model::{Literal, Term};

const DATATYPES: &str = "urn:annolog:datatypes:";
const CONDITIONS: [(&str, Condition); 4] = [
    ("trivial", Condition::Trivial),
    ("trivial shown", Condition::TrivialShown),
    ("ill-typed", Condition::IllTyped),
    ("defined datatypes", Condition::DefinedDatatypes),
];
const EQUALITIES: [(&str, Equality); 5] = [
    ("reflexivity", Equality::Reflexivity),
    ("subject", Equality::Subject),
    ("predicate", Equality::Predicate),
    ("object", Equality::Object),
    ("names", Equality::Names),
];

/// All the rules of the file. One without a head gets one in the relation [`INCONSISTENCY`].
pub fn read_profile(text: &Text, propagate: Option<TNorm>, terms: &mut Dictionary) -> Result<Program> {
    let hidden = vec![INCONSISTENCY, terms.intern_iri(EQUAL_VALUES) | HIDDEN];
    let mut setting = Setting {
        terms,
        prefixes: &mut Default::default(),
        functions: &functions(),
        statements: &Statements::default(),
        hidden: &hidden,
        inferred_graph: vocab::INFERRED,
        warnings: &mut Vec::new(),
        spellings: None,
    };
    let mut rules = Vec::new();
    for (mut rule, comments) in read_commented_rules(text, propagate, &mut setting)? {
        let condition = choice(&rule, &comments, "when", &CONDITIONS)?;
        rule.built_in = Some(BuiltIn { condition, equality: choice(&rule, &comments, "equality", &EQUALITIES)? });
        if rule.heads.is_empty() {
            let name = setting.terms.intern(&Literal::from(rule.name.as_str()));
            rule.heads.push(Head::new([name, INCONSISTENCY, name].map(Arg::Constant)));
        }
        rules.push(Rule { place: text.name.clone(), ..rule });
    }
    Ok(Program { hidden, ..Program::new(rules) })
}

/// What a comment `# label: name` above the rule chooses.
fn choice<T: Copy>(rule: &Rule, comments: &[&str], label: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
    let Some(name) = comments.iter().find_map(|comment| directive(comment, label)) else { return Ok(None) };
    let found = choices.iter().find(|choice| choice.0 == name);
    Ok(Some(found.ok_or_else(|| rule.error(format!("`{label}: {name}` means nothing")))?.1))
}

fn functions() -> Functions {
    fn value(term: &Term) -> Option<DataValue> {
        if let Term::Literal(literal) = term { DataValue::of(literal.as_ref()) } else { None }
    }
    fn datatype(term: &Term) -> Option<Datatype> {
        if let Term::NamedNode(name) = term { Datatype::named(name.as_str()) } else { None }
    }
    fn are_equal(terms: &[Term]) -> Option<bool> {
        Some(value(&terms[0])? == value(&terms[1])?)
    }
    fn contains(terms: &[Term]) -> Option<bool> {
        let (Term::NamedNode(name), Term::Literal(literal)) = (&terms[0], &terms[1]) else { return None };
        // Even a literal whose values we do not know is in its own datatype, and in rdfs:Literal.
        let is_named = *name == literal.datatype() || *name == oxigraph::model::vocab::rdfs::LITERAL;
        value(&terms[1]).map_or(is_named.then_some(true), |value| Some(datatype(&terms[0])?.contains(&value)))
    }
    type Test = fn(&[Term]) -> bool;
    let tests: [(&str, Test); 8] = [
        ("isDatatype", |terms| datatype(&terms[0]).is_some()),
        ("isIllTyped", |terms| value(&terms[0]) == Some(DataValue::IllTyped)),
        ("contains", |terms| contains(terms) == Some(true)),
        ("excludes", |terms| contains(terms) == Some(false)),
        ("areDisjoint", |terms| datatype(&terms[0]).zip(datatype(&terms[1])).is_some_and(|(a, b)| a.excludes(b))),
        ("equal", |terms| are_equal(terms) == Some(true)),
        ("differ", |terms| are_equal(terms) == Some(false)),
        ("mayEquate", |terms| are_equal(terms).is_none()),
    ];
    let mut functions = Functions::default();
    for (name, test) in tests {
        functions
            .functions
            .insert([DATATYPES, name].concat(), Callback::new(move |terms| Some(Literal::from(test(terms)).into())));
    }
    functions
}
