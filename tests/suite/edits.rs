//! Updates under the profiles and through a store, against fresh runs, and what an update may touch.

use crate::random_sparql::Generator;
use crate::shortcuts::random_job;
use crate::support::{SHORTCUTS, outcome, prefixed, run, seeds, update, with_shortcuts};
use annolog::oxigraph::model::GraphNameRef;
use annolog::{Error, ExplainOptions, Inference, OutputOptions, Profile, RunOptions, Source, Store};
use fastrand::Rng;
use std::collections::BTreeSet;

const AXIOMS: [&str; 12] = [
    ":A rdfs:subClassOf :B",
    ":B rdfs:subClassOf :C",
    ":p rdfs:subPropertyOf :q",
    ":p rdfs:domain :A",
    ":q rdfs:range :B",
    ":q a owl:TransitiveProperty",
    ":r owl:inverseOf :p",
    ":r a owl:FunctionalProperty",
    ":p a owl:SymmetricProperty",
    ":D owl:onProperty :q ; owl:someValuesFrom :A",
    ":E owl:onProperty :size ; owl:hasValue 1",
    ":A owl:disjointWith :D",
];

const RULES: [&str; 13] = [
    "CONSTRUCT { ?x :from ?g } WHERE { GRAPH ?g { ?x :p ?y } }",
    "CONSTRUCT { ?x a :Backed } WHERE { ?x :q ?y {| an:positive ?n |} FILTER(?n > 1) }",
    "CONSTRUCT { ?y a :A {| an:after 2 |} } WHERE { ?x a :Late ; :p ?y FILTER(STR(?x) < STR(?y)) }",
    "CONSTRUCT { ?n :about ?x } WHERE { ?x :r ?y {| an:lower 0.5 |} BIND(IRI(CONCAT(STR(?y), '-note')) AS ?n) }",
    "CONSTRUCT { ?x a :Lone } WHERE { ?x a :B FILTER NOT EXISTS { ?x :q ?y } }",
    "CONSTRUCT { ?x a :Busy } WHERE { SELECT ?x { ?x :q ?y } GROUP BY ?x HAVING (COUNT(*) >= 2) }",
    "CONSTRUCT { ?x a :Half } WHERE { SELECT ?x { ?x :p ?y } GROUP BY ?x HAVING (an:share(EXISTS { ?y a :C }) >= 0.5) }",
    "CONSTRUCT { ?x a :Late {| an:after 1 |} } WHERE { ?x a :A }",
    "CONSTRUCT { ?x :reaches ?y } WHERE { ?x :r+ ?y }",
    "CONSTRUCT { ?x :tag [ :of ?y ] } WHERE { ?x :p ?y MINUS { ?y a :Busy } }",
    "CONSTRUCT { ?x :twice ?m } WHERE { ?x :size ?n BIND(2 * ?n AS ?m) }",
    "CONSTRUCT { ?x a :Unit } WHERE { ?x :size 1 OPTIONAL { ?x :r ?y } FILTER(!BOUND(?y)) }",
    "CONSTRUCT { :all :count ?n } WHERE { SELECT (COUNT(*) AS ?n) { ?x a :C } }",
];

fn statement(rng: &mut Rng) -> String {
    let [a, b] = [(); 2].map(|()| rng.choice([":a", ":b", ":c", ":d", ":e"]).unwrap());
    match rng.u8(..40) {
        0 | 38 | 39 => format!("{a} owl:sameAs {b}"),
        1 | 37 => rng.choice(AXIOMS).unwrap().into(),
        2..7 => format!("{a} :size {}", rng.choice(["1", "1", "2", "2", "01", "1.0", "'1'"]).unwrap()),
        7..17 => format!("{a} a {}", rng.choice([":A", ":B", ":C", ":E"]).unwrap()),
        _ => format!("{a} {} {b}", rng.choice([":p", ":p", ":q", ":r"]).unwrap()),
    }
}

