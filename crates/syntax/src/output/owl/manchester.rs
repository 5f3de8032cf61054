//! The Manchester syntax. Its readers need a frame for each name, so that is declared whether or not the input does so.

use super::functional::Page;
use super::sorts::is_remark;
use super::{Annotation, Axiom, Call, Node, Ontology, Sort, Term, visit_properties};
use crate::manchester::{FACETS, RESTRICTIONS, SWRLB};
use crate::output::{counted, speller::Speller};
use annolog_core::model::vocab;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

/// Our reader goes a little deeper.
const MAX_DEPTH: usize = 60;

/// An entity or an anonymous individual.
type Frame = (Sort, Term);

/// Where an axiom goes: its frame if it has one, its keyword, what follows that, and what stands between those.
struct Section {
    frame: Option<Frame>,
    keyword: &'static str,
    items: Vec<Node>,
    separator: &'static str,
}

fn inverse(property: &Node) -> Node {
    match property.form() {
        ("#InverseOf", [name]) => name.clone(),
        _ => Node::call("#InverseOf", Sort::Object, [property.clone()]),
    }
}

/// A frame is about a name, so an axiom about an inverse is turned into the same one about that name.
fn turned(Call { name, sort, parts }: &Call) -> Option<Call> {
    let is_inverse = |node: &Node| node.form().0 == "#InverseOf";
    let (name, parts) = match (*name, &parts[..]) {
        (_, [chain, sup]) if let ("#PropertyChain", links) = chain.form() => {
            let turned = Node::call("#PropertyChain", *sort, Vec::from_iter(links.iter().rev().map(inverse)));
            is_inverse(sup).then(|| (*name, vec![turned, inverse(sup)]))?
        }
        (_, [first, ..]) if !is_inverse(first) => return None,
        ("#PropertyDomain", [p, class]) => ("#PropertyRange", vec![inverse(p), class.clone()]),
        ("#PropertyRange", [p, class]) => ("#PropertyDomain", vec![inverse(p), class.clone()]),
        ("Functional#Property", [p]) => ("InverseFunctional#Property", vec![inverse(p)]),
        ("InverseFunctional#Property", [p]) => ("Functional#Property", vec![inverse(p)]),
        ("Negative#PropertyAssertion", [p, a, b]) => (*name, vec![inverse(p), b.clone(), a.clone()]),
        _ => (*name, parts.iter().map(inverse).collect()),
    };
    Some(Call::new(name, *sort, parts))
}

/// `frames` has the first sort of each name.
fn section(call: &Call, frames: &BTreeMap<Term, Sort>) -> Option<Section> {
    let within = |subject: &Node, keyword, items: &[Node], separator| {
        let frame = match *subject {
            Node::Name(Sort::Iri, name) => (frames.get(&name).copied().unwrap_or(Sort::Individual), name),
            Node::Name(sort, name) => (sort, name),
            Node::Value(blank) => (Sort::Individual, blank),
            _ => return None,
        };
        Some(Section { frame: Some(frame), keyword, items: items.into(), separator })
    };
    let alone = |keyword, items: &[Node]| Some(Section { frame: None, keyword, items: items.into(), separator: ", " });
    let (first, rest) = call.parts.split_first()?;
    let either =
        |own, general| within(first, own, rest, "").filter(|_| rest.len() == 1).or_else(|| alone(general, &call.parts));
    match (call.name, rest) {
        // No frame is about an expression. Our reader takes this equivalence for the inclusion that it is.
        ("SubClassOf", _) => within(first, "SubClassOf:", rest, "").or_else(|| {
            alone(
                "EquivalentClasses:",
                &[first.clone(), Node::call("#IntersectionOf", Sort::Class, call.parts.clone())],
            )
        }),
        ("EquivalentClasses" | "DatatypeDefinition", _) => either("EquivalentTo:", "EquivalentClasses:"),
        ("DisjointClasses", _) => either("DisjointWith:", "DisjointClasses:"),
        ("Equivalent#Properties", _) => either("EquivalentTo:", "EquivalentProperties:"),
        ("Disjoint#Properties", _) => either("DisjointWith:", "DisjointProperties:"),
        ("SameIndividual", _) => either("SameAs:", "SameIndividual:"),
        ("DifferentIndividuals", _) => either("DifferentFrom:", "DifferentIndividuals:"),
        ("DisjointUnion", _) => within(first, "DisjointUnionOf:", rest, ", "),
        ("HasKey", _) => within(first, "HasKey:", rest, ", "),
        (_, [sup]) if let ("#PropertyChain", links) = first.form() => within(sup, "SubPropertyChain:", links, " o "),
        ("Sub#PropertyOf", _) => within(first, "SubPropertyOf:", rest, ""),
        ("Inverse#Properties", _) => within(first, "InverseOf:", rest, ""),
        ("#PropertyDomain", _) => within(first, "Domain:", rest, ""),
        ("#PropertyRange", _) => within(first, "Range:", rest, ""),
        ("ClassAssertion", [individual]) => within(individual, "Types:", &call.parts[..1], ""),
        ("AnnotationAssertion", [subject, value]) => {
            within(subject, "Annotations:", &[first.clone(), value.clone()], " ")
        }
        (_, [subject, value]) => within(subject, "Facts:", &[first.clone(), value.clone()], " "),
        ("DLSafeRule", _) => alone("Rule:", &call.parts).map(|own| Section { separator: " -> ", ..own }),
        _ => within(first, "Characteristics:", &[], ""),
    }
}

