//! Random shapes. The validator, its two ways of following changes, and the conditions of rules are held to each other.
//! `benches/shapes/peer.py` holds the validator to pySHACL.

use crate::support::{prefixed, reasoner, run, seeds, update};
use annolog::{
    Inference, OutputOptions, Profile, QueryOptions, Reasoner, RunOptions, Shapes, Source, ValidateOptions, Validation,
};
use fastrand::Rng;
use std::collections::BTreeSet;

const SH: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#>\n";
const NODES: [&str; 5] = [":a", ":b", ":c", ":d", ":e"];
const LITERALS: [&str; 7] = ["1", "2", "2.5", "'ab'", "'b'@en", "'c'@en", "'x'^^xsd:integer"];
const PROPERTIES: [&str; 3] = [":p", ":q", ":r"];
const CLASSES: [&str; 3] = [":A", ":B", ":C"];
const QUERIES: [&str; 5] = [
    "?o :p $this OPTIONAL { ?o :q+ ?end } FILTER(!BOUND(?end))",
    "FILTER NOT EXISTS { $this ?any ?o FILTER NOT EXISTS { ?o :r ?other } }",
    "{ $this :p ?o } UNION { $this :q ?o } ?o :r/:p? ?end . ?end a :B",
    "$this a ?class . :a :p ?o . ?o a ?class",
    "OPTIONAL { $this :r ?o } OPTIONAL { ?o :p ?end } FILTER(?end = :b)",
];
const STEPS: u64 = 5;

struct Generator {
    random: Rng,
    /// Whether a shape may refer to `:S`, where that is allowed.
    may_recur: bool,
}

impl Generator {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }

    fn value(&mut self) -> &'static str {
        if self.random.u8(..3) == 0 { self.pick(&LITERALS) } else { self.pick(&NODES) }
    }

    fn triple(&mut self) -> String {
        match self.random.u8(..20) {
            0 => format!("{} rdfs:subClassOf {}", self.pick(&CLASSES), self.pick(&CLASSES)),
            1..7 => format!("{} a {}", self.pick(&NODES), self.pick(&CLASSES)),
            _ => format!("{} {} {}", self.pick(&NODES), self.pick(&PROPERTIES), self.value()),
        }
    }

    fn data(&mut self, annotation: fn(&mut Rng) -> String) -> String {
        let triples = BTreeSet::from_iter((0..self.random.u8(6..25)).map(|_| self.triple()));
        triples.into_iter().map(|triple| format!("{triple} {} .\n", annotation(&mut self.random))).collect()
    }

    fn path(&mut self, depth: u8) -> String {
        match self.random.u8(..if depth == 0 { 1 } else { 12 }) {
            6 => format!("( {} {} )", self.path(depth - 1), self.path(depth - 1)),
            7 => format!("[ sh:alternativePath ( {} {} ) ]", self.path(depth - 1), self.path(depth - 1)),
            8 | 9 => format!("[ sh:inversePath {} ]", self.path(depth - 1)),
            10 | 11 => {
                format!("[ sh:{}Path {} ]", self.pick(&["zeroOrMore", "oneOrMore", "zeroOrOne"]), self.path(depth - 1))
            }
            _ => self.pick(&PROPERTIES).into(),
        }
    }

    fn shape(&mut self, depth: u8, is_positive: bool) -> String {
        if self.may_recur && is_positive && self.random.u8(..4) == 0 {
            return ":S".into();
        }
        format!("[ {} ]", self.constraint(depth, is_positive))
    }

    fn constraint(&mut self, depth: u8, is_positive: bool) -> String {
        let two = |this: &mut Self, is_positive| {
            format!("( {} {} )", this.shape(depth - 1, is_positive), this.shape(depth - 1, is_positive))
        };
        match self.random.u8(..if depth == 0 { 12 } else { 34 }) {
            0 | 1 => format!("sh:class {}", self.pick(&CLASSES)),
            2 => format!("sh:datatype xsd:{}", self.pick(&["integer", "string"])),
            3 => format!("sh:nodeKind sh:{}", self.pick(&["IRI", "Literal"])),
            4 => format!("sh:{}clusive 2", self.pick(&["minIn", "minEx", "maxIn", "maxEx"])),
            5 => self.pick(&["sh:minLength 2", "sh:maxLength 1", "sh:pattern 'b$'", "sh:languageIn ('en')"]).into(),
            6 => format!("sh:in ( {} {} {} )", self.value(), self.value(), self.value()),
            7 => format!("sh:hasValue {}", self.value()),
            8 => format!("sh:{} {}", self.pick(&["equals", "disjoint"]), self.pick(&PROPERTIES)),
            9 => format!("sh:closed true ; sh:ignoredProperties ( rdf:type {} :p )", self.pick(&PROPERTIES)),
            10 => format!("sh:sparql [ sh:select 'SELECT $this {{ $this {} ?o . ?o a :A }}' ]", self.pick(&PROPERTIES)),
            11 => format!("sh:sparql [ sh:select 'SELECT $this {{ {} }}' ]", self.pick(&QUERIES)),
            12 | 13 => format!("sh:not {}", self.shape(depth - 1, false)),
            14 => format!("sh:and {}", two(self, is_positive)),
            15 | 16 => format!("sh:or {}", two(self, is_positive)),
            17 => format!("sh:xone {}", two(self, false)),
            18..21 => format!("sh:node {}", self.shape(depth - 1, is_positive)),
            kind => {
                let (path, count) = (self.path(2), self.random.u8(..3));
                let constraint = match kind {
                    21 | 22 => format!("sh:minCount {count}"),
                    23 | 24 => format!("sh:maxCount {count}"),
                    25 => format!(
                        "sh:qualifiedMinCount {count} ; sh:qualifiedValueShape {}",
                        self.shape(depth - 1, is_positive)
                    ),
                    26 => format!(
                        "sh:qualifiedMaxCount {count} ; sh:qualifiedValueShape {}",
                        self.shape(depth - 1, false)
                    ),
                    27 => self.pick(&["sh:uniqueLang true", "sh:lessThan :q", "sh:lessThanOrEquals :p"]).into(),
                    _ => self.constraint(depth - 1, is_positive),
                };
                format!("sh:property [ sh:path {path} ; {constraint} ]")
            }
        }
    }

    fn target(&mut self) -> &'static str {
        self.pick(&[
            "sh:targetClass :A",
            "sh:targetSubjectsOf :p",
            "sh:targetObjectsOf :q",
            "sh:targetNode :a, :b ; sh:targetClass :B",
        ])
    }

    fn shapes(&mut self) -> String {
        format!("{SH}:S {} ; {} .", self.target(), self.constraint(3, true))
    }
}

