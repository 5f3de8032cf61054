//! OBO. An axiom that no tag can say goes into the header's `owl-axioms`, in the functional syntax.

mod lines;
mod names;

use super::functional::Page;
use super::{Annotation, Axiom, Node, Ontology, Sort, Term};
use crate::obo::{OBO, OBO_IN_OWL, SCOPES};
use crate::output::{counted, speller::Speller};
use annolog_core::model::{Id, vocab};
use lines::{Line, Lines, escaped};
use names::Names;
use rustc_hash::FxHashSet;
use std::io::{self, Write};

/// The order of the tags in a header and in a stanza, as the standard has it. Others come after these.
const ORDER: &str = "format-version data-version date saved-by auto-generated-by subsetdef synonymtypedef default-namespace \
    namespace-id-rule idspace remark import ontology is_anonymous name namespace alt_id def comment subset synonym xref builtin \
    property_value instance_of domain range holds_over_chain is_anti_symmetric is_cyclic is_reflexive is_symmetric is_asymmetric \
    is_transitive is_functional is_inverse_functional is_a intersection_of union_of equivalent_to disjoint_from inverse_of \
    transitive_over disjoint_over relationship created_by creation_date is_obsolete replaced_by consider";

struct Writer<'a> {
    lines: Lines<'a>,
    order: Vec<&'static str>,
    header: Vec<Line<'a>>,
    default_namespace: Option<String>,
    /// Each with its sort, its id and its lines.
    stanzas: Vec<(Sort, &'a str, String)>,
    /// The names that a reader will declare, for the lines that have them.
    mentioned: FxHashSet<(Sort, Id)>,
    /// Those of names that have no line.
    declarations: Vec<&'a Axiom>,
    rest: Vec<&'a Axiom>,
}

pub(in crate::output) fn write(
    ontology: &Ontology,
    speller: &Speller<'_>,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let names = Names::new(ontology, speller);
    let (header, stanzas, mentioned, declarations, rest) = Default::default();
    let order = ORDER.split_whitespace().collect();
    let mut writer = Writer {
        lines: Lines::new(&names),
        order,
        header,
        default_namespace: None,
        stanzas,
        mentioned,
        declarations,
        rest,
    };
    let mut page = Page { speller, text: String::new(), has_prefixes: false };
    for annotation in writer.header(ontology) {
        page.annotation(annotation);
        page.text.push('\n');
    }
    ontology.by_owner().for_each(|axioms| writer.entity(axioms));
    for axiom in std::mem::take(&mut writer.declarations) {
        let (sort, name) = (axiom.call.sort, axiom.owner.map_or(vocab::NIL, |own| own.id));
        match names.stanza(name) {
            _ if writer.mentioned.contains(&(sort, name)) => {}
            Some((own, id)) if own == sort => writer.stanzas.push((sort, id, String::new())),
            _ => writer.rest.push(axiom),
        }
    }
    writer.rest.sort_unstable();
    writer.rest.iter().for_each(|axiom| page.axiom(axiom));
    let header = std::mem::take(&mut writer.header);
    out.write_all(writer.joined(header).as_bytes())?;
    if !page.text.is_empty() {
        writeln!(out, "owl-axioms: {}", escaped(&format!("Ontology(\n{})", page.text), "\"{}!"))?;
    }
    let kind = |sort| match sort {
        Sort::Class => (0, "Term"),
        Sort::Individual => (2, "Instance"),
        _ => (1, "Typedef"),
    };
    writer.stanzas.sort_unstable_by_key(|own| (kind(own.0), own.1));
    writer.stanzas.iter().try_for_each(|(sort, id, lines)| write!(out, "\n[{}]\nid: {id}\n{lines}", kind(*sort).1))?;
    let simplified = writer.lines.simplified.get();
    let warning = || {
        format!(
            "OBO's tags and qualifiers hold plain text, so {} lost a language, a datatype or being an IRI",
            counted(simplified, "value")
        )
    };
    Ok(Vec::from_iter((simplified > 0).then(warning)))
}

impl<'a> Writer<'a> {
    fn joined(&self, mut lines: Vec<Line<'_>>) -> String {
        lines.sort_by_cached_key(|line| self.order.iter().position(|&own| own == line.0).unwrap_or(usize::MAX));
        lines.iter().flat_map(|(tag, value)| [tag, ": ", value, "\n"]).collect()
    }

