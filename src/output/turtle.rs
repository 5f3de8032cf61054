//! N-Triples, N-Quads, Turtle and TriG. Oxigraph spells the terms, and we put the signs between them.

use super::OutputOptions;
use super::blocks::{self, Spelled};
use super::rdf::{Node, Speller, degree};
use super::selection::Selection;
use annolog_core::model::{Id, vocab};
use annolog_engine::Job;
use oxigraph::io::RdfFormat;
use oxigraph::model::{BlankNodeRef, TripleRef, vocab::rdf};
use oxttl::TurtleSerializer;
use std::io::{self, Write};

struct Style<'a> {
    selection: &'a Selection<'a>,
    is_turtle: bool,
    /// The prefix of dates' types.
    xsd: Option<&'a str>,
    /// By rank.
    spelled: Spelled,
    /// The vocabulary, and then the graph's name.
    fixed: Spelled,
    /// What stands before a subject, between two predicates, and after a statement.
    signs: [String; 3],
}

/// With more than this, the prefixes of an IRI are looked up, and not tried in turn.
pub(super) const FEW_PREFIXES: usize = 64;

pub(super) fn write(
    selection: &Selection<'_>,
    format: RdfFormat,
    prefixes: &[(&str, &str)],
    options: &OutputOptions,
    out: &mut impl Write,
) -> io::Result<()> {
    let (result, is_turtle) = (selection.result, matches!(format, RdfFormat::Turtle | RdfFormat::TriG));
    let spell = |terms: &[Id]| match is_turtle {
        true => Spelled::new(terms, |terms| as_turtle(terms, &result.job, prefixes)),
        false => Spelled::as_n_triples(terms, &result.job.terms),
    };
    let fixed = spell(&(0..vocab::TERMS.len() as Id).chain([result.job.graph]).collect::<Vec<_>>())?;
    let graph = String::from_utf8_lossy(fixed.get(vocab::TERMS.len() as Id)).into_owned();
    let signs = match format {
        RdfFormat::TriG => ["\t", " ;\n\t\t", " .\n"].map(String::from),
        RdfFormat::NQuads => [String::new(), String::new(), format!(" {graph} .\n")],
        _ => ["", " ;\n\t", " .\n"].map(String::from),
    };
    if selection.groups.is_empty() && result.conflicts().is_empty() {
        return Ok(());
    }
    let xsd = prefixes.iter().find(|own| own.1 == vocab::XSD).map(|own| own.0);
    let style = Style { selection, is_turtle, xsd, spelled: spell(&selection.terms)?, fixed, signs };
    let mut declarations = prefixes.to_vec();
    declarations.sort_by_key(|(_, iri)| std::cmp::Reverse(iri.len()));
    declarations.iter().try_for_each(|(name, iri)| writeln!(out, "@prefix {name}: <{iri}> ."))?;
    if format == RdfFormat::TriG {
        writeln!(out, "{graph} {{")?;
    }
    blocks::write(selection, out, |number, groups, text| {
        let (mut speller, mut objects) = (Speller::new(result, options, number), Vec::new());
        let mut page = Page { style: &style, text, last: None };
        for &group in groups {
            let [subject, predicate] = selection.open(group, &mut objects);
            if selection.is_steady(predicate) && predicate != vocab::REIFIES {
                page.list([subject, predicate].map(Node::Term), &objects);
            } else {
                objects.iter().for_each(|&object| {
                    speller
                        .spell([subject, predicate, selection.terms[object as usize]], &mut |nodes| page.triple(nodes))
                });
            }
        }
        page.close();
    })?;
    let (mut speller, mut text) = (Speller::new(result, options, 0), Vec::new());
    let mut page = Page { style: &style, text: &mut text, last: None };
    result.conflicts().iter().for_each(|conflict| speller.conflict(conflict, &mut |nodes| page.triple(nodes)));
    page.close();
    text.extend(if format == RdfFormat::TriG { &b"}\n"[..] } else { b"" });
    out.write_all(&text)
}

