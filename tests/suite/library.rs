use crate::support::{reasoner, root, run};
use annolog::oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term, Triple};
use annolog::oxigraph::store::Store;
use annolog::{Bound, Error, Inference, OutputOptions, QueryOptions, Reasoner, RunOptions, Source};

fn name(local: &str) -> NamedNode {
    NamedNode::new(format!("http://example.org/{local}")).unwrap()
}

fn triple(subject: &str, predicate: &str, object: &str) -> Triple {
    Triple::new(name(subject), name(predicate), name(object))
}

#[test]
fn registered_functions_and_aggregates_work_in_rules() {
    let mut reasoner = reasoner(
        ":a :p :x {| an:lower 0.2 |} , :y {| an:lower 0.9 |} , :z {| an:lower 0.4 |} .",
        "CONSTRUCT { ?s :q :b {| an:lower ?m |} } WHERE { SELECT ?s (:double(:median(?l)) AS ?m) { ?s :p ?o {| an:lower ?l |} } GROUP BY ?s }",
    );
    reasoner.add_aggregate(name("median"), |values| values.get(values.len() / 2).cloned());
    reasoner.add_function(name("double"), |arguments| {
        let [Term::Literal(value)] = arguments else { return None };
        Some(Literal::from(2.0 * value.value().parse::<f64>().ok()?).into())
    });
    let result = reasoner.run(&RunOptions::new()).unwrap();
    assert_eq!(result.bound(&triple("a", "q", "b"), 0).unwrap(), Bound::new(0.8, 1.0).unwrap());
}

#[test]
fn a_store_is_read_and_its_inferred_graph_replaced() {
    let inferred = NamedNode::new("urn:annolog:inferred").unwrap();
    let store = Store::new().unwrap();
    store.insert(&triple("a", "p", "b").in_graph(name("g"))).unwrap();
    let mut reasoner = reasoner("", "CONSTRUCT { ?y :p ?x } WHERE { ?x :p ?y }");
    reasoner.load_store("store", &store).unwrap();
    store.insert(&triple("stale", "p", "b").in_graph(inferred.clone())).unwrap();
    reasoner.run(&RunOptions::new()).unwrap().write_to_store(&store, &OutputOptions::new()).unwrap();
    let mut quads: Vec<Quad> = store.iter().map(Result::unwrap).collect();
    quads.sort_by_key(Quad::to_string);
    assert_eq!(quads, [triple("a", "p", "b").in_graph(name("g")), triple("b", "p", "a").in_graph(inferred)]);
}

#[cfg(feature = "sophia")]
#[test]
fn a_result_passes_through_sophia_unchanged() {
    let all = OutputOptions::new().all(true);
    let first = run(
        ":a :p 'x'@en--rtl {| an:lower 0.5 ; an:from 2 |} , '+01'^^xsd:int , <<( :a :p :b )>> .",
        "",
        &RunOptions::new(),
    )
    .unwrap();
    let mut again = Reasoner::new();
    again.load_sophia("result", first.sophia_quads(&all)).unwrap();
    let statements: Vec<_> = again.run(&RunOptions::new()).unwrap().statements(&all).collect();
    assert_eq!((statements.len(), statements), (3, first.statements(&all).collect()));
}

#[test]
fn a_failed_load_adds_nothing_and_a_result_outlives_later_loads() {
    let mut reasoner = Reasoner::new();
    reasoner.load_quads("first", [triple("a", "p", "b").in_graph(GraphName::DefaultGraph)]).unwrap();
    let before = reasoner.run(&RunOptions::new()).unwrap();
    let error = reasoner.load(Source::text("broken", "<urn:x> <urn:annolog:lowr> 1 ;\n oops")).unwrap_err();
    assert!(matches!(error, Error::Syntax { line: 2, .. }), "{error}");
    reasoner.load_quads("second", [triple("c", "p", "d").in_graph(GraphName::DefaultGraph)]).unwrap();
    let after = reasoner.run(&RunOptions::new()).unwrap();
    assert_eq!((before.stats().known_triples, after.stats().known_triples), (1, 2));
}

#[test]
fn results_and_errors_cross_threads() {
    let result: Inference = run(":a :p :b .", "", &RunOptions::new()).unwrap();
    let ask = || result.query(Source::text("query", "ASK { :a :p }"), &QueryOptions::new()).err();
    assert!(matches!(
        std::thread::scope(|scope| scope.spawn(ask).join().unwrap()),
        Some(Error::Syntax { column: 13, .. })
    ));
}

