//! Seeded random SPARQL, as queries and as rules, against Oxigraph's evaluator.

use crate::random_sparql::Generator;
use crate::support::{SHORTCUTS, prefixed, run, seeds, with_shortcuts};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::{Dataset, GraphName, Quad, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Error, OutputOptions, QueryOptions, RunOptions, Source};
use spareval::QueryEvaluator;
use spargebra::{Query, SparqlParser};
use std::collections::HashSet;

pub fn dataset(data: &str) -> Dataset {
    RdfParser::from_format(RdfFormat::Turtle).for_slice(&prefixed(data)).map(Result::unwrap).collect()
}

pub fn parse(query: &str) -> Query {
    SparqlParser::new().parse_query(&prefixed(query)).unwrap()
}

fn rows_in_order(answer: QueryResults<'_>) -> Vec<String> {
    let QueryResults::Solutions(rows) = answer else { panic!("not a SELECT") };
    rows.map(|row| row.unwrap().iter().map(|(name, term)| format!("{name}={term} ")).collect()).collect()
}

pub fn rows(answer: QueryResults<'_>) -> Vec<String> {
    let mut rows = rows_in_order(answer);
    rows.sort();
    rows
}

/// Repeats the queries until nothing is new, and gives what was new.
pub fn closure(queries: &[Query], mut dataset: Dataset, evaluator: &QueryEvaluator) -> HashSet<Triple> {
    let mut new = HashSet::new();
    loop {
        let before = new.len();
        for query in queries {
            let QueryResults::Graph(triples) = evaluator.prepare(query).execute(&dataset).unwrap() else {
                panic!("not a CONSTRUCT")
            };
            let quads: Vec<Quad> = triples.map(|triple| triple.unwrap().in_graph(GraphName::DefaultGraph)).collect();
            new.extend(quads.into_iter().filter(|quad| dataset.insert(quad)).map(Triple::from));
        }
        if new.len() == before {
            return new;
        }
    }
}

#[test]
fn queries_agree_with_oxigraph() {
    let mut with_rows = 0;
    for seed in seeds(3000) {
        let mut generator = Generator::new(seed, false);
        let (data, query) = (generator.data(), format!("SELECT * {}", generator.group(3)));
        // Without its optimizer, it follows the algebra of the specification step by step.
        let theirs = rows(
            QueryEvaluator::new().without_optimizations().prepare(&parse(&query)).execute(&dataset(&data)).unwrap(),
        );
        for shortcuts in SHORTCUTS {
            let result = run(&data, "", &with_shortcuts(RunOptions::new(), shortcuts)).unwrap();
            let ours = rows(result.query(Source::text("query", &query), &QueryOptions::new()).unwrap());
            assert_eq!(ours, theirs, "seed {seed}, {shortcuts:?}\n{data}{query}");
        }
        with_rows += usize::from(!theirs.is_empty());
    }
    assert!(with_rows > 800, "only {with_rows} queries had rows");
}

#[test]
fn rules_agree_with_repeated_queries() {
    let mut with_news = 0;
    for seed in seeds(1500) {
        let mut generator = Generator::new(seed, true);
        let data = generator.data();
        let mut rule = |_| {
            format!("CONSTRUCT {{ ?a {} ?b }} WHERE {}\n", generator.pick(&[":p", ":q", "a", "?c"]), generator.group(2))
        };
        let mut rules: Vec<String> = (0..3).map(&mut rule).collect();
        rules.retain(|rule| !matches!(run("", rule, &RunOptions::new()), Err(Error::Rule { message, .. }) if message.contains("does not bind")));
        let result =
            run(&data, &rules.concat(), &with_shortcuts(RunOptions::new(), SHORTCUTS[seed as usize % 3])).unwrap();
        let ours: HashSet<_> = result.statements(&OutputOptions::new()).map(|statement| statement.triple).collect();
        let queries: Vec<_> = rules.iter().map(|rule| parse(rule)).collect();
        assert_eq!(
            ours,
            closure(&queries, dataset(&data), &QueryEvaluator::new().without_optimizations()),
            "seed {seed}\n{data}{}",
            rules.concat()
        );
        with_news += usize::from(!ours.is_empty());
    }
    assert!(with_news > 500, "only {with_news} programs derived anything");
}

/// Numbers, dates and truth values are equal across their spellings.
#[test]
fn a_join_by_equal_values_agrees_with_oxigraph() {
    let values = "1, 1.0, 1e0, '01'^^xsd:int, '1'^^xsd:float, 0.1, '0.1'^^xsd:float, 1e-1, -0e0, 0, 'NaN'^^xsd:double, '1', \
        '1'@en, '1'^^:own, true, '1'^^xsd:boolean, 'x'^^xsd:integer, :a, 16777217, '16777216'^^xsd:float, \
        '2020-01-01T01:00:00+01:00'^^xsd:dateTime, '2020-01-01T00:00:00Z'^^xsd:dateTime, 'PT1M'^^xsd:dayTimeDuration, \
        'PT60S'^^xsd:duration, <<( :a :p 1 )>>, <<( :a :p 1.0 )>>";
    let values: Vec<&str> = values.split(", ").collect();
    for seed in seeds(200) {
        let mut generator = Generator::new(seed, false);
        let triple = |at| format!(":n{at} {} {} . ", generator.pick(&[":p", ":q"]), generator.pick(&values));
        let data: String = (0..16).map(triple).collect();
        let tie = generator.pick(&["?v = ?w", "?v + 0 = ?w", "STR(?v) = STR(?w)"]);
        let query = format!("SELECT ?a ?b {{ ?a :p ?v . ?b :q ?w FILTER({tie}) }}");
        let answer = |shortcuts| {
            let result = run(&data, "", &with_shortcuts(RunOptions::new(), shortcuts)).unwrap();
            rows(result.query(Source::text("query", &query), &QueryOptions::new()).unwrap())
        };
        assert_eq!(answer(SHORTCUTS[0]), answer(SHORTCUTS[2]), "{data}{query}");
        if !tie.starts_with("STR") {
            let theirs = QueryEvaluator::new()
                .without_optimizations()
                .prepare(&parse(&query))
                .execute(&dataset(&data))
                .map(rows);
            assert_eq!(answer(SHORTCUTS[0]), theirs.unwrap(), "{data}{query}");
        }
    }
}

#[test]
fn the_first_rows_in_an_order_are_those_of_the_whole_answer() {
    let data: String = (0..5000).map(|at| format!(":n{at} :p {} ; :q {} . ", at * 7919 % 1009, at % 13)).collect();
    for shortcuts in SHORTCUTS {
        let result = run(&data, "", &with_shortcuts(RunOptions::new(), shortcuts)).unwrap();
        for (shown, order) in [("?a", "?v ?a"), ("DISTINCT ?v", "DESC(?v)"), ("DISTINCT ?w", "?v DESC(?w)")] {
            for slice in ["LIMIT 0", "LIMIT 1", "LIMIT 7 OFFSET 3", "LIMIT 900", "OFFSET 4"] {
                let query = format!("SELECT {shown} {{ ?a :p ?v ; :q ?w }} ORDER BY {order} {slice}");
                let ours = rows_in_order(result.query(Source::text("query", &query), &QueryOptions::new()).unwrap());
                let theirs = QueryEvaluator::new().prepare(&parse(&query)).execute(&dataset(&data)).map(rows_in_order);
                assert_eq!(ours, theirs.unwrap(), "{query}");
            }
        }
    }
}