fn shapes(text: &str) -> ValidateOptions {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("shapes", &prefixed(text))).unwrap();
    let shapes: Shapes = reasoner.shapes().unwrap_or_else(|error| panic!("{error}\n{text}"));
    ValidateOptions::new().shapes(shapes)
}

/// Those that hold at the step.
fn results(report: &Validation, step: u64) -> Vec<String> {
    let holding = report
        .results()
        .filter(|own| own.span.is_none_or(|(from, until)| from <= step && until.is_none_or(|end| step <= end)));
    let mut lines =
        Vec::from_iter(holding.map(|own| format!("{:?}", (own.focus, own.path, own.value, own.shape, own.constraint))));
    lines.sort();
    lines
}

fn timed(random: &mut Rng) -> String {
    let (from, lower) = (random.u64(..STEPS), [1.0, 1.0, 0.6, 0.3][random.usize(..4)]);
    if random.bool() {
        String::new()
    } else {
        format!("{{| an:from {from} ; an:until {} ; an:lower {lower} |}}", random.u64(from..STEPS))
    }
}

#[test]
fn the_spans_of_violations_are_the_steps_at_which_they_are_found() {
    let mut changing = 0;
    for seed in seeds(400) {
        let mut generator = Generator { random: Rng::with_seed(seed), may_recur: true };
        let (data, text) = (generator.data(timed), generator.shapes());
        let (data, options) = match seed % 4 {
            0 => (data + ":a owl:sameAs :b . :q owl:inverseOf :r .", RunOptions::new().profile(Profile::OwlRl)),
            _ => (data, RunOptions::new()),
        };
        let (result, options) = (run(&data, "", &options).unwrap(), shapes(&text));
        let reading = || QueryOptions::new().min_lower(if seed % 3 == 0 { 0.5 } else { 1.0 });
        let all = result.validate(&options.clone().reading(reading().at_all()).proofs(1)).unwrap();
        for step in 0..=STEPS {
            let one = result.validate(&options.clone().reading(reading().at(step))).unwrap();
            assert_eq!(results(&all, step), results(&one, step), "seed {seed}, step {step}:\n{data}\n{text}");
        }
        changing += usize::from(results(&all, 1) != results(&all, 3));
    }
    assert!(changing > 60, "{changing}");
}