/// Loading checks every `an:` term, so this fails if the file has one that the code does not know.
#[test]
fn the_vocabulary_file_describes_its_terms() {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(root().join("ontologies/annolog.ttl"))).unwrap();
    let query =
        "ASK { an:lower rdfs:comment [] FILTER NOT EXISTS { ?term a [] FILTER NOT EXISTS { ?term rdfs:comment [] } } }";
    let answer =
        reasoner.run(&RunOptions::new()).unwrap().query(Source::text("query", query), &QueryOptions::new()).unwrap();
    assert!(matches!(answer, annolog::oxigraph::sparql::QueryResults::Boolean(true)));
}

#[test]
fn mangled_rules_and_data_never_panic() {
    let read = |name| std::fs::read_to_string(root().join("ontologies/supply-chain").join(name)).unwrap();
    let pieces = [
        "{",
        "}",
        "(",
        "|}",
        "{|",
        "\"",
        "'''",
        "#",
        "<",
        "é",
        "\n",
        "?s",
        "an:after",
        "CONSTRUCT",
        "PREFIX",
        "1e999",
        "-",
        ".",
        "[]",
        "\\",
        "<<",
    ];
    let (mut accepted, mut refused) = (0, 0);
    for seed in crate::support::seeds(1500) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut texts = [read("data.ttl"), read("rules.rq")].map(|text| text.chars().collect::<Vec<_>>());
        let text = &mut texts[usize::from(seed % 4 > 0)];
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..text.len() - 8);
            text.splice(at..at + rng.usize(..8), pieces[rng.usize(..pieces.len())].chars());
        }
        let [data, rules] = texts.map(String::from_iter);
        let mut reasoner = Reasoner::new();
        let loaded =
            reasoner.load(Source::text("data", &data)).and_then(|()| reasoner.add_rules(Source::text("rules", &rules)));
        match loaded.and_then(|()| reasoner.run(&RunOptions::new().steps(8))) {
            Ok(_) => accepted += 1,
            Err(_) => refused += 1,
        }
    }
    assert!(accepted > 50 && refused > 500, "{accepted} accepted, {refused} refused");
}

/// A test's thread has a small stack.
#[test]
fn deep_proofs_need_no_stack() {
    const DEPTH: usize = 100_000;
    let chain: String = (0..DEPTH).map(|node| format!(":n{node} :next :n{} .\n", node + 1)).collect();
    let counter = "CONSTRUCT { :c :at ?m } WHERE { :c :at ?n FILTER(?n < 100000) BIND(?n + 1 AS ?m) }";
    let mover = "CONSTRUCT { ?y a :On {| an:after 1 |} } WHERE { ?x a :On ; :next ?y }";
    for (data, rules, triple) in [
        (":c :at 0 .".to_owned(), counter, ":c :at 100000"),
        (chain + ":n0 a :On {| an:until 0 |} .", mover, ":n100000 a :On"),
    ] {
        let result = crate::support::run(&data, rules, &RunOptions::new()).unwrap();
        let options = annolog::ExplainOptions::new().at(DEPTH as u64);
        let text = result.explain(triple, &options).unwrap().to_string();
        assert_eq!(text.matches("by rule").count(), DEPTH);
    }
}

#[test]
fn a_run_too_long_for_its_journal_is_explained_all_the_same() {
    let lamps: String = (0..2000).map(|lamp| format!(":l{lamp} :on :grid .\n")).collect();
    let clock: String =
        (0..5000).map(|step| format!(":grid :tick {step} {{| an:from {step} ; an:until {step} |}} .\n")).collect();
    let rules = "CONSTRUCT { ?lamp a :Lit } WHERE { ?lamp :on ?grid . ?grid :tick ?now }";
    let result = crate::support::run(&(lamps + &clock), rules, &RunOptions::new()).unwrap();
    let proof = result.explain(":l7 a :Lit", &annolog::ExplainOptions::new().at(4321)).unwrap();
    assert!(proof.to_string().contains(":grid :tick 4321  [1, 1] stated in data"), "{proof}");
}

#[test]
fn an_interrupt_stops_classifying_and_paths() {
    let (mut reasoner, interrupt) =
        (crate::support::reasoner(":A rdfs:subClassOf :B . :a :p :b .", ""), annolog::Interrupt::new());
    reasoner.set_interrupt(interrupt.clone());
    let graph = reasoner.evidence().unwrap();
    interrupt.raise();
    assert!(matches!(reasoner.classify(), Err(annolog::Error::Interrupted)));
    for options in [annolog::EvidenceOptions::new(), annolog::EvidenceOptions::new().from(":a")] {
        assert!(matches!(graph.evaluate(":p / ^:p", &options), Err(annolog::Error::Interrupted)));
    }
}
