//! Ontologies through each syntax and back, and alignments repaired.

use crate::support::{load_files, public_data, reasoner, seeds, triples_of};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::{Term, Triple};
use annolog::{AssertOptions, CheckOptions, Export, Format, Reasoner, Source};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

const SYNTAXES: [Format; 6] = [
    Format::Functional,
    Format::OwlXml,
    Format::Manchester,
    Format::Obo,
    Format::Rdf(RdfFormat::Turtle),
    Format::Rdf(RdfFormat::RdfXml),
];

/// Each rule has its alternatives after its name. `$` starts the name of a rule.
const GRAMMAR: &str = r#"
c | :A | :B | :C | <http://purl.obolibrary.org/obo/ZZ_1> | <http://example.org/odd/(x)!>
p | :r | :s | :t
d | :d | :e
i | :a | :b | :c
r | $p | $p | ObjectInverseOf( $p )
n | 0 | 1 | 2
text | "x" | "two\nlines {a=b} ! \\ \" ü" | " edge " | "" | "<&>]," | "é"@fr
v | $text | "1"^^xsd:integer | "0.50"^^xsd:decimal | "true"^^xsd:boolean
range | xsd:integer | :D | DataOneOf( $v ) | DataComplementOf( $range ) | DataUnionOf( $range xsd:string ) | DatatypeRestriction(xsd:integer xsd:minInclusive "1"^^xsd:integer xsd:maxExclusive "5"^^xsd:integer)
x | $c | $c | $c | $c | $c | $c | $c | ObjectSomeValuesFrom( $r $x ) | ObjectSomeValuesFrom( $p $c ) | ObjectAllValuesFrom( $r $x ) | ObjectIntersectionOf( $x $x ) | ObjectUnionOf( $x $x ) | ObjectComplementOf( $x ) | ObjectOneOf( $i :z ) | ObjectHasValue( $r $i ) | ObjectHasSelf( $r ) | ObjectMinCardinality( $n $r ) | ObjectMaxCardinality( $n $r $x ) | ObjectExactCardinality( $n $p $c ) | DataSomeValuesFrom( $d $range ) | DataHasValue( $d $v ) | DataMaxCardinality( $n $d $range )
ap | rdfs:label | rdfs:comment | :note | <http://purl.obolibrary.org/obo/IAO_0000115> | <http://www.geneontology.org/formats/oboInOwl#hasDbXref> | <http://www.geneontology.org/formats/oboInOwl#hasExactSynonym>
note | | | Annotation( $ap $text ) | Annotation(an:lower "0.5"^^xsd:decimal) | Annotation( Annotation(rdfs:label "x") $ap "y" ) Annotation(:note "z")
arg | Variable(:x) | Variable(:y) | $i
atom | ClassAtom( $x $arg ) | ObjectPropertyAtom( $p $arg $arg ) | DataPropertyAtom( $d $arg Variable(:v) ) | BuiltInAtom(<http://www.w3.org/2003/11/swrlb#lessThan> Variable(:v) $v ) | DataRangeAtom( xsd:integer Variable(:v) ) | DifferentIndividualsAtom( $arg $arg )
axiom | SubClassOf( $note $c $x ) | SubClassOf( $note $c $x ) | SubClassOf( $note $x $x ) | EquivalentClasses( $note $c $x ) | DisjointClasses( $note $x $x ) | DisjointClasses( $note :A :B $x ) | DisjointUnion( $note $c :A $x ) | HasKey( $note $c ( $r ) ( $d )) | SubObjectPropertyOf( $note $p $r ) | SubObjectPropertyOf( $note ObjectPropertyChain( $r $r ) $p ) | InverseObjectProperties( $note $p $p ) | EquivalentDataProperties( $note :d :e ) | DisjointObjectProperties( $note :r :s :t ) | ObjectPropertyDomain( $note $p $x ) | ObjectPropertyRange( $note $p $x ) | DataPropertyRange( $note $d $range ) | TransitiveObjectProperty( $note $p ) | IrreflexiveObjectProperty( $note $p ) | FunctionalDataProperty( $note $d ) | DatatypeDefinition( $note :D DataOneOf( $v )) | ClassAssertion( $note $x $i ) | ObjectPropertyAssertion( $note $p $i $i ) | ObjectPropertyAssertion( $p $i _:some ) | DataPropertyAssertion( $note $d $i $v ) | NegativeDataPropertyAssertion( $note $d $i $v ) | SameIndividual( $note :a :b ) | DifferentIndividuals( $note :a :b :c ) | AnnotationAssertion( $note $ap $c $v ) | AnnotationAssertion( $note $ap $c $text ) | AnnotationAssertion( $note $ap $p $c ) | SubAnnotationPropertyOf( $note :note rdfs:comment ) | DLSafeRule( $note Body( $atom $atom ) Head( $atom ))
"#;

fn expanded(text: &str, rng: &mut Rng) -> String {
    let word = |word: &str| {
        let Some(name) = word.strip_prefix('$') else { return word.replace("\\n", "\n") };
        let rule = GRAMMAR.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" |")).unwrap();
        let choice = rng.choice(Vec::from_iter(rule.split('|'))).unwrap();
        expanded(choice.trim(), rng)
    };
    Vec::from_iter(text.split(' ').map(word)).join(" ")
}

