//! Queries that derive only what they need, against the same queries on a whole run.

use crate::random_sparql::Generator;
use crate::shortcuts::random_job;
use crate::support::{SHORTCUTS, load_files, prefixed, public_data, reasoner, seeds, with_shortcuts};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Inference, OnDemand, Profile, QueryOptions, Reasoner, RunOptions, Source, TNorm};
use fastrand::Rng;

fn rows(answer: QueryResults<'_>) -> Vec<String> {
    let mut rows = match answer {
        QueryResults::Solutions(rows) => rows.map(|row| format!("{:?}", row.unwrap().values())).collect(),
        QueryResults::Graph(triples) => triples.map(|triple| triple.unwrap().to_string()).collect(),
        QueryResults::Boolean(truth) => Vec::from_iter(truth.then(String::new)),
    };
    rows.sort();
    rows
}

pub fn rows_at(result: &Inference, query: &str, step: u64) -> Vec<String> {
    rows(result.query(Source::text("query", query), &QueryOptions::new().at(step)).unwrap())
}

fn on_demand(reasoner: &Reasoner, query: &str, run: &RunOptions, options: &QueryOptions) -> OnDemand {
    reasoner.on_demand(Source::text("query", &prefixed(query)), run, options).unwrap()
}

/// Whether the answer has rows, and the rules did less for it than in the `whole` run.
pub fn compare(reasoner: &Reasoner, whole: &Inference, query: &str, options: &QueryOptions, story: &str) -> [bool; 2] {
    let Ok(expected) = whole.query(Source::text("query", &prefixed(query)), options) else { return [false; 2] };
    let (expected, partial) = (rows(expected), on_demand(reasoner, query, whole.options(), options));
    assert_eq!(rows(partial.answer().unwrap().0), expected, "{query}\n{options:?}\n{:?}\n{story}", whole.options());
    let derived = |result: &Inference| {
        let own = result.stats().rules.iter().filter(|rule| !rule.name.starts_with("demand"));
        own.map(|rule| rule.changes).sum::<u64>()
    };
    [!expected.is_empty(), derived(partial.partial_run()) < derived(whole)]
}

#[test]
fn random_queries_get_the_rows_of_a_whole_run() {
    let mut spared = 0;
    for seed in seeds(500) {
        let mut generator = Generator::new(seed, true);
        let (statements, rules, options) = random_job(&mut generator);
        let (data, options) = (statements.concat(), with_shortcuts(options, SHORTCUTS[seed as usize % 2]));
        let reasoner = reasoner(&data, &rules);
        let Ok(whole) = reasoner.run(&options.max_rounds(200).max_triples(20_000)) else { continue };
        for _ in 0..3 {
            generator.is_monotone = generator.rng.bool();
            let predicate = generator.pick(&[":p", ":q", ":r", ":s", "a", "?p"]);
            let notes = generator.pick(&["", "", "", "{| an:from ?from |}", "{| an:lower ?lower |}"]);
            let (subject, object) = (generator.term(), generator.term());
            let query = format!("SELECT * {{ {subject} {predicate} {object} {notes} . {} }}", generator.element(1));
            let options =
                QueryOptions::new().at(generator.rng.u64(..8)).min_lower([1.0, 0.5][generator.rng.usize(..2)]);
            let story = format!("seed {seed}\n{data}{rules}");
            spared += usize::from(compare(&reasoner, &whole, &query, &options, &story) == [true; 2]);
        }
    }
    assert!(spared > 80, "{spared}");
}

