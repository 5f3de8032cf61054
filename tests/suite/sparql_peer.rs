//! Seeded random SPARQL, as queries and as rules, against Oxigraph's evaluator.

use crate::support::{prefixed, run, seeds};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::{Dataset, GraphName, Quad, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Error, OutputOptions, QueryOptions, RunOptions, Source};
use fastrand::Rng;
use spareval::QueryEvaluator;
use spargebra::{Query, SparqlParser};
use std::collections::HashSet;

struct Generator {
    rng: Rng,
    /// For variables that `BIND` and aggregates introduce.
    fresh: usize,
    /// Whether more triples can only give more matches.
    is_monotone: bool,
}

impl Generator {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.rng.usize(..options.len())].into()
    }

    fn variable(&mut self) -> String {
        match self.rng.usize(..5) {
            0 if self.fresh > 0 => format!("?n{}", self.rng.usize(1..=self.fresh)),
            _ => self.pick(&["?a", "?b", "?c"]),
        }
    }

    fn new_variable(&mut self) -> String {
        self.fresh += 1;
        format!("?n{}", self.fresh)
    }

    fn term(&mut self) -> String {
        if self.rng.usize(..6) == 0 { self.pick(&[":x", ":y", ":z"]) } else { self.variable() }
    }

    fn data(&mut self) -> String {
        let triple = |_| {
            format!(
                "{} {} {} .\n",
                self.pick(&[":x", ":y", ":z"]),
                self.pick(&[":p", ":q", "a"]),
                self.pick(&[":x", ":y", ":z", "1", "2"])
            )
        };
        (0..12).map(triple).collect()
    }

    fn triple(&mut self) -> String {
        let predicate = self.pick(&[":p", ":p", ":q", ":q", "a", "?p", ":p+", ":p/:q", "^:q", "(:p/^:q)+", ":q/:p*"]);
        format!("{} {predicate} {} .", self.term(), self.term())
    }

    fn condition(&mut self) -> String {
        match self.rng.usize(..if self.is_monotone { 5 } else { 8 }) {
            0 => format!("{} != {}", self.variable(), self.term()),
            1 => format!("{} < 2", self.variable()),
            2 => format!("({} || {})", self.condition(), self.condition()),
            3 => format!("isIRI({})", self.variable()),
            4 => format!("EXISTS {{ {} {} }}", self.triple(), self.triple()),
            5 => format!("!BOUND({})", self.variable()),
            6 => format!("NOT EXISTS {{ {} FILTER({} != {}) }}", self.triple(), self.variable(), self.variable()),
            _ => format!("NOT EXISTS {{ {} OPTIONAL {{ {} }} }}", self.triple(), self.triple()),
        }
    }

    fn group(&mut self, depth: usize) -> String {
        let parts: Vec<_> = (0..self.rng.usize(1..4)).map(|_| self.element(depth)).collect();
        format!("{{ {} }}", parts.join(" "))
    }

    fn element(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.usize(
            ..if depth == 0 {
                6
            } else if self.is_monotone {
                10
            } else {
                14
            },
        ) {
            0..=2 => self.triple(),
            3 => format!("FILTER({})", self.condition()),
            4 => {
                let value =
                    [format!("COALESCE({}, :x)", self.variable()), self.variable(), format!("3 - {}", self.variable())];
                format!("BIND({} AS {})", value[self.rng.usize(..3)], self.new_variable())
            }
            5 => {
                format!("VALUES (?a ?b) {{ (:x {}) ({} :y) }}", self.pick(&["UNDEF", "1"]), self.pick(&["UNDEF", ":z"]))
            }
            6 => self.group(inner),
            7 | 8 => format!("{} UNION {}", self.group(inner), self.group(inner)),
            9 => format!("{{ SELECT {} ?a ?b {} }}", self.pick(&["", "DISTINCT"]), self.group(inner)),
            10 | 11 => format!("OPTIONAL {}", self.group(inner)),
            12 => format!("MINUS {}", self.group(inner)),
            _ => {
                let (body, aggregate) =
                    (self.group(inner), self.pick(&["COUNT(*)", "COUNT(DISTINCT ?b)", "SUM(?b)", "MAX(?b)"]));
                format!("{{ SELECT ?a ({aggregate} AS {}) {body} GROUP BY ?a }}", self.new_variable())
            }
        }
    }
}

fn dataset(data: &str) -> Dataset {
    RdfParser::from_format(RdfFormat::Turtle).for_slice(&prefixed(data)).map(Result::unwrap).collect()
}

fn parse(query: &str) -> Query {
    SparqlParser::new().parse_query(&prefixed(query)).unwrap()
}

fn rows(answer: QueryResults<'_>) -> Vec<String> {
    let QueryResults::Solutions(rows) = answer else { panic!("not a SELECT") };
    let mut rows: Vec<_> =
        rows.map(|row| row.unwrap().iter().map(|(name, term)| format!("{name}={term} ")).collect()).collect();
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
        let mut generator = Generator { rng: Rng::with_seed(seed), fresh: 0, is_monotone: false };
        let (data, query) = (generator.data(), format!("SELECT * {}", generator.group(3)));
        let ours = rows(
            run(&data, "", &RunOptions::new())
                .unwrap()
                .query(Source::text("query", &query), &QueryOptions::new())
                .unwrap(),
        );
        // Without its optimizer, it follows the algebra of the specification step by step.
        let theirs = rows(
            QueryEvaluator::new().without_optimizations().prepare(&parse(&query)).execute(&dataset(&data)).unwrap(),
        );
        assert_eq!(ours, theirs, "seed {seed}\n{data}{query}");
        with_rows += usize::from(!ours.is_empty());
    }
    assert!(with_rows > 800, "only {with_rows} queries had rows");
}

#[test]
fn rules_agree_with_repeated_queries() {
    let mut with_news = 0;
    for seed in seeds(1500) {
        let mut generator = Generator { rng: Rng::with_seed(seed), fresh: 0, is_monotone: true };
        let data = generator.data();
        let mut rule = |_| {
            format!("CONSTRUCT {{ ?a {} ?b }} WHERE {}\n", generator.pick(&[":p", ":q", "a", "?c"]), generator.group(2))
        };
        let mut rules: Vec<String> = (0..3).map(&mut rule).collect();
        rules.retain(|rule| !matches!(run("", rule, &RunOptions::new()), Err(Error::Rule { message, .. }) if message.contains("does not bind")));
        let result = run(&data, &rules.concat(), &RunOptions::new()).unwrap();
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