fn random_ontology(seed: u64) -> String {
    let sorts = [
        ("Class", ":A :B :C <http://purl.obolibrary.org/obo/ZZ_1> <http://example.org/odd/(x)!>"),
        ("ObjectProperty", ":r :s :t"),
        ("DataProperty", ":d :e"),
        ("Datatype", ":D"),
        ("AnnotationProperty", ":note"),
    ];
    let declared = String::from_iter(
        sorts
            .iter()
            .flat_map(|(sort, names)| names.split(' ').map(move |name| format!("Declaration({sort}({name}))\n"))),
    );
    let (start, rng) = (
        "Prefix(:=<http://example.org/>) Prefix(an:=<urn:annolog:>) Ontology(<urn:o> <urn:o:1>",
        &mut Rng::with_seed(seed),
    );
    format!(
        "{start} {} {declared} {})",
        expanded("Annotation( $ap $text )", rng),
        expanded(&"$axiom \n ".repeat(12), rng)
    )
}

fn loaded(text: &str) -> Reasoner {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("written", text)).unwrap_or_else(|error| panic!("{error}\n{text}"));
    reasoner
}

fn written(export: Export, format: impl Into<Format>) -> (String, Vec<String>) {
    let mut bytes = Vec::new();
    let warnings = export.write(&mut bytes, format).unwrap();
    (String::from_utf8(bytes).unwrap(), warnings)
}

/// The triples as trees, so that neither labels nor sharing of blank nodes count. Oxigraph's parser reads them.
fn trees(reasoner: &Reasoner) -> BTreeSet<String> {
    fn tree(term: &Term, about: &BTreeMap<String, Vec<&Triple>>) -> String {
        let edges = about.get(&term.to_string()).into_iter().flatten().filter(|own| !is_axiom(own));
        let edges = BTreeSet::from_iter(
            edges.filter(|_| term.is_blank_node()).map(|own| format!("{} {}", own.predicate, tree(&own.object, about))),
        );
        if term.is_blank_node() { format!("[{}]", Vec::from_iter(edges).join("; ")) } else { term.to_string() }
    }
    fn is_axiom(triple: &Triple) -> bool {
        ["#subClassOf", "#equivalentClass", "#disjointWith"]
            .iter()
            .any(|name| triple.predicate.as_str().ends_with(name))
    }
    let text = written(reasoner.export().unwrap(), RdfFormat::NTriples).0;
    let parsed = annolog::oxigraph::io::RdfParser::from_format(RdfFormat::NTriples).for_slice(&text);
    let (triples, mut about) =
        (Vec::from_iter(parsed.map(|quad| Triple::from(quad.unwrap()))), BTreeMap::<_, Vec<_>>::new());
    triples.iter().for_each(|triple| about.entry(triple.subject.to_string()).or_default().push(triple));
    let line = |own: &Triple| {
        format!("{} {} {}", tree(&own.subject.clone().into(), &about), own.predicate, tree(&own.object, &about))
    };
    triples.iter().map(line).collect()
}

/// The Manchester syntax declares each name, and OBO gives it an id.
fn is_added(line: &&String, format: Format) -> bool {
    let is_declaration = ["#NamedIndividual>", "#AnnotationProperty>"].iter().any(|class| line.ends_with(class));
    match format {
        Format::Manchester => is_declaration,
        _ => {
            format == Format::Obo
                && (is_declaration || line.contains("oboInOwl#id>") || line.contains("#hasOBOFormatVersion>"))
        }
    }
}

