//! The Manchester syntax: frames, each with sections that list axioms about one entity.

use super::tokens::{SHORT_DATATYPES, Tokens};
use super::{Names, Parsed, Tree, count};
use crate::manchester::{FACETS, RESTRICTIONS, SWRLB};
use annolog_core::model::{Datatype, vocab};
use oxigraph::model::{Literal, NamedNode, Term, vocab::xsd};
use rustc_hash::FxHashSet;

const FRAMES: [&str; 6] = ["Class", "ObjectProperty", "DataProperty", "AnnotationProperty", "Individual", "Datatype"];
const LISTS: [&str; 6] = [
    "EquivalentClasses",
    "DisjointClasses",
    "EquivalentProperties",
    "DisjointProperties",
    "SameIndividual",
    "DifferentIndividuals",
];

/// The commonest of the built-ins that may stand without their prefix.
const BUILT_INS: &str = "equal notEqual lessThan lessThanOrEqual greaterThan greaterThanOrEqual add subtract multiply divide mod pow abs \
                         round floor ceiling stringConcat stringLength substring contains startsWith endsWith matches";

struct Reader<'a> {
    framed: FxHashSet<NamedNode>,
    tokens: Tokens<'a>,
    /// The data properties and datatypes that have a frame.
    data_names: FxHashSet<NamedNode>,
    parts: Vec<Tree>,
}

pub(super) fn read(text: &str, names: &mut Names) -> Parsed<Vec<Tree>> {
    // A restriction's kind depends on frames that may come after it.
    let (mut tokens, mut data_names, mut framed) =
        (Tokens::new(text, names), FxHashSet::default(), FxHashSet::default());
    loop {
        match tokens.take() {
            "" => break,
            "Prefix:" => tokens.declare_prefix()?,
            "DataProperty:" | "Datatype:" => _ = data_names.insert(tokens.iri()?),
            "Class:" | "ObjectProperty:" => framed.extend(tokens.iri()),
            _ => {}
        }
    }
    framed.extend(data_names.iter().cloned());
    let mut reader = Reader { tokens: Tokens::new(text, names), framed, data_names, parts: Vec::new() };
    while !reader.tokens.peek().is_empty() {
        reader.frame()?;
    }
    Ok(reader.parts)
}

/// A class expression alone.
pub(super) fn class(text: &str, names: &mut Names, data_names: FxHashSet<NamedNode>) -> Parsed<Tree> {
    let mut reader =
        Reader { tokens: Tokens::new(text, names), framed: FxHashSet::default(), data_names, parts: Vec::new() };
    let class = reader.description("Object")?;
    if reader.tokens.peek().is_empty() { Ok(class) } else { reader.tokens.expected("the end of the expression") }
}

fn starts_frame(token: &str) -> bool {
    token
        .strip_suffix(':')
        .map_or(token.is_empty(), |word| FRAMES.contains(&word) || LISTS.contains(&word) || word == "Rule")
}

