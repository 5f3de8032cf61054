//! Random programs against every one of their worlds, each of which is an ordinary run.

use crate::support::{prefixed, run, seeds};
use annolog::oxigraph::{model::Triple, sparql::QueryResults};
use annolog::{
    Bound, Error, ExplainOptions, Independent, Inference, OutputOptions, Profile, QueryOptions, RunOptions, Source,
};
use fastrand::Rng;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};

/// `P`, `Q` and `R` stand for properties, `A`, `B` and `C` for classes, and `K` for a small number.
const RULES: &[&str] = &[
    "{ ?x :R ?y } WHERE { ?x :P ?y }",
    "{ ?x :R ?z } WHERE { ?x :R ?y . ?y :P ?z }",
    "{ ?x :R ?z } WHERE { ?x :P ?y . ?y :Q ?z }",
    "{ ?x :R ?z } WHERE { ?x :R ?y . ?y :R ?z }",
    "{ ?y :R ?x } WHERE { ?x :R ?y }",
    "{ ?y a :C } WHERE { ?x a :C ; :P ?y }",
    "{ ?y a :C . ?y :R ?y } WHERE { ?x a :A ; :P ?y FILTER(?x != ?y) }",
    "{ ?x a :C } WHERE { { ?x a :A } UNION { [] :P ?x } }",
    "{ ?x a :C } WHERE { ?x a :A FILTER NOT EXISTS { ?x a :B } }",
    "{ ?x a :C } WHERE { ?x a :Node FILTER NOT EXISTS { ?x :P ?y FILTER NOT EXISTS { ?y a :A } } }",
    "{ ?x a :C } WHERE { ?x a :Node MINUS { ?x :P [] } }",
    "{ ?x a :C } WHERE { ?x a :Node FILTER(EXISTS { ?x a :A } || EXISTS { ?x :P [] }) }",
    "{ ?x a :C } WHERE { ?x a :Node FILTER(EXISTS { ?x a :A } != EXISTS { ?x a :B }) }",
    "{ ?x a :C } WHERE { ?x a :Node . ?x a :c0 {| an:upper 0 |} }",
    "{ ?x :R ?z } WHERE { ?x a :Node OPTIONAL { ?x :P ?y } BIND(COALESCE(?y, :a) AS ?z) }",
    "{ ?x :R ?y } WHERE { ?x a :A OPTIONAL { ?x :P ?y . ?y a :B } }",
    "{ ?x a :C } WHERE { ?x a :Node OPTIONAL { ?x :P ?y } FILTER(!BOUND(?y)) }",
    "{ ?x :flag ?f } WHERE { ?x a :Node BIND(EXISTS { ?x a :A } AS ?f) }",
    "{ ?x :R ?y } WHERE { ?x :P+ ?y }",
    "{ ?x a :C } WHERE { ?x (:P|^:Q)* :a }",
    "{ ?x :R ?y } WHERE { ?x a :A . ?x :P?/:Q+ ?y }",
    "{ ?x :near ?y } WHERE { ?x :P* ?y FILTER(?x IN (:a, :b, :d)) }",
    "{ ?x :other ?y } WHERE { ?x !(a|:P|:other|:size) ?y FILTER(?y IN (:a, :b)) }",
    "{ ?x :has [ a :C ] } WHERE { ?x :P :b }",
    "{ ?x a :C } WHERE { GRAPH ?g { ?x :P [] } }",
    "{ ?x a :C } WHERE { SELECT ?x { ?y :P ?x } GROUP BY ?x HAVING (COUNT(?y) >= K) }",
    "{ ?x a :C } WHERE { { SELECT ?x (COUNT(*) AS ?n) { ?y :P ?x ; a :C } GROUP BY ?x } FILTER(?n >= K) }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x :P ?y } GROUP BY ?x HAVING (COUNT(*) = K) }",
    "{ :a a :C } WHERE { { SELECT (COUNT(DISTINCT ?y) AS ?n) { ?x :P ?y } } FILTER(?n < K) }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x a :Node . ?y a :Node FILTER(?x != ?y) } GROUP BY ?x HAVING (an:share(EXISTS { ?y a :A }) >= 0.5) }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x :P ?y } GROUP BY ?x HAVING (an:share(EXISTS { ?y a :A }) > 0.5) }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x :P/:size ?s } GROUP BY ?x HAVING (SUM(?s) > K) }",
    "{ :a :count ?n } WHERE { SELECT (COUNT(*) AS ?n) { ?x a :A } }",
    "{ ?x :total ?t ; :least ?m ; :mean ?v } WHERE { SELECT ?x (SUM(?s) AS ?t) (MIN(?s) AS ?m) (AVG(?s) AS ?v) { ?x :P/:size ?s } GROUP BY ?x }",
    "{ :a :kinds ?n ; :sum ?t } WHERE { SELECT (COUNT(DISTINCT ?y) AS ?n) (SUM(DISTINCT ?s) AS ?t) { ?x :P ?y . ?y :size ?s } }",
    "{ ?y a :C } WHERE { { SELECT (MAX(?s) AS ?most) { ?x a :A ; :size ?s } } ?y :size ?most }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x a :A ; :size ?s } ORDER BY DESC(?s) LIMIT K }",
    "{ ?y a :C } WHERE { SELECT DISTINCT ?y { ?x :P ?y ; :size ?s } ORDER BY ?s ?y OFFSET 1 LIMIT 1 }",
    "{ ?x a :C } WHERE { ?x :count ?n FILTER(?n >= K) }",
];