#[test]
fn an_edit_adds_what_a_whole_validation_has_more() {
    let mut adding = 0;
    for seed in seeds(400) {
        let mut generator = Generator { random: Rng::with_seed(seed), may_recur: true };
        let (data, text) = (generator.data(|_| String::new()), generator.shapes());
        let (before, options) =
            (run(&data, "CONSTRUCT { ?b :r ?a } WHERE { ?a :p ?b }", &RunOptions::new()).unwrap(), shapes(&text));
        let gone = data.lines().nth(generator.random.usize(..3)).unwrap();
        let edit =
            format!("DELETE DATA {{ {gone} }} ; INSERT DATA {{ {} . {} }}", generator.triple(), generator.triple());
        let after = before.edit(update(&edit)).unwrap();
        let whole = |result: &Inference| BTreeSet::from_iter(results(&result.validate(&options).unwrap(), 0));
        let added = BTreeSet::from_iter(results(&after.validate_edit(&before, &options).unwrap(), 0));
        assert_eq!(added, &whole(&after) - &whole(&before), "seed {seed}:\n{data}\n{text}\n{edit}");
        adding += usize::from(!added.is_empty());
    }
    assert!(adding > 40, "{adding}");
}

#[test]
fn a_condition_holds_of_the_nodes_that_conform_at_each_step() {
    let mut mixed = 0;
    for seed in seeds(400) {
        let mut generator = Generator { random: Rng::with_seed(seed), may_recur: false };
        let (data, constraint) = (generator.data(timed), generator.constraint(3, true));
        let rule = "sh:rule [ sh:condition :S ; sh:subject :out ; sh:predicate :has ; sh:object sh:this ]";
        let nodes = NODES.join(", ");
        let rules = format!("{SH}:S {constraint} . :R sh:targetNode {nodes} ; {rule} .");
        let result = reasoner(&data, &rules).run(&RunOptions::new()).unwrap_or_else(|error| panic!("{error}\n{rules}"));
        let options = shapes(&format!("{SH}:S {constraint} . :T sh:targetNode {nodes} ; sh:node :S ."));
        for step in 0..=STEPS {
            let report = result.validate(&options.clone().reading(QueryOptions::new().at(step))).unwrap();
            let mut all = Vec::from_iter(
                result
                    .statements(&OutputOptions::new())
                    .filter(|own| own.from.unwrap_or(0) <= step && own.until.is_none_or(|end| step <= end))
                    .map(|own| own.triple.object.to_string()),
            );
            mixed += usize::from(!all.is_empty() && !report.conforms());
            all.extend(report.results().map(|own| own.focus.to_string()));
            all.sort();
            assert_eq!(
                all,
                NODES.map(|node| format!("<http://example.org/{}>", &node[1..])),
                "seed {seed}, step {step}:\n{data}\n{rules}"
            );
        }
    }
    assert!(mixed > 400, "{mixed}");
}

#[test]
fn a_long_chain_under_a_recursive_shape_fails_from_its_end() {
    let length = 20_000;
    let data = String::from_iter((0..length).map(|link| format!(":n{link} :next :n{} ; :size 1 .\n", link + 1)));
    let options = shapes(&format!(
        "{SH}:S sh:targetNode :n0 ; sh:property [ sh:path :size ; sh:minCount 1 ], [ sh:path :next ; sh:node :S ] ."
    ));
    let count = |data: &str| run(data, "", &RunOptions::new()).unwrap().validate(&options).unwrap().results().len();
    assert_eq!((count(&data), count(&format!("{data} :n{length} :next :n0 ; :size 1 ."))), (1, 0));
}