#[test]
fn random_ontologies_come_back_from_each_syntax_or_a_warning_says_what_does_not() {
    let mut whole = [0; SYNTAXES.len()];
    for seed in seeds(150) {
        let original = loaded(&random_ontology(seed));
        let before = trees(&original);
        for (index, format) in SYNTAXES.into_iter().enumerate() {
            let (text, warnings) = written(original.export().unwrap(), format);
            let (again, expected) = (loaded(&text), ["no annotations on rules", "hold plain text"]);
            assert!(
                warnings.iter().all(|own| expected.iter().any(|part| own.contains(part))),
                "seed {seed}: {warnings:?}"
            );
            if warnings.is_empty() {
                let after = trees(&again);
                let (lost, added) =
                    (before.difference(&after).next(), after.difference(&before).find(|line| !is_added(line, format)));
                assert_eq!((lost, added), (None, None), "seed {seed}:\n{text}");
                whole[index] += 1;
            }
        }
    }
    assert!(whole.iter().all(|&count| count > seeds(150).end / 3), "{whole:?}");
}

#[test]
fn the_order_of_the_input_does_not_show_and_one_more_axiom_only_adds_lines() {
    let axioms = [
        "SubClassOf(<urn:B> ObjectSomeValuesFrom(<urn:r> <urn:C>))",
        "SubClassOf(<urn:A> ObjectAllValuesFrom(<urn:r> <urn:B>))",
        "DisjointClasses(<urn:A> <urn:B> <urn:C>)",
    ];
    let text = |axioms: &[&str], format| {
        written(loaded(&format!("Ontology(<urn:o> {})", axioms.join(" "))).export().unwrap(), format).0
    };
    for format in SYNTAXES.into_iter().chain([RdfFormat::NTriples.into()]) {
        let all = text(&axioms, format);
        assert_eq!(all, text(&[axioms[2], axioms[1], axioms[0]], format));
        let more =
            text(&[&["SubClassOf(<urn:0> ObjectSomeValuesFrom(<urn:r> <urn:A>))"], &axioms[..]].concat(), format);
        assert!(all.lines().all(|line| more.lines().any(|own| own == line)), "{all}\n{more}");
    }
}

#[test]
fn shared_deep_and_cyclic_blank_nodes_are_counted_and_never_followed_for_ever() {
    let doubling = String::from_iter((0..80).map(|at| format!("_:n{at} owl:unionOf (_:n{0} _:n{0}) . ", at + 1)));
    let deep = String::from_iter((0..20_000).map(|at| format!("_:d{at} owl:complementOf _:d{} . ", at + 1)));
    let data = format!(
        ":A rdfs:subClassOf _:n0, _:d0, [ owl:unionOf _:l ], :B . _:n80 owl:complementOf :B . _:l rdf:first :B ; rdf:rest _:l . {doubling} {deep}"
    );
    for format in SYNTAXES {
        let (text, warnings) = written(reasoner(&data, "").export().unwrap(), format);
        assert_eq!(
            warnings.iter().any(|own| own.contains("left out")),
            !matches!(format, Format::Rdf(_)),
            "{warnings:?}"
        );
        let count = |reasoner| triples_of(&reasoner).len();
        assert!(!warnings.is_empty() || count(loaded(&text)) == count(reasoner(&data, "")));
    }
}

#[test]
fn a_reduced_release_has_the_same_hierarchy_and_no_parent_to_spare() {
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let mut axiom = |index| match [(); 3].map(|()| rng.u32(..7)) {
            [a, b, c] if index == 0 => format!(":C{a} owl:equivalentClass [ owl:intersectionOf (:C{b} :C{c}) ] . "),
            [a, b, _] if index == 1 => format!(":C{a} rdfs:subClassOf :C{b} {{| an:lower 0.5 |}} . "),
            [a, b, c] => format!(":C{} rdfs:subClassOf :C{} . ", if c == 0 { a } else { a.max(b) }, a.min(b)),
        };
        let data = String::from_iter((0..12).map(&mut axiom));
        let edges = |reasoner: &Reasoner| {
            BTreeSet::from_iter(reasoner.classify().unwrap().triples().map(|own| own.to_string()))
        };
        let original = reasoner(&data, "");
        let release = original.classify().unwrap().asserted(&AssertOptions::new().reduce(true)).unwrap();
        let release = loaded(&written(release, RdfFormat::Turtle).0);
        assert_eq!(edges(&release), edges(&original), "seed {seed}");
        let stated = BTreeSet::from_iter(triples_of(&release).iter().map(Triple::to_string));
        assert!(
            edges(&original)
                .iter()
                .all(|edge| stated.contains(edge) || !edge.contains("subClassOf") || edge.ends_with("#Thing>")),
            "seed {seed}"
        );
    }
}