const TIMED: &[&str] = &[
    "{ ?y a :C {| an:after K |} } WHERE { ?x a :C ; :P ?y }",
    "{ ?x a :C {| an:after 1 |} } WHERE { ?x a :Node FILTER NOT EXISTS { ?x a :A } }",
    "{ ?x a :C {| an:for K |} } WHERE { ?x a :A }",
    "{ ?x :R ?y {| an:after 1 ; an:for 1 |} } WHERE { ?x :P ?y }",
    "{ ?x :lasting ?y {| an:static true |} } WHERE { ?x :P ?y }",
    "{ :a :seen ?n {| an:after 1 |} } WHERE { SELECT (COUNT(*) AS ?n) { ?x a :A } }",
    "{ ?x a :C } WHERE { ?x a :A {| an:ago K |} }",
    "{ ?x :R ?y } WHERE { ?x :P ?y {| an:sometime K |} }",
    "{ ?x a :C } WHERE { ?x a :A {| an:always K |} }",
    "{ ?x a :C } WHERE { ?x :P ?y {| an:always 1 ; an:ago K |} }",
    "{ ?x a :C } WHERE { ?x a :A {| an:since <<( ?x :P ?y )>> |} }",
    "{ ?x a :C } WHERE { SELECT ?x { ?x :P ?y {| an:sometime K |} } GROUP BY ?x HAVING (COUNT(?y) >= 2) }",
];

const SCHEMA: &[&str] = &[
    ":A rdfs:subClassOf :B",
    ":P rdfs:subPropertyOf :Q",
    ":P rdfs:range :A",
    ":P a owl:TransitiveProperty",
    ":P a owl:FunctionalProperty",
    ":P owl:inverseOf :Q",
    ":a owl:sameAs :b",
];

/// One way for a coin or a choice to land: what it states, and its probability at the lower ends and at the upper.
type Side = (String, [f64; 2]);

/// Its weights, and its true triples with their steps.
type World = ([f64; 2], HashSet<(Triple, u64)>);

#[derive(Default)]
struct Program {
    /// What every world has, and the annotated statements.
    certain: String,
    uncertain: String,
    rules: String,
    /// The rules of a world, in which a head's coin is a pattern of the body.
    world_rules: String,
    lots: Vec<Vec<Side>>,
    options: RunOptions,
    last: u64,
}

fn filled(template: &str, rng: &mut Rng) -> String {
    // Heads tend to come after bodies, so that most programs are stratified.
    let levels =
        [("P", "p", 0..2), ("Q", "p", 0..3), ("R", "p", 1..3), ("A", "c", 0..2), ("B", "c", 0..3), ("C", "c", 1..4)];
    let text = levels.into_iter().fold(template.to_owned(), |text, (mark, name, range)| {
        text.replace(&format!(":{mark}"), &format!(":{name}{}", rng.u8(range)))
    });
    text.replace(" K", &format!(" {}", rng.u8(1..3)))
}

fn pick<'a>(list: &[&'a str], rng: &mut Rng) -> &'a str {
    list[rng.usize(..list.len())]
}