#[test]
fn closures_of_every_form_get_the_rows_of_a_whole_run() {
    let mut spared = 0;
    for seed in seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let names = [":p", ":q", "a", "rdfs:subClassOf", "rdfs:subPropertyOf"];
        let names = &names[..rng.usize(2..=names.len())];
        let name = |rng: &mut Rng| names[rng.usize(..names.len())];
        let node =
            |rng: &mut Rng| if rng.u8(..12) == 0 { names[rng.usize(..2)].into() } else { format!(":n{}", rng.u8(..9)) };
        let fact = |_| {
            let notes = ["", "", "", "{| an:lower 0.8 |}", "{| an:from 1 |}", "{| an:until 0 |}"][rng.usize(..6)];
            format!("{} {} {} {notes} .\n", node(&mut rng), name(&mut rng), node(&mut rng))
        };
        let data: String = (0..18).map(fact).collect();
        let rule = |_| {
            let [head, other] = [name(&mut rng), name(&mut rng)];
            let body = match rng.u8(..8) {
                0 => format!("?a {other} ?c"),
                1 => format!("?a {head} ?b . ?b {head} ?c"),
                2 => format!("?a {head} ?b . ?b {other} ?c"),
                3 => format!("?b {head} ?c . ?a {other} ?b"),
                4 => format!(":n0 {head}* ?a . ?a {other} ?c"),
                5 => format!("{{ ?a {other} ?c }} UNION {{ ?a {other} ?b . ?b {head} ?c }}"),
                6 => format!("?a {other} ?c FILTER EXISTS {{ :n0 {head}* ?a }}"),
                _ => format!("?a {other} ?b . ?b ({head}/^{other})+ ?c"),
            };
            format!("CONSTRUCT {{ ?a {head} ?c }} WHERE {{ {body} }}\n")
        };
        let rules: String = (0..3).map(rule).collect();
        let mut options = RunOptions::new().steps(1).persistent(rng.u8(..5) == 0);
        options.profile =
            [None, None, None, Some(Profile::Rdfs), Some(Profile::Rdfs), Some(Profile::OwlRl)][rng.usize(..6)];
        options.propagate = [None, None, Some(TNorm::Min), Some(TNorm::Lukasiewicz)][rng.usize(..4)];
        let reasoner = reasoner(&data, &rules);
        let whole = reasoner.run(&with_shortcuts(options.clone(), SHORTCUTS[2])).unwrap();
        let story = format!("seed {seed}\n{data}{rules}");
        // Only one of the two takes paths apart.
        let outcome = crate::support::outcome;
        assert_eq!(outcome(&reasoner.run(&options).unwrap()), outcome(&whole), "{options:?}\n{story}");
        for _ in 0..3 {
            let [subject, object] = ["?s", "?o"].map(|own| if rng.bool() { own.into() } else { node(&mut rng) });
            let query = format!("SELECT * {{ {subject} {} {object} {{| an:lower ?lower |}} }}", name(&mut rng));
            let options = QueryOptions::new().at(rng.u64(..2));
            spared += usize::from(compare(&reasoner, &whole, &query, &options, &story) == [true; 2]);
        }
    }
    assert!(spared > 400, "{spared}");
}

/// The whole closure of the chain has `LINKS² / 2` triples.
#[test]
fn one_goal_of_a_closure_derives_a_few_triples_for_each_link() {
    const LINKS: usize = 500;
    let chain: String = (0..LINKS).map(|link| format!(":n{link} :p :n{} .\n", link + 1)).collect();
    for step in [
        "{ ?a :p ?c } UNION { ?a :p ?b . ?b :to ?c }",
        "?a :to ?b . ?b :p ?c",
        "?a :p ?b . ?b :to ?c",
        "?a :to ?b . ?b :to ?c",
    ] {
        let rules =
            format!("CONSTRUCT {{ ?a :to ?b }} WHERE {{ ?a :p ?b }} CONSTRUCT {{ ?a :to ?c }} WHERE {{ {step} }}");
        let goals =
            [(":n0 :to ?x".into(), LINKS), (format!("?x :to :n{LINKS}"), LINKS), (format!(":n0 :to :n{LINKS}"), 1)];
        for (goal, count) in goals {
            let query = format!("SELECT * {{ {goal} }}");
            let run = on_demand(&reasoner(&chain, &rules), &query, &RunOptions::new(), &QueryOptions::new());
            assert_eq!(rows(run.answer().unwrap().0).len(), count, "{step}: {goal}");
            assert!(run.partial_run().stats().known_triples < 10 * LINKS as u64, "{step}: {goal}");
        }
    }
}

/// `:b :to :d` was derived over an edge that a conflict has withdrawn by the time that `:a` gets its own.
#[test]
fn what_persists_counts_though_its_premise_is_gone() {
    let data = ":c :to :d . :b :p :c {| an:from 0 |} , :c {| an:upper 0 ; an:from 1 |} . :a :p :b {| an:from 2 |} .";
    let reasoner = reasoner(data, "CONSTRUCT { ?a :to ?c } WHERE { ?a :p ?b . ?b :to ?c }");
    let run = on_demand(&reasoner, "SELECT * { :a :to ?x }", &RunOptions::new().persistent(true), &QueryOptions::new());
    assert_eq!(rows(run.answer().unwrap().0).len(), 1);
}

#[test]
fn it_says_when_it_has_to_derive_everything() {
    let reasoner = reasoner(":a :p :b .", "CONSTRUCT { ?b :p ?a } WHERE { ?a :p ?b }");
    let why = |query| on_demand(&reasoner, query, &RunOptions::new(), &QueryOptions::new()).why_whole().is_some();
    assert!(why("DESCRIBE :b") && why("ASK { GRAPH ?g { :b :p :a } }") && why("ASK FROM an:inferred { :b :p :a }"));
    assert!(!why("ASK { :b :p :a }"));
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn the_deep_taxonomy_is_answered_without_its_closure() {
    let folder = public_data().join("deep-taxonomy");
    let reasoner = load_files(["test-dl.ttl", "test-facts.ttl"].map(|file| folder.join(file)));
    let answer = crate::support::parse_file(&folder.join("test-answer.ttl")).remove(0);
    let options = RunOptions::new().profile(Profile::Rdfs).max_triples(200_000);
    let run = on_demand(&reasoner, &format!("ASK {{ {answer} }}"), &options, &QueryOptions::new());
    assert!(matches!(run.answer().unwrap().0, QueryResults::Boolean(true)));
}