/// The least cost of all choices among the mappings after which `check` finds no empty class.
fn cheapest_by_trying(ontologies: &str, mappings: &[(String, u32)]) -> u32 {
    let cost = |choice: &u32| mappings.iter().zip(0..).filter(|own| choice >> own.1 & 1 == 0).map(|own| own.0.1).sum();
    let mut choices = Vec::from_iter(0..1 << mappings.len());
    choices.sort_by_key(cost);
    let is_coherent = |choice: &&u32| {
        let kept = String::from_iter(
            mappings.iter().zip(0..).filter(|own| *choice >> own.1 & 1 == 1).map(|own| format!("{} . ", own.0.0)),
        );
        let check = reasoner(&[ontologies, &kept].concat(), "").check(&CheckOptions::new()).unwrap();
        check.is_satisfiable() && check.unsatisfiable_classes().is_empty()
    };
    cost(choices.iter().find(is_coherent).unwrap())
}

#[test]
fn a_coherent_repair_is_the_cheapest_and_has_a_reason_for_each_drop() {
    let mut drops = 0;
    for seed in seeds(40) {
        let (mut rng, mut ontologies) = (Rng::with_seed(seed), String::new());
        for side in ["a", "b"] {
            ontologies += &format!(
                ":{side}0 owl:disjointWith :{side}1 . :{side}6 rdfs:subClassOf [ owl:unionOf (:{side}2 :{side}4) ] . "
            );
            ontologies.extend((2..6).map(|own| format!(":{side}{own} rdfs:subClassOf :{side}{} . ", rng.u32(..own))));
        }
        let relations = ["owl:equivalentClass", "rdfs:subClassOf"];
        let mapping = |at| (format!(":a{at} {} :b{}", relations[rng.usize(..2)], rng.u32(..7)), rng.u32(..10));
        let mappings = Vec::from_iter((0..7).map(mapping));
        let stated =
            String::from_iter(mappings.iter().map(|(axiom, tenths)| format!("{axiom} {{| an:lower 0.{tenths} |}} . ")));
        let repair =
            reasoner(&[&*ontologies, &stated].concat(), "").repair(&CheckOptions::new().coherent(true)).unwrap();
        let cost: f64 = repair.dropped.iter().map(|own| own.1).sum();
        assert_eq!((10.0 * cost).round() as u32, cheapest_by_trying(&ontologies, &mappings), "seed {seed}");
        assert_eq!(repair.reasons.len(), repair.dropped.len(), "seed {seed}");
        for reason in &repair.reasons {
            let axioms = String::from_iter(reason.axioms.iter().map(|axiom| format!("{} . ", axiom.text)));
            let empty = reasoner(&axioms, "").check(&CheckOptions::new()).unwrap().unsatisfiable_classes();
            assert!(empty.contains(reason.emptied.as_ref().unwrap()), "seed {seed}: {reason}");
            assert!(
                reason.axioms[1..]
                    .iter()
                    .all(|own| repair.dropped.iter().all(|dropped| dropped.0.triple != own.triple)),
                "seed {seed}"
            );
        }
        drops += repair.dropped.len();
    }
    assert!(drops > 30);
}

