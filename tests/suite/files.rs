//! The same files in other encodings and wrappings, damaged at random, and past the limits.

use crate::support::{prefixed, public_data, seeds, texts, written};
use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::{Error, OutputOptions, ReadOptions, Reasoner, RunOptions, Source};
use rayon::prelude::*;
use std::{collections::BTreeSet, fs, io::Write, process::Command};

const RDF_XML: &str = r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:">"#;

/// Each with its role, and with a letter outside ASCII.
const SAMPLES: [(&str, &str); 17] = [
    (
        "data",
        "PREFIX : <urn:x:>\n# Note.\n:é :p \"é\"@fr , 1.5 ;\n  a :C {| <urn:annolog:lower> 0.5 |} .\n:g { [] :q ( 1 ) }\n",
    ),
    ("data", "<urn:é> <urn:p> \"a\\tb\" <urn:g> .\n_:b <urn:p> <<( <urn:a> <urn:p> \"1\"^^<urn:t> )>> .\n"),
    (
        "data",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE r [<!ENTITY x 'urn:x:'>]>\n<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns=\"urn:x:\">\n<A rdf:about=\"&x;é\"/></rdf:RDF>\n",
    ),
    ("data", "{\"@id\": \"urn:é\",\n \"urn:p\": [1, {\"@id\": \"urn:b\"}]}\n"),
    (
        "data",
        "Prefix(:=<urn:x:>)\nOntology(\nSubClassOf(:é ObjectSomeValuesFrom(:p :B))\nDataPropertyAssertion(:d :a \"1\"^^xsd:int))\n",
    ),
    (
        "data",
        "Prefix: : <urn:x:>\nOntology:\nObjectProperty: p\nClass: é\n  SubClassOf: p some (B and not C), p min 2 D\n",
    ),
    (
        "data",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Ontology xmlns=\"http://www.w3.org/2002/07/owl#\">\n<SubClassOf><Class IRI=\"urn:é\"/><Class IRI=\"urn:B\"/></SubClassOf></Ontology>\n",
    ),
    (
        "data",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml><key id=\"k\" attr.name=\"w\" attr.type=\"double\"/>\n<graph><node id=\"é\"><data key=\"k\">0.5</data></node><edge source=\"é\" target=\"b\"><data key=\"k\">2e20</data></edge></graph></graphml>\n",
    ),
    (
        "data",
        "subject\tpredicate\tobject\tlower\tupper\tfrom\tuntil\n<urn:é>\t<urn:p>\t\"x\"@en\t0.5\t1\t1\t2\na\tp\tb\n",
    ),
    ("data", "é,p,\"b, c\",0.25\na,a,C\n"),
    ("data", "---\nipl:\n - [é, p]\n"),
    ("facts", "fact_text,name,start_time,end_time,static\n\"e(é,b):[0.5,1]\",n,0,2,False\n~p(a),,1,1,\n"),
    ("facts", "[{\"fact_text\": \"p(é)\",\n \"end_time\": 1}]\n"),
    (
        "rules",
        "# rule: one\né(x):average <-1 e(x,y):[0.1,1], forall(p(y))\n~r(x,y) <- e(x,y), n(x) <= 3\ns(x) <- p(x)\n",
    ),
    (
        "rules",
        "[{\"rule_text\": \"é(x) <- e(x,y), p(y)\", \"weights\": [1, 2],\n\"custom_thresholds\": {\"1\": {\"quantifier\": \"less\", \"quantifier_type\": [\"number\", \"total\"], \"thresh\": 2}}}]\n",
    ),
    ("rules", "10\t9\t0.9\té(X,Y) <= e(X,A), e(A,Y)\n5\t1\t0.2\tr(X,b) <= e(X,A)\n"),
    (
        "rules",
        "# rule: one\nCONSTRUCT { ?y :é ?x {| an:after 1 |} }\nWHERE { ?x :e+ ?y FILTER NOT EXISTS { ?x a :q } }\n",
    ),
];