/// The statement with a bound, a span, evidence or a graph, in one of their spellings. The same text deletes it.
fn annotated(statement: String, rng: &mut Rng) -> String {
    let (node, from) = (format!(":n{}", rng.u32(..)), rng.u8(..6));
    let notes = match rng.u8(..8) {
        0 => format!("an:lower 0.{} ; an:from {from}", rng.u8(1..10)),
        1 => format!("an:positive {} ; an:negative 0", rng.u8(1..4)),
        2 => format!("an:from {from}"),
        _ => format!("an:from {from} ; an:until {}", from + rng.u8(..4)),
    };
    match (rng.u8(..8), &statement.split(' ').collect::<Vec<_>>()[..]) {
        (0..3, [_, _, _]) => format!("{node} rdf:reifies <<( {statement} )>> ; {notes} ."),
        (3, [s, p, o]) if *p != "a" => {
            format!("{node} rdf:subject {s} ; rdf:predicate {p} ; rdf:object {o} ; {notes} .")
        }
        (4, _) => format!("GRAPH {node} {{ {statement} }} {node} {notes} ."),
        (5, _) => format!("GRAPH :g {{ {statement} }}"),
        _ => format!("{statement} ."),
    }
}

#[test]
fn edits_of_a_store_with_a_profile_equal_fresh_runs() {
    let (mut incremental, mut merged) = (0, 0);
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let options = rng
            .choice([None, Some(Profile::Rdfs), Some(Profile::OwlRl), Some(Profile::OwlRl)])
            .unwrap()
            .into_iter()
            .fold(RunOptions::new().trivial(seed % 10 == 0), RunOptions::profile);
        // With trivial conclusions RDFS derives any property from a literal, so nothing could be negated.
        let rules = RULES.into_iter().filter(|_| seed % 10 > 0 && rng.u8(..3) == 0).collect::<Vec<_>>().join("\n");
        let spelled = |line: String, rng: &mut Rng| if seed % 3 == 0 { line + " ." } else { annotated(line, rng) };
        let statement = |rng: &mut Rng| spelled(statement(rng), rng);
        let axioms = AXIOMS.into_iter().filter(|_| rng.u8(..3) == 0);
        let mut stated: BTreeSet<String> = axioms.map(|axiom| format!("{axiom} .")).collect();
        stated.extend((0..8).map(|_| statement(&mut rng)));
        let text = |stated: &BTreeSet<String>| stated.iter().map(|line| format!("{line}\n")).collect::<String>();
        let (folder, mut story) =
            (tempfile::tempdir().unwrap(), format!("seed {seed}: {options:?}\n{rules}\n{}", text(&stated)));
        let mut store = Store::open(&folder).unwrap();
        store.save(run(&text(&stated), &rules, &options).unwrap()).unwrap();
        for _ in 0..12 {
            let line = if rng.u8(..5) < 2 { rng.choice(&stated).cloned() } else { None }
                .unwrap_or_else(|| statement(&mut rng));
            let verb = if stated.remove(&line) { "DELETE" } else { (stated.insert(line.clone()), "INSERT").1 };
            story += &format!("{verb} {line}\n");
            incremental += usize::from(
                store.edit(update(&format!("{verb} DATA {{ {line} }}"))).expect(&story).stats().is_incremental,
            );
            if rng.u8(..4) == 0 {
                if rng.bool() {
                    let same = store.result().unwrap().edit(annolog::Edit::new()).unwrap();
                    store.save(same).unwrap();
                }
                drop(store);
                store = Store::open(&folder).unwrap();
            }
            let (ours, fresh) = (store.result().unwrap(), run(&text(&stated), &rules, &options).unwrap());
            assert_eq!(outcome(ours), outcome(&fresh), "{story}");
            merged += usize::from(outcome(ours).iter().any(|line| line.contains("sameAs")));
            let derived: Vec<_> =
                ours.statements(&OutputOptions::new()).filter(|s| !s.triple.to_string().contains("_:")).collect();
            if let Some(derived) = rng.choice(derived) {
                let options = ExplainOptions::new().at(derived.from.unwrap_or(0));
                assert!(ours.explain(&derived.triple.to_string(), &options).unwrap().holds(), "{story}");
            }
        }
    }
    assert!(incremental > 2700 && merged > 300, "{incremental} {merged}");
}

