use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::Quad;
use annolog::{Error, Inference, OutputOptions, Reasoner, RunOptions, Source};
use annolog_engine::eval::Shortcuts;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const PREFIXES: [(&str, &str); 6] = [
    ("", "http://example.org/"),
    ("an", "urn:annolog:"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// With the usual prefixes declared on its first line, so that line numbers stay as they are.
pub fn prefixed(text: &str) -> String {
    PREFIXES.map(|(name, iri)| format!("PREFIX {name}: <{iri}> ")).concat() + text
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn public_data() -> PathBuf {
    let folder = std::env::var_os("ANNOLOG_TEST_DATA").expect("ANNOLOG_TEST_DATA names the folder of public data");
    Path::new(&folder).canonicalize().expect("the folder of public data exists")
}

pub fn annolog(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_annolog"));
    command.current_dir(folder);
    command
}

/// Runs the program with these words, which may end in `< FILE`.
pub fn output_of(folder: &Path, words: impl IntoIterator<Item = String>) -> Output {
    let (words, mut command) = (Vec::from_iter(words), annolog(folder));
    match &words[..] {
        [arguments @ .., sign, file] if sign == "<" => {
            command.args(arguments).stdin(std::fs::File::open(folder.join(file)).unwrap())
        }
        arguments => command.args(arguments),
    };
    command.output().unwrap()
}

pub fn texts(output: &Output) -> (String, String) {
    (String::from_utf8_lossy(&output.stdout).into(), String::from_utf8_lossy(&output.stderr).into())
}

pub fn reasoner(data: &str, rules: &str) -> Reasoner {
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("data", &prefixed(data))).unwrap();
    reasoner.add_rules(Source::text("rules", &prefixed(rules))).unwrap();
    reasoner
}

pub fn run(data: &str, rules: &str, options: &RunOptions) -> Result<Inference, Error> {
    reasoner(data, rules).run(options)
}

pub const SHORTCUTS: [Shortcuts; 3] = [Shortcuts::WhereTheyPay, Shortcuts::Always, Shortcuts::Never];

/// Small inputs take no short cut unless they are made to.
pub fn with_shortcuts(mut options: RunOptions, shortcuts: Shortcuts) -> RunOptions {
    options.shortcuts = shortcuts;
    options
}

pub fn written(result: &Inference, format: RdfFormat, options: &OutputOptions) -> String {
    let mut bytes = Vec::new();
    result.write(&mut bytes, format, options).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

pub fn file_iri(path: &Path) -> String {
    format!("file://{}", path.display())
}

/// Parses with Oxigraph alone. `.owl` is RDF/XML and `.n3` is Turtle.
pub fn parse_file(path: &Path) -> Vec<Quad> {
    let format = match path.extension().unwrap().to_str().unwrap() {
        "owl" => RdfFormat::RdfXml,
        "n3" => RdfFormat::Turtle,
        other => RdfFormat::from_extension(other).unwrap(),
    };
    let parser = RdfParser::from_format(format).with_base_iri(file_iri(path)).unwrap().rename_blank_nodes();
    parser.for_slice(&std::fs::read(path).unwrap()).collect::<Result<_, _>>().unwrap()
}

/// How many seeds a property test tries: `usual`, times `ANNOLOG_TEST_EFFORT` if that is set.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("ANNOLOG_TEST_EFFORT").map_or(1, |factor| factor.parse().unwrap())
}

pub fn load_files(paths: impl IntoIterator<Item = PathBuf>) -> Reasoner {
    let mut reasoner = Reasoner::new();
    paths.into_iter().for_each(|path| reasoner.load(Source::file(path)).unwrap());
    reasoner
}

/// The triples that were loaded.
pub fn triples_of(reasoner: &Reasoner) -> Vec<annolog::oxigraph::model::Triple> {
    let result = reasoner.run(&RunOptions::new()).unwrap();
    result.statements(&OutputOptions::new().all(true)).map(|statement| statement.triple).collect()
}

pub fn update(text: &str) -> annolog::Edit<'static> {
    annolog::Edit::new().sparql(Source::reader("update", std::io::Cursor::new(prefixed(text))))
}

/// All that a result says, in an order that does not depend on how it came about.
pub fn outcome(result: &Inference) -> Vec<String> {
    let statements = [true, false].into_iter().flat_map(|all| {
        let statements = result.statements(&OutputOptions::new().all(all));
        statements
            .map(move |s| format!("{all} {} {} {:?} {:?}", s.triple, s.bound, s.from, s.until))
            .collect::<Vec<_>>()
    });
    let conflicts = result.conflicts().iter().map(|conflict| format!("{} at {}", conflict.triple, conflict.step));
    let mut lines: Vec<String> = statements.chain(conflicts).collect();
    lines.push(format!("last step {}, consistent: {}", result.last_step(), result.inconsistencies().is_empty()));
    lines.sort();
    lines
}