fn result(role: &str, bytes: &[u8], options: ReadOptions) -> Result<String, Error> {
    let (mut reasoner, source) = (Reasoner::new(), Source::reader("sample", bytes));
    reasoner.set_read_options(options)?;
    reasoner.load(Source::text("base", "a,e,b\nb,e,c\nb,a,p\na,an:edge,b"))?;
    match role {
        "data" => reasoner.load(source),
        "facts" => reasoner.load_facts(source),
        _ => reasoner.add_rules(source),
    }?;
    let mut out = Vec::new();
    reasoner
        .run(&RunOptions::new().steps(2).max_triples(1000))?
        .write_tsv(&mut out, &OutputOptions::new().all(true))?;
    Ok(String::from_utf8(out).unwrap())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packer = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

#[test]
fn other_encodings_line_ends_and_compressions_give_the_same() {
    for (role, text) in SAMPLES {
        let expected =
            result(role, text.as_bytes(), ReadOptions::new()).unwrap_or_else(|error| panic!("{text}{error}"));
        assert!(expected.contains('é'), "{text}{expected}");
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let (marked, latin) = (
            format!("\u{FEFF}{text}"),
            text.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect::<Vec<_>>(),
        );
        let mut variants = vec![
            marked.clone().into_bytes(),
            utf16(&marked.replace("UTF-8", "UTF-16"), u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.trim_end().into(),
        ];
        for pack in [gzip, bzip2, zstd] {
            let (first, second) = text.as_bytes().split_at(text.len() / 2);
            variants.push([pack(first), pack(second)].concat());
            let whole = pack(text.as_bytes());
            variants.push([&whole[..], &[0; 512]].concat());
            assert!(result(role, &whole[..whole.len() - 5], ReadOptions::new()).is_err(), "{text}");
        }
        match result(role, &latin, ReadOptions::new()) {
            Ok(_) if text.starts_with("<?xml") => variants.push(latin),
            other => assert!(
                other.as_ref().is_err_and(|error| error.to_string().contains("save the file as UTF-8")),
                "{text}{other:?}"
            ),
        }
        for (index, bytes) in variants.iter().enumerate() {
            assert_eq!(
                result(role, bytes, ReadOptions::new()).map_err(|error| error.to_string()),
                Ok(expected.clone()),
                "{index}: {text}"
            );
        }
    }
}

#[test]
fn a_line_end_in_xml_is_a_line_feed() {
    let long = "x".repeat((1 << 16) - 200);
    for end in ["\r\n", "\r"] {
        // Some of these put the two halves of a line end in different buffers.
        for padding in (0..130).map(|more| [long.clone(), " ".repeat(more)].concat()) {
            let text = format!("{RDF_XML}<!--{padding}--><A rdf:about='urn:a'><p>a{end}b&#13;</p></A></rdf:RDF>");
            assert!(result("data", text.as_bytes(), ReadOptions::new()).unwrap().contains(r#""a\nb\r""#));
        }
    }
}

/// A frame with a window of 2 GiB, whose blocks are raw texts or, for a number, so many line feeds.
fn long_zstd(blocks: &[Result<&str, u32>]) -> Vec<u8> {
    let mut frame = vec![0x28, 0xB5, 0x2F, 0xFD, 0, 21 << 3];
    for (index, block) in blocks.iter().enumerate() {
        let (kind, size) = block.map_or_else(|count| (1, count), |text| (0, text.len() as u32));
        frame.extend(&(size << 3 | kind << 1 | u32::from(index + 1 == blocks.len())).to_le_bytes()[..3]);
        frame.extend(block.unwrap_or("\n").as_bytes());
    }
    frame
}

#[test]
fn zstd_with_a_long_window_loads() {
    let frames = [long_zstd(&[Ok("x,p,y"), Err(9)]), long_zstd(&[Ok("y,p,z")])].concat();
    assert_eq!(result("data", &frames, ReadOptions::new()).unwrap().matches("name:p>\t<urn:annolog:name:").count(), 2);
}

#[test]
fn our_own_tsv_loads_back() {
    let data = prefixed(
        r#":a :p "tab\t\"quote\"", "", "x"@en--ltr, 01, <<( :a :p "b" )>> ; :q :b {| an:upper 0.2 ; an:from 1 |} ."#,
    );
    let written = result("data", data.as_bytes(), ReadOptions::new()).unwrap();
    assert_eq!(result("data", written.as_bytes(), ReadOptions::new()).unwrap(), written);
}

fn mutated(text: &str, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=bytes.len());
        let other = SAMPLES[rng.usize(..SAMPLES.len())].1.as_bytes();
        let inserted = match rng.u8(..4) {
            0 => vec![rng.u8(..)],
            1 => vec![*rng.choice(b"()[]{}<>\"'\\,;:.~#|-@^\t\n\r 019e").unwrap()],
            2 => other[rng.usize(..other.len())..].iter().copied().take(rng.usize(..20)).collect(),
            _ => Vec::new(),
        };
        bytes.splice(at..(at + rng.usize(..3).pow(3)).min(bytes.len()), inserted);
    }
    bytes
}

#[test]
fn no_text_makes_a_reader_panic() {
    let accepted = |seed: &u64| {
        let rng = &mut fastrand::Rng::with_seed(*seed);
        let (role, text) = SAMPLES[*seed as usize % SAMPLES.len()];
        let bytes = match seed % 20 {
            0 => (0..rng.usize(..60)).map(|_| rng.u8(..)).collect(),
            _ => mutated(text, rng),
        };
        let outcome =
            std::panic::catch_unwind(|| result(role, &bytes, ReadOptions::new().lenient(seed.is_multiple_of(3))));
        outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", bytes.escape_ascii())).is_ok()
    };
    let (all, read) = (seeds(12_000).count(), seeds(12_000).into_par_iter().filter(accepted).count());
    assert!(read > all / 20 && read < all, "{read} of {all} were read");
}

/// Our short cuts past Oxigraph's parser must accept what it accepts, and find the same triples.
#[test]
fn turtle_is_read_as_oxigraph_reads_it() {
    const TURTLE: &str = "@prefix : <urn:x:> . @prefix a1: <http://e.org/a/> .\n:a a :B ; :p :c , -1.5 , 7 ;\n a1:q \"x\"@en-GB , \"1\"^^a1:t .\n<urn:a> :p a1:b.1, <http://e.org/../c> . # end.\n:d :p \"\" , \"\"\"a .\nb\"\"\" .\nPREFIX : <urn:y:>\n:a :p :1.\n";
    seeds(6000).into_par_iter().for_each(|seed| {
        let bytes = mutated(TURTLE, &mut fastrand::Rng::with_seed(seed));
        let show =
            |triple: annolog::oxigraph::model::Triple| Some(triple.to_string()).filter(|text| !text.contains("_:"));
        let parser = RdfParser::from_format(RdfFormat::TriG).with_base_iri("http://e.org/").unwrap();
        let theirs: Option<BTreeSet<_>> = parser.for_slice(&bytes).map(|quad| Some(show(quad.ok()?.into()))).collect();
        let mut reasoner = Reasoner::new();
        let loaded =
            reasoner.load(Source::reader("t.ttl", &bytes[..]).with_format(RdfFormat::TriG).with_base("http://e.org/"));
        let Ok(result) = reasoner.run(&RunOptions::new()) else { return };
        let ours =
            loaded.ok().map(|()| result.statements(&OutputOptions::new().all(true)).map(|s| show(s.triple)).collect());
        assert_eq!(ours, theirs, "{}", bytes.escape_ascii());
    });
}

#[test]
fn turtle_is_right_across_chunks() {
    let statement = |index| match index % 40_000 {
        0 => format!("@prefix : <urn:{}:> .\n", index / 40_000),
        39_999 => format!(":s{index} :p \"\"\"{}\"\"\" .\n", ":in :a :string .\n".repeat(70_000)),
        _ => format!(":s{index} :p :o ;\n  :q {index} .\n"),
    };
    let text: String = (0..100_000).map(statement).collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("data", &text)).unwrap();
    let theirs = RdfParser::from_format(RdfFormat::Turtle).for_slice(&text).map(|quad| quad.unwrap().to_string());
    assert!(
        crate::support::triples_of(&reasoner).iter().map(ToString::to_string).collect::<BTreeSet<_>>()
            == theirs.collect()
    );
    let error = reasoner.load(Source::text("data", &(text.clone() + ":a :b ."))).unwrap_err();
    assert!(matches!(error, Error::Syntax { line, .. } if line as usize == text.lines().count() + 1), "{error}");
}

/// A number needs no space before a prefixed name, one namespace lies within another, and one name is bound twice.
#[test]
fn hundreds_of_prefixes_are_read_and_written() {
    let statement = |i| {
        format!(
            "PREFIX p{i}: <urn:x:{i}> PREFIX again: <urn:y:{i}>\np{i}:a p0:p [ p{}:q 1;again:q \"x\"^^p{i}:t ] , 2.p0:a a p{i}:B .\n",
            i / 2
        )
    };
    let text: String = (0..300).map(statement).collect();
    let parsed = |text: &str| {
        let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(text).map(|quad| quad.unwrap().to_string());
        let without_labels = |quad: String| quad.split(' ').filter(|term| !term.starts_with("_:")).collect::<String>();
        quads.map(without_labels).collect::<BTreeSet<_>>()
    };
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("data", &text)).unwrap();
    let ours = written(&reasoner.run(&RunOptions::new()).unwrap(), RdfFormat::Turtle, &OutputOptions::new().all(true));
    assert_eq!(parsed(&ours), parsed(&text));
    assert!(ours.contains("p299:a") && ours.contains("^^p299:t"), "{ours}");
}

