//! The mapping from OBO to OWL, as triples.

use super::line::{Qualifiers, Value, Xref};
use super::{Fault, Line, Stanza};
use crate::input::DocumentBuilder;
use crate::obo::{Form, Ids, OBO, OBO_IN_OWL, SCOPES, SHAPING, TAGS, TRAITS, ontology_iri};
use annolog_core::model::{Id, Triple, excerpt, vocab};
use oxigraph::model::{LiteralRef, NamedNodeRef, vocab::xsd};
use rustc_hash::{FxHashMap, FxHashSet};

type Said<T = ()> = Result<T, String>;
/// An annotation's property and value, and a label of that annotation.
type Note = (Id, Id, Option<Id>);

pub(super) struct Mapper<'a, 'b> {
    ids: &'a Ids,
    base: Option<&'a str>,
    document: &'a mut DocumentBuilder<'b>,
    /// The triples of the present stanza, which counts whole or not at all.
    pending: Vec<Triple>,
    known: FxHashMap<(&'static str, &'static str), Id>,
    /// For each relation with a stanza: whether it is an annotation property, and whether it is of the class level.
    relations: FxHashMap<Id, [bool; 2]>,
    default_namespace: Option<Id>,
    annotation_properties: FxHashSet<Id>,
    unknown_tags: FxHashSet<&'a str>,
}

fn qualifier<'q>(qualifiers: &'q Qualifiers<'_>, key: &str) -> Option<&'q str> {
    qualifiers.iter().find(|own| own.0 == key).map(|own| &*own.1)
}