impl Reader<'_> {
    fn call(&self, name: impl Into<String>, parts: impl IntoIterator<Item = Tree>) -> Tree {
        Tree::Call(name.into(), parts.into_iter().collect(), self.tokens.offset)
    }

    fn state(&mut self, name: impl Into<String>, annotations: Vec<Tree>, parts: impl IntoIterator<Item = Tree>) {
        self.parts.push(self.call(name, annotations.into_iter().chain(parts)));
    }

    fn separated(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Parsed<Tree>) -> Parsed<Vec<Tree>> {
        self.tokens.enter()?;
        let mut items = vec![item(self)?];
        while self.tokens.eat(separator) {
            items.push(item(self)?);
        }
        self.tokens.leave();
        Ok(items)
    }

    fn annotations(&mut self) -> Parsed<Vec<Tree>> {
        let one = |this: &mut Self| {
            let parts = [this.annotations()?, vec![this.tokens.term()?, this.value()?]].concat();
            Ok(this.call("Annotation", parts))
        };
        if self.tokens.eat("Annotations:") { self.separated(",", one) } else { Ok(Vec::new()) }
    }

    fn frame(&mut self) -> Parsed<()> {
        let keyword = self.tokens.peek().strip_suffix(':').unwrap_or_default();
        if keyword == "Annotations" {
            return self.annotations().map(|annotations| self.parts.extend(annotations));
        }
        if !starts_frame(self.tokens.peek()) && !["Prefix", "Ontology", "Import"].contains(&keyword) {
            return self.tokens.expected("a frame such as `Class:`");
        }
        self.tokens.take();
        match keyword {
            "Prefix" => self.tokens.declare_prefix()?,
            "Ontology" => {
                while !self.tokens.peek().is_empty() && !self.tokens.peek().ends_with(':') {
                    self.parts.push(self.tokens.term()?);
                }
            }
            "Import" => self.tokens.term().map(|iri| self.state("Import", Vec::new(), [iri]))?,
            "Rule" => {
                let (annotations, body) = (self.annotations()?, self.atoms()?);
                self.tokens.expect("-").and_then(|()| self.tokens.expect(">"))?;
                let head = self.atoms()?;
                self.state("DLSafeRule", annotations, [self.call("Body", body), self.call("Head", head)]);
            }
            _ if LISTS.contains(&keyword) => {
                let (annotations, members) =
                    (self.annotations()?, self.separated(",", |this| this.description("Object"))?);
                self.state(keyword.replace("Properties", "ObjectProperties"), annotations, members);
            }
            _ => {
                let entity = self.description("Object")?;
                if let Tree::Term(Term::NamedNode(_)) = entity {
                    self.state(
                        "Declaration",
                        Vec::new(),
                        [self.call(keyword.replace("Individual", "NamedIndividual"), [entity.clone()])],
                    );
                }
                while !starts_frame(self.tokens.peek()) {
                    self.section(keyword, &entity)?;
                }
            }
        }
        Ok(())
    }

    fn section(&mut self, frame: &str, entity: &Tree) -> Parsed<()> {
        let kind = if frame.starts_with("Data") { "Data" } else { "Object" };
        let section = self.tokens.peek();
        let axiom = match (section, frame) {
            ("Annotations:", _) => "AnnotationAssertion",
            ("SubClassOf:", "Class") => "SubClassOf",
            ("EquivalentTo:", "Class") => "EquivalentClasses",
            ("EquivalentTo:", "Datatype") => "DatatypeDefinition",
            ("DisjointWith:", "Class") => "DisjointClasses",
            ("DisjointUnionOf:", "Class") => "DisjointUnion",
            ("HasKey:", "Class") => "HasKey",
            ("Types:", "Individual") => "ClassAssertion",
            ("SameAs:", "Individual") => "SameIndividual",
            ("DifferentFrom:", "Individual") => "DifferentIndividuals",
            ("Facts:", "Individual") | ("Characteristics:", "ObjectProperty" | "DataProperty") => "",
            ("Domain:", _) => "ObjectPropertyDomain",
            ("Range:", _) => "ObjectPropertyRange",
            ("SubPropertyOf:" | "SubPropertyChain:", _) => "SubObjectPropertyOf",
            ("EquivalentTo:", _) => "EquivalentObjectProperties",
            ("DisjointWith:", _) => "DisjointObjectProperties",
            ("InverseOf:", _) => "InverseObjectProperties",
            _ => return self.tokens.expected(&format!("a section of a {frame} frame")),
        };
        self.tokens.take();
        loop {
            let (annotations, entity, mut axiom) = (self.annotations()?, entity.clone(), axiom.to_owned());
            let parts = match section {
                "Annotations:" => vec![self.tokens.term()?, entity, self.value()?],
                "Characteristics:" => {
                    axiom = format!("{}ObjectProperty", self.tokens.take());
                    vec![entity]
                }
                "Facts:" => {
                    let sign = if self.tokens.eat("not") { "Negative" } else { "" };
                    axiom = format!("{sign}ObjectPropertyAssertion");
                    vec![self.property()?, entity, self.value()?]
                }
                "SubPropertyChain:" => self
                    .separated("o", Self::property)
                    .map(|chain| vec![self.call("ObjectPropertyChain", chain), entity])?,
                "DisjointUnionOf:" => [vec![entity], self.separated(",", |this| this.description(kind))?].concat(),
                "HasKey:" => {
                    let mut parts = vec![entity];
                    while !self.tokens.peek().is_empty() && !self.tokens.peek().ends_with(':') {
                        parts.push(self.property()?);
                        self.tokens.eat(",");
                    }
                    parts
                }
                "Types:" => vec![self.description(kind)?, entity],
                "Domain:" => vec![entity, self.description("Object")?],
                _ => vec![entity, self.description(kind)?],
            };
            self.state(axiom, annotations, parts);
            if !self.tokens.eat(",") {
                return Ok(());
            }
        }
    }

    fn atoms(&mut self) -> Parsed<Vec<Tree>> {
        let mut atoms = Vec::new();
        while !(self.tokens.peek() == "-" || starts_frame(self.tokens.peek()))
            && (atoms.is_empty() || self.tokens.eat(",") || self.tokens.eat("^"))
        {
            atoms.push(self.atom()?);
        }
        Ok(atoms)
    }

    fn atom(&mut self) -> Parsed<Tree> {
        let (word, offset) = (self.tokens.peek(), self.tokens.offset);
        let is_data = self.starts_data_range();
        let equality = [("sameas", "SameIndividualAtom"), ("differentfrom", "DifferentIndividualsAtom")]
            .into_iter()
            .find(|own| word.eq_ignore_ascii_case(own.0));
        let known = self.tokens.names.abbreviated(word, offset).is_ok_and(|name| self.framed.contains(&name));
        let predicate = match equality {
            Some(_) => (self.tokens.take(), None).1,
            None if !known && BUILT_INS.split(' ').any(|own| own == word) => {
                Some(Tree::Term(NamedNode::new_unchecked([SWRLB, self.tokens.take()].concat()).into()))
            }
            None => Some(self.primary(if is_data { "Data" } else { "Object" })?),
        };
        self.tokens.expect("(")?;
        let arguments = self.separated(",", Self::argument)?;
        self.tokens.expect(")")?;
        let name = match (&predicate, arguments.len()) {
            (None, _) => equality.map_or("", |own| own.1),
            (Some(Tree::Term(Term::NamedNode(name))), count) if name.as_str().starts_with(SWRLB) || count > 2 => {
                "BuiltInAtom"
            }
            (_, 1) if is_data => "DataRangeAtom",
            (_, 1) => "ClassAtom",
            _ if is_data || matches!(arguments[1], Tree::Term(Term::Literal(_))) => "DataPropertyAtom",
            _ => "ObjectPropertyAtom",
        };
        Ok(self.call(name, predicate.into_iter().chain(arguments)))
    }

    /// Whether the first name or value to come is a datatype, a data property or a literal.
    fn starts_data_range(&mut self) -> bool {
        let start = self.tokens.offset;
        while ["(", "{", "not"].iter().any(|mark| self.tokens.eat(mark)) {}
        let is_short = SHORT_DATATYPES.contains(&self.tokens.peek());
        let is_data = match self.value() {
            Ok(Tree::Term(Term::NamedNode(name))) => {
                self.data_names.contains(&name) || Datatype::named(name.as_str()).is_some()
            }
            other => matches!(other, Ok(Tree::Term(Term::Literal(_)))),
        };
        let is_restricted = RESTRICTIONS.iter().any(|known| known.0 == self.tokens.peek());
        self.tokens.offset = start;
        (is_data || is_short) && !is_restricted
    }

    fn argument(&mut self) -> Parsed<Tree> {
        let Some(name) = self.tokens.peek().strip_prefix('?') else { return self.value() };
        let offset = self.tokens.offset;
        self.tokens.take();
        let name = match name {
            "" => self.tokens.iri()?,
            _ if name.contains(':') => self.tokens.names.abbreviated(name, offset)?,
            _ => self.tokens.names.full(&format!("urn:swrl:var#{name}"), offset)?,
        };
        Ok(self.call("Variable", [Tree::Term(name.into())]))
    }

    /// A term, which may be a bare number or boolean.
    fn value(&mut self) -> Parsed<Tree> {
        let token = self.tokens.peek();
        let is_number = |text: &str| text.parse::<f64>().is_ok() && text.contains(|c: char| c.is_ascii_digit());
        let literal = match token.strip_suffix(['f', 'F']) {
            Some(digits) if is_number(digits) => Literal::new_typed_literal(digits, xsd::FLOAT),
            _ if token == "true" || token == "false" => Literal::new_typed_literal(token, xsd::BOOLEAN),
            _ if !is_number(token) => return self.tokens.term(),
            _ if token.contains(['e', 'E']) => Literal::new_typed_literal(token, xsd::DOUBLE),
            _ => Literal::new_typed_literal(token, if token.contains('.') { xsd::DECIMAL } else { xsd::INTEGER }),
        };
        self.tokens.take();
        Ok(Tree::Term(literal.into()))
    }

    fn property(&mut self) -> Parsed<Tree> {
        let (is_inverse, has_bracket) = (self.tokens.eat("inverse"), self.tokens.eat("("));
        let name = self.tokens.term()?;
        has_bracket.then(|| self.tokens.expect(")")).transpose()?;
        Ok(if is_inverse { self.call("ObjectInverseOf", [name]) } else { name })
    }

    /// `kind` is `Object` for a class expression and `Data` for a data range.
    fn description(&mut self, kind: &str) -> Parsed<Tree> {
        let joined = |this: &Self, name: &str, mut operands: Vec<Tree>| {
            if operands.len() == 1 { operands.remove(0) } else { this.call([kind, name].concat(), operands) }
        };
        let conjunction = |this: &mut Self| {
            let mut operands = this.separated("that", |this| this.primary(kind))?;
            if this.tokens.eat("and") {
                operands.extend(this.separated("and", |this| this.primary(kind))?);
            }
            Ok(joined(this, "IntersectionOf", operands))
        };
        self.separated("or", conjunction).map(|operands| joined(self, "UnionOf", operands))
    }

    /// What our writer puts in the place of a cardinality's filler, if there is none.
    fn eat_anything(&mut self) -> bool {
        let (start, tokens) = (self.tokens.offset, &mut self.tokens);
        let is_there = tokens.eat("(") && (tokens.eat("owl:Thing") || tokens.eat("rdfs:Literal")) && tokens.eat(")");
        tokens.offset = if is_there { tokens.offset } else { start };
        is_there
    }

    fn operand(&mut self, kind: &str) -> Parsed<Tree> {
        self.tokens.enter()?;
        self.primary(kind).inspect(|_| self.tokens.leave())
    }

    fn primary(&mut self, kind: &str) -> Parsed<Tree> {
        if self.tokens.eat("not") {
            return self.operand(kind).map(|operand| self.call([kind, "ComplementOf"].concat(), [operand]));
        }
        if self.tokens.eat("{") {
            let members = self.separated(",", Self::value)?;
            return self.tokens.expect("}").map(|()| self.call([kind, "OneOf"].concat(), members));
        }
        let name = match self.tokens.eat("(") {
            true => self.description(kind).and_then(|inner| self.tokens.expect(")").map(|()| inner))?,
            false if kind == "Data" && SHORT_DATATYPES.contains(&self.tokens.peek()) => {
                Tree::Term(self.tokens.datatype()?.into())
            }
            false => self.property()?,
        };
        if self.tokens.eat("[") {
            let mut parts = vec![name];
            while parts.len() == 1 || self.tokens.eat(",") {
                let facet = self.tokens.take();
                let local = FACETS.iter().find(|known| known.0 == facet).map_or(facet, |known| known.1);
                let namespace = if local == "langRange" { vocab::RDF } else { vocab::XSD };
                let facet = self.tokens.names.full(&[namespace, local].concat(), self.tokens.offset)?;
                parts.extend([Tree::Term(facet.into()), self.value()?]);
            }
            return self.tokens.expect("]").map(|()| self.call("DatatypeRestriction", parts));
        }
        let Some(&(word, construct)) = RESTRICTIONS.iter().find(|known| known.0 == self.tokens.peek()) else {
            return Ok(name);
        };
        self.tokens.take();
        let offset = self.tokens.offset;
        let number = construct.ends_with("Cardinality").then(|| count(self.tokens.take(), offset)).transpose()?;
        let next = self.tokens.peek();
        let is_datatype = SHORT_DATATYPES.contains(&next)
            || self.tokens.names.abbreviated(next, offset).is_ok_and(|iri| Datatype::named(iri.as_str()).is_some());
        let is_data = is_datatype || matches!(&name, Tree::Term(Term::NamedNode(iri)) if self.data_names.contains(iri));
        let kind = if is_data { "Data" } else { "Object" };
        let filler = match word {
            "Self" => None,
            "value" => Some(self.value()?),
            _ if number.is_some() && (next.ends_with(':') || ["", "and", "or", ")", ","].contains(&next)) => None,
            _ if number.is_some() && self.eat_anything() => None,
            _ => Some(self.operand(kind)?),
        };
        Ok(self.call([kind, construct].concat(), number.into_iter().chain([name]).chain(filler)))
    }
}