/// Among so many terms some share a hash, and `_:b1` is what the first file's blank node is renamed to.
#[test]
fn a_second_file_shares_its_iris_but_not_its_blank_nodes() {
    let mut rng = fastrand::Rng::with_seed(1);
    let lines: String =
        (0..300_000).map(|_| format!("<urn:{}> <urn:p> <urn:{}> .\n", rng.u64(..), rng.u64(..))).collect();
    let text = format!("_:b1 <urn:p> <<( _:b1 <urn:p> <urn:o> )>> .\n{lines}");
    let mut reasoner = Reasoner::new();
    for name in ["first.nt", "second.nt"] {
        reasoner.load(Source::text(name, &text)).unwrap();
    }
    let (blank, named): (Vec<_>, Vec<_>) = crate::support::triples_of(&reasoner)
        .iter()
        .map(|triple| format!("{triple} ."))
        .partition(|line| line.starts_with("_:"));
    assert_eq!(blank.len(), 2);
    assert!(named.iter().map(String::as_str).collect::<BTreeSet<_>>() == lines.lines().collect());
}

#[test]
fn a_bad_iri_deep_in_a_file_is_placed_or_skipped() {
    let line = |index| format!("<urn:s{index}{}> <urn:p> <urn:o> .\n", if index == 20_000 { "%zz" } else { "" });
    let lines: String = (1..=30_000).map(line).collect();
    for (text, place) in [(lines.clone(), 20_000), (prefixed("\n") + &lines, 20_000 + prefixed("\n").lines().count())] {
        let error = Reasoner::new().load(Source::text("data", &text)).unwrap_err();
        assert!(matches!(error, Error::Syntax { line, .. } if line as usize == place), "{error}");
        let kept = result("data", text.as_bytes(), ReadOptions::new().lenient(true)).unwrap();
        assert_eq!((kept.matches("<urn:s").count(), kept.contains("%zz")), (29_999, false));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn files_past_the_limits_are_refused_within_a_cap_on_memory_and_time() {
    let deep = |open: &str, middle: &str, close: &str| [&open.repeat(300_000), middle, &close.repeat(300_000)].concat();
    let laughs: String =
        (1..12).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10))).collect();
    let laughs = format!("<!DOCTYPE r [<!ENTITY e0 \"ha\">{laughs}]>");
    let endless = |start: &str| [gzip(start.as_bytes()), gzip(&[b'a'; 1 << 20]).repeat(4000)].concat();
    let files: [(Vec<u8>, &str); 14] = [
        (format!("<a:a> <a:a> {} .\n", deep("<<( <a:a> <a:a> ", "<a:a>", " )>>")).into(), "nested more than 128"),
        (format!("PREFIX : <a:>\n:a :a {} .\n", deep("<<( :a :a #)>>\n", ":a", " )>>")).into(), "nested more than 128"),
        (format!("{{\"a:a\": {}}}", deep("{\"a:a\":", "1", "}")).into(), "nested more than 128"),
        (format!("{RDF_XML}{}</rdf:RDF>", deep("<A><p>", "", "</p></A>")).into(), "nested more than 20000"),
        (
            format!("Ontology(SubClassOf(<a:a> {}))", deep("ObjectComplementOf(", "<a:a>", ")")).into(),
            "nested more than 200",
        ),
        (format!("{laughs}{RDF_XML}<A><p>&e11;</p></A></rdf:RDF>").into(), "expands to more than"),
        (format!("{laughs}<graphml><node id=\"&e11;\"/></graphml>").into(), "expands to more than"),
        (
            format!(
                "<!DOCTYPE r [<!ENTITY e \"{}\">]>{RDF_XML}<A><p>{}</p></A></rdf:RDF>",
                "a".repeat(4000),
                "&e;".repeat(1 << 20)
            )
            .into(),
            "entities expand",
        ),
        (endless("<a:a> <a:a> \""), "which is the limit"),
        (endless("a,b,c\na,b,"), "longer than 16 MiB"),
        (endless(&format!("{RDF_XML}<A><p>")), "longer than 16 MiB"),
        (long_zstd(&[Err(1 << 17); 20_000]), "unpacks to more than"),
        (endless("Ontology("), "unpacks to more than"),
        (gzip(&[b'\n'; 1 << 20]).repeat(4000), "unpacks to more than"),
    ];
    files.par_iter().for_each(|(bytes, message)| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        let capped = r#"ulimit -v 1500000 -t 20 && exec "$0" reason --threads 1 "$1""#;
        let output =
            Command::new("bash").args(["-c", capped, env!("CARGO_BIN_EXE_annolog")]).arg(file.path()).output().unwrap();
        let messages = texts(&output).1;
        assert!(
            output.status.code() == Some(2) && messages.contains(message),
            "{message}: {} {messages}",
            output.status
        );
    });
}