/// As further objects of one subject and predicate, each comes out as a comma and itself. `prefixes` are sorted.
fn as_turtle(terms: &[Id], job: &Job, prefixes: &[(&str, &str)]) -> io::Result<(Vec<u8>, Vec<usize>)> {
    let subject = BlankNodeRef::new_unchecked("s");
    let start = |prefixes: &[(&str, &str)]| {
        let serializer =
            prefixes.iter().try_fold(TurtleSerializer::new(), |own, &(name, iri)| own.with_prefix(name, iri));
        let mut serializer = serializer.map_err(io::Error::other)?.low_level();
        serializer.serialize_triple(TripleRef::new(subject, rdf::VALUE, subject), io::sink()).map(|()| serializer)
    };
    let has_many = prefixes.len() > FEW_PREFIXES;
    let mut serializer = start(if has_many { &[] } else { prefixes })?;
    let (mut one, mut text, mut ends) = (Vec::new(), Vec::new(), Vec::new());
    for &id in terms {
        if has_many && let Some(iri) = job.terms.iri(id).or_else(|| Some(job.terms.literal(id)?.datatype().as_str())) {
            serializer = start(
                &job.prefixes.matching(iri).filter(|own| prefixes.binary_search(own).is_ok()).collect::<Vec<_>>(),
            )?;
        }
        one.clear();
        serializer.serialize_triple(TripleRef::new(subject, rdf::VALUE, &job.terms.term(id)), &mut one)?;
        text.extend(one.strip_prefix(b" , ").ok_or_else(|| io::Error::other("a term was not spelled as expected"))?);
        ends.push(text.len());
    }
    Ok((text, ends))
}

struct Page<'a> {
    style: &'a Style<'a>,
    text: &'a mut Vec<u8>,
    /// The subject and the predicate of the statement that is open.
    last: Option<[Node; 2]>,
}

impl Page<'_> {
    #[inline]
    fn put(&mut self, text: impl AsRef<[u8]>) {
        self.text.extend_from_slice(text.as_ref());
    }

    fn node(&mut self, node: Node) {
        let Style { selection, spelled, fixed, is_turtle, .. } = self.style;
        match node {
            Node::Term(id) if (id as usize) < vocab::TERMS.len() => self.put(fixed.get(id)),
            Node::Term(id) if selection.ranks[id as usize] != Id::MAX => {
                self.put(spelled.get(selection.ranks[id as usize]))
            }
            Node::Quoted([subject, predicate, object]) => {
                self.put("<<( ");
                [subject, predicate].into_iter().for_each(|part| (self.node(Node::Term(part)), self.put(" ")).1);
                self.node(Node::Term(object));
                self.put(" )>>");
            }
            Node::Degree(units) if *is_turtle => self.put(degree(units)),
            Node::Step(step) if *is_turtle && !selection.result.clock().is_dated() => self.put(step.to_string()),
            Node::Step(step) if let Some(name) = self.style.xsd => {
                let date = selection.result.clock().literal(step);
                let _ =
                    write!(self.text, "\"{}\"^^{name}:{}", date.value(), &date.datatype().as_str()[vocab::XSD.len()..]);
            }
            Node::Weight(_)
                if let (true, oxigraph::model::Term::Literal(number)) =
                    (*is_turtle, node.term(&selection.result.job))
                    && number.datatype() == oxigraph::model::vocab::xsd::DECIMAL =>
            {
                self.put(number.value())
            }
            _ => _ = write!(self.text, "{}", node.term(&selection.result.job)),
        }
    }

    fn verb(&mut self, predicate: Node) {
        if self.style.is_turtle && predicate == Node::Term(vocab::TYPE) {
            self.put("a")
        } else {
            self.node(predicate)
        }
        self.put(" ");
    }

    fn start(&mut self, [subject, predicate]: [Node; 2]) {
        self.node(subject);
        self.put(" ");
        self.verb(predicate);
    }

    /// Writes up to the object.
    fn lead(&mut self, next: [Node; 2]) {
        match self.last.filter(|_| self.style.is_turtle) {
            Some(last) if last == next => self.put(" , "),
            Some([subject, _]) if subject == next[0] => {
                self.put(&self.style.signs[1]);
                self.verb(next[1]);
            }
            _ => {
                self.close();
                self.put(&self.style.signs[0]);
                self.start(next);
            }
        }
        self.last = Some(next);
    }

    fn triple(&mut self, [subject, predicate, object]: [Node; 3]) {
        self.lead([subject, predicate]);
        self.node(object);
    }

    /// `objects` are ranks. From the second on, the same text leads up to each.
    fn list(&mut self, start: [Node; 2], objects: &[Id]) {
        let mut between = 0..0;
        for (index, &object) in objects.iter().enumerate() {
            if index < 2 {
                between.start = self.text.len();
                self.lead(start);
                between.end = self.text.len();
            } else {
                self.text.extend_from_within(between.clone());
            }
            self.put(self.style.spelled.get(object));
        }
    }

    fn close(&mut self) {
        if self.last.take().is_some() {
            self.put(&self.style.signs[2]);
        }
    }
}
