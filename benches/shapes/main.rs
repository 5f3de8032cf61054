//! Validation beside pySHACL, which `python3` needs, and SWRL beside the same rules in SPARQL. With `inputs FOLDER` it only
//! writes the generated inputs.

#[path = "../support/mod.rs"]
mod support;

use annolog::{Reasoner, RunOptions, Source, ValidateOptions};
use fastrand::Rng;
use std::fmt::Write;
use std::{fs, path::Path, process::Command};

const KINDS: usize = 10;
const PREFIXES: &str =
    "PREFIX : <urn:x:> PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Each thing has ten triples, and about one in a hundred has a fault.
fn data(triples: usize) -> String {
    let (mut random, things, mut text) = (Rng::with_seed(1), triples / 10, String::new());
    for thing in 0..things {
        let (start, fault) = (random.u32(1950..2000), random.u32(..500));
        let edges = [
            format!("<http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:x:Kind{}>", thing % KINDS),
            format!("<urn:x:code> \"{}-{thing}\"", if fault == 0 { "?" } else { "AB" }),
            format!("<urn:x:name> \"thing {thing}\"@en"),
            format!("<urn:x:size> \"{}\"^^<{XSD}integer>", if fault == 1 { 5000 } else { random.u32(..1000) }),
            format!("<urn:x:start> \"{start}-01-01\"^^<{XSD}date>"),
            format!("<urn:x:end> \"{}-06-01\"^^<{XSD}date>", if fault == 2 { 1900 } else { start + 5 }),
            format!("<urn:x:state> <urn:x:state{}>", if fault == 3 { 9 } else { random.u32(..3) }),
            format!("<urn:x:next> <urn:x:t{}>", (thing + 1) % things),
            format!("<urn:x:partOf> <urn:x:t{}>", thing / 20),
            format!("<urn:x:{}> <urn:x:t{}>", if fault == 4 { "stray" } else { "near" }, random.usize(..things)),
        ];
        edges.iter().for_each(|edge| writeln!(text, "<urn:x:t{thing}> {edge} .").unwrap());
    }
    text
}

/// Five for each kind of thing.
fn shapes() -> String {
    let of_kind = |kind| {
        let next = (kind + 1) % KINDS;
        let bodies = [
            "sh:property [ sh:path :code ; sh:minCount 1 ; sh:maxCount 1 ; sh:datatype xsd:string ; sh:pattern '^[A-Z]+-[0-9]+$' ],
                [ sh:path :name ; sh:languageIn ('en') ; sh:uniqueLang true ; sh:minLength 3 ]".into(),
            "sh:property [ sh:path :size ; sh:datatype xsd:integer ; sh:minInclusive 0 ; sh:maxExclusive 1000 ],
                [ sh:path :start ; sh:datatype xsd:date ; sh:lessThan :end ], [ sh:path :state ; sh:in (:state0 :state1 :state2) ]".into(),
            format!(
                "sh:property [ sh:path :next ; sh:class :Kind{next} ; sh:node [ sh:property [ sh:path :code ; sh:minCount 1 ] ] ],
                [ sh:path [ sh:inversePath :next ] ; sh:maxCount 1 ], [ sh:path [ sh:oneOrMorePath :partOf ] ; sh:hasValue :t0 ],
                [ sh:path (:partOf :state) ; sh:qualifiedMinCount 1 ; sh:qualifiedValueShape [ sh:nodeKind sh:IRI ] ]"
            ),
            "sh:closed true ; sh:ignoredProperties (<http://www.w3.org/1999/02/22-rdf-syntax-ns#type> :code :name :size :start :end :state :next :partOf :near) ;
                sh:or ([ sh:path :near ; sh:minCount 1 ] [ sh:not [ sh:path :size ; sh:minCount 1 ] ])".into(),
            "sh:sparql [ sh:select 'SELECT $this ?value { $this <urn:x:near> ?value ; <urn:x:size> ?size . ?value <urn:x:size> ?size }' ]".into(),
        ];
        String::from_iter(bodies.iter().enumerate().map(|(at, body): (_, &String)| {
            format!(":Shape{kind}_{at} a sh:NodeShape ; sh:targetClass :Kind{kind} ; {body} .\n")
        }))
    };
    PREFIXES.to_owned() + &String::from_iter((0..KINDS).map(of_kind))
}