#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn public_ontologies_and_graphs_load() {
    let folders = fs::read_dir(public_data().join("ontologies")).unwrap().map(|entry| entry.unwrap().path());
    let files = folders.chain([public_data().join("pyreason")]).flat_map(|folder| fs::read_dir(folder).unwrap());
    let mut loaded = 0;
    for file in files.map(|entry| entry.unwrap().path()) {
        let (name, mut reasoner) = (file.file_name().unwrap().to_str().unwrap(), Reasoner::new());
        // The examples have bad rows on purpose, and the cases read them.
        if name.starts_with("LICENSE") || name.starts_with("example_") {
            continue;
        }
        match reasoner.load(Source::file(&file)).and_then(|()| reasoner.run(&RunOptions::new())) {
            Err(Error::Syntax { line: 84, .. }) if name == "primer.turtle.rdf" => {}
            outcome => loaded += usize::from(outcome.unwrap().stats().known_triples > 0),
        }
    }
    assert_eq!(loaded, 22);
}

/// PyArrow wrote the file, with `id` 1 and 2, `amount` 250.5 and null, `day` 2024-03-01 and null, `payee` bob and ann, and
/// `lower` 1 and 0.5.
#[test]
fn parquet_keeps_its_types_or_names_the_feature() {
    let query = "ASK { :1 :amount '250.5'^^xsd:double ; :payee :bob ; :day '2024-03-01'^^xsd:date . :2 :payee :ann {| an:lower 0.5 |} }";
    let mut command = crate::support::annolog(&crate::support::root().join("tests/tables"));
    command.args(["query", "payments.parquet", "--map", "id=subject", "--map", "payee=name", "-q"]);
    let (out, messages) = texts(&command.arg(query).output().unwrap());
    assert!(
        if cfg!(feature = "parquet") { out.contains("true") } else { messages.contains("--features parquet") },
        "{messages}"
    );
}