/// The rules are any SPARQL, and the statements come and go with their annotations.
#[test]
fn edits_under_random_rules_equal_fresh_runs() {
    let (mut incremental, mut edits) = (0, 0);
    for seed in seeds(500) {
        let mut generator = Generator::new(seed, true);
        let (statements, rules, options) = random_job(&mut generator);
        let mut options = with_shortcuts(options, SHORTCUTS[seed as usize % 2]).max_rounds(100);
        (options.max_triples, options.steps) = (None, options.steps.filter(|_| seed % 3 > 0));
        let spell = |(index, line): (usize, &String)| match line.split_once(" {| ") {
            Some((triple, notes)) => format!(":n{index} rdf:reifies <<( {triple} )>> ; {}", notes.replace("|}", "")),
            None => line.clone(),
        };
        let pool = Vec::from_iter(statements.iter().enumerate().map(spell).collect::<BTreeSet<_>>());
        let mut stated: BTreeSet<&str> =
            pool.iter().map(String::as_str).filter(|_| generator.rng.u8(..4) > 0).collect();
        let fresh = |stated: &BTreeSet<&str>| {
            let data = String::from_iter(stated.iter().copied());
            run(&data, &rules, &options.clone().max_triples(2000)).and_then(|_| run(&data, &rules, &options))
        };
        let Ok(mut result) = fresh(&stated) else { continue };
        let mut story = format!("seed {seed}: {options:?}\n{rules}{}", String::from_iter(stated.iter().copied()));
        for _ in 0..5 {
            let line = generator.rng.choice(&pool).unwrap().as_str();
            let verb = if stated.remove(line) { "DELETE" } else { (stated.insert(line), "INSERT").1 };
            story += &format!("{verb} {line}");
            let Ok(expected) = fresh(&stated) else { break };
            result = result.edit(update(&format!("{verb} DATA {{ {line} }}"))).expect(&story);
            assert_eq!(outcome(&result), outcome(&expected), "{story}");
            let at = |result: &Inference| crate::on_demand::rows_at(result, "SELECT * { ?s ?p ?o }", 3);
            assert_eq!(at(&result), at(&expected), "{story}");
            (incremental, edits) = (incremental + usize::from(result.stats().is_incremental), edits + 1);
        }
    }
    assert!(incremental > 1000 && incremental > edits * 3 / 4, "{incremental} of {edits}");
}

/// The hub has far more members than a replay may handle.
#[test]
fn one_more_member_of_a_hub_needs_none_of_the_others() {
    let member = |number: usize| format!(":s{number} :in :hub {{| an:from {} |}} .", 9 + number);
    let (data, options) = ((0..12_000).map(member).collect::<String>(), RunOptions::new().profile(Profile::Rdfs));
    let before = run(&format!(":in rdfs:range :Place . :Place rdfs:subClassOf :Thing . {data}"), "", &options).unwrap();
    let after = before.edit(update("INSERT DATA { :new :in :hub {| an:from 7 ; an:until 7 |} }")).unwrap();
    let is_thing = |result, step| !crate::on_demand::rows_at(result, "ASK { :hub a :Thing }", step).is_empty();
    assert_eq!([5, 6, 7, 8, 9].map(|step| is_thing(&after, step)), [false, false, true, false, true]);
    assert!(after.stats().is_incremental && !is_thing(&before, 7));
}

const SYMMETRY: &str = "CONSTRUCT { ?b :knows ?a } WHERE { ?a :knows ?b }";

fn after(data: &str, request: &str) -> Result<Inference, Error> {
    run(data, SYMMETRY, &RunOptions::new()).unwrap().edit(update(request))
}