const SWRL: &str = "Prefix: : <urn:x:> Prefix: swrlb: <http://www.w3.org/2003/11/swrlb#> Ontology: <urn:x:o>
    ObjectProperty: partOf ObjectProperty: within ObjectProperty: near ObjectProperty: touches DataProperty: size DataProperty: twice Class: Large
    Rule: partOf(?a, ?b) -> within(?a, ?b)
    Rule: within(?a, ?b), partOf(?b, ?c) -> within(?a, ?c)
    Rule: near(?a, ?b), within(?b, ?c), Large(?c) -> touches(?a, ?c)
    Rule: size(?a, ?n), swrlb:greaterThan(?n, 500) -> Large(?a)
    Rule: size(?a, ?n), swrlb:multiply(?m, ?n, 2) -> twice(?a, ?m)";
const SPARQL: &str = "PREFIX : <urn:x:>
    CONSTRUCT { ?a :within ?b } WHERE { ?a :partOf ?b }
    CONSTRUCT { ?a :within ?c } WHERE { ?a :within ?b . ?b :partOf ?c }
    CONSTRUCT { ?a :touches ?c } WHERE { ?a :near ?b . ?b :within ?c . ?c a :Large }
    CONSTRUCT { ?a a :Large } WHERE { ?a :size ?n FILTER(?n > 500) }
    CONSTRUCT { ?a :twice ?m } WHERE { ?a :size ?n BIND(?n * 2 AS ?m) }";

fn load(file: &str) -> Reasoner {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::file(file)).unwrap();
    reasoner
}

fn work(task: &str) {
    let run = |reasoner: &Reasoner| reasoner.run(&RunOptions::new()).unwrap();
    match task.split('\t').collect::<Vec<_>>()[..] {
        ["load", data] => support::report(|| run(&load(data)).stats().known_triples),
        ["validate", data, shapes] => support::report(|| {
            run(&load(data))
                .validate(&ValidateOptions::new().shapes(load(shapes).shapes().unwrap()))
                .unwrap()
                .results()
                .len()
        }),
        ["rules", data, rules] => {
            let mut reasoner = load(data);
            reasoner.add_rules(Source::file(rules)).unwrap();
            support::report(|| run(&reasoner).stats().known_triples)
        }
        _ => unreachable!("there are three tasks"),
    }
}

fn main() {
    if let Some(task) = support::contestant() {
        return work(&task);
    }
    let (temporary, given) = (tempfile::tempdir().unwrap(), std::env::args().skip_while(|own| own != "inputs").nth(1));
    let write = |name: &str, text: &str| {
        let path = given.as_ref().map_or(temporary.path(), Path::new).join(name);
        fs::write(&path, text).map(|()| path.display().to_string()).unwrap()
    };
    let sizes = [100_000, 1_000_000, 10_000_000].map(|size| (size, write(&format!("{size}.nt"), &data(size))));
    let (shapes, rules) = (write("shapes.ttl", &shapes()), [write("rules.omn", SWRL), write("rules.rq", SPARQL)]);
    if given.is_some() {
        return;
    }
    let ours = |words: &[&str]| support::measure(&words.join("\t"), support::cores());
    let cell = |run: &support::Measured| format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes);
    println!("| Triples | Results | Loading | Loading and validating | pySHACL |\n|--:|--:|--:|--:|--:|");
    for (size, data) in &sizes {
        let (loading, whole) = (ours(&["load", data]), ours(&["validate", data, &shapes]));
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/shapes/peer.py");
        let peer = (*size <= 1_000_000)
            .then(|| support::measure_once(Command::new("python3").args([script, "time", data, &shapes])));
        assert!(peer.as_ref().is_none_or(|peer| peer.answer == whole.answer), "the counts differ");
        println!(
            "| {size} | {} | {} | {} | {} |",
            whole.answer,
            cell(&loading),
            cell(&whole),
            peer.as_ref().map_or("not asked".into(), cell)
        );
    }
    println!("\n| Triples | SWRL | SPARQL |\n|--:|--:|--:|");
    for (size, data) in &sizes {
        let [swrl, sparql] = rules.each_ref().map(|file| ours(&["rules", data, file]));
        assert_eq!(swrl.answer, sparql.answer);
        println!("| {size} | {:.3} s | {:.3} s |", swrl.seconds, sparql.seconds);
    }
}