    /// Gives the annotations that no line can say.
    fn header(&mut self, ontology: &'a Ontology) -> Vec<&'a Annotation> {
        let names = self.lines.names;
        let iri = |id: Id| names.terms.iri(id).unwrap_or_default();
        if let Some(name) = &names.ids.ontology {
            let short =
                |own: &'a str| own.strip_prefix(&format!("{OBO}{name}/"))?.strip_suffix(&format!("/{name}.owl"));
            let version = ontology.names.get(1).map(|&id| short(iri(id)).unwrap_or(iri(id)));
            self.header.extend(
                version
                    .map(|own| ("data-version", escaped(own, "!")))
                    .into_iter()
                    .chain([("ontology", escaped(name, "!"))]),
            );
        }
        self.header.extend(ontology.imports.iter().map(|own| ("import", escaped(iri(own.id), "!"))));
        self.header.extend(
            names.spaces.iter().map(|(name, namespace)| ("idspace", format!("{name} {}", escaped(namespace, "!")))),
        );
        let mut rest = Vec::new();
        for annotation in &ontology.annotations {
            match self.lines.attempt(|lines| lines.of_header(annotation)) {
                Some(line) => {
                    self.mentioned.insert((Sort::Annotation, annotation.property.id));
                    self.header.push(line);
                }
                None => rest.push(annotation),
            }
        }
        self.default_namespace =
            self.header.iter().find(|line| line.0 == "default-namespace").map(|line| line.1.clone());
        if self.header.iter().all(|line| line.0 != "format-version") {
            self.header.push(("format-version", "1.2".into()));
        }
        rest
    }

    /// A subset or a type of synonym, and the positions of the axioms that its line says.
    fn definition(&self, name: Term, axioms: &[Axiom]) -> Option<(Line<'a>, Vec<usize>)> {
        let names = self.lines.names;
        let local = |node: &Node| names.iri(node)?.strip_prefix(OBO_IN_OWL);
        let bare = || {
            axioms
                .iter()
                .enumerate()
                .filter(|own| own.1.annotations.is_empty())
                .map(|(at, own)| (at, own.call.name, &own.call.parts[..]))
        };
        let (at, tag, property) =
            bare().filter(|own| own.1 == "Sub#PropertyOf").find_map(|(at, _, parts)| match local(&parts[1])? {
                "SubsetProperty" => Some((at, "subsetdef", vocab::COMMENT)),
                "SynonymTypeProperty" => Some((at, "synonymtypedef", vocab::LABEL)),
                _ => None,
            })?;
        let (id, remarks) = (names.id(name.id)?, || bare().filter(|own| own.1 == "AnnotationAssertion"));
        let mut texts = remarks().filter(|own| matches!(own.2[0], Node::Name(_, own) if own.id == property));
        let text = texts.find_map(|own| Some((own.0, self.lines.quoted(&own.2[2])?)).filter(|own| own.1 != "\"\""));
        let mut scopes = remarks().filter(|own| local(&own.2[0]) == Some("hasScope"));
        let scope =
            scopes.find_map(|own| Some((own.0, SCOPES.iter().find(|scope| Some(scope.1) == local(&own.2[2]))?.0)));
        let said = [Some(at), text.as_ref().map(|own| own.0), scope.map(|own| own.0)].into_iter().flatten().collect();
        let value = format!("{id} {} {}", text.map_or("\"\"".into(), |own| own.1), scope.map_or("", |own| own.1));
        Some(((tag, value.trim_end().into()), said))
    }

    /// All the axioms of one owner.
    fn entity(&mut self, axioms: &'a [Axiom]) {
        let Some(name) = axioms[0].owner else { return self.rest.extend(axioms) };
        let (stanza, mut lines, mut has_lines) = (self.lines.names.stanza(name.id), Vec::new(), false);
        let (definition, defining) = stanza.is_none().then(|| self.definition(name, axioms)).flatten().unzip();
        self.header.extend(definition);
        for (at, axiom) in axioms.iter().enumerate() {
            let is_said = match stanza {
                _ if axiom.call.name == "Declaration" && axiom.annotations.is_empty() => {
                    self.declarations.push(axiom);
                    continue;
                }
                Some((sort, _)) => self.lines.attempt(|own| own.add(sort, name, axiom, &mut lines)).is_some(),
                None => defining.as_ref().is_some_and(|own| own.contains(&at)),
            };
            has_lines |= is_said;
            match is_said {
                true => axiom
                    .visit(&mut |sort, name| self.mentioned.extend((sort <= Sort::Class).then_some((sort, name.id)))),
                false => self.rest.push(axiom),
            }
        }
        if let Some((sort, id)) = stanza.filter(|_| has_lines) {
            self.mentioned.insert((sort, name.id));
            lines.retain(|line| line.0 != "namespace" || Some(&line.1) != self.default_namespace.as_ref());
            self.stanzas.push((sort, id, self.joined(lines)));
        }
    }
}