#[test]
fn an_update_reads_the_result_and_changes_only_the_input() {
    let cases = [
        (
            ":a :knows :b .",
            "INSERT { ?x a :Social } WHERE { ?x :knows ?y }",
            ":a :knows :b ; a :Social . :b a :Social .",
        ),
        (":a :knows :b .", "DELETE DATA { :b :knows :a }", ":a :knows :b ."),
        (":a :knows :b .", "DELETE WHERE { GRAPH ?g { ?s ?p ?o } }", ":a :knows :b ."),
        (":a :knows :b . :g { :c :knows :d }", "DROP NAMED", ":a :knows :b ."),
        (":a :knows :b . :g { :c :knows :d }", "CLEAR ALL", ""),
        (
            "",
            "INSERT DATA { :a :knows :b } ; INSERT { ?x :seen 1 } WHERE { ?x :knows :a }",
            ":a :knows :b . :b :seen 1 .",
        ),
        (":a :p :b .", "INSERT DATA { :a :p :b {| an:lower 0.4 |} }", ":a :p :b {| an:lower 0.4 |} ."),
        (":a :p :b {| an:lower 0.4 |} .", "DELETE DATA { :a :p :b }", ""),
        (
            ":a :p :b ~ :r {| an:lower 0.40 ; an:upper 0.9 |} .",
            "DELETE DATA { :r an:lower 0.4 }",
            ":a :p :b {| an:upper 0.9 |} .",
        ),
        (
            ":a :p :b {| an:lower 0.4 |} .",
            "DELETE { ?r an:lower ?l } INSERT { ?r an:lower 0.2 } WHERE { ?r rdf:reifies <<( :a :p :b )>> ; an:lower ?l }",
            ":a :p :b {| an:lower 0.2 |} .",
        ),
        (":g { :a :p :b } :g an:lower 0.5 .", "DROP GRAPH :g ; INSERT DATA { GRAPH :g { :c :p :d } }", ":c :p :d ."),
    ];
    for (data, request, expected) in cases {
        assert_eq!(
            outcome(&after(data, request).unwrap()),
            outcome(&run(expected, SYMMETRY, &RunOptions::new()).unwrap()),
            "{request}"
        );
    }
}

#[test]
fn an_update_treats_a_users_own_property_as_an_annotation() {
    let data = ":sure rdfs:subPropertyOf an:lower . :a :p :b {| :sure 0.5 |} . :g { :c :p :d } :g :sure 0.2 .";
    let doubtful = |request| outcome(&after(data, request).unwrap()).join("\n");
    assert!(doubtful("INSERT DATA { :e :p :f {| :sure 0.7 |} }").contains("/f> [0.7, 1]"));
    assert!(!doubtful("DELETE DATA { :a :p :b }").contains("/b>"));
    assert!(doubtful("DELETE DATA { :sure rdfs:subPropertyOf an:lower }").contains("/b> [1, 1]"));
    assert!(after(data, "COPY :g TO :h").is_err());
}

#[test]
fn a_refused_update_says_why() {
    let cases = [
        ("INSERT DATA { GRAPH an:inferred { :a :p :b } }", "read-only"),
        ("DROP GRAPH an:inferred", "read-only"),
        ("LOAD <http://127.0.0.1:1/data.ttl>", "LOAD is refused"),
        ("INSERT { ?s ?p ?o } WHERE { SERVICE <http://127.0.0.1:1/> { ?s ?p ?o } }", "SERVICE"),
        ("INSERT DATA { :a :p :b {| an:lower 2 |} }", "an:lower"),
        ("INSERT DATA { :a :p :b } ; INSERT DATA { :a :p }", "update:1:"),
    ];
    for (request, cause) in cases {
        let message = after(":a :knows :b .", request).err().unwrap().to_string();
        assert!(message.contains(cause), "{request}: {message}");
    }
}

#[test]
fn a_loaded_document_gets_blank_nodes_of_its_own() {
    let (before, text) = (run("_:x :p 1 .", "", &RunOptions::new()).unwrap(), prefixed("_:x :p 1 ."));
    let after =
        before.edit(annolog::Edit::new().load(Source::text("more", &text), GraphNameRef::DefaultGraph)).unwrap();
    assert_eq!([&before, &after].map(|result| result.input_graph(GraphNameRef::DefaultGraph).count()), [1, 2]);
}