impl<'a, 'b> Mapper<'a, 'b> {
    pub fn new(
        ids: &'a Ids,
        stanzas: &[Stanza<'a>],
        base: Option<&'a str>,
        document: &'a mut DocumentBuilder<'b>,
    ) -> Self {
        let (pending, known, relations, annotation_properties, unknown_tags) = Default::default();
        let mut this = Self {
            ids,
            base,
            document,
            pending,
            known,
            relations,
            default_namespace: None,
            annotation_properties,
            unknown_tags,
        };
        for stanza in stanzas.iter().filter(|own| own.kind == "Typedef") {
            let name = stanza.word("id").and_then(|id| this.name(&id).ok());
            this.relations
                .extend(name.map(|name| (name, ["is_metadata_tag", "is_class_level"].map(|tag| stanza.is(tag)))));
        }
        this.default_namespace = stanzas[0].word("default-namespace").map(|own| this.text(&own));
        this
    }

    /// Adds the pending triples, or else counts the fault or fails with it.
    pub fn keep(&mut self, outcome: Result<(), Fault>, placed: impl Fn(Fault) -> crate::Error) -> crate::Result<()> {
        self.pending.drain(..).filter(|_| outcome.is_ok()).for_each(|triple| self.document.push(triple, None));
        outcome.or_else(|fault| self.document.skips.note(|| placed(fault)))
    }

    /// Declares the annotation properties, and gives the tags that it did not know.
    pub fn finish(self) -> FxHashSet<String> {
        for name in self.annotation_properties {
            let is_own = self.document.terms().iri(name).is_some_and(|iri| !vocab::is_built_in(iri));
            if is_own && self.relations.get(&name).is_none_or(|own| own[0]) {
                self.document.push([name, vocab::TYPE, vocab::ANNOTATION_PROPERTY], None);
            }
        }
        self.unknown_tags.into_iter().map(Into::into).collect()
    }

    fn known(&mut self, namespace: &'static str, local: &'static str) -> Id {
        *self.known.entry((namespace, local)).or_insert_with(|| self.document.iri(&[namespace, local].concat()))
    }

    fn named(&mut self, iri: Option<String>, id: &str) -> Said<Id> {
        Ok(self.document.iri(&iri.ok_or_else(|| format!("the id {} makes no IRI", excerpt(id)))?))
    }

    fn name(&mut self, id: &str) -> Said<Id> {
        self.named(self.ids.iri(id), id)
    }

    fn declared(&mut self, id: &str, class: Id) -> Said<Id> {
        let name = self.name(id)?;
        self.pending.extend((name as usize >= vocab::TERMS.len()).then_some([name, vocab::TYPE, class]));
        Ok(name)
    }

    fn class(&mut self, id: &str) -> Said<Id> {
        self.declared(id, vocab::CLASS)
    }

    fn is_metadata(&self, relation: Id) -> bool {
        self.relations.get(&relation).is_some_and(|own| own[0])
    }

    fn relation(&mut self, id: &str) -> Said<Id> {
        let (name, logical) = (self.name(id)?, self.known(vocab::OWL, "ObjectProperty"));
        self.declared(id, if self.is_metadata(name) { vocab::ANNOTATION_PROPERTY } else { logical })
    }

    fn typed(&mut self, text: &str, datatype: NamedNodeRef<'_>) -> Id {
        self.document.term(LiteralRef::new_typed_literal(text, datatype).into())
    }

    fn text(&mut self, text: &str) -> Id {
        self.typed(text, xsd::STRING)
    }

    fn flag(&mut self, flag: bool) -> Id {
        self.typed(if flag { "true" } else { "false" }, xsd::BOOLEAN)
    }

    fn describe(&mut self, edges: &[(Id, Id)]) -> Id {
        let node = self.document.blank();
        self.pending.extend(edges.iter().map(|&(predicate, object)| [node, predicate, object]));
        node
    }

    fn list(&mut self, members: &[Id]) -> Id {
        members.iter().rfold(vocab::NIL, |rest, &first| self.describe(&[(vocab::FIRST, first), (vocab::REST, rest)]))
    }

    fn joined(&mut self, constructor: Id, members: &[Id]) -> Id {
        let list = self.list(members);
        self.describe(&[(vocab::TYPE, vocab::CLASS), (constructor, list)])
    }

    fn state(&mut self, triple @ [s, p, o]: Triple, class: Id, notes: &[Note]) {
        self.pending.push(triple);
        if notes.is_empty() {
            return;
        }
        let node = self.describe(&[
            (vocab::TYPE, class),
            (vocab::ANNOTATED_SOURCE, s),
            (vocab::ANNOTATED_PROPERTY, p),
            (vocab::ANNOTATED_TARGET, o),
        ]);
        for &(property, value, label) in notes {
            self.annotation_properties.insert(property);
            let class = if label.is_some() { self.known(vocab::OWL, "Annotation") } else { class };
            self.state([node, property, value], class, label.map(|label| (vocab::LABEL, label, None)).as_slice());
        }
    }

    fn notes(&mut self, qualifiers: &Qualifiers<'_>) -> Said<Vec<Note>> {
        let own = qualifiers.iter().filter(|own| !SHAPING.contains(&&*own.0));
        own.map(|(key, value)| Ok((self.named(self.ids.key(key), key)?, self.text(value), None))).collect()
    }

    /// States the axiom of a line whose value has been read up to its qualifiers.
    fn axiom(&mut self, triple: Triple, mut notes: Vec<Note>, rest: Value<'_>) -> Said {
        notes.extend(self.notes(&rest.end()?)?);
        self.state(triple, vocab::AXIOM, &notes);
        Ok(())
    }

    fn annotate(&mut self, triple: Triple, notes: Vec<Note>, rest: Value<'_>) -> Said {
        self.annotation_properties.insert(triple[1]);
        self.axiom(triple, notes, rest)
    }

    fn remark(&mut self, subject: Id, local: &'static str, value: Id) {
        let property = self.known(OBO_IN_OWL, local);
        self.annotation_properties.insert(property);
        self.pending.push([subject, property, value]);
    }

    fn sources(&mut self, xrefs: Vec<Xref<'_>>) -> Vec<Note> {
        let property = self.known(OBO_IN_OWL, "hasDbXref");
        xrefs.into_iter().map(|(id, label)| (property, self.text(&id), label.map(|own| self.text(&own)))).collect()
    }

    pub fn ontology(&mut self, header: &Stanza<'_>) -> Result<Id, Fault> {
        let name = self.ids.ontology.as_deref().map(ontology_iri);
        let checked = |iri: String| oxiri::Iri::parse(&*iri).is_ok().then_some(iri);
        let line = header.lines.iter().find(|line| line.tag == "ontology").map_or(1, |line| line.number);
        let node = match name {
            Some(name) => self.named(checked(name.clone()), &name).map_err(|why| (line, why))?,
            None => self.document.blank(),
        };
        self.document.push([node, vocab::TYPE, vocab::ONTOLOGY], None);
        Ok(node)
    }

    pub fn header(&mut self, ontology: Id, Line { tag, mut value, .. }: Line<'a>) -> Said {
        match tag {
            "" => Err(format!("a line is `tag: value`, and {} has no tag", excerpt(value.0))),
            "ontology" => Ok(()),
            "idspace" => {
                let (_, namespace) = (value.word()?, value.word()?);
                oxiri::Iri::parse(&*namespace)
                    .map(drop)
                    .map_err(|why| format!("{} is no IRI: {why}", excerpt(&namespace)))
            }
            "data-version" if let Some(name) = &self.ids.ontology => {
                let own = value.text();
                let version =
                    if oxiri::Iri::parse(&*own).is_ok() { own.into() } else { format!("{OBO}{name}/{own}/{name}.owl") };
                let version = self.name(&version)?;
                self.axiom([ontology, vocab::VERSION_IRI, version], Vec::new(), Value(""))
            }
            "import" => {
                let id = value.word()?;
                let is_file = id.contains('/') || id.ends_with(".obo") || id.ends_with(".owl");
                let resolved = || Some(oxiri::Iri::parse(self.base?).ok()?.resolve(&id).ok()?.into_inner());
                let iri = resolved().filter(|_| is_file).unwrap_or_else(|| ontology_iri(&id));
                self.name(&iri).map(|name| self.pending.push([ontology, vocab::IMPORTS, name]))
            }
            "subsetdef" | "synonymtypedef" => {
                let (name, text, is_subset) =
                    (self.declared(&value.word()?, vocab::ANNOTATION_PROPERTY)?, value.quoted()?, tag == "subsetdef");
                let kind = self.known(OBO_IN_OWL, if is_subset { "SubsetProperty" } else { "SynonymTypeProperty" });
                let described = [name, if is_subset { vocab::COMMENT } else { vocab::LABEL }, self.text(&text)];
                self.pending.extend((!text.is_empty()).then_some(described));
                if let Some(scope) = value.next_word() {
                    let scope = self.scope(&scope).ok_or_else(|| format!("{} is no scope", excerpt(&scope)))?;
                    self.remark(name, "hasScope", scope);
                }
                self.annotation_properties.insert(kind);
                self.axiom([name, vocab::SUB_PROPERTY_OF, kind], Vec::new(), value)
            }
            "property_value" => self.property_value(ontology, value),
            _ => {
                let property = match tag {
                    "format-version" => self.known(OBO_IN_OWL, "hasOBOFormatVersion"),
                    "remark" => vocab::COMMENT,
                    _ => self.name(&format!("oboInOwl:{tag}"))?,
                };
                let text = self.text(&value.text());
                self.annotate([ontology, property, text], Vec::new(), Value(""))
            }
        }
    }

    fn scope(&mut self, word: &str) -> Option<Id> {
        SCOPES.iter().find(|own| own.0.eq_ignore_ascii_case(word)).map(|own| self.known(OBO_IN_OWL, own.1))
    }

    fn property_value(&mut self, subject: Id, mut value: Value<'_>) -> Said {
        let (property, is_quoted) = (self.name(&value.word()?)?, value.starts_with(&['"']));
        let text = if is_quoted { value.quoted() } else { value.word() }?;
        let object = match value.next_word() {
            Some(datatype) => {
                let iri = self.ids.iri(&datatype).ok_or_else(|| format!("{} is no datatype", excerpt(&datatype)))?;
                self.typed(&text, NamedNodeRef::new_unchecked(&iri))
            }
            None if is_quoted => self.text(&text),
            None => self.name(&text)?,
        };
        self.annotate([subject, property, object], Vec::new(), value)
    }

    pub fn stanza(&mut self, stanza: &Stanza<'a>) -> Result<(), Fault> {
        let id = stanza.word("id").ok_or((stanza.number, "this stanza has no id".into()))?;
        let subject = match stanza.kind {
            "Term" => self.class(&id),
            "Typedef" => self.relation(&id),
            "Instance" => self.declared(&id, vocab::NAMED_INDIVIDUAL),
            other => Err(format!("a stanza is a Term, a Typedef or an Instance, and not {}", excerpt(other))),
        };
        let (subject, text) = (subject.map_err(|why| (stanza.number, why))?, self.text(&id));
        self.remark(subject, "id", text);
        if self.ids.shorthands.contains_key(&*id) {
            self.remark(subject, "shorthand", text);
        }
        if let Some(namespace) = self.default_namespace.filter(|_| stanza.word("namespace").is_none()) {
            self.remark(subject, "hasOBONamespace", namespace);
        }
        for line in &stanza.lines {
            let said = match (line.tag, stanza.kind) {
                ("id", _) if line.value.clone().next_word().as_ref() != Some(&id) => {
                    Err("this stanza has an id already; is a line such as [Term] missing?".into())
                }
                ("id", _) | ("intersection_of" | "union_of", "Term") => Ok(()),
                (_, "Term") => self.of_term(subject, *line),
                (_, "Typedef") => self.of_relation(subject, *line),
                _ => self.of_instance(subject, *line),
            };
            said.map_err(|why| (line.number, why))?;
        }
        let definitions = [("intersection_of", vocab::INTERSECTION_OF), ("union_of", vocab::UNION_OF)];
        definitions
            .into_iter()
            .filter(|_| stanza.kind == "Term")
            .try_for_each(|(tag, constructor)| self.define(subject, stanza, tag, constructor))
    }

    fn define(&mut self, subject: Id, stanza: &Stanza<'_>, tag: &str, constructor: Id) -> Result<(), Fault> {
        let (mut operands, mut notes, mut last) = (Vec::new(), Vec::new(), 0);
        for &Line { number, mut value, .. } in stanza.lines.iter().filter(|line| line.tag == tag) {
            let mut operand = || {
                let (first, second, qualifiers) = (value.word()?, value.next_word(), value.end()?);
                notes.extend(self.notes(&qualifiers)?);
                match second {
                    Some(class) => self.restriction(&first, &class, &qualifiers),
                    None => self.class(&first),
                }
            };
            operands.push(operand().map_err(|why| (number, why))?);
            last = number;
        }
        match operands.len() {
            0 => {}
            1 => return Err((last, format!("one {tag} alone defines nothing; a term has at least two, or none"))),
            _ => {
                let definition = self.joined(constructor, &operands);
                self.state([subject, vocab::EQUIVALENT_CLASS, definition], vocab::AXIOM, &notes);
            }
        }
        Ok(())
    }

    fn restriction(&mut self, relation: &str, class: &str, qualifiers: &Qualifiers<'_>) -> Said<Id> {
        let (property, class) = (self.relation(relation)?, self.class(class)?);
        let count = |key| {
            qualifier(qualifiers, key)
                .map(|text| text.parse::<u32>().map_err(|_| format!("{key} is a whole number, not {}", excerpt(text))))
                .transpose()
        };
        let (exact, least, most, is) =
            (count("cardinality")?, count("minCardinality")?, count("maxCardinality")?, |key| {
                qualifier(qualifiers, key) == Some("true")
            });
        let quantifiers = [
            (vocab::QUALIFIED_CARDINALITY, exact),
            (vocab::MIN_QUALIFIED_CARDINALITY, least),
            (vocab::MAX_QUALIFIED_CARDINALITY, most),
        ];
        let mut counted = quantifiers
            .into_iter()
            .filter_map(|(own, count)| Some((own, count?)))
            .take(if exact.is_some() { 1 } else { 2 })
            .peekable();
        let sides: Vec<Vec<_>> = if exact.or(most) == Some(0) {
            vec![vec![(
                vocab::ALL_VALUES_FROM,
                self.describe(&[(vocab::TYPE, vocab::CLASS), (vocab::COMPLEMENT, class)]),
            )]]
        } else if counted.peek().is_some() {
            counted
                .map(|(own, count)| {
                    vec![(own, self.typed(&count.to_string(), xsd::NON_NEGATIVE_INTEGER)), (vocab::ON_CLASS, class)]
                })
                .collect()
        } else if is("all_only") {
            is("all_some")
                .then_some(vocab::SOME_VALUES_FROM)
                .into_iter()
                .chain([vocab::ALL_VALUES_FROM])
                .map(|own| vec![(own, class)])
                .collect()
        } else {
            vec![vec![(
                if self.relations.get(&property).is_some_and(|own| own[1]) {
                    vocab::HAS_VALUE
                } else {
                    vocab::SOME_VALUES_FROM
                },
                class,
            )]]
        };
        let sides = Vec::from_iter(sides.iter().map(|edges| {
            self.describe(&[&[(vocab::TYPE, vocab::RESTRICTION), (vocab::ON_PROPERTY, property)], &edges[..]].concat())
        }));
        Ok(if let [only] = sides[..] { only } else { self.joined(vocab::INTERSECTION_OF, &sides) })
    }

    fn of_term(&mut self, mut subject: Id, line @ Line { tag, mut value, .. }: Line<'a>) -> Said {
        let predicate = match tag {
            "is_a" | "relationship" => vocab::SUB_CLASS_OF,
            "equivalent_to" => vocab::EQUIVALENT_CLASS,
            "disjoint_from" => vocab::DISJOINT_WITH,
            _ => return self.of_any(subject, line),
        };
        let (first, second, qualifiers) =
            (value.word()?, (tag == "relationship").then(|| value.word()).transpose()?, value.end()?);
        let object = match second {
            Some(other) if self.name(&first).is_ok_and(|own| self.is_metadata(own)) => {
                let triple = [subject, self.name(&first)?, self.name(&other)?];
                return self.annotate(triple, Vec::new(), value);
            }
            Some(class) => self.restriction(&first, &class, &qualifiers)?,
            None => self.class(&first)?,
        };
        if let Some((relation, filler)) =
            qualifier(&qualifiers, "gci_relation").zip(qualifier(&qualifiers, "gci_filler"))
        {
            let condition = self.restriction(relation, filler, &Vec::new())?;
            subject = self.joined(vocab::INTERSECTION_OF, &[subject, condition]);
        }
        self.axiom([subject, predicate, object], Vec::new(), value)
    }

    fn of_relation(&mut self, subject: Id, line @ Line { tag, mut value, .. }: Line<'a>) -> Said {
        let triple = match tag {
            // An annotation property is below annotation properties only.
            "is_a" if self.is_metadata(subject) => [subject, vocab::SUB_PROPERTY_OF, self.name(&value.word()?)?],
            "is_a" | "intersection_of" => [subject, vocab::SUB_PROPERTY_OF, self.relation(&value.word()?)?],
            "union_of" => [self.relation(&value.word()?)?, vocab::SUB_PROPERTY_OF, subject],
            "domain" => [subject, vocab::DOMAIN, self.class(&value.word()?)?],
            "range" if value.0.trim_start().starts_with("xsd:") => [subject, vocab::RANGE, self.name(&value.word()?)?],
            "range" => [subject, vocab::RANGE, self.class(&value.word()?)?],
            "inverse_of" => [subject, vocab::INVERSE_OF, self.relation(&value.word()?)?],
            "equivalent_to" => [subject, vocab::EQUIVALENT_PROPERTY, self.relation(&value.word()?)?],
            "disjoint_from" => [subject, vocab::PROPERTY_DISJOINT_WITH, self.relation(&value.word()?)?],
            "transitive_over" | "holds_over_chain" | "equivalent_to_chain" => {
                let mut chain = vec![
                    if tag == "transitive_over" { subject } else { self.relation(&value.word()?)? },
                    self.relation(&value.word()?)?,
                ];
                while let Some(more) = value.next_word() {
                    chain.push(self.relation(&more)?);
                }
                [subject, vocab::PROPERTY_CHAIN_AXIOM, self.list(&chain)]
            }
            "relationship" => return self.property_value(subject, value),
            _ if let Some(&(tag, name)) = TRAITS.iter().find(|own| own.0 == tag) => {
                if !value.flag()? || self.is_metadata(subject) {
                    let flag = self.flag(line.value.clone().flag()?);
                    self.remark(subject, tag, flag);
                    return Ok(());
                }
                [subject, vocab::TYPE, self.document.iri(&format!("{}{name}Property", vocab::OWL))]
            }
            _ => return self.of_any(subject, line),
        };
        self.axiom(triple, Vec::new(), value)
    }

    fn of_instance(&mut self, subject: Id, line @ Line { tag, mut value, .. }: Line<'a>) -> Said {
        let triple = match tag {
            "instance_of" => [subject, vocab::TYPE, self.class(&value.word()?)?],
            "relationship" => [subject, self.relation(&value.word()?)?, self.name(&value.word()?)?],
            _ => return self.of_any(subject, line),
        };
        self.axiom(triple, Vec::new(), value)
    }

    fn of_any(&mut self, subject: Id, Line { tag, mut value, .. }: Line<'a>) -> Said {
        let mut notes = Vec::new();
        let (property, object) = match (tag, TAGS.iter().find(|own| own.0 == tag)) {
            (_, Some(&(_, namespace, local, form))) => {
                let object = match form {
                    Form::Text => self.text(&value.text()),
                    Form::Name => self.name(&value.word()?)?,
                    Form::Flag => self.flag(value.flag()?),
                    Form::Cited => (self.text(&value.quoted()?), notes = self.sources(value.xrefs()?)).0,
                    Form::Xref => {
                        let (id, label) = value.xref()?;
                        notes.extend(label.map(|own| (vocab::LABEL, self.text(&own), None)));
                        self.text(&id)
                    }
                };
                (self.known(namespace, local), object)
            }
            ("synonym" | "exact_synonym" | "narrow_synonym" | "broad_synonym" | "related_synonym", _) => {
                let (text, mut word) = (self.text(&value.quoted()?), value.next_word());
                let stated = word.as_ref().and_then(|own| self.scope(own)).inspect(|_| word = value.next_word());
                let kind = word.map(|own| self.name(&own)).transpose()?;
                notes = self.sources(value.xrefs()?);
                notes.extend(kind.map(|kind| (self.known(OBO_IN_OWL, "hasSynonymType"), kind, None)));
                let scope = stated.or_else(|| self.scope(tag.strip_suffix("_synonym")?));
                (scope.unwrap_or_else(|| self.known(OBO_IN_OWL, "hasRelatedSynonym")), text)
            }
            ("property_value", _) => return self.property_value(subject, value),
            ("", _) => return Err(format!("a line is `tag: value`, and {} has no tag", excerpt(value.0))),
            _ => (self.name(&format!("oboInOwl:{tag}"))?, (self.unknown_tags.insert(tag), self.text(&value.text())).1),
        };
        self.annotate([subject, property, object], notes, value)
    }
}