fn program(rng: &mut Rng, has_intervals: bool) -> Program {
    let (is_timed, profile) = (rng.u8(..5) < 2, [Profile::Rdfs, Profile::OwlRl].get(rng.usize(..12)).copied());
    let mut own = Program { last: if is_timed { rng.u64(1..6) } else { 0 }, ..Program::default() };
    own.certain =
        ":a a :Node ; :size 1 . :b a :Node ; :size 2 . :c a :Node ; :size 4 . :c0 a an:ClosedWorld .\n".into();
    let (mut seen, mut choice) = (HashSet::new(), Vec::<Side>::new());
    for _ in 0..if profile.is_some() { 5 } else { rng.usize(5..10) } {
        let [subject, object] = [(); 2].map(|()| pick(&[":a", ":b", ":c", ":a", ":b", ":d"], rng));
        let triple = match rng.u8(..5) {
            0 | 1 if profile.is_some() => filled(pick(SCHEMA, rng), rng),
            0..3 => filled(&format!("{subject} :P {object}"), rng),
            _ => filled(&format!("{subject} a :A"), rng),
        };
        let from = if is_timed { rng.u64(..3) } else { 0 };
        let span = format!("an:from {from}")
            + &if is_timed && rng.bool() { format!(" ; an:until {}", from + rng.u64(..3)) } else { String::new() };
        let graph = if rng.u8(..6) == 0 && !is_timed { ":g" } else { "" };
        let stated = |more: &str| format!("{graph} {{ {triple} {{| {span} {more} |}} }}\n");
        let [lower, upper] = [rng.u8(..=10), rng.u8(..=10)].map(|tenths| f64::from(tenths) / 10.0);
        let upper = if has_intervals { upper.max(lower) } else { lower };
        match rng.u8(..8) {
            _ if !seen.insert((triple.clone(), span.clone())) => {}
            0 => own.certain += &stated(""),
            1 | 2 if choice.len() < 3 => {
                let third = (lower * 3.0).round() / 10.0;
                own.uncertain += &stated(&format!("; an:probability {third} ; an:choice :one"));
                choice.push((stated(""), [third; 2]));
            }
            _ => {
                own.uncertain += &stated(&format!("; an:lower {lower} ; an:upper {upper}"));
                own.lots.push(vec![(stated(""), [lower, upper]), (String::new(), [1.0 - lower, 1.0 - upper])]);
            }
        }
    }
    choice.push((String::new(), [1.0 - choice.iter().map(|side| side.1[0]).sum::<f64>(); 2]));
    own.lots.push(choice);
    for _ in 0..rng.usize(1..6) {
        let rule =
            format!("CONSTRUCT {}\n", filled(pick(if is_timed && rng.bool() { TIMED } else { RULES }, rng), rng));
        (own.rules, own.world_rules) = (own.rules + &rule, own.world_rules + &rule);
    }
    // Under --persistent, the facts that stand for a world's tosses would last.
    let is_persistent = is_timed && rng.u8(..5) == 0;
    if own.last < 3 && own.lots.len() < 7 && !is_persistent && rng.bool() {
        own.add_tossing_rule(rng);
    }
    let options = profile.into_iter().fold(RunOptions::new(), RunOptions::profile).persistent(is_persistent);
    own.options = if is_timed { options.steps(own.last) } else { options };
    own
}

impl Program {
    /// Its two heads are a choice, for each match at each step.
    fn add_tossing_rule(&mut self, rng: &mut Rng) {
        let nodes = if self.last == 0 { &[":a", ":b"][..] } else { &[":a"] };
        let body = filled("{ ?x a :A } UNION { ?x :P :b }", rng) + &format!(" VALUES ?x {{ {} }}", nodes.join(" "));
        let (heads, time) = (
            [filled("?x a :C", rng), filled("?x :R :c", rng)],
            pick(&["an:after 0", "an:after 1", "an:for 1"][..1 + 2 * usize::from(self.last > 0)], rng),
        );
        let chosen =
            |at: usize, tenths: u8| format!("{} {{| an:probability 0.{tenths} ; an:choice :k ; {time} |}}", heads[at]);
        self.rules += &format!("CONSTRUCT {{ {} . {} }} WHERE {{ {body} }}\n", chosen(0, 6), chosen(1, 3));
        for (at, head) in heads.iter().enumerate() {
            let toss = format!(":clock :toss{at} ?x . ");
            self.world_rules += &format!("CONSTRUCT {{ {head} {{| {time} |}} }} WHERE {{ {toss} {body} }}\n");
        }
        for (node, step) in nodes.iter().flat_map(|node| (0..=self.last).map(move |step| (node, step))) {
            let span = if self.last == 0 { String::new() } else { format!("{{| an:from {step} ; an:until {step} |}}") };
            let side = |at: usize, probability| (format!(":clock :toss{at} {node} {span} .\n"), [probability; 2]);
            self.lots.push(vec![side(0, 0.6), side(1, 0.3), (String::new(), [0.1; 2])]);
        }
    }

