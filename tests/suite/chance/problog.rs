//! ProbLog's own tests, as far as they are Datalog. Each is restated as data and rules, and must give the published outcome.
//!
//! An atom is a triple: its first argument is the subject and the others the object. Numbers are names with a `:value`.

use crate::support::{public_data, run};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Error, Independent, QueryOptions, RunOptions, Source};
use regex::Regex;
use std::{collections::BTreeSet, fs};

/// The others, by why they cannot be restated.
const LEFT_OUT: &[(&str, &str)] = &[
    (
        "lists and other compound terms",
        "00_builtins 01_logic_implicit_equal 9_packing_problem ad_clause append bug_unify list_sample list_sample_multi select_weighted varunify_all",
    ),
    (
        "findall and the aggregates that are built on it",
        "aggregate_builtins aggregate_builtins_scoped aggregate_custom aggregate_satisfy cycle_over_findall findall findall1 findall2 findall3 findall4 findall5 findall6 findall_check findall_duplicates findall_nested findall_with_anonymous forall",
    ),
    (
        "calls of terms, cuts and subqueries",
        "call call_notfound clause2_basic_tests clause_pred cut cut_2 cycle_over_call subquery",
    ),
    (
        "scopes and modules",
        "basic_scope_use consult consult_nested generic_scope scope_advanced_manipulations scope_manipulation scope_variable_manipulations smokers_csv",
    ),
    (
        "unification with variables that stay unbound",
        "ground_nonground_bug_v1 ground_nonground_bug_v2 ground_nonground_bug_v3 ground_nonground_bug_v4 varunify_internal",
    ),
    (
        "errors of Prolog's search, which Datalog does not have",
        "00_trivial_undefined 00_trivial_undefined2 01_unbounded bug_nonground_error nonground",
    ),
    ("a computed probability, or hexadecimal numbers", "ground_term_variable_prob hex_numbers"),
    ("negated heads", "negative_head_lits"),
];

/// At the separator, where it stands outside brackets.
fn split(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let is_cut = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == separator && depth == 0
    };
    text.split(is_cut).map(str::trim).collect()
}

#[derive(Default)]
struct Restated {
    data: String,
    rules: String,
    given: Independent,
    constants: BTreeSet<String>,
    stated: BTreeSet<String>,
    anonymous: usize,
}

impl Restated {
    fn term(&mut self, text: &str) -> String {
        self.anonymous += 1;
        match text {
            "_" => format!("?_{}", self.anonymous),
            _ if text.starts_with(char::is_uppercase) => format!("?{text}"),
            _ => (self.constants.insert(text.into()), format!(":c{text}")).1,
        }
    }

    fn atom(&mut self, text: &str) -> String {
        let (name, arguments) = text.trim().trim_end_matches(')').split_once('(').unwrap_or((text.trim(), ""));
        match &Vec::from_iter(split(arguments, ',').into_iter().filter(|own| !own.is_empty()).map(|own| self.term(own)))
            [..]
        {
            [] => format!(":it a :{name}0"),
            [one] => format!("{one} a :{name}1"),
            [one, two] => format!("{one} :{name}2 {two}"),
            [one, two, three] => format!("{one} :{name}3 <<( {two} :with {three} )>>"),
            _ => panic!("{text} has too many arguments"),
        }
    }

    fn literal(&mut self, text: &str) -> String {
        let comparison = Regex::new(r"^(\w+) *(\\==|=|<|>| is ) *([\w -]+)$").unwrap().captures(text);
        match (text, comparison) {
            ("true", _) => String::new(),
            (_, Some(own)) if own[2].contains('=') => format!(
                "FILTER({} {} {})",
                self.term(&own[1]),
                if &own[2] == "=" { "=" } else { "!=" },
                self.term(&own[3])
            ),
            (_, Some(_)) => {
                let variables = Regex::new(r"[A-Z]\w*").unwrap();
                let values = String::from_iter(
                    variables.find_iter(text).map(|own| format!("?{0} :value ?v{0} . ", own.as_str())),
                );
                format!(
                    "{values} FILTER({})",
                    variables.replace_all(text, "?v$0").replace(" is ", " = ").replace('-', " - ")
                )
            }
            _ if let Some(negated) = text.strip_prefix("\\+") => {
                format!("FILTER NOT EXISTS {{ {} }}", self.atom(negated))
            }
            _ => self.atom(text) + " .",
        }
    }