#[test]
fn a_repair_that_is_cut_short_is_coherent_and_says_what_the_cheapest_costs_at_least() {
    // The cheapest repair is a least vertex cover of a dense random graph.
    let (mut rng, mut data) = (Rng::with_seed(1), String::new());
    let edges = BTreeSet::from_iter((0..1500).map(|_| [rng.u32(..150), rng.u32(..150)]).filter(|own| own[0] != own[1]));
    data.extend(edges.iter().map(|[a, b]| format!(":C{a} owl:disjointWith :C{b} . ")));
    let mappings = String::from_iter((0..150).map(|own| format!(":X rdfs:subClassOf :C{own} {{| an:lower 0.5 |}} . ")));
    let options = CheckOptions::new().coherent(true).timeout(Duration::from_secs(2));
    let repair = reasoner(&[&*data, &mappings].concat(), "").repair(&options).unwrap();
    assert!(repair.least_cost.unwrap() <= 0.5 * repair.dropped.len() as f64);
    let is_dropped = |class: &u32| repair.dropped.iter().any(|own| own.0.text.ends_with(&format!(":C{class}")));
    assert!(edges.iter().all(|edge| edge.iter().any(is_dropped)));
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn real_alignments_have_hermits_empty_classes_and_none_after_a_repair() {
    let pairs =
        [("cmt", "conference", [0, 5, 9, 6]), ("cmt", "ekaw", [2, 5, 8, 6]), ("conference", "ekaw", [0, 25, 12, 12])];
    for (first, second, counts) in pairs {
        for (matcher, count) in ["ALOD2Vec", "KEPLER", "Lily", "SANOM"].into_iter().zip(counts) {
            let apart =
                load_files([first, second].map(|name| public_data().join(format!("owl-dl/real/{name}.rdf.gz"))));
            let with = |source| {
                let mut all = apart.clone();
                all.load(source).map(|()| all).unwrap()
            };
            let empty =
                |all: &Reasoner| all.check(&CheckOptions::new().certain(true)).unwrap().unsatisfiable_classes().len();
            let aligned = with(Source::file(public_data().join(format!("alignments/{first}-{second}.{matcher}.rdf"))));
            assert_eq!(empty(&aligned), count, "{first}-{second}.{matcher}");
            let repair = aligned.repair(&CheckOptions::new().coherent(true)).unwrap();
            assert!(
                repair.is_complete
                    && repair.reasons.len() == repair.dropped.len()
                    && repair.dropped.is_empty() == (count == 0)
            );
            for format in [Format::Alignment, Format::Sssom, Format::Functional] {
                let kept = std::io::Cursor::new(written(repair.kept(), format).0);
                let repaired = with(Source::reader("kept", kept));
                assert_eq!(empty(&repaired), 0, "{first}-{second}.{matcher}");
                let all = |reasoner: &Reasoner| {
                    written(reasoner.repair(&CheckOptions::new()).unwrap().kept(), Format::Functional)
                        .0
                        .matches("an:lower")
                        .count()
                };
                assert_eq!(all(&repaired) + repair.dropped.len(), all(&aligned), "{first}-{second}.{matcher}");
            }
        }
    }
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn the_relation_ontology_says_in_obo_only_what_it_says_in_owl() {
    let [obo, owl] = ["ro.obo", "ro.owl.gz"].map(|name| load_files([public_data().join("obo").join(name)]));
    let logical = |reasoner: &Reasoner| {
        let text = written(reasoner.export().unwrap(), Format::Functional).0;
        let bare = regex::Regex::new(r#"(?s)Annotation\(\S+ ("([^"\\]|\\.)*"\S*|[^\s)]+)\) "#)
            .unwrap()
            .replace_all(&text, "")
            .into_owned();
        let is_logical = |line: &&str| {
            regex::Regex::new(r"^(Sub[CO]|Equivalent|Disjoint|Object|\w+ObjectPropert)\w*\(").unwrap().is_match(line)
        };
        BTreeSet::from_iter(
            bare.lines().filter(|line| line.ends_with(')') && !line.contains('"')).filter(is_logical).map(String::from),
        )
    };
    let (ours, theirs) = (logical(&obo), logical(&owl));
    let turned = |line: &String| line.split(['(', ')', ' ']).collect::<BTreeSet<_>>().into_iter().collect::<String>();
    let unordered = BTreeSet::from_iter(theirs.iter().filter(|line| !line.starts_with("Sub")).map(turned));
    let extra = Vec::from_iter(ours.difference(&theirs).filter(|line| !unordered.contains(&turned(line))));
    assert!(ours.len() > 1000 && extra.is_empty(), "{} {extra:#?}", ours.len());
    let (text, warnings) = written(obo.export().unwrap(), Format::Obo);
    let (before, after) = (trees(&obo), trees(&loaded(&text)));
    assert_eq!((before.symmetric_difference(&after).next(), warnings), (None, Vec::new()));
}