    /// `None` if the program is no program.
    fn worlds(&self) -> Option<Vec<World>> {
        let world = |mut number: usize| {
            let (mut data, mut weights) = (self.certain.clone(), [1.0; 2]);
            for lot in &self.lots {
                let (text, own) = &lot[number % lot.len()];
                (data, weights, number) = (data + text, [weights[0] * own[0], weights[1] * own[1]], number / lot.len());
            }
            let result = run(&data, &self.world_rules, &self.options).ok()?;
            Some((weights, bounds(&result, self.last).into_keys().collect()))
        };
        (0..self.lots.iter().map(Vec::len).product()).into_par_iter().map(world).collect()
    }

    fn run(&self, settings: Independent) -> Result<Inference, Error> {
        run(&(self.certain.clone() + &self.uncertain), &self.rules, &self.options.clone().independent(settings))
    }

    fn text(&self) -> String {
        format!("{}{}{}{:?}", self.certain, self.uncertain, self.rules, self.options)
    }
}

fn bounds(result: &Inference, last: u64) -> HashMap<(Triple, u64), Bound> {
    let is_ours = |triple: &Triple| {
        !triple.to_string().contains("clock")
            && !triple.predicate.as_str().contains("toss")
            && !triple.subject.to_string().contains("toss")
    };
    let statements = result.statements(&OutputOptions::new().all(true)).filter(|own| is_ours(&own.triple));
    statements
        .flat_map(|own| {
            (own.from.unwrap_or(0)..=own.until.unwrap_or(last).min(last))
                .map(move |step| ((own.triple.clone(), step), own.bound))
        })
        .collect()
}

type Expected = HashMap<(Triple, u64), [f64; 2]>;

fn added_up<'a>(worlds: impl Iterator<Item = &'a World> + Clone) -> Option<Expected> {
    let (mut sums, whole) = (Expected::new(), worlds.clone().map(|world| world.0[0]).sum::<f64>());
    for (weights, triples) in worlds {
        for own in triples {
            sums.entry(own.clone())
                .or_default()
                .iter_mut()
                .zip(weights)
                .for_each(|(sum, weight)| *sum += weight / whole);
        }
    }
    (whole > 1e-13).then_some(sums)
}

fn assert_agrees(result: &Inference, expected: &Expected, last: u64, context: &str) {
    let found = bounds(result, last);
    for key in found.keys().chain(expected.keys()) {
        let (wanted, own) =
            (expected.get(key).copied().unwrap_or_default(), found.get(key).map(|own| [own.lower(), own.upper()]));
        let is_near = |own: [f64; 2]| own.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-9);
        let agrees = own.map_or_else(|| is_near([0.0, 0.0]) || is_near([0.0, 1.0]), is_near);
        assert!(agrees, "{} at {}: {own:?}, not {wanted:?}\n{context}", key.0, key.1);
    }
}

/// Runs the check on each seed's program that is not refused, and makes sure that most are not.
fn for_each_program(count: u64, has_intervals: bool, check: impl Fn(&Program, Inference, &[World], &mut Rng, &str)) {
    let mut checked = 0;
    for seed in seeds(count) {
        let rng = &mut Rng::with_seed(seed + 1_000_000 * count);
        let program = program(rng, has_intervals);
        let context = format!("seed {seed}\n{}", program.text());
        match program.run(Independent::new()) {
            Err(error @ Error::Rule { .. }) => {
                let reasons = ["it negates", "could undo its match"];
                assert!(reasons.iter().any(|reason| error.to_string().contains(reason)), "{error}\n{context}");
            }
            result => {
                let result = result.unwrap_or_else(|error| panic!("{error}\n{context}"));
                checked +=
                    program.worlds().map(|worlds| check(&program, result, &worlds, rng, &context)).iter().len() as u64;
            }
        }
    }
    assert!(checked * 5 > seeds(count).end * 2, "only {checked} programs were checked");
}

#[test]
fn probabilities_are_those_of_all_worlds() {
    for has_intervals in [false, true] {
        for_each_program(70 + u64::from(has_intervals), has_intervals, |program, result, worlds, _, context| {
            assert_agrees(&result, &added_up(worlds.iter()).unwrap(), program.last, context);
        });
    }
}