    fn clause(&mut self, text: &str) {
        let (heads, body) =
            text.split_once(":-").or(text.split_once("<-")).map_or((text, ""), |(heads, body)| (heads.trim(), body));
        if let Some(arguments) = heads.strip_prefix("evidence(").map(|own| split(&own[..own.len() - 1], ',')) {
            let is_false = arguments[0].starts_with("\\+") || arguments.get(1) == Some(&"false");
            let triple =
                self.atom(arguments[0].trim_start_matches("\\+")) + if is_false { " {| an:upper 0 |}" } else { "" };
            self.given = std::mem::take(&mut self.given).given(triple);
        }
        if heads.is_empty() || heads.starts_with("query(") || heads.starts_with("evidence(") {
            return;
        }
        let (heads, mut atoms) = (split(heads, ';'), Vec::new());
        let choice = if heads.len() > 1 { format!("; an:choice :k{}", self.anonymous) } else { String::new() };
        let head = |text: &&str| {
            let (chance, atom) = text.split_once("::").unwrap_or(("1", text));
            let chance = chance.split('/').map(|own| own.trim().parse::<f64>().unwrap()).reduce(|a, b| a / b).unwrap();
            atoms.push(self.atom(atom));
            format!("{} {{| an:probability {chance} {choice} |}} .", atoms[atoms.len() - 1])
        };
        let heads = String::from_iter(heads.iter().map(head));
        // In ProbLog a second fact about an atom is a second coin, which here only a rule can add.
        if body.is_empty() && !heads.contains('?') && atoms.into_iter().all(|atom| self.stated.insert(atom)) {
            return self.data += &heads;
        }
        let free = Regex::new(r"\?[A-Z]\w*").unwrap();
        for branch in split(body, ';') {
            let literals = Vec::from_iter(
                split(branch, ',').into_iter().filter(|own| !own.is_empty()).map(|own| self.literal(own)),
            )
            .join(" ");
            let ranges = String::from_iter(
                free.find_iter(&(heads.clone() + &literals)).map(|own| format!("{} a :Constant . ", own.as_str())),
            );
            self.rules += &format!("CONSTRUCT {{ {heads} }} WHERE {{ {ranges} {literals} }}\n");
        }
    }
}

fn check(text: &str) -> Result<(), String> {
    let (mut own, code) =
        (Restated::default(), Regex::new("%.*").unwrap().replace_all(text, "").replace('\n', " ") + " ");
    let code = Regex::new(r"\bnot(?: |\((\w+)\))").unwrap().replace_all(&code, r"\+$1");
    code.split(". ").map(str::trim).filter(|clause| !clause.is_empty()).for_each(|clause| own.clause(clause));
    let header = text
        .lines()
        .skip_while(|line| !line.contains("Expected outcome"))
        .skip(1)
        .take_while(|line| line.starts_with('%'));
    let outcomes = header.filter_map(|line| line.trim_start_matches('%').trim().rsplit_once(char::is_whitespace));
    let inline = text.lines().filter_map(|line| line.strip_prefix("query(")?.split_once("). % outcome: "));
    let outcomes =
        Vec::from_iter(outcomes.chain(inline).filter(|own| own.0 == "ERROR" || own.1.parse::<f64>().is_ok()));
    let asked = Vec::from_iter(outcomes.iter().map(|outcome| own.atom(outcome.0.trim_start_matches("\\+"))));
    let most = own.constants.iter().filter_map(|name| name.parse::<u32>().ok()).max().unwrap_or(0);
    own.constants.extend((0..most.min(200)).map(|number| number.to_string()));
    for name in &own.constants {
        own.data += &format!(
            ":c{name} a :Constant {} .\n",
            name.parse::<u32>().map_or(String::new(), |number| format!("; :value {number}"))
        );
    }
    let result = match (run(&own.data, &own.rules, &RunOptions::new().independent(own.given)), outcomes.first()) {
        (Err(Error::Impossible(_)), Some(("ERROR", "InconsistentEvidenceError"))) => return Ok(()),
        (Err(error), Some(("ERROR", "NegativeCycle"))) if error.to_string().contains("it negates") => return Ok(()),
        (_, None) => return Err("it has no outcome".into()),
        (result, _) => result.map_err(|error| format!("{error}\n{}", own.rules))?,
    };
    for ((atom, expected), triple) in outcomes.into_iter().zip(asked) {
        let query = format!("SELECT ?l {{ {triple} {{| an:lower ?l |}} }}");
        let QueryResults::Solutions(mut rows) =
            result.query(Source::text("query", &query), &QueryOptions::new()).unwrap()
        else {
            unreachable!()
        };
        let found =
            rows.next().map_or(0.0, |row| row.unwrap()[0].to_string().split('"').nth(1).unwrap().parse().unwrap());
        let found = if atom.starts_with("\\+") { 1.0 - found } else { found };
        if (found - expected.parse::<f64>().map_err(|_| "it should have failed")?).abs() > 1e-8 {
            return Err(format!("{atom} is {found}, not {expected}"));
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs the public data"]
fn problogs_cases_that_are_datalog() {
    let (mut passed, mut faults) = (0, Vec::new());
    for path in fs::read_dir(public_data().join("problog")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if path.extension().is_some_and(|own| own == "pl")
            && !LEFT_OUT.iter().any(|own| own.1.split(' ').any(|own| own == name))
        {
            check(&fs::read_to_string(&path).unwrap())
                .map_or_else(|why| faults.push(format!("{name}: {why}")), |()| passed += 1);
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(passed + LEFT_OUT.iter().map(|own| own.1.split(' ').count()).sum::<usize>(), 104);
}
