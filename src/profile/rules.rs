//! The profiles' rule files, made into rules for one input.

use super::Profile;
use crate::engine::Job;
use crate::error::Result;
use crate::graph::Graph;
use crate::input::Text;
use crate::model::{DataValue, Datatype, Dictionary, Id, vocab};

use crate::program::{Arg, Functions, Head, HeadTerm, Rule};
use crate::rules::sparql::{Setting, read_rules};
use oxigraph::model::{Literal, Term};
use std::collections::BTreeSet;

pub(super) const DATATYPES: &str = "urn:annolog:datatypes:";
/// The work of planning a rule grows with the cube of its length.
const LONGEST_UNROLLED: usize = 32;

/// What one input needs of a rule file.
#[derive(Default)]
pub(super) struct Needs {
    pub lengths: Lengths,
    /// The rules marked `(trivial)`, `(only shown)`, `(ill-typed)` and `(defined datatypes)`.
    pub trivial: bool,
    pub only_shown: bool,
    pub ill_typed: bool,
    pub defined_datatypes: bool,
}

/// The properties whose lists a rule must take whole, each with the lengths that occur.
pub(super) type Lengths = BTreeSet<(Id, usize)>;

/// Only the cells count: equality gives one cell a value for each name of its member.
fn length(graph: &Graph, mut cell: Id) -> Option<usize> {
    let mut cells = BTreeSet::new();
    while cell != vocab::NIL {
        cell = *graph.objects(cell, vocab::REST).first().filter(|_| cells.insert(cell))?;
    }
    Some(cells.len())
}

pub(super) fn list_lengths(graph: &Graph) -> Lengths {
    let lists = [vocab::INTERSECTION_OF, vocab::PROPERTY_CHAIN_AXIOM, vocab::HAS_KEY]
        .into_iter()
        .flat_map(|p| graph.matches([None, Some(p), None]));
    lists.filter_map(|[_, property, head]| Some((property, length(graph, head)?))).filter(|found| found.1 > 0).collect()
}

/// One copy of a rule with `_i` for each length of its kind of list.
fn unroll(rule: &str, lengths: &Lengths) -> String {
    if !rule.contains("_i ") || !rule.starts_with("rule:") {
        return format!("\n# {rule}");
    }
    let own = lengths.iter().filter(|(property, length)| {
        *length <= LONGEST_UNROLLED && rule.contains(&format!("owl:{} ?cell_1", vocab::TERMS[*property as usize].1))
    });
    let copy = |&(_, length): &(Id, usize)| {
        let repeat = |line: &str| match line.contains("_i ") {
            true => (1..=length)
                .map(|i| line.replace("_i ", &format!("_{i} ")).replace("_j ", &format!("_{} ", i + 1)) + "\n")
                .collect(),
            false => format!("{line}\n"),
        };
        format!("\n# {}", rule.lines().map(repeat).collect::<String>().replace("_end ", &format!("_{} ", length + 1)))
    };
    own.map(copy).collect()
}

pub(super) fn read(profile: Profile, needs: &Needs, job: &mut Job<'_>) -> Result<Vec<Rule>> {
    let (terms, propagate) = (&mut job.terms, job.options.propagate);
    let (name, file) = match profile {
        Profile::Rdfs => ("rdfs.rq", include_str!("../../ontologies/rdfs.rq")),
        Profile::OwlRl => ("owl-rl.rq", include_str!("../../ontologies/owl-rl.rq")),
    };
    let is_member = |iri: &&str| {
        iri.strip_prefix(vocab::RDF)
            .and_then(|local| local.strip_prefix('_')?.parse::<u64>().ok())
            .is_some_and(|n| n > 1)
    };
    let members: String =
        (0..terms.len()).filter_map(|id| terms.iri(id).filter(is_member)).map(|iri| format!("<{iri}> ")).collect();
    let marks = [
        (" (trivial)", needs.trivial),
        (" (only shown)", needs.only_shown),
        (" (ill-typed)", needs.ill_typed),
        (" (defined datatypes)", needs.defined_datatypes),
        (" (long lists)", needs.lengths.iter().any(|list| list.1 > LONGEST_UNROLLED)),
    ];
    let is_needed = |rule: &&str| {
        marks
            .iter()
            .all(|&(mark, is_needed)| is_needed || !rule.lines().next().is_some_and(|name| name.ends_with(mark)))
    };
    let content: String =
        format!("\n{file}").split("\n# ").filter(is_needed).map(|rule| unroll(rule, &needs.lengths)).collect();
    let long_list = "rdf:rest/".repeat(LONGEST_UNROLLED) + "rdf:first";
    let content = content.replace("CONTAINER_PROPERTIES", &members).replace("LONG_LIST", &long_list);
    let text = Text { name: name.into(), base: None, content };
    let mut own = Setting {
        terms,
        prefixes: &mut Default::default(),
        functions: &functions(),
        aliases: &Default::default(),
        closed: &job.statements.schema.closed,
        graphs: &[],
        inferred_graph: vocab::INFERRED,
        warnings: &mut Vec::new(),
        spellings: None,
    };
    // Doubtful statements contradict nothing, so the rules without a head are taken as they are.
    let (mut rules, strict) =
        (read_rules(&text, propagate, &mut own)?, propagate.map(|_| read_rules(&text, None, &mut own)).transpose()?);
    rules
        .iter_mut()
        .zip(strict.into_iter().flatten())
        .filter(|(rule, _)| rule.heads.is_empty())
        .for_each(|(rule, strict)| *rule = strict);

    for rule in &mut rules {
        rule.is_built_in = true;
        rule.name = marks.iter().fold(rule.name.as_str(), |name, mark| name.trim_end_matches(mark.0)).into();
        if rule.heads.is_empty() {
            let terms = alarm(rule, own.terms).map(|id| HeadTerm::Arg(Arg::Constant(id)));
            rule.heads.push(Head {
                terms,
                bound: crate::Bound::TRUE,
                lower: None,
                upper: None,
                delay: 0,
                is_static: false,
            });
        }
    }
    Ok(rules)
}

/// What a rule without a head derives. Its subject is a literal, which hides it from all but the profile.
pub(super) fn alarm(rule: &Rule, terms: &mut Dictionary) -> [Id; 3] {
    let name = terms.intern(&Literal::from(rule.name.as_str()));
    [name, vocab::CONFLICT_AT, name]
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
        functions.functions.insert(
            [DATATYPES, name].concat(),
            crate::program::Callback::new(move |terms| Some(Literal::from(test(terms)).into())),
        );
    }
    functions
}