#[test]
fn conditions_leave_the_worlds_that_meet_them() {
    for_each_program(50, false, |program, _, worlds, rng, context| {
        let all = HashSet::<&(Triple, u64)>::from_iter(worlds.iter().flat_map(|world| &world.1));
        let is_open = |own: &&(Triple, u64)| {
            !own.0.to_string().contains("_:") && worlds.iter().any(|world| !world.1.contains(own))
        };
        let mut open = Vec::from_iter(all.into_iter().filter(is_open));
        open.sort_by_key(|own| (own.0.to_string(), own.1));
        let given = Vec::from_iter((0..open.len().min(2)).map(|_| (open[rng.usize(..open.len())], rng.u8(..3) > 0)));
        let turtle = |((triple, step), is_true): &(&(Triple, u64), bool)| {
            format!("{triple} {{| an:from {step} {} |}}", if *is_true { "" } else { "; an:upper 0" })
        };
        let context = format!("{context}\ngiven {:?}", Vec::from_iter(given.iter().map(turtle)));
        let expected = added_up(worlds.iter().filter(|world| given.iter().all(|own| world.1.contains(own.0) == own.1)));
        match (program.run(given.iter().map(turtle).fold(Independent::new(), Independent::given)), expected) {
            (Ok(result), Some(expected)) => assert_agrees(&result, &expected, program.last, &context),
            (Err(Error::Impossible(_)), None) => {}
            (result, _) => panic!("{result:?}\n{context}"),
        }
    });
}

#[test]
fn bounds_in_a_hurry_and_estimates_contain_the_probability() {
    let counts = std::cell::Cell::new([0; 2]);
    for_each_program(40, false, |program, _, worlds, rng, context| {
        let sampled = bounds(&program.run(Independent::new().samples(2000).seed(rng.u64(..))).unwrap(), program.last);
        let hurried = bounds(&program.run(Independent::new().timeout(Default::default())).unwrap(), program.last);
        for (key, [wanted, _]) in added_up(worlds.iter()).unwrap() {
            let contains = |own: &Bound| own.lower() - 1e-9 <= wanted && wanted <= own.upper() + 1e-9;
            assert!(hurried.get(&key).is_none_or(contains), "{key:?}\n{context}");
            let Some(own) = sampled.get(&key).filter(|own| own.lower() < own.upper()) else { continue };
            assert!(own.upper() - own.lower() < 0.06, "{key:?} {own}\n{context}");
            counts.set([counts.get()[0] + 1, counts.get()[1] + usize::from(!contains(own))]);
        }
    });
    let [all, missed] = counts.get();
    assert!(all > 100 && missed * 25 < all, "{missed} of {all} intervals miss");
}

/// A query counts only what it reads, so a fresh result must answer as one that has counted everything.
#[test]
fn queries_single_bounds_and_proofs_agree_with_the_whole() {
    const QUERIES: &[&str] = &[
        "SELECT * { ?x a :C {| an:lower ?l |} }",
        "SELECT * { :a :P ?y {| an:lower 0.1 |} . ?y ?p ?z {| an:upper ?u |} }",
        "SELECT * { ?x a :Node OPTIONAL { ?x :R ?y {| an:lower ?l |} } FILTER NOT EXISTS { ?x a :A {| an:lower 0.3 |} } }",
        "SELECT ?x (SUM(?l) AS ?sum) { ?x :size 2 ; :R [] {| an:lower ?l |} } GROUP BY ?x",
        "SELECT * { :a (:P|:R)+ ?y }",
        "SELECT * { ?x a :C {| an:sometime 1 ; an:lower ?l |} }",
        "SELECT * { ?x :R ?y {| an:lower ?l ; an:from ?t |} FILTER(?t >= 0) }",
        "SELECT * { ?x a :Node . ?x a :c0 {| an:upper 0 |} }",
    ];
    for_each_program(45, false, |program, whole, _, rng, context| {
        let (all, fresh) = (bounds(&whole, program.last), program.run(Independent::new()).unwrap());
        for query in QUERIES.iter().map(|query| filled(query, rng)).collect::<Vec<_>>() {
            let options = if rng.bool() && !query.contains("an:from") {
                QueryOptions::new().at_all()
            } else {
                QueryOptions::new().at(rng.u64(..=program.last))
            };
            let rows = |result: &Inference| {
                let answer = result.query(Source::text("query", &prefixed(&query)), &options.clone().min_lower(0.2));
                let QueryResults::Solutions(rows) = answer.unwrap() else { unreachable!() };
                std::collections::BTreeSet::from_iter(rows.map(|row| format!("{:?}", row.unwrap())))
            };
            assert_eq!(rows(&fresh), rows(&whole), "{query}\n{context}");
        }
        for ((triple, step), bound) in all.iter().filter(|own| own.1.upper() > 0.0 && own.1.lower() < 1.0) {
            assert_eq!(fresh.bound(triple, *step).unwrap(), *bound, "{triple} at {step}\n{context}");
            let proof = fresh.explain(&triple.to_string(), &ExplainOptions::new().at(*step)).unwrap().to_string();
            assert!(
                proof.contains(&format!("{bound}; that is its probability\n  the most probable proof")),
                "{proof}\n{context}"
            );
        }
    });
}