/// The frames, and the first sort of each name.
fn frames(ontology: &Ontology, speller: &Speller<'_>) -> (BTreeMap<Frame, String>, BTreeMap<Term, Sort>) {
    let (mut all, mut firsts) = (BTreeSet::new(), BTreeMap::new());
    let mut note = |sort, name| _ = (sort < Sort::Iri).then(|| all.insert((sort, name)));
    ontology.axioms.iter().for_each(|axiom| axiom.visit(&mut note));
    visit_properties(&ontology.annotations, &mut note);
    all.iter().for_each(|&(sort, name)| _ = firsts.entry(name).or_insert(sort));
    let needs_frame = |&(sort, name): &Frame| {
        let iri = speller.terms.iri(name.id).unwrap_or_default();
        let is_known = is_remark(iri)
            || (sort == Sort::Datatype && iri.starts_with(vocab::XSD))
            || [vocab::THING, vocab::NOTHING, vocab::LITERAL].contains(&name.id);
        !is_known && (sort != Sort::Annotation || firsts[&name] == sort)
    };
    (all.into_iter().filter(needs_frame).map(|frame| (frame, String::new())).collect(), firsts)
}

pub(in crate::output) fn write(
    ontology: &Ontology,
    speller: &Speller<'_>,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let ((mut frames, firsts), mut general) = (frames(ontology, speller), String::new());
    let (mut page, mut lost, mut bared) = (Page { speller, text: String::new(), has_prefixes: true }, Vec::new(), 0);
    for axiom in &ontology.axioms {
        let is_bare = ["Declaration", "DLSafeRule"].contains(&axiom.call.name);
        bared += usize::from(is_bare && !axiom.annotations.is_empty());
        if let ("Declaration", &[Node::Name(sort, name)]) = (axiom.call.name, &axiom.call.parts[..]) {
            frames.entry((sort, name)).or_default();
            continue;
        }
        let turned = turned(&axiom.call);
        let (call, annotations) =
            (turned.as_ref().unwrap_or(&axiom.call), if is_bare { &[] } else { &axiom.annotations[..] });
        match section(call, &firsts).filter(|own| page.section(own, call.name, annotations).is_some()) {
            Some(Section { frame: Some(frame), .. }) => {
                frames.entry(frame).or_default().extend(["    ", &page.text, "\n"])
            }
            Some(_) => general.extend(["\n", &page.text, "\n"]),
            None => lost.push(axiom),
        }
        page.text.clear();
    }
    speller.declared.iter().try_for_each(|(name, namespace)| writeln!(out, "Prefix: {name}: <{namespace}>"))?;
    writeln!(
        out,
        "\nOntology:{}",
        String::from_iter(ontology.names.iter().map(|&id| format!(" {}", speller.terms.term(id))))
    )?;
    ontology.imports.iter().try_for_each(|own| writeln!(out, "Import: {}", speller.terms.term(own.id)))?;
    for annotation in &ontology.annotations {
        page.remarks(std::slice::from_ref(annotation));
        writeln!(out, "{}", std::mem::take(&mut page.text).trim_end())?;
    }
    for ((sort, name), sections) in frames {
        write!(out, "\n{}: {}\n{sections}", sort.keyword().trim_start_matches("Named"), speller.name(name.id))?;
    }
    out.write_all(general.as_bytes())?;
    let lost = lost.first().map(|first: &&Axiom| {
        page.axiom(first);
        let example = page.text[..page.text.floor_char_boundary(200)].trim_end();
        format!(
            "{} left out, since the Manchester syntax cannot say it, such as {example}",
            counted(lost.len(), "axiom")
        )
    });
    let bared = (bared > 0).then(|| {
        format!("the Manchester syntax has no annotations on rules and declarations, so those of {bared} are left out")
    });
    Ok(lost.into_iter().chain(bared).collect())
}

/// Each gives `None` for what the syntax cannot say.
impl Page<'_> {
    fn remarks(&mut self, annotations: &[Annotation]) {
        for (index, Annotation { property, value, nested }) in annotations.iter().enumerate() {
            self.text += if index == 0 { "Annotations: " } else { ", " };
            self.remarks(nested);
            self.items(&[Node::Name(Sort::Annotation, *property), value.clone()], " ", 0);
        }
        self.text += if annotations.is_empty() { "" } else { " " };
    }

    fn section(&mut self, section: &Section, axiom: &str, annotations: &[Annotation]) -> Option<()> {
        self.text.extend([section.keyword, " "]);
        self.remarks(annotations);
        self.text +=
            if axiom.starts_with("Negative") { "not " } else { axiom.strip_suffix("#Property").unwrap_or_default() };
        self.items(&section.items, section.separator, 0)
    }

    fn items(&mut self, nodes: &[Node], separator: &str, depth: usize) -> Option<()> {
        for (index, node) in nodes.iter().enumerate() {
            self.text += if index > 0 { separator } else { "" };
            match node {
                Node::Name(Sort::Variable, name) => self.text += &format!("?{}", self.speller.terms.term(name.id)),
                // The OWL API takes a prefixed name only if that has a frame.
                Node::Name(Sort::Iri, name) => self.text += &self.speller.terms.term(name.id).to_string(),
                Node::Name(_, term) | Node::Value(term) => self.term(term.id),
                Node::Count(count) => self.text += &count.to_string(),
                Node::Call(call) => {
                    let is_closed = depth == 0 || ["#InverseOf", "#OneOf", "DatatypeRestriction"].contains(&call.name);
                    self.text += if is_closed { "" } else { "(" };
                    (depth < MAX_DEPTH).then(|| self.expression(call, depth + 1))??;
                    self.text += if is_closed { "" } else { ")" };
                }
            }
        }
        Some(())
    }

    fn around(&mut self, [start, separator, end]: [&str; 3], nodes: &[Node], depth: usize) -> Option<()> {
        self.text += start;
        self.items(nodes, separator, depth).map(|()| self.text += end)
    }

    fn expression(&mut self, Call { name, sort, parts }: &Call, depth: usize) -> Option<()> {
        let (terms, (first, rest)) = (self.speller.terms, parts.split_at(parts.len().min(1)));
        let iri = |node: &Node| if let Node::Name(_, name) = node { terms.iri(name.id) } else { None };
        match *name {
            "#IntersectionOf" => self.items(parts, " and ", depth),
            "#UnionOf" => self.items(parts, " or ", depth),
            "#ComplementOf" => self.around(["not ", "", ""], parts, depth),
            "#OneOf" => self.around(["{", ", ", "}"], parts, depth),
            "#InverseOf" => self.around(["inverse (", "", ")"], parts, depth),
            "Body" | "Head" => self.items(parts, ", ", 0),
            "SameIndividualAtom" => self.around(["SameAs(", ", ", ")"], parts, depth),
            "DifferentIndividualsAtom" => self.around(["DifferentFrom(", ", ", ")"], parts, depth),
            // Another function would be read as a class or a property.
            "BuiltInAtom" if !iri(&first[0])?.starts_with(SWRLB) || rest.is_empty() => None,
            _ if name.ends_with("Atom") => {
                self.items(first, "", depth).and_then(|()| self.around(["(", ", ", ")"], rest, depth))
            }
            "DatatypeRestriction" => {
                self.items(first, "", depth)?;
                for (index, facet) in rest.chunks(2).enumerate() {
                    let local =
                        iri(&facet[0]).and_then(|own| own.strip_prefix(vocab::XSD).or(own.strip_prefix(vocab::RDF)))?;
                    let sign = FACETS.iter().find(|own| own.1 == local).map_or(local, |own| own.0);
                    self.text.extend([if index == 0 { "[" } else { ", " }, sign, " "]);
                    self.items(&facet[1..], "", depth)?;
                }
                self.around(["", "", "]"], &[], depth)
            }
            _ => {
                let (word, mut parts) = (RESTRICTIONS.iter().find(|own| name[1..] == *own.1)?.0, parts.to_vec());
                // The OWL API needs a filler. In brackets, our reader takes it for none.
                let end = match (&parts[..], sort) {
                    ([Node::Count(_), _], Sort::Data) => " (rdfs:Literal)",
                    ([Node::Count(_), _], _) => " (owl:Thing)",
                    _ => "",
                };
                if let [Node::Count(_), ..] = parts[..] {
                    parts.swap(0, 1);
                }
                self.items(&parts[..1], "", depth)?;
                self.around(
                    [&format!(" {word}{}", if parts.len() > 1 { " " } else { "" }), " ", end],
                    &parts[1..],
                    depth,
                )
            }
        }
    }
}
